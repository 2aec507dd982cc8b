"""The six test signals of MATLAB's wnoise, after Donoho and Johnstone, and noise to add."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vpcli.support.arrays import Array
from vpcli.support.checks import check_choice, check_count, real_array

PAPER_LENGTH = 2**17

_POSITIONS = (0.1, 0.13, 0.15, 0.23, 0.25, 0.40, 0.44, 0.65, 0.76, 0.78, 0.81)
_HEIGHTS = (4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 5.1, -4.2)
_WIDTHS = (0.005, 0.005, 0.006, 0.01, 0.01, 0.03, 0.01, 0.01, 0.005, 0.008, 0.005)
_PEAKS = tuple(zip(_POSITIONS, _HEIGHTS, _WIDTHS, strict=True))

SIGNALS: dict[str, Callable[[Array], Any]] = {
    "blocks": lambda t: sum(h * (1 + np.sign(t - p)) / 2 for p, h, _ in _PEAKS),
    "bumps": lambda t: sum(abs(h) / (1 + abs((t - p) / w) ** 4) for p, h, w in _PEAKS),
    "heavisine": lambda t: 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t),
    "doppler": lambda t: np.sqrt(t * (1 - t)) * np.sin(2.1 * np.pi / (t + 0.05)),
    "quadchirp": lambda t: np.sin(np.pi * t.size * t**3 / 3),
    "mishmash": lambda t: (
        np.sin(np.pi * t.size * t**3 / 3)
        + np.sin(0.6902 * np.pi * t.size * t)
        + np.sin(np.pi * t.size * t**2 / 8)
    ),
}


def demo_signal(name: str, length: int = PAPER_LENGTH) -> Array:
    """Return blocks, bumps, heavisine, doppler, quadchirp or mishmash on ``linspace(0, 1)``.

    These follow MATLAB's ``wnoise``, as the paper does. ``pywt.data.demo_signal`` has another
    grid, and other Blocks and Bumps.

    Returns
    -------
    ndarray
        The signal's ``length`` samples.

    References
    ----------
    .. [1] Donoho and Johnstone (1994), "Ideal spatial adaptation by wavelet shrinkage".
       :DOI:`10.1093/biomet/81.3.425`

    Examples
    --------
    >>> demo_signal("blocks", 4).round(1).tolist()
    [0.0, 3.0, 5.2, 3.0]
    """
    formula = SIGNALS[check_choice(str(name).lower(), "signal", SIGNALS)]
    return formula(np.linspace(0, 1, check_count(length, "length", least=2)))


def add_noise(x: ArrayLike, snr: float, *, seed: int = 0) -> Array:
    """Return ``x`` plus white Gaussian noise whose expected variance lies ``snr`` dB below its own.

    Returns
    -------
    ndarray
        Floats, in the shape of ``x``.

    Examples
    --------
    >>> x = demo_signal("doppler")
    >>> round(float(10 * np.log10(x.var() / (add_noise(x, 10) - x).var())))
    10
    """
    clean = real_array(x)
    noise = np.random.default_rng(check_count(seed, "seed", least=0)).standard_normal(clean.shape)
    return (clean + noise_sigma(clean, snr) * noise).astype(clean.dtype, copy=False)


def noise_sigma(clean: Array, snr: float) -> float:
    """The deviation of noise that lies ``snr`` dB below ``clean``."""
    if not abs(snr) <= 300:
        raise ValueError(f"snr must lie between -300 and 300 dB, not {snr}; try 10")
    return float(clean.std()) * 10 ** (-snr / 20)
