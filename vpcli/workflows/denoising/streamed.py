"""Denoise a stack that stays on the disk, one window of pages at a time."""

import gc
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from vpcli.files import formats, streams
from vpcli.files.dataset import Dataset
from vpcli.files.output import Output
from vpcli.files.read_back import Fingerprint
from vpcli.methods.denoising import inputs, pipeline
from vpcli.methods.denoising.judgement import Judgement
from vpcli.methods.tiles import Window
from vpcli.support.arrays import Array
from vpcli.support.limits import Cost
from vpcli.support.progress import track
from vpcli.support.warning import silenced
from vpcli.workflows import plots
from vpcli.workflows.denoising.steps import Staged, Steps
from vpcli.workflows.job import Task


def denoise(steps: Steps, task: Task, output: Output, cost: Cost) -> Staged:
    """Survey the whole stack, and then denoise its windows, here or on the task's cluster."""
    stack, cluster = output.dataset, task.cluster
    with formats.explained(task.path, stack.origin.suffix):
        streams.check_room(stack, output.path)
        windows = streams.windows(stack, cost, in_whole_chunks=cluster is not None)
    parts = [_part(stack, window) for window in windows]
    with streams.reading(task.path, stack, steps.selection) as read:
        survey, record = _surveyed(steps, stack, read)
        with streams.writing(output, task.staging) as write:
            worker = _Worker(
                steps=replace(steps, noise_from=None),
                survey=survey,
                record=record,
                read=read,
                write=write,
                target=output.path,
                as_float=output.as_float,
                wants_preview=task.wants_preview,
            )
            jobs = [partial(worker.denoise, *each) for each in zip(windows, parts, strict=True)]
            with cluster.started(jobs) if cluster else nullcontext(iter(jobs)) as calls:
                done = [call() for call in track(calls, "Parts", len(jobs))]
    judgements, fingerprints, previews = zip(*done, strict=True)
    fields = {
        "pages_at_once": len(parts[0].numbers),
        "_preview": next(filter(None, previews), None),
    }
    return Staged(Judgement.joined(judgements), fingerprints, fields)


@dataclass(frozen=True, kw_only=True)
class _Worker:
    """A picklable object that can denoise any window of one stack, here or on a cluster."""

    steps: Steps
    survey: inputs.Survey
    record: Array | None
    read: streams.ReadWindow
    write: streams.WriteWindow
    target: Path
    as_float: bool
    wants_preview: bool

    def denoise(
        self, window: Window, part: inputs.StackPart
    ) -> tuple[Judgement, Fingerprint, "plots.Preview | None"]:
        """Read, denoise and write one window. That with the middle page also gives the preview.

        It reads the input alone and writes whole windows, so it can safely be run again.
        """
        gc.collect()  # zarr leaves the last window's buffers in cycles
        steps, pages = self.steps, self.read(window)
        noisy = replace(steps.prepare(pages, part), survey=self.survey, record=self.record)
        output = Output(pages, self.target, self.as_float)
        done = pipeline.run(noisy, steps.options, steps.rounded_type(output))
        fingerprint = self.write(window, pages, done.data, steps.kept_gaps(noisy))
        stored, _ = output.to_store(done.data, steps.kept_gaps(noisy))
        done = replace(done, written=stored.storage.real(stored.values))
        preview = None
        if self.wants_preview and part.total // 2 in part.numbers:
            before, after = done.filled(pages.values), done.filled(done.data)
            preview = plots.image_pair(pages, before, after, part)
        return done.judgement, fingerprint, preview


def _surveyed(
    steps: Steps, stack: Dataset, read: streams.ReadWindow
) -> tuple[inputs.Survey, Array | None]:
    """The survey of a whole stack, and its record of noise. A range is cut from the first page."""

    def page(number: int, noise_from: str | None = None) -> inputs.Input:
        window = streams.page_window(stack, number)
        with silenced():  # they come again in the page's window
            return replace(steps, noise_from=noise_from).prepare(read(window), _part(stack, window))

    survey = inputs.Survey.of(
        lambda number: inputs.units_with_gaps(page(number))[0],
        streams.page_count(stack),
        steps.options,
        is_image=True,
        seeks_spikes=True,
    )
    return survey, page(0, steps.noise_from).record if steps.noise_from else None


def _part(stack: Dataset, window: Window) -> inputs.StackPart:
    return inputs.StackPart(streams.page_numbers(stack, window), streams.page_count(stack))
