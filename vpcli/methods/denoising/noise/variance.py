"""How the noise's variance changes along a signal.

The variance is a known factor times a hidden Markov chain (`chain`). The factor is 1, a straight
line in the signal's level, or the square of the errors that the file states. The chain is steady or
varies. Of these combinations, the one with the greatest evidence under the likelihood of `floor` is
taken. Stretches in which the chain has followed the signal are then lowered again (`events`).
"""

from dataclasses import dataclass, replace

import numpy as np

from vpcli.methods.denoising.noise import chain
from vpcli.methods.denoising.noise.differences import bound_over_model
from vpcli.methods.denoising.noise.events import without_events
from vpcli.methods.denoising.noise.model import NoiseModel, VarianceCurve
from vpcli.methods.denoising.noise.signal_cells import SignalCells
from vpcli.support.arrays import Array

_MIN_SAMPLES = 64  # samples; fewer get one sigma
# Each cost is the log of the prior odds against a choice. Stated errors are likelier than not.
_COST_OF_VARYING = 9.0
_COST_OF_COUNTS, _COST_OF_OTHER_LINES, _COST_OF_STATED = 3.0, 9.0, -3.0
_COST_OF_BOTH = 12.0  # beside a chain, such a line mostly follows the flanks of sharp peaks
_MAX_FANO_FACTOR = 1.4  # the variance over the mean, and its inverse, in what passes for raw counts
_MIN_SAMPLES_IF_CROWDED = 2000  # samples; in fewer, crossing chirps look just like a burst
_LONG_CELL_SAMPLES = 32  # samples
_CLEARLY_RAISED_RATIO = 4  # of a variance over the quiet one
_MIN_BOUND_OVER_MODEL = 0.55  # true models reached 0.58, since a chain rounds off short bursts
_MAX_JUDGED_SAMPLES = 2**16  # around the loudest cell
_CROWDED_SHARE = 0.1  # the share of the upper groups that signal covers
# The steady level is that of the quietest packets. A floor that is this far above it is signal.
_MAX_FLOOR_OVER_QUIETEST = {True: 2.0, False: 12.0}  # by whether the floor is steady
_ERROR_OF_FEW_PACKETS = 0.05  # the relative error of a sigma that rests on 400 of them


@dataclass(frozen=True)
class _Factor:
    """A candidate shape of the noise's variance along the signal, scaled to a median of 1."""

    of_cells: Array
    cost: float = 0.0
    line: VarianceCurve | None = None  # if it is one
    of_samples: Array | None = None  # if it is stated

    @property
    def cost_of_varying(self) -> float:
        return _COST_OF_VARYING + (_COST_OF_BOTH if self.cost >= _COST_OF_OTHER_LINES else 0)


@dataclass(frozen=True)
class _Fit:
    score: float  # the log evidence, less the costs
    factor: _Factor
    levels: Array  # variances over the steady one: one for all cells, or one for each


def fit(steady: NoiseModel, x: Array, limits: Array, stated: Array | None = None) -> NoiseModel:
    """The ``steady`` model of the signal ``x``, with a changing variance if that is likelier.

    Samples at the ``limits`` were clipped. ``stated`` holds the file's error of each sample.
    """
    if x.size < _MIN_SAMPLES or not steady.sigma:
        return steady
    cells = SignalCells(steady, x, limits)
    # A coloured background that was measured alone has a known level, and can only have bursts.
    is_measured = steady.is_coloured and not steady.is_filtered
    if is_measured and not cells.has_most_groups:  # in the few that it fills, it looks like signal
        return steady
    factors = _factors(cells, stated)[: 1 if is_measured else None]
    tables = np.array([cells.log_likelihood(factor.of_cells) for factor in factors])

    fitted = _likeliest(factors, [chain.steady(table) for table in tables], cells)
    varying = _likeliest(factors, chain.varying(tables), cells)
    if (
        varying.score > fitted.score
        and (levels := _confirmed(varying, cells, is_measured)) is not None
    ):
        fitted = replace(varying, levels=np.maximum(levels, 1) if is_measured else levels)

    factor, levels = fitted.factor, fitted.levels
    is_steady = factor is factors[0] and levels.size == 1
    if np.quantile(levels * factor.of_cells, 0.1) > _MAX_FLOOR_OVER_QUIETEST[is_steady]:
        return steady
    if is_steady:
        # The quietest packets are the safer guide beneath a dense signal, but few of them scatter.
        are_few = steady.spectrum is None and steady.uncertainty > _ERROR_OF_FEW_PACKETS
        if not (are_few and cells.covered_share < _CROWDED_SHARE / 3):
            return steady
    return _model(steady, factor, levels, cells)


def _likeliest(factors: list[_Factor], chains: list[chain.Chain], cells: SignalCells) -> _Fit:
    """The fit with the greatest evidence, among the variance factors and their fitted chains."""
    fits = []
    for factor, found in zip(factors, chains, strict=True):
        levels = found.posterior @ cells.variances
        cost = factor.cost + (factor.cost_of_varying if levels.size > 1 else 0)
        fits.append(_Fit(found.log_evidence - cost, factor, levels))
    return max(fits, key=lambda each: each.score)


