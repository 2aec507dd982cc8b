"""The pages of a TIFF stack, read and written a few at a time."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vpcli.files.images import tiff_pages, tiff_samples
from vpcli.files.images.tiff_pages import Pages
from vpcli.files.storage import ReadPages, WritePages
from vpcli.methods.tiles import Window
from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_image_shape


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

                stored, gaps = tiff_samples.read_samples(file, self._within(pages, window))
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
                tiff_samples.put(copy, self._within(pages, window), stored, fills_gaps=False)

            try:
                with tiff_samples.copying(file, pages, place, dtype) as copy:
                    yield write
            except OverflowError:
                raise Refusal(
                    "the output would pass the 4 GB that this TIFF can hold; "
                    "convert the input to BigTIFF first, as tiffcp -8 does"
                ) from None

    def _within(self, pages: Pages, window: Window) -> Pages:
        parts, counts = window[: self.page_axes], self.shape[: self.page_axes]
        first = int(np.ravel_multi_index([part.start for part in parts], counts))
        count = math.prod(part.stop - part.start for part in parts)
        return tiff_samples.some_of(pages, range(first, first + count))


def _colour_axis(pages: Pages) -> int:
    return -3 if pages.planes[0].axes == "SYX" else -1
