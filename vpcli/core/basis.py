"""The interface behind which every wavelet sits, and the multilevel transform built on it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from vpcli.support.arrays import Array, Axes, Shape, along
from vpcli.support.checks import check_count, describe_shape

VP_WAVELETS = ("vp", "vp-ow", "vp-ortho", "vp-packets")  # the bases that have a theta

# One level's details. A key has a letter an axis, as in PyWavelets: "ad" is the approximation
# along the first axis and the detail along the second.
Details = dict[str, Array]


@dataclass(frozen=True)
class Pyramid:
    """A decomposition. ``details`` and the ``shapes`` that they rebuild run from fine to coarse."""

    approximation: Array
    details: Sequence[Details]
    shapes: Sequence[Shape]
    axes: Axes

    def detail_arrays(self) -> list[Array]:
        return [array for level in self.details for array in level.values()]

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.approximation.size + sum(array.size for array in self.detail_arrays())


class Basis(ABC):
    """A wavelet basis. A subclass supplies one level, ``split`` and ``merge``, and their adjoints.

    Between levels the approximation may live in another domain: see ``enter`` and ``leave``.
    That change of domain must be orthogonal, so that ``leave`` is also the adjoint of ``enter``.
    """

    name: str
    theta: float | None = None
    band_count: int | None = None  # along an axis, where the user chooses it
    orthonormal = False
    expected_calls = 1  # on one shape; tables that are slow to build pay off only over many

    @abstractmethod
    def coarse_length(self, length: int) -> int:
        """The length that is left to decompose after one level."""

    def split_length(self, length: int) -> int:
        """How many coefficients one level makes of ``length`` samples."""
        return length

    def band_lengths(self, length: int) -> tuple[int, int]:
        """The lengths of the approximation and of the detail that one level makes."""
        coarse = self.coarse_length(length)
        return coarse, self.split_length(length) - coarse

    @abstractmethod
    def split(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        """Go one level down. May overwrite only what ``enter`` allocated."""

    @abstractmethod
    def merge(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        """Go one level up, to an array of ``shape``."""

    @abstractmethod
    def split_adjoint(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        """The transpose of `split`, padding included. It goes up, as `merge` does."""

    @abstractmethod
    def merge_adjoint(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        """The transpose of `merge`. It goes down, as `split` does."""

    def check_adjoints(self) -> None:
        """Refuse a basis whose options leave it without exact adjoints."""
        return

    def options(self) -> dict[str, object]:
        """The options that, with its name, give this basis again."""
        return {} if self.theta is None else {"theta": self.theta}

    def prefilter(self, x: Array, axes: Axes, *, inverse: bool = False) -> Array:
        """A symmetric linear map that is applied to the samples once, before the first level."""
        return x

    def prefilter_gains(self, length: int) -> Array:
        """The factor that `prefilter` puts on each DCT coefficient of so many samples."""
        return np.ones(length)

    def enter(self, samples: Array, axes: Axes) -> Array:
        """The samples in the domain in which this basis keeps its approximation."""
        return samples

    def leave(self, state: Array, axes: Axes) -> Array:
        """The inverse of `enter`."""
        return state

    def detail_band_count(self, length: int) -> int:
        """How many frequency bands, of equal length, the detail of ``length`` samples holds."""
        return 1

    def by_band(self, key: str, detail: Array, axes: Axes, shape: Shape) -> Array:
        """A view of a detail array with each axis cut in two: the band, and the place in it.

        ``shape`` is that of the array which the level decomposes.
        """
        counts = [1] * detail.ndim
        for letter, axis in zip(key, axes, strict=True):
            counts[axis] = self.detail_band_count(shape[axis]) if letter == "d" else 1
        pairs = zip(counts, detail.shape, strict=True)
        return detail.reshape([size for count, n in pairs for size in (count, n // count)])

    def bands(self, key: str, detail: Array, axes: Axes, shape: Shape) -> list[Array]:
        """Views of the frequency bands that one detail array holds."""
        stacked = bands_first(self.by_band(key, detail, axes, shape))
        return [stacked[index] for index in np.ndindex(stacked.shape[: detail.ndim])]

    def max_level(self, lengths: Collection[int]) -> int:
        """The depth at which one axis has a single sample left."""
        level = 0
        while min(lengths) > 1:
            lengths = [self.coarse_length(length) for length in lengths]
            level += 1
        return level

    def counts(self, lengths: Collection[int], level: int) -> tuple[int, int]:
        """The number of coefficients in the approximation, and in all."""
        details = 0
        for _ in range(level):
            bands = [self.band_lengths(length) for length in lengths]
            details += math.prod(map(sum, bands))
            lengths = [coarse for coarse, _ in bands]
            details -= math.prod(lengths)
        return math.prod(lengths), details + math.prod(lengths)

    def useful_level(self, lengths: Collection[int]) -> int:
        """The depth to go to when none is asked for."""
        return self.max_level(lengths)

    def check_level(self, level: object, lengths: Collection[int], least: int = 1) -> int:
        """Return ``level`` if it is a whole number that these lengths allow."""
        depth, most = check_count(level, "level", least=least), self.max_level(lengths)
        if depth > most:
            remedy = f"use level {most} or less" if most else "pass 2 or more along each axis"
            raise ValueError(
                f"level {depth} is too deep for {self.name} on {describe_shape(lengths)} "
                f"samples; {remedy}"
            )
        return depth

    def decompose(self, x: Array, level: int, axes: Axes) -> Pyramid:
        return next(self.decompositions(x, [level], axes))

    def decompositions(self, x: Array, levels: Collection[int], axes: Axes) -> Iterator[Pyramid]:
        """Yield the pyramid at each of ``levels``, shallowest first. They share their details."""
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
        """The decomposition, or else the adjoint of the reconstruction."""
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
        """The reconstruction, or else the adjoint of the decomposition."""
        if not pyramid.details:
            return pyramid.approximation.copy()
        merge = self.split_adjoint if adjoint else self.merge
        state = self.enter(pyramid.approximation.copy(), pyramid.axes)
        for details, shape in zip(pyramid.details[::-1], pyramid.shapes[::-1], strict=True):
            state = merge(state, details, pyramid.axes, shape)
        return self.prefilter(self.leave(state, pyramid.axes), pyramid.axes, inverse=not adjoint)


def bands_first(by_band: Array) -> Array:
    """A view with the axes (band, place, band, place...) in the order (band..., place...)."""
    return by_band.transpose(_even_axes_first(by_band.ndim))


@cache
def _even_axes_first(ndim: int) -> Axes:
    return (*range(0, ndim, 2), *range(1, ndim, 2))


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
