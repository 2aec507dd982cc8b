"""Read and write HDF5, through h5py. No link to another file is ever followed."""

import json
import posixpath
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from vpcli.files.containers.contents import Contents, Variable, as_text, is_text_or_numbers
from vpcli.files.containers.labelled import LabelledFormat
from vpcli.files.isolated import isolated
from vpcli.files.metadata import Precision
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal, first_few

TIMEOUT_SECONDS = 120  # for the library to list a file's arrays
# The library's and NetCDF's own notes on dimensions.
_INTERNAL = ("DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST", "_NCProperties", "_Netcdf4")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
# Without a cache of chunks, a full disk fails the write, and does not crash the close.
_open_to_write = partial(h5py.File, rdcc_nbytes=0)


class Hdf5(LabelledFormat):
    def read_metadata(self, path: Path) -> Contents:
        return isolated(contents_of, path, patience=TIMEOUT_SECONDS)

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
        with _open_to_write(place, "r+") as file:
            if is_retyped:
                _retype(file, variable)
            yield file[variable.name]

    def create(self, place: Path, contents: Contents, values: Mapping[str, Array]) -> None:
        with _open_to_write(place, "x", track_order=True) as file:
            for name, variable in contents.variables.items():
                is_chunked = variable.chunks and variable.compression
                array = file.create_dataset(
                    name,
                    data=_storable(values[name]),
                    chunks=variable.chunks and tuple(map(min, variable.chunks, variable.shape)),
                    compression=variable.compression if is_chunked else None,
                    track_order=True,  # only then can an attribute pass 64 KB
                )
                _set_attributes(array, variable.attributes)
            for name, attributes in contents.groups.items():
                _set_attributes(file[f"/{name}"], attributes)
            for name, variable in contents.variables.items():
                _label_axes(file[name], variable, contents)

    def set_attributes(self, place: Path, name: str, attributes: Mapping[str, Any]) -> None:
        with _open_to_write(place, "r+") as file:
            _set_attributes(file[name], attributes)


def contents_of(path: Path) -> Contents:
    contents = Contents({}, {})
    with h5py.File(path) as file:
        _walk(file, "", contents, {file["/"].id: ""})
        for group, name in contents.nexus_signals().items():
            if name in contents.variables and contents.variables[name].plotted_in is None:
                contents.variables[name] = _as_plotted(file, contents, name, group)
    return contents


def _as_plotted(file: Any, contents: Contents, name: str, group: str) -> Variable:
    """Return the named variable with the axis names and the scaling that its NeXus group gives."""
    variable = contents.variables[name] = replace(contents.variables[name], plotted_in=group)
    axes = [as_text(each).strip(".") for each in np.ravel(contents.groups[group].get("axes", []))]
    if len(axes) == len(variable.shape):
        pairs = zip(variable.dimensions, axes, strict=True)
        variable = replace(variable, dimensions=tuple(own or given for own, given in pairs))
    fields = zip(contents.scaling_of(variable), ("scaling_factor", "offset"), (1, 0), strict=True)
    factor, offset = (
        np.ravel(file[found.name][()] if found else variable.attributes.get(attribute, default))[0]
        for found, attribute, default in fields
    )
    is_scaled = np.result_type(factor, offset).kind in "iuf" and (factor, offset) != (1, 0)
    if not is_scaled or not factor or "scale_factor" in variable.attributes:
        return variable
    # NeXus adds the offset first, and CF last.
    packing = {"scale_factor": np.float64(factor), "add_offset": np.float64(offset * factor)}
    return replace(variable, attributes={**variable.attributes, **packing})


def _walk(group: Any, place: str, contents: Contents, seen: dict[object, str]) -> None:
    contents.groups[place] = _attributes(group)
    for own_name in group:
        name, link = posixpath.join(place, own_name), group.get(own_name, getlink=True)
        if isinstance(link, h5py.SoftLink):
            contents.aliases[name] = posixpath.normpath(posixpath.join("/", place, link.path))[1:]
        elif not isinstance(link, h5py.HardLink):
            contents.elsewhere[name] = getattr(link, "filename", "another file")
        elif seen.setdefault((node := group[own_name]).id, name) != name:
            contents.aliases[name] = seen[node.id]
        elif isinstance(node, h5py.Group):
            _walk(node, name, contents, seen)
        elif isinstance(node, h5py.Dataset):
            if node.external or node.is_virtual:
                sources = [each[0] for each in node.external or ()]
                sources = sources or [each.file_name for each in node.virtual_sources()]
                contents.elsewhere[name] = first_few([*dict.fromkeys(sources)], 3)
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
        precision=_precision(array),
        is_labels=len(h5py.check_enum_dtype(array.dtype) or ()) > 0,
    )


