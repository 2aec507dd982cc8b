"""Detect a file's format, read it into a `Dataset`, decide what its axes hold, and check it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from vpcli.files.column import Column, sample_rate
from vpcli.files.dataset import Dataset, StaysOnDisk
from vpcli.files.registry import (
    FORMATS,
    STORE,
    TEXT,
    Format,
    by_suffix,
    is_named_as_store,
    is_store,
    suffix_of,
    usual_extension,
)
from vpcli.files.roles import EMPTY, ERRORS, SIGNAL, decide
from vpcli.files.selection import Selection, Undecided
from vpcli.methods.arrangement import MIN_AXIS_LENGTH, SAMPLE, Arrangement, is_vector
from vpcli.methods.measured import holds_classes, period_of_wrapping
from vpcli.methods.missing import NO_MARKER
from vpcli.methods.parts import evenly_spaced_subset
from vpcli.support.arrays import Array
from vpcli.support.checks import FileError, Refusal, check_choice, stored_array
from vpcli.support.warning import VpWarning, warn

# A matrix holds signals if it is so many times longer than wide, and has so few of them or is so
# many times rougher across than along.
_NARROW_WIDTH, _FEW_SIGNALS, _ROUGHNESS_RATIO = 8, 16, 3
_MOST_COLUMNS, _MOST_ROWS = 256, 32  # more signals are spectra or channels, and no table
_UNITS_SEARCHED = 64  # signals or pages
_NO_COLUMNS = "`column` picks the columns of a table, and this file is no table; leave it out"
_ONLY_BY_THE_CODEC = "a .vpz file is written by vp encode, and opened by vp decode"
_HDF4 = b"\x0e\x03\x13\x01"
_VAGUE = ".dat"  # a table, or the raw data of any instrument
# Formats that are not read here: their names, what converts them, and to what.
_FOREIGN = {
    (".nd2",): ("Nikon ND2", "bfconvert of Bio-Formats, or the nd2 package", ".ome.tif"),
    (".czi",): ("Zeiss CZI", "bfconvert of Bio-Formats, or pylibCZIrw", ".ome.tif"),
    (".lif",): ("Leica LIF", "bfconvert of Bio-Formats, or readlif", ".ome.tif"),
    (".dcm", ".dicom", ".ima"): ("DICOM", "dcm2niix, or pydicom", ".nii"),
    (".edf", ".bdf"): ("EDF", "pyEDFlib or MNE (or FabIO, if it is an X-ray image)", ".npy"),
    (".hea",): ("WFDB", "the wfdb package, or rdsamp", ".csv"),
    (".tdms",): ("LabVIEW TDMS", "npTDMS", ".h5"),
    (".spc",): ("Galactic SPC", "SpectroChemPy, or Spectragryph", ".csv"),
    (".mseed", ".miniseed", ".seed"): ("miniSEED", "ObsPy", ".npy"),
    (".h4", ".hdf4"): ("HDF4", "h4toh5, or pyhdf", ".h5"),
    (".parquet", ".pq"): ("Parquet", "pandas or pyarrow", ".csv"),
}
_FOREIGN_SIGNATURES = {".dcm": (128, b"DICM"), ".parquet": (0, b"PAR1"), ".h4": (0, _HDF4)}


def check_suffix(path: Path) -> str:
    """Return the path's suffix in lower case. Raise a `FileError` if no format has that suffix."""
    suffix = suffix_of(path).lower()
    if suffix not in by_suffix():
        unknown = f"unknown file type {suffix!r}; use one of {' '.join(by_suffix())}"
        problem = _ONLY_BY_THE_CODEC if suffix == ".vpz" else unknown
        raise FileError(f"{path}: {problem}", path)
    return suffix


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
    """Read a file's signals or images. Whatever is wrong with the file raises one `FileError`.

    ``stays_on_disk`` is asked about a stack that could be streamed. If it agrees, no value is read.
    """
    if path.is_dir() and is_named_as_store(path) and not is_store(path):
        raise FileError(f"{path} has no Zarr metadata at its top; copy the whole store again", path)
    if not is_store(path):
        check_exists(path)
    with explained(path, suffix_of(path).lower()):
        suffix = input_suffix(path, selection.format)
    kind = by_suffix()[suffix]

    def completed(dataset: Dataset) -> Dataset:
        markers = (*dataset.markers, *selection.missing_numbers)
        dataset = replace(dataset, markers=markers)
        dataset = dataset.with_origin(suffix=suffix, extension=suffix_of(path).lower())
        try:
            if dataset.storage.stream is None:
                stored_array(dataset.values, allows_gaps=True)
            dataset = _with_axes_settled(dataset, selection, kind)
            if dataset.storage.stream is None:
                if selection.keeps_columns and kind.holds != "signals":  # no sound, and no table
                    dataset = _with_kept_columns(dataset, selection)
                check_values(dataset, selection)
        except ValueError as error:
            raise FileError(f"{path}: {error}", path) from None
        return dataset

    def is_streamed(stack: Dataset) -> bool:
        return bool(stays_on_disk and stays_on_disk(completed(stack)))

    with explained(path, suffix):
        _check_selection(selection, kind)
        if path.is_file() and not path.stat().st_size:
            raise Refusal("the file is empty; save or copy it again")
        dataset = read_as_it_is(path, replace(selection, format=suffix), is_streamed)
    return completed(dataset)


