"""The block of data in a grid of cells, from text or from a workbook, with its column names."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

import numpy as np

from vpcli.files.dataset import Rows, Selection
from vpcli.files.tables.cells import Numbers, filled_width, is_blank
from vpcli.files.tables.headers import find_headers
from vpcli.files.tables.longest_run import Run, find_run, live_places
from vpcli.support.checks import Refusal

_WRAPPED_WIDTHS = range(5, 17)  # how many values a program puts on a line before it wraps


@dataclass(frozen=True)
class Grid:
    """The data of a table, by column. Rows and columns are swapped if signals lie in rows."""

    columns: list[tuple[object, ...]]
    headers: list[list[str]]  # for each column, its name and then what else stands above it
    row_places: Sequence[int]
    column_places: Sequence[int]
    transposed: bool = False
    wrapped: bool = False  # there is one column, and its cells run along the rows of the file

    def place(self, row: int, column: int) -> tuple[int, int]:
        """Where a cell is in the file, counted from 0."""
        if self.wrapped:
            row, column = divmod(row, len(self.column_places))
        place = self.row_places[row], self.column_places[column]
        return (place[1], place[0]) if self.transposed else place

    def name(self, column: int) -> str:
        """A column's header, or else its number."""
        if self.wrapped:
            return "all columns"
        fallback = f"{'row' if self.transposed else 'column'} {self.column_places[column] + 1}"
        return next(iter(self.headers[column]), "") or fallback

    def where(self, row: int, column: int) -> str:
        """A cell's place in the file, in words."""
        i, j = self.place(row, column)
        header = next(iter(self.headers[column]), "")
        return f"row {i + 1}, column {j + 1}" + (f" ({header})" if header else "")

    @property
    def lines(self) -> tuple[int, int]:
        """The first and the last row of the data in the file, counted from 1."""
        places = self.column_places if self.transposed else self.row_places
        return places[0] + 1, places[-1] + 1


def find_grid(rows: Rows, number: Numbers, selection: Selection) -> Grid:
    """The block of data. Signals lie in rows if the user says so, or in one or two long rows."""
    axis = selection.axis
    if axis not in (None, 0, 1, -1, -2):
        raise Refusal(f"a table has no axis {axis}; use 0 for signals in columns, or 1 for rows")
    run = find_run(rows, number, selection.row_slice)
    places = run.places
    if not selection.rows and _is_numbered_header([rows[i] for i in places[:3]], number):
        places = places[1:]
    if selection.allows_gaps and all(len(rows[i]) == 1 for i in places):
        empty = (i for i in range(places[0], places[-1]) if all(map(is_blank, rows[i])))
        places = sorted([*places, *empty])  # in a lone column, an empty row is an empty cell
    grid = _upright_grid(rows, Run(places, run.measured))

    height, width = len(places), len(grid.columns)
    has_column_names = all(any(header) for header in grid.headers)
    looks_turned = height <= 2 < width and (width > 16 or not has_column_names)
    if axis in (1, -1) or (axis is None and looks_turned):
        return _turned(rows, run, number, with_neighbours=height <= 2 and not selection.rows)
    if axis is None and not selection.columns and not any(map(any, grid.headers)):
        return _unwrapped(rows, grid, number) or grid
    return grid


def _upright_grid(rows: Rows, run: Run) -> Grid:
    """The block of data, if signals lie in columns."""
    columns = list(zip_longest(*(rows[i] for i in run.places)))
    while all(map(is_blank, columns[-1])):
        columns.pop()
    headers = find_headers(rows[: run.places[0]], run.measured, width=len(columns))
    return Grid(columns, headers, row_places=run.places, column_places=range(len(columns)))


def _turned(rows: Rows, run: Run, number: Numbers, *, with_neighbours: bool) -> Grid:
    """The block of data, if signals lie in rows. A row of dates beside them has another shape."""
    places = run.places
    if with_neighbours:
        places = [i for i in live_places(rows) if filled_width(rows[i]) > len(run.measured) / 2 + 1]
        places = sorted({*places, *run.places})
    turned = list(zip_longest(*(rows[i] for i in places)))
    grid = _upright_grid(turned, find_run(turned, number))
    return replace(grid, column_places=places, transposed=True)


def _unwrapped(rows: Rows, grid: Grid, number: Numbers) -> Grid | None:
    """The one signal that runs on from row to row, if that is far smoother than the columns are."""
    width, places = len(grid.columns), list(grid.row_places)
    if width not in _WRAPPED_WIDTHS or len(places) < 4:
        return None
    following = rows[places[-1] + 1] if places[-1] + 1 < len(rows) else ()
    last = following[: filled_width(following)]
    if last and len(last) < width and all(number(cell) is not None for cell in last):
        places.append(places[-1] + 1)
    block = np.array(
        [number.column(cells[: min(len(places) - 1, 2000)])[0] for cells in grid.columns]
    ).T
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
    warnings.warn(
        f"the values seem to be wrapped, {width} to a row, so they are read as one signal; "
        "--axis 0 reads each column as a signal",
        stacklevel=2,
    )
    cells = chain.from_iterable(rows[i][: filled_width(rows[i])] for i in places)
    return Grid([tuple(cells)], [[]], places, range(width), wrapped=True)


def _is_numbered_header(first_rows: Rows, number: Numbers) -> bool:
    """Whether the first row is pandas' default header 0, 1, 2..., perhaps after an index."""
    head, *rest = first_rows
    labels = [str(cell) for cell in head[: filled_width(head)]]
    if len(rest) < 2 or len(labels) < 2:
        return False
    has_index = is_blank(head[0])
    names = labels[1:] if has_index else labels
    if names != [str(place) for place in range(len(names))]:
        return False
    if has_index:
        return True
    # Data can start with 0, 1, 2 too: if they are all whole, or if the 0 starts an even time axis.
    all_whole = all((number(cell) or 0) % 1 == 0 for row in rest for cell in row)
    second, third = (number(row[0]) or 0 for row in rest)
    starts_time_axis = second != 0 and math.isclose(third, 2 * second, rel_tol=0.01)
    return not all_whole and not starts_time_axis
