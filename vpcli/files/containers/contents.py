"""The arrays and groups of an HDF5, NetCDF or Zarr file, and which are data or coordinates."""

import math
import posixpath
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from vpcli.files.metadata import Precision
from vpcli.files.selection import choose_one
from vpcli.methods.arrangement import MIN_AXIS_LENGTH
from vpcli.support.arrays import Shape
from vpcli.support.checks import Refusal

# The attributes with which the CF conventions name other variables.
_COORDINATES = ("coordinates", "bounds", "climatology", "grid_mapping")
_AUXILIARY = ("ancillary_variables", "cell_measures", "formula_terms")
_LIKE_AN_AXIS = re.compile(
    r"(?i)([txyz]|time(stamp)?s?|lat(itude)?s?|lon(gitude)?s?|depths?|wave(length|number)s?"
    r"|freq(uency|uencies|s)?|energy|energies|angles?|theta|.*_?axis)(_\w{1,4})?"
)
_ERRORS = ("errors", "error", "err", "uncertainty", "std")  # after a variable's name
NAMES_A_MARKER = re.compile(r"(?i)(missing|no|fill|bad)[_ ]?(data|value)(_?value)?|undetect")
_FEW_VALUES = 32  # a shorter array is more likely a list of settings


@dataclass(frozen=True)
class Variable:
    """The name, shape, type and attributes of one array in an HDF5, NetCDF or Zarr file."""

    name: str  # with its groups, as in run/frames
    shape: Shape
    dtype: np.dtype
    dimensions: tuple[str, ...]  # one name for each axis, which may be empty
    attributes: Mapping[str, Any]
    chunks: Shape | None = None
    compression: int = 0  # as Deflate's setting from 0 to 9, for a new file
    fill: float | None = None  # the default fill value, which marks gaps without any attribute
    is_scale: bool = False  # it is an HDF5 dimension scale, and so a coordinate
    reduced_from: str | None = None  # the full-size array, if this is a level of a pyramid
    precision: Precision = field(default_factory=Precision)  # of its filters, in stored units
    is_labels: bool = False  # its values are an enumeration, or an OME-Zarr segmentation
    unlimited: tuple[str, ...] = ()  # those of its dimensions that can grow
    plotted_in: str | None = None  # the NeXus group that has it as its signal, perhaps by a link

    @property
    def group(self) -> str:
        return posixpath.dirname(self.name)

    @property
    def own_name(self) -> str:
        return posixpath.basename(self.name)

    @property
    def is_categorical(self) -> bool:
        is_indexed = self.text("IMAGE_SUBCLASS") == "IMAGE_INDEXED"  # HDF5's image convention
        has_flags = "flag_values" in self.attributes or "flag_masks" in self.attributes
        return self.is_labels or is_indexed or has_flags

    def text(self, attribute: str) -> str:
        return as_text(self.attributes.get(attribute))


