"""The decision on how a table is laid out, from the evidence that the other modules gather.

It has three steps, each a list of rules of which the first that applies wins:

1. `_grid`: which way the signals run.
2. `_content_role`: what type of cells each column holds. `files.roles` then judges the numbers.
3. `_records`: whether the rows are one record, or several that follow each other.

Where two readings are plausible, it refuses and names the option for each.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from vpcli.files.column import MIN_VALUES_FOR_A_PATTERN, Column
from vpcli.files.forms import Rows
from vpcli.files.roles import AXIS, DATE, EMPTY, LABEL, SETTINGS, SIGNAL, TEXT, Roles, decide
from vpcli.files.selection import Selection
from vpcli.files.tables import grid as grids
from vpcli.files.tables.cells import Cells, Numbers, elapsed_time, is_blank, is_word
from vpcli.files.tables.grid import AxisRow, Grid, find_axis_row
from vpcli.files.tables.longest_run import Run, find_run, starts_with_column_numbers
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.warning import warn

_MOST_CHANNELS = 16  # a table with more columns than this, and few rows, has been turned
_SHORTEST_SPECTRUM = 32  # fewer numbers in a header may well be depths or concentrations


@dataclass(frozen=True)
class Reading:
    """How a table is read: the role of each column of the ``grid``, and each record's rows."""

    grid: Grid
    columns: list[Cells]
    found: Roles
    records: list[range]
    axis: Column | None  # where the samples lie


def read_table(rows: Rows, number: Numbers, selection: Selection) -> Reading:
    grid = _grid(rows, number, selection)
    columns = [
        Cells(cells, grid.headers[j], number, grid.name(j)) for j, cells in enumerate(grid.columns)
    ]
    roles = list(map(_content_role, columns, [None, *columns]))
    records = [range(len(columns[0].cells))]
    if grid.axis_row:
        roles = [AXIS, *map(_role_of_row, columns[1:])]
        roles[-1] = roles[-1] if SIGNAL in roles else SIGNAL  # a lone ramp is the signal
    elif not grid.transposed and selection.axis is None:
        records = _records(grid, columns, roles, selection) or records
    found = decide(columns, roles, selection, are_spectra=bool(grid.axis_row))
    axis = columns[roles.index(AXIS)] if AXIS in roles else _axis(columns, found)
    return Reading(grid, columns, found, records, axis)


def _axis(columns: list[Cells], found: Roles) -> Column | None:
    """The axis of a table of one record. Its dates take part in that choice as numbers."""
    numeric: list[Column] = list(columns)
    roles = list(found.roles)
    if dates := elapsed_time(columns):
        numeric[dates[0]], roles[dates[0]] = dates[1], DATE
    axis = replace(found, columns=numeric, roles=roles).axis
    return None if axis is None else numeric[axis]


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
    first = Cells(upright.columns[0], (), number)
    if width > max(_MOST_CHANNELS, 4 * height) and not (
        height >= MIN_VALUES_FOR_A_PATTERN and first.could_lead
    ):
        _say_guess(
            f"the table has {height} rows of {width} values, so each row is read as a signal"
        )
        return grids.in_rows(rows, run, number, with_neighbours=False)
    if places := grids.wrapped_rows(rows, upright, number):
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
        Cells([rows[i][j] for i in header.below], [str(rows[header.place][j] or "")], number)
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


# 2. What each column holds


def _content_role(column: Cells, left: Cells | None) -> str:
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
    return SETTINGS if 4 * column.filled.size <= len(column.cells) else SIGNAL


def _role_of_row(row: Cells) -> str:
    """The role of a row under a header of numbers. A second header may give another unit."""
    if row.holds_no_number:
        return EMPTY
    is_axis = row.is_ramp or (row.runs_one_way and row.is_named_as_key(first=True))
    return AXIS if is_axis else SIGNAL


# 3. One record, or several


def _records(
    grid: Grid, columns: list[Cells], roles: list[str], selection: Selection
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


def _is_key(column: Cells, starts: Array) -> bool:
    """Whether a column is a second axis, or numbers the rows of the whole table."""
    return column.is_ramp or np.array_equal(column.restarts, starts)
