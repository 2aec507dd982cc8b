"""Read and write Zarr 2 and 3 folders, through zarr, following xarray's conventions."""

import asyncio
import base64
import math
import os
import posixpath
import shutil
import struct
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.core.sync import sync
from zarr.storage import LocalStore

from vpcli.files.containers.contents import Contents, Variable
from vpcli.files.containers.labelled import LabelledFormat
from vpcli.files.metadata import Precision
from vpcli.files.registry import STORE_METADATA, is_store
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.warning import filtered

_METADATA = (*STORE_METADATA, ".zattrs", ".zmetadata")
_DIMENSIONS = "_ARRAY_DIMENSIONS"  # the attribute with their names, in version 2


class Zarr(LabelledFormat):
    def read_metadata(self, path: Path) -> Contents:
        if not path.is_dir():
            raise Refusal("a Zarr store is a folder, and this is a file; unpack it first")
        contents = Contents({}, {}, flavour="zarr3" if (path / "zarr.json").exists() else "zarr2")
        with filtered("ignore"):
            _walk(path, "", contents)
        return contents

    @contextmanager
    def open_array(self, path: Path, name: str) -> Iterator[Any]:
        yield _open(path if _is_one_array(path) else path / name)

    @contextmanager
    def copy_for_writing(
        self, path: Path, place: Path, variable: Variable, *, is_retyped: bool
    ) -> Iterator[Any]:
        """Copy the store to ``place``, and open the variable's array there to be overwritten.

        The metadata are written last, so that an unfinished copy never opens as a store.
        """
        inside = "" if _is_one_array(path) else variable.name
        source, folder = path / inside, place / inside
        if inside:
            _copy_all_but(path, place, source)
        folder.mkdir(parents=True, exist_ok=True)
        if is_retyped:
            array = _create_like(_open(source), folder, variable)
        else:
            _copy_metadata(source, folder)
            array = _open(folder, "r+")
        held_back = {file: file.read_bytes() for file in _metadata_in(folder)}
        for file in held_back:
            file.unlink()
        yield _WholeWrites(array)
        for leftover in folder.rglob("*.partial"):  # of a worker that died
            leftover.unlink()
        for file, content in held_back.items():
            file.write_bytes(content)
        if inside:
            _copy_metadata(path, place)
            if is_retyped:
                _consolidate_again(place, variable.group)

    def create(self, place: Path, contents: Contents, values: Mapping[str, Array]) -> None:
        version: Any = 2 if contents.flavour == "zarr2" else 3
        with filtered("ignore"):
            if not contents.groups:  # no more than one array, without labels or with its own
                ((name, variable),) = contents.variables.items()
                _WholeWrites(_create(place, variable, version))[...] = values[name]
                return
            root = zarr.open_group(LocalStore(place), mode="w-", zarr_format=version)
            for name, variable in contents.variables.items():
                if variable.group:
                    root.require_group(variable.group)
                _WholeWrites(_create(place / name, variable, version))[...] = values[name]
            for name, attributes in contents.groups.items():
                (root[name] if name else root).attrs.update(_as_json(attributes))
            zarr.consolidate_metadata(root.store)

    def set_attributes(self, place: Path, name: str, attributes: Mapping[str, Any]) -> None:
        inside = "" if _is_one_array(place) else name
        _open(place / inside, "r+").attrs.update(_as_json(attributes))
        if inside:
            _consolidate_again(place, posixpath.dirname(name))

    def renew_level(self, place: Path, variable: Variable, level: Variable) -> None:
        """Resample a pyramid's ``level`` from the full array, by nearest neighbours."""
        folder, full = place / level.name, _open(place / variable.name)
        small = _open(folder, "r+")
        if small.dtype != full.dtype:
            shutil.rmtree(folder)
            small = _create_like(small, folder, replace(level, dtype=full.dtype))
            _consolidate_again(place, level.group)
        nearest = [  # averages would blur the gaps
            ((np.arange(m) + 0.5) * n / m).astype(int)
            for n, m in zip(full.shape, small.shape, strict=True)
        ]
        for page in np.ndindex(small.shape[:-2]):
            source = tuple(int(nearest[axis][index]) for axis, index in enumerate(page))
            _WholeWrites(small)[(*page, ...)] = full[(*source, ...)][np.ix_(*nearest[-2:])]


class _WholeWrites:
    """A Zarr array that waits for all of its pending writes before it raises an error.

    zarr writes chunks side by side, and raises the first error while the others go on. Those would
    race with the removal of the unfinished output, and print tracebacks as the program ends.
    """

    def __init__(self, array: Any) -> None:
        self._array = array

    def __setitem__(self, window: Any, values: Array) -> None:
        try:
            self._array[window] = values
        except OSError:
            sync(_other_tasks_end())
            raise


