"""MATLAB's .mat files up to v7.

A workspace may hold tables, objects and handles, which SciPy cannot write back. So the bytes of
the chosen array are replaced where they are, even inside a struct, and all others are copied.
"""

import io
import re
import struct
import zlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import loadmat, savemat, whosmat
from scipy.io.matlab import matfile_version

from vpcli.files.arrays import mat73, mat_elements
from vpcli.files.arrays.mat_elements import COMPRESSED, MATRIX, Element, Leaf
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
    for variable in mat_elements.elements(content[_HEADER_BYTES:], order):
        if variable.end - 7 > len(content) - _HEADER_BYTES:  # the last padding may be absent
            raise EOFError("a variable is cut short")
        head = _matrix(variable, order, head_only=True)
        if not (name := mat_elements.own_name(head, order)):  # the store of objects
            continue
        names.append(name)
        matrix = _matrix(variable, order) if mat_elements.is_container(head, order) else head
        found |= {leaf.name: (variable, leaf) for leaf in mat_elements.leaves(matrix, order, name)}

    shapes = {name: leaf.shape for name, (_, leaf) in found.items()}
    variable, leaf = found[choose_variable(shapes, selection.variable)]
    if leaf.is_complex:
        raise Refusal(f"{leaf.name} is complex; save its real and imaginary parts separately")
    holders = {re.split(r"[.({]", name)[0] for name in found}
    listed = [*found, *(name for name in names if name not in holders)]
    return Dataset(
        mat_elements.values_of(_matrix(variable, order), order, leaf),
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
    if variable.tag != COMPRESSED:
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
    body = mat_elements.replaced(_matrix(variable, order), order, leaf.route, values)
    new = mat_elements.packed(MATRIX, body, order)
    if variable.tag == COMPRESSED:
        new = mat_elements.packed(COMPRESSED, zlib.compress(new, 1), order)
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


WRITER = Writer(stored_type, write, arranged=arranged)
