"""The noise of a signal: a spectrum, and a variance at each sample.

The first trained network gives both (`learned.noise_network`). What was measured comes before it:
a record of the noise or a pause gives the spectrum and the least level, and the errors that a file
states give the shape of the variance, if the scatter follows them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, special

from vpcli.methods.denoising.learned import bands
from vpcli.methods.denoising.learned.noise_network import keeps_level, learned_noise, white_floor
from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.blocks import (
    QUIET_SHARE_OF_BAND,
    Plane,
    at_limits,
    quiet_spectrum,
)
from vpcli.methods.denoising.noise.model import NoiseModel, VarianceCurve
from vpcli.methods.denoising.noise.record import noise_from_record
from vpcli.methods.denoising.noise.shared import adopted
from vpcli.methods.denoising.noise.white_sigma import estimate_white
from vpcli.methods.denoising.shrinkage import median_sigma
from vpcli.methods.parts import typical_part
from vpcli.support.arrays import Array

# A pause sets the spectrum only if it has so many times the power of its white part.
_LEAST_POWER_OF_A_PAUSE = 2
_LEAST_ROUGHNESS_OF_TONES = 2  # the level that differences of samples show, over that of the noise
_FEWEST_SAMPLES_OF_TONES = 512
_MOST_CHANGE_BETWEEN_TONES = 2.5  # as a factor on the network's level
# Stated errors may be less likely than the network's level by this much, and by this for each
# sample, since that level was fitted to the same scatter.
_MARGIN_FOR_STATED_ERRORS = 4, 0.01
_BLOCKS_PER_BAND = 128  # more bands resolve hum, but leave fewer blocks to choose from
_LOG2_BAND_COUNTS = (3, 7)  # the least and the greatest
# A pause must pass these. Looser values take a steady signal for noise.
_MIN_PAUSE_SAMPLES, _MIN_PAUSE_SHARE = 1024, 1 / 25  # the rest between two heartbeats is shorter
_MAX_BACKGROUND_SHARE = 0.15  # of the signal's power
_MAX_PAUSE_OVER_BACKGROUND = 1.3  # in power
_MAX_MEAN_OVER_MEDIAN = 5  # of the squared steps between samples; Gaussian noise has 2.2
_MAX_SHARE_IN_LINES = 0.2  # of a stretch's power; rumble had up to 0.1
_MEDIAN_FILTER_BINS = 65  # of the periodogram; a narrower band of noise passes for a line
_MAX_SEGMENTS = 8  # more would only cost time
_FALSE_POSITIVE_RATE = 1e-4  # that a band of steady noise seems to be quieter in the pause
# Gaussian noise puts 0.3% of its power into bins so many times above their mean.
_LINE_OVER_MEAN = 8


@dataclass(frozen=True)
class _Stretch:
    """The quietest stretch of a signal, with the spectrum of the background noise.

    Quietness is judged without the lowest band, which holds any drift.
    """

    start: int
    stop: int
    spectrum: Array  # of the background, which is steady throughout the signal
    is_pause: bool  # it has the background alone, and the rest of the signal is far louder
    is_tonal: bool  # much of its power is in lines, as that of a note is
    broadband_sigma: float  # its standard deviation without those lines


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
    stretch = _quietest_stretch(plane) if noisy.noise != "white" and plane.is_measurable else None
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
    plane: Plane, stretch: _Stretch, learned: NoiseModel, noise: str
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


def _quietest_stretch(plane: Plane) -> _Stretch:
    """Find the quietest stretch of a signal, and the spectrum of its background.

    Added noise is steady and broadband. So a stretch holds noise alone only if it is as quiet as
    any place in every band, and if its spectrum has no lines.
    """
    x = plane.values
    side = 2 ** int(np.clip(np.log2(x.size / _BLOCKS_PER_BAND), *_LOG2_BAND_COUNTS))
    blocks = plane.blocks(side)
    numbers, spectrum = np.flatnonzero(blocks.usable), quiet_spectrum(blocks)
    energy = blocks.energy[:, numbers]
    length = max(_MIN_PAUSE_SAMPLES // side, int(numbers.size * _MIN_PAUSE_SHARE + 1e-9))
    length = min(length, numbers.size)

    # A note that fills its band everywhere but in the pause has raised the spectrum there.
    start = int(_loudness(energy, spectrum, length).sum(axis=0).argmin())
    measured = energy[:, start : start + length].mean(axis=1) + 1e-12 * spectrum.mean()
    least = special.fdtri(length, max(1, QUIET_SHARE_OF_BAND * numbers.size), _FALSE_POSITIVE_RATE)
    spectrum = np.where(measured < least * spectrum, measured, spectrum)
    spectrum[0] = min(spectrum[:2])

    by_start = _loudness(energy, spectrum, length).max(axis=0)
    start, loudness = int(by_start.argmin()), by_start.min()
    runs, _ = ndimage.label(by_start <= max(_MAX_PAUSE_OVER_BACKGROUND, loudness))
    first, last = np.flatnonzero(runs == runs[start])[[0, -1]]
    inside = numbers[first : last + length]

    is_faint = spectrum[1:].mean() <= _MAX_BACKGROUND_SHARE * energy[1:].mean()
    samples = x[(side * inside[:, None] + np.arange(side)).ravel()]
    tonal_share, broadband_sigma = _lines_and_rest(samples, lowest=1 / side)
    steps = np.square(np.diff(samples))  # a crowd of narrow peaks gives them heavy tails
    is_gaussian = steps.mean() < _MAX_MEAN_OVER_MEDIAN * np.median(steps)
    is_like_noise = is_gaussian and loudness < _MAX_PAUSE_OVER_BACKGROUND
    return _Stretch(
        start=side * int(inside[0]),
        stop=side * int(inside[-1] + 1),
        spectrum=spectrum,
        is_pause=bool(is_faint and is_like_noise and numbers.size >= 4 * length),
        is_tonal=tonal_share > _MAX_SHARE_IN_LINES,
        broadband_sigma=broadband_sigma,
    )


def _loudness(energy: Array, spectrum: Array, length: int) -> Array:
    """The mean of ``energy / spectrum`` in each window of ``length`` blocks, computed two ways.

    The first row weighs all bands alike, and the second is led by the loudest ones.
    """
    by_band = (energy[1:] / spectrum[1:, None]).mean(axis=0)
    by_power = energy[1:].mean(axis=0) / spectrum[1:].mean()
    ratios = np.minimum([by_band, by_power], 1e6)  # a huge term would swamp the running sum
    sums = np.pad(ratios, [(0, 0), (1, 0)]).cumsum(axis=1)
    return (sums[:, length:] - sums[:, :-length]) / length


def _lines_and_rest(x: Array, lowest: float) -> tuple[float, float]:
    """Return the share of the power in spectral lines, and the standard deviation of the rest.

    The periodogram of Gaussian noise scatters exponentially about its spectrum, so a running
    median over ln 2 estimates that spectrum, and passes under any line. The result is the median
    over some segments, since the first and the last may hold the edge of an event.
    """
    length = min(2 * _MIN_PAUSE_SAMPLES, x.size)
    starts = np.linspace(0, x.size - length, min(2 * x.size // length - 1, _MAX_SEGMENTS))
    segments = x[starts.astype(int)[:, None] + np.arange(length)]
    window = np.hanning(length)
    segments = (segments - segments.mean(axis=1, keepdims=True)) * window
    power = np.abs(fft.rfft(segments)) ** 2 / np.sum(window**2)
    smooth = ndimage.median_filter(power, (1, _MEDIAN_FILTER_BINS), mode="mirror") / np.log(2)
    power, smooth = (each[:, int(lowest * each.shape[1]) + 1 :] for each in (power, smooth))
    in_lines = np.sum(power * (power > _LINE_OVER_MEAN * smooth), axis=1)
    shares = in_lines / (power.sum(axis=1) + 1e-300)
    return float(np.median(shares)), float(np.sqrt(np.median(smooth.mean(axis=1))))
