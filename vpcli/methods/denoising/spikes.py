"""Spikes and hot pixels: short, sharp runs of samples that stand far out from those around them.

A narrow peak of the signal is much the same. But it rises over several samples, and where there
are several spectra or pages, it is in the neighbouring ones too.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.gaps import Unit, excerpt_of
from vpcli.methods.missing import bridged
from vpcli.methods.parts import Window
from vpcli.support.arrays import Array

# Looser values find more spikes, and take more narrow peaks. A dict goes by the dimensions.
_MIN_HEIGHT_IN_SIGMAS, _FOOT_IN_SIGMAS = 6, 2.5  # a spike extends as far as its foot
_MAX_SPIKE_SAMPLES = {1: 9, 2: 12}
_MIN_STEP_OVER_HEIGHT = {1: 0.6, 2: 0.8}  # of a spike's steepest step
_MIN_STEP_AMONG_ALIKE, _ALIKE_CORRELATION = 0.4, 0.8  # the same, where neighbours correlate so well
_MAX_SHARE_IN_NEIGHBOURS = 0.25  # of the height; a peak of which they have more is signal
_CLEAR_HEIGHT_IN_SIGMAS, _CLEAR_FLANK_OVER_HEIGHT = 20, 0.12  # such a spike draws a warning
_BASELINE_WIDTH, _SIGMA_BLOCK = {1: 15, 2: 5}, 32  # samples in a median of values, and of steps
_MEDIAN_STEP = 0.954  # the median size of a step between two samples of unit white noise
_SIGMAS_AT_85_PERCENT = 1.44  # 85% of Gaussian noise lies within so many sigmas
# Of its height, at one to three samples from the top. A Lorentzian that is 2.5 samples wide has
# more, wherever its centre falls. Most cosmic rays rise within one sample on some side.
_MIN_PEAK_FLANKS = (0.25, 0.05, 0.03)
_FLANK_BASELINE_RADIUS = 16  # samples on either side of a top, whose median is its baseline
_NEIGHBOURS_PER_SIDE = 2  # units on either side that count as neighbours
_SAMPLES_TO_COMPARE, _EXCERPT_SAMPLES = 2**14, 2**18
_EXCERPT_PIECE = {1: 2**14, 2: 256, 3: 64}  # samples a side


@dataclass(frozen=True)
class Spike:
    channel: int
    window: Window
    mask: Array  # of its samples in the window
    is_clear: bool  # it is a single sample, as hardly any peak is
    doubtful_top: int | None = None  # its highest sample, if it may be a narrow peak of a signal


def spikes_in(units: Sequence[Unit], index: int) -> Iterator[Spike]:
    """Yield the spikes in signal or page ``index``. A peak that its neighbours share is none."""
    channels, gaps = units[index]
    count = 2 * _NEIGHBOURS_PER_SIDE + 1
    first = max(0, min(index - _NEIGHBOURS_PER_SIDE, len(units) - count))
    around = range(len(units))[first : first + count]
    near = [k for k in around if k != index and units[k][0].shape == channels.shape]
    for channel in range(len(channels)):
        if gaps is not None and gaps[channel].all():
            continue
        x = _plane(units[index], channel)
        others = [_plane(units[k], channel) for k in near]
        yield from _spikes(x, np.median(others, axis=0) if others else None, channel)


def count_clear(unit_at: Callable[[int], Unit], total: int) -> int:
    """Count the tall single-sample spikes in an excerpt of the middle signals or pages."""
    count = max(2 * _NEIGHBOURS_PER_SIDE + 1, _EXCERPT_SAMPLES // unit_at(0)[0].size)
    middle = map(unit_at, range(total)[max(0, (total - count) // 2) :][:count])
    parts = [excerpt_of(x, _EXCERPT_PIECE[x[0].ndim - 1], _EXCERPT_SAMPLES) for x in middle]
    return sum(spike.is_clear for index in range(len(parts)) for spike in spikes_in(parts, index))


def _plane(unit: Unit, channel: int) -> Array:
    channels, gaps = unit
    x = channels[channel].astype(float)
    if gaps is None:
        return x
    x[gaps[channel]] = 0
    return x if gaps[channel].all() else bridged(x, gaps[channel])


def _spikes(x: Array, usual: Array | None, channel: int) -> Iterator[Spike]:
    """Yield the spikes in ``x``. ``usual`` is the median of the neighbouring signals or pages."""
    ndim, excess, sigma = min(x.ndim, 2), _above_baseline(x), _local_sigma(x)
    if not (np.abs(excess) > _MIN_HEIGHT_IN_SIGMAS * sigma).any():
        return
    usual_excess = np.zeros_like(x) if usual is None else _above_baseline(usual)
    is_vouched = usual is not None and _resembles(x - excess, usual)
    least_step = _MIN_STEP_AMONG_ALIKE if is_vouched else _MIN_STEP_OVER_HEIGHT[ndim]
    for sign in (1, -1):
        runs, _ = ndimage.label(sign * excess > _FOOT_IN_SIGMAS * sigma)
        boxes = ndimage.find_objects(runs)
        for label in np.unique(runs[sign * excess > _MIN_HEIGHT_IN_SIGMAS * sigma]):
            window = tuple(slice(max(0, s.start - 1), s.stop + 1) for s in boxes[label - 1])
            mask, around = runs[window] == label, sign * excess[window]
            top = np.unravel_index(np.where(mask, around, 0).argmax(), mask.shape)
            height = around[top]
            step = max(np.abs(np.diff(around, axis=a)).max(initial=0) for a in range(x.ndim))
            if x.ndim > 1:  # a corner or the end of a line stands out from one side only
                values = sign * x[window]
                step = min(step, values[top] - values.max(where=~mask, initial=-np.inf))
            is_shared = sign * usual_excess[window][top] > _MAX_SHARE_IN_NEIGHBOURS * height
            if is_shared or mask.sum() > _MAX_SPIKE_SAMPLES[ndim] or step < least_step * height:
                continue
            if height < _MIN_HEIGHT_IN_SIGMAS * _roughness(excess, runs, label, window):
                continue
            doubtful_top = None
            if x.ndim == 1:
                place = window[0].start + int(top[0])
                # The usual baseline is so short that it rises under a peak's flanks.
                start = max(0, place - _FLANK_BASELINE_RADIUS)
                baseline = np.median(x[start : place + _FLANK_BASELINE_RADIUS + 1])
                flanks = _flanks(sign * (x - baseline), place, sigma[place])
                if flanks >= 2 + is_vouched:  # what like signals lack needs more proof
                    continue
                doubtful_top = place if flanks else None
            is_alone = np.count_nonzero(np.abs(around) > _CLEAR_FLANK_OVER_HEIGHT * height) == 1
            is_high = height > _CLEAR_HEIGHT_IN_SIGMAS * sigma[window][top]
            is_clear = bool(is_alone and is_high and min(mask.shape) >= 3)  # and not at the border
            # A spike in a spectrum has faint flanks, which are lost in the noise.
            widened = np.ones_like(mask) if x.ndim == 1 else mask
            yield Spike(channel, window, widened, is_clear, doubtful_top)


def _flanks(excess: Array, top: int, sigma: float) -> int:
    """The width, up to three samples, of the flanks on both sides of a maximum. A spike has 0."""
    for distance, share in enumerate(_MIN_PEAK_FLANKS, 1):
        is_inside = distance <= top < excess.size - distance
        least = max(share * excess[top], sigma)
        if not is_inside or excess[[top - distance, top + distance]].min() < least:
            return distance - 1
    return len(_MIN_PEAK_FLANKS)


def _roughness(excess: Array, runs: Array, label: int, window: Window) -> float:
    """A robust standard deviation of the samples around a candidate spike. An edge raises it."""
    reach = _BASELINE_WIDTH[min(excess.ndim, 2)] // 2
    wider = tuple(slice(max(0, part.start - reach), part.stop + reach) for part in window)
    others = excess[wider][runs[wider] != label]
    return float(np.quantile(np.abs(others), 0.85)) / _SIGMAS_AT_85_PERCENT


def _above_baseline(x: Array) -> Array:
    baseline = x
    for axis in range(x.ndim):
        side = _BASELINE_WIDTH[min(x.ndim, 2)]
        baseline = ndimage.median_filter(baseline, side, mode="mirror", axes=(axis,))
    return x - baseline


def _local_sigma(x: Array) -> Array:
    """The noise level at each sample, from the median step in blocks along the last axis."""
    steps = np.abs(np.diff(x))
    side = min(_SIGMA_BLOCK, steps.shape[-1])
    widths = [(0, 0)] * (x.ndim - 1) + [(0, -x.shape[-1] % side + 1)]
    blocks = np.pad(steps, widths, "symmetric").reshape(*x.shape[:-1], -1, side)
    sigmas = ndimage.uniform_filter(np.median(blocks, axis=-1), 3) / _MEDIAN_STEP
    least = np.min(steps, where=steps > 0, initial=np.inf)
    return np.repeat(np.maximum(sigmas, least), side, axis=-1)[..., : x.shape[-1]]


def _resembles(x: Array, other: Array) -> bool:
    step = x.size // _SAMPLES_TO_COMPARE + 1
    a, b = (each.flat[::step] / (np.abs(each).max() or 1) for each in (x, other))
    return bool(a.std() and b.std() and np.corrcoef(a, b)[0, 1] > _ALIKE_CORRELATION)
