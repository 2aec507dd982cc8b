"""A signal's posterior mean in a stationary frame of octaves, and its standard error.

The frame is `vp-stationary` with the corners of its ramp rounded, which shortens the tails of a
step. The prior of each band is a mixture of Gaussians with fitted weights, as in Stephens (2017),
doi:10.1093/biostatistics/kxw041. The shrinkage follows a band's envelope, so it does not ripple.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from vpcli.support.arrays import Array

_THETA = 0.7
_PRIOR_VARIANCES = np.append(0, 2.0 ** np.arange(-1, 22, 1.5))  # over that of the noise
_LOG_ENERGIES = np.linspace(-4, 17, 141)  # the grid on which the posterior is tabulated
_EM_STEPS = 60
_PRIOR_COUNT_OF_ZEROS = 3  # so many are added to each band, since most bands hold little signal
# The final gain is mostly a Wiener filter's, with the posterior mean as its pilot.
_WIENER_SHARE, _WIENER_NOISE_VARIANCE = 0.8, 1.3
# The next four were fitted on made-up peaks and steps. Neighbouring bands share their errors, and
# an envelope holds two coefficients, so only a share of their variances reaches a sample.
_SHARE_IN_ERROR, _SHARE_IN_COVARIANCE = 0.45, 0.87
_CLEAR_ENERGY, _LEAST_GAIN = 6, 0.1  # from which a coefficient stands out of the noise


@dataclass(frozen=True)
class Posterior:
    mean: Array
    _filters: Array  # this and the rest have the shape (band, sample)
    _variances: Array  # of the coefficients
    _is_signal: Array  # from 0 to 1, where the input stands out of the noise

    @property
    def noise_passed(self) -> Array:
        """The covariance of the estimate with the noise at each sample, for Stein's risk.

        By Tweedie's formula, that is the posterior variance.
        """
        return _SHARE_IN_COVARIANCE * self._variances.sum(axis=0)

    def error_variance(self, removed: Array) -> Array:
        """The expected squared error at each sample. ``removed`` is the input less the estimate.

        The posterior variance misses the bias of shrinking a weak peak. That bias is what was
        removed, in the bands and at the places where the input stands out.
        """
        bias = np.sum(_bands(removed, self._filters) * self._is_signal, axis=0)
        # Within a band's reach of an end, the estimate has samples on one side only.
        samples, reach = np.arange(removed.size), 2.0 ** np.arange(len(self._filters))[:, None]
        at_ends = 1 + 2 * np.exp(-np.minimum(samples, samples[::-1]) / reach)
        return _SHARE_IN_ERROR * np.sum(at_ends * self._variances, axis=0) + bias**2


def posterior(x: Array, variance: Array | None, spectrum: Array | None) -> Posterior:
    """The posterior of the signal in ``x``, whose noise has a mean variance of 1.

    Parameters
    ----------
    x : ndarray, shape (n,)
    variance : ndarray, shape (n,), or None
        The noise's variance at each sample. None stands for 1.
    spectrum : ndarray, shape (n,), or None
        The noise's power at each frequency of the DCT. None stands for 1.
    """
    filters = _octaves(x.size)
    coloured = filters if spectrum is None else filters * spectrum**0.5
    noise = _noise_in_bands(coloured, variance)
    bands = _bands(x, filters)
    energy = _envelope_power(x, filters) / noise
    gain, gain_variance = _posterior_gains(energy, np.square(filters).sum(axis=1))
    # The approximation has too few coefficients for a mixture, and gets one gain.
    gain[-1], gain_variance[-1] = 1 - 1 / max(1, energy[-1].mean() / 2), 0
    kept_noise = noise if variance is None else _noise_in_kept_bands(coloured, noise, gain)
    variances = kept_noise * (gain + energy * gain_variance)

    pilot = _envelope_power(_signal(gain * bands, filters), filters)
    gain[:-1] += _WIENER_SHARE * (pilot / (pilot + _WIENER_NOISE_VARIANCE * noise) - gain)[:-1]
    is_signal = np.minimum(energy / _CLEAR_ENERGY, 1) * (gain > _LEAST_GAIN)
    return Posterior(_signal(gain * bands, filters), filters, variances, is_signal)


def without_ripples(estimate: Array, variance: Array | None, spectrum: Array | None) -> Array:
    """The estimate with its details below the noise level damped, ready to be differentiated."""
    filters = _octaves(estimate.size)
    noise = _noise_in_bands(filters if spectrum is None else filters * spectrum**0.5, variance)
    power = _envelope_power(estimate, filters)
    gain = power**2 / (power**2 + noise**2)
    gain[-1] = 1
    return _signal(gain * _bands(estimate, filters), filters)


def envelope_energies(x: Array, variance: Array | None, spectrum: Array | None) -> Array:
    """Each detail band's power over that of its noise. In noise alone it is exponential."""
    filters = _octaves(x.size)[:-1]
    noise = _noise_in_bands(filters if spectrum is None else filters * spectrum**0.5, variance)
    return _envelope_power(x, filters) / noise


