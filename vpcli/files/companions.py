"""Read the extra inputs of denoising: a clean reference, a noise record, or per-sample errors."""

import re
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from vpcli.files import formats
from vpcli.files.column import has_word
from vpcli.files.dataset import Dataset
from vpcli.files.metadata import ERROR_MULTIPLIER
from vpcli.files.registry import by_suffix, suffix_of
from vpcli.files.selection import Selection
from vpcli.methods.arrangement import is_vector
from vpcli.methods.metrics import check_reference
from vpcli.support.arrays import Array
from vpcli.support.checks import FileError, describe_shape
from vpcli.support.warning import silenced, warn

_BOUND = r"\s*(-?(?:\d+\.?\d*|\.\d+))?\s*(s?)\s*"
_RANGE = re.compile(f"{_BOUND}:{_BOUND}")
Column = dict[str, Any]  # a column's number, name and kind, as in ``origin.facts["columns"]``


def read_reference(path: Path, dataset: Dataset, selection: Selection) -> Array:
    """Read the noise-free version of ``dataset`` from ``path``, and return it in the same shape."""
    found = _read_like(path, dataset, selection)
    clean = found.values
    are_named = found.axes.names or dataset.axes.names
    are_bare_stacks = found.is_stack and dataset.is_stack and not are_named
    if are_bare_stacks and found.pages_last != dataset.pages_last:
        raise ValueError(
            f"the reference {path} has its axes in another order; save it in the input's order"
        )
    if is_vector(dataset.values.shape) and clean.squeeze().shape == (dataset.values.size,):
        return clean.reshape(dataset.values.shape)
    check_reference(clean, dataset.values)
    return clean


def record_file(argument: str) -> Path | None:
    """Return the path that the option `noise_from` names, or None for a range such as 0:500."""
    is_range = ":" in argument and not re.search(r"[/\\]|\.[A-Za-z]\w+$", argument)
    return None if is_range else Path(argument)


def read_record(argument: str, dataset: Dataset, selection: Selection) -> Array | tuple[slice, ...]:
    """Return the noise-only samples in the file that `noise_from` names, or else its slices."""
    path = record_file(argument)
    if path is None:
        return parse_ranges(argument, dataset.rate)
    record = _read_like(path, dataset, replace(selection, rows=None, volume=False))
    if record.is_image != dataset.is_image:
        found, needed = ("an image", "signals") if record.is_image else ("a signal", "an image")
        raise ValueError(f"the noise record {path} holds {found}; give one that holds {needed}")
    if record.rate and dataset.rate and abs(record.rate / dataset.rate - 1) > 0.02:
        raise ValueError(
            f"the noise record {path} has {record.rate:g} samples a second, but the input has "
            f"{dataset.rate:g}; record the noise at the input's rate"
        )
    if record.storage.span and dataset.storage.span and record.storage.span != dataset.storage.span:
        raise ValueError(
            f"the noise record {path} has another bit depth; save it with that of the input"
        )
    if dataset.axis is None or record.axis is None or is_vector(record.values.shape):
        return record.values
    columns = record.columns()
    if sorted(record.channels) == sorted(set(dataset.channels)) and record.channels:
        columns = columns[:, [record.channels.index(name) for name in dataset.channels]]
    elif record.named and dataset.named and record.channels != dataset.channels:
        raise ValueError(
            f"the noise record {path} has the columns {', '.join(record.channels)}, but the input "
            f"has {', '.join(dataset.channels)}; give a record of the same channels"
        )
    # The samples go onto the input's axis, with the channels before or after them.
    return np.expand_dims(columns.T, tuple(range(dataset.axis - 1))) if dataset.axis else columns


def parse_ranges(text: str, rate: float | None) -> tuple[slice, ...]:
    """Parse ranges such as ``0:500``, ``1.5s:2s`` or ``0:64,100:200`` into slices of samples."""
    ranges = []
    for part in text.split(","):
        found = _RANGE.fullmatch(part)
        in_seconds = bool(found and (found[2] or found[4]))
        if not found or (not in_seconds and "." in part):
            raise ValueError(
                f"`noise_from={text}` is neither a file nor a range; give samples as in 0:500, "
                "seconds as in 0.5s:2s, or an image's rows and columns as in 0:64,100:200"
            )
        if in_seconds and not rate:
            raise ValueError(f"the input has no sample rate, so give {part} in samples")
        scale = rate if in_seconds and rate else 1
        start, stop = (round(float(end) * scale) if end else None for end in found.group(1, 3))
        ranges.append(slice(start, stop))
    return tuple(ranges)


