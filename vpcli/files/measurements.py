"""Apply the tests of `vpcli.methods.measured` to a dataset, whatever its format."""

from dataclasses import replace

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.files.selection import Selection
from vpcli.methods.excerpt import evenly_spaced_subset
from vpcli.methods.measured import ERRORS, period_of_wrapping, unmeasured_columns
from vpcli.support.checks import Refusal
from vpcli.support.warning import warn

_MOST_COLUMNS = 16  # a matrix of more signals holds spectra or channels, and is no table
_UNITS_SEARCHED = 64


def with_kept_columns(dataset: Dataset, selection: Selection) -> Dataset:
    """The dataset of a narrow matrix, with its columns that are no measurements marked."""
    is_sound_or_table = (
        dataset.origin.format is not None and dataset.origin.format.holds == "signals"
    )
    if is_sound_or_table or not selection.keeps_columns:
        return dataset
    is_matrix = dataset.values.ndim == 2 and not dataset.is_image
    count = dataset.values.shape[1 - (dataset.axis or 0)] if is_matrix else 0
    noun = "row" if dataset.axis else "column"
    if selection.columns:
        chosen = _chosen(selection, count)
        roles = {j: {"role": "not chosen"} for j in range(count) if j not in chosen}
    elif 1 < count <= _MOST_COLUMNS:
        columns = replace(dataset, values=dataset.plain_values()).columns().T
        found = unmeasured_columns(list(columns.astype(float)))
        roles = {
            j: {"role": each.kind} | ({} if each.of is None else {"of": f"{noun} {each.of + 1}"})
            for j, each in found.items()
        }
    else:
        return dataset
    listed = [
        {"number": j + 1, "name": f"{noun} {j + 1}"} | roles.get(j, {"role": "signal"})
        for j in range(count)
    ]
    errors = [str(each["name"]) for each in listed if each["role"] == ERRORS]
    facts = {**dataset.origin.facts, "columns": listed, "signals_in": f"{noun}s"}
    if not roles:
        return dataset
    return replace(dataset, kept=frozenset(roles), errors=(*dataset.errors, *errors)).with_origin(
        facts=facts
    )


def _chosen(selection: Selection, count: int) -> set[int]:
    wanted = [part.strip() for text in selection.columns for part in text.split(",")]
    if not count:
        raise Refusal(
            "`column` picks the columns of a table, and this file is no table; leave it out"
        )
    if not all(text.isdecimal() and 1 <= int(text) <= count for text in wanted):
        raise Refusal(f"its signals have no names; give `column` numbers from 1 to {count}")
    return {int(text) - 1 for text in wanted}


def warn_if_averages_mislead(dataset: Dataset) -> None:
    """Warn of angles that wrap around, since their average is wrong where they do."""
    units = dataset.layout().units(dataset.values)
    masks = None if dataset.gaps is None else dataset.layout().units(dataset.gaps)
    for index in evenly_spaced_subset(range(len(units)), _UNITS_SEARCHED):
        values = units[index] if masks is None else np.where(masks[index], np.nan, units[index])
        if index in dataset.kept or (values.itemsize == 1 and not dataset.full_circle):
            continue
        if period_of_wrapping(values, dataset.full_circle):
            name = dataset.channels[index] if len(dataset.channels) == len(units) else "it"
            warn(
                f"{name} holds angles that wrap around, and the result is wrong where they do; "
                "work on their sine and cosine instead"
            )
            return
