"""Wavelet coefficients as a list of bands: made by ``wavedec``, and checked for ``waverec``."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from vpcli.core.basis import Basis, Details, Pyramid, band_keys
from vpcli.methods.transform.wavelets import WaveletLike, make_basis
from vpcli.support.arrays import Array, Axes, Shape
from vpcli.support.checks import describe_shape, real_or_complex_array
from vpcli.support.results import pickled_by_public_name, summary
from vpcli.support.warning import warn

# The details that a level's entry holds in 1-D (bare) and in 2-D (a tuple). In n-D it is a dict.
_ENTRY_KEYS = {"array": ("d",), "tuple": ("da", "ad", "dd")}
_TOO_LONG = 2**48  # samples
Reader = Callable[[Any, str], Any]  # from a band and its name in messages to a checked array
_Shapes = list[Any]  # the approximation's shape, then a dict of shapes a level, coarsest first
_Lengths = tuple[int | None, int | None]  # of an approximation and a detail, where a band shows it
_VERSION = 1
_OPTIONS = ("theta", "padding", "scale", "filters", "bands")


@pickled_by_public_name
class Coefficients(list[Any]):
    """The list ``[approximation, coarsest details, ..., finest details]``.

    It remembers how it was made, so `waverec` needs nothing else. Replace or edit its entries
    freely, keeping their shapes. None stands for a band of zeros.

    Attributes
    ----------
    wavelet : str
    theta : float or None
        None for a wavelet that has no theta.
    level : int
    shape : tuple of int
        The shape of the input.
    """

    def __init__(self, basis: Basis, pyramid: Pyramid, container: str) -> None:
        entries = [pack(details, container) for details in reversed(pyramid.details)]
        super().__init__([pyramid.approximation, *entries])
        self.wavelet = basis.name
        self.theta = basis.theta
        self.level = len(pyramid.details)
        self.shape = pyramid.shapes[0] if pyramid.shapes else pyramid.approximation.shape
        self._basis = basis
        self._form = container
        self._axes = pyramid.axes
        self._shapes = pyramid.shapes
        self._layout = _shapes_of(pyramid)

    def __repr__(self) -> str:
        return summary(self, self.shape, ["wavelet", "theta", "level"])

    def copy(self) -> Self:
        """Return a shallow copy that `waverec` accepts too."""
        return copy(self)

    def __getstate__(self) -> dict[str, Any]:
        """Store the basis as its name and options, so that a pickle names no internal class."""
        return vars(self) | {"_basis": {"name": self._basis.name, **self._basis.options()}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(state["_basis"], dict):  # format version 1 holds the basis itself
            self._basis = make_basis(**state["_basis"])

    def _pyramid(self) -> Pyramid:
        """Check the bands, which the user may have edited, and return them ready to reconstruct."""
        if len(self) != self.level + 1:
            raise ValueError(
                f"{self.level} levels need {self.level + 1} entries, not {len(self)}; "
                "to drop a band, set it to zeros"
            )
        approximation, details = _unpack(self, self._form, len(self._axes))
        pyramid = Pyramid(approximation, details, self._shapes, self._axes)
        for index, found in enumerate(_shapes_of(pyramid)):
            if not _shapes_agree(found, self._layout[index]):
                raise ValueError(
                    f"coeffs[{index}] has shapes {found}, not {self._layout[index]}; "
                    "keep each band's shape"
                )
        return zero_filled(pyramid, self._layout)


def pack(details: Details, container: str) -> Any:
    """Put one level's details into PyWavelets' container: an "array", a "tuple" or a "dict"."""
    if container == "dict":
        return details
    bands = tuple(details[key] for key in _ENTRY_KEYS[container])
    return bands if container == "tuple" else bands[0]


def _unpack(
    entries: Sequence[Any], container: str, axis_count: int, read: Reader = real_or_complex_array
) -> tuple[Any, list[Details]]:
    """Split a list of bands into the approximation and each level's details, finest first."""

    def band(values: Any, what: str) -> Any:
        return None if values is None else read(values, what)

    approximation, levels = band(entries[0], "the approximation"), []
    for entry in reversed(entries[1:]):
        if entry is None:
            entry = dict.fromkeys(band_keys(axis_count)[1:])
        elif container != "dict":
            bands = entry if container == "tuple" else [entry]
            entry = dict(zip(_ENTRY_KEYS[container], bands, strict=False))
        levels.append({key: band(x, "a detail band") for key, x in entry.items()})
    return approximation, levels


def _shapes_of(pyramid: Pyramid) -> _Shapes:
    """The approximation's shape, and then a dict of each level's shapes, coarsest first."""

    def shape(band: Array | None) -> Shape | None:
        return None if band is None else tuple(map(int, band.shape))

    details = [{key: shape(x) for key, x in level.items()} for level in pyramid.details[::-1]]
    return [shape(pyramid.approximation), *details]


