"""What HDF5, NetCDF and Zarr files hold, and which of it is data and which only describes that."""

import math
import posixpath
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from vpcli.files.selection import choose_one
from vpcli.files.storage import Precision
from vpcli.methods.arrangement import MIN_AXIS_LENGTH
from vpcli.support.arrays import Shape
from vpcli.support.checks import Refusal

# The attributes with which the CF conventions name other variables.
_COORDINATES = ("coordinates", "bounds", "climatology", "grid_mapping")
_COMPANIONS = ("ancillary_variables", "cell_measures", "formula_terms")
_LIKE_AN_AXIS = re.compile(
    r"(?i)([txyz]|time(stamp)?s?|lat(itude)?s?|lon(gitude)?s?|depths?|wave(length|number)s?"
    r"|freq(uency|uencies|s)?|energy|energies|angles?|theta|.*_?axis)(_\w{1,4})?"
)
_ERRORS = ("errors", "error", "err", "uncertainty", "std")  # after a variable's name
NAMES_A_MARKER = re.compile(r"(?i)(missing|no|fill|bad)[_ ]?(data|value)(_?value)?|undetect")
_FEW_VALUES = 32  # a shorter array is more likely a list of settings


@dataclass(frozen=True)
class Variable:
    """One array, as the file's header describes it."""

    name: str  # with its groups, as in run/frames
    shape: Shape
    dtype: np.dtype
    dimensions: tuple[str, ...]  # one name for each axis, which may be empty
    attributes: Mapping[str, Any]
    chunks: Shape | None = None
    compression: int = 0  # as Deflate's setting from 0 to 9, for a new file
    fill: float | None = None  # marks a gap, though no attribute says so
    is_scale: bool = False  # the format itself calls it a coordinate
    reduced_from: str | None = None  # the array of which it is a smaller copy
    precision: Precision = field(default_factory=Precision)  # of its filters, in stored units
    is_labels: bool = False  # the format itself calls its values labels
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
        return (
            self.is_labels
            or is_indexed
            or not {"flag_values", "flag_masks"}.isdisjoint(self.attributes)
        )

    def text(self, attribute: str) -> str:
        return as_text(self.attributes.get(attribute))


