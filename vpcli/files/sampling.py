"""The sample rate that an axis gives, and warnings of uneven steps."""

import re
from collections.abc import Sequence

import numpy as np

from vpcli.files.column import Column, last_digit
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


def sample_rate(axis: Column, rows: Sequence[int]) -> float | None:
    """Samples a second, or per unit of an axis that names none. Warns of uneven steps.

    ``rows`` has the place in the file of each sample of the first record.
    """
    step, unit = (
        _even_step(axis.name, axis.values[: len(rows)], rows),
        seconds_in_unit(axis.headers),
    )
    return 1 / (step * (unit or 1)) if step and (unit or step != 1) else None  # else an index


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
            "one record; if they are several, separate them, or in a table choose one with `rows`"
        )
        return None
    tolerance = max(abs(typical) / 20, last_digit(times[is_known], abs(typical)))
    if typical and (abs(steps - typical) <= tolerance).all():
        return float(abs(steps.mean()))
    # Steps that change slowly, as on a logarithmic axis, only stretch the signal. That is harmless.
    sizes = np.minimum(abs(steps[1:]), abs(steps[:-1]))
    digit = _printed_digit(times[is_known][2:])
    is_sudden = abs(np.diff(steps)) > np.maximum(sizes / 8, 2.02 * digit * (digit < 0.6 * sizes))
    if is_sudden.any():
        warn(
            f"the steps in {name} are uneven, first after sample {is_sudden.argmax() + 2}, but the "
            "samples are treated as evenly spaced; if that matters, interpolate them onto even "
            "steps first"
        )
    return None


def _printed_digit(times: Array) -> Array:
    """One unit of each value's last digit, be it printed with fixed decimals or in fixed digits."""
    size = 10.0 ** np.floor(np.log10(np.maximum(abs(times), 1e-300)))
    digits = next(
        (d for d in range(13) if np.allclose(np.round(times / size, d), times / size, 0, 1e-13)), 13
    )
    return np.maximum(size * 10.0**-digits, last_digit(times, np.inf))
