"""Lossless coding of quantised wavelet coefficients, with adaptive models of magnitude and sign.

The same functions encode and decode, in the order of the specification in docs/vpz.md.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vpcli.methods.codec import range_coder
from vpcli.methods.codec.range_coder import (
    EVEN_ODDS,
    Coder,
    code_bit,
    code_learning,
    code_plain_bits,
)
from vpcli.methods.codec.transform import Levels, LevelShape
from vpcli.methods.compiled import inline, integer, kernel
from vpcli.support.arrays import Array

# The trellis, by state and by the parity of the index. In an even state a coefficient is an even
# multiple of the step, and in an odd state zero or an odd multiple. Its index counts those choices.
NEXT_STATE = np.array([[0, 2], [5, 7], [1, 3], [6, 4], [2, 0], [4, 6], [3, 1], [7, 5]], np.int64)
_INDEX_BITS = 46
_LARGEST_INDEX = 2**_INDEX_BITS - 1
# The zeros around each band, so that no neighbour lies outside: 3 above, 1 below, 3 to each side.
_MARGIN = 3
_INSIDE = np.s_[:, _MARGIN:-1, _MARGIN:-_MARGIN]
_UNARY_LIMIT = 20  # larger values go on in Elias's gamma code
_SHIFT_FROM = 256  # from this activity, an index's low bits are sent as they are
_FIRST_WEIGHTS = (-34, 44, 8, 5, 3, 8, 4, 2, 1, 0, 3, 1, 3, 0, 4, 8, 0, 4, 8, 3, 3)
_SIGN_WEIGHT_SETS = 16  # bands whose patterns of signs are alike share one
_NEIGHBOURS, _ANALOGIES = 22, 10
_FIRST_SIGN_WEIGHTS = (
    *(20, 14, 2, 0, -3, -2, 3, 2, 0, 0),
    *(0, 0, 0, 0, 0, 0, -3, 2, 1, -2, 1, 0),
    *(5, 5, 3, 4, 4, 4, 5, 5, 20, 14),
)
# 16 times the binary logarithm of 1 + k, rounded down.
_LOG = np.array([((1 + k) ** 16).bit_length() - 1 for k in range(1024)], np.int32)

# 16 times the mean magnitude in the level's earlier bands, in the coarser level and along the row.
_Means = tuple[int, int, int]
_Arrays = tuple[Array, Array, Array]


class _Model(NamedTuple):
    """The adaptive weights and counts that predict each coefficient's magnitude and sign."""

    weights: Array  # for the first, the second and all later bits of the unary code
    seen: Array  # how many bits each set of weights has coded
    offsets: Array  # added to the logit, by the bit's place, the kind of index and the activity
    band_offsets: Array  # the same by the bit's place alone, and begun anew in each band
    quiet: Array  # probability and count, for places whose neighbours are all zero
    inputs: Array  # a work array
    sign_weights: Array
    signs_seen: Array
    sign_inputs: Array


class _Bands(NamedTuple):
    """The subband that is being coded, and four earlier subbands that serve as its context."""

    own: Array
    left: Array  # this and the next come before it in its level
    above: Array
    first: Array  # this and the next are the same band of the two planes before
    second: Array


def encode_planes(planes: Iterable[Levels], shapes: Sequence[LevelShape], count: int) -> bytes:
    """Entropy-code ``count`` planes of quantised coefficients, and return the bytes."""
    coefficients = count * sum(shape.bands * shape.height * shape.width for shape in shapes)
    coder = range_coder.encoder(12 * coefficients + 4096)  # unused bytes are never touched
    deque(_code_planes(coder, planes, shapes), maxlen=0)
    return range_coder.finish(coder)


def decode_planes(data: bytes, shapes: Sequence[LevelShape], count: int) -> Iterator[Levels]:
    coder = range_coder.decoder(data)
    yield from _code_planes(coder, [[]] * count, shapes)
    if not range_coder.is_at_end(coder):
        raise ValueError("a part's coefficients do not end with its bytes")


