"""Read and write a stack that is too large for the memory, in windows of whole pages."""

import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from vpcli.files import formats
from vpcli.files.atomic import Staging
from vpcli.files.dataset import Dataset, stand_in
from vpcli.files.metadata import Form, ReadPages, WritePages
from vpcli.files.output import Output
from vpcli.files.selection import Selection
from vpcli.methods.arrangement import PAGE, extent
from vpcli.methods.parts import Window
from vpcli.support.arrays import Shape
from vpcli.support.checks import Refusal
from vpcli.support.limits import Cost, check_memory

WINDOW = 2**22  # samples that are held at once, unless a page or a chunk has more
_LARGEST_WINDOW = 2**24  # samples; where whole chunks would make more, they are written in parts
_BEST_COMPRESSION = 20  # an output that would need more to fit the disk is not begun
_HUGE_STACK_BYTES = 2**33  # bytes

ReadWindow = Callable[[Window], Dataset]  # returns the pages in a window, with the stack's metadata


def size_refusal(dataset: Dataset, shape: Shape, cost: Cost) -> Refusal | None:
    """Return a `Refusal` if a window of this shape exceeds a size limit or the memory, or None."""
    assert dataset.storage.stream
    try:
        dataset.storage.stream.check_size(shape)
        check_memory(cost(replace(dataset, values=stand_in(shape, dataset.values.dtype)).size()))
    except Refusal as refusal:
        return refusal
    return None


def is_large(dataset: Dataset, cost: Cost) -> bool:
    """Whether a stack is so large that it should be streamed, or does not fit into the memory."""
    shape = dataset.values.shape
    return math.prod(shape) >= _LARGEST_WINDOW or size_refusal(dataset, shape, cost) is not None


def _window_shape(dataset: Dataset, cost: Cost, *, in_whole_chunks: bool) -> Shape:
    """Return the shape of the largest window that fits the memory, in whole chunks if possible."""
    assert dataset.storage.stream
    shape, axes = dataset.values.shape, dataset.axes_holding(PAGE)
    chunks = dataset.storage.stream.chunks or (1,) * len(shape)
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


def windows(dataset: Dataset, cost: Cost, *, in_whole_chunks: bool = False) -> list[Window]:
    """Split a stack into windows of whole pages, small enough for work of this memory ``cost``.

    Workers that write in parallel need them ``in_whole_chunks``.
    """
    shape = dataset.values.shape
    steps = _window_shape(dataset, cost, in_whole_chunks=in_whole_chunks)
    by_axis = (
        [slice(start, min(start + step, length)) for start in range(0, length, step)]
        for length, step in zip(shape, steps, strict=True)
    )
    return list(product(*by_axis))


def page_count(dataset: Dataset) -> int:
    return extent(dataset.values.shape, dataset.roles, PAGE)


def page_numbers(dataset: Dataset, window: Window) -> list[int]:
    """Return the zero-based index in the full stack of each page in the window."""
    axes = dataset.axes_holding(PAGE)
    places = np.ix_(*(np.arange(window[axis].start, window[axis].stop) for axis in axes))
    return np.ravel_multi_index(places, [dataset.values.shape[a] for a in axes]).ravel().tolist()


def page_window(dataset: Dataset, number: int) -> Window:
    """Return the slices that select one page of a stack, by its zero-based index."""
    shape, axes = dataset.values.shape, dataset.axes_holding(PAGE)
    window = [slice(0, length) for length in shape]
    for axis, place in zip(axes, np.unravel_index(number, [shape[a] for a in axes]), strict=True):
        window[axis] = slice(int(place), int(place) + 1)
    return tuple(window)


@contextmanager
def reading(path: Path, dataset: Dataset, selection: Selection) -> Iterator[ReadWindow]:
    """Open a streamed stack, and yield a function that reads and checks one window of it."""
    assert dataset.storage.stream
    # A worker would be sent the stand-in for the values in full.
    like = replace(dataset, values=np.zeros(0), axes=replace(dataset.axes, coordinate=None))
    like = like.with_origin(form=Form(like.origin.form.tags), rewrite=None, facts={})
    like = like.with_storage(packed=None)
    with ExitStack() as stack:
        with formats.explained(path, dataset.origin.suffix):
            read = stack.enter_context(dataset.storage.stream.reading())
        yield partial(_read_pages, path, like, dataset.values.shape, selection, read)


def _read_pages(
    path: Path, like: Dataset, shape: Shape, selection: Selection, read: ReadPages, window: Window
) -> Dataset:
    """Read one window of a stack into a dataset with the metadata of ``like``, and check it."""
    with formats.explained(path, like.origin.suffix):
        stored, gaps = read(window)
    pages = replace(like.with_pages(stored, gaps), markers=like.markers)
    try:
        formats.check_values(pages, selection)
    except ValueError as error:
        first = page_numbers(replace(like, values=stand_in(shape, stored.dtype)), window)[0]
        raise Refusal(f"counted from page {first + 1}, {error}") from None
    return pages.with_storage(stream=like.storage.stream)


@contextmanager
def writing(output: Output, staging: Staging) -> Iterator[WritePages]:
    """Make a temporary copy of a stack's file, and yield a function that writes a window."""
    stream, dtype = output.dataset.storage.stream, output.stored_type()
    assert stream
    with staging.place_of(output.path) as place, stream.copying(place, dtype) as write:
        yield write


def check_room(dataset: Dataset, target: Path) -> None:
    """Refuse to stream a stack that could not fit onto the disk of ``target``, even compressed.

    A small file can claim a vast stack, which would take days to fill the disk.
    """
    folder = next(each for each in target.absolute().parents if each.exists())
    size, free = dataset.as_packed().values.nbytes, shutil.disk_usage(folder).free
    if size > _BEST_COMPRESSION * free:
        raise Refusal(
            f"its values take {size / 1e9:,.0f} GB, over the limit of the disk, which has "
            f"{free / 1e9:,.1f} GB free; choose another place with `output`"
        )


def is_mostly_claimed(path: Path, dataset: Dataset) -> bool:
    """Whether a file's header declares a stack far larger than the file's own size could hold."""
    if dataset.values.nbytes < _HUGE_STACK_BYTES:
        return False
    on_disk = sum(each.stat().st_size for each in (path.rglob("*") if path.is_dir() else [path]))
    return dataset.values.nbytes > _BEST_COMPRESSION**2 * on_disk
