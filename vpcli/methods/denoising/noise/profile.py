"""Compare the assumed noise with what was removed, as numbers and as curves to plot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vpcli.core.orthonormal import dct
from vpcli.methods.denoising.noise.model import NoiseModel, resample
from vpcli.methods.denoising.result import NOTABLE_SIGMA_RATIO, Noise
from vpcli.methods.layout import to_planes
from vpcli.methods.metrics import root_mean_square
from vpcli.methods.parts import as_one_image, typical_part
from vpcli.support.arrays import Array


def brightness_of(channels: Array) -> Array:
    """A representative excerpt of a signal, or of an image's brightness."""
    return to_planes(typical_part(as_one_image(channels)))[0]


def describe_noise(result: Array, planes: Sequence[NoiseModel], source: str) -> Noise:
    """Summarise the noise models of one denoised signal, page or volume as a public `Noise`."""
    follows_brightness = any(model.over_brightness for model in planes)
    brightness = brightness_of(result) if follows_brightness else result
    ranges = np.transpose([model.sigma_range(brightness) for model in planes])
    # As with sigma, each channel of an image holds a mix of the planes' noises.
    low, high = map(root_mean_square, ranges)
    first, varies = planes[0], high > NOTABLE_SIGMA_RATIO * low
    return Noise(
        source=source,
        coloured=any(model.is_coloured for model in planes),
        signal_dependent=varies and (follows_brightness or first.follows_level),
        time_dependent=varies and (first.follows_axis or first.variance_map is not None),
        sigma_min=low,
        sigma_max=high,
        removed=0.0,  # it is only known for all of them together
        pause=first.pause,
        follows_errors=first.variance_map is not None,
        scatter_over_errors=first.scatter_over_errors,
    )


def local_sigma(result: Array, planes: Sequence[NoiseModel]) -> Array:
    """The noise's standard deviation at each sample, averaged in power over the colour planes."""
    brightness = result.sum(axis=0, dtype=np.float64) / np.sqrt(len(result))
    unit = max(model.sigma for model in planes) or 1.0  # keeps the squares in range
    variance = np.zeros(brightness.shape, np.float32)
    for model in planes:
        factor = model.variance(brightness)
        variance += (model.sigma / unit) ** 2 * (1 if factor is None else factor)
    return np.sqrt(variance / len(planes)) * np.float64(unit)


@dataclass(frozen=True)
class NoiseProfile:
    """Curves for a plot: the noise's standard deviation by frequency, and by value or time."""

    frequencies: Array  # in cycles a sample
    spectra: dict[str, Array]
    values: Array
    strengths: dict[str, Array]
    is_over_time: bool = False  # the values are sample numbers


def noise_profile(channels: Array, estimate: Array, model: NoiseModel) -> NoiseProfile:
    """The curves that compare the noise ``model`` with what was removed from one signal or page.

    That of a volume is the profile of its pages, since its noise is white from page to page.
    """
    if channels.ndim == 4:
        channels, estimate = as_one_image(channels), as_one_image(estimate)
        if model.spectrum is not None:
            model = replace(model, spectrum=model.spectrum.squeeze())
    noisy, result = (brightness_of(each).astype(float) for each in (channels, estimate))
    removed, axes = noisy - result, tuple(range(noisy.ndim))

    cycles = np.meshgrid(*(np.arange(n) / (2 * n) for n in noisy.shape), indexing="ij")
    radius = np.linalg.norm(cycles, axis=0)
    rings = np.clip(min(noisy.shape) // 8, 2, 256 if noisy.ndim == 1 else 48)
    ring = np.minimum(radius * 2 * rings, rings).astype(int)  # the last has the corners
    assumed = np.full(noisy.shape, model.sigma**2)
    if model.spectrum is not None:
        assumed *= resample(np.maximum(model.spectrum, 1e-12), noisy.shape)
    powers = {
        "input": dct(noisy - noisy.mean(), axes) ** 2,
        "removed": dct(removed, axes) ** 2,
        "noise model": assumed,
    }
    spectra = {label: np.sqrt(_means(power, ring)[:rings]) for label, power in powers.items()}

    frequencies = (np.arange(rings) + 0.5) / (2 * rings)
    if noisy.ndim == 1 and (model.follows_axis or model.variance_map is not None):
        times, strengths = _over_time(channels[0], estimate[0], model)
        return NoiseProfile(frequencies, spectra, times, strengths, is_over_time=True)

    lowest, highest = np.quantile(result, [0.002, 0.998])
    edges = np.linspace(lowest, highest, 17)[1:-1]
    step = np.digitize(result, edges)
    values = _means(result, step)
    if model.over_time:  # the levels that belong to the excerpt
        variance = _means(typical_part(np.asarray(model.variance(estimate[0]))[None]), step)
    else:
        variance = model.over_brightness.at(values) if model.over_brightness else 1 + 0 * values
    strengths = {"removed": np.sqrt(_means(removed**2, step))}
    if model.variance_map is None:  # which is no function of the value, so no curve shows it
        strengths["noise model"] = model.sigma * np.sqrt(variance)
    # The brightness plane is the mean of the channels, times the square root of their number.
    gain = np.sqrt(len(channels))
    return NoiseProfile(frequencies, spectra, values / gain, strengths)


def _over_time(noisy: Array, result: Array, model: NoiseModel) -> tuple[Array, dict[str, Array]]:
    samples = np.arange(noisy.size)
    stretch = samples * np.clip(noisy.size // 32, 2, 400) // noisy.size
    powers = {
        "removed": np.square(noisy - result, dtype=float),
        "noise model": model.sigma**2 * np.asarray(model.variance(result)),
    }
    deviations = {label: np.sqrt(_means(power, stretch)) for label, power in powers.items()}
    return _means(samples, stretch), deviations


def _means(values: Array, groups: Array) -> Array:
    """The mean in each group, or NaN in one that is empty."""
    counts = np.bincount(groups.ravel()).astype(float)
    counts[counts == 0] = np.nan
    return np.bincount(groups.ravel(), values.ravel()) / counts
