"""Find the header and the rows of data in a grid of cells, from text or from a workbook.

The later rows show which columns hold numbers and dates. The data start at the first row of that
pattern, and every row after it is data: nothing below is skipped but blank rows and comments.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from vpcli.files.dataset import Rows
from vpcli.files.tables.cells import Numbers, is_blank, is_comment, is_date, spread
from vpcli.support.checks import Refusal

_UNIT = re.compile(r"[(\[].*[)\]]|\S{0,4}|volts?|seconds?|sequence|\S+/\S+", re.IGNORECASE)
_BROKEN_NUMBER = re.compile(r"\(?[-+]?\d*[.,]\d\S*|#\S+!")


@dataclass(frozen=True)
class Grid:
    """The data of a table, by column. Rows and columns are swapped if signals lie in rows."""

    columns: list[tuple[object, ...]]
    headers: list[list[str]]  # for each column, its name and then what else stands above it
    row_places: Sequence[int]
    column_places: Sequence[int]
    transposed: bool = False

    def place(self, row: int, column: int) -> tuple[int, int]:
        """Where a cell is in the file, counted from 0."""
        place = self.row_places[row], self.column_places[column]
        return (place[1], place[0]) if self.transposed else place

    def name(self, column: int) -> str:
        """A column's header, or else its number."""
        fallback = f"{'row' if self.transposed else 'column'} {self.column_places[column] + 1}"
        return next(iter(self.headers[column]), "") or fallback


def find_grid(rows: Rows, number: Numbers, axis: int | None) -> Grid:
    """The block of data. Signals lie in rows if ``axis`` says so, or in one or two long rows."""
    if axis not in (None, 0, 1, -1, -2):
        raise Refusal(f"a table has no axis {axis}; use 0 for signals in columns, or 1 for rows")
    grid = _upright_grid(rows, number)
    height, width = len(grid.row_places), len(grid.columns)
    has_column_names = all(any(header) for header in grid.headers)
    looks_turned = height <= 2 < width and (width > 16 or not has_column_names)
    if axis not in (1, -1) and not (axis is None and looks_turned):
        return grid

    places = list(grid.row_places)
    if height <= 2:  # the upright reading may have taken a row of times for the header
        places = [i for i in _live(rows) if _count_numbers(rows[i], number) > width / 2] or places
    turned = _upright_grid(list(zip_longest(*(rows[i] for i in places))), number)
    return replace(turned, column_places=places, transposed=True)


def _upright_grid(rows: Rows, number: Numbers) -> Grid:
    """The block of data, if signals lie in columns."""
    live = _live(rows)
    live_rows = [rows[i] for i in live]
    pattern = _pattern(live_rows, number)
    places = live[_first_data_row(live_rows, pattern, number) :]

    columns = list(zip_longest(*(rows[i] for i in places)))
    while all(map(is_blank, columns[-1])):
        columns.pop()
    headers = _headers(rows[: places[0]], width=len(pattern))
    headers += [[] for _ in columns[len(headers) :]]
    return Grid(
        columns=columns,
        headers=headers[: len(columns)],
        row_places=places,
        column_places=range(len(columns)),
    )


def _pattern(rows: Rows, number: Numbers) -> list[str]:
    """The usual kind of cell in each column, judged on the later rows that hold a number."""
    later = spread(rows[len(rows) // 2 :], at_most=100)
    sample = [row for row in later if _count_numbers(row, number)]
    sample = sample or [row for row in rows if _count_numbers(row, number)][-100:]
    if not sample:
        raise Refusal(
            "it holds no column of numbers; check the separator and the decimal mark (--decimal)"
        )
    kinds = [[_kind(cell, number) for cell in column] for column in zip_longest(*sample)]
    pattern = [max(sorted(set(column)), key=column.count) for column in kinds]
    while len(pattern) > 1 and pattern[-1] == "blank":
        pattern.pop()
    return pattern


def _first_data_row(rows: Rows, pattern: list[str], number: Numbers) -> int:
    """The first row that fits the pattern, or a damaged row of data just above it."""

    def is_whole(row: Sequence[object]) -> bool:
        # An empty quoted cell is a missing value among the data, but an empty row above them.
        return row[0] != '""' and all(_fits(row, pattern, number))

    start = next((index for index, row in enumerate(rows) if is_whole(row)), 0)
    while start > 0:
        above = rows[start - 2] if start > 1 else ()
        if not _is_damaged(rows[start - 1], above, pattern, number):
            break
        start -= 1
    return start + 1 if _is_numbered_header(rows[start : start + 3], number) else start


def _live(rows: Rows) -> list[int]:
    """The places of the rows that are neither blank nor comments."""
    return [
        i for i, row in enumerate(rows) if not all(map(is_blank, row)) and not is_comment(row[0])
    ]


def _count_numbers(row: Sequence[object], number: Numbers) -> int:
    return sum(number(cell) is not None for cell in row)


def _kind(cell: object, number: Numbers) -> str:
    if number(cell) is not None:
        return "number"
    return "blank" if is_blank(cell) else "date" if is_date(cell) else "text"


def _width(row: Sequence[object]) -> int:
    """The length of a row without the blank cells at its end."""
    return max((j + 1 for j, cell in enumerate(row) if not is_blank(cell)), default=0)


def _fits(row: Sequence[object], pattern: list[str], number: Numbers) -> list[bool]:
    """For each column of numbers or dates, whether this row has one there."""
    cells = zip_longest(row, pattern)
    return [_kind(cell, number) == kind for cell, kind in cells if kind in ("number", "date")]


def _is_damaged(
    row: Sequence[object], above: Sequence[object], pattern: list[str], number: Numbers
) -> bool:
    """Whether a row just above the data is data with a bad value, not a title or a setting."""
    first, *rest = (cell for cell in row if not is_blank(cell))
    fits_partly = any(_fits(row, pattern, number))
    under_header = _width(above) == len(pattern) and all(_is_word(c) or is_blank(c) for c in above)
    if is_date(first) and not rest:
        return under_header and pattern[0] == "date"
    if len(pattern) == 1:
        if under_header and any(_BROKEN_NUMBER.search(str(cell)) for cell in row):
            return True
        return not rest and (fits_partly or bool(_BROKEN_NUMBER.fullmatch(str(first))))
    if not _is_word(first):
        return fits_partly
    return under_header and (fits_partly or (pattern[0] == "text" and not rest))


def _is_word(cell: object) -> bool:
    """Whether a cell is text that starts with a letter, and is no number such as NaN."""
    return isinstance(cell, str) and bool(re.match(r"\W*[^\W\d]", cell)) and Numbers()(cell) is None


def _is_numbered_header(first_rows: Rows, number: Numbers) -> bool:
    """Whether the first row is pandas' default header 0, 1, 2..., perhaps after an index."""
    head, *rest = first_rows
    labels = [str(cell) for cell in head[: _width(head)]]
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


def _headers(above: Rows, width: int) -> list[list[str]]:
    """From the last two rows above the data that span the table: a header, and perhaps units."""
    found = []
    for row in above:
        cells = ["" if is_blank(cell) else str(cell) for cell in row]
        if cells and is_comment(cells[0]):  # np.savetxt puts its header in a comment
            cells[0] = cells[0].lstrip("#%/! ")
            cells = cells if cells[0] else cells[1:]
            if _width(cells) != width:
                continue
        if _width(cells) >= width:
            found.append(cells[:width])
    found = found[-2:]
    if found and not all(map(_UNIT.fullmatch, found[-1])):
        found.reverse()
    return [list(texts) for texts in zip(*found, strict=True)]