def _precision(array: Any) -> Precision:
    """Return the rounding and the limits that the scale-offset or N-bit filter imposes."""
    setting, kind = array.scaleoffset, array.dtype.kind
    if kind == "f":  # the setting counts decimals for floats, and bits for integers
        return Precision() if setting is None else Precision(10.0**-setting, 2.0**-22)
    bits = setting or (array.id.get_type().get_precision() if kind in "iu" else 0)
    if kind not in "iu" or bits >= 8 * array.dtype.itemsize:
        return Precision()
    low = -(2 ** (bits - 1)) if kind == "i" else 0
    return Precision(limits=(low, low + 2**bits - 1))


def _dimension(array: Any, axis: int) -> str:
    """Return an axis's name from its label, its dimension scale or NeXus's ``axes``, or else ""."""
    if array.is_scale and array.ndim == 1:
        return posixpath.basename(array.name)
    with suppress(RuntimeError, OSError, KeyError):  # a scale may have been deleted
        dimension = array.dims[axis]
        if dimension.label or len(dimension):
            return dimension.label or posixpath.basename(dimension[0].name or "")
    if len(names := re.split("[:,]", as_text(array.attrs.get("axes")))) == array.ndim > 1:
        return names[axis].strip()
    return ""


def _attributes(node: Any) -> dict[str, Any]:
    """Return a node's attributes, with NotImplemented for those that are not text or numbers."""
    is_scale = isinstance(node, h5py.Dataset) and node.is_scale
    attributes: dict[str, Any] = {}
    for name in node.attrs:
        if not name.startswith(_INTERNAL) and not (is_scale and name in ("CLASS", "NAME")):
            attributes[name] = NotImplemented
            with suppress(OSError, TypeError):
                if is_text_or_numbers(value := node.attrs[name]):
                    attributes[name] = _as_in_the_file(value)
    return attributes


def _as_in_the_file(value: Any) -> Any:
    """Return an attribute's value with non-UTF-8 text as bytes, which h5py can write back."""
    texts = np.asarray(value)
    if texts.dtype.kind in "UO" and any(re.search("[\udc80-\udcff]", str(x)) for x in texts.flat):
        raw = [str(x).encode(errors="surrogateescape") for x in texts.flat]
        return np.reshape(raw, texts.shape)[()]
    return value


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
    """Replace an array by one of the variable's dtype, keeping links, attributes and scales."""
    old = file[variable.name]
    fill = variable.attributes.get("_FillValue", old.fillvalue)
    dropped = _attributes(old).keys() - variable.attributes.keys()
    changes = {"dtype": variable.dtype, "scaleoffset": None, "fillvalue": fill}
    if old.compression not in (None, "gzip", "lzf"):  # a plugin's settings may depend on the type
        changes |= {"compression": "gzip", "compression_opts": 4}
    new = file.create_dataset_like(None, old, track_order=True, track_times=False, **changes)
    for name in sorted(set(old.attrs) - {"DIMENSION_LIST"} - dropped):
        new.attrs.create(name, _as_in_the_file(old.attrs[name]), dtype=old.attrs.get_id(name).dtype)
    for name, value in variable.attributes.items():
        if name not in old.attrs or getattr(value, "dtype", None) == variable.dtype:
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
    """Label an array's axes. Attach dimension scales only if all have one, as NetCDF requires."""
    scales = contents.axes_of(variable)
    if variable.dimensions == (variable.own_name,):
        array.make_scale(variable.own_name)
        return
    has_all_scales = [scale and scale.shape[0] for scale in scales] == list(variable.shape)
    for axis, (name, scale) in enumerate(zip(variable.dimensions, scales, strict=True)):
        if name:
            array.dims[axis].label = name
        if scale and has_all_scales and scale is not variable:
            array.file[scale.name].make_scale(scale.own_name)
            array.dims[axis].attach_scale(array.file[scale.name])


_HDF5 = Hdf5()
read, WRITER = _HDF5.read, _HDF5.writer
