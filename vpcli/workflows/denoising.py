"""Denoise a file, window by window. An array that fits into the memory is one window."""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from vpcli.files import companions, formats, sample_errors, streams
from vpcli.files.dataset import Dataset, Selection
from vpcli.files.read_back import Fingerprint
from vpcli.files.registry import by_suffix, suffix_of
from vpcli.files.stored_values import Stored
from vpcli.methods.denoising import estimation, inputs, pipeline
from vpcli.methods.denoising.findings import Findings
from vpcli.methods.denoising.options import DEFAULTS, Options
from vpcli.methods.denoising.result import Denoised
from vpcli.methods.denoising.survey import Survey
from vpcli.methods.plugins import Plugins
from vpcli.methods.tiles import Window
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal, check_choice
from vpcli.support.limits import Size
from vpcli.support.progress import track
from vpcli.support.warning import silenced, warn
from vpcli.workflows import plots
from vpcli.workflows.denoised_file import DenoisedFile, summary_of
from vpcli.workflows.file_groups import Member, Share, SignalAxis, shares
from vpcli.workflows.job import Job, Task, plain_options, read_dataset

_AS_IN_DENOISED = (
    "method wavelet theta level sigma estimated_gain gain_note channels noise spikes components"
)


@dataclass(frozen=True)
class _Outcome:
    """What came of one window."""

    findings: Findings
    written: Stored | Fingerprint
    fields: dict[str, Any] = field(default_factory=dict)  # of the result


