"""The decision on how a table is read, from the evidence that the other modules gather.

It has three steps, each a list of rules of which the first that applies wins:

1. `_grid`: which way the signals run.
2. `_content_role`, `_key_role` and `measured.unmeasured_columns`: what each column is.
3. `_records`: whether the rows are one record, or several that follow each other.

Where two readings are plausible, it refuses and names the option for each.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vpcli.files.forms import Rows
from vpcli.files.selection import Selection
from vpcli.files.tables import grid as grids
from vpcli.files.tables.axis_row import AxisRow, find_axis_row
from vpcli.files.tables.cells import Numbers, is_blank, is_word
from vpcli.files.tables.columns import MIN_VALUES_FOR_A_PATTERN, Column
from vpcli.files.tables.grid import Grid
from vpcli.files.tables.longest_run import Run, find_run, starts_with_column_numbers
from vpcli.files.tables.wrapping import wrapped_rows
from vpcli.methods.measured import CONSTANT, ERRORS, MONOTONIC, unmeasured_columns
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.warning import warn

SIGNAL, AXIS, COUNTER, DATE, LABEL = "signal", "axis", "counter", "date", "label"
TEXT, SETTINGS, EMPTY, NOT_CHOSEN = "text", "settings", "empty", "not chosen"

_MOST_CHANNELS = 16  # a table with more columns than this, and few rows, has been turned
_SHORTEST_SPECTRUM = 32  # fewer numbers in a header may well be depths or concentrations


@dataclass(frozen=True)
class Reading:
    """How a table is read: a role for each column of the ``grid``, and the rows of each record."""

    grid: Grid
    columns: list[Column]
    roles: list[str]
    records: list[range]
    errors_of: dict[int, int]  # for each column of errors, the column that they belong to

    @property
    def signals(self) -> list[int]:
        return [j for j, role in enumerate(self.roles) if role == SIGNAL]


def decide(rows: Rows, number: Numbers, selection: Selection) -> Reading:
    grid = _grid(rows, number, selection)
    columns = [Column(*each, number) for each in zip(grid.columns, grid.headers, strict=True)]
    roles = list(map(_content_role, columns, [None, *columns]))
    records = [range(len(columns[0].cells))]
    if not grid.transposed and selection.axis is None:
        records = _records(grid, columns, roles, selection) or records
    named_keys = _mark_keys(grid, columns, roles) if len(records) == 1 else []
    errors_of = _mark_unmeasured(grid, columns, roles)
    if selection.columns:
        roles = _as_chosen(grid, roles, selection.columns, named_keys)
    return Reading(
        grid, columns, roles, records, {j: k for j, k in errors_of.items() if roles[j] == ERRORS}
    )


# 1. Which way the signals run


def _grid(rows: Rows, number: Numbers, selection: Selection) -> Grid:
    if selection.axis not in (None, 0, 1, -1, -2):
        raise Refusal(
            f"a table has no axis {selection.axis}; use 0 for signals in columns, or 1 for rows"
        )
    said_rows, is_open = selection.axis in (1, -1), selection.axis is None
    header = find_axis_row(rows, number, selection.row_slice)
    if header and (said_rows or (is_open and _rows_are_signals(rows, header, number, selection))):
        return grids.under_axis_row(rows, header)

    run = _data_rows(rows, number, selection, header)
    upright = grids.in_columns(rows, run)
    height, width = len(run.places), len(upright.columns)
    are_named = all(any(names) for names in upright.headers)
    is_one_or_two_long_rows = height <= 2 < width and (width > _MOST_CHANNELS or not are_named)
    if said_rows or (is_open and is_one_or_two_long_rows):
        return grids.in_rows(rows, run, number, with_neighbours=height <= 2 and not selection.rows)
    if not is_open or selection.columns or any(map(any, upright.headers)):
        return upright

    # Nothing names the columns, so only the numbers can tell.
    first = Column(upright.columns[0], (), number)
    if width > max(_MOST_CHANNELS, 4 * height) and not (
        height >= MIN_VALUES_FOR_A_PATTERN and first.could_lead
    ):
        _say_guess(
            f"the table has {height} rows of {width} values, so each row is read as a signal"
        )
        return grids.in_rows(rows, run, number, with_neighbours=False)
    if places := wrapped_rows(rows, upright, number):
        _say_guess(
            f"the values seem to be wrapped, {width} to a row, so they are read as one signal"
        )
        return grids.wrapped(rows, places)
    return upright


def _rows_are_signals(rows: Rows, header: AxisRow, number: Numbers, selection: Selection) -> bool:
    """Whether a header of numbers is the signals' axis, so that each row below is a signal.

    The alternative is that a column to its left is the axis.
    """
    height, width = len(header.below), len(header.stretch)
    left = [
        Column([rows[i][j] for i in header.below], [str(rows[header.place][j] or "")], number)
        for j in range(header.stretch.start)
    ]
    if selection.columns:  # the user's names say which is meant
        return any(
            name in column.cells
            for name in selection.columns
            for column in left
            if column.holds_text
        )
    keys = [c for c in left if c.holds_dates or (c.could_lead and c.moves_at_every_sample)]
    axes = [column for column in keys if not column.numbers_the_rows]
    are_labelled = any(column.holds_text and not column.holds_dates for column in left)

    if width >= 2 * height and (width > _MOST_CHANNELS or not keys):
        return not (header.only_names and axes and height >= _SHORTEST_SPECTRUM)
    if header.only_names:
        return False
    if width < _SHORTEST_SPECTRUM:
        if keys or are_labelled or width >= height:
            return not keys
    elif not axes or len(left) > 1:  # an axis needs one column; more are labels or positions
        return True
    elif height >= 2 * width and not (axes[0].holds_dates or axes[0].is_called_time):
        return False
    raise Refusal(
        f"the numbers in row {header.place + 1} run one way, so each of the {height} rows below "
        f"could be a signal, or each of the {width} columns; say which with `axis=1` (rows) or "
        "`axis=0` (columns)"
    )


def _data_rows(rows: Rows, number: Numbers, selection: Selection, header: AxisRow | None) -> Run:
    """The rows of data if signals lie in columns, without a header that consists of numbers."""
    run = find_run(rows, number, selection.row_slice)
    places = run.places
    if not selection.rows and len(places) > 1:
        is_header = header and header.place == places[0] and not header.only_names
        if is_header or starts_with_column_numbers([rows[i] for i in places[:3]], number):
            places = places[1:]
    if selection.allows_gaps and all(len(rows[i]) == 1 for i in places):
        empty = (i for i in range(places[0], places[-1]) if all(map(is_blank, rows[i])))
        places = sorted([*places, *empty])  # in a lone column, an empty row is an empty cell
    return Run(places, run.measured)


def _say_guess(guess: str) -> None:
    warn(f"{guess}; `axis=0` reads each column as a signal")


# 2. What each column is


def _content_role(column: Column, left: Column | None) -> str:
    """A column's role by the type of its cells alone. Every numeric column starts as a signal."""
    if not column.filled.size:
        return EMPTY
    if column.holds_dates:
        return DATE
    are_both_sparse = left is not None and not (column.is_filled.all() or left.is_filled.all())
    if are_both_sparse and left and all(is_word(left.cells[i]) for i in column.filled.tolist()):
        return SETTINGS  # each value has its label
    if column.holds_text:
        return TEXT
    if column.holds_no_number:
        return EMPTY
    return SETTINGS if column.is_sparse else SIGNAL


