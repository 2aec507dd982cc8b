"""A table's sample rate, from its time axis or its dates, and warnings of uneven steps."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from vpcli.files.tables.columns import last_digit
from vpcli.files.tables.reading import AXIS, COUNTER, DATE, Reading
from vpcli.support.arrays import Array
from vpcli.support.warning import warn

_SECONDS = {
    "s|secs?|seconds?": 1,
    "ms|msec|milliseconds?": 1e-3,
    "[uµμ]s|[uµμ]sec|microseconds?": 1e-6,
    "ns": 1e-9,
    "ps": 1e-12,
    "min|minutes?": 60,
    "h|hours?": 3600,
}
_INTERVAL = re.compile(r"(\d*\.?\d+(?:e-?\d+)?) ?[^\W\d]+")  # as in PhysioNet's "0.004 sec"


def sample_rate(reading: Reading) -> float | None:
    """Samples a second, or per unit of an axis that names none. Warns of uneven steps."""
    grid, roles = reading.grid, reading.roles
    record = reading.records[0]
    if roles.count(DATE) == 1:
        j = roles.index(DATE)
        _check_dates(grid.name(j), grid.columns[j][record.start : record.stop])
    if COUNTER in roles and roles.count(AXIS) + roles.count(COUNTER) > 1:
        return None  # they are year, month, day and so on
    rate = None
    for j in (j for j, role in enumerate(roles) if role in (AXIS, COUNTER)):
        times = reading.columns[j].values[record]
        if roles[j] == COUNTER and np.median(np.diff(times)) == 0:
            continue
        step, unit = (
            _even_step(grid.name(j), times, grid.row_places),
            seconds_in_unit(grid.headers[j]),
        )
        if step and (unit or step != 1):  # steps of 1 are an index
            rate = 1 / (step * (unit or 1))
    return rate


def seconds_in_unit(headers: Sequence[str]) -> float | None:
    """The length of the unit of time that a header names, as in "Time (ms)" or "t_s"."""
    words = [word for header in headers for word in re.findall(r"[^\W\d_]+", header.lower())]
    if words == ["min"] or not words:
        return None
    units = (size for unit, size in _SECONDS.items() for word in words if re.fullmatch(unit, word))
    unit = next(units, None)
    counts = (float(found[1]) for found in map(_INTERVAL.fullmatch, headers) if found)
    return unit and unit * next(counts, 1)


def _even_step(name: str, times: Array, rows: Sequence[int]) -> float | None:
    """The size of the steps, or None and a warning where they are uneven."""
    is_known = np.isfinite(times)
    steps = np.diff(times[is_known]) / np.diff(np.flatnonzero(is_known))
    if not steps.size:
        return None
    typical = float(np.median(steps))
    restarts = np.flatnonzero(steps * np.sign(typical) < -np.ptp(times[is_known]) / 2)
    if restarts.size and is_known.all():
        warn(
            f"{name} starts again in row {rows[restarts[0] + 1] + 1}, but all rows are treated as "
            "one record; if they are several, choose one with `rows`"
        )
        return None
    tolerance = max(abs(typical) / 20, last_digit(times[is_known], abs(typical)))
    if _warn_if_uneven(name, steps, tolerance) or not typical:
        return None
    return float(abs(steps.mean()))


def _check_dates(name: str, cells: Sequence[object]) -> None:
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


def _warn_if_uneven(name: str, steps: Array, tolerance: float) -> bool:
    uneven = abs(steps - np.median(steps)) > tolerance
    if uneven.any():
        warn(
            f"the time steps in {name} are uneven, first after sample {uneven.argmax() + 1}; the "
            "samples are treated as evenly spaced, so resample them if that matters"
        )
    return bool(uneven.any())