@dataclass(frozen=True, kw_only=True)
class DenoiseJob(Job[DenoisedFile]):
    command: ClassVar[str] = "denoise"
    tag: ClassVar[str] = "denoised"
    defaults: ClassVar[Mapping[str, Any]] = DEFAULTS | {"method": None, "plot_style": "check"}
    options: Options
    as_float: bool = False
    noise_from: str | None = None
    sigma_from: str | None = None
    reference: Path | None = None
    plot_style: str = "check"
    share: Share = field(default_factory=Share)

    @classmethod
    def of(
        cls,
        selection: Selection,
        *,
        method: Any = "bayes",
        wavelet: Any = "vp",
        plugin: Sequence[Path] | None = None,
        gaps: str | None = None,
        noise_from: str | None = None,
        sigma_from: str | None = None,
        reference: Path | None = None,
        as_float: bool = False,
        plot_style: str = "check",
        **settings: Any,
    ) -> "DenoiseJob":
        plugins = Plugins.load(plugin)
        options = Options.of(
            plugins.method(method),
            wavelet=plugins.wavelet(wavelet),
            gaps="keep" if selection.missing and gaps is None else gaps,
            has_record=noise_from is not None,
            has_errors=sigma_from is not None,
            volume=selection.volume,
            **settings,
        )
        if check_choice(plot_style, "plot_style", ("check", "result")) == "result":
            if not options.method.gives_error_bars:
                raise ValueError('`plot_style=result` draws a band; give `method="adaptive"`')
            options = replace(options, error_bars=True)
        record_file = companions.record_file(noise_from) if noise_from else None
        given = {**DEFAULTS, "method": method, "wavelet": wavelet, **settings, "gaps": gaps}
        given |= {
            "sigma": _plain_sigma(options),
            "noise_from": noise_from,
            "sigma_from": sigma_from,
            "plot_style": plot_style,
        }
        errors_file = sample_errors.errors_file(sigma_from) if sigma_from else None
        return cls(
            given=plain_options(
                selection, **given, plugin=plugin, float=as_float, reference=reference
            ),
            options=options,
            selection=replace(
                selection,
                allows_gaps=bool(options.gaps),
                allows_declared_gaps=True,
                is_lossy=True,
                keeps_columns=True,
            ),
            companions=tuple(filter(None, [record_file, errors_file, reference, *(plugin or ())])),
            as_float=as_float,
            plot_style=plot_style,
            noise_from=noise_from,
            sigma_from=sigma_from,
            reference=reference,
        )

    def with_absolute_paths(self) -> Self:
        record_file = companions.record_file(self.noise_from) if self.noise_from else None
        errors_file = sample_errors.errors_file(self.sigma_from) if self.sigma_from else None
        return replace(
            self,
            sigma_from=str(errors_file.absolute()) if errors_file else self.sigma_from,
            reference=self.reference and self.reference.absolute(),
            noise_from=str(record_file.absolute()) if record_file else self.noise_from,
        )

    @property
    def further_outputs(self) -> list[str]:
        tags = {"error": self.given["error_bars"], "derivative": self.options.derivative}
        return [tag for tag, is_wanted in tags.items() if is_wanted]

    @property
    def takes_files_one_by_one(self) -> bool:
        return not (self.options.together or self.options.despike)

    def for_each(self, tasks: Sequence[Task]) -> Iterator["Job[DenoisedFile]"]:
        if len(tasks) == 1 or self.takes_files_one_by_one:
            return super().for_each(tasks)
        readers = [partial(self._member, task) for task in tasks]
        return (replace(self, share=share) for share in shares(readers, self.options))

    def _member(self, task: Task) -> Member | None:
        kind = by_suffix().get(suffix_of(task.path).lower())
        if kind and kind.holds_only_images and self.selection.axis is None:
            return None  # which spares reading it twice
        dataset = self.read(task)
        if (axis := SignalAxis.of(dataset)) is None:
            return None
        noisy = self._prepared(dataset, None, self.noise_from)
        return Member(task.path, axis, noisy, self._rounded_type(dataset, task.target))

    def summary(self, result: DenoisedFile) -> Iterator[tuple[str, str]]:
        return summary_of(result, self.options, self.noise_from or self.sigma_from)

    def memory(self, size: Size) -> float:
        return estimation.memory(size, self.options)

    def read(self, task: Task) -> Dataset:
        dataset = read_dataset(task.path, self.selection, self.cost, partial(self._streams, task))
        if self.plot_style == "result" and dataset.is_image:
            raise ValueError(
                "`plot_style=result` is for signals, and this is an image; leave it out"
            )
        errors = None
        if name := self.sigma_from:
            dataset = sample_errors.without_error_columns(task.path, dataset, self.selection, name)
            errors = sample_errors.given_errors(task.path, dataset, self.selection, name)
        elif self.options.uses_stated_errors and dataset.stream is None:
            errors = sample_errors.stated_errors(task.path, dataset, self.selection)
        return replace(dataset, wants_floats=self.as_float, sigmas=errors)

    def _streams(self, task: Task, stack: Dataset) -> bool:
        """Whether a stack is streamed. One that is spread over a cluster has to be."""
        assert stack.stream
        has_pages, kind = streams.page_count(stack) > 1, stack.stream.cannot_fill_gaps_of
        needs_it_whole = {
            "`axis`": self.selection.axis is not None,
            "`volume`": self.selection.volume and not has_pages,
            "`together`": self.options.together,
            "`despike`": self.options.despike,
            "`sigma_from`": self.sigma_from is not None,
            str(self.options.only_for_signals): bool(self.options.only_for_signals),
            "`reference`": self.reference is not None,
            f'`gaps="fill"` on {kind}': self.options.gaps == "fill" and kind is not None,
            "`plot`": task.plot is not None,
            "an output in another format": not formats.is_copy(stack, task.target),
            "an input without pages": not has_pages,
        }
        for what in filter(needs_it_whole.get, needs_it_whole):
            if too_large := streams.size_refusal(stack, stack.values.shape, self.cost):
                raise Refusal(f"{what} needs the whole array, and {too_large}")
            if task.cluster:
                remedy = "so it cannot be spread; leave `scheduler` out"
                raise Refusal(f"{what} needs the whole array, {remedy}")
            return False
        return task.cluster is not None or streams.is_large(stack, self.cost)

    def write(self, found: Dataset, task: Task) -> DenoisedFile:
        dataset, cluster = found, task.cluster if found.stream else None
        formats.stored_type(dataset, task.target)  # it refuses a format before any work is done
        if self.share.error:
            raise self.share.error
        if self.share.warning:
            warn(self.share.warning)
        with formats.explained(task.path, dataset.suffix):
            streams.check_room(dataset, task.target)
            windows = streams.windows(dataset, self.cost, in_whole_chunks=cluster is not None)
        parts = [_part(dataset, window) for window in windows]
        with streams.reading(task.path, dataset, self.selection) as read:
            prepare = self._preparation(dataset, read)
            with streams.writing(dataset, task.target, task.staging) as write:
                step = partial(self._denoise, replace(task, cluster=None), read, prepare, write)
                steps = [partial(step, *each) for each in zip(windows, parts, strict=True)]
                with cluster.started(steps) if cluster else nullcontext(iter(steps)) as calls:
                    outcomes = [call() for call in track(calls, "Parts", len(steps))]

        findings = Findings.joined([outcome.findings for outcome in outcomes])
        first, result = outcomes[0], findings.result(dataset.values)
        is_scored = "snr_in" in first.fields
        findings.warn(first.fields["snr_out"] - first.fields["snr_in"] if is_scored else None)
        parts_written = [each.written for each in outcomes if isinstance(each.written, Fingerprint)]
        task.add_history(dataset, self.history())
        risk = findings.verdict.risk
        return DenoisedFile(
            **task.read_back(
                dataset, first.written if isinstance(first.written, Stored) else parts_written
            ),
            **{name: getattr(result, name) for name in _AS_IN_DENOISED.split()},
            **{name: value for each in outcomes for name, value in each.fields.items()},
            **self.record(),
            files_together=self.share.files,
            stated_errors=list(dataset.errors) or None,
            gaps=findings.gaps if findings.gaps or self.options.gaps else None,
            pages_at_once=len(parts[0].numbers) if parts[0] else None,
            _sigma_ratio=risk.sigma_ratio if risk else 1.0,
            _noises=dict(findings.noises),
            _gain_is_lower_bound=findings.gain_is_lower_bound,
        )

    def _preparation(
        self, dataset: Dataset, read: streams.ReadWindow
    ) -> Callable[..., inputs.Input]:
        """A function that checks one window and makes an `Input` of it.

        For a stream, each input gets the survey and the record of noise of the whole stack.
        """
        if dataset.stream is None:
            return partial(self._prepared, noise_from=self.noise_from)

        def page(number: int, noise_from: str | None = None) -> inputs.Input:
            window = streams.page_window(dataset, number)
            with silenced():  # they come again in the page's window
                return self._prepared(read(window), _part(dataset, window), noise_from)

        survey = Survey.of(
            lambda number: inputs.units_with_gaps(page(number))[0],
            streams.page_count(dataset),
            self.options,
            is_image=True,
            seeks_spikes=True,
        )
        # A range is taken from the first page.
        record = page(0, self.noise_from).record if self.noise_from else None
        return partial(self._prepared, survey=survey, record=record)

    def _prepared(
        self,
        pages: Dataset,
        part: inputs.StackPart | None,
        noise_from: str | None = None,
        **known: Any,
    ) -> inputs.Input:
        record = companions.read_record(noise_from, pages, self.selection) if noise_from else None
        noisy = inputs.prepare(
            pages.layout(),
            self.options.gaps,
            markers=pages.markers,
            declared=pages.gaps,
            noise_from=record,
            errors=pages.sigmas,
            errors_are_stated=self.sigma_from is None,
            part=part,
            on_markers="gaps" if self.selection.seeks_markers else "ignore",
            keeps_masks=self.options.method.keeps_constant_regions,
        )
        if not pages.is_image and (self.options.derivative or self.options.despike):
            known["positions"] = _axis_of(pages)[1]
        return replace(noisy, kept=pages.kept, sigmas=self.share.sigmas, **known)

    def _rounded_type(self, dataset: Dataset, target: Path) -> np.dtype | None:
        """The type to round the result to as it is made, or None for floats."""
        dtype = formats.stored_type(dataset, target)
        needs_fractions = self.options.only_for_signals
        return dtype if dtype == dataset.values.dtype and not needs_fractions else None

    def _write_beside(
        self, task: Task, dataset: Dataset, result: Denoised, gaps: Array | None
    ) -> dict[str, Any]:
        """Stage the standard errors and the derivative as floats, and give the result's fields."""
        floats = replace(dataset, wants_floats=True)
        for tag, path in task.beside.items():
            values = np.asarray(result.standard_error if tag == "error" else result.derivative)
            # What was not denoised, such as the axis in a matrix, stays as it is.
            values = np.where(np.isnan(values), dataset.values, values)
            content, stored = formats.encode(floats, values, path, gaps)
            task.staging.write(path, content)
            its_task = replace(task, target=path)
            its_task.add_history(floats, f"{self.history()} (this file holds the {tag})")
            with silenced():  # the output lacks the same
                its_task.read_back(floats, stored)
        fields: dict[str, Any] = {f"{tag}_output": path for tag, path in task.beside.items()}
        return fields | {"_derivative_per": _axis_of(dataset)[0]}

    def _denoise(
        self,
        task: Task,
        read: streams.ReadWindow,
        prepare: Callable[..., inputs.Input],
        write: streams.WriteWindow,
        window: Window,
        part: inputs.StackPart | None,
    ) -> _Outcome:
        """Read, denoise and write one window.

        It reads the input alone and writes whole windows, so it can safely be run again.
        """
        if part:
            gc.collect()  # zarr leaves the last window's buffers in cycles
        pages = read(window)
        clean = (
            companions.read_reference(self.reference, pages, self.selection)
            if self.reference
            else None
        )
        noisy = prepare(pages, part)
        done = self.share.run or pipeline.run(
            noisy, self.options, self._rounded_type(pages, task.target)
        )
        kept_gaps = None if self.options.gaps == "fill" else noisy.gaps
        written = write(window, pages, done.result.data, kept_gaps)
        stored = written.values if isinstance(written, Stored) else done.result.data
        is_for_print = self.plot_style == "result"
        draw = cache(partial(plots.denoising, pages, done, stored, self.options))
        if is_for_print:
            draw = cache(partial(plots.for_print, pages, done))
        fields = self._write_beside(task, pages, done.result, kept_gaps) if task.beside else {}
        if task.wants_preview and (part is None or part.total // 2 in part.numbers):
            before, after = done.filled(pages.values), done.filled(stored)
            is_image = pages.is_image
            fields["_preview"] = (
                plots.image_pair(pages, before, after, part) if is_image else draw()
            )
        if part is None:
            task.stage_plot(draw, for_print=is_for_print)
            fields["tip"] = done.tip(self.options, depth=pages.volume_depth())
        if clean is not None:
            fields |= {
                "snr_in": noisy.snr(clean, pages.values),
                "snr_out": noisy.snr(clean, stored),
            }
        return _Outcome(done.findings, written, fields)


def _plain_sigma(options: Options) -> float | list[float] | None:
    """One spelling for 9, 9.0 and [9], so that a command and a function record the same."""
    return None if options.sigma is None else np.squeeze(options.sigma).astype(float).tolist()


def _axis_of(dataset: Dataset) -> tuple[str, Array | None]:
    """What a derivative of a file's signals is taken per, and the positions of their samples."""
    axis = dataset.axis or 0
    if not dataset.axes.signal_lengths and (found := dataset.positions(axis)):
        return f"unit of {found[0]}", found[1]
    if dataset.rate:
        unit = "second" if dataset.axes.is_in_seconds else "unit of the axis"
        return unit, np.arange(dataset.values.shape[axis]) / dataset.rate
    return "sample", None


def _part(dataset: Dataset, window: Window) -> inputs.StackPart | None:
    if dataset.stream is None:
        return None
    return inputs.StackPart(streams.page_numbers(dataset, window), streams.page_count(dataset))
