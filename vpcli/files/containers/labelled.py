"""The reading and writing that HDF5, NetCDF and Zarr share, between a variable and a `Dataset`."""

import posixpath
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vpcli.files.atomic import Content
from vpcli.files.containers import conventions, labels
from vpcli.files.containers.contents import NAMES_A_MARKER, Contents, Variable, as_text
from vpcli.files.dataset import Axes, Dataset, Origin, StaysOnDisk, stand_in
from vpcli.files.metadata import ERROR_MULTIPLIER, LabelledForm, ReadPages, Storage, WritePages
from vpcli.files.selection import Selection
from vpcli.files.variables import float_type
from vpcli.files.writer import Quantity, Writer
from vpcli.methods.arrangement import SAMPLE
from vpcli.methods.parts import Window
from vpcli.support.arrays import Array, Shape, slabs
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_array_shape

_NAMING = {"auxiliary_signals", "uncertainties", "default"}  # of NeXus
_LOCATING = ("coordinates", "grid_mapping", "axes", "signal")  # of CF, and of older NeXus


class LabelledFormat(ABC):
    """The reader and writer of a format of named arrays. A subclass adapts the format's library."""

    @abstractmethod
    def read_metadata(self, path: Path) -> Contents:
        """Return the file's arrays, groups and attributes, without reading any array's values."""

    @abstractmethod
    def open_array(self, path: Path, name: str) -> AbstractContextManager[Any]:
        """Open the named array to read its unscaled values, by indexing as in NumPy."""

    @abstractmethod
    def copy_for_writing(
        self, path: Path, place: Path, variable: Variable, *, is_retyped: bool
    ) -> AbstractContextManager[Any]:
        """Copy the file to ``place``, and open the variable's array there to be overwritten whole.

        If ``is_retyped``, that array gets the dtype and the attributes of ``variable``.
        """

    @abstractmethod
    def create(self, place: Path, contents: Contents, values: Mapping[str, Array]) -> None:
        """Write a new file at ``place``, with these groups and variables and each one's values."""

    @abstractmethod
    def set_attributes(self, place: Path, name: str, attributes: Mapping[str, Any]) -> None:
        """Set some attributes of the named array, in the output file at ``place``."""

    def renew_level(self, place: Path, variable: Variable, level: Variable) -> None:
        """Recompute one ``level`` of a variable's multiscale pyramid, in the file at ``place``."""
        raise NotImplementedError

    def read(self, path: Path, selection: Selection, stays_on_disk: StaysOnDisk) -> Dataset:
        dataset = self._described(path, selection)
        if dataset.values.ndim > 2 and dataset.values.size and stays_on_disk(dataset):
            return dataset
        stream, shape = dataset.storage.stream, dataset.values.shape
        assert stream
        stream.check_size(shape)
        with stream.reading() as read:
            stored, _ = read(tuple(slice(length) for length in shape))
        return dataset.with_pages(stored, None)

    def _described(self, path: Path, selection: Selection) -> Dataset:
        contents = self.read_metadata(path)
        variable = contents.chosen(selection.variable, partial(self._runs_one_way, path))
        if selection.is_lossy and (stations := contents.ragged_by(variable)):
            raise Refusal(
                f"{variable.name} is a ragged array, in which {stations.name} tells several "
                "stations or profiles apart; save each as a signal of its own"
            )
        roles, depth_axis = conventions.stated_roles(contents, variable, as_volume=selection.volume)
        is_assumed = not roles
        if is_assumed and variable.dimensions[-1].lower() != "rgba":
            roles, depth_axis = conventions.roles_by_shape(variable.shape)
        is_signals = roles.count(SAMPLE) == 1
        axis = roles.index(SAMPLE) if is_signals and selection.axis is None else None
        reduced = tuple(v for v in contents.variables.values() if v.reduced_from == variable.name)
        stream, packing = _Stream(self, path, variable, reduced), conventions.packing_of(variable)
        facts: dict[str, Any] = {"arrays": contents.listing()}
        if any(variable.dimensions):
            facts["dimensions"] = list(variable.dimensions)
        if axis is not None:
            facts["layout"] = f"along {variable.dimensions[axis] or f'axis {axis}'}"
        if is_assumed:
            facts["axes_are_assumed"] = selection.axis is None
        coordinate = partial(self._coordinate, path, variable.shape, contents.axes_of(variable))
        units = tuple(each.text("units") if each else "" for each in contents.axes_of(variable))
        multiples = conventions.numbers(variable.attributes.get(ERROR_MULTIPLIER)).tolist()
        tags = {ERROR_MULTIPLIER: multiples[0]} if multiples else {}
        precision = variable.precision
        in_real_units = precision.absolute * abs(packing.scale)
        return Dataset(
            stand_in(variable.shape, conventions.value_type(variable)),
            axis=axis,
            roles="" if is_signals else roles,
            axes=Axes(variable.dimensions, depth_axis, coordinate=coordinate, units=units),
            unit=variable.text("units"),
            errors=tuple(contents.errors_of(variable)),
            markers=tuple(map(packing.real, contents.markers_of(variable))),
            is_categorical=variable.is_categorical,
            full_circle=conventions.full_circle(variable),
            storage=Storage(precision=replace(precision, absolute=in_real_units), stream=stream),
            origin=Origin(
                rewrite=lambda values: partial(stream.write_whole, values),
                variable=variable.name,
                extras=_inventory(contents, variable),
                facts=facts,
                form=LabelledForm(tags, labels=partial(self._labels, path, contents, variable)),
            ),
        ).unpacked(packing)

    def _runs_one_way(self, path: Path, variable: Variable) -> bool:
        """Whether the start of a 1-D variable is monotonic, so that it could be a coordinate."""
        with self.open_array(path, variable.name) as array:
            values = np.asarray(array[: min(variable.shape[0], 2**16)])
        gaps = conventions.packing_of(variable).gaps(values)
        steps = np.diff((values if gaps is None else values[~gaps]).real.astype(float))
        return bool((steps >= 0).all() or (steps <= 0).all())

    def _coordinate(
        self, path: Path, shape: Shape, coordinates: Sequence[Variable | None], axis: int
    ) -> tuple[str, Array] | None:
        if (found := coordinates[axis]) is None or found.dtype.kind not in "iuf":
            return None
        with self.open_array(path, found.name) as array:
            stored, _ = _read(array, conventions.value_type(found), (slice(None),))
        positions = conventions.packing_of(found).real(stored)
        are_edges = len(positions) > shape[axis]
        return found.name, positions[:-1] / 2 + positions[1:] / 2 if are_edges else positions

    def _labels(self, path: Path, contents: Contents, variable: Variable) -> labels.Json:
        coordinates = []
        for coordinate in contents.coordinates_of(variable):
            if coordinate.dtype.kind in "biufSUOT":
                check_array_shape(coordinate.shape)
                with self.open_array(path, coordinate.name) as array:
                    coordinates.append(labels.variable_to_json(coordinate, np.asarray(array[...])))
        groups = {
            name: labels.attributes_to_json(attributes)
            for name, attributes in contents.groups.items()
            if _lies_in(variable, name)
        }
        scaling = [each.name for each in contents.scaling_of(variable) if each]
        return {
            "flavour": contents.flavour,
            "groups": groups,
            "variable": labels.variable_to_json(variable),
            "coordinates": coordinates,
        } | ({"scaling": scaling} if scaling else {})

    @property
    def writer(self) -> Writer:
        return Writer(float_type, self.write, _for_quantity)

    def write(self, dataset: Dataset, suffix: str) -> Content:
        """Return a function that saves a new file, with any coordinates and attributes as well."""
        fields = _labels_of(dataset)
        variable, values = labels.variable_from_json(fields["variable"], dataset.values)
        coordinates = fields.get("coordinates", ())
        if dataset.storage.packing is None:
            variable = conventions.without_packing(variable, values)
            coordinates = [v for v in coordinates if v["name"] not in fields.get("scaling", ())]
        elif values.dtype.kind == "f" != variable.dtype.kind:
            variable = conventions.as_floats(variable, values.dtype)
        variable = conventions.with_fitting_fill(variable)
        ranges = conventions.renewed_ranges(variable, [values])
        variable = replace(variable, attributes={**variable.attributes, **ranges})
        arrays = [(variable, values.astype(variable.dtype, copy=False))]
        arrays += map(labels.variable_from_json, coordinates)
        written, groups = {v.name: x for v, x in arrays}, {}
        for name, listed in fields.get("groups", {}).items():
            if _lies_in(variable, name):
                kept = _without_dangling_names(labels.attributes_from_json(listed), name, written)
                groups[name] = _without_other_levels(kept, name, variable)
        variables = {
            v.name: replace(v, attributes=_without_dangling_names(v.attributes, v.group, written))
            for v, _ in arrays
        }
        contents = Contents(variables, groups, fields.get("flavour", ""))
        return failures_as_os_errors()(lambda place: self.create(place, contents, written))