def _read_like(path: Path, dataset: Dataset, selection: Selection) -> Dataset:
    """Read a file with the options that were given for ``dataset``, as far as they apply."""
    is_stack = not dataset.is_image and dataset.columns().shape[1] > 1
    suffix, origin = suffix_of(path).lower(), dataset.origin
    if suffix != origin.extension and by_suffix().get(suffix) is not origin.format:
        axis = dataset.axis if is_stack else None
        selection = Selection(axis=axis, volume=selection.volume, allows_gaps=selection.allows_gaps)
    if dataset.gaps is not None:  # another format holds NaN where the input declares a gap
        selection = replace(selection, allows_gaps=True)
    try:
        return formats.read(path, selection)
    except ValueError as first:
        try:  # its column or variable may have another name
            return formats.read(path, replace(selection, columns=(), variable=None, rows=None))
        except ValueError:
            raise first from None


_PREFIXES = {"": 0, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "h": 2, "k": 3}
_PREFIXES |= {"M": 6, "G": 9}
_KELVIN = re.compile(r"(?i)(deg(rees?)?[ _]?|°)[CK]$|(degrees?[ _]?)?(kelvins?|celsius)$")


def errors_file(name: str) -> Path | None:
    """Return the path that the option `sigma_from` names, or None if it is a column or variable."""
    return Path(name) if Path(name).is_file() or Path(name).suffix == ".zarr" else None


def without_error_columns(path: Path, dataset: Dataset, selection: Selection, name: str) -> Dataset:
    """Return the dataset without the columns that `sigma_from` names, reading ``path`` again."""
    columns = [] if errors_file(name) else _columns_named(dataset, name)
    signals = _signals(dataset)
    others = [str(each["number"]) for each in signals if each not in columns]
    if len(others) == len(signals):
        return dataset
    if not others:
        problem = f"`sigma_from={name}` leaves no signal to denoise"
        raise FileError(f"{path}: {problem}; name the column of errors instead", path)
    return formats.read(path, replace(selection, columns=tuple(others)))


def given_errors(path: Path, dataset: Dataset, selection: Selection, name: str) -> Array:
    """Read each sample's standard deviation from the file, columns or variable called ``name``.

    One column serves all signals of a table. Several, with commas between, go with them in order.
    """
    kind = dataset.origin.format
    assert kind
    if file := errors_file(name):
        found = _read_deviations(file, Selection(), dataset.unit)
        if kind.is_table and is_vector(found.squeeze().shape):
            found = found.reshape(-1, 1)
        return _in_shape(found, dataset, name)
    if columns := _columns_named(dataset, name):
        numbers = [each["number"] for each in _signals(dataset)]
        if len(columns) not in (1, len(numbers)):
            raise ValueError(
                f"`sigma_from` names {len(columns)} columns for {len(numbers)} signals; "
                "name one for all, or one for each"
            )
        columns *= len(numbers) // len(columns)
        return _of_columns(path, dataset, selection, dict(zip(numbers, columns, strict=True)), 0.0)
    if kind.is_table or not kind.has_variables:
        known = ", ".join(each["name"] for each in dataset.origin.facts.get("columns", ()))
        remedy = f"name a file, or one of {known}" if known else "check the path"
        raise ValueError(f"`sigma_from={name}` is neither a file nor a column; {remedy}")
    try:
        return _of_variable(path, dataset, selection, name)
    except FileError as error:
        raise FileError(str(error).replace("`variable`", "`sigma_from`"), path) from None


def stated_errors(path: Path, dataset: Dataset, selection: Selection) -> Array | None:
    """Read each sample's standard deviation from the input's own error columns or arrays.

    Return None if the file has none. A signal without errors gets NaN.
    """
    numbers = {each["name"]: each["number"] for each in _signals(dataset)}
    listed = reversed(dataset.origin.facts.get("columns", ()))
    if columns := {numbers[each["of"]]: each for each in listed if each.get("of") in numbers}:
        return _of_columns(path, dataset, selection, columns, np.nan)
    if not dataset.errors or "columns" in dataset.origin.facts:
        return None
    name = dataset.errors[0]
    try:
        return _of_variable(path, dataset, selection, name)
    except ValueError as error:  # nobody has asked for them, so the run goes on
        warn(f"the errors in {name} were not used ({error})")
        return None


def _of_variable(path: Path, dataset: Dataset, selection: Selection, name: str) -> Array:
    errors = _read_deviations(path, Selection(variable=name, format=selection.format), dataset.unit)
    return _in_shape(errors, dataset, name)


def _signals(dataset: Dataset) -> list[Column]:
    return [each for each in dataset.origin.facts.get("columns", ()) if each["role"] == "signal"]


def _columns_named(dataset: Dataset, names: str) -> list[Column]:
    """Describe the columns in a comma-separated list of names or numbers; [] if one is unknown."""
    columns = dataset.origin.facts.get("columns", ())
    known = {str(each[key]): each for key in ("number", "name") for each in columns}
    wanted = [names] if names in known else [name.strip() for name in names.split(",")]
    return [known[name] for name in wanted] if known.keys() >= set(wanted) else []


