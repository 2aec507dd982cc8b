"""A result as an output will hold it: in the output's type, with the gaps where they were."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.files.storage import Precision
from vpcli.methods.layout import quantise
from vpcli.support.arrays import Array, equal_to
from vpcli.support.checks import Refusal
from vpcli.support.warning import warn


@dataclass(frozen=True)
class Stored:
    """What went into an output, in real units."""

    values: Array  # arranged as the input is, to be scored and drawn
    meant: Array  # as the output is to give them back
    gaps: Array | None  # in those
    precision: Precision


def picture_scale(dataset: Dataset, dtype: np.dtype, path: Path) -> int:
    """The factor that fits an image to a format of whole numbers. Warns if its type changes."""
    if not dataset.is_image or dtype.kind != "u" or dataset.values.dtype.name == dtype.name:
        return 1
    scale = 255 if np.nanmax(np.abs(dataset.values)) <= 2 else 1
    warn(
        f"{path} holds whole numbers from 0 to {np.iinfo(dtype).max}, so the values were "
        f"{'multiplied by 255, ' * (scale > 1)}rounded and clipped; .tiff or .npy keeps them"
    )
    return scale


def for_output(
    dataset: Dataset, values: Array, dtype: np.dtype, path: Path, *, gaps: Array | None, scale: int
) -> Array:
    """Convert ``values`` to an output's ``dtype``, with the ``gaps`` as the input has them.

    No valid value is rounded onto a marker of missing data.
    """
    is_whole = dtype.kind != "f"
    missing = np.zeros(0) if gaps is None else dataset.values[gaps]
    if is_whole and not all(np.isfinite(each.sum(dtype=float)) for each in (values, missing)):
        raise Refusal(f'{path} holds whole numbers, and so no NaN; use `gaps="fill"`, or .npy')
    span = dataset.storage.span if is_whole else None
    stored = quantise(
        values if scale == 1 else values * scale, dtype, _limits(dataset, dtype) or span
    )
    for marker in dataset.markers:
        _move_off(marker, stored, dataset.values)
    if gaps is not None:
        stored[gaps] = quantise(missing, dtype, span)
    return stored


def _limits(dataset: Dataset, dtype: np.dtype) -> tuple[float, float] | None:
    """The range of values that a copy's compression filters can hold, or None if it is unlimited.

    An input beyond the stated limits shows that the filter subtracts an offset. Then its own range
    is taken.
    """
    if dataset.storage.precision.limits is None or dtype != dataset.values.dtype:
        return None
    (low, high), known = dataset.storage.precision.limits, dataset.values
    known = known if dataset.gaps is None else known[~dataset.gaps]
    if known.size and not low <= known.min() <= known.max() <= high:
        return known.min(), known.max()
    return low, high


def gaps_of_output(
    dataset: Dataset, stored: Array, path: Path, gaps: Array | None, *, declares_gaps: bool
) -> Array | None:
    """Where the output is to have declared gaps. They are NaN, unless it ``declares_gaps``."""
    declared = None if gaps is None or dataset.gaps is None else gaps & dataset.gaps
    if declared is None or declares_gaps or not declared.any():
        return declared
    if stored.dtype.kind == "f":
        stored[declared] = np.nan
    else:
        warn(f"{path} cannot mark the {declared.sum()} gaps, which pass for data; .tiff keeps them")
    return None


def _move_off(marker: float, stored: Array, original: Array) -> None:
    """Step each value that has landed on the ``marker`` back toward the measurements."""
    hits = equal_to(stored, marker)
    if not hits.any() or (were_markers := equal_to(original, marker)).all():
        return
    toward = np.where(were_markers[hits], original[~were_markers].max(), original[hits])
    if stored.dtype.kind == "f":
        stored[hits] = np.nextafter(stored[hits], toward.astype(stored.dtype))
    else:
        stored[hits] = np.where(toward > marker, stored[hits] + 1, stored[hits] - 1)
