"""The multilevel transform of a basis whose bands get shorter, built from its one level."""

from abc import abstractmethod
from collections.abc import Collection, Iterator
from functools import lru_cache

import numpy as np

from vpcli.core.basis import Basis, Details, Pyramid, band_keys
from vpcli.support.arrays import Array, Axes, Shape, along


class Decimated(Basis):
    """A basis whose bands get shorter from level to level.

    A subclass supplies one level, ``split`` and ``merge``, and their adjoints. These pass on the
    approximation as a ``state``, which ``enter`` may have converted to another domain, such as the
    DCT. That conversion must be orthogonal, so that its inverse ``leave`` is also its adjoint.
    """

    @abstractmethod
    def split(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        """Decompose ``state``, the approximation so far, into a coarser one and its details.

        It may overwrite ``state`` only if that is an array of the basis's own, and not the user's.
        """

    @abstractmethod
    def merge(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        """Reconstruct one level from its approximation and details, to an array of ``shape``."""

    @abstractmethod
    def split_adjoint(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        """The transpose of one level's decomposition, padding included: from bands to input."""

    @abstractmethod
    def merge_adjoint(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        """The transpose of one level's reconstruction: from an array to its bands."""

    def prefilter(self, x: Array, axes: Axes, *, inverse: bool = False) -> Array:
        """Apply the symmetric filter that precedes the first level. By default there is none."""
        return x

    def prefilter_gains(self, length: int) -> Array:
        """The gain of the filter before the first level on each of ``length`` DCT coefficients."""
        return np.ones(length)

    def enter(self, samples: Array, axes: Axes) -> Array:
        """Convert samples to the domain, such as the DCT, in which the approximation is kept."""
        return samples

    def leave(self, state: Array, axes: Axes) -> Array:
        """Convert an approximation from the domain in which it is kept back to samples."""
        return state

    def quadrants(self, array: Array, axes: Axes) -> tuple[Array, Details]:
        """Views of the approximation and the details, which lie end to end along each axis."""
        coarse = tuple([self.coarse_length(array.shape[axis]) for axis in axes])
        views = {key: array[index] for key, index in _quadrant_indices(array.ndim, axes, coarse)}
        return views.pop("a" * len(axes)), views

    def decompositions(self, x: Array, levels: Collection[int], axes: Axes) -> Iterator[Pyramid]:
        return self._descend(x, levels, axes, adjoint=False)

    def reconstruct(self, pyramid: Pyramid) -> Array:
        return self._ascend(pyramid, adjoint=False)

    def decompose_adjoint(self, pyramid: Pyramid) -> Array:
        return self._ascend(pyramid, adjoint=True)

    def reconstruct_adjoint(self, x: Array, level: int, axes: Axes) -> Pyramid:
        return next(self._descend(x, [level], axes, adjoint=True))

    def _descend(
        self, x: Array, levels: Collection[int], axes: Axes, *, adjoint: bool
    ) -> Iterator[Pyramid]:
        """Yield the decomposition at each of ``levels``, or else the reconstruction's adjoint."""
        split = self.merge_adjoint if adjoint else self.split
        if 0 in levels:
            yield Pyramid(x.copy(), [], [], axes)
        state = self.enter(self.prefilter(x, axes, inverse=adjoint), axes)
        details: list[Details] = []
        shapes: list[Shape] = []
        for level in range(1, max(levels) + 1):
            shapes.append(state.shape)
            state, finer = split(state, axes)
            details.append(finer)
            if level in levels:
                yield Pyramid(self.leave(state.copy(), axes), details[:], shapes[:], axes)

    def _ascend(self, pyramid: Pyramid, *, adjoint: bool) -> Array:
        """Reconstruct samples from coefficients, or else apply the decomposition's adjoint."""
        if not pyramid.details:
            return pyramid.approximation.copy()
        merge = self.split_adjoint if adjoint else self.merge
        state = self.enter(pyramid.approximation.copy(), pyramid.axes)
        for details, shape in zip(pyramid.details[::-1], pyramid.shapes[::-1], strict=True):
            state = merge(state, details, pyramid.axes, shape)
        return self.prefilter(self.leave(state, pyramid.axes), pyramid.axes, inverse=not adjoint)


def cut_padding(padded: Array, axis: int, length: int, *, add_to_last: bool = False) -> Array:
    """Drop the padding at the end of an axis, and return a view of the first ``length`` samples.

    ``add_to_last`` first adds the padding to the last sample: the transpose of repeating that.
    """
    if add_to_last:
        for extra in range(length, padded.shape[axis]):
            last = padded[along(axis, slice(length - 1, length))]
            last += padded[along(axis, slice(extra, extra + 1))]
    return padded[along(axis, slice(length))]


@lru_cache(maxsize=256)
def _quadrant_indices(ndim: int, axes: Axes, coarse: Shape) -> list[tuple[str, tuple[slice, ...]]]:
    indices = []
    for key in band_keys(len(axes)):
        index = [slice(None)] * ndim
        for letter, axis, length in zip(key, axes, coarse, strict=True):
            index[axis] = slice(length) if letter == "a" else slice(length, None)
        indices.append((key, tuple(index)))
    return indices


def join_quadrants(approximation: Array, details: Details, axes: Axes) -> Array:
    """A new array in which the details follow the approximation along each of the ``axes``."""
    shape, diagonal = list(approximation.shape), details["d" * len(axes)]
    for axis in axes:
        shape[axis] += diagonal.shape[axis]
    whole = np.empty(shape, approximation.dtype)
    coarse = tuple([approximation.shape[axis] for axis in axes])
    for key, index in _quadrant_indices(whole.ndim, axes, coarse):
        whole[index] = details.get(key, approximation)
    return whole
