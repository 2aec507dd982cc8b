"""What we believe of measurements: a signal from `signals`, and the noise of an instrument."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, special

from training.chance import Chance, to_unit_range
from training.signals import baseline, draw_curve, peaks, pieces, sound, waves
from vpcli.methods.denoising.learned.gain_network import SPECTRUM_BANDS
from vpcli.support.arrays import Array

_NOTABLE_RATIO = 1.2  # of the greatest sigma to the least; a smaller change is left out
_FREQUENCY = (np.arange(512) + 0.5) / 512  # 1 is the highest


@dataclass(frozen=True)
class Draw:
    """One simulated measurement, and the truth about it."""

    clean: Array
    noisy: Array
    sigma: Array  # the noise's standard deviation at each sample
    spectrum: Array | None = None  # its relative power in equal bands, or None if it is white
    follows_level: bool = False
    follows_axis: bool = False


def draw(chance: Chance, *, share_of_sound: float, is_noise_known: bool = False) -> Draw:
    """A measurement. If its noise is known, from a record or error bars, it may be of any kind."""
    is_sound = chance.happens(share_of_sound)
    clean = chance.scale(3, 1000) * sound(chance) if is_sound else draw_curve(chance)
    if not is_sound and chance.happens(0.14):
        found = _counted(chance, clean)
    elif chance.happens(0.03):
        found = _nearly_noiseless(chance, clean)
    else:
        found = _with_added_noise(chance, clean, is_known=is_noise_known, is_sound=is_sound)
        if chance.happens(0.09):
            found = _rounded(chance, found)
        elif chance.happens(0.05):
            found = _clipped(chance, found)
    step = chance.rng.choice([1, -1])
    return replace(
        found, clean=found.clean[::step], noisy=found.noisy[::step], sigma=found.sigma[::step]
    )


def _with_added_noise(chance: Chance, clean: Array, *, is_known: bool, is_sound: bool) -> Draw:
    by_level, by_axis = chance.one_of({(0, 0): 46, (1, 0): 20, (0, 1): 28, (1, 1): 6})
    steady = np.ones(chance.length)
    factors = [
        _level_factor(chance, clean) if by_level and not is_sound else steady,
        _axis_factor(chance, is_known) if by_axis else steady,
    ]
    is_notable = [bool(each.max() > _NOTABLE_RATIO * each.min()) for each in factors]
    sigma = np.prod([steady, *(f for f, n in zip(factors, is_notable, strict=True) if n)], axis=0)
    sigma /= np.median(sigma)

    rng, longer = chance.rng, 2 * chance.length
    match chance.one_of({"Gaussian": 88, "heavy-tailed": 9, "uniform": 3}):
        case "Gaussian":
            noise = rng.standard_normal(longer)
        case "heavy-tailed":
            freedom = chance.scale(3.5, 10)
            noise = rng.standard_t(freedom, longer) * np.sqrt(1 - 2 / freedom)
        case _:
            noise = rng.uniform(-1, 1, longer) * 3**0.5
    spectrum, middle = None, slice(chance.length // 2, chance.length // 2 + chance.length)
    if chance.happens(0.32):
        is_background = is_known and chance.happens(0.5)
        power = _background(chance) if is_background else _instrument_filter(chance)
        gain = np.sqrt(np.interp(np.arange(longer) / longer, _FREQUENCY, power))
        noise = fft.idct(fft.dct(noise) * gain / np.sqrt(np.mean(gain**2)))
        spectrum = power.reshape(SPECTRUM_BANDS, -1).mean(axis=1) / power.mean()
        if not is_background and chance.happens(0.6):  # the instrument filters the signal too
            padded = np.pad(clean, (middle.start, longer - middle.stop), "edge")
            clean = fft.idct(fft.dct(padded) * gain / gain[0])[middle]
    return Draw(clean, clean + sigma * noise[middle], sigma, spectrum, *is_notable)


def _level_factor(chance: Chance, clean: Array) -> Array:
    """Noise that grows with a power of the signal, or of its distance from the top."""
    if chance.happens(0.2):  # the baseline has been subtracted, but its noise is still there
        clean = clean + chance.scale(0.03, 1) * np.ptp(clean) * baseline(chance)
    level = to_unit_range(clean if chance.happens(0.85) else -clean)
    if chance.happens(0.1):  # the logarithm of counts, such as an absorbance
        return chance.scale(1.5, 30) ** level
    power = chance.one_of({0.5: 6, 1.0: 2, chance.rng.uniform(0.3, 1.3): 2})
    return (level + chance.scale(0.03 ** (1 / power) / 3, 1)) ** power


def _axis_factor(chance: Chance, is_known: bool) -> Array:
    """Noise that drifts, swells, jumps or comes in bursts."""
    rng, n = chance.rng, chance.length
    kinds = {"trend": 32, "swell": 12, "burst": 16, "steps": 10, "humps": 22, "waves": 7}
    match chance.one_of(kinds | {"ragged": 25 * is_known}):
        case "trend":
            shape = baseline(chance)
        case "swell":
            shape = chance.field(chance.scale(15, 600))
        case "burst":
            shape = 1.0 * (np.abs(chance.time - rng.uniform(0, n)) < chance.scale(0.02, 0.4) * n)
        case "steps":
            shape = pieces(chance)
        case "humps":
            shape = ndimage.gaussian_filter1d(peaks(chance), chance.scale(0.7, 6))
        case "waves":
            shape = ndimage.gaussian_filter1d(waves(chance), 3)
        case _:  # error bars that differ from sample to sample
            outliers = chance.scale(1, 30, n) ** (rng.random(n) < chance.scale(0.002, 0.1))
            return rng.lognormal(0, chance.scale(0.03, 0.7), n) * outliers
    if chance.happens(0.55):
        return chance.scale(1.4, 50) ** to_unit_range(shape)
    return np.sqrt(to_unit_range(shape) + chance.scale(1e-4, 0.5))


def _instrument_filter(chance: Chance) -> Array:
    """The power response of a low-pass filter, over the faint white noise of what follows it."""
    rng, f = chance.rng, _FREQUENCY
    kinds = {"time constant": 26, "Butterworth": 17, "Gaussian": 20, "neighbours": 12}
    match chance.one_of(kinds | {"polynomial": 10, "zero filling": 15}):
        case "time constant":
            pole = rng.uniform(0.25, 0.82)
            power = (1 + pole**2 - 2 * pole * np.cos(np.pi * f)) ** -chance.one_of({1: 5, 2: 1})
        case "Butterworth":
            warped = np.tan(np.pi * f / 2) / np.tan(np.pi * chance.scale(0.15, 0.85) / 2)
            power = 1 / (1 + warped ** (2 * rng.integers(1, 7)))
        case "Gaussian":
            power = np.exp(-((np.pi * f * chance.scale(0.4, 2.3)) ** 2))
        case "neighbours":
            power = (1 + rng.uniform(0.35, 1) * np.cos(np.pi * f)) ** rng.integers(1, 3)
        case "polynomial":  # a moving average, or a Savitzky-Golay filter
            degree = rng.choice([0, 2])
            offsets = np.arange(rng.integers(2, 7) if degree == 0 else rng.integers(5, 14))
            offsets = offsets - offsets.mean()
            weights = np.linalg.pinv(np.vander(offsets, degree + 1))[-1]
            power = (np.cos(np.pi * np.outer(f, offsets)) @ weights) ** 2
        case _:
            cut = chance.one_of({0.5: 3, 0.25: 1, rng.uniform(0.2, 0.9): 4})
            power = (f < cut) * np.cos(f / cut * max(0, rng.uniform(-1, 1.55))) ** 2
    return power / power.max() + (chance.scale(1e-7, 2e-4) if chance.happens(0.3) else 1e-12)


def _background(chance: Chance) -> Array:
    """The spectrum of rumble, flicker or a resonance, which only a record can tell from signal."""
    f = _FREQUENCY
    centre = chance.scale(0.02, 0.8) if chance.happens(0.35) else 0
    power = (1 + ((f - centre) / chance.scale(0.015, 0.2)) ** 2) ** -chance.rng.uniform(0.4, 1.5)
    return power + chance.scale(1e-5, 0.1)


def _counted(chance: Chance, clean: Array) -> Draw:
    """Poisson counts, from a few in a hundred samples to millions, with or without read noise."""
    dark = chance.scale(0.02, 5) if chance.happens(0.3) else chance.scale(3, 10_000)
    rate = dark + (clean - clean.min()) * max(dark, 0.3) ** 0.5 * chance.scale(0.7, 4)
    read_noise = chance.scale(0.2, 5) if chance.happens(0.25) else 0
    counts = chance.rng.poisson(rate) + read_noise * chance.rng.standard_normal(rate.size)
    sigma = np.sqrt(rate + read_noise**2)
    taken = np.ptp(rate) * chance.scale(0.01, 1) * baseline(chance) if chance.happens(0.1) else 0
    follows = bool(sigma.max() > _NOTABLE_RATIO * sigma.min())
    return Draw(rate - taken, counts - taken, sigma, follows_level=follows)


def _nearly_noiseless(chance: Chance, clean: Array) -> Draw:
    """A computed curve, or exact amounts on some days and none on the others."""
    if chance.happens(0.3):
        rng = chance.rng
        is_on = chance.field(chance.scale(0.1, 3), 1) > rng.uniform(-0.3, 1.8)
        amounts = chance.scale(20, 1000) * rng.gamma(chance.scale(0.4, 2), 1, clean.size)
        clean = is_on * np.ceil(amounts)
        return Draw(clean, clean, np.full(clean.size, 0.3))  # all its noise is that of rounding
    sigma = np.full(clean.size, 1e-5 * np.ptp(clean) + 1e-9)
    return Draw(clean, chance.rng.normal(clean, sigma / 30 * chance.happens(0.2)), sigma)


def _rounded(chance: Chance, found: Draw) -> Draw:
    """The measurement on a grid, which may be far coarser than its noise."""
    step, offset = chance.scale(0.3, 9) * np.quantile(found.sigma, 0.1), chance.rng.random()
    noisy = step * (np.rint(found.noisy / step + offset) - offset)
    spectrum = found.spectrum
    if spectrum is not None:
        share = step**2 / (step**2 + 12 * np.median(found.sigma) ** 2)
        spectrum = (1 - share) * spectrum + share
    sigma = np.hypot(found.sigma, step / 12**0.5)
    return replace(found, noisy=noisy, sigma=sigma, spectrum=spectrum)


def _clipped(chance: Chance, found: Draw) -> Draw:
    """The measurement cut off at a floor or a ceiling. The truth is the mean of what is left."""
    sign = chance.rng.choice([1, -1])
    clean, noisy = sign * found.clean, sign * found.noisy
    floor = np.quantile(noisy, chance.scale(0.01, 0.4))
    # The mean and the variance of a Gaussian that is rectified ``a`` sigmas beneath its middle.
    a = np.clip((clean - floor) / found.sigma, -8, 8)
    above, density = special.ndtr(a), np.exp(-(a**2) / 2) / np.sqrt(2 * np.pi)
    mean = a * above + density
    variance = (a**2 + 1) * above + a * density - mean**2
    clean = np.where(a < 8, floor + found.sigma * mean, clean)
    sigma = found.sigma * np.sqrt(np.maximum(variance, 0.1))
    return replace(found, clean=sign * clean, noisy=sign * np.maximum(noisy, floor), sigma=sigma)


def with_gaps(chance: Chance, found: Draw) -> tuple[Array, Array]:
    """The noisy signal with a rough guess in some gaps, and a mask of those gaps."""
    rng, n = chance.rng, chance.length
    starts = rng.random(n) < chance.scale(0.002, 0.4) / (size := chance.scale(1, 1 + n / 8))
    is_gap = ndimage.maximum_filter1d(starts, int(size))
    if np.count_nonzero(~is_gap) < 4:
        return found.noisy, np.zeros(n, bool)
    known = np.flatnonzero(~is_gap)
    # A guess may bridge the noisy samples, or a smoothed version, or have found the signal.
    smoothed = found.clean + ndimage.gaussian_filter1d(found.noisy - found.clean, 2)
    ends = found.noisy if chance.happens(0.4) else smoothed
    guess = np.interp(chance.time, known, ends[known]) if chance.happens(0.7) else smoothed
    return np.where(is_gap, guess, found.noisy), is_gap
