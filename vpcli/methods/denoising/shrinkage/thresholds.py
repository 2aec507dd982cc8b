"""The thresholds of Donoho and Johnstone, for coefficients whose noise has unit deviation."""

import math

import numpy as np

from vpcli.support.arrays import Array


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
