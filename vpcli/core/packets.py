"""Orthonormal VP packets: the DCT cut into equal bands, blended at each cut as in ``vp-ortho``.

With ``count`` bands along an axis, a coefficient spans ``count`` samples. Few bands resolve time
and many resolve frequency. Each ramp reaches the middle of the bands beside it, the widest that
keeps ramps apart, so all cuts are rotated at once.
"""

import numpy as np

from vpcli.core.orthonormal import dct, rotate
from vpcli.support.arrays import Array, Shape, along

PACKET_THETA = 0.5


def to_packets(spectrum: Array, count: int | Shape) -> Array:
    """From the orthonormal DCT of an array to shape (band..., position...).

    ``count`` is one for all axes or one for each, and must divide the lengths.
    """
    ndim = spectrum.ndim
    axes = zip(spectrum.shape, np.broadcast_to(count, ndim), strict=True)
    cut = spectrum.reshape([size for length, bands in axes for size in (bands, length // bands)])
    bands = np.array(cut.transpose(_band_axes_first(ndim)), order="C")
    _blend(bands, inverse=False)
    return dct(bands, tuple(range(ndim, 2 * ndim)), inverse=True, overwrite=True)


def from_packets(packets: Array, shape: Shape) -> Array:
    """The inverse of `to_packets`."""
    ndim = len(shape)
    bands = dct(packets, tuple(range(ndim, 2 * ndim)))
    _blend(bands, inverse=True)
    return bands.transpose(np.argsort(_band_axes_first(ndim))).reshape(shape)


def _band_axes_first(ndim: int) -> list[int]:
    """The order of axes that turns (band, degree, band, degree...) into (band..., degree...)."""
    return [*range(0, 2 * ndim, 2), *range(1, 2 * ndim, 2)]


def _blend(bands: Array, *, inverse: bool) -> None:
    """Rotate in place the degrees around every cut."""
    ndim = bands.ndim // 2
    for axis in range(ndim):
        inner = ndim + axis
        m = int(PACKET_THETA * bands.shape[inner])
        if m > 1:
            below = bands[along(axis, slice(-1))][along(inner, slice(-1, -m, -1))]
            above = bands[along(axis, slice(1, None))][along(inner, slice(1, m))]
            rotate(below, above, inner, inverse=inverse)
