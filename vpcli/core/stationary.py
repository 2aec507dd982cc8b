"""``vp-stationary``: a tight frame of octave bands, each of the input's shape and with no delay.

A band is ``idct(h * dct(x))``, which filters the mirrored input. Let the frequency f run from 0 to
1, and let ``u = clip((2^j f - 1) / theta, -1, 1)``. Level j has the low-pass ``1 - u`` and the
high-pass ``1 + u``, both over ``hypot(1 + u, 1 - u)``: the VP ramp. A band's ``h`` is its filter
times the low-passes before it. The squares of all ``h`` sum to one, so the adjoint is the inverse.
"""

from collections.abc import Callable, Collection, Iterator

import numpy as np
from scipy import fft

from vpcli.core.basis import Basis, Pyramid, band_keys
from vpcli.core.orthonormal import dct
from vpcli.support.arrays import Array, Axes, along
from vpcli.support.caches import ByteCache
from vpcli.support.checks import check_theta
from vpcli.support.limits import check_memory
from vpcli.support.threads import MIN_SAMPLES_FOR_THREADS, R, thread_map

Band = tuple[int, str]  # its level from 1, and its key
_FFT_BATCH_SAMPLES = 2**16  # smaller bands share a call of the FFT, which takes several at once


class _Filters:
    """Each level's low-pass and high-pass gains on the DCT, without their trailing zeros."""

    def __init__(self, length: int, theta: float, level: int, dtype: np.dtype) -> None:
        self.gains: dict[tuple[int, str], Array] = {}
        passed = np.ones(length)
        for j in range(1, level + 1):
            u = np.clip((2**j * np.arange(passed.size) / length - 1) / theta, -1, 1)
            passed /= np.hypot(1 + u, 1 - u)
            self.gains[j, "d"] = (passed * (1 + u)).astype(dtype)
            passed = (passed * (1 - u))[u < 1]
            self.gains[j, "a"] = passed.astype(dtype)
        self.nbytes = sum(gain.nbytes for gain in self.gains.values())


_cached_filters = ByteCache(_Filters, limit=32 * 2**20)


