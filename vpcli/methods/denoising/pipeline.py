"""The one way from a noisy array to its estimate, for the library, the command and the studies.

The data pass through this file from top to bottom:

1. `prepare` finds the gaps and the record of noise, and refuses what cannot be denoised.
2. `estimate` cuts the input into units (signals, pages or volumes), puts a guess into their gaps
   and spikes, hands each to the method, or else their principal components, and stores the result
   piece by piece.
3. `run` does that, checks whether it worked, and reports.

A stack that is too large for the memory passes through in parts, whose `Findings` are joined.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np
from numpy.typing import DTypeLike

from vpcli.methods.arrangement import SHORTEST
from vpcli.methods.denoising.checks.risk import Probe, Risk
from vpcli.methods.denoising.checks.rounding import Tally, pooled, tally
from vpcli.methods.denoising.checks.verdict import (
    DenoisedUnit,
    Verdict,
    judge,
    risks_of,
    telling,
)
from vpcli.methods.denoising.findings import Findings
from vpcli.methods.denoising.gaps import guess_gaps
from vpcli.methods.denoising.joint import Joint
from vpcli.methods.denoising.method import BasisUsed, Estimate, Method, Noisy
from vpcli.methods.denoising.noise import shared
from vpcli.methods.denoising.noise.estimate import estimate_noise, estimate_shared_noise
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.profile import NoiseProfile, describe_noise, noise_profile
from vpcli.methods.denoising.noise.record import NoiseRecord, record_planes
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.result import Channel, Denoised
from vpcli.methods.denoising.spikes import count_clear, spikes_in
from vpcli.methods.denoising.together import Components, would_gain
from vpcli.methods.layout import Layout, find_gaps, float_type, quantise
from vpcli.methods.metrics import snr
from vpcli.methods.missing import warn_of_marker
from vpcli.methods.tiles import Window
from vpcli.methods.transform.wavelets import PAPER_THETAS
from vpcli.support.arrays import Array
from vpcli.support.caches import tidied_after
from vpcli.support.checks import stored_array
from vpcli.support.limits import Size
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

SharedNoise = Sequence[NoiseModel]  # of each plane; it is empty if the units share none
_SAMPLES_FOR_THETA = 2**16  # of probes; thetas differ by little, so that takes more of them
_BATCH, _FEWEST_IN_A_BATCH = 2**19, 16  # samples, and signals
_MOST_CHECKED = 256  # signals
_UNITS_FOR_A_TIP = 32
_SMALL_UNIT = 2**20  # samples; a larger unit keeps the threads busy by itself


def memory(size: Size, options: Options) -> float:
    """The bytes that an input of this size needs, beside itself and its result."""
    guesses = 17 * size.samples + 40 * size.plane if options.gaps else 0
    spikes = 17 * size.samples + 120 * size.plane if options.despike else 0
    components = 32 * size.samples if options.together else 0
    return max(options.method.memory(size), guesses, spikes) + components


# 1. The input


@dataclass(frozen=True)
class Part:
    """Which pages of a larger stack an input holds."""

    numbers: Sequence[int]
    total: int


@dataclass(frozen=True)
class Input:
    """A noisy array that has been checked."""

    layout: Layout
    gaps: Array | None = None
    record: Array | None = None  # planes of noise alone
    spikes: Array | None = None  # they are gaps too, but always get the estimate
    spike_count: int | None = None  # None until they have been sought
    part: Part | None = None
    shared_noise: SharedNoise | None = None  # None until it has been sought

    def snr(self, clean: Array, other: Array) -> float:
        """The SNR of an array that is laid out like the input, wherever the input has a value."""
        measured = self.layout.measured
        known = ... if self.gaps is None else ~measured(self.gaps)
        return snr(measured(clean)[known], measured(other)[known])

    def place(self, index: int) -> str:
        """The start of a message about one of several units."""
        noun = "page" if self.layout.is_image else "signal"
        return f"in {noun} {self.numbers[index] + 1}, " if self.total > 1 else ""

    @cached_property
    def numbers(self) -> Sequence[int]:
        """Of its units, counted from 0 through the whole stack."""
        return self.part.numbers if self.part else range(len(self.layout.units(self.layout.array)))

    @property
    def total(self) -> int:
        return self.part.total if self.part else len(self.numbers)


def prepare(
    layout: Layout,
    gaps: str | None = None,
    *,
    markers: Sequence[float] = (),
    declared: Array | None = None,
    noise_from: NoiseRecord | None = None,
    part: Part | None = None,
) -> Input:
    """The gaps are those that are ``declared``, the ``markers``, and whatever is not finite."""
    mask = find_gaps(layout.array, markers, declared) if gaps or declared is not None else None
    record = None if noise_from is None else record_planes(noise_from, layout, mask)
    found = Input(layout, mask, record, part=part)
    units = _with_gaps(found)
    # A page of nodata cannot be left out, nor can a place on a grid, so these stay as they are.
    has_data = part is not None or not all(_is_empty(missing) for _, missing in units)
    is_fixed = declared is not None and not layout.arrangement.signal_lengths
    skips_empty = has_data and is_fixed and gaps != "fill"
    for index, (values, missing) in enumerate(units):
        if _is_empty(missing):
            if skips_empty:
                continue
            raise ValueError(
                f"{found.place(index)}nearly every value is missing; leave that one out"
            )
        known = values if missing is None else values[~missing]
        warn_of_marker(known, found.place(index))
        stored_array(known)
    return found


def _with_gaps(noisy: Input) -> list[tuple[Array, Array | None]]:
    """Each unit's channels, and its gaps if it has any."""
    units = noisy.layout.units(noisy.layout.array)
    marked = [mask for mask in (noisy.gaps, noisy.spikes) if mask is not None]
    masks = noisy.layout.units(reduce(np.logical_or, marked)) if marked else [None] * len(units)
    return [
        (x, mask if mask is not None and mask.any() else None)
        for x, mask in zip(units, masks, strict=True)
    ]


