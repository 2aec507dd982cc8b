"""How the noise's variance depends on the signal's value."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.noise import constants as tuned
from vpcli.methods.denoising.noise.cells import Cells, deviance
from vpcli.methods.denoising.noise.model import Strength
from vpcli.support.arrays import Array


@dataclass(frozen=True)
class Bins:
    """The noise variance in bins of brightness, and how many coefficients each rests on."""

    strength: Strength
    counts: Array


def measure_bins(
    cells: Cells, bands: Array, spectrum: Array | None = None, guess: Strength | None = None
) -> Bins:
    """Measure the energy over ``spectrum`` in these ``bands``, in each bin's quietest cells.

    Without a ``guess`` at the strength, a bin's darker cells would pass for its quiet ones.
    """
    expected = guess.at(cells.brightness) if guess else np.ones_like(cells.brightness)
    energy = cells.energy if spectrum is None else cells.energy / cells.in_every_cell(spectrum)
    black, white = cells.halves(energy, bands)
    both = (black + white) / (2 * expected)
    box = 3**cells.ndim
    around = (box * ndimage.uniform_filter(both, 3, mode="mirror") - both) / (box - 1)

    def usable(values: Array) -> Array:
        return values[cells.usable]

    brightness = usable(cells.brightness)
    ranked_by = [usable(half / expected + around) for half in (black, white)]
    measured_in = [usable(white), usable(black)]
    rows = []
    for members in _bins(brightness):
        count = max(1, int(tuned.QUIET_SHARE_OF_BIN[cells.ndim] * members.size))
        quiet = [members[np.argsort(rank[members])[:count]] for rank in ranked_by]
        variance = np.mean([half[picked] for half, picked in zip(measured_in, quiet, strict=True)])
        rows.append((brightness[quiet].mean(), variance, count * np.count_nonzero(bands)))
    values, variances, counts = np.transpose(rows)
    return Bins(Strength(values, np.maximum(variances, 1e-6 * variances.max() + 1e-30)), counts)


def _bins(brightness: Array) -> Iterator[Array]:
    """The cells of each bin. A bin has a limited share of the cells, and of the range."""
    order = np.argsort(brightness)
    rising, total = brightness[order], brightness.size
    edges, widest = [0], (rising[-1] - rising[0]) / tuned.BINS_BY_RANGE
    while (start := edges[-1]) < total:
        end_of_range = int(np.searchsorted(rising, rising[start] + widest))
        end = max(
            start + tuned.FEWEST_CELLS_A_BIN,
            min(start + total // tuned.BINS_BY_COUNT, end_of_range),
        )
        edges.append(end if end <= total - tuned.FEWEST_CELLS_A_BIN else total)
    return (order[start:end] for start, end in pairwise(edges))


def free_curve(bins: Bins) -> Strength:
    """The variance against brightness as the bins measured it, with outliers capped.

    A brightness that occurs only on edges would read too high.
    """
    variances = bins.strength.variances
    typical = np.exp(np.average(np.log(variances), weights=bins.counts))
    return Strength(bins.strength.values, np.minimum(variances, tuned.HIGHEST_BIN * typical))


def photon_line(bins: Bins) -> Strength | None:
    """A variance that rises in step with the signal, as photon noise does, if the bins show one.

    Texture can only add to a bin. So the line is a lower envelope: a bin above it costs little.
    """
    values, variances = bins.strength.values, bins.strength.variances
    if values.size < tuned.FEWEST_BINS or values[-1] == values[0]:
        return None
    place = (values - values[0]) / (values[-1] - values[0])
    rises = np.append(1, np.geomspace(1.2, 1000, 120))  # the brightest bin over the darkest
    lines = np.log(1 + (rises[:, None] - 1) * place)

    # Try each line at heights from just below all bins upward. Axes: rise, height, bin.
    gaps = np.log(variances) - lines
    heights = gaps.min(axis=1, keepdims=True) + np.linspace(0, 0.6, 61)
    errors = (gaps[:, None] - heights[..., None]) / np.sqrt(2 / bins.counts + tuned.LINE_ERROR**2)
    cost_below = np.where(errors > -3, errors**2, -6 * errors - 9)  # Huber's loss
    cost_above = 2 * np.log1p(errors**2 / 2)
    misfits = np.where(errors < 0, cost_below, cost_above).mean(axis=2)

    rise, height = np.unravel_index(misfits.argmin(), misfits.shape)
    of_line, of_constant = misfits[rise, height], misfits[0].min()
    fits_well = of_line < min(tuned.WORST_MISFIT, of_constant / tuned.LEAST_ADVANTAGE)
    if not fits_well or (of_constant - of_line) * values.size < tuned.LEAST_EVIDENCE:
        return None

    # Bins hold means of cells, and single samples reach further. The line goes on, but a floor
    # keeps it positive.
    darkest, slope = np.exp(heights[rise, height]), rises[rise] - 1
    ends = np.array([-0.5 / slope, 3])
    return Strength(values[0] + ends * (values[-1] - values[0]), darkest * (1 + slope * ends))


def proportional_line(cells: Cells) -> Strength | None:
    """A variance in proportion to the signal, as for counts, if that is likelier than a constant.

    That line has no more freedom than a constant, so it needs fewer cells than `photon_line` does.
    """
    upper = cells.frequency > tuned.UPPER_BANDS_FROM
    energy, middle = cells.energy[upper], cells.energy[(cells.frequency > 1 / 4) & ~upper]
    quiet = middle.mean(axis=0) < tuned.EDGE_CELL * energy.mean(axis=0)
    quiet &= cells.usable
    loudness, values = energy.mean(axis=0)[quiet], cells.brightness[quiet]
    if not quiet.any() or cells.brightness.min() <= 0 or not loudness.all():
        return None
    of_line, of_constant = (len(energy) * deviance(loudness, v) for v in (values, np.ones(1)))
    # Noise alone gives a deviance of 1 for each cell. In an image, texture can go with brightness.
    of_line_at_worst = max(
        tuned.WORST_MISFIT / 2 * values.size, of_constant / tuned.LEAST_ADVANTAGE
    )
    is_likelier = of_constant > of_line + tuned.LEAST_EVIDENCE_OF_COUNTS
    is_far_likelier = of_constant > tuned.ADVANTAGE_OF_COUNTS * of_line
    if not (is_likelier and is_far_likelier and of_line < of_line_at_worst):
        return None
    ends = np.array([values.min() / 2, cells.brightness.max() * 3])
    return Strength(ends, ends * np.mean(loudness / values))
