"""An input array as signals or images, and conversions of its colours and its data type.

The methods work on planes: signals, or an image's colour components after the orthonormal DCT
across its channels (brightness, red against blue, green against both). That keeps white noise
white and errors the same size. Alpha is left out, and comes back untouched.
"""

import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from vpcli.methods.arrangement import CHANNEL, PAGE, SAMPLE, Arrangement, by_role, extent, units
from vpcli.support.arrays import Array, equal_to, slabs
from vpcli.support.checks import real_array, stored_array
from vpcli.support.threads import thread_map

_PAPER_GRAY = (0.298936, 0.587043, 0.114021)
Relabel = Callable[[Array], Any]


@dataclass
class Layout:
    """An array in its stored type, with which of its axes hold samples, channels and images."""

    array: Array
    arrangement: Arrangement
    _planes: Array | None = field(default=None, repr=False)

    @classmethod
    def of(cls, x: ArrayLike, axis: int | None = None, channel_axis: int | None = None) -> "Layout":
        """Wrap ``x`` as signals along ``axis``, or else as one vector or as images."""
        x, axis, channel_axis = unframed(x, axis, channel_axis)
        array = stored_array(x)
        return cls(array, Arrangement.of(array, axis, channel_axis))

    @property
    def is_image(self) -> bool:
        return self.arrangement.is_image

    @property
    def pages(self) -> int:
        return extent(self.array.shape, self.arrangement.roles, PAGE)

    @property
    def planes(self) -> Array:
        """The signals, or the first image's decorrelated colours, as floats along axis 0."""
        if self._planes is None:
            self._planes = self.decorrelate(self.channels(self.array))
        return self._planes

    def units(self, array: Array) -> list[Array]:
        """A view of each signal or image, channels first, in an array with the input's axes."""
        return units(array, self.arrangement)

    def channels(self, array: Array) -> Array:
        """The signals, or the first image's channels, of an array with the input's axes."""
        return self.units(array)[0] if self.is_image else by_role(array, self.arrangement.roles)[0]

    def decorrelate(self, channels: Array) -> Array:
        """Convert to floats, with an image's colours decorrelated by a DCT. It may be a view."""
        if self.is_image:
            return to_planes(channels)
        return channels.astype(float_type(channels), copy=False)

    def blank(self, dtype: DTypeLike) -> Array:
        """An empty result of the input's shape, with its alpha and signal padding copied in."""
        kept = self.arrangement
        if kept.has_alpha or kept.alpha_bands or kept.signal_lengths:
            return self.array.astype(dtype, order="C")
        return np.empty(self.array.shape, dtype)

    def of_signals(self, rows: Array) -> Array:
        """A new array of the input's shape, whose signals are these rows."""
        array = self.blank(rows.dtype)
        for signal, row in zip(self.units(array), rows, strict=True):
            signal[0] = row
        return array

    def count(self, mask: Array | None, without: Collection[int] = ()) -> int:
        """Count masked samples, but not in alpha, padding or the signals or images ``without``."""
        marked = [] if mask is None else self.units(mask)
        return sum(int(np.count_nonzero(x)) for k, x in enumerate(marked) if k not in without)

    def restore(self, planes: Array) -> Array:
        """Turn processed `planes` back into a float array with the input's shape and colours."""
        result = self.array.astype(float_type(self.array), order="C")
        if not self.is_image:
            for signal, plane in zip(self.units(result), planes, strict=True):
                signal[0] = plane
        elif not np.array_equal(planes, self.planes):  # unchanged stays so to the last bit
            channels = self.channels(result)
            for part in slabs(planes.shape[1:]):
                channels[:, *part] = to_channels(planes[:, *part])
        return result

    def measured(self, array: Array) -> Array:
        """The part of an array that metrics compare: without alpha, and with the channels last."""
        if self.pages > 1:
            return array[..., :-1] if self.arrangement.has_alpha else array
        channels = self.channels(array)
        if len(channels) == 1:
            return channels[0]
        return np.moveaxis(channels, 0, -1) if self.is_image else channels

    def like(self, other: Array) -> "Layout":
        """Wrap another array, such as a recording of noise, whose axes mean what the input's do.

        The other array may have any size, and may be a single image where the input is a stack.
        """
        roles = self.arrangement.roles
        if not self.is_image:
            return Layout.of(other, axis=roles.index(SAMPLE))
        one_unit = roles.replace(PAGE, "")
        same = next((each for each in (roles, one_unit) if len(each) == other.ndim), None)
        if same is None:
            return Layout(other, Arrangement.of(other))
        has_colours = same.endswith(CHANNEL) and len(self.channels(self.array)) in (1, 3)
        has_alpha = has_colours and other.shape[-1] in (2, 4)  # the input may have none
        return Layout(other, replace(self.arrangement, roles=same, has_alpha=has_alpha))


def unframed(x: Any, axis: Any, channel_axis: Any) -> tuple[Any, int | None, int | None]:
    """Convert pandas input to an array, by default with a signal a column, and axes to numbers."""
    axis, channel_axis = axis_number(x, axis), axis_number(x, channel_axis)
    if not (is_instance(x, "pandas", "DataFrame") or is_instance(x, "pandas", "Series")):
        return x, axis, channel_axis
    types = x.dtypes if x.ndim == 2 else {x.name: x.dtype}
    if others := [repr(name) for name, kind in types.items() if kind.kind not in "biufc"]:
        raise ValueError(
            f"the column {', '.join(others[:5])} holds no numbers; make it the index, "
            "or pass frame.select_dtypes('number')"
        )
    array = x.to_numpy()
    if array.dtype == object:  # mixed types, or pandas' own missing values
        array = x.to_numpy(float, na_value=np.nan)
    is_default = axis is None and channel_axis is None and len(array) > 1
    return array, 0 if is_default else axis, channel_axis


