"""What ``vp info`` says about a file."""

from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset, Selection
from vpcli.methods.denoising.gaps import find_gaps
from vpcli.support.checks import describe_shape

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MOST_COLUMNS = 30


def facts_of(
    dataset: Dataset, selection: Selection
) -> tuple[dict[str, object], list[tuple[str, str]]]:
    """The record for --json, and rows of a label and its text."""
    values, facts = dataset.values, dataset.facts
    gaps = find_gaps(values, selection.missing_numbers)
    known = values if gaps is None else values[~gaps]
    record: dict[str, Any] = {
        "format": dataset.suffix[1:],
        "shape": list(values.shape),
        "dtype": values.dtype.name,
        "bits": int(dataset.data_range or 0).bit_length() or 8 * values.itemsize,
        "rate": dataset.rate,
        "variable": dataset.variable,
        "gaps": values.size - known.size,
        **facts,
    }
    summary = [("format", record["format"])]
    if "separator" in facts:
        mark = "comma" if facts["decimal"] == "," else "point"
        spelling = (
            f"{facts['encoding']}, with {_SEPARATORS[facts['separator']]} and a decimal {mark}"
        )
        summary = [("format", f"text table in {spelling}")]
    if "rows" in facts:
        summary.append(("rows", "{} to {} hold the data".format(*facts["rows"])))
        summary += _columns(facts["columns"])
    else:
        kind = "floating point" if values.dtype.kind == "f" else "whole numbers"
        summary.append(("depth", f"{record['bits']} bits, {kind}"))
    if "axes" in facts:
        summary.append(("axes", f"{facts['axes']} ({describe_shape(values.shape)})"))
    summary += [(key, ", ".join(facts[key])) for key in ("variables", "sheets") if key in facts]
    if known.size:
        summary.append(("values", f"from {float(np.min(known)):.6g} to {float(np.max(known)):.6g}"))
    if record["gaps"]:
        summary.append(("gaps", f"{record['gaps']}; vp denoise needs --gaps keep or --gaps fill"))
    if dataset.rate:
        unit = "per unit of the axis" if facts.get("axis_has_no_unit") else "a second"
        summary.append(("rate", f"{dataset.rate:.6g} samples {unit}"))
    if dpi := dataset.tags.get("dpi"):
        summary.append(("resolution", f"{dpi[0]:.6g} x {dpi[1]:.6g} dots an inch"))
    if dataset.profile:
        summary.append(("profile", "an ICC colour profile, which is kept"))
    record.pop("axis_has_no_unit", None)
    return record, summary


def _columns(columns: list[dict[str, Any]]) -> list[tuple[str, str]]:
    rows = []
    for column in columns[:_MOST_COLUMNS]:
        number, name, role = column["number"], column["name"], column["role"]
        is_unnamed = name in (f"column {number}", f"row {number}")
        text = role if role in ("signal", "empty") else f"{role}, left as it is"
        rows.append((name, text) if is_unnamed else (f"column {number}", f"{name}: {text}"))
    return rows + [("...", f"{len(columns)} columns in all")] * (len(columns) > _MOST_COLUMNS)
