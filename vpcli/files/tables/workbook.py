"""Read and write Excel workbooks. Writing back changes the signals' cells, and keeps the rest."""

import datetime
import io
import json
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
from openpyxl.cell.cell import ERROR_CODES, ILLEGAL_CHARACTERS_RE, WriteOnlyCell

from vpcli.files.dataset import Dataset
from vpcli.files.metadata import Form, Rows, TableForm
from vpcli.files.selection import Selection, choose_one
from vpcli.files.tables import skeleton
from vpcli.files.tables.cells import Numbers, detect_numbers, filled_width, spread
from vpcli.files.tables.table import Table, table_rows
from vpcli.files.writer import Writer
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_limit
from vpcli.support.warning import filtered, silenced, warn

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_NARROW_SHEET_COLUMNS = 32  # up to this width, the size of the file bounds the cost of its rows
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_STYLE = re.compile(rb'<(?:\w+:)?xf [^>]*(?:font|fill|border)Id="[1-9]')
_PARTS = {
    "charts/": "the charts",
    "media/": "the pictures",
    "comments": "the comments",
    "threadedComments/": "the threads of comments",
    "pivotTables/": "the pivot tables",
    "slicers/": "the slicers",
    "embeddings/": "the embedded objects",
    "ctrlProps/": "the controls",
    "connections": "the connections to other data",
}


def read(path: Path, selection: Selection) -> Dataset:
    with zipfile.ZipFile(path) as archive:
        check_limit("VP_MAX_TABLE_BYTES", sum(member.file_size for member in archive.infolist()))
    with _opened(path, read_only=True, data_only=True) as book:  # formulas as last computed
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        likely = [name for name, sheet in sheets.items() if _holds_data(sheet)] or list(sheets)[:1]
        name = choose_one(list(sheets), selection.variable, "sheet", likely)
        stored_rows, extras = list(_rows(sheets[name])), _inventory(path, book, name)
    rows = [
        [cell.strip() if isinstance(cell, str) else cell for cell in row] for row in stored_rows
    ]
    cells = (cell for row in spread(rows, at_most=2000) for cell in row)
    number = detect_numbers(cells, selection.decimal, dot_is_safe=True)
    table = Table(rows, replace(number, missing=selection.missing_words), selection)
    rewrite = partial(_rewrite, path, name, table)
    with_holes = partial(_with_holes, table, stored_rows)
    dataset = table.dataset(rewrite, with_holes, {}, sheets=list(sheets))
    return dataset.with_origin(variable=name, extras=extras)


def numbers_and_extras(path: Path, suffix: str, like: Form) -> tuple[Array, tuple[str, ...]]:
    """Read back every cell of a written workbook as a number or NaN, and list what else it has."""
    with _opened(path, read_only=True, data_only=True) as book:
        cells = [cell for sheet in book.worksheets for row in _rows(sheet) for cell in row]
        return Numbers().column(cells)[0], _inventory(path, book, None)


def _inventory(path: Path, book: Any, chosen: str | None) -> tuple[str, ...]:
    """List in words what a workbook holds besides the cells of the ``chosen`` sheet."""
    words = [f"the sheet {name}" for name in book.sheetnames if name != chosen]
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        sheets = (archive.read(name) for name in members if name.startswith("xl/worksheets/"))
        words += ["the formulas"] * any(map(_FORMULA.search, sheets))
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in members else b""
        words += ["the styles"] * bool(_STYLE.search(styles))
    for folder, word in _PARTS.items():
        words += [word] * any(name.startswith(f"xl/{folder}") for name in members)
    return tuple(words)


def _with_holes(table: Table, rows: Rows) -> dict[str, Any]:
    """Pack a sheet for a .vpz file, as lines of JSON with a placeholder for each signal value."""
    lines = [[json.dumps(cell, default=_time_as_json) for cell in row] for row in rows]
    for i, j in table.places(np.isfinite(table.values)):
        lines[i][j] = skeleton.HOLE
    text = "\n".join(f"[{','.join(line)}]" for line in lines)
    return skeleton.pack(text) | {"by_signal": table.by_signal}


def _time_as_json(cell: Any) -> dict[str, object]:
    if isinstance(cell, datetime.timedelta):
        return {"seconds": cell.total_seconds()}
    return {"time" if isinstance(cell, datetime.time) else "date": cell.isoformat()}


