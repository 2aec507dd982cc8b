"""The de la Vallée Poussin window: flat up to degree n - m, then a ramp to zero at n + m."""

import math

import numpy as np

from vpcli.support.arrays import Array


def half_width(n: int, theta: float) -> int:
    """``m = max(1, floor(theta n))``, where 0.7 * 90 = 62.99... counts as the 63 that is meant."""
    return max(1, min(n - 1, math.floor(theta * n * (1 + 1e-14))))


def ramp(m: int) -> tuple[Array, Array]:
    """The window's values ``alpha`` at degree n - j and ``beta`` at n + j, for j = 1..m-1."""
    j = np.arange(1, m)
    return (m + j) / (2 * m), (m - j) / (2 * m)


def window(n: int, m: int) -> Array:
    """The paper's ``mu`` at degrees 0..n-1. At degree 2n - r it is one minus its value at r."""
    return np.minimum(1.0, (m + n - np.arange(n)) / (2 * m))
