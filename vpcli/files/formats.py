"""The one way in and out of files: a format by suffix, and what all formats share.

A format is a module with ``read(path, selection)``, ``stored_type(dataset, suffix)``, which
refuses what the format cannot hold, and ``write(dataset, suffix)``, which returns bytes.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset, Selection
from vpcli.methods.arrangement import SAMPLE, Arrangement
from vpcli.methods.layout import quantise
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal, stored_array

# Imported on first use: most of these pull in a large library.
_FORMATS = {
    "arrays.npy": (".npy", ".npz"),
    "arrays.mat": (".mat",),
    "arrays.wav": (".wav",),
    "tables.delimited": (".csv", ".tsv", ".txt", ".dat"),
    "tables.workbook": (".xlsx",),
    "images.everyday": (".png", ".jpg", ".jpeg", ".bmp", ".webp"),
    "images.tiff": (".tif", ".tiff"),
    "images.pnm": (".pgm", ".ppm", ".pnm", ".pbm"),
}
_MODULES = {suffix: name for name, suffixes in _FORMATS.items() for suffix in suffixes}
SUFFIXES = tuple(_MODULES)
_TABLES = [name for name in _FORMATS if name.startswith("tables.")]
_IMAGES = [name for name in _FORMATS if name.startswith("images.")]
_WITH_VARIABLES = ("arrays.npy", "arrays.mat", "tables.workbook")


def check_suffix(path: Path) -> str:
    """The suffix in lower case, if it is that of a known format."""
    suffix = path.suffix.lower()
    if suffix == ".vpz":
        raise ValueError(f"{path}: a .vpz file is written by vp encode, and opened by vp decode")
    if suffix not in _MODULES:
        raise ValueError(f"{path}: unknown file type {suffix!r}; use one of {' '.join(_MODULES)}")
    return suffix


def check_exists(path: Path) -> None:
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        raise ValueError(f"{path} {problem}; check the path, or make a file to try with vp sample")


def read(path: Path, selection: Selection = Selection()) -> Dataset:  # noqa: B008 (frozen)
    """Read a signal or an image. Whatever is wrong with it raises one ValueError."""
    check_exists(path)
    suffix = check_suffix(path)
    try:
        _check_selection(selection, _MODULES[suffix])
        if not path.stat().st_size:
            raise Refusal("the file is empty; save or copy it again")
        dataset: Dataset = _module(suffix).read(path, selection)
    except Refusal as error:
        raise ValueError(f"{path}: {error}") from None
    except PermissionError:
        raise ValueError(f"{path}: permission denied; make the file readable") from None
    except Exception as error:  # decoders fail on a damaged file in every way there is
        detail = " ".join(str(error).split())[:100] or type(error).__name__
        raise ValueError(
            f"{path} is damaged, or not a {suffix} file ({detail}); save or copy it again"
        ) from error
    try:
        return _settle_axis(replace(dataset, suffix=suffix), selection.axis)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def same_format(path: Path, dataset: Dataset) -> bool:
    """Whether ``path`` has the reader that ``dataset`` came from."""
    return _MODULES.get(path.suffix.lower()) == _MODULES.get(dataset.suffix)


def restored_table(dataset: Dataset, skeleton: Mapping[str, Any]) -> Dataset:
    """``dataset`` with the rest of its table around it, from what `Dataset.skeleton` gave."""
    return _module(dataset.suffix).restored(dataset, skeleton)


def stored_type(dataset: Dataset, path: Path) -> np.dtype:
    """The type in which ``path`` would hold the values. Refuses a format that cannot."""
    suffix = check_suffix(path)
    name = _MODULES[suffix]
    if suffix == dataset.suffix and dataset.rewrite:
        return np.dtype(np.float64) if dataset.values.dtype == bool else dataset.values.dtype
    try:
        if dataset.is_image and name in (*_TABLES, "arrays.wav"):
            raise Refusal("this format holds signals; write an image as .png, .tiff or .npy")
        if not dataset.is_image and name in _IMAGES:
            raise Refusal("this format holds images; write signals as .npy, .csv or .wav")
        return np.dtype(_module(suffix).stored_type(dataset, suffix))
    except Refusal as error:
        raise ValueError(f"{path}: {error}") from None


def encode(dataset: Dataset, values: Array, path: Path) -> tuple[bytes, Array]:
    """The bytes of ``path`` with ``values`` for the dataset's own, and the values as stored."""
    suffix, dtype = check_suffix(path), stored_type(dataset, path)
    if dataset.span and dtype.kind != "f":
        values = np.clip(values, *dataset.span)
    if suffix == dataset.suffix and dataset.rewrite:
        stored = quantise(values, dtype)
        return dataset.rewrite(stored), stored
    if dataset.carried and _MODULES[suffix] not in _TABLES:
        warnings.warn(
            f"{path} has no place for {', '.join(dataset.carried)}; write a table to keep them",
            stacklevel=2,
        )
    scale = 1
    if dataset.is_image and dtype.kind == "u" and dataset.values.dtype.name != dtype.name:
        scale = 255 if np.abs(dataset.values).max() <= 2 else 1
        warnings.warn(
            f"{path} holds whole numbers from 0 to {np.iinfo(dtype).max}, so the values were "
            f"{'multiplied by 255, ' * (scale > 1)}rounded and clipped; .tiff or .npy keeps them",
            stacklevel=2,
        )
    stored = quantise(values if scale == 1 else values * scale, dtype)
    content = _module(suffix).write(replace(dataset, values=stored), suffix)
    if suffix in (".jpg", ".jpeg"):  # the one lossy format
        stored = _module(suffix).decode_jpeg(content).reshape(stored.shape)
    return content, stored if scale == 1 else stored / scale


def _module(suffix: str) -> ModuleType:
    return import_module(f"vpcli.files.{_MODULES[suffix]}")


def _check_selection(selection: Selection, name: str) -> None:
    """Refuse options that the format ``name`` has no use for."""
    if selection.columns and name not in _TABLES:
        raise Refusal("--column picks the columns of a table, and this is none; leave it out")
    if selection.variable and name not in _WITH_VARIABLES:
        raise Refusal("this file has no variables or sheets; leave --variable out")


def _settle_axis(dataset: Dataset, axis: int | None) -> Dataset:
    """Decide between signals and an image where the format has not, and check the values."""
    axis = axis if dataset.axis is None else dataset.axis
    roles = Arrangement.of(stored_array(dataset.values), axis, dataset.channel_axis).roles
    return replace(dataset, axis=roles.index(SAMPLE) if roles.count(SAMPLE) == 1 else None)