def _code_planes(
    coder: Coder, planes: Iterable[Levels], shapes: Sequence[LevelShape]
) -> Iterator[Levels]:
    """Run the range coder over each channel's quantised coefficients, and yield them.

    A decoder passes an empty list for each of the ``planes``.
    """
    model = _Model(
        weights=np.array([_FIRST_WEIGHTS] * 3, np.int32) << 10,
        seen=np.zeros(3, np.int64),
        offsets=np.zeros((6, 3, 17), np.int64),
        band_offsets=np.zeros(4, np.int64),
        quiet=np.tile(np.array([2**19, 0], np.int64), (4, 8, 4, 2, 1)),
        inputs=np.zeros(len(_FIRST_WEIGHTS), np.int32),
        sign_weights=np.array([_FIRST_SIGN_WEIGHTS] * _SIGN_WEIGHT_SETS, np.int32) << 10,
        signs_seen=np.zeros(_SIGN_WEIGHT_SETS, np.int64),
        sign_inputs=np.zeros(len(_FIRST_SIGN_WEIGHTS), np.int32),
    )
    first = second = [_with_margins(shape) for shape in shapes]
    for number, plane in enumerate(planes):
        if number == 1:  # the colours are unlike the brightness, so the model learns quickly again
            model.seen[:] = 0
        levels = [_with_margins(shape) for shape in shapes]
        for level, values in zip(levels, plane, strict=False):
            level[_INSIDE] = values
        means = np.zeros((1, 1), np.int64)
        for depth, shape in enumerate(shapes):
            np.minimum(model.signs_seen, 100, out=model.signs_seen)
            coarser = _stretch(means, shape)
            earlier, total = np.zeros((2, *coarser.shape), np.int64)
            in_three_planes = levels[depth], first[depth], second[depth]
            maps, used = (earlier, coarser, total), np.asarray(levels[depth].any(axis=(1, 2)))
            _code_level(coder, model, in_three_planes, maps, used, shape.columns)
            if depth:  # the approximation says nothing of where the details are
                means = total // (shape.bands - 1)
        first, second = levels, first
        yield [level[_INSIDE] for level in levels]


def _with_margins(shape: LevelShape) -> Array:
    return np.zeros((shape.bands, shape.height + _MARGIN + 1, shape.width + 2 * _MARGIN), np.int64)


def _stretch(values: Array, shape: LevelShape) -> Array:
    """Return ``values`` upsampled by repetition to the size of a finer level's subbands."""
    rows = np.arange(shape.height) * values.shape[0] // shape.height
    columns = np.arange(shape.width) * values.shape[1] // shape.width
    return np.ascontiguousarray(values[np.ix_(rows, columns)])


@kernel
def _code_level(
    coder: Coder, model: _Model, planes: _Arrays, means: _Arrays, used: Array, columns: int
) -> None:
    """Encode or decode all subbands of one wavelet level, and add up their local mean magnitudes.

    ``used`` tells an encoder which bands are not all zero. An image's bands form a square with so
    many ``columns``, and a signal has 0. Band 0 stays zero, and stands for a missing neighbour.
    """
    level, first, second = planes
    earlier, coarser, total = means
    for band in range(1, len(level)):
        own = level[band]
        is_used = code_bit(coder, integer(3 << 14), 1 if used[band] else 0)
        if columns:
            row, column = divmod(band, columns)
            left, above = band - 1 if column else 0, band - columns if row else 0
            which = 4 * (row % 4) + column % 4
        else:
            left, above, which = band - 1, max(band - 2, 0), band % 4
            _copy_rows_down(level[left], own)
        if is_used:
            bands = _Bands(own, level[left], level[above], first[band], second[band])
            _code_band(coder, model, which, bands, earlier, coarser)
        _add_means(own, earlier, total)


@inline
def _copy_rows_down(previous: Array, own: Array) -> None:
    """Copy a signal's three previous subbands into the margin above ``own``, as coding context."""
    for y in range(_MARGIN):
        for x in range(own.shape[1]):
            own[y, x] = previous[y + 1, x]


@inline
def _code_band(
    coder: Coder, model: _Model, which: int, bands: _Bands, earlier: Array, coarser: Array
) -> None:
    """Encode or decode one subband's coefficients row by row, from trellis state 0."""
    for place in range(model.band_offsets.size):
        model.band_offsets[place] = 0
    state = integer(0)
    for row in range(earlier.shape[0]):
        run = integer(0)
        for column in range(earlier.shape[1]):
            y, x, odd = row + _MARGIN, column + _MARGIN, state & 1
            means = earlier[row, column], coarser[row, column], run
            index, activity = _code_index(coder, model, bands, y, x, means, odd)
            size = 0
            if index:
                size = 2 * index - odd
                is_positive = _code_sign(coder, model, which, bands, y, x, size, activity)
                bands.own[y, x] = size if is_positive else -size
            run += (16 * size - run) >> 3
            state = NEXT_STATE[state, index & 1]


@inline
def _add_means(band: Array, earlier: Array, total: Array) -> None:
    """Fold a subband's local magnitudes into the running mean ``earlier`` and the sum ``total``."""
    for row in range(earlier.shape[0]):
        for column in range(earlier.shape[1]):
            y, x = row + _MARGIN, column + _MARGIN
            mean = 8 * abs(band[y, x]) + 2 * _cross(band, y, x)
            earlier[row, column] += (mean - earlier[row, column]) >> 3
            total[row, column] += mean


