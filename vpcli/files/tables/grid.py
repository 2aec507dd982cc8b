"""The block of data in a table, as columns of cells, for each way in which signals can lie."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice, zip_longest

import numpy as np

from vpcli.files.column import MIN_VALUES_FOR_A_PATTERN
from vpcli.files.forms import Rows
from vpcli.files.tables.cells import Numbers, filled_width, is_blank, is_date, is_word, spread
from vpcli.files.tables.headers import find_headers
from vpcli.files.tables.longest_run import Run, find_run, is_summary, live_places
from vpcli.support.arrays import Array

_WRAPPED_WIDTHS = range(5, 17)  # how many values a program puts on a line before it wraps
_LABEL = re.compile(r"(\D*?)(-?\d+(?:[.,]\d+)?)(\D.*)?")  # as in X400.5 or 400 nm
_UNIT = re.compile(
    r"(?i)(x|w[lnv]|wave\w*|lambda|[nuµμ]m|1?/?cm.*|[kmg]?hz|k?ev|ppm|m/?z|[mnuµμ]?s|sec|min|deg)?"
)
_ROWS_COMPARED = 6  # of those below a header, to tell it from the first of them


@dataclass(frozen=True)
class AxisRow:
    """A header row of monotonic numbers, such as wavelengths, and the rows of data below it."""

    place: int
    stretch: range  # the columns that hold its numbers
    below: list[int]
    only_names: bool  # its numbers merely count the columns, as in 0, 1, 2 or ch1, ch2, ch3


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


# Signals in rows, under a header of numbers that run one way


def find_axis_row(rows: Rows, number: Numbers, chosen: slice | None) -> AxisRow | None:
    """The `AxisRow` whose header is the first row of numbers above or among the ``chosen`` rows."""
    is_wide = max(map(len, rows), default=0) >= MIN_VALUES_FOR_A_PATTERN
    data = live_places(rows, chosen or slice(None)) if is_wide else []
    for candidates in (data, live_places(rows)) if chosen and data else (data,):
        for place in candidates:
            if len(rows[place]) < MIN_VALUES_FOR_A_PATTERN:
                continue
            stretch, values, affix = _longest_sweep(rows[place], number)
            if len(stretch) >= MIN_VALUES_FOR_A_PATTERN and (
                found := _with_data(rows, number, place, stretch, data)
            ):
                if affix or not _resembles_data(values, [rows[i] for i in found], stretch, number):
                    counts = values[0] in (0, 1) and (np.diff(values) == 1).all()
                    return AxisRow(
                        place, stretch, found, bool(counts) or not _UNIT.fullmatch(affix)
                    )
                break
            if place >= data[0] + 100 or _is_mostly_numbers(rows[place], number):
                break
    return None


def _longest_sweep(row: Sequence[object], number: Numbers) -> tuple[range, Array, str]:
    """The longest monotonic run of numbers in a row: its cells, its values, and any units."""
    cells = [_labelled_number(cell, number) for cell in row]
    for j in range(2, len(cells) - 2):  # one bad cell must not cut the axis in two
        before, after = cells[j - 1], cells[j + 1]
        if not cells[j] and before and after and before[1] == after[1]:
            cells[j] = (before[0] + after[0]) / 2, before[1]
    best: tuple[range, Array, str] = range(0), np.zeros(0), ""
    end = 0
    for affix, group in groupby(cells, key=lambda cell: cell[1] if cell else None):
        values = np.array([cell[0] if cell else 0 for cell in group])
        start, end = end, end + len(values)
        if affix is None or len(values) < MIN_VALUES_FOR_A_PATTERN:
            continue
        first = _start_of_sweep(values)
        if len(values) - first > max(len(best[0]), len(values) / 2):
            best = range(start + first, end), values[first:], affix
    return best


def _start_of_sweep(values: Array) -> int:
    """The index from which values are monotonic to their end, which skips a corner cell."""
    steps = np.diff(values) * np.sign(np.median(np.diff(values)))
    is_wrong = ~(steps > 0)
    if np.mean(is_wrong[3:]) > 0.02:  # an axis may repeat a value, where detectors join
        return len(values)
    is_apart = is_wrong[:3] | (steps[:3] > 5 * steps[3:MIN_VALUES_FOR_A_PATTERN].max())
    return int(np.flatnonzero(is_apart).max(initial=-1)) + 1


def _labelled_number(cell: object, number: Numbers) -> tuple[float, str] | None:
    if (value := number(cell)) is not None:
        return (value, "") if np.isfinite(value) else None
    found = None if is_date(cell) else _LABEL.fullmatch(str(cell))
    if not found:
        return None
    words = (found[1] + (found[3] or "")).strip(" _.()[]")
    return float(found[2].replace(",", ".")), words


def _with_data(
    rows: Rows, number: Numbers, place: int, stretch: range, data: list[int]
) -> list[int]:
    """The rows below that have numbers under the header. Rows of labels or types have none."""

    def is_signal(row: Sequence[object]) -> bool:
        reaches = filled_width(row) > stretch[len(stretch) // 2]
        return reaches and _is_mostly_numbers(row[stretch.start : stretch.stop], number)

    below = [i for i in data if i > place]
    found = [i for i in below if is_signal(rows[i])]
    while len(found) > 1 and is_summary(rows, found[0], found[-1]):
        found.pop()
    return found if 2 * len(found) >= len(below) - MIN_VALUES_FOR_A_PATTERN else []


def _is_mostly_numbers(cells: Sequence[object], number: Numbers) -> bool:
    sample = [cell for cell in spread(cells, at_most=16) if not is_blank(cell)]
    return 2 * sum(number(cell) is not None for cell in sample) > len(sample)


def _resembles_data(values: Array, below: Rows, stretch: range, number: Numbers) -> bool:
    """Whether a row of numbers is so like the rows below it that it is data, and no header."""
    whole = (row[stretch.start : stretch.stop] for row in below if len(row) >= stretch.stop)
    block = np.array([number.column(cells)[0] for cells in islice(whole, _ROWS_COMPARED)])
    block = block[np.isfinite(block).all(axis=-1)] if block.size else block
    if len(block) < 2:
        return False
    apart = np.median(np.abs(np.diff(block, axis=0)))
    is_near = np.median(np.abs(block[0] - values)) <= 5 * apart
    mean = block.mean(axis=0)
    they_run_with_it = np.ptp(mean) and np.corrcoef(values, mean)[0, 1] > 0.8
    steps = np.abs(np.diff(values))
    steps_smoothly = np.mean(np.abs(np.diff(steps)) <= steps[1:] / 4) > 0.7
    return bool(is_near and (they_run_with_it or not steps_smoothly))
