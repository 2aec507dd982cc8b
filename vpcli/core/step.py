"""One level of the paper's transform along the last axis, from DCTs of the coarse length.

Of 3n samples, let ``v`` be the middle one of each triple (the x nodes) and ``u`` the outer two
(the y nodes). Let ``P`` evaluate at the y nodes the VP interpolant of values at the x nodes.
Algorithms 1 and 2 of the paper, with their misprints mended, are then::

    a = (I + P'P)^-1 (v + P'u)        v = a - P'b
    b = u - P a                       u = b + P a

The y nodes lie ``d = pi / 3n`` to either side of the x nodes, so ``P`` sends ``cos(rt)`` to
``C_r cos(rt) +- S_r sin(rt)``. It is diagonal from the DCT to the DCT and the DST, and so is
``I + P'P``, with entries ``1 + 2 (C^2 + S^2)``.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from vpcli.core.checks import Array
from vpcli.core.lengths import fft_cost
from vpcli.core.window import window

# From about this FFT cost, a quick DCT of twice the length is the faster way.
_SLOW = 64


class Step:
    """The cached multipliers of one level, and its two directions.

    Both read and write coefficients as ``[a | b]``, scaled by ``scales``.
    """

    def __init__(self, n: int, m: int, scales: tuple[float, float], dtype: np.dtype) -> None:
        self.n = n
        self.scales = scales
        self.size = n if fft_cost(n) < _SLOW else fft.next_fast_len(2 * n, real=True)
        cosine, sine = _shift_response(n, m)
        self.inverse_gram = self._multiplier(1 / (1 + 2 * (cosine**2 + sine**2)), dtype)
        self.cosine = self._multiplier(cosine, dtype)
        self.sine = self._multiplier(sine, dtype, odd=True)[1:]

    def decompose(self, x: Array, out: Array) -> None:
        n = self.n
        first, middle, third = x[..., 0::3], x[..., 1::3], x[..., 2::3]
        spectrum = self._gather(first, third)
        if self.size == n:
            spectrum += self._dct(middle)
            spectrum *= self.inverse_gram
            a = self._idct(spectrum.copy())
        else:  # a padded product is right in its first n samples only, so cut after each one
            spectrum = self._dct(self._idct(spectrum) + middle)
            spectrum *= self.inverse_gram
            a = self._idct(spectrum)
            spectrum = self._dct(a)
        np.multiply(a, self.scales[0], out=out[..., :n])
        del a
        before, after = self._spread(spectrum)
        for samples, projection, start in ((first, before, n), (third, after, n + 1)):
            np.subtract(samples, projection, out=projection)
            np.multiply(projection, self.scales[1], out=out[..., start::2])

    def reconstruct(self, coefficients: Array, out: Array) -> None:
        n = self.n
        a = np.divide(coefficients[..., :n], self.scales[0], order="C")
        first, third = (
            np.divide(coefficients[..., start::2], self.scales[1], order="C")
            for start in (n, n + 1)
        )
        np.subtract(a, self._idct(self._gather(first, third)), out=out[..., 1::3])
        before, after = self._spread(self._dct(a))
        np.add(first, before, out=out[..., 0::3])
        np.add(third, after, out=out[..., 2::3])

    def _gather(self, first: Array, third: Array) -> Array:
        """The DCT of ``P'u``."""
        spectrum = fft.dct(np.add(first, third, order="C"), n=self.size, overwrite_x=True)
        spectrum *= self.cosine
        odd = fft.dst(np.subtract(first, third, order="C"), n=self.size, overwrite_x=True)
        odd[..., :-1] *= self.sine
        spectrum[..., 1:] += odd[..., :-1]
        return spectrum

    def _spread(self, spectrum: Array) -> tuple[Array, Array]:
        """``P a`` before and after each x node, from the DCT of ``a``, which is overwritten."""
        odd = np.empty_like(spectrum)
        np.multiply(spectrum[..., 1:], self.sine, out=odd[..., :-1])
        odd[..., -1] = 0
        odd = fft.idst(odd, overwrite_x=True)[..., : self.n]
        spectrum *= self.cosine
        even = self._idct(spectrum)
        return even + odd, np.subtract(even, odd, out=even)

    def _dct(self, x: Array) -> Array:
        return fft.dct(x, n=self.size)

    def _idct(self, spectrum: Array) -> Array:
        return fft.idct(spectrum, overwrite_x=True)[..., : self.n]

    def _multiplier(self, response: Array, dtype: np.dtype, *, odd: bool = False) -> Array:
        """The multiplier that acts at ``self.size`` as ``response`` does at length n.

        A DCT multiplier is a matrix ``h[i - j] + h[i + j + 1]``, which reads ``h`` at lags below
        2n only. Zero-padded transforms of any length from 2n up apply the same matrix if their
        kernel agrees at those lags. That is exact, and spares the FFT a large prime factor.
        """
        if self.size > self.n:
            kernel = fft.irfft(-1j * response if odd else response, 2 * self.n)
            kernel[0] /= 2
            padded = fft.rfft(kernel, 2 * self.size)[:-1]
            response = -2 * padded.imag if odd else 2 * padded.real
        return response.astype(dtype, copy=False)


cached_step = lru_cache(maxsize=128)(Step)


def _shift_response(n: int, m: int) -> tuple[Array, Array]:
    """``C`` and ``S``. At the x nodes, degree 2n - r aliases onto degree r."""
    alpha = window(n, m)
    angle = np.arange(n) * (np.pi / (3 * n))
    alias = 2 * np.pi / 3 - angle
    return (
        alpha * np.cos(angle) + (1 - alpha) * np.cos(alias),
        alpha * np.sin(angle) - (1 - alpha) * np.sin(alias),
    )
