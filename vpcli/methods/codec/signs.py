"""The model of a coefficient's sign, which edges and tones make fairly predictable."""

from typing import NamedTuple

import numpy as np

from vpcli.methods.codec.logistic import code_learning
from vpcli.methods.codec.magnitudes import Bands
from vpcli.methods.compiled import inline
from vpcli.support.arrays import Array

WEIGHT_SETS = 16  # of weights; bands whose patterns are alike share one
_NEIGHBOURS, _ANALOGIES = 22, 10
_FIRST_WEIGHTS = (
    *(20, 14, 2, 0, -3, -2, 3, 2, 0, 0),
    *(0, 0, 0, 0, 0, 0, -3, 2, 1, -2, 1, 0),
    *(5, 5, 3, 4, 4, 4, 5, 5, 20, 14),
)


class Signs(NamedTuple):
    """The adaptive state of the model that predicts the sign of each coefficient."""

    weights: Array
    seen: Array  # how many signs each set of weights has coded
    inputs: Array  # room to work in


def new_signs() -> Signs:
    return Signs(
        weights=np.array([_FIRST_WEIGHTS] * WEIGHT_SETS, np.int32) << 10,
        seen=np.zeros(WEIGHT_SETS, np.int64),
        inputs=np.zeros(len(_FIRST_WEIGHTS), np.int32),
    )


@inline
def _relative(value: int, scale: int) -> int:
    """A coefficient divided by the mean magnitude around the one that is being coded."""
    return min(max(min(max(value, -(2**30)), 2**30) * scale >> 20, -48), 48)


@inline
def _nearest(band: Array, y: int, x: int, scale: int) -> tuple[int, int, int, int]:
    """The values to the west, north, north-west and north-east of a place."""
    return (
        _relative(band[y, x - 1], scale),
        _relative(band[y - 1, x], scale),
        _relative(band[y - 1, x - 1], scale),
        _relative(band[y - 1, x + 1], scale),
    )


@inline
def _analogy(near: tuple[int, int, int, int], band: Array, y: int, x: int, scale: int) -> int:
    """Predict a sign from an earlier coefficient, weighted by how alike their neighbours are."""
    theirs = _nearest(band, y, x, scale)
    agreement = 2 * (near[0] * theirs[0] + near[1] * theirs[1])
    agreement += near[2] * theirs[2] + near[3] * theirs[3]
    return min(max(agreement * _relative(band[y, x], scale) >> 10, -64), 64)


@inline
def code_sign(
    coder: Array,
    stream: Array,
    model: Signs,
    which: int,
    bands: Bands,
    y: int,
    x: int,
    size: int,
    activity: int,
) -> int:
    """Code whether the coefficient at ``y, x`` is positive, with the set of weights ``which``."""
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
    for i in range(_NEIGHBOURS):
        model.inputs[i] = _relative(neighbours[i], scale) * confidence >> 5
    for i in range(_ANALOGIES):
        model.inputs[_NEIGHBOURS + i] = analogies[i] * confidence >> 5

    model.seen[which] += 1
    pace = 250 + 4000 * 1500 // (1500 + model.seen[which])
    is_positive = 1 if own[y, x] > 0 else 0
    return code_learning(coder, stream, model.weights[which], model.inputs, 0, pace, is_positive)[0]
