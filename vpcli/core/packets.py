"""Orthonormal VP packets: equal bands of the DCT, blended at each edge as in ``vp-ortho``.

With ``count`` bands along an axis, a coefficient spans ``count`` samples. Few bands resolve time
and many resolve frequency. Each ramp reaches the middle of the bands beside it, the widest that
keeps ramps apart, so the coefficients at all edges are rotated at once.
"""

from collections.abc import Collection

import numpy as np

from vpcli.core.basis import bands_first
from vpcli.core.mirrored import Segment
from vpcli.core.orthonormal import Orthonormal, dct, rotate
from vpcli.core.window import half_width
from vpcli.support.arrays import Array, Axes, Shape, along
from vpcli.support.checks import check_count

PACKET_THETA = 0.5


class Packets(Orthonormal):
    """The basis ``vp-packets``: equal frequency bands, of which the lowest takes any remainder.

    Where ``bands`` divides the lengths, one level at `PACKET_THETA` gives what `to_packets` does.
    """

    name = "vp-packets"
    band_count: int
    longest_matrix = 150

    def __init__(self, theta: float, bands: int) -> None:
        super().__init__(theta)
        self.radix = self.band_count = check_count(bands, "bands", least=2)

    def options(self) -> dict[str, object]:
        return {"theta": self.theta, "bands": self.band_count}

    def spectrum_bands(self, length: int) -> tuple[int, ...]:
        """The lengths of the DCT's bands, lowest first. There are at most ``length`` bands."""
        count = min(self.band_count, length)
        width, remainder = divmod(length, count)
        return (width + remainder, *[width] * (count - 1))

    def useful_level(self, lengths: Collection[int]) -> int:
        return min(1, self.max_level(lengths))

    def mirrored_bands(self, length: int) -> list[Segment]:
        """An empty list: exploiting the mirror symmetry of many bands costs more than it saves."""
        return []

    def blend(self, spectrum: Array, axes: Axes, *, inverse: bool) -> None:
        """Rotate in place the DCT coefficients on both sides of each band edge.

        Wide ramps overlap their neighbours, so every other edge goes first, and then the rest.
        """
        for axis in axes:
            lowest, width, *others = self.spectrum_bands(spectrum.shape[axis])
            m, count = half_width(width, self.theta), 2 + len(others)
            bands = spectrum[along(axis, slice(lowest - width, None))].reshape(
                *spectrum.shape[:axis], count, width, *spectrum.shape[axis + 1 :]
            )
            for first in (1, 0) if inverse else (0, 1):
                below = bands[*along(axis, slice(first, count - 1, 2)), -1:-m:-1]
                above = bands[*along(axis, slice(first + 1, count, 2)), 1:m]
                rotate(below, above, axis + 1, inverse=inverse)


def to_packets(spectrum: Array, count: int | Shape) -> Array:
    """The packet coefficients of an array, of shape (band..., position...), from its DCT.

    ``count`` is the number of bands along all axes or along each, and must divide the lengths.
    """
    ndim = spectrum.ndim
    axes = zip(spectrum.shape, np.broadcast_to(count, ndim), strict=True)
    split = spectrum.reshape([size for length, bands in axes for size in (bands, length // bands)])
    bands = np.array(bands_first(split), order="C")
    _blend(bands, inverse=False)
    return dct(bands, tuple(range(ndim, 2 * ndim)), inverse=True, overwrite=True)


def from_packets(packets: Array, shape: Shape) -> Array:
    """The DCT, of this ``shape``, of the array that has these VP packet coefficients."""
    ndim = len(shape)
    bands = dct(packets, tuple(range(ndim, 2 * ndim)))
    _blend(bands, inverse=True)
    interleaved = [axis for band_axis in range(ndim) for axis in (band_axis, ndim + band_axis)]
    return bands.transpose(interleaved).reshape(shape)


def _blend(bands: Array, *, inverse: bool) -> None:
    """Rotate in place the DCT coefficients at each band edge. The band axes come first."""
    ndim = bands.ndim // 2
    for axis in range(ndim):
        inner = ndim + axis
        m = int(PACKET_THETA * bands.shape[inner])
        if m > 1:
            below = bands[along(axis, slice(-1))][along(inner, slice(-1, -m, -1))]
            above = bands[along(axis, slice(1, None))][along(inner, slice(1, m))]
            rotate(below, above, inner, inverse=inverse)
