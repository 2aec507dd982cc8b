"""Noise factors: the standard deviation of unit white noise in each band of a VP transform."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from vpcli.core.basis import Basis
from vpcli.core.stationary import Stationary
from vpcli.core.ternary import Ternary
from vpcli.support.arrays import Array
from vpcli.support.checks import check_count
from vpcli.support.progress import track

NORMS = ("exact", "sampled", "none")
PAPER_SAMPLES = 1000
# Padding disturbs the noise near the last sample only. Its effect is carried on this many.
_BORDER_LENGTH = 81


def coefficient_order(factors: Array) -> Array:
    """Reorder noise factors to one for each band, in the order of ``wavedec``.

    ``factors`` has a row (approximation, detail) for each level, finest first.
    """
    return np.append(factors[-1, 0], factors[::-1, 1])


def exact_factors(basis: Ternary, length: int, level: int) -> Array:
    """The deviation of unit white noise in each level's (approximation, detail), finest first.

    White noise stays uncorrelated in the DCT domain from level to level, so its variance
    ``spectrum`` is all that must be carried. Padding breaks that near the right border, and
    ``excess`` holds the covariance that the spectrum then misses on the last few samples.
    """
    spectrum, excess = basis.prefilter_gains(length) ** 2, np.zeros((1, 1))
    variances = []
    for _ in range(level):
        n = basis.coarse_length(spectrum.size)

        # The true covariance of the last samples, once they are padded.
        border = min(spectrum.size, _BORDER_LENGTH + spectrum.size % 3)
        covariance = _covariance(spectrum, border)
        covariance[-len(excess) :, -len(excess) :] += excess
        covariance = basis.pad_lines(basis.pad_lines(covariance.T).T)

        # What the spectrum, stretched to the padded length, leaves unexplained.
        spectrum = _resample(spectrum, 3 * n)
        unexplained = covariance - _covariance(spectrum, len(covariance))

        excess, detail_excess = basis.split(unexplained, axes=(0, 1))
        spectrum, detail_energy = basis.split_noise(spectrum)
        approximation_variance = (spectrum.sum() + excess.trace()) / n
        detail_variance = (detail_energy + detail_excess["dd"].trace()) / (2 * n)
        variances.append([approximation_variance, detail_variance])
    return np.sqrt(variances)


def _resample(spectrum: Array, size: int) -> Array:
    """Interpolate a variance spectrum to the frequencies of ``size`` samples."""
    return np.interp(np.arange(size) * (spectrum.size / size), np.arange(spectrum.size), spectrum)


def _covariance(spectrum: Array, size: int) -> Array:
    """The covariance matrix of ``size`` samples whose DCT has this spectrum of variances."""
    return fft.idctn(np.diag(_resample(spectrum, size)), norm="ortho")


def sampled_factors(
    basis: Basis, length: int, level: int, samples: int = PAPER_SAMPLES, seed: int = 0
) -> tuple[Array, Array]:
    """The deviation that random unit white noise has in each band, and its standard error.

    The variance is pooled over the signals. The mean of each signal's own deviation would be
    low by about 1/4k in a band of k coefficients, however many signals were drawn.
    """
    rng = np.random.default_rng(check_count(seed, "seed", least=0))
    variances = np.empty((check_count(samples, "samples", least=2), level, 2))
    batch = max(1, 2**21 // (length * (level if basis.redundant else 1)))
    for start in track(range(0, samples, batch), "Sampling"):
        rows = variances[start : start + batch]
        noise = rng.standard_normal((len(rows), length))
        for depth, pyramid in enumerate(basis.decompositions(noise, range(1, level + 1), (1,))):
            bands = pyramid.approximation, pyramid.details[-1]["d"]
            rows[:, depth] = np.transpose([np.mean(band**2, axis=1) for band in bands])
    factors = np.sqrt(variances.mean(axis=0))
    return factors, variances.std(axis=0, ddof=1) / (2 * factors * np.sqrt(samples))


def noise_factors(basis: Basis, length: int, level: int, norms: str) -> Array:
    """The noise deviation by which the paper's denoiser divides each band, finest level first.

    A row holds (approximation, detail). As in MATLAB's wdenoise, classical wavelets get ones.
    """
    if isinstance(basis, Stationary):  # most of its factors are far from 1, so it always needs them
        return basis.noise_factors(length, level)
    if norms == "none" or not isinstance(basis, Ternary):
        return np.ones((level, 2))
    return _cached_factors(type(basis), tuple(basis.options().items()), length, level, norms)


@lru_cache(maxsize=256)
def _cached_factors(kind: Any, options: Any, length: int, level: int, norms: str) -> Array:
    basis = kind(**dict(options))
    if norms == "sampled":
        return sampled_factors(basis, length, level)[0]
    return exact_factors(basis, length, level)
