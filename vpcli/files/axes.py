"""What the axes of a file's array stand for, where its format has not settled that."""

from dataclasses import replace

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.files.selection import Selection
from vpcli.methods.arrangement import MIN_AXIS_LENGTH, SAMPLE, Arrangement, is_vector
from vpcli.support.arrays import Array

# A matrix holds signals if it is so many times longer than wide, and has so few of them or is so
# many times rougher across than along.
_NARROW_WIDTH, _FEW_SIGNALS, _ROUGHNESS_RATIO = 8, 16, 3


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
