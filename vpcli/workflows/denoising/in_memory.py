"""Denoise a file that is held whole, and stage its output, its plot and its further outputs."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from vpcli.files import companions
from vpcli.files.output import Output
from vpcli.methods.denoising import pipeline
from vpcli.support.warning import warn
from vpcli.workflows import plots
from vpcli.workflows.denoising.groups import Share
from vpcli.workflows.denoising.quantities import stage_quantities
from vpcli.workflows.denoising.steps import Staged, Steps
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
    content, stored = output.encode(done.data, steps.kept_gaps(noisy))
    done = replace(done, written=stored.values, reference=clean)
    task.staging.write(output.path, content)
    del content  # the plots need the memory

    fields: dict[str, Any] = {"files_together": share.files}
    if task.beside:
        fields |= stage_quantities(task, output, done.result, options.derivative, history)
    is_for_print = plot_style == "result"
    if is_for_print:
        draw = cache(partial(plots.for_print, dataset, done))
    else:
        draw = cache(partial(plots.denoising, dataset, done, stored.values))
    if task.wants_preview and dataset.is_image:
        before, after = done.filled(dataset.values), done.filled(stored.values)
        fields["_preview"] = plots.image_pair(dataset, before, after)
    elif task.wants_preview:
        fields["_preview"] = draw()
    task.stage_plot(draw, for_print=is_for_print)
    fields["tip"] = done.tip(depth=dataset.volume_depth())
    return Staged(done.judgement, stored, fields)
