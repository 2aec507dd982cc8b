"""The model of a coefficient's size, from the sizes of the coefficients coded before it.

``own`` is the band being coded. ``left`` and ``above`` are the bands before it in its level, and
``first`` and ``second`` are the same band of the two planes before. All have margins of zeros.
"""

from typing import NamedTuple

import numpy as np

from vpcli.methods.codec.logistic import code_learning, log
from vpcli.methods.codec.range_coder import EVEN_ODDS, code_bit, code_plain_bits
from vpcli.methods.codec.trellis import INDEX_BITS, LARGEST_INDEX
from vpcli.methods.compiled import inline
from vpcli.support.arrays import Array

_UNARY_LIMIT = 20  # larger values go on in Elias's gamma code
_SHIFT_FROM = 256  # from this activity, an index's low bits are sent as they are
_FIRST_WEIGHTS = (-34, 44, 8, 5, 3, 8, 4, 2, 1, 0, 3, 1, 3, 0, 4, 8, 0, 4, 8, 3, 3)


class Magnitudes(NamedTuple):
    """The adaptive state of the model that predicts the size of each coefficient."""

    weights: Array  # for the first, the second and all later bits of the unary code
    seen: Array  # how many bits each set of weights has coded
    offsets: Array  # added to the logit, by the bit's place, the kind of index and the activity
    band_offsets: Array  # the same by the bit's place alone, and begun anew in each band
    quiet: Array  # probability and count, for places whose neighbours are all zero
    inputs: Array  # room to work in


def new_magnitudes() -> Magnitudes:
    return Magnitudes(
        weights=np.array([_FIRST_WEIGHTS] * 3, np.int32) << 10,
        seen=np.zeros(3, np.int64),
        offsets=np.zeros((6, 3, 17), np.int64),
        band_offsets=np.zeros(4, np.int64),
        quiet=np.tile(np.array([2**19, 0], np.int64), (4, 8, 4, 2, 1)),
        inputs=np.zeros(len(_FIRST_WEIGHTS), np.int32),
    )


class Bands(NamedTuple):
    own: Array
    left: Array
    above: Array
    first: Array
    second: Array


@inline
def cross(band: Array, y: int, x: int) -> int:
    """The sum of the magnitudes of a coefficient's four nearest neighbours."""
    return abs(band[y - 1, x]) + abs(band[y + 1, x]) + abs(band[y, x - 1]) + abs(band[y, x + 1])


@inline
def code_index(
    coder: Array,
    stream: Array,
    model: Magnitudes,
    bands: Bands,
    y: int,
    x: int,
    means: tuple[int, int, int],
    odd: int,
) -> tuple[int, int]:
    """Code the index of the coefficient at ``y, x``. Return it, and the activity around it.

    ``means`` are 16 times the mean size in the level's earlier bands, in the coarser level and
    along the row. ``odd`` is the parity of the trellis's state.
    """
    own, left, above, first, second = bands
    earlier, coarser, run = means
    west, north = abs(own[y, x - 1]), abs(own[y - 1, x])
    corners = abs(own[y - 1, x - 1]) + abs(own[y - 1, x + 1])
    far_west, far_north = abs(own[y, x - 2]), abs(own[y - 2, x])
    ring = abs(own[y - 1, x - 2]) + abs(own[y - 1, x + 2])
    ring += abs(own[y - 2, x - 1]) + abs(own[y - 2, x + 1])
    in_left, in_above = abs(left[y, x]), abs(above[y, x])
    around_left, around_above = cross(left, y, x), cross(above, y, x)
    in_first, around_first, in_second = abs(first[y, x]), cross(first, y, x), abs(second[y, x])
    activity = 4 * (west + north) + 2 * (corners + far_west + far_north) + ring
    activity += 3 * (in_left + in_above) + around_left + around_above + (earlier >> 3)

    index = (abs(own[y, x]) + odd) >> 1  # a decoder finds zero here, and does not use it
    least = 0
    if activity + in_first + in_second == 0:  # the usual case at low rates, and a quick one
        rest = around_first + (run >> 3)
        counter = model.quiet[_octave(earlier, 3), _octave(coarser, 7), _octave(rest, 3), odd]
        least = _code_counted(coder, stream, counter, 1 if index else 0)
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
        16 * in_second + 4 * cross(second, y, x),
    )
    # The sizes rise and fall together. Taking their common part out lets the weights learn faster.
    common, inputs = log(activity >> shift), model.inputs
    inputs[0], inputs[1], inputs[2] = 32, common - 64, 32 * odd
    for i in range(len(sizes)):
        inputs[3 + i] = log(sizes[i] >> shift) - common

    kind = 2 if shift else odd
    high = _code_unary(coder, stream, model, kind, common >> 3, least, index >> shift)
    low = code_plain_bits(coder, stream, shift, index)
    return min((min(high, LARGEST_INDEX >> shift) << shift) + low, LARGEST_INDEX), activity


@inline
def _octave(value: int, most: int) -> int:
    return min(log(value) >> 4, most)


@inline
def _code_counted(coder: Array, stream: Array, counter: Array, bit: int) -> int:
    """Code a bit whose probability is its recent frequency."""
    bit = code_bit(coder, stream, min(max(counter[0] >> 8, 8), 65000), bit)
    counter[0] += ((bit << 24) - counter[0]) // (counter[1] + 4)
    counter[1] = min(counter[1] + 1, 500)
    return bit


@inline
def _code_unary(
    coder: Array, stream: Array, model: Magnitudes, kind: int, busy: int, least: int, value: int
) -> int:
    """Encode or decode ``value`` in unary: one bit for each step above ``least``."""
    for place in range(least, _UNARY_LIMIT):
        which, row, in_band = min(place, 2), min(place, 5), min(place, 3)
        model.seen[which] += 1
        pace = 250 + 1500 * 15000 // (15000 + model.seen[which])
        offset = model.offsets[row, kind, busy] + model.band_offsets[in_band]
        is_above = 1 if value > place else 0
        is_above, error = code_learning(
            coder, stream, model.weights[which], model.inputs, offset, pace, is_above
        )
        model.offsets[row, kind, busy] += error >> 4
        model.band_offsets[in_band] += error >> 6
        if not is_above:
            return place

    rest, bits = value - (_UNARY_LIMIT - 1), 0
    while bits < INDEX_BITS and code_bit(coder, stream, EVEN_ODDS, 1 if rest >> (bits + 1) else 0):
        bits += 1
    return _UNARY_LIMIT - 1 + (1 << bits) + code_plain_bits(coder, stream, bits, rest)
