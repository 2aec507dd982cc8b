"""The list of bands that ``wavedec`` returns."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from vpcli.core.basis import Basis, Details, Pyramid
from vpcli.methods.transform.wavelets import make_basis
from vpcli.support.arrays import Array
from vpcli.support.checks import real_or_complex_array
from vpcli.support.pickling import pickled_by_public_name
from vpcli.support.summary import summary

# The details that a level's entry holds in 1-D (bare) and in 2-D (a tuple). In n-D it is a dict.
_ENTRY_KEYS = {"array": ("d",), "tuple": ("da", "ad", "dd")}


@pickled_by_public_name
class Coefficients(list[Any]):
    """The list ``[approximation, coarsest details, ..., finest details]``.

    It remembers how it was made, so `waverec` needs nothing else. Replace or edit its entries
    freely, keeping their shapes.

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
        entries = [_pack(details, form) for details in reversed(pyramid.details)]
        super().__init__([pyramid.approximation, *entries])
        self.wavelet = basis.name
        self.theta = basis.theta
        self.level = len(pyramid.details)
        self.shape = pyramid.shapes[0] if pyramid.shapes else pyramid.approximation.shape
        self._basis = basis
        self._form = form
        self._axes = pyramid.axes
        self._shapes = pyramid.shapes
        self._layout = _band_shapes(pyramid)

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
        approximation, details = unpack(self, self._form)
        pyramid = Pyramid(approximation, details, self._shapes, self._axes)
        for index, found in enumerate(_band_shapes(pyramid)):
            if found != self._layout[index]:
                raise ValueError(
                    f"coeffs[{index}] has shapes {found}, not {self._layout[index]}; "
                    "keep each band's shape"
                )
        return pyramid


def _pack(details: Details, form: str) -> Any:
    """One level's details as PyWavelets gives them: an "array", a "tuple" or a "dict"."""
    if form == "dict":
        return details
    bands = tuple(details[key] for key in _ENTRY_KEYS[form])
    return bands if form == "tuple" else bands[0]


def unpack(entries: Sequence[Any], form: str) -> tuple[Array, list[Details]]:
    """The checked approximation, and the details from fine to coarse.

    All get the precision of the approximation, and are complex if any of them is.
    """
    approximation, levels = real_or_complex_array(entries[0], "the approximation"), []
    for entry in reversed(entries[1:]):
        if form != "dict":
            bands = entry if form == "tuple" else [entry]
            entry = dict(zip(_ENTRY_KEYS[form], bands, strict=False))
        levels.append({key: real_or_complex_array(x, "a detail band") for key, x in entry.items()})
    dtype = approximation.dtype
    if any(np.iscomplexobj(band) for level in levels for band in level.values()):
        dtype = np.result_type(dtype, np.complex64)
    details = [{key: x.astype(dtype, copy=False) for key, x in level.items()} for level in levels]
    return approximation.astype(dtype, copy=False), details


def _band_shapes(pyramid: Pyramid) -> list[object]:
    """The shapes in each entry of the list."""
    details = [{key: band.shape for key, band in level.items()} for level in pyramid.details[::-1]]
    return [pyramid.approximation.shape, *details]
