"""Made-up spectra and curves with uneven or filtered noise, and the test scenarios of SMASH.

SMASH is the denoiser of Xing, Carbonetto and Stephens (2021), JMLR 22. Each of its scenarios has
one of seven signals, one of five shapes of the variance, and one of two noise levels.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from vpcli.support.arrays import Array

_T = np.arange(1, 1025) / 1024
# The places of Donoho and Johnstone's bumps and steps, and their sizes.
_PLACES = (0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81)
_HEIGHTS = (4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2)
_WIDTHS = (0.005, 0.005, 0.006, 0.01, 0.01, 0.03, 0.01, 0.01, 0.005, 0.008, 0.005)
_STEPS = (4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2)


@dataclass(frozen=True)
class Case:
    clean: Array
    noisy: Array
    sigma: Array | None = None  # of each sample, if the noise is white
    top: int | None = None  # of a narrow peak
    variance_of_clean: float = 0.0  # where the clean signal is a mean of noisy ones
    is_smooth: bool = True  # on the scale of a sample, so that derivatives are scored


def _peaks(rng: Generator) -> Array:
    """Draw a clean spectrum: peaks 3 to 40 samples wide, on a falling background of 1 or more."""
    t = np.arange(rng.integers(600, 3000))
    total = 1 + rng.uniform(0, 2) * np.exp(-3 * t / t.size)
    for _ in range(rng.integers(3, 12)):
        u = (t - rng.uniform(0, t.size)) / 10 ** rng.uniform(0.5, 1.6)
        shape = np.exp(-(u**2) / 2) if rng.random() < 0.5 else 1 / (1 + u**2)
        total += 10 ** rng.uniform(-0.3, 1.3) * shape
    return total


def _in_white_noise(clean: Array, sigma: Array | float, rng: Generator) -> Case:
    return Case(clean, rng.normal(clean, sigma), np.full(clean.size, sigma))


def _white(rng: Generator) -> Case:
    return _in_white_noise(_peaks(rng), rng.uniform(0.1, 0.6), rng)


def _steps(rng: Generator) -> Case:
    clean = _peaks(rng)
    for place in rng.integers(clean.size, size=3):
        clean[place:] += rng.uniform(-5, 5)
    return replace(_in_white_noise(clean, rng.uniform(0.1, 0.6), rng), is_smooth=False)


def _growing(rng: Generator) -> Case:
    clean = _peaks(rng)
    return _in_white_noise(clean, rng.uniform(0.03, 0.2) * np.geomspace(1, 10, clean.size), rng)


def _counts(rng: Generator, *, sign: int = 1, has_baseline: bool = True) -> Case:
    counts = 10 ** rng.uniform(1, 3) * _peaks(rng)
    baseline = 0 if has_baseline else np.linspace(counts[0], counts[-1], counts.size)
    return Case(sign * (counts - baseline), sign * (rng.poisson(counts) - baseline), counts**0.5)


def _small_angle(rng: Generator) -> Case:
    """Draw a noisy small-angle scattering curve: a Guinier knee above a power law."""
    q = np.linspace(0.005, 0.3, rng.integers(300, 1000))
    size = q * rng.uniform(20, 50)
    clean = 1 + 1e4 * np.exp(-(size**2) / 3) + 300 / (1 + size**4 / 30)
    return _in_white_noise(clean, np.sqrt((clean + 20) / q / 250), rng)


def _filtered(rng: Generator, *, kind: str, growth: float = 1) -> Case:
    clean = _peaks(rng)
    white = rng.standard_normal(2 * clean.size)
    if kind == "time constant":
        noise = signal.lfilter([1], [1, -rng.uniform(0.5, 0.75)], white)
    elif kind == "smoothing":
        noise = ndimage.gaussian_filter1d(white, rng.uniform(0.7, 2))
    else:
        noise = signal.resample(white[: clean.size], white.size)
    level = rng.uniform(0.1, 0.6) * np.geomspace(growth**-0.5, growth**0.5, clean.size)
    return Case(clean, clean + level * noise[clean.size // 2 :][: clean.size] / noise.std())


def _narrow_peak(rng: Generator, *, height: float) -> Case:
    """Draw a Gaussian 7 samples wide at half height, on a slope, in white noise of sigma 1."""
    t, top = np.arange(1000), int(rng.integers(200, 800))
    clean = height * np.exp(-(((t - top) / 3) ** 2) / 2) + 20 * np.exp(-((t / 700) ** 2))
    return Case(clean, rng.normal(clean), np.ones(t.size), top)


def _lines(rng: Generator, *, spacing: int, are_counts: bool) -> Case:
    """Draw a noisy mass spectrum: peaks 4 samples wide and 30 to 30000 high, on a floor of 20."""
    t = np.arange(2500)
    places = rng.uniform(0, t.size, (t.size // spacing, 1))
    heights = 30 * 1000 ** rng.random(places.size)
    clean = 20 + heights @ (1 + ((t - places) / rng.uniform(2, 4)) ** 2) ** -2
    if are_counts:
        return Case(clean, rng.poisson(clean).astype(float), clean**0.5, is_smooth=False)
    return replace(_in_white_noise(clean, 2.0, rng), is_smooth=False)


def _tones(rng: Generator) -> Case:
    t = np.arange(4000)
    clean = np.sin(np.outer(t, rng.uniform(0.05, 3, 5))) @ rng.uniform(0.5, 2, 5)
    case = _in_white_noise(clean, 0.05 * np.geomspace(1, 10, t.size), rng)
    return replace(case, is_smooth=False)


FAMILIES: dict[str, Callable[[Generator], Case]] = {
    "white noise": _white,
    "steps in white noise": _steps,
    "peak of 4 sigma": partial(_narrow_peak, height=4),
    "peak of 10 sigma": partial(_narrow_peak, height=10),
    "counts": _counts,
    "counts less a baseline": partial(_counts, has_baseline=False),
    "counts upside down": partial(_counts, sign=-1),
    "counts with narrow peaks": partial(_lines, spacing=300, are_counts=True),
    "crowded narrow peaks": partial(_lines, spacing=60, are_counts=False),
    "growing noise": _growing,
    "tones in growing noise": _tones,
    "small-angle curve": _small_angle,
    "behind a time constant": partial(_filtered, kind="time constant"),
    "behind Gaussian smoothing": partial(_filtered, kind="smoothing"),
    "zero-filled": partial(_filtered, kind="zero filling"),
    "smoothed and growing": partial(_filtered, kind="smoothing", growth=10),
}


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
