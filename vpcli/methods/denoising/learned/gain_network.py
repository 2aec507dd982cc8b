"""The second trained network, which denoises a curve and gives the result's standard error.

1. The network sets a gain for each VP band at each sample of overlapping stretches, forwards and
   backwards. Its inputs are in units of the noise, so scale, sign and offset do not matter.
2. Its bands leave the lowest frequencies alone. So the means of blocks of samples are denoised as a
   signal of their own, and that estimate supplies the lowest frequencies.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from vpcli.methods.denoising.learned import bands
from vpcli.methods.denoising.learned.unet import UNet, trained
from vpcli.methods.denoising.noise.model import NoiseModel, resample
from vpcli.methods.parts import Tiling, Window
from vpcli.support.arrays import Array
from vpcli.support.threads import thread_map

_LARGEST_SHRUNK = 8  # in sigmas; what a coefficient has beyond that is always kept
_LARGEST_FREE_TERM = 0.5  # in sigmas
SPECTRUM_BANDS = 32
_STRETCH_LENGTH, _OVERLAP = 4096, 384  # samples; the network was trained on no longer signals
_BLOCK_LENGTH = 8
_BANDS_LEFT_TO_THE_NETWORK = 5  # of the block means; they end at 1/64 of the highest frequency
_LOG2_LENGTHS_OF_FADE_IN = (7, 8)  # of the second step, so that no result jumps at some length


class KnownNoise(NamedTuple):
    """The noise as an input of the gain network. Each field's first axis counts the signals."""

    sigma: Array  # at each sample
    spectrum: Array  # the relative power in equal bands
    uncertainty: Array  # the relative error of sigma, as a column
    is_gap: Array  # the samples that hold a guess, and so have no noise


class Shrinkage(NamedTuple):
    """The gain network's output, as (signal, sample): two terms to subtract, and the error."""

    by_gains: Any
    free_term: Any  # a small correction that no gain can make
    log_error: Any  # the log of the standard error over sigma


def shrink(network: UNet, signals: Array, noise: KnownNoise) -> Shrinkage:
    """Run the gain network on each row. What it removes is in units of ``noise.sigma``."""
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
    """The noise's standard deviation in each VP band, as (signal, band, sample).

    It is scaled so that white noise of sigma 1 gives 1.
    """
    weights = np.square(bands.filters(4096) / bands.WHITE_NOISE) / 4096
    power = spectrum @ weights.reshape(len(weights), spectrum.shape[1], -1).sum(axis=2).T
    variance, found = np.square(sigma), []
    for edge in bands.EDGES:  # a band's wavelet gathers the noise over about this width
        variance = ndimage.uniform_filter1d(variance, 2 * int(0.6 / edge) + 1)
        found.append(np.maximum(variance, 1e-12).astype(np.float32))
    return np.sqrt(np.stack(found, axis=1) * (power[..., None] + 0.003).astype(np.float32))


def known_noise(model: NoiseModel, length: int, gaps: Array | None = None) -> KnownNoise:
    """Convert a noise model, which must not depend on brightness, to the gain network's input."""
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
    """Run the gain network on ``x[window]``. Return rows of the estimate and its squared error."""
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
    """Denoise the block means of ``x`` to correct the lowest frequencies of ``estimate``.

    Return what to add to the estimate, and what to add to its squared ``error``.
    """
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
