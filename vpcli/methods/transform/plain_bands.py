"""Coefficients from plain arrays, such as those that were saved to a file."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from vpcli.core.basis import Basis, Details, Pyramid
from vpcli.methods.transform.coefficients import unpack
from vpcli.support.arrays import Shape
from vpcli.support.checks import describe_shape

_MOST_PADDING = 128  # coefficients that one level can add along an axis


def pyramid_of(
    bands: Sequence[Any],
    basis: Basis,
    shape: int | Sequence[int] | None,
    axes: int | Sequence[int] | None,
) -> Pyramid:
    """Check that ``bands`` are what ``basis`` makes of an array of ``shape``."""
    approximation, details = unpack(bands, _form(bands[-1], np.ndim(bands[0])))
    if not details:
        return Pyramid(approximation, [], [], ())
    count = len(next(iter(details[0])))
    axes = normalize_axis_tuple(range(-count, 0) if axes is None else axes, approximation.ndim)
    if len(axes) != count:
        raise ValueError(f"these bands run along {count} axes, not {len(axes)}; correct axes")

    if shape is None:
        candidate = list(approximation.shape)
        for axis in axes:
            found = [level.get("d" * count, approximation).shape[axis] for level in details]
            candidate[axis] = _longest_input(basis, approximation.shape[axis], found)
        shape = candidate
    shapes = [(shape,) if isinstance(shape, int) else tuple(shape)]
    for level in details:
        expected = band_shapes(basis, shapes[-1], axes) if len(shapes[0]) > max(axes) else {}
        shapes.append(expected.pop("a" * count, ()))
        _check(level, expected, basis, shapes[0])
    _check({"a": approximation}, {"a": shapes.pop()}, basis, shapes[0])
    return Pyramid(approximation, details, shapes, axes)


def _form(entry: Any, ndim: int) -> str:
    """Whether a level's details are one "array", a "tuple" of three, or a "dict"."""
    if isinstance(entry, Mapping):
        return "dict"
    return "tuple" if ndim > 1 and isinstance(entry, tuple | list) and len(entry) == 3 else "array"


def _longest_input(basis: Basis, coarsest: int, details: list[int]) -> int:
    """The greatest length from which the levels, finest first, get details of these lengths."""

    def fits(length: int) -> bool:
        for found in details:
            length, detail = basis.band_lengths(length)
            if detail != found:
                return False
        return length == coarsest

    if basis.redundant:
        return coarsest
    most = coarsest + sum(details) + len(details)
    least = max(0, most - _MOST_PADDING * (len(details) + 1))
    return next(filter(fits, range(most, least, -1)), most)


def band_shapes(basis: Basis, shape: Shape, axes: Sequence[int]) -> dict[str, Shape]:
    """The shape of each array that one level makes, by its key."""
    shapes = {}
    for letters in product("ad", repeat=len(axes)):
        lengths = list(shape)
        for letter, axis in zip(letters, axes, strict=True):
            lengths[axis] = basis.band_lengths(shape[axis])[letter == "d"]
        shapes["".join(letters)] = tuple(lengths)
    return shapes


def _check(found: Details, expected: Mapping[str, Shape], basis: Basis, shape: Shape) -> None:
    if {key: band.shape for key, band in found.items()} != expected:
        raise ValueError(
            f"these are not the bands that {basis.name} makes of {describe_shape(shape)} samples; "
            "give the wavelet, shape, axes and padding that they were made with, coarsest first"
        )
