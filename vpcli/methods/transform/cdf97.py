"""``cdf97``: the CDF 9/7 wavelet with JPEG 2000's mirrored borders, which add no coefficients.

Mirroring N samples about both ends gives a period of 2N - 2. The filters are symmetric, so the
interleaved coefficients of that period are mirrored too, and N of them say everything.
Cohen, Daubechies and Feauveau (1992), doi:10.1002/cpa.3160450502.
"""

import numpy as np
import pywt

from vpcli.core.basis import Details
from vpcli.core.decimated import Decimated, join_quadrants
from vpcli.support.arrays import Array, Axes, Shape, along

_WAVELET = pywt.Wavelet("bior4.4")
_DUAL = pywt.Wavelet("dual", _WAVELET.inverse_filter_bank)


class MirroredCdf97(Decimated):
    name = "cdf97"

    def coarse_length(self, length: int) -> int:
        return -(-length // 2)

    def split(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        for axis in axes:
            state = _analyse(state, axis, _WAVELET)
        return self.quadrants(state, axes)

    def merge(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        fine = join_quadrants(state, details, axes)
        for axis in axes:
            fine = _synthesise(fine, axis, _WAVELET)
        return fine

    # Over the period, the transposes use the dual filters. Each sample and each coefficient stands
    # twice in a period, except the two at the ends, and the weights make up for that.

    def split_adjoint(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        fine = join_quadrants(state, details, axes)
        for axis in axes:
            _weigh(fine, axis, _end_coefficients(shape[axis]), 2)
            fine = _synthesise(fine, axis, _DUAL)
            _weigh(fine, axis, (0, shape[axis] - 1), 1 / 2)
        return fine

    def merge_adjoint(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        state = state.copy()
        for axis in axes:
            _weigh(state, axis, (0, state.shape[axis] - 1), 2)
            state = _analyse(state, axis, _DUAL)
            _weigh(state, axis, _end_coefficients(state.shape[axis]), 1 / 2)
        return self.quadrants(state, axes)


def _analyse(x: Array, axis: int, wavelet: pywt.Wavelet) -> Array:
    """One level along an axis with mirrored borders: the approximation, and then the detail."""
    length = x.shape[axis]
    low, high = pywt.dwt(x.take(_period(length), axis), wavelet, "periodization", axis=axis)
    halves = low[along(axis, slice(-(-length // 2)))], high[along(axis, slice(length // 2))]
    return np.concatenate(halves, axis)


def _synthesise(halves: Array, axis: int, wavelet: pywt.Wavelet) -> Array:
    length = halves.shape[axis]
    index = _period(length) // 2
    low, high = halves.take(index[::2], axis), halves.take(-(-length // 2) + index[1::2], axis)
    return pywt.idwt(low, high, wavelet, "periodization", axis=axis)[along(axis, slice(length))]


def _end_coefficients(length: int) -> tuple[int, int]:
    """The indices, in one level's output, of the coefficients at the first and last sample."""
    return 0, length // 2 if length % 2 else length - 1


def _weigh(x: Array, axis: int, places: tuple[int, int], factor: float) -> None:
    for place in places:
        x[along(axis, slice(place, place + 1))] *= factor


def _period(length: int) -> Array:
    """The indices that mirror a signal about both ends: 0, 1, ..., length - 1, ..., 2, 1."""
    return np.r_[0:length, length - 2 : 0 : -1]
