"""A signal's quietest stretch, and whether what fills it looks like noise.

Added noise is steady and broadband. So a stretch holds noise alone only if it is as quiet as any
place in every band, and if its spectrum has no lines.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from vpcli.methods.denoising.noise.blocks import QUIET_SHARE_OF_BAND, Plane, quiet_spectrum
from vpcli.support.arrays import Array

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
class Stretch:
    """The quietest stretch of a signal, with the spectrum of the background noise.

    Quietness is judged without the lowest band, which holds any drift.
    """

    start: int
    stop: int
    spectrum: Array  # of the background, which is steady throughout the signal
    is_pause: bool  # it has the background alone, and the rest of the signal is far louder
    is_tonal: bool  # much of its power is in lines, as that of a note is
    broadband_sigma: float  # its standard deviation without those lines


def quietest_stretch(plane: Plane) -> Stretch:
    """The quietest stretch of a signal, and the spectrum of its background."""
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
    return Stretch(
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
