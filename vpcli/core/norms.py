"""The deviation that unit white noise has in each band of the paper's transform."""

from functools import lru_cache

import numpy as np
from scipy import fft

from vpcli.core.basis import Basis
from vpcli.core.interpolating import Interpolating
from vpcli.core.window import half_width, ramp
from vpcli.support.arrays import Array
from vpcli.support.checks import check_choice, check_count
from vpcli.support.progress import track

NORMS = ("exact", "sampled", "none")
PAPER_SAMPLES = 1000
# Padding disturbs the noise near the last sample only. Its effect is carried on this many.
_BORDER = 81


def norm_factors(
    length: int,
    *,
    theta: float = 0.1,
    level: int | None = None,
    norms: str = "exact",
    samples: int = PAPER_SAMPLES,
    seed: int = 0,
) -> Array:
    """Return the standard deviation of unit white noise in each band of ``wavedec``.

    For coefficients from ``wavedec(x)`` with its defaults, pass ``theta=0.5``.

    Parameters
    ----------
    length : int
        The length of the signal.
    theta : float
        **The default is 0.1, as for `denoise`, whereas that of `wavedec` is 0.5.** The factors
        depend on it, so pass the same ``theta`` to both.
    level : int, optional
        As for `wavedec`.
    norms : {"exact", "sampled"}
        Derive the factors in O(length), or measure them as the paper does.
    samples, seed : int
        How many Gaussian signals "sampled" draws, and from which seed.

    Returns
    -------
    ndarray, shape (level + 1,)
        In the order of the coefficients: the approximation, then the details, coarsest first.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> norm_factors(2**17, theta=0.5, level=2).round(3).tolist()
    [1.134, 1.225, 1.035]
    """
    basis, lengths = Interpolating(theta), [check_count(length, "length", least=2)]
    depth = basis.max_level(lengths) if level is None else basis.check_level(level, lengths)
    if check_choice(norms, "norms", ("exact", "sampled")) == "exact":
        return coefficient_order(exact_factors(length, basis.theta, depth))
    return coefficient_order(sampled_factors(basis, length, depth, samples, seed)[0])


def coefficient_order(factors: Array) -> Array:
    """From a row (approximation, detail) a level, finest first, to one value a band."""
    return np.append(factors[-1, 0], factors[::-1, 1])


@lru_cache(maxsize=256)
def exact_factors(length: int, theta: float, level: int, padding: str = "repeat") -> Array:
    """The factors (approximation, detail) of each level, finest first, without sampling.

    White noise stays uncorrelated in the DCT domain from level to level, so its variance
    ``spectrum`` is all that must be carried. Padding breaks that near the right border, and
    ``excess`` holds the covariance that the spectrum then misses on the last few samples.
    """
    basis = Interpolating(theta, padding)
    spectrum, excess = np.ones(length), np.zeros((1, 1))
    variances = []
    for _ in range(level):
        n = basis.coarse_length(spectrum.size)

        # The true covariance of the last samples, once they are padded.
        border = min(spectrum.size, _BORDER + spectrum.size % 3)
        covariance = _covariance(spectrum, border)
        covariance[-len(excess) :, -len(excess) :] += excess
        covariance = basis.pad_lines(basis.pad_lines(covariance.T).T)

        # What the spectrum, stretched to the padded length, leaves unexplained.
        spectrum = _resample(spectrum, 3 * n)
        unexplained = covariance - _covariance(spectrum, len(covariance))

        excess, detail_excess = basis.split(unexplained, axes=(0, 1))
        spectrum, detail_energy = _descend(spectrum, half_width(n, theta))
        approximation_variance = (spectrum.sum() + excess.trace()) / n
        detail_variance = (detail_energy + detail_excess["dd"].trace()) / (2 * n)
        variances.append([approximation_variance, detail_variance])
    return np.sqrt(variances)


def _descend(spectrum: Array, m: int) -> tuple[Array, float]:
    """The variance spectrum of the approximation, and the expected energy of the details."""
    n = spectrum.size // 3
    alpha, beta = ramp(m)
    norm = alpha**2 + beta**2

    # On the ramp, degrees n - j and n + j form a pair. The approximation takes the part of each
    # pair that lies along (alpha, -beta), and the part across it is left over.
    below = spectrum[n - 1 : n - m : -1]
    above = spectrum[n + 1 : n + m]
    coarse = spectrum[:n].copy()
    coarse[: n - m : -1] = (alpha**2 * below + beta**2 * above) / norm**2
    left_on_ramp = (beta**2 * below + alpha**2 * above) / norm

    # The details are what is left over, at the y nodes. Those nodes see 2/3 of a cosine's energy,
    # but all of it at degree n and 1/3 at degree 2n. The two degrees of a pair interfere there.
    share_seen_on_ramp = 1 - (alpha - beta) ** 2 / (3 * norm)
    seen_on_ramp = (left_on_ramp * share_seen_on_ramp).sum()
    seen_elsewhere = spectrum[n] + (2 * spectrum[n + m :].sum() - spectrum[2 * n]) / 3
    squared_scale = 3 / 2
    return coarse, squared_scale * (seen_on_ramp + seen_elsewhere)


def _resample(spectrum: Array, size: int) -> Array:
    """The same spectrum for ``size`` samples."""
    return np.interp(np.arange(size) * (spectrum.size / size), np.arange(spectrum.size), spectrum)


def _covariance(spectrum: Array, size: int) -> Array:
    """The covariance matrix of ``size`` samples of noise with this variance spectrum."""
    return fft.idctn(np.diag(_resample(spectrum, size)), norm="ortho")


def sampled_factors(
    basis: Basis, length: int, level: int, samples: int = PAPER_SAMPLES, seed: int = 0
) -> tuple[Array, Array]:
    """The same factors measured on Gaussian signals, and their standard errors.

    The variance is pooled over the signals. The mean of each signal's own deviation would be
    low by about 1/4k in a band of k coefficients, however many signals were drawn.
    """
    rng = np.random.default_rng(check_count(seed, "seed", least=0))
    variances = np.empty((check_count(samples, "samples", least=2), level, 2))
    batch = max(1, 2**21 // length)
    for start in track(range(0, samples, batch), "Sampling"):
        rows = variances[start : start + batch]
        state = basis.enter(rng.standard_normal((len(rows), length)), (1,))
        for depth in range(level):
            state, details = basis.split(state, (1,))
            rows[:, depth] = np.transpose([np.mean(b**2, axis=1) for b in (state, details["d"])])
    factors = np.sqrt(variances.mean(axis=0))
    return factors, variances.std(axis=0, ddof=1) / (2 * factors * np.sqrt(samples))


def noise_factors(basis: Basis, length: int, level: int, norms: str) -> Array:
    """Only ``vp`` is calibrated. Like wdenoise, this leaves biorthogonal wavelets as they are."""
    if norms == "none" or not isinstance(basis, Interpolating):
        return np.ones((level, 2))
    if norms == "sampled":
        return _sampled(length, basis.theta, level, basis.padding)
    return exact_factors(length, basis.theta, level, basis.padding)


@lru_cache(maxsize=32)
def _sampled(length: int, theta: float, level: int, padding: str) -> Array:
    return sampled_factors(Interpolating(theta, padding), length, level)[0]