def _shapes_agree(found: Any, expected: Any) -> bool:
    """Whether a band's shape, or a level's dict of shapes, is as expected. None matches any."""
    if isinstance(found, dict) and found.keys() == expected.keys():
        return all(found[key] in (None, shape) for key, shape in expected.items())
    return found in (None, expected)


def zero_filled(pyramid: Pyramid, shapes: _Shapes) -> Pyramid:
    """Replace each band that is None with zeros of the shape that ``shapes`` has for it.

    All bands get the precision of the first, and are complex if any of them is.
    """
    given = [x for x in (pyramid.approximation, *pyramid.detail_arrays()) if x is not None]
    dtype = given[0].dtype if given else np.dtype(float)
    if any(x.dtype.kind == "c" for x in given):
        dtype = np.result_type(dtype, np.complex64)

    def band(x: Array | None, shape: Shape) -> Array:
        return np.zeros(shape, dtype) if x is None else x.astype(dtype, copy=False)

    details = [
        {key: band(x, expected[key]) for key, x in level.items()}
        for level, expected in zip(pyramid.details, shapes[:0:-1], strict=True)
    ]
    return replace(pyramid, approximation=band(pyramid.approximation, shapes[0]), details=details)


def checked_bands(
    coeffs: Sequence[Any],
    wavelet: WaveletLike | None,
    theta: float | None,
    shape: int | Sequence[int] | None,
    axes: int | Sequence[int] | None,
    read: Reader = real_or_complex_array,
    **options: Any,
) -> tuple[Basis, Pyramid, _Shapes]:
    """Check a plain list of bands, and return its basis, its `Pyramid` and the bands' shapes."""
    if wavelet is None or not len(coeffs):
        raise ValueError(
            "waverec needs the object that vpcli.wavedec returned, or else plain bands and how "
            'they were made, as in waverec(bands, "vp", theta=0.5, shape=x.shape)'
        )
    basis = make_basis(wavelet, 0.5 if theta is None else theta, **options)
    pyramid, shapes = pyramid_of(list(coeffs), basis, shape, axes, read)
    if pyramid.details and shape is None and basis.name == "vp-ow":
        warn(
            "vp-ow depends on the input's length, so it is assumed that nothing was padded, and "
            "otherwise the result is wrong; pass shape"
        )
    if pyramid.details and theta is None and basis.theta is not None:
        warn(
            "plain bands do not say which theta made them, so 0.5 is assumed, and any other gives "
            "a wrong result; pass theta"
        )
    return basis, pyramid, shapes


def pyramid_of(
    bands: Sequence[Any],
    basis: Basis,
    shape: int | Sequence[int] | None,
    axes: int | Sequence[int] | None,
    read: Reader = real_or_complex_array,
) -> tuple[Pyramid, _Shapes]:
    """Check that a list of ``bands`` is what ``basis`` makes of an array of ``shape``.

    It returns them as a `Pyramid`, in which a band may be None, and the shapes of all the bands.
    """
    container, count = _container(bands, axes)
    approximation, details = _unpack(bands, container, count, read)
    found = _shapes_of(pyramid := Pyramid(approximation, details, [], ()))
    like = next((x for x in (approximation, *pyramid.detail_arrays()) if x is not None), None)
    if like is None:
        raise ValueError("every band is None; give at least one as an array")
    if not details:
        return pyramid, found
    axes = normalize_axis_tuple(range(-count, 0) if axes is None else axes, like.ndim)
    if len(axes) != count:
        raise ValueError(f"these bands run along {count} axes, not {len(axes)}; correct axes")

    if shape is None:
        shape = list(like.shape)
        for place, axis in enumerate(axes):
            shape[axis] = _longest_input(basis, _lengths(found, place, axis))
    shape = tuple(map(int, np.ravel(shape)))
    is_possible = len(shape) == like.ndim and min(shape) > 0
    if is_possible and basis.orthonormal:  # it never pads, so it cannot split a single sample
        is_possible = len(details) <= basis.max_level([shape[axis] for axis in axes])
    inputs, expected = band_shapes(basis, shape, len(details) if is_possible else 0, axes)
    if len(expected) != len(found) or not all(map(_shapes_agree, found, expected)):
        raise ValueError(
            f"these are not the bands that {basis.name} makes of {describe_shape(shape)} "
            "samples; give the wavelet, shape, axes and padding that they were made with, "
            "coarsest first"
        )
    return Pyramid(approximation, details, inputs, axes), expected


def _container(bands: Sequence[Any], axes: int | Sequence[int] | None) -> tuple[str, int]:
    """Whether a level's details are an "array", a "tuple" or a "dict", and along how many axes."""
    entry = next((each for each in bands[:0:-1] if each is not None), None)
    if entry is None or (isinstance(entry, Mapping) and not entry):
        return "dict", 1 if axes is None else np.size(axes)
    if isinstance(entry, Mapping):
        return "dict", len(next(iter(entry)))
    is_triple = isinstance(entry, tuple | list) and len(entry) == 3
    if is_triple and all(band is None or np.ndim(band) > 1 for band in entry):
        return "tuple", 2
    return "array", 1


