"""The derivatives of a denoised signal, along its samples or along the axis of its file."""

import numpy as np

from vpcli.support.arrays import Array

# The axis is smoothed over the longest of these windows, in samples, that fits it.
_SMOOTHING_WINDOWS = 7, 31, 151, 751
_MAX_POSITION_ERROR = 0.2  # of a step; the most by which a position may miss a smooth axis


def derivative(values: Array, order: int, positions: Array | None = None) -> Array:
    """The first or second derivative of the cubic spline through ``values``, of shape (n,).

    It is for each unit of the ``positions``, or without any for each step of one sample.
    """
    from scipy.interpolate import CubicSpline  # slow to import

    samples = np.arange(values.size)
    spline = CubicSpline(samples, values.astype(float))
    if positions is None:
        return spline(samples, order)
    step, change_of_step = axis_steps(positions)
    slope = spline(samples, 1) / step
    return slope if order == 1 else (spline(samples, 2) - slope * change_of_step) / step**2


def axis_steps(positions: Array) -> tuple[Array, Array]:
    """The first two derivatives of ``positions`` by sample number. Refuse positions that jump.

    A file rounds its positions, and their plain differences would put that into the derivative.
    """
    from scipy.signal import savgol_filter  # slow to import

    x = np.subtract(positions, positions[0], dtype=float)
    windows = [
        min(window, x.size) - (x.size <= window and x.size % 2 == 0)
        for window in _SMOOTHING_WINDOWS
    ]
    degree = min(3, windows[0] - 1)
    misses = [np.abs(savgol_filter(x, window, degree) - x) for window in windows]
    steps = np.diff(x)
    is_jump = misses[0] > _MAX_POSITION_ERROR * np.abs(np.gradient(x))
    is_jump[1:] |= steps * steps[0] <= 0
    if is_jump.any():
        raise ValueError(
            f"the axis jumps near {positions[is_jump.argmax()]:g}, so `derivative` would be wrong "
            "there; denoise each side by itself with `rows`, or interpolate onto even steps"
        )
    allowed = 2 * misses[0].mean() + 1e-6 * np.abs(steps).min()
    window = max(w for w, miss in zip(windows, misses, strict=True) if miss.mean() <= allowed)
    return savgol_filter(x, window, degree, deriv=1), savgol_filter(x, window, degree, deriv=2)
