"""MATLAB's .mat files up to v7.

A workspace may hold tables, objects and handles, which SciPy cannot write back. So only the
chosen variable goes through SciPy, and the bytes of the others are copied.
"""

import io
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from scipy.io import loadmat, savemat, whosmat
from scipy.io.matlab import matfile_version

from vpcli.files.arrays import mat73
from vpcli.files.arrays.variables import choose_variable, float_type, other_variables, variable_name
from vpcli.files.dataset import Dataset, Selection
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_array_shape

stored_type = float_type
_HEADER = 128
_COMPRESSED = 15
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))
_NUMBER_TAGS = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)


@dataclass(frozen=True)
class _Variable:
    name: str
    shape: tuple[int, ...]
    dtype: str
    is_complex: bool
    start: int
    end: int


def read(path: Path, selection: Selection) -> Dataset:
    with path.open("rb") as handle:
        version, _ = matfile_version(handle)
        if version == 2:
            return mat73.read(path, selection)
        if version == 0:
            return _read_v4(path, selection)
        handle.seek(0)
        header = handle.read(_HEADER)
        order = "<" if header.endswith(b"IM") else ">"
        found = {v.name: v for v in _variables(handle, order, path.stat().st_size)}
        chosen = found[choose_variable({n: v.shape for n, v in found.items()}, selection.variable)]
        if chosen.is_complex:
            raise Refusal(f"{chosen.name} is complex; save its real and imaginary parts apart")
        handle.seek(chosen.start)
        alone = io.BytesIO(header + handle.read(chosen.end - chosen.start))
    # MATLAB packs whole-numbered doubles as integers, so the class decides the type.
    values = loadmat(alone)[chosen.name].astype(chosen.dtype)
    rewrite = partial(_splice, path, chosen) if order == "<" else None
    return Dataset(
        values,
        variable=chosen.name,
        rewrite=rewrite,
        extras=other_variables((n for n, *_ in whosmat(path)), chosen.name),
    )


def write(dataset: Dataset, suffix: str) -> bytes:
    return _save({variable_name(dataset): dataset.values})


def _read_v4(path: Path, selection: Selection) -> Dataset:
    listed = whosmat(path)
    for _, shape, _ in listed:
        check_array_shape(shape)
    name = choose_variable({n: s for n, s, kind in listed if kind == "double"}, selection.variable)
    workspace = loadmat(path)
    return Dataset(
        workspace[name],
        variable=name,
        rewrite=lambda new: _save({**workspace, name: new}, "4"),
        extras=other_variables(workspace, name),
    )


def _variables(handle: IO[bytes], order: str, size: int) -> Iterator[_Variable]:
    """The numeric arrays, from the first bytes of each top-level element."""
    end = _HEADER
    while end < size:
        start = handle.seek(end)
        tag, length = struct.unpack(f"{order}II", handle.read(8))
        end = start + 8 + length
        if end > size:
            raise EOFError("a variable is cut short")
        head = handle.read(min(length, 4096))
        if tag == _COMPRESSED:
            head = zlib.decompressobj().decompress(head, 4096)[8:]
        fields = _fields(head, order)
        (flags,) = struct.unpack_from(f"{order}I", next(fields)[1])
        if flags & 0xFF not in _CLASSES or flags & 0x200:  # not numeric, or logical
            continue
        (_, dimensions), (_, name), (kind, _) = next(fields), next(fields), next(fields)
        if kind not in _NUMBER_TAGS:  # SciPy would index a C array with it
            raise TypeError(f"unknown data type {kind}")
        if name:  # the nameless one is MATLAB's store of objects
            shape = struct.unpack(f"{order}{len(dimensions) // 4}I", dimensions)
            dtype = _CLASSES[flags & 0xFF]
            yield _Variable(name.decode("latin-1"), shape, dtype, bool(flags & 0x800), start, end)


def _fields(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """Tagged fields. One of up to four bytes packs its length into the tag."""
    at = 0
    while True:
        tag, length = struct.unpack_from(f"{order}II", data, at)
        if tag >> 16:
            yield tag & 0xFFFF, data[at + 4 : at + 4 + (tag >> 16)]
            at += 8
        else:
            yield tag, data[at + 8 : at + 8 + length]
            at += 8 + length + -length % 8


def _splice(path: Path, variable: _Variable, values: Array) -> bytes:
    """The file's bytes with one variable replaced."""
    content = bytearray(path.read_bytes())
    size = len(content)
    content[variable.start : variable.end] = _save({variable.name: values})[_HEADER:]
    (objects,) = struct.unpack_from("<Q", content, 116)  # where the store of objects starts
    if variable.start < objects < size:
        struct.pack_into("<Q", content, 116, objects + len(content) - size)
    return bytes(content)


def _save(variables: Mapping[str, Array], version: str = "5") -> bytes:
    buffer = io.BytesIO()
    savemat(buffer, variables, format=version, oned_as="column")
    return buffer.getvalue()
