"""Empirical Bayes shrinkage with the quasi-Cauchy prior, which MATLAB's wdenoise calls "Bayes".

Johnstone and Silverman (2005), doi:10.1214/009053605000000345. A coefficient ``z`` is unit Gaussian
noise plus, with probability ``w``, a heavy-tailed signal. The weight ``w`` is fitted to each band.
"""

import math
from functools import lru_cache
from typing import TypeVar

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx, gammainc, ndtr

from vpcli.methods.denoising.shrinkage.roots import roots
from vpcli.methods.denoising.shrinkage.thresholds import apply_threshold, universal_threshold
from vpcli.support.arrays import Array

_Numbers = TypeVar("_Numbers", float, Array)
RULES = ("soft", "hard", "median", "mean")
_TINY = 1e-12
_LARGE = 2048  # coefficients, from which a shortcut repays its overhead


def median_sigma(coefficients: Array) -> float:
    """The deviation of Gaussian noise that has the same median magnitude."""
    magnitudes = np.abs(coefficients).ravel()
    middle = magnitudes.size // 2
    magnitudes.partition(middle)  # np.median partitions at two places, which is far slower
    lower = magnitudes[middle] if magnitudes.size % 2 else magnitudes[:middle].max()
    return (float(lower) + float(magnitudes[middle])) / 2 / 0.67449


def median_sigmas(rows: Array) -> Array:
    """`median_sigma` of each row."""
    return np.median(np.abs(rows, dtype=float), axis=1) / 0.67449


def likelihood_ratio(z: Array) -> Array:
    """The density of ``z`` with signal over its density without: the usual ``beta(z) + 1``."""
    half_square = np.square(np.clip(z, -10, 10))  # caps the ratio at 5e19, within float32
    half_square *= 0.5
    half_square += _TINY
    ratio = _expm1(half_square)
    ratio /= half_square
    ratio *= 0.5
    return ratio


def _expm1(s: Array) -> Array:
    """``exp(s) - 1``, by the faster `np.exp` wherever that loses few digits."""
    if s.itemsize < 8 or s.size < _LARGE:
        return np.expm1(s)
    result = np.exp(s)
    result -= 1
    small = np.flatnonzero(s < 1e-3)
    result.put(small, np.expm1(s.take(small)))
    return result


def weight_of(threshold: _Numbers) -> _Numbers:
    """The weight at which the posterior median has this threshold."""
    s = threshold**2 / 2 + 1e-300
    # Phi(t) - t phi(t) - 1/2 is half of this incomplete gamma function, which does not cancel.
    weight = 1 / (1 + gammainc(1.5, s) * np.exp(s) / (2 * s))
    return weight if isinstance(threshold, np.ndarray) else float(weight)


@lru_cache(maxsize=256)  # many bands have the least weight that their size allows
def threshold_of(weight: float) -> float:
    """The inverse of `weight_of`."""
    return brentq(lambda t: weight_of(t) - weight, 0, 10) if weight < 1 else 0.0


def fit_weight(ratio: Array) -> float:
    """The weight of greatest marginal likelihood, from the universal threshold's up to 1."""
    lowest = weight_of(universal_threshold(ratio.size))
    with np.errstate(divide="ignore"):
        inverse = np.subtract(ratio, 1)
        np.reciprocal(inverse, out=inverse)
    terms = np.empty_like(inverse)
    if (at_lowest := _score(lowest, inverse, terms)) <= 0:
        return lowest
    if (at_one := _score(1.0, inverse, terms)) >= 0:
        return 1.0
    known = {lowest: at_lowest, 1.0: at_one}

    # The score falls like 1/w, so w times it is nearly straight and the root comes quickly.
    def product(weight: float, *arrays: Array) -> float:
        return weight * (known.get(weight) or _score(weight, *arrays))

    # SciPy leaves the function in a cycle of references, so that must not hold the arrays.
    return brentq(product, lowest, 1, (inverse, terms), xtol=1e-14, rtol=_weight_tolerance(ratio))


def _score(weight: float, inverse: Array, terms: Array) -> float:
    """The slope of the log likelihood. ``terms`` is room to work in."""
    return float(np.reciprocal(np.add(inverse, weight, out=terms), out=terms).sum())


def fit_weights(ratios: Array) -> Array:
    """`fit_weight` for each row at once, to a thousandth.

    The score falls and is nearly straight once it is multiplied by the weight, so Newton's method
    on that product needs few steps. Bisection catches those that leave the bracket.
    """
    low = np.full(len(ratios), weight_of(universal_threshold(ratios.shape[1])))
    high, weights = np.ones_like(low), np.sqrt(low)
    with np.errstate(divide="ignore"):
        inverse = 1 / (ratios - 1)
    ends = low.copy(), high.copy()
    for _ in range(30):
        terms = inverse + weights[:, None].astype(ratios.dtype)
        np.reciprocal(terms, out=terms)
        score, fall = terms.sum(axis=1).astype(float), np.einsum("ij,ij->i", terms, terms)
        low, high = np.where(score > 0, weights, low), np.where(score > 0, high, weights)
        slope = np.minimum(score - weights * fall, -1e-3 * weights * fall - 1e-30)
        guess = np.clip(weights * (1 - score / slope), *ends)
        guess = np.where((low <= guess) & (guess <= high), guess, np.sqrt(low * high))
        has_settled = np.abs(guess - weights) < 1e-3 * weights
        weights = guess
        if has_settled.all():
            break
    return weights