def _confirmed(varying: _Fit, cells: SignalCells, is_measured: bool) -> Array | None:
    """A fit's varying noise levels without the rises that are signal, or None if none remain."""
    of_cells = varying.factor.of_cells
    if cells.covered_share > _CROWDED_SHARE and cells.x.size < _MIN_SAMPLES_IF_CROWDED:
        return None
    if cells.is_in_blocks:  # a wave fills every degree of a block, but only a few packets
        packets = SignalCells(cells.steady, cells.x, cells.limits, in_packets=True)
        table = packets.log_likelihood(of_cells)
        (found,) = chain.varying(table[None])
        if found.log_evidence - _COST_OF_VARYING <= chain.steady(table).log_evidence:
            return None
    # Long cells and pauses belong to recordings, which are crowded in places if not on average.
    is_crowded = (
        is_measured or cells.covered_share > _CROWDED_SHARE or cells.length >= _LONG_CELL_SAMPLES
    )
    whiteness = cells.whiteness(varying.levels * of_cells)
    levels = without_events(varying.levels, whiteness, is_crowded=is_crowded)
    return None if levels is None or _is_overstated(levels, of_cells, cells) else levels


def _is_overstated(levels: Array, of_cells: Array, cells: SignalCells) -> bool:
    """Whether the samples are too smooth for these noise ``levels`` where those are raised.

    That is so between frequent steps or spikes, which every cell takes for noise.
    """
    if cells.steady.spectrum is not None:
        return False
    is_raised = levels > _CLEARLY_RAISED_RATIO * np.quantile(levels, 0.1)
    count = _MAX_JUDGED_SAMPLES // cells.length + 1
    start = max(0, min(int(np.argmax(levels)) - count // 2, levels.size - count))
    variance, where = (
        np.repeat(each[start : start + count], cells.length)
        for each in (levels * of_cells, is_raised)
    )
    x = np.divide(cells.x[start * cells.length :][: variance.size], cells.steady.sigma, dtype=float)
    return bound_over_model(x, variance, where) < _MIN_BOUND_OVER_MODEL


def _model(steady: NoiseModel, factor: _Factor, levels: Array, cells: SignalCells) -> NoiseModel:
    mean, mean_factor = float(np.mean(levels * factor.of_cells)), factor.of_cells.mean()
    uncertainty = steady.uncertainty if steady.is_filtered else cells.x.size**-0.5
    model = replace(steady, sigma=steady.sigma * mean**0.5, uncertainty=uncertainty)
    if line := factor.line:
        model = replace(
            model, over_brightness=replace(line, variances=line.variances / mean_factor)
        )
    if factor.of_samples is not None:
        model = replace(model, variance_map=factor.of_samples / mean_factor)
    if levels.size > 1:
        model = replace(model, over_time=VarianceCurve(cells.middles, levels * mean_factor / mean))
    return model


def _factors(cells: SignalCells, stated: Array | None) -> list[_Factor]:
    """The candidate factors of the variance: a constant, the best line, and any stated errors."""
    brightness = cells.brightness()
    factors = [_Factor(np.ones(brightness.size))]

    def score(factor: _Factor) -> float:
        return chain.steady(cells.log_likelihood(factor.of_cells)).log_evidence - factor.cost

    if lines := _lines(brightness, is_poisson=_is_poisson(cells, brightness)):
        factors.append(max(lines, key=score))
    if stated is not None:
        variance = np.square(stated / np.median(stated))
        factors.append(_Factor(cells.means(variance), _COST_OF_STATED, of_samples=variance))
    return factors


def _is_poisson(cells: SignalCells, brightness: Array) -> bool:
    """Whether the signal consists of whole numbers whose variance equals their baseline.

    Such raw counts state their own errors. That matters under a narrow peak, whose own noise
    cannot be measured.
    """
    low, typical = np.quantile(brightness, [0.1, 0.5]) / cells.steady.sigma
    excerpt = cells.x[:4096]
    return bool(
        low / _MAX_FANO_FACTOR < cells.steady.sigma < typical * _MAX_FANO_FACTOR
        and np.array_equal(excerpt, np.rint(excerpt))
    )


def _lines(brightness: Array, *, is_poisson: bool) -> list[_Factor]:
    """Variances that rise or fall in step with the signal, as those of counts do."""
    low, high = brightness.min(), brightness.max()
    if high - low <= 1e-9 * max(-low, high):
        return []
    # A line is given by the level at which it reaches zero, and by the side on which it rises.
    distances = (high - low) / np.geomspace(0.7, 500, 9)
    zeros = [(low - each, 1, _COST_OF_OTHER_LINES) for each in distances]
    zeros += [(high + each, -1, _COST_OF_OTHER_LINES) for each in distances]
    if low >= 0:
        zeros.append((0.0, 1, _COST_OF_STATED if is_poisson else _COST_OF_COUNTS))
    factors = []
    for zero, side, cost in zeros:
        heights = side * (brightness[brightness != zero] - zero)
        # Single samples reach further than the means of cells.
        ends = np.array([np.quantile(heights, 0.1), 3 * heights.max()])[::side]
        line = VarianceCurve(zero + side * ends, ends / np.median(heights))
        factors.append(_Factor(line.at(brightness), cost, line))
    return factors
