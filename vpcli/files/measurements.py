"""Find what was not measured in an array: a matrix's other columns, angles and classes."""

from dataclasses import replace

import numpy as np

from vpcli.files import roles
from vpcli.files.column import Column
from vpcli.files.dataset import Dataset
from vpcli.files.roles import EMPTY, ERRORS, SIGNAL
from vpcli.files.sampling import sample_rate
from vpcli.files.selection import Selection
from vpcli.methods.excerpt import evenly_spaced_subset
from vpcli.methods.measured import holds_classes, period_of_wrapping
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.warning import warn

_UNITS_SEARCHED = 64


def with_kept_columns(dataset: Dataset, selection: Selection) -> Dataset:
    """The dataset of a narrow matrix, whose columns have the roles that a table's would."""
    kind = dataset.origin.format
    if (kind and kind.holds == "signals") or not selection.keeps_columns:  # sound, or a table
        return dataset
    is_matrix = dataset.values.ndim == 2 and not dataset.is_image
    count = dataset.values.shape[1 - (dataset.axis or 0)] if is_matrix else 0
    if selection.columns and not count:
        raise Refusal(
            "`column` picks the columns of a table, and this file is no table; leave it out"
        )
    if not (selection.columns or 1 < count <= roles.MOST_COMPARED):
        return dataset
    noun = "row" if dataset.axis else "column"
    matrix = replace(dataset, values=dataset.plain_values()).columns().T.astype(float, order="C")
    columns = [Column(values, name=f"{noun} {j + 1}") for j, values in enumerate(matrix)]
    found = roles.decide(columns, [SIGNAL if c.known.size else EMPTY for c in columns], selection)
    signals = found.having(SIGNAL)
    if len(signals) in (0, count):
        return dataset
    if found.axis is not None and not dataset.positions(dataset.axis or 0):
        dataset = _along(columns[found.axis], dataset)
    kept, errors = frozenset(range(count)) - {*signals}, (*dataset.errors, *found.names(ERRORS))
    dataset = dataset.with_facts(columns=found.listed(range(count)), signals_in=f"{noun}s")
    return replace(dataset, kept=kept, errors=errors)


def _along(axis: Column, dataset: Dataset) -> Dataset:
    """The dataset with one of its own columns as the axis of its signals."""

    def coordinate(number: int) -> tuple[str, Array]:
        return axis.name, axis.values

    axes = replace(dataset.axes, coordinate=coordinate, units=(), is_in_seconds=False)
    return replace(dataset, axes=axes, rate=sample_rate(axis, range(axis.values.size)))


def warn_if_averages_mislead(dataset: Dataset) -> None:
    """Warn of classes, and of angles that wrap around. The average of neighbours is wrong there."""
    units = dataset.layout().units(dataset.values)
    masks = None if dataset.gaps is None else dataset.layout().units(dataset.gaps)
    measured = [index for index in range(len(units)) if index not in dataset.kept]
    for index in evenly_spaced_subset(measured, _UNITS_SEARCHED):
        values = units[index] if masks is None else np.where(masks[index], np.nan, units[index])
        name = dataset.channels[index] if len(dataset.channels) == len(units) else "it"
        if holds_classes(values):
            return warn(
                f"{name} holds a few whole numbers in long runs, which look like classes, and the "
                "result mixes them; if they are, keep them with encode and `max_error=0`"
            )
        could_be_angles = values.itemsize > 1 or dataset.full_circle
        if could_be_angles and period_of_wrapping(values, dataset.full_circle):
            return warn(
                f"{name} holds angles that wrap around, and the result is wrong where they do; "
                "work on their sine and cosine instead"
            )
