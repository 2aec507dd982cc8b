"""A table's signals as values, and the table with new values in it."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset, Rows, Selection
from vpcli.files.tables import time_columns
from vpcli.files.tables.cells import Numbers, is_blank, is_date, typed
from vpcli.files.tables.column_roles import AXIS, COUNTER, DATE, EMPTY, SIGNAL, Column, find_roles
from vpcli.files.tables.data_block import Grid, find_grid
from vpcli.support.arrays import Array
from vpcli.support.checks import GAPS_REMEDY, Refusal


@dataclass(frozen=True)
class Table:
    """A table as it was read. ``values`` has one column for each signal among the ``roles``."""

    rows: Rows
    number: Numbers
    grid: Grid
    roles: list[str]
    values: Array
    rate: float | None

    @property
    def channels(self) -> list[int]:
        return [j for j, role in enumerate(self.roles) if role == SIGNAL]

    def dataset(
        self,
        rewrite: Callable[[Array], bytes],
        skeleton: Callable[[], Mapping[str, Any]],
        **facts: object,
    ) -> Dataset:
        name, carried = self.grid.name, []
        columns = []
        for j, role in enumerate(self.roles):
            columns.append(
                {"number": self.grid.column_places[j] + 1, "name": name(j), "role": role}
            )
            carried += [name(j)] * (role not in (SIGNAL, EMPTY))
        axes = [self.grid.headers[j] for j, role in enumerate(self.roles) if role == AXIS]
        facts["axis_has_no_unit"] = not any(map(time_columns.seconds_in_unit, axes))
        return Dataset(
            self.values[:, 0] if len(self.channels) == 1 else self.values,
            axis=0,
            rewrite=rewrite,
            skeleton=skeleton,
            channels=tuple(map(name, self.channels)),
            carried=tuple(carried),
            rows=self.export,
            rate=self.rate,
            facts={"rows": list(self.grid.lines), "columns": columns, **facts},
        )

    def places(self) -> Iterator[tuple[int, int]]:
        """The row and column in the file of every value."""
        channels = self.channels
        return (self.grid.place(i, j) for i in range(len(self.values)) for j in channels)

    def edits(
        self, values: Array, *, only_changed: bool = False
    ) -> Iterator[tuple[int, int, float]]:
        """The row and column in the file of each new value. A gap stays as it was."""
        values = values.reshape(self.values.shape)
        is_new = np.isfinite(values) & ((values != self.values) | (not only_changed))
        cells = zip(self.places(), values.ravel().tolist(), is_new.ravel().tolist(), strict=True)
        return ((i, j, value) for (i, j), value, wanted in cells if wanted)

    def export(self, values: Array) -> Rows:
        """All the rows, with numbers as numbers, for a table in another format."""
        rows = [[typed(cell, self.number) for cell in row] for row in self.rows]
        for i, j, value in self.edits(values):
            rows[i] += [""] * (j + 1 - len(rows[i]))
            rows[i][j] = value
        return rows


def read_table(rows: Rows, number: Numbers, selection: Selection) -> Table:
    """Find the data and the signals among them, and refuse what cannot be read safely."""
    grid = find_grid(rows, number, selection)
    columns = [Column.of(cells, number) for cells in grid.columns]
    roles = find_roles(grid, columns, selection.columns)
    channels = [j for j, role in enumerate(roles) if role == SIGNAL]
    if not channels:
        raise Refusal(
            "it has no column of numbers besides time; add one, or check the decimal mark"
        )
    _check_values(grid, {j: columns[j] for j in channels}, allows_gaps=selection.allows_gaps)
    if not selection.allows_gaps:
        _check_times(grid, columns, roles)
        among_the_data = rows[grid.row_places[0] : grid.row_places[-1]]
        if len(columns) == 1 and any(all(map(is_blank, row)) for row in among_the_data):
            warnings.warn(
                "empty rows were skipped; with --gaps, they count as missing values", stacklevel=2
            )
    values = np.column_stack([columns[j].values for j in channels])
    return Table(rows, number, grid, roles, values, _sample_rate(grid, columns, roles))


def table_rows(dataset: Dataset) -> Rows:
    """What to write for any dataset of signals."""
    return dataset.rows(dataset.values) if dataset.rows else dataset.columns().tolist()


def _sample_rate(grid: Grid, columns: list[Column], roles: list[str]) -> float | None:
    """Samples a second, or per unit of an axis that names none. Warns of uneven steps."""
    if roles.count(DATE) == 1:
        j = roles.index(DATE)
        time_columns.check_dates(grid.name(j), grid.columns[j])
    if COUNTER in roles and roles.count(AXIS) + roles.count(COUNTER) > 1:
        return None  # they are year, month, day and so on
    rate = None
    for j in (j for j, role in enumerate(roles) if role in (AXIS, COUNTER)):
        if roles[j] == COUNTER and np.median(np.diff(columns[j].values)) == 0:
            continue
        step = time_columns.even_step(grid.name(j), columns[j].values, grid.row_places)
        unit = time_columns.seconds_in_unit(grid.headers[j])
        if step and (unit or step != 1):  # steps of 1 are an index
            rate = 1 / (step * (unit or 1))
    return rate


def _check_values(grid: Grid, signals: Mapping[int, Column], *, allows_gaps: bool) -> None:
    """Refuse the first cell of a signal that holds a word, or a gap unless those are allowed."""
    words = np.column_stack([each.is_filled & ~each.is_number for each in signals.values()])
    gaps = np.column_stack([~np.isfinite(each.values) for each in signals.values()])
    bad = words if allows_gaps else gaps
    if not bad.any():
        return
    i, k = divmod(int(bad.argmax()), len(signals))
    j = list(signals)[k]
    cell = grid.columns[j][i]
    if words[i, k]:
        raise Refusal(
            f"{grid.where(i, j)} holds {cell!r}, which is not a number; mend it, name it as a "
            "gap with --missing, or choose the data with --rows or --column"
        )
    marker = "" if is_blank(cell) or cell == '""' else f" (it holds {cell!r})"
    raise Refusal(f"{grid.where(i, j)} is missing its value{marker}; {GAPS_REMEDY}")


def _check_times(grid: Grid, columns: list[Column], roles: list[str]) -> None:
    """A row with numbers but no time must not pass for a sample."""
    for j, role in enumerate(roles):
        if role not in (AXIS, COUNTER, DATE):
            continue
        cells = grid.columns[j]
        has_time = list(map(is_date, cells)) if role == DATE else np.isfinite(columns[j].values)
        if 0.5 < np.mean(has_time) < 1:
            i = int(np.argmin(has_time))
            raise Refusal(
                f"{grid.where(i, j)} holds {cells[i] or ''!r} in place of a time or an index; "
                "fill it in, or choose the data with --rows"
            )