def as_text(value: object) -> str:
    """An attribute's text, or nothing if it is no text."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return str(value) if isinstance(value, str) else ""


@dataclass(frozen=True)
class Contents:
    variables: dict[str, Variable]
    groups: dict[str, Mapping[str, Any]]  # the attributes of each; the file's own are under ""
    flavour: str = ""  # the version of the format
    elsewhere: dict[str, str] = field(default_factory=dict)  # names, and the files that hold them
    aliases: dict[str, str] = field(default_factory=dict)  # links within the file

    def chosen(self, wanted: str | None, runs_one_way: Callable[[Variable], bool]) -> Variable:
        """The array that was asked for, or else the only one that looks like the data."""
        wanted = wanted and self.resolved(wanted.strip("/"))
        arrays = [
            name
            for name, variable in self.variables.items()
            if variable.dtype.kind in "biufc" and variable.shape and name not in self.coordinates
        ]
        likely = [] if wanted else self._likely(arrays, runs_one_way)
        for name in [wanted] if wanted else likely or self.elsewhere:
            link = next(
                (each for each in self.elsewhere if f"{name}/".startswith(f"{each}/")), None
            )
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
        """The name with each link within the file replaced by what it points at."""
        for _ in range(len(self.aliases)):
            link = next((each for each in self.aliases if f"{name}/".startswith(f"{each}/")), None)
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
        companions = {n for v in self.variables.values() for n in self._named_by(v, _COMPANIONS)}
        companions |= {name for v in self.variables.values() for name in self.errors_of(v)}
        sizes = {
            name: math.prod(variable.shape)
            for name in arrays
            if name not in companions
            and not (variable := self.variables[name]).reduced_from
            and not variable.is_categorical
            and not (_is_like_an_axis(variable) and runs_one_way(variable))
        }
        long = [name for name, size in sizes.items() if size >= _FEW_VALUES]
        return long or [name for name, size in sizes.items() if size >= MIN_AXIS_LENGTH]

    def nexus_signals(self) -> dict[str, str]:
        """The path of the array that each NeXus group names in its attribute ``signal``."""
        return {
            group: self.resolved(posixpath.join(group, as_text(attributes["signal"])))
            for group, attributes in self.groups.items()
            if "signal" in attributes
        }

    def _default_signal(self) -> str | None:
        """The signal that a chain of NeXus's attribute ``default`` leads to, from the top."""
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
        """The arrays that state a variable's errors, by NeXus's names or by CF's attributes."""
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
        found = (self.variables.get(self.resolved(name)) for name in names)
        return [
            *{v.name: None for v in found if v and v is not variable and v.shape == variable.shape}
        ]

    def markers_of(self, variable: Variable) -> list[float]:
        """Values that attributes outside CF name as markers, on the variable or around it.

        ODIM keeps them in a group called "what", beside the data.
        """
        groups = [variable.group, posixpath.join(variable.group, "what"), ""]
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
        """The array that assigns the variable's samples to stations, as CF's ragged arrays do."""
        for other in self.variables.values():
            is_index = "instance_dimension" in other.attributes
            along = other.dimensions if is_index else (other.text("sample_dimension") or None,)
            if other.shape != (1,) and not set(along).isdisjoint(variable.dimensions):
                return other
        return None

    def label_axes(self, variable: Variable) -> list[int]:
        """The axes whose coordinates are strings, and so count specimens or stations."""
        found = (self._find_beside(variable, name) for name in variable.dimensions)
        return [axis for axis, each in enumerate(found) if each and each.dtype.kind in "SUOT"]

    def navigated(self, variable: Variable) -> list[bool] | None:
        """For each axis of a HyperSpy array, whether it is a navigation axis.

        None for other arrays.
        """
        names = (posixpath.join(variable.group, f"axis-{k}") for k in range(len(variable.shape)))
        axes = [self.groups.get(name, {}) for name in names]
        is_data = variable.own_name == "data" and all("navigate" in axis for axis in axes)
        return [bool(axis["navigate"]) for axis in axes] if is_data else None

    @cached_property
    def coordinates(self) -> set[str]:
        """The names of the arrays that the file declares to be coordinates, or their bounds."""
        named = {n for v in self.variables.values() for n in self._named_by(v, _COORDINATES)}
        for group, attributes in self.groups.items():  # xarray notes there those of no variable
            names = as_text(attributes.get("coordinates")).split()
            named |= {posixpath.join(group, name) for name in names}
        return named | {
            name
            for name, v in self.variables.items()
            if v.is_scale or v.dimensions == (v.own_name,)
        }

    def coordinates_of(self, variable: Variable) -> list[Variable]:
        """The arrays that locate a variable's values: its axes, coordinates and grid mapping.

        The bounds of a coordinate are included only if that coordinate has one dimension.
        """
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
        """The coordinate of each dimension that has one. It may hold the edges of bins."""
        found = (self._find_beside(variable, name) for name in variable.dimensions)
        return [
            axis if axis and axis.shape in ((length,), (length + 1,)) else None
            for axis, length in zip(found, variable.shape, strict=True)
        ]

    def scaling_of(self, variable: Variable) -> list[Variable | None]:
        """The single numbers by which NeXus scales a signal: its factor, and its offset."""
        if variable.plotted_in is None:
            return [None, None]
        group = variable.plotted_in
        signal = as_text(self.groups[group]["signal"])

        def field(name: str) -> Variable | None:
            paths = (posixpath.join(group, each) for each in (f"{signal}_{name}", name))
            found = (self.variables.get(self.resolved(path)) for path in paths)
            return next((v for v in found if v and math.prod(v.shape) == 1), None)

        return [field("scaling_factor"), field("offset")]

    def _find_beside(self, variable: Variable, name: str) -> Variable | None:
        return self._find(name, variable.plotted_in or variable.group)

    def _named_by(self, variable: Variable, attributes: tuple[str, ...]) -> Iterator[str]:
        for attribute in attributes:
            for word in variable.text(attribute).split():
                is_a_role = word.endswith(":") and attribute != "grid_mapping"
                if not is_a_role and (found := self._find(word.rstrip(":"), variable.group)):
                    yield found.name

    def _find(self, name: str, group: str) -> Variable | None:
        """The variable of this name in the ``group``, or else in the nearest group around it."""
        while name:
            path = posixpath.normpath(posixpath.join(group, name)).lstrip("/")
            found = self.variables.get(self.resolved(path))
            if found or not group:
                return found
            group = posixpath.dirname(group)
        return None

    def listing(self) -> list[dict[str, Any]]:
        """Every array, for ``vp info``."""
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


def _is_like_an_axis(variable: Variable) -> bool:
    return len(variable.shape) == 1 and bool(_LIKE_AN_AXIS.fullmatch(variable.own_name))
