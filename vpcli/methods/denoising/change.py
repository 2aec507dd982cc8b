"""Statistics of how an output differs from its input. They need no model of the noise."""

import math
from dataclasses import dataclass

import numpy as np

from vpcli.methods.metrics import root_mean_square
from vpcli.support.arrays import Array, slabs


@dataclass(frozen=True)
class Change:
    """The range, the mean and the size of the change, before and after denoising one array."""

    samples: int = 0
    removed: float = 0.0  # the root mean square of the input minus the output
    spread: float = 0.0  # the input's standard deviation, from up to 50,000 samples
    mean: float = 0.0
    new_mean: float = 0.0
    low: float = 0.0
    high: float = 0.0
    new_low: float = 0.0
    new_high: float = 0.0

    @classmethod
    def of(cls, before: Array, after: Array, gaps: Array | None) -> "Change":
        if gaps is not None:
            before, after = before[~gaps], after[~gaps]
        if not before.size:
            return cls()
        means = [float(x.mean(dtype=float)) for x in (before, after)]
        ends = [float(end) for x in (before, after) for end in (x.min(), x.max())]
        sample = before.flat[:: before.size // 50_000 + 1].astype(float)
        spread = root_mean_square(sample - means[0])
        removed = distance(before, after) / math.sqrt(before.size)
        return cls(before.size, removed, spread, *means, *ends)

    @property
    def share_removed(self) -> float:
        """The mean square of what was removed over the input's variance, up to 1."""
        return min(self.removed / self.spread, 1) ** 2 if self.spread else 0.0


def distance(first: Array, second: Array, gaps: Array | None = None) -> float:
    """The Euclidean distance between two arrays outside the ``gaps``, without a copy of either."""
    norms = []
    for part in () if first is second else slabs(first.shape):
        known = ... if gaps is None else ~gaps[part]
        if (differences := np.subtract(first[part][known], second[part][known], dtype=float)).size:
            norms.append(root_mean_square(differences) * math.sqrt(differences.size))
    return math.hypot(*norms)
