"""Parse the cells of a table: numbers in any spelling, dates, words, comments and blanks."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from vpcli.files.column import Column
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.warning import silenced

T = TypeVar("T")

_MISSING = {"NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", '""'}
_WINDOWS_NAN = re.compile(r"[-+]?(nan\(\w*\)|1[.,]#(IND|QNAN|SNAN|INF)\d*)", re.IGNORECASE)
_FORTRAN = re.compile(r"[dD](?=[-+]?\d+$)|(?<=\d)(?=[-+]\d{3}$)")
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE = re.compile(
    r"(?:\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{4}-(?:\d\d|[QW]\d+)(?!\d)|\d{1,2}:\d\d|\d{8}T\d"
    r"|\d{1,2}[- ][A-Za-z]{3,9}[- ]\d{2,4}|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}"
    rf"|\d{{4}}[-/ ]?(?:{_MONTH}|[QMW]\d)|(?:\d\d?)?{_MONTH}[-/ ]?\d\d|\d\d?/\d{{4}}|\d{{4}}/\d\d)"
    r"[\w :.+/-]*(?:(?<=:\d\d:\d\d),\d+)?"  # a time of day, with perhaps a decimal comma
)
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[., ]\d{3})+(?P<fraction>[.,]\d+)?")
# Typeset minus signs and points become plain, and the spaces or apostrophes in thousands go.
_SPELLING = str.maketrans("\u2212\uff0d\uff0e", "--.", "\xa0\u202f'\u2019")
_OTHER_MARK = {".": ",", ",": "."}
_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_WAYS: list[Any] = [{}, {"dayfirst": True}, {"format": "ISO8601"}, {"format": "%b-%y"}]
_PARTS = "year", "month", "day", "hour", "minute"
_CLOCK = re.compile(r"\d{1,2}:\d\d")


@dataclass(frozen=True)
class Numbers:
    """A parser of the numbers in a table's cells, for a decimal point or a decimal comma."""

    mark: str = "."
    certain: bool = False  # the user gave the mark, so the other one groups thousands
    missing: tuple[str, ...] = ()  # the user's own words for a missing value

    def __call__(self, cell: object) -> float | None:
        """Return the number in a table cell, NaN for a marker such as N/A, and otherwise None."""
        if not isinstance(cell, str):
            return float(cell) if type(cell) in (int, float) else None  # type: ignore[arg-type]
        if cell in self.missing:
            return math.nan
        if "_" in cell or cell.endswith(","):
            return None
        if _OTHER_MARK[self.mark] not in cell:
            try:
                return float(cell.replace(",", "."))
            except ValueError:
                pass
        return self._unusual(cell)

    def column(self, cells: Sequence[object]) -> tuple[Array, Array]:
        """Return the values of table cells, with NaN for non-numbers, and which cells parsed."""
        found = list(map(self, cells))
        return np.array(found, float), np.array([value is not None for value in found])

    def _unusual(self, cell: str) -> float | None:
        """Parse N/A, grouped thousands, typeset signs or Fortran's exponents, or return None."""
        if cell in _MISSING or _WINDOWS_NAN.fullmatch(cell):
            return math.nan
        other, text = _OTHER_MARK[self.mark], cell.translate(_SPELLING)
        if grouped := _GROUPED.fullmatch(text):
            last = max(".,", key=text.rfind)
            if (last == self.mark and last in text) or (self.certain and not grouped["fraction"]):
                text = text.replace(other, "").replace(" ", "")
        if other in text:
            return None
        text = text.replace(",", ".")
        # Fortran writes 1.5D-03, and drops the letter before an exponent of three digits.
        text = _FORTRAN.sub("e", text) if "." in text or "d" in text.lower() else text
        try:
            return float(text)
        except ValueError:
            return None


