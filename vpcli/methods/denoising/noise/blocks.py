"""The energy of small blocks of a signal or image, in each band of a wavelet packet basis.

Noise is independent from one coefficient of an orthonormal basis to the next. So if blocks are
ranked by some coefficients and measured in others, picking the quiet ones avoids the signal
without biasing the noise. Every estimate of the noise rests on that.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from vpcli.core.orthonormal import dct
from vpcli.core.packets import to_packets
from vpcli.methods.denoising.noise.model import VarianceCurve
from vpcli.support.arrays import Array, along

BLOCK_SIDE = 8  # samples; small blocks fit between edges, and large ones resolve the spectrum
MIN_USABLE_SHARE = 1 / 4  # with fewer blocks unclipped, passing over the rest would bias more
QUIET_SHARE_OF_BAND = 0.15  # of the blocks, in which a band's noise is measured
# Frequencies run from 0 to 1. Higher bands hold less signal, but a camera leaves less noise there.
UPPER_BANDS_FROM = 0.53  # where white noise is measured
MIDDLE_BANDS = (0.18, 0.38)  # their power over that of the highest bands is the noise's colour
# These two go by the number of dimensions.
FLAT_RUN_LENGTH = {1: 16, 2: 4}  # equal samples in a row that are padding, and not rounded noise
_NEIGHBOUR_RADIUS = {1: 2, 2: 1}  # further neighbours rank more surely, but blur short events
# How a packet's energy is shared between its own block and the two beside it.
_PACKET_ENERGY_SPREAD = (0.12, 0.76, 0.12)
_MIN_BLOCKS = 32  # with fewer, only one sigma is estimated
_EDGE_BANDS_UP_TO, _EDGE_WEIGHT = 0.3, 2  # an edge fills these at once; more weight shuns it more


@dataclass(frozen=True)
class Blocks:
    energy: Array  # with the shape (band..., block...)
    brightness: Array  # the signal's mean in each block
    usable: Array  # whether a block still has its noise

    @classmethod
    def of(cls, x: Array, brightness: Array, suspect: Array, side: int) -> "Blocks":
        """The packet energies of ``x``, in blocks of ``side`` samples along each axis.

        A block with a ``suspect`` sample, which is clipped or flat, is marked as not usable.
        """
        crop = tuple(slice(quick_length(length, side)) for length in x.shape)
        spectrum = dct(x[crop] - x.mean(), tuple(range(x.ndim)))
        means = by_block(brightness[crop], side).mean(axis=inside_blocks(x.ndim))
        for axis in range(x.ndim):
            means = ndimage.correlate1d(means, _PACKET_ENERGY_SPREAD, axis)
        usable = ~any_in_block(suspect[crop], side)
        if usable.mean() < MIN_USABLE_SHARE:  # then no place is better than another
            usable[...] = True
        return cls(np.square(to_packets(spectrum, side)), means, usable)

    @property
    def ndim(self) -> int:
        return self.brightness.ndim

    @cached_property
    def frequency(self) -> Array:
        """Each band's middle, from 0 to 1 for the highest frequency, as a mean over the axes."""
        bands = self.energy.shape[: self.ndim]
        return (np.indices(bands).mean(axis=0) + 0.5) / bands[0]

    def between(self, low: float, high: float) -> Array:
        """A mask of the bands whose centre frequency lies between ``low`` and ``high``."""
        return (self.frequency > low) & (self.frequency < high)

    def in_every_block(self, spectrum: Array) -> Array:
        """Give ``spectrum`` trailing axes of length 1, so that it broadcasts with ``energy``."""
        return spectrum.reshape(spectrum.shape + (1,) * self.ndim)

    def halves(self, energy: Array, bands: Array) -> tuple[Array, Array]:
        """Each block's mean ``energy`` in two halves of the ``bands``, split as on a chessboard."""
        black = np.indices(bands.shape).sum(axis=0) % 2 == 0
        return energy[bands & black].mean(axis=0), energy[bands & ~black].mean(axis=0)


