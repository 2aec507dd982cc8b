"""How the noise's variance depends on the signal's value."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.noise.blocks import UPPER_BANDS_FROM, Blocks
from vpcli.methods.denoising.noise.model import VarianceCurve
from vpcli.support.arrays import Array

MODEL_ERROR = 0.04  # even a right model misses a bin's variance by this share, beyond chance
# Bins of brightness. Finer ones follow a curve better, and scatter more.
_MIN_BLOCKS_PER_BIN, _MIN_BINS = 24, 4
_BINS_BY_COUNT, _BINS_BY_RANGE = 10, 12  # a bin has at most one part in so many of each
_QUIET_SHARE_OF_BIN = 0.3
_MAX_BIN_OVER_TYPICAL = 2.2  # a higher cap follows a tone curve, and edges too
# A line must pass these. Looser values find fainter photon noise, and invent it in texture.
_MAX_MISFIT = 3.0
_MIN_MISFIT_RATIO, _MIN_MISFIT_DIFFERENCE = 3.0, 20.0  # of a constant against the line
_MIN_DEVIANCE_RATIO, _MIN_DEVIANCE_DIFFERENCE = 1.3, 100.0  # the same, for a line through zero
_MIDDLE_OVER_UPPER_AT_AN_EDGE = 3.5  # the ratio of a block's energy in those bands


@dataclass(frozen=True)
class Bins:
    """The noise variance in bins of brightness, and how many coefficients each rests on."""

    curve: VarianceCurve
    counts: Array


def measure_bins(
    blocks: Blocks, bands: Array, spectrum: Array | None = None, guess: VarianceCurve | None = None
) -> Bins:
    """Measure the noise variance in bins of brightness, from each bin's quietest blocks.

    It uses the energy in these ``bands``, divided by the noise's ``spectrum``. A ``guess`` at the
    variance against brightness keeps a bin's darker blocks from being taken for its quiet ones.
    """
    expected = guess.at(blocks.brightness) if guess else np.ones_like(blocks.brightness)
    energy = blocks.energy if spectrum is None else blocks.energy / blocks.in_every_block(spectrum)
    black, white = blocks.halves(energy, bands)
    both = (black + white) / (2 * expected)
    box = 3**blocks.ndim
    around = (box * ndimage.uniform_filter(both, 3, mode="mirror") - both) / (box - 1)
    usable = blocks.usable
    brightness = blocks.brightness[usable]
    ranked_by = [(half / expected + around)[usable] for half in (black, white)]
    measured_in = [white[usable], black[usable]]
    rows = []
    for members in _bins(brightness):
        count = max(1, int(_QUIET_SHARE_OF_BIN * members.size))
        quiet = [members[np.argsort(rank[members])[:count]] for rank in ranked_by]
        variance = np.mean([half[picked] for half, picked in zip(measured_in, quiet, strict=True)])
        rows.append((brightness[quiet].mean(), variance, count * np.count_nonzero(bands)))
    values, variances, counts = np.transpose(rows)
    floor = 1e-6 * variances.max() + 1e-30
    return Bins(VarianceCurve(values, np.maximum(variances, floor)), counts)


def _bins(brightness: Array) -> Iterator[Array]:
    """Yield the indices of the blocks in each bin of brightness, from dark to bright.

    A bin holds a limited share of the blocks, and of the range of brightness.
    """
    order = np.argsort(brightness)
    rising, total = brightness[order], brightness.size
    edges, widest = [0], (rising[-1] - rising[0]) / _BINS_BY_RANGE
    while (start := edges[-1]) < total:
        end_of_range = int(np.searchsorted(rising, rising[start] + widest))
        end = max(start + _MIN_BLOCKS_PER_BIN, min(start + total // _BINS_BY_COUNT, end_of_range))
        edges.append(end if end <= total - _MIN_BLOCKS_PER_BIN else total)
    return (order[start:end] for start, end in pairwise(edges))


def free_curve(bins: Bins) -> VarianceCurve:
    """The variance against brightness as the bins measured it, with outliers capped.

    A brightness that occurs only on edges would read too high.
    """
    variances = bins.curve.variances
    typical = np.exp(np.average(np.log(variances), weights=bins.counts))
    return VarianceCurve(bins.curve.values, np.minimum(variances, _MAX_BIN_OVER_TYPICAL * typical))


def photon_line(bins: Bins) -> VarianceCurve | None:
    """Fit the variance as a rising line in brightness, as for photon noise; None if it is not.

    Texture can only add to a bin. So the line is a lower envelope: a bin above it costs little.
    """
    values, variances = bins.curve.values, bins.curve.variances
    if values.size < _MIN_BINS or values[-1] == values[0]:
        return None
    place = (values - values[0]) / (values[-1] - values[0])
    rises = np.append(1, np.geomspace(1.2, 1000, 120))  # the brightest bin over the darkest
    lines = np.log(1 + (rises[:, None] - 1) * place)

    # Try each line at heights from just below all bins upward. Axes: rise, height, bin.
    gaps = np.log(variances) - lines
    heights = gaps.min(axis=1, keepdims=True) + np.linspace(0, 0.6, 61)
    errors = (gaps[:, None] - heights[..., None]) / np.sqrt(2 / bins.counts + MODEL_ERROR**2)
    cost_below = np.where(errors > -3, errors**2, -6 * errors - 9)  # Huber's loss
    cost_above = 2 * np.log1p(errors**2 / 2)
    misfits = np.where(errors < 0, cost_below, cost_above).mean(axis=2)

    rise, height = np.unravel_index(misfits.argmin(), misfits.shape)
    of_line, of_constant = misfits[rise, height], misfits[0].min()
    fits_well = of_line < min(_MAX_MISFIT, of_constant / _MIN_MISFIT_RATIO)
    if not fits_well or (of_constant - of_line) * values.size < _MIN_MISFIT_DIFFERENCE:
        return None

    # Bins hold means of blocks, and single samples reach further. The line goes on, but a floor
    # keeps it positive.
    darkest, slope = np.exp(heights[rise, height]), rises[rise] - 1
    ends = np.array([-0.5 / slope, 3])
    return VarianceCurve(values[0] + ends * (values[-1] - values[0]), darkest * (1 + slope * ends))


def proportional_line(blocks: Blocks) -> VarianceCurve | None:
    """Fit a variance proportional to brightness, as for counts; None unless it beats a constant.

    That line has no more freedom than a constant, so it needs fewer blocks than `photon_line` does.
    """
    upper = blocks.frequency > UPPER_BANDS_FROM
    energy, middle = blocks.energy[upper], blocks.energy[(blocks.frequency > 1 / 4) & ~upper]
    quiet = middle.mean(axis=0) < _MIDDLE_OVER_UPPER_AT_AN_EDGE * energy.mean(axis=0)
    quiet &= blocks.usable
    loudness, values = energy.mean(axis=0)[quiet], blocks.brightness[quiet]
    if not quiet.any() or blocks.brightness.min() <= 0 or not loudness.all():
        return None
    of_line, of_constant = (len(energy) * _deviance(loudness, v) for v in (values, np.ones(1)))
    # Noise alone gives a deviance of 1 for each block. In an image, texture can go with brightness.
    of_line_at_worst = max(_MAX_MISFIT / 2 * values.size, of_constant / _MIN_MISFIT_RATIO)
    is_likelier = of_constant > of_line + _MIN_DEVIANCE_DIFFERENCE
    is_far_likelier = of_constant > _MIN_DEVIANCE_RATIO * of_line
    if not (is_likelier and is_far_likelier and of_line < of_line_at_worst):
        return None
    ends = np.array([values.min() / 2, blocks.brightness.max() * 3])
    return VarianceCurve(ends, ends * np.mean(loudness / values))


def _deviance(power: Array, expected: Array) -> float:
    """The Whittle deviance of ``power`` from the best multiple of ``expected``."""
    ratios = power / expected
    return -np.log(ratios / ratios.mean()).sum()
