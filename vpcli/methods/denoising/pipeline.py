"""The denoising pipeline, which the library, the commands and the studies all call.

1. `inputs.prepare` finds the gaps and the record of noise, and refuses what cannot be denoised.
2. `estimation.estimate` splits the input into signals, pages or volumes, puts a guess into
   their gaps and spikes, and hands each to the method, or else their principal components.
3. `run`, in this module, does that, and estimates the error of some of the results.
4. `DenoisingRun.judgement` compares the output, as it was written, with the input.

A stack that is too large for the memory passes through in parts, whose judgements are joined.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from vpcli.methods.arrangement import Arrangement
from vpcli.methods.denoising.derivatives import derivative
from vpcli.methods.denoising.estimation import UnitReport, estimate
from vpcli.methods.denoising.gaps import is_empty, with_guesses
from vpcli.methods.denoising.inputs import (
    Input,
    despiked,
    joined,
    noisy_units,
    surveyed,
    units_with_gaps,
)
from vpcli.methods.denoising.judgement import Evidence, Judgement, UnitJudgement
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
from vpcli.methods.denoising.risk import ENOUGH_UNITS, Change, distance, risk_of
from vpcli.methods.layout import Layout, float_type
from vpcli.methods.parts import evenly_spaced_subset
from vpcli.support.arrays import Array
from vpcli.support.progress import track
from vpcli.support.threads import thread_map


@dataclass(frozen=True)
class DenoisingRun:
    """A denoised array, with its input, options and reports, from which to judge and plot it."""

    noisy: Input
    options: Options
    data: Array  # the estimate
    reports: list[UnitReport]
    in_the_gaps: Array | None  # the estimate there, which ``data`` may have given up
    extras: dict[str, Any]  # the standard error and the derivative, as fields of `Denoised`
    written: Array | None = None  # the values that a file holds for ``data``, if there is one
    reference: Array | None = None  # the clean data, if the user has them

    @cached_property
    def judgement(self) -> Judgement:
        return _judged(self)

    @cached_property
    def result(self) -> Denoised:
        models = [report.models for report in self.reports]
        level = partial(_noise_level, self.noisy.layout.arrangement, self.data, models)
        fields = self.judgement.figures() | self.extras
        return Denoised(self.data, _noise_level=level, **fields)

    def filled(self, values: Array) -> Array:
        """Return ``values``, an array of the input's shape, with the estimate in its gaps."""
        if self.in_the_gaps is not None:
            values = values.astype(np.result_type(values, self.in_the_gaps))
            values[self.noisy.gaps] = self.in_the_gaps
        return values

    def noise_of(self, index: int) -> tuple[Array, NoiseProfile]:
        """One signal's or page's sigma at each sample, and the curves for its plot of noise.

        Where the method merely assumed one level, the first is what the adaptive model finds.
        """
        layout, options = self.noisy.layout, self.options
        before, after = (layout.units(self.filled(x))[index] for x in (layout.array, self.data))
        unit, models = noisy_units(self.noisy, options)[index], self.reports[index].models
        profile = noise_profile(before, after, models[0])
        if not (options.method.models_noise or options.together or is_empty(unit[1])):
            models = estimate_noise(with_guesses(*unit))
        return local_sigma(after, models), profile


def run(
    noisy: Input, options: Options, dtype: DTypeLike | None = None, *, seeks_spikes: bool = True
) -> DenoisingRun:
    """Denoise an input and estimate the result's error. It is for the caller to issue warnings."""
    noisy = surveyed(despiked(noisy, options), options, seeks_spikes=seeks_spikes)
    ((data, reports),) = estimate(noisy, options, dtype=dtype, is_judged=True)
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
    ((data, reports),) = estimate(whole, of_all, dtype=dtype, is_judged=True)

    def share_of(noisy: Input, rows: slice) -> DenoisingRun:
        if whole.spikes_by_unit is not None:
            noisy = noisy.with_spikes(whole.spikes_by_unit[rows])
        noisy = surveyed(noisy, options, seeks_spikes=True, whole=whole.survey)
        return _checked(noisy, noisy.layout.of_signals(data[rows]), reports[rows], options)

    ends = np.cumsum([each.total for each in inputs]).tolist()
    return [
        partial(share_of, noisy, slice(end - noisy.total, end))
        for noisy, end in zip(inputs, ends, strict=True)
    ]


