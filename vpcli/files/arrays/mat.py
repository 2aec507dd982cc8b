"""Read and write MATLAB's .mat files, of v4 to v7.3.

A workspace may hold tables, objects and handles, which SciPy cannot write back. So the bytes of
the chosen array are replaced where they are, even inside a struct, and all others are copied.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, savemat, whosmat
from scipy.io.matlab import matfile_version

from vpcli.files.dataset import Dataset, Origin
from vpcli.files.isolated import isolated
from vpcli.files.selection import Selection
from vpcli.files.variables import (
    choose_variable,
    float_type,
    matlab_roles,
    other_variables,
    variable_name,
)
from vpcli.files.writer import Writer
from vpcli.methods.arrangement import CHANNEL
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_array_shape

_HEADER_BYTES = 128
_SUBSYSTEM_OFFSET_AT = 116  # here the header says where MATLAB's store of objects starts
_ARRAY_HEADER_BYTES = 4096  # so many bytes of an array tell its name and shape
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT = 1, 2
_IS_LOGICAL, _IS_COMPLEX = 0x200, 0x800
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))
_DATA_TYPES = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4"], start=1))
_DATA_TYPES |= {9: "f8", 12: "i8", 13: "u8"}
_DATA = 3  # a matrix holds its flags, its dimensions, its name, and then its data
_MAX_NESTING = 16  # references may run in a circle
_NUMERIC = ("double", "single", "int", "uint")


def read(path: Path, selection: Selection) -> Dataset:
    with path.open("rb") as handle:
        if handle.read(64).startswith((b"# Created by Octave", b"# name:", b"Octave-1-")):
            raise Refusal("it is in Octave's own format, not MATLAB's; save it there with save -v7")
        handle.seek(0)
        version, _ = matfile_version(handle)
    return {1: _read_v5, 2: _read_v73}.get(version, _read_v4)(path, selection.variable)


def _dataset(
    name: str, values: Array, rewrite: Callable[[Array], bytes], names: list[str], listed: list[str]
) -> Dataset:
    """Return the dataset of one MATLAB variable, with a function that writes new values back.

    ``names`` are the file's top-level variables, and ``listed`` the ones that ``vp info`` shows.
    """
    extras, facts = other_variables(names, name), {"variables": listed}
    origin = Origin(variable=name, rewrite=rewrite, extras=extras, facts=facts)
    return Dataset(values, roles=matlab_roles(values.shape), origin=origin)


def stored_type(dataset: Dataset, suffix: str) -> np.dtype:
    dtype = float_type(dataset, suffix)
    return np.dtype(np.float64) if dtype.name == "float16" else dtype  # MATLAB has no such type


def arranged(dataset: Dataset, array: Array, suffix: str) -> Array:
    if not dataset.is_stack or dataset.origin.suffix == ".mat":
        return array
    pages = array.ndim - 2 - (CHANNEL in dataset.roles)
    return np.moveaxis(replace(dataset, values=array).pages_first(), range(pages), range(-pages, 0))


def write(dataset: Dataset, suffix: str) -> bytes:
    return _save({variable_name(dataset): arranged(dataset, dataset.values, suffix)})


def _save(variables: Mapping[str, Array], version: str = "5") -> bytes:
    buffer = io.BytesIO()
    savemat(buffer, variables, format=version, oned_as="column")
    return buffer.getvalue()


def _read_v4(path: Path, wanted: str | None) -> Dataset:
    content = path.read_bytes()
    listed = whosmat(io.BytesIO(content))
    for _, shape, _ in listed:
        check_array_shape(shape)
    name = choose_variable({n: s for n, s, kind in listed if kind == "double"}, wanted)
    workspace = loadmat(io.BytesIO(content))
    values = workspace[name].astype(np.result_type(workspace[name], float))
    names = [each for each, *_ in listed]
    return _dataset(name, values, lambda new: _save({**workspace, name: new}, "4"), names, names)


# Versions 5 to 7: nested, tagged elements


@dataclass(frozen=True)
class Element:
    tag: int
    body: memoryview
    start: int  # of the whole element in its parent's body, with its tag and padding
    end: int


@dataclass(frozen=True)
class Leaf:
    """A numeric array in a .mat file, with the ``indices`` that lead to it through its structs."""

    name: str
    shape: tuple[int, ...]
    dtype: str
    is_complex: bool
    indices: tuple[int, ...]


def _read_v5(path: Path, wanted: str | None) -> Dataset:
    content = memoryview(path.read_bytes())
    order = "<" if bytes(content[_HEADER_BYTES - 2 : _HEADER_BYTES]) == b"IM" else ">"
    names: list[str] = []
    found: dict[str, tuple[Element, Leaf]] = {}
    for variable in _elements(content[_HEADER_BYTES:], order):
        if variable.end - 7 > len(content) - _HEADER_BYTES:  # the last padding may be absent
            raise EOFError("a variable is cut short")
        head = _matrix(variable, order, head_only=True)
        if not (name := _own_name(head, order)):  # the store of objects
            continue
        names.append(name)
        is_container = _flags(head, order) & 0xFF in (_CELL, _STRUCT)
        matrix = _matrix(variable, order) if is_container else head
        found |= {leaf.name: (variable, leaf) for leaf in _leaves(matrix, order, name)}

    shapes = {name: leaf.shape for name, (_, leaf) in found.items()}
    variable, leaf = found[choose_variable(shapes, wanted)]
    if leaf.is_complex:
        raise Refusal(f"{leaf.name} is complex; save its real and imaginary parts separately")
    holders = {re.split(r"[.({]", name)[0] for name in found}
    listed = [*found, *(name for name in names if name not in holders)]
    values = _values_of(_matrix(variable, order), order, leaf)
    rewrite = partial(_splice, content, order, variable, leaf)
    return _dataset(leaf.name, values, rewrite, names, listed)


def _matrix(variable: Element, order: str, *, head_only: bool = False) -> memoryview:
    """Return the bytes of a .mat variable's matrix, decompressed: all, or only the first ones."""
    if variable.tag != _COMPRESSED:
        return variable.body
    start = variable.body[: 2 * _ARRAY_HEADER_BYTES]
    head = zlib.decompressobj().decompress(start, _ARRAY_HEADER_BYTES)
    if head_only:
        return memoryview(head)[8:]
    _, size = struct.unpack_from(f"{order}II", head)
    check_array_shape([size // 8])
    unpacker = zlib.decompressobj()
    whole = unpacker.decompress(variable.body, size + 16)
    if not unpacker.eof:
        raise EOFError("a variable is cut short")
    return memoryview(whole)[8:]


def _splice(content: memoryview, order: str, variable: Element, leaf: Leaf, values: Array) -> bytes:
    """Return a .mat file's bytes with new ``values`` in the array ``leaf`` of one variable."""
    body = _replaced(_matrix(variable, order), order, leaf.indices, values)
    new = _packed(_MATRIX, body, order)
    if variable.tag == _COMPRESSED:
        new = _packed(_COMPRESSED, zlib.compress(new, 1), order)
    header = bytearray(content[:_HEADER_BYTES])
    start, end = _HEADER_BYTES + variable.start, _HEADER_BYTES + variable.end
    (objects,) = struct.unpack_from(f"{order}Q", header, _SUBSYSTEM_OFFSET_AT)
    if start < objects < len(content):
        objects += len(new) - (end - start)
        struct.pack_into(f"{order}Q", header, _SUBSYSTEM_OFFSET_AT, objects)
    return b"".join([header, content[_HEADER_BYTES:start], new, content[end:]])


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    """Yield the tagged data elements of a .mat file, or of one matrix, in the byte ``order``.

    An element of up to four bytes packs its length into its tag. A compressed one is not padded.
    """
    end = 0
    while (start := end) < len(data):
        tag, length = struct.unpack_from(f"{order}II", data, start)
        if tag >> 16:
            end = start + 8
            yield Element(tag & 0xFFFF, data[start + 4 : start + 4 + (tag >> 16)], start, end)
        else:
            end = start + 8 + length + (-length % 8 if tag != _COMPRESSED else 0)
            yield Element(tag, data[start + 8 : start + 8 + length], start, end)


def _packed(tag: int, body: bytes, order: str) -> bytes:
    padding = bytes(-len(body) % 8 if tag != _COMPRESSED else 0)
    return struct.pack(f"{order}II", tag, len(body)) + body + padding


def _own_name(matrix: memoryview, order: str) -> str:
    """Return the variable name that is stored in the bytes of a .mat matrix.

    An object has no dimensions, so its name comes one element sooner.
    """
    _, second, third = islice(_elements(matrix, order), 3)
    return bytes((second if second.tag == 1 else third).body).decode("latin-1")


def _leaves(
    matrix: memoryview, order: str, name: str, indices: tuple[int, ...] = ()
) -> Iterator[Leaf]:
    """Yield the numeric arrays in a .mat matrix, named as in MATLAB: ``rig.x``, ``runs{2}``."""
    if not matrix or len(indices) > _MAX_NESTING:
        return
    flags, parts = _flags(matrix, order), islice(_elements(matrix, order), 1, None)
    kind = flags & 0xFF
    if kind not in (*_CLASSES, _CELL, _STRUCT) or flags & _IS_LOGICAL:
        return
    shape = tuple(np.frombuffer(next(parts).body, f"{order}i4").tolist())
    if kind in _CLASSES:
        yield Leaf(name, shape, _CLASSES[kind], bool(flags & _IS_COMPLEX), indices)
        return
    _, *children = parts
    first, fields = _DATA, []
    if kind == _STRUCT:
        width, names, *children = children
        first, step = _DATA + 2, int(np.frombuffer(width.body, f"{order}i4")[0])
        padded = (bytes(names.body[at : at + step]) for at in range(0, len(names.body), step or 1))
        fields = [field.split(b"\0")[0].decode("latin-1") for field in padded]
    for index, child in enumerate(children):
        if kind == _CELL:
            inner = f"{name}{{{index + 1}}}"
        else:
            item, field = divmod(index, len(fields))
            inner = f"{name}{f'({item + 1})' * (math.prod(shape) > 1)}.{fields[field]}"
        yield from _leaves(child.body, order, inner, (*indices, first + index))


def _values_of(matrix: memoryview, order: str, leaf: Leaf) -> Array:
    """Return the values of the numeric array ``leaf`` inside a .mat matrix.

    MATLAB stores whole-numbered doubles as integers, so the array's class decides the type.
    """
    for index in leaf.indices:
        matrix = _child(matrix, order, index).body
    data = _child(matrix, order, _DATA)
    stored = np.frombuffer(data.body, order + _DATA_TYPES[data.tag])
    return stored.astype(leaf.dtype).reshape(leaf.shape, order="F")


def _replaced(matrix: memoryview, order: str, indices: tuple[int, ...], values: Array) -> bytes:
    """Return a .mat matrix's bytes with new ``values`` in the array that ``indices`` lead to."""
    old = _child(matrix, order, indices[0] if indices else _DATA)
    if indices:
        new = _packed(_MATRIX, _replaced(old.body, order, indices[1:], values), order)
    else:
        (tag,) = (tag for tag, code in _DATA_TYPES.items() if code == values.dtype.str[1:])
        new = _packed(tag, values.astype(order + _DATA_TYPES[tag]).tobytes("F"), order)
    head = bytearray(matrix[: old.start])
    if not indices:  # whole numbers may have become doubles
        (kind,) = (kind for kind, code in _CLASSES.items() if code == values.dtype.str[1:])
        struct.pack_into(f"{order}I", head, 8, _flags(matrix, order) & ~0xFF | kind)
    return b"".join([head, new, matrix[old.end :]])


def _child(matrix: memoryview, order: str, index: int) -> Element:
    return next(islice(_elements(matrix, order), index, None))


def _flags(matrix: memoryview, order: str) -> int:
    return int(struct.unpack_from(f"{order}I", _child(matrix, order, 0).body)[0])


# Version 7.3: HDF5 with the axes reversed. That library can crash, so it runs in its own process.


def _read_v73(path: Path, wanted: str | None) -> Dataset:
    try:
        import h5py  # noqa: F401
    except ImportError:
        raise Refusal(
            "MATLAB v7.3 files need the mat73 extra: run pip install h5py, "
            "or save the file in MATLAB with -v7"
        ) from None
    name, values, names = isolated(_load_hdf5, path, wanted)
    listed = [other for other in names if not other.startswith("#")]
    return _dataset(name, values, partial(isolated, _replace_hdf5, path, name), names, listed)


def _load_hdf5(path: Path, wanted: str | None) -> tuple[str, Array, list[str]]:
    """Return the chosen array's name and values, and all variables' names, from a v7.3 file."""
    import h5py

    with h5py.File(path) as file:
        arrays = dict(_hdf5_arrays(file, ""))
        name = choose_variable({n: array.shape for n, array in arrays.items()}, wanted)
        if arrays[name].dtype.names:
            raise Refusal(f"{name} is complex; save its real and imaginary parts separately")
        return name, arrays[name][...].T, list(file)


def _hdf5_arrays(node: Any, name: str, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Yield the MATLAB name, such as ``rig.x``, and the dataset of each numeric array in a node."""
    if depth > _MAX_NESTING or "MATLAB_sparse" in node.attrs or node.attrs.get("MATLAB_empty", 0):
        return
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if not hasattr(node, "shape"):
        for field in node:
            is_in_this_file = type(node.get(field, getlink=True)).__name__ == "HardLink"
            if is_in_this_file and not field.startswith("#"):
                yield from _hdf5_arrays(node[field], f"{name}.{field}".lstrip("."), depth + 1)
    elif node.external or node.is_virtual:
        return
    elif node.dtype.kind == "O":  # references: a cell, or one field of an array of structs
        holder, _, field = name.rpartition(".")
        for number, reference in enumerate(node[...].ravel(), start=1):
            inner = f"{name}{{{number}}}" if kind == "cell" else f"{holder}({number}).{field}"
            yield from _hdf5_arrays(node.file[reference], inner, depth + 1) if reference else ()
    elif not kind or kind.startswith(_NUMERIC):
        yield name, node


def _replace_hdf5(path: Path, name: str, values: Array) -> bytes:
    """Return a v7.3 .mat file's bytes with new ``values`` in the array ``name``."""
    import h5py

    buffer = io.BytesIO(path.read_bytes())
    with h5py.File(buffer, "r+") as file:
        old = dict(_hdf5_arrays(file, ""))[name]
        if old.dtype.kind == values.dtype.kind:
            old[...] = values.T
        else:
            _replace_by_doubles(file, old, values)
    return buffer.getvalue()


def _replace_by_doubles(file: Any, old: Any, values: Array) -> None:
    """Replace an HDF5 dataset by a new one of doubles, which takes its name and its references."""
    new = file.create_dataset(None, data=values.T, compression=old.compression)
    new.attrs.update({**old.attrs, "MATLAB_class": np.bytes_("double")})

    def point_at_new(_: str, node: Any) -> None:
        if hasattr(node, "shape") and node.dtype.kind == "O":
            for place, reference in np.ndenumerate(node[...]):
                if reference and file[reference] == old:
                    node[place] = new.ref

    file.visititems(point_at_new)
    place = old.name
    del file[place]
    file[place] = new


WRITER = Writer(stored_type, write, arranged=arranged)