# Magnitudes


@inline
def _cross(band: Array, y: int, x: int) -> int:
    """Return the sum of the magnitudes of a coefficient's four nearest neighbours."""
    return abs(band[y - 1, x]) + abs(band[y + 1, x]) + abs(band[y, x - 1]) + abs(band[y, x + 1])


@inline
def _code_index(
    coder: Coder, model: _Model, bands: _Bands, y: int, x: int, means: _Means, odd: int
) -> tuple[int, int]:
    """Encode or decode the quantiser index of the coefficient at ``y, x``.

    Return the index and the activity, a weighted sum of its neighbours' magnitudes. ``odd`` is the
    parity of the trellis state.
    """
    own, left, above, first, second = bands
    earlier, coarser, run = means
    west, north = abs(own[y, x - 1]), abs(own[y - 1, x])
    corners = abs(own[y - 1, x - 1]) + abs(own[y - 1, x + 1])
    far_west, far_north = abs(own[y, x - 2]), abs(own[y - 2, x])
    ring = abs(own[y - 1, x - 2]) + abs(own[y - 1, x + 2])
    ring += abs(own[y - 2, x - 1]) + abs(own[y - 2, x + 1])
    in_left, in_above = abs(left[y, x]), abs(above[y, x])
    around_left, around_above = _cross(left, y, x), _cross(above, y, x)
    in_first, around_first, in_second = abs(first[y, x]), _cross(first, y, x), abs(second[y, x])
    activity = 4 * (west + north) + 2 * (corners + far_west + far_north) + ring
    activity += 3 * (in_left + in_above) + around_left + around_above + (earlier >> 3)

    index = (abs(own[y, x]) + odd) >> 1  # a decoder finds zero here, and does not use it
    least = 0
    if activity + in_first + in_second == 0:  # the usual case at low rates, and a quick one
        rest = around_first + (run >> 3)
        counter = model.quiet[_octave(earlier, 3), _octave(coarser, 7), _octave(rest, 3), odd]
        least = _code_counted(coder, counter, 1 if index else 0)
        if not least:
            return 0, activity

    shift = 0
    while activity >> shift >= _SHIFT_FROM:
        shift += 1
    outer = (
        abs(own[y, x - 3]) + abs(own[y - 3, x]) + abs(own[y - 2, x - 2]) + abs(own[y - 2, x + 2])
    )
    sizes = (
        16 * west,
        16 * north,
        8 * (west + north),
        8 * corners,
        16 * far_west,
        16 * far_north,
        4 * ring,
        4 * outer,
        16 * in_left,
        16 * in_above,
        4 * around_left,
        4 * around_above,
        earlier,
        coarser,
        run,
        16 * in_first,
        4 * around_first,
        16 * in_second + 4 * _cross(second, y, x),
    )
    # The sizes rise and fall together. Taking their common part out lets the weights learn faster.
    common, inputs = _log(activity >> shift), model.inputs
    inputs[0], inputs[1], inputs[2] = 32, common - 64, 32 * odd
    for i in range(len(sizes)):
        inputs[3 + i] = _log(sizes[i] >> shift) - common

    kind = 2 if shift else odd
    high = _code_unary(coder, model, kind, common >> 3, least, index >> shift)
    low = code_plain_bits(coder, shift, index)
    return min((min(high, _LARGEST_INDEX >> shift) << shift) + low, _LARGEST_INDEX), activity


@inline
def _octave(value: int, most: int) -> int:
    return min(_log(value) >> 4, most)


@inline
def _code_counted(coder: Coder, counter: Array, bit: int) -> int:
    """Encode or decode a bit with the running frequency in ``counter``, and update that."""
    bit = code_bit(coder, min(max(counter[0] >> 8, 8), 65000), bit)
    counter[0] += ((bit << 24) - counter[0]) // (counter[1] + 4)
    counter[1] = min(counter[1] + 1, 500)
    return bit


