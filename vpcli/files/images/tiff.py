"""TIFF, of any sample type. A stack of pages is refused."""

import io
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from vpcli.files.dataset import Dataset, Selection
from vpcli.files.images import conventions
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_limit

# The colour channels of each supported colour model.
_COLOURS = {
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}


def read(path: Path, selection: Selection) -> Dataset:
    with _logged_damage_raises(), tifffile.TiffFile(path) as file:
        page = file.pages.first
        check_limit("VP_MAX_PIXELS", page.imagewidth * page.imagelength * page.imagedepth)
        full_size = sum(not other.aspage().is_reduced for other in file.pages)  # no thumbnails
        # ImageJ may describe a whole stack with one page.
        planes = math.prod(file.series[0].shape) // math.prod(page.shape)
        conventions.refuse_pages(max(full_size, planes, page.imagedepth))
        if page.is_reduced:
            raise Refusal("its first page is only a thumbnail; export the full image by itself")
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends) > path.stat().st_size or not all(page.databytecounts):
            raise EOFError("some of its pixels are missing")
        values, orientation = _values(page), page.tags.valueof("Orientation", 1)
        bits = page.bitspersample
        packed = values.dtype.kind == "u" and 8 < bits < 8 * values.itemsize
        tags = {
            "resolution": page.resolution[:: -1 if orientation > 4 else 1],
            "resolutionunit": int(page.resolutionunit),
            "description": page.description if file.is_imagej else None,  # it has the unit
            "extrasamples": [int(kind) for kind in page.extrasamples],
        }
        return Dataset(
            conventions.upright(values, orientation),
            span=(0, 2**bits - 1) if packed else None,
            cmyk=page.photometric == PHOTOMETRIC.SEPARATED,
            profile=page.iccprofile,
            tags={"tiff": tags},
        )


def stored_type(dataset: Dataset, suffix: str) -> np.dtype:
    dtype = dataset.values.dtype
    return (
        np.dtype(np.float64) if dtype.kind == "b" or dtype.itemsize > 8 else dtype.newbyteorder("=")
    )


def write(dataset: Dataset, suffix: str) -> bytes:
    tags = dataset.tags.get("tiff", {})
    alpha = (tags.get("extrasamples") or ["unassalpha"]) if dataset.has_alpha else None
    values = conventions.without_unit_channel(dataset.values)
    gray = np.atleast_3d(values).shape[2] < 3
    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        values,
        photometric="separated" if dataset.cmyk else "minisblack" if gray else "rgb",
        planarconfig="contig" if values.ndim == 3 else None,
        iccprofile=dataset.profile,
        metadata=None,
        extrasamples=alpha,
        resolution=tags.get("resolution"),
        resolutionunit=tags.get("resolutionunit"),
        description=(tags.get("description") or "").encode() or None,
    )
    return buffer.getvalue()


def _values(page: Any) -> Array:
    """A page's samples with channels last, black at zero and any palette looked up."""
    model = page.photometric
    if model == PHOTOMETRIC.YCBCR and page.compression == tifffile.COMPRESSION.JPEG:
        model = PHOTOMETRIC.RGB  # the decoder converts it
    extra = page.samplesperpixel - _COLOURS.get(model, 0)
    plain = model in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
    is_alpha = any(page.extrasamples) or model == PHOTOMETRIC.RGB
    if model not in _COLOURS or (extra and not (extra == 1 and plain and is_alpha)):
        raise Refusal(
            f"its {page.samplesperpixel} channels are not gray, RGB or CMYK; "
            "save each channel as a file of its own"
        )
    values = page.asarray()
    if page.axes.startswith("S"):
        values = np.moveaxis(values, 0, -1)
    if model == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
        return conventions.collapse_gray(palette.astype(np.uint8).take(values, axis=0))
    if page.bitspersample < 8:
        values = (values * (255 / (2**page.bitspersample - 1))).round().astype(np.uint8)
    if model == PHOTOMETRIC.MINISWHITE:
        values = (2 ** max(8, page.bitspersample) - 1 if values.dtype.kind == "u" else 1) - values
    return values


@contextmanager
def _logged_damage_raises() -> Iterator[None]:
    """tifffile only logs a broken chain of pages, which could pass for a single image."""
    logger, log = logging.getLogger("tifffile"), BufferingHandler(10**6)
    logger.addHandler(log)
    try:
        yield
    finally:
        logger.removeHandler(log)
    for record in log.buffer:
        if record.levelno >= logging.ERROR:
            raise ValueError(record.getMessage())
