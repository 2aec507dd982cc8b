"""What an array is (signals or an image), and the planes on which the methods work."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from vpcli.methods.arrangement import CHANNEL, SAMPLE, Arrangement, by_role
from vpcli.support.arrays import Array
from vpcli.support.checks import real_array, stored_array

_PAPER_GRAY = (0.298936, 0.587043, 0.114021)


@dataclass(frozen=True)
class Layout:
    """An array, and its ``planes``: a stack of signals, or of an image's components.

    Colours are decorrelated by the orthonormal DCT across the channels (brightness, red against
    blue, green against both). That keeps white noise white and errors the same size. Alpha is in
    no plane, and comes back untouched.
    """

    array: Array
    planes: Array
    axis: int  # where a signal has its samples, or an image its channels
    is_image: bool

    @classmethod
    def of(cls, x: ArrayLike, axis: int | None = None, channel_axis: int | None = None) -> "Layout":
        """Read ``x`` as signals along ``axis``, or else as one vector or as an image."""
        array = real_array(stored_array(x))
        arrangement = Arrangement.of(array, axis, channel_axis)
        channels = by_role(array, arrangement.roles)[0, : -1 if arrangement.has_alpha else None]
        if not arrangement.is_image:
            return cls(array, channels, arrangement.roles.index(SAMPLE), is_image=False)
        axis = (arrangement.roles + CHANNEL).index(CHANNEL)
        return cls(array, _mix(channels, inverse=False), axis, is_image=True)

    def restore(self, planes: Array) -> Array:
        """A new array like the original, from edited planes."""
        result = self.array.copy()
        if not self.is_image:
            target = np.moveaxis(result, self.axis, -1)
            target[...] = planes.reshape(target.shape)
        elif not np.array_equal(planes, self.planes):  # unchanged stays so to the last bit
            self.channels(result)[...] = _mix(planes, inverse=True)
        return result

    def measured(self, array: Array) -> Array:
        """The part of a like array that metrics compare: no alpha, and any channels last."""
        channels = self.channels(array)
        if len(channels) == 1:
            return channels[0]
        return np.moveaxis(channels, 0, -1) if self.is_image else channels

    def channels(self, array: Array) -> Array:
        """A like array's signals, or a view of its colour channels, with those first."""
        if self.is_image:
            return np.moveaxis(np.atleast_3d(array), self.axis, 0)[: len(self.planes)]
        return np.moveaxis(array, self.axis, -1).reshape(self.planes.shape)

    def decorrelate(self, channels: Array) -> Array:
        """Turn `channels`, or any part of them, into planes."""
        return _mix(channels, inverse=False) if self.is_image else channels

    def like(self, other: Array) -> "Layout":
        """Another array, of any size, read in the same way as this one."""
        if not self.is_image:
            return Layout.of(other, axis=self.axis)
        has_no_alpha = self.array.ndim == 3 and self.array.shape[self.axis] == len(self.planes)
        is_unusual = has_no_alpha and (self.axis != 2 or len(self.planes) not in (1, 3))
        return Layout.of(other, channel_axis=self.axis if is_unusual else None)


def _mix(planes: Array, *, inverse: bool) -> Array:
    """Decorrelate colour channels, or undo that."""
    if len(planes) == 1:
        return planes
    return (fft.idct if inverse else fft.dct)(planes, axis=0, norm="ortho")


def has_alpha(pixels: Array) -> bool:
    return pixels.ndim == 3 and pixels.shape[2] in (2, 4)


def paper_gray(pixels: Array) -> Array:
    """MATLAB's rgb2gray, which the paper uses. Whole numbers stay whole, and alpha stays."""
    if pixels.ndim != 3 or pixels.shape[2] not in (3, 4):
        return pixels
    colours = real_array(pixels[..., :3])
    gray = colours @ _PAPER_GRAY
    if colours.max() > 1 and not (colours % 1).any():
        gray = np.floor(gray + 0.5)
    gray = quantise(gray, pixels.dtype)
    return np.dstack([gray, pixels[..., 3]]) if has_alpha(pixels) else gray


def quantise(values: Array, dtype: DTypeLike) -> Array:
    """Convert to ``dtype``. Integers are rounded, and nothing wraps or overflows."""
    target: np.dtype = np.dtype(dtype)
    if target.kind == "b" or values.dtype == target:
        return values
    if target.kind == "f":
        if target.itemsize < values.itemsize:
            values = np.clip(values, np.finfo(target).min, np.finfo(target).max)
        return values.astype(target, copy=False)
    limits = np.iinfo(target)
    # The largest 64-bit integer rounds up as a float, which would wrap.
    top = np.nextafter(float(limits.max), 0) if target.itemsize == 8 else limits.max
    return np.clip(np.rint(values, dtype=np.float64), limits.min, top).astype(target)
