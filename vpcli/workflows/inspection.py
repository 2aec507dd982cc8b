"""What a file holds, with its gaps counted and its range measured, however large it is."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vpcli.files import detection, formats, streams
from vpcli.files.dataset import Dataset
from vpcli.files.selection import Selection
from vpcli.methods.layout import find_gaps
from vpcli.support.checks import Refusal
from vpcli.support.limits import Size


@dataclass(frozen=True)
class Inspection:
    dataset: Dataset
    gaps: int | None = None  # None if the values cannot be read
    extremes: tuple[float, float] | None = None
    declares_gaps: bool = False


def inspect_file(path: Path, selection: Selection) -> Inspection:
    dataset = formats.read(path, selection, lambda stack: streams.is_large(stack, _cost))
    if dataset.storage.stream is None:
        return _inspected(dataset, [dataset])
    if streams.is_mostly_claimed(path, dataset):
        return Inspection(dataset)
    try:
        windows = streams.windows(dataset, _cost)
    except Refusal:  # even one page is too large
        return Inspection(dataset)
    with streams.reading(path, dataset, selection) as read:
        return _inspected(dataset, map(read, windows))


def uninterpreted(path: Path, selection: Selection) -> Dataset:
    """A file as its reader gives it, before its axes are taken for those of signals or images."""
    suffix = detection.input_suffix(path, selection.format)
    with formats.explained(path, suffix):
        return formats.read_as_it_is(path, replace(selection, format=suffix), lambda _: True)


def _inspected(dataset: Dataset, parts: Iterable[Dataset]) -> Inspection:
    count, low, high, declares_gaps = 0, math.inf, -math.inf, False
    for pages in parts:
        gaps = find_gaps(pages.values, pages.markers, pages.gaps)
        declares_gaps |= pages.gaps is not None
        count += pages.layout().count(gaps)
        if (known := pages.values if gaps is None else pages.values[~gaps]).size:
            low, high = min(low, float(np.min(known))), max(high, float(np.max(known)))
    return Inspection(dataset, count, (low, high) if low <= high else None, declares_gaps)


def _cost(size: Size) -> float:
    return 2 * size.nbytes
