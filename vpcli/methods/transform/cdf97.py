"""``cdf97``: the CDF 9/7 wavelet with JPEG 2000's mirrored borders, which add no coefficients.

Mirroring N samples about both ends gives a period of 2N - 2. The filters are symmetric, so the
interleaved coefficients of that period are mirrored too, and N of them say everything.
Cohen, Daubechies and Feauveau (1992), doi:10.1002/cpa.3160450502.
"""

import numpy as np
import pywt

from vpcli.core.basis import Basis, Details, quadrants
from vpcli.support.arrays import Array, Axes, Shape, along

_FILTERS = ("bior4.4", "periodization")


class MirroredCdf97(Basis):
    name = "cdf97"

    def coarse_length(self, length: int) -> int:
        return -(-length // 2)

    def split(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        cuts = [self.coarse_length(state.shape[axis]) for axis in axes]
        for axis, cut in zip(axes, cuts, strict=True):
            length = state.shape[axis]
            low, high = pywt.dwt(state.take(_period(length), axis), *_FILTERS, axis=axis)
            halves = low[along(axis, slice(cut))], high[along(axis, slice(length - cut))]
            state = np.concatenate(halves, axis)
        details = quadrants(state, axes, cuts)
        return details.pop("a" * len(axes)), details

    def merge(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        fine = np.empty(shape, state.dtype)
        for key, view in quadrants(fine, axes, [state.shape[axis] for axis in axes]).items():
            view[...] = details.get(key, state)
        for axis in axes:
            index = _period(shape[axis]) // 2
            low, high = (
                fine.take(index[::2], axis),
                fine.take(state.shape[axis] + index[1::2], axis),
            )
            fine = pywt.idwt(low, high, *_FILTERS, axis=axis)[along(axis, slice(shape[axis]))]
        return fine


def _period(length: int) -> Array:
    """The indices of one period of the mirrored samples."""
    return np.r_[0:length, length - 2 : 0 : -1]
