"""Tests that tell measurements from class labels, error bars, angles, gap markers and bounds.

They use the values alone, and so hold for every file format. A measurement has noise, so it does
not repeat one value exactly while its other values all differ. A column of errors is as large as
its neighbour's noise. One outlier changes the outcome of none of these tests.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product, repeat

import numpy as np

from vpcli.support.arrays import Array

_SAMPLE_SIZE = 4096  # values in which levels are counted


def most_strays(count: int) -> int:
    """How many outliers among ``count`` values a test tolerates, such as one for integers."""
    return 0 if count < 32 else 1 + count // 2000


# Classes

_MOST_CLASSES = 64


def whole_levels(known: Array) -> float:
    """The number of distinct values, outliers apart, if they are integers; otherwise infinity."""
    strays = most_strays(known.size)
    if np.count_nonzero(known != np.rint(known)) > strays:
        return math.inf
    counts = np.sort(np.unique(known, return_counts=True)[1])
    return int(np.count_nonzero(np.cumsum(counts) > strays))


def holds_classes(values: Array) -> bool:
    """Whether values look like class labels: integers in long runs along the last axis.

    The commonest value does not count, since sparse counts have long runs of zeros. A rounded
    measurement flickers between neighbouring levels. Where the values leap over levels instead, as
    codes do, an image may have shorter runs or more of them. Gaps are NaN.
    """
    rows = values.reshape(-1, values.shape[-1])
    rows = rows[:: len(rows) // 256 + 1]
    is_pair = np.isfinite(rows[:, 1:]) & np.isfinite(rows[:, :-1])
    before, after = rows[:, :-1][is_pair], rows[:, 1:][is_pair]
    changes = np.flatnonzero(before != after)
    if not 0 < changes.size <= after.size / 2:
        return False
    if not 2 <= (count := whole_levels(after := after.astype(float))) < math.inf:
        return False
    levels, counts = np.unique(after, return_counts=True)
    steps = np.abs(after - before)[changes] / np.diff(levels).min()
    if np.mean(steps == 1) > 0.9 and np.sum(np.diff(changes) == 1) > changes.size / 5:
        return False
    in_runs = np.mean((before == after)[after != levels[counts.argmax()]])
    are_few, are_codes = count <= _MOST_CLASSES, len(rows) > 1 and np.median(steps) > 2
    return bool((are_few or are_codes) and in_runs >= (0.5 if are_few and are_codes else 0.75))


# Errors

# The scatter of a signal over its stated errors. Real tables had 0.48 to 1.3, and one had 0.15.
_SCATTER_OVER_ERRORS, _WIDEST_SCATTER_OVER_ERRORS = (0.3, 3), (0.1, 10)
_ROUGHEST_ERRORS = 0.4  # their own scatter over the signal's; a second channel of counts has 1
_FEWEST_TESTED, _MOST_TESTED = 16, 50_000  # samples
_MEDIAN_OF_HALF_NORMAL = 0.6745


@dataclass(frozen=True)
class EvidenceOfErrors:
    """How well a column that may hold error bars predicts the size of a signal's noise."""

    log_ratio: float = -math.inf  # its log-likelihood, less that of a scatter of one size
    has_its_size: bool = False
    is_proportional: bool = False  # the scatter follows the column better than it does its root


def is_positive(known: Array) -> bool:
    """Whether at least half of the values are positive, and at most a few outliers negative."""
    are_few_negative = np.count_nonzero(known < 0) <= most_strays(known.size)
    return bool(are_few_negative and 2 * np.count_nonzero(known > 0) >= known.size)


def evidence_of_errors(errors: Array, signal: Array) -> EvidenceOfErrors:
    """The evidence that a positive column holds the standard deviations of a signal's noise.

    Such a column is smoother than the signal, and about as large as the signal's scatter. Where it
    varies, the scatter varies with it.
    """
    errors, signal = errors[:_MOST_TESTED], signal[:_MOST_TESTED]
    with np.errstate(invalid="ignore"):
        scatter, own_scatter, sizes = _scatter(signal), _scatter(errors), errors[1:-1]
        used = np.isfinite(scatter + own_scatter) & (sizes > 0)
    if used.sum() < _FEWEST_TESTED or not np.median(scatter[used]):
        return EvidenceOfErrors()
    scatter, own_scatter, sizes = scatter[used], own_scatter[used], sizes[used]
    ratio = float(np.median(scatter / sizes)) / _MEDIAN_OF_HALF_NORMAL
    roughness = float(np.median(own_scatter / sizes)) / _MEDIAN_OF_HALF_NORMAL
    low, high = _WIDEST_SCATTER_OVER_ERRORS
    if not low < ratio < high or roughness > _ROUGHEST_ERRORS * ratio:
        return EvidenceOfErrors()
    even, by_root, in_proportion = (_log_likelihood(scatter, sizes**power) for power in (0, 0.5, 1))
    low, high = _SCATTER_OVER_ERRORS
    return EvidenceOfErrors(in_proportion - even, low < ratio < high, in_proportion > by_root)


