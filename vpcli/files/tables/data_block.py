"""Find the header and the rows of data in a grid of cells, from text or from a workbook.

The later rows show which columns hold numbers and dates. The data start at the first row of that
pattern, and every row after it is data: nothing below is skipped but blank rows and comments.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from vpcli.files.dataset import Refusal, Rows
from vpcli.files.tables.cells import Numbers, is_blank, is_comment, is_date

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
        fallback = f"{'row' if self.transposed else 'column'} {self.column_places[column] + 1}"
        return next(iter(self.headers[column]), "") or fallback


def find_grid(rows: Rows, number: Numbers, axis: int | None) -> Grid:
    if axis not in (None, 0, 1, -1, -2):
        raise Refusal(f"a table has no axis {axis}; use 0 for signals in columns, or 1 for rows")
    grid = _upright_grid(rows, number)
    height, width = len(grid.row_places), len(grid.columns)
    named = all(any(header) for header in grid.headers)
    if axis in (1, -1) or (axis is None and height <= 2 < width and (width > 16 or not named)):
        places = [i for i in _live(rows) if _count_numbers(rows[i], number) > width / 2]
        places = places if height <= 2 and places else list(grid.row_places)
        turned = _upright_grid(list(zip_longest(*(rows[i] for i in places))), number)
        return replace(turned, column_places=places, transposed=True)
    return grid


def _upright_grid(rows: Rows, number: Numbers) -> Grid:
    live = _live(rows)
    later = live[len(live) // 2 :]
    sample = [rows[i] for i in later[:: len(later) // 100 + 1] if _count_numbers(rows[i], number)]
    sample = sample or [rows[i] for i in live if _count_numbers(rows[i], number)][-100:]
    if not sample:
        raise Refusal(
            "it holds no column of numbers; check the separator and the decimal mark (--decimal)"
        )
    kinds = [[_kind(cell, number) for cell in column] for column in zip_longest(*sample)]
    pattern = [max(sorted(set(column)), key=column.count) for column in kinds]
    while len(pattern) > 1 and pattern[-1] == "blank":
        pattern.pop()

    # An empty quoted cell is a missing value among the data, but an empty row above them.
    whole = (
        k for k, i in enumerate(live) if rows[i][0] != '""' and all(_fits(rows[i], pattern, number))
    )
    start = next(whole, 0)
    while start and _is_damaged(
        rows[live[start - 1]], rows[live[start - 2]] if start > 1 else (), pattern, number
    ):
        start -= 1
    if _is_numbered_header([rows[i] for i in live[start : start + 3]], number):
        start += 1
    data = live[start:]
    columns = list(zip_longest(*(rows[i] for i in data)))
    while all(map(is_blank, columns[-1])):
        columns.pop()
    headers = _headers(rows[: data[0]], len(pattern))
    headers += [[] for _ in columns[len(headers) :]]
    return Grid(columns, headers[: len(columns)], data, range(len(columns)))


def _live(rows: Rows) -> list[int]:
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
    return isinstance(cell, str) and bool(re.match(r"\W*[^\W\d]", cell)) and Numbers()(cell) is None


def _is_numbered_header(first_rows: Rows, number: Numbers) -> bool:
    """Whether the first row is pandas' default header 0, 1, 2..., perhaps after an index."""
    head, *rest = first_rows
    labels = [str(cell) for cell in head[: _width(head)]]
    indexed = is_blank(head[0])
    if (
        len(rest) < 2
        or len(labels) < 2
        or labels[indexed:] != [*map(str, range(len(labels) - indexed))]
    ):
        return False
    if indexed:
        return True
    second, third = (number(row[0]) or 0 for row in rest)
    whole = all((number(cell) or 0) % 1 == 0 for row in rest for cell in row)
    return not whole and not (second and math.isclose(third, 2 * second, rel_tol=0.01))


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
