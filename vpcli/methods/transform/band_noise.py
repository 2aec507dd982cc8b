"""The standard deviation that white noise of unit variance has in the bands of any basis."""

import numpy as np

from vpcli.core.basis import Basis
from vpcli.core.decimated import Decimated
from vpcli.core.norms import PAPER_SAMPLES, coefficient_order, exact_factors, sampled_factors
from vpcli.core.stationary import Stationary
from vpcli.core.ternary import Ternary
from vpcli.methods.transform.classical import Classical
from vpcli.methods.transform.wavelets import WaveletLike, make_basis
from vpcli.support.arrays import Array
from vpcli.support.checks import check_choice, check_count

_CDF97_TAPS = 10
_LONGEST_DENSE = 729  # samples for which vp's whole covariance matrix is carried


def norm_factors(
    length: int,
    wavelet: WaveletLike = "vp",
    *,
    theta: float = 0.1,
    level: int | None = None,
    bands: int | None = None,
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
    wavelet : str or pywt.Wavelet
        As for `wavedec`. A wavelet of PyWavelets is taken with periodic borders.
    theta : float
        **The default is 0.1, as for `denoise`, whereas that of `wavedec` is 0.5.** The factors
        depend on it, so pass the same ``theta`` to both.
    level, bands : int, optional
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
    basis = make_basis(wavelet, theta, bands=bands, classical_padding="periodization")
    lengths = [check_count(length, "length", least=2)]
    depth = basis.useful_level(lengths) if level is None else basis.check_level(level, lengths)
    if check_choice(norms, "norms", ("exact", "sampled")) == "sampled":
        return coefficient_order(sampled_factors(basis, length, depth, samples, seed)[0])
    if isinstance(basis, Ternary):  # the factors that `denoise` uses
        return coefficient_order(exact_factors(basis, length, depth))
    return coefficient_order(band_noise(basis, length, depth))


def band_noise(basis: Basis, length: int, level: int) -> Array:
    """The deviation of unit white noise in each level's (approximation, detail), finest first.

    Each value is the root mean square over the band. The transforms are separable, so in more
    dimensions a band has the product of the values along its axes.
    """
    if basis.orthonormal:
        return np.ones((level, 2))
    if isinstance(basis, Stationary):
        return basis.noise_factors(length, level)
    assert isinstance(basis, Decimated)
    if not isinstance(basis, Ternary):
        taps = basis.wavelet.dec_len if isinstance(basis, Classical) else _CDF97_TAPS
        return _from_covariance(basis, length, level, most=12 * taps)
    if length <= _LONGEST_DENSE:
        return _from_covariance(basis, length, level, most=length)
    return exact_factors(basis, length, level)


def _from_covariance(basis: Decimated, length: int, level: int, *, most: int) -> Array:
    """The deviation of unit white noise in each band, by transforming its covariance matrix.

    Short filters give all coefficients far from the borders the same variance. So about ``most``
    samples stand for a longer signal, and the middle one stands for all that are left out.
    """
    rows = []
    covariance = basis.prefilter(np.eye(min(length, most + length % 2)), (0, 1))
    for _ in range(level):
        kept = min(length, most + length % 2)
        covariance, details = basis.split(_stretched(covariance, kept), (0, 1))
        counts = basis.band_lengths(length)
        variances = covariance.diagonal(), details["dd"].diagonal()
        rows.append(list(map(_mean_of_longer, variances, counts)))
        length = counts[0]
    return np.sqrt(rows).reshape(level, 2)


def _mean_of_longer(values: Array, count: int) -> float:
    """The mean of ``values``, lengthened to ``count`` entries by repeating the middle one."""
    return (values.sum() + (count - values.size) * values[values.size // 2]) / count


def _stretched(covariance: Array, size: int) -> Array:
    """A cyclically banded matrix, made larger by repeating its middle row along the diagonal."""
    old = len(covariance)
    if size == old:
        return covariance
    rows, offsets = np.arange(size)[:, None], np.arange(-(old // 4), old // 4 + 1)
    source = np.minimum(rows, np.maximum(old // 2, rows - (size - old)))
    stretched = np.zeros((size, size))
    stretched[rows, (rows + offsets) % size] = covariance[source, (source + offsets) % old]
    return stretched