class Cells(Column):
    """A table's column: its cells, and their ``values``. A cell that holds no number is NaN."""

    def __init__(
        self, cells: Sequence[object], headers: Sequence[str], number: Numbers, name: str = ""
    ) -> None:
        values, self.is_number = number.column(cells)  # a marker of a gap is a number too
        super().__init__(values, headers, name)
        self.cells = cells
        is_full = self.is_number.all()
        self.is_filled = self.is_number if is_full else np.array([not is_blank(c) for c in cells])
        self.filled = np.flatnonzero(self.is_filled)

    @property
    def middle(self) -> object:
        return self.cells[self.filled[self.filled.size // 2]] if self.filled.size else None

    @property
    def holds_dates(self) -> bool:
        return is_date(self.middle)

    @property
    def holds_text(self) -> bool:
        """Whether most of the column's non-blank cells cannot be parsed as numbers."""
        return 2 * int(self.is_number.sum()) < self.filled.size

    @property
    def holds_no_number(self) -> bool:
        return bool(np.isnan(self.values).all())

    def labels_blocks(self, starts: Array) -> bool:
        """Whether the column is constant within each block of rows that begins at ``starts``."""
        cells = self.values if np.isfinite(self.values).all() else np.array(self.cells, object)
        return bool(np.isin(np.flatnonzero(cells[1:] != cells[:-1]) + 1, starts).all())


def detect_numbers(cells: Iterable[object], given: str | None, *, dot_is_safe: bool) -> Numbers:
    """Return a parser with the decimal mark that was ``given``, or that most of the cells use.

    A table in which 1,234 stands beside 987 is refused, since the comma could also group thousands.
    """
    if given:
        return Numbers(given, certain=True)
    texts = [cell for cell in cells if isinstance(cell, str) and cell]
    marked = {m: [t for t in texts if m in t and Numbers(m)(t) is not None] for m in ".,"}
    mark = max(marked, key=lambda m: len(marked[m]))
    doubtful = marked[mark] and all(map(_THOUSANDS[mark].fullmatch, marked[mark]))
    if doubtful and not (mark == "." and dot_is_safe) and any(t.isdigit() for t in texts):
        raise Refusal(
            f"in {marked[mark][0]!r}, the {mark!r} could mark decimals or thousands; "
            'give the decimal mark with `decimal="."` or `decimal=","`'
        )
    return Numbers(mark)


def typed(cell: object, number: Numbers) -> object:
    """Return a table cell's text as an int or a float, or unchanged if it is a word or an ID."""
    if not isinstance(cell, str) or re.fullmatch(r"0\d+|\d{16,}", cell):  # a label, in effect
        return cell
    value = number(cell)
    if value is None or not math.isfinite(value):
        return cell
    return int(value) if re.fullmatch(r"-?\d+", cell) else value


def spread(items: Sequence[T], *, at_most: int) -> Sequence[T]:
    """Return at most ``at_most`` evenly spaced ``items``."""
    return items[:: len(items) // at_most + 1]


def is_blank(cell: object) -> bool:
    return cell is None or cell == ""


def is_date(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_DATE.fullmatch(cell))
    return isinstance(cell, datetime.date | datetime.time | datetime.timedelta)


def is_word(cell: object) -> bool:
    """Whether a table cell is text that starts with a letter, other than a date or NaN."""
    if not isinstance(cell, str) or not re.match(r"\W*[^\W\d]", cell):
        return False
    return Numbers()(cell) is None and not is_date(cell)


def filled_width(row: Sequence[object]) -> int:
    """Return the length of a table's row without the blank cells at its end."""
    return max((j + 1 for j, cell in enumerate(row) if not is_blank(cell)), default=0)


def is_comment(cell: object) -> bool:
    """Whether a table cell starts a comment, with #, %, // or !. Excel's #N/A and such do not."""
    return (
        isinstance(cell, str)
        and cell.startswith(("#", "%", "//", "!"))
        and not re.match(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)", cell)
    )


def without_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run when it opens a CSV."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return cell if Numbers()(cell) is not None else f"'{cell}"
    return cell


def elapsed_time(columns: Sequence[Cells]) -> tuple[int, Column] | None:
    """Return the index of a table's date column and the time since its earliest date, or None.

    The unit, from seconds to days, suits the steps. A date may have its time of day in a second
    column, or separate columns for the year, the month and so on.
    """
    parts = {name: c for name in _PARTS for c in columns if c.is_called(name) and c.known.size}
    dated = [column for column in columns if column.holds_dates]
    if not dated and not {"year", "month"} <= parts.keys():
        return None
    import pandas as pd  # slow to import

    clocks = [column for column in dated if _CLOCK.match(str(column.middle))]
    days = [column for column in dated if column not in clocks]
    if days and len(set(days[0].cells)) == len(days[0].cells):  # they need no time of day
        clocks = []
    with silenced():  # pandas remarks on each format that it infers
        if dated:
            cells = zip(*(column.cells for column in days[:1] + clocks[:1]), strict=True)
            texts = pd.Series(
                [" ".join(map(str, each)).replace(" 00:00:00 ", " ") for each in cells]
            )
            plain = texts.str.replace(r"(?<=:\d\d),", ".", regex=True)
            if not days:  # 12:30.5 counts minutes and seconds
                plain = "2000-01-01 " + plain.str.replace(r"^(?=\d+:\d+\.)", "00:", regex=True)
            readings = [pd.to_datetime(plain, errors="coerce", utc=True, **way) for way in _WAYS]
        else:
            numbers = {"day": 1} | {name: column.values for name, column in parts.items()}
            readings = [pd.to_datetime(pd.DataFrame(numbers), errors="coerce")]
            texts = readings[0].astype(str)
    # The best way to read them gives the most valid dates, and then the most even steps.
    dates = min(
        readings, key=lambda each: (each.isna().sum(), each.diff().max() - each.diff().min())
    )
    seconds = (dates - dates.min()).dt.total_seconds().to_numpy(copy=True)
    is_known = np.isfinite(seconds)
    if is_known.sum() < max(2, 0.9 * seconds.size):
        return None
    if clocks and not days:
        seconds[is_known] = np.unwrap(seconds[is_known], period=_UNITS["days"])
    step, start = np.median(np.abs(np.diff(seconds[is_known]))), int(np.nanargmin(seconds))
    unit = next((unit for unit, length in _UNITS.items() if step > 0.9 * length), "seconds")
    first = dated[0] if dated else parts["year"]
    name = f"{first.name if dated else 'date'} in {unit} since {texts[start]}"
    return columns.index(first), Column((seconds - seconds[start]) / _UNITS[unit], name=name)
