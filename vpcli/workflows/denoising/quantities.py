"""The files of standard errors and of derivatives, which lie beside a denoised output."""

from dataclasses import replace
from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.files.output import Output
from vpcli.files.writer import Quantity
from vpcli.methods.denoising.result import Denoised
from vpcli.support.warning import silenced
from vpcli.workflows.denoising.steps import sample_positions
from vpcli.workflows.job import Task


def stage_quantities(
    task: Task, output: Output, result: Denoised, derivative: int | None, history: str
) -> dict[str, Any]:
    """Stage each file that the task has beside its output. Return the result's fields."""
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
    """The derivative of this ``order``, or for 0 the standard error."""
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