@dataclass(frozen=True)
class _Stream:
    """One array of an HDF5, NetCDF or Zarr file, read and written a window at a time."""

    container: LabelledFormat
    path: Path
    variable: Variable
    reduced: tuple[Variable, ...]  # its smaller copies in a pyramid
    cannot_fill_gaps_of = None

    @property
    def chunks(self) -> Shape | None:
        return self.variable.chunks

    def check_size(self, shape: Shape) -> None:
        check_array_shape(shape, itemsize=self.variable.dtype.itemsize)
        check_array_shape(self.chunks or (), itemsize=self.variable.dtype.itemsize)

    @contextmanager
    def reading(self) -> Iterator[ReadPages]:
        with self.container.open_array(self.path, self.variable.name) as array:
            yield partial(_read, array, conventions.value_type(self.variable))

    @contextmanager
    def copying(self, place: Path, dtype: np.dtype) -> Iterator[WritePages]:
        container, is_retyped = self.container, dtype.kind == "f" != self.variable.dtype.kind
        variable = conventions.as_floats(self.variable, dtype) if is_retyped else self.variable
        # Floats have no default for unwritten values, so these get the marker that the file names.
        markers = conventions.packing_of(variable).markers
        fill = self.variable.fill
        renamed = (fill, markers[0]) if is_retyped and fill is not None else None
        copy = container.copy_for_writing(self.path, place, variable, is_retyped=is_retyped)
        with failures_as_os_errors(), copy as array:
            yield partial(_write, array, variable.dtype, renamed)
        if "actual_range" in variable.attributes:
            with replace(self, path=place, variable=variable).reading() as read:
                parts = (read(part)[0] for part in slabs(variable.shape, 2**22))
                ranges = conventions.renewed_ranges(variable, parts)
            with failures_as_os_errors():
                container.set_attributes(place, variable.name, ranges)
        for level in self.reduced:
            container.renew_level(place, variable, level)

    def write_whole(self, values: Array, place: Path) -> None:
        with self.copying(place, values.dtype) as write:
            write(tuple(slice(length) for length in values.shape), values)


