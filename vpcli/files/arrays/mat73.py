"""MATLAB's v7.3 .mat files, which are HDF5 with the axes reversed.

The HDF5 library can crash on a damaged file, so it runs in a process of its own.
"""

import io
import multiprocessing
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from vpcli.files.arrays.variables import choose_variable, matlab_roles, other_variables
from vpcli.files.dataset import Dataset, Selection
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal

_NUMERIC = ("double", "single", "int", "uint")


def read(path: Path, selection: Selection) -> Dataset:
    try:
        import h5py  # noqa: F401
    except ImportError:
        raise Refusal(
            "MATLAB v7.3 files need the mat73 extra: run pip install h5py, "
            "or save the file in MATLAB with -v7"
        ) from None
    name, values, names = _isolated(_load, path, selection.variable)
    return Dataset(
        values,
        roles=matlab_roles(values.shape),
        variable=name,
        rewrite=partial(_isolated, _replace, path, name),
        extras=other_variables(names, name),
        facts={"variables": [other for other in names if not other.startswith("#")]},
    )


def _isolated(function: Callable[..., Any], *arguments: object) -> Any:
    """Call ``function`` in a new process, so that a crash becomes a message."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        try:
            return process.submit(function, *arguments).result()
        except (BrokenExecutor, OSError, RuntimeError, KeyError) as error:
            if isinstance(error, PermissionError):
                raise
            if isinstance(error, BlockingIOError) or "unable to lock" in str(error):
                raise Refusal("another program has it locked; close it there first") from error
            raise Refusal("its HDF5 structure is damaged; save or copy it again") from error


def _load(path: Path, wanted: str | None) -> tuple[str, Array, list[str]]:
    """The name and the values of the variable to work on, and the names of all."""
    import h5py

    with h5py.File(path) as file:
        paths: list[str] = []
        file.visit(paths.append)  # into structs, but along no link that leaves the file
        arrays = {
            p.replace("/", "."): file[p] for p in paths if p[0] != "#" and _is_numeric(file[p])
        }
        name = choose_variable({n: array.shape for n, array in arrays.items()}, wanted)
        if arrays[name].dtype.names:
            raise Refusal(f"{name} is complex; save its real and imaginary parts apart")
        return name, arrays[name][...].T, list(file)


def _is_numeric(node: Any) -> bool:
    """Whether this is an array of numbers whose data lie in the file itself."""
    kind = node.attrs.get("MATLAB_class", b"double")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    is_array = hasattr(node, "shape") and not node.attrs.get("MATLAB_empty", 0)
    is_array = is_array and node.dtype.kind != "O"  # references, as in an array of structs
    return is_array and kind.startswith(_NUMERIC) and not (node.external or node.is_virtual)


def _replace(path: Path, name: str, values: Array) -> bytes:
    """The file's bytes with one variable replaced."""
    import h5py

    buffer = io.BytesIO(path.read_bytes())
    with h5py.File(buffer, "r+") as file:
        file[name.replace(".", "/")][...] = values.T
    return buffer.getvalue()
