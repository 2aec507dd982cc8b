"""The tags of a TIFF that describe its scene and not its storage, as JSON and back."""

from typing import Any

import numpy as np
from tifffile import DATATYPE, RESUNIT

_DESCRIPTION, _SOFTWARE = 270, 305
# All text is kept. Of the other tags only these are, since a private one may point into the file.
_GEOTIFF = (33550, 33922, 34264, 34735, 34736, 50844)
_POSITION, _IMAGEJ, _XMP_AND_IPTC = (286, 287), (50838, 50839), (700, 33723)
_KEPT = {*_GEOTIFF, *_POSITION, *_IMAGEJ, *_XMP_AND_IPTC}
_AS_BYTES = (DATATYPE.ASCII, DATATYPE.BYTE, DATATYPE.UNDEFINED)
_PER_INCH = {RESUNIT.INCH: 1.0, RESUNIT.CENTIMETER: 2.54}


def read_tags(file: Any, page: Any, *, shape: tuple[int, ...], orientation: int) -> dict[str, Any]:
    """``shape`` is that of the values as they are read, which a description may spell out."""
    resolution = page.resolution[:: -1 if orientation > 4 else 1]
    others = [
        [tag.code, int(tag.dtype), tag.count, _value(file, tag)]
        for tag in page.tags
        if tag.dtype == DATATYPE.ASCII or tag.code in _KEPT
    ]
    if orientation != 1:  # XMP may repeat it
        others = [tag for tag in others if tag[0] not in _XMP_AND_IPTC]
    is_planar = page.axes.startswith("S")
    tiff = {
        "resolution": resolution,
        "resolutionunit": int(page.resolutionunit),
        "extrasamples": [int(kind) for kind in page.extrasamples],
        "byteorder": file.byteorder,  # ImageJ's tag and OME's description depend on it
        "planar": is_planar and bool(file.is_ome),
        "others": others,
    }
    if file.is_ome or file.is_shaped:
        is_laid_out_anew = orientation > 4 or page.colormap is not None
        is_laid_out_anew |= is_planar and not file.is_ome and page.photometric > 1
        tiff["described"] = [] if is_laid_out_anew else list(shape)
    factor = _PER_INCH.get(page.resolutionunit)
    has_dpi = factor and "XResolution" in page.tags and min(resolution) > 0
    return {"tiff": tiff} | ({"dpi": [factor * dots for dots in resolution]} if has_dpi else {})


def write_options(tags: Any, shape: tuple[int, ...]) -> dict[str, Any]:
    """The arguments of tifffile that put the tags back on values of this ``shape``."""
    tiff = tags.get("tiff", {})
    texts: dict[int, bytes] = {}
    extra = []
    for code, kind, count, value in tiff.get("others", ()):
        data = value.encode("latin-1") if isinstance(value, str) else value
        if code in (_DESCRIPTION, _SOFTWARE):
            texts.setdefault(code, data.rstrip(b"\0"))
        else:
            extra.append((code, kind, count, data, True))
    if tuple(tiff.get("described", shape)) != shape:
        texts.pop(_DESCRIPTION, None)
    return {
        "byteorder": tiff.get("byteorder"),
        "resolution": tiff.get("resolution", tags.get("dpi")),
        "resolutionunit": tiff.get("resolutionunit"),
        "description": texts.get(_DESCRIPTION) or None,
        "software": texts.get(_SOFTWARE) or False,
        "extratags": extra,
    }


def _value(file: Any, tag: Any) -> Any:
    """A tag's own bytes as text, or its numbers. tifffile would interpret and trim them."""
    file.filehandle.seek(tag.valueoffset)
    data = file.filehandle.read(tag.valuebytecount)
    if tag.dtype in _AS_BYTES:
        return data.decode("latin-1")
    return np.frombuffer(data, file.byteorder + tag.dataformat[-1]).tolist()
