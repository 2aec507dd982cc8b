"""A TIFF's descriptive tags, such as its pixel size: listed in words, kept as JSON, and restored.

A copy of the file keeps every tag where it is. These functions serve a file that is written anew.
"""

import re
from typing import Any

import numpy as np
from tifffile import DATATYPE, PHOTOMETRIC, RESUNIT

from vpcli.files.images import conventions
from vpcli.files.images.tiff_pages import NODATA, Page, Pages, describe_page

DESCRIPTION = 270
_SOFTWARE, _COLOUR_MAP, _FIRST_PRIVATE = 305, 320, 32768
_STORAGE = {
    *(254, 255, 256, 257, 258, 259, 262, 263, 266, 273, 274, 277, 278, 279, 280, 281, 282, 283),
    *(284, 292, 293, 296, 297, 317, 322, 323, 324, 325, 330, 332, 338, 339, 340, 341, 347),
    *(*range(512, 522), 529, 530, 531, 532, 32997, 32998, 50674),
}
# Text and fractions are kept, and these. Any other tag may point into the file.
_GEOTIFF, _IMAGEJ, _XMP_AND_IPTC = (34735,), (50838, 50839), (700, 33723)
_KEPT = {*_GEOTIFF, *_IMAGEJ, *_XMP_AND_IPTC, 286, 287}
_FRACTIONS = (DATATYPE.FLOAT, DATATYPE.DOUBLE)
_AS_BYTES = (DATATYPE.ASCII, DATATYPE.BYTE, DATATYPE.UNDEFINED)
_PER_INCH = {RESUNIT.INCH: 1.0, RESUNIT.CENTIMETER: 2.54}
_MAP_COORDINATES = (33550, 33922, 34264, 34735, 34736, 34737)
_OME_FILE = re.compile(r"<(?:\w+:)?UUID\b[^>]*>([^<]*)</(?:\w+:)?UUID>")
_WORDS = {
    DESCRIPTION: "the description",
    _COLOUR_MAP: conventions.LOOK_UP_TABLE,
    NODATA: "the value for nodata",
    700: conventions.XMP,
    34665: conventions.EXIF,
    34675: conventions.PROFILE,
    34853: "GPS data",
    **dict.fromkeys(_MAP_COORDINATES, "the map coordinates"),
    **dict.fromkeys(_IMAGEJ, "ImageJ's labels and overlays"),
}


def read_tags(
    pages: Pages, *, shape: tuple[int, ...], orientation: int, is_looked_up: bool
) -> dict[str, Any]:
    """Return the tags of a TIFF that an output is to keep, as JSON.

    ``shape`` is that of the values as they are read, which an OME or tifffile description states.
    """
    file, page = pages.file, min(pages.planes, key=lambda plane: plane.index)
    resolution = page.resolution[:: -1 if orientation > 4 else 1]
    others = [
        [tag.code, int(tag.dtype), tag.count, _value(file, tag)]
        for tag in page.tags
        if _is_kept(tag) and not (orientation != 1 and tag.code in _XMP_AND_IPTC)  # may repeat it
    ]
    is_planar = page.axes.startswith("S")
    tiff = {
        "resolution": resolution,
        "resolutionunit": int(page.resolutionunit),
        "extrasamples": [int(kind) for kind in page.extrasamples],
        "byteorder": file.byteorder,  # ImageJ's tag and OME's description depend on it
        "planar": is_planar and bool(file.is_ome),
        "others": others,
    }
    if page.photometric not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.PALETTE, PHOTOMETRIC.YCBCR):
        tiff |= {"photometric": int(page.photometric)} if page.bitspersample > 1 else {}
    if page.dtype.kind == "u" and page.bitspersample < 8 * page.dtype.itemsize and not is_looked_up:
        tiff["bits"] = page.bitspersample
    if (order := [plane.index for plane in pages.planes]) != sorted(order):
        tiff["order"] = np.argsort(order).tolist()
    if file.is_ome or file.is_shaped:
        is_laid_out_anew = orientation > 4 or is_looked_up or page.bitspersample == 1
        is_laid_out_anew |= is_planar and not file.is_ome and page.photometric > 1
        describes_others = bool(pages.others) or is_one_of_a_set(file)
        describes_others |= not file.is_ome and (len(file.series) > 1 or pages.block is not None)
        tiff["described"] = [] if is_laid_out_anew or describes_others else list(shape)
    if not tiff.get("described") and not file.is_imagej and len(pages.axes) > len(page.axes) + 1:
        tiff["needs_shape"] = True
    factor = _PER_INCH.get(page.resolutionunit)
    has_dpi = factor and "XResolution" in page.tags and min(resolution) > 0
    return {"tiff": tiff} | ({"dpi": [factor * dots for dots in resolution]} if has_dpi else {})