async def _other_tasks_end() -> None:
    while others := asyncio.all_tasks() - {asyncio.current_task()}:
        await asyncio.gather(*others, return_exceptions=True)


def _open(folder: Path, mode: Any = "r") -> Any:
    store = LocalStore(folder.absolute(), read_only=mode == "r")
    with filtered("ignore"):
        node = zarr.open(store, mode=mode, use_consolidated=False)
        if mode == "r" or not isinstance(node, zarr.Array) or node.fill_value is not None:
            return node
        with zarr.config.set({"array.write_empty_chunks": True}):  # a missing one is undefined
            return zarr.open(store, mode=mode)


def _is_one_array(path: Path) -> bool:
    return isinstance(_open(path), zarr.Array)


def _walk(folder: Path, name: str, contents: Contents) -> None:
    node = _open(folder)
    if isinstance(node, zarr.Array):
        contents.variables[name or "data"] = _variable(node, name or "data")
        return
    contents.groups[name] = dict(node.attrs)
    for child in sorted(filter(is_store, folder.iterdir())):
        if child.is_symlink():
            contents.elsewhere[posixpath.join(name, child.name)] = str(child.readlink())
        else:
            _walk(child, posixpath.join(name, child.name), contents)
    _note_pyramids(name, contents)


def _variable(array: Any, name: str) -> Variable:
    attributes = dict(array.attrs)
    names = attributes.pop(_DIMENSIONS, None)
    if names is not None and array.metadata.zarr_format == 2 and array.fill_value is not None:
        attributes.setdefault("_FillValue", array.fill_value)
    if isinstance(fill := attributes.get("_FillValue"), str) and len(fill) == 12:
        (attributes["_FillValue"],) = struct.unpack("<d", base64.b64decode(fill))
    names = names or getattr(array.metadata, "dimension_names", None) or ()
    return Variable(
        name,
        array.shape,
        array.dtype,
        tuple(each or "" for each in names) if len(names) == array.ndim else ("",) * array.ndim,
        attributes,
        chunks=array.shards or array.chunks,
        compression=4 * bool(array.compressors),
        precision=_precision(array),
    )


def _precision(array: Any) -> Precision:
    """Return the rounding and the limits that an array's codecs impose on values written to it."""
    metadata, found = array.metadata.to_dict(), Precision()
    for codec in _codecs(metadata.get("codecs") or metadata.get("filters") or ()):
        name = codec.get("id") or codec["name"].removeprefix("numcodecs.")
        settings = codec.get("configuration", codec)
        stored = np.dtype(settings.get("astype") or settings.get("encode_dtype") or array.dtype)
        scale, offset = 1, 0
        if name == "fixedscaleoffset":
            scale, offset = settings["scale"], settings["offset"]
        if name in ("fixedscaleoffset", "astype") and stored.kind in "iu":
            ends = [end / scale + offset for end in (np.iinfo(stored).min, np.iinfo(stored).max)]
            found = replace(found, limits=(min(ends), max(ends)))
        if name in ("fixedscaleoffset", "astype", "quantize") and array.dtype.kind == "f":
            step = 10.0 ** -settings["digits"] if name == "quantize" else 1 / abs(scale)
            is_cast = name == "astype" and stored.kind == "f"
            last_place = float(np.finfo(stored if stored.kind == "f" else array.dtype).eps)
            found = replace(found, absolute=0 if is_cast else step, relative=last_place)
        elif name == "fixedscaleoffset" and abs(scale) < 1:
            found = replace(found, absolute=1 / abs(scale))
        elif name == "bitround":
            found = replace(found, relative=2.0 ** -settings["keepbits"])
        elif name == "vpz":  # a bound in percent is of each chunk's own range, which is not known
            bound = settings["max_error"]
            found = replace(found, absolute=math.inf if isinstance(bound, str) else bound)
    return found


