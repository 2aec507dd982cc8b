"""The block of data in a table, as columns of cells, for each way in which signals can lie."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

import numpy as np

from vpcli.files.forms import Rows
from vpcli.files.tables.axis_row import AxisRow
from vpcli.files.tables.cells import Numbers, filled_width, is_blank, is_word
from vpcli.files.tables.headers import find_headers
from vpcli.files.tables.longest_run import Run, find_run, live_places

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
    axis_row: AxisRow | None = None  # the header that is the first column here
    beside: tuple[str, ...] = ()  # the names of the file's columns that label the signals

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


def in_columns(rows: Rows, run: Run) -> Grid:
    """The block of data, if signals lie in columns."""
    columns = list(zip_longest(*(rows[i] for i in run.places)))
    while all(map(is_blank, columns[-1])):
        columns.pop()
    above = rows[run.places[0] - 1] if run.places[0] else ()
    if len(columns) == 1 and len(rows[run.places[0]]) > 1 and filled_width(above) == 2:
        columns.append(("",) * len(run.places))  # it has a name, and its values are missing
    headers = find_headers(rows[: run.places[0]], run.measured, width=len(columns))
    return Grid(columns, headers, row_places=run.places, column_places=range(len(columns)))


def in_rows(rows: Rows, run: Run, number: Numbers, *, with_neighbours: bool) -> Grid:
    """The block of data, if signals lie in rows. A row of dates beside them has another shape."""
    places = run.places
    if with_neighbours:
        places = [i for i in live_places(rows) if filled_width(rows[i]) > len(run.measured) / 2 + 1]
        places = sorted({*places, *run.places})
    turned = list(zip_longest(*(rows[i] for i in places)))
    grid = in_columns(turned, find_run(turned, number))
    return replace(grid, column_places=places, transposed=True)


def under_axis_row(rows: Rows, header: AxisRow) -> Grid:
    """The block of data, if each row under a header of numbers is a signal."""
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


def wrapped_rows(rows: Rows, grid: Grid, number: Numbers) -> list[int] | None:
    """The rows of a table that is one signal wrapped over several lines, if it is one.

    It counts as such if it is far smoother when read row by row than down its columns.
    """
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
    are_full = all(filled_width(rows[i]) == width for i in places[:-1])
    return places if runs_on and are_full else None


def wrapped(rows: Rows, places: Sequence[int]) -> Grid:
    """The block of data, if one signal runs on from row to row."""
    cells = chain.from_iterable(rows[i][: filled_width(rows[i])] for i in places)
    return Grid([tuple(cells)], [[]], places, range(filled_width(rows[places[0]])), wrapped=True)
