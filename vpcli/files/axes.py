"""What the axes and the columns of a file's array stand for, where its format has not said."""

from dataclasses import replace

import numpy as np

from vpcli.files.column import Column, sample_rate
from vpcli.files.dataset import Dataset
from vpcli.files.roles import EMPTY, ERRORS, SIGNAL, decide
from vpcli.files.selection import Selection
from vpcli.methods.arrangement import MIN_AXIS_LENGTH, SAMPLE, Arrangement, is_vector
from vpcli.methods.excerpt import evenly_spaced_subset
from vpcli.methods.measured import holds_classes, period_of_wrapping
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.warning import warn

# A matrix holds signals if it is so many times longer than wide, and has so few of them or is so
# many times rougher across than along.
_NARROW_WIDTH, _FEW_SIGNALS, _ROUGHNESS_RATIO = 8, 16, 3
_MOST_COLUMNS, _MOST_ROWS = 256, 32  # more signals are spectra or channels, and no table
_UNITS_SEARCHED = 64


def settled(dataset: Dataset, selection: Selection) -> Dataset:
    """The dataset with the roles of its axes decided, as signals or as an image."""
    values = dataset.values
    axis = _number(selection.axis, dataset) if dataset.axis is None else dataset.axis
    if (
        axis is None
        and dataset.origin.format
        and dataset.origin.format.is_bare
        and not dataset.roles
    ):
        axis = _axis_of_narrow(values)
        if axis is not None:
            layout = (
                f"one in each {'row' if axis else 'column'}, since it is too narrow for an image"
            )
            dataset = dataset.with_facts(layout=layout)
        elif values.ndim == 2 and not is_vector(values.shape):
            dataset = dataset.with_facts(axes_are_assumed=True)
    if dataset.roles and axis is None:
        arrangement = dataset.arrangement()
        if min(arrangement.lengths(values.shape)) < MIN_AXIS_LENGTH:
            raise ValueError(
                f"its pages are too small; each needs {MIN_AXIS_LENGTH} rows and columns or more"
            )
        if selection.volume and not dataset.axes.makes_volumes:
            raise ValueError(
                "its pages belong to several stacks, and it does not say which make a volume; "
                "save each stack as a file of its own, or leave `volume` out"
            )
        if selection.volume and arrangement.roles.count(SAMPLE) < 3:
            arrangement = arrangement.as_volume(values.shape, dataset.axes.depth)
    else:
        arrangement = Arrangement.of(values, axis, dataset.channel_axis, volume=selection.volume)
    roles = arrangement.roles
    return replace(dataset, roles=roles, axis=None if arrangement.is_image else roles.index(SAMPLE))


def _number(axis: int | str | None, dataset: Dataset) -> int | None:
    if not isinstance(axis, str):
        return axis
    if axis and axis in dataset.axes.names:
        return dataset.axes.names.index(axis)
    names = ", ".join(filter(None, dataset.axes.names))
    remedy = f"one of {names}, or an axis's number" if names else "the axis's number"
    raise ValueError(f"it has no dimension {axis!r}; give `axis` {remedy}, counted from 0")


def _axis_of_narrow(values: Array) -> int | None:
    """The long axis of a matrix that holds a few signals, and None for one that could be a picture.

    A picture is about as smooth across as along. Signals that lie side by side are not.
    """
    if (
        values.ndim != 2
        or not MIN_AXIS_LENGTH <= min(values.shape) <= max(values.shape) / _NARROW_WIDTH
    ):
        return None
    axis = int(np.argmax(values.shape))
    if min(values.shape) <= _FEW_SIGNALS:
        return axis
    corner = np.nan_to_num(np.moveaxis(values, axis, 0)[:2000, :200].astype(float))
    along, across = (np.abs(np.diff(corner, axis=each)).mean() for each in (0, 1))
    return axis if across > _ROUGHNESS_RATIO * along else None


def with_kept_columns(dataset: Dataset, selection: Selection) -> Dataset:
    """The dataset of a matrix, whose columns have the roles that a table's would."""
    kind = dataset.origin.format
    if (kind and kind.holds == "signals") or not selection.keeps_columns:  # sound, or a table
        return dataset
    is_matrix = dataset.values.ndim == 2 and not dataset.is_image
    count = dataset.values.shape[1 - (dataset.axis or 0)] if is_matrix else 0
    if selection.columns and not count:
        raise Refusal(
            "`column` picks the columns of a table, and this file is no table; leave it out"
        )
    if not (selection.columns or 1 < count <= (_MOST_ROWS if dataset.axis else _MOST_COLUMNS)):
        return dataset
    noun = "row" if dataset.axis else "column"
    matrix = replace(dataset, values=dataset.plain_values()).columns().T.astype(float, order="C")
    columns = [Column(values, name=f"{noun} {j + 1}") for j, values in enumerate(matrix)]
    found = decide(columns, [SIGNAL if c.known.size else EMPTY for c in columns], selection)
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
                f"{name} holds whole numbers in long runs, which look like classes, and the "
                "result mixes them; if they are, keep them with encode and `max_error=0`"
            )
        could_be_angles = values.itemsize > 1 or dataset.full_circle
        if could_be_angles and period_of_wrapping(values, dataset.full_circle):
            return warn(
                f"{name} holds angles that wrap around, and the result is wrong where they do; "
                "work on their sine and cosine instead"
            )
