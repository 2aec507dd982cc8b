"""Run the denoising method on each signal or page of an input, and store the results.

A method that asks for it has its estimate corrected to keep the input's bounds, sign and sum.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike
from scipy import ndimage

from vpcli.methods.denoising.gaps import is_empty, widened_in_gaps, with_guesses
from vpcli.methods.denoising.inputs import (
    Input,
    check_together,
    despiked,
    noisy_units,
    surveyed,
)
from vpcli.methods.denoising.method import BasisUsed, Estimate, Method, Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.noise.model import NoiseModel, overall_sigma
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.paper import Paper
from vpcli.methods.denoising.risk import Probe, Risk, distance
from vpcli.methods.denoising.together import Components, Joint
from vpcli.methods.layout import Layout, float_type, quantise
from vpcli.methods.parts import Window
from vpcli.methods.transform.wavelets import PAPER_THETAS
from vpcli.support.arrays import Array
from vpcli.support.caches import tidied_after
from vpcli.support.limits import Size
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

_SAMPLES_FOR_THETA = 2**16  # of probes; thetas differ by little, so that takes more of them
_BATCH_SAMPLES, _MIN_BATCH_SIGNALS = 2**19, 16
_SMALL_UNIT_SAMPLES = 2**20  # samples; a larger unit keeps the threads busy by itself
_CHANCE_IN_STANDARD_DEVIATIONS = 3  # of the total of white noise; a smaller shift of it may stay
_WEIGHT_BLUR = 8.0  # samples
_MAX_ROUNDS = 10  # of moving and clipping


def memory(size: Size, options: Options) -> float:
    """The bytes of working memory that denoising needs, beyond the input and the result."""
    guesses = 17 * size.samples + 40 * size.plane if options.gaps else 0
    spikes = 17 * size.samples + 120 * size.plane if options.despike else 0
    components = 32 * size.samples if options.together else 0
    return max(options.method.memory(size), guesses, spikes) + components


@dataclass(frozen=True)
class UnitReport:
    """The noise models, bases and error figures from denoising one signal, page or volume."""

    method: Method  # with the theta that was chosen
    models: Sequence[NoiseModel]
    bases: Sequence[BasisUsed]
    standard_error: Array | None
    moved: float  # the root mean square by which `_constrained` and rounding changed the estimate
    rounding: float  # that of the rounding alone
    components: int | None  # that were kept, if the units were denoised together
    risk: Risk | None  # of the stored estimate; None until it has been checked


def estimate(
    noisy: Input,
    options: Options,
    *,
    depths: Sequence[int] = (),
    dtype: DTypeLike | None = None,
    is_judged: bool = False,
) -> list[tuple[Array, list[UnitReport]]]:
    """Return the denoised array, with its gaps filled, and a report on each signal or page.

    There is one such pair, or one for each of several rising ``depths``, which share their work.
    The array is in ``dtype``, by default floats. Unless it ``is_judged``, the reports lack what
    only a judgement needs.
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
        joint = Joint(_components(units, options.method), apply, mapper)
    joint_risks = joint.risks() if joint and is_judged and options.check else []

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
        reports, colours = [], len(unit.channels)
        risks = [] if is_empty(gaps) else joint_risks[index * colours : (index + 1) * colours]
        for found, out in zip(estimates, outputs[index], strict=True):
            is_held = method.keeps_bounds and not is_empty(gaps)
            moves = _store(found, unit, gaps, out, is_held=is_held, is_judged=is_judged)
            error, models = found.standard_error, found.models
            if error is not None and unit.gaps is not None:
                error = widened_in_gaps(error, out[0].astype(float), unit.gaps)
            if is_judged and not models:
                models = estimate_noise(unit)
            bases = found.bases or [(options.name, None, 0)] * len(models)
            risk = Risk.pooled(risks).plus(moves[0]) if risks else None
            kept = len(joint.methods) if joint else None
            reports.append(UnitReport(method, models, bases, error, *moves, kept, risk))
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
    """Denoise short signals in batches. Yield each one's estimate, or None if it must go alone."""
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
    method = options.method
    if options.chooses_theta:
        shares = [risk.relative_mse for risk in _risks_by_theta(method, unit, PAPER_THETAS)]
        method = method.changed(theta=PAPER_THETAS[np.argmin(shares)])
    return method, method.at_depths(unit, depths) if depths else [method.denoise(unit)]


