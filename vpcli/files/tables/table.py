"""Take a table's signals out as an array, check them, and put new values back in their cells."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from vpcli.files.column import sample_rate, seconds_in_unit
from vpcli.files.dataset import Axes, Dataset, Origin
from vpcli.files.metadata import Rows, TableForm
from vpcli.files.roles import DATE, EMPTY, ERRORS, KEYS, SETTINGS, SIGNAL, TEXT
from vpcli.files.selection import Selection
from vpcli.files.tables.cells import Numbers, is_blank, is_date, typed
from vpcli.files.tables.reading import Reading, read_table
from vpcli.support.arrays import Array
from vpcli.support.checks import GAPS_REMEDY, Refusal
from vpcli.support.warning import warn

_NUMBER_WITH_MORE = re.compile(r"[-+(<>$€£]*\s*[.,]?\d(?!.*[;|]\s*[-+]?\d)")  # and no list of them
_NO_CELL = -1  # fills up a record that is shorter than the others


class Table:
    """A parsed table, with its signals as ``values`` and the cell that each value came from.

    The axes are (sample, signal), where recordings that follow each other count as signals. Several
    recordings with several signals each have the axes (recording, sample, signal).
    """

    def __init__(self, rows: Rows, number: Numbers, selection: Selection) -> None:
        """Find the signals in a table's ``rows``, and refuse what cannot be read safely."""
        self.rows, self.number = rows, number
        self.reading = reading = read_table(rows, number, selection)
        _check(rows, reading, selection)
        records, signals = reading.records, reading.found.having(SIGNAL)
        places = np.full((len(records), max(map(len, records)), 1), _NO_CELL)
        for place, record in zip(places, records, strict=True):
            place[: len(record), 0] = record
        values = np.column_stack([reading.columns[j].values for j in signals])[places[..., 0]]
        # For each value, the row and the column of its cell in the grid.
        arrays = np.broadcast_arrays(np.where(places == _NO_CELL, np.nan, values), places, signals)
        if len(records) == 1:
            arrays = tuple(array[0] for array in arrays)
        elif len(signals) == 1:
            arrays = tuple(array[..., 0].T for array in arrays)
        self.values, self._cell_rows, self._cell_columns = arrays

    @property
    def by_signal(self) -> bool:
        """Whether the file holds the values signal by signal, and not sample by sample."""
        are_in_sequence = len(self.reading.records) > 1 and self.values.ndim == 2
        return self.reading.grid.transposed or are_in_sequence

    def dataset(
        self,
        rewrite: Callable[[Array], bytes],
        skeleton: Callable[[], Mapping[str, Any]],
        spelling: Mapping[str, str],
        **more_facts: object,
    ) -> Dataset:
        facts: dict[str, object] = {**spelling, **more_facts}
        grid, records, axis = self.reading.grid, self.reading.records, self.reading.axis
        found, (rate, falls) = self.reading.found, _sampling(self.reading)
        lines = grid.column_places if grid.transposed else grid.row_places
        facts["rows"] = [lines[0] + 1, lines[-1] + 1]
        facts["columns"] = found.listed(grid.column_places[: len(found.roles)])
        facts["signals_in"] = "rows" if grid.transposed else "columns"
        channels, signals = found.names(SIGNAL), found.having(SIGNAL)
        if grid.axis_row:
            facts["layout"] = f"one in each row, along the numbers in row {grid.axis_row.place + 1}"
        elif axis and len(records) > 1:
            facts["layout"] = f"in {len(records)} records, since {axis.name} starts again"
            stems = [grid.name(j) + " of record" * (not any(grid.headers[j])) for j in signals]
            channels = tuple(f"{stem} {k + 1}" for k in range(len(records)) for stem in stems)
        others = found.names(*set(found.roles) - {SIGNAL, EMPTY})
        carried = tuple(dict.fromkeys(others + grid.beside))
        form = TableForm({}, carried, self.export, skeleton, spelling)
        is_filler = self._cell_rows == _NO_CELL
        lengths = np.repeat(list(map(len, records)), len(signals))
        return Dataset(
            np.array(self.values[:, 0] if len(channels) == 1 else self.values),
            axis=self.values.ndim - 2,
            gaps=is_filler if is_filler.any() else None,
            axes=Axes(
                signal_lengths=tuple(lengths) if is_filler.any() else (),
                is_in_seconds=bool(axis and seconds_in_unit(axis.headers)),
                coordinate=self._coordinate,
                falls=falls,
            ),
            channels=channels,
            errors=found.names(ERRORS),
            rate=rate,
            origin=Origin(rewrite=rewrite, form=form, facts=facts),
        )

    def _coordinate(self, number: int) -> tuple[str, Array] | None:
        """Return the name and the positions of the sample axis, if all recordings share them."""
        if (axis := self.reading.axis) is None:
            return None
        first, *others = (axis.values[each] for each in self.reading.records)
        return (axis.name, first) if all(np.array_equal(first, each) for each in others) else None

    def places(self, wanted: Array | bool = True) -> Iterator[tuple[int, int]]:
        """Yield the row and column in the file of each signal value where ``wanted`` is true."""
        wanted = wanted & (self._cell_rows != _NO_CELL)
        rows, columns = self._cell_rows[wanted].tolist(), self._cell_columns[wanted].tolist()
        return map(self.reading.grid.place, rows, columns)

    def edits(
        self, values: Array, *, only_changed: bool = False
    ) -> Iterator[tuple[int, int, float]]:
        """Yield (row, column, value) for each cell of the file that new ``values`` replace."""
        values = values.reshape(self.values.shape)
        is_new = np.isfinite(values) | np.isfinite(self.values)
        is_new &= (self._cell_rows != _NO_CELL) & ((values != self.values) | (not only_changed))
        cells = zip(self.places(is_new), values[is_new].tolist(), strict=True)
        return ((i, j, value) for (i, j), value in cells)

    def export(self, values: Array) -> Rows:
        """Return all rows for a new file: with new signal ``values``, and numerals as numbers."""
        rows = [[typed(cell, self.number) for cell in row] for row in self.rows]
        for i, j, value in self.edits(values):
            rows[i] += [""] * (j + 1 - len(rows[i]))
            rows[i][j] = value
        return rows


