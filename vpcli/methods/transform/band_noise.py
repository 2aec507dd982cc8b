"""The standard deviation that white noise of unit variance has in the bands of any basis."""

import numpy as np

from vpcli.core.basis import Basis
from vpcli.core.interpolating import Interpolating
from vpcli.core.norms import exact_factors
from vpcli.methods.transform.classical import Classical
from vpcli.support.arrays import Array

_CDF97_TAPS = 10
_LONGEST_DENSE = 729  # samples for which vp's whole covariance matrix is carried


def band_noise(basis: Basis, length: int, level: int) -> Array:
    """A row (approximation, detail) for each level, finest first.

    Each value is the root mean square over the band. The transforms are separable, so in more
    dimensions a band has the product of the values along its axes.
    """
    if basis.orthonormal:
        return np.ones((level, 2))
    if not isinstance(basis, Interpolating):
        taps = basis.wavelet.dec_len if isinstance(basis, Classical) else _CDF97_TAPS
        return _from_covariance(basis, length, level, most=12 * taps)
    if length <= _LONGEST_DENSE:
        return _from_covariance(basis, length, level, most=length)
    coarse, detail = np.divide(basis.scales, Interpolating(basis.theta).scales)
    scales = np.outer(coarse ** np.arange(level), [coarse, detail])
    return scales * exact_factors(length, basis.theta, level, basis.padding)


def _from_covariance(basis: Basis, length: int, level: int, *, most: int) -> Array:
    """Carry the covariance matrix down the levels.

    Short filters give all coefficients far from the borders the same variance. So about ``most``
    samples stand for a longer signal, and the middle one stands for all that are left out.
    """
    rows = []
    covariance = np.eye(min(length, most + length % 2))
    for _ in range(level):
        kept = min(length, most + length % 2)
        covariance, details = basis.split(_stretched(covariance, kept), (0, 1))
        counts = basis.band_lengths(length)
        variances = covariance.diagonal(), details["dd"].diagonal()
        rows.append(list(map(_mean_of_longer, variances, counts)))
        length = counts[0]
    return np.sqrt(rows).reshape(level, 2)


def _mean_of_longer(values: Array, count: int) -> float:
    """The mean if the middle value is repeated until there are ``count``."""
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
