"""Find a table's data: the longest block of rows that have their numbers in the same columns.

Blank rows, comments and titles do not end a block, nor does a sample with a bad or missing value.
Whatever stands above, below or beside the block is not data, and is left as it is.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from vpcli.files.metadata import Rows
from vpcli.files.tables.cells import Numbers, filled_width, is_blank, is_comment, is_date, is_word
from vpcli.methods.arrangement import MIN_AXIS_LENGTH
from vpcli.support.checks import Refusal
from vpcli.support.warning import warn

# A row's `shape` has a letter for the type of each cell, up to its last number or date.
_NUMBER, _DATE, _OTHER = "n", "d", "."
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average):?", re.IGNORECASE)
_SECTION_MARK = re.compile(r"[^\w#].*\w.*|.*:")  # such as [Data], <<END>> or Counts:
_MIN_BLOCK_ROWS = 8  # so many rows of another shape are a block, and not just a few settings


@dataclass(frozen=True)
class Block:
    """A table's rows of data, as row indices, and the columns that hold numbers or dates."""

    places: list[int]
    measured: list[int]

    def describe(self) -> str:
        return f"{self.places[0] + 1}:{self.places[-1] + 1}"


def filled_rows(rows: Rows, within: slice = slice(None)) -> list[int]:
    """Return the indices of a table's rows that are neither blank nor comments."""
    return [
        place
        for place in range(len(rows))[within]
        if not all(map(is_blank, rows[place])) and not is_comment(rows[place][0])
    ]


def find_block(rows: Rows, number: Numbers, chosen: slice | None = None) -> Block:
    """Return a table's main block of numeric rows, or all ``chosen`` rows but for a header."""
    places = filled_rows(rows, chosen or slice(None))
    shape_at = {place: _shape(rows[place], number) for place in places}
    titles = {
        places[k]
        for k in range(3, len(places) - 1)
        if not shape_at[places[k]]
        and _is_title([rows[place] for place in places[k - 3 : k + 2]], number)
    }
    places = [place for place in places if place not in titles]
    live, shapes = [rows[place] for place in places], [shape_at[place] for place in places]
    best = _longest(live, shapes, number)
    if best is None:
        where = "those `rows` hold" if chosen else "it holds"
        raise Refusal(
            f"{where} no column of numbers; check the separator and the decimal mark (`decimal`)"
        )
    pattern, span = best
    if chosen:
        first = next(index for index in range(len(live)) if pattern.could_be_sample(index))
        return Block(places[first:], pattern.measured)

    block = Block(places[span.start : span.stop], pattern.measured)
    rest = ["" if index in span else shape for index, shape in enumerate(shapes)]
    if second := _longest(live, rest, number, outside=span):
        other, other_span = second
        rival = Block(places[other_span.start : other_span.stop], other.measured)
        if pattern.is_labelled or not other.is_labelled:  # else the second is a list of settings
            _check_rival(block, rival, same_shape=other.shape == pattern.shape)
    return block


def starts_with_column_numbers(first_rows: Rows, number: Numbers) -> bool:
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


def _shape(row: Sequence[object], number: Numbers) -> str:
    letters = [
        _NUMBER if number(cell) is not None else _DATE if is_date(cell) else _OTHER for cell in row
    ]
    return "".join(letters).rstrip(_OTHER)


def _is_title(rows: Rows, number: Numbers) -> bool:
    """Whether the fourth of five rows is a subheading amid data whose axis continues across it."""
    *samples, title, following = rows
    shapes = {_shape(row, number) for row in (*samples, following)}
    if filled_width(title) > 1 or len(shapes) > 1 or not shapes.pop().startswith(2 * _NUMBER):
        return False
    first, second, across = np.diff(number.column([row[0] for row in (*samples, following)])[0])
    return bool(second and abs(first / second - 1) < 0.2 and 0 < across / second < 1.5)


def _longest(
    rows: Rows, shapes: list[str], number: Numbers, outside: range = range(0)
) -> "tuple[_Pattern, range] | None":
    """Return the column pattern and the range of the consecutive rows with the most numbers."""
    seed, most, start = range(0), 0, 0
    for shape, group in groupby(shapes):
        alike = range(start, start := start + len(list(group)))
        if (count := len(alike) * shape.count(_NUMBER)) >= max(most, 1):
            seed, most = alike, count
    if not seed:
        return None
    pattern = _Pattern(rows, shapes, number, seed)
    lowest = outside.stop if seed.start >= outside.stop else 0
    highest = outside.start if seed.start < outside.start else len(rows)
    first = pattern.reach(range(seed.start, lowest - 1, -1))
    last = pattern.reach(range(seed.stop - 1, highest))
    while last > first and is_summary(rows, first, last):
        last -= 1
    return pattern, range(first, last + 1)


def is_summary(rows: Rows, first: int, last: int) -> bool:
    """Whether row ``last`` starts with a word such as Total, which no row from ``first`` on has."""
    label = next(cell for cell in rows[last] if not is_blank(cell))
    is_total = _SUMMARY.fullmatch(str(label))
    return bool(is_total) and not any(label in row for row in rows[first:last])


