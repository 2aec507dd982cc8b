"""Decide how a table is laid out.

There are three steps, each a list of rules of which the first that applies wins:

1. `_grid`: whether the signals lie in columns or in rows.
2. `_content_role`: whether a column holds numbers, dates or text. `files.roles` judges the numbers.
3. `_records`: whether the rows are one recording, or several that follow each other.

Where two layouts are plausible, the table is refused with the option for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise, zip_longest

import numpy as np

from vpcli.files.column import MIN_VALUES_FOR_A_PATTERN, Column
from vpcli.files.metadata import Rows
from vpcli.files.roles import AXIS, DATE, EMPTY, LABEL, SETTINGS, SIGNAL, TEXT, Roles, decide
from vpcli.files.selection import Selection
from vpcli.files.tables.cells import Cells, Numbers, elapsed_time, filled_width, is_blank, is_word
from vpcli.files.tables.data_block import Block, filled_rows, find_block, starts_with_column_numbers
from vpcli.files.tables.headers import AxisRow, find_axis_row, find_headers
from vpcli.support.checks import Refusal
from vpcli.support.warning import warn

_MOST_CHANNELS = 16  # a table with more columns than this, and few rows, is transposed
_SHORTEST_SPECTRUM = 32  # fewer numbers in a header may well be depths or concentrations
_WRAPPED_WIDTHS = range(5, 17)  # how many values a program puts on a line before it wraps
_AS_COLUMNS = "`axis=0` reads each column as a signal"


@dataclass(frozen=True)
class Grid:
    """A table's block of data, as columns of cells. It is transposed if the signals lie in rows."""

    columns: list[tuple[object, ...]]
    headers: list[list[str]]  # for each column, its name and then what else stands above it
    row_places: Sequence[int]
    column_places: Sequence[int]
    transposed: bool = False
    wrapped: bool = False  # there is one column, and its cells run along the rows of the file
    axis_row: AxisRow | None = None  # the header that is the first column here
    beside: tuple[str, ...] = ()  # the names of the file's columns that label the signals

    def place(self, row: int, column: int) -> tuple[int, int]:
        """Return the row and column in the file, from 0, of a cell in the block of data."""
        if self.wrapped:
            row, column = divmod(row, len(self.column_places))
        place = self.row_places[row], self.column_places[column]
        return (place[1], place[0]) if self.transposed else place

    def name(self, column: int) -> str:
        """Return a column's header, or else a name such as "column 3"."""
        if self.wrapped:
            return "all columns"
        fallback = f"{'row' if self.transposed else 'column'} {self.column_places[column] + 1}"
        return next(iter(self.headers[column]), "") or fallback

    def where(self, row: int, column: int) -> str:
        """Describe a cell's position in the file for a message, as in "row 4, column 2 (volts)"."""
        i, j = self.place(row, column)
        header = next(iter(self.headers[column]), "")
        return f"row {i + 1}, column {j + 1}" + (f" ({header})" if header else "")


@dataclass(frozen=True)
class Reading:
    """A table's layout: its data, what each column holds, the rows of each recording, the axis."""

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
    """Return the column that gives the samples' positions, if any. Dates become elapsed time."""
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
        return _under_axis_row(rows, header)

    block = _data_rows(rows, number, selection, header)
    upright = _in_columns(rows, block)
    height, width = len(block.places), len(upright.columns)
    are_named = all(any(names) for names in upright.headers)
    is_one_or_two_long_rows = height <= 2 < width and (width > _MOST_CHANNELS or not are_named)
    if said_rows or (is_open and is_one_or_two_long_rows):
        return _in_rows(rows, block, number, with_neighbours=height <= 2 and not selection.rows)
    if not is_open or selection.columns or any(map(any, upright.headers)):
        return upright

    # Nothing names the columns, so only the numbers can tell.
    first = Cells(upright.columns[0], (), number)
    if width > max(_MOST_CHANNELS, 4 * height) and not (
        height >= MIN_VALUES_FOR_A_PATTERN and first.could_lead
    ):
        guess = f"the table has {height} rows of {width} values, so each row is read as a signal"
        warn(f"{guess}; {_AS_COLUMNS}")
        return _in_rows(rows, block, number, with_neighbours=False)
    if unwrapped := _unwrapped(rows, upright, number):
        guess = f"the values seem to be wrapped, {width} to a row, so they are read as one signal"
        warn(f"{guess}; {_AS_COLUMNS}")
        return unwrapped
    return upright


