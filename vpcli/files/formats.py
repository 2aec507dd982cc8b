"""The one way in and out of files: a format by suffix, and what all formats share.

A format is a module with ``read(path, selection)``, ``stored_type(dataset, suffix)``, which
refuses what the format cannot hold, and ``write(dataset, suffix)``, which returns bytes. One that
changes the values as it writes them also has ``as_stored(content, dataset, suffix)``.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset, Selection, Undecided
from vpcli.methods.arrangement import SAMPLE, SHORTEST, Arrangement
from vpcli.methods.layout import quantise
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal, check_choice, stored_array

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
    suffix = _input_suffix(path, selection.format)
    with _explained(path, suffix):
        _check_selection(selection, _MODULES[suffix])
        if not path.stat().st_size:
            raise Refusal("the file is empty; save or copy it again")
        dataset: Dataset = _module(suffix).read(path, replace(selection, format=suffix))
    dataset = replace(dataset, suffix=suffix, extension=path.suffix.lower())
    try:
        return _settle_axis(dataset, selection)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _input_suffix(path: Path, given: str | None) -> str:
    """The format to read a file in. One with an unknown extension may be a text table."""
    if given is not None:
        names = [suffix[1:] for suffix in _MODULES]
        return "." + check_choice(given.lower().lstrip("."), "--format", names)
    suffix = path.suffix.lower()
    if suffix in _MODULES or suffix == ".vpz":
        return check_suffix(path)
    with _explained(path, ".txt"), path.open("rb") as handle:
        is_text = _module(".txt").looks_like_table(handle.read(2**16))
    if not is_text:
        raise ValueError(
            f"{path}: unknown file type {suffix!r}, and it holds no text table; name its format "
            f"with --format, as one of {' '.join(known[1:] for known in _MODULES)}"
        )
    return ".txt"


@contextmanager
def _explained(path: Path, suffix: str) -> Iterator[None]:
    """Turn whatever goes wrong in a reader into one message that names the file."""
    try:
        yield
    except Undecided as error:
        raise Undecided(f"{path}: {error}", error.names) from None
    except Refusal as error:
        raise ValueError(f"{path}: {error}") from None
    except PermissionError:
        raise ValueError(
            f"{path}: permission denied; make the file readable, and close what has it open"
        ) from None
    except MemoryError:
        raise
    except Exception as error:  # decoders fail on a damaged file in every way there is
        detail = " ".join(str(error).split())[:100] or type(error).__name__
        if re.search("out of memory|(cannot|unable to) allocate|insufficient memory", detail, re.I):
            raise MemoryError from error
        raise ValueError(
            f"{path} is damaged, or not a {suffix} file ({detail}); save or copy it again"
        ) from error


def _output_suffix(dataset: Dataset, path: Path) -> str:
    """The format to write in. The input's own extension stands for the input's format."""
    return dataset.suffix if path.suffix.lower() == dataset.extension else check_suffix(path)


def same_format(path: Path, dataset: Dataset) -> bool:
    """Whether ``path`` has the reader that ``dataset`` came from."""
    suffix = path.suffix.lower()
    return suffix == dataset.extension or _MODULES.get(suffix) == _MODULES.get(dataset.suffix)


def restored_table(dataset: Dataset, skeleton: Mapping[str, Any]) -> Dataset:
    """``dataset`` with the rest of its table around it, from what `Dataset.skeleton` gave."""
    return _module(dataset.suffix).restored(dataset, skeleton)


def stored_type(dataset: Dataset, path: Path) -> np.dtype:
    """The type in which ``path`` would hold the values. Refuses a format that cannot."""
    suffix = _output_suffix(dataset, path)
    name = _MODULES[suffix]
    if suffix == dataset.suffix and dataset.rewrite:
        return np.dtype(np.float64) if dataset.values.dtype == bool else dataset.values.dtype
    try:
        if dataset.is_image and name in (*_TABLES, "arrays.wav"):
            raise Refusal("this format holds signals; write an image as .png, .tiff or .npy")
        if not dataset.is_image and name in _IMAGES:
            raise Refusal("this format holds images; write signals as .npy, .csv or .wav")
        if dataset.is_stack and name in _IMAGES and name != "images.tiff":
            raise Refusal("this format holds one image; write a stack as .tiff or .npy")
        return np.dtype(_module(suffix).stored_type(dataset, suffix))
    except Refusal as error:
        raise ValueError(f"{path}: {error}") from None


def encode(dataset: Dataset, values: Array, path: Path) -> tuple[bytes, Array]:
    """The bytes of ``path`` with ``values`` for the dataset's own, and the values as stored."""
    suffix, dtype = _output_suffix(dataset, path), stored_type(dataset, path)
    if dtype.kind != "f" and values.dtype.kind == "f" and not np.isfinite(values.sum()):
        raise ValueError(f"{path} holds whole numbers, and so no NaN; use --gaps fill, or .npy")
    span = dataset.span if dtype.kind != "f" else None
    if suffix == dataset.suffix and dataset.rewrite:
        stored = quantise(values, dtype, span)
        return dataset.rewrite(stored), stored
    if dataset.carried and _MODULES[suffix] not in _TABLES:
        warnings.warn(
            f"{path} has no place for {', '.join(dataset.carried)}; write a table to keep them",
            stacklevel=2,
        )
    scale = 1
    if dataset.is_image and dtype.kind == "u" and dataset.values.dtype.name != dtype.name:
        scale = 255 if np.nanmax(np.abs(dataset.values)) <= 2 else 1
        warnings.warn(
            f"{path} holds whole numbers from 0 to {np.iinfo(dtype).max}, so the values were "
            f"{'multiplied by 255, ' * (scale > 1)}rounded and clipped; .tiff or .npy keeps them",
            stacklevel=2,
        )
    module, stored = (
        _module(suffix),
        quantise(values if scale == 1 else values * scale, dtype, span),
    )
    result = replace(dataset, values=stored)
    content = module.write(result, suffix)
    if hasattr(module, "as_stored"):
        stored = module.as_stored(content, result, suffix)
    return content, stored if scale == 1 else stored / scale


