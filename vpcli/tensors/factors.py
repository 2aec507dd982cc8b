"""Linear maps on the last axis of a PyTorch, JAX or CuPy array, as products of matrices.

A factor is a dense matrix, a sparse matrix, or `Fourier`. Its tables are NumPy's, and are handed to
the array's library at each call: a cached tensor could belong to a finished trace or a closed
inference mode. Nothing is written in place, so every library can differentiate and batch a map.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from array_api_compat import array_namespace, device
from numpy.typing import ArrayLike
from scipy import sparse

from vpcli.support.arrays import Array

Tensor: TypeAlias = Any
Factor: TypeAlias = Any  # it has a transpose `T`


@dataclass(frozen=True)
class Fourier:
    """A factor of the DCT: the real FFT of each ``length`` samples, times twiddle factors.

    Of each block it gives the real parts, and then the imaginary parts.
    """

    length: int
    is_transposed: bool = False

    @property
    def T(self) -> "Fourier":
        return replace(self, is_transposed=not self.is_transposed)


def dct(length: int, count: int = 1) -> list[Factor]:
    """The linear factors of the orthonormal DCT-II on each of ``count`` blocks, by an FFT.

    The FFT takes the even samples, and then the odd ones in reverse. Its real parts are the lower
    degrees, and minus its imaginary parts the upper ones. Makhoul (1980),
    doi:10.1109/TASSP.1980.1163351.
    """
    half, blocks, rows = length // 2 + 1, np.arange(count)[:, None], np.arange(count * length)
    order = np.r_[0:length:2, length - 1 - length % 2 : 0 : -2]
    parts = np.r_[0:half, length:half:-1]
    signs = np.tile(np.where(parts < half, 1, -1), count)
    return [
        matrix((rows.size, rows.size), (rows, np.ravel(length * blocks + order), 1)),
        Fourier(length),
        matrix((rows.size, 2 * half * count), (rows, np.ravel(2 * half * blocks + parts), signs)),
    ]


def matrix(shape: tuple[int, int], *entries: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Factor:
    """A sparse matrix from triples (rows, columns, values). Duplicate entries are summed."""
    parts = [np.broadcast_arrays(*each) for each in entries]
    rows, columns, values = (np.concatenate(each, axis=None) for each in zip(*parts, strict=True))
    result = sparse.csr_array((values.astype(float), (rows, columns)), shape)
    result.eliminate_zeros()
    return result


def diagonal(values: Array) -> Factor:
    return sparse.diags_array(values, format="csr")


def transposed(factors: Sequence[Factor]) -> list[Factor]:
    return [factor.T for factor in reversed(factors)]


class LinearMap:
    """A function that applies matrices and FFTs, in the given order, to a tensor's last axis."""

    def __init__(self, factors: Sequence[Factor], dtype: np.dtype) -> None:
        merged: list[Factor] = []
        for factor in factors:
            if merged and sparse.issparse(factor) and sparse.issparse(merged[-1]):
                factor = factor @ merged.pop()
            merged.append(factor)
        self._steps = [_step(factor, dtype) for factor in merged]
        self.nbytes = sum(step.nbytes for step in self._steps)

    def __call__(self, x: Tensor) -> Tensor:
        xp = array_namespace(x)
        if self._steps and xp.isdtype(x.dtype, "complex floating"):
            return self(xp.real(x)) + 1j * self(xp.imag(x))
        for step in self._steps:
            x = step(xp, x)
        return x


def _step(factor: Factor, dtype: np.dtype) -> "_Fourier | _Sparse | _Dense":
    if isinstance(factor, Fourier):
        return _Fourier(factor, dtype)
    return _Sparse(factor, dtype) if sparse.issparse(factor) else _Dense(factor, dtype)


class _Dense:
    def __init__(self, factor: Array, dtype: np.dtype) -> None:
        self.transpose = np.array(factor.T, dtype, order="C")
        self.nbytes = self.transpose.nbytes

    def __call__(self, xp: Any, x: Tensor) -> Tensor:
        return x @ xp.asarray(self.transpose, device=device(x))


class _Sparse:
    """A sparse matrix, applied to a tensor by gathering each row's entries and summing them."""

    def __init__(self, factor: Factor, dtype: np.dtype) -> None:
        rows = sparse.csr_array(factor)
        counts = np.diff(rows.indptr)
        exists = np.arange(counts.max()) < counts[:, None]
        # Zeros fill up the short rows. Were they all in one column, the gradient would be slow.
        columns = np.arange(exists.size, dtype=np.int64).reshape(exists.shape) % rows.shape[1]
        weights = np.zeros(exists.shape, dtype)
        columns[exists], weights[exists] = rows.indices, rows.data
        self.columns, self.weights = columns.T.flatten(), weights.T.copy()
        self.is_selection = len(self.weights) == 1 and bool((weights == 1).all())
        self.nbytes = columns.nbytes + weights.nbytes

    def __call__(self, xp: Any, x: Tensor) -> Tensor:
        lines = xp.reshape(x, (-1, x.shape[-1]))  # PyTorch gathers five times faster with two axes
        taken = xp.take(lines, xp.asarray(self.columns, device=device(x)), axis=1)
        if not self.is_selection:
            terms = xp.reshape(taken, (-1, *self.weights.shape))
            taken = xp.sum(terms * xp.asarray(self.weights, device=device(x)), axis=1)
        return xp.reshape(taken, (*x.shape[:-1], -1))


class _Fourier:
    def __init__(self, factor: Fourier, dtype: np.dtype) -> None:
        n, degrees = factor.length, np.arange(factor.length // 2 + 1)
        is_real = 2 * degrees % n == 0
        twiddles = np.where(is_real, 1, np.sqrt(2) * np.exp(-0.5j * np.pi * degrees / n))
        if factor.is_transposed:  # the transform is orthogonal, so this is the inverse
            twiddles = 1 / twiddles
        self.factor, self.twiddles = factor, twiddles.astype(np.result_type(dtype, np.complex64))
        self.nbytes = self.twiddles.nbytes

    def __call__(self, xp: Any, x: Tensor) -> Tensor:
        twiddles, n = xp.asarray(self.twiddles, device=device(x)), self.factor.length
        if self.factor.is_transposed:
            real, imaginary = xp.unstack(xp.reshape(x, (-1, 2, len(self.twiddles))), axis=1)
            blocks = xp.fft.irfft((real + 1j * imaginary) * twiddles, n=n, norm="ortho")
        else:
            spectra = xp.fft.rfft(xp.reshape(x, (-1, n)), norm="ortho") * twiddles
            blocks = xp.stack([xp.real(spectra), xp.imag(spectra)], axis=1)
        return xp.reshape(blocks, (*x.shape[:-1], -1))
