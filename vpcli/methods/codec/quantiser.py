"""Trellis-coded quantisation: the integers of least squared error plus weighted bits.

The bits are those of a simple stand-in for the real model: how often the index was 0, 1 or more
among coefficients whose neighbours were as large.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from vpcli.methods.codec.trellis import NEXT_STATE, STATES
from vpcli.methods.compiled import inline, kernel
from vpcli.support.arrays import Array

BIT_PRICE = 0.22  # the squared error, in steps, that one bit is worth
_SIGN_BITS = 1.4  # more than a sign costs, since a coefficient also makes its neighbours dearer
_CONTEXTS = 24
_TRELLIS_LENGTH = 1024  # coefficients along which the search runs before it settles on a path
_PRUNING_MARGIN = 1.5  # a path that costs so much more than that of zeros is given up


def new_counts() -> Array:
    """Initial counts of the indices 0, 1 and more, by context and by the state's parity."""
    mean = (2 ** (np.arange(_CONTEXTS) / 3) - 1) / 16 + 0.01
    more = np.stack([mean / (1 + mean), mean / (0.6 + mean)], axis=1)  # a geometric law
    return 16 * np.stack([1 - more, more * (1 - more), more * more], axis=2)


def quantise_level(bands: Array, counts: Array, *, is_signal: bool) -> Array:
    """Quantise the bands of one level to whole multiples of the step, and update ``counts``.

    ``bands`` has the shape (band, row, column) and is in units of the step, as the result is. A
    signal has one row.
    """
    values = np.zeros(bands.shape, np.int64)
    sizes = np.abs(bands, dtype=np.float32)
    active = np.flatnonzero(sizes.max(axis=(1, 2)) > 1)
    sizes *= np.where(sizes > 1.2, np.float32(1), np.float32(0.4))  # most small ones become zero
    if is_signal:  # its neighbours lie along time and in the bands beside it
        guides = _mean_of_neighbours(sizes[:, 0])
    room = _new_room(counts)
    for index in active:
        guide = guides[index] if is_signal else _mean_of_neighbours(sizes[index])
        _search(bands[index].ravel(), guide.ravel(), counts, values[index].ravel(), room)
    return values


def _mean_of_neighbours(sizes: Array) -> Array:
    """A weighted mean over 5 x 5 places, without the middle one."""
    weights = np.array([1, 2, 3, 2, 1], np.float32)
    total = ndimage.correlate1d(ndimage.correlate1d(sizes, weights, 0), weights, 1)
    return np.maximum(total - 9 * sizes, 0) / 72


class _Room(NamedTuple):
    """The work arrays of the trellis search."""

    contexts: Array
    moves: Array  # into each state: 2 * its forerunner + the parity
    indices: Array  # the best, by the state's parity and by its own
    prices: Array
    branches: Array
    costs: Array
    spare: Array


def _new_room(counts: Array) -> _Room:
    return _Room(
        contexts=np.empty(_TRELLIS_LENGTH, np.int64),
        moves=np.empty((_TRELLIS_LENGTH, STATES), np.int8),
        indices=np.empty((_TRELLIS_LENGTH, 4), np.int64),
        prices=np.empty_like(counts),
        branches=np.empty(4),
        costs=np.empty(STATES),
        spare=np.empty(STATES),
    )


@kernel
def _search(band: Array, guide: Array, counts: Array, values: Array, room: _Room) -> None:
    """Quantise one band into ``values`` by Viterbi's algorithm, a stretch at a time."""
    contexts, moves, indices, prices, branches, costs, spare = room
    state = 0
    for start in range(0, band.size, _TRELLIS_LENGTH):
        length = min(_TRELLIS_LENGTH, band.size - start)
        _update_prices(counts, prices)
        for other in range(STATES):
            costs[other] = 0 if other == state else np.inf
        only_zeros = state == 0
        for n in range(length):
            size, expected = abs(band[start + n]), guide[start + n]
            contexts[n] = _context(expected)
            if only_zeros and size < 1:
                moves[n, 0] = indices[n, 0] = 0
                continue
            _price_branches(size, expected, prices[contexts[n]], branches, indices[n])
            only_zeros = _extend_paths(costs, spare, branches, moves[n])

        state = 0
        for other in range(STATES):
            state = other if costs[other] < costs[state] else state
        here = state
        for n in range(length - 1, -1, -1):
            move = moves[n, here]
            here, index = move >> 1, indices[n, move & 3]
            counts[contexts[n], here & 1, min(index, 2)] += 1
            if index:
                multiple = 2 * index - (here & 1)
                values[start + n] = multiple if band[start + n] > 0 else -multiple


_THIRDS_OF_OCTAVES = np.minimum(3 * np.log2(1 + np.arange(2048) / 8), _CONTEXTS - 1).astype(int)


@inline
def _context(expected: float) -> int:
    return _THIRDS_OF_OCTAVES[np.int64(min(64 * expected, 2047))]


@inline
def _update_prices(counts: Array, prices: Array) -> None:
    for context in range(_CONTEXTS):
        for odd in range(2):
            seen = counts[context, odd]
            total = seen[0] + seen[1] + seen[2]
            for index in range(3):
                bits = np.log2(total / seen[index]) + (_SIGN_BITS if index else 0)
                prices[context, odd, index] = BIT_PRICE * bits


@inline
def _price_branches(
    size: float, expected: float, prices: Array, branches: Array, indices: Array
) -> None:
    """Compute the rate-distortion cost of the four trellis branches for one coefficient.

    A branch is the best even or odd index, from an even or an odd state. The costs go into
    ``branches``, and the indices into ``indices``.
    """
    slope = BIT_PRICE * 2.4 / (expected + 1)  # the price of each index beyond 2
    for odd in range(2):
        below = np.int64((size + odd) / 2)
        cost_of_zero = size * size + prices[odd, 0]
        for index in range(below, below + 2):
            cost = cost_of_zero
            if index:
                error = size - (2 * index - odd)
                cost = error * error + prices[odd, min(index, 2)] + slope * max(index - 2, 0)
            branch = 2 * odd + (index & 1)
            drops_to_zero = index == 2 and cost_of_zero < cost
            branches[branch] = cost_of_zero if drops_to_zero else cost
            indices[branch] = 0 if drops_to_zero else index


# The two moves that lead into each state, each as 2 * its forerunner + the parity.
_MOVES_INTO = np.argsort(NEXT_STATE.ravel(), kind="stable").reshape(STATES, 2)


@inline
def _extend_paths(costs: Array, spare: Array, branches: Array, moves: Array) -> bool:
    """One step of Viterbi's algorithm. Return whether all paths but that to state 0 were pruned."""
    runner_up = np.inf
    for state in range(STATES):
        first, second = _MOVES_INTO[state, 0], _MOVES_INTO[state, 1]
        by_first = costs[first >> 1] + branches[first & 3]
        by_second = costs[second >> 1] + branches[second & 3]
        spare[state] = min(by_first, by_second)
        moves[state] = first if by_first <= by_second else second
        if state:
            runner_up = min(runner_up, spare[state])
    only_zeros = runner_up > spare[0] + _PRUNING_MARGIN
    for state in range(STATES):
        costs[state] = np.inf if only_zeros and state else spare[state]
    return only_zeros
