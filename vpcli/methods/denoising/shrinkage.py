"""Thresholds and shrinkage rules for wavelet coefficients whose noise has unit variance.

The default is empirical Bayes with the quasi-Cauchy prior, which MATLAB's wdenoise calls "Bayes":
Johnstone and Silverman (2005), doi:10.1214/009053605000000345. A coefficient ``z`` is unit Gaussian
noise plus, with probability ``w``, a heavy-tailed signal. The weight ``w`` is fitted to each band.
"""

import math

import numpy as np
from scipy.special import erfcx, gammainc, ndtr

from vpcli.support.arrays import Array

RULES = ("soft", "hard", "median", "mean")
MEDIAN_MAGNITUDE = 0.67449  # of unit Gaussian noise
_TINY = 1e-12
_LARGE_BAND = 2048  # coefficients, from which a shortcut repays its overhead
_MAX_NEWTON_STEPS = 30


def universal_threshold(samples: int) -> float:
    """``sqrt(2 ln n)``, which n samples of unit Gaussian noise rarely exceed.

    Donoho and Johnstone (1994), doi:10.1093/biomet/81.3.425.
    """
    return math.sqrt(2 * math.log(samples))


def sure_threshold(z: Array) -> float:
    """The soft threshold with the least of Stein's unbiased estimates of its risk.

    That estimate is ``n - 2 #{|z| <= t} + sum(min(|z|, t)**2)``. It grows between the magnitudes
    of ``z``, so only those are tried. Donoho and Johnstone (1995),
    doi:10.1080/01621459.1995.10476626.
    """
    squares = np.sort(np.square(np.clip(z, -1e9, 1e9), dtype=np.float64), axis=None)
    below = np.arange(1, squares.size + 1)
    risks = squares.size - 2 * below + squares.cumsum() + (squares.size - below) * squares
    return math.sqrt(squares[risks.argmin()]) if risks.min() < squares.size else 0.0


def apply_threshold(z: Array, threshold: float | Array, rule: str) -> Array:
    """Zero what is within the threshold. The "soft" rule also takes it off the rest."""
    if rule == "soft":
        return z - np.clip(z, -threshold, threshold)
    return np.where(np.abs(z) > threshold, z, 0)


def median_sigma(coefficients: Array) -> float:
    """Estimate the sigma of Gaussian noise as the median magnitude over 0.6745."""
    magnitudes = np.abs(coefficients).ravel()
    middle = magnitudes.size // 2
    magnitudes.partition(middle)  # np.median partitions at two places, which is far slower
    lower = magnitudes[middle] if magnitudes.size % 2 else magnitudes[:middle].max()
    return (float(lower) + float(magnitudes[middle])) / 2 / MEDIAN_MAGNITUDE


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
    if s.itemsize < 8 or s.size < _LARGE_BAND:
        return np.expm1(s)
    result = np.exp(s)
    result -= 1
    small = np.flatnonzero(s < 1e-3)
    result.put(small, np.expm1(s.take(small)))
    return result


def weight_of(threshold: float) -> float:
    """The prior probability of signal at which the posterior median has this threshold."""
    s = threshold**2 / 2 + 1e-300
    # Phi(t) - t phi(t) - 1/2 is half of this incomplete gamma function, which does not cancel.
    return float(1 / (1 + gammainc(1.5, s) * np.exp(s) / (2 * s)))


def thresholds_of(weights: Array) -> Array:
    """The threshold of the posterior median at each weight: the inverse of `weight_of`.

    The log odds against signal are a convex, rising function of ``log(threshold**2 / 2)``, so
    Newton's method converges from any start above the root.
    """
    log_odds = np.log(np.maximum(1 / weights - 1, 1e-30))
    s = 5 + 1.2 * np.maximum(log_odds, 0)
    for _ in range(_MAX_NEWTON_STEPS):
        odds = gammainc(1.5, s) * np.exp(s) / (2 * s)
        step = (np.log(odds) - log_odds) / (s - 1 + np.sqrt(s / math.pi) / odds)
        s *= np.exp(-step)
        if step.max() < 1e-7:
            break
    return np.where(weights < 1, np.sqrt(2 * s), 0)


