"""The de la Vallée Poussin window: flat up to degree n - m, then a ramp to zero at n + m."""

import math

import numpy as np

from vpcli.support.arrays import Array


def half_width(n: int, theta: float) -> int:
    """The ramp's half-width ``max(1, floor(theta n))``, with 0.7 * 90 = 62.99... taken as 63."""
    return max(1, min(n - 1, math.floor(theta * n * (1 + 1e-14))))


def ramp(m: int) -> tuple[Array, Array]:
    """The VP window's values at the degrees n - j and at the degrees n + j, for j = 1..m-1."""
    j = np.arange(1, m)
    return (m + j) / (2 * m), (m - j) / (2 * m)


def window(n: int, m: int) -> Array:
    """The VP window at degrees 0..n-1: one up to n - m, and then falling by 1 / 2m a degree."""
    return np.minimum(1.0, (m + n - np.arange(n)) / (2 * m))