def _checked(
    noisy: Input, data: Array, reports: list[UnitReport], options: Options
) -> DenoisingRun:
    """Finish a run: estimate the error of the signals or pages chosen for it, and restore gaps."""
    assert noisy.survey
    units, results = noisy_units(noisy, options), noisy.layout.units(data)
    checked = noisy.survey.checked if options.check else ()
    chosen = [i for i, each in enumerate(reports) if not each.risk and noisy.numbers[i] in checked]

    def with_risk(index: int) -> UnitReport:
        each, unit = reports[index], with_guesses(*units[index])
        risk = risk_of(unit, each.method, each.models, results[index], each.moved)
        return replace(each, risk=risk)

    mapper = thread_map if noisy.layout.is_image and options.method.is_thread_safe else map
    done = list(track(mapper(with_risk, chosen), "Checking", len(chosen)))
    for index, report in zip(chosen, done, strict=True):
        reports[index] = report
    extras = _error_bars_and_derivative(noisy, data, reports, options)
    in_the_gaps = None if noisy.gaps is None else data[noisy.gaps]
    if noisy.gaps is not None and options.gaps != "fill":
        data[noisy.gaps] = noisy.layout.array[noisy.gaps]
    return DenoisingRun(noisy, options, data, reports, in_the_gaps, extras)


def _error_bars_and_derivative(
    noisy: Input, data: Array, reports: list[UnitReport], options: Options
) -> dict[str, Any]:
    """The result's standard error and derivative, as far as they were asked for, by field name.

    ``data`` is the estimate, with its gaps filled.
    """
    wanted = {"standard_error": options.error_bars, "derivative": options.derivative}
    found = {name: np.full(data.shape, np.nan, float_type(data)) for name in wanted if wanted[name]}
    for name, array in found.items():
        signals = zip(*map(noisy.layout.units, (array, data)), units_with_gaps(noisy), strict=True)
        for report, (out, (values,), (_, gaps)) in zip(reports, signals, strict=True):
            if is_empty(gaps):
                continue
            if name == "derivative":  # signals may differ in length
                positions = None if noisy.positions is None else noisy.positions[: values.size]
                out[0] = derivative(values, options.derivative or 0, positions)
            else:
                out[0] = report.standard_error
        if noisy.gaps is not None and options.gaps != "fill":
            array[noisy.gaps] = np.nan
    return found


def _noise_level(
    arrangement: Arrangement, data: Array, models: list[Sequence[NoiseModel]]
) -> Array:
    level, layout = np.zeros(data.shape, float_type(data)), Layout(data, arrangement)
    for out, unit, planes in zip(layout.units(level), layout.units(data), models, strict=True):
        out[...] = local_sigma(unit, planes)
    return level


def _judged(done: DenoisingRun) -> Judgement:
    noisy, options, layout = done.noisy, done.options, done.noisy.layout
    assert noisy.survey
    filled, clean = done.filled(done.data), done.reference
    written = filled if done.written is None else done.written
    source = "record" if options.has_record else "given" if options.is_sigma_given else "estimated"
    checked = [index for index, report in enumerate(done.reports) if report.risk]
    examined = evenly_spaced_subset(checked, ENOUGH_UNITS) if checked else ()
    judged = {}
    estimates = layout.units(filled)
    outputs = estimates if done.written is None else layout.units(written)
    for index, (unit, gaps) in enumerate(noisy_units(noisy, options)):
        estimated, output, report = estimates[index], outputs[index], done.reports[index]
        if index in noisy.kept:
            continue
        change = Change.of(unit.channels, output, gaps)
        writing = distance(output, estimated, gaps) / math.sqrt(change.samples or 1)
        risk = report.risk and report.risk.plus(writing).limited_by(change.removed)
        channels = [
            Channel(*basis, model.sigma, risk.gain if risk else None)
            for basis, model in zip(report.bases, report.models, strict=True)
        ]
        noise = describe_noise(estimated, report.models, source)
        storing = math.hypot(report.rounding, writing)
        found = UnitJudgement(
            noisy.place(index), channels, noise, change, storing, risk, unit.sigma
        )
        if gaps is not None:  # they would pass for quiet places, so its noise is not examined
            unit, risk = replace(unit, gaps=np.asarray(gaps.any(axis=0))), None
        evidence = Evidence(unit, output, options, found, risk if index in examined else None)
        judged[noisy.numbers[index]] = evidence.with_doubts()
    of_spikes = Change()
    if noisy.spikes is not None:
        others = ~noisy.spikes if noisy.gaps is None else ~noisy.spikes | noisy.gaps
        of_spikes = Change.of(layout.array, written, others)
    return Judgement(
        options,
        judged,
        of_spikes,
        gaps=layout.count(noisy.gaps, without=noisy.kept),
        clear_spikes=noisy.survey.clear_spikes,
        spikes=None if noisy.spikes_by_unit is None else sum(map(len, noisy.spikes_by_unit)),
        doubtful_spikes=list(noisy.doubtful_spikes()),
        components=done.reports[0].components,
        snr=None if clean is None else (noisy.snr(clean, layout.array), noisy.snr(clean, written)),
    )
