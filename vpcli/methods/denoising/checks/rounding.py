"""How much a method took away, and how much of that rounding to whole numbers puts back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vpcli.methods.metrics import root_mean_square
from vpcli.support.arrays import Array
from vpcli.support.warning import warn

# Rounding has undone the work if its error reaches this share of what was removed, or if it moves
# the mean by this share of the result's size, as it does where most counts are zero.
_ERROR_SHARE, _SHIFT_SHARE = 0.5, 0.05
_MIN_REMOVED = 0.25  # less than the input's own rounding was removed, so there is nothing to undo


class Tally(NamedTuple):
    """Statistics of what a method removed from some samples, and of what rounding adds.

    The first three fields are root mean squares.
    """

    removed: float
    rounding: float
    size: float  # of the estimate
    noisy_mean: float
    mean: float
    rounded_mean: float
    samples: int


def tally(noisy: Array, estimate: Array, gaps: Array | None, *, is_rounded: bool) -> Tally:
    """The tally of one piece of an estimate, over the samples that were measured."""
    if gaps is not None:
        noisy, estimate = noisy[~gaps], estimate[~gaps]
    if not estimate.size:
        return Tally(0, 0, 0, 0, 0, 0, 0)
    removed = root_mean_square(noisy - estimate)
    if not is_rounded:
        return Tally(removed, 0, 0, 0, 0, 0, estimate.size)
    rounded = np.rint(estimate)
    rounding, size = root_mean_square(rounded - estimate), root_mean_square(estimate)
    noisy_mean, mean, rounded_mean = (each.mean(dtype=float) for each in (noisy, estimate, rounded))
    return Tally(removed, rounding, size, noisy_mean, mean, rounded_mean, estimate.size)


def pooled(pieces: Sequence[Tally]) -> Tally:
    """The tally of all the pieces together."""
    *columns, counts = np.transpose(pieces)
    shares = counts / max(counts.sum(), 1)
    removed, rounding, size = (
        root_mean_square(column * np.sqrt(shares * len(shares))) for column in columns[:3]
    )
    noisy_mean, mean, rounded_mean = (column @ shares for column in columns[3:])
    return Tally(removed, rounding, size, noisy_mean, mean, rounded_mean, counts.sum())


def warn_if_rounding_undoes(pieces: Sequence[Tally]) -> None:
    total = pooled(pieces)
    if abs(total.rounded_mean - total.mean) > _SHIFT_SHARE * total.size:
        harm = f"a mean of {total.noisy_mean:.3g} becomes {total.rounded_mean:.3g}"
    elif total.rounding > _ERROR_SHARE * total.removed and total.removed > _MIN_REMOVED:
        harm = f"it adds an error of {total.rounding:.3g}, where {total.removed:.3g} was removed"
    else:
        return
    warn(
        f"rounding to whole numbers undoes much of the work, since {harm}; "
        "`float` keeps the fractions, in any format but those for everyday pictures"
    )
