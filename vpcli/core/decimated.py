"""The multilevel transform of a basis whose bands get shorter, built from its one level."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from vpcli.core.basis import Basis, Details, Pyramid
from vpcli.support.arrays import Array, Axes, Shape, along


class Decimated(Basis):
    """A basis whose bands get shorter from level to level.

    A subclass supplies one level, ``split`` and ``merge``, and their adjoints.

    Between levels the approximation may live in another domain: see ``enter`` and ``leave``.
    That change of domain must be orthogonal, so that ``leave`` is also the adjoint of ``enter``.
    """

    @abstractmethod
    def split(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        """Decompose one level into an approximation and details.

        It may overwrite only arrays that ``enter`` has allocated.
        """

    @abstractmethod
    def merge(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        """Reconstruct one level from its approximation and details, to an array of ``shape``."""

    @abstractmethod
    def split_adjoint(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        """The transpose of `split`, padding included: from one level's bands to its input."""

    @abstractmethod
    def merge_adjoint(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        """The transpose of `merge`: from an array to one level's approximation and details."""

    def prefilter(self, x: Array, axes: Axes, *, inverse: bool = False) -> Array:
        """A symmetric linear map that is applied to the samples once, before the first level."""
        return x

    def prefilter_gains(self, length: int) -> Array:
        """The factor that `prefilter` puts on each DCT coefficient of so many samples."""
        return np.ones(length)

    def enter(self, samples: Array, axes: Axes) -> Array:
        """Convert samples to the domain, such as the DCT, in which the approximation is kept."""
        return samples

    def leave(self, state: Array, axes: Axes) -> Array:
        """The inverse of `enter`."""
        return state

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
        """From samples to each level: the decomposition, or the adjoint of the reconstruction."""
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
        """Go from a pyramid up to samples: the reconstruction, or the decomposition's adjoint."""
        if not pyramid.details:
            return pyramid.approximation.copy()
        merge = self.split_adjoint if adjoint else self.merge
        state = self.enter(pyramid.approximation.copy(), pyramid.axes)
        for details, shape in zip(pyramid.details[::-1], pyramid.shapes[::-1], strict=True):
            state = merge(state, details, pyramid.axes, shape)
        return self.prefilter(self.leave(state, pyramid.axes), pyramid.axes, inverse=not adjoint)


def cut_padding(padded: Array, axis: int, length: int, *, add_to_last: bool = False) -> Array:
    """The first ``length`` samples along an axis, as a view.

    With ``add_to_last``, it is the transpose of repeating the last sample, and works in place.
    """
    if add_to_last:
        for extra in range(length, padded.shape[axis]):
            last = padded[along(axis, slice(length - 1, length))]
            last += padded[along(axis, slice(extra, extra + 1))]
    return padded[along(axis, slice(length))]


def quadrants(array: Array, axes: Axes, cuts: Sequence[int]) -> Details:
    """Views of ``array``, cut along each axis into "a" before the cut and "d" after it."""
    return {key: array[index] for key, index in _quadrant_indices(array.ndim, axes, tuple(cuts))}


@lru_cache(maxsize=256)
def _quadrant_indices(ndim: int, axes: Axes, cuts: Shape) -> list[tuple[str, tuple[slice, ...]]]:
    indices = []
    for letters in product("ad", repeat=len(axes)):
        index = [slice(None)] * ndim
        for letter, axis, cut in zip(letters, axes, cuts, strict=True):
            index[axis] = slice(cut) if letter == "a" else slice(cut, None)
        indices.append(("".join(letters), tuple(index)))
    return indices


def join_quadrants(approximation: Array, details: Details, axes: Axes) -> Array:
    """The inverse of `quadrants`, as a new array."""
    shape, diagonal = list(approximation.shape), details["d" * len(axes)]
    for axis in axes:
        shape[axis] += diagonal.shape[axis]
    whole = np.empty(shape, approximation.dtype)
    cuts = tuple([approximation.shape[axis] for axis in axes])
    for key, index in _quadrant_indices(whole.ndim, axes, cuts):
        whole[index] = details.get(key, approximation)
    return whole
