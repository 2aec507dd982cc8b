"""Files that go with an input: its clean version, or a record of its noise."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from vpcli.files import formats
from vpcli.files.dataset import Dataset
from vpcli.files.selection import Selection
from vpcli.methods.arrangement import is_vector
from vpcli.methods.metrics import check_reference
from vpcli.support.arrays import Array

_BOUND = r"\s*(-?(?:\d+\.?\d*|\.\d+))?\s*(s?)\s*"
_RANGE = re.compile(f"{_BOUND}:{_BOUND}")


def read_reference(path: Path, dataset: Dataset, selection: Selection) -> Array:
    """The clean version of ``dataset``, in its shape."""
    found = _read_like(path, dataset, selection)
    clean = found.values
    are_stacks = (
        found.is_stack and dataset.is_stack and not (found.axes.names or dataset.axes.names)
    )
    if are_stacks and found.pages_last != dataset.pages_last:
        raise ValueError(
            f"the reference {path} has its axes in another order; save it in the input's order"
        )
    if is_vector(dataset.values.shape) and clean.squeeze().shape == (dataset.values.size,):
        return clean.reshape(dataset.values.shape)
    check_reference(clean, dataset.values)
    return clean


def record_file(argument: str) -> Path | None:
    """The file that an argument of `noise_from` names, or None if it is meant as a range."""
    is_range = ":" in argument and not re.search(r"[/\\]|\.[A-Za-z]\w+$", argument)
    return None if is_range else Path(argument)


def read_record(argument: str, dataset: Dataset, selection: Selection) -> Array | tuple[slice, ...]:
    """An argument of `noise_from`, as ``denoise`` takes it for this input."""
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
    return (
        columns if dataset.axis == 0 else np.expand_dims(columns.T, tuple(range(dataset.axis - 1)))
    )


def parse_ranges(text: str, rate: float | None) -> tuple[slice, ...]:
    """Ranges such as ``0:500``, ``1.5s:2s`` or ``0:64,100:200``, as slices of samples."""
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
        start, stop = (
            round(float(bound) * scale) if bound else None for bound in found.group(1, 3)
        )
        ranges.append(slice(start, stop))
    return tuple(ranges)


def _read_like(path: Path, dataset: Dataset, selection: Selection) -> Dataset:
    """Read a file with the options that were given for ``dataset``, as far as they apply."""
    is_stack = not dataset.is_image and dataset.columns().shape[1] > 1
    if not formats.same_format(path, dataset):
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
