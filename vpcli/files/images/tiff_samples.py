"""The samples of a TIFF's pages and their gaps, read and written whole or some pages at a time."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION

from vpcli.files.images import tiff_pages, tiff_tags
from vpcli.files.images.tiff_copy import TiffCopy, segment_windows
from vpcli.files.images.tiff_pages import Page, Pages
from vpcli.files.storage import ReadPages, WritePages
from vpcli.methods.tiles import Window
from vpcli.support.arrays import Array, Shape, equal_to
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_image_shape


def read_samples(file: Any, pages: Pages) -> tuple[Array, Array | None]:
    """The samples in the shape of the ``pages``, and where the file says that they are missing."""
    first = pages.planes[0]
    height, width, channels = first.imagelength, first.imagewidth, first.samplesperpixel
    count = math.prod(pages.shape) // (height * width * channels)
    check_image_shape(height, width, channels=channels, pages=count, itemsize=first.dtype.itemsize)
    if pages.block is not None:
        stored = first.dtype.newbyteorder(file.byteorder)
        values = file.filehandle.read_array(stored, math.prod(pages.shape), pages.block)
        return values.reshape(pages.shape), None

    values = np.empty((len(pages.planes), *first.shaped), first.dtype)
    gaps = np.zeros(values.shape, bool)  # it takes no memory until it is written to
    has_gaps = False
    for page, samples, missing in zip(pages.planes, values, gaps, strict=True):
        _check_all_there(page, file.filehandle.size)
        page.asarray(out=samples.reshape(page.shape))
        has_gaps |= _mark_gaps(file, page, pages.masks.get(page.offset), samples, missing)
    if (marker := nodata(first)) is not None:
        gaps |= np.isnan(values) if math.isnan(marker) else equal_to(values, marker)
        has_gaps = bool(gaps.any())
    return values.reshape(pages.shape), gaps.reshape(pages.shape) if has_gaps else None


def nodata(page: Page) -> float | None:
    """The value that GDAL's tag names for a gap."""
    try:
        return float(str(page.tags.valueof(tiff_tags.NODATA)).replace(",", "."))
    except ValueError:
        return None


@contextmanager
def copying(file: Any, pages: Pages, place: Path, dtype: np.dtype) -> Iterator[TiffCopy]:
    """Copy a TIFF to ``place``, and give the copy, into which `put` writes samples of this type."""
    with place.open("wb+") as handle:
        copy, first = TiffCopy(file, handle), pages.every[0]
        yield copy
        text = tiff_tags.description_for(first.description, dtype)
        if pages.block is None and text != first.description:
            copy.set_text(first, tiff_tags.DESCRIPTION, text)
        copy.finish(pages.every)


def put(copy: TiffCopy, pages: Pages, values: Array, *, fills_gaps: bool) -> None:
    """Store new samples, which have the shape and the order that `read_samples` gives."""
    if pages.block is not None:
        copy.put_block(pages.block, values)
        return
    stack = values.reshape(len(pages.planes), *pages.planes[0].shaped)
    planes = {page.offset: pixels for page, pixels in zip(pages.planes, stack, strict=True)}
    # In the file's order, since ImageJ expects each page's pixels to follow the last one's.
    for page in (page for page in pages.every if page.offset in planes):
        copy.put_pixels(page, planes[page.offset], keeps_unwritten=not fills_gaps)
    for overview, plane in pages.overviews:
        if plane.offset in planes:
            pixels = _thinned(planes[plane.offset], overview)
            copy.put_pixels(overview, pixels, keeps_unwritten=not fills_gaps)
    for mask in (page for page in pages.every if fills_gaps and page.is_mask):
        valid = np.full(mask.shaped, 2**mask.bitspersample - 1, np.uint8)
        copy.put_pixels(mask, valid, keeps_unwritten=False)


def _check_all_there(page: Page, size: int) -> None:
    """Refuse a page whose pixels reach beyond the end of the file.

    A strip or tile without a place was left unwritten on purpose. Any other must be whole.
    """
    places = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    is_cut = any(start + length > size or bool(start) != bool(length) for start, length in places)
    if is_cut or len(places) < math.prod(page.chunked):
        raise EOFError("some of its pixels are missing")


