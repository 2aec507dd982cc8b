"""Excerpts of a large signal, image or volume, which bound the cost of estimates from it."""

from collections.abc import Sequence

import numpy as np

from vpcli.support.arrays import Array, Shape

_SMALLEST_PAGE = 32  # pixels a side


def mosaic(x: Array, *, piece: int, samples: int) -> Array:
    """Join evenly spread blocks of ``x``, each ``piece`` a side, into about ``samples`` values.

    A small ``x`` is returned whole. The joints look like edges, which estimates of noise pass over.
    """
    if x.size <= samples:
        return x
    picks, room = {}, float(samples)
    for done, axis in enumerate(np.argsort(x.shape)):  # short axes leave more room for long ones
        length = x.shape[axis]
        count = max(1, round(room ** (1 / (x.ndim - done)) / piece))
        if count * piece >= length:
            picks[axis] = np.arange(length)
        else:
            middles = (np.arange(count) + 0.5) * length / count
            # Starts on multiples of 16 keep the block grid of a JPEG in step.
            starts = (middles - piece / 2).astype(int) // 16 * 16
            picks[axis] = (starts[:, None] + np.arange(piece)).ravel()
        room /= picks[axis].size
    return x[np.ix_(*(picks[axis] for axis in range(x.ndim)))]


def evenly_spaced_subset(indices: Sequence[int], most: int) -> Sequence[int]:
    """Up to ``most`` of the ``indices``, at equal steps and away from both ends."""
    step = -(-len(indices) // most)
    return indices[step // 2 :: step]


def typical_part(channels: Array) -> Array:
    """An excerpt of up to about 2**20 samples of each channel: enough to estimate its noise."""
    piece = {1: 2**16, 2: 128, 3: 32}[channels.ndim - 1]
    return np.array([mosaic(channel, piece=piece, samples=2**20) for channel in channels])


def page_axis(shape: Shape) -> int:
    """The axis along which to slice a volume: the first, or the shortest if slices are narrow."""
    return 0 if min(shape[1:]) >= _SMALLEST_PAGE else int(np.argmin(shape))


def as_one_image(channels: Array) -> Array:
    """Stack some slices of each channel's volume into a tall image. Other input is unchanged."""
    if channels.ndim < 4:
        return channels
    channels = np.moveaxis(channels, 1 + page_axis(channels.shape[1:]), 1)
    step = min(-(-channels[0].size // 2**22), max(1, channels.shape[1] // 3))
    return channels[:, step // 2 :: step].reshape(len(channels), -1, channels.shape[-1])
