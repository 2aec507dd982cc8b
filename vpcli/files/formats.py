"""The one way in and out of files: a format by suffix, and what all formats share.

A format is a module with ``read(path, selection)``, ``stored_type(dataset, suffix)``, which
refuses what the format cannot hold, and ``write(dataset, suffix)``, which returns bytes. One that
changes the values as it writes them also has ``as_stored(content, dataset, suffix)``. A table has
``numbers_and_extras(path, suffix, spelling)``, with which it is read back.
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

from vpcli.files import stored_values
from vpcli.files.atomic import write_failure_named
from vpcli.files.dataset import Dataset, Selection, Undecided, first_few
from vpcli.methods.arrangement import SAMPLE, SHORTEST, Arrangement
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal, check_choice, describe_shape, stored_array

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
_ARRAYS = ("arrays.npy", "arrays.mat")
_PICTURES = ("images.everyday", "images.pnm")  # one image of whole numbers
_WITH_VARIABLES = (*_ARRAYS, "tables.workbook", "images.tiff")
# A matrix holds signals if it is so many times longer than wide, and has so few of them or is so
# many times rougher across than along.
_NARROW, _FEW_SIGNALS, _ROUGHER = 8, 16, 3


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
    markers = (*dataset.markers, *selection.missing_numbers)
    dataset = replace(dataset, suffix=suffix, extension=path.suffix.lower(), markers=markers)
    try:
        _check_values(dataset, selection)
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
    try:
        if dataset.wants_floats and name in _PICTURES:
            raise Refusal("this format holds whole numbers only; for --float, write .tiff or .npy")
        if _rewrites(dataset, suffix):
            dtype = np.dtype(np.float64) if dataset.values.dtype == bool else dataset.values.dtype
        else:
            _check_kind(dataset, name)
            dtype = np.dtype(_module(suffix).stored_type(dataset, suffix))
    except Refusal as error:
        raise ValueError(f"{path}: {error}") from None
    if not dataset.wants_floats or dtype.kind == "f":
        return dtype
    # Few programs open a picture or a recording of doubles.
    is_single = name == "arrays.wav" or (name == "images.tiff" and dtype.itemsize <= 2)
    return np.dtype(np.float32 if is_single else np.float64)


def _rewrites(dataset: Dataset, suffix: str) -> bool:
    """Whether the output is a copy of the input in which only the samples change."""
    is_a_tiff_again = {suffix, dataset.suffix} == set(_FORMATS["images.tiff"])
    return dataset.rewrite is not None and (suffix == dataset.suffix or is_a_tiff_again)


def _check_kind(dataset: Dataset, name: str) -> None:
    """Refuse the format ``name`` if it is for another kind of data."""
    if dataset.is_image and name in (*_TABLES, "arrays.wav"):
        raise Refusal("this format holds signals; write an image as .png, .tiff or .npy")
    if not dataset.is_image and name in _IMAGES:
        raise Refusal("this format holds images; write signals as .npy, .csv or .wav")
    if dataset.is_stack and name in _PICTURES:
        raise Refusal("this format holds one image; write a stack as .tiff or .npy")


def encode(
    dataset: Dataset, values: Array, path: Path, gaps: Array | None = None
) -> tuple[bytes, Array]:
    """The bytes of ``path`` with ``values`` for the dataset's own, and the values as stored.

    The ``gaps`` stay as the input has them. ``values`` may be changed to that end.
    """
    suffix, dtype = _output_suffix(dataset, path), stored_type(dataset, path)
    module, rewrite = _module(suffix), dataset.rewrite if _rewrites(dataset, suffix) else None
    scale = 1 if rewrite else stored_values.picture_scale(dataset, dtype, path)
    stored = stored_values.for_output(
        dataset, values, dtype, path, gaps=gaps, scale=scale, declares_gaps=rewrite is not None
    )
    if dataset.carried and _MODULES[suffix] not in _TABLES:
        warnings.warn(
            f"{path} has no place for {first_few(dataset.carried, 6)}; write a table to keep them",
            stacklevel=2,
        )
    result = replace(dataset, values=stored)
    with write_failure_named(path):  # some libraries go by way of temporary files
        content = rewrite(stored) if rewrite else module.write(result, suffix)
    if hasattr(module, "as_stored"):
        stored = module.as_stored(content, result, suffix)
    return content, stored if scale == 1 else stored / scale


def read_back(staged: Path, target: Path, dataset: Dataset, stored: Array) -> list[str]:
    """What the input had and the file at ``staged`` lacks, in words.

    That file is about to become ``target``. It is refused unless it opens with all the values.
    """
    suffix = _output_suffix(dataset, target)
    name, is_copy = _MODULES[suffix], _rewrites(dataset, suffix)
    try:
        with warnings.catch_warnings(action="ignore"), _explained(target, suffix):
            if name in _TABLES:  # the roles of its columns are guesses, which new values can sway
                spelling = dataset.facts if is_copy else {}
                numbers, extras = _module(suffix).numbers_and_extras(staged, suffix, spelling)
                written = stored if dataset.gaps is None else stored[~dataset.gaps]
                is_whole = bool(np.isin(written[np.isfinite(written)], numbers).all())
            else:
                selection = Selection(variable=dataset.variable if is_copy else None, format=suffix)
                found = _module(suffix).read(staged, selection)
                shape, extras = found.values.shape, found.extras
                if name in _PICTURES:  # some of these have a fixed number of channels
                    is_whole = shape[:2] == stored.shape[:2]
                else:  # a new file orders the axes in its own way
                    is_whole = (
                        shape == stored.shape if is_copy else found.values.size == stored.size
                    )
            if not is_whole:
                raise Refusal(f"it lacks some of the {describe_shape(stored.shape)} values")
    except ValueError as error:
        cause = str(error).removeprefix(f"{target}: ").rpartition("; ")[0] or error
        raise ValueError(
            f"{target} was not written, since it would not read back ({cause}); "
            "write another format with -o, such as .npy"
        ) from error
    return [extra for extra in dataset.extras if extra not in extras]


def is_like_input(dataset: Dataset, path: Path) -> bool:
    """Whether a user would expect ``path`` to keep everything: a picture stays a picture."""
    names = {_MODULES[_output_suffix(dataset, path)], _MODULES.get(dataset.suffix)}
    return len(names) == 1 or names <= set(_IMAGES)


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


def _check_values(dataset: Dataset, selection: Selection) -> None:
    """Refuse gaps, unless the command works around them. Warn of those that pass for data."""
    has_gaps = dataset.gaps is not None
    allows_gaps = selection.allows_gaps or (has_gaps and selection.allows_declared_gaps)
    stored_array(dataset.values, allows_gaps=allows_gaps)
    values = dataset.values
    is_wide = values.dtype.kind in "iu" and values.itemsize == 8
    if (
        is_wide
        and not selection.keeps_digits
        and max(-int(values.min()), int(values.max())) > 2**53
    ):
        warnings.warn(
            "its whole numbers have more digits than the 16 that are computed with, so the last "
            "are lost; subtract their offset first",
            stacklevel=3,
        )
    if dataset.gaps is not None and not allows_gaps:
        warnings.warn(
            f"the file marks {np.count_nonzero(dataset.gaps)} values as missing, but here they "
            "count as data and may change; fill them first with vp denoise --gaps fill --sigma 0",
            stacklevel=3,
        )


def _settle_axis(dataset: Dataset, selection: Selection) -> Dataset:
    """Decide between signals and an image where the format has not."""
    values = dataset.values
    axis = selection.axis if dataset.axis is None else dataset.axis
    if axis is None and _MODULES[dataset.suffix] in _ARRAYS:
        axis = _axis_of_narrow(values)
        if axis is not None:
            layout = (
                f"one in each {'row' if axis else 'column'}, since it is too narrow for an image"
            )
            dataset = replace(dataset, facts={**dataset.facts, "layout": layout})
    if dataset.roles and axis is None:
        arrangement = dataset.arrangement()
        if min(arrangement.lengths(values.shape)) < SHORTEST:
            raise ValueError(f"its pages are too small; they need {SHORTEST} rows and columns")
        if selection.volume and dataset.facts.get("pages_are_mixed"):
            raise ValueError(
                "its pages belong to several stacks, and it does not say which make a volume; "
                "save each stack as a file of its own, or leave --volume out"
            )
        if selection.volume:
            arrangement = arrangement.as_volume(values.shape, dataset.depth_axis)
    else:
        arrangement = Arrangement.of(values, axis, dataset.channel_axis, volume=selection.volume)
    roles = arrangement.roles
    return replace(dataset, roles=roles, axis=None if arrangement.is_image else roles.index(SAMPLE))


def _axis_of_narrow(values: Array) -> int | None:
    """The long axis of a matrix that holds a few signals, and None for one that could be a picture.

    A picture is about as smooth across as along. Signals that lie side by side are not.
    """
    if values.ndim != 2 or not SHORTEST <= min(values.shape) <= max(values.shape) / _NARROW:
        return None
    axis = int(np.argmax(values.shape))
    if min(values.shape) <= _FEW_SIGNALS:
        return axis
    corner = np.nan_to_num(np.moveaxis(values, axis, 0)[:2000, :200].astype(float))
    along, across = (np.abs(np.diff(corner, axis=each)).mean() for each in (0, 1))
    return axis if across > _ROUGHER * along else None
