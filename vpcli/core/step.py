"""One level of the paper's transform along the last axis, from DCTs of the coarse length.

Of 3n samples, let ``v`` be the middle one of each triple (the x nodes) and ``u`` the outer two
(the y nodes). Let ``P`` evaluate at the y nodes the VP interpolant of values at the x nodes.
Algorithms 1 and 2 of the paper, with their misprints mended, are then::

    a = (I + P'P)^-1 (v + P'u)        v = a - P'b
    b = u - P a                       u = b + P a

The y nodes lie ``d = pi / 3n`` to either side of the x nodes, so ``P`` sends ``cos(rt)`` to
``C_r cos(rt) +- S_r sin(rt)``. It is diagonal from the DCT to the DCT and the DST, and so is
``I + P'P``, with entries ``1 + 2 (C^2 + S^2)``.

The transposes of the two directions are the same formulas with ``-P`` in place of ``P``, and with
the samples and the coefficients in each other's place. So they cost the same.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from vpcli.core.lengths import fft_cost
from vpcli.core.window import window
from vpcli.support.arrays import Array
from vpcli.support.caches import ByteCache
from vpcli.support.threads import R, side_by_side

# From about this FFT cost, a quick DCT of twice the length is the faster way.
_SLOW_FFT_COST = 64
# From this length, one line is split over two threads. Not if padded: that takes too much memory.
_MIN_LENGTH_FOR_TWO_THREADS = 2**14


class Step:
    """One level of the paper's transform by DCTs: decomposition, reconstruction and adjoints.

    Each method takes the 3n samples ``x``, the n coarse values ``a`` and the 2n details ``b``, and
    writes its result into the arrays that are its output. ``a`` and ``b`` include their ``scales``.
    """

    def __init__(self, n: int, m: int, scales: tuple[float, float], dtype: np.dtype) -> None:
        self.n = n
        self.scales = scales
        self.size = n if fft_cost(n) < _SLOW_FFT_COST else fft.next_fast_len(2 * n, real=True)
        cosine, sine = _shift_response(n, m)
        self.inverse_gram = self._multiplier(1 / (1 + 2 * (cosine**2 + sine**2)), dtype)
        self.cosine = self._multiplier(cosine, dtype)
        self.sine = self._multiplier(sine, dtype, odd=True)[1:]
        self.nbytes = 3 * self.cosine.nbytes

    def decompose(self, x: Array, a: Array, b: Array) -> None:
        first, middle, third = x[..., 0::3], x[..., 1::3], x[..., 2::3]
        coarse, (before, after) = self._project(first, middle, third)
        np.multiply(coarse, self.scales[0], out=a)
        np.subtract(first, before, out=b[..., 0::2])
        np.subtract(third, after, out=b[..., 1::2])
        b *= self.scales[1]

    def decompose_adjoint(self, x: Array, a: Array, b: Array) -> None:
        first, third = b[..., 0::2], b[..., 1::2]
        coarse, (before, after) = self._project(
            first, a * -(self.scales[0] / self.scales[1]), third
        )
        np.multiply(coarse, -1, out=x[..., 1::3])
        np.subtract(first, before, out=x[..., 0::3])
        np.subtract(third, after, out=x[..., 2::3])
        x *= self.scales[1]

    def reconstruct(self, x: Array, a: Array, b: Array) -> None:
        first, third = b[..., 0::2], b[..., 1::2]
        ratio = self.scales[1] / self.scales[0]

        def middle() -> None:
            spectrum, spare = self._gather(first, third)
            scaled = np.multiply(a, ratio, out=spare[..., : self.n])
            np.subtract(scaled, self._idct(spectrum), out=x[..., 1::3])

        def outer() -> None:
            pair = self._pair(a)
            np.multiply(a, ratio, out=pair[0, ..., : self.n])
            spectrum = fft.dct(pair[0], overwrite_x=True)
            before, after = self._spread(spectrum, pair)
            np.add(first, before, out=x[..., 0::3])
            np.add(third, after, out=x[..., 2::3])

        self._both(outer, middle)
        x *= 1 / self.scales[1]

    def reconstruct_adjoint(self, x: Array, a: Array, b: Array) -> None:
        first, middle, third = x[..., 0::3], x[..., 1::3], x[..., 2::3]

        def coarse() -> None:
            np.add(middle, self._idct(self._gather(first, third)[0]), out=a)
            np.multiply(a, 1 / self.scales[0], out=a)

        def details() -> None:
            pair = self._pair(middle)
            pair[0, ..., : self.n] = middle
            before, after = self._spread(fft.dct(pair[0], overwrite_x=True), pair)
            np.subtract(first, before, out=b[..., 0::2])
            np.subtract(third, after, out=b[..., 1::2])
            np.multiply(b, 1 / self.scales[1], out=b)

        self._both(details, coarse)

    def _project(self, first: Array, middle: Array, third: Array) -> tuple[Array, Array]:
        """The approximation of a level, and its interpolant at the outer samples of each triple.

        ``first``, ``middle`` and ``third`` are the samples of the input's consecutive triples.
        """
        if self.size == self.n:
            pair, spectrum = self._both(lambda: self._gather(first, third), lambda: fft.dct(middle))
            spectrum += pair[0]
            spectrum *= self.inverse_gram
            pair, coarse = self._both(
                lambda: self._spread(spectrum, pair), lambda: fft.idct(spectrum)
            )
            return coarse, pair
        # A padded product is right in its first n samples only, so truncate after each one.
        pair = self._gather(first, third)
        spectrum = self._dct(self._idct(pair[0]) + middle)
        spectrum *= self.inverse_gram
        coarse = self._idct(spectrum)
        return coarse, self._spread(self._dct(coarse), pair)

    def matrices(self) -> tuple[Array, Array]:
        """The dense ``P'`` and ``(I + P'P)^-1``, where ``P`` interpolates to the detail nodes."""
        spectrum = self._dct(np.eye(self.n))
        gram = self._idct(spectrum * self.inverse_gram)
        before, after = self._spread(spectrum, self._pair(gram))
        return np.stack([before, after], axis=-1).reshape(self.n, -1), gram

    # A DST is the reversed DCT of samples with alternating signs. So the even and the odd part go
    # through one call as a pair, which SciPy takes in one pass with vector instructions.

    def _gather(self, first: Array, third: Array) -> Array:
        """Apply the transposed interpolation to the ``first`` and ``third`` sample of each triple.

        It returns two work arrays, of which the first holds the DCT of the result, ``P'u``.
        """
        pair = self._pair(first)
        np.add(first, third, out=pair[0, ..., : self.n])
        np.subtract(first, third, out=pair[1, ..., : self.n])
        pair[1, ..., 1 : self.n : 2] *= -1
        pair = fft.dct(pair, overwrite_x=True)
        pair[0] *= self.cosine
        pair[1, ..., :0:-1] *= self.sine
        pair[0, ..., 1:] += pair[1, ..., :0:-1]
        return pair

    def _spread(self, spectrum: Array, pair: Array) -> Array:
        """The VP interpolant at the nodes before and after each coarse node, which is ``P a``.

        ``spectrum`` is the DCT of the coarse values ``a``. It overwrites the two arrays ``pair``.
        """
        np.multiply(spectrum[..., 1:], self.sine, out=pair[1, ..., :0:-1])
        pair[1, ..., 0] = 0
        np.multiply(spectrum, self.cosine, out=pair[0])
        even, odd = pair = self._idct(pair)
        odd[..., 1::2] *= -1
        even += odd
        odd *= -2
        odd += even
        return pair

    def _pair(self, like: Array) -> Array:
        """Two zero-padded work arrays, laid out in memory as ``like`` is, so nothing transposes."""
        *lines, _ = like.shape
        if like.strides[-1] > min(like.strides):
            pair = np.moveaxis(np.empty((2, self.size, *lines), like.dtype), 1, -1)
        else:
            pair = np.empty((2, *lines, self.size), like.dtype)
        pair[..., self.n :] = 0
        return pair

    def _dct(self, x: Array) -> Array:
        return fft.dct(x, n=self.size)

    def _idct(self, spectrum: Array) -> Array:
        return fft.idct(spectrum, overwrite_x=True)[..., : self.n]

    def _both(self, *halves: Callable[[], R]) -> list[R]:
        """Return the results of two functions, called on two threads if the signal is long."""
        threaded = self.size == self.n >= _MIN_LENGTH_FOR_TWO_THREADS
        return side_by_side(*halves) if threaded else [half() for half in halves]

    def _multiplier(self, response: Array, dtype: np.dtype, *, odd: bool = False) -> Array:
        """The gains on a zero-padded DCT that filter as ``response`` does on one of length n.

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


cached_step = ByteCache(Step, limit=48 * 2**20)


def _shift_response(n: int, m: int) -> tuple[Array, Array]:
    """The gains ``C_r`` and ``S_r`` with which VP interpolation shifts ``cos(rt)`` by pi / 3n.

    The result is ``C_r cos(rt) +- S_r sin(rt)``. Each gain has two terms, since degree 2n - r
    aliases onto degree r at the n coarse nodes.
    """
    alpha = window(n, m)
    angle = np.arange(n) * (np.pi / (3 * n))
    alias = 2 * np.pi / 3 - angle
    return (
        alpha * np.cos(angle) + (1 - alpha) * np.cos(alias),
        alpha * np.sin(angle) - (1 - alpha) * np.sin(alias),
    )
