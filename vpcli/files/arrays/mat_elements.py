"""The nested, tagged elements of a MATLAB v5 to v7 file: find the arrays, and replace one."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from vpcli.support.arrays import Array

MATRIX, COMPRESSED = 14, 15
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


def elements(data: memoryview, order: str) -> Iterator[Element]:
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
            end = start + 8 + length + (-length % 8 if tag != COMPRESSED else 0)
            yield Element(tag, data[start + 8 : start + 8 + length], start, end)


def packed(tag: int, body: bytes, order: str) -> bytes:
    padding = bytes(-len(body) % 8 if tag != COMPRESSED else 0)
    return struct.pack(f"{order}II", tag, len(body)) + body + padding


def is_container(matrix: memoryview, order: str) -> bool:
    """Whether a matrix, of which the first bytes will do, is a struct or a cell."""
    return _flags(next(elements(matrix, order)), order) & 0xFF in (_CELL, _STRUCT)


def own_name(matrix: memoryview, order: str) -> str:
    """The name that a matrix stores for itself.

    An object has no dimensions, so its name comes one element sooner.
    """
    _, second, third = islice(elements(matrix, order), 3)
    return bytes((second if second.tag == 1 else third).body).decode("latin-1")


def leaves(
    matrix: memoryview, order: str, name: str, route: tuple[int, ...] = ()
) -> Iterator[Leaf]:
    """The numeric arrays in a matrix, named as MATLAB would: ``x``, ``rig.x``, ``runs{2}``."""
    if not matrix or len(route) > _MAX_NESTING:
        return
    parts = elements(matrix, order)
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
        yield from leaves(child.body, order, inner, (*route, first + index))


def values_of(matrix: memoryview, order: str, leaf: Leaf) -> Array:
    """The values of one numeric array inside a matrix.

    MATLAB packs whole-numbered doubles as integers, so the class decides the type.
    """
    for index in leaf.route:
        matrix = _child(matrix, order, index).body
    data = _child(matrix, order, _DATA)
    stored = np.frombuffer(data.body, order + _DATA_TYPES[data.tag])
    return stored.astype(leaf.dtype).reshape(leaf.shape, order="F")


def replaced(matrix: memoryview, order: str, route: tuple[int, ...], values: Array) -> bytes:
    """The body of a matrix, with new values at the end of ``route`` and all else as it was."""
    old = _child(matrix, order, route[0] if route else _DATA)
    if route:
        new = packed(MATRIX, replaced(old.body, order, route[1:], values), order)
    else:
        (tag,) = (tag for tag, code in _DATA_TYPES.items() if code == values.dtype.str[1:])
        new = packed(tag, values.astype(order + _DATA_TYPES[tag]).tobytes("F"), order)
    head = bytearray(matrix[: old.start])
    if not route:  # whole numbers may have become doubles
        (kind,) = (kind for kind, code in _CLASSES.items() if code == values.dtype.str[1:])
        flags = _flags(_child(matrix, order, 0), order)
        struct.pack_into(f"{order}I", head, 8, flags & ~0xFF | kind)
    return b"".join([head, new, matrix[old.end :]])


def _child(matrix: memoryview, order: str, index: int) -> Element:
    return next(islice(elements(matrix, order), index, None))


def _flags(first: Element, order: str) -> int:
    return int(struct.unpack_from(f"{order}I", first.body)[0])
