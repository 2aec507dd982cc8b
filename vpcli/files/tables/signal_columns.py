"""Which columns of a table are signals, their values, and the table with new values in it."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset, Rows, Selection
from vpcli.files.tables import time_columns
from vpcli.files.tables.cells import Numbers, is_blank, is_date, typed
from vpcli.files.tables.data_block import Grid, find_grid
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal

_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average):?", re.IGNORECASE)
_NUMBER_WITH_MORE = re.compile(r"[-+(<>$€£]*\s*[.,]?\d")


@dataclass(frozen=True)
class Table:
    """A table as it was read. ``channels`` are the grid's columns that ``values`` holds."""

    rows: Rows
    number: Numbers
    grid: Grid
    channels: list[int]
    values: Array
    rate: float | None

    def dataset(
        self,
        rewrite: Callable[[Array], bytes],
        skeleton: Callable[[], Mapping[str, Any]],
        sheet: str | None = None,
    ) -> Dataset:
        filled = [j for j, cells in enumerate(self.grid.columns) if not all(map(is_blank, cells))]
        return Dataset(
            self.values[:, 0] if len(self.channels) == 1 else self.values,
            axis=0,
            rewrite=rewrite,
            skeleton=skeleton,
            variable=sheet,
            channels=tuple(map(self.grid.name, self.channels)),
            carried=tuple(self.grid.name(j) for j in filled if j not in self.channels),
            rows=self.export,
            rate=self.rate,
        )

    def edits(self, values: Array) -> Iterator[tuple[int, int, float]]:
        """The row and column in the file of each new value."""
        for i, row in enumerate(values.reshape(self.values.shape).tolist()):
            for j, value in zip(self.channels, row, strict=True):
                yield *self.grid.place(i, j), value

    def export(self, values: Array) -> Rows:
        """All the rows, with numbers as numbers, for a table in another format."""
        rows = [[typed(cell, self.number) for cell in row] for row in self.rows]
        for i, j, value in self.edits(values):
            rows[i][j] = value
        return rows


