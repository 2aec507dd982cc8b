"""``vp-ow``: the authors' orthonormal VP wavelets, with one band of details a level.

Themistoclakis and Van Barel, arXiv:2602.20955. The scaling functions and wavelets are orthonormal
as *functions*, under the Chebyshev weight. Each level is therefore an orthogonal map of its 3n
padded values. A prefilter first turns the samples into coefficients of the finest scaling
functions: their inner products, by Gauss-Chebyshev quadrature. That raises the highest frequencies
by up to sqrt(2), which is why the whole transform is not orthonormal on samples.
"""

import math

import numpy as np
from scipy import fft

from vpcli.core.orthonormal import dct, rotate
from vpcli.core.ternary import LineStep, Ternary
from vpcli.core.window import half_width, ramp
from vpcli.support.arrays import Array, Axes


class OrthonormalFunctions(Ternary):
    name = "vp-ow"
    longest_matrix = 340

    def prefilter_gains(self, length: int) -> Array:
        """The gain of the filter before the first level on each of ``length`` DCT coefficients."""
        width = math.floor(self.theta * length * (1 + 1e-14) + 0.5)  # a half rounds up
        from_the_end = np.minimum(length - np.arange(length), width)
        return np.sqrt(2 / (1 + (from_the_end / width) ** 2)) if width else np.ones(length)

    def prefilter(self, x: Array, axes: Axes, *, inverse: bool = False) -> Array:
        spectrum = dct(x, axes)
        for axis in axes:
            gains = self.prefilter_gains(x.shape[axis]) ** (-1 if inverse else 1)
            spectrum *= gains.astype(x.real.dtype).reshape(-1, *[1] * (x.ndim - axis - 1))
        return dct(spectrum, axes, inverse=True, overwrite=True)

    def line_step(self, x: Array, axis: int) -> LineStep:
        n = self.coarse_length(x.shape[axis])
        return _OrthogonalStep(n, half_width(n, self.theta))

    def split_noise(self, variances: Array) -> tuple[Array, float]:
        n = variances.size // 3
        m = half_width(n, self.theta)
        alpha, beta = ramp(m)
        below, above = variances[n - 1 : n - m : -1], variances[n + 1 : n + m]
        coarse = variances[:n].copy()
        coarse[: n - m : -1] = (alpha**2 * below + beta**2 * above) / (alpha**2 + beta**2)
        return coarse, variances.sum() - coarse.sum()


class _OrthogonalStep:
    """One orthogonal level of ``vp-ow`` along the last axis, from 3n samples to n + 2n values.

    The DCT is rotated around degree n as in ``vp-ortho``, and its first n degrees are the
    approximation. The other 2n are unfolded into a polynomial whose values at the outer two of each
    three nodes have the same sum of squares. Those values are the details.
    """

    def __init__(self, n: int, m: int) -> None:
        self.n, self.m = n, m

    def decompose(self, x: Array, a: Array, b: Array) -> None:
        n, spectrum = self.n, fft.dct(x, norm="ortho")
        self._rotate(spectrum, inverse=False)
        a[...] = fft.idct(spectrum[..., :n], norm="ortho")

        # Degrees r and 2n - r cancel at the x nodes, and so do degrees 0 and 2n.
        spectrum[..., n + 1 : 2 * n] *= math.sqrt(1 / 2)
        spectrum[..., 1:n] = spectrum[..., 2 * n - 1 : n : -1]
        spectrum[..., 0] = math.sqrt(2 / 3) * spectrum[..., 2 * n]
        spectrum[..., 2 * n] *= math.sqrt(1 / 3)
        spectrum[..., 2 * n + 1 :] *= math.sqrt(3 / 2)
        values = fft.idct(spectrum, norm="ortho", overwrite_x=True)
        b[..., 0::2], b[..., 1::2] = values[..., 0::3], values[..., 2::3]

    def reconstruct(self, x: Array, a: Array, b: Array) -> None:
        n = self.n
        x[..., 0::3], x[..., 1::3], x[..., 2::3] = b[..., 0::2], 0, b[..., 1::2]
        spectrum = fft.dct(x, norm="ortho")
        spectrum[..., 2 * n + 1 :] *= math.sqrt(3 / 2)
        spectrum[..., 2 * n] *= math.sqrt(1 / 3)
        spectrum[..., 2 * n] += math.sqrt(2 / 3) * spectrum[..., 0]
        spectrum[..., 2 * n - 1 : n : -1] += spectrum[..., 1:n]
        spectrum[..., n + 1 : 2 * n] *= math.sqrt(1 / 2)

        spectrum[..., :n] = fft.dct(a, norm="ortho")
        self._rotate(spectrum, inverse=True)
        x[...] = fft.idct(spectrum, norm="ortho", overwrite_x=True)

    decompose_adjoint, reconstruct_adjoint = reconstruct, decompose

    def _rotate(self, spectrum: Array, *, inverse: bool) -> None:
        n, m = self.n, self.m
        below, above = spectrum[..., n - 1 : n - m : -1], spectrum[..., n + 1 : n + m]
        rotate(below, above, spectrum.ndim - 1, inverse=inverse)
