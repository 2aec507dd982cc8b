"""What ``vp info`` says about a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from vpcli.cli.reports import Printer
from vpcli.files.dataset import describe_role
from vpcli.files.selection import Selection, Undecided
from vpcli.support.checks import FileError, describe_shape, first_few
from vpcli.support.flags import with_flags
from vpcli.support.warning import warn
from vpcli.workflows.inspection import Inspection, inspect_file, uninterpreted
from vpcli.workflows.results import Described, description_of

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MOST_ALIKE, _MOST_LINES = 8, 20


def show_file(selection: Selection, path: Path, printer: Printer) -> None:
    """Print what a file holds, or each of its arrays or sheets if several could be meant."""
    found, advice = [], None
    try:
        found.append(inspect_file(path, selection))
    except Undecided as choice:
        if not choice.names:
            raise
        advice = f"For the other commands, {with_flags(choice.remedy)}."
        for name in choice.names:
            try:
                found.append(inspect_file(path, replace(selection, variable=name)))
            except FileError as error:  # one array that is of no use does not hide the rest
                warn(f"{name} is skipped: {error}")
        if not found:
            facts = uninterpreted(path, replace(selection, variable=choice.names[0])).origin.facts
            text = f"{first_few(choice.names, 6)}, of which none can be used as it is"
            heading = Described(input=path, kind="unknown", _description=text)
            printer.result(heading, _contents(facts), **facts)
    for each in found:
        record, summary = _facts_of(each)
        summary += _contents(each.dataset.origin.facts) if each is found[-1] else []
        printer.result(Described(**description_of(path, each.dataset)), summary, **record)
    if advice and not (printer.as_json or printer.is_brief):
        print(advice)


def _contents(facts: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The rows that list a file's arrays, variables or sheets."""
    rows = [(key, ", ".join(facts[key])) for key in ("variables", "sheets") if key in facts]
    arrays = map(_array, facts.get("arrays", ()))
    return rows + [("" if k else "arrays", text) for k, text in enumerate(arrays)]


def _facts_of(found: Inspection) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """What is known of a file, both as the keys for --json and as rows of a label and its text."""
    dataset = found.dataset
    values, facts = dataset.as_packed().values, dataset.origin.facts
    record: dict[str, Any] = {
        "format": dataset.origin.suffix[1:],
        "shape": list(values.shape),
        "dtype": values.dtype.name,
        "bits": int(dataset.data_range or 0).bit_length() or 8 * values.itemsize,
        "rate": dataset.rate,
        "variable": dataset.origin.variable,
        "gaps": found.gaps,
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
    else:
        kind = "floating point" if values.dtype.kind == "f" else "whole numbers"
        summary.append(("depth", f"{record['bits']} bits, {kind}"))
    if "columns" in facts:
        summary += _columns(facts["columns"], facts["signals_in"].removesuffix("s"))
    elif dataset.errors:
        summary.append(("errors", f"stated in {', '.join(dataset.errors)}"))
    if (packing := dataset.storage.packing) and packing.is_scaled:
        record |= {"scale": packing.scale, "offset": packing.offset}
        summary.append(
            ("packed", f"real units are stored x {packing.scale:.6g} + {packing.offset:.6g}")
        )
    if "dimensions" in facts:
        summary.append(("dimensions", _sized(facts["dimensions"], values.shape)))
    if any(facts.get("voxel_size", ())):
        summary.append(("voxel size", " x ".join(f"{side:.6g}" for side in facts["voxel_size"])))
    if "axes" in facts:
        summary.append(("axes", f"{facts['axes']} ({describe_shape(values.shape)})"))
    if found.extremes:
        summary.append(("values", "from {:.6g} to {:.6g}".format(*found.extremes)))
    elif found.gaps is None:
        summary.append(("values", "not read, since the stack is too large"))
    if record["gaps"]:
        remedy = "keeps them" if found.declares_gaps else "needs --gaps keep or --gaps fill"
        summary.append(("gaps", f"{record['gaps']}; vp denoise {remedy}"))
    if dataset.rate:
        unit = "a second" if dataset.axes.is_in_seconds else "per unit of the axis"
        summary.append(("rate", f"{dataset.rate:.6g} samples {unit}"))
    if dpi := dataset.origin.form.tags.get("dpi"):
        summary.append(("resolution", f"{dpi[0]:.6g} x {dpi[1]:.6g} dots an inch"))
    if dataset.origin.extras and "arrays" not in facts:
        summary.append(("also holds", first_few(dataset.origin.extras, 12)))
    return record, summary


def _sized(dimensions: Sequence[str], shape: Sequence[int]) -> str:
    if not any(dimensions):
        return describe_shape(shape)
    return "({})".format(
        ", ".join(f"{name}={n}".lstrip("=") for name, n in zip(dimensions, shape, strict=True))
    )


def _array(array: dict[str, Any]) -> str:
    if array["role"] == "link":
        return f"{array['name']}: in another file, so it is left alone"
    if array["role"] == "table":
        return f"{array['name']}: a table, which vp does not read"
    size = _sized(array.get("dimensions", ()), array["shape"]) if array["shape"] else "one value"
    return f"{array['name']}: {size}, {array['dtype']}" + "; coordinate" * (array["role"] != "data")


def _columns(columns: list[dict[str, Any]], noun: str) -> list[tuple[str, str]]:
    """A line for each of a table's columns or rows. Many in a row with one role share a line."""
    lines = []
    for role, group in groupby(columns, key=describe_role):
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
