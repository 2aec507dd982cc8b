"""Text tables. Writing back changes the signals' cells and no other byte."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.files.forms import Form, Rows, TableForm
from vpcli.files.selection import Selection
from vpcli.files.tables import skeleton
from vpcli.files.tables.cells import Numbers, is_comment, typed, without_formula
from vpcli.files.tables.dialect import QUOTED, Separator, decode, detect, encode
from vpcli.files.tables.table import Table, table_rows
from vpcli.files.writer import Writer
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_limit

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".dat": "\t"}
# A line and its end. A quoted field may hold line ends of its own.
_RECORD = re.compile(rf"((?:(?<![^,;\t\r\n]){QUOTED}(?![^,;\t\r\n])|[^\r\n])*+)(\r\n|\r|\n|\Z)")
_FORMULA_INSIDE = re.compile(r'[,;\t][ "]*[-+=@]|["\r\n]')
_PACKED_JCAMP = re.compile(
    r"^##[\w ]+=\s*\((?:X\+\+\(|XY\.\.XY\)\s+(?:[-+.\deE]+[,; \t]+){2}[-+.\d])", re.MULTILINE
)
_PLAIN_RECORD = re.compile(r"([^\r\n\x1a]*+)(\r\n|\r|\n|\x1a|\Z)")


def read(path: Path, selection: Selection) -> Dataset:
    check_limit("VP_MAX_TABLE_BYTES", path.stat().st_size)
    text, has_mark, encoding = decode(path.read_bytes())
    if _PACKED_JCAMP.search(text):
        raise Refusal(
            "it is JCAMP-DX with several values to a line, which is no table; export it as two "
            "columns, as the jcamp package for Python can"
        )
    records = _records(text)
    lines = [line for line, _ in records]
    separator, number = detect(lines[selection.row_slice or slice(None)], selection.decimal)
    number = replace(number, missing=selection.missing_words)
    table = Table([separator.split(line) for line in lines], number, selection)

    def edited(cells: Iterable[tuple[int, int, str]]) -> str:
        """The text with new cells, each given by its row and column."""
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
        return encode(edited(cells), has_mark=has_mark, encoding=encoding)

    def with_holes() -> dict[str, Any]:
        holes = edited((i, j, skeleton.HOLE) for i, j in table.places(np.isfinite(table.values)))
        return skeleton.pack(holes) | {
            "by_signal": table.by_signal,
            "separator": separator.character,
            "decimal": number.mark,
            "encoding": encoding,
            "mark": has_mark,
        }

    spelling = {"separator": separator.character, "decimal": number.mark, "encoding": encoding}
    return table.dataset(rewrite, with_holes, spelling)


def numbers_and_extras(path: Path, suffix: str, like: Form) -> tuple[Array, tuple[str, ...]]:
    """Every number in a table that we wrote, spelt ``like`` the input or else in our way."""
    spelling = TableForm.of(like).spelling
    separator = Separator(spelling.get("separator", _SEPARATORS[suffix]))
    number = Numbers(spelling.get("decimal", "."), certain=True)
    lines = _records(decode(path.read_bytes())[0])
    return number.column([cell for line, _ in lines for cell in separator.split(line)])[0], ()


def looks_like_table(start: bytes) -> bool:
    """Whether the first bytes of a file are text with some lines of numbers."""
    try:
        text, _, _ = decode(start)
    except (Refusal, UnicodeDecodeError):
        return False
    return len(re.findall(r"(?<![^\s,;|\"])[-+]?[.,]?\d", text)) >= 3


def restored(dataset: Dataset, packed: Mapping[str, Any]) -> Dataset:
    """The decoded dataset, with a ``rewrite`` that puts its values back into the original table."""
    holes, separator = skeleton.unpack(packed), Separator(packed["separator"])
    number = Numbers({".": ".", ",": ","}[packed["decimal"]])

    def text(values: Array) -> str:
        return skeleton.fill(holes, values, packed, decimal=number.mark)

    def rows(values: Array) -> Rows:
        lines = (separator.split(line) for line, _ in _records(text(values)))
        return [[typed(cell, number) for cell in line] for line in lines]

    def rewrite(values: Array) -> bytes:
        return encode(text(values), has_mark=packed["mark"], encoding=packed["encoding"])

    spelling = {"separator": separator.character, "decimal": number.mark}
    form = TableForm(carried=dataset.origin.form.carried, rows=rows, spelling=spelling)
    return dataset.with_origin(rewrite=rewrite, form=form)


def stored_type(dataset: Dataset, suffix: str) -> type[np.floating]:
    return np.float64


def write(dataset: Dataset, suffix: str) -> bytes:
    return csv_bytes(table_rows(dataset), _SEPARATORS[suffix])


def csv_bytes(rows: Rows, separator: str = ",") -> bytes:
    """A table of our own: UTF-8, decimal points, and no text that could run as a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\n")
    for row in rows:
        if len(row) == 1 and is_comment(row[0]) and not _FORMULA_INSIDE.search(str(row[0])):
            buffer.write(f"{row[0]}\n")  # in quotes, other programs would not know it for one
        else:
            writer.writerow(map(without_formula, row) if row != [""] else [])
    return buffer.getvalue().encode(errors="replace")


def _records(text: str) -> list[tuple[str, str]]:
    """Each line, and what ends it."""
    return (_RECORD if '"' in text else _PLAIN_RECORD).findall(text)[:-1]


def _replace_cells(line: str, new: dict[int, str], separator: Separator, decimal: str) -> str:
    """``line`` with new text in some columns, and its spacing and quotes as they were."""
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