def _lengths(found: _Shapes, place: int, axis: int) -> list[_Lengths]:
    """Each level's approximation and detail lengths along the ``place``-th transformed axis."""

    def length(level: Mapping[str, Shape | None], letter: str) -> int | None:
        shapes = [shape for key, shape in level.items() if key[place : place + 1] == letter]
        return next((shape[axis] for shape in shapes if shape and len(shape) > axis), None)

    levels = [*found[:1:-1], {"a" * (place + 1): found[0], **found[1]}]
    return [(length(level, "a"), length(level, "d")) for level in levels]


def _longest_input(basis: Basis, levels: list[_Lengths]) -> int:
    """The longest input whose approximation and detail at each level fit into these lengths."""

    def is_too_long(length: int) -> bool:
        for coarse, detail in levels:
            length, made = basis.band_lengths(length)
            if length > (coarse or length) or made > (detail or made):
                return True
        return False

    length = None
    if basis.orthonormal:  # it never pads, so any other length would be another basis
        for coarse, detail in reversed(levels):
            coarse = coarse or length
            length = coarse + detail if coarse and detail else None
    elif is_too_long(_TOO_LONG):
        length = 1 + bisect_left(range(2, _TOO_LONG), True, key=is_too_long)
    if length is None:
        raise ValueError("these bands do not show the length of the input; pass shape")
    return length


def band_shapes(basis: Basis, shape: Shape, level: int, axes: Axes) -> tuple[list[Shape], _Shapes]:
    """The shape of each level's input, finest first, and the shapes in the list of ``wavedecn``."""
    inputs, details = [shape], []
    for _ in range(level):
        bands = {}
        for key in band_keys(len(axes)):
            lengths = list(inputs[-1])
            for letter, axis in zip(key, axes, strict=True):
                lengths[axis] = basis.band_lengths(lengths[axis])[letter == "d"]
            bands[key] = tuple(lengths)
        inputs.append(bands.pop("a" * len(axes)))
        details.append(bands)
    return inputs[:-1], [inputs[-1], *reversed(details)]


def named_bands(pyramid: Pyramid) -> dict[str, Array]:
    """The arrays of a decomposition by name, from coarse to fine: "a3", "d3", "d2", "d1"."""
    bands = {f"{'a' * len(pyramid.axes)}{len(pyramid.details)}": pyramid.approximation}
    for level in range(len(pyramid.details), 0, -1):
        bands |= {f"{key}{level}": band for key, band in pyramid.details[level - 1].items()}
    return bands


def frequency_bands(basis: Basis, pyramid: Pyramid) -> dict[str, Array]:
    """The frequency bands of a 1-D decomposition by name, from low to high: "a2", "d2", "d1".

    Where a level has several, they are numbered from the lowest, as in "d2.1" and "d2.2".
    """
    bands = {f"a{len(pyramid.details)}": pyramid.approximation}
    for level in range(len(pyramid.details), 0, -1):
        detail, shape = pyramid.details[level - 1]["d"], pyramid.shapes[level - 1]
        parts = basis.bands("d", detail, pyramid.axes, shape)
        for number, part in enumerate(parts, 1):
            bands[f"d{level}.{number}" if len(parts) > 1 else f"d{level}"] = part
    return bands


def to_archive(basis: Basis, pyramid: Pyramid) -> dict[str, Any]:
    how = {"level": len(pyramid.details), "shape": pyramid.shapes[0], "axes": pyramid.axes}
    settings = {"version": _VERSION, "wavelet": basis.name, **basis.options(), **how}
    return settings | named_bands(pyramid)


def from_archive(archive: Mapping[str, Any]) -> Coefficients:
    def setting(key: str) -> Any:
        return np.asarray(archive[key]).tolist()

    if "components" in archive:
        raise ValueError("these are the components that `mra` gives; add them up instead")
    try:
        if setting("version") != _VERSION:
            raise ValueError("these bands were stored by a later vpcli; upgrade it")
        options = {key: setting(key) for key in _OPTIONS if key in archive}
        basis = make_basis(setting("wavelet"), **options)
        axes, deepest = setting("axes"), setting("level")
        approximation, *keys = band_keys(len(axes))
        bands = [archive[f"{approximation}{deepest}"]]
        bands += [{key: archive[f"{key}{n}"] for key in keys} for n in range(deepest, 0, -1)]
        pyramid = zero_filled(*pyramid_of(bands, basis, setting("shape"), axes))
        return Coefficients(basis, pyramid, "dict")
    except KeyError as error:
        raise ValueError(
            f"these are not all the arrays that vp decompose stores ({error.args[0]}); to drop a "
            "band, set it to zeros"
        ) from None