def _module(suffix: str) -> ModuleType:
    return import_module(f"vpcli.files.{_MODULES[suffix]}")


def _check_selection(selection: Selection, name: str) -> None:
    """Refuse options that the format ``name`` has no use for."""
    if selection.columns and name not in _TABLES:
        raise Refusal("--column picks the columns of a table, and this is none; leave it out")
    if selection.row_slice and name not in _TABLES:
        raise Refusal("--rows picks the rows of a table, and this is none; leave it out")
    if selection.missing_words and name not in _TABLES:
        raise Refusal(f"--missing {selection.missing_words[0]} is no number; give one, as in -9999")
    if selection.variable and name not in _WITH_VARIABLES:
        raise Refusal("this file has no variables or sheets; leave --variable out")


def _settle_axis(dataset: Dataset, selection: Selection) -> Dataset:
    """Decide between signals and an image where the format has not, and check the values."""
    axis = selection.axis if dataset.axis is None else dataset.axis
    values = stored_array(dataset.values, allows_gaps=selection.allows_gaps)
    if dataset.roles and axis is None:
        arrangement = dataset.arrangement()
        if min(arrangement.lengths(values.shape)) < SHORTEST:
            raise ValueError(f"its pages are too small; they need {SHORTEST} rows and columns")
        if selection.volume:
            arrangement = arrangement.as_volume(values.shape, dataset.depth_axis)
    else:
        arrangement = Arrangement.of(values, axis, dataset.channel_axis, volume=selection.volume)
    roles = arrangement.roles
    return replace(dataset, roles=roles, axis=None if arrangement.is_image else roles.index(SAMPLE))
