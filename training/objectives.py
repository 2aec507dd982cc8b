"""The batches of simulated measurements that each network learns from, and what it minimises."""

from typing import Any

import numpy as np
import torch
from scipy import fft, ndimage
from torch.nn import functional

from training.chance import Chance
from training.simulator import Draw, draw, with_gaps
from vpcli.methods.denoising.learned.gain_network import (
    SPECTRUM_BANDS,
    KnownNoise,
    known_noise,
    shrink,
)
from vpcli.methods.denoising.learned.noise_network import learned_noise, read_noise, rough_sigma
from vpcli.methods.denoising.learned.unet import UNet
from vpcli.support.arrays import Array

Losses = dict[str, torch.Tensor]
_BATCH_SAMPLES, _MOST_SIGNALS = 8192, 24
# The lengths of the batches, with their weights. Few sizes keep PyTorch's kernels in its cache.
_NOISE_LENGTHS = {128: 9, 256: 11, 512: 20, 1024: 26, 2048: 19, 4096: 9, 8192: 6}
_GAIN_LENGTHS = {32: 3, 64: 4, 128: 5, 256: 8, 512: 16, 1024: 32, 2048: 22, 4096: 10}
_SHARE_WITH_KNOWN_NOISE = 0.3
_WEIGHT_OF_PEAKS = 4  # their samples are few, but users quote them
_LEAST_POWER = 1e-3  # of a band of the spectrum, over the mean power
_WHITE = np.ones(SPECTRUM_BANDS)


def noise_losses(network: UNet, rng: np.random.Generator) -> Losses:
    """The weighted terms of the first network's loss, on a new batch."""
    chance, count = _batch_size(rng, _NOISE_LENGTHS, multiple=128)
    draws = [_varying_draw(chance, share_of_sound=0.28) for _ in range(count)]
    noisy, clean, sigma = (_stacked(draws, name) for name in ("noisy", "clean", "sigma"))
    reading = read_noise(network, noisy)

    # The absolute error makes the estimate a posterior median, which is flat where noise is steady.
    truth = _tensor(np.log(np.maximum(sigma, 5e-4 * rough_sigma(noisy))))
    error = (reading.log_sigma - truth).abs()
    # Loud places count more, since most of a result's error is there.
    loudness = np.minimum(sigma**2 / np.mean(sigma**2, axis=1, keepdims=True), 30)
    weight = (_emphasis(clean, sigma) + _tensor(loudness)) / 2
    # The typical error is the square of the mean root, which rare, gross errors do not swamp.
    of_error = reading.log_error / 2 + ((error.detach() + 0.002) / reading.log_error.exp()).sqrt()
    spectra = np.array([_WHITE if each.spectrum is None else each.spectrum for each in draws])
    misfit = (reading.log_spectrum - _tensor(np.log(spectra + _LEAST_POWER))).abs()
    flags = [[each.spectrum is not None, each.follows_level, each.follows_axis] for each in draws]
    return {
        "level": (weight * (error + torch.log(1 + error / 0.1) / 6)).mean(),
        "harm": 0.8 * (reading.log_sigma - truth - 0.3).relu().mean(),  # too high a level is worse
        "uncertainty": 0.08 * of_error.mean(),
        "spectrum": 0.15 * (misfit * _tensor(0.5 + np.minimum(spectra, 3) / 2)).mean(),
        "kind": 0.3 * functional.binary_cross_entropy_with_logits(reading.log_odds, _tensor(flags)),
    }


