"""TIFF, of any sample type: one image, a stack of pages, or the bands of a map."""

import io
import logging
import math
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from vpcli.files.dataset import Dataset, Selection
from vpcli.files.images import conventions, tiff_tags
from vpcli.methods.arrangement import CHANNEL, PAGE, SAMPLE
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_image_shape

# The colour channels of each supported colour model.
_COLOURS = {
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_LARGEST_CLASSIC = 2**32 - 2**25  # bytes of pixels; more need BigTIFF


def read(path: Path, selection: Selection) -> Dataset:
    # tifffile only logs a broken chain of pages, which could pass for a single image.
    with conventions.captured_log("tifffile", logging.ERROR), tifffile.TiffFile(path) as file:
        page = file.pages.first
        if page.is_reduced:
            raise Refusal("its first page is only a thumbnail; export the full image by itself")
        has_bands = _has_bands(page)
        values, axes = _stored_values(file, size=path.stat().st_size)
        if "S" in axes and not has_bands:
            values, axes = np.moveaxis(values, axes.index("S"), -1), axes.replace("S", "") + "S"
        values = _shades(values, page)
        axes += "S" * (values.ndim - len(axes))  # a palette has added the colours
        is_single = axes in ("YX", "YXS") and not has_bands
        orientation = page.tags.valueof("Orientation", 1) if is_single else 1
        values = conventions.upright(values, orientation) if is_single else values

        tags = tiff_tags.read_tags(file, page, shape=values.shape, orientation=orientation)
        letters = {"Y": SAMPLE, "X": SAMPLE, "S": PAGE if has_bands else CHANNEL}
        if not is_single:
            tags["tiff"] |= {"axes": axes, "bands": has_bands}
        bits = page.bitspersample
        is_packed = values.dtype.kind == "u" and 8 < bits < 8 * values.itemsize
        return Dataset(
            values,
            roles="" if is_single else "".join(letters.get(axis, PAGE) for axis in axes),
            depth_axis=next((axes.index(axis) for axis in "ZT" if axis in axes), None),
            span=(0, 2**bits - 1) if is_packed else None,
            cmyk=page.photometric == PHOTOMETRIC.SEPARATED,
            profile=page.iccprofile,
            tags=tags,
            facts={} if is_single else {"axes": axes},
        )


def stored_type(dataset: Dataset, suffix: str) -> np.dtype:
    dtype = dataset.values.dtype
    return (
        np.dtype(np.float64) if dtype.kind == "b" or dtype.itemsize > 8 else dtype.newbyteorder("=")
    )


def write(dataset: Dataset, suffix: str) -> bytes:
    tags, values = dataset.tags.get("tiff", {}), dataset.values
    options = tiff_tags.write_options(dataset.tags, values.shape)
    if tags.get("bands"):
        planes = "contig" if tags["axes"].endswith("S") else "separate"
        options |= {"photometric": "minisblack", "planarconfig": planes}
    else:
        values = dataset.pages_first() if dataset.is_stack else values
        has_channels = CHANNEL in dataset.arrangement().roles
        colours = values.shape[-1] - dataset.has_alpha if has_channels else 1
        if has_channels and values.shape[-1] == 1:
            values = values[..., 0]
        elif has_channels:
            options["planarconfig"] = "separate" if tags.get("planar") else "contig"
            values = np.moveaxis(values, -1, -3) if tags.get("planar") else values
        model = "separated" if dataset.cmyk else "minisblack" if colours == 1 else "rgb"
        alpha = (tags.get("extrasamples") or ["unassalpha"]) if dataset.has_alpha else None
        options |= {"photometric": model, "extrasamples": alpha}
    needs_its_shape = dataset.is_stack and not tags  # tifffile then notes it in the description
    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        values,
        bigtiff=values.nbytes > _LARGEST_CLASSIC,
        iccprofile=dataset.profile,
        metadata={} if needs_its_shape else None,
        **options,
    )
    return buffer.getvalue()


def _has_bands(page: Any) -> bool:
    """Whether a pixel's samples are separate measurements. Refuses unknown kinds of colour."""
    model = page.photometric
    if model == PHOTOMETRIC.YCBCR and page.compression == tifffile.COMPRESSION.JPEG:
        model = PHOTOMETRIC.RGB  # the decoder converts it
    extra = page.samplesperpixel - _COLOURS.get(model, 0)
    is_plain = model in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
    is_alpha = extra == 1 and is_plain and (any(page.extrasamples) or model == PHOTOMETRIC.RGB)
    if model in _COLOURS and (not extra or is_alpha):
        return False
    if model == PHOTOMETRIC.MINISBLACK:
        return True
    raise Refusal(
        f"its {page.samplesperpixel} channels are not gray, RGB or CMYK; "
        "save each channel as a file of its own"
    )


def _stored_values(file: Any, size: int) -> tuple[Array, str]:
    """All full-sized pages in the file's order, and a letter for each axis, such as "TZCYX"."""
    first = file.pages.first
    pages = [page for each in file.pages if not (page := each.aspage()).is_reduced]
    if any((page.shape, page.dtype) != (first.shape, first.dtype) for page in pages):
        raise Refusal("its pages differ in size or type; save each series as a file of its own")
    for page in pages:
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends) > size or not all(page.databytecounts):
            raise EOFError("some of its pixels are missing")

    series = file.series[0]
    described = math.prod(series.shape) // math.prod(first.shape)
    is_truncated = described > len(pages) == 1 and not file.is_ome  # ImageJ may write one directory
    shape, axes = series.shape, series.axes
    if not is_truncated and not (described == len(pages) and axes.endswith(first.axes)):
        shape, axes = (len(pages), *first.shape), "I" + first.axes
    kept = [i for i, axis in enumerate(axes) if shape[i] > 1 or axis in "YX"]
    shape, axes = tuple(shape[i] for i in kept), "".join(axes[i] for i in kept)
    height, width, channels = first.imagelength, first.imagewidth, first.samplesperpixel
    count = math.prod(shape) // (height * width * channels)
    check_image_shape(height, width, channels=channels, pages=count, itemsize=first.dtype.itemsize)
    if is_truncated:
        return series.asarray().reshape(shape), axes
    values = np.empty((len(pages), *first.shape), first.dtype)
    for page, place in zip(pages, values, strict=True):
        page.asarray(out=place)
    return values.reshape(shape), axes


def _shades(values: Array, page: Any) -> Array:
    """Samples with black at zero, eight bits or more, and any palette looked up."""
    if page.photometric == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
        return conventions.collapse_gray(palette.astype(np.uint8).take(values, axis=0))
    if page.bitspersample < 8:
        values = (values * (255 / (2**page.bitspersample - 1))).round().astype(np.uint8)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        values = (2 ** max(8, page.bitspersample) - 1 if values.dtype.kind == "u" else 1) - values
    return values
