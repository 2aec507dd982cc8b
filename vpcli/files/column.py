"""Tests on one column of numbers, which tell a time axis, a counter or a label from a signal."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vpcli.methods.measured import most_strays, without_markers
from vpcli.support.arrays import Array
from vpcli.support.warning import warn

MIN_VALUES_FOR_A_PATTERN = 8  # among fewer, a pattern of steps could be chance
_CALENDAR = r"year|month|day|hour|minute"
_TIME = r"time|date|datetime|timestamp|zeit|datum|temps|tempo|tiempo"
_INDEX = r"index|idx"
# These also name signals (T for temperature), so such a column must run one way.
_PERHAPS = (
    rf"{_TIME}|{_INDEX}|t|n|i|id|s|ms|secs?|seconds?|samples?|frame|step|epoch|unnamed|year|yr|m?jd"
)
_LONGEST_CYCLE = 60  # of a calendar counter that may skip, as days do over a weekend
_CALENDAR_CYCLES = (12, 24, 28, 29, 30, 31, 52, 53, 60, 365, 366)
# The share of an axis's steps that may go the wrong way, where detectors join.
_MAX_BACKWARD_SHARE = 0.01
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


class Column:
    """One column of a table: its ``values`` with NaN in the gaps, its header cells and its name."""

    def __init__(self, values: Array, headers: Sequence[str] = (), name: str = "") -> None:
        self.values, self.headers, self.name = values, headers, name

    @cached_property
    def known(self) -> Array:
        """The column's values without the missing ones, be they NaN or a marker such as -9999."""
        return without_markers(self.values)

    @cached_property
    def steps(self) -> Array:
        return np.diff(self.known)

    # What it is called

    def is_called(self, pattern: str) -> bool:
        """Whether a header of the column, in lower case and without its unit, matches a regex."""
        return any(re.fullmatch(pattern, name) for name in self._names)

    @property
    def is_called_time(self) -> bool:
        return self.is_called(rf"(.*[ _])?({_TIME})([ _].*)?|t|secs?|seconds")

    def is_named_as_key(self, *, first: bool) -> bool:
        """Whether the header names a time or an index. More names count in the ``first`` column."""
        if self.is_called(rf"{_CALENDAR}|{_TIME}|{_INDEX}" if first else _CALENDAR):
            return True
        words = re.findall(r"[a-z]+", " ".join(self._names[:1]))
        return self.runs_nearly_one_way and any(re.fullmatch(_PERHAPS, word) for word in words)

    @cached_property
    def _names(self) -> list[str]:
        return [re.sub(r"[(\[/].*", "", header).strip().lower() for header in self.headers]

    # How its values step

    @property
    def is_constant(self) -> bool:
        return not self.steps.any()

    @property
    def is_nearly_constant(self) -> bool:
        """Whether all of the column's values are equal, but for a few outliers."""
        strays = most_strays(self.known.size)
        if np.count_nonzero(self.steps) > 2 * strays:
            return False
        return bool(np.count_nonzero(self.known != np.median(self.known)) <= strays)

    @property
    def runs_one_way(self) -> bool:
        """Whether the column is monotonic and not constant."""
        return not self.is_constant and bool((self.steps >= 0).all() or (self.steps <= 0).all())

    @property
    def runs_nearly_one_way(self) -> bool:
        """Whether the column is monotonic but for at most one step, and not constant."""
        against = min(np.count_nonzero(self.steps > 0), np.count_nonzero(self.steps < 0))
        return not self.is_constant and bool(against <= min(1, most_strays(self.known.size)))

    @property
    def could_lead(self) -> bool:
        """Whether the column is regular or nearly monotonic, and so could be the table's axis."""
        if self.steps.size < 2 or self.is_constant:
            return False
        back_steps = min(np.mean(self.steps > 0), np.mean(self.steps < 0))
        is_sweep = self.moves and (back_steps <= _MAX_BACKWARD_SHARE or self.runs_nearly_one_way)
        # Scans of different ranges have different steps, of which nearly each is like the last.
        is_as_before = abs(np.diff(self.steps)) < abs(self.steps[1:]) / 1000
        are_scans = self.steps.size >= 4 * MIN_VALUES_FOR_A_PATTERN and np.mean(is_as_before) > 0.9
        return bool(self.runs_one_way or is_sweep or are_scans or self._are_even(self.steps))

    def _are_even(self, steps: Array) -> bool:
        """Whether over 90% of ``steps`` equal their median, within 15% or a printed digit."""
        if steps.size < 2 or not (typical := np.median(steps)):
            return False
        is_long = steps.size >= MIN_VALUES_FOR_A_PATTERN
        rounding = last_digit(self.known, abs(typical)) if is_long else 0
        tolerance = max(abs(typical) * (0.15 if is_long else 1e-6), rounding)  # as months vary
        return bool(np.mean(abs(steps - typical) <= tolerance) > 0.9)

    @property
    def is_ramp(self) -> bool:
        return self.runs_nearly_one_way and self._are_even(self.steps)

    @property
    def sweeps(self) -> bool:
        """Whether the column goes up and down in even steps, as in cyclic voltammetry."""
        turns = np.mean(np.sign(self.steps[1:]) != np.sign(self.steps[:-1]))
        return bool(turns < 0.02) and self._are_even(abs(self.steps))

    @property
    def moves(self) -> bool:
        """Whether the column changes at most of its samples."""
        return bool(2 * np.count_nonzero(self.steps) > self.steps.size)

    @property
    def steps_by_one(self) -> bool:
        return self.steps.size > 0 and bool(np.abs(self.steps).max() == 1)

    @property
    def moves_at_every_sample(self) -> bool:
        return self.steps.size > 0 and bool(np.mean(self.steps != 0) > 0.95)

    @property
    def numbers_the_rows(self) -> bool:
        return self.steps.size > 0 and bool((self.steps == 1).all()) and self.known[0] in (0, 1)

    @property
    def is_index(self) -> bool:
        return self.numbers_the_rows or self.is_called(rf"{_INDEX}|record|sample|frame|id|no?\.?")

    @property
    def counts(self) -> bool:
        """Whether the column is a counter: it rises, stays or restarts, as years or months do."""
        known, steps = self.known, self.steps
        if steps.size < MIN_VALUES_FOR_A_PATTERN or self.is_constant:
            return False
        rises, falls = steps[steps > 0], steps[steps < 0]
        if (falls > -np.ptp(known) / 2).any() or falls.size > steps.size / 2:
            return False
        is_whole = not (known % 1).any()
        if not rises.size:  # a record that spans one midnight, or one new year
            return falls.size == 1 and is_whole
        is_calendar = is_whole and known.min() >= 0 and known.max() <= _LONGEST_CYCLE
        counts_on = 0 < falls.size <= rises.size / 3
        return bool(_is_regular(rises) or self._is_clock or (is_calendar and counts_on))

    @property
    def follows_the_calendar(self) -> bool:
        """Whether the column is a cyclic part of a date, such as the month or the time of day."""
        is_whole = not (self.known % 1).any() and self.known.min() in (0, 1)
        has_its_cycle = is_whole and np.ptp(self.known) + 1 in _CALENDAR_CYCLES
        is_time_of_day = self._is_clock and self.known.max() in (*range(2300, 2401), 235959)
        return bool(self.is_called(_CALENDAR) or is_time_of_day or has_its_cycle)

    @property
    def _is_clock(self) -> bool:
        """Whether the column steps regularly when read as times of day, such as 0930."""
        known = self.known
        if (known % 1).any() or known.min() < 0 or (known % 100 >= 60).any():
            return False
        rises = np.diff(known // 10_000 * 3600 + known // 100 % 100 * 60 + known % 100)
        return bool((self.steps > 0).any()) and _is_regular(rises[self.steps > 0])

    @cached_property
    def restarts(self) -> Array:
        """The rows at which a column of repeated monotonic sweeps jumps back. Else it is empty."""
        fewest = MIN_VALUES_FOR_A_PATTERN
        if self.known.size != self.values.size or self.known.size < 2 * fewest:
            return np.zeros(0, int)
        steps = self.steps * np.sign(np.median(self.steps))
        is_jump = steps < -fewest / 2 * np.median(steps)
        is_undone = np.convolve(steps, [1, 1, 1], "same") > 0  # it is one stray value
        rows, others = np.flatnonzero(is_jump & ~is_undone) + 1, steps[~is_jump]
        sweeps = np.mean(others > 0) > 0.9 and np.mean(others < 0) <= _MAX_BACKWARD_SHARE
        return rows if sweeps and (np.diff([0, *rows]) >= fewest).all() else rows[:0]

    def restarts_at(self, breaks: Array) -> Array:
        """Return the row indices in ``breaks`` at which an axis-like column jumps or turns."""
        if self.known.size != self.values.size or self.runs_one_way or not self.could_lead:
            return breaks[:0]
        breaks = breaks[breaks >= 2]
        across, before = self.steps[breaks - 1], self.steps[breaks - 2]
        return breaks[
            (across * before <= 0) | (abs(across) > MIN_VALUES_FOR_A_PATTERN / 2 * abs(before))
        ]


def has_word(text: str, pattern: str) -> bool:
    """Whether a regex matches a whole word of ``text``, in any case. Only letters join words."""
    return bool(re.search(rf"(?i)(?<![a-z])({pattern})(?![a-z])", text))


def last_digit(times: Array, step: float) -> float:
    """Return the rounding unit of printed ``times``, such as 0.01, or 0 if it rivals ``step``."""
    unit = next((10.0**-d for d in range(13) if (np.round(times, d) == times).all()), 0.0)
    return 1.01 * unit if unit < 0.6 * step else 0


def _is_regular(steps: Array) -> bool:
    return bool(np.mean(np.isclose(steps, np.median(steps), rtol=1e-3)) >= 0.75)


# The sample rate of an axis


def sample_rate(axis: Column, rows: Sequence[int]) -> float | None:
    """Return samples a second, or per unit of the ``axis``. None for uneven steps or an index.

    Only the first ``len(rows)`` samples count. ``rows`` has their rows in the file, for a warning.
    """
    step = _even_step(axis.name, axis.values[: len(rows)], rows)
    unit = seconds_in_unit(axis.headers)
    return 1 / (step * (unit or 1)) if step and (unit or step != 1) else None


def seconds_in_unit(headers: Sequence[str]) -> float | None:
    """Return the seconds in the time unit that a header names: 0.001 for "Time (ms)", or None."""
    words = [word for header in headers for word in re.findall(r"[^\W\d_]+", header.lower())]
    if words == ["min"] or not words:
        return None
    units = (size for unit, size in _SECONDS.items() for word in words if re.fullmatch(unit, word))
    unit = next(units, None)
    counts = (float(found[1]) for found in map(_INTERVAL.fullmatch, headers) if found)
    return unit and unit * next(counts, 1)


def _even_step(name: str, times: Array, rows: Sequence[int]) -> float | None:
    """Return the spacing of ``times``, or None if it is uneven. Warn of a jump or a restart."""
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
    """Return one unit of each value's last printed digit, be it fixed-point or scientific."""
    size = 10.0 ** np.floor(np.log10(np.maximum(abs(times), 1e-300)))
    digits = next(
        (d for d in range(13) if np.allclose(np.round(times / size, d), times / size, 0, 1e-13)), 13
    )
    return np.maximum(size * 10.0**-digits, last_digit(times, np.inf))