def _for_quantity(quantity: Quantity, source: Dataset) -> Dataset:
    """Return an error or a derivative to write, on the source's coordinates, with its own unit."""
    fields = _labels_of(source)
    variable, _ = labels.variable_from_json(fields["variable"], quantity.values)
    of = variable.text("long_name") or variable.own_name
    standard_name = "" if quantity.order else variable.text("standard_name")
    attributes = {key: variable.attributes[key] for key in _LOCATING if key in variable.attributes}
    attributes["long_name"] = f"{of}: {quantity.name}"
    if quantity.unit:
        attributes["units"] = quantity.unit
    if standard_name and " " not in standard_name:  # CF allows one modifier
        attributes["standard_name"] = f"{standard_name} standard_error"
    fields["variable"] = labels.variable_to_json(replace(variable, attributes=attributes))
    fields["groups"] = {
        name: {key: value for key, value in each.items() if not NAMES_A_MARKER.fullmatch(key)}
        for name, each in fields.get("groups", {}).items()
    }
    return quantity.dataset(source, LabelledForm(labels=partial(dict, fields)))


def _read(array: Any, dtype: np.dtype, window: Window) -> tuple[Array, None]:
    """Return the unscaled values in a window, and None for the mask that these formats lack."""
    return np.asarray(array[window]).astype(dtype, copy=False), None


