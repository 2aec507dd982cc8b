"""The codec's wavelet transforms: nested VP packets, or CDF 9/7 for comparison.

Each level divides the lowest band of the level before into ``split`` equal bands along each axis.
With three bands a level, that is ``vp-ortho`` with the format's own rule for the band edges.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vpcli.core.orthonormal import dct
from vpcli.core.packets import from_packets, to_packets
from vpcli.methods.transform.cdf97 import MirroredCdf97
from vpcli.support.arrays import Array, Shape

# The approximation and then each level, coarsest first, each with the axes (band, row, column).
# Band 0 is always zero: in a level it is what the coarser ones hold. The approximation is band 1.
Levels = list[Array]
Splits = tuple[int, ...]  # each level's number of bands along an axis, finest first


class LevelShape(NamedTuple):
    bands: int
    height: int
    width: int
    columns: int  # of an image's square of bands; 0 for a signal


@dataclass(frozen=True)
class Transform:
    splits: Splits
    is_cdf97: bool = False
    across: int = 0  # the bands across a volume's pages; 0 for a signal or an image

    @property
    def name(self) -> str:
        if self.is_cdf97:
            return "cdf97"
        return "vp-ortho" if set(self.splits) <= {3} else "vp-packets"

    def sizes(self, shape: Shape) -> list[Shape]:
        """Return the shape of each level's input, finest first, and then the approximation's."""
        sizes = [shape[-2:]]
        for split in self.splits:
            sizes.append(tuple(-(-length // split) for length in sizes[-1]))
        return sizes

    def level_shapes(self, shape: Shape) -> list[LevelShape]:
        is_image = len(shape) > 1
        sizes = [(1, *size)[-2:] for size in self.sizes(shape)]
        shapes = [LevelShape(2, sizes[-1][0], sizes[-1][1], columns=2 * is_image)]
        for split, (height, width) in zip(self.splits[::-1], sizes[:0:-1], strict=True):
            shapes.append(LevelShape(split ** (1 + is_image), height, width, split * is_image))
        return shapes

    def plane_count(self, channels: int, shape: Shape) -> int:
        return channels * (shape[0] + -shape[0] % self.across if self.across else 1)

    def to_planes(self, channels: Array) -> Array:
        """Return a volume transformed across its pages, as 2-D planes; other data unchanged."""
        if not self.across:
            return channels
        matrix = _packet_matrix(channels.shape[1], self.across)
        planes = matrix @ channels.reshape(*channels.shape[:2], -1)
        return planes.reshape(-1, *channels.shape[2:])

    def to_channels(self, planes: Array, shape: Shape) -> Array:
        """Undo the transform across a volume's pages, and return channels of this ``shape``."""
        if not self.across:
            return planes
        matrix = _packet_matrix(shape[0], self.across)
        return (matrix.T @ planes.reshape(-1, len(matrix), planes[0].size)).reshape(-1, *shape)

    def analyse(self, plane: Array) -> Levels:
        axes = tuple(range(plane.ndim))
        lowest, levels = plane if self.is_cdf97 else dct(plane, axes), []
        for split in self.splits:
            bands, lowest = _split_cdf97(lowest) if self.is_cdf97 else _split_vp(lowest, split)
            bands[0] = 0
            levels.append(bands)
        levels.append(np.array([np.zeros_like(lowest), lowest]))
        return [level.reshape(len(level), -1, level.shape[-1]) for level in reversed(levels)]

    def synthesise(self, levels: Levels, shape: Shape) -> Array:
        """Return the signal or image with the wavelet coefficients ``levels``, overwriting them."""
        *sizes, coarsest = self.sizes(shape)
        lowest = levels[0][1].reshape(coarsest)
        for level, split, size in zip(levels[1:], self.splits[::-1], sizes[::-1], strict=True):
            bands = level.reshape(len(level), *lowest.shape)
            if self.is_cdf97:
                lowest = _merge_cdf97(bands, lowest, size)
            else:
                lowest = _merge_vp(bands, lowest, split, size)
        return lowest if self.is_cdf97 else dct(lowest, tuple(range(len(shape))), inverse=True)


@lru_cache(maxsize=16)
def _packet_matrix(length: int, split: int) -> Array:
    """Return the matrix that takes ``length`` samples to one level of ``split`` VP packets."""
    spectra = np.pad(dct(np.eye(length), (1,)), [(0, 0), (0, -length % split)])
    return to_packets(spectra, (length, split)).reshape(length, -1).T


def _split_vp(spectrum: Array, split: int) -> tuple[Array, Array]:
    """Split DCT coefficients into VP packets. Return the bands, and the DCT of the lowest band.

    The DCT is first padded with zeros to a multiple of ``split``, the number of bands an axis.
    """
    padded = np.pad(spectrum, [(0, -length % split) for length in spectrum.shape])
    packets = to_packets(padded, split)
    bands = packets.reshape(-1, *packets.shape[spectrum.ndim :])
    return bands, dct(bands[0], tuple(range(spectrum.ndim)))


def _merge_vp(bands: Array, lowest: Array, split: int, shape: Shape) -> Array:
    bands[0] = dct(lowest, tuple(range(lowest.ndim)), inverse=True)
    packets = bands.reshape(*[split] * lowest.ndim, *lowest.shape)
    spectrum = from_packets(packets, tuple(split * length for length in lowest.shape))
    return spectrum[tuple(map(slice, shape))]


def _split_cdf97(samples: Array) -> tuple[Array, Array]:
    """Return one level of CDF 9/7: its bands, zero-padded to one size, and its approximation."""
    lowest, details = MirroredCdf97().split(samples, tuple(range(samples.ndim)))
    bands = np.zeros((1 + len(details), *lowest.shape))
    for band, detail in zip(bands[1:], details.values(), strict=True):
        band[tuple(map(slice, detail.shape))] = detail
    return bands, lowest


def _merge_cdf97(bands: Array, lowest: Array, shape: Shape) -> Array:
    details = {}
    for band, key in zip(bands[1:], ["d"] if lowest.ndim == 1 else ["ad", "da", "dd"], strict=True):
        ends = [n // 2 if letter == "d" else None for letter, n in zip(key, shape, strict=True)]
        details[key] = band[tuple(map(slice, ends))]
    return MirroredCdf97().merge(lowest, details, tuple(range(lowest.ndim)), shape)
