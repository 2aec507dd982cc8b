"""MATLAB's .mat files up to v7.

A workspace may hold tables, objects and handles, which SciPy cannot write back. So the bytes of
the chosen array are replaced where they are, even inside a struct, and all others are copied.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.io import loadmat, savemat, whosmat
from scipy.io.matlab import matfile_version

from vpcli.files.arrays import mat73
from vpcli.files.dataset import Dataset, Origin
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
_MAX_NESTING = 16


@dataclass(frozen=True)
class Element:
    tag: int
    body: memoryview
    start: int  # of the whole element in its parent's body, with its tag and padding
    end: int


@dataclass(frozen=True)
class Leaf:
    """A numeric array. Its ``route`` leads to it through the structs and cells around it."""

    name: str
    shape: tuple[int, ...]
    dtype: str
    is_complex: bool
    route: tuple[int, ...]


def read(path: Path, selection: Selection) -> Dataset:
    with path.open("rb") as handle:
        if handle.read(64).startswith((b"# Created by Octave", b"# name:", b"Octave-1-")):
            raise Refusal("it is in Octave's own format, not MATLAB's; save it there with save -v7")
        handle.seek(0)
        version, _ = matfile_version(handle)
    if version != 1:
        return (mat73.read if version == 2 else _read_v4)(path, selection)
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
        matrix = _matrix(variable, order) if _is_container(head, order) else head
        found |= {leaf.name: (variable, leaf) for leaf in _leaves(matrix, order, name)}

    shapes = {name: leaf.shape for name, (_, leaf) in found.items()}
    variable, leaf = found[choose_variable(shapes, selection.variable)]
    if leaf.is_complex:
        raise Refusal(f"{leaf.name} is complex; save its real and imaginary parts separately")
    holders = {re.split(r"[.({]", name)[0] for name in found}
    listed = [*found, *(name for name in names if name not in holders)]
    return Dataset(
        _values_of(_matrix(variable, order), order, leaf),
        roles=matlab_roles(leaf.shape),
        origin=Origin(
            variable=leaf.name,
            rewrite=partial(_splice, content, order, variable, leaf),
            extras=other_variables(names, leaf.name),
            facts={"variables": listed},
        ),
    )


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


def _read_v4(path: Path, selection: Selection) -> Dataset:
    content = path.read_bytes()
    listed = whosmat(io.BytesIO(content))
    for _, shape, _ in listed:
        check_array_shape(shape)
    name = choose_variable({n: s for n, s, kind in listed if kind == "double"}, selection.variable)
    workspace = loadmat(io.BytesIO(content))
    return Dataset(
        workspace[name].astype(np.result_type(workspace[name], float)),
        origin=Origin(
            variable=name,
            rewrite=lambda new: _save({**workspace, name: new}, "4"),
            extras=other_variables(workspace, name),
            facts={"variables": [n for n, *_ in listed]},
        ),
    )


def _matrix(variable: Element, order: str, *, head_only: bool = False) -> memoryview:
    """The body of a variable's matrix, unpacked if it is compressed."""
    if variable.tag != _COMPRESSED:
        return variable.body
    head = zlib.decompressobj().decompress(
        variable.body[: 2 * _ARRAY_HEADER_BYTES], _ARRAY_HEADER_BYTES
    )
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
    """The file's bytes with one array replaced."""
    body = _replaced(_matrix(variable, order), order, leaf.route, values)
    new = _packed(_MATRIX, body, order)
    if variable.tag == _COMPRESSED:
        new = _packed(_COMPRESSED, zlib.compress(new, 1), order)
    header, start, end = (
        bytearray(content[:_HEADER_BYTES]),
        _HEADER_BYTES + variable.start,
        _HEADER_BYTES + variable.end,
    )
    (objects,) = struct.unpack_from(f"{order}Q", header, _SUBSYSTEM_OFFSET_AT)
    if start < objects < len(content):
        struct.pack_into(
            f"{order}Q", header, _SUBSYSTEM_OFFSET_AT, objects + len(new) - (end - start)
        )
    return b"".join([header, content[_HEADER_BYTES:start], new, content[end:]])


def _save(variables: Mapping[str, Array], version: str = "5") -> bytes:
    buffer = io.BytesIO()
    savemat(buffer, variables, format=version, oned_as="column")
    return buffer.getvalue()


# The nested, tagged elements of a file of v5 to v7


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    """The data elements of a MAT file, or of one matrix in it.

    One of up to four bytes packs its length into its tag. A compressed one is not padded.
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


def _is_container(matrix: memoryview, order: str) -> bool:
    """Whether a matrix, of which the first bytes will do, is a struct or a cell."""
    return _flags(next(_elements(matrix, order)), order) & 0xFF in (_CELL, _STRUCT)


def _own_name(matrix: memoryview, order: str) -> str:
    """The name that a matrix stores for itself.

    An object has no dimensions, so its name comes one element sooner.
    """
    _, second, third = islice(_elements(matrix, order), 3)
    return bytes((second if second.tag == 1 else third).body).decode("latin-1")


def _leaves(
    matrix: memoryview, order: str, name: str, route: tuple[int, ...] = ()
) -> Iterator[Leaf]:
    """The numeric arrays in a matrix, named as MATLAB would: ``x``, ``rig.x``, ``runs{2}``."""
    if not matrix or len(route) > _MAX_NESTING:
        return
    parts = _elements(matrix, order)
    flags = _flags(next(parts), order)
    kind = flags & 0xFF
    if kind not in (*_CLASSES, _CELL, _STRUCT) or flags & _IS_LOGICAL:
        return
    shape = tuple(np.frombuffer(next(parts).body, f"{order}i4").tolist())
    if kind in _CLASSES:
        yield Leaf(name, shape, _CLASSES[kind], bool(flags & _IS_COMPLEX), route)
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
        yield from _leaves(child.body, order, inner, (*route, first + index))


def _values_of(matrix: memoryview, order: str, leaf: Leaf) -> Array:
    """The values of one numeric array inside a matrix.

    MATLAB packs whole-numbered doubles as integers, so the class decides the type.
    """
    for index in leaf.route:
        matrix = _child(matrix, order, index).body
    data = _child(matrix, order, _DATA)
    stored = np.frombuffer(data.body, order + _DATA_TYPES[data.tag])
    return stored.astype(leaf.dtype).reshape(leaf.shape, order="F")


def _replaced(matrix: memoryview, order: str, route: tuple[int, ...], values: Array) -> bytes:
    """The body of a matrix, with new values at the end of ``route`` and all else as it was."""
    old = _child(matrix, order, route[0] if route else _DATA)
    if route:
        new = _packed(_MATRIX, _replaced(old.body, order, route[1:], values), order)
    else:
        (tag,) = (tag for tag, code in _DATA_TYPES.items() if code == values.dtype.str[1:])
        new = _packed(tag, values.astype(order + _DATA_TYPES[tag]).tobytes("F"), order)
    head = bytearray(matrix[: old.start])
    if not route:  # whole numbers may have become doubles
        (kind,) = (kind for kind, code in _CLASSES.items() if code == values.dtype.str[1:])
        flags = _flags(_child(matrix, order, 0), order)
        struct.pack_into(f"{order}I", head, 8, flags & ~0xFF | kind)
    return b"".join([head, new, matrix[old.end :]])


def _child(matrix: memoryview, order: str, index: int) -> Element:
    return next(islice(_elements(matrix, order), index, None))


def _flags(first: Element, order: str) -> int:
    return int(struct.unpack_from(f"{order}I", first.body)[0])


WRITER = Writer(stored_type, write, arranged=arranged)
