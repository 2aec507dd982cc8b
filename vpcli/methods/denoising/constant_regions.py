"""Regions of exactly one value, such as the outside of a mask, padding or digital silence.

They have no noise. Sparse counts and coarsely rounded data have runs of one value too, by chance,
but there the same value is also common on all sides of the samples that end a run.
"""

from itertools import product

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.noise.blocks import FLAT_RUN_LENGTH, exactly_flat
from vpcli.support.arrays import Array

# The share of equal values around a rim. A straight edge gives 0.3, and sparse counts 0.8 or more.
_MAX_EQUAL_SHARE_AT_RIM = 0.55
_RIM_WIDTH = 2  # samples


def constant_regions(channels: Array) -> Array | None:
    """A mask of the samples in regions of exactly one value, or None if there are none."""
    ndim = channels.ndim - 1
    side, smallest = FLAT_RUN_LENGTH[min(ndim, 2)], FLAT_RUN_LENGTH[1] ** min(ndim, 2)
    if not _may_have_a_region(channels, side, smallest):
        return None
    if ndim == 1 and _is_coarsely_rounded(channels[0]):
        return None
    is_flat = np.logical_and.reduce([exactly_flat(channel) for channel in channels])
    labels, count = ndimage.label(is_flat)
    values = np.zeros((len(channels), count + 1), channels.dtype)  # of each region
    values[:, labels[is_flat]] = channels[:, is_flat]

    labels = ndimage.maximum_filter(labels, side + 2 * _RIM_WIDTH + 1)  # each now includes its rim
    is_inside = ndimage.maximum_filter(is_flat, side, origin=-1)
    is_rim = (labels > 0) & ~is_inside
    is_same = np.logical_and.reduce(
        [channel == each[labels] for channel, each in zip(channels, values, strict=True)]
    )
    same_around = ndimage.uniform_filter(is_same, 2 * _RIM_WIDTH + 1, output=np.float32)
    same = np.bincount(labels[is_rim], same_around[is_rim], minlength=count + 1)
    rim, size = (np.bincount(labels[part], minlength=count + 1) for part in (is_rim, is_inside))
    is_region = (size >= smallest) & (same <= _MAX_EQUAL_SHARE_AT_RIM * rim)
    if not is_region.any():
        return None

    # A region also takes in the slivers that are too narrow to count as flat by themselves.
    has_value = np.logical_and.reduce(
        [np.isin(channel, each[is_region]) for channel, each in zip(channels, values, strict=True)]
    )
    return ndimage.binary_propagation(is_flat & is_region[labels] & has_value, mask=has_value)


def _is_coarsely_rounded(x: Array) -> bool:
    """Whether a signal creeps from level to level, as one does that is rounded beyond its noise.

    Sparse counts keep to one level instead.
    """
    x = x[: 2**20]
    moves = np.flatnonzero(x[1:] != x[:-1])
    if not 1 < moves.size < x.size / 3:
        return False
    steps = x[moves + 1].astype(float) - x[moves]
    is_typical = np.isclose(np.abs(steps), np.median(np.abs(steps)), rtol=0.1, atol=0)
    goes_back = (steps[1:] * steps[:-1] < 0) & (np.diff(moves) <= 4)
    counts = np.unique(x, return_counts=True)[1]
    has_levels = counts.size > 3 and counts.max() < x.size / 2
    return bool(has_levels and is_typical.mean() > 0.5 and goes_back.mean() > 0.2)


def _may_have_a_region(channels: Array, side: int, smallest: int) -> bool:
    """Whether a constant region could exist, by a quick test on a coarse grid."""
    ndim = channels.ndim - 1
    grid = np.ascontiguousarray(channels[:, *[slice(None, None, side // 2)] * ndim])
    first, *others = (
        grid[:, *corner] for corner in product((slice(-1), slice(1, None)), repeat=ndim)
    )
    is_flat = np.logical_and.reduce([(first == other).all(axis=0) for other in others])
    if not is_flat.any():
        return False
    labels, _ = ndimage.label(is_flat)
    return bool(np.bincount(labels[is_flat]).max() >= smallest // side**ndim)