def _rows_are_signals(rows: Rows, header: AxisRow, number: Numbers, selection: Selection) -> bool:
    """Whether the numbers in a header row are the axis, so that each row below is a signal.

    The alternative is that a column on the left is the axis. A table that fits both is refused.
    """
    height, width = len(header.below), len(header.stretch)
    left = [
        Cells([rows[i][j] for i in header.below], [str(rows[header.place][j] or "")], number)
        for j in range(header.stretch.start)
    ]
    if selection.columns:  # the user's names say which is meant
        labels = {cell for column in left if column.holds_text for cell in column.cells}
        return not labels.isdisjoint(selection.columns)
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


def _data_rows(rows: Rows, number: Numbers, selection: Selection, header: AxisRow | None) -> Block:
    """Return a table's rows of data for signals in columns, without a header made of numbers."""
    block = find_block(rows, number, selection.row_slice)
    places = block.places
    if not selection.rows and len(places) > 1:
        is_header = header and header.place == places[0] and not header.only_names
        if is_header or starts_with_column_numbers([rows[i] for i in places[:3]], number):
            places = places[1:]
    if selection.allows_gaps and all(len(rows[i]) == 1 for i in places):
        empty = (i for i in range(places[0], places[-1]) if all(map(is_blank, rows[i])))
        places = sorted([*places, *empty])  # in a lone column, an empty row is an empty cell
    return Block(places, block.measured)


def _in_columns(rows: Rows, block: Block) -> Grid:
    """Return a table's block of data with its headers, taking each column for a signal."""
    columns = list(zip_longest(*(rows[i] for i in block.places)))
    while all(map(is_blank, columns[-1])):
        columns.pop()
    above = rows[block.places[0] - 1] if block.places[0] else ()
    if len(columns) == 1 and len(rows[block.places[0]]) > 1 and filled_width(above) == 2:
        columns.append(("",) * len(block.places))  # it has a name, and its values are missing
    headers = find_headers(rows[: block.places[0]], block.measured, width=len(columns))
    return Grid(columns, headers, row_places=block.places, column_places=range(len(columns)))


def _in_rows(rows: Rows, block: Block, number: Numbers, *, with_neighbours: bool) -> Grid:
    """Return a table's block of data transposed, so that each of its rows is a signal.

    ``with_neighbours`` also takes the file's other long rows, such as a row of dates.
    """
    places = block.places
    if with_neighbours:
        long = (i for i in filled_rows(rows) if filled_width(rows[i]) > len(block.measured) / 2 + 1)
        places = sorted({*long, *places})
    turned = list(zip_longest(*(rows[i] for i in places)))
    grid = _in_columns(turned, find_block(turned, number))
    return replace(grid, column_places=places, transposed=True)


def _under_axis_row(rows: Rows, header: AxisRow) -> Grid:
    """Return a table's data transposed, with the ``header`` row of numbers as the first column."""
    stretch, places = header.stretch, [header.place, *header.below]
    width = max(stretch.stop, *(filled_width(rows[i]) for i in places))
    lines = [(*rows[i], *[None] * (width - len(rows[i]))) for i in places]
    outside = [j for j in range(width) if j not in stretch and not is_blank(lines[1][j])]
    return Grid(
        columns=[line[stretch.start : stretch.stop] for line in lines],
        headers=[[str(line[j]) for j in outside if is_word(line[j])] for line in lines],
        row_places=stretch,
        column_places=places,
        transposed=True,
        axis_row=header,
        beside=tuple(str(lines[0][j] or f"column {j + 1}") for j in outside),
    )