def read_as_it_is(path: Path, selection: Selection, stays_on_disk: StaysOnDisk) -> Dataset:
    """Call the reader of ``selection.format`` alone, without deciding axes or checking values."""
    kind = by_suffix()[str(selection.format)]
    if kind.has_streams:
        return kind.code().read(path, selection, stays_on_disk)
    return kind.code().read(path, selection)


@contextmanager
def explained(path: Path, suffix: str) -> Iterator[None]:
    """Turn any exception from reading ``path`` in the block into a `FileError` that names it."""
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
    """Refuse a reading option, such as `column` or `variable`, that the format has no use for."""
    takes_columns = kind.is_table or (selection.keeps_columns and kind.holds == "arrays")
    if selection.columns and not takes_columns:
        raise Refusal(_NO_COLUMNS)
    if selection.row_slice and not kind.is_table:
        raise Refusal("`rows` picks the rows of a table, and this file is no table; leave it out")
    words = [each for each in selection.missing_words if each != NO_MARKER]
    if words and not kind.is_table:
        raise Refusal(f"`missing={words[0]}` is not a number; give a number, such as -9999")
    if selection.variable and not kind.has_variables:
        raise Refusal("this file has no variables or sheets; leave `variable` out")


# The axes and the columns of an array, where its format has not said what they are


def _with_axes_settled(dataset: Dataset, selection: Selection, kind: Format) -> Dataset:
    """Return the dataset with ``axis`` and ``roles`` set, so that it is signals or else images."""
    values, axis = dataset.values, dataset.axis
    if axis is None:
        axis = _axis_number(selection.axis, dataset.axes.names)
    if axis is None and kind.is_bare and not dataset.roles:
        axis = _axis_of_narrow(values)
        if axis is not None:
            each = f"one in each {'row' if axis else 'column'}"
            dataset = dataset.with_facts(layout=f"{each}, since it is too narrow for an image")
        elif values.ndim == 2 and not is_vector(values.shape):
            dataset = dataset.with_facts(axes_are_assumed=True)
    if dataset.roles and axis is None:
        arrangement = dataset.arrangement()
        if min(arrangement.lengths(values.shape)) < MIN_AXIS_LENGTH:
            raise ValueError(
                f"its pages are too small; each needs {MIN_AXIS_LENGTH} rows and columns or more"
            )
        if selection.volume and not dataset.axes.makes_volumes:
            raise ValueError(
                "its pages belong to several stacks, and it does not say which make a volume; "
                "save each stack as a file of its own, or leave `volume` out"
            )
        if selection.volume and arrangement.roles.count(SAMPLE) < 3:
            arrangement = arrangement.as_volume(values.shape, dataset.axes.depth)
    else:
        arrangement = Arrangement.of(values, axis, dataset.channel_axis, volume=selection.volume)
    roles = arrangement.roles
    return replace(dataset, roles=roles, axis=None if arrangement.is_image else roles.index(SAMPLE))


def _axis_number(axis: int | str | None, names: tuple[str, ...]) -> int | None:
    if not isinstance(axis, str):
        return axis
    if axis and axis in names:
        return names.index(axis)
    listed = ", ".join(filter(None, names))
    remedy = f"one of {listed}, or an axis's number" if listed else "the axis's number"
    raise ValueError(f"it has no dimension {axis!r}; give `axis` {remedy}, counted from 0")


def _axis_of_narrow(values: Array) -> int | None:
    """Return the long axis of a matrix that holds a few signals, or None if it may be an image."""
    width, length = min(values.shape), max(values.shape)
    if values.ndim != 2 or not MIN_AXIS_LENGTH <= width <= length / _NARROW_WIDTH:
        return None
    axis = values.shape.index(length)
    if width <= _FEW_SIGNALS:
        return axis
    # A picture is about as smooth across as along. Signals that lie side by side are not.
    corner = np.nan_to_num(np.moveaxis(values, axis, 0)[:2000, :200].astype(float))
    along, across = (np.abs(np.diff(corner, axis=each)).mean() for each in (0, 1))
    return axis if across > _ROUGHNESS_RATIO * along else None


