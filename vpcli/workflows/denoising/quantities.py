"""The files of standard errors and of derivatives, which lie beside a denoised output."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.files.output import Output
from vpcli.files.writer import Quantity
from vpcli.methods.denoising.result import Denoised
from vpcli.support.arrays import Array
from vpcli.support.warning import silenced
from vpcli.workflows.job import Task


def stage_quantities(
    task: Task, output: Output, result: Denoised, derivative: int | None, history: str
) -> dict[str, Any]:
    """Write the standard-error and derivative files to temporary names. Return result fields."""
    for tag, path in task.beside.items():
        quantity = _quantity(output.dataset, result, 0 if tag == "error" else derivative or 0)
        with silenced():  # the output's own warnings say the same
            beside = Output(output.writer.for_quantity(quantity, output.dataset), path)
            content, stored = beside.encode(beside.dataset.values)
            task.staging.write(path, content)
            task.add_history(beside, f"{history} (this file holds the {quantity.name})")
            task.read_back(beside, stored)
    fields: dict[str, Any] = {f"{tag}_output": path for tag, path in task.beside.items()}
    return fields | {"_derivative_per": sample_positions(output.dataset)[0]}


def _quantity(dataset: Dataset, result: Denoised, order: int) -> Quantity:
    """The values, name and unit of the derivative of this ``order``; 0 is the standard error."""
    computed = np.asarray(result.derivative if order else result.standard_error)
    source = replace(dataset, values=dataset.plain_values()) if dataset.kept else dataset
    values = source.with_kept(dataset.measured(computed))  # other columns stay, as in a table
    if not order:
        return Quantity(values, 0, "standard error", dataset.unit)
    per, positions = sample_positions(dataset)
    has_unit = dataset.axes.units and positions is not None
    step = dataset.axes.units[dataset.axis or 0].partition(" since ")[0] if has_unit else ""
    divisor = f"/{step}" if step.isalpha() else f"/({step})"
    unit = dataset.unit + divisor * order if dataset.unit and step else ""
    return Quantity(values, order, f"{('first', 'second')[order - 1]} derivative per {per}", unit)


def sample_positions(dataset: Dataset) -> tuple[str, Array | None]:
    """The unit of a file's axis in words, such as "second", and the positions of its samples."""
    axis = dataset.axis or 0
    if not dataset.axes.signal_lengths and (found := dataset.positions(axis)):
        elapsed = re.search(r"(\w+)s since ", found[0])  # as in "days since 2001-01-01"
        return elapsed[1] if elapsed else f"unit of {found[0]}", found[1]
    if dataset.rate:
        unit = "second" if dataset.axes.is_in_seconds else "unit of the axis"
        step = (-1 if dataset.axes.falls else 1) / dataset.rate
        return unit, step * np.arange(dataset.values.shape[axis])
    return "sample", None