def _codecs(listed: Iterable[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    """Yield each codec's configuration, including those nested in a sharding codec."""
    for codec in listed:
        yield codec
        yield from _codecs(codec.get("configuration", {}).get("codecs", ()))


def _note_pyramids(group: str, contents: Contents) -> None:
    """Copy a group's OME-Zarr metadata to its variables: axis names, pyramid levels and labels."""
    attributes = contents.groups[group]
    ome = attributes.get("ome", attributes)
    pyramids = ome.get("multiscales") if isinstance(ome, Mapping) else None
    for pyramid in pyramids if isinstance(pyramids, list) else ():
        axes = tuple(a["name"] if isinstance(a, dict) else a for a in pyramid.get("axes", ()))
        levels = [posixpath.join(group, entry["path"]) for entry in pyramid.get("datasets", ())]
        for level, name in enumerate(levels):  # the largest comes first
            if found := contents.variables.get(name):
                names = axes if len(axes) == len(found.shape) else found.dimensions
                contents.variables[found.name] = replace(
                    found,
                    dimensions=names,
                    reduced_from=levels[0] if level else None,
                    is_labels="image-label" in ome or "labels" in group.split("/"),
                )


def _metadata_in(folder: Path) -> list[Path]:
    return [folder / name for name in _METADATA if (folder / name).is_file()]


def _copy_metadata(source: Path, folder: Path) -> None:
    for file in _metadata_in(source):
        shutil.copyfile(file, folder / file.name)


def _copy_all_but(path: Path, place: Path, left_out: Path) -> None:
    """Copy a store to ``place``, but for the array ``left_out`` and the root's metadata."""
    for folder, folders, files in os.walk(path):
        here = place / Path(folder).relative_to(path)
        here.mkdir()
        folders[:] = [name for name in folders if Path(folder, name) != left_out]
        for entry in (Path(folder, name) for name in (*folders, *files)):
            if entry.name in _METADATA:
                if here != place:
                    shutil.copyfile(entry, here / entry.name)
            elif entry.is_symlink():  # it stays a link
                target = entry.resolve()
                is_inside = target.is_relative_to(path.resolve())
                (here / entry.name).symlink_to(entry.readlink() if is_inside else target)
            elif entry.is_file():
                shutil.copyfile(entry, here / entry.name)


def _consolidate_again(place: Path, group: str) -> None:
    """Renew any consolidated metadata in ``group`` and its ancestors, after an array changed."""
    for folder in (place / each for each in (Path(group), *Path(group).parents)):
        with filtered("ignore"):
            store = LocalStore(folder)
            if zarr.open_group(store, mode="r").metadata.consolidated_metadata is not None:
                zarr.consolidate_metadata(store)


def _create_like(old: Any, folder: Path, variable: Variable) -> Any:
    """Create a retyped array laid out like ``old``. Filters depend on the type, so they go."""
    version = old.metadata.zarr_format
    layout = {"chunks": old.chunks, "shards": old.shards, "compressors": old.compressors or None}
    if version == 2:
        separator = old.metadata.dimension_separator
        layout |= {"order": old.order, "chunk_key_encoding": {"name": "v2", "separator": separator}}
    else:
        layout["chunk_key_encoding"] = old.metadata.chunk_key_encoding
    if version == 2 and _DIMENSIONS not in old.attrs:
        variable = replace(variable, dimensions=("",) * old.ndim)
    with filtered("ignore"):
        return _create(folder, variable, version, **layout)


def _create(folder: Path, variable: Variable, version: Any, **layout: Any) -> Any:
    attributes, is_named = _as_json(variable.attributes), any(variable.dimensions)
    fill = attributes.get("_FillValue")
    fill = fill[0] if isinstance(fill, list) else fill
    if version == 2 and (is_named or not variable.shape):
        attributes.pop("_FillValue", None)
        attributes[_DIMENSIONS] = variable.dimensions
    elif version == 3 and fill is not None and variable.dtype.kind == "f":
        attributes["_FillValue"] = base64.b64encode(struct.pack("<d", fill)).decode()
    if version == 3 and is_named:
        layout["dimension_names"] = [name or None for name in variable.dimensions]
    layout.setdefault("chunks", variable.chunks or "auto")
    dtype = str if variable.dtype.kind == "U" else variable.dtype
    return zarr.create_array(
        LocalStore(folder.absolute()),
        shape=variable.shape,
        dtype=dtype,
        fill_value=fill,
        attributes=attributes,
        zarr_format=version,
        config={"write_empty_chunks": fill is None and version == 2},
        **layout,
    )


def _as_json(attributes: Mapping[str, Any]) -> dict[str, Any]:
    plain = dict(attributes)
    for name, value in attributes.items():
        if isinstance(value, np.ndarray | np.generic):
            array: Array = np.asarray(value)
            is_bytes = array.dtype.kind == "S"
            plain[name] = (np.char.decode(array, errors="replace") if is_bytes else array).tolist()
    return plain


_ZARR = Zarr()
read, WRITER = _ZARR.read, _ZARR.writer
