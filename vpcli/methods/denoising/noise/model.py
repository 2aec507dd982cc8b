"""Noise whose variance is a spectrum times a strength that depends on the signal."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from vpcli.core.orthonormal import dct
from vpcli.methods.denoising.noise import constants as tuned
from vpcli.support.arrays import Array, Shape


@dataclass(frozen=True)
class Strength:
    """The noise variance at some values of the signal, or at some times.

    It is straight between them, and flat beyond.
    """

    values: Array
    variances: Array

    def at(self, values: Array) -> Array:
        return np.interp(values, self.values, self.variances)


@dataclass(frozen=True)
class NoiseModel:
    """The noise of one plane. Its variance is ``sigma**2 * spectrum * strength * over_time``.

    Attributes
    ----------
    sigma : float
        The root mean square over the whole plane. All factors have a mean of 1.
    spectrum : ndarray or None
        The power in equal bands from zero to the highest frequency, along each axis. None for
        white noise.
    strength : Strength or None
        None for noise of one strength. In a colour image it follows the brightness plane.
    over_time : Strength or None
        Against a signal's sample number. None for steady noise.
    is_mild : bool
        Whether the spectrum is a mere slope, which was measured in the signal itself.
    pause : tuple of int, or None
        The start and the end of the pause that was taken to show a signal's noise.
    uncertainty : float
        The relative standard error of sigma, where it is known.
    """

    sigma: float
    spectrum: Array | None = None
    strength: Strength | None = None
    over_time: Strength | None = None
    is_mild: bool = False
    pause: tuple[int, int] | None = None
    uncertainty: float = 0.0

    @classmethod
    def of(
        cls,
        spectrum: Array | None = None,
        strength: Strength | None = None,
        values: Array | None = None,
    ) -> "NoiseModel":
        """From factors of any scale, whose product is the variance where a plane has ``values``."""
        variance = 1.0
        if spectrum is not None:
            variance = float(spectrum.mean())
            spectrum = spectrum / (variance or 1)
        if strength is not None and values is not None:
            mean = float(strength.at(values).mean())
            strength = Strength(strength.values, strength.variances / mean)
            variance *= mean
        return cls(variance**0.5, spectrum, strength)

    @property
    def power(self) -> Array:
        """The variance in each band of the spectrum. White noise has just one."""
        return self.sigma**2 * (np.ones(1) if self.spectrum is None else self.spectrum)

    @property
    def is_coloured(self) -> bool:
        """Whether the spectrum is further from flat than the scatter of its estimate explains."""
        if self.spectrum is None:
            return False
        return self.is_mild or bool(np.abs(self.spectrum - 1).mean() > tuned.COLOURED_FROM)

    @property
    def is_plain(self) -> bool:
        """Whether it is white noise of one strength."""
        return self.spectrum is None and self.strength is None and self.over_time is None

    def sigma_range(self, brightness: Array) -> tuple[float, float]:
        """The least and the greatest deviation in a plane, leaving out 1% at either end."""
        ends = np.ones(2)
        if self.strength:
            sample = brightness.flat[:: brightness.size // 50_000 + 1]
            ends *= np.quantile(self.strength.at(sample), [0.01, 0.99])
        if self.over_time:
            ends *= np.quantile(self.over_time.variances, [0.01, 0.99])
        low, high = self.sigma * np.sqrt(ends)
        return float(low), float(high)

    def variance(self, brightness: Array) -> Array | None:
        """The variance at each sample over ``sigma**2``, or None where that is 1 throughout."""
        variance = self.strength.at(brightness) if self.strength else None
        if self.over_time:
            by_time = self.over_time.at(np.arange(len(brightness)))
            return by_time if variance is None else variance * by_time
        return variance

    def from_sample(self, start: int) -> "NoiseModel":
        """The model of the part of a signal that starts there."""
        if self.over_time is None:
            return self
        return replace(
            self, over_time=replace(self.over_time, values=self.over_time.values - start)
        )

    def scaled(self, unit: float) -> "NoiseModel":
        """The model for ``unit * x``, if this is the one for ``x``."""
        strength = self.strength and Strength(unit * self.strength.values, self.strength.variances)
        return replace(self, sigma=unit * self.sigma, strength=strength)

    def whiten(self, x: Array) -> Array:
        """Filter ``x`` so that its noise becomes white."""
        return self._filter(x, exponent=-1 / 2)

    def colour(self, x: Array) -> Array:
        """The inverse of `whiten`."""
        return self._filter(x, exponent=1 / 2)

    def _filter(self, x: Array, exponent: float) -> Array:
        if self.spectrum is None:
            return x
        axes = tuple(range(x.ndim))
        gain = resample(np.maximum(self.spectrum, tuned.QUIETEST_BAND), x.shape) ** exponent
        return dct(dct(x, axes) * gain.astype(x.dtype), axes, inverse=True)


def resample(spectrum: Array, shape: Shape) -> Array:
    """A positive spectrum in another number of bands, interpolated on a logarithmic scale."""
    factors = np.divide(shape, spectrum.shape)
    return np.exp(ndimage.zoom(np.log(spectrum), factors, order=1, mode="nearest", grid_mode=True))


def negligible_sigma(x: Array) -> float:
    """The deviation up to which noise is lost in the rounding of ``x``. A constant has no noise."""
    low, high = float(x.min()), float(x.max())
    return np.inf if low == high else float(np.finfo(x.dtype).eps) * max(-low, high) / 2