def _of_columns(
    path: Path, dataset: Dataset, selection: Selection, columns: dict[int, Column], otherwise: float
) -> Array:
    """Read standard deviations in the dataset's shape from columns of its table or matrix.

    ``columns`` maps a signal's number to its column of errors. Other signals get ``otherwise``.
    """
    errors = np.full(dataset.values.shape, otherwise)
    by_signal = np.moveaxis(errors, dataset.axis or 0, 0).reshape(len(dataset.columns()), -1)
    if not (dataset.origin.format and dataset.origin.format.is_table):
        for number, column in columns.items():
            by_signal[:, number - 1] = dataset.columns()[:, column["number"] - 1]
        return errors
    names = {each["number"]: each["name"] for each in _signals(dataset)}
    for number, column in columns.items():
        own = replace(selection, columns=(str(column["number"]),))
        found = _read_deviations(path, own, unit_in(names[number]), column["name"])
        # A table may repeat its signals in several records.
        by_signal[:, list(names).index(number) :: len(names)] = found.reshape(len(by_signal), -1)
    return errors


def _read_deviations(path: Path, selection: Selection, unit: str, name: str = "") -> Array:
    """Read errors as standard deviations in ``unit``, even if they are stored as variances."""
    with silenced():
        found = formats.read(path, replace(selection, allows_gaps=True, is_lossy=False))
    values = found.values.astype(float)
    if found.gaps is not None:
        values[found.gaps] = np.nan
    values[np.isin(values, found.markers)] = np.nan
    header = "".join(found.origin.form.tags.get("fits", [""])[-1:])
    declared = re.search(r"UTYPE   = '(\w+)", header)  # as Astropy writes it
    variable = (found.origin.variable or "").rpartition("/")[2]
    own_name = found.channels[0] if found.named else variable
    is_nameless = own_name in ("", "PRIMARY")
    label = declared[1] if declared else name or (path.stem if is_nameless else own_name)
    power = _power_of_deviation(label)
    factor = _conversion(found.unit or unit_in(name or own_name), power, unit)
    # A power of a unit has too many spellings to compare, and a column's name is free text.
    if factor is None and found.unit and unit and power == 1:
        raise ValueError(
            f"the errors in {label} are in {found.unit}, but the data are in {unit}; "
            f"convert the errors to {unit}"
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        values = values if power == 1 else np.sqrt(values) if power == 2 else abs(values**-0.5)
    return values * (factor or 1) / found.origin.form.tags.get(ERROR_MULTIPLIER, 1)


def _power_of_deviation(label: str) -> int:
    """Return 1, 2 or -2, if an array's name suggests deviations, variances or inverse variances."""
    if has_word(label, "err(ors?)?|sigmas?|std|uncert(ainty)?"):  # var_err is the error of "var"
        return 1
    if has_word(label, "ivar|invvar|inv(erse)?[ _]?var(iance)?"):
        return -2
    if has_word(label, "wht|weights?"):
        raise ValueError(
            f"{label} holds weights, whose scale is not declared; save the errors that they "
            "stand for, and give that file"
        )
    return 2 if has_word(label, r"var(?!\d)|variance(s|uncertainty)?|^stat(,\d+)?$") else 1


def unit_in(name: str) -> str:
    """Return the unit in brackets at the end of a name, as "1/cm" for "shift (1/cm)", or ""."""
    found = re.search(r"[(\[](.+)[)\]]$", name)
    return found[1].strip() if found else ""


def _conversion(source: str, power: int, target: str) -> float | None:
    """Return the factor between two units that differ at most by an SI prefix, or else None.

    ``source`` may be written with the exponent ``power``. Degrees Celsius count as kelvin.
    """
    plain = (re.sub(r"\^|\*\*", "", unit.strip()) for unit in (source, target))
    source, target = (_KELVIN.sub("K", unit) for unit in plain)
    if power != 1 and (root := re.fullmatch(rf"(\w+){power}|\((.+)\){power}", source)):
        source = root[1] or root[2]
    for first, second in product(_PREFIXES, repeat=2):
        base = source.removeprefix(first)
        has_prefixes = source.startswith(first) and target == second + base
        if has_prefixes and re.fullmatch(r"[^\W\d]+([ /.*].*)?", base):  # mm2 is not m2 / 1000
            return 10.0 ** (_PREFIXES[first] - _PREFIXES[second])
    return 1 if source.lower().replace(" ", "") == target.lower().replace(" ", "") else None


def _in_shape(errors: Array, dataset: Dataset, name: str) -> Array:
    shape = dataset.values.shape
    if errors.squeeze().shape == np.squeeze(dataset.values).shape:
        return errors.reshape(shape)
    if errors.shape == (shape[0], 1) and dataset.axis == 0:
        return np.broadcast_to(errors, shape)
    raise ValueError(
        f"the errors in {name} have {describe_shape(errors.shape)} values, but the data have "
        f"{describe_shape(shape)}; give one error for each sample"
    )
