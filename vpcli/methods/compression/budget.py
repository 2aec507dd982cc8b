"""How many coefficients may be kept, and which planes they go to."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """A percentage of all coefficients.

    With one share, all planes compete for it. With n shares, every n-th plane belongs to one
    group, and each group has its own part of the budget.
    """

    percent: float
    shares: tuple[float, ...] = (1.0,)

    def count(self, total: int) -> int:
        """How many of ``total`` coefficients to keep. A half rounds up, as in MATLAB."""
        return math.floor(self.percent * total / 100 + 0.5)

    def by_group(self, total: int) -> list[int]:
        """How many coefficients each group of planes keeps. Any surplus goes to later groups."""
        left, room, counts = self.count(total), total // len(self.shares), []
        for group, share in enumerate(self.shares):
            counts.append(min(room, round(left * share / sum(self.shares[group:]))))
            left -= counts[-1]
        return counts

    def covers(self, approximation: int, total: int) -> bool:
        """Whether each group can keep its part of an approximation with so many coefficients."""
        return min(self.by_group(total)) * len(self.shares) >= approximation