def _is_empty(gaps: Array | None) -> bool:
    return gaps is not None and int(np.sum(~gaps.any(axis=0))) < SHORTEST


def check_together(layout: Layout) -> None:
    shapes = [channel.shape for unit in layout.units(layout.array) for channel in unit]
    if len(shapes) < 2:
        raise ValueError(
            "`together` needs several signals or pages, and there is one; leave it out"
        )
    if len(set(shapes)) > 1:
        raise ValueError(
            "`together` needs signals of one length, and these differ; leave it out, or pick "
            "those of one length with `rows`"
        )


def _despiked(noisy: Input, options: Options) -> Input:
    if not options.despike or noisy.spike_count is not None:
        return noisy
    units, spikes, count = _with_gaps(noisy), np.zeros(noisy.layout.array.shape, bool), 0
    for index, marks in enumerate(noisy.layout.units(spikes)):
        for spike in spikes_in(units, index):
            marks[spike.channel][spike.window] |= spike.mask
            count += 1
    return replace(noisy, spikes=spikes if count else None, spike_count=count)


def sample_for_shared_noise(total: int, options: Options) -> Sequence[int]:
    """The indices of the pages or signals, of so many in all, that set the noise model for all."""
    is_blind = options.sigma is None and not options.has_record and options.noise == "auto"
    needs_model = options.method.models_noise or options.check or options.chooses_theta
    if total < 2 or not (is_blind and needs_model) or options.together:
        return ()
    return telling(range(total), shared.UNITS)


def shared_noise(pages: Iterable[Input]) -> SharedNoise:
    """The model of a streamed stack, from the pages of its sample, which come one at a time."""
    return estimate_shared_noise([each for page in pages for each in _excerpts(page, [0])])


def _excerpts(noisy: Input, indices: Iterable[int]) -> list[Noisy]:
    """What these pages or signals add to the shared noise model. Volumes add nothing."""
    units, found = _with_gaps(noisy), []
    for channels, gaps in (units[index] for index in indices):
        if channels.ndim < 4:
            part = Noisy(shared.excerpt(channels))
            missing = None if gaps is None else shared.excerpt(gaps)
            if not _is_empty(missing):
                found.append(_with_guesses(part, missing))
    return found


