"""Text tables. Writing back changes the signals' cells and no other byte."""

import csv
import io
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from vpcli.files.dataset import Dataset, Rows, Selection
from vpcli.files.limits import check_limit
from vpcli.files.tables.cells import without_formula
from vpcli.files.tables.dialect import QUOTED, Separator, decode, detect
from vpcli.files.tables.signal_columns import read_table, table_rows
from vpcli.support.arrays import Array

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t", ".dat": "\t"}
# A line and its end. A quoted field may hold line ends of its own.
_RECORD = re.compile(rf"((?:(?<![^,;\t\r\n]){QUOTED}(?![^,;\t\r\n])|[^\r\n])*+)(\r\n|\r|\n|\Z)")
_PLAIN_RECORD = re.compile(r"([^\r\n\x1a]*+)(\r\n|\r|\n|\x1a|\Z)")


def read(path: Path, selection: Selection) -> Dataset:
    check_limit("VP_MAX_TABLE_BYTES", path.stat().st_size)
    text, byte_order_mark, encoding = decode(path.read_bytes())
    records = (_RECORD if '"' in text else _PLAIN_RECORD).findall(text)[:-1]
    lines = [line for line, _ in records]
    separator, number = detect(lines, selection.decimal)
    table = read_table([separator.split(line) for line in lines], number, selection)

    def rewrite(values: Array) -> bytes:
        edits: dict[int, dict[int, str]] = defaultdict(dict)
        for i, j, value in table.edits(values):
            edits[i][j] = repr(value).replace(".", number.mark)
        edited = (
            (_replace_cells(line, edits[i], separator) if i in edits else line) + end
            for i, (line, end) in enumerate(records)
        )
        errors = "surrogateescape" if encoding == "cp1252" else "strict"
        return byte_order_mark + "".join(edited).encode(encoding, errors)

    return table.dataset(rewrite)


def stored_type(dataset: Dataset, suffix: str) -> type[np.floating]:
    return np.float64


def write(dataset: Dataset, suffix: str) -> bytes:
    return csv_bytes(table_rows(dataset), _SEPARATORS[suffix])


def csv_bytes(rows: Rows, separator: str = ",") -> bytes:
    """A table of our own: UTF-8, decimal points, and no text that could run as a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\n")
    writer.writerows(map(without_formula, row) if row != [""] else [] for row in rows)
    return buffer.getvalue().encode(errors="replace")


def _replace_cells(line: str, new: dict[int, str], separator: Separator) -> str:
    """``line`` with new text in some columns, and its spacing and quotes as they were."""
    pieces, end = [], 0
    for column, field in enumerate(separator.field.finditer(line)):
        if column in new:
            old = field[0].strip()
            quote = '"' * (old.startswith('"') or separator.character in new[column])
            start = line.index(old, field.start())
            pieces += [line[end:start], quote, new[column], quote]
            end = start + len(old)
    return "".join(pieces) + line[end:]
