"""How many wavelet coefficients compression may keep, and how the channels share them."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """The percentage of all wavelet coefficients to keep.

    With one of ``shares``, all channels compete for it. With n, channel i belongs to group i mod n,
    and each group has its own share of the coefficients.
    """

    percent: float
    shares: tuple[float, ...] = (1.0,)

    def count(self, total: int) -> int:
        """How many of ``total`` coefficients to keep. A half rounds up, as in MATLAB."""
        return math.floor(self.percent * total / 100 + 0.5)

    def by_group(self, total: int) -> list[int]:
        """How many of ``total`` coefficients each channel group keeps. A surplus is passed on."""
        left, room, counts = self.count(total), total // len(self.shares), []
        for group, share in enumerate(self.shares):
            counts.append(min(room, round(left * share / sum(self.shares[group:]))))
            left -= counts[-1]
        return counts

    def covers(self, approximation: int, total: int) -> bool:
        """Whether keeping this share of ``total`` leaves room for the whole approximation."""
        return min(self.by_group(total)) * len(self.shares) >= approximation