def _scatter(values: Array) -> Array:
    """The size of each second difference, scaled so that white noise keeps its deviation."""
    return np.abs(np.diff(values.astype(float), 2)) / math.sqrt(6)


def _log_likelihood(scatter: Array, sizes: Array) -> float:
    """The log-likelihood of a signal's scatter, if its deviation is in proportion to the ``sizes``.

    It is under Student's t with four degrees of freedom, whose tails allow for peaks and steps. It
    is halved, since neighbouring second differences are correlated.
    """
    deviation = sizes * np.median(scatter / sizes) / _MEDIAN_OF_HALF_NORMAL
    return -float(np.sum(np.log(deviation) + 2.5 * np.log1p((scatter / deviation) ** 2 / 4))) / 2


# Angles

_ANGLE_TOLERANCE = 0.01  # of a turn


def period_of_wrapping(values: Array, declared: float | None = None) -> float | None:
    """The period, such as 360, if the values are angles that wrap around. Gaps are NaN.

    Angles fill one turn of 360 or 2 pi, and most large steps between them are almost a whole turn.
    If the file has ``declared`` them angles with this turn, one such step is enough.
    """
    sample = without_markers(values.flat[:: values.size // _SAMPLE_SIZE + 1])
    for turn, middle in [(declared, 0)] if declared else product((360, math.tau), (0.5, 0)):
        reach = 1 if declared else 0.5 + _ANGLE_TOLERANCE
        if np.count_nonzero(np.abs(sample / turn - middle) > reach) > most_strays(sample.size):
            continue
        turns = values / np.float32(turn)
        turns[np.abs(turns - middle) > reach] = np.nan
        if declared or np.fmax.reduce(turns, None) - np.fmin.reduce(turns, None) > 0.9:
            steps = [np.abs(np.diff(turns, axis=axis)) for axis in range(values.ndim)]
            wraps, large = (sum(np.sum(each > size) for each in steps) for size in (0.75, 0.25))
            return turn if wraps > (0 if declared else large / 2) else None
    return None


# Values that repeat

_USUAL_MARKER = re.compile(
    r"-?9{2,}(\.9+)?|-9\.9+|-?3276[78]|65535|-?214748364[78]|429496729[45]|-?[\d.]+e\+(19|[23]\d+)"
)
_MOST_MARKERS_A_SIDE = 3
_FEWEST_REPEATS = 3
_LEAP = 6  # times a signal's mean step; white noise takes such a step once in 600,000 times
_FEWEST_LEVELS = 16  # distinct values among the others; a mask or a map of classes has fewer


def markers_in(values: Array) -> list[np.generic]:
    """The extremes among finite ``values`` that look like markers of missing data.

    A marker repeats exactly, and lies further from all other values than those span. A customary
    one such as -9999 need not repeat, and may lie nearer.
    """
    lows, highs = (
        list(islice(_extremes(values, sign), _MOST_MARKERS_A_SIDE + 1)) for sign in (-1, 1)
    )
    for below, above in sorted(product(range(len(lows)), range(len(highs))), key=sum, reverse=True):
        low, high = float(lows[below]), float(highs[above])
        outside = [*lows[:below], *highs[:above]]
        distances = (max(low - float(each), float(each) - high) for each in outside)
        if outside and low <= high and all(map(_is_far, outside, distances, repeat(high - low))):
            inside = values[(values >= lows[below]) & (values <= highs[above])]
            levels = np.unique(inside[:: inside.size // _SAMPLE_SIZE + 1]).size
            if levels >= _FEWEST_LEVELS or (inside.size > 2 and all(map(_is_usual, outside))):
                return outside
    return []


def without_markers(values: Array) -> Array:
    """The finite values of a vector, less those that look like markers of missing data."""
    known = values[np.isfinite(values)]
    return known[~np.isin(known, markers_in(known))] if known.size else known


def leaps_to(marker: np.generic, signal: Array) -> bool:
    """Whether a signal's steps to and from ``marker`` are far larger than its other steps."""
    is_there = signal == marker
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(signal.astype(float)))
    leaps = steps[(is_there[1:] != is_there[:-1]) & np.isfinite(steps)]
    others = steps[~(is_there[1:] | is_there[:-1]) & np.isfinite(steps)]
    return bool(leaps.size and others.size and np.median(leaps) > _LEAP * others.mean() > 0)


def _extremes(values: Array, sign: int) -> Iterator[np.generic]:
    """Yield the largest or the smallest distinct values in turn, until one is no gap marker."""
    extreme, is_inside = (np.max, np.less) if sign > 0 else (np.min, np.greater)
    value = extreme(values)
    while True:
        yield value
        inside = is_inside(values, value)
        repeats = values.size - np.count_nonzero(inside)
        if not inside.any() or not (repeats >= _FEWEST_REPEATS or _is_usual(value)):
            return
        values = values[inside]
        value = extreme(values)


def _is_usual(value: np.generic) -> bool:
    return bool(_USUAL_MARKER.fullmatch(spelt(value)))


def _is_far(value: np.generic, distance: float, span: float) -> bool:
    """Whether a value at this ``distance`` from data of this ``span`` may mark missing data.

    Hardly any reading is exactly -99.99 by chance, but a count may well reach 999.
    """
    return distance > (span / 10 if _is_usual(value) and spelt(value).startswith("-9") else span)


def spelt(value: np.generic) -> str:
    """A number as short text, in the way that a user would type it."""
    return str(value).removesuffix(".0")


# Noise about a value within the bounds reaches a bound at most half of the time.
_MIN_SHARE_AT_A_BOUND = 0.55
_FEWEST_AT_A_BOUND = 16
# The share of the other values that the nearest one may have; counts have far more.
_MAX_SHARE_OF_NEAREST = 0.05
_UPPER_BOUNDS = (1, 100)  # the upper bounds of probabilities and of percentages
# So large a share of the values lies so near an end of 0 to 1.
_CROWDED_SHARE, _DISTANCE_FROM_END = 0.05, 0.01


def bounds_of(values: Array, gaps: Array | None = None) -> tuple[float, float] | None:
    """The (low, high) bounds of data that often stay at one, as rainfall does at 0; else None.

    The other bound may be infinite. Whole numbers repeat by nature, and show no bound. Nor does the
    highest value of an image, which is a clipped highlight.
    """
    known = values if gaps is None else values[~gaps]
    if values.dtype.kind != "f" or known.size < 2 * _FEWEST_AT_A_BOUND:
        return None
    low, high = float(known.min()), float(known.max())
    has_low = _rests_on(values, known, low)
    has_high = values.ndim == 1 and high in _UPPER_BOUNDS and _rests_on(values, known, high)
    bottom, top = _DISTANCE_FROM_END, 1 - _DISTANCE_FROM_END
    if values.ndim == 1 and 0 <= low < bottom and top < high <= 1:  # probabilities
        is_crowded = min(np.mean(known < bottom), np.mean(known > top)) > _CROWDED_SHARE
        if is_crowded and np.unique(known).size >= _FEWEST_LEVELS:
            return 0.0, 1.0
    if not (has_low or has_high) or not (known % 1).any():
        return None
    return low if has_low else -math.inf, high if has_high else math.inf


def _rests_on(values: Array, known: Array, bound: float) -> bool:
    is_there = values == bound
    count = np.count_nonzero(is_there)
    if count < _FEWEST_AT_A_BOUND or known.size - count < _FEWEST_AT_A_BOUND:
        return False
    stays = np.count_nonzero(is_there[..., 1:] & is_there[..., :-1])
    if stays < _MIN_SHARE_AT_A_BOUND * count:
        return False
    distances = np.abs(known[known != bound] - bound)
    nearest = np.count_nonzero(distances == distances.min())
    return bool(nearest <= max(2, _MAX_SHARE_OF_NEAREST * min(count, distances.size)))
