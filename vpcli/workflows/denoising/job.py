"""The job of ``vp denoise``: its options, how it reads a file, and the files that it writes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from vpcli.files import companions, streams
from vpcli.files.dataset import Dataset
from vpcli.files.output import Output, Stored
from vpcli.files.read_back import Fingerprint
from vpcli.files.registry import by_suffix, suffix_of
from vpcli.files.selection import Selection
from vpcli.files.writer import Quantity
from vpcli.methods.denoising import estimation, inputs, pipeline, tips
from vpcli.methods.denoising.judgement import Judgement
from vpcli.methods.denoising.options import DEFAULTS, Options
from vpcli.methods.denoising.result import Denoised
from vpcli.methods.plugins import Plugins
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal, check_choice
from vpcli.support.limits import Size
from vpcli.support.warning import silenced, warn
from vpcli.workflows import plots
from vpcli.workflows.denoising import streamed
from vpcli.workflows.denoising.groups import Member, Share, SignalAxis, shares
from vpcli.workflows.denoising.result import DenoisedFile, judged_fields, summary_of
from vpcli.workflows.job import Job, Task, plain_options, read_dataset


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
    share: Share = field(default_factory=Share)  # of a joint run, if the file is one of a group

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
            **{key: plugins.setting(key, value) for key, value in settings.items()},
        )
        if check_choice(plot_style, "plot_style", ("check", "result")) == "result":
            if not options.method.gives_error_bars:
                raise ValueError('`plot_style=result` draws a band; give `method="adaptive"`')
            options = replace(options, error_bars=True)
        record_file = companions.record_file(noise_from) if noise_from else None
        # So that 9, 9.0 and [9] are all recorded alike.
        sigma = None if options.sigma is None else np.squeeze(options.sigma).astype(float).tolist()
        given = {**DEFAULTS, "method": method, "wavelet": wavelet, **settings, "gaps": gaps}
        given |= {"sigma": sigma, "noise_from": noise_from, "sigma_from": sigma_from}
        given |= {"plot_style": plot_style, "plugin": plugin}
        errors_file = companions.errors_file(sigma_from) if sigma_from else None
        return cls(
            given=plain_options(selection, **given, float=as_float, reference=reference),
            options=options,
            selection=replace(
                selection,
                allows_gaps=bool(options.gaps),
                allows_declared_gaps=True,
                is_lossy=True,
                keeps_columns=True,
                has_errors=sigma_from is not None,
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
        errors_file = companions.errors_file(self.sigma_from) if self.sigma_from else None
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
        noisy, output = self.prepare(dataset), Output(dataset, task.target, self.as_float)
        return Member(task.path, axis, noisy, self.rounded_type(output))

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
            dataset = companions.without_error_columns(task.path, dataset, self.selection, name)
            errors = companions.given_errors(task.path, dataset, self.selection, name)
        elif self.options.uses_stated_errors and dataset.storage.stream is None:
            errors = companions.stated_errors(task.path, dataset, self.selection)
        elif self.options.uses_stated_errors and dataset.errors:
            warn(
                f"the stack is streamed, so the errors in {dataset.errors[0]} are not used; to use "
                "them, name them with `sigma_from`, which needs the whole array in memory"
            )
        return replace(dataset, sigmas=errors)

    def _streams(self, task: Task, stack: Dataset) -> bool:
        """Whether to denoise a stack a few pages at a time. Refuse options that rule that out."""
        assert stack.storage.stream
        has_pages, kind = streams.page_count(stack) > 1, stack.storage.stream.cannot_fill_gaps_of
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
            "an output in another format": not Output(stack, task.target).is_copy,
            "an input without pages": not has_pages,
        }
        for what in filter(needs_it_whole.get, needs_it_whole):
            if too_large := streams.size_refusal(stack, stack.values.shape, self.cost):
                raise Refusal(f"{what} needs the whole array, and {too_large}")
            if task.cluster:
                remedy = "so it cannot be spread over a cluster; leave `scheduler` out"
                raise Refusal(f"{what} needs the whole array, {remedy}")
            return False
        return task.cluster is not None or streams.is_large(stack, self.cost)

    def write(self, found: Dataset, task: Task) -> DenoisedFile:
        output = Output(found, task.target, self.as_float)
        output.stored_type()  # it refuses a format before any work is done
        meant: Stored | Sequence[Fingerprint]
        if found.storage.stream:
            judgement, meant, fields = streamed.denoise(self, task, output)
        else:
            judgement, meant, fields = self._denoise_in_memory(task, output)
        judgement.warn()
        task.add_history(output, self.history())
        return DenoisedFile(
            **task.read_back(output, meant),
            **judged_fields(judgement),
            **fields,
            **self.record(),
            stated_errors=list(found.errors) or None,
        )

    def _denoise_in_memory(
        self, task: Task, output: Output
    ) -> tuple[Judgement, Stored, dict[str, Any]]:
        """Denoise a whole dataset, and write the output and any plot to temporary files.

        Return the judgement, the values that the output must hold, and further result fields.
        """
        dataset, share = output.dataset, self.share
        if share.error:
            raise share.error
        if share.warning:
            warn(share.warning)
        clean = None
        if self.reference:
            clean = companions.read_reference(self.reference, dataset, self.selection)
        noisy = replace(self.prepare(dataset), sigmas=share.sigmas)
        done = share.run or pipeline.run(noisy, self.options, self.rounded_type(output))
        content, stored = output.encode(done.data, self.kept_gaps(noisy))
        done = replace(done, written=stored.values, reference=clean)
        task.staging.write(output.path, content)
        del content  # the plots need the memory

        fields: dict[str, Any] = {"files_together": share.files}
        if task.beside:
            order = self.options.derivative
            fields |= _stage_quantities(task, output, done.result, order, self.history())
        is_for_print = self.plot_style == "result"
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
        fields["tip"] = tips.tip_for(done, depth=dataset.volume_depth())
        return done.judgement, stored, fields

    def prepare(self, pages: Dataset, part: inputs.StackPart | None = None) -> inputs.Input:
        """Turn a dataset, or a ``part`` of a streamed stack, into the denoiser's checked input."""
        record = None
        if self.noise_from:
            record = companions.read_record(self.noise_from, pages, self.selection)
        noisy = inputs.prepare(
            pages.layout(),
            self.options,
            markers=pages.markers,
            declared=pages.gaps,
            noise_from=record,
            errors=pages.sigmas,
            part=part,
            on_markers="gaps" if self.selection.seeks_markers else "ignore",
            kept=pages.kept,
        )
        if not pages.is_image and (self.options.derivative or self.options.despike):
            noisy = replace(noisy, positions=_sample_positions(pages)[1])
        return noisy

    def rounded_type(self, output: Output) -> np.dtype | None:
        """The dtype to round each piece of the result to as it is made, or None to keep floats."""
        dtype = output.stored_type()
        needs_fractions = self.options.only_for_signals
        return dtype if dtype == output.dataset.values.dtype and not needs_fractions else None

    def kept_gaps(self, noisy: inputs.Input) -> Array | None:
        """The mask of the samples that stay missing in the output, or None if none do."""
        return None if self.options.gaps == "fill" else noisy.gaps


def _stage_quantities(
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
    return fields | {"_derivative_per": _sample_positions(output.dataset)[0]}


def _quantity(dataset: Dataset, result: Denoised, order: int) -> Quantity:
    """The values, name and unit of the derivative of this ``order``; 0 is the standard error."""
    computed = np.asarray(result.derivative if order else result.standard_error)
    source = replace(dataset, values=dataset.plain_values()) if dataset.kept else dataset
    values = source.with_kept(dataset.measured(computed))  # other columns stay, as in a table
    if not order:
        return Quantity(values, 0, "standard error", dataset.unit)
    per, positions = _sample_positions(dataset)
    has_unit = dataset.axes.units and positions is not None
    step = dataset.axes.units[dataset.axis or 0].partition(" since ")[0] if has_unit else ""
    divisor = f"/{step}" if step.isalpha() else f"/({step})"
    unit = dataset.unit + divisor * order if dataset.unit and step else ""
    return Quantity(values, order, f"{('first', 'second')[order - 1]} derivative per {per}", unit)


def _sample_positions(dataset: Dataset) -> tuple[str, Array | None]:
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
