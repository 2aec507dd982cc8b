"""One level of each VP basis along one axis, as DCTs and sparse matrices.

Every level takes the DCT of a line, and makes each of its two bands from that spectrum by a sparse
matrix and an inverse DCT. Reconstruction is the transpose of the level of the dual basis.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vpcli.core.basis import Basis
from vpcli.core.interpolating import Interpolating
from vpcli.core.orthonormal import Orthonormal, rotation
from vpcli.core.stationary import Stationary
from vpcli.core.ternary import Ternary
from vpcli.core.window import half_width, window
from vpcli.support.arrays import Array
from vpcli.support.caches import ByteCache
from vpcli.tensors.factors import Factor, LinearMap, dct, diagonal, matrix, transposed

LONGEST_MATRIX = 640  # samples; up to here, dense matrices are faster than the FFTs
Factors = tuple[list[Factor], list[Factor], list[Factor]]  # of the three maps of a `Level`


class Level(NamedTuple):
    """One wavelet level as linear maps: from samples to their DCT, and from that to each band."""

    spectrum: LinearMap
    coarse: LinearMap
    detail: LinearMap

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)


def level_of(basis: Basis, length: int, depth: int, dtype: np.dtype, *, inverse: bool) -> Level:
    """The linear operators that split ``length`` samples at level ``depth``, or merge them."""
    return _cached_level(type(basis), tuple(basis.options().items()), length, depth, dtype, inverse)


@partial(ByteCache, limit=256 * 2**20)
def _cached_level(
    kind: Any, options: Any, length: int, depth: int, dtype: np.dtype, inverse: bool
) -> Level:
    basis = kind(**dict(options))
    if isinstance(basis, Orthonormal):
        factors = _orthonormal(basis, length)
    elif isinstance(basis, Stationary):
        factors = _stationary(basis, length, depth)
    else:
        factors = _ternary(basis, length, depth, dual=inverse)
    if length <= LONGEST_MATRIX:
        spectra = LinearMap(factors[0], np.dtype(float))(np.eye(length))
        coarse, detail = (LinearMap(band, np.dtype(float))(spectra).T for band in factors[1:])
        factors = [], [coarse], [detail]
    return Level(*(LinearMap(transposed(each) if inverse else each, dtype) for each in factors))


def _orthonormal(basis: Orthonormal, length: int) -> Factors:
    """The linear factors of one level of ``vp-ortho`` or ``vp-packets``."""
    lowest, width, *_ = lengths = basis.spectrum_bands(length)
    edges, m = np.cumsum(lengths)[:-1], half_width(min(lengths), basis.theta)
    # Wide ramps overlap, so every other band edge goes first, and then the rest.
    blend = _rotations(length, edges[1::2], m) @ _rotations(length, edges[0::2], m)
    coarse = [blend[:lowest], *transposed(dct(lowest))]
    return dct(length), coarse, [blend[lowest:], *transposed(dct(width, len(edges)))]


def _stationary(basis: Stationary, length: int, depth: int) -> Factors:
    """The linear factors of level ``depth`` of ``vp-stationary``, from the level before it."""
    gains = basis.gains(length, depth, np.dtype(float))
    before = gains.get((depth - 1, "a"), np.ones(length))

    def band(gain: Array) -> list[Factor]:
        filtered = diagonal(np.pad(gain / before[: gain.size], (0, length - gain.size)))
        return [filtered, *transposed(dct(length))]

    return dct(length), band(gains[depth, "a"]), band(gains[depth, "d"])


def _ternary(basis: Ternary, length: int, depth: int, *, dual: bool) -> Factors:
    """The linear factors of one level of ``vp`` or ``vp-ow``, or of its ``dual`` basis."""
    n = basis.coarse_length(length)
    m, nodes = half_width(n, basis.theta), np.arange(3 * n)
    repeats = basis.padding == "repeat" and not dual  # reconstruction drops the padding
    padding = matrix(
        (3 * n, length), (nodes, np.minimum(nodes, length - 1), repeats | (nodes < length))
    )
    spectrum = [padding, *dct(3 * n)]
    if isinstance(basis, Interpolating):
        coarse, detail = _interpolating(n, m, basis.scales, dual=dual)
    else:
        coarse, detail = _orthonormal_functions(n, m)
        if depth == 1:
            gains = diagonal(basis.prefilter_gains(length) ** (-1 if dual else 1))
            spectrum = [*dct(length), gains, *transposed(dct(length)), *spectrum]
    at_y_nodes = diagonal(np.ones(3 * n))[nodes[nodes % 3 != 1]]
    return spectrum, [coarse, *transposed(dct(n))], [detail, *transposed(dct(3 * n)), at_y_nodes]


def _interpolating(
    n: int, m: int, scales: tuple[float, float], *, dual: bool
) -> tuple[Factor, Factor]:
    """The matrices of ``vp`` from the DCT of 3n samples to those of approximation and residual.

    ``interpolant`` takes the DCT of n values at the x nodes to that of their VP interpolant at all
    nodes, over sqrt(3). The basis subtracts the interpolant that fits best by least squares. Its
    dual subtracts that of the samples at the x nodes, where degrees 2n - r and 2n + r alias onto r.
    """
    r, mu, shape = np.arange(n), window(n, m), (3 * n, n)
    interpolant = matrix(shape, (r, r, mu), (2 * n - r, r, mu - 1))
    if dual:
        alias = np.where(r > 0, -1, -np.sqrt(1 / 2))
        fit = matrix(shape, (r, r, 1), (2 * n - r, r, alias), (2 * n + r, r, alias)).T
        coarse, detail_scale = np.sqrt(3) / scales[0] * interpolant.T, 1 / scales[1]
    else:
        fit = diagonal(1 / (mu**2 + (1 - mu) ** 2)) @ interpolant.T
        coarse, detail_scale = scales[0] / np.sqrt(3) * fit, scales[1]
    return coarse, detail_scale * (diagonal(np.ones(3 * n)) - interpolant @ fit)


def _orthonormal_functions(n: int, m: int) -> tuple[Factor, Factor]:
    """The matrices of ``vp-ow`` from the DCT of 3n samples to those of the two bands."""
    blend, r = _rotations(3 * n, np.array([n]), m), np.arange(1, n)
    unfold = matrix(
        (3 * n, 3 * n),
        ([n, 0, 2 * n], [n, 2 * n, 2 * n], np.sqrt([1, 2 / 3, 1 / 3])),
        (r, 2 * n - r, np.sqrt(1 / 2)),
        (2 * n - r, 2 * n - r, np.sqrt(1 / 2)),
        (2 * n + r, 2 * n + r, np.sqrt(3 / 2)),
    )
    return blend[:n], unfold @ blend


def _rotations(size: int, edges: Array, m: int) -> Factor:
    """The matrix that rotates DCT coefficients k - j and k + j, j < m, at each band edge k."""
    cosines, sines = rotation(m, np.dtype(float))
    below, above = edges[:, None] - np.arange(1, m), edges[:, None] + np.arange(1, m)
    kept = np.ones(size)
    kept[below] = kept[above] = cosines
    return diagonal(kept) + matrix((size, size), (below, above, -sines), (above, below, sines))
