"""The noise of a signal: a spectrum, and a variance at each sample.

The first trained network gives both (`learned.noise_network`). What was measured comes before it:
a record of the noise or a pause gives the spectrum and the least level, and the errors that a file
states give the shape of the variance, if the scatter follows them.
"""

from dataclasses import replace

import numpy as np

from vpcli.methods.denoising.learned import bands
from vpcli.methods.denoising.learned.noise_network import keeps_level, learned_noise, white_floor
from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.blocks import Plane, at_limits
from vpcli.methods.denoising.noise.model import NoiseModel, VarianceCurve
from vpcli.methods.denoising.noise.pauses import Stretch, quietest_stretch
from vpcli.methods.denoising.noise.record import noise_from_record
from vpcli.methods.denoising.noise.shared import adopted
from vpcli.methods.denoising.noise.white_sigma import estimate_white
from vpcli.methods.denoising.shrinkage import median_sigma
from vpcli.methods.excerpt import typical_part
from vpcli.support.arrays import Array

# A pause sets the spectrum only if it has so many times the power of its white part.
_LEAST_POWER_OF_A_PAUSE = 2
_LEAST_ROUGHNESS_OF_TONES = 2  # the level that differences of samples show, over that of the noise
_FEWEST_SAMPLES_OF_TONES = 512
_MOST_CHANGE_BETWEEN_TONES = 2.5  # as a factor on the network's level
# Stated errors may be less likely than the network's level by this much, and by this for each
# sample, since that level was fitted to the same scatter.
_MARGIN_FOR_STATED_ERRORS = 4, 0.01


def fit(noisy: Noisy) -> NoiseModel:
    """Fit a noise model to a signal, leaving out its gaps and constant regions.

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
    if model.variance_map is not None:
        whole = np.interp(np.arange(x.size), numbers, model.variance_map)
        model = replace(model, variance_map=whole)
    return _renumbered(model, numbers)


def _renumbered(model: NoiseModel, numbers: Array) -> NoiseModel:
    """Map the sample indices in a model of a subset back to the whole signal's ``numbers``."""
    if model.pause:
        start, stop = model.pause
        model = replace(model, pause=(int(numbers[start]), int(numbers[stop - 1]) + 1))
    if curve := model.over_time:
        model = replace(model, over_time=replace(curve, values=numbers[curve.values.astype(int)]))
    return model


def _fit_measured(x: Array, errors: Array | None, noisy: Noisy) -> NoiseModel:
    (excerpt,) = typical_part(x[None])
    unit = float(excerpt.max()) - float(excerpt.min()) or 1.0  # keeps the squares in range
    scaled = np.divide(excerpt, unit, dtype=float)
    plane = Plane(scaled, brightness=scaled, clipped=at_limits(excerpt))
    if noisy.record is not None:
        (record,) = typical_part(noisy.record) / unit
        steady = noise_from_record(record, plane, white=noisy.noise == "white").scaled(unit)
        return steady if noisy.noise == "white" else _with_rises(steady, x)
    model = learned_noise(x)
    if noisy.noise == "white" and not model.is_plain:
        return estimate_white(plane.values, plane.clipped).scaled(unit)
    stretch = quietest_stretch(plane) if noisy.noise != "white" and plane.is_measurable else None
    if stretch and (found := _background(plane, stretch, model.scaled(1 / unit), noisy.noise)):
        steady = _renumbered(found, _excerpt_numbers(x)).scaled(unit)
        model = steady if steady.is_plain else _with_rises(steady, x)
    else:
        model = _refined(model, x, errors, noisy, plane)
    background = unit * stretch.broadband_sigma / model.sigma if stretch and model.sigma else 0.0
    return replace(model, background=background)


def _refined(
    model: NoiseModel, x: Array, errors: Array | None, noisy: Noisy, plane: Plane
) -> NoiseModel:
    """The network's noise model, corrected by raw counts, tones, stated errors or other signals."""
    if model.sigma and model.spectrum is None:
        model = _as_counts(model, x) or _measured_between_tones(model, x, plane.clipped)
    if errors is not None and model.sigma and noisy.noise != "white":
        model = _following_errors(model, x, errors) or model
    curve = model.over_time  # other signals outweigh slight evidence that the level varies
    may_share = model.variance_map is None and (not curve or np.ptp(curve.variances) < 1)
    if noisy.shared and noisy.noise == "auto" and may_share and noisy.shared[0].is_plain:
        return adopted(noisy.shared[0], model, plane) or model
    return model


def _as_counts(model: NoiseModel, x: Array) -> NoiseModel | None:
    """If ``x`` holds raw counts, raise the model's variance to Poisson's under peaks; else None.

    Such counts state their own variance, which cannot be measured beneath a narrow peak.
    """
    may_be_counts = model.follows_level and x.min() >= 0 and float(x.max()) < 2**53
    if not may_be_counts or model.over_time is None or (x % 1).any():
        return None
    variances = model.sigma**2 * model.over_time.variances
    counts = x[model.over_time.values.astype(int)].astype(float)
    is_quiet = variances <= np.median(variances)
    if not 0.5 < counts[is_quiet].mean() / variances[is_quiet].mean() < 2:
        return None
    variances = np.maximum(variances, counts - 4 * np.sqrt(counts))
    return _with_variance(model, 1.0, replace(model.over_time, variances=variances))


