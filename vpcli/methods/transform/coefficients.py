"""The list of bands that ``wavedec`` returns."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from itertools import product
from typing import Any, Self

import numpy as np

from vpcli.core.basis import Basis, Details, Pyramid
from vpcli.methods.transform.wavelets import make_basis
from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import real_or_complex_array
from vpcli.support.pickling import pickled_by_public_name
from vpcli.support.summary import summary

# The details that a level's entry holds in 1-D (bare) and in 2-D (a tuple). In n-D it is a dict.
_ENTRY_KEYS = {"array": ("d",), "tuple": ("da", "ad", "dd")}
# It checks a band, which a message calls by the given words, and returns it as an array.
Reader = Callable[[Any, str], Any]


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

    def __init__(self, basis: Basis, pyramid: Pyramid, form: str) -> None:
        entries = [pack(details, form) for details in reversed(pyramid.details)]
        super().__init__([pyramid.approximation, *entries])
        self.wavelet = basis.name
        self.theta = basis.theta
        self.level = len(pyramid.details)
        self.shape = pyramid.shapes[0] if pyramid.shapes else pyramid.approximation.shape
        self._basis = basis
        self._form = form
        self._axes = pyramid.axes
        self._shapes = pyramid.shapes
        self._layout = entry_shapes(pyramid)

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
        """Check the entries, which the user may have replaced, and return them as a pyramid."""
        if len(self) != self.level + 1:
            raise ValueError(
                f"{self.level} levels need {self.level + 1} entries, not {len(self)}; "
                "to drop a band, set it to zeros"
            )
        approximation, details = unpack(self, self._form, len(self._axes))
        pyramid = Pyramid(approximation, details, self._shapes, self._axes)
        for index, found in enumerate(entry_shapes(pyramid)):
            if not shapes_agree(found, self._layout[index]):
                raise ValueError(
                    f"coeffs[{index}] has shapes {found}, not {self._layout[index]}; "
                    "keep each band's shape"
                )
        return completed(pyramid, self._layout)


def pack(details: Details, form: str) -> Any:
    """One level's details as PyWavelets gives them: an "array", a "tuple" or a "dict"."""
    if form == "dict":
        return details
    bands = tuple(details[key] for key in _ENTRY_KEYS[form])
    return bands if form == "tuple" else bands[0]


def unpack(
    entries: Sequence[Any], form: str, axis_count: int, read: Reader = real_or_complex_array
) -> tuple[Any, list[Details]]:
    """The checked approximation, and the details from fine to coarse. A band may be None."""

    def band(values: Any, what: str) -> Any:
        return None if values is None else read(values, what)

    approximation, levels = band(entries[0], "the approximation"), []
    for entry in reversed(entries[1:]):
        if entry is None:
            entry = dict.fromkeys(list(map("".join, product("ad", repeat=axis_count)))[1:])
        elif form != "dict":
            bands = entry if form == "tuple" else [entry]
            entry = dict(zip(_ENTRY_KEYS[form], bands, strict=False))
        levels.append({key: band(x, "a detail band") for key, x in entry.items()})
    return approximation, levels


def entry_shapes(pyramid: Pyramid) -> list[Any]:
    """The shape of the approximation, and then those of each level by key, coarsest first."""

    def shape(band: Array | None) -> Shape | None:
        return None if band is None else tuple(map(int, band.shape))

    details = [{key: shape(x) for key, x in level.items()} for level in pyramid.details[::-1]]
    return [shape(pyramid.approximation), *details]


def shapes_agree(found: Any, expected: Any) -> bool:
    """Whether one of the `entry_shapes` is as expected. A band that is None has any shape."""
    if isinstance(found, dict) and found.keys() == expected.keys():
        return all(found[key] in (None, shape) for key, shape in expected.items())
    return found in (None, expected)


def completed(pyramid: Pyramid, layout: Sequence[Any]) -> Pyramid:
    """The pyramid with zeros for None, in the shapes that ``layout`` has as `entry_shapes`.

    All bands get the precision of the first, and are complex if any of them is.
    """
    given = [x for x in (pyramid.approximation, *pyramid.detail_arrays()) if x is not None]
    dtype = given[0].dtype if given else np.dtype(float)
    if any(x.dtype.kind == "c" for x in given):
        dtype = np.result_type(dtype, np.complex64)

    def band(x: Array | None, shape: Shape) -> Array:
        return np.zeros(shape, dtype) if x is None else x.astype(dtype, copy=False)

    details = [
        {key: band(x, shapes[key]) for key, x in level.items()}
        for level, shapes in zip(pyramid.details, layout[:0:-1], strict=True)
    ]
    return replace(pyramid, approximation=band(pyramid.approximation, layout[0]), details=details)
