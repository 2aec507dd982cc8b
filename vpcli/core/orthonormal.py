"""``vp-ortho``: an orthonormal basis with the paper's approximation space.

The orthonormal DCT is divided into three bands. Givens rotations blend the coefficients on both
sides of each band edge by the VP ramp, which localises the basis functions. The inverse DCT of an
upper band is a detail band; the lowest stays in the DCT domain for the next level.
"""

from functools import lru_cache, partial

import numpy as np
from scipy import fft

from vpcli.core.basis import Details
from vpcli.core.lengths import fft_cost
from vpcli.core.matrices import ByDctsOrMatrices
from vpcli.core.mirrored import Segment
from vpcli.core.window import half_width, ramp
from vpcli.support.arrays import Array, Axes, Shape, along
from vpcli.support.caches import ByteCache
from vpcli.support.checks import check_theta
from vpcli.support.threads import MIN_SAMPLES_FOR_THREADS, thread_count


@lru_cache(maxsize=1024)
def band_lengths(length: int) -> tuple[int, ...]:
    """The lengths of the frequency bands that a level makes of ``length`` samples, lowest first.

    They are exact thirds where three divides ``length``. Elsewhere the upper two share a length
    within 2% of a third: the one of least total ``fft_cost``, then the nearest, then the shortest.

    >>> band_lengths(729), band_lengths(512)
    ((243, 243, 243), (176, 168, 168))
    """
    if length == 2:
        return (1, 1)
    upper = round(length / 3)
    if length % 3:
        options = np.arange(upper - length // 150, upper + length // 150 + 1)
        cost = 2 * fft_cost(options) + fft_cost(length - 2 * options)
        upper = int(options[np.lexsort((abs(3 * options - length), cost))[0]])
    return (length - 2 * upper, upper, upper)


def rotate(below: Array, above: Array, axis: int, *, inverse: bool = False) -> None:
    """Rotate in place each pair of DCT coefficients 1, 2, ... ``below`` and ``above`` an edge."""
    a, b = rotation(below.shape[axis] + 1, below.dtype)
    shape = (-1, *[1] * (below.ndim - axis - 1))
    a, b = a.reshape(shape), (-b if inverse else b).reshape(shape)
    low = below.copy()  # it runs backwards, and each pass over it in place would be slow
    np.subtract(a * low, b * above, out=below)
    above *= a
    above += np.multiply(low, b, out=low)


@partial(ByteCache, limit=16 * 2**20)
def rotation(m: int, dtype: np.dtype) -> Array:
    """The cosines and sines of the m - 1 rotations that blend DCT coefficients at a band edge."""
    alpha, beta = ramp(m)
    norm = np.hypot(alpha, beta)
    return np.array([alpha / norm, beta / norm], dtype)


def dct(x: Array, axes: Axes, *, inverse: bool = False, overwrite: bool = False) -> Array:
    """The orthonormal DCT-II along ``axes``, or its inverse. Large arrays use several threads."""
    transform = fft.idct if inverse else fft.dct
    workers = thread_count() if x.size >= MIN_SAMPLES_FOR_THREADS else 1
    for axis in reversed(axes):
        x = transform(x, axis=axis, norm="ortho", overwrite_x=overwrite, workers=workers)
        overwrite = True
    return x


class Orthonormal(ByDctsOrMatrices):
    """The orthonormal basis ``vp-ortho``.

    Along each axis on which it is a detail, an array holds the upper frequency bands end to end.
    """

    name = "vp-ortho"
    theta: float
    radix = 3
    orthonormal = True
    longest_matrix = 340
    awkward_slowdown = 2.2

    def __init__(self, theta: float) -> None:
        self.theta = check_theta(theta)

    def spectrum_bands(self, length: int) -> tuple[int, ...]:
        """The lengths of the bands into which a level divides the DCT. The upper are equal."""
        return band_lengths(length)

    def coarse_length(self, length: int) -> int:
        return self.spectrum_bands(length)[0]

    def detail_band_count(self, length: int) -> int:
        return len(self.spectrum_bands(length)) - 1

    def mirrored_bands(self, length: int) -> list[Segment]:
        """The length of each band of a level, and the sign that reversing the samples gives it.

        Reversing negates the DCT coefficients of odd index, and so a band that starts at one.
        """
        lengths = self.spectrum_bands(length)
        return [(n, (-1) ** sum(lengths[:index])) for index, n in enumerate(lengths)]

    def to_state(self, samples: Array, axes: Axes) -> Array:
        if samples.ndim == 1:
            return dct(samples, axes)
        spectrum = _work_array(samples.shape, samples.dtype)
        spectrum[...] = samples
        return dct(spectrum, axes, overwrite=True)

    def to_samples(self, state: Array, axes: Axes) -> Array:
        return np.ascontiguousarray(dct(state, axes, inverse=True, overwrite=True))

    def split_by_dcts(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        self.blend(state, axes, inverse=False)
        coarse, details = self.quadrants(state, axes)
        return coarse, {
            key: self._band_dct(key, detail, axes, state.shape, inverse=True)
            for key, detail in details.items()
        }

    def merge_by_dcts(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        fine = _work_array(shape, state.dtype)
        coarse, views = self.quadrants(fine, axes)
        coarse[...] = state
        for key, view in views.items():
            view[...] = self._band_dct(key, details[key], axes, shape, inverse=False)
        self.blend(fine, axes, inverse=True)
        return fine

    def split_adjoint(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        return self.merge(state, details, axes, shape)

    def merge_adjoint(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        return self.split(state, axes)

    def blend(self, spectrum: Array, axes: Axes, *, inverse: bool) -> None:
        """Rotate in place the DCT coefficients on both sides of each band edge, on every axis."""
        for axis in axes:
            lengths = band_lengths(spectrum.shape[axis])
            m = half_width(min(lengths), self.theta)
            if m == 1:
                continue
            # Above theta 1/2 the two ramps overlap, so the order matters. The lower edge goes
            # first, which leaves the approximation space as the paper has it.
            edges = [lengths[0], lengths[0] + lengths[1]]
            for k in reversed(edges) if inverse else edges:
                below = spectrum[along(axis, slice(k - 1, k - m, -1))]
                above = spectrum[along(axis, slice(k + 1, k + m))]
                rotate(below, above, axis, inverse=inverse)

    def _band_dct(
        self, key: str, detail: Array, axes: Axes, shape: Shape, *, inverse: bool
    ) -> Array:
        """The DCT of each frequency band in the detail ``key`` of a level with input ``shape``."""
        by_band = self.by_band(key, detail, axes, shape)
        inner = tuple(2 * axis + 1 for axis in sorted(axes))
        return dct(by_band, inner, inverse=inverse).reshape(detail.shape)


def _work_array(shape: Shape, dtype: np.dtype) -> Array:
    """An empty array whose columns are quick to transform.

    Rows are set a cache line further apart: a stride of 2^k thrashes the cache down a column.
    """
    *rows, length = shape
    return np.empty((*rows, length + 8 * (length % 64 == 0)), dtype)[..., :length]
