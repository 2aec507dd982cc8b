"""Coefficients from plain arrays, such as those that were saved to a file."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from vpcli.core.basis import Basis, Pyramid
from vpcli.methods.transform.coefficients import Reader, entry_shapes, shapes_agree, unpack
from vpcli.support.arrays import Axes, Shape
from vpcli.support.checks import describe_shape, real_or_complex_array

_Lengths = tuple[int | None, int | None]  # of an approximation and a detail, where a band shows it
_TOO_LONG = 2**48  # samples


def pyramid_of(
    bands: Sequence[Any],
    basis: Basis,
    shape: int | Sequence[int] | None,
    axes: int | Sequence[int] | None,
    read: Reader = real_or_complex_array,
) -> tuple[Pyramid, list[Any]]:
    """Check that ``bands`` are what ``basis`` makes of an array of ``shape``.

    It returns them as a pyramid, in which a band may be None, and the shapes of all the bands.
    """
    form, count = _form(bands, axes)
    approximation, details = unpack(bands, form, count, read)
    found = entry_shapes(pyramid := Pyramid(approximation, details, [], ()))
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
    shapes = [tuple(map(int, np.ravel(shape)))]
    expected: list[Any] = []
    for _ in details if len(shapes[0]) == like.ndim else ():
        expected.append(band_shapes(basis, shapes[-1], axes))
        shapes.append(expected[-1].pop("a" * count))
    expected = [shapes[-1], *reversed(expected)]
    if len(expected) != len(found) or not all(map(shapes_agree, found, expected)):
        raise ValueError(
            f"these are not the bands that {basis.name} makes of {describe_shape(shapes[0])} "
            "samples; give the wavelet, shape, axes and padding that they were made with, "
            "coarsest first"
        )
    return Pyramid(approximation, details, shapes[:-1], axes), expected


def _form(bands: Sequence[Any], axes: int | Sequence[int] | None) -> tuple[str, int]:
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


def _lengths(found: list[Any], place: int, axis: int) -> list[_Lengths]:
    """The lengths of each level along the axis that has this ``place`` in a key, finest first."""

    def length(level: Mapping[str, Shape | None], letter: str) -> int | None:
        shapes = [shape for key, shape in level.items() if key[place : place + 1] == letter]
        return next((shape[axis] for shape in shapes if shape and len(shape) > axis), None)

    levels = [*found[:1:-1], {"a" * (place + 1): found[0], **found[1]}]
    return [(length(level, "a"), length(level, "d")) for level in levels]


def _longest_input(basis: Basis, levels: list[_Lengths]) -> int:
    """The greatest length whose bands are no longer than these."""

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


def band_shapes(basis: Basis, shape: Shape, axes: Axes) -> dict[str, Shape]:
    """The shape of each array that one level makes, by its key."""
    shapes = {}
    for letters in product("ad", repeat=len(axes)):
        lengths = list(shape)
        for letter, axis in zip(letters, axes, strict=True):
            lengths[axis] = basis.band_lengths(shape[axis])[letter == "d"]
        shapes["".join(letters)] = tuple(lengths)
    return shapes