def _measured_between_tones(model: NoiseModel, x: Array, clipped: Array) -> NoiseModel:
    """If ``x`` oscillates, rescale the model to the noise in its quietest packet coefficients.

    The network's short spectra cannot see between dense tones as well as long packets can.
    """
    if x.size < _FEWEST_SAMPLES_OF_TONES:
        return model
    numbers = _excerpt_numbers(x)
    z = (x[numbers] - x.mean(dtype=float)) / model.sigma
    curve = model.over_time
    evened = z / np.sqrt(curve.at(numbers)) if curve else z
    if (rough := median_sigma(np.diff(evened, 2)) / 6**0.5) < _LEAST_ROUGHNESS_OF_TONES:
        return model
    # The floor of the spectrum shows whether the level varies at all, and any trend that is left.
    if curve and not keeps_level(white_floor(z[None]))[0]:
        early, late = map(np.median, np.array_split(white_floor(evened[None])[0], 2))
        z = evened / np.exp((late - early) * (2 * numbers / x.size - 1))
        trend = np.exp((late - early) * (2 * curve.values / x.size - 1))
        curve = replace(curve, variances=curve.variances * trend**2)
    else:
        curve = None
    quietest = estimate_white(z, clipped)
    # Packets may refine the network's level. Far from it, steps or quick swells have misled them.
    is_near = 1 / _MOST_CHANGE_BETWEEN_TONES < quietest.sigma < _MOST_CHANGE_BETWEEN_TONES
    if not is_near or rough < _LEAST_ROUGHNESS_OF_TONES * quietest.sigma:
        return model
    measured = replace(model if curve else NoiseModel(0.0), uncertainty=quietest.uncertainty)
    return _with_variance(measured, model.sigma * quietest.sigma, curve)


def _with_variance(model: NoiseModel, unit: float, curve: VarianceCurve | None) -> NoiseModel:
    """The ``model`` with a variance of ``unit**2``, times a ``curve`` along the signal."""
    mean = float(curve.variances.mean()) if curve else 1.0
    over_time = curve and replace(curve, variances=curve.variances / mean)
    return replace(model, sigma=unit * mean**0.5, over_time=over_time)


def _excerpt_numbers(x: Array) -> Array:
    """The indices of the samples of ``x`` that `typical_part` selects."""
    return typical_part(np.arange(x.size, dtype=np.uint32)[None])[0]


def _background(
    plane: Plane, stretch: Stretch, learned: NoiseModel, noise: str
) -> NoiseModel | None:
    """The noise model of the quietest stretch, or None if the network's model explains more.

    Coloured noise needs a pause to show it, unless the user has said that it is coloured.
    """
    background = NoiseModel.of(stretch.spectrum)
    if stretch.is_tonal and learned.is_filtered and noise == "auto":  # spectral lines are signal
        return estimate_white(plane.values, plane.clipped)
    if not stretch.is_pause:
        return background if noise == "coloured" and not learned.is_coloured else None
    background = replace(background, pause=(stretch.start, stretch.stop))
    if noise == "coloured":
        return background
    # Beside loud bursts of noise, what fills the pause is a minor part, or signal.
    if stretch.is_tonal or (learned.over_time and learned.sigma > 2**0.5 * background.sigma):
        return None
    white = estimate_white(plane.values, plane.clipped)
    return background if background.sigma**2 > _LEAST_POWER_OF_A_PAUSE * white.sigma**2 else None


def _with_rises(steady: NoiseModel, x: Array) -> NoiseModel:
    """Add to a ``steady`` noise model any bursts that the noise network finds in ``x``."""
    found = learned_noise(x, whiten=steady.whiten) if steady.sigma else steady
    if found.over_time is None:
        return steady
    whitened = found.sigma**2 * found.over_time.variances
    # Only the rise above its own quiet level counts, since a signal can seem to add to all of it.
    variance = np.maximum(whitened / max(steady.sigma**2, np.quantile(whitened, 0.1)), 1)
    causes = replace(steady, follows_level=found.follows_level, follows_axis=found.follows_axis)
    return _with_variance(causes, steady.sigma, replace(found.over_time, variances=variance))


def _following_errors(learned: NoiseModel, x: Array, errors: Array) -> NoiseModel | None:
    """A model with sigma in proportion to ``errors``, or None if the data do not scatter so.

    The scatter is that of second differences. Their likelihood has heavy tails, for the signal.
    """
    stated, found = np.square(errors / np.median(errors), dtype=float), learned.variance(x)
    energy = np.square(bands.differences(learned.whiten(x / learned.sigma)[None])[0, 1])
    of_stated, of_learned = (
        np.convolve(each, [1 / 6, 4 / 6, 1 / 6], "same")
        for each in (stated, np.ones(x.size) if found is None else found)
    )
    size = np.median(energy / of_stated) / (np.median(energy / of_learned) or np.inf)
    if not size:
        return None

    def misfit(variance: Array) -> float:
        return float(np.sum(np.log(variance) / 2 + 3 * np.log1p(energy / variance / 5)))

    fixed, per_sample = _MARGIN_FOR_STATED_ERRORS
    if misfit(size * of_stated) > misfit(of_learned) + fixed + per_sample * x.size:
        return None
    return NoiseModel(
        learned.sigma * float(size * stated.mean()) ** 0.5,
        learned.spectrum,
        is_filtered=learned.is_filtered,
        uncertainty=x.size**-0.5,
        variance_map=stated / stated.mean(),
    )
