"""What ``vp info`` says of a file: how it is read, its gaps and its range, however large it is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from vpcli.files import formats, streams
from vpcli.files.dataset import Dataset, describe_role
from vpcli.files.selection import Selection, Undecided
from vpcli.methods.layout import find_gaps
from vpcli.support.checks import FileError, Refusal, describe_shape, first_few
from vpcli.support.limits import Size
from vpcli.support.messages import with_flags
from vpcli.support.warning import warn
from vpcli.workflows.results import Described, description_of

# A heading, rows of a label and its text, and the keys of the JSON.
Inspection = tuple[Described, list[tuple[str, str]], dict[str, Any]]
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MOST_ALIKE, _MOST_LINES = 8, 20


def inspect(path: Path, selection: Selection) -> tuple[list[Inspection], str | None]:
    """Return what ``vp info`` shows of each candidate array in a file, and how to choose one."""
    found, remedy = [], None
    try:
        found.append(_inspected(path, selection))
    except Undecided as choice:
        if not choice.names:
            raise
        remedy = choice.remedy
        for name in choice.names:
            try:
                found.append(_inspected(path, replace(selection, variable=name)))
            except FileError as error:  # one array that is of no use does not hide the rest
                warn(f"{name} is skipped: {error}")
        found = found or [_listed(path, replace(selection, variable=choice.names[0]))]
    _, summary, facts = found[-1]
    summary += [(key, ", ".join(facts[key])) for key in ("variables", "sheets") if key in facts]
    summary += [("" if k else "arrays", _array(x)) for k, x in enumerate(facts.get("arrays", ()))]
    return found, remedy


def _listed(path: Path, selection: Selection) -> Inspection:
    """Return just the list of arrays in a file, for when none is usable as a signal or an image."""
    suffix = formats.input_suffix(path, selection.format)
    with formats.explained(path, suffix):
        unsettled = formats.read_as_it_is(path, replace(selection, format=suffix), lambda _: True)
    heading = Described(input=path, kind="unknown", _description="no array can be used as it is")
    return heading, [], dict(unsettled.origin.facts)


def _parts(path: Path, dataset: Dataset, selection: Selection) -> Iterator[Dataset]:
    """Yield a dataset in parts that fit in memory, or yield nothing if it is too large to read."""
    if dataset.storage.stream is None:
        yield dataset
    elif not streams.is_mostly_claimed(path, dataset):
        try:
            windows = streams.windows(dataset, _cost)
        except Refusal:  # even one page is too large
            return
        with streams.reading(path, dataset, selection) as read:
            yield from map(read, windows)


def _cost(size: Size) -> float:
    return 2 * size.nbytes


def _inspected(path: Path, selection: Selection) -> Inspection:
    dataset = formats.read(path, selection, lambda stack: streams.is_large(stack, _cost))
    counts, low, high, declares_gaps = [], math.inf, -math.inf, False
    for pages in _parts(path, dataset, selection):
        gaps = find_gaps(pages.values, pages.markers, pages.gaps)
        declares_gaps |= pages.gaps is not None
        counts.append(pages.layout().count(gaps))
        if (known := pages.values if gaps is None else pages.values[~gaps]).size:
            low, high = min(low, float(np.min(known))), max(high, float(np.max(known)))
    values, facts = dataset.as_packed().values, dataset.origin.facts
    record: dict[str, Any] = {
        "format": dataset.origin.suffix[1:],
        "shape": list(values.shape),
        "dtype": values.dtype.name,
        "bits": int(dataset.data_range or 0).bit_length() or 8 * values.itemsize,
        "rate": dataset.rate,
        "variable": dataset.origin.variable,
        "gaps": sum(counts) if counts else None,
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
    if low <= high:
        summary.append(("values", f"from {low:.6g} to {high:.6g}"))
    elif not counts:
        summary.append(("values", "not read, since the stack is too large"))
    if record["gaps"]:
        remedy = "keeps them" if declares_gaps else with_flags("needs `gaps=keep` or `gaps=fill`")
        summary.append(("gaps", f"{record['gaps']}; vp denoise {remedy}"))
    if dataset.rate:
        unit = "a second" if dataset.axes.is_in_seconds else "per unit of the axis"
        summary.append(("rate", f"{dataset.rate:.6g} samples {unit}"))
    if dpi := dataset.origin.form.tags.get("dpi"):
        summary.append(("resolution", f"{dpi[0]:.6g} x {dpi[1]:.6g} dots an inch"))
    if dataset.origin.extras and "arrays" not in facts:
        summary.append(("also holds", first_few(dataset.origin.extras, 12)))
    return Described(**description_of(path, dataset)), summary, record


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
    """Return lines that say which columns of a table are signals and which are left unchanged."""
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