def _components(units: list[tuple[Noisy, Array | None]], method: Method) -> Components:
    """The principal components of all the signals or pages, after filling their gaps.

    An empty unit stands in as a constant, which has no noise and so takes no part.
    """
    guessed = [
        replace(unit, channels=np.zeros(unit.channels.shape))
        if is_empty(gaps)
        else with_guesses(unit, gaps)
        for unit, gaps in units
    ]
    return Components.of(guessed, method.kept_components())


def _risks_by_theta(method: Method, unit: Noisy, thetas: Sequence[float]) -> list[Risk]:
    probe = Probe(unit, samples=_SAMPLES_FOR_THETA)  # one for all, so that its chance cancels
    return [probe.risk(method.changed(theta=theta)) for theta in thetas]


def risks_by_theta(noisy: Input, options: Options, thetas: Sequence[float]) -> list[Risk]:
    """The estimated error (SURE) of denoising the whole input, for each of ``thetas``."""
    units = (with_guesses(*unit) for unit in noisy_units(noisy, options))
    by_unit = [_risks_by_theta(options.method, unit, thetas) for unit in units]
    return [Risk.pooled(risks) for risks in zip(*by_unit, strict=True)]


def noise_levels(layout: Layout, estimator: Literal["finest-band", "adaptive"]) -> list[float]:
    """The standard deviation of the noise in each signal or page, for a study's methods to share.

    "finest-band" is the paper's median of the finest VP details. "adaptive" is the adaptive
    method's noise model.
    """
    fit = estimate_noise if estimator == "adaptive" else lambda x: Paper(level=1).denoise(x).models
    by_unit = (fit(Noisy(unit)) for unit in layout.units(layout.array))
    return list(map(overall_sigma, by_unit))


def _store(
    found: Estimate, unit: Noisy, gaps: Array | None, out: Array, *, is_held: bool, is_judged: bool
) -> tuple[float, float]:
    """Round an estimate into ``out``; if ``is_held``, first apply the input's bounds and sum.

    That is the root mean square of all changes, and that of the rounding alone.
    """

    def store_piece(piece: tuple[Window, Array]) -> tuple[float, float]:
        window, values = piece
        held = _constrained(values, unit, window) if is_held else values
        out[:, *window] = stored = quantise(held, out.dtype)
        if not is_judged:
            return 0.0, 0.0
        missing = None if gaps is None else gaps[:, *window]
        rounding = distance(stored, held, missing)
        return math.hypot(distance(held, values, missing), rounding), rounding

    moved, rounding = zip(*thread_map(store_piece, found.pieces), strict=True)
    root = math.sqrt(out.size if gaps is None else np.count_nonzero(~gaps) or 1)
    return math.hypot(*moved) / root, math.hypot(*rounding) / root


def _constrained(values: Array, noisy: Noisy, window: Window) -> Array:
    """Clip the denoised ``values`` of one tile to the input's limits, and restore its sums.

    Samples that rest on a true bound stay there. Nothing changes if the estimate complies already.
    """
    given, limits = noisy.channels[:, *window], noisy.limits
    if values.min() < limits[0] or values.max() > limits[1]:
        values = np.clip(values, *limits)
    if noisy.bounds:
        values = np.where(np.isin(given, noisy.bounds), given, values)
    known = True if noisy.gaps is None else ~noisy.gaps[window]
    for channel, old in enumerate(given):
        removed = np.subtract(old, values[channel], dtype=float) * known
        if not (unit := np.abs(removed).max()):
            continue
        removed /= unit  # keeps the squares in range
        excess, power = removed.sum(), np.square(removed)
        if noisy.bounds:
            # What was spread over the samples on a bound is lost, so the others get theirs back.
            weights = (np.sign(excess) * removed).clip(0)
        elif abs(excess) > _CHANCE_IN_STANDARD_DEVIATIONS * math.sqrt(power.sum()):
            # In proportion to the noise's variance, which is the least-squares correction.
            weights = ndimage.gaussian_filter(power, _WEIGHT_BLUR)
            weights *= True if noisy.constant is None else ~noisy.constant[window]
        else:
            continue
        values = values.astype(float)
        _add(excess * unit, values[channel], weights, known, limits)
    return values


def _add(
    amount: float, values: Array, weights: Array, known: Array | bool, limits: tuple[float, float]
) -> None:
    """Raise the sum of the ``known`` values by ``amount`` in place, by weight and within limits."""
    limit = limits[int(amount > 0)]
    for _ in range(_MAX_ROUNDS):
        weights = weights * (values != limit)
        if not amount or not (total := np.sum(weights, where=known)):
            return
        wanted = values + amount * (weights / total)
        np.clip(wanted, *limits, out=values)
        amount = float(np.sum(wanted - values, where=known))
