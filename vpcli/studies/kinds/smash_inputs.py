"""The test scenarios of the denoiser SMASH: Xing, Carbonetto and Stephens (2021), JMLR 22.

Each has one of seven signals, one of five shapes of the variance, and one of two noise levels.
"""

from collections.abc import Callable

import numpy as np

from vpcli.support.arrays import Array

_T = np.arange(1, 1025) / 1024
# The places of Donoho and Johnstone's bumps and steps, and their sizes.
_PLACES = (0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81)
_HEIGHTS = (4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2)
_WIDTHS = (0.005, 0.005, 0.006, 0.01, 0.01, 0.03, 0.01, 0.01, 0.005, 0.008, 0.005)
_STEPS = (4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2)


def _stretched(x: Array, low: float = 0, high: float = 1) -> Array:
    return np.interp(x, (x.min(), x.max()), (low, high))


def _hump(place: float, sharpness: float) -> Array:
    return np.exp(-sharpness * (_T - place) ** 2)


def _bumps() -> Array:
    shapes = (1 + np.abs(np.subtract.outer(_T, _PLACES)) / _WIDTHS) ** -4
    return 0.594 * shapes @ _HEIGHTS


def _blocks() -> Array:
    return np.heaviside(np.subtract.outer(_T, _PLACES), 0.5) @ _STEPS


def _doppler() -> Array:
    return np.sqrt(_T - _T**2) * np.sin(2.1 * np.pi / (_T + 0.05))


def _spikes() -> Array:
    places, sharpnesses = (0.23, 0.33, 0.47, 0.69, 0.83), (500, 2000, 8000, 16000, 32000)
    return 0.2 + np.dot((0.15, 0.3, 0.6, 0.45, 0.1), list(map(_hump, places, sharpnesses)))


def _corner() -> Array:
    rise, fall = 623.87 * _T**3 * (1 - 2 * _T), 187.161 * (0.125 - _T**3) * _T**4
    curve = np.where(_T <= 0.5, rise, np.where(_T <= 0.8, fall, 3708.470441 * (_T - 1) ** 3))
    return _stretched(curve, 0.2, 0.8)


def _angles() -> Array:
    knots = (0, 0.15, 0.2, 0.5, 0.6, 0.65, 0.85, 1)
    curve = np.interp(_T, knots, (0.5, 0.8, 0.2, 0.2, 0.8, 0.3, 0.2, 0.5))
    return 0.6 * curve / np.ptp(curve) - 0.0019569 / 5


def _blip() -> Array:
    before, after = 0.32 + 0.3 * _hump(0.3, 100), 0.3 * _hump(1.3, 100) - 0.28
    return 0.6 * _T + np.where(_T <= 0.8, before, after)


_SIGNALS: dict[str, Callable[[], Array]] = {
    "spikes": _spikes,
    "bumps": lambda: (1 + _bumps()) / 5,
    "blocks": lambda: _stretched(_blocks(), 0.2, 0.8),
    "doppler": lambda: _stretched(_doppler(), 0.2, 0.8),
    "corner": _corner,
    "angles": _angles,
    "blip": _blip,
}
_VARIANCES: dict[str, Callable[[], Array]] = {
    "constant": lambda: np.ones(_T.size),
    "three humps": lambda: 1e-4 + 4 * (_hump(0.2, 550) + _hump(0.5, 200) + _hump(0.8, 950)),
    "doppler": lambda: 1e-5 + 20 * (_doppler() - _doppler().min()),
    "bumps": lambda: 1e-5 + _bumps(),
    "clipped blocks": lambda: 0.01 + _stretched(np.maximum(_blocks(), 0)),
}


def scenario(signal: str, variance: str, snr: float) -> tuple[Array, Array]:
    """Return a SMASH scenario's clean signal, and the noise's standard deviation at each sample.

    ``snr`` is a ratio of standard deviations, and not in dB.
    """
    clean, shape = _SIGNALS[signal](), np.sqrt(_VARIANCES[variance]())
    return clean, shape * clean.std(ddof=1) / (snr * shape.mean())
