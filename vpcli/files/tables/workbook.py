"""Excel workbooks. Writing back changes the signals' cells, and keeps other sheets and styles."""

import datetime
import io
import json
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

from vpcli.files.dataset import Dataset, Rows, Selection, choose_one
from vpcli.files.tables import skeleton
from vpcli.files.tables.cells import Numbers, detect_numbers, spread
from vpcli.files.tables.signal_columns import Table, read_table, table_rows
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_limit

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384


def read(path: Path, selection: Selection) -> Dataset:
    with zipfile.ZipFile(path) as archive:
        check_limit("VP_MAX_TABLE_BYTES", sum(member.file_size for member in archive.infolist()))
    book = _load(path, data_only=True)  # the values of formulas, as last computed
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        check_limit("VP_MAX_TABLE_BYTES", 8 * sheet.max_row * sheet.max_column)
    likely = [name for name, sheet in sheets.items() if _holds_data(sheet)] or list(sheets)[:1]
    name = choose_one(list(sheets), selection.variable, "sheet", likely)
    rows = list(_rows(sheets[name]))
    cells = (cell for row in spread(rows, at_most=2000) for cell in row)
    number = detect_numbers(cells, selection.decimal, dot_is_safe=True)
    table = read_table(rows, number, selection)
    dataset = table.dataset(partial(_rewrite, path, name, table), partial(_with_holes, table), name)
    others = [f"the sheet {other}" for other in sheets if other != name]
    return replace(dataset, extras=(*others, "the workbook's styles and formulas"))


def _with_holes(table: Table) -> dict[str, Any]:
    """The skeleton of a sheet: a line of JSON for each row."""
    lines = [[json.dumps(cell, default=_time_as_json) for cell in row] for row in table.rows]
    for i, j, _ in table.edits(table.values):
        lines[i][j] = skeleton.HOLE
    text = "\n".join(f"[{','.join(line)}]" for line in lines)
    return skeleton.pack(text) | {"by_signal": table.grid.transposed}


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
    """``dataset``, with the rows of the sheet whose skeleton this is."""
    holes = skeleton.unpack(packed)

    def rows(values: Array) -> Rows:
        lines = skeleton.fill(holes, values, by_signal=packed["by_signal"]).split("\n")
        return [json.loads(line, object_hook=_time_from_json) for line in lines]

    return replace(dataset, rows=rows)


def stored_type(dataset: Dataset, suffix: str) -> type[np.floating]:
    length, count = dataset.columns().shape
    if length > _MOST_ROWS - 100 or count > _MOST_COLUMNS:  # leaves room for a header
        raise Refusal("the signals do not fit on a sheet; write .csv")
    return np.float64


def write(dataset: Dataset, suffix: str) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(dataset.variable if dataset.suffix == ".xlsx" else None)
    for row in table_rows(dataset):
        sheet.append([_text_cell(sheet, cell) if isinstance(cell, str) else cell for cell in row])
    return _save(book)


def _text_cell(sheet: Any, text: str) -> Any:
    clean = ILLEGAL_CHARACTERS_RE.sub("", text.encode(errors="replace").decode())
    cell = WriteOnlyCell(sheet, clean or None)
    cell.data_type = "s"  # never a formula
    return cell


def _rows(sheet: Any) -> Iterator[list[object]]:
    for row in sheet.iter_rows(values_only=True):
        yield [cell.strip() if isinstance(cell, str) else cell for cell in row]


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
    """The workbook's bytes with new values in one sheet's signals."""
    book = _load(path, rich_text=True)
    for i, j, value in table.edits(values):
        book[name].cell(i + 1, j + 1).value = value
    if any(c.data_type == "f" for sheet in book.worksheets for row in sheet.rows for c in row):
        warnings.warn(
            "formulas were kept, but have no value until a spreadsheet program opens the file",
            stacklevel=2,
        )
    return _save(book)


def _load(path: Path, **options: bool) -> Any:
    with warnings.catch_warnings(), path.open("rb") as handle:
        warnings.simplefilter("ignore")  # about extensions that openpyxl does not know
        return openpyxl.load_workbook(handle, **options)


def _save(book: Any) -> bytes:
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
