"""A level on short axes as one cached matrix for each, which BLAS applies faster than any DCTs."""

import math
from abc import abstractmethod
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from vpcli.core.basis import Details
from vpcli.core.decimated import Decimated, join_quadrants, quadrants
from vpcli.core.lengths import is_awkward
from vpcli.core.mirrored import Mirrored, Segment
from vpcli.support.arrays import Array, Axes, Shape
from vpcli.support.blas import multiply, product
from vpcli.support.caches import ByteCache
from vpcli.support.threads import for_lines

_SMALL_MATRIX_ENTRIES = 81**2  # entries; such a matrix costs less to build than a level's overhead
_FEW_SAMPLES = 2**15  # for which the steps around a product take about as long as it does
_SHORTEST_MIRRORED = 150  # samples; below, folding a line costs more than it saves


class ByDctsOrMatrices(Decimated):
    """A basis that applies a level by DCTs, or by cached matrices where those are faster.

    A subclass defines a level by DCTs. Its matrices are what that makes of the identity.

    On short axes the state between levels is always the samples.
    """

    longest_matrix = 150  # samples along an axis; beyond, DCTs of a quick length are faster
    awkward_slowdown = 1.0  # of a level by DCTs, at a length with a large prime factor

    @abstractmethod
    def split_by_dcts(self, state: Array, axes: Axes) -> tuple[Array, Details]: ...

    @abstractmethod
    def merge_by_dcts(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array: ...

    def to_state(self, samples: Array, axes: Axes) -> Array:
        """Convert samples to the domain in which the transform by DCTs keeps its approximation."""
        return samples

    def to_samples(self, state: Array, axes: Axes) -> Array:
        return state

    def mirrored_bands(self, length: int) -> list[Segment]:
        """The bands of a level as segments, if reversing the input merely reverses each band.

        A basis without that symmetry has no segments.
        """
        return []

    def uses_matrices(self, shape: Shape, axes: Axes) -> bool:
        limits = self.longest_matrix, self.awkward_slowdown, self.expected_calls
        return _matrices_are_faster(shape, axes, *limits)

    def enter(self, samples: Array, axes: Axes) -> Array:
        return samples if self.uses_matrices(samples.shape, axes) else self.to_state(samples, axes)

    def leave(self, state: Array, axes: Axes) -> Array:
        return state if self.uses_matrices(state.shape, axes) else self.to_samples(state, axes)

    def split(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        if self.uses_matrices(state.shape, axes):
            coarse, details = self.split_by_matrices(state, axes, adjoint=False)
            return self.enter(coarse, axes), details
        coarse, details = self.split_by_dcts(state, axes)
        if self.uses_matrices(coarse.shape, axes):
            coarse = self.to_samples(coarse, axes)
        return coarse, details

    def merge(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        if self.uses_matrices(shape, axes):
            coarse = self.leave(state, axes)
            return self.merge_by_matrices(coarse, details, axes, shape, adjoint=False)
        if self.uses_matrices(state.shape, axes):
            state = self.to_state(state, axes)
        return self.merge_by_dcts(state, details, axes, shape)

    def split_by_matrices(self, x: Array, axes: Axes, *, adjoint: bool) -> tuple[Array, Details]:
        """`split`, or the adjoint of `merge`, from samples to samples."""
        cuts = [self.coarse_length(x.shape[axis]) for axis in axes]
        for axis in axes:
            x = times(x, self._matrix(x.shape[axis], x, inverse=adjoint, transposed=adjoint), axis)
        details = {key: band.copy() for key, band in quadrants(x, axes, cuts).items()}
        return details.pop("a" * len(axes)), details

    def merge_by_matrices(
        self, state: Array, details: Details, axes: Axes, shape: Shape, *, adjoint: bool
    ) -> Array:
        """`merge`, or the adjoint of `split`, from samples to samples."""
        x, transposed = join_quadrants(state, details, axes), adjoint or self.orthonormal
        for axis in axes:
            matrix = self._matrix(shape[axis], x, inverse=not transposed, transposed=transposed)
            x = times(x, matrix, axis)
        return x

    def _matrix(self, length: int, x: Array, *, inverse: bool, transposed: bool) -> "Matrix":
        """The real matrix of one level at this length, in the precision of ``x``."""
        return cached_matrix(type(self), self._key, length, x.real.dtype, inverse, transposed)

    @cached_property
    def _key(self) -> tuple[tuple[str, object], ...]:
        return tuple(self.options().items())


@lru_cache(maxsize=256)
def _matrices_are_faster(
    shape: Shape, axes: Axes, longest: int, awkward: float, calls: int
) -> bool:
    """Whether matrices beat DCTs over so many ``calls``, with the time to build them."""
    lengths = {shape[axis] for axis in axes}
    slowdown = awkward if any(map(is_awkward, lengths)) else 1
    entries, work = sum(n * n for n in lengths), calls * slowdown * len(axes) * math.prod(shape)
    return max(lengths) <= slowdown * longest and entries <= work / 2 + _SMALL_MATRIX_ENTRIES


class Dense:
    """A matrix that is applied without any symmetry. It has the interface of `Mirrored`."""

    def __init__(self, matrix: Array, dtype: np.dtype) -> None:
        self.array = np.array(matrix, dtype, order="C")
        self.shape, self.nbytes = matrix.shape, self.array.nbytes

    def apply(self, lines: Array, out: Array) -> None:
        multiply(lines, self.array, out)


Matrix = Dense | Mirrored


@partial(ByteCache, limit=16 * 2**20)
def cached_matrix(
    kind: Any, options: Any, length: int, dtype: np.dtype, inverse: bool, transposed: bool
) -> Matrix:
    """The matrix of one level or of its inverse, which multiplies lines as row vectors."""
    matrix, basis = level_matrix(kind, options, length, inverse), kind(**dict(options))
    matrix = matrix.T if transposed else matrix
    if length < _SHORTEST_MIRRORED or not (bands := basis.mirrored_bands(length)):
        return Dense(matrix, dtype)
    if inverse != transposed:
        return Mirrored(matrix, dtype, rows=bands)
    return Mirrored(matrix, dtype, columns=bands)


@partial(ByteCache, limit=8 * 2**20)  # a matrix and its transpose are built from the same one
def level_matrix(kind: Any, options: Any, length: int, inverse: bool) -> Array:
    """Row ``i`` is what one level, or its inverse, makes of the ``i``-th unit vector."""
    basis, axes = kind(**dict(options)), (1,)
    if inverse:
        coarse, detail = np.hsplit(
            np.eye(basis.split_length(length)), [basis.coarse_length(length)]
        )
        state = basis.to_state(coarse, axes)
        fine = basis.merge_by_dcts(state, {"d": detail}, axes, (len(coarse), length))
        return basis.to_samples(fine, axes)
    state, details = basis.split_by_dcts(basis.to_state(np.eye(length), axes), axes)
    return np.hstack([basis.to_samples(state, axes), details["d"]])


def times(x: Array, matrix: Matrix, axis: int) -> Array:
    """Each line of ``x`` along ``axis``, as a row vector, times the matrix."""
    if x.ndim == 2 and x.size < _FEW_SAMPLES and isinstance(matrix, Dense) and x.dtype.kind == "f":
        return product(x, matrix.array) if axis else product(matrix.array.T, x)
    result = np.empty((*x.shape[:axis], matrix.shape[1], *x.shape[axis + 1 :]), x.dtype)
    if x.dtype.kind == "c":  # two real products take half the time of a complex one
        result.real, result.imag = times(x.real, matrix, axis), times(x.imag, matrix, axis)
    else:
        for_lines(matrix.apply, axis, x, result)
    return result