def gain_losses(network: UNet, rng: np.random.Generator, first: UNet | None) -> Losses:
    """The weighted terms of the second network's loss, on a new batch.

    The ``first`` network estimates the noise. Without it, a randomly spoilt truth stands in.
    """
    chance, count = _batch_size(rng, _GAIN_LENGTHS, multiple=32)
    is_known = rng.random(count) < _SHARE_WITH_KNOWN_NOISE
    draws = [_varying_draw(chance, share_of_sound=0.04, is_noise_known=each) for each in is_known]
    noisy, clean, sigma = (_stacked(draws, name) for name in ("noisy", "clean", "sigma"))
    rows = [
        known_noise(learned_noise(each.noisy, first), chance.length)[:3]
        if first and not known
        else _told(chance, each, is_exact=known)
        for each, known in zip(draws, is_known, strict=True)
    ]
    is_gap = np.zeros(noisy.shape, bool)
    for row in np.flatnonzero(rng.random(count) < 0.08):
        noisy[row], is_gap[row] = with_gaps(chance, draws[row])
    told_sigma, spectrum, uncertainty = map(np.vstack, zip(*rows, strict=True))
    noise = KnownNoise(told_sigma, spectrum, uncertainty, is_gap)
    found = shrink(network, noisy, noise)

    # Errors count over a mix of the local and the mean variance, so loud places do not rule alone.
    unit = np.sqrt(sigma**2 + np.mean(sigma**2, axis=1, keepdims=True)) / np.where(is_gap, 0.1, 1)
    scale = _tensor(noise.sigma / unit)
    before = _tensor(np.clip((noisy - clean) / unit, -30, 30))
    after = before - scale * (found.by_gains + found.free_term)
    reference = _tensor(np.mean((sigma / unit) ** 2, axis=1))

    def share_left(order: int) -> torch.Tensor:
        """The squared error of a derivative, over that of the noisy input."""
        of_noise = torch.diff(before, order).square().mean(1) + 0.1 * reference
        return torch.diff(after, order).square().mean(1) / of_noise

    left = share_left(0)
    z = (after.detach() / scale * torch.exp(-found.log_error)).abs()
    of_error = found.log_error + functional.huber_loss(z, 0 * z, reduction="none", delta=4)
    weight = _emphasis(clean, sigma) * _tensor(~is_gap)
    return {
        "error": torch.log(left + 0.004).mean(),
        "harm": 0.5 * torch.log(1 + left).mean() + 0.5 * left.clamp(max=4).mean(),
        "slopes": 0.12 * torch.log(share_left(1) + 3e-5).mean(),
        "bends": 0.04 * torch.log(share_left(2) + 1e-6).mean(),
        "standard error": 0.3 * (weight * of_error.clamp(max=60)).mean(),
        "free term": 0.3 * found.free_term.square().mean(),
    }


def _batch_size(
    rng: np.random.Generator, lengths: dict[int, int], multiple: int
) -> tuple[Chance, int]:
    """The source of a batch's signals, and their number. The network pads to a ``multiple``."""
    padded = Chance(rng, 0).one_of(lengths)
    length = max(6, padded - int(rng.integers(multiple)))
    length = fft.next_fast_len(length) if length > 500 else length
    return Chance(rng, length), min(_BATCH_SAMPLES // padded, _MOST_SIGNALS)


def _varying_draw(chance: Chance, **options: Any) -> Draw:
    """A draw that is not constant. The package leaves a constant signal as it is."""
    while not np.ptp((found := draw(chance, **options)).noisy):
        pass
    return found


def _told(chance: Chance, found: Draw, *, is_exact: bool) -> tuple[Array, Array, list[float]]:
    """A draw's sigma, spectrum and uncertainty, as a user or a rough fit gives them."""
    spectrum = _WHITE if found.spectrum is None or chance.happens(0.06) else found.spectrum
    if is_exact:
        return found.sigma * chance.rng.lognormal(0, chance.scale(0.005, 0.15)), spectrum, [0.0]
    error = chance.scale(0.02, 0.3) if found.follows_axis else chance.scale(0.01, 0.12)
    wobble = chance.field(chance.scale(10, 300)) * (found.follows_axis or found.follows_level)
    sigma = ndimage.gaussian_filter1d(found.sigma, 2 if found.follows_axis else 0.5)
    return sigma * np.exp(error * (wobble + chance.rng.normal())), spectrum, [error]


def _emphasis(clean: Array, sigma: Array) -> torch.Tensor:
    """A weight for each sample, with a mean of 1 in each signal, that is higher at peaks."""
    stands_out = np.abs(clean - ndimage.uniform_filter1d(clean, 25)) > 1.5 * sigma
    weight = np.where(stands_out, _WEIGHT_OF_PEAKS, 1)
    return _tensor(weight / weight.mean(axis=1, keepdims=True))


def _stacked(draws: list[Draw], field: str) -> Array:
    return np.array([getattr(each, field) for each in draws], float)


def _tensor(values: Any) -> torch.Tensor:
    return torch.from_numpy(np.asarray(values, np.float32))
