"""The one way in and out of files, for every format of `registry`."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from vpcli.files import axes, detection, stored_values
from vpcli.files.atomic import Content, write_failure_named
from vpcli.files.dataset import Dataset, Selection, StaysOnDisk, Undecided, first_few
from vpcli.files.forms import Form
from vpcli.files.registry import Format, by_suffix, is_named_as_store, is_store, suffix_of
from vpcli.support.arrays import Array
from vpcli.support.checks import FileError, Refusal, describe_shape, stored_array
from vpcli.support.warning import VpWarning, warn


def check_suffix(path: Path) -> str:
    """The suffix in lower case, if it is that of a known format."""
    with _named(path):
        return detection.known_suffix(path)


def check_exists(path: Path) -> None:
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        remedy = "check the path, or make a file to try with vp sample"
        raise FileError(f"{path} {problem}; {remedy}", path)


def read(
    path: Path,
    selection: Selection = Selection(),  # noqa: B008 (frozen)
    stays_on_disk: StaysOnDisk | None = None,
) -> Dataset:
    """Read signals or images. Whatever is wrong with the file raises one `FileError`.

    A stack that can be streamed is left on the disk if ``stays_on_disk`` says so.
    """
    if path.is_dir() and is_named_as_store(path) and not is_store(path):
        raise FileError(f"{path} has no Zarr metadata at its top; copy the whole store again", path)
    if not is_store(path):
        check_exists(path)
    with explained(path, suffix_of(path).lower()):
        suffix = detection.input_suffix(path, selection.format)

    def completed(dataset: Dataset) -> Dataset:
        markers = (*dataset.markers, *selection.missing_numbers)
        dataset = replace(
            dataset, suffix=suffix, extension=suffix_of(path).lower(), markers=markers
        )
        with _named(path):
            if dataset.stream is None:
                check_values(dataset, selection)
            return axes.settled(dataset, selection)

    with explained(path, suffix):
        _check_selection(selection, by_suffix()[suffix])
        if path.is_file() and not path.stat().st_size:
            raise Refusal("the file is empty; save or copy it again")
        dataset = _read(
            path,
            replace(selection, format=suffix),
            lambda stack: bool(stays_on_disk and stays_on_disk(completed(stack))),
        )
    return completed(dataset)


def _read(path: Path, selection: Selection, stays_on_disk: StaysOnDisk) -> Dataset:
    kind = by_suffix()[str(selection.format)]
    if kind.has_streams:
        return kind.code().read(path, selection, stays_on_disk)
    return kind.code().read(path, selection)


@contextmanager
def _named(path: Path) -> Iterator[None]:
    """Put the file's name before the message of one of our own checks."""
    try:
        yield
    except ValueError as error:
        raise FileError(f"{path}: {error}", path) from None


@contextmanager
def explained(path: Path, suffix: str) -> Iterator[None]:
    """Turn whatever goes wrong in a reader into one message that names the file."""
    try:
        yield
    except Undecided as error:
        raise Undecided(f"{path}: {error}", error.names, path) from None
    except (FileError, MemoryError, VpWarning):  # the last, if the user has made it an error
        raise
    except Refusal as error:
        raise FileError(f"{path}: {error}", path) from None
    except PermissionError:
        problem = "permission denied; make the file readable, and close what has it open"
        raise FileError(f"{path}: {problem}", path) from None
    except Exception as error:  # decoders fail on a damaged file in every way there is
        detail = " ".join(str(error).split())[:100] or type(error).__name__
        if re.search("out of memory|(cannot|unable to) allocate|insufficient memory", detail, re.I):
            raise MemoryError from error
        problem = f"is damaged, or not a {suffix} file ({detail}); save or copy it again"
        raise FileError(f"{path} {problem}", path) from error


def output_format(dataset: Dataset, path: Path) -> tuple[Format, str]:
    """The format to write in, and its suffix. The input's own extension stands for its format."""
    suffix = dataset.suffix if suffix_of(path).lower() == dataset.extension else check_suffix(path)
    return by_suffix()[suffix], suffix


def same_format(path: Path, dataset: Dataset) -> bool:
    """Whether ``path`` has the reader that ``dataset`` came from."""
    suffix = suffix_of(path).lower()
    return suffix == dataset.extension or by_suffix().get(suffix) is dataset.format


def stored_type(dataset: Dataset, path: Path) -> np.dtype:
    """The type in which ``path`` would hold the values. Refuses a format that cannot."""
    kind, suffix = output_format(dataset, path)
    dataset = dataset.as_packed() if kind is dataset.format else dataset
    try:
        if dataset.wants_floats and kind.floats == "none":
            raise Refusal("this format holds whole numbers only; for `float`, write .tiff or .npy")
        if is_copy(dataset, path):
            dtype = np.dtype(np.float64) if dataset.values.dtype == bool else dataset.values.dtype
        else:
            _check_holds(kind, dataset)
            dtype = np.dtype(kind.code().stored_type(dataset, suffix))
    except Refusal as error:
        raise FileError(f"{path}: {error}", path) from None
    if not dataset.wants_floats or dtype.kind == "f":
        return dtype
    is_single = kind.floats == "single" or (kind.floats == "fitting" and dtype.itemsize <= 2)
    return np.dtype(np.float32 if is_single else np.float64)


def is_copy(dataset: Dataset, path: Path) -> bool:
    """Whether the output is a copy of the input in which only the samples change."""
    kind, suffix = output_format(dataset, path)
    is_same = suffix == dataset.suffix or (kind is dataset.format and kind.has_aliases)
    is_retyped = dataset.wants_floats and dataset.values.dtype.kind != "f"
    fits = kind.copies_take_floats or not is_retyped
    return bool(dataset.rewrite or dataset.stream) and is_same and fits