def read_table(rows: Rows, number: Numbers, selection: Selection) -> Table:
    """Find the data and the signals among them, and refuse what cannot be read safely."""
    grid = find_grid(rows, number, selection.axis)
    found = [[number(cell) for cell in cells] for cells in grid.columns]
    parsed = [np.array(column, float) for column in found]
    filled = [sum(not is_blank(cell) for cell in cells) for cells in grid.columns]
    counts = [len(column) - column.count(None) for column in found]
    # A column with gaps or a few words in it is a signal with bad values, not a text column.
    numeric = [j for j, count in enumerate(counts) if 0 < filled[j] <= 2 * count]
    dates = [j for j, cells in enumerate(grid.columns) if is_date(cells[len(cells) // 2])]
    named_times, times = _time_columns(grid, parsed, numeric, dates)

    if selection.columns:
        channels = sorted({j for wanted in selection.columns for j in _find(grid, wanted)})
        for j in set(channels) & {*named_times, *dates}:
            raise Refusal(f"{grid.name(j)} is the time or index; choose a signal with --column")
    else:
        channels = [j for j in numeric if j not in times]
        _check_skipped(grid, [j for j, n in enumerate(filled) if n and j not in numeric + dates])
    if not channels:
        raise Refusal(
            "it has no column of numbers besides time; add one, or check the decimal mark"
        )

    values = np.column_stack([parsed[j] for j in channels])
    _check_complete(grid, channels, values)
    times = [j for j in times if j not in channels]
    has_time = {j: np.isfinite(parsed[j]) for j in times}
    has_date = {j: np.array([is_date(cell) for cell in grid.columns[j]]) for j in dates}
    _check_rows_are_samples(grid, has_time | has_date)
    rate = _sample_rate(grid, {j: parsed[j] for j in times}, dates)

    among_the_data = rows[grid.row_places[0] : grid.row_places[-1]]
    if len(grid.columns) == 1 and any(all(map(is_blank, row)) for row in among_the_data):
        warnings.warn("empty rows were skipped; fill any that are missing values", stacklevel=2)
    return Table(rows, number, grid, channels, values, rate)


def _time_columns(
    grid: Grid, parsed: list[Array], numeric: list[int], dates: list[int]
) -> tuple[list[int], list[int]]:
    """The numeric columns whose name says that they are time, and all that are taken for time."""
    leading = min(numeric + dates, default=0)
    named = [
        j
        for j in numeric
        if time_columns.is_named_time(grid.headers[j], parsed[j], first=j == leading)
    ]
    rest = [j for j in numeric if j not in named]
    inferred = [j for j in rest if time_columns.looks_like_time(parsed[j], first=j == leading)]
    return named, sorted(named + inferred[: len(rest) - 1])  # a lone ramp is the signal


def _sample_rate(grid: Grid, times: Mapping[int, Array], dates: list[int]) -> float | None:
    """Samples per unit of time, if a column tells. Warns of uneven steps."""
    rate = None
    if len(times) + len(dates) < 3:  # else they are year, month, day and so on
        for j, values in times.items():
            rate = time_columns.sample_rate(grid.name(j), values)
    if len(dates) == 1:
        time_columns.check_dates(grid.name(dates[0]), grid.columns[dates[0]])
    return None if rate == 1 else rate  # steps of 1 are an index


def table_rows(dataset: Dataset) -> Rows:
    """What to write for any dataset of signals."""
    return dataset.rows(dataset.values) if dataset.rows else dataset.columns().tolist()


def _find(grid: Grid, wanted: str) -> list[int]:
    """By name, by number from 1, by name in any case and without its unit, or a list of these."""
    columns = range(len(grid.columns))

    def plain(name: str) -> str:
        return re.sub(r"[(\[].*", "", name).strip().casefold()

    for found in (
        [j for j in columns if wanted in grid.headers[j]],
        [j for j in columns if wanted == str(j + 1)],
        [j for j in columns if wanted.casefold() in map(plain, grid.headers[j])],
    ):
        if len(found) > 1:
            raise Refusal(f"several columns are called {wanted!r}; give --column a number")
        if found:
            return found
    if "," in wanted:
        return [j for part in wanted.split(",") for j in _find(grid, part.strip())]
    names = ", ".join(grid.name(j) for j in columns[:20])
    raise Refusal(
        f"there is no column {wanted!r}; give --column a number from 1, or one of {names}"
    )


def _check_skipped(grid: Grid, skipped: list[int]) -> None:
    """A column such as "1.5 V" must not pass for text without a word."""
    for j in skipped:
        cells = [str(cell) for cell in grid.columns[j]]
        numberlike = [i for i, cell in enumerate(cells) if _NUMBER_WITH_MORE.match(cell)]
        if len(numberlike) > len(cells) / 2:
            i = next((i for i in numberlike if Numbers()(cells[i]) is None), numberlike[0])
            raise Refusal(
                f"{_where(grid, i, j)} holds {cells[i]!r}, which is not a plain real number; "
                "mend that column, set --decimal, or choose the signals with --column"
            )


def _check_complete(grid: Grid, channels: list[int], values: Array) -> None:
    """Refuse the first cell of a signal that holds no finite number."""
    bad = ~np.isfinite(values)
    if not bad.any():
        return
    i, k = divmod(int(bad.argmax()), len(channels))
    j = channels[k]
    if np.mean([is_blank(cell) for cell in grid.columns[j]]) > 0.75:
        raise Refusal(
            f"{_where(grid, int(bad[:, k].argmin()), j)} has a value where most rows have none; "
            "remove it, or choose the signals with --column"
        )
    cell = grid.columns[j][i]
    missing = is_blank(cell) or cell == '""'
    problem = "is missing its value" if missing else f"holds {cell!r}, which is not a finite number"
    raise Refusal(
        f"{_where(grid, i, j)} {problem}; fill it in, remove the row, "
        "or choose other columns with --column"
    )


def _check_rows_are_samples(grid: Grid, has_time: Mapping[int, Array]) -> None:
    """A row with numbers but no time, or a last row of totals, must not pass for a sample."""
    for j, flags in has_time.items():
        if 0.5 < np.mean(flags) < 1:
            i = int(np.argmin(flags))
            raise Refusal(
                f"{_where(grid, i, j)} holds {grid.columns[j][i] or ''!r} in place of a time or an "
                "index; fill it in, or remove the row"
            )
    for j, (*earlier, last) in enumerate(grid.columns):
        if _SUMMARY.fullmatch(str(last)) and last not in earlier:
            raise Refusal(
                f"{_where(grid, len(earlier), j)} starts a summary, {last!r}; remove that row"
            )


def _where(grid: Grid, row: int, column: int) -> str:
    """A cell's place in the file, in words."""
    i, j = grid.place(row, column)
    header = next(iter(grid.headers[column]), "")
    return f"row {i + 1}, column {j + 1}" + (f" ({header})" if header else "")
