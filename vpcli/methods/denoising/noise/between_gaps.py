"""Estimates of the noise level that avoid the gaps in the data."""

import math

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.shrinkage.empirical_bayes import median_sigma
from vpcli.support.arrays import Array, Shape

ENOUGH_FOR_A_MEDIAN = 500  # values; asking for more would admit those that the gaps have touched
_GAP_RADIUS = 2  # coefficients on either side in which a gap still shows


def clear_of(gaps: Array, shape: Shape) -> Array:
    """Which coefficients of a band of this ``shape`` lie well away from all ``gaps``."""
    near = gaps
    for axis, length in enumerate(shape):
        starts = np.arange(length) * gaps.shape[axis] // length
        near = np.logical_or.reduceat(near, starts, axis)
    return ~ndimage.maximum_filter(near, 2 * _GAP_RADIUS + 1)


def sigma_between_gaps(x: Array, gaps: Array) -> float:
    """The deviation of white noise, from finite differences of samples between the gaps."""
    known = np.where(gaps, np.nan, x)
    for order in (3, 2, 1):
        differences = known
        for axis in range(x.ndim):
            differences = np.diff(differences, order, axis)
        differences = differences[np.isfinite(differences)]
        if differences.size >= max(4, min(ENOUGH_FOR_A_MEDIAN, np.count_nonzero(~gaps) / 4)):
            return median_sigma(differences) / math.comb(2 * order, order) ** (x.ndim / 2)
    return median_sigma(np.diff(x[~gaps])) / math.sqrt(2)  # hardly any sample has a neighbour