def _with_kept_columns(dataset: Dataset, selection: Selection) -> Dataset:
    """Classify a matrix's columns as a table's, and mark those that are no signals as ``kept``."""
    is_matrix = dataset.values.ndim == 2 and not dataset.is_image
    count = dataset.values.shape[1 - (dataset.axis or 0)] if is_matrix else 0
    if selection.columns and not count:
        raise Refusal(_NO_COLUMNS)
    if not (selection.columns or 1 < count <= (_MOST_ROWS if dataset.axis else _MOST_COLUMNS)):
        return dataset
    noun = "row" if dataset.axis else "column"
    matrix = replace(dataset, values=dataset.plain_values()).columns().T.astype(float, order="C")
    columns = [Column(values, name=f"{noun} {j + 1}") for j, values in enumerate(matrix)]
    found = decide(columns, [SIGNAL if c.known.size else EMPTY for c in columns], selection)
    signals = found.having(SIGNAL)
    if len(signals) in (0, count):
        return dataset
    if found.axis is not None and not dataset.positions(dataset.axis or 0):
        axis = columns[found.axis]
        positions = axis.name, axis.values
        axes = replace(dataset.axes, coordinate=lambda _: positions, units=(), is_in_seconds=False)
        dataset = replace(dataset, axes=axes, rate=sample_rate(axis, range(axis.values.size)))
    kept, errors = frozenset(range(count)) - {*signals}, (*dataset.errors, *found.names(ERRORS))
    dataset = dataset.with_facts(columns=found.listed(range(count)), signals_in=f"{noun}s")
    return replace(dataset, kept=kept, errors=errors)


# The values


def check_values(dataset: Dataset, selection: Selection) -> None:
    """Refuse NaN or labels that the command cannot handle, and warn of values it may distort."""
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
        _warn_if_averages_mislead(dataset)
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


def _warn_if_averages_mislead(dataset: Dataset) -> None:
    """Warn if the values look like class labels or wrapping angles, which averaging would spoil."""
    units = dataset.layout().units(dataset.values)
    masks = None if dataset.gaps is None else dataset.layout().units(dataset.gaps)
    measured = [index for index in range(len(units)) if index not in dataset.kept]
    for index in evenly_spaced_subset(measured, _UNITS_SEARCHED):
        values = units[index] if masks is None else np.where(masks[index], np.nan, units[index])
        name = dataset.channels[index] if len(dataset.channels) == len(units) else "it"
        if holds_classes(values):
            return warn(
                f"{name} holds whole numbers in long runs, which look like classes, and the "
                "result mixes them; if they are, keep them with encode and `max_error=0`"
            )
        could_be_angles = values.itemsize > 1 or dataset.full_circle
        if could_be_angles and period_of_wrapping(values, dataset.full_circle):
            return warn(
                f"{name} holds angles that wrap around, and the result is wrong where they do; "
                "work on their sine and cosine instead"
            )


def input_suffix(path: Path, given: str | None) -> str:
    """Return the suffix of the format to read a file in: the ``given`` one, or as detected."""
    formats, suffix = by_suffix(), suffix_of(path).lower()
    names = [known[1:] for known in formats]
    if given is not None:
        try:
            return "." + check_choice(given.lower().lstrip("."), "`format`", names)
        except ValueError as error:
            raise Refusal(str(error)) from None
    if path.is_dir():
        return STORE.suffixes[0]
    with path.open("rb") as handle:
        head = handle.read(2**16)
    marks = ((name, *mark) for each in FORMATS for name, mark in each.signatures.items())
    signed = next((name for name, at, mark in marks if head.startswith(mark, at)), None)
    if signed and usual_extension(signed) == suffix:
        return signed
    if head.startswith(_HDF4):  # it often has the extension of HDF5 or NetCDF
        _refuse_foreign(path, head, is_text=False)
    if suffix == ".vpz":
        raise Refusal(_ONLY_BY_THE_CODEC)
    if suffix in formats and suffix != _VAGUE:
        return suffix
    is_text = not (signed and formats[signed].starts_as_text) and TEXT.code().looks_like_table(head)
    _refuse_foreign(path, head, is_text=is_text)
    if suffix in formats:
        return suffix
    if found := ".txt" if is_text else signed:
        return found
    raise Refusal(
        f"unknown file type {suffix!r}, and it holds no text table; name its format "
        f"with `format`, as one of {' '.join(names)}"
    )


def _refuse_foreign(path: Path, head: bytes, *, is_text: bool) -> None:
    """Refuse a file in a known but unsupported format, such as DICOM, and name a converter."""
    suffix = path.suffix.lower()
    is_wfdb = suffix == ".hea" and head.split()[:1] == [path.stem.encode()]
    if is_text and not is_wfdb:  # a text table may have any name
        return
    if suffix == _VAGUE and path.with_suffix(".hea").is_file():
        suffix = ".hea"
    for known, (at, mark) in _FOREIGN_SIGNATURES.items():
        suffix = known if head.startswith(mark, at) else suffix
    for suffixes, (name, converter, result) in _FOREIGN.items():
        if suffix in suffixes:
            raise Refusal(f"vp does not read {name} files; convert it to {result} with {converter}")
