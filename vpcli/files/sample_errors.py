"""The standard deviation of each sample, from a column, a variable, an extension or a file."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vpcli.files import formats
from vpcli.files.dataset import Dataset
from vpcli.files.selection import Selection
from vpcli.methods.arrangement import is_vector
from vpcli.support.arrays import Array
from vpcli.support.checks import FileError, describe_shape
from vpcli.support.warning import silenced, warn

Column = dict[str, Any]  # an entry of the fact "columns"


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({pattern})(?![a-z])", re.IGNORECASE)


_INVERSE_VARIANCE = _word("ivar|invvar|inv(erse)?[ _]?var(iance)?")
_VARIANCE = _word(r"var(?!\d)|variance(s|uncertainty)?|^stat(,\d+)?$")
_DEVIATION = _word("err(ors?)?|sigmas?|std|uncert(ainty)?")  # as in var_err, the error of "var"
_WEIGHT = _word("wht|weights?")


def errors_file(name: str) -> Path | None:
    """The file that an argument of `sigma_from` names, or None if it names a part of the input."""
    return Path(name) if Path(name).is_file() or Path(name).suffix == ".zarr" else None


def without_error_columns(path: Path, dataset: Dataset, selection: Selection, name: str) -> Dataset:
    """The dataset without those of its signals that ``name`` says are errors."""
    columns = [] if errors_file(name) else _columns_named(dataset, name)
    signals = _signals(dataset)
    others = [str(each["number"]) for each in signals if each not in columns]
    if len(others) == len(signals):
        return dataset
    if not others:
        raise FileError(
            f"{path}: `sigma_from={name}` leaves no signal to denoise; name the column of errors "
            "instead",
            path,
        )
    return formats.read(path, replace(selection, columns=tuple(others)))


def given_errors(path: Path, dataset: Dataset, selection: Selection, name: str) -> Array:
    """What an argument of `sigma_from` names, as standard deviations in the dataset's shape.

    One column serves all signals of a table. Several, with commas between, go with them in order.
    """
    if file := errors_file(name):
        found = _read(file, Selection())
        if (
            dataset.origin.format
            and dataset.origin.format.is_table
            and is_vector(found.squeeze().shape)
        ):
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
    if (
        not (dataset.origin.format and dataset.origin.format.has_variables)
        or dataset.origin.format.is_table
    ):
        known = ", ".join(each["name"] for each in dataset.origin.facts.get("columns", ()))
        remedy = f"name a file, or one of {known}" if known else "check the path"
        raise ValueError(f"`sigma_from={name}` is neither a file nor a column; {remedy}")
    try:
        return _of_variable(path, dataset, selection, name)
    except FileError as error:
        raise FileError(str(error).replace("`variable`", "`sigma_from`"), path) from None


def stated_errors(path: Path, dataset: Dataset, selection: Selection) -> Array | None:
    """The errors that a file states, in the dataset's shape. A signal without any has NaN."""
    numbers = {each["name"]: each["number"] for each in _signals(dataset)}
    stating = [
        each for each in dataset.origin.facts.get("columns", ()) if each.get("of") in numbers
    ]
    if stating:
        columns = {numbers[each["of"]]: each for each in reversed(stating)}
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
    return _in_shape(_read(path, Selection(variable=name, format=selection.format)), dataset, name)


def _signals(dataset: Dataset) -> list[Column]:
    return [each for each in dataset.origin.facts.get("columns", ()) if each["role"] == "signal"]


def _columns_named(dataset: Dataset, names: str) -> list[Column]:
    """The descriptions of the columns with these names or numbers, or None if one is missing."""
    columns = dataset.origin.facts.get("columns", ())
    known = {str(each[key]): each for key in ("number", "name") for each in columns}
    wanted = [names] if names in known else [name.strip() for name in names.split(",")]
    return [known[name] for name in wanted] if known.keys() >= set(wanted) else []


def _of_columns(
    path: Path, dataset: Dataset, selection: Selection, columns: dict[int, Column], otherwise: float
) -> Array:
    """An array of errors in the dataset's shape, read from columns of its table or matrix.

    ``columns`` maps each signal's number to the column of its errors. Other signals get
    ``otherwise``.
    """
    errors = np.full(dataset.values.shape, otherwise)
    by_signal = np.moveaxis(errors, dataset.axis or 0, 0).reshape(len(dataset.columns()), -1)
    if not (dataset.origin.format and dataset.origin.format.is_table):
        for number, column in columns.items():
            by_signal[:, number - 1] = dataset.columns()[:, column["number"] - 1]
        return errors
    numbers = [each["number"] for each in _signals(dataset)]
    for number, column in columns.items():
        found = _read(path, replace(selection, columns=(str(column["number"]),)), column["name"])
        # A table may repeat its signals in several records.
        by_signal[:, numbers.index(number) :: len(numbers)] = found.reshape(len(by_signal), -1)
    return errors


def _read(path: Path, selection: Selection, name: str = "") -> Array:
    """An array of errors as standard deviations.

    Its name or header may say that it is variances.
    """
    with silenced():
        found = formats.read(path, replace(selection, allows_gaps=True, is_lossy=False))
    values = found.values.astype(float)
    if found.gaps is not None:
        values[found.gaps] = np.nan
    values[np.isin(values, found.markers)] = np.nan
    header = "".join(found.origin.form.tags.get("fits", [""])[-1:])
    declared = re.search(r"UTYPE   = '(\w+)", header)  # as Astropy writes it
    own_name = (
        found.channels[0] if found.named else (found.origin.variable or "").rpartition("/")[2]
    )
    is_nameless = own_name in ("", "PRIMARY")
    label = declared[1] if declared else name or (path.stem if is_nameless else own_name)
    if _DEVIATION.search(label):
        return values
    with np.errstate(divide="ignore", invalid="ignore"):
        if _INVERSE_VARIANCE.search(label):
            return np.abs(1 / np.sqrt(values))
        if _WEIGHT.search(label):
            raise ValueError(
                f"{label} holds weights, whose scale is not declared; save the errors that they "
                "stand for, and give that file"
            )
        return np.sqrt(values) if _VARIANCE.search(label) else values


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
