"""Parts of a large array: excerpts that bound the cost of an estimate, and overlapping tiles."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import fft

from vpcli.support.arrays import Array, Shape, along
from vpcli.support.limits import Size
from vpcli.support.threads import thread_count

_SMALLEST_PAGE = 32  # pixels a side
Window = tuple[slice, ...]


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


def tiled_memory(size: Size, *, per_sample: int, per_thread: float) -> float:
    """The working memory in bytes of a tiled method: per sample, but capped for each thread."""
    return min(per_sample * size.samples, per_thread * thread_count())


@dataclass(frozen=True)
class Tiling:
    """Tiles of size ``sides`` over an array, overlapping by ``overlap`` and clipped at its end."""

    shape: Shape
    sides: Shape
    overlap: int

    @classmethod
    def of(cls, shape: Shape, *, longest: int, overlap: int) -> "Tiling":
        """Cover ``shape`` with the fewest tiles of up to about ``longest`` a side, quick to FFT."""
        sides = []
        for length in shape:
            count = max(1, -(-(length - overlap) // (longest - overlap)))
            side = overlap + -(-(length - overlap) // count)
            sides.append(length if count == 1 else fft.next_fast_len(side, real=True))
        return cls(shape, tuple(sides), overlap)

    @property
    def counts(self) -> Shape:
        return tuple(
            1 if length <= side else -(-(length - self.overlap) // (side - self.overlap))
            for length, side in zip(self.shape, self.sides, strict=True)
        )

    def windows(self) -> Iterator[Window]:
        """The slices that take each tile from the array, the last axis running fastest."""
        by_axis = []
        for length, side, count in zip(self.shape, self.sides, self.counts, strict=True):
            starts = [index * (side - self.overlap) for index in range(count)]
            by_axis.append([slice(start, min(start + side, length)) for start in starts])
        return product(*by_axis)

    def blend(self, tiles: Iterable[Array]) -> Iterator[tuple[Window, Array]]:
        """Cross-fade tiles, which it overwrites, and yield each finished piece with its slices.

        The tiles come in the order of `windows`, with their channels first. Only the strips that
        wait for a neighbour are kept, so the memory does not grow with the array.
        """
        waiting: dict[tuple[int, ...], Array] = {}
        indices = np.ndindex(self.counts)
        for index, window, tile in zip(indices, self.windows(), tiles, strict=False):
            for axis in reversed(range(len(self.shape))):
                before, after = index[:axis], index[axis + 1 :]
                if index[axis] > 0 and self.overlap:
                    strip = waiting.pop((axis, *before, index[axis] - 1, *after))
                    head = tile[along(axis + 1, slice(self.overlap))]
                    ramp = (np.arange(self.overlap) + 0.5) / self.overlap
                    head[...] = strip + (head - strip) * ramp.reshape(-1, *[1] * len(after))
                if index[axis] < self.counts[axis] - 1 and self.overlap:
                    waiting[axis, *index] = tile[along(axis + 1, slice(-self.overlap, None))].copy()
                    tile = tile[along(axis + 1, slice(-self.overlap))]
            sizes = zip(window, tile.shape[1:], strict=True)
            yield tuple(slice(part.start, part.start + size) for part, size in sizes), tile
