"""The one way to read a file, for every format of `registry`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from vpcli.files import axes, detection
from vpcli.files.dataset import Dataset, StaysOnDisk
from vpcli.files.registry import Format, by_suffix, is_named_as_store, is_store, suffix_of
from vpcli.files.selection import Selection, Undecided
from vpcli.methods.missing import NO_MARKER
from vpcli.support.checks import FileError, Refusal, stored_array
from vpcli.support.warning import VpWarning, warn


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
        dataset = replace(dataset, markers=markers)
        dataset = dataset.with_origin(suffix=suffix, extension=suffix_of(path).lower())
        with _named(path):
            if dataset.storage.stream is None:
                stored_array(dataset.values, allows_gaps=True)
            dataset = axes.settled(dataset, selection)
            if dataset.storage.stream is None:
                dataset = axes.with_kept_columns(dataset, selection)
                check_values(dataset, selection)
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
    """Call the reader of the format ``selection.format``, without any of the common checks."""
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


def _check_selection(selection: Selection, kind: Format) -> None:
    """Refuse options that the format has no use for."""
    takes_columns = kind.is_table or (selection.keeps_columns and kind.holds == "arrays")
    if selection.columns and not takes_columns:
        raise Refusal(
            "`column` picks the columns of a table, and this file is no table; leave it out"
        )
    if selection.row_slice and not kind.is_table:
        raise Refusal("`rows` picks the rows of a table, and this file is no table; leave it out")
    words = [each for each in selection.missing_words if each != NO_MARKER]
    if words and not kind.is_table:
        raise Refusal(f"`missing={words[0]}` is not a number; give a number, such as -9999")
    if selection.variable and not kind.has_variables:
        raise Refusal("this file has no variables or sheets; leave `variable` out")


def check_values(dataset: Dataset, selection: Selection) -> None:
    """Refuse a dataset with gaps, unless the command handles them. Warn of undeclared markers."""
    has_gaps = dataset.gaps is not None
    allows_gaps = selection.allows_gaps or (has_gaps and selection.allows_declared_gaps)
    values = dataset.measured(dataset.values)
    stored_array(values, allows_gaps=allows_gaps)
    if selection.is_lossy and dataset.is_categorical:
        raise Refusal(
            "the file says that its values are flags or labels, of which an average means nothing; "
            "choose another array, or keep these with encode and `max_error=0`"
        )
    if selection.is_lossy:
        axes.warn_if_averages_mislead(dataset)
    loses_digits = values.dtype.kind in "iu" and values.itemsize == 8 and not selection.keeps_digits
    if loses_digits and max(-int(values.min()), int(values.max())) > 2**53:
        warn(
            "its whole numbers have more digits than the 16 that are computed with, so the last "
            "are lost; subtract their offset first"
        )
    if dataset.gaps is not None and not allows_gaps:
        warn(
            f"the file marks {np.count_nonzero(dataset.gaps)} values as missing, but here they "
            'count as data and may change; denoise fills them with `gaps="fill"` and `sigma=0`'
        )