class Stationary(Basis):
    name = "vp-stationary"
    theta: float
    redundant = True

    def __init__(self, theta: float) -> None:
        self.theta = check_theta(theta)

    def coarse_length(self, length: int) -> int:
        """How many of ``length`` frequencies a level leaves: half. The arrays do not shrink."""
        return -(-length // 2)

    def band_lengths(self, length: int) -> tuple[int, int]:
        return length, length

    def gains(self, length: int, level: int, dtype: np.dtype) -> dict[tuple[int, str], Array]:
        """The filters' gains on the DCT, by level and by "a" (low-pass) or "d" (high-pass).

        Each array ends where its gain has fallen to zero.
        """
        return _cached_filters(length, self.theta, level, dtype).gains

    def noise_factors(self, length: int, level: int) -> Array:
        """The standard deviation of unit white noise in each level's approximation and detail."""
        gains = self.gains(length, level, np.dtype(float))
        energies = [[gains[j, k] @ gains[j, k] for k in "ad"] for j in range(1, level + 1)]
        return np.sqrt(np.reshape(energies, (level, 2)) / length)

    def decompositions(self, x: Array, levels: Collection[int], axes: Axes) -> Iterator[Pyramid]:
        coarse, *keys = band_keys(len(axes))
        deepest = max(levels)
        bands = [(level, key) for level in range(1, deepest + 1) for key in keys]
        bands += [(level, coarse) for level in sorted(levels) if level]
        check_memory((len(bands) + 2) * x.nbytes)
        found = dict(zip(bands, self._analyse(dct(x, axes), bands, axes), strict=True))
        details = [{key: found[level, key] for key in keys} for level in range(1, deepest + 1)]
        for level in sorted(levels):
            approximation = found[level, coarse] if level else x.copy()
            yield Pyramid(approximation, details[:level], [x.shape] * level, axes)

    def reconstruct(self, pyramid: Pyramid) -> Array:
        if not pyramid.details:
            return pyramid.approximation.copy()
        axes, like, levels = pyramid.axes, pyramid.approximation, pyramid.details
        arrays = {(j, key): x for j, each in enumerate(levels, 1) for key, x in each.items()}
        arrays[len(levels), "a" * len(axes)] = like
        gains_of = self._gains_by_axis(like, len(levels), axes)

        def spectra(bands: list[Band]) -> list[Array]:
            lines = _dct_of_lines(np.stack([arrays[band] for band in bands]), max(axes) + 1)
            return [
                _gathered(line, gains_of(band), max(axes))
                for band, line in zip(bands, lines, strict=True)
            ]

        spectrum = np.zeros_like(like)
        for parts in _in_groups(spectra, list(arrays), like.size):
            for part in parts:
                spectrum[tuple(map(slice, part.shape))] += part
        return dct(spectrum, axes, inverse=True, overwrite=True)

    def decompose_adjoint(self, pyramid: Pyramid) -> Array:
        return self.reconstruct(pyramid)

    def reconstruct_adjoint(self, x: Array, level: int, axes: Axes) -> Pyramid:
        return self.decompose(x, level, axes)

    def detail_components(self, x: Array, level: int, axes: Axes) -> Iterator[Array]:
        """Yield the reconstruction from each level's details alone, finest level first.

        Each is the difference of two smoothings of ``x``, by the squares of the low-pass gains.
        """
        spectrum, finer, gains_of = dct(x, axes), x, self._gains_by_axis(x, level, axes)
        for j in range(1, level + 1):
            squares = {axis: gain**2 for axis, gain in gains_of((j, "a" * len(axes))).items()}
            smooth = np.zeros_like(x)
            _spread(spectrum, squares, max(axes), smooth)
            smooth = dct(smooth, (max(axes),), inverse=True, overwrite=True)
            yield finer - smooth
            finer = smooth

    def _analyse(self, spectrum: Array, bands: list[Band], axes: Axes) -> Iterator[Array]:
        gains_of = self._gains_by_axis(spectrum, max((j for j, _ in bands), default=0), axes)

        def samples(group: list[Band]) -> Array:
            lines = np.zeros((len(group), *spectrum.shape), spectrum.dtype)
            for band, out in zip(group, lines, strict=True):
                _spread(spectrum, gains_of(band), max(axes), out)
            return fft.idct(lines, axis=max(axes) + 1, norm="ortho", overwrite_x=True)

        return (band for group in _in_groups(samples, bands, spectrum.size) for band in group)

    def _gains_by_axis(
        self, x: Array, level: int, axes: Axes
    ) -> Callable[[Band], dict[int, Array]]:
        """A function from a band to its filter's gains along each axis, shaped to suit ``x``."""
        gains = [self.gains(x.shape[axis], level, x.real.dtype) for axis in axes]
        return lambda band: {
            axis: of_axis[band[0], letter].reshape(-1, *[1] * (x.ndim - axis - 1))
            for axis, of_axis, letter in zip(axes, gains, band[1], strict=True)
        }


def _in_groups(work: Callable[[list[Band]], R], bands: list[Band], size: int) -> Iterator[R]:
    """Call ``work`` on a few bands at a time, on several threads if the bands are large."""
    count = max(2, _FFT_BATCH_SAMPLES // size)
    groups = [bands[start : start + count] for start in range(0, len(bands), count)]
    return (thread_map if size >= MIN_SAMPLES_FOR_THREADS // 4 else map)(work, groups)


def _dct_of_lines(x: Array, axis: int) -> Array:
    return fft.dct(x, axis=axis, norm="ortho", overwrite_x=True)


# A coarse band has few frequencies. So only the transform along the ``last`` axis has the full
# size, and those along the others run on the few lines that are not zero.


def _spread(spectrum: Array, gains: dict[int, Array], last: int, out: Array) -> None:
    """Filter a DCT by ``gains``, and invert it along all axes but ``last``, into ``out``.

    ``out`` must be zero at the start.
    """
    part = spectrum
    for axis, gain in gains.items():
        part = part[along(axis, slice(len(gain)))]
    for axis in gains.keys() - {last}:
        part = fft.idct(
            part * gains[axis], n=out.shape[axis], axis=axis, norm="ortho", overwrite_x=True
        )
    np.multiply(part, gains[last], out=out[along(last, slice(len(gains[last])))])


def _gathered(lines: Array, gains: dict[int, Array], last: int) -> Array:
    """Filter a band by ``gains``, and return its share of the reconstruction's low frequencies.

    ``lines`` is the band's DCT along the axis ``last``, and the result is a DCT along all axes.
    """
    part = lines[along(last, slice(len(gains[last])))]
    part *= gains[last]
    for axis in gains.keys() - {last}:
        part = _dct_of_lines(part, axis)[along(axis, slice(len(gains[axis])))]
        part *= gains[axis]
    return part
