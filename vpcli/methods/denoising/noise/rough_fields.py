"""The white noise beneath a rough field, such as a terrain or a random walk.

Such a field has signal at every place and frequency, so no quiet place shows the noise alone. But
its power falls as a power of the frequency, and the noise is the floor under that line. Both are
fitted by the likelihood of Whittle (1953), doi:10.1007/BF02590998.
"""

import numpy as np
from scipy import special

from vpcli.core.orthonormal import dct
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.photon_noise import MODEL_ERROR
from vpcli.methods.denoising.noise.white_sigma import BOUND_IN_STANDARD_ERRORS
from vpcli.support.arrays import Array

# Fewer samples can hide the floor by chance, and more cost time.
_MIN_SAMPLES, _MAX_SIDE = 2**10, 256
_RING_COUNT = 24  # of frequencies, and of equal width on a logarithmic scale
_LOWEST_FREQUENCY = 1 / 16  # a real field follows one power law over a few octaves only
_EXPONENTS = np.linspace(1.5, 6, 24)  # pink noise has 1, and a random walk 2
# The field's share of the power at the highest frequency.
_FIELD_SHARES = np.append(np.geomspace(1e-7, 0.02, 30), np.linspace(0.03, 0.99, 65))
_FALSE_REJECTION_RATE = 1e-3  # that a test refuses a true field


def central_part(channels: Array) -> Array:
    """Crop the channels of an image to at most 256 x 256 pixels around its centre."""
    top, left = (max(0, (length - _MAX_SIDE) // 2) for length in channels.shape[1:])
    return channels[:, top : top + _MAX_SIDE, left : left + _MAX_SIDE]


def beneath_rough_field(x: Array, white: NoiseModel) -> NoiseModel:
    """The ``white`` noise of ``x``, lowered if ``x`` is a power-law field above a flat floor."""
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
    is_less = variance**0.5 * (1 + BOUND_IN_STANDARD_ERRORS / x.size**0.5) < 1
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
