"""Hand each signal or page of an input to the method, and store the results piece by piece."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from vpcli.methods.denoising.checks.risk import Probe, Risk
from vpcli.methods.denoising.checks.rounding import Tally, tally
from vpcli.methods.denoising.gaps import is_empty, widened_in_gaps, with_guesses
from vpcli.methods.denoising.inputs import (
    Input,
    check_together,
    despiked,
    noisy_units,
    surveyed,
)
from vpcli.methods.denoising.joint import Joint
from vpcli.methods.denoising.method import BasisUsed, Estimate, Method, Noisy
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.together import Components
from vpcli.methods.layout import float_type, quantise
from vpcli.methods.tiles import Window
from vpcli.methods.transform.wavelets import PAPER_THETAS
from vpcli.support.arrays import Array
from vpcli.support.caches import tidied_after
from vpcli.support.limits import Size
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

_SAMPLES_FOR_THETA = 2**16  # of probes; thetas differ by little, so that takes more of them
_BATCH_SAMPLES, _MIN_BATCH_SIGNALS = 2**19, 16  # samples, and signals
_SMALL_UNIT_SAMPLES = 2**20  # samples; a larger unit keeps the threads busy by itself


def memory(size: Size, options: Options) -> float:
    """The bytes that an input of this size needs, beside itself and its result."""
    guesses = 17 * size.samples + 40 * size.plane if options.gaps else 0
    spikes = 17 * size.samples + 120 * size.plane if options.despike else 0
    components = 32 * size.samples if options.together else 0
    return max(options.method.memory(size), guesses, spikes) + components


@dataclass(frozen=True)
class UnitReport:
    """What a method assumed and chose for each plane of one unit, and how much it removed."""

    method: Method  # with the theta that was chosen
    models: Sequence[NoiseModel]
    bases: Sequence[BasisUsed]
    tallies: Sequence[Tally]
    index: int  # of the unit, among all that were estimated in one call
    joint: Joint | None = None
    standard_error: Array | None = None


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
    noisy.given_sigmas(options)  # it refuses a wrong number of them
    if options.only_for_signals and noisy.layout.is_image:
        raise ValueError(
            f"{options.only_for_signals} is for signals, and this is an image; leave it out, or "
            "name the `axis` along which signals run"
        )
    if options.together:
        check_together(noisy.layout)
    noisy = surveyed(despiked(noisy, options), options)
    layout, units = noisy.layout, noisy_units(noisy, options)
    options.method.check(layout.arrangement.lengths(layout.array.shape))
    results = [layout.blank(dtype or float_type(layout.array)) for _ in range(len(depths) or 1)]
    outputs = list(zip(*map(layout.units, results), strict=True))
    are_small_pages = layout.is_image and units[0][0].channels.size <= _SMALL_UNIT_SAMPLES
    mapper = thread_map if are_small_pages and options.method.is_thread_safe else map
    joint = None
    if options.together:
        apply = partial(_apply_method, options=options, depths=depths)
        joint = Joint.of(_components(units, options.method), apply, mapper)

    def denoise_unit(index: int, batched: Estimate | None = None) -> list[UnitReport]:
        (bare, gaps), method = units[index], options.method
        unit = with_guesses(bare, gaps)
        estimates: Iterable[Estimate]
        if is_empty(gaps):
            estimates = [Estimate.whole(bare.channels, [0.0] * len(bare.channels))] * len(results)
        elif batched:
            estimates = [batched]
        elif joint:
            estimates = joint.estimates(index, colours=len(unit.channels))
            if method.keeps_constant_regions:
                estimates = (each.keeping_constant_regions(unit) for each in estimates)
        else:
            method, estimates = _apply_method(unit, options, depths)
        if method.keeps_constant_regions and not is_empty(gaps):
            estimates = (each.keeping_bounds(unit) for each in estimates)
        reports = []
        for found, out in zip(estimates, outputs[index], strict=True):
            tallies = _store(found, unit, gaps, out, keeps_tally=keeps_tally)
            error = found.standard_error
            if error is not None and unit.gaps is not None:
                error = widened_in_gaps(error, out[0].astype(float), unit.gaps)
            reports.append(
                UnitReport(method, found.models, found.bases, tallies, index, joint, error)
            )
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
    """The estimates of many short signals at once, with None for each that must be done alone."""
    length = units[0][0].channels.size
    size = max(1, _BATCH_SAMPLES // length)
    for batch in (units[start : start + size] for start in range(0, len(units), size)):
        fits = [gaps is None and unit.channels.size == length for unit, gaps in batch]
        signals = [unit for (unit, _), does in zip(batch, fits, strict=True) if does]
        found = iter((len(signals) >= _MIN_BATCH_SIGNALS and method.in_one_batch(signals)) or ())
        yield from (next(found, None) if does else None for does in fits)


def _apply_method(
    unit: Noisy, options: Options, depths: Sequence[int]
) -> tuple[Method, Iterable[Estimate]]:
    """Denoise one signal or page. Return the method as it was used, and each depth's estimate."""
    method = _with_best_theta(options.method, unit) if options.chooses_theta else options.method
    return method, method.at_depths(unit, depths) if depths else [method.denoise(unit)]


def _components(units: list[tuple[Noisy, Array | None]], method: Method) -> Components:
    """The principal components of all the units, with guesses in their gaps.

    An empty unit stands in as a constant, which has no noise and so takes no part.
    """
    guessed = [
        replace(unit, channels=np.zeros(unit.channels.shape))
        if is_empty(gaps)
        else with_guesses(unit, gaps)
        for unit, gaps in units
    ]
    return Components.of(guessed, method.kept_components())


def _with_best_theta(method: Method, unit: Noisy) -> Method:
    """The method with the theta whose estimated risk is least."""
    shares = [risk.relative_mse for risk in _risks_by_theta(method, unit, PAPER_THETAS)]
    return method.changed(theta=PAPER_THETAS[np.argmin(shares)])


def _risks_by_theta(method: Method, unit: Noisy, thetas: Sequence[float]) -> list[Risk]:
    probe = Probe(unit, samples=_SAMPLES_FOR_THETA)  # one for all, so that its chance cancels
    return [probe.risk(method.changed(theta=theta)) for theta in thetas]


def risks_by_theta(noisy: Input, options: Options, thetas: Sequence[float]) -> list[Risk]:
    """The estimated risk of the whole input at each theta."""
    units = (with_guesses(*unit) for unit in noisy_units(noisy, options))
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