def write_options(tags: Any, shape: tuple[int, ...], dtype: np.dtype) -> dict[str, Any]:
    """Return the arguments of ``tifffile.imwrite`` that put saved ``tags`` on a new file."""
    tiff = tags.get("tiff", {})
    texts: dict[int, bytes] = {}
    extra = []
    for code, kind, count, value in tiff.get("others", ()):
        data = value.encode("latin-1") if isinstance(value, str) else value
        if code in (DESCRIPTION, _SOFTWARE):
            texts.setdefault(code, data.rstrip(b"\0"))
        else:
            extra.append((code, kind, count, data, True))
    if tuple(tiff.get("described", shape)) != shape:
        texts.pop(DESCRIPTION, None)
    description = texts.get(DESCRIPTION, b"").decode("latin-1")
    return {
        "byteorder": tiff.get("byteorder"),
        "resolution": tiff.get("resolution", tags.get("dpi")),
        "resolutionunit": tiff.get("resolutionunit"),
        "description": description_for(description, dtype).encode("latin-1") or None,
        "software": texts.get(_SOFTWARE) or False,
        "extratags": extra,
    }


def locating(tags: Any) -> dict[str, Any]:
    """Return only those TIFF ``tags`` that locate the samples: resolution, axes and coordinates."""
    tiff = tags.get("tiff", {})
    kept = {k: tiff[k] for k in ("resolution", "resolutionunit", "axes", "bands") if k in tiff}
    others = [tag for tag in tiff.get("others", ()) if tag[0] in _MAP_COORDINATES]
    return {"tiff": kept | {"others": others, "needs_shape": True}}


def description_for(description: str, dtype: np.dtype) -> str:
    """Adapt an OME-TIFF's description to a renamed copy whose samples have this ``dtype``."""
    if not description.rstrip().endswith("OME>"):
        return description
    if dtype.kind == "f":
        name = "float" if dtype.itemsize == 4 else "double"
        whole = r"""(<(?:\w+:)?Pixels\b[^>]*\s(?:Pixel)?Type=["'])(?:u?int\d+|bit)"""
        description, count = re.subn(whole, rf"\1{name}", description)
        description = re.sub(r'\sSignificantBits="\d+"', "", description) if count else description
    return _OME_FILE.sub("", description)


def is_one_of_a_set(file: Any) -> bool:
    """Whether an OME-TIFF's description names other files that hold planes or metadata."""
    if not file.is_ome:
        return False
    text = file.ome_metadata
    own = re.search(r"<(?:\w+:)?OME\b[^>]*\sUUID=[\"']([^\"']*)", text)
    named = {uuid.strip() for uuid in _OME_FILE.findall(text)} | ({own[1]} if own else set())
    return len(named) > 1 or "BinaryOnly" in text


def inventory(pages: Pages, *, is_looked_up: bool) -> tuple[str, ...]:
    """List in words what a TIFF holds besides its samples, such as "the map coordinates"."""
    first, *later = sorted(pages.planes, key=lambda plane: plane.index)
    tags = [tag for tag in _scene_tags(first) if not (is_looked_up and tag.code == _COLOUR_MAP)]
    words = [_WORDS.get(tag.code, f"the tag {tag.name}") for tag in tags]
    is_inverted = first.photometric == PHOTOMETRIC.MINISWHITE and first.bitspersample > 1
    shared = {(tag.code, str(tag.value)) for tag in tags} if later else set()
    found = {
        conventions.PIXEL_SIZE: set(first.resolution).isdisjoint((0, 1, 72, 96)),
        "the mark that white is zero": is_inverted,
        "the tags of the later pages": any(
            (tag.code, str(tag.value)) not in shared
            for page in later
            for tag in _scene_tags(page)
            if tag.code != _COLOUR_MAP
        ),
        "the mask": bool(pages.masks),
        "the overviews": bool(pages.overviews),
    }
    others = [f"the {describe_page(page)}" for page in pages.others]
    return tuple(dict.fromkeys([*words, *filter(found.get, found), *others]))


def _scene_tags(page: Page) -> list[Any]:
    """Return a TIFF page's tags, without those on storage, software or tifffile's shape."""

    def is_bare_shape(tag: Any) -> bool:
        return tag.code == DESCRIPTION and bool(
            re.fullmatch(r'(\{"shape": [^:]*(, "(axes|truncated)": [^:]*)*\})?', str(tag.value))
        )

    skipped = {*_STORAGE, _SOFTWARE}
    return [tag for tag in page.tags if tag.code not in skipped and not is_bare_shape(tag)]


def _is_kept(tag: Any) -> bool:
    is_private_number = tag.code >= _FIRST_PRIVATE and tag.dtype in (*_FRACTIONS, DATATYPE.SHORT)
    is_safe = tag.dtype == DATATYPE.ASCII or tag.code in _KEPT or is_private_number
    return is_safe and tag.code not in _STORAGE


def _value(file: Any, tag: Any) -> Any:
    """Return a TIFF tag's raw bytes as text, or its numbers, which tifffile would interpret."""
    file.filehandle.seek(tag.valueoffset)
    data = file.filehandle.read(tag.valuebytecount)
    if tag.dtype in _AS_BYTES:
        return data.decode("latin-1")
    return np.frombuffer(data, file.byteorder + tag.dataformat[-1]).tolist()
