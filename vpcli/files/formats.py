"""The one way in and out of files, for every format of `registry`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from vpcli.files import axes, detection, measurements, stored_values
from vpcli.files.atomic import Content, write_failure_named
from vpcli.files.dataset import Dataset, Precision, Selection, StaysOnDisk, Undecided, first_few
from vpcli.files.registry import Format, by_suffix, is_named_as_store, is_store, suffix_of
from vpcli.files.stored_values import Stored
from vpcli.methods.layout import find_gaps
from vpcli.methods.missing import NO_MARKER
from vpcli.support.arrays import Array
from vpcli.support.checks import FileError, Refusal, stored_array
from vpcli.support.warning import VpWarning, silenced, warn


def check_suffix(path: Path) -> str:
    """The suffix in lower case, if it is that of a known format."""
    with _named(path):
        return detection.known_suffix(path)


def check_exists(path: Path) -> None:
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        if path.is_symlink() and not path.exists():
            problem = "is a link that leads to no file"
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
            dataset = axes.settled(dataset, selection)
            if dataset.stream is None:
                dataset = measurements.with_kept_columns(dataset, selection)
                if selection.is_lossy:
                    measurements.warn_of_angles(dataset)
            return dataset

    with explained(path, suffix):
        _check_selection(selection, by_suffix()[suffix])
        if path.is_file() and not path.stat().st_size:
            raise Refusal("the file is empty; save or copy it again")
        dataset = read_as_it_is(
            path,
            replace(selection, format=suffix),
            lambda stack: bool(stays_on_disk and stays_on_disk(completed(stack))),
        )
    return completed(dataset)


def read_as_it_is(path: Path, selection: Selection, stays_on_disk: StaysOnDisk) -> Dataset:
    """The work of the reader of ``selection.format`` alone, without any check."""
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
    if (packed := suffix + path.suffix.lower()) in by_suffix():  # as in .mrc.gz
        suffix = packed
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
    needs_nan = dataset.gaps is not None and not _declares_gaps(dataset, path)
    needs_nan &= kind.floats != "none" and kind.holds != "signals"
    if not (dataset.wants_floats or needs_nan) or dtype.kind == "f":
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


def _declares_gaps(dataset: Dataset, path: Path) -> bool:
    """Whether the output marks gaps as the input did. Any other has NaN in them."""
    kind, _ = output_format(dataset, path)
    if is_copy(dataset, path):
        return True
    has_room_for_mask = dataset.mask is None or not dataset.is_stack
    return kind is dataset.format and kind.marks_gaps and has_room_for_mask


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
    """The dataset with ``values`` and gaps as ``path`` is to hold them, and their factor.

    The ``gaps`` stay as the input has them. ``values`` may be changed to that end.
    """
    dtype, (kind, _) = stored_type(dataset, path), output_format(dataset, path)
    is_own, copied = kind is dataset.format, is_copy(dataset, path)
    packing = dataset.packing if is_own else None
    if packing:
        is_unchanged, dataset = values is dataset.values, dataset.as_packed()
        values = dataset.values if is_unchanged else packing.unrounded(values)
    dataset = dataset if copied else replace(dataset, precision=Precision())
    is_picture = not copied and kind.holds_only_images
    scale = stored_values.picture_scale(dataset, dtype, path) if is_picture else 1
    stored = stored_values.for_output(dataset, values, dtype, path, gaps=gaps, scale=scale)
    declares_gaps = _declares_gaps(dataset, path)
    gaps = stored_values.gaps_of_output(dataset, stored, path, gaps, declares_gaps=declares_gaps)
    return replace(dataset, values=stored, gaps=gaps, packing=packing, packed=None), scale


def encode(
    dataset: Dataset, values: Array, path: Path, gaps: Array | None = None
) -> tuple[Content, Stored]:
    """The content of ``path`` with ``values`` for the dataset's own, and what went into it."""
    kind, suffix = output_format(dataset, path)
    result, scale = to_store(dataset, values, path, gaps)
    code, rewrite = kind.code(), dataset.rewrite if is_copy(dataset, path) else None
    if dataset.form.carried and not kind.is_table:
        columns = first_few(dataset.form.carried, 6)
        warn(f"{path} has no place for {columns}; write a table to keep them")
    with write_failure_named(path):  # some libraries go by way of temporary files
        content = rewrite(result.values) if rewrite else code.write(result, suffix)

    def real(stored: Array) -> Array:
        return result.packing.real(stored) if result.packing else stored

    stored = (
        code.as_stored(content, result, suffix) if hasattr(code, "as_stored") else result.values
    )
    meant, gaps, precision = stored, result.gaps, result.precision
    if rewrite and hasattr(code, "as_copied"):
        meant = code.as_copied(dataset, meant)
    if not rewrite and hasattr(code, "arranged"):
        meant = code.arranged(result, meant, suffix)
        gaps = None if gaps is None else code.arranged(result, gaps, suffix)
    if not rewrite and hasattr(code, "as_read"):
        with silenced():  # the writer has given them
            meant, precision = code.as_read(result, suffix)
    shown = real(stored)
    meant = shown if meant is stored else real(meant)
    return content, Stored(
        shown if scale == 1 else shown / scale, meant, find_gaps(meant, (), gaps), precision
    )


def is_like_input(dataset: Dataset, path: Path) -> bool:
    """Whether a user would expect ``path`` to keep everything: a picture stays a picture."""
    new, old = output_format(dataset, path)[0], dataset.format
    return new is old or bool(old and old.holds_only_images and new.holds_only_images)


def _check_selection(selection: Selection, kind: Format) -> None:
    """Refuse options that the format has no use for."""
    takes_columns = kind.is_table or (selection.keeps_columns and kind.holds == "arrays")
    if selection.columns and not takes_columns:
        raise Refusal("`column` picks the columns of a table, and this is none; leave it out")
    if selection.row_slice and not kind.is_table:
        raise Refusal("`rows` picks the rows of a table, and this is none; leave it out")
    if (
        words := [each for each in selection.missing_words if each != NO_MARKER]
    ) and not kind.is_table:
        raise Refusal(f"`missing={words[0]}` is no number; give one, as in -9999")
    if selection.variable and not kind.has_variables:
        raise Refusal("this file has no variables or sheets; leave `variable` out")


def check_values(dataset: Dataset, selection: Selection) -> None:
    """Refuse gaps, unless the command works around them. Warn of those that pass for data."""
    has_gaps = dataset.gaps is not None
    allows_gaps = selection.allows_gaps or (has_gaps and selection.allows_declared_gaps)
    stored_array(dataset.values, allows_gaps=allows_gaps)
    values = dataset.values
    if selection.is_lossy and dataset.is_categorical:
        raise Refusal(
            "the file says that its values are flags or labels, of which an average means nothing; "
            "choose another array, or keep these with encode and `max_error=0`"
        )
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
