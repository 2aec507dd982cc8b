"""Read and write NumPy's .npy and .npz files. Pickles are never loaded."""

import io
import math
import os
import re
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from vpcli.files.dataset import Dataset, Origin, StaysOnDisk, stand_in
from vpcli.files.metadata import ReadPages, Storage, WritePages
from vpcli.files.selection import Selection
from vpcli.files.variables import choose_variable, float_type, other_variables, variable_name
from vpcli.files.writer import Writer
from vpcli.methods.parts import Window
from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import Refusal
from vpcli.support.limits import check_array_shape

_NUMERIC = "biufc"


def read(path: Path, selection: Selection, stays_on_disk: StaysOnDisk) -> Dataset:
    if selection.format == ".npz":
        return _read_archive(path, selection.variable)
    with path.open("rb") as handle:
        shape, fortran, dtype = _header(handle)
        if dtype.kind not in _NUMERIC:
            held = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype}"
            raise Refusal(f"it holds {held}; save a plain array of real numbers")
        is_whole = path.stat().st_size >= handle.tell() + math.prod(shape) * dtype.itemsize
        if len(shape) > 2 and dtype.kind in "iuf" and all(shape) and is_whole:
            stream = _Stream(path, shape, dtype.itemsize, fortran)
            stack = Dataset(stand_in(shape, dtype), storage=Storage(stream=stream))
            if stays_on_disk(stack):
                return stack
        check_array_shape(shape, itemsize=dtype.itemsize)
        handle.seek(0)
        values = npy_format.read_array(handle, allow_pickle=False)
    origin = Origin(rewrite=lambda new: _npy(np.asarray(new, order="F" if fortran else "C")))
    return Dataset(values, origin=origin)


@dataclass(frozen=True)
class _Stream:
    """A stack of images in a .npy file, which is read and written a few pages at a time.

    The file is mapped anew each time, since what a memory map has touched counts as memory.
    """

    path: Path
    shape: Shape
    itemsize: int
    fortran: bool
    chunks = cannot_fill_gaps_of = None

    def check_size(self, shape: Shape) -> None:
        check_array_shape(shape, itemsize=self.itemsize)

    @contextmanager
    def reading(self) -> Iterator[ReadPages]:
        yield lambda window: (np.array(npy_format.open_memmap(self.path, "r")[window]), None)

    @contextmanager
    def copying(self, place: Path, dtype: np.dtype) -> Iterator[WritePages]:
        npy_format.open_memmap(place, "w+", dtype, self.shape, self.fortran)
        if hasattr(os, "posix_fallocate"):  # a full disk would end a mapped write with a crash
            with place.open("rb+") as handle:
                os.posix_fallocate(handle.fileno(), 0, place.stat().st_size)

        def write(window: Window, values: Array) -> None:
            npy_format.open_memmap(place, "r+")[window] = values

        yield write


def arranged(dataset: Dataset, array: Array, suffix: str) -> Array:
    """Return an array with its axes as written: (..., z, y, x, colour), unless they have names."""
    return array if dataset.axes.names else dataset.in_space_order(array)


def write(dataset: Dataset, suffix: str) -> bytes:
    values = arranged(dataset, dataset.values, suffix)
    if suffix == ".npy":
        return _npy(values)
    is_plain = re.fullmatch(r"\w[\w .-]*", dataset.origin.variable or "")  # and so no path
    name = dataset.origin.variable if is_plain else variable_name(dataset)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(f"{name}.npy", _npy(values))
    return buffer.getvalue()


def _read_archive(path: Path, wanted: str | None) -> Dataset:
    with zipfile.ZipFile(path) as archive:
        shapes = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as handle:
                    shape, _, dtype = _header(handle)
                if dtype.kind in _NUMERIC:
                    shapes[member.removesuffix(".npy")] = shape
        name = choose_variable(shapes, wanted)
        with archive.open(f"{name}.npy") as handle:
            values = npy_format.read_array(handle, allow_pickle=False)
        for entry in archive.infolist():  # the others are copied later, so they count too
            check_array_shape([entry.file_size // 16])
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"bad checksum for {damaged}")
        others = [member.removesuffix(".npy") for member in archive.namelist()]
    return Dataset(
        values,
        origin=Origin(
            variable=name,
            rewrite=partial(_replace_member, path, f"{name}.npy"),
            extras=other_variables(others, name),
            facts={"variables": others},
        ),
    )


def _replace_member(path: Path, name: str, values: Array) -> bytes:
    """Return the bytes of a .npz archive with new ``values`` in the member ``name``."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(buffer, "w") as new:
        for member in old.infolist():
            source = io.BytesIO(_npy(values)) if member.filename == name else old.open(member)
            entry = zipfile.ZipInfo(member.filename, member.date_time)
            entry.compress_type = member.compress_type
            with source, new.open(entry, "w", force_zip64=True) as target:
                shutil.copyfileobj(source, target)
    return buffer.getvalue()


def _header(handle: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Read a .npy header: the array's shape, whether it is in Fortran order, and its type."""
    if npy_format.read_magic(handle) == (1, 0):
        return npy_format.read_array_header_1_0(handle)
    return npy_format.read_array_header_2_0(handle)


def _npy(values: Array) -> bytes:
    """Return the bytes of a .npy file that holds ``values``."""
    buffer = io.BytesIO()
    np.save(buffer, values, allow_pickle=False)
    return buffer.getvalue()


WRITER = Writer(float_type, write, arranged=arranged)
