"""Interpret a variable's attributes and dimension names by the CF and related conventions."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from vpcli.files.containers.contents import Contents, Variable
from vpcli.methods.arrangement import CHANNEL, MIN_AXIS_LENGTH, PAGE, SAMPLE
from vpcli.methods.packing import Packing
from vpcli.support.arrays import Array, Shape

_VALID_RANGES = ("valid_range", "valid_min", "valid_max")
_IN_STORED_TYPE = ("_FillValue", "missing_value", *_VALID_RANGES)
# The usual names of dimensions, by their direction: across the plane of an image, in depth, ...
_NAMES = {
    "plane": r"n?[xy]c?|[xy]_\w+|(\w+_|r|n)?(lat(itude)?|lon(gitude)?)|rows?|col(umn)?s?|width"
    r"|south_north\w*|west_east\w*|[xe]t[ai]_\w+|easting|northing",
    "depth": r"n?z|z_\w+|depth\w?|height|altitude|p?lev(el)?s?|slices?|bottom_top\w*",
    "spectrum": r"wave(length|number)s?|freq(uency)?|energy|(raman_)?shift",
    "time": r"t|(\w+_)?times?(_\w+)?|frames?",
    "sample": r"samples?",  # of a signal, or else a specimen
    "colour": r"rgba?|colou?rs?",
}
_SMALLEST_SIDE, _LONG_AXIS = 10, 32  # samples
_BY_AXIS_ATTRIBUTE = {"X": "plane", "Y": "plane", "Z": "depth", "T": "time"}


def value_type(variable: Variable) -> np.dtype:
    """Return a variable's dtype in native byte order, and unsigned if ``_Unsigned`` says so."""
    if variable.dtype.kind == "i" and variable.text("_Unsigned").lower() == "true":
        return np.dtype(f"u{variable.dtype.itemsize}")
    return variable.dtype.newbyteorder("=")


def packing_of(variable: Variable) -> Packing:
    def stored(attribute: str) -> list[Any]:
        if attribute in _VALID_RANGES and _is_in_real_units(attribute, variable):
            return []  # such a range does not apply to the stored values
        return _as_values(variable.attributes.get(attribute), variable).tolist()

    scale, offset = (
        float(next(iter(numbers(variable.attributes.get(name))), default))
        for name, default in (("scale_factor", 1), ("add_offset", 0))
    )
    markers = [*stored("_FillValue"), *stored("missing_value")]
    markers += _as_values(variable.fill, variable).tolist()
    ends = stored("valid_range")
    if len(ends) != 2:
        ends = [(stored("valid_min") or [-math.inf])[0], (stored("valid_max") or [math.inf])[0]]
    has_range = ends[0] < ends[1] and any(map(math.isfinite, ends))
    finite = tuple(dict.fromkeys(filter(math.isfinite, markers)))
    return Packing(scale, offset, finite, (ends[0], ends[1]) if has_range else None)


def _is_in_real_units(attribute: str, variable: Variable) -> bool:
    """Whether an attribute of packed integers is a float, and so meant in physical units."""
    is_packed = "scale_factor" in variable.attributes or "add_offset" in variable.attributes
    is_float = numbers(variable.attributes.get(attribute)).dtype.kind == "f"
    return is_packed and is_float and variable.dtype.kind != "f"


def numbers(value: object) -> Array:
    """Return an attribute's numbers as a flat array, parsing any text. It is empty if none."""
    array = np.ravel(value if value is not None else [])  # type: ignore[call-overload]
    try:
        return array if array.dtype.kind in "iuf" else array.astype(float)
    except (TypeError, ValueError):
        return np.zeros(0)


def _as_values(value: object, variable: Variable) -> Array:
    """Cast an attribute's numbers to the variable's type, dropping those that it cannot hold."""
    given, dtype = numbers(value), value_type(variable)
    with np.errstate(invalid="ignore", over="ignore"):
        cast = given.astype(dtype)
        if dtype.kind == "f":
            return cast
        return cast[(cast == given) | (cast.astype(variable.dtype) == given)]


def as_floats(variable: Variable, dtype: np.dtype) -> Variable:
    """Return an integer variable retyped to floats, with its fill values and ranges cast too."""
    attributes = dict(with_fitting_fill(variable).attributes)
    if variable.fill is not None and "missing_value" not in attributes:
        attributes.setdefault("_FillValue", variable.fill)
    attributes.pop("_Unsigned", None)
    for name in set(_IN_STORED_TYPE) & set(attributes):
        values = _as_values(attributes[name], variable)
        if name in _VALID_RANGES and _is_in_real_units(name, variable):
            # Among floats, its type would no longer show that. This is NOAA's name for it.
            attributes[f"unpacked_{name}"] = attributes.pop(name)
        elif values.size:
            attributes[name] = values.astype(dtype)[0] if values.size == 1 else values.astype(dtype)
    return replace(variable, dtype=dtype, attributes=attributes, fill=None)


def without_packing(variable: Variable, values: Array) -> Variable:
    """Return the variable without scale, offset, fill and valid range, if ``values`` are floats."""
    if values.dtype.kind != "f":
        return variable
    dropped = ("scale_factor", "add_offset", "_Unsigned", *_IN_STORED_TYPE)
    attributes = {k: v for k, v in variable.attributes.items() if k not in dropped}
    if np.isnan(values).any():
        attributes["_FillValue"] = values.dtype.type(np.nan)
    return replace(variable, dtype=values.dtype, attributes=attributes, fill=None)


