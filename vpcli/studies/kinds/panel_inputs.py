"""Families of ordinary inputs with a known truth, each drawn from a seed.

They are the inputs on which a model of the noise is most easily fooled: quiet notes, rough
surfaces, small pages and masks. All but the speech and the photographs are formulas.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import fft, integrate, ndimage, signal
from scipy.io import wavfile

from vpcli.studies.shipped import photograph, shipped
from vpcli.support.arrays import Array, Shape

_PHOTOGRAPHS = ("camera", "coins", "brick", "gravel")


@dataclass(frozen=True)
class Case:
    clean: Array
    noisy: Array
    axis: int | None = None  # of the samples, in a table of signals
    peak: Array | None = None  # the part of ``clean`` that is one narrow peak


def _in_white_noise(clean: Array, rng: Generator, snr: tuple[float, float] = (10, 35)) -> Case:
    return Case(clean, rng.normal(clean, clean.std() / 10 ** (rng.uniform(*snr) / 20)))


def _melody(rng: Generator) -> Case:
    """Draw a melody of loud and soft notes with overtones and vibrato, in white noise."""
    notes = []
    for loudness in rng.permutation([1, 0.7, 0.15, 0.05]):
        t = np.arange(rng.integers(2500, 6000))
        phase = rng.uniform(0.04, 0.2) * (t + 4 * np.sin(t / 500))
        overtones = sum(np.sin(k * phase) / k ** rng.uniform(1, 2) for k in range(1, 9))
        notes.append(loudness * signal.windows.tukey(t.size, 0.1) * overtones)
    return _in_white_noise(np.concatenate(notes), rng)


def _bell(rng: Generator) -> Case:
    """Draw one stroke of a bell over faint steady tones, all of it signal, in white noise."""
    t = np.arange(rng.integers(6000, 16000))
    since = np.maximum(t - t.size // 2, 0)
    stroke = sum(np.exp(-since * f / 400) * np.sin(f * since) for f in rng.uniform(0.1, 1.2, 4))
    lines = sum(np.sin(k * t * rng.uniform(0.05, 0.3)) / 25 for k in range(1, 5))
    return _in_white_noise(np.add(stroke, lines), rng)


def _laser(rng: Generator) -> Case:
    """Draw the intensity of a chaotic laser by the Lorenz-Haken equations, in white noise."""

    def slope(state: Array, _: float) -> list[float]:
        x, y, z = state
        return [2 * (y - x), x * (15 - z) - y, x * y - z / 4]

    times = np.arange(8000) * rng.uniform(0.1, 0.25)
    field = integrate.odeint(slope, rng.uniform(1, 2, 3), times)[:, 0]
    return _in_white_noise(field**2, rng, snr=(15, 40))


def _speech(rng: Generator) -> Array:
    samples = wavfile.read(shipped("data") / "speech.wav")[1].astype(float)
    return samples[(start := rng.integers(samples.size - 24_000)) : start + 20_000]


def _speech_in_rumble(rng: Generator) -> Case:
    clean = np.pad(_speech(rng), (0, int(rng.integers(3000, 6000))))
    low_pass = signal.butter(2, rng.uniform(0.05, 0.3))
    rumble = signal.lfilter(*low_pass, rng.standard_normal(clean.size))
    return Case(clean, clean + rumble * clean.std() / rumble.std() / rng.uniform(3, 5))


def _random_walk(rng: Generator) -> Case:
    return _in_white_noise(rng.standard_normal(rng.integers(2000, 10_000)).cumsum(), rng, (5, 25))


def _gaussian(length: int, middle: float, width: float) -> Array:
    return np.exp(-(((np.arange(length) - middle) / width) ** 2) / 2)


def _spectrum(rng: Generator, length: int) -> Array:
    peaks = (
        rng.uniform(1, 15) * _gaussian(length, rng.uniform(0, length), rng.uniform(3, 30))
        for _ in range(8)
    )
    return np.asarray(10 ** rng.uniform(0.7, 2.7) * (1 + sum(peaks)))


def _counted_spectrum(rng: Generator) -> Case:
    clean = _spectrum(rng, int(rng.integers(600, 3000)))
    return Case(clean, rng.poisson(clean))


def _table_of_spectra(rng: Generator) -> Case:
    clean = rng.uniform(0.6, 1.5, (10, 1)) * _spectrum(rng, int(rng.integers(300, 800)))
    return Case(clean, rng.poisson(clean), axis=1)


def _narrow_peak(rng: Generator, height: float) -> Case:
    """Draw a peak 7 samples wide at half height, on a slope, in white noise of sigma 1."""
    peak = height * _gaussian(2000, rng.uniform(500, 1500), 3)
    clean = peak + 20 * _gaussian(2000, 0, 900)
    return Case(clean, rng.normal(clean), peak=peak)


def _stack_of_beads(rng: Generator) -> Case:
    side = rng.integers(48, 112)
    beads = ndimage.gaussian_filter((rng.random((10, side, side)) < 4e-4) * 1.0, (1, 2.5, 2.5))
    clean = rng.uniform(2, 10) + rng.uniform(30, 120) * beads / beads.max()
    return Case(clean, rng.poisson(clean))


def _power_law(shape: Shape, exponent: float, rng: Generator) -> Array:
    rows, columns = np.ix_(*(np.arange(1, length + 1) / length for length in shape))
    return fft.idctn(rng.standard_normal(shape) / np.hypot(rows, columns) ** exponent)


def _terrain(rng: Generator) -> Case:
    """Draw a rough surface in white noise. Half of the draws have ridges, and are not Gaussian."""
    heights = _power_law((192, 160), rng.uniform(1.3, 2.2), rng)
    heights -= heights.mean()
    return _in_white_noise(-np.abs(heights) if rng.random() < 0.5 else heights, rng, (10, 28))


def _crop(rng: Generator) -> Array:
    top, left = rng.integers(100, size=2)
    return photograph(rng.choice(_PHOTOGRAPHS))[top : top + 192, left : left + 192].astype(float)


def _masked_photograph(rng: Generator) -> Case:
    outline = ndimage.gaussian_filter(rng.standard_normal((192, 192)), 20)
    inside, clean = outline > np.quantile(outline, rng.uniform(0.4, 0.8)), _crop(rng)
    return Case(clean * inside, rng.normal(clean, rng.uniform(10, 30)) * inside)


def _dim_photograph(rng: Generator) -> Case:
    clean = 1 + _crop(rng) / rng.uniform(2, 12)
    return Case(clean, rng.poisson(clean))


FAMILIES: dict[str, Callable[[Generator], Case]] = {
    "melody": _melody,
    "bell and faint tones": _bell,
    "chaotic laser": _laser,
    "speech": lambda rng: _in_white_noise(_speech(rng), rng),
    "speech in rumble": _speech_in_rumble,
    "random walk": _random_walk,
    "counted spectrum": _counted_spectrum,
    "table of spectra": _table_of_spectra,
    "peak of 4 sigma": lambda rng: _narrow_peak(rng, 4),
    "peak of 20 sigma": lambda rng: _narrow_peak(rng, 20),
    "stack of beads": _stack_of_beads,
    "terrain": _terrain,
    "masked photograph": _masked_photograph,
    "dim photograph": _dim_photograph,
}