def table_rows(dataset: Dataset) -> Rows:
    """Return the rows to write for a dataset: its source table's, or else a column a signal."""
    rows = TableForm.of(dataset.origin.form).rows
    return rows(dataset.values) if rows else dataset.columns().tolist()


def _sampling(reading: Reading) -> tuple[float | None, bool]:
    """Return a table's sample rate, if its recordings share one, and whether its axis falls."""
    if (axis := reading.axis) is None:
        return None, False
    rate = sample_rate(axis, reading.grid.row_places[: len(reading.records[0])])
    steps = [np.diff(axis.values[record]).mean() for record in reading.records]
    agree = len(steps) == 1 or np.allclose(steps, steps[0], rtol=0.01, atol=0)
    is_number = axis in reading.columns  # and no date
    return rate if agree and is_number else None, bool(steps[0] < 0)


def _check(rows: Rows, reading: Reading, selection: Selection) -> None:
    if not selection.columns:
        _check_carried(reading)
    if SIGNAL not in reading.found.roles:
        for j in reading.found.having(EMPTY):
            if any(reading.grid.headers[j]):
                raise Refusal(
                    f"the column {reading.grid.name(j)} has no values, and no other looks "
                    "measured; export the table again, or choose a signal with `column`"
                )
        raise Refusal(
            "it has no column of numbers besides time; add one, or check the decimal mark"
        )
    _check_values(reading, allows_gaps=selection.allows_gaps)
    if not selection.allows_gaps:
        _check_times(reading)
        among_the_data = rows[reading.grid.row_places[0] : reading.grid.row_places[-1]]
        if len(reading.columns) == 1 and any(all(map(is_blank, row)) for row in among_the_data):
            warn("empty rows were skipped; with `gaps`, they count as missing values")


def _check_carried(reading: Reading) -> None:
    """Refuse a table in which a column that is not a signal looks like damaged numbers.

    It would otherwise be copied to the output unchanged, without a warning.
    """
    grid, roles = reading.grid, reading.found.roles
    for j, role in enumerate(roles):
        filled = reading.columns[j].filled
        if role == SETTINGS and j and roles[j - 1] == SIGNAL and not any(grid.headers[j]):
            raise Refusal(
                f"{grid.where(filled[0], j)} has a value where most rows have none; "
                "remove it, or choose the signals with `column`"
            )
        cells = [str(cell) for cell in grid.columns[j]] if role == TEXT else []
        numberlike = [i for i, cell in enumerate(cells) if _NUMBER_WITH_MORE.match(cell)]
        is_label = SIGNAL not in roles[:j] and not any(re.search(r"\d[.,]\d", c) for c in cells)
        if len(numberlike) > len(cells) / 2 and not is_label:  # such as "1.5 V"
            i = next((i for i in numberlike if Numbers()(cells[i]) is None), numberlike[0])
            raise Refusal(
                f"{grid.where(i, j)} holds {cells[i]!r}, which is not a plain real number; "
                "correct that column, set `decimal`, or choose the signals with `column`"
            )


def _check_values(reading: Reading, *, allows_gaps: bool) -> None:
    """Refuse a table whose signals hold a word, or a missing value unless ``allows_gaps``."""
    grid, signals = reading.grid, {j: reading.columns[j] for j in reading.found.having(SIGNAL)}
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
            f"{grid.where(i, j)} holds {cell!r}, which is not a number; correct it, name it as a "
            "gap with `missing`, or choose the data with `rows` or `column`"
        )
    marker = "" if is_blank(cell) or cell == '""' else f" (it holds {cell!r})"
    raise Refusal(f"{grid.where(i, j)} is missing its value{marker}; {GAPS_REMEDY}")


def _check_times(reading: Reading) -> None:
    """Refuse a table in which a row of data lacks its time or index."""
    grid, columns = reading.grid, reading.columns
    for j in reading.found.having(*KEYS):
        cells, role = grid.columns[j], reading.found.roles[j]
        has_time = list(map(is_date, cells)) if role == DATE else np.isfinite(columns[j].values)
        if 0.5 < np.mean(has_time) < 1:
            i = int(np.argmin(has_time))
            raise Refusal(
                f"{grid.where(i, j)} holds {cells[i] or ''!r} in place of a time or an index; "
                "fill it in, or choose the data with `rows`"
            )
