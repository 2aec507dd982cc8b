"""The model of the noise: a spectrum, times a variance that may change from sample to sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import ndimage

from vpcli.core.orthonormal import dct
from vpcli.methods.metrics import root_mean_square
from vpcli.support.arrays import Array, Shape

# A share of the mean power. Whitening a quieter band raises the ringing around every edge.
MIN_WHITENED_POWER = 0.01
_MAX_WHITE_DEVIATION = 0.3  # mean distance from flat; the estimate of white noise scatters by less


@dataclass(frozen=True)
class VarianceCurve:
    """The noise variance at some values of the signal, or at some times.

    It is straight between them, and flat beyond.
    """

    values: Array
    variances: Array

    def at(self, values: Array) -> Array:
        return np.interp(values, self.values, self.variances)


@dataclass(frozen=True)
class NoiseModel:
    """The noise of a signal or one colour plane: ``sigma**2`` times optional variance factors.

    Attributes
    ----------
    sigma : float
        The root mean square over the whole plane. All factors have a mean of 1.
    spectrum : ndarray or None
        The power in equal bands from zero to the highest frequency, along each axis. None for
        white noise.
    over_brightness : VarianceCurve or None
        Against the signal's value, or a colour image's brightness. None if that has no effect.
    over_time : VarianceCurve or None
        Against a signal's sample number. None for steady noise.
    follows_level, follows_axis : bool
        Whether ``over_time`` changes with the signal's level, and whether it does regardless of it.
    is_filtered : bool
        Whether the spectrum is that of an instrument's filter, fitted to the signal itself.
    pause : tuple of int, or None
        The start and the end of the pause that was taken to show a signal's noise.
    uncertainty : float
        The relative standard error of sigma, where it is known.
    variance_map : ndarray or None
        A factor for each sample, from errors that the user has given or the file states.
    scatter_over_errors : float or None
        The typical ratio of this noise's deviation to the errors that the file states, if any.
    background : float
        The broadband standard deviation of a signal's quietest stretch over sigma, if measured.
    """

    sigma: float
    spectrum: Array | None = None
    over_brightness: VarianceCurve | None = None
    over_time: VarianceCurve | None = None
    is_filtered: bool = False
    pause: tuple[int, int] | None = None
    uncertainty: float = 0.0
    variance_map: Array | None = None
    scatter_over_errors: float | None = None
    follows_level: bool = False
    follows_axis: bool = False
    background: float = 0.0

    @classmethod
    def of(
        cls,
        spectrum: Array | None = None,
        over_brightness: VarianceCurve | None = None,
        values: Array | None = None,
    ) -> "NoiseModel":
        """The model of noise whose variance is ``spectrum`` times ``over_brightness``.

        Each factor is scaled to a mean of 1 over the plane's ``values``, and the rest becomes
        sigma.
        """
        variance = 1.0
        if spectrum is not None:
            variance = float(spectrum.mean())
            spectrum = spectrum / (variance or 1)
        if over_brightness is not None and values is not None:
            mean = float(over_brightness.at(values).mean())
            over_brightness = replace(over_brightness, variances=over_brightness.variances / mean)
            variance *= mean
        return cls(variance**0.5, spectrum, over_brightness)

    @property
    def power(self) -> Array:
        """The noise's variance in each band of its spectrum. White noise has just one band."""
        return self.sigma**2 * (np.ones(1) if self.spectrum is None else self.spectrum)

    @property
    def is_coloured(self) -> bool:
        """Whether the spectrum is further from flat than the scatter of its estimate explains."""
        if self.spectrum is None:
            return False
        return self.is_filtered or bool(np.abs(self.spectrum - 1).mean() > _MAX_WHITE_DEVIATION)

    @property
    def is_steady(self) -> bool:
        """Whether the noise has the same variance at every sample."""
        return self.over_brightness is None and self.over_time is None and self.variance_map is None

    @property
    def is_plain(self) -> bool:
        """Whether the noise is white, and has the same variance at every sample."""
        return self.spectrum is None and self.is_steady

    def sigma_range(self, brightness: Array) -> tuple[float, float]:
        """The 1% and 99% quantiles of the local sigma, over samples of this ``brightness``."""
        ends = np.ones(2)
        if self.over_brightness:
            sample = brightness.flat[:: brightness.size // 50_000 + 1]
            ends *= np.quantile(self.over_brightness.at(sample), [0.01, 0.99])
        if self.over_time:
            ends *= np.quantile(self.over_time.variances, [0.01, 0.99])
        if self.variance_map is not None:
            ends *= np.quantile(self.variance_map, [0.01, 0.99])
        low, high = self.sigma * np.sqrt(ends)
        return float(low), float(high)

    def variance(self, brightness: Array) -> Array | None:
        """The variance at each sample over ``sigma**2``, or None where that is 1 throughout."""
        factors = [] if self.variance_map is None else [self.variance_map]
        if self.over_brightness:
            factors.append(self.over_brightness.at(brightness))
        if self.over_time:
            factors.append(self.over_time.at(np.arange(len(brightness))))
        return reduce(np.multiply, factors) if factors else None

    def within(self, window: tuple[slice, ...]) -> "NoiseModel":
        """The noise model of the part of the data that ``window`` selects."""
        model = self
        if self.variance_map is not None:
            model = replace(model, variance_map=self.variance_map[window])
        if self.over_time:
            times = self.over_time.values - window[0].start
            model = replace(model, over_time=replace(self.over_time, values=times))
        return model

    @property
    def depends_on_place(self) -> bool:
        """Whether the variance depends on a sample's position, and not just on its value."""
        return self.over_time is not None or self.variance_map is not None

    def scaled(self, unit: float) -> "NoiseModel":
        """The model for ``unit * x``, if this is the one for ``x``."""
        over_brightness = self.over_brightness and VarianceCurve(
            unit * self.over_brightness.values, self.over_brightness.variances
        )
        return replace(self, sigma=unit * self.sigma, over_brightness=over_brightness)

    def whiten(self, x: Array) -> Array:
        """Filter ``x`` so that its noise becomes white."""
        return self._filter(x, exponent=-1 / 2)

    def colour(self, x: Array) -> Array:
        """Filter white noise ``x`` so that it gets this model's spectrum; it undoes `whiten`."""
        return self._filter(x, exponent=1 / 2)

    def _filter(self, x: Array, exponent: float) -> Array:
        if self.spectrum is None:
            return x
        axes = tuple(range(x.ndim))
        gain = resample(np.maximum(self.spectrum, MIN_WHITENED_POWER), x.shape) ** exponent
        return dct(dct(x, axes) * gain.astype(x.dtype), axes, inverse=True)


def overall_sigma(models: Sequence[NoiseModel]) -> float:
    """The root mean square of the sigmas of an image's colour planes, or a signal's one sigma."""
    return root_mean_square(np.array([model.sigma for model in models]))


def resample(spectrum: Array, shape: Shape) -> Array:
    """A positive spectrum in another number of bands, interpolated on a logarithmic scale."""
    factors = np.divide(shape, spectrum.shape)
    return np.exp(ndimage.zoom(np.log(spectrum), factors, order=1, mode="nearest", grid_mode=True))


def negligible_sigma(x: Array) -> float:
    """The sigma below which noise is lost in the rounding of ``x``; infinite for a constant."""
    low, high = float(x.min()), float(x.max())
    return np.inf if low == high else float(np.finfo(x.dtype).eps) * max(-low, high) / 2