def _with_shared_noise(noisy: Input, options: Options) -> Input:
    if noisy.shared_noise is not None:
        return noisy
    sample = _excerpts(noisy, sample_for_shared_noise(noisy.total, options))
    return replace(noisy, shared_noise=estimate_shared_noise(sample))


# 2. The estimate


@dataclass(frozen=True)
class UnitReport:
    """What a method assumed and chose for each plane of one unit, and how much it removed."""

    method: Method  # with the theta that was chosen
    models: Sequence[NoiseModel]
    bases: Sequence[BasisUsed]
    tallies: Sequence[Tally]
    joint: Joint | None = None


def estimate(
    noisy: Input,
    options: Options,
    *,
    depths: Sequence[int] = (),
    dtype: DTypeLike | None = None,
    keeps_tally: bool = False,
) -> list[tuple[Array, list[UnitReport]]]:
    """The denoised array, with its gaps filled, and a report on each of its units.

    There is one such pair, or one for each of several rising ``depths``, which share their work.
    The array is in ``dtype``, by default floats.
    """
    if options.together:
        check_together(noisy.layout)
    noisy = _with_shared_noise(_despiked(noisy, options), options)
    layout, units = noisy.layout, _units(noisy, options)
    options.method.check(layout.arrangement.lengths(layout.array.shape))
    results = [layout.blank(dtype or float_type(layout.array)) for _ in range(len(depths) or 1)]
    outputs = list(zip(*map(layout.units, results), strict=True))
    are_small_pages = layout.is_image and units[0][0].channels.size <= _SMALL_UNIT
    mapper = thread_map if are_small_pages and options.method.is_thread_safe else map
    joint = None
    if options.together:
        apply = partial(_apply_method, options=options, depths=depths)
        joint = Joint.of(_components(units, options.method), apply, mapper)

    def denoise_unit(index: int, batched: Estimate | None = None) -> list[UnitReport]:
        (bare, gaps), method = units[index], options.method
        unit = _with_guesses(bare, gaps)
        estimates: Iterable[Estimate]
        if _is_empty(gaps):
            estimates = [Estimate.whole(bare.channels, [0.0] * len(bare.channels))] * len(results)
        elif batched:
            estimates = [batched]
        elif joint:
            estimates = joint.estimates(index, colours=len(unit.channels))
            if method.keeps_constant_regions:
                estimates = (each.keeping_constant_regions(unit) for each in estimates)
        else:
            method, estimates = _apply_method(unit, options, depths)
        reports = []
        for found, out in zip(estimates, outputs[index], strict=True):
            tallies = _store(found, unit, gaps, out, keeps_tally=keeps_tally)
            reports.append(UnitReport(method, found.models, found.bases, tallies, joint))
        return reports

    with tidied_after(layout.array.shape):
        if layout.is_image or joint or depths or options.chooses_theta:
            reports = mapper(denoise_unit, range(len(units)))
        else:
            reports = map(denoise_unit, range(len(units)), _in_batches(units, options.method))
        by_unit = list(track(reports, "Pages" if layout.is_image else "Signals", len(units)))
    return [(data, [each[k] for each in by_unit]) for k, data in enumerate(results)]


