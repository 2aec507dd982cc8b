"""``vp``: the paper's interpolating basis, in any dimension (its Algorithms 5 and 6).

Cotronei, Themistoclakis and Van Barel (2025), doi:10.48550/arXiv.2503.12403.
"""

import math

import numpy as np

from vpcli.core.mirrored import Mirrored
from vpcli.core.step import cached_step
from vpcli.core.ternary import LineStep, Ternary
from vpcli.core.window import half_width, ramp
from vpcli.support.arrays import Array
from vpcli.support.blas import multiply
from vpcli.support.caches import ByteCache

MAX_MATRIX_LENGTH = 230  # coarse length; beyond, the DCTs are faster
_SCALES = (math.sqrt(3), math.sqrt(3 / 2))  # of the approximation and of the details


class MatrixStep:
    """One level of the paper's transform between 3n samples and n + 2n values, by matrices.

    A round trip takes ``4.5 n^2`` products, a quarter of what whole matrices take.
    """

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


class Interpolating(Ternary):
    """The paper's basis, ``vp``, whose scaling functions interpolate at the Chebyshev nodes.

    The details are the residual of their least-squares fit, at the outer two samples of each three.
    """

    name = "vp"

    def __init__(self, theta: float, padding: str = "repeat", *, scale: bool = True) -> None:
        super().__init__(theta, padding)
        self.scales = _SCALES if scale else (1.0, 1.0)

    def options(self) -> dict[str, object]:
        return super().options() | {"scale": self.scales[0] != 1}

    def line_step(self, x: Array, axis: int) -> LineStep:
        """The one-level transform to apply to the 1-D lines of ``x`` along an axis.

        It uses matrices for many short lines, and otherwise DCTs. Building the matrices for ``n``
        coarse values costs about as much as transforming ``n`` lines by DCTs.
        """
        n, lines = self.coarse_length(x.shape[axis]), x.size // x.shape[axis]
        kind = cached_matrix_step if n <= min(MAX_MATRIX_LENGTH, lines) else cached_step
        return kind(n, half_width(n, self.theta), self.scales, x.dtype)

    def split_noise(self, variances: Array) -> tuple[Array, float]:
        n = variances.size // 3
        m = half_width(n, self.theta)
        alpha, beta = ramp(m)
        norm = alpha**2 + beta**2

        # On the ramp, degrees n - j and n + j form a pair. The approximation takes the part of each
        # pair that lies along (alpha, -beta), and the part across it is left over.
        below = variances[n - 1 : n - m : -1]
        above = variances[n + 1 : n + m]
        coarse = variances[:n].copy()
        coarse[: n - m : -1] = (alpha**2 * below + beta**2 * above) / norm**2
        left_on_ramp = (beta**2 * below + alpha**2 * above) / norm

        # The details are what is left over, at the y nodes. Those nodes see 2/3 of a cosine's
        # energy, but all of it at degree n and 1/3 at degree 2n. The degrees of a pair interfere.
        share_seen_on_ramp = 1 - (alpha - beta) ** 2 / (3 * norm)
        seen_on_ramp = (left_on_ramp * share_seen_on_ramp).sum()
        seen_elsewhere = variances[n] + (2 * variances[n + m :].sum() - variances[2 * n]) / 3
        detail_energy = 3 / 2 * (seen_on_ramp + seen_elsewhere)
        coarse_gain, detail_gain = (self.scales[k] / _SCALES[k] for k in (0, 1))
        return coarse_gain**2 * coarse, detail_gain**2 * detail_energy
