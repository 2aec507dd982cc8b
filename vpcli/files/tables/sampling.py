"""A table's sample rate, from its time axis or its dates, and warnings of uneven steps."""

import re
from collections.abc import Sequence

import numpy as np

from vpcli.files.tables.columns import last_digit
from vpcli.files.tables.reading import AXIS, COUNTER, DATE, Reading
from vpcli.support.arrays import Array
from vpcli.support.warning import silenced, warn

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
    """The size of the steps, or None if they are uneven. A sudden change draws a warning."""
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
    if typical and (abs(steps - typical) <= tolerance).all():
        return float(abs(steps.mean()))
    # Steps that change slowly, as on a logarithmic axis, only stretch the signal. That is harmless.
    sizes = np.minimum(abs(steps[1:]), abs(steps[:-1]))
    digit = _printed_digit(times[is_known][2:])
    _warn_if_uneven(
        name,
        np.append(
            False, abs(np.diff(steps)) > np.maximum(sizes / 8, 2.02 * digit * (digit < 0.6 * sizes))
        ),
    )
    return None


def _printed_digit(times: Array) -> Array:
    """One unit of each value's last digit, be it printed with fixed decimals or in fixed digits."""
    size = 10.0 ** np.floor(np.log10(np.maximum(abs(times), 1e-300)))
    digits = next(
        (d for d in range(13) if np.allclose(np.round(times / size, d), times / size, 0, 1e-13)), 13
    )
    return np.maximum(size * 10.0**-digits, last_digit(times, np.inf))


def _check_dates(name: str, cells: Sequence[object]) -> None:
    """Warn of uneven dates, unless they are even with the day first or with the month first."""
    import pandas as pd

    texts = pd.Series([str(cell) for cell in cells])
    readings = []
    with silenced():  # pandas remarks on each format that it infers
        for dayfirst in (False, True):
            dates = pd.to_datetime(texts, errors="coerce", dayfirst=dayfirst, utc=True)
            if dates.notna().all():
                readings.append(dates.diff().dt.total_seconds().to_numpy()[1:])
    if readings and len(texts) > 2:
        steps = min(readings, key=np.ptp)
        typical = np.median(steps)
        _warn_if_uneven(name, abs(steps - typical) > abs(typical) / 8)  # months differ by a tenth


def _warn_if_uneven(name: str, is_uneven: Array) -> None:
    if is_uneven.any():
        warn(
            f"the steps in {name} are uneven, first after sample {is_uneven.argmax() + 1}, but the "
            "samples are treated as evenly spaced; if that matters, interpolate them onto even "
            "steps first"
        )