def _in_batches(
    units: list[tuple[Noisy, Array | None]], method: Method
) -> Iterator[Estimate | None]:
    """The estimate of each of many short signals, and None for those that go by themselves."""
    length = units[0][0].channels.size
    size = max(1, _BATCH // length)
    for batch in (units[start : start + size] for start in range(0, len(units), size)):
        fits = [gaps is None and unit.channels.size == length for unit, gaps in batch]
        signals = [unit for (unit, _), does in zip(batch, fits, strict=True) if does]
        found = iter((len(signals) >= _FEWEST_IN_A_BATCH and method.in_one_batch(signals)) or ())
        yield from (next(found, None) if does else None for does in fits)


def _apply_method(
    unit: Noisy, options: Options, depths: Sequence[int]
) -> tuple[Method, Iterable[Estimate]]:
    """The method as it was used, and its estimate at each depth."""
    method = _with_best_theta(options.method, unit) if options.chooses_theta else options.method
    return method, method.at_depths(unit, depths) if depths else [method.denoise(unit)]


def _components(units: list[tuple[Noisy, Array | None]], method: Method) -> Components:
    """An empty unit stands in as a constant, which has no noise and so takes no part."""
    guessed = [
        replace(unit, channels=np.zeros(unit.channels.shape))
        if _is_empty(gaps)
        else _with_guesses(unit, gaps)
        for unit, gaps in units
    ]
    return Components.of(guessed, method.kept_components())


def _units(noisy: Input, options: Options) -> list[tuple[Noisy, Array | None]]:
    """Each signal has its own plane of the record, and all pages share theirs."""
    units, record, is_image = _with_gaps(noisy), noisy.record, noisy.layout.is_image
    records = [record] * len(units) if record is None or is_image else record[:, None]
    of_all = options.sigmas(noisy.total, is_image=is_image)
    sigmas = [of_all[number] for number in noisy.numbers]
    return [
        (Noisy(channels, sigma, options.noise, recorded, shared=noisy.shared_noise or ()), gaps)
        for (channels, gaps), sigma, recorded in zip(units, sigmas, records, strict=True)
    ]


def _with_guesses(unit: Noisy, gaps: Array | None) -> Noisy:
    if gaps is None or _is_empty(gaps):
        return unit
    guesses = [guess_gaps(x, g) if g.any() else x for x, g in zip(unit.channels, gaps, strict=True)]
    return replace(
        unit,
        channels=np.array(guesses, float_type(unit.channels)),
        gaps=np.asarray(gaps.any(axis=0)),
    )


def _with_best_theta(method: Method, unit: Noisy) -> Method:
    """The method with the theta of least estimated risk. Where there is no noise, any will do."""
    shares = [risk.share for risk in _risks_by_theta(method, unit, PAPER_THETAS)]
    return method.changed(theta=PAPER_THETAS[np.argmin(shares)])


def _risks_by_theta(method: Method, unit: Noisy, thetas: Sequence[float]) -> list[Risk]:
    probe = Probe(unit, samples=_SAMPLES_FOR_THETA)  # one for all, so that its chance cancels
    return [probe.risk(method.changed(theta=theta)) for theta in thetas]


def risks_by_theta(noisy: Input, options: Options, thetas: Sequence[float]) -> list[Risk]:
    """The estimated risk of the whole input at each theta."""
    units = (_with_guesses(*unit) for unit in _units(noisy, options))
    by_unit = [_risks_by_theta(options.method, unit, thetas) for unit in units]
    return [Risk.pooled(risks) for risks in zip(*by_unit, strict=True)]


def _store(
    found: Estimate, unit: Noisy, gaps: Array | None, out: Array, *, keeps_tally: bool
) -> list[Tally]:
    def store_piece(piece: tuple[Window, Array]) -> Tally | None:
        window, values = piece
        out[:, *window] = quantise(values, out.dtype)
        if not keeps_tally:
            return None
        missing = None if gaps is None else gaps[:, *window]
        return tally(unit.channels[:, *window], values, missing, is_rounded=out.dtype.kind != "f")

    return [each for each in thread_map(store_piece, found.pieces) if each]


# 3. The checks, and the report


@dataclass(frozen=True)
class Denoising:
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

    def would_gain_together(self) -> bool:
        """Whether the option ``together`` would clearly have done better."""
        units = _with_gaps(self.noisy)[:_UNITS_FOR_A_TIP]
        if len(units) < 2 or any(gaps is not None for _, gaps in units):
            return False
        planes = [channels[0] for channels, _ in units]
        return would_gain(planes, [report.models[0].sigma for report in self.reports[: len(units)]])

    def profile(self, index: int) -> NoiseProfile:
        """The noise that was assumed in one unit, beside what was removed from it."""
        layout = self.noisy.layout
        before, after = (
            layout.units(self.filled(x))[index] for x in (layout.array, self.result.data)
        )
        return noise_profile(before, after, self.reports[index].models[0])


def run(
    noisy: Input, options: Options, dtype: DTypeLike | None = None, *, warns: bool = True
) -> Denoising:
    """Denoise an input, and warn if that seems to have failed. A part leaves that to its stack."""
    noisy = _with_shared_noise(_despiked(noisy, options), options)
    ((data, reports),) = estimate(noisy, options, dtype=dtype, keeps_tally=True)
    reports = [
        _completed(*each, options) for each in zip(reports, _units(noisy, options), strict=True)
    ]
    findings = _findings(noisy, data, reports, options, seeks_spikes=warns)
    if warns and noisy.part is None:
        findings.warn()
    result = replace(
        findings.result(data),
        spikes=noisy.spike_count,
        components=len(joint.methods) if (joint := reports[0].joint) else None,
    )
    in_the_gaps = None if noisy.gaps is None else data[noisy.gaps]
    if noisy.gaps is not None and options.gaps != "fill":
        data[noisy.gaps] = noisy.layout.array[noisy.gaps]
    return Denoising(result, noisy, reports, in_the_gaps, findings)


def _findings(
    noisy: Input, data: Array, reports: list[UnitReport], options: Options, *, seeks_spikes: bool
) -> Findings:
    verdict = _verdict(noisy, data, reports, options) if options.check else Verdict({})
    channels = {
        number: [
            Channel(*basis, model.sigma, verdict.gain_of(number))
            for basis, model in zip(report.bases, report.models, strict=True)
        ]
        for number, report in zip(noisy.numbers, reports, strict=True)
    }
    total = pooled([each for report in reports for each in report.tallies])
    source = "record" if options.has_record else "estimated" if options.sigma is None else "given"
    noises = {
        number: describe_noise(result, report.models, source)
        for number, result, report in zip(
            noisy.numbers, noisy.layout.units(data), reports, strict=True
        )
    }
    seeks_spikes &= options.check and not options.despike and noisy.total // 2 in noisy.numbers
    return Findings(
        options.name,
        channels,
        noises,
        total,
        verdict,
        is_rounded=data.dtype.kind != "f",
        gaps=noisy.layout.count(noisy.gaps),
        clear_spikes=count_clear(_with_gaps(noisy)) if seeks_spikes else 0,
    )


def _completed(
    report: UnitReport, unit: tuple[Noisy, Array | None], options: Options
) -> UnitReport:
    """A method need not say what noise it assumed, and need not have a basis."""
    models = report.models or estimate_noise(_with_guesses(*unit))
    return replace(
        report, models=models, bases=report.bases or [(options.name, None, 0)] * len(models)
    )


def _verdict(noisy: Input, data: Array, reports: list[UnitReport], options: Options) -> Verdict:
    """Some of the pages are checked, and every signal unless there are hundreds."""
    units, results = _units(noisy, options), noisy.layout.units(data)
    with_data = [index for index, (_, gaps) in enumerate(units) if not _is_empty(gaps)]
    if noisy.part:
        numbers = telling(range(noisy.total))
        indices: Sequence[int] = [i for i in with_data if noisy.numbers[i] in numbers]
    else:
        indices = telling(with_data) if noisy.layout.is_image else telling(with_data, _MOST_CHECKED)
    checked = {
        noisy.numbers[i]: DenoisedUnit(
            noisy.place(i),
            _with_guesses(*units[i]),
            results[i],
            reports[i].method,
            reports[i].models,
        )
        for i in indices
    }
    if not checked:
        return Verdict({})
    if joint := reports[0].joint:
        of_channels, colours = joint.risks(), len(results[0])
        risks = [Risk.pooled(of_channels[i * colours : (i + 1) * colours]) for i in checked]
    else:
        risks = risks_of(list(checked.values()))
    return judge(checked, dict(zip(checked, risks, strict=True)), options.name)
