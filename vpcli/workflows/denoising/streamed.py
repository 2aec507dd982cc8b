"""Denoise a stack that is too large for the memory, a few pages at a time."""

import gc
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vpcli.files import formats, streams
from vpcli.files.dataset import Dataset
from vpcli.files.metadata import WritePages
from vpcli.files.output import Output
from vpcli.files.read_back import Fingerprint
from vpcli.methods.denoising import inputs, pipeline
from vpcli.methods.denoising.judgement import Judgement
from vpcli.methods.parts import Window
from vpcli.support.arrays import Array
from vpcli.support.progress import track
from vpcli.support.warning import silenced
from vpcli.workflows import plots
from vpcli.workflows.job import Task

if TYPE_CHECKING:
    from vpcli.workflows.denoising.job import DenoiseJob


def denoise(
    job: "DenoiseJob", task: Task, output: Output
) -> tuple[Judgement, Sequence[Fingerprint], dict[str, Any]]:
    """Denoise a stack a few pages at a time, here or on the task's cluster.

    Return the judgement, a checksum of each part that was written, and further result fields.
    """
    stack, cluster = output.dataset, task.cluster
    with formats.explained(task.path, stack.origin.suffix):
        streams.check_room(stack, output.path)
        windows = streams.windows(stack, job.cost, in_whole_chunks=cluster is not None)
    parts = [_part(stack, window) for window in windows]
    with streams.reading(task.path, stack, job.selection) as read:
        survey, record = _surveyed(job, stack, read)
        with streams.writing(output, task.staging) as write:
            job = replace(job, noise_from=None)  # the record has been read
            worker = _Worker(job, survey, record, read, write, output.path, task.wants_preview)
            jobs = [partial(worker.denoise, *each) for each in zip(windows, parts, strict=True)]
            with cluster.started(jobs) if cluster else nullcontext(iter(jobs)) as calls:
                done = [call() for call in track(calls, "Parts", len(jobs))]
    judgements, fingerprints, previews = zip(*done, strict=True)
    preview = next(filter(None, previews), None)
    fields = {"pages_at_once": len(parts[0].numbers), "_preview": preview}
    return Judgement.joined(judgements), fingerprints, fields


@dataclass(frozen=True)
class _Worker:
    """A picklable object that can denoise any range of pages of one stack, here or on a cluster."""

    job: "DenoiseJob"
    survey: inputs.Survey
    record: Array | None
    read: streams.ReadWindow
    write: WritePages
    target: Path
    wants_preview: bool

    def denoise(
        self, window: Window, part: inputs.StackPart
    ) -> tuple[Judgement, Fingerprint, "plots.Preview | None"]:
        """Read, denoise and write the pages in ``window``. The middle page also gives a preview.

        It reads only the input and overwrites the whole window, so it can safely be run again.
        """
        gc.collect()  # zarr leaves the last window's buffers in cycles
        job, pages = self.job, self.read(window)
        noisy = replace(job.prepare(pages, part), survey=self.survey, record=self.record)
        output = Output(pages, self.target, job.as_float)
        done = pipeline.run(noisy, job.options, job.rounded_type(output))
        stored, _ = output.to_store(done.data, job.kept_gaps(noisy))
        self.write(window, stored.values)
        written = stored.storage.real(stored.values)
        done = replace(done, written=written)
        preview = None
        if self.wants_preview and part.total // 2 in part.numbers:
            before, after = done.filled(pages.values), done.filled(done.data)
            preview = plots.image_pair(pages, before, after, part)
        return done.judgement, Fingerprint.of(window, written, stored.gaps), preview


def _surveyed(
    job: "DenoiseJob", stack: Dataset, read: streams.ReadWindow
) -> tuple[inputs.Survey, Array | None]:
    """Sample a stack's pages to make its `Survey`, and read its noise record if one was named."""

    def page(number: int, noise_from: str | None = None) -> inputs.Input:
        window = streams.page_window(stack, number)
        with silenced():  # they come again in the page's window
            return replace(job, noise_from=noise_from).prepare(read(window), _part(stack, window))

    survey = inputs.Survey.of(
        lambda number: inputs.units_with_gaps(page(number))[0],
        streams.page_count(stack),
        job.options,
        is_image=True,
        seeks_spikes=True,
    )
    return survey, page(0, job.noise_from).record if job.noise_from else None


def _part(stack: Dataset, window: Window) -> inputs.StackPart:
    return inputs.StackPart(streams.page_numbers(stack, window), streams.page_count(stack))