def _time_from_json(cell: dict[str, Any]) -> object:
    if "seconds" in cell:
        return datetime.timedelta(seconds=cell["seconds"])
    if "time" in cell:
        return datetime.time.fromisoformat(cell["time"])
    return datetime.datetime.fromisoformat(cell["date"])


def restored(dataset: Dataset, packed: Mapping[str, Any]) -> Dataset:
    """Return a dataset decoded from .vpz, set up to be written among its original sheet's cells."""
    holes = skeleton.unpack(packed)

    def rows(values: Array) -> Rows:
        lines = skeleton.fill(holes, values, packed).split("\n")
        return [json.loads(line, object_hook=_time_from_json) for line in lines]

    return dataset.with_origin(form=TableForm(carried=dataset.origin.form.carried, rows=rows))


def stored_type(dataset: Dataset, suffix: str) -> type[np.floating]:
    length, count = dataset.columns().shape
    if length > _MOST_ROWS - 100 or count > _MOST_COLUMNS:  # leaves room for a header
        raise Refusal("the signals do not fit on a sheet; write .csv")
    return np.float64


def write(dataset: Dataset, suffix: str) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(dataset.origin.variable if dataset.origin.suffix == ".xlsx" else None)
    for row in table_rows(dataset):
        sheet.append([_new_cell(sheet, value) for value in row])
    return _save(book)


def _new_cell(sheet: Any, value: object) -> Any:
    """Return a spreadsheet cell for a value. Text never becomes a formula, and NaN is empty."""
    if isinstance(value, str):
        clean = ILLEGAL_CHARACTERS_RE.sub("", value.encode(errors="replace").decode())
        cell = WriteOnlyCell(sheet, clean or None)
        cell.data_type = "e" if clean in ERROR_CODES else "s"
        return cell
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return _with_all_digits(WriteOnlyCell(sheet, value))


def _with_all_digits(cell: Any) -> Any:
    """Make a spreadsheet cell save all 17 digits of its number, and return it.

    openpyxl writes only 16 digits of a number, but writes text as it is.
    """
    if type(cell.value) in (int, float) and math.isfinite(cell.value):
        cell.value = repr(cell.value)
        cell.data_type = "n"
    return cell


def _rows(sheet: Any) -> Iterator[list[object]]:
    """Yield a sheet's rows up to its last value, each padded to the widest row so far.

    A cell that has only a style costs nothing, however far away it is.
    """
    sheet.reset_dimensions()  # else every row would reach as far as the sheet claims to
    width = cells = empty_rows = 0
    for values in sheet.iter_rows(values_only=True):
        row = list(values)
        if not (length := filled_width(row)):
            empty_rows += 1
            continue
        yield from ([] for _ in range(empty_rows))
        width, empty_rows = max(width, length), 0
        cells += width
        if width > _NARROW_SHEET_COLUMNS:
            check_limit("VP_MAX_TABLE_BYTES", 8 * cells)
        yield row[:length] + [None] * (width - length)


def _holds_data(sheet: Any) -> bool:
    """Whether a visible sheet has more numbers than a page of notes would."""
    readers = Numbers("."), Numbers(",")
    count = 0
    for row in _rows(sheet) if sheet.sheet_state == "visible" else ():
        count += sum(any(read(cell) is not None for read in readers) for cell in row)
        if count >= 8:
            return True
    return False


def _rewrite(path: Path, name: str, table: Table, values: Array) -> bytes:
    """Return the bytes of a workbook with new ``values`` in the signals of the sheet ``name``."""
    with _opened(path, rich_text=True) as book:
        for i, j, value in table.edits(values):
            book[name].cell(i + 1, j + 1).value = value if math.isfinite(value) else None
        # The public ways to walk a sheet create every cell up to the furthest one.
        cells = [cell for sheet in book.worksheets for cell in sheet._cells.values()]
        for cell in cells:
            _with_all_digits(cell)
        if any(cell.data_type == "f" for cell in cells):
            warn("formulas were kept, but have no value until a spreadsheet program opens the file")
        return _save(book)


@contextmanager
def _opened(path: Path, **options: bool) -> Iterator[Any]:
    with path.open("rb") as handle:
        with silenced():  # openpyxl warns of extensions that it lacks
            book = openpyxl.load_workbook(handle, **options)
        with filtered("ignore", ".* extension is not supported|Cell .* is marked as a date"):
            yield book


def _save(book: Any) -> bytes:
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


WRITER = Writer(stored_type, write)