def _mark_keys(grid: Grid, columns: list[Column], roles: list[str]) -> list[int]:
    """Mark axes and counters in the roles. Return the columns whose headers name them as such."""
    if grid.axis_row:
        roles[:] = [AXIS] + [_role_of_row(column) for column in columns[1:]]
        roles[-1] = roles[-1] if SIGNAL in roles else SIGNAL  # a lone ramp is the signal
        return [0]
    numeric = [j for j, role in enumerate(roles) if role == SIGNAL]
    varying = (
        j
        for j, role in enumerate(roles)
        if role == DATE or (role == SIGNAL and not columns[j].is_constant)
    )
    leading = next(varying, 0)
    # A named column without values may be the signal, and then a lone ramp is its axis.
    are_named = (any(grid.headers[j]) for j, role in enumerate(roles) if role == EMPTY)
    lacks_values = len(numeric) == 1 and DATE not in roles and any(are_named)
    named = [j for j in numeric if columns[j].is_named_as_key(first=j == leading)]
    for j in sorted(numeric, key=lambda j: j not in named):
        if (
            j not in named and roles.count(SIGNAL) == 1 and not lacks_values
        ):  # a lone ramp is the signal
            break
        roles[j] = _key_role(
            columns[j], is_named=j in named, leads=j == leading, precedes=SIGNAL not in roles[:j]
        )
    return named


def _key_role(column: Column, *, is_named: bool, leads: bool, precedes: bool) -> str:
    """The role of a numeric column: an axis, a counter or a signal.

    A column that ``precedes`` all signals is taken for an axis on weaker evidence.
    """
    if column.counts:
        is_flag = not (is_named or precedes) and np.unique(column.known).size == 2
        return SIGNAL if is_flag else AXIS if np.mean(column.steps > 0) > 0.95 else COUNTER
    if column.is_constant and is_named:
        return COUNTER  # such as the year of a short record
    if column.is_constant and precedes and not any(column.headers):
        return CONSTANT
    if is_named or (column.could_lead if leads else column.is_ramp or column.holds_decimal_years):
        return AXIS
    return AXIS if precedes and (column.rises_almost_evenly or column.restarts.size) else SIGNAL