def _unwrapped(rows: Rows, grid: Grid, number: Numbers) -> Grid | None:
    """Return a table's data as one column if they are one signal wrapped over lines, else None.

    They count as such if they are far smoother when read row by row than down the columns.
    """
    width, places = len(grid.columns), list(grid.row_places)
    if width not in _WRAPPED_WIDTHS or len(places) < 4:
        return None
    following = rows[places[-1] + 1] if places[-1] + 1 < len(rows) else ()
    last = following[: filled_width(following)]
    if last and len(last) < width and all(number(cell) is not None for cell in last):
        places.append(places[-1] + 1)
    height = min(len(places) - 1, 2000)
    block = np.array([number.column(cells[:height])[0] for cells in grid.columns]).T
    half = width // 2
    along, across, down, joints = (
        np.mean(np.abs(later - earlier))
        for later, earlier in (
            (block[:, 1:], block[:, :-1]),
            (block[:, half:], block[:, :-half]),
            (block[1:], block[:-1]),
            (block[1:, 0], block[:-1, -1]),
        )
    )
    if filled_width(rows[places[-1]]) < width:  # a short last row is strong evidence by itself
        runs_on = down > 0.8 * along and joints < 2.5 * along
    else:  # columns that measure one thing are as alike across half a row as side by side
        runs_on = min(down, across) > 1.3 * max(along, joints)
    if not runs_on or any(filled_width(rows[i]) != width for i in places[:-1]):
        return None
    cells = chain.from_iterable(rows[i][: filled_width(rows[i])] for i in places)
    return Grid([tuple(cells)], [[]], places, range(width), wrapped=True)


# 2. What each column holds


def _content_role(column: Cells, left: Cells | None) -> str:
    """Classify a column by its cells' types as empty, dates, settings, text or else a signal."""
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
    """Classify a row under a header of numbers as empty, a signal, or the axis in other units."""
    if row.holds_no_number:
        return EMPTY
    is_axis = row.is_ramp or (row.runs_one_way and row.is_named_as_key(first=True))
    return AXIS if is_axis else SIGNAL


# 3. One record, or several


def _records(
    grid: Grid, columns: list[Cells], roles: list[str], selection: Selection
) -> list[range] | None:
    """Return the rows of each recording if a table's axis restarts, and otherwise None.

    If there are several, ``roles`` is updated to mark the axis, the signals and the labels.
    """
    numeric = [j for j, role in enumerate(roles) if role == SIGNAL]
    breaks = np.flatnonzero(np.diff(grid.row_places) > 1) + 1  # comments or empty rows
    at_breaks = {j: columns[j].restarts_at(breaks) for j in numeric[:-1] if breaks.size}
    restarting = (j for j in numeric[:-1] if len(at_breaks.get(j, ())) or columns[j].restarts.size)
    axis = next(restarting, None)
    if axis is None or columns[axis].follows_the_calendar:
        return None
    values, are_set_apart = columns[axis].values, len(at_breaks.get(axis, ())) > 0
    starts = at_breaks[axis] if are_set_apart else columns[axis].restarts
    others = [j for j, role in enumerate(roles) if j != axis and role != EMPTY]
    labels = [j for j in others if columns[j].labels_blocks(starts)]
    rest = [j for j in numeric if j != axis and j not in labels]
    # Row numbers and a second axis are no signals.
    keys = [j for j in rest if columns[j].is_ramp or np.array_equal(columns[j].restarts, starts)]
    signals = [j for j in rest if j not in keys]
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
    # Shorter records are padded with gaps, which not every command can take.
    can_stack = len(set(map(len, records))) == 1 or selection.allows_declared_gaps
    if min(map(len, records)) < MIN_VALUES_FOR_A_PATTERN or not can_stack:
        return None
    for j in numeric:
        roles[j] = AXIS if j == axis else SIGNAL if j in signals else LABEL
    return records