def _octaves(length: int) -> Array:
    """The DCT filters of the stationary transform, finest first and the approximation last."""
    cuts = length / 2.0 ** np.arange(1, max(2, length.bit_length() - 2))
    u = np.clip((np.arange(length) / cuts[:, None] - 1) / _THETA, -1, 1)
    low_passes = np.cos(np.pi / 4 * (1 + np.sin(np.pi * u / 2))) ** 2
    return np.sqrt(np.abs(np.diff(low_passes, axis=0, prepend=1, append=0)))


def _bands(x: Array, filters: Array) -> Array:
    return fft.idct(filters * fft.dct(x, norm="ortho"), norm="ortho", overwrite_x=True)


def _signal(bands: Array, filters: Array) -> Array:
    return fft.idct(np.sum(filters * fft.dct(bands, norm="ortho"), axis=0), norm="ortho")


def _envelope_power(x: Array, filters: Array) -> Array:
    """The mean of the squares of each band and of its Hilbert transform."""
    spectra = filters * fft.dct(x, norm="ortho")
    sines = fft.idst(spectra[:, 1:], n=x.size, norm="ortho")
    return (np.square(fft.idct(spectra, norm="ortho")) + np.square(sines)) / 2


def _noise_in_bands(filters: Array, variance: Array | None) -> Array:
    """The variance that each filter passes: ``variance``, averaged under its wavelet's envelope."""
    length = filters.shape[1]
    power = np.square(filters).mean(axis=1, keepdims=True)
    if variance is None:
        return power
    kernels = fft.rfft(np.abs(fft.ifft(filters, 2 * length)) ** 2).real[:, :length]
    averaged = fft.idct(fft.dct(variance) * kernels / kernels[:, :1])
    return power * np.maximum(averaged, variance.min())


def _noise_in_kept_bands(filters: Array, noise: Array, gain: Array) -> Array:
    """The ``noise`` of each band as it reaches the estimate, by (band, sample).

    A coarse wavelet is long, and gathers noise from far away. But a band that is kept together
    with the next finer one forms a single filter, which is as short as the finer one. So it
    inherits that band's local variance, in proportion to that band's ``gain``.
    """
    power = _noise_in_bands(filters, None)
    local = noise / power
    for band in range(1, len(local)):
        local[band] += gain[band - 1] * (local[band - 1] - local[band])
    return power * local


def _posterior_gains(energy: Array, coefficients: Array) -> tuple[Array, Array]:
    """The posterior mean and variance of each coefficient's Wiener gain, by (band, sample).

    ``energy`` is the coefficient's power over that of the noise. Each band's prior is fitted by EM.
    ``coefficients`` is how many independent ones each band holds.
    """
    gains = _PRIOR_VARIANCES / (1 + _PRIOR_VARIANCES)
    likelihood = (1 - gains) * np.exp(-np.outer(np.exp(_LOG_ENERGIES), 1 - gains)) + 1e-300
    logs = np.log(energy + 1e-30)
    edges = np.r_[-np.inf, (_LOG_ENERGIES[1:] + _LOG_ENERGIES[:-1]) / 2, np.inf]
    shares = np.array([np.histogram(band, edges)[0] for band in logs]) / energy.shape[1]

    weights = np.full((len(energy), gains.size), 1 / gains.size)
    for _ in range(_EM_STEPS):
        weights *= shares / (weights @ likelihood.T) @ likelihood
        weights[:, 0] += _PRIOR_COUNT_OF_ZEROS / np.maximum(coefficients, 8)
        weights /= weights.sum(axis=1, keepdims=True)

    def moment(power: int) -> Array:
        tables = (weights * gains**power) @ likelihood.T / (weights @ likelihood.T)
        return np.array([np.interp(x, _LOG_ENERGIES, y) for x, y in zip(logs, tables, strict=True)])

    mean = moment(1)
    return mean, np.maximum(moment(2) - mean**2, 0)
