"""Estimate the sigma of white noise: in the quietest places, between gaps, or under a rough field.

A median over one band fails when signal fills that band. Here the coefficients of a packet basis
are ranked by the energy of their *neighbours*. White noise is independent from one orthonormal
coefficient to the next, so this picks out places with little signal and leaves the noise in
them unbiased. The lowest upper confidence bound, over bases and shares of the plane, wins.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage, special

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
from vpcli.methods.denoising.noise.photon_noise import MODEL_ERROR
from vpcli.methods.denoising.shrinkage import median_sigma
from vpcli.support.arrays import Array, Shape
from vpcli.support.threads import thread_map

MIN_COEFFICIENTS = 64  # from which a sigma is measured
MAX_BANDS = 4096  # of a packet basis or a spectrum; more keep tones apart, and scatter more
_BOUND_IN_STANDARD_ERRORS = 5.0  # estimates compete by this upper bound; less favours lucky ones
_QUIET_SHARES = (1, 1 / 2, 1 / 4, 1 / 8)  # smaller shares avoid more signal, and scatter more
_KEPT_VARIANCE = 0.97334  # of a Gaussian cut off at three deviations
_ENOUGH_FOR_A_MEDIAN = 500  # values; asking for more would admit those that the gaps have touched
_GAP_RADIUS = 2  # coefficients on either side in which a gap still shows

# For a rough field. Fewer samples can hide the floor by chance, and more cost time.
_MIN_SAMPLES, _MAX_SIDE = 2**10, 256
_RING_COUNT = 24  # of frequencies, and of equal width on a logarithmic scale
_LOWEST_FREQUENCY = 1 / 16  # a real field follows one power law over a few octaves only
_EXPONENTS = np.linspace(1.5, 6, 24)  # pink noise has 1, and a random walk 2
# The field's share of the power at the highest frequency.
_FIELD_SHARES = np.append(np.geomspace(1e-7, 0.02, 30), np.linspace(0.03, 0.99, 65))
_FALSE_REJECTION_RATE = 1e-3  # that a test refuses a true field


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
            yield sigma * (1 + _BOUND_IN_STANDARD_ERRORS / math.sqrt(size)), sigma, size


def _robust_deviation(energy: Array) -> float:
    """Estimate sigma from squared coefficients, leaving out those beyond three sigmas."""
    limit = 9 * median_sigma(np.sqrt(energy)) ** 2
    inliers = energy <= limit
    return math.sqrt(float((energy * inliers).sum() / np.count_nonzero(inliers)) / _KEPT_VARIANCE)


def sigma_in_band(band: Array, factor: float, x: Array, gaps: Array | None) -> float:
    """Estimate sigma from the median magnitude in a ``band`` of ``x``, away from any ``gaps``."""
    if gaps is None:
        return median_sigma(band) / factor
    clear = band[_clear_of(gaps, band.shape)]
    if clear.size >= min(_ENOUGH_FOR_A_MEDIAN, band.size / 2):
        return median_sigma(clear) / factor
    is_fine = band.size * 3**x.ndim >= x.size / 2  # scattered gaps hardly touch a coarse band
    return sigma_between_gaps(x, gaps) if is_fine else median_sigma(band) / factor


def _clear_of(gaps: Array, shape: Shape) -> Array:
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
        if differences.size >= max(4, min(_ENOUGH_FOR_A_MEDIAN, np.count_nonzero(~gaps) / 4)):
            return median_sigma(differences) / math.comb(2 * order, order) ** (x.ndim / 2)
    return median_sigma(np.diff(x[~gaps])) / math.sqrt(2)  # hardly any sample has a neighbour


def central_part(channels: Array) -> Array:
    """Crop the channels of an image to at most 256 x 256 pixels around its centre."""
    top, left = (max(0, (length - _MAX_SIDE) // 2) for length in channels.shape[1:])
    return channels[:, top : top + _MAX_SIDE, left : left + _MAX_SIDE]


def beneath_rough_field(x: Array, white: NoiseModel) -> NoiseModel:
    """The ``white`` noise of ``x``, lowered if ``x`` is a power-law field above a flat floor.

    Such a field, as a terrain is, has signal at every place and frequency, so no quiet place shows
    the noise alone. The law and the floor are fitted by the likelihood of Whittle (1953),
    doi:10.1007/BF02590998.
    """
    if x.size < _MIN_SAMPLES or not white.sigma:
        return white
    axes = tuple(range(x.ndim))
    spectrum = dct((x - x.mean()) / white.sigma, axes)
    frequency = np.sqrt(sum(np.ix_(*(np.square(np.arange(n) / n) for n in x.shape))))
    used = frequency > _LOWEST_FREQUENCY
    log_frequency = np.log(frequency[used] / frequency.max())
    ring = (_RING_COUNT * log_frequency / log_frequency.min()).astype(int).clip(max=_RING_COUNT - 1)
    counts, energy = np.bincount(ring), np.bincount(ring, np.square(spectrum[used]))
    if not energy.all():
        return white

    power = energy / counts
    variances, deviances = _fits(power, np.bincount(ring, log_frequency) / counts, counts)
    weights = np.exp((deviances.min() - deviances) / 2)
    variance = np.average(variances, weights=weights)
    is_less = variance**0.5 * (1 + _BOUND_IN_STANDARD_ERRORS / x.size**0.5) < 1
    if not is_less or deviances.min() > special.chdtri(_RING_COUNT - 3, _FALSE_REJECTION_RATE):
        return white
    spectrum[used] /= np.sqrt(power[ring])
    if not _is_gaussian(dct(spectrum * used, axes, inverse=True)):
        return white
    spread = np.average(np.square(variances / variance - 1), weights=weights) ** 0.5
    return NoiseModel(white.sigma * float(variance) ** 0.5, uncertainty=float(spread) / 2)


def _fits(power: Array, log_frequency: Array, counts: Array) -> tuple[Array, Array]:
    """Fit a power law plus white noise to a spectrum, for each exponent and each share of the law.

    It returns the white noise's variance and the deviance of each fit.
    """
    counts = 1 / (1 / counts + MODEL_ERROR**2 / 2)  # no real field follows its law exactly
    field = np.exp(-_EXPONENTS[:, None, None] * log_frequency)
    ratios = power / (1 - _FIELD_SHARES[:, None] + _FIELD_SHARES[:, None] * field)
    scales = ratios @ counts / counts.sum()
    return scales * (1 - _FIELD_SHARES), -np.log(ratios / scales[..., None]) @ counts


def _is_gaussian(x: Array) -> bool:
    """Whether the kurtosis of ``x`` is no more than that of Gaussian noise.

    Edges and peaks have a power law for their spectrum too, but they raise the kurtosis.
    """
    energy = np.square(x)
    kurtosis = np.square(energy).mean() / energy.mean() ** 2
    return bool(kurtosis < 3 - special.ndtri(_FALSE_REJECTION_RATE) * np.sqrt(24 / x.size))
