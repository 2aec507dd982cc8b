"""A sample of a large plane, so that an estimate costs the same on an input of any size."""

import numpy as np

from vpcli.support.arrays import Array


def mosaic(x: Array, *, piece: int, samples: int) -> Array:
    """About so many ``samples``, as pieces of ``piece`` a side that are spread evenly over ``x``.

    The joints look like edges. Estimates of the noise pass over those as over any other edge.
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


def typical_part(channels: Array) -> Array:
    """As much of each channel as an estimate of the noise needs. More would only cost time."""
    piece = {1: 2**16, 2: 128, 3: 32}[channels.ndim - 1]
    return np.array([mosaic(channel, piece=piece, samples=2**20) for channel in channels])