def quick_length(length: int, step: int) -> int:
    """The largest multiple of ``step`` up to ``length`` that is fast for the FFT."""
    return step * fft.prev_fast_len(length // step, real=True)


def by_block(x: Array, side: int) -> Array:
    """A view of ``x`` as square blocks: each axis becomes (block, position inside the block)."""
    return x.reshape([size for length in x.shape for size in (length // side, side)])


def inside_blocks(ndim: int) -> tuple[int, ...]:
    """The axes of a `by_block` view that index the samples within a block."""
    return tuple(range(1, 2 * ndim, 2))


def any_in_block(mask: Array, side: int) -> Array:
    return np.asarray(by_block(mask, side).any(axis=inside_blocks(mask.ndim)))


def at_limits(x: Array) -> Array:
    """A mask of the clipped samples: those at an extreme that repeats too often for chance."""
    low, high = x == x.min(), x == x.max()
    return low & (np.count_nonzero(low) > 2) | high & (np.count_nonzero(high) > 2)


def exactly_flat(x: Array) -> Array:
    """A mask of the runs or patches of one value, such as digital silence or padding."""
    side = FLAT_RUN_LENGTH[min(x.ndim, 2)]
    return ndimage.maximum_filter(x, side) == ndimage.minimum_filter(x, side)


def neighbour_energy(energy: Array) -> Array:
    """The mean over a box around each coefficient, without the coefficient itself."""
    reach = _NEIGHBOUR_RADIUS[min(energy.ndim // 2, 2)]
    total, count = energy, np.ones([1] * energy.ndim, energy.dtype)
    for axis, length in enumerate(energy.shape):
        total = _box_sum(total, axis, reach)
        inside = _box_sum(np.ones(length, energy.dtype), 0, reach)
        count = count * inside.reshape(-1, *[1] * (energy.ndim - axis - 1))
    return (total - energy) / (count - 1)


def _box_sum(values: Array, axis: int, reach: int) -> Array:
    total = values.copy()
    for step in range(1, reach + 1):
        head, tail = along(axis, slice(-step)), along(axis, slice(step, None))
        total[head] += values[tail]
        total[tail] += values[head]
    return total


@dataclass(frozen=True)
class Plane:
    """One channel of noisy data, the brightness that sets its noise level, and a clipping mask."""

    values: Array
    brightness: Array
    clipped: Array

    @property
    def is_measurable(self) -> bool:
        """Whether the data vary, and are enough to fit more than a single sigma to."""
        shape = np.array(self.values.shape)
        enough = shape.min() >= 2 * BLOCK_SIDE and (shape // BLOCK_SIDE).prod() >= _MIN_BLOCKS
        return bool(enough and np.ptp(self.values))

    def blocks(self, side: int) -> Blocks:
        suspect = self.clipped | exactly_flat(self.values)
        return Blocks.of(self.values, self.brightness, suspect, side)


def quiet_spectrum(blocks: Blocks, curve: VarianceCurve | None = None) -> Array:
    """Estimate the noise's spectrum as each band's mean energy where its neighbours are quietest.

    The energies are first divided by the noise's variance at each block's brightness.
    """
    energy = blocks.energy / curve.at(blocks.brightness) if curve else blocks.energy
    usable = energy[..., blocks.usable]
    count = max(1, int(QUIET_SHARE_OF_BAND * usable.shape[-1]))
    tiny = 1e-12 * usable.mean() + 1e-30
    spectrum = np.median(usable, axis=-1) + tiny
    for _ in range(2):  # neighbouring bands count alike only once their spectrum is divided out
        relative = energy / blocks.in_every_block(spectrum)
        context = neighbour_energy(relative)
        if blocks.ndim > 1:  # an edge shows in all the lower bands of its block at once
            context += _EDGE_WEIGHT * relative[blocks.frequency < _EDGE_BANDS_UP_TO].mean(axis=0)
        context = context[..., blocks.usable]
        quiet = np.argpartition(context, count - 1, axis=-1)[..., :count]
        spectrum = np.take_along_axis(usable, quiet, axis=-1).mean(axis=-1) + tiny

    # The lowest band holds signal everywhere, so it is taken to continue the bands beside it.
    lowest = (0,) * blocks.ndim
    beside = spectrum[tuple(np.eye(blocks.ndim, dtype=int))]
    spectrum[lowest] = min(spectrum[lowest], geometric_mean(beside))
    return spectrum


def geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))
