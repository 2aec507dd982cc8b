"""The quantised planes of one part, to and from bytes. The same code runs in both directions."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from vpcli.methods.codec import range_coder
from vpcli.methods.codec.magnitudes import Bands, Magnitudes, code_index, cross, new_magnitudes
from vpcli.methods.codec.range_coder import DECODING, POSITION, code_bit
from vpcli.methods.codec.signs import Signs, code_sign, new_signs
from vpcli.methods.codec.transform import Levels, LevelShape
from vpcli.methods.codec.trellis import NEXT_STATE
from vpcli.methods.compiled import inline, integer, kernel
from vpcli.support.arrays import Array

# The zeros around each band, so that no neighbour lies outside: 3 above, 1 below, 3 to each side.
_MARGIN = 3
_INSIDE = np.s_[:, _MARGIN:-1, _MARGIN:-_MARGIN]


def encode_planes(planes: Iterable[Levels], shapes: Sequence[LevelShape], count: int) -> bytes:
    """Entropy-code ``count`` planes of quantised coefficients, and return the bytes."""
    coefficients = count * sum(shape.bands * shape.height * shape.width for shape in shapes)
    stream = np.empty(12 * coefficients + 4096, np.uint8)  # only the part that is used is touched
    coder = range_coder.start_encoding()
    deque(_code_planes(coder, stream, planes, shapes), maxlen=0)
    if coder[POSITION] > stream.size:
        raise OverflowError("the coded stream outgrew its buffer")
    return range_coder.finish(coder, stream)


def decode_planes(data: bytes, shapes: Sequence[LevelShape], count: int) -> Iterator[Levels]:
    stream = np.frombuffer(bytearray(data), np.uint8)
    coder = range_coder.start_decoding(stream)
    yield from _code_planes(coder, stream, [[]] * count, shapes)
    if coder[POSITION] != stream.size + 3:  # the decoder reads three bytes ahead
        raise ValueError("a part's coefficients do not end with its bytes")


def _code_planes(
    coder: Array, stream: Array, planes: Iterable[Levels], shapes: Sequence[LevelShape]
) -> Iterator[Levels]:
    """Code each plane, and yield it. In decoding, the ``planes`` are empty lists."""
    magnitudes, signs = new_magnitudes(), new_signs()
    first = second = [_with_margins(shape) for shape in shapes]
    for number, plane in enumerate(planes):
        if number == 1:  # the colours are unlike the brightness, so the model learns quickly again
            magnitudes.seen[:] = 0
        levels = [_with_margins(shape) for shape in shapes]
        for level, values in zip(levels, plane, strict=False):
            level[_INSIDE] = values
        means = np.zeros((1, 1), np.int64)
        for depth, shape in enumerate(shapes):
            np.minimum(signs.seen, 100, out=signs.seen)
            coarser = _stretch(means, shape)
            earlier, total = np.zeros((2, *coarser.shape), np.int64)
            _code_level(
                coder,
                stream,
                magnitudes,
                signs,
                (levels[depth], first[depth], second[depth]),
                (earlier, coarser, total),
                shape.columns,
            )
            if depth:  # the approximation says nothing of where the details are
                means = total // (shape.bands - 1)
        first, second = levels, first
        yield [level[_INSIDE] for level in levels]


def _with_margins(shape: LevelShape) -> Array:
    return np.zeros((shape.bands, shape.height + _MARGIN + 1, shape.width + 2 * _MARGIN), np.int64)


def _stretch(values: Array, shape: LevelShape) -> Array:
    """``values`` upsampled by repetition to the size of a finer level's bands."""
    rows = np.arange(shape.height) * values.shape[0] // shape.height
    columns = np.arange(shape.width) * values.shape[1] // shape.width
    return np.ascontiguousarray(values[np.ix_(rows, columns)])


@kernel
def _code_level(
    coder: Array,
    stream: Array,
    magnitudes: Magnitudes,
    signs: Signs,
    planes: tuple[Array, Array, Array],
    means: tuple[Array, Array, Array],
    columns: int,
) -> None:
    """Encode or decode all bands of one level, and add up their local mean magnitudes.

    An image's bands form a square with so many ``columns``. A signal has 0. Band 0 is never coded
    and stays zero, so it also stands for a neighbour that does not exist.
    """
    level, first, second = planes
    earlier, coarser, total = means
    for band in range(1, len(level)):
        own = level[band]
        is_used = code_bit(coder, stream, integer(3 << 14), 0 if coder[DECODING] else _any(own))
        if columns:
            row, column = divmod(band, columns)
            left, above = band - 1 if column else 0, band - columns if row else 0
            which = 4 * (row % 4) + column % 4
        else:
            left, above, which = band - 1, max(band - 2, 0), band % 4
            _copy_rows_down(level[left], own)
        if is_used:
            bands = Bands(own, level[left], level[above], first[band], second[band])
            _code_band(coder, stream, magnitudes, signs, which, bands, earlier, coarser)
        _add_means(own, earlier, total)


@inline
def _any(band: Array) -> int:
    for y in range(band.shape[0]):
        for x in range(band.shape[1]):
            if band[y, x]:
                return 1
    return 0


@inline
def _copy_rows_down(previous: Array, own: Array) -> None:
    """Copy the three previous bands of a signal above its current one, as coding context."""
    for y in range(_MARGIN):
        for x in range(own.shape[1]):
            own[y, x] = previous[y + 1, x]


@inline
def _code_band(
    coder: Array,
    stream: Array,
    magnitudes: Magnitudes,
    signs: Signs,
    which: int,
    bands: Bands,
    earlier: Array,
    coarser: Array,
) -> None:
    """Code one band row by row, following the trellis from state 0."""
    for place in range(magnitudes.band_offsets.size):
        magnitudes.band_offsets[place] = 0
    state = integer(0)
    for row in range(earlier.shape[0]):
        run = integer(0)
        for column in range(earlier.shape[1]):
            y, x, odd = row + _MARGIN, column + _MARGIN, state & 1
            means = earlier[row, column], coarser[row, column], run
            index, activity = code_index(coder, stream, magnitudes, bands, y, x, means, odd)
            size = 0
            if index:
                size = 2 * index - odd
                is_positive = code_sign(coder, stream, signs, which, bands, y, x, size, activity)
                bands.own[y, x] = size if is_positive else -size
            run += (16 * size - run) >> 3
            state = NEXT_STATE[state, index & 1]


@inline
def _add_means(band: Array, earlier: Array, total: Array) -> None:
    """Add a band's local mean magnitudes, in sixteenths, to a running mean and to a sum."""
    for row in range(earlier.shape[0]):
        for column in range(earlier.shape[1]):
            y, x = row + _MARGIN, column + _MARGIN
            mean = 8 * abs(band[y, x]) + 2 * cross(band, y, x)
            earlier[row, column] += (mean - earlier[row, column]) >> 3
            total[row, column] += mean