def with_fitting_fill(variable: Variable) -> Variable:
    """Return the variable without its ``_FillValue`` if its integer type cannot hold that value."""
    attributes = dict(variable.attributes)
    fill = attributes.pop("_FillValue", None)
    fits = fill is None or variable.dtype.kind not in "iu" or _as_values(fill, variable).size
    return variable if fits else replace(variable, attributes=attributes)


def renewed_ranges(variable: Variable, parts: Iterable[Array]) -> dict[str, Any]:
    """Return ``{"actual_range": ...}`` for new stored values, or {} if the variable has none."""
    if "actual_range" not in variable.attributes:
        return {}
    packing, ends = packing_of(variable), []
    for stored in parts:
        gaps = packing.gaps(stored)
        if (known := stored if gaps is None else stored[~gaps]).size:
            ends += [known.min(), known.max()]
    real = packing.real(np.array(ends))
    old = numbers(variable.attributes["actual_range"]).dtype
    dtype = old if old.kind == "f" else real.dtype
    return {"actual_range": np.array([real.min(), real.max()], dtype)} if ends else {}


def full_circle(variable: Variable) -> float | None:
    """Return 360 or 2 pi if the variable's units are degrees or radians, and else None."""
    units = variable.text("units").lower()
    if re.fullmatch(r"deg(rees?)?(_?(true|east|e))?|°", units):
        return 360.0
    return math.tau if re.fullmatch(r"rad(ians?)?", units) else None


def stated_roles(contents: Contents, variable: Variable, as_volume: bool) -> tuple[str, int | None]:
    """Tell from its metadata whether each axis of a variable holds samples, channels or pages.

    Return one letter for each axis, or "" if the metadata do not tell, and any axis of depth.
    """
    if navigated := contents.navigated(variable):
        count = navigated.count(False)
        other = CHANNEL if count == 1 else PAGE
        letters = "".join(other if each else SAMPLE for each in navigated)
        return letters if 0 < count < 4 else "", None
    axes, labels = contents.axes_of(variable), contents.label_axes(variable)
    long = [axis for axis, length in enumerate(variable.shape) if length > 1]
    meanings = {axis: _meaning(variable.dimensions[axis], axes[axis]) for axis in long}
    meanings |= dict.fromkeys(labels)  # no signal runs along an axis of strings

    def meaning(*names: str) -> list[int]:
        found = (axis for name in names for axis in long if meanings[axis] == name)
        return [axis for axis in found if variable.shape[axis] >= MIN_AXIS_LENGTH]

    plane, depth, along = meaning("plane"), meaning("depth"), meaning("spectrum", "time", "sample")
    if len(unlabelled := [axis for axis in long if axis not in labels]) == 1 < len(long):
        along = unlabelled
    colours = [axis for axis in meaning("colour") if axis == len(variable.shape) - 1]
    if colours and variable.shape[-1] == 4 and variable.dimensions[-1].lower() != "rgba":
        colours = []  # nothing is alpha unless the file says so
    if len(plane) == 1 and depth:  # a vertical section, or rows that are called height
        plane, depth = [*plane, depth[-1]], depth[:-1]
    # The axes beside a time or a spectrum may be too short for an image, as in a tiny grid.
    across = plane if len(plane) == 2 else long
    sides = sorted(variable.shape[axis] for axis in across if axis not in along[:1])
    is_small = len(sides) < 2 or sides[-2] < _SMALLEST_SIDE
    is_long = bool(along) and variable.shape[along[0]] >= _LONG_AXIS and not as_volume
    if len(plane) == 2 and not (is_small and is_long):
        roles = dict.fromkeys(plane, SAMPLE) | dict.fromkeys(colours, CHANNEL)
        return "".join(roles.get(axis, PAGE) for axis in range(len(axes))), next(iter(depth), None)
    if along and len(long) > 1 and (len(long) == 2 or (is_small and is_long)):
        return "".join(SAMPLE if axis == along[0] else CHANNEL for axis in range(len(axes))), None
    return "", None


def roles_by_shape(shape: Shape) -> tuple[str, int | None]:
    """Mark a last axis of length 2 or 4 as pages, so that it is not taken for colours and alpha.

    Return one letter for each axis, or "" for any other shape, and any axis of depth.
    """
    if len(shape) < 3 or shape[-1] not in (2, 4) or min(shape[-3:-1]) < MIN_AXIS_LENGTH:
        return "", None
    return PAGE * (len(shape) - 3) + 2 * SAMPLE + PAGE, len(shape) - 4 if len(shape) > 3 else None


def _meaning(name: str, coordinate: Variable | None) -> str | None:
    if coordinate is not None:
        units = coordinate.text("units")
        if declared := _BY_AXIS_ATTRIBUTE.get(coordinate.text("axis").upper()):
            return declared
        if re.fullmatch(r"degrees?_?(north|east|N|E)", units):
            return "plane"
        if " since " in units:
            return "time"
    return next((kind for kind, names in _NAMES.items() if re.fullmatch(names, name, re.I)), None)
