"""The evidence in one column: what its cells hold, what it is called, and how its values step."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vpcli.files.tables.cells import Numbers, is_blank, is_date
from vpcli.support.arrays import Array

MIN_VALUES_FOR_A_PATTERN = 8  # values in which a pattern of steps could be chance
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


class Column:
    """A column's cells, and their ``values``. A cell that holds no number is NaN."""

    def __init__(self, cells: Sequence[object], headers: Sequence[str], number: Numbers) -> None:
        self.cells, self.headers = cells, headers
        self.values, self.is_number = number.column(cells)  # a marker of a gap is a number too
        self.is_filled = (
            self.is_number if self.is_number.all() else np.array([not is_blank(c) for c in cells])
        )
        self.filled = np.flatnonzero(self.is_filled)
        self.known = self.values[np.isfinite(self.values)]
        self.steps = np.diff(self.known)

    # What its cells hold

    @property
    def holds_dates(self) -> bool:
        return bool(self.filled.size) and is_date(self.cells[self.filled[self.filled.size // 2]])

    @property
    def holds_text(self) -> bool:
        """Whether most of the column's cells are no numbers."""
        return 2 * int(self.is_number.sum()) < self.filled.size

    @property
    def holds_no_number(self) -> bool:
        return bool(np.isnan(self.values).all())

    @property
    def is_sparse(self) -> bool:
        return 4 * self.filled.size <= len(self.cells)

    @property
    def is_constant(self) -> bool:
        return not self.steps.any()

    # What it is called

    def is_called(self, pattern: str) -> bool:
        """Whether one of the column's headers, without any unit, matches the pattern."""
        return any(re.fullmatch(pattern, name) for name in self._names)

    @property
    def is_called_time(self) -> bool:
        return self.is_called(_TIME)

    def is_named_as_key(self, *, first: bool) -> bool:
        """Whether the header names a time or an index.

        The ``first`` column is matched more loosely.
        """
        if self.is_called(rf"{_CALENDAR}|{_TIME}|{_INDEX}" if first else _CALENDAR):
            return True
        words = re.findall(r"[a-z]+", " ".join(self._names[:1]))
        return self.runs_one_way and any(re.fullmatch(_PERHAPS, word) for word in words)

    @cached_property
    def _names(self) -> list[str]:
        return [re.sub(r"[(\[/].*", "", header).strip().lower() for header in self.headers]

    # How its values step

    @property
    def runs_one_way(self) -> bool:
        """Whether the column is monotonic and not constant."""
        return not self.is_constant and bool((self.steps >= 0).all() or (self.steps <= 0).all())

    @property
    def could_lead(self) -> bool:
        """Whether the column is regular or nearly monotonic, and so could be the table's axis."""
        if self.steps.size < 2 or self.is_constant:
            return False
        typical = np.median(self.steps)
        is_regular = typical != 0 and np.mean(abs(self.steps - typical) <= abs(typical) / 20) > 0.9
        back_steps = min(np.mean(self.steps > 0), np.mean(self.steps < 0))
        nearly_one_way = typical and back_steps <= _MAX_BACKWARD_SHARE
        return bool(is_regular or self.runs_one_way or nearly_one_way or self._steps_in_stretches)

    @property
    def _steps_in_stretches(self) -> bool:
        """Whether nearly every step is the same as the last, as in scans of different ranges."""
        is_as_before = abs(np.diff(self.steps)) < abs(self.steps[1:]) / 1000
        return self.steps.size >= 4 * MIN_VALUES_FOR_A_PATTERN and bool(np.mean(is_as_before) > 0.9)

    @property
    def is_ramp(self) -> bool:
        """Whether the column's values lie on a straight line, to their last printed digit."""
        known, steps = self.known, self.steps
        if steps.size < 2 or self.is_constant:
            return False
        typical = np.median(steps)
        if (abs(steps - typical) <= 1e-6 * abs(steps[0])).all():
            return True
        misses = np.abs(known - np.linspace(known[0], known[-1], known.size))
        return known.size > MIN_VALUES_FOR_A_PATTERN and bool(
            misses.max() <= last_digit(known, abs(typical))
        )

    @property
    def rises_almost_evenly(self) -> bool:
        """Whether the column rises in steps that are equal to within about 15%.

        Months differ by a tenth, and by more once they are rounded.
        """
        if self.steps.size < MIN_VALUES_FOR_A_PATTERN or not (self.steps > 0).all():
            return False
        typical = np.median(self.steps)
        tolerance = max(0.15 * typical, last_digit(self.known, typical))
        return bool(np.mean(abs(self.steps - typical) <= tolerance) > 0.9)

    @property
    def holds_decimal_years(self) -> bool:
        return self.rises_almost_evenly and 1000 < self.known[0] < 2200 and self.steps.mean() < 1

    @property
    def moves_at_every_sample(self) -> bool:
        return self.steps.size > 0 and bool(np.mean(self.steps != 0) > 0.95)

    @property
    def numbers_the_rows(self) -> bool:
        return self.steps.size > 0 and bool((self.steps == 1).all()) and self.known[0] in (0, 1)

    @property
    def counts(self) -> bool:
        """Whether the column counts up, stays or starts again, as a year, a month or a day does."""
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
        """The rows at which the column jumps back, if it is monotonic between them."""
        none = np.zeros(0, int)
        if (
            self.known.size != self.values.size
            or self.steps.size < 2 * MIN_VALUES_FOR_A_PATTERN - 1
        ):
            return none
        steps = self.steps * np.sign(np.median(self.steps))
        is_jump = steps < -MIN_VALUES_FOR_A_PATTERN / 2 * np.median(steps)
        rows = np.flatnonzero(is_jump) + 1
        lengths = np.diff([0, *rows, self.values.size])
        sweeps = (
            np.mean(steps[~is_jump] > 0) > 0.9
            and np.mean(steps[~is_jump] < 0) <= _MAX_BACKWARD_SHARE
        )
        return (
            rows
            if sweeps
            and lengths[:-1].min(initial=MIN_VALUES_FOR_A_PATTERN) >= MIN_VALUES_FOR_A_PATTERN
            else none
        )

    def restarts_at(self, breaks: Array) -> Array:
        """Those of the file's ``breaks`` at which the column jumps, if it is otherwise an axis."""
        if self.known.size != self.values.size or self.runs_one_way or not self.could_lead:
            return breaks[:0]
        breaks = breaks[breaks >= 2]
        across, before = self.steps[breaks - 1], self.steps[breaks - 2]
        return breaks[
            (across * before <= 0) | (abs(across) > MIN_VALUES_FOR_A_PATTERN / 2 * abs(before))
        ]

    def labels_runs(self, starts: Array) -> bool:
        """Whether the column is constant within each block of rows. Blocks begin at ``starts``."""
        cells = self.values if self.known.size == len(self.cells) else np.array(self.cells, object)
        return bool(np.isin(np.flatnonzero(cells[1:] != cells[:-1]) + 1, starts).all())


def last_digit(times: Array, step: float) -> float:
    """The unit of the last printed digit of some times, by which their steps may differ."""
    unit = next((10.0**-d for d in range(13) if (np.round(times, d) == times).all()), 0.0)
    return 1.01 * unit if unit < 0.6 * step else 0


def _is_regular(steps: Array) -> bool:
    return bool(np.mean(np.isclose(steps, np.median(steps), rtol=1e-3)) >= 0.75)
