"""One wavelet level as a cached matrix for each axis, which on short axes beats the DCTs."""

import math
from abc import abstractmethod
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from vpcli.core.basis import Details
from vpcli.core.decimated import Decimated, join_quadrants
from vpcli.core.lengths import fft_cost
from vpcli.core.mirrored import Mirrored, Segment
from vpcli.support.arrays import Array, Axes, Shape
from vpcli.support.blas import multiply, product
from vpcli.support.caches import ByteCache
from vpcli.support.threads import for_lines

_SMALL_MATRIX_ENTRIES = 81**2  # such a matrix costs less to build than a level's overhead
_FEW_SAMPLES = 2**15  # for which the steps around a product take about as long as it does
_SHORTEST_MIRRORED = 150  # samples; below, folding a line costs more than it saves
_AWKWARD_FFT_COST = 45  # beyond, a large prime factor makes an FFT two to three times slower

Matrix = Array | Mirrored


class ByDctsOrMatrices(Decimated):
    """A basis that applies a level by DCTs, or by cached matrices where those are faster.

    A subclass defines a level by DCTs, and the matrices come from applying that to the identity.
    With matrices, the approximation passes from level to level as samples, and not as a DCT.
    """

    longest_matrix = 150  # samples along an axis; beyond, DCTs of a quick length are faster
    awkward_slowdown = 1.0  # of a level by DCTs, at a length with a large prime factor

    @abstractmethod
    def split_by_dcts(self, state: Array, axes: Axes) -> tuple[Array, Details]: ...

    @abstractmethod
    def merge_by_dcts(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array: ...

    def to_state(self, samples: Array, axes: Axes) -> Array:
        """Convert samples to the domain, such as the DCT, in which a level by DCTs takes them."""
        return samples

    def to_samples(self, state: Array, axes: Axes) -> Array:
        return state

    def mirrored_bands(self, length: int) -> list[Segment]:
        """The length and sign of each band, if reversing a level's input just reverses each band.

        The sign is -1 for a band that is negated too. Without that symmetry, the list is empty.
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
        """Decompose one level by matrices; with ``adjoint``, apply the inverse's adjoint."""
        for axis in axes:
            x = times(x, self._matrix(x.shape[axis], x, inverse=adjoint, transposed=adjoint), axis)
        coarse, details = self.quadrants(x, axes)
        return coarse.copy(), {key: band.copy() for key, band in details.items()}

    def merge_by_matrices(
        self, state: Array, details: Details, axes: Axes, shape: Shape, *, adjoint: bool
    ) -> Array:
        """Reconstruct one level by matrix products, or else apply the decomposition's adjoint."""
        x, transposed = join_quadrants(state, details, axes), adjoint or self.orthonormal
        for axis in axes:
            matrix = self._matrix(shape[axis], x, inverse=not transposed, transposed=transposed)
            x = times(x, matrix, axis)
        return x

    def _matrix(self, length: int, x: Array, *, inverse: bool, transposed: bool) -> Matrix:
        """The real matrix of one level at this length, in the precision of ``x``."""
        return cached_matrix(type(self), self._key, length, x.real.dtype, inverse, transposed)

    @cached_property
    def _key(self) -> tuple[tuple[str, object], ...]:
        return tuple(self.options().items())


@lru_cache(maxsize=256)
def _matrices_are_faster(
    shape: Shape, axes: Axes, longest: int, awkward: float, calls: int
) -> bool:
    """Whether matrices, built once, transform this shape ``calls`` times faster than DCTs do.

    No axis may exceed ``longest``, times the DCTs' slowdown ``awkward`` at a large prime factor.
    """
    lengths = {shape[axis] for axis in axes}
    slowdown = awkward if any(fft_cost(n) > _AWKWARD_FFT_COST for n in lengths) else 1
    entries, work = sum(n * n for n in lengths), calls * slowdown * len(axes) * math.prod(shape)
    return max(lengths) <= slowdown * longest and entries <= work / 2 + _SMALL_MATRIX_ENTRIES


@partial(ByteCache, limit=16 * 2**20)
def cached_matrix(
    kind: Any, options: Any, length: int, dtype: np.dtype, inverse: bool, transposed: bool
) -> Matrix:
    """One level of the basis ``kind(**options)``, or its inverse, as a matrix for row vectors."""
    matrix, basis = level_matrix(kind, options, length, inverse), kind(**dict(options))
    matrix = matrix.T if transposed else matrix
    if length < _SHORTEST_MIRRORED or not (bands := basis.mirrored_bands(length)):
        return np.array(matrix, dtype, order="C")
    if inverse != transposed:
        return Mirrored(matrix, dtype, rows=bands)
    return Mirrored(matrix, dtype, columns=bands)


@partial(ByteCache, limit=8 * 2**20)  # a matrix and its transpose are built from the same one
def level_matrix(kind: Any, options: Any, length: int, inverse: bool) -> Array:
    """One level of the basis ``kind(**options)``, or its inverse, applied to each unit vector."""
    basis, axes = kind(**dict(options)), (1,)
    if inverse:
        identity = np.eye(basis.split_length(length))
        coarse, detail = np.hsplit(identity, [basis.coarse_length(length)])
        state = basis.to_state(coarse, axes)
        fine = basis.merge_by_dcts(state, {"d": detail}, axes, (len(coarse), length))
        return basis.to_samples(fine, axes)
    state, details = basis.split_by_dcts(basis.to_state(np.eye(length), axes), axes)
    return np.hstack([basis.to_samples(state, axes), details["d"]])


def times(x: Array, matrix: Matrix, axis: int) -> Array:
    """Multiply each 1-D slice of ``x`` along ``axis``, as a row vector, by the matrix."""
    is_small = x.ndim == 2 and x.size < _FEW_SAMPLES
    if is_small and x.dtype.kind == "f" and not isinstance(matrix, Mirrored):
        return product(x, matrix) if axis else product(matrix.T, x)
    result = np.empty((*x.shape[:axis], matrix.shape[1], *x.shape[axis + 1 :]), x.dtype)
    if x.dtype.kind == "c":  # two real products take half the time of a complex one
        result.real, result.imag = times(x.real, matrix, axis), times(x.imag, matrix, axis)
    elif isinstance(matrix, Mirrored):
        for_lines(matrix.apply, axis, x, result)
    else:
        for_lines(lambda lines, out: multiply(lines, matrix, out), axis, x, result)
    return result
