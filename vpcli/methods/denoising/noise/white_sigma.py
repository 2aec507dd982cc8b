"""Estimate the sigma of white noise where the time-frequency plane is quietest, or between gaps.

A median over one band fails when signal fills that band. Here the coefficients of a packet basis
are ranked by the energy of their *neighbours*. White noise is independent from one orthonormal
coefficient to the next, so this picks out places with little signal and leaves the noise in
them unbiased. The lowest upper confidence bound, over bases and shares of the plane, wins.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from vpcli.core.orthonormal import dct
from vpcli.core.packets import to_packets
from vpcli.methods.denoising.noise.blocks import (
    MIN_USABLE_SHARE,
    any_in_block,
    at_limits,
    exactly_flat,
    neighbour_energy,
    quick_length,
)
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.shrinkage import median_sigma
from vpcli.support.arrays import Array, Shape
from vpcli.support.threads import thread_map

MIN_COEFFICIENTS = 64  # from which a sigma is measured
MAX_BANDS = 4096  # of a packet basis or a spectrum; more keep tones apart, and scatter more
BOUND_IN_STANDARD_ERRORS = 5.0  # estimates compete by this upper bound; less favours lucky ones
_QUIET_SHARES = (1, 1 / 2, 1 / 4, 1 / 8)  # smaller shares avoid more signal, and scatter more
_KEPT_VARIANCE = 0.97334  # of a Gaussian cut off at three deviations
ENOUGH_FOR_A_MEDIAN = 500  # values; asking for more would admit those that the gaps have touched
_GAP_RADIUS = 2  # coefficients on either side in which a gap still shows


def estimate_white(x: Array, clipped: Array | None = None) -> NoiseModel:
    """Estimate the sigma of the white noise in a signal or a gray image, as a `NoiseModel`.

    Clipped and exactly flat places have lost their noise, and are passed over. Where ``x`` mixes
    several channels, only the caller knows which samples are ``clipped``.
    """
    unit = float(np.ptp(x))  # keeps the squares in range
    if not unit:
        return NoiseModel(0.0)
    clipped = at_limits(x) if clipped is None else clipped
    x, axes = (x - x.mean()) / unit, tuple(range(x.ndim))
    if min(x.shape) < 8:
        return NoiseModel(unit * median_sigma(dct(x, axes).ravel()[x.size // 2 :]))

    crop = tuple(slice(quick_length(length, _most_bands(length))) for length in x.shape)
    counts = [4**j for j in range(1, 7) if 4**j <= _most_bands(min(x.shape))] or [2]
    spectrum, suspect = dct(x[crop], axes), clipped[crop] | exactly_flat(x[crop])
    shares: Sequence[float] = _QUIET_SHARES
    if any_in_block(suspect, counts[0]).mean() > 1 - MIN_USABLE_SHARE:
        # Then no place is better than another.
        suspect, shares = np.zeros_like(suspect), _QUIET_SHARES[:1]
    found = thread_map(lambda count: list(_estimates(spectrum, suspect, count, shares)), counts)
    _, sigma, size = min(each for estimates in found for each in estimates)
    return NoiseModel(unit * sigma, uncertainty=1 / math.sqrt(size))


def _most_bands(length: int) -> int:
    return min(MAX_BANDS, max(2, 2 ** (length.bit_length() - 1) // 16))


def _estimates(
    spectrum: Array, suspect: Array, count: int, shares: Sequence[float]
) -> Iterator[tuple[float, float, int]]:
    """Yield estimates of sigma from the quietest ``shares`` of one basis of ``count`` packets.

    Each is a tuple of an upper bound, the estimate, and the number of coefficients that it rests
    on.
    """
    energy = np.square(to_packets(spectrum, count), dtype=np.float32)
    context = neighbour_energy(energy)
    usable = ~any_in_block(suspect, count)
    if not usable.all():
        energy, context = energy[..., usable], context[..., usable]
        if usable.mean() < MIN_USABLE_SHARE:
            return
    ranked = np.sort(context, axis=None)
    for share in shares:
        size = int(share * ranked.size)
        if share == 1 or size >= MIN_COEFFICIENTS:
            quiet = np.flatnonzero(context <= ranked[size - 1])
            energy, context = energy.take(quiet), context.take(quiet)
            sigma = _robust_deviation(energy)
            yield sigma * (1 + BOUND_IN_STANDARD_ERRORS / math.sqrt(size)), sigma, size


def _robust_deviation(energy: Array) -> float:
    """Estimate sigma from squared coefficients, leaving out those beyond three sigmas."""
    limit = 9 * median_sigma(np.sqrt(energy)) ** 2
    inliers = energy <= limit
    return math.sqrt(float((energy * inliers).sum() / np.count_nonzero(inliers)) / _KEPT_VARIANCE)


def clear_of(gaps: Array, shape: Shape) -> Array:
    """A mask of the coefficients, in a band of this ``shape``, that no missing sample is near."""
    near = gaps
    for axis, length in enumerate(shape):
        starts = np.arange(length) * gaps.shape[axis] // length
        near = np.logical_or.reduceat(near, starts, axis)
    return ~ndimage.maximum_filter(near, 2 * _GAP_RADIUS + 1)


def sigma_between_gaps(x: Array, gaps: Array) -> float:
    """Estimate the sigma of white noise from finite differences that touch no missing sample."""
    known = np.where(gaps, np.nan, x)
    for order in (3, 2, 1):
        differences = known
        for axis in range(x.ndim):
            differences = np.diff(differences, order, axis)
        differences = differences[np.isfinite(differences)]
        if differences.size >= max(4, min(ENOUGH_FOR_A_MEDIAN, np.count_nonzero(~gaps) / 4)):
            return median_sigma(differences) / math.comb(2 * order, order) ** (x.ndim / 2)
    return median_sigma(np.diff(x[~gaps])) / math.sqrt(2)  # hardly any sample has a neighbour
