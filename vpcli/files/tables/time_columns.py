"""Recognise a table's time, date or index column, and check its steps."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from vpcli.support.arrays import Array

_CALENDAR = r"year|month|day|hour|minute"
_TIME = r"time|date|datetime|timestamp|index|idx|zeit|datum|temps|tempo|tiempo"
# These also name signals (T for temperature), so such a column must run one way.
_PERHAPS = rf"{_TIME}|t|n|i|id|s|ms|secs?|seconds?|samples?|frame|step|epoch|unnamed"


def is_named_time(headers: Sequence[str], values: Array, *, first: bool) -> bool:
    """Whether a column's header says that it is time. The ``first`` column needs less proof."""
    names = [re.sub(r"[(\[/].*", "", header).strip().lower() for header in headers]
    if any(re.fullmatch(rf"{_CALENDAR}|{_TIME}" if first else _CALENDAR, name) for name in names):
        return True
    words = re.findall(r"[a-z]+", " ".join(names[:1]))
    steps = np.diff(values[np.isfinite(values)])
    one_way = steps.any() and ((steps >= 0).all() or (steps <= 0).all())
    return bool(one_way) and any(re.fullmatch(_PERHAPS, word) for word in words)


def looks_like_time(values: Array, *, first: bool) -> bool:
    """Even steps anywhere; in the first column, also steps that nearly all go one way."""
    steps = np.diff(values[np.isfinite(values)])
    if steps.size < 2 or not steps.any():
        return False
    if not first:
        return not _uneven(steps, 1e-6 * abs(steps[0])).any()
    typical = np.median(steps)
    regular = typical != 0 and np.mean(abs(steps - typical) <= abs(typical) / 20) > 0.9
    return bool(regular or (steps >= 0).all() or (steps < 0).all())


def sample_rate(name: str, times: Array) -> float | None:
    """Samples per unit of time, or None and a warning where the steps are uneven."""
    times = times[np.isfinite(times)]
    steps = np.diff(times)
    if not steps.size:
        return None
    typical = abs(np.median(steps))
    # Times printed with few digits step unevenly by one unit of the last.
    unit = next((10.0**-d for d in range(13) if (np.round(times, d) == times).all()), 0.0)
    tolerance = max(typical / 20, 1.01 * unit if unit < 0.6 * typical else 0)
    if _warn_if_uneven(name, steps, tolerance) or not typical:
        return None
    return float(1 / abs(steps.mean()))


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