def _mark_unmeasured(grid: Grid, columns: list[Column], roles: list[str]) -> dict[int, int]:
    """Mark the columns that are no measurements. Return the signal of each column of errors."""
    signals = [j for j, role in enumerate(roles) if role == SIGNAL]
    names = [" ".join(grid.headers[j]) for j in signals]
    found = unmeasured_columns([columns[j].values for j in signals], names)
    if grid.axis_row:  # each row is one sample's spectrum, and a blank one keeps its place
        found = {k: each for k, each in found.items() if each.kind == ERRORS}
    for k, each in found.items():
        roles[signals[k]] = each.kind
    if MONOTONIC in roles[: roles.index(SIGNAL) if signals else 0] and {
        AXIS,
        COUNTER,
        DATE,
    }.isdisjoint(roles):
        roles[roles.index(MONOTONIC)] = AXIS
    return {signals[k]: signals[each.of] for k, each in found.items() if each.of is not None}


def _role_of_row(row: Column) -> str:
    """The role of a row under a header of numbers. A second header may give another unit."""
    if row.holds_no_number:
        return EMPTY
    is_axis = (
        row.is_ramp
        or row.rises_almost_evenly
        or (row.runs_one_way and row.is_named_as_key(first=True))
    )
    return AXIS if is_axis else SIGNAL


def _as_chosen(grid: Grid, roles: list[str], wanted: Sequence[str], keys: list[int]) -> list[str]:
    """The roles if the ``wanted`` columns alone are signals."""
    chosen = {j for name in wanted for j in _find(grid, name)}
    for j in chosen:
        if j in keys or roles[j] == DATE:
            raise Refusal(f"{grid.name(j)} is the time or index; choose a signal with `column`")
    return [
        SIGNAL if j in chosen else NOT_CHOSEN if role == SIGNAL else role
        for j, role in enumerate(roles)
    ]


def _find(grid: Grid, wanted: str) -> list[int]:
    """The indices of the columns that the user's ``wanted`` text names.

    It may be a header, a number from 1, a header in another case or without its unit, or a list of
    these.
    """
    columns = range(len(grid.columns))

    def plain(name: str) -> str:
        return re.sub(r"[(\[].*", "", name).strip().casefold()

    for found in (
        [j for j in columns if wanted in grid.headers[j]],
        [j for j in columns if wanted == str(j + 1)],
        [j for j in columns if wanted.casefold() in map(plain, grid.headers[j])],
    ):
        if len(found) > 1:
            raise Refusal(f"several columns are called {wanted!r}; give `column` a number")
        if found:
            return found
    if "," in wanted:
        return [j for part in wanted.split(",") for j in _find(grid, part.strip())]
    names = ", ".join(grid.name(j) for j in columns[:20])
    raise Refusal(
        f"there is no column {wanted!r}; give `column` a number from 1, or one of {names}"
    )


# 3. One record, or several


def _records(
    grid: Grid, columns: list[Column], roles: list[str], selection: Selection
) -> list[range] | None:
    """The rows of each record, in a long table whose axis restarts. It updates the ``roles``."""
    numeric = [j for j, role in enumerate(roles) if role == SIGNAL]
    breaks = np.flatnonzero(np.diff(grid.row_places) > 1) + 1  # comments or empty rows
    at_breaks = {j: columns[j].restarts_at(breaks) for j in numeric[:-1] if breaks.size}
    axis = next(
        (j for j in numeric[:-1] if len(at_breaks.get(j, ())) or columns[j].restarts.size), None
    )
    if axis is None or columns[axis].follows_the_calendar:
        return None
    values, are_set_apart = columns[axis].values, len(at_breaks.get(axis, ())) > 0
    starts = at_breaks[axis] if are_set_apart else columns[axis].restarts
    others = [j for j, role in enumerate(roles) if j != axis and role != EMPTY]
    labels = [j for j in others if columns[j].labels_runs(starts)]
    keys = [j for j in numeric if j != axis and j not in labels and _is_key(columns[j], starts)]
    signals = [j for j in numeric if j not in (axis, *labels, *keys)]
    records = [range(*ends) for ends in pairwise([0, *starts, len(values)])]

    is_labelled = are_set_apart or any(len(set(columns[j].cells)) > 1 for j in labels)
    start_alike = np.ptp(values[[0, *starts]]) <= np.ptp(values) / 10
    runs_through = any(  # one clock for all the rows, so the other column is an angle or a phase
        roles[j] == DATE or (j in keys and columns[j].is_called_time and columns[j].runs_one_way)
        for j in others
        if j not in labels
    )
    if not signals or not (is_labelled or (start_alike and not runs_through)):
        return None
    are_equal = len(set(map(len, records))) == 1
    if min(map(len, records)) < MIN_VALUES_FOR_A_PATTERN or not (
        are_equal or selection.allows_declared_gaps
    ):
        return None  # short ones are filled up with gaps, which not every command can take
    for j in numeric:
        roles[j] = AXIS if j == axis else SIGNAL if j in signals else LABEL
    return records


def _is_key(column: Column, starts: Array) -> bool:
    """Whether a column is a second axis, or numbers the rows of the whole table."""
    return column.is_ramp or np.array_equal(column.restarts, starts)