@inline
def _code_unary(coder: Coder, model: _Model, kind: int, busy: int, least: int, value: int) -> int:
    """Encode or decode ``value`` in unary, one adaptive bit for each unit above ``least``."""
    for place in range(least, _UNARY_LIMIT):
        which, row, in_band = min(place, 2), min(place, 5), min(place, 3)
        model.seen[which] += 1
        pace = 250 + 1500 * 15000 // (15000 + model.seen[which])
        offset = model.offsets[row, kind, busy] + model.band_offsets[in_band]
        is_above = 1 if value > place else 0
        is_above, error = code_learning(
            coder, model.weights[which], model.inputs, offset, pace, is_above
        )
        model.offsets[row, kind, busy] += error >> 4
        model.band_offsets[in_band] += error >> 6
        if not is_above:
            return place

    rest, bits = value - (_UNARY_LIMIT - 1), 0
    while bits < _INDEX_BITS and code_bit(coder, EVEN_ODDS, 1 if rest >> (bits + 1) else 0):
        bits += 1
    return _UNARY_LIMIT - 1 + (1 << bits) + code_plain_bits(coder, bits, rest)


@inline
def _log(value: int) -> int:
    """Return about ``16 log2(1 + value)``, in integer arithmetic."""
    octaves = 0
    while value >= 1024:
        value >>= 1
        octaves += 1
    return _LOG[value] + 16 * octaves


# Signs, which edges and tones make fairly predictable


@inline
def _code_sign(
    coder: Coder, model: _Model, which: int, bands: _Bands, y: int, x: int, size: int, activity: int
) -> int:
    """Encode or decode the sign at ``y, x`` with weight set ``which``. Return 1 if positive."""
    own, left, above, first, second = bands
    scale = (40 << 25) // (activity + 16 * size + 4)
    near = _nearest(own, y, x, scale)
    # Between neighbouring bands, part of the pattern alternates from one place to the next.
    across, down = 1 - 2 * (x & 1), 1 - 2 * (y & 1)
    neighbours = (
        own[y, x - 1],
        own[y - 1, x],
        own[y - 1, x - 1],
        own[y - 1, x + 1],
        own[y, x - 2],
        own[y - 2, x],
        own[y, x - 3],
        own[y - 3, x],
        first[y, x],
        second[y, x],
        left[y, x - 1],
        left[y, x],
        left[y, x + 1],
        above[y - 1, x],
        above[y, x],
        above[y + 1, x],
        across * left[y, x - 1],
        across * left[y, x],
        across * left[y, x + 1],
        down * above[y - 1, x],
        down * above[y, x],
        down * above[y + 1, x],
    )
    analogies = (
        _analogy(near, own, y, x - 1, scale),
        _analogy(near, own, y - 1, x, scale),
        _analogy(near, own, y - 1, x - 1, scale),
        _analogy(near, own, y - 1, x + 1, scale),
        _analogy(near, own, y, x - 2, scale),
        _analogy(near, own, y - 2, x, scale),
        _analogy(near, left, y, x, scale),
        _analogy(near, above, y, x, scale),
        _analogy(near, first, y, x, scale),
        _analogy(near, second, y, x, scale),
    )
    confidence = _relative(size, scale) + 12  # a large coefficient follows the pattern more surely
    weights, inputs = model.sign_weights[which], model.sign_inputs
    for i in range(_NEIGHBOURS):
        inputs[i] = _relative(neighbours[i], scale) * confidence >> 5
    for i in range(_ANALOGIES):
        inputs[_NEIGHBOURS + i] = analogies[i] * confidence >> 5

    model.signs_seen[which] += 1
    pace = 250 + 4000 * 1500 // (1500 + model.signs_seen[which])
    is_positive = 1 if own[y, x] > 0 else 0
    return code_learning(coder, weights, inputs, 0, pace, is_positive)[0]


@inline
def _relative(value: int, scale: int) -> int:
    """Return a coefficient times ``scale / 2**20``, clipped to between -48 and 48."""
    return min(max(min(max(value, -(2**30)), 2**30) * scale >> 20, -48), 48)


@inline
def _nearest(band: Array, y: int, x: int, scale: int) -> tuple[int, int, int, int]:
    """Return the scaled coefficients west, north, north-west and north-east of ``y, x``."""
    return (
        _relative(band[y, x - 1], scale),
        _relative(band[y - 1, x], scale),
        _relative(band[y - 1, x - 1], scale),
        _relative(band[y - 1, x + 1], scale),
    )


@inline
def _analogy(near: tuple[int, int, int, int], band: Array, y: int, x: int, scale: int) -> int:
    """Predict a coefficient's sign from the already coded coefficient ``band[y, x]``.

    That counts the more, the better its four neighbours agree with the current ones, ``near``.
    """
    theirs = _nearest(band, y, x, scale)
    agreement = 2 * (near[0] * theirs[0] + near[1] * theirs[1])
    agreement += near[2] * theirs[2] + near[3] * theirs[3]
    return min(max(agreement * _relative(band[y, x], scale) >> 10, -64), 64)
