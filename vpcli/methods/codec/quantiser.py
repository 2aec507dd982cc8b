"""Trellis-coded quantisation of one tile: the integers of least squared error plus weighted bits.

The trellis gets nearly the error of the full step for the bits of twice the step. The bits are
estimated from how often the index was 0, 1 or more among coefficients with similar neighbours.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from vpcli.methods.codec import touch_up
from vpcli.methods.codec.decode import NUDGE_UNIT, SIZE_CLASSES, PartSettings, synthesised
from vpcli.methods.codec.entropy import NEXT_STATE, encode_planes
from vpcli.methods.codec.transform import Levels, Transform
from vpcli.methods.compiled import inline, kernel
from vpcli.support.arrays import Array
from vpcli.support.threads import thread_map

_STATES = len(NEXT_STATE)
# The two moves that lead into each state, each as 2 * its forerunner + the parity.
_MOVES_INTO = np.argsort(NEXT_STATE.ravel(), kind="stable").reshape(_STATES, 2)
_BIT_PRICE = 0.22  # the squared error, in steps, that one bit is worth
_SIGN_BITS = 1.4  # more than a sign costs, since a coefficient also makes its neighbours dearer
_CONTEXTS = 24
_THIRDS_OF_OCTAVES = np.minimum(3 * np.log2(1 + np.arange(2048) / 8), _CONTEXTS - 1).astype(int)
_TRELLIS_LENGTH = 1024  # coefficients along which the search runs before it settles on a path
_PRUNING_MARGIN = 1.5  # a path that costs so much more than that of zeros is given up
_SMALLEST_FILTERED = 2**12  # pixels; in fewer, the filter's weights cost more than they gain


class QuantisedPart:
    """One tile's wavelet coefficients, quantised with a step for each channel, and coded lazily."""

    def __init__(
        self,
        channels: Array,
        transform: Transform,
        steps: Array,
        coefficients: list[Levels] | None = None,
    ) -> None:
        """Transform the ``channels`` of a tile, and quantise each with its entry of ``steps``.

        To skip the transform, pass the ``coefficients`` of the same tile at other steps.
        """
        self.channels, self.transform, self.channel_steps = channels, transform, steps
        self.planes = transform.to_planes(channels)
        self.steps = np.repeat(steps, len(self.planes) // len(channels))
        self.coefficients = coefficients or list(thread_map(transform.analyse, self.planes))
        self.multiples = list(thread_map(self._quantise, range(len(self.planes))))
        # Not cached properties: before Python 3.12, those share one lock among all threads.
        self._stream: bytes | None = None
        self._fit: tuple[PartSettings, list[Array]] | None = None

    def _quantise(self, plane: int) -> Levels:
        counts, step, is_signal = new_counts(), self.steps[plane], self.planes.ndim == 2
        return [
            quantise_level(x / step, counts, is_signal=is_signal) for x in self.coefficients[plane]
        ]

    @property
    def stream(self) -> bytes:
        if self._stream is None:
            count, *shape = self.planes.shape
            shapes = self.transform.level_shapes(tuple(shape))
            self._stream = encode_planes(self.multiples, shapes, count)
        return self._stream

    @property
    def size(self) -> int:
        """The length of `to_bytes`, computed without the cost of fitting the deringing filters."""
        unfiltered = PartSettings(self.transform, np.zeros(SIZE_CLASSES, np.int8), filters=[])
        weights = sum(map(touch_up.weight_count, self._filtered_planes))
        return len(unfiltered.to_bytes()) + weights + len(self.stream)

    def to_bytes(self) -> bytes:
        return self._fitted[0].to_bytes() + self.stream

    def decoded(self) -> Array:
        """Return the tile exactly as a decoder reconstructs it, in units of the quantiser step."""
        settings, planes = self._fitted
        filtered = touch_up.apply(planes, settings.filters)
        return self.transform.to_channels(filtered, self.channels.shape[1:])

    def cost(self) -> float:
        """Return the rate-distortion cost: squared error in quantiser steps, plus weighted bits."""
        error = sum(np.square(wanted - found).sum() for wanted, found in self._pairs())
        return float(error + 1.4 * _BIT_PRICE * 8 * len(self.stream))

    def _pairs(self) -> Iterator[tuple[Array, Array]]:
        """Yield each level's coefficients in quantiser steps, with their quantised values."""
        for step, *plane in zip(self.steps, self.coefficients, self.multiples, strict=True):
            for coefficients, multiples in zip(*plane, strict=True):
                yield coefficients / step, multiples

    @property
    def _filtered_planes(self) -> range:
        is_image = self.channels.ndim == 3
        return range(len(self.planes) * (is_image and self.planes[0].size >= _SMALLEST_FILTERED))

    @property
    def _fitted(self) -> tuple[PartSettings, list[Array]]:
        """The fitted decoder settings, and the reconstructed planes before they are filtered."""
        if self._fit:
            return self._fit
        settings = PartSettings(self.transform, self._nudges(), filters=[])
        planes = synthesised(self.multiples, settings, self.planes.shape[1:])

        def fit(index: int) -> Array:
            return touch_up.fit(planes, index, self.planes[index] / self.steps[index])

        self._fit = replace(settings, filters=list(thread_map(fit, self._filtered_planes))), planes
        return self._fit

    def _nudges(self) -> Array:
        """Return the mean of true minus quantised magnitude, for magnitudes 1, 2 and larger."""
        sums, counts = np.zeros((2, SIZE_CLASSES))
        for wanted, found in self._pairs():
            kept = np.flatnonzero(found)
            sizes = np.abs(found.take(kept))
            classes = np.minimum(sizes, SIZE_CLASSES) - 1
            sums += np.bincount(classes, np.abs(wanted.take(kept)) - sizes, SIZE_CLASSES)
            counts += np.bincount(classes, minlength=SIZE_CLASSES)
        nudges = np.rint(NUDGE_UNIT * sums / np.maximum(counts, 1))
        return np.clip(nudges, -127, 127).astype(np.int8)


def new_counts() -> Array:
    """Return prior counts of the quantiser indices 0, 1 and more, by context and state parity."""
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
    work = _Work(
        contexts=np.empty(_TRELLIS_LENGTH, np.int64),
        moves=np.empty((_TRELLIS_LENGTH, _STATES), np.int8),
        indices=np.empty((_TRELLIS_LENGTH, 4), np.int64),
        prices=np.empty_like(counts),
        branches=np.empty(4),
        costs=np.empty(_STATES),
        spare=np.empty(_STATES),
    )
    for index in active:
        guide = guides[index] if is_signal else _mean_of_neighbours(sizes[index])
        _search(bands[index].ravel(), guide.ravel(), counts, values[index].ravel(), work)
    return values


def _mean_of_neighbours(sizes: Array) -> Array:
    """Return the weighted mean of each entry's 5 x 5 neighbours, without the entry itself."""
    weights = np.array([1, 2, 3, 2, 1], np.float32)
    total = ndimage.correlate1d(ndimage.correlate1d(sizes, weights, 0), weights, 1)
    return np.maximum(total - 9 * sizes, 0) / 72


class _Work(NamedTuple):
    """The work arrays of the trellis search."""

    contexts: Array
    moves: Array  # into each state: 2 * its forerunner + the parity
    indices: Array  # the best, by the state's parity and by its own
    prices: Array
    branches: Array
    costs: Array
    spare: Array


@kernel
def _search(band: Array, guide: Array, counts: Array, values: Array, work: _Work) -> None:
    """Quantise one subband into ``values`` by Viterbi's algorithm, and update the ``counts``."""
    contexts, moves, indices, prices, branches, costs, spare = work
    state = 0
    for start in range(0, band.size, _TRELLIS_LENGTH):
        length = min(_TRELLIS_LENGTH, band.size - start)
        _update_prices(counts, prices)
        for other in range(_STATES):
            costs[other] = 0 if other == state else np.inf
        only_zeros = state == 0
        for n in range(length):
            size, expected = abs(band[start + n]), guide[start + n]
            contexts[n] = _THIRDS_OF_OCTAVES[np.int64(min(64 * expected, 2047))]
            if only_zeros and size < 1:
                moves[n, 0] = indices[n, 0] = 0
                continue
            _price_branches(size, expected, prices[contexts[n]], branches, indices[n])
            only_zeros = _extend_paths(costs, spare, branches, moves[n])

        state = 0
        for other in range(_STATES):
            state = other if costs[other] < costs[state] else state
        here = state
        for n in range(length - 1, -1, -1):
            move = moves[n, here]
            here, index = move >> 1, indices[n, move & 3]
            counts[contexts[n], here & 1, min(index, 2)] += 1
            if index:
                multiple = 2 * index - (here & 1)
                values[start + n] = multiple if band[start + n] > 0 else -multiple


@inline
def _update_prices(counts: Array, prices: Array) -> None:
    for context in range(_CONTEXTS):
        for odd in range(2):
            seen = counts[context, odd]
            total = seen[0] + seen[1] + seen[2]
            for index in range(3):
                bits = np.log2(total / seen[index]) + (_SIGN_BITS if index else 0)
                prices[context, odd, index] = _BIT_PRICE * bits


@inline
def _price_branches(
    size: float, expected: float, prices: Array, branches: Array, indices: Array
) -> None:
    """Compute the rate-distortion cost of the four trellis branches for one coefficient.

    A branch is the best even or odd index, from an even or an odd state. The costs go into
    ``branches``, and the indices into ``indices``.
    """
    slope = _BIT_PRICE * 2.4 / (expected + 1)  # the price of each index beyond 2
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


@inline
def _extend_paths(costs: Array, spare: Array, branches: Array, moves: Array) -> bool:
    """Take one step of Viterbi's algorithm. Return whether only the path to state 0 survives."""
    runner_up = np.inf
    for state in range(_STATES):
        first, second = _MOVES_INTO[state, 0], _MOVES_INTO[state, 1]
        by_first = costs[first >> 1] + branches[first & 3]
        by_second = costs[second >> 1] + branches[second & 3]
        spare[state] = min(by_first, by_second)
        moves[state] = first if by_first <= by_second else second
        if state:
            runner_up = min(runner_up, spare[state])
    only_zeros = runner_up > spare[0] + _PRUNING_MARGIN
    for state in range(_STATES):
        costs[state] = np.inf if only_zeros and state else spare[state]
    return only_zeros
