"""The coefficients of a transform as one flat vector, band after band."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vpcli.core.basis import Basis, Details, Pyramid, bands_first
from vpcli.methods.transform.band_noise import band_noise
from vpcli.methods.transform.coefficients import band_shapes
from vpcli.support.arrays import Array, Axes, Shape
from vpcli.support.pickling import pickled_by_public_name


@pickled_by_public_name
@dataclass(frozen=True)
class Band:
    """One frequency band in the coefficient vector of a `WaveletOperator`.

    Attributes
    ----------
    key : str
        A letter for each transformed axis, "a" for approximation and "d" for detail, as in
        `wavedecn`. In "vp-ortho" and "vp-packets" several bands share a key, lowest first.
    level : int
        1 is the finest.
    slice : slice
        Where the band lies in the vector.
    shape : tuple of int
        ``vector[band.slice].reshape(band.shape)`` is the band as an array.
    noise_factor : float
        The standard deviation that white noise of unit variance has in this band, as a root mean
        square over its coefficients.
    """

    key: str
    level: int
    slice: slice
    shape: Shape
    noise_factor: float


class _Block(NamedTuple):
    """Where one coefficient array lies in the flat vector, its frequency bands end to end."""

    key: str
    level: int
    place: slice
    shape: Shape
    by_band: Shape  # the number of bands and their length, for each axis in turn


class VectorLayout:
    """Where each wavelet band lies in a flat vector: the approximation, then coarse to fine."""

    def __init__(self, basis: Basis, shape: Shape, level: int, axes: Axes) -> None:
        self.basis, self.shape, self.level, self.axes = basis, shape, level, axes
        self.input_shapes, (coarsest, *details) = band_shapes(basis, shape, level, axes)
        self.size, self._blocks = 0, list[_Block]()
        self._append("a" * len(axes), level, coarsest)
        for depth, shapes in zip(range(level, 0, -1), details, strict=True):
            for key, detail_shape in shapes.items():
                self._append(key, depth, detail_shape)

    def _append(self, key: str, level: int, shape: Shape) -> None:
        parent = self.input_shapes[level - 1] if level else self.shape
        by_band = self.basis.by_band(key, np.broadcast_to(0, shape), self.axes, parent).shape
        place = slice(self.size, self.size + math.prod(shape))
        self._blocks.append(_Block(key, level, place, shape, by_band))
        self.size = place.stop

    def flatten(self, pyramid: Pyramid) -> Array:
        vector = np.empty(self.size, pyramid.approximation.dtype)
        for key, level, place, _, by_band in self._blocks:
            array = pyramid.details[level - 1][key] if "d" in key else pyramid.approximation
            bands = bands_first(array.reshape(by_band))
            vector[place].reshape(bands.shape)[...] = bands
        return vector

    def unflatten(self, vector: Array) -> Pyramid:
        """Copy a flat vector of coefficients into the arrays of a decomposition."""
        details: list[Details] = [{} for _ in range(self.level)]
        for key, level, place, shape, by_band in self._blocks:
            array = np.empty(shape, vector.dtype)
            bands = bands_first(array.reshape(by_band))
            bands[...] = vector[place].reshape(bands.shape)
            if "d" in key:
                details[level - 1][key] = array
            else:
                approximation = array
        return Pyramid(approximation, details, self.input_shapes, self.axes)

    def bands(self) -> tuple[Band, ...]:
        noise = [band_noise(self.basis, self.shape[axis], self.level) for axis in self.axes]
        bands = []
        for block in self._blocks:
            along_axes = zip(noise, block.key, strict=True) if self.level else ()
            factor = math.prod(rows[block.level - 1, "ad".index(a)] for rows, a in along_axes)
            shape = block.by_band[1::2]
            for start in range(block.place.start, block.place.stop, size := math.prod(shape)):
                place = slice(start, start + size)
                bands.append(Band(block.key, block.level, place, shape, float(factor)))
        return tuple(bands)
