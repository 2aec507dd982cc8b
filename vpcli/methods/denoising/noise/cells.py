"""A plane cut into cells, with the energy that each has in every band of a packet basis.

Noise is independent from one coefficient of an orthonormal basis to the next. So if cells are
ranked by some coefficients and measured in others, picking the quiet ones avoids the signal
without biasing the noise. Every estimate of the noise rests on that.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from vpcli.core.orthonormal import dct
from vpcli.core.packets import to_packets
from vpcli.support.arrays import Array, along

CELL_SIDE = 8  # samples; small cells fit between edges, and large ones resolve the spectrum
MIN_USABLE_SHARE = 1 / 4  # with fewer cells unclipped, passing over the rest would bias more
QUIET_SHARE_OF_BAND = 0.15  # of the cells, in which a band's noise is measured
# Frequencies run from 0 to 1. Higher bands hold less signal, but a camera leaves less noise there.
UPPER_BANDS_FROM = 0.53  # where white noise is measured
MIDDLE_BANDS = (0.18, 0.38)  # their power over that of the highest bands is the noise's colour
# These two go by the number of dimensions.
FLAT_RUN_LENGTH = {1: 16, 2: 4}  # equal samples in a row that are padding, and not rounded noise
_NEIGHBOUR_RADIUS = {1: 2, 2: 1}  # further neighbours rank more surely, but blur short events
# How a packet's energy is shared between its own cell and the two beside it.
_PACKET_ENERGY_SPREAD = (0.12, 0.76, 0.12)


@dataclass(frozen=True)
class Cells:
    energy: Array  # with the shape (band..., cell...)
    brightness: Array  # the signal's mean in each cell
    usable: Array  # whether a cell still has its noise

    @classmethod
    def of(cls, x: Array, brightness: Array, suspect: Array, side: int) -> "Cells":
        """The packet energies of ``x``, in cells of ``side`` samples along each axis.

        A cell with a ``suspect`` sample, which is clipped or flat, is marked as not usable.
        """
        crop = tuple(slice(quick_length(length, side)) for length in x.shape)
        spectrum = dct(x[crop] - x.mean(), tuple(range(x.ndim)))
        means = by_cell(brightness[crop], side).mean(axis=inside_cells(x.ndim))
        for axis in range(x.ndim):
            means = ndimage.correlate1d(means, _PACKET_ENERGY_SPREAD, axis)
        usable = ~any_in_cell(suspect[crop], side)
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
        """Which bands have their middle between these frequencies."""
        return (self.frequency > low) & (self.frequency < high)

    def in_every_cell(self, spectrum: Array) -> Array:
        """One value for each band, shaped so that it can divide ``energy``."""
        return spectrum.reshape(spectrum.shape + (1,) * self.ndim)

    def halves(self, energy: Array, bands: Array) -> tuple[Array, Array]:
        """Each cell's mean ``energy`` in two halves of the ``bands``, split as on a chessboard."""
        black = np.indices(bands.shape).sum(axis=0) % 2 == 0
        return energy[bands & black].mean(axis=0), energy[bands & ~black].mean(axis=0)


def quick_length(length: int, step: int) -> int:
    """A slightly shorter multiple of ``step`` that suits the FFT. Padding would repeat noise."""
    return step * fft.prev_fast_len(length // step, real=True)


def by_cell(x: Array, side: int) -> Array:
    """A view of ``x`` as square cells: each axis becomes (cell, position inside the cell)."""
    return x.reshape([size for length in x.shape for size in (length // side, side)])


def inside_cells(ndim: int) -> tuple[int, ...]:
    """The axes of `by_cell` that run inside a cell."""
    return tuple(range(1, 2 * ndim, 2))


def any_in_cell(mask: Array, side: int) -> Array:
    return np.asarray(by_cell(mask, side).any(axis=inside_cells(mask.ndim)))


def at_limits(x: Array) -> Array:
    """A mask of the clipped samples: those at an extreme that repeats too often for chance."""
    low, high = x == x.min(), x == x.max()
    return low & (np.count_nonzero(low) > 2) | high & (np.count_nonzero(high) > 2)


def exactly_flat(x: Array) -> Array:
    """A mask of the runs or patches of one value, such as digital silence or padding."""
    side = FLAT_RUN_LENGTH[min(x.ndim, 2)]
    return ndimage.maximum_filter(x, side) == ndimage.minimum_filter(x, side)


def deviance(power: Array, shapes: Array) -> Array:
    """The Whittle deviance of a ``power`` spectrum under each of ``shapes``, at its best scale."""
    ratios = power / shapes
    return -np.log(ratios / ratios.mean(axis=-1, keepdims=True)).sum(axis=-1)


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
