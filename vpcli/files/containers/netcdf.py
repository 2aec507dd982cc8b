"""Read and write NetCDF 3 and 4, through netCDF4."""

import json
import math
import posixpath
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

from vpcli.files.containers import hdf5
from vpcli.files.containers.contents import Contents, Variable
from vpcli.files.containers.conventions import with_fitting_fill
from vpcli.files.containers.labelled import LabelledFormat, failures_as_os_errors
from vpcli.files.dataset import Dataset
from vpcli.files.isolated import isolated
from vpcli.files.metadata import Precision
from vpcli.support.arrays import Array, slabs
from vpcli.support.checks import Refusal
from vpcli.support.warning import filtered


class NetCdf(LabelledFormat):
    def read_metadata(self, path: Path) -> Contents:
        return isolated(_contents_of, path, patience=hdf5.TIMEOUT_SECONDS)

    @contextmanager
    def open_array(self, path: Path, name: str) -> Iterator[Any]:
        with _open(path) as file:
            yield file[name]

    @contextmanager
    def copy_for_writing(
        self, path: Path, place: Path, variable: Variable, *, is_retyped: bool
    ) -> Iterator[Any]:
        if is_retyped:  # a variable cannot change its type, nor be removed
            with _open(path) as old, _open(place, "w", format=old.data_model) as new:
                _rebuild(old, new, variable)
        else:
            shutil.copyfile(path, place)
        with _obstacles_hidden(place, variable), _open(place, "r+") as file:
            yield file[variable.name]

    def set_attributes(self, place: Path, name: str, attributes: Mapping[str, Any]) -> None:
        with _open(place, "r+") as file:
            _set_attributes(file[name], attributes)

    def create(self, place: Path, contents: Contents, values: Mapping[str, Array]) -> None:
        flavour = contents.flavour if contents.flavour.startswith("NETCDF") else "NETCDF4"
        with _open(place, "w", format=flavour) as file, filtered("ignore"):
            for name, variable in contents.variables.items():
                _add(file, variable, values[name])
            for name, attributes in contents.groups.items():
                _set_attributes(file[name] if name else file, attributes)


def add_history(place: Path, dataset: Dataset, suffix: str, line: str) -> None:
    """Append ``line`` to the global attribute ``history`` of the file at ``place``, as CF asks."""
    with failures_as_os_errors(), _open(place, "r+") as file:
        earlier = _attributes(file).get("history", "")
        if isinstance(earlier, list):
            file.setncattr_string("history", [*earlier, line])
        elif isinstance(earlier, bytes):
            file.setncattr("history", np.bytes_(earlier.rstrip(b"\n") + b"\n" + line.encode()))
        else:
            file.setncattr("history", "\n".join(filter(None, [str(earlier).rstrip("\n"), line])))


@contextmanager
def _open(path: Path, mode: str = "r", **options: Any) -> Iterator[Any]:
    """Open a NetCDF file without masking or scaling. The path is never taken for a URL."""
    file = netCDF4.Dataset(path.absolute(), mode, **options)  # type: ignore[arg-type]
    try:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        yield file
    except BaseException:
        with suppress(RuntimeError):
            file.close()
        raise
    file.close()


@contextmanager
def _obstacles_hidden(place: Path, variable: Variable) -> Iterator[None]:
    """Rename, within the block, the attributes that make netCDF4 alter the values that it writes.

    It rounds to ``least_significant_digit``, the fill value too. It writes nothing at all under a
    fill value of another type.
    """
    names = [name for name in variable.attributes if name == "least_significant_digit"]
    fill = variable.attributes.get("_FillValue")
    if fill is not None and np.asarray(fill).dtype.str[1:] != variable.dtype.str[1:]:
        names.append("_FillValue")
    for name in names:
        with _open(place, "r+") as file:
            file[variable.name].renameAttribute(name, f"x{name[1:]}")
    yield
    for name in names:
        with _open(place, "r+") as file:
            file[variable.name].renameAttribute(f"x{name[1:]}", name)


def _contents_of(path: Path) -> Contents:
    if h5py.is_hdf5(path) and (linked := hdf5.contents_of(path).elsewhere):
        raise Refusal(
            f"its {next(iter(linked))} lies in another file, which the NetCDF library would open "
            'too; give `format="h5"`, which leaves such links alone'
        )
    with _open(path) as file:
        contents = Contents({}, {}, flavour=file.data_model)
        groups = [file]
        for group in groups:
            groups += group.groups.values()
            contents.groups[group.path[1:]] = _attributes(group)
            for array in group.variables.values():
                variable = _variable(array)
                contents.variables[variable.name] = variable
    if contents.flavour.startswith("NETCDF3"):
        _check_whole(path, contents)
    return contents


def _check_whole(path: Path, contents: Contents) -> None:
    """Refuse a truncated NetCDF 3 file, whose missing values the library would read as zeros."""
    size = sum(math.prod(v.shape) * v.dtype.itemsize for v in contents.variables.values())
    if path.stat().st_size < size:
        raise EOFError("it ends before its last value")
    if contents.flavour != "NETCDF3_64BIT_DATA":  # SciPy maps each variable, and so is exact
        from scipy.io import netcdf_file

        class Reader(netcdf_file):  # type: ignore[misc]
            """SciPy's NetCDF 3 reader, without the global attributes that could overwrite it."""

            def _read_gatt_array(self) -> None:
                self._read_att_array()

        Reader(path, mmap=True).close()


