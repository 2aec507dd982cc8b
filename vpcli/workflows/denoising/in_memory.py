"""Denoise a file that is held whole, and stage its output, its plot and its further outputs."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from vpcli.files import companions
from vpcli.files.output import Output
from vpcli.methods.denoising import pipeline
from vpcli.methods.denoising.result import Denoised
from vpcli.support.arrays import Array
from vpcli.support.warning import silenced, warn
from vpcli.workflows import plots
from vpcli.workflows.denoising.groups import Share
from vpcli.workflows.denoising.steps import Staged, Steps, sample_positions
from vpcli.workflows.job import Task


def denoise(
    steps: Steps,
    task: Task,
    output: Output,
    *,
    share: Share,
    reference: Path | None,
    plot_style: str,
    history: str,
) -> Staged:
    """Denoise the output's dataset, unless the ``share`` of a joint run has its result already."""
    dataset, options = output.dataset, steps.options
    if share.error:
        raise share.error
    if share.warning:
        warn(share.warning)
    clean = companions.read_reference(reference, dataset, steps.selection) if reference else None
    noisy = replace(steps.prepare(dataset), sigmas=share.sigmas)
    done = share.run or pipeline.run(noisy, options, steps.rounded_type(output))
    content, stored = output.encode(done.result.data, steps.kept_gaps(noisy))
    task.staging.write(output.path, content)
    del content  # the plots need the memory

    fields: dict[str, Any] = {"files_together": share.files}
    if task.beside:
        fields |= _stage_beside(task, output, done.result, steps.kept_gaps(noisy), history)
    is_for_print = plot_style == "result"
    if is_for_print:
        draw = cache(partial(plots.for_print, dataset, done))
    else:
        draw = cache(partial(plots.denoising, dataset, done, stored.values, options))
    if task.wants_preview and dataset.is_image:
        before, after = done.filled(dataset.values), done.filled(stored.values)
        fields["_preview"] = plots.image_pair(dataset, before, after)
    elif task.wants_preview:
        fields["_preview"] = draw()
    task.stage_plot(draw, for_print=is_for_print)
    fields["tip"] = done.tip(options, depth=dataset.volume_depth())
    if clean is not None:
        fields["snr_in"] = noisy.snr(clean, dataset.values)
        fields["snr_out"] = noisy.snr(clean, stored.values)
    return Staged(done.findings, stored, fields)


def _stage_beside(
    task: Task, output: Output, result: Denoised, gaps: Array | None, history: str
) -> dict[str, Any]:
    """Stage the standard errors and the derivative as floats. Return the result's fields."""
    dataset = output.dataset
    for tag, path in task.beside.items():
        values = np.asarray(result.standard_error if tag == "error" else result.derivative)
        # What was not denoised, such as the axis in a matrix, stays as it is.
        values = np.where(np.isnan(values), dataset.values, values)
        beside = Output(dataset, path, as_float=True)
        content, stored = beside.encode(values, gaps)
        task.staging.write(path, content)
        task.add_history(beside, f"{history} (this file holds the {tag})")
        with silenced():  # the output lacks the same
            task.read_back(beside, stored)
    fields: dict[str, Any] = {f"{tag}_output": path for tag, path in task.beside.items()}
    return fields | {"_derivative_per": sample_positions(dataset)[0]}