def as_text(value: object) -> str:
    """Return an attribute's value as a string, or "" if it holds anything but one piece of text."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return str(value) if isinstance(value, str) else ""


def is_text_or_numbers(value: object) -> bool:
    array = np.asarray(value)
    return array.dtype.kind in "biufSU" or all(isinstance(x, str) for x in array.flat)


@dataclass(frozen=True)
class Contents:
    variables: dict[str, Variable]
    groups: dict[str, Mapping[str, Any]]  # the attributes of each; the file's own are under ""
    flavour: str = ""  # the version of the format
    elsewhere: dict[str, str] = field(default_factory=dict)  # external links, and their files
    aliases: dict[str, str] = field(default_factory=dict)  # internal links, and their targets

    def chosen(self, wanted: str | None, runs_one_way: Callable[[Variable], bool]) -> Variable:
        """Return the array named ``wanted``, or else the only one that looks like measured data."""
        wanted = wanted and self.resolved(wanted.strip("/"))
        arrays = [
            name
            for name, variable in self.variables.items()
            if variable.dtype.kind in "biufc" and variable.shape and name not in self.coordinates
        ]
        likely = [] if wanted else self._likely(arrays, runs_one_way)
        for name in [wanted] if wanted else likely or self.elsewhere:
            link = _link_on_path(name, self.elsewhere)
            if link and (wanted or len(likely) < 2):
                raise Refusal(
                    f"the values of {link} lie in other files ({self.elsewhere[link]}), which are "
                    "neither read nor written through a link; give the file that holds them"
                )
        if wanted in self.coordinates:
            raise Refusal(
                f"{wanted} is a coordinate, and not data; vp info lists the arrays to choose from"
            )
        return self.variables[choose_one(arrays, wanted, "variable", likely or arrays)]

    def resolved(self, name: str) -> str:
        """Return the path ``name`` with every internal link on it replaced by the link's target."""
        for _ in range(len(self.aliases)):
            link = _link_on_path(name, self.aliases)
            if link is None:
                break
            name = (self.aliases[link] + name.removeprefix(link)).strip("/")
        return name

    def _likely(self, arrays: list[str], runs_one_way: Callable[[Variable], bool]) -> list[str]:
        signals = set(self.nexus_signals().values())
        if default := self._default_signal():
            return [default]
        signals |= {  # as older NeXus files do, and as HyperSpy does
            name
            for name, v in self.variables.items()
            if np.array_equal(np.ravel(v.attributes.get("signal", 0)), [1])
            or v.text("signal") == "1"
            or self.navigated(v)
        }
        if marked := [name for name in (*arrays, *self.elsewhere) if name in signals]:
            return marked
        auxiliary = {n for v in self.variables.values() for n in self._named_by(v, _AUXILIARY)}
        auxiliary |= {name for v in self.variables.values() for name in self.errors_of(v)}
        sizes = {
            name: math.prod(variable.shape)
            for name in arrays
            if name not in auxiliary
            and not (variable := self.variables[name]).reduced_from
            and not variable.is_categorical
            and not (_is_like_an_axis(variable) and runs_one_way(variable))
        }
        long = [name for name, size in sizes.items() if size >= _FEW_VALUES]
        return long or [name for name, size in sizes.items() if size >= MIN_AXIS_LENGTH]

    def nexus_signals(self) -> dict[str, str]:
        """Map each NeXus group to the path of the array that its attribute ``signal`` names."""
        return {
            group: self.resolved(posixpath.join(group, as_text(attributes["signal"])))
            for group, attributes in self.groups.items()
            if "signal" in attributes
        }

    def _default_signal(self) -> str | None:
        """Follow NeXus's ``default`` attributes from the root to an array's path, or else None."""
        group, signals = "", self.nexus_signals()
        for _ in self.groups:
            children = [name for name in self.groups if name and posixpath.dirname(name) == group]
            if named := as_text(self.groups.get(group, {}).get("default")):
                group = self.resolved(posixpath.join(group, named).strip("/"))
            elif len(children) == 1 and group not in signals:
                group = children[0]
        found = signals.get(group)
        return found if found in self.variables or found in self.elsewhere else None

    def errors_of(self, variable: Variable) -> list[str]:
        """Return the paths of the arrays that hold a variable's uncertainties, by NeXus or CF."""
        places = [variable.name]
        if variable.plotted_in is not None:
            signal = as_text(self.groups[variable.plotted_in]["signal"])
            places.append(posixpath.join(variable.plotted_in, signal))
        names = [f"{place}_{ending}" for place in places for ending in _ERRORS]
        names += [posixpath.join(posixpath.dirname(place), "errors") for place in places]
        names += self._named_by(variable, ("uncertainties", "uncertainty"))
        names += (
            name
            for name in self._named_by(variable, ("ancillary_variables",))
            if self.variables[name].text("standard_name").endswith("standard_error")
            or name.endswith(_ERRORS)
        )
        found = map(self.variables.get, dict.fromkeys(map(self.resolved, names)))
        return [v.name for v in found if v and v is not variable and v.shape == variable.shape]

    def markers_of(self, variable: Variable) -> list[float]:
        """Return the no-data values that non-CF attributes give, on a variable or a group."""
        groups = [variable.group, posixpath.join(variable.group, "what"), ""]  # "what" is ODIM's
        groups.append(posixpath.join(posixpath.dirname(variable.group), "what"))
        found = (
            np.asarray(value)
            for attributes in (variable.attributes, *(self.groups.get(g, {}) for g in groups))
            for name, value in attributes.items()
            if NAMES_A_MARKER.fullmatch(name) and name != "missing_value"
        )
        numbers = (float(x.item()) for x in found if x.size == 1 and x.dtype.kind in "iuf")
        return [*dict.fromkeys(filter(math.isfinite, numbers))]

    def ragged_by(self, variable: Variable) -> Variable | None:
        """Return the index or count array that makes a variable a CF ragged array, or None."""
        for other in self.variables.values():
            is_index = "instance_dimension" in other.attributes
            along = other.dimensions if is_index else (other.text("sample_dimension") or None,)
            if other.shape != (1,) and not set(along).isdisjoint(variable.dimensions):
                return other
        return None

    def label_axes(self, variable: Variable) -> list[int]:
        """Return the variable's axes whose coordinates are strings, such as names of stations."""
        found = self._named_as_dimensions(variable)
        return [axis for axis, each in enumerate(found) if each and each.dtype.kind in "SUOT"]

    def navigated(self, variable: Variable) -> list[bool] | None:
        """Return whether each axis is a HyperSpy navigation axis, or None in other files."""
        names = (posixpath.join(variable.group, f"axis-{k}") for k in range(len(variable.shape)))
        axes = [self.groups.get(name, {}) for name in names]
        is_data = variable.own_name == "data" and all("navigate" in axis for axis in axes)
        return [bool(axis["navigate"]) for axis in axes] if is_data else None

    @cached_property
    def coordinates(self) -> set[str]:
        """The paths of the arrays that the file declares to be coordinates or cell bounds."""
        named = {n for v in self.variables.values() for n in self._named_by(v, _COORDINATES)}
        for group, attributes in self.groups.items():  # xarray notes there those of no variable
            names = as_text(attributes.get("coordinates")).split()
            named |= {posixpath.join(group, name) for name in names}
        axes = (v for v in self.variables.values() if v.is_scale or v.dimensions == (v.own_name,))
        return named | {v.name for v in axes}

    def coordinates_of(self, variable: Variable) -> list[Variable]:
        """Return a variable's axes, coordinates, grid mapping and scaling, and 1-D cell bounds."""
        names = [found.name for found in self.axes_of(variable) if found]
        names += self._named_by(variable, ("coordinates", "grid_mapping"))
        names += (found.name for found in self.scaling_of(variable) if found)
        for coordinate in [self.variables[name] for name in names]:
            if len(coordinate.shape) <= 1:
                names += self._named_by(coordinate, ("bounds", "climatology"))
        if not any(variable.dimensions):
            names += (
                name
                for name, other in self.variables.items()
                if other.group == variable.group
                and _is_like_an_axis(other)
                and other.shape[0] in variable.shape
            )
        return [self.variables[name] for name in dict.fromkeys(names) if name != variable.name]

    def axes_of(self, variable: Variable) -> list[Variable | None]:
        """Return the coordinate array of each dimension, or None. It may hold the edges of bins."""
        pairs = zip(self._named_as_dimensions(variable), variable.shape, strict=True)
        return [axis if axis and axis.shape in ((n,), (n + 1,)) else None for axis, n in pairs]

    def scaling_of(self, variable: Variable) -> list[Variable | None]:
        """Return the scalar arrays with a NeXus signal's scaling factor and offset, or Nones."""
        if variable.plotted_in is None:
            return [None, None]
        group = variable.plotted_in
        signal = as_text(self.groups[group]["signal"])

        def field(name: str) -> Variable | None:
            paths = (posixpath.join(group, each) for each in (f"{signal}_{name}", name))
            found = (self.variables.get(self.resolved(path)) for path in paths)
            return next((v for v in found if v and math.prod(v.shape) == 1), None)

        return [field("scaling_factor"), field("offset")]

    def _named_as_dimensions(self, variable: Variable) -> list[Variable | None]:
        group = variable.plotted_in or variable.group
        return [self._find(name, group) for name in variable.dimensions]

    def _named_by(self, variable: Variable, attributes: tuple[str, ...]) -> Iterator[str]:
        for attribute in attributes:
            for word in variable.text(attribute).split():
                is_key = word.endswith(":") and attribute != "grid_mapping"  # as in "area: cells"
                if not is_key and (found := self._find(word.rstrip(":"), variable.group)):
                    yield found.name

    def _find(self, name: str, group: str) -> Variable | None:
        """Return the variable of this name in ``group`` or its nearest ancestor, or else None."""
        while name:
            path = posixpath.normpath(posixpath.join(group, name)).lstrip("/")
            found = self.variables.get(self.resolved(path))
            if found or not group:
                return found
            group = posixpath.dirname(group)
        return None

    def listing(self) -> list[dict[str, Any]]:
        """Return each array's name, shape, type, dimensions and purpose, for ``vp info``."""
        return [
            {
                "name": name,
                "shape": list(variable.shape),
                "dtype": variable.dtype.name,
                "dimensions": list(variable.dimensions),
                "role": self._role(variable),
            }
            for name, variable in self.variables.items()
        ] + [{"name": name, "role": "link"} for name in self.elsewhere]

    def _role(self, variable: Variable) -> str:
        if variable.name in self.coordinates:
            return "coordinate"
        return "table" if variable.dtype.names else "data"


def _link_on_path(path: str, links: Mapping[str, str]) -> str | None:
    return next((link for link in links if f"{path}/".startswith(f"{link}/")), None)


def _is_like_an_axis(variable: Variable) -> bool:
    return len(variable.shape) == 1 and bool(_LIKE_AN_AXIS.fullmatch(variable.own_name))