def _name(array: Any) -> str:
    return posixpath.join(array.group().path, array.name)[1:]


def _variable(array: Any) -> Variable:
    is_plain = isinstance(array.datatype, np.dtype)
    dtype = array.dtype if is_plain else np.dtype(object if array.dtype is str else "V1")
    chunks, filters, attributes = array.chunking(), array.filters() or {}, _attributes(array)
    has_default_fill = dtype.kind in "iuf" and dtype.itemsize > 1 and "_FillValue" not in attributes
    fills: Mapping[str, Any] = netCDF4.default_fillvals
    digits, mode = array.quantization() or (0, None)
    rounding = 2.0**-digits if mode == "BitRound" else 10.0 ** (1 - digits)
    return Variable(
        _name(array),
        array.shape,
        dtype,
        tuple("" if name.startswith("phony_dim_") else name for name in array.dimensions),
        attributes,
        chunks=tuple(chunks) if isinstance(chunks, list) else None,
        compression=min(filters.get("complevel", 0), 9),
        fill=fills[dtype.str[1:]] if has_default_fill else None,
        precision=Precision(relative=rounding if mode else 0),
        is_labels=isinstance(array.datatype, netCDF4.EnumType),
        unlimited=tuple(each.name for each in array.get_dims() if each.isunlimited()),
    )


def _attributes(node: Any) -> dict[str, Any]:
    """Return the attributes of a group or a variable. Text that is not UTF-8 is given as bytes."""
    attributes = {name: node.getncattr(name) for name in node.ncattrs()}
    for name, value in attributes.items():
        if isinstance(value, str) and "\ufffd" in value:
            attributes[name] = np.bytes_(node.getncattr(name, encoding="latin-1").encode("latin-1"))
    return attributes


def _set_attributes(node: Any, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        if name != "_FillValue":  # that is given as the variable is made
            try:
                node.setncattr(name, value)
            except (TypeError, ValueError):  # Zarr's may be any JSON
                node.setncattr(name, json.dumps(np.asarray(value).tolist()))


def _add(file: Any, variable: Variable, values: Array) -> None:
    """Write a variable into an open file. Its dimensions go in the root, which all groups see."""
    names = []
    for axis, (name, length) in enumerate(zip(variable.dimensions, values.shape, strict=True)):
        name = name or f"{variable.own_name}_dim_{axis}"
        if name not in file.dimensions:
            file.createDimension(name, None if name in variable.unlimited else length)
        names.append(name)
    kind: Any
    if values.dtype.kind == "U" or (values.dtype.kind == "S" and values.itemsize > 1):
        values, kind = values.astype(str).astype(object), str
    else:  # the format has no half precision, and no booleans
        stand_ins = {"float16": np.float32, "bool": np.int8}
        kind = stand_ins.get(values.dtype.name, values.dtype.newbyteorder("="))
    array = file.createVariable(
        variable.name,
        kind,
        names,
        compression="zlib" if variable.compression and kind is not str else None,
        complevel=variable.compression,
        chunksizes=variable.chunks and tuple(map(min, variable.chunks, variable.shape)),
        fill_value=with_fitting_fill(variable).attributes.get("_FillValue"),
    )
    array.set_auto_maskandscale(False)
    array[...] = values
    _set_attributes(array, variable.attributes)


@filtered("ignore")
def _rebuild(old: Any, new: Any, retyped: Variable) -> None:
    """Copy the group ``old`` into ``new``. The ``retyped`` variable is made, but left unfilled."""
    if old.cmptypes or old.vltypes or old.enumtypes:
        raise Refusal(
            "the input has types of its own, so it cannot be rebuilt with floats; "
            "leave `float` out, or write .zarr or .npy"
        )
    _set_attributes(new, _attributes(old))
    for name, dimension in old.dimensions.items():
        new.createDimension(name, None if dimension.isunlimited() else len(dimension))
    for name, array in old.variables.items():
        variable = retyped if _name(array) == retyped.name else _variable(array)
        filters = array.filters() or {}
        codecs = [codec for codec in ("zstd", "bzip2", "zlib") if filters.get(codec)]
        copy = new.createVariable(
            name,
            variable.dtype if variable is retyped else array.dtype,
            array.dimensions,
            compression=codecs[0] if codecs else None,
            chunksizes=variable.chunks,
            fill_value=with_fitting_fill(variable).attributes.get("_FillValue"),
            **{key: filters[key] for key in ("complevel", "shuffle", "fletcher32") if filters},
        )
        copy.set_auto_maskandscale(False)
        if variable is not retyped and array.size:
            for part in slabs(array.shape, 2**24) if array.shape else [...]:
                copy[_up_to(part, array.shape)] = array[part]
        _set_attributes(copy, variable.attributes)
    for name, group in old.groups.items():
        _rebuild(group, new.createGroup(name), retyped)


def _up_to(part: Any, shape: tuple[int, ...]) -> Any:
    """Return an index with explicit ends to its slices, as writing an unlimited dimension needs."""
    if part is ...:
        return part
    whole = (*part, *[slice(None)] * (len(shape) - len(part)))
    return tuple(slice(*each.indices(length)) for each, length in zip(whole, shape, strict=True))


_NETCDF = NetCdf()
read, WRITER = _NETCDF.read, replace(_NETCDF.writer, add_history=add_history)