def fit_weights(ratios: Array, *, rtol: float) -> Array:
    """Fit the prior probability of signal to each row of likelihood ratios, by maximum likelihood.

    ``ratios`` has the shape (band, coefficient). A weight lies between that of the universal
    threshold and 1. The score, which is the slope of the log likelihood, falls like ``1 / w``. So
    ``w`` times the score is nearly straight, and Newton's method on that product needs few steps.
    Bisection replaces a step that would leave the bracket.
    """
    lowest = weight_of(universal_threshold(ratios.shape[1]))
    low, high = np.full(len(ratios), lowest), np.ones(len(ratios))
    weights = np.sqrt(low)
    with np.errstate(divide="ignore"):
        inverse = np.subtract(ratios, 1)
        np.reciprocal(inverse, out=inverse)
    terms = np.empty_like(inverse)
    for _ in range(_MAX_NEWTON_STEPS):
        np.add(inverse, weights[:, None].astype(ratios.dtype), out=terms)
        np.reciprocal(terms, out=terms)
        score, information = terms.sum(axis=1).astype(float), np.einsum("ij,ij->i", terms, terms)
        low, high = np.where(score > 0, weights, low), np.where(score > 0, high, weights)
        slope = np.minimum(score - weights * information, -1e-3 * weights * information - 1e-30)
        guess = np.minimum(np.maximum(weights * (1 - score / slope), lowest), 1)
        guess = np.where((low <= guess) & (guess <= high), guess, np.sqrt(low * high))
        has_converged = np.abs(guess - weights) < rtol * weights
        weights = guess
        if has_converged.all():
            break
    return weights


def _surely_fits_below(z: Array, weight: float) -> bool:
    """Whether the prior probability of signal fitted to ``z`` would clearly be below ``weight``.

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
    """The estimate of the signal in one band, of any shape, whose noise has unit deviation."""
    if rule in ("soft", "hard"):
        highest = universal_threshold(z.size)
        if _surely_fits_below(z, weight_of(highest)):
            return apply_threshold(z, highest, rule)
    return shrink_rows(z.reshape(1, -1), rule).reshape(z.shape)


def shrink_rows(z: Array, rule: str) -> Array:
    """The estimate of the signal in bands of the shape (band, coefficient), with unit noise.

    Each band gets its own weight. The "soft" and "hard" rules threshold where the posterior median
    does. "median" and "mean" are those of the posterior.
    """
    ratios = likelihood_ratio(z)
    weights = fit_weights(ratios, rtol=1e-8 if z.itemsize == 8 else 1e-4)[:, None]
    if rule == "mean":
        return posterior_mean(z, ratios, weights.astype(z.dtype))
    estimate = apply_threshold(z, thresholds_of(weights).astype(z.dtype), rule)
    if rule == "median":
        kept = estimate != 0
        medians = _posterior_median(np.abs(z[kept]), np.broadcast_to(weights, z.shape)[kept])
        estimate[kept] = np.copysign(medians, z[kept])
    return estimate


def sparse_log_density(energy: Array, ratio: Array, weight: Array) -> Array:
    """The log marginal density of values whose squares are ``energy``, plus log sqrt(2 pi)."""
    capped = np.minimum(energy, 100)  # as in the ratio; beyond, the density falls like 1/z^2
    return np.log((1 - weight + weight * ratio) * 100 / np.maximum(energy, 100)) - capped / 2


def posterior_mean(z: Array, ratio: Array, weight: Array) -> Array:
    """The expected signal in each of ``z``, given its `likelihood_ratio` and the weight."""
    # Given signal, the mean is z (1 + 1/expm1(s) - 1/s) with s = z^2/2. That cancels near zero,
    # where the factor is 1/2 + s/12.
    s = np.square(np.clip(z, -1e9, 1e9)) / 2
    factor = np.where(s < 1e-3, 0.5 + s / 12, 1 - (1 - 0.5 / ratio) / (s + _TINY))
    odds = weight * ratio
    return z * factor * (odds / (odds + (1 - weight)))


def _posterior_median(magnitudes: Array, weight: Array) -> Array:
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