def _check_holds(kind: Format, dataset: Dataset) -> None:
    if dataset.is_image and kind.holds == "signals":
        raise Refusal("this format holds signals; write an image as .png, .tiff or .npy")
    if not dataset.is_image and kind.holds_only_images:
        raise Refusal("this format holds images; write signals as .npy, .csv or .wav")
    if dataset.is_stack and kind.holds == "one image":
        raise Refusal("this format holds one image; write a stack as .tiff or .npy")


def to_store(
    dataset: Dataset, values: Array, path: Path, gaps: Array | None = None
) -> tuple[Dataset, int]:
    """The dataset with ``values`` as ``path`` is to hold them, and the factor that they took.

    The ``gaps`` stay as the input has them. ``values`` may be changed to that end.
    """
    dtype, declares_gaps = stored_type(dataset, path), is_copy(dataset, path)
    kind, _ = output_format(dataset, path)
    packing = dataset.packing if kind is dataset.format else None
    if packing:
        is_unchanged, dataset, declares_gaps = values is dataset.values, dataset.as_packed(), True
        values = dataset.values if is_unchanged else packing.unrounded(values)
    is_picture = not declares_gaps and kind.holds_only_images
    scale = stored_values.picture_scale(dataset, dtype, path) if is_picture else 1
    stored = stored_values.for_output(
        dataset, values, dtype, path, gaps=gaps, scale=scale, declares_gaps=declares_gaps
    )
    return replace(dataset, values=stored, packing=packing, packed=None), scale


def encode(
    dataset: Dataset, values: Array, path: Path, gaps: Array | None = None
) -> tuple[Content, Array]:
    """The content of ``path`` with ``values`` for the dataset's own, and the values as stored."""
    kind, suffix = output_format(dataset, path)
    result, scale = to_store(dataset, values, path, gaps)
    module, rewrite = kind.code(), dataset.rewrite if is_copy(dataset, path) else None
    if dataset.form.carried and not kind.is_table:
        columns = first_few(dataset.form.carried, 6)
        warn(f"{path} has no place for {columns}; write a table to keep them")
    with write_failure_named(path):  # some libraries go by way of temporary files
        content = rewrite(result.values) if rewrite else module.write(result, suffix)
    stored = result.values
    if hasattr(module, "as_stored"):
        stored = module.as_stored(content, result, suffix)
    stored = result.packing.real(stored) if result.packing else stored
    return content, stored if scale == 1 else stored / scale


def read_back(staged: Path, target: Path, dataset: Dataset, stored: Array) -> list[str]:
    """What the input had and the file at ``staged`` lacks, in words.

    That file is about to become ``target``. It is refused unless it opens with all the values.
    Of a stack that was streamed, only the structure is read.
    """
    kind, suffix = output_format(dataset, target)
    copied = is_copy(dataset, target)
    try:
        with warnings.catch_warnings(action="ignore"), explained(target, suffix):
            if kind.is_table:  # the roles of its columns are guesses, which new values can sway
                like = dataset.form if copied else Form()
                numbers, extras = kind.code().numbers_and_extras(staged, suffix, like)
                written = stored if dataset.gaps is None else stored[~dataset.gaps]
                is_whole = bool(np.isin(written[np.isfinite(written)], numbers).all())
            else:
                keeps_name = copied or (kind.has_labels and dataset.form.has_labels)
                selection = Selection(
                    variable=dataset.variable if keeps_name else None, format=suffix
                )
                found = _read(staged, selection, lambda _: dataset.stream is not None)
                shape, extras = found.values.shape, found.extras
                if kind.holds == "one image":  # some of these have a fixed number of channels
                    is_whole = shape[:2] == stored.shape[:2]
                else:  # a new file orders the axes in its own way
                    is_whole = shape == stored.shape if copied else found.values.size == stored.size
            if not is_whole:
                raise Refusal(f"it lacks some of the {describe_shape(stored.shape)} values")
    except FileError as error:
        cause = error.cause.removeprefix(f"{target}: ")
        raise Refusal(
            f"{target} was not written, since it would not read back ({cause}); "
            "write another format with `output`, such as .npy"
        ) from error
    kept = set(extras)
    return [extra for extra in dataset.extras if extra not in kept]


def is_like_input(dataset: Dataset, path: Path) -> bool:
    """Whether a user would expect ``path`` to keep everything: a picture stays a picture."""
    new, old = output_format(dataset, path)[0], dataset.format
    return new is old or bool(old and old.holds_only_images and new.holds_only_images)


def _check_selection(selection: Selection, kind: Format) -> None:
    """Refuse options that the format has no use for."""
    if selection.columns and not kind.is_table:
        raise Refusal("`column` picks the columns of a table, and this is none; leave it out")
    if selection.row_slice and not kind.is_table:
        raise Refusal("`rows` picks the rows of a table, and this is none; leave it out")
    if selection.missing_words and not kind.is_table:
        word = selection.missing_words[0]
        raise Refusal(f"`missing={word}` is no number; give one, as in -9999")
    if selection.variable and not kind.has_variables:
        raise Refusal("this file has no variables or sheets; leave `variable` out")


def check_values(dataset: Dataset, selection: Selection) -> None:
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
        warn(
            "its whole numbers have more digits than the 16 that are computed with, so the last "
            "are lost; subtract their offset first"
        )
    if dataset.gaps is not None and not allows_gaps:
        warn(
            f"the file marks {np.count_nonzero(dataset.gaps)} values as missing, but here they "
            'count as data and may change; denoise fills them with `gaps="fill"` and `sigma=0`'
        )
