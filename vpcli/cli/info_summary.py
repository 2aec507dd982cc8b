"""What ``vp info`` says about a file."""

from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from vpcli.files.dataset import Dataset, first_few
from vpcli.methods.layout import find_gaps
from vpcli.support.checks import describe_shape

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MOST_ALIKE, _MOST_LINES = 8, 20


def facts_of(dataset: Dataset) -> tuple[dict[str, object], list[tuple[str, str]]]:
    """The record for --json, and rows of a label and its text."""
    values, facts = dataset.values, dataset.facts
    gaps = find_gaps(values, dataset.markers, dataset.gaps)
    known = values if gaps is None else values[~gaps]
    record: dict[str, Any] = {
        "format": dataset.suffix[1:],
        "shape": list(values.shape),
        "dtype": values.dtype.name,
        "bits": int(dataset.data_range or 0).bit_length() or 8 * values.itemsize,
        "rate": dataset.rate,
        "variable": dataset.variable,
        "gaps": dataset.layout().count(gaps),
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
        summary += _columns(facts["columns"], facts["signals_in"].removesuffix("s"))
    else:
        kind = "floating point" if values.dtype.kind == "f" else "whole numbers"
        summary.append(("depth", f"{record['bits']} bits, {kind}"))
    if "axes" in facts:
        summary.append(("axes", f"{facts['axes']} ({describe_shape(values.shape)})"))
    summary += [(key, ", ".join(facts[key])) for key in ("variables", "sheets") if key in facts]
    if known.size:
        summary.append(("values", f"from {float(np.min(known)):.6g} to {float(np.max(known)):.6g}"))
    if record["gaps"]:
        remedy = "needs --gaps keep or --gaps fill" if dataset.gaps is None else "keeps them"
        summary.append(("gaps", f"{record['gaps']}; vp denoise {remedy}"))
    if dataset.rate:
        unit = "per unit of the axis" if facts.get("axis_has_no_unit") else "a second"
        summary.append(("rate", f"{dataset.rate:.6g} samples {unit}"))
    if dpi := dataset.tags.get("dpi"):
        summary.append(("resolution", f"{dpi[0]:.6g} x {dpi[1]:.6g} dots an inch"))
    if dataset.extras:
        summary.append(("also holds", first_few(dataset.extras, 12)))
    for private in ("axis_has_no_unit", "pages_are_mixed"):
        record.pop(private, None)
    return record, summary


def _columns(columns: list[dict[str, Any]], noun: str) -> list[tuple[str, str]]:
    """A line for each of a table's columns or rows. Many in a row with one role share a line."""
    lines = []
    for role, group in groupby(columns, key=itemgetter("role")):
        alike = list(group)
        text = role if role in ("signal", "empty") else f"{role}, left as it is"
        if len(alike) > _MOST_ALIKE:
            lines.append((f"{noun}s {alike[0]['number']} to {alike[-1]['number']}", text))
            continue
        for column in alike:
            place, name = f"{noun} {column['number']}", column["name"]
            lines.append((place, text if name == place else f"{name}: {text}"))
    more = [("...", f"{len(columns)} {noun}s in all")] * (len(lines) > _MOST_LINES)
    return lines[:_MOST_LINES] + more
