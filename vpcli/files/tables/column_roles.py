"""What each column of a table is: a signal, or something to carry through as it is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vpcli.files.tables import time_columns
from vpcli.files.tables.cells import Numbers, is_blank, is_date, is_word
from vpcli.files.tables.data_block import Grid
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal

SIGNAL, AXIS, COUNTER, DATE = "signal", "axis", "counter", "date"
TEXT, SETTINGS, EMPTY, NOT_CHOSEN = "text", "settings", "empty", "not chosen"
_NUMBER_WITH_MORE = re.compile(r"[-+(<>$€£]*\s*[.,]?\d")


@dataclass(frozen=True)
class Column:
    """A column's cells, as numbers. A cell that holds none is NaN."""

    values: Array
    is_number: Array  # true for a marker of a missing value too
    is_filled: Array

    @classmethod
    def of(cls, cells: Sequence[object], number: Numbers) -> "Column":
        values, is_number = number.column(cells)
        is_filled = is_number if is_number.all() else np.array([not is_blank(c) for c in cells])
        return cls(values, is_number, is_filled)


def find_roles(grid: Grid, columns: list[Column], wanted: Sequence[str]) -> list[str]:
    """Each column's role. If any are ``wanted``, those alone are signals."""
    roles = [_by_content(grid, columns, j) for j in range(len(columns))]
    named_times = _mark_times(grid, columns, roles)
    if not wanted:
        _check_carried(grid, columns, roles)
        return roles
    chosen = {j for name in wanted for j in _find(grid, name)}
    for j in chosen:
        if j in named_times or roles[j] == DATE:
            raise Refusal(f"{grid.name(j)} is the time or index; choose a signal with --column")
    return [
        SIGNAL if j in chosen else NOT_CHOSEN if role == SIGNAL else role
        for j, role in enumerate(roles)
    ]


def _by_content(grid: Grid, columns: list[Column], j: int) -> str:
    """The role that a column's cells give it. Any column of numbers is a signal for now."""
    column, cells = columns[j], grid.columns[j]
    filled = np.flatnonzero(column.is_filled)
    if not filled.size:
        return EMPTY
    if is_date(cells[filled[filled.size // 2]]):
        return DATE
    are_both_sparse = j and filled.size < len(cells) and not columns[j - 1].is_filled.all()
    if are_both_sparse and all(is_word(grid.columns[j - 1][i]) for i in filled):
        return SETTINGS  # each value has its label
    # A column with gaps or a few words in it is a signal with bad values, not a text column.
    if 2 * column.is_number.sum() < filled.size:
        return TEXT
    if np.isnan(column.values).all():
        return EMPTY
    return SIGNAL if 4 * filled.size > len(cells) else SETTINGS


def _mark_times(grid: Grid, columns: list[Column], roles: list[str]) -> list[int]:
    """Change the roles of axes and counters. Return the columns that are named as time."""
    numeric = [j for j, role in enumerate(roles) if role == SIGNAL]
    leading = next((j for j, role in enumerate(roles) if role in (SIGNAL, DATE)), 0)
    named = [
        j
        for j in numeric
        if time_columns.is_named_time(grid.headers[j], columns[j].values, first=j == leading)
    ]
    for j in sorted(numeric, key=lambda j: j not in named):
        values, before_signals = columns[j].values, SIGNAL not in roles[:j]
        if j not in named and roles.count(SIGNAL) == 1:  # a lone ramp is the signal
            break
        is_constant = np.nanmin(values) == np.nanmax(values)
        is_counter = time_columns.is_counter(values)
        if is_counter and not _steps_evenly(values):
            roles[j] = COUNTER
        elif is_constant and (j in named or (before_signals and not any(grid.headers[j]))):
            roles[j] = COUNTER  # such as the year of a short record
        elif (
            j in named
            or is_counter
            or time_columns.is_axis(values, first=j == leading, before_signals=before_signals)
        ):
            roles[j] = AXIS
    return named


def _steps_evenly(values: Array) -> bool:
    """Whether a counter moves on at nearly every sample, and so can serve as the time axis."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.mean(steps > 0) > 0.95)


def _check_carried(grid: Grid, columns: list[Column], roles: list[str]) -> None:
    """Refuse what would be carried through as text or as a setting, but looks like a mistake."""
    for j, role in enumerate(roles):
        filled = np.flatnonzero(columns[j].is_filled)
        if role == SETTINGS and j and roles[j - 1] == SIGNAL and not any(grid.headers[j]):
            raise Refusal(
                f"{grid.where(filled[0], j)} has a value where most rows have none; "
                "remove it, or choose the signals with --column"
            )
        cells = [str(cell) for cell in grid.columns[j]] if role == TEXT else []
        numberlike = [i for i, cell in enumerate(cells) if _NUMBER_WITH_MORE.match(cell)]
        is_label = SIGNAL not in roles[:j] and not any(re.search(r"\d[.,]\d", c) for c in cells)
        if len(numberlike) > len(cells) / 2 and not is_label:  # such as "1.5 V"
            i = next((i for i in numberlike if Numbers()(cells[i]) is None), numberlike[0])
            raise Refusal(
                f"{grid.where(i, j)} holds {cells[i]!r}, which is not a plain real number; "
                "mend that column, set --decimal, or choose the signals with --column"
            )


def _find(grid: Grid, wanted: str) -> list[int]:
    """By name, by number from 1, by name in any case and without its unit, or a list of these."""
    columns = range(len(grid.columns))

    def plain(name: str) -> str:
        return re.sub(r"[(\[].*", "", name).strip().casefold()

    for found in (
        [j for j in columns if wanted in grid.headers[j]],
        [j for j in columns if wanted == str(j + 1)],
        [j for j in columns if wanted.casefold() in map(plain, grid.headers[j])],
    ):
        if len(found) > 1:
            raise Refusal(f"several columns are called {wanted!r}; give --column a number")
        if found:
            return found
    if "," in wanted:
        return [j for part in wanted.split(",") for j in _find(grid, part.strip())]
    names = ", ".join(grid.name(j) for j in columns[:20])
    raise Refusal(
        f"there is no column {wanted!r}; give --column a number from 1, or one of {names}"
    )
