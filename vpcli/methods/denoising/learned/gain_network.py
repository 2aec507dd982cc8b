"""The second network: a gain for each band at each sample, and the result's standard error.

Its inputs are in units of the noise, so a signal's scale, sign and offset do not matter.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.learned import bands
from vpcli.methods.denoising.learned.unet import UNet
from vpcli.support.arrays import Array

_LARGEST_SHRUNK = 8  # in sigmas; what a coefficient has beyond that is always kept
_LARGEST_FREE_TERM = 0.5  # in sigmas


class KnownNoise(NamedTuple):
    """What the network is told of the noise. The first axis of each field counts the signals."""

    sigma: Array  # at each sample
    spectrum: Array  # the relative power in equal bands
    uncertainty: Array  # the relative error of sigma, as a column
    is_gap: Array  # the samples that hold a guess, and so have no noise


class Shrinkage(NamedTuple):
    """The network's result by (signal, sample). The estimate is the input less both terms."""

    by_gains: Any
    free_term: Any  # a small correction that no gain can make
    log_error: Any  # the log of the standard error over sigma


def shrink(network: UNet, signals: Array, noise: KnownNoise) -> Shrinkage:
    """Run the network on the rows of ``signals``. The two terms are in units of ``noise.sigma``."""
    xp, count = network.xp, len(bands.EDGES)
    unit = np.median(noise.sigma, axis=1, keepdims=True)
    z = (signals - signals.mean(axis=1, keepdims=True)) / unit
    sign = bands.orientation(z)
    z, sigma = sign * z, (noise.sigma / unit).astype(np.float32)[:, None]
    in_bands = sigma_in_bands(noise.sigma / unit, noise.spectrum)
    cosines, sines = (each / in_bands for each in bands.analyse(z))
    inputs = [
        bands.compressed(cosines),
        bands.compressed(sines),
        np.log(cosines**2 + sines**2 + 0.003) / 4,
        np.log(in_bands / sigma),
        bands.compressed(bands.differences(z) / sigma),
        np.log(sigma) / 2,
        np.log(1 + (z - z.min(axis=1, keepdims=True))[:, None] / sigma) / 4,
        np.log(noise.uncertainty[:, None] + 0.02) / 2 + 1.5,
        noise.is_gap[:, None],
        np.ones((1, 1, 1)),  # it tells the signal from the padding
    ]
    outputs, _ = network(bands.as_inputs(inputs))

    def shrinkable(band: Array) -> Any:
        limited = np.clip(band, -_LARGEST_SHRUNK, _LARGEST_SHRUNK)
        return xp.asarray(bands.as_inputs([limited * (bands.WHITE_NOISE * in_bands / sigma)]))

    # A gain is complex: its imaginary part shifts a band's phase, which sharpens an edge.
    squashed, sign = xp.tanh(outputs), xp.asarray(sign.astype(np.float32))
    gain = (1 + squashed[..., :count]) / 2
    imaginary = gain * squashed[..., count : 2 * count]
    by_gains = ((1 - gain) * shrinkable(cosines) + imaginary * shrinkable(sines)).sum(axis=2)
    free_term = _LARGEST_FREE_TERM * squashed[..., -3] * (1 + squashed[..., -2]) / 2
    return Shrinkage(sign * by_gains, sign * free_term, outputs[..., -1] - 1)


def sigma_in_bands(sigma: Array, spectrum: Array) -> Array:
    """The noise in each band over that of unit white noise, by (signal, band, sample)."""
    weights = np.square(bands.filters(4096) / bands.WHITE_NOISE) / 4096
    power = spectrum @ weights.reshape(len(weights), spectrum.shape[1], -1).sum(axis=2).T
    variance, found = np.square(sigma), []
    for edge in bands.EDGES:  # a band's wavelet gathers the noise over about this width
        variance = ndimage.uniform_filter1d(variance, 2 * int(0.6 / edge) + 1)
        found.append(np.maximum(variance, 1e-12).astype(np.float32))
    return np.sqrt(np.stack(found, axis=1) * (power[..., None] + 0.003).astype(np.float32))
