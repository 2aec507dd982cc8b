"""MATLAB's v7.3 .mat files, which are HDF5 with the axes reversed."""

import io
from functools import partial
from pathlib import Path
from typing import Any

from vpcli.core.checks import Array
from vpcli.files.dataset import Dataset, Refusal, Selection
from vpcli.files.variables import choose_variable

_NUMERIC = ("double", "single", "int", "uint")


def read(path: Path, selection: Selection) -> Dataset:
    try:
        import h5py
    except ImportError:
        raise Refusal(
            "MATLAB v7.3 files need the mat73 extra: run pip install h5py, "
            "or save the file in MATLAB with -v7"
        ) from None
    with h5py.File(path) as file:
        own = (name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink))
        shapes = {name: file[name].shape for name in own if _is_numeric(file[name])}
        name = choose_variable(shapes, selection.variable)
        if file[name].dtype.names:
            raise Refusal(f"{name} is complex; save its real and imaginary parts apart")
        return Dataset(file[name][...].T, variable=name, rewrite=partial(_replace, path, name))


def _is_numeric(node: Any) -> bool:
    """Whether this is an array of numbers whose data lie in the file itself."""
    kind = node.attrs.get("MATLAB_class", b"double")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    is_array = hasattr(node, "shape") and not node.attrs.get("MATLAB_empty", 0)
    return is_array and kind.startswith(_NUMERIC) and not (node.external or node.is_virtual)


def _replace(path: Path, name: str, values: Array) -> bytes:
    import h5py

    buffer = io.BytesIO(path.read_bytes())
    with h5py.File(buffer, "r+") as file:
        file[name][...] = values.T
    return buffer.getvalue()
