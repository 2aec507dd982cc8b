"""`Basis`, the base class of every wavelet transform, and `Pyramid`, its coefficients."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from vpcli.support.arrays import Array, Axes, Shape
from vpcli.support.checks import check_count, describe_shape

# The bases that have a theta.
VP_WAVELETS = ("vp", "vp-ow", "vp-ortho", "vp-packets", "vp-stationary")

# One level's details. A key has a letter an axis, as in PyWavelets: "ad" is the approximation
# along the first axis and the detail along the second.
Details = dict[str, Array]


@dataclass(frozen=True)
class Pyramid:
    """Wavelet coefficients. ``details`` and each level's input ``shapes`` run fine to coarse."""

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
    """A wavelet basis or frame: the shapes of its bands, its transform and the exact adjoints."""

    name: str
    theta: float | None = None
    band_count: int | None = None  # along an axis, where the user chooses it
    radix = 2  # one level divides the range of frequencies by this
    orthonormal = False
    redundant = False  # every band has the shape of the input
    expected_calls = 1  # on one shape; tables that are slow to build pay off only over many

    @abstractmethod
    def coarse_length(self, length: int) -> int:
        """The length of the approximation that one level makes of ``length`` samples."""

    def split_length(self, length: int) -> int:
        """How many coefficients one level makes of ``length`` samples."""
        return length

    def band_lengths(self, length: int) -> tuple[int, int]:
        """The lengths of the approximation and of the detail that one level makes."""
        coarse = self.coarse_length(length)
        return coarse, self.split_length(length) - coarse

    def check_adjoints(self) -> None:
        """Raise a ValueError if the adjoint transforms would be inexact with this padding."""
        return

    def options(self) -> dict[str, object]:
        """The arguments with which `make_basis` makes this basis again from its name."""
        return {} if self.theta is None else {"theta": self.theta}

    def detail_band_count(self, length: int) -> int:
        """How many equally long frequency bands one level's detail of ``length`` samples holds."""
        return 1

    def by_band(self, key: str, detail: Array, axes: Axes, shape: Shape) -> Array:
        """Reshape each axis of a detail array into two: the frequency band, and the position in it.

        ``key`` names the detail, as "ad" does, and ``shape`` is that of the level's input.
        """
        counts = [1] * detail.ndim
        for letter, axis in zip(key, axes, strict=True):
            counts[axis] = self.detail_band_count(shape[axis]) if letter == "d" else 1
        pairs = zip(counts, detail.shape, strict=True)
        return detail.reshape([size for count, n in pairs for size in (count, n // count)])

    def bands(self, key: str, detail: Array, axes: Axes, shape: Shape) -> list[Array]:
        """A view of each frequency band in the detail ``key`` of a level with input ``shape``."""
        stacked = bands_first(self.by_band(key, detail, axes, shape))
        return [stacked[index] for index in np.ndindex(stacked.shape[: detail.ndim])]

    def max_level(self, lengths: Collection[int]) -> int:
        """The deepest level possible on axes of these lengths: it leaves one a single sample."""
        level = 0
        while min(lengths) > 1:
            lengths = [self.coarse_length(length) for length in lengths]
            level += 1
        return level

    def counts(self, lengths: Collection[int], level: int) -> tuple[int, int]:
        """The number of approximation coefficients at this depth, and that of all coefficients."""
        details = 0
        for _ in range(level):
            bands = [self.band_lengths(length) for length in lengths]
            details += math.prod(map(sum, bands))
            lengths = [coarse for coarse, _ in bands]
            details -= math.prod(lengths)
        return math.prod(lengths), details + math.prod(lengths)

    def useful_level(self, lengths: Collection[int]) -> int:
        """The default number of levels for axes of these lengths."""
        return self.max_level(lengths)

    def check_level(self, level: object, lengths: Collection[int], least: int = 1) -> int:
        """Return ``level`` if it is a whole number and not too deep for axes of these lengths."""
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

    @abstractmethod
    def decompositions(self, x: Array, levels: Collection[int], axes: Axes) -> Iterator[Pyramid]:
        """Yield the coefficients at each of ``levels``, shallowest first, sharing their details."""

    @abstractmethod
    def reconstruct(self, pyramid: Pyramid) -> Array: ...

    @abstractmethod
    def decompose_adjoint(self, pyramid: Pyramid) -> Array: ...

    @abstractmethod
    def reconstruct_adjoint(self, x: Array, level: int, axes: Axes) -> Pyramid: ...

    def detail_components(self, x: Array, level: int, axes: Axes) -> Iterator[Array]:
        """Yield the reconstruction from each level's details alone, finest level first."""
        for pyramid in self.decompositions(x, range(1, level + 1), axes) if level else ():
            *finer, own = pyramid.details
            zeros = [{key: np.zeros_like(band) for key, band in each.items()} for each in finer]
            coarse = np.zeros_like(pyramid.approximation)
            yield self.reconstruct(replace(pyramid, approximation=coarse, details=[*zeros, own]))


def band_keys(axis_count: int) -> list[str]:
    """The names of one level's arrays, the approximation's first: "aa", "ad", "da", "dd" in 2-D."""
    return ["".join(letters) for letters in product("ad", repeat=axis_count)]


def bands_first(by_band: Array) -> Array:
    """Transpose the axes (band, position, band, position...) to (band..., position...)."""
    return by_band.transpose(_even_axes_first(by_band.ndim))


@cache
def _even_axes_first(ndim: int) -> Axes:
    return (*range(0, ndim, 2), *range(1, ndim, 2))
