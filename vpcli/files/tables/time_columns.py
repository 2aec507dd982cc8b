"""Recognise a table's time axis, dates and counters, and check their steps."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from vpcli.support.arrays import Array

_CALENDAR = r"year|month|day|hour|minute"
_TIME = r"time|date|datetime|timestamp|index|idx|zeit|datum|temps|tempo|tiempo"
# These also name signals (T for temperature), so such a column must run one way.
_PERHAPS = rf"{_TIME}|t|n|i|id|s|ms|secs?|seconds?|samples?|frame|step|epoch|unnamed|year|yr|m?jd"
_SECONDS = {
    "s|secs?|seconds?": 1,
    "ms|msec|milliseconds?": 1e-3,
    "[uµμ]s|[uµμ]sec|microseconds?": 1e-6,
    "ns": 1e-9,
    "ps": 1e-12,
    "min|minutes?": 60,
    "h|hours?": 3600,
}
_FEWEST = 8  # samples in which a pattern of steps could be chance
_LONGEST_CYCLE = 60  # of a calendar counter that may skip, as days do over a weekend


def is_named_time(headers: Sequence[str], values: Array, *, first: bool) -> bool:
    """Whether a column's header says that it is time. The ``first`` column needs less proof."""
    names = [re.sub(r"[(\[/].*", "", header).strip().lower() for header in headers]
    if any(re.fullmatch(rf"{_CALENDAR}|{_TIME}" if first else _CALENDAR, name) for name in names):
        return True
    words = re.findall(r"[a-z]+", " ".join(names[:1]))
    steps = np.diff(values[np.isfinite(values)])
    one_way = steps.any() and ((steps >= 0).all() or (steps <= 0).all())
    return bool(one_way) and any(re.fullmatch(_PERHAPS, word) for word in words)


def is_axis(values: Array, *, first: bool, before_signals: bool) -> bool:
    """Whether a column steps as an axis does. On the left, its steps may be less even."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if steps.size < 2 or not steps.any():
        return False
    typical = np.median(steps)
    if first:
        regular = typical != 0 and np.mean(abs(steps - typical) <= abs(typical) / 20) > 0.9
        return bool(regular or (steps >= 0).all() or (steps < 0).all())
    if not _uneven(steps, 1e-6 * abs(steps[0])).any() or _is_rounded_ramp(values, typical):
        return True
    is_decimal_year = 1000 < values[0] < 2200 and 0 < typical < 1
    # Months differ by a tenth, and by more once they are rounded.
    is_near_even = np.mean(
        abs(steps - typical) <= max(0.15 * typical, _last_digit(values, typical))
    )
    rises = steps.size >= _FEWEST and (steps > 0).all()
    return bool((before_signals or is_decimal_year) and rises and is_near_even > 0.9)


def is_counter(values: Array) -> bool:
    """Whether a column only waits, counts up, or starts again, as a year, a month or a day does."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if steps.size < _FEWEST or not steps.any():
        return False
    rises, falls = steps[steps > 0], steps[steps < 0]
    if (falls > -np.ptp(values) / 2).any() or falls.size > steps.size / 2:
        return False
    if not rises.size:  # a record that spans one midnight, or one new year
        return falls.size == 1 and not (values % 1).any()
    is_clock = not (values % 1).any() and values.min() >= 0 and (values % 100 < 60).all()
    clock_rises = np.diff(values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100)[
        steps > 0
    ]
    is_regular = _is_regular(rises) or (is_clock and _is_regular(clock_rises))  # 0930 or 093000
    is_calendar = values.min() >= 0 and values.max() <= _LONGEST_CYCLE and not (values % 1).any()
    counts_on = 0 < falls.size <= rises.size / 3
    return bool(is_regular or (is_calendar and counts_on))


def _is_regular(steps: Array) -> bool:
    return bool(np.mean(np.isclose(steps, np.median(steps), rtol=1e-3)) >= 0.75)


def seconds_in_unit(headers: Sequence[str]) -> float | None:
    """The length of the unit of time that a header names, as in "Time (ms)" or "t_s"."""
    words = [word for header in headers for word in re.findall(r"[^\W\d_]+", header.lower())]
    if words == ["min"] or not words:
        return None
    units = (size for unit, size in _SECONDS.items() for word in words if re.fullmatch(unit, word))
    return next(units, None)


def even_step(name: str, times: Array, rows: Sequence[int]) -> float | None:
    """The size of the steps, or None and a warning where they are uneven."""
    is_known = np.isfinite(times)
    steps = np.diff(times[is_known]) / np.diff(np.flatnonzero(is_known))
    if not steps.size:
        return None
    typical = float(np.median(steps))
    restarts = np.flatnonzero(steps * np.sign(typical) < -np.ptp(times[is_known]) / 2)
    if restarts.size and is_known.all():
        warnings.warn(
            f"{name} starts again in row {rows[restarts[0] + 1] + 1}, but all rows are treated as "
            "one record; if they are several, choose one with --rows",
            stacklevel=2,
        )
        return None
    tolerance = max(abs(typical) / 20, _last_digit(times[is_known], abs(typical)))
    if _warn_if_uneven(name, steps, tolerance) or not typical:
        return None
    return float(abs(steps.mean()))


def _is_rounded_ramp(values: Array, step: float) -> bool:
    """Whether the values are a straight line but for their last printed digit."""
    misses = np.abs(values - np.linspace(values[0], values[-1], values.size))
    return values.size > _FEWEST and bool(misses.max() <= _last_digit(values, abs(step)))


def _last_digit(times: Array, step: float) -> float:
    """Times that are printed with few digits step unevenly by one unit of the last."""
    unit = next((10.0**-d for d in range(13) if (np.round(times, d) == times).all()), 0.0)
    return 1.01 * unit if unit < 0.6 * step else 0


def check_dates(name: str, cells: Sequence[object]) -> None:
    """Warn of uneven dates, unless they are even with the day first or with the month first."""
    import pandas as pd

    texts = pd.Series([str(cell) for cell in cells])
    readings = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas remarks on each format that it infers
        for dayfirst in (False, True):
            dates = pd.to_datetime(texts, errors="coerce", dayfirst=dayfirst, utc=True)
            if dates.notna().all():
                readings.append(dates.diff().dt.total_seconds().to_numpy()[1:])
    if readings and len(texts) > 2:
        steps = min(readings, key=np.ptp)
        _warn_if_uneven(name, steps, abs(np.median(steps)) / 8)  # months differ by a tenth


def _uneven(steps: Array, tolerance: float) -> Array:
    return abs(steps - np.median(steps)) > tolerance


def _warn_if_uneven(name: str, steps: Array, tolerance: float) -> bool:
    uneven = _uneven(steps, tolerance)
    if uneven.any():
        warnings.warn(
            f"the time steps in {name} are uneven, first after sample {uneven.argmax() + 1}; the "
            "samples are treated as evenly spaced, so resample them if that matters",
            stacklevel=2,
        )
    return bool(uneven.any())
