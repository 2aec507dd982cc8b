"""Three inverse problems on a gray image, and their solution by FISTA.

Each measures ``y = A x + noise``, where the norm of ``A`` is at most 1. The solver minimises
``|A S c - y|^2 / 2 + weight |c|_1`` over the coefficients ``c``, where ``S`` is the wavelet
reconstruction. Beck and Teboulle (2009), doi:10.1137/080716542.

A stationary transform has more coefficients than pixels. For it, the solver also penalises the
distance of ``c`` from the coefficients of ``S c``. That is the balanced approach of Shen, Toh and
Yun (2011), doi:10.1137/090779437, and for an orthonormal basis it is the same problem.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pywt
from scipy import fft, ndimage

from vpcli.methods.transform.operator import WaveletOperator
from vpcli.support.arrays import Array

_DENSE_CENTRE = 0.04  # cycles a pixel; the chance of a Fourier sample falls off beyond this
_POWER_ITERATIONS, _NORM_MARGIN = 20, 1.05  # power iteration approaches a norm from below


@dataclass(frozen=True)
class Problem:
    """The inverse problem ``y = A x + noise``, held as ``A'A``, ``A'y`` and a first guess."""

    normal: Callable[[Array], Array]  # applies A'A to an image
    back_projection: Array  # A'y
    first_guess: Array


def inpainting(clean: Array, noise: Array, share: float, rng: np.random.Generator) -> Problem:
    """Make the problem of restoring an image from a random ``share`` of its noisy pixels."""
    seen = rng.permutation(clean.size).reshape(clean.shape) < max(1, share * clean.size)
    measured = seen * (clean + noise)
    return Problem(
        partial(np.multiply, seen), measured, np.where(seen, measured, measured[seen].mean())
    )


def deblurring(clean: Array, noise: Array, width: float) -> Problem:
    """Make the problem of undoing a Gaussian blur with mirrored borders, in noise."""
    blur = partial(ndimage.gaussian_filter, sigma=width, mode="reflect")
    measured = blur(clean) + noise
    return Problem(lambda x: blur(blur(x)), blur(measured), measured)


def fourier_sampling(clean: Array, noise: Array, share: float, rng: np.random.Generator) -> Problem:
    """Make the problem of restoring an image from a ``share`` of its Fourier samples.

    Low frequencies are more likely to be seen, and each together with its opposite.
    """
    cycles = np.hypot(*np.meshgrid(*map(fft.fftfreq, clean.shape), indexing="ij"))
    draws = rng.random(clean.shape)
    draws = np.minimum(draws, np.roll(draws[::-1, ::-1], 1, axis=(0, 1)))
    priority = draws * (1 + (cycles / _DENSE_CENTRE) ** 4) * (cycles > 0)
    seen = (priority <= np.quantile(priority, share))[:, : clean.shape[1] // 2 + 1]

    def project(x: Array) -> Array:
        return fft.irfft2(seen * fft.rfft2(x), x.shape)

    zero_filled = project(clean + noise)
    return Problem(project, zero_filled, zero_filled)


def _accelerated(step: Callable[[Array], Array], start: Array, iterations: int) -> Array:
    """Repeat a proximal gradient step, with FISTA's momentum."""
    current = extrapolated = start
    momentum = 1.0
    for _ in range(iterations):
        following = step(extrapolated)
        earlier, momentum = momentum, (1 + math.sqrt(1 + 4 * momentum**2)) / 2
        extrapolated = following + (earlier - 1) / momentum * (following - current)
        current = following
    return current


class Fista:
    """FISTA with an l1 penalty on the details in one basis. The approximation is not penalised."""

    def __init__(self, problem: Problem, transform: WaveletOperator) -> None:
        self._problem, self._synthesis = problem, transform.inverse
        self._shape = transform.input_shape
        self._details = slice(transform.bands[0].slice.stop, None)
        self._start = transform @ problem.first_guess.ravel()
        self._target = self._synthesis.rmatvec(problem.back_projection.ravel())
        self._step = 1 / (_NORM_MARGIN * self._largest_eigenvalue())

    def solve(self, weight: float, iterations: int) -> Array:
        """Restore the image in ``iterations`` steps, with ``weight`` on the l1 penalty."""
        threshold = self._step * weight

        def step(extrapolated: Array) -> Array:
            following = extrapolated - self._step * (self._normal(extrapolated) - self._target)
            _soft_threshold(following[self._details], threshold)
            return following

        coefficients = _accelerated(step, self._start, iterations)
        return self._synthesis.matvec(coefficients).reshape(self._shape)

    def _normal(self, coefficients: Array) -> Array:
        image = self._synthesis.matvec(coefficients).reshape(self._shape)
        return self._synthesis.rmatvec(self._problem.normal(image).ravel())

    def _largest_eigenvalue(self) -> float:
        """Estimate the Lipschitz constant of the misfit's gradient, by power iteration."""
        vector = np.random.default_rng(0).standard_normal(self._start.size, self._start.dtype)
        for _ in range(_POWER_ITERATIONS):
            vector = self._normal(vector / np.linalg.norm(vector))
        return float(np.linalg.norm(vector))


# Takes an image and a threshold. Returns the image with its details soft-thresholded, each by the
# threshold times the norm of its wavelet.
Shrink = Callable[[Array, float], Array]


@dataclass(frozen=True)
class BalancedFista:
    """FISTA for a tight stationary frame, which iterates on the image instead of its bands."""

    problem: Problem
    shrink: Shrink

    def solve(self, weight: float, iterations: int) -> Array:
        def step(image: Array) -> Array:
            gradient = self.problem.normal(image) - self.problem.back_projection
            return self.shrink(image - gradient, weight)

        return _accelerated(step, self.problem.first_guess, iterations)


def shrink_in_frame(transform: WaveletOperator, image: Array, threshold: float) -> Array:
    coefficients = transform @ image.ravel()
    for band in transform.bands[1:]:
        _soft_threshold(coefficients[band.slice], threshold * band.noise_factor)
    return (transform.inverse @ coefficients).reshape(image.shape)


def shrink_in_swt(wavelet: str | pywt.Wavelet, level: int, image: Array, threshold: float) -> Array:
    """Soft-threshold an image in PyWavelets' ``swt2``, with its borders mirrored first."""
    filters = pywt.Wavelet(wavelet) if isinstance(wavelet, str) else wavelet
    margin = (filters.dec_len - 1) * (2**level - 1) // 2 + 1
    widths = [(margin, margin + -(n + 2 * margin) % 2**level) for n in image.shape]
    padded = np.pad(image, widths, "symmetric")
    bands = pywt.swt2(padded, filters, level, trim_approx=True, norm=True)
    for depth, details in zip(range(level, 0, -1), bands[1:], strict=True):
        for detail in details:
            _soft_threshold(detail, threshold / 2**depth)
    result = pywt.iswt2(bands, filters, norm=True)
    return result[tuple(slice(margin, margin + n) for n in image.shape)]


def _soft_threshold(values: Array, threshold: float) -> None:
    values -= values.clip(-threshold, threshold)
