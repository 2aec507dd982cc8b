"""The estimate of a curve and its error, from the second network.

1. The network shrinks the VP bands of each overlapping stretch, forwards and backwards.
2. Its bands leave the lowest frequencies alone. So the means of blocks of samples are denoised as a
   signal of their own, and that estimate supplies the lowest frequencies.
"""

from functools import partial

import numpy as np
from scipy import fft

from vpcli.methods.denoising.learned import bands
from vpcli.methods.denoising.learned.gain_network import KnownNoise, shrink
from vpcli.methods.denoising.learned.unet import trained
from vpcli.methods.denoising.noise.model import NoiseModel, resample
from vpcli.methods.tiles import Tiling, Window
from vpcli.support.arrays import Array
from vpcli.support.threads import thread_map

SPECTRUM_BANDS = 32
_STRETCH_LENGTH, _OVERLAP = 4096, 384  # samples; the network was trained on no longer signals
_BLOCK_LENGTH = 8
_BANDS_LEFT_TO_THE_NETWORK = 5  # of the block means; they end at 1/64 of the highest frequency
_LOG2_LENGTHS_OF_FADE_IN = (7, 8)  # of the second step, so that no result jumps at some length


def known_noise(model: NoiseModel, length: int, gaps: Array | None = None) -> KnownNoise:
    """The noise of one signal as the network takes it. ``model`` must not follow the values."""
    variance = model.variance(np.empty(length))
    sigma = model.sigma * (np.ones(length) if variance is None else np.sqrt(variance))
    power = np.ones(1) if model.spectrum is None else resample(model.spectrum + 1e-9, (4096,))
    spectrum = np.broadcast_to(power, 4096).reshape(SPECTRUM_BANDS, -1).mean(axis=1)
    is_gap = np.zeros(length, bool) if gaps is None else gaps
    return KnownNoise(sigma[None], spectrum[None], np.array([[model.uncertainty]]), is_gap[None])


def denoise_curve(x: Array, noise: KnownNoise) -> tuple[Array, Array]:
    """The estimate of the signal ``x``, of shape (n,), and its squared standard error."""
    tiling = Tiling.of(x.shape, longest=_STRETCH_LENGTH, overlap=_OVERLAP)
    tiles = thread_map(lambda window: _denoise_stretch(x, noise, window), tiling.windows())
    estimate, error = np.hstack([piece for _, piece in tiling.blend(tiles)])
    if share := np.interp(np.log2(x.size), _LOG2_LENGTHS_OF_FADE_IN, [0, 1]):
        change, error_of_change = _slow_correction(x, estimate, error, noise)
        estimate, error = estimate + share * change, error + share * error_of_change
    return estimate, error


def _denoise_stretch(x: Array, noise: KnownNoise, window: Window) -> Array:
    """The estimate and the squared error of a stretch, in two rows."""
    signals, sigma, is_gap = (
        np.array([row[window], row[window][::-1]]) for row in (x, noise.sigma[0], noise.is_gap[0])
    )
    found = shrink(trained("gains"), signals, noise._replace(sigma=sigma, is_gap=is_gap))
    removed, log_error = (
        (each[0] + each[1, ::-1]) / 2
        for each in (found.by_gains + found.free_term, found.log_error)
    )
    return np.array([signals[0] - sigma[0] * removed, np.square(sigma[0] * np.exp(log_error))])


def _slow_correction(
    x: Array, estimate: Array, error: Array, noise: KnownNoise
) -> tuple[Array, Array]:
    """What the denoised block means add to an ``estimate``, and to its squared ``error``."""
    block_means = partial(bands.block_means, length=_BLOCK_LENGTH)
    slow_power = noise.spectrum[0, : SPECTRUM_BANDS // _BLOCK_LENGTH]
    variance = block_means(noise.sigma[0] ** 2) * slow_power.mean() / _BLOCK_LENGTH
    spectrum = np.repeat(slow_power / slow_power.mean(), _BLOCK_LENGTH)
    is_gap = block_means(noise.is_gap[0]) > 0.5
    of_means = KnownNoise(np.sqrt(variance)[None], spectrum[None], noise.uncertainty, is_gap[None])
    means, error_of_means = denoise_curve(block_means(x), of_means)

    low_pass = 1 - bands.filters(means.size)[:_BANDS_LEFT_TO_THE_NETWORK].sum(axis=0)
    change = _BLOCK_LENGTH * low_pass * fft.dct(means - block_means(estimate))
    # The network kept all the noise beneath its lowest band. The means' error takes its place.
    kept = variance * spectrum[0] * _BLOCK_LENGTH * bands.EDGES[-1]
    saved = np.repeat(np.maximum(kept - error_of_means, 0), _BLOCK_LENGTH)[: x.size]
    return fft.idct(change, n=_BLOCK_LENGTH * means.size)[: x.size], -np.minimum(saved, 0.7 * error)
