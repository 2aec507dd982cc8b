"""HDF5, through h5py. No link to another file is ever followed."""

import json
import posixpath
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from vpcli.files.containers.contents import Contents, Variable, as_text
from vpcli.files.containers.labelled import LabelledFormat, failures_as_os_errors
from vpcli.files.isolated import isolated
from vpcli.files.variables import float_type
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal

PATIENCE = 120  # seconds for the library to list a file's arrays
# The library's and NetCDF's own notes on dimensions.
_INTERNAL = ("DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST", "_NCProperties", "_Netcdf4")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


class Hdf5(LabelledFormat):
    def read_metadata(self, path: Path) -> Contents:
        return isolated(contents_of, path, patience=PATIENCE)

    @contextmanager
    def open_array(self, path: Path, name: str) -> Iterator[Any]:
        with h5py.File(path) as file:
            array = file[name]
            _check_filters(array)
            is_text = array.dtype.kind == "O" and h5py.check_string_dtype(array.dtype)
            yield array.asstr() if is_text else array

    @contextmanager
    def copy_for_writing(
        self, path: Path, place: Path, variable: Variable, *, is_retyped: bool
    ) -> Iterator[Any]:
        shutil.copyfile(path, place)
        with failures_as_os_errors(), _for_writing(place, "r+") as file:
            if is_retyped:
                _retype(file, variable)
            yield file[variable.name]

    def create(self, place: Path, contents: Contents, values: Mapping[str, Array]) -> None:
        with failures_as_os_errors(), _for_writing(place, "x") as file:
            for name, variable in contents.variables.items():
                is_chunked = variable.chunks and variable.compression
                array = file.create_dataset(
                    name,
                    data=_storable(values[name]),
                    chunks=variable.chunks and tuple(map(min, variable.chunks, variable.shape)),
                    compression=variable.compression if is_chunked else None,
                )
                _set_attributes(array, variable.attributes)
            for name, attributes in contents.groups.items():
                _set_attributes(file[f"/{name}"], attributes)
            for name, variable in contents.variables.items():
                _label_axes(file[name], variable, contents)


def _for_writing(place: Path, mode: str) -> Any:
    """Without a cache of chunks, a full disk fails the write, and does not crash the close."""
    return h5py.File(place, mode, rdcc_nbytes=0)


def contents_of(path: Path) -> Contents:
    contents = Contents({}, {})
    with h5py.File(path) as file:
        _walk(file, "", contents, {file["/"].id: ""})
    return contents


def _walk(group: Any, place: str, contents: Contents, seen: dict[object, str]) -> None:
    contents.groups[place] = _attributes(group)
    for own_name in group:
        name, link = posixpath.join(place, own_name), group.get(own_name, getlink=True)
        if isinstance(link, h5py.SoftLink):
            contents.aliases[name] = posixpath.normpath(posixpath.join("/", place, link.path))[1:]
        elif not isinstance(link, h5py.HardLink):
            contents.elsewhere.append(name)
        elif seen.setdefault((node := group[own_name]).id, name) != name:
            contents.aliases[name] = seen[node.id]
        elif isinstance(node, h5py.Group):
            _walk(node, name, contents, seen)
        elif isinstance(node, h5py.Dataset):
            if node.external or node.is_virtual:
                contents.elsewhere.append(name)
            elif not as_text(node.attrs.get("NAME")).startswith(_BARE_DIMENSION):
                contents.variables[name] = _variable(node, name)


def _variable(array: Any, name: str) -> Variable:
    shape = array.shape or ()
    level = array.compression_opts if array.compression == "gzip" else 4 * bool(array.compression)
    return Variable(
        name,
        shape,
        array.dtype,
        tuple(_dimension(array, axis) for axis in range(len(shape))),
        _attributes(array),
        chunks=array.chunks,
        compression=level,
        is_scale=array.is_scale,
    )


