"""The slopes at a signal's two ends, which mirroring would turn into kinks and then flatten.

Each slope comes from a weighted cubic through the last samples. The window is the longest whose
confidence interval meets those of all shorter ones: see Goldenshluger and Nemirovski (1997).
"""

import numpy as np

from vpcli.support.arrays import Array

_SHORTEST_WINDOW, _LONGEST_WINDOW = 8, 4096
# Narrower intervals stop at a short window by chance, and add noise.
_INTERVAL_IN_STANDARD_ERRORS = 2.0


def end_trend(x: Array, deviation: Array) -> Array:
    """The parabola with the slopes of ``x`` at both ends. ``deviation`` is the noise's sigma."""
    first, last = _first_slope(x, deviation), -_first_slope(x[::-1], deviation[::-1])
    t = np.arange(x.size) + 0.5
    trend = first * t + (last - first) * t**2 / (2 * x.size)
    return trend - trend.mean()


def _first_slope(x: Array, deviation: Array) -> float:
    """The slope at the left border of a signal, shrunk to zero where it is not significant."""
    low, high, slope, error = -np.inf, np.inf, 0.0, 0.0
    width = _SHORTEST_WINDOW
    while width <= min(x.size // 2, _LONGEST_WINDOW):
        powers = np.vander((np.arange(width) + 0.5) / width, 4) / deviation[:width, None]
        weights = np.linalg.pinv(powers)[-2] / width
        found, its_error = weights @ (x[:width] / deviation[:width]), np.linalg.norm(weights)
        margin = _INTERVAL_IN_STANDARD_ERRORS * its_error
        low, high = max(low, found - margin), min(high, found + margin)
        if low > high:
            break
        slope, error, width = found, float(its_error), int(1.5 * width)
    return slope * max(0, 1 - 3 * (error / slope) ** 2) if slope else 0.0
