"""A signal's quietest stretch, and whether what fills it looks like noise.

Added noise is steady and broadband. So a stretch holds noise alone only if it is as quiet as any
place in every band, and if its spectrum has no lines.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from vpcli.methods.denoising.noise import constants as tuned
from vpcli.methods.denoising.noise.plane import Plane
from vpcli.methods.denoising.noise.spectrum import quiet_spectrum
from vpcli.support.arrays import Array

_MOST_SEGMENTS = 8  # more would only cost time
_CHANCE = 1e-4  # that a band of steady noise seems to be quieter in the pause
_LINE = 8  # Gaussian noise puts 0.3% of its power into bins so many times above their mean


@dataclass(frozen=True)
class Stretch:
    """The quietest stretch of a signal. The lowest band, which holds the drift, is left out."""

    start: int
    stop: int
    spectrum: Array  # of the background, which is steady throughout the signal
    is_pause: bool  # it has the background alone, and the rest of the signal is far louder
    is_tonal: bool  # much of its power is in lines, as that of a note is
    broadband_sigma: float  # its standard deviation without those lines


def quietest_stretch(plane: Plane) -> Stretch:
    """The quietest stretch of a signal, and the spectrum of its background."""
    x = plane.values
    side = 2 ** int(np.clip(np.log2(x.size / tuned.CELLS_A_BAND), *tuned.BAND_POWERS))
    cells = plane.cells(side)
    numbers, spectrum = np.flatnonzero(cells.usable), quiet_spectrum(cells)
    energy = cells.energy[:, numbers]
    length = max(tuned.SHORTEST_PAUSE // side, int(numbers.size * tuned.PAUSE_SHARE + 1e-9))
    length = min(length, numbers.size)

    # A note that fills its band everywhere but in the pause has raised the spectrum there.
    start = int(_loudness(energy, spectrum, length).sum(axis=0).argmin())
    measured = energy[:, start : start + length].mean(axis=1) + 1e-12 * spectrum.mean()
    least = special.fdtri(length, max(1, tuned.QUIET_SHARE_OF_BAND * numbers.size), _CHANCE)
    spectrum = np.where(measured < least * spectrum, measured, spectrum)
    spectrum[0] = min(spectrum[:2])

    by_start = _loudness(energy, spectrum, length).max(axis=0)
    start, loudness = int(by_start.argmin()), by_start.min()
    runs, _ = ndimage.label(by_start <= max(tuned.LOUDEST_PAUSE, loudness))
    first, last = np.flatnonzero(runs == runs[start])[[0, -1]]
    inside = numbers[first : last + length]

    is_faint = spectrum[1:].mean() <= tuned.LOUDEST_BACKGROUND * energy[1:].mean()
    samples = x[(side * inside[:, None] + np.arange(side)).ravel()]
    tonal_share, broadband_sigma = _lines_and_rest(samples, lowest=1 / side)
    return Stretch(
        start=side * int(inside[0]),
        stop=side * int(inside[-1] + 1),
        spectrum=spectrum,
        is_pause=bool(is_faint and numbers.size >= 4 * length and loudness < tuned.LOUDEST_PAUSE),
        is_tonal=tonal_share > tuned.TONAL_SHARE,
        broadband_sigma=broadband_sigma,
    )


def _loudness(energy: Array, spectrum: Array, length: int) -> Array:
    """The energy of each run of ``length`` cells over that of the ``spectrum``, in two rows.

    The first row weighs all bands alike, and the second is led by the loudest ones.
    """
    by_band = (energy[1:] / spectrum[1:, None]).mean(axis=0)
    by_power = energy[1:].mean(axis=0) / spectrum[1:].mean()
    ratios = np.minimum([by_band, by_power], 1e6)  # a huge term would swamp the running sum
    sums = np.pad(ratios, [(0, 0), (1, 0)]).cumsum(axis=1)
    return (sums[:, length:] - sums[:, :-length]) / length


def _lines_and_rest(x: Array, lowest: float) -> tuple[float, float]:
    """The share of the power that is in spectral lines, and the standard deviation of the rest.

    The periodogram of Gaussian noise scatters exponentially about its spectrum, so a running
    median over ln 2 estimates that spectrum, and passes under any line. The result is the median
    over some segments, since the first and the last may hold the edge of an event.
    """
    length = min(2 * tuned.SHORTEST_PAUSE, x.size)
    starts = np.linspace(0, x.size - length, min(2 * x.size // length - 1, _MOST_SEGMENTS))
    segments = x[starts.astype(int)[:, None] + np.arange(length)]
    window = np.hanning(length)
    segments = (segments - segments.mean(axis=1, keepdims=True)) * window
    power = np.abs(fft.rfft(segments)) ** 2 / np.sum(window**2)
    smooth = ndimage.median_filter(power, (1, tuned.BINS_OF_A_MEDIAN), mode="mirror") / np.log(2)
    power, smooth = (each[:, int(lowest * each.shape[1]) + 1 :] for each in (power, smooth))
    shares = np.sum(power * (power > _LINE * smooth), axis=1) / (power.sum(axis=1) + 1e-300)
    return float(np.median(shares)), float(np.sqrt(np.median(smooth.mean(axis=1))))
