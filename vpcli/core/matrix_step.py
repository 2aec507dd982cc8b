"""One level of the paper's transform by matrix products, for many lines of a moderate length.

On 3n samples a round trip takes ``4.5 n^2`` products, a quarter of what whole matrices take.
"""

import numpy as np

from vpcli.core.mirrored import Mirrored
from vpcli.core.step import cached_step
from vpcli.support.arrays import Array
from vpcli.support.blas import multiply
from vpcli.support.caches import ByteCache

MAX_MATRIX_LENGTH = 230  # coarse length; beyond, the DCTs are faster


class MatrixStep:
    """One level of the paper's transform between 3n samples and n + 2n values, by matrices."""

    def __init__(self, n: int, m: int, scales: tuple[float, float], dtype: np.dtype) -> None:
        spread, inverse_gram = cached_step(n, m, scales, np.dtype(float)).matrices()
        outer = np.empty((2 * n, n))
        multiply(spread.T, inverse_gram, outer)
        coarse = np.stack([outer[0::2], inverse_gram, outer[1::2]], axis=1).reshape(3 * n, n)
        self.scales = scales
        self.coarse = Mirrored(scales[0] * coarse, dtype)
        self.coarse_transposed = Mirrored(scales[0] * coarse.T, dtype)
        self.spread = Mirrored(spread / scales[0], dtype)
        self.gather = Mirrored(-spread.T, dtype)
        self.nbytes = 2 * (self.coarse.nbytes + self.spread.nbytes)

    def decompose(self, x: Array, a: Array, b: Array) -> None:
        self.coarse.apply(x, a)
        self.spread.apply(a, b)
        np.subtract(x[..., 0::3], b[..., 0::2], out=b[..., 0::2])
        np.subtract(x[..., 2::3], b[..., 1::2], out=b[..., 1::2])
        b *= self.scales[1]

    def reconstruct(self, x: Array, a: Array, b: Array) -> None:
        details = np.multiply(b, 1 / self.scales[1])
        middle, outer = np.empty_like(a), np.empty_like(details)
        self.gather.apply(details, middle)
        self.spread.apply(a, outer)
        np.add(middle, np.multiply(a, 1 / self.scales[0]), out=x[..., 1::3])
        np.add(details[..., 0::2], outer[..., 0::2], out=x[..., 0::3])
        np.add(details[..., 1::2], outer[..., 1::2], out=x[..., 2::3])

    def decompose_adjoint(self, x: Array, a: Array, b: Array) -> None:
        details, coarse = np.multiply(b, self.scales[1]), np.empty_like(a)
        self.gather.apply(details, coarse)
        coarse *= 1 / self.scales[0]
        coarse += a
        self.coarse_transposed.apply(coarse, x)
        x[..., 0::3] += details[..., 0::2]
        x[..., 2::3] += details[..., 1::2]

    def reconstruct_adjoint(self, x: Array, a: Array, b: Array) -> None:
        middle, outer = np.multiply(x[..., 1::3], self.scales[0]), np.empty_like(b)
        outer[..., 0::2], outer[..., 1::2] = x[..., 0::3], x[..., 2::3]
        self.gather.apply(outer, a)
        np.subtract(x[..., 1::3], a, out=a)
        a *= 1 / self.scales[0]
        self.spread.apply(middle, b)
        np.subtract(outer, b, out=b)
        b *= 1 / self.scales[1]


cached_matrix_step = ByteCache(MatrixStep, limit=16 * 2**20)
