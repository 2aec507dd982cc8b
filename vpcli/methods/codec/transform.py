"""The codec's transforms: nested VP packets, or CDF 9/7 for comparison.

Each level cuts the lowest band of the level before into ``split`` equal bands along each axis.
With splits of three, that is ``vp-ortho`` with the format's own rule for its cuts.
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


class LevelShape(NamedTuple):
    bands: int
    height: int
    width: int
    columns: int  # of an image's square of bands; 0 for a signal


@dataclass(frozen=True)
class Transform:
    splits: tuple[int, ...]  # finest first
    is_cdf97: bool = False
    across: int = 0  # the bands across a volume's pages; 0 for a signal or an image

    @property
    def name(self) -> str:
        if self.is_cdf97:
            return "cdf97"
        return "vp-ortho" if set(self.splits) <= {3} else "vp-packets"

    def sizes(self, shape: Shape) -> list[Shape]:
        """The shape of each level's input, finest first, and then that of the approximation."""
        sizes = [shape[-2:]]
        for split in self.splits:
            sizes.append(tuple(-(-length // split) for length in sizes[-1]))
        return sizes

    def level_shapes(self, shape: Shape) -> list[LevelShape]:
        shape = shape[-2:]
        is_image = len(shape) == 2
        _, *sizes = ((size if is_image else (1, *size)) for size in self.sizes(shape))
        coarsest = sizes[-1] if sizes else (shape if is_image else (1, *shape))
        shapes = [LevelShape(2, coarsest[0], coarsest[1], columns=2 * is_image)]
        for split, (height, width) in zip(self.splits[::-1], sizes[::-1], strict=True):
            shapes.append(LevelShape(split ** len(shape), height, width, split * is_image))
        return shapes

    def plane_count(self, channels: int, shape: Shape) -> int:
        return channels * (shape[0] + -shape[0] % self.across if self.across else 1)

    def to_planes(self, channels: Array) -> Array:
        """The planes to code. For a volume they are its packets across the pages, band by band."""
        if not self.across:
            return channels
        matrix = _packet_matrix(channels.shape[1], self.across)
        planes = matrix @ channels.reshape(*channels.shape[:2], -1)
        return planes.reshape(-1, *channels.shape[2:])

    def to_channels(self, planes: Array, shape: Shape) -> Array:
        """The inverse of `to_planes`, for a part of this shape."""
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
        """The inverse of `analyse`. It overwrites ``levels``."""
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
    """The matrix of one level of packets with ``split`` bands, for lines of this length."""
    spectra = np.pad(dct(np.eye(length), (1,)), [(0, 0), (0, -length % split)])
    return to_packets(spectra, (length, split)).reshape(length, -1).T


def _split_vp(spectrum: Array, split: int) -> tuple[Array, Array]:
    """One level of ``split`` VP packets from a DCT: the bands, and the DCT of the lowest band.

    The DCT is first padded with zeros to a multiple of ``split``.
    """
    packets = to_packets(
        np.pad(spectrum, [(0, -length % split) for length in spectrum.shape]), split
    )
    bands = packets.reshape(-1, *packets.shape[spectrum.ndim :])
    return bands, dct(bands[0], tuple(range(spectrum.ndim)))


def _merge_vp(bands: Array, lowest: Array, split: int, shape: Shape) -> Array:
    bands[0] = dct(lowest, tuple(range(lowest.ndim)), inverse=True)
    packets = bands.reshape(*[split] * lowest.ndim, *lowest.shape)
    spectrum = from_packets(packets, tuple(split * length for length in lowest.shape))
    return spectrum[tuple(map(slice, shape))]


def _split_cdf97(samples: Array) -> tuple[Array, Array]:
    """One level of CDF 9/7: the bands, padded with zeros to one size, and the approximation."""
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