class _Pattern:
    """Which columns hold numbers in some ``seed`` rows of a table, to compare other rows with."""

    def __init__(self, rows: Rows, shapes: list[str], number: Numbers, seed: range) -> None:
        self.rows, self.shapes, self.number = rows, shapes, number
        self.shape, typical = shapes[seed[-1]], rows[seed[-1]]
        self.measured = [j for j, letter in enumerate(self.shape) if letter != _OTHER]
        self.key = self.measured[0]  # the time axis, if there is one
        self.is_labelled = any(map(is_word, typical[: self.key]))
        self.widths = range(filled_width(typical), len(typical) + 1)
        keys = [self._key(index) for index in seed[:50]]
        steps = sorted(after - before for before, after in pairwise(keys))
        runs_one_way = len(steps) > 1 and steps[0] * steps[-1] > 0 and len(self.measured) > 1
        self.step = steps[len(steps) // 2] if runs_one_way else None

    def reach(self, outward: range) -> int:
        """Return the index of the furthest row in ``outward`` that still belongs to the data."""
        last_exact = end = outward[0]
        for index in outward[1:]:
            if self.shapes[index] == self.shape or self._is_exact(index):
                last_exact = index
            elif not self.could_be_sample(index) and not self._is_stray(index, outward):
                break
            end = index
        if abs(end - last_exact) >= MIN_AXIS_LENGTH:  # some columns are longer than others
            return end
        # A row or two at the edge may hold a count or a range, and must prove to be samples.
        while last_exact != end and self._continues(last_exact + outward.step, outward.step):
            last_exact += outward.step
        return last_exact

    def could_be_sample(self, index: int) -> bool:
        """Whether a row could be data, perhaps with missing values, and no setting or header."""
        row, fits = self.rows[index], self._fits(index)
        if any(fits):
            return fits[0] or not is_word(row[self.key]) or self._has_bad_key(index)
        cells = [row[j] for j in self.measured if j < len(row)]
        is_broken = [re.match(r"[-+(]*[.,]?\d|#|$", str(cell or "")) for cell in cells]
        return len(row) in self.widths and all(is_broken)

    def _has_bad_key(self, index: int) -> bool:
        """Whether the row right below a header is data whose time is a word, such as #REF!."""
        if index >= len(self.rows) - 2 or (index and self.shapes[index - 1]):
            return False
        others = self.measured[1:]
        if not all(all(self._fits(i)[1:]) for i in range(index, index + 3)):
            return False
        first, second, third = (
            self.number.column([self.rows[i][j] for j in others])[0]
            for i in range(index, index + 3)
        )
        is_error = str(self.rows[index][self.key]).startswith("#")
        is_under_names = index > 0 and filled_width(self.rows[index - 1]) > others[-1]
        return is_error or (is_under_names and all(abs(first - second) <= 3 * abs(second - third)))

    def _fits(self, index: int) -> list[bool]:
        shape = self.shapes[index]
        return [shape[j : j + 1] == self.shape[j] for j in self.measured]

    def _is_exact(self, index: int) -> bool:
        """Whether a row has numbers in the same columns as the data, and none right after them."""
        shape, end = self.shapes[index], len(self.shape)
        return all(self._fits(index)) and shape[end : end + 1] != _NUMBER

    def _is_stray(self, index: int, outward: range) -> bool:
        """Whether a row between two rows of data is data too, with a word for its first number."""
        row, beyond = self.rows[index], index + outward.step
        if beyond not in outward or not all(self._fits(beyond)) or len(row) not in self.widths:
            return False
        if _SECTION_MARK.fullmatch(str(row[self.key])) or self.rows[beyond][0] == '""':
            return False
        if len(self.measured) > 1:
            return any(self._fits(index))
        is_header_under_settings = self.is_labelled and outward.step < 0
        return not is_header_under_settings or row[0] == self.rows[beyond][0]

    def _continues(self, index: int, direction: int) -> bool:
        """Whether an irregular row at the top or bottom of a table's data still belongs to them.

        It does if it continues the time axis, or else if it is as wide as the other rows.
        """
        row, fits = self.rows[index], self._fits(index)
        if fits[0] and self.shape[self.key] == _DATE:
            return direction > 0 or len(row) in self.widths
        if self.step and fits[0]:
            steps = (self._key(index) - self._key(index - direction)) / (self.step * direction)
            return 0 < steps < 5
        if row[0] == '""' and direction < 0:  # a missing value under a header, else an empty row
            return index > 0 and list(map(is_word, self.rows[index - 1])) == [True]
        if len(row) not in self.widths or filled_width(row) > self.widths[-1]:
            return False
        if any(fits) or not is_word(row[0]):
            return True
        above = self.rows[index - 1] if index else ()  # a label alone could also be a title
        is_under_header = len(above) > self.key and is_word(above[self.key])
        return is_under_header or row[0] == self.rows[index - direction][0]

    def _key(self, index: int) -> float:
        return self.number(self.rows[index][self.key]) or 0.0


def _check_rival(block: Block, rival: Block, *, same_shape: bool) -> None:
    """Refuse a table with a second block of data of similar size, and warn of a smaller one."""
    size, other = (len(each.places) * len(each.measured) for each in (block, rival))
    is_block = len(rival.places) >= (MIN_AXIS_LENGTH if same_shape else _MIN_BLOCK_ROWS)
    is_long_row = len(block.places) < MIN_AXIS_LENGTH and len(rival.measured) >= _MIN_BLOCK_ROWS
    if not is_block and not is_long_row:
        return
    if 2 * other >= size or 2 * len(rival.places) >= len(block.places):
        first, second = sorted([block, rival], key=lambda each: each.places[0])
        raise Refusal(
            f"it has two blocks of numbers, in rows {first.describe()} and {second.describe()}; "
            f'choose one, as in `rows="{block.describe()}"`'
        )
    warn(
        f"rows {block.describe()} were taken for the data, and the numbers in rows "
        f"{rival.describe()} are left as they are; choose other rows with `rows`"
    )
