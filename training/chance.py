"""The random draws from which the simulator builds signals and noise."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from scipy import fft

from vpcli.support.arrays import Array

T = TypeVar("T")


class Chance:
    """A source of random numbers, and of random curves of ``length`` samples."""

    def __init__(self, rng: np.random.Generator, length: int) -> None:
        self.rng, self.length = rng, length
        self.time = np.arange(length, dtype=float)

    def happens(self, probability: float) -> bool:
        return self.rng.random() < probability

    def scale(self, low: float, high: float, size: Any = None) -> Any:
        """A number whose logarithm is uniform, as that of an unknown scale is."""
        return low * (high / low) ** self.rng.random(size)

    def one_of(self, weights: Mapping[T, float]) -> T:
        totals = np.cumsum(list(weights.values()))
        return list(weights)[np.searchsorted(totals, self.rng.random() * totals[-1])]

    def field(self, correlation: float, slope: float = 4, *, sparsity: float = 0) -> Array:
        """A random process of unit variance, with a ``correlation`` length in samples.

        Above the matching frequency, its amplitude falls as the frequency to the ``-slope``. It is
        Gaussian, unless a ``sparsity`` gathers its power in spectral lines.
        """
        longer = 2 * self.length  # a part of a longer one has no symmetry at its ends
        frequency = np.arange(1, longer + 1) * (np.pi / longer)
        log_power = -slope * np.log(1 + (frequency * correlation) ** 2)
        amplitudes = np.exp((log_power - log_power[0]) / 2)
        if sparsity:
            amplitudes *= self.rng.lognormal(0, sparsity, longer)
        values = fft.idct(amplitudes * self.rng.standard_normal(longer))
        part = values[self.length // 2 :][: self.length]
        return (part - part.mean()) / (part.std() + 1e-30)

    def places(self, most: float) -> Array:
        """From one to about ``most`` sorted places: scattered, evenly spaced, or in clusters."""
        fewest = most / 3 if self.happens(0.15) else 1
        count = int(self.scale(max(fewest, 1), max(most, 2)) + 0.3)
        places = self.rng.uniform(-0.01, 1.01, count)
        if self.happens(0.12):
            jitter = self.rng.normal(0, self.scale(0.003, 0.2), count)
            places = (np.arange(count) + self.rng.random() + jitter) / count
        elif self.happens(0.15):
            centres = self.rng.random(1 + count // 5)
            places = self.rng.normal(self.rng.choice(centres, count), 0.5 / count / 3)
        return np.sort(places) * self.length


def to_unit_range(values: Array) -> Array:
    """``values`` shifted and scaled to run from 0 to 1. A constant becomes 0."""
    return (values - values.min()) / (np.ptp(values) + 1e-30)
