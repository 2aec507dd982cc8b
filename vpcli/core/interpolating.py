"""``vp``: the paper's interpolating basis, in any dimension (its Algorithms 5 and 6).

Cotronei, Themistoclakis and Van Barel (2025), doi:10.48550/arXiv.2503.12403.
"""

import math

from vpcli.core.matrix_step import MAX_MATRIX_LENGTH, cached_matrix_step
from vpcli.core.step import cached_step
from vpcli.core.ternary import LineStep, Ternary
from vpcli.core.window import half_width, ramp
from vpcli.support.arrays import Array

_SCALES = (math.sqrt(3), math.sqrt(3 / 2))  # of the approximation and of the details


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
