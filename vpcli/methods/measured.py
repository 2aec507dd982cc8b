"""Which values were measured, judged by the values alone and for every format alike.

A measurement has noise. So it does not run one way, and does not repeat one value exactly while its
other values all differ. A column of errors is as large as its neighbour's noise.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product, repeat

import numpy as np

from vpcli.support.arrays import Array

CONSTANT, MONOTONIC, FLAGS, ERRORS = "constant", "monotonic", "flags", "errors"
FEWEST_VALUES = 8  # noise runs one way over so many values once in 20,000 times


# Columns


@dataclass(frozen=True)
class NoMeasurement:
    """The kind of a column that is no measurement, and the column whose errors it states."""

    kind: str
    of: int | None = None  # for errors, the index of the column that they belong to


_NAME_OF_ERRORS = re.compile(
    r"(?i)(?<![a-z])(err(or)?s?|unc(ert\w*)?|std(ev|dev|err)?|stddev|s\.?[de]|sem|esd|deviation)(?![a-z])"
)
_NAME_OF_FLAGS = re.compile(r"(?i)(?<![a-z])(flags?|quality|q[ac]|status|mask)(?![a-z])")
_MOST_NAMED_FLAGS = 16
_MOST_COMPARED = 32  # columns; a wider table holds spectra or channels of one kind


def unmeasured_columns(
    columns: Sequence[Array], names: Sequence[str] = ()
) -> dict[int, NoMeasurement]:
    """The columns that are no measurements, by their index. Gaps are NaN.

    One column always remains as the signal. If none looks measured, that is the last one that
    varies, as in a table of a noiseless ramp against time.
    """
    names = names or [""] * len(columns)
    kinds = {j: _kind_by_itself(x, names[j]) for j, x in enumerate(columns)}
    found = {j: NoMeasurement(kind) for j, kind in kinds.items() if kind}
    if columns and len(found) == len(columns):  # then zeros and ones are sparse counts
        last = max(found, key=lambda j: (found[j].kind == FLAGS, found[j].kind != CONSTANT, j))
        found = {j: each for j, each in found.items() if j != last and each.kind != FLAGS}
    for j in range(len(columns)):
        signals = [k for k in range(j) if k not in found]
        for k in reversed(signals if len(columns) <= _MOST_COMPARED else signals[-1:]):
            is_next, is_named = k == signals[-1], bool(_NAME_OF_ERRORS.search(names[j]))
            is_named &= not _NAME_OF_ERRORS.search(names[k])
            if states_errors(columns[j], columns[k], is_next=is_next, is_named=is_named):
                found[j] = NoMeasurement(ERRORS, of=k)
                break
    return found


def _kind_by_itself(column: Array, name: str) -> str | None:
    known = column[np.isfinite(column)]
    if known.size < FEWEST_VALUES:
        return None
    steps = np.diff(known.astype(float))
    if not steps.any():
        return CONSTANT
    if (steps >= 0).all() or (steps <= 0).all():
        return MONOTONIC
    most = _MOST_NAMED_FLAGS if _NAME_OF_FLAGS.search(name) else 2
    if not (known % 1).any() and np.unique(known).size <= most:
        return FLAGS
    return None


# The scatter of a signal over its stated errors. Real tables had 0.48 to 1.3, and one had 0.15.
_SCATTER_OVER_ERRORS, _WIDEST_SCATTER_OVER_ERRORS = (0.3, 3), (0.1, 10)
_ROUGHEST_ERRORS = 0.4  # their own scatter over the signal's; a second channel of counts has 1
_CLEAR_LOG_RATIO, _NEUTRAL_LOG_RATIO = 10, -4  # log-likelihood ratios


def states_errors(errors: Array, signal: Array, *, is_next: bool, is_named: bool) -> bool:
    """Whether a column holds the standard deviations of a signal's noise.

    Such a column is positive, smoother than the signal, and about as large as the signal's scatter.
    Where it varies, the scatter varies with it. That is tested by likelihood, against a scatter of
    one size. A column that ``is_next`` to the signal needs no proof of that, only no objection.
    """
    with np.errstate(invalid="ignore"):
        if (errors < 0).any() or np.mean(errors > 0) < 0.5:
            return False
        if is_named and is_next:
            return True
        scatter, own_scatter, sizes = _scatter(signal), _scatter(errors), errors[1:-1]
        used = np.isfinite(scatter + own_scatter) & (sizes > 0)
    if used.sum() < 2 * FEWEST_VALUES or not np.median(scatter[used]):
        return False
    scatter, own_scatter, sizes = scatter[used], own_scatter[used], sizes[used]
    ratio = float(np.median(scatter / sizes)) / _MEDIAN_OF_HALF_NORMAL
    roughness = float(np.median(own_scatter / sizes)) / _MEDIAN_OF_HALF_NORMAL
    low, high = _WIDEST_SCATTER_OVER_ERRORS
    if not low < ratio < high or roughness > _ROUGHEST_ERRORS * ratio:
        return False
    level = float(np.median(scatter)) / _MEDIAN_OF_HALF_NORMAL
    evidence = _log_likelihood(scatter, ratio * sizes) - _log_likelihood(scatter, level)
    low, high = _SCATTER_OVER_ERRORS
    return evidence > (_NEUTRAL_LOG_RATIO if is_next and low < ratio < high else _CLEAR_LOG_RATIO)


_MEDIAN_OF_HALF_NORMAL = 0.6745


def _scatter(values: Array) -> Array:
    """The size of each second difference, scaled so that white noise keeps its deviation."""
    return np.abs(np.diff(values.astype(float), 2)) / math.sqrt(6)


def _log_likelihood(scatter: Array, deviation: Array | float) -> float:
    """The log-likelihood of a signal's scatter, if it has this deviation at each sample.

    Under Student's t with four degrees of freedom, whose tails allow for peaks and steps.

    It is halved, since neighbouring second differences are correlated.
    """
    return -float(np.sum(np.log(deviation) + 2.5 * np.log1p((scatter / deviation) ** 2 / 4))) / 2


# Angles

_ANGLE_TOLERANCE = 0.001  # of a turn


def period_of_wrapping(values: Array, declared: float | None = None) -> float | None:
    """A whole turn, if the values are angles that wrap around. Gaps are NaN.

    Angles fill one turn of 360 or 2 pi, and most large steps between them are almost a whole turn.
    If the file has ``declared`` them angles with this turn, one such step is enough.
    """
    low, high = (float(extreme.reduce(values, axis=None)) for extreme in (np.fmin, np.fmax))
    turns = [
        turn
        for turn, start in product((360, math.tau), (0, -0.5))
        if start - _ANGLE_TOLERANCE <= low / turn and high / turn <= start + 1 + _ANGLE_TOLERANCE
        if high - low > 0.9 * turn
    ]
    if not (turn := declared or next(iter(turns), None)):
        return None
    wraps = leaps = 0
    for axis in range(values.ndim):
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.abs(np.diff(values.astype(np.float32), axis=axis)) / turn
        wraps += int(np.sum(steps > 0.75))
        leaps += int(np.sum((steps > 0.25) & (steps <= 0.75)))
    return turn if wraps > (0 if declared else leaps) else None


# Values that repeat

_USUAL_MARKER = re.compile(
    r"-?9{2,}(\.9+)?|-9\.9+|-?3276[78]|65535|-?214748364[78]|429496729[45]|-?[\d.]+e\+(19|[23]\d+)"
)
_MOST_MARKERS_A_SIDE = 3
_FEWEST_REPEATS = 3
_LEAP = 6  # times a signal's mean step; white noise takes such a step once in 600,000 times
_FEWEST_LEVELS = 16  # distinct values among the others; a mask or a map of classes has fewer
_SAMPLE_SIZE = 4096  # values in which those are counted


def markers_in(values: Array) -> list[np.generic]:
    """The extreme values that mark something else than a measurement, among finite ``values``.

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


def leaps_to(marker: np.generic, signal: Array) -> bool:
    """Whether a signal reaches a value only by steps far larger than its others, as at a gap."""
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
    """Whether a value lies far enough from the others to be a marker of missing data.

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
    """The limits that a signal or a gray image cannot pass, if it rests on one, as rain does on 0.

    The other limit may be infinite. Whole numbers repeat by nature, and show no bound. Nor does the
    highest value of an image, which is a clipped highlight.
    """
    known = values if gaps is None else values[~gaps]
    if values.dtype.kind != "f" or known.size < 2 * _FEWEST_AT_A_BOUND:
        return None
    low, high = float(known.min()), float(known.max())
    has_low = _rests_on(values, known, low)
    has_high = values.ndim == 1 and high in _UPPER_BOUNDS and _rests_on(values, known, high)
    if (
        values.ndim == 1 and 0 <= low < _DISTANCE_FROM_END and 1 - _DISTANCE_FROM_END < high <= 1
    ):  # probabilities
        is_crowded = (
            min(np.mean(known < _DISTANCE_FROM_END), np.mean(known > 1 - _DISTANCE_FROM_END))
            > _CROWDED_SHARE
        )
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
