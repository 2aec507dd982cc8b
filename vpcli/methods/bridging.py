"""A smooth guess at missing samples."""

import numpy as np
from scipy import ndimage

from vpcli.support.arrays import Array


def bridged(x: Array, gaps: Array) -> Array:
    """Fill the gaps from a copy of half the size, which is filled in the same way."""
    if not gaps.any():
        return x
    if x.ndim == 1:
        x[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), x[~gaps])
        return x
    sums, counts = x, (~gaps).astype(float)
    for axis, length in enumerate(x.shape):
        sums, counts = (np.add.reduceat(a, np.arange(0, length, 2), axis) for a in (sums, counts))
    coarse = bridged(sums / np.maximum(counts, 1), counts == 0)
    doubled = ndimage.zoom(coarse, 2, order=1, mode="nearest", grid_mode=True)
    x[gaps] = doubled[tuple(map(slice, x.shape))][gaps]
    for _ in range(2):
        x[gaps] = ndimage.uniform_filter(x, 3)[gaps]
    return x