def _write(
    array: Any, dtype: np.dtype, renamed: tuple[float, float] | None, window: Window, values: Array
) -> None:
    if renamed:
        values = np.where(values == renamed[0], renamed[1], values)
    array[window] = values.astype(dtype, copy=False)


def _without_dangling_names(
    attributes: Mapping[str, Any], group: str, written: Collection[str]
) -> Mapping[str, Any]:
    """Return a group's attributes without NeXus references to arrays that are not ``written``."""

    def is_there(name: str) -> bool:
        path = posixpath.normpath(posixpath.join(group, name)).lstrip("/")
        return any(f"{each}/".startswith(f"{path}/") or each == name for each in written)

    kept = dict(attributes)
    for key in _NAMING & kept.keys():
        names = [name for each in np.ravel(kept[key]) for name in as_text(each).split()]
        if names and not any(map(is_there, names)):
            del kept[key]
    if "signal" in kept and isinstance(axes := kept.get("axes"), np.ndarray | list):
        names = [as_text(each) for each in axes]
        if not all(name == "." or is_there(name) for name in names):
            kept["axes"] = np.array([name if is_there(name) else "." for name in names])
    return kept


def _without_other_levels(
    attributes: Mapping[str, Any], group: str, variable: Variable
) -> Mapping[str, Any]:
    """Return a group's attributes, with each OME-Zarr pyramid reduced to the level ``variable``."""
    if isinstance(ome := attributes.get("ome"), Mapping):
        return {**attributes, "ome": _without_other_levels(ome, group, variable)}
    if not isinstance(pyramids := attributes.get("multiscales"), list):
        return attributes

    def levels(pyramid: Mapping[str, Any]) -> list[Any]:
        listed = pyramid.get("datasets", ())
        return [each for each in listed if posixpath.join(group, each["path"]) == variable.name]

    kept = [{**each, "datasets": levels(each)} for each in pyramids if levels(each)]
    return {**attributes, "multiscales": kept}


def _lies_in(variable: Variable, group: str) -> bool:
    return not group or variable.name.startswith(f"{group}/")


def _inventory(contents: Contents, variable: Variable) -> tuple[str, ...]:
    """Describe in words each other variable, link and attribute that a file holds."""
    extras = [f"the variable {name}" for name in contents.variables if name != variable.name]
    extras += [f"the link {name}" for name in (*contents.elsewhere, *contents.aliases)]
    for owner, attributes in {variable.name: variable.attributes, **contents.groups}.items():
        names = (posixpath.join(owner, name) for name in attributes if not name.startswith("_"))
        extras += [f"the attribute {name.replace('/unpacked_', '/')}" for name in names]
    return tuple(extras)


def _labels_of(dataset: Dataset) -> labels.Json:
    """Return a dataset's variable, coordinates and groups as JSON, or else one plain variable."""
    if known := LabelledForm.of(dataset.origin.form).labels:
        return dict(known())
    name = dataset.origin.variable or ""
    name = name if re.fullmatch(r"[A-Za-z]\w*", name) else "data"
    dimensions = dataset.axes.names or ("",) * dataset.values.ndim
    return {"variable": {"name": name, "dtype": dataset.values.dtype.str, "dimensions": dimensions}}


@contextmanager
def failures_as_os_errors() -> Iterator[None]:
    """Turn the RuntimeError with which HDF5 and NetCDF report a full disk into an OSError."""
    try:
        yield
    except RuntimeError as error:
        if type(error) is not RuntimeError:
            raise
        number = re.search(r"errno = (\d+)", str(error))
        raise (OSError(int(number[1]), "") if number else OSError(str(error))) from error