def _mark_gaps(file: Any, page: Page, mask: Page | None, samples: Array, missing: Array) -> bool:
    """Mark what is masked or was never written, and say whether there is any."""
    is_lerc = page.compression == COMPRESSION.LERC and samples.dtype.kind == "f"
    if mask is None and not is_lerc and all(page.databytecounts):
        return False
    if mask is not None:
        missing |= mask.asarray(squeeze=False) == 0
    places = zip(segment_windows(page), page.dataoffsets, page.databytecounts, strict=False)
    for window, start, length in places:
        if not length:
            missing[window] = True
        elif is_lerc:  # it keeps NaN in a mask of its own, which tifffile does not read
            file.filehandle.seek(start)
            _, valid = imagecodecs.lerc_decode(file.filehandle.read(length), masks=True)
            if valid is not None:
                _, rows, columns, _ = samples[window].shape
                samples[window][:, ~valid[:rows, :columns]] = np.nan
            missing[window] |= np.isnan(samples[window])
    return bool(missing.any())


def _thinned(pixels: Array, overview: Page) -> Array:
    """The nearest pixels for an overview. An average would smear the gaps into the data."""
    for axis in (2, 3):
        full, small = pixels.shape[axis], overview.shaped[axis]
        pixels = pixels.take(((np.arange(small) + 0.5) * full / small).astype(int), axis)
    return pixels if pixels.shape == overview.shaped else pixels.swapaxes(0, -1)


@dataclass(frozen=True)
class TiffStream:
    """A TIFF stack that is read and written a window of consecutive pages at a time."""

    path: Path
    series: str | None
    shape: Shape  # the pages' axes, the rows and columns, and then any colours
    page_axes: int
    itemsize: int
    takes_floats: bool
    chunks, cannot_fill_gaps_of = None, "a TIFF"

    def check_size(self, shape: Shape) -> None:
        height, width, *colours = shape[self.page_axes :]
        pages = math.prod(shape[: self.page_axes])
        check_image_shape(
            height, width, channels=math.prod(colours), pages=pages, itemsize=self.itemsize
        )

    @contextmanager
    def reading(self) -> Iterator[ReadPages]:
        with tiff_pages.opened(self.path) as file:
            pages = tiff_pages.find_pages(file, self.series)

            def read(window: Window) -> tuple[Array, Array | None]:
                def shown(stored: Array) -> Array:
                    arranged = np.moveaxis(stored, _colour_axis(pages), -1)
                    return arranged.reshape([part.stop - part.start for part in window])

                stored, gaps = read_samples(file, self._within(pages, window))
                return shown(stored), None if gaps is None else shown(gaps)

            yield read

    @contextmanager
    def copying(self, place: Path, dtype: np.dtype) -> Iterator[WritePages]:
        with tiff_pages.opened(self.path) as file:
            pages = tiff_pages.find_pages(file, self.series)
            if dtype != pages.planes[0].dtype and not self.takes_floats:
                raise Refusal(
                    "a TIFF of this kind cannot be streamed into floats; leave `float` out"
                )

            def write(window: Window, values: Array) -> None:
                planes = values.reshape(-1, *self.shape[self.page_axes :])
                stored = np.moveaxis(planes, -1, _colour_axis(pages))
                put(copy, self._within(pages, window), stored, fills_gaps=False)

            try:
                with copying(file, pages, place, dtype) as copy:
                    yield write
            except OverflowError:
                raise Refusal(
                    "the output would pass the 4 GB that this TIFF can hold; "
                    "convert the input to BigTIFF first, as tiffcp -8 does"
                ) from None

    def _within(self, pages: Pages, window: Window) -> Pages:
        """The ``pages`` reduced to those in the window."""
        parts, counts = window[: self.page_axes], self.shape[: self.page_axes]
        first = int(np.ravel_multi_index([part.start for part in parts], counts))
        count = math.prod(part.stop - part.start for part in parts)
        page = pages.planes[0]
        some = replace(pages, shape=(count, *page.shape))
        if pages.block is not None:
            return replace(some, block=pages.block + first * page.nbytes)
        return replace(some, planes=pages.planes[first : first + count])


def _colour_axis(pages: Pages) -> int:
    return -3 if pages.planes[0].axes == "SYX" else -1