def _dimension(array: Any, axis: int) -> str:
    """An axis is named by its label, by its scale, or as NeXus does it by its group."""
    if array.is_scale and array.ndim == 1:
        return posixpath.basename(array.name)
    with suppress(RuntimeError, OSError, KeyError):  # a scale may have been deleted
        dimension = array.dims[axis]
        if dimension.label or len(dimension):
            return dimension.label or posixpath.basename(dimension[0].name or "")
    of_group = array.parent.attrs
    if as_text(of_group.get("signal")) == posixpath.basename(array.name):
        names = [as_text(name) for name in np.ravel(of_group.get("axes", []))]
        return names[axis].strip(".") if len(names) == array.ndim else ""
    return ""


def _attributes(node: Any) -> dict[str, Any]:
    """One that is neither text nor numbers is only known by its name."""
    is_scale = isinstance(node, h5py.Dataset) and node.is_scale
    attributes: dict[str, Any] = {}
    for name in node.attrs:
        if not name.startswith(_INTERNAL) and not (is_scale and name in ("CLASS", "NAME")):
            attributes[name] = NotImplemented
            with suppress(OSError, TypeError):
                value = node.attrs[name]
                array = np.asarray(value)
                if array.dtype.kind in "biufSU" or all(isinstance(x, str) for x in array.flat):
                    attributes[name] = value
    return attributes


def _check_filters(array: Any) -> None:
    pipeline = array.id.get_create_plist()
    for code, *_, name in map(pipeline.get_filter, range(pipeline.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with suppress(ImportError):
                import hdf5plugin  # noqa: F401 (it registers its filters)
        if not h5py.h5z.filter_avail(code):
            raise Refusal(
                f"{array.name} is compressed with {as_text(name).partition(';')[0] or code}, which "
                "h5py lacks; run pip install hdf5plugin"
            )


def _retype(file: Any, variable: Variable) -> None:
    """An array cannot change its type, so a new one takes its names, attributes and scales."""
    old = file[variable.name]
    fill = variable.attributes.get("_FillValue", old.fillvalue)
    new = file.create_dataset_like(
        None, old, dtype=variable.dtype, scaleoffset=None, fillvalue=fill
    )
    for name in set(old.attrs) - {"DIMENSION_LIST", "_Unsigned"}:
        new.attrs.create(name, old.attrs[name], dtype=old.attrs.get_id(name).dtype)
    for name, value in variable.attributes.items():
        if getattr(value, "dtype", None) == variable.dtype:
            new.attrs[name] = value
    for axis, dimension in enumerate(old.dims):
        for scale in dimension.values():
            dimension.detach_scale(scale)
            new.dims[axis].attach_scale(scale)
    contents = Contents({}, {})
    _walk(file, "", contents, {file["/"].id: ""})
    for name in (variable.name, *(n for n, to in contents.aliases.items() if to == variable.name)):
        if isinstance(file.get(name, getlink=True), h5py.HardLink):
            del file[name]
            file[name] = new


def _storable(value: Any) -> Any:
    is_text = isinstance(value, np.ndarray | np.generic) and value.dtype.kind == "U"
    return np.asarray(value).astype(h5py.string_dtype()) if is_text else value


def _set_attributes(node: Any, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        try:
            node.attrs[name] = _storable(value)
        except (TypeError, ValueError):  # Zarr's may be any JSON
            node.attrs[name] = json.dumps(value)


def _label_axes(array: Any, variable: Variable, contents: Contents) -> None:
    """The NetCDF library cannot open a file in which only some of an array's axes have scales."""
    scales = contents.axes_of(variable)
    if variable.dimensions == (variable.own_name,):
        array.make_scale(variable.own_name)
        return
    for axis, (name, scale) in enumerate(zip(variable.dimensions, scales, strict=True)):
        if name:
            array.dims[axis].label = name
        if scale and all(scales) and scale is not variable:
            array.file[scale.name].make_scale(scale.own_name)
            array.dims[axis].attach_scale(array.file[scale.name])


_HDF5 = Hdf5()
read, write, stored_type = _HDF5.read, _HDF5.write, float_type