def _surely_fits_below(z: Array, weight: float) -> bool:
    """Whether the score is clearly negative at this weight, as in a band of noise alone.

    That takes only single precision. Raising the small values avoids their cancellation, and can
    only raise the score.
    """
    with np.errstate(over="ignore", divide="ignore"):
        half_square = np.square(z, dtype=np.float32)
        half_square *= 0.5
        np.clip(half_square, 0.01, 50, out=half_square)
        excess = np.exp(half_square)
        excess -= 1
        excess /= half_square
        excess -= 2  # twice the ratio less 1
        terms = np.divide(2, excess, out=excess)
        terms += weight
        return bool(np.reciprocal(terms, out=terms).sum() < -1e-3 * z.size)


def shrink(z: Array, rule: str) -> Array:
    """Estimate the signal in one band whose noise has unit deviation."""
    if rule in ("soft", "hard") and z.size >= _LARGE:
        lowest = weight_of(universal_threshold(z.size))
        if _surely_fits_below(z, lowest):
            return apply_threshold(z, threshold_of(lowest), rule)
    ratio = likelihood_ratio(z)
    weight = fit_weight(ratio)
    if rule == "mean":
        return posterior_mean(z, ratio, weight)
    estimate = apply_threshold(z, threshold_of(weight), rule)
    if rule == "median":
        kept = estimate != 0
        estimate[kept] = np.copysign(_posterior_median(np.abs(z[kept]), weight), z[kept])
    return estimate


def shrink_rows(z: Array, rule: str) -> Array:
    """`shrink` for each row at once, with the soft or the hard rule."""
    with np.errstate(divide="ignore"):
        inverse = 1 / (likelihood_ratio(z) - 1)

    def score(inverse: Array, weights: Array) -> Array:
        terms = inverse + weights[:, None].astype(z.dtype)
        return np.reciprocal(terms, out=terms).sum(axis=1).astype(float)

    lowest = weight_of(universal_threshold(z.shape[1]))
    low, high = np.full(len(z), lowest), np.ones(len(z))
    has_signal = score(inverse, low) > 0
    thresholds = np.where(has_signal, 0, threshold_of(lowest))
    if (is_between := has_signal & (score(inverse, high) < 0)).any():
        inverse, low, high = inverse[is_between], low[is_between], high[is_between]
        rtol = _weight_tolerance(z)
        weights = roots(lambda w: w * score(inverse, w), low, high, xtol=1e-14, rtol=rtol)
        thresholds[is_between] = roots(
            lambda t: weight_of(t) - weights, 0 * high, 10 * high, xtol=2e-12, rtol=2.0**-50
        )
    return apply_threshold(z, thresholds[:, None].astype(z.dtype), rule)


def _weight_tolerance(values: Array) -> float:
    return 1e-9 if values.itemsize == 8 else 1e-5


def sparse_log_density(energy: Array, ratio: Array, weight: Array) -> Array:
    """The log marginal density of values whose squares are ``energy``, plus log sqrt(2 pi)."""
    capped = np.minimum(energy, 100)  # as in the ratio; beyond, the density falls like 1/z^2
    return np.log((1 - weight + weight * ratio) * 100 / np.maximum(energy, 100)) - capped / 2


def posterior_mean(z: Array, ratio: Array, weight: float | Array) -> Array:
    """The expected signal in each of ``z``, given its `likelihood_ratio` and the weight."""
    # Given signal, the mean is z (1 + 1/expm1(s) - 1/s) with s = z^2/2. That cancels near zero,
    # where the factor is 1/2 + s/12.
    s = np.square(np.clip(z, -1e9, 1e9)) / 2
    factor = np.where(s < 1e-3, 0.5 + s / 12, 1 - (1 - 0.5 / ratio) / (s + _TINY))
    odds = weight * ratio
    return z * factor * (odds / (odds + (1 - weight)))


def _posterior_median(magnitudes: Array, weight: float) -> Array:
    """The posterior median of the signal, by bisection up to 20 sigma and an asymptote beyond."""
    z = np.minimum(magnitudes, 20, dtype=np.float64)
    target = (1 + np.exp(-(z**2) / 2) * (z**2 * (1 / weight - 1) - 1)) / 2
    mu, step = z / 2, z / 4
    for _ in range(32):
        density = np.exp(-((z - mu) ** 2) / 2) / math.sqrt(2 * math.pi)
        mills = math.sqrt(math.pi / 2) * erfcx(mu / math.sqrt(2))
        above = ndtr(z - mu) + density * ((z * mu - 1) * mills - z)
        mu += np.where(above > target, step, -step)
        step /= 2
    return np.where(magnitudes < 20, mu, magnitudes - 2 / magnitudes)
