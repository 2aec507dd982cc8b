"""Read and write text tables, in any encoding, with any separator and decimal mark.

Writing back changes the signals' values and no other byte.
"""

import codecs
import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.files.metadata import Form, Rows, TableForm
from vpcli.files.selection import Selection
from vpcli.files.tables import skeleton
from vpcli.files.tables.cells import (
    Numbers,
    detect_numbers,
    is_comment,
    is_date,
    spread,
    typed,
    without_formula,
)
from vpcli.files.tables.headers import SPACED_FIELD, is_prose
from vpcli.files.tables.table import Table, table_rows
from vpcli.files.writer import Writer
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_limit

_QUOTED = r'"(?:[^"]|"")*+"'
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".dat": "\t"}
# A line and its end. A quoted field may hold line ends of its own.
_RECORD = re.compile(rf"((?:(?<![^,;\t\r\n]){_QUOTED}(?![^,;\t\r\n])|[^\r\n])*+)(\r\n|\r|\n|\Z)")
_FORMULA_INSIDE = re.compile(r'[,;\t][ "]*[-+=@]|["\r\n]')
_PACKED_JCAMP = re.compile(
    r"^##[\w ]+=\s*\((?:X\+\+\(|XY\.\.XY\)\s+(?:[-+.\deE]+[,; \t]+){2}[-+.\d])", re.MULTILINE
)
_PLAIN_RECORD = re.compile(r"([^\r\n\x1a]*+)(\r\n|\r|\n|\x1a|\Z)")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_SPLIT_DECIMAL = re.compile(r"(^|,)-0,|,0\d")  # no whole number is -0 or starts with 0
_ONE_NUMBER_OR_TWO = re.compile(r"\s*[-+]?\d+(,\d\S*)?\s*")
_NUMBERS_APART = re.compile(r"\d +[-+]?[.,]?\d")
_PADDING = " \t\0"


def decode(content: bytes) -> tuple[str, bool, str]:
    """Return a text file's text, whether it has a byte-order mark, and its encoding.

    What is not Unicode is taken for Windows-1252. A wrong guess touches no number, and the same
    bytes are written back.
    """
    mark = next((mark for mark in _MARKS if content.startswith(mark)), b"")
    encoding, start = _MARKS.get(mark, "utf-8"), content[:2000]
    if not mark and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content[len(mark) :].decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise
        encoding = "cp1252"
        text = content[len(mark) :].decode(encoding, "surrogateescape")
    # Instruments pad their titles with NULs. `skeleton` needs \x01 and \x02 as placeholders.
    controls = len(re.findall(r"\x00+|[\x03-\x08\x0e-\x19\x1b-\x1f]", text[:100_000]))
    if "\x01" in text or "\x02" in text or controls > 3 + min(len(text), 100_000) / 200:
        raise Refusal("it holds binary data, not a text table; export it as CSV")
    return text, bool(mark), encoding


def _encode(text: str, *, has_mark: bool, encoding: str) -> bytes:
    """Return text as bytes in this encoding, after a byte-order mark if ``has_mark``."""
    if encoding == "cp1252":
        return text.encode(encoding, "surrogateescape")
    mark = {name: mark for mark, name in _MARKS.items()}[encoding]
    return (mark if has_mark else b"") + text.encode(encoding)


@dataclass(frozen=True)
class Separator:
    """The character between the fields of a text table. A space stands for any number of blanks."""

    character: str

    @cached_property
    def field(self) -> re.Pattern[str]:
        if self.character == " ":
            return re.compile(f"{_QUOTED}|{SPACED_FIELD}")
        mark = re.escape(self.character)
        return re.compile(rf"(?:^|(?<={mark}))(?: *{_QUOTED} *(?={mark}|$)|[^{mark}]*)")

    def split(self, line: str) -> list[str]:
        """Split a line into unquoted fields. A comment stays one field, and so may a sentence."""
        if not line[:1].isdigit():
            text = line.strip(_PADDING)
            if is_comment(text) or (self.character == " " and is_prose(text)):
                return [text]
        if "\0" in line:
            line = line.replace("\0", " ")
        if '"' not in line and "'" not in line and self.character != " ":
            return [cell.strip() for cell in line.split(self.character)]
        cells = [cell.strip() for cell in self.field.findall(line)]
        if cells == ['""']:  # how pandas writes a missing value in a lone column
            return cells
        return [_unquote(cell) for cell in cells]


def _detect(lines: list[str], decimal: str | None) -> tuple[Separator, Numbers]:
    """Detect a text table's separator and decimal mark. ``decimal`` is the user's mark, if any."""
    live = [line for line in lines if line.strip(" \t,;|\0") and not is_comment(line.lstrip())]
    sample = _likely_data(spread(live, at_most=2000))
    separator = Separator(_separator(live, list(spread(sample, at_most=200)), decimal))
    cells = (cell for line in sample for cell in separator.split(line))
    return separator, detect_numbers(cells, decimal, dot_is_safe=separator.character != ";")


