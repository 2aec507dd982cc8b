"""MATLAB's v7.3 .mat files, which are HDF5 with the axes reversed.

The HDF5 library can crash on a damaged file, so it runs in a process of its own.
"""

import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset, Origin
from vpcli.files.isolated import isolated
from vpcli.files.selection import Selection
from vpcli.files.variables import choose_variable, matlab_roles, other_variables
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal

_NUMERIC = ("double", "single", "int", "uint")
_MAX_NESTING = 16  # references may run in a circle


def read(path: Path, selection: Selection) -> Dataset:
    try:
        import h5py  # noqa: F401
    except ImportError:
        raise Refusal(
            "MATLAB v7.3 files need the mat73 extra: run pip install h5py, "
            "or save the file in MATLAB with -v7"
        ) from None
    name, values, names = isolated(_load, path, selection.variable)
    return Dataset(
        values,
        roles=matlab_roles(values.shape),
        origin=Origin(
            variable=name,
            rewrite=partial(isolated, _replace, path, name),
            extras=other_variables(names, name),
            facts={"variables": [other for other in names if not other.startswith("#")]},
        ),
    )


def _load(path: Path, wanted: str | None) -> tuple[str, Array, list[str]]:
    """The name and the values of the variable to work on, and the names of all."""
    import h5py

    with h5py.File(path) as file:
        arrays = dict(_arrays(file, ""))
        name = choose_variable({n: array.shape for n, array in arrays.items()}, wanted)
        if arrays[name].dtype.names:
            raise Refusal(f"{name} is complex; save its real and imaginary parts separately")
        return name, arrays[name][...].T, list(file)


def _arrays(node: Any, name: str, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The numeric arrays in a node, named as MATLAB would: ``x``, ``rig.x``, ``runs{2}``."""
    if depth > _MAX_NESTING or "MATLAB_sparse" in node.attrs or node.attrs.get("MATLAB_empty", 0):
        return
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if not hasattr(node, "shape"):
        for field in node:
            is_in_this_file = type(node.get(field, getlink=True)).__name__ == "HardLink"
            if is_in_this_file and not field.startswith("#"):
                yield from _arrays(node[field], f"{name}.{field}".lstrip("."), depth + 1)
    elif node.external or node.is_virtual:
        return
    elif node.dtype.kind == "O":  # references: a cell, or one field of an array of structs
        holder, _, field = name.rpartition(".")
        for number, reference in enumerate(node[...].ravel(), start=1):
            inner = f"{name}{{{number}}}" if kind == "cell" else f"{holder}({number}).{field}"
            yield from _arrays(node.file[reference], inner, depth + 1) if reference else ()
    elif not kind or kind.startswith(_NUMERIC):
        yield name, node


def _replace(path: Path, name: str, values: Array) -> bytes:
    """The file's bytes with one variable replaced."""
    import h5py

    buffer = io.BytesIO(path.read_bytes())
    with h5py.File(buffer, "r+") as file:
        old = dict(_arrays(file, ""))[name]
        if old.dtype.kind == values.dtype.kind:
            old[...] = values.T
        else:
            _replace_by_doubles(file, old, values)
    return buffer.getvalue()


def _replace_by_doubles(file: Any, old: Any, values: Array) -> None:
    """Replace an array by one of doubles.

    An array cannot change its type, so a new one takes its name and the references to it.
    """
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
