"""An upper bound on white noise, from the differences between neighbouring samples.

Adding a signal to Gaussian noise can only make small values rarer: Anderson (1955),
doi:10.1090/S0002-9939-1955-0069229-1. So a low quantile of the differences bounds the noise from
above. Differences are short enough to fit between steps and spikes that fill every wavelet band.
"""

import numpy as np
from scipy import special

from vpcli.methods.denoising.noise.cells import rounding_step
from vpcli.support.arrays import Array

_ORDERS = (1, 2, 4)
_QUANTILE = 0.3
_MIN_SAMPLES = 100  # with fewer, the quantile scatters too much to refute anything


def bound_over_model(x: Array, variance: Array, where: Array) -> float:
    """The greatest factor on a model's sigma that the signal's differences allow.

    It is near or above 1 for a true model, and infinite if there are too few samples to tell.

    Parameters
    ----------
    x : ndarray, shape (n,)
    variance : ndarray, shape (n,)
        The variance of the model's white noise at each sample, in the units of ``x``, squared.
    where : ndarray of bool, shape (n,)
        The samples to judge by.
    """
    if np.count_nonzero(where) < _MIN_SAMPLES:
        return np.inf
    step, quantiles = rounding_step(x), []
    for order in _ORDERS:
        weights = special.binom(order, np.arange(order + 1)) ** 2
        sizes = np.abs(np.diff(x.astype(float), order)) + step / 2  # rounding makes exact zeros
        scaled = sizes / np.sqrt(np.convolve(variance, weights, "valid"))
        quantiles.append(np.quantile(scaled[where[order // 2 :][: scaled.size]], _QUANTILE))
    return float(min(quantiles) / special.ndtri((1 + _QUANTILE) / 2))