def _likely_data(lines: Sequence[str]) -> Sequence[str]:
    """Return those lines of a text file that most likely hold its numbers, and no titles."""
    with_digits = [line for line in lines if re.search(r"\d", line)]
    wordless = [line for line in with_digits if not re.search(r"[^\W\d]{2}", line)]
    if len(wordless) > max(1, len(with_digits) / 5):
        return wordless
    return with_digits[len(with_digits) // 2 :] or lines  # titles and settings stand at the top


def _unquote(cell: str) -> str:
    quoted = len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'"
    return cell[1:-1].replace('""', '"').strip() if quoted else cell


def _separator(live: list[str], sample: list[str], decimal: str | None) -> str:
    """Detect the character between a table's fields, from a ``sample`` of its non-comment lines."""
    unquoted = [re.sub(_QUOTED, "", line) for line in sample]
    numeric_share = cache(partial(_numeric_share, sample))

    def is_common(text: str) -> bool:
        return sum(text in line for line in unquoted) > len(unquoted) / 2

    def is_inside_cells(character: str) -> bool:
        """Whether commas separate the numbers better than ``character``, as in 1.5,2.5."""
        has_points = sum(bool(re.search(r"\d\.\d+,[-+]?\d+\.\d", line)) for line in unquoted)
        return has_points > len(unquoted) / 2 and numeric_share(",") > numeric_share(character)

    for character in ";|":  # these are never part of a number
        if is_common(character) and numeric_share(character) and not is_inside_cells(character):
            return character
    if is_common("\t") and not is_common(",\t"):
        has_both = any(_NUMBERS_APART.search(line) for line in unquoted)  # unlike "wheat 12"
        return max(["\t", " "], key=numeric_share) if has_both else "\t"
    if not is_common(","):
        return " "

    # What is left has commas, which may stand between the fields or inside the numbers.
    reads_both_ways = numeric_share(",") == numeric_share(" ")
    if reads_both_ways and all(map(_ONE_NUMBER_OR_TWO.fullmatch, unquoted)):
        comma_is_decimal = (decimal or _comma_meaning(live)) == ","
        return " " if comma_is_decimal else ","
    if numeric_share(" ") > numeric_share(","):
        return " "
    if not decimal and _commas_have_two_jobs(live, unquoted):
        raise Refusal(
            "commas seem to mark both its columns and its decimals; export it with semicolons, "
            'or give `decimal="."` if its numbers are whole'
        )
    return ","


def _numeric_share(lines: list[str], character: str) -> float:
    """Return the share of fields that are numbers or dates, if ``character`` separates them."""
    separator, point, comma = Separator(character), Numbers("."), Numbers(",")
    cells = [cell for line in lines for cell in separator.split(line)[:200] if cell]
    readable = [point(c) is not None or comma(c) is not None or is_date(c) for c in cells]
    return sum(readable) / max(1, len(cells))


def _commas_have_two_jobs(live: list[str], data: list[str]) -> bool:
    """Whether commas both separate fields and mark decimals, so that 1,5,2,25 is 1.5 and 2.25."""
    if not all(re.fullmatch(r"[-+\d, eE]*", line) for line in data):
        return False
    worded = [line for line in live if re.match(r"\W*[^\W\d]", line)]
    if not worded:
        return any(map(_SPLIT_DECIMAL.search, data))
    names, fields = worded[-1].count(",") + 1, data[0].count(",") + 1
    return names > 1 and fields == 2 * names


def _comma_meaning(live: list[str]) -> str:
    """Return the decimal mark: "," if lines such as 12,5 are one number, and "." if two."""
    lines = [line.strip() for line in live]
    data = [line for line in lines if re.fullmatch(r"[-+]?\d[-+\d.,eEdD]*", line)]
    if any(re.search(r"\.|,[-+]", line) for line in data):
        return "."
    if any(_SPLIT_DECIMAL.search(line) for line in data):
        return ","
    above = lines[: lines.index(data[0])] if data else []
    if above and re.fullmatch(r"[^,]*,[^, ][^,]*", above[-1]):  # two names
        return "."
    firsts = [int(line.split(",")[0]) for line in data if re.match(r"[-+]?\d+,", line)]
    steps = {b - a for a, b in pairwise(firsts)}
    if len(steps) == 1 and 0 not in steps:  # an index
        return "."
    if above and " " not in above[-1]:
        return ","
    raise Refusal(
        f"{(data or lines)[0]!r} could be one number with a decimal comma or two columns; "
        'say which with `decimal=","` (one number) or `decimal="."` (two columns)'
    )


def read(path: Path, selection: Selection) -> Dataset:
    check_limit("VP_MAX_TABLE_BYTES", path.stat().st_size)
    text, has_mark, encoding = decode(path.read_bytes())
    if _PACKED_JCAMP.search(text):
        raise Refusal(
            "it is JCAMP-DX with several values to a line, which is no table; export it as two "
            "columns, as the jcamp package for Python can"
        )
    records = _lines(text)
    lines = [line for line, _ in records]
    separator, number = _detect(lines[selection.row_slice or slice(None)], selection.decimal)
    number = replace(number, missing=selection.missing_words)
    table = Table([separator.split(line) for line in lines], number, selection)
    spelling = {"separator": separator.character, "decimal": number.mark, "encoding": encoding}

    def edited(cells: Iterable[tuple[int, int, str]]) -> str:
        """Return the table's text with some fields replaced, each given as (row, column, text)."""
        edits: dict[int, dict[int, str]] = defaultdict(dict)
        for i, j, cell in cells:
            edits[i][j] = cell
        return "".join(
            (_replace_cells(line, edits[i], separator, number.mark) if i in edits else line) + end
            for i, (line, end) in enumerate(records)
        )

    def rewrite(values: Array) -> bytes:
        edits = table.edits(values, only_changed=True)
        cells = ((i, j, repr(value).replace(".", number.mark)) for i, j, value in edits)
        return _encode(edited(cells), has_mark=has_mark, encoding=encoding)

    def with_holes() -> dict[str, Any]:
        holes = edited((i, j, skeleton.HOLE) for i, j in table.places(np.isfinite(table.values)))
        return skeleton.pack(holes) | {"by_signal": table.by_signal, **spelling, "mark": has_mark}

    return table.dataset(rewrite, with_holes, spelling)


def numbers_and_extras(path: Path, suffix: str, like: Form) -> tuple[Array, tuple[str, ...]]:
    """Read back every field of a written table as a number or NaN. Text has no extras to list.

    ``like`` has the separator and the decimal mark, if the table keeps those of an input.
    """
    spelling = TableForm.of(like).spelling
    separator = Separator(spelling.get("separator", _SEPARATORS[suffix]))
    number = Numbers(spelling.get("decimal", "."), certain=True)
    lines = _lines(decode(path.read_bytes())[0])
    return number.column([cell for line, _ in lines for cell in separator.split(line)])[0], ()


def looks_like_table(start: bytes) -> bool:
    """Whether the first bytes of a file are text with some lines of numbers."""
    try:
        text, _, _ = decode(start)
    except (Refusal, UnicodeDecodeError):
        return False
    return len(re.findall(r"(?<![^\s,;|\"])[-+]?[.,]?\d", text)) >= 3


def restored(dataset: Dataset, packed: Mapping[str, Any]) -> Dataset:
    """Return a dataset decoded from .vpz, set up to be written into its original table's text."""
    holes, separator = skeleton.unpack(packed), Separator(packed["separator"])
    number = Numbers({".": ".", ",": ","}[packed["decimal"]])

    def text(values: Array) -> str:
        return skeleton.fill(holes, values, packed, decimal=number.mark)

    def rows(values: Array) -> Rows:
        lines = (separator.split(line) for line, _ in _lines(text(values)))
        return [[typed(cell, number) for cell in line] for line in lines]

    def rewrite(values: Array) -> bytes:
        return _encode(text(values), has_mark=packed["mark"], encoding=packed["encoding"])

    spelling = {"separator": separator.character, "decimal": number.mark}
    form = TableForm(carried=dataset.origin.form.carried, rows=rows, spelling=spelling)
    return dataset.with_origin(rewrite=rewrite, form=form)


def stored_type(dataset: Dataset, suffix: str) -> type[np.floating]:
    return np.float64


def write(dataset: Dataset, suffix: str) -> bytes:
    return csv_bytes(table_rows(dataset), _SEPARATORS[suffix])


def csv_bytes(rows: Rows, separator: str = ",") -> bytes:
    """Return rows as CSV in UTF-8, with any text that could run as a formula escaped."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\n")
    for row in rows:
        if len(row) == 1 and is_comment(row[0]) and not _FORMULA_INSIDE.search(str(row[0])):
            buffer.write(f"{row[0]}\n")  # in quotes, other programs would not know it for one
        else:
            writer.writerow(map(without_formula, row) if row != [""] else [])
    return buffer.getvalue().encode(errors="replace")


def _lines(text: str) -> list[tuple[str, str]]:
    """Split text into (line, line ending) pairs. A quoted field may span several lines."""
    return (_RECORD if '"' in text else _PLAIN_RECORD).findall(text)[:-1]


def _replace_cells(line: str, new: dict[int, str], separator: Separator, decimal: str) -> str:
    """Return a table's ``line`` with ``new`` text in some columns, keeping spacing and quotes."""
    quote_all = separator.character == decimal
    pieces, end, count = [], 0, 0
    for count, field in enumerate(separator.field.finditer(line), start=1):
        if count - 1 in new:
            old = field[0].strip(" \t\0")
            quote = '"' if old.startswith('"') or quote_all else ""
            start = line.index(old, field.start())
            pieces += [line[end:start], quote, new[count - 1], quote]
            end = start + len(old)
    pieces.append(line[end:])
    for column in range(count, max(new) + 1):  # a short row, whose gaps are being filled
        cell = new.get(column, "")
        pieces += [separator.character * (column > 0), f'"{cell}"' if quote_all else cell]
    return "".join(pieces)


WRITER = Writer(stored_type, write)
