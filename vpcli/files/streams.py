"""A stack that stays on the disk, cut into windows of whole pages that fit into the memory."""

import math
import shutil
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from vpcli.files.dataset import Dataset, ReadPages, stand_in
from vpcli.methods.arrangement import PAGE
from vpcli.methods.tiles import Window
from vpcli.support.arrays import Shape
from vpcli.support.checks import Refusal
from vpcli.support.limits import Cost
from vpcli.support.memory import check_memory

WINDOW = 2**22  # samples that are held at once, unless a page or a chunk has more
_LARGEST_WINDOW = 2**24  # samples; where whole chunks would make more, they are written in parts
_BEST_COMPRESSION = 20  # an output that would need more to fit the disk is not begun


def size_refusal(dataset: Dataset, shape: Shape, cost: Cost) -> Refusal | None:
    """Why a window of this shape cannot be worked on, if it cannot."""
    assert dataset.stream
    try:
        dataset.stream.check_size(shape)
        check_memory(cost(replace(dataset, values=stand_in(shape, dataset.values.dtype)).size()))
    except Refusal as refusal:
        return refusal
    return None


def is_large(dataset: Dataset, cost: Cost) -> bool:
    """Whether the stack is better not held whole, or cannot be."""
    shape = dataset.values.shape
    return math.prod(shape) >= _LARGEST_WINDOW or size_refusal(dataset, shape, cost) is not None


def window_shape(dataset: Dataset, cost: Cost, *, in_whole_chunks: bool) -> Shape:
    """As many pages as make a `WINDOW` and fit, in whole chunks where that is possible.

    Workers that write side by side must have them ``in_whole_chunks``.
    """
    assert dataset.stream
    shape, axes = dataset.values.shape, _page_axes(dataset)
    chunks = dataset.stream.chunks or (1,) * len(shape)
    window = [min(chunks[axis], n) if axis in axes else n for axis, n in enumerate(shape)]

    def fits(trial: list[int], most: int) -> bool:
        return math.prod(trial) <= most and not size_refusal(dataset, tuple(trial), cost)

    for axis in () if in_whole_chunks else axes:
        while window[axis] > 1 and not fits(window, _LARGEST_WINDOW):
            window[axis] = -(-window[axis] // 2)
    if refusal := size_refusal(dataset, tuple(window), cost):
        held = "a worker's share of whole chunks" if in_whole_chunks else "one page"
        raise Refusal(f"even {held} is too large, since {refusal}")
    for axis in reversed(axes):
        while window[axis] < shape[axis]:
            doubled = [*window[:axis], min(2 * window[axis], shape[axis]), *window[axis + 1 :]]
            if not fits(doubled, WINDOW):
                return tuple(window)
            window = doubled
    return tuple(window)


def windows(shape: Shape, window: Shape) -> Iterator[Window]:
    starts = (range(0, length, step) for length, step in zip(shape, window, strict=True))
    for corner in product(*starts):
        yield tuple(
            slice(start, min(start + step, length))
            for start, step, length in zip(corner, window, shape, strict=True)
        )


def page_numbers(dataset: Dataset, window: Window) -> list[int]:
    """The numbers of the window's pages, counted from 0 through the whole stack."""
    axes = _page_axes(dataset)
    places = np.ix_(*(np.arange(window[axis].start, window[axis].stop) for axis in axes))
    return np.ravel_multi_index(places, [dataset.values.shape[a] for a in axes]).ravel().tolist()


def page_window(dataset: Dataset, number: int) -> Window:
    """The window of one page, by its zero-based index in the full stack."""
    shape, axes = dataset.values.shape, _page_axes(dataset)
    window = [slice(0, length) for length in shape]
    for axis, place in zip(axes, np.unravel_index(number, [shape[a] for a in axes]), strict=True):
        window[axis] = slice(int(place), int(place) + 1)
    return tuple(window)


def without_values(dataset: Dataset) -> Dataset:
    """What a worker needs of the dataset. The stand-in for its values would be sent in full."""
    return replace(dataset, values=np.zeros(0), packed=None, labels=None, rewrite=None, facts={})


def loaded(dataset: Dataset, read: ReadPages, window: Window) -> Dataset:
    """The pages in the window, as a dataset that is otherwise like the whole."""
    stored, gaps = read(window)
    pages = replace(dataset, values=stored, gaps=gaps, stream=None)
    pages = pages.unpacked(dataset.packing) if dataset.packing else pages
    return replace(pages, markers=dataset.markers, stream=dataset.stream)


def check_room(dataset: Dataset, place: Path) -> None:
    """A small file can claim a vast stack, which would take days to fill the disk."""
    size, free = dataset.as_packed().values.nbytes, shutil.disk_usage(place.parent).free
    if size > _BEST_COMPRESSION * free:
        raise Refusal(
            f"its values take {size / 1e9:,.0f} GB, over the limit of the disk, which has "
            f"{free / 1e9:,.1f} GB free; choose another place with -o"
        )


def _page_axes(dataset: Dataset) -> list[int]:
    return [axis for axis, role in enumerate(dataset.roles) if role == PAGE]
