"""The noise of a signal: a spectrum, and a variance at each sample.

1. The spectrum comes from a record of the noise, from a pause, or from an instrument's filter
   (`filters`). Without any of these, it is flat.
2. The variance is fitted by likelihood to the whitened signal (`variance`).
3. Noise that turns out white and steady mostly keeps the level of the quietest packets
   (`white_sigma`), since those also serve where the signal fills most of the plane.
"""

from dataclasses import replace

import numpy as np

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise import narrow_peaks, variance
from vpcli.methods.denoising.noise.cells import at_limits, coarse_rounding_step, exactly_flat
from vpcli.methods.denoising.noise.differences import bound_over_model
from vpcli.methods.denoising.noise.filters import filtered_noise
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.pauses import quietest_stretch
from vpcli.methods.denoising.noise.plane import Plane
from vpcli.methods.denoising.noise.record import noise_from_record
from vpcli.methods.denoising.noise.rough_fields import beneath_rough_field, central_part
from vpcli.methods.denoising.noise.shared import adopted
from vpcli.methods.denoising.noise.white_sigma import estimate_white
from vpcli.methods.excerpt import mosaic, typical_part
from vpcli.support.arrays import Array

# A pause sets the spectrum only if it has so many times the power of its white part.
_LEAST_POWER_OF_A_PAUSE = 2
_MIN_BOUND_OVER_SIGMA = 0.7  # the bound scatters, and falls a little where the noise varies
# In steps. The error is largest where the signal flickers, and there it is half a step.
_ERROR_OF_COARSE_ROUNDING = 0.5


def fit(noisy: Noisy) -> NoiseModel:
    """The model of a signal's noise, from the samples that have any.

    ``noisy.channels`` has the shape (1, n), and the model's sigma is in its units.

    Gaps and constant regions are cut out. That leaves steps, which count as signal.
    """
    (x,), noiseless = noisy.channels, noisy.noiseless
    errors = None if noisy.errors is None else noisy.errors[0]
    if noiseless is None:
        return _fit_measured(x, errors, noisy)
    model = _fit_measured(x[~noiseless], None if errors is None else errors[~noiseless], noisy)
    if not (model.pause or model.depends_on_place):
        return model
    numbers = np.flatnonzero(~noiseless)
    if model.pause:
        start, stop = model.pause
        model = replace(model, pause=(int(numbers[start]), int(numbers[stop - 1]) + 1))
    if model.over_time:
        times = numbers[model.over_time.values.astype(int)] + model.over_time.values % 1
        model = replace(model, over_time=replace(model.over_time, values=times))
    if model.variance_map is not None:
        whole = np.interp(np.arange(x.size), numbers, model.variance_map)
        model = replace(model, variance_map=whole)
    return model


def _fit_measured(x: Array, errors: Array | None, noisy: Noisy) -> NoiseModel:
    (excerpt,) = typical_part(x[None])
    if noisy.record is None and (step := coarse_rounding_step(excerpt)):
        return NoiseModel(_ERROR_OF_COARSE_ROUNDING * step)
    unit = float(excerpt.max()) - float(excerpt.min()) or 1.0  # keeps the squares in range
    scaled = np.divide(excerpt, unit, dtype=float)
    plane = Plane(scaled, brightness=scaled, clipped=at_limits(excerpt))
    if noisy.record is not None:
        (record,) = typical_part(noisy.record) / unit
        steady = noise_from_record(record, plane, white=noisy.noise == "white")
    else:
        steady = _steady_noise(plane, noisy.noise, length=x.size)
    model = steady = steady.scaled(unit)

    if noisy.noise != "white":
        limits = np.unique(excerpt[plane.clipped])
        model = variance.fit(steady, x, limits, errors)
        if model.pause and noisy.noise == "auto":
            # Beside loud bursts of white noise, what fills the pause is a minor part, or signal.
            white = estimate_white(plane.values, plane.clipped).scaled(unit)
            bursts = variance.fit(white, x, limits, errors)
            model = bursts if bursts.over_time and bursts.sigma > 2**0.5 * steady.sigma else model
    if noisy.record is not None:
        return model
    if model.is_plain and plane.is_measurable:
        (middle,) = np.divide(central_part(x[None]), unit, dtype=float)
        model = beneath_rough_field(middle, model.scaled(1 / unit)).scaled(unit)
    if noisy.shared and noisy.noise == "auto" and not model.depends_on_place:
        shared = adopted(noisy.shared[0].scaled(1 / unit), model.scaled(1 / unit), plane)
        model = shared.scaled(unit) if shared else model
    return model


def _steady_noise(plane: Plane, noise: str, length: int) -> NoiseModel:
    """The spectrum and the level of the noise in an excerpt of a signal of this ``length``."""
    white = _white_noise(plane)
    if noise == "white" or not white.sigma:
        return white
    if plane.is_measurable:
        stretch = quietest_stretch(plane)
        background = NoiseModel.of(stretch.spectrum)
        if stretch.is_pause:
            (numbers,) = typical_part(np.arange(length, dtype=np.uint32)[None])
            pause = int(numbers[stretch.start]), int(numbers[stretch.stop - 1]) + 1
            background = replace(background, pause=pause)
        is_loud = background.sigma**2 > _LEAST_POWER_OF_A_PAUSE * white.sigma**2
        if noise == "coloured":
            return (None if stretch.is_pause else filtered_noise(plane)) or background
        if stretch.is_pause and not stretch.is_tonal and is_loud:
            pause_values = plane.values[stretch.start : stretch.stop]
            if not narrow_peaks.are_likelier_than(background, pause_values):
                return background
    filtered = filtered_noise(plane)
    if filtered and not narrow_peaks.are_likelier_than(filtered, plane.values):
        return filtered
    return white


def _white_noise(plane: Plane) -> NoiseModel:
    """White noise as the quietest packets show it, unless the differences show clearly less."""
    white = estimate_white(plane.values, plane.clipped)
    if not white.sigma:
        return white
    x = mosaic(plane.values, piece=2**13, samples=2**16)
    has_noise = ~(mosaic(plane.clipped, piece=2**13, samples=2**16) | exactly_flat(x))
    bound = bound_over_model(x, np.full(x.size, white.sigma**2), has_noise)
    return white.scaled(bound) if bound < _MIN_BOUND_OVER_SIGMA else white