def find_gaps(
    values: Array, markers: Sequence[float] = (), declared: Array | None = None
) -> Array | None:
    """The mask of values that are not finite, ``markers`` or ``declared`` missing, or None."""
    gaps = np.False_ if declared is None else declared
    if values.dtype.kind == "f":
        gaps = gaps | ~np.isfinite(values)
    for marker in markers:
        gaps = gaps | equal_to(values, marker)
    return np.asarray(gaps) if gaps.any() else None


def float_type(array: Array) -> np.dtype:
    """The type to compute in: double precision, unless the values came in single."""
    is_single = array.dtype.kind == "f" and array.itemsize <= 4
    return np.dtype(np.float32 if is_single else np.float64)


def to_planes(channels: Array) -> Array:
    """Decorrelate an image's colours by an orthonormal DCT along axis 0, in floating point."""
    if len(channels) == 1:
        return channels.astype(float_type(channels), copy=False)
    planes = np.empty(channels.shape, float_type(channels))

    def mix(part: tuple[slice, ...]) -> None:
        planes[:, *part] = fft.dct(channels[:, *part].astype(planes.dtype), axis=0, norm="ortho")

    list(thread_map(mix, slabs(channels.shape[1:])))
    return planes


def to_channels(planes: Array) -> Array:
    """Turn decorrelated colour components back into channels, by an inverse DCT along axis 0."""
    return planes if len(planes) == 1 else fft.idct(planes, axis=0, norm="ortho")


def to_changed_channels(planes: Array, original: Array, *, has_changed: bool) -> Array:
    """Turn decorrelated colours back into channels; if unchanged, give ``original`` exactly."""
    return to_channels(planes) if has_changed else original.astype(planes.dtype)


def paper_gray(pixels: Array) -> Array:
    """MATLAB's rgb2gray, which the paper uses. Whole numbers stay whole, and alpha stays."""
    if pixels.ndim != 3 or pixels.shape[2] not in (3, 4):
        return pixels
    colours = real_array(pixels[..., :3])
    gray = colours @ _PAPER_GRAY
    if colours.max() > 1 and not (colours % 1).any():
        gray = np.floor(gray + 0.5)
    gray = quantise(gray, pixels.dtype)
    return np.dstack([gray, pixels[..., 3]]) if pixels.shape[2] == 4 else gray


def quantise(values: Array, dtype: DTypeLike, span: tuple[float, float] | None = None) -> Array:
    """Convert to ``dtype``. Integers are rounded and kept within ``span``, and nothing wraps."""
    target: np.dtype = np.dtype(dtype)
    if target.kind == "b" or values.dtype == target:
        return np.clip(values, *span) if span and target.kind != "b" else values
    if target.kind == "f":
        if target.itemsize < values.itemsize:
            values = np.clip(values, np.finfo(target).min, np.finfo(target).max)
        return (np.clip(values, *span) if span else values).astype(target, copy=False)
    limits = np.iinfo(target)
    # The largest 64-bit integer rounds up as a float, which would wrap.
    top = np.nextafter(float(limits.max), 0) if target.itemsize == 8 else limits.max
    low, high = (max(span[0], limits.min), min(span[1], top)) if span else (limits.min, top)
    result = np.empty_like(values, target)
    for part in slabs(values.shape):
        result[part] = np.clip(np.rint(values[part], dtype=np.float64), low, high)
    return result


def is_instance(x: object, library: str, kind: str) -> bool:
    """Whether ``x`` is a ``library.kind``. That needs no import, if the user has made none."""
    return library in sys.modules and isinstance(x, getattr(sys.modules[library], kind))


def axis_number(x: Any, axis: Any) -> Any:
    """The number of the dimension of ``x`` that ``axis`` names. A number or None is unchanged."""
    if not isinstance(axis, str):
        return axis
    names = ("index", "columns") if is_instance(x, "pandas", "DataFrame") else ()
    names = x.dims if is_instance(x, "xarray", "DataArray") else names
    if axis not in names:
        remedy = f"choose from {', '.join(map(str, names))}" if names else "give its number"
        raise ValueError(f"the input has no dimension called {axis!r}; {remedy}")
    return names.index(axis)


def labels_of(x: Any) -> Relabel | None:
    """A function that wraps an array in the pandas or xarray labels of ``x``, if it has any."""
    if is_instance(x, "pandas", "Series"):
        return partial(sys.modules["pandas"].Series, index=x.index, name=x.name)
    if is_instance(x, "pandas", "DataFrame"):
        return partial(sys.modules["pandas"].DataFrame, index=x.index, columns=x.columns)
    if is_instance(x, "xarray", "DataArray"):
        labels = {"coords": x.coords.to_dataset().coords, "dims": x.dims, "name": x.name}
        return partial(sys.modules["xarray"].DataArray, **labels, attrs=dict(x.attrs))
    return None
