"""The one way from a noisy array to its estimate, for the library, the commands and the studies.

1. `inputs.prepare` finds the gaps and the record of noise, and refuses what cannot be denoised.
2. `estimation.estimate` cuts the input into units (signals, pages or volumes), puts a guess into
   their gaps and spikes, and hands each to the method, or else their principal components.
3. `run`, in this module, does that, checks whether it worked, and reports.

A stack that is too large for the memory passes through in parts, whose `Findings` are joined.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from vpcli.methods.arrangement import Arrangement
from vpcli.methods.denoising.checks import last_net
from vpcli.methods.denoising.checks.risk import Risk
from vpcli.methods.denoising.checks.rounding import pooled
from vpcli.methods.denoising.checks.verdict import (
    DenoisedUnit,
    Verdict,
    judge,
    risks_of,
)
from vpcli.methods.denoising.derivatives import derivative
from vpcli.methods.denoising.estimation import UnitReport, estimate
from vpcli.methods.denoising.findings import Findings
from vpcli.methods.denoising.gaps import is_empty, with_guesses
from vpcli.methods.denoising.inputs import (
    Input,
    despiked,
    joined,
    noisy_units,
    surveyed,
    units_with_gaps,
)
from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.profile import (
    NoiseProfile,
    describe_noise,
    local_sigma,
    noise_profile,
)
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.result import Channel, Denoised
from vpcli.methods.denoising.spikes import count_clear
from vpcli.methods.denoising.tips import tip_for
from vpcli.methods.layout import Layout, float_type
from vpcli.support.arrays import Array


@dataclass(frozen=True)
class DenoisingRun:
    """A finished run: the result, and what it takes to draw it."""

    result: Denoised
    noisy: Input
    reports: list[UnitReport]
    in_the_gaps: Array | None  # the estimate there, which the result may have given up
    findings: Findings

    def filled(self, values: Array) -> Array:
        """An array like the input, with the estimate in the gaps."""
        if self.in_the_gaps is not None:
            values = values.astype(np.result_type(values, self.in_the_gaps))
            values[self.noisy.gaps] = self.in_the_gaps
        return values

    def tip(self, options: Options, *, depth: int) -> str | None:
        """A sentence that suggests an option which would likely do better, or None.

        ``depth`` is the number of consecutive pages that would form one volume.
        """
        sigmas = [report.models[0].sigma for report in self.reports]
        return tip_for(self.noisy, options, sigmas, self.findings.verdict.risk, depth=depth)

    def noise_levels(self, index: int, options: Options) -> Array:
        """The noise's standard deviation at each sample of one unit, for any of its channels.

        Where the method merely assumed one level, this is what the adaptive model finds.
        """
        unit, models = noisy_units(self.noisy, options)[index], self.reports[index].models
        if not (options.method.models_noise or options.together or is_empty(unit[1])):
            models = estimate_noise(with_guesses(*unit))
        result = self.noisy.layout.units(self.filled(self.result.data))[index]
        return local_sigma(result, models)

    def profile(self, index: int) -> NoiseProfile:
        """The noise that was assumed in one unit, beside what was removed from it."""
        layout = self.noisy.layout
        before, after = (
            layout.units(self.filled(x))[index] for x in (layout.array, self.result.data)
        )
        return noise_profile(before, after, self.reports[index].models[0])


def run(
    noisy: Input, options: Options, dtype: DTypeLike | None = None, *, seeks_spikes: bool = True
) -> DenoisingRun:
    """Denoise an input and check the result. The caller gives the warnings of the findings."""
    noisy = surveyed(despiked(noisy, options), options, seeks_spikes=seeks_spikes)
    ((data, reports),) = estimate(noisy, options, dtype=dtype, keeps_tally=True)
    return _checked(noisy, data, reports, options)


def run_as_one(
    inputs: Sequence[Input], options: Options, dtype: DTypeLike | None = None
) -> list[Callable[[], DenoisingRun]]:
    """Denoise inputs with signals of one length as if they were the columns of one table.

    For each input, it returns a call that checks that input's share of the result.
    """
    sigmas = [sigma for each in inputs for sigma in each.given_sigmas(options)]
    of_all = options if options.sigma is None else replace(options, sigma=np.array(sigmas).tolist())
    whole = surveyed(despiked(joined(inputs), of_all), of_all)
    ((data, reports),) = estimate(whole, of_all, dtype=dtype, keeps_tally=True)

    def share_of(noisy: Input, rows: slice) -> DenoisingRun:
        assert whole.survey
        seeks_spikes, units = options.check and not options.despike, units_with_gaps(noisy)
        survey = replace(
            whole.survey,
            checked=frozenset(i for i, (_, gaps) in enumerate(units) if not is_empty(gaps)),
            clear_spikes=count_clear(units.__getitem__, len(units)) if seeks_spikes else 0,
        )
        noisy = replace(
            noisy,
            survey=survey,
            spikes=None if whole.spikes is None else noisy.layout.of_signals(whole.spikes[rows]),
            spike_counts=whole.spike_counts and whole.spike_counts[rows],
            doubtful_spikes=tuple(
                (index - rows.start, sample)
                for index, sample in whole.doubtful_spikes
                if rows.start <= index < rows.stop
            ),
        )
        done = _checked(noisy, noisy.layout.of_signals(data[rows]), reports[rows], options)
        return replace(done, reports=[replace(each, joint=None) for each in done.reports])

    ends = np.cumsum([each.total for each in inputs]).tolist()
    return [
        partial(share_of, noisy, slice(end - noisy.total, end))
        for noisy, end in zip(inputs, ends, strict=True)
    ]


def _checked(
    noisy: Input, data: Array, reports: list[UnitReport], options: Options
) -> DenoisingRun:
    reports = [
        _completed(*each, options)
        for each in zip(reports, noisy_units(noisy, options), strict=True)
    ]
    findings = _findings(noisy, data, reports, options)
    extras = _error_bars_and_derivative(noisy, data, reports, options)
    in_the_gaps = None if noisy.gaps is None else data[noisy.gaps]
    if noisy.gaps is not None and options.gaps != "fill":
        data[noisy.gaps] = noisy.layout.array[noisy.gaps]
    models = [report.models for report in reports]
    level = partial(_noise_level, noisy.layout.arrangement, data, models)
    result = replace(findings.result(data), _noise_level=level, **extras)
    return DenoisingRun(result, noisy, reports, in_the_gaps, findings)


def _error_bars_and_derivative(
    noisy: Input, data: Array, reports: list[UnitReport], options: Options
) -> dict[str, Any]:
    """The result's standard error and derivative, as far as they were asked for, by field name.

    ``data`` is the estimate, with its gaps filled.
    """
    if not options.only_for_signals:
        return {}
    layout, found = noisy.layout, {}
    has_values = [not is_empty(gaps) for _, gaps in units_with_gaps(noisy)]

    def by_signal(of_signal: Callable[[int, Array], Array | None]) -> Array:
        array = np.full(data.shape, np.nan, float_type(data))
        for index, (out, unit) in enumerate(zip(*map(layout.units, (array, data)), strict=True)):
            if has_values[index]:
                out[0] = of_signal(index, unit[0])
        if noisy.gaps is not None and options.gaps != "fill":
            array[noisy.gaps] = np.nan
        return array

    if options.error_bars:
        found["standard_error"] = by_signal(lambda index, _: reports[index].standard_error)

    def derivative_of(_: int, values: Array) -> Array:
        positions = noisy.positions
        return derivative(
            values,
            options.derivative or 0,
            None if positions is None else positions[: values.size],  # signals may differ in length
        )

    if options.derivative:
        found["derivative"] = by_signal(derivative_of)
    return found


def _noise_level(
    arrangement: Arrangement, data: Array, models: list[Sequence[NoiseModel]]
) -> Array:
    level, layout = np.zeros(data.shape, float_type(data)), Layout(data, arrangement)
    for out, unit, planes in zip(layout.units(level), layout.units(data), models, strict=True):
        out[...] = local_sigma(unit, planes)
    return level


def _findings(noisy: Input, data: Array, reports: list[UnitReport], options: Options) -> Findings:
    checked = _checked_units(noisy, data, reports, options)
    verdict = _verdict(checked, reports, noisy, options) if options.check else Verdict({})
    channels = {
        number: [
            Channel(*basis, model.sigma, verdict.gain_of(number))
            for basis, model in zip(report.bases, report.models, strict=True)
        ]
        for number, report in zip(noisy.numbers, reports, strict=True)
        if number not in noisy.kept
    }
    total = pooled([each for report in reports for each in report.tallies])
    source = "record" if options.has_record else "given" if options.is_sigma_given else "estimated"
    noises = {
        number: describe_noise(result, report.models, source)
        for number, result, report in zip(
            noisy.numbers, noisy.layout.units(data), reports, strict=True
        )
        if number not in noisy.kept
    }
    faults = (
        unit.place + fault
        for number, unit in checked.items()
        for fault in last_net.faults(
            unit.noisy, unit.result, noises[number].sigma_max, options.name
        )
    )
    return Findings(
        options.name,
        channels,
        noises,
        total,
        verdict,
        is_rounded=data.dtype.kind != "f",
        gaps=noisy.layout.count(noisy.gaps, without=noisy.kept),
        clear_spikes=noisy.survey.clear_spikes if noisy.survey else 0,
        spikes=None if noisy.spike_counts is None else sum(noisy.spike_counts),
        components=len(joint.methods) if (joint := reports[0].joint) else None,
        fault=next(faults, None),
        doubtful_spikes=tuple(noisy.place_of_sample(*each) for each in noisy.doubtful_spikes),
        has_error_bars=options.error_bars,
        shares_removed=tuple(last_net.share_removed(u.noisy, u.result) for u in checked.values()),
    )


def _completed(
    report: UnitReport, unit: tuple[Noisy, Array | None], options: Options
) -> UnitReport:
    """The report with a fitted noise model and a name for its basis, if the method gave none."""
    models = report.models or estimate_noise(with_guesses(*unit))
    return replace(
        report, models=models, bases=report.bases or [(options.name, None, 0)] * len(models)
    )


def _checked_units(
    noisy: Input, data: Array, reports: list[UnitReport], options: Options
) -> dict[int, DenoisedUnit]:
    """The signals or pages that the survey chose for the check, with their results."""
    units, results = noisy_units(noisy, options), noisy.layout.units(data)
    assert noisy.survey
    indices = [i for i, number in enumerate(noisy.numbers) if number in noisy.survey.checked]
    return {
        noisy.numbers[i]: DenoisedUnit(
            noisy.place(i),
            with_guesses(*units[i]),
            results[i],
            reports[i].method,
            reports[i].models,
        )
        for i in indices
    }


def _verdict(
    checked: dict[int, DenoisedUnit], reports: list[UnitReport], noisy: Input, options: Options
) -> Verdict:
    if not checked:
        return Verdict({})
    if joint := reports[0].joint:
        of_channels, colours = joint.risks, len(next(iter(checked.values())).result)
        starts = (colours * reports[noisy.numbers.index(number)].index for number in checked)
        risks = [Risk.pooled(of_channels[start : start + colours]) for start in starts]
    else:
        risks = risks_of(list(checked.values()))
    return judge(checked, risks, options.name)
