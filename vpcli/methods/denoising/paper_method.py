"""The paper's denoiser: calibrate the bands, estimate sigma from the finest, shrink each."""

import math
from collections.abc import Collection, Iterator
from functools import lru_cache

import numpy as np

from vpcli.core.basis import Basis, Pyramid
from vpcli.core.interpolating import Interpolating
from vpcli.core.norms import exact_factors, sampled_factors
from vpcli.methods.denoising.empirical_bayes import median_sigma, shrink
from vpcli.support.arrays import Array

NORMS = ("exact", "sampled", "none")
PAPER_THETA = 0.1
PAPER_LEVEL = 8


def default_level(basis: Basis, shape: Collection[int]) -> int:
    return min(PAPER_LEVEL, basis.useful_level(shape))


def denoise_bayes(
    x: Array,
    basis: Basis,
    levels: Collection[int],
    rule: str = "soft",
    sigma: float | None = None,
    norms: str = "exact",
) -> Iterator[tuple[Array, float]]:
    """Yield the estimate and sigma at each of ``levels``, which share their finer bands."""
    axes = tuple(range(x.ndim))
    factors = [noise_factors(basis, length, max(levels), norms) for length in x.shape]

    def bands(pyramid: Pyramid, depth: int) -> Iterator[tuple[Array, float]]:
        """Each band of a level, the highest last, with the deviation of unit noise in it."""
        for key, detail in pyramid.details[depth].items():
            factor = math.prod(f[depth, "ad".index(c)] for f, c in zip(factors, key, strict=True))
            yield from ((band, float(factor)) for band in basis.bands(key, detail, axes))

    done = 0
    for pyramid in basis.decompositions(x, levels, axes):
        if sigma is None:
            *_, (finest, factor) = bands(pyramid, 0)
            sigma = median_sigma(finest) / factor
        if is_noiseless(x, sigma):
            yield x, sigma
            continue
        for depth in range(done, len(pyramid.details)):
            for band, factor in bands(pyramid, depth):
                np.multiply(shrink(band / (sigma * factor), rule), sigma * factor, out=band)
        done = len(pyramid.details)
        yield basis.reconstruct(pyramid), sigma


def is_noiseless(x: Array, sigma: float) -> bool:
    """Whether ``x`` is constant, or noise of this size is lost in its rounding."""
    low, high = float(x.min()), float(x.max())
    return low == high or sigma <= float(np.finfo(x.dtype).eps) * max(-low, high) / 2


def noise_factors(basis: Basis, length: int, level: int, norms: str) -> Array:
    """Only ``vp`` is calibrated. Like wdenoise, this leaves biorthogonal wavelets as they are."""
    if norms == "none" or not isinstance(basis, Interpolating):
        return np.ones((level, 2))
    if norms == "sampled":
        return _sampled(length, basis.theta, level)
    return exact_factors(length, basis.theta, level)


@lru_cache(maxsize=32)
def _sampled(length: int, theta: float, level: int) -> Array:
    return sampled_factors(Interpolating(theta), length, level)[0]
