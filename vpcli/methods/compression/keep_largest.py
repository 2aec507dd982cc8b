"""Keep the largest coefficients of a decomposition, and measure what that loses."""

import math
from collections.abc import Collection, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from vpcli.core.basis import Basis, Pyramid
from vpcli.methods.metrics import decibels, squared_error
from vpcli.support.arrays import Array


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


@dataclass(frozen=True)
class Trial:
    """One attempt at compression: a basis, depth and budget, and the PSNR before rounding."""

    basis: Basis
    level: int
    budget: Budget
    kept: int
    total: int
    psnr: float

    def reconstruct(self, planes: Array) -> Array:
        pyramid = self.basis.decompose(planes, self.level, _axes(planes))
        _keep_largest(pyramid, self.budget)
        return self.basis.reconstruct(pyramid)


def trials(
    planes: Array, basis: Basis, levels: Collection[int], budgets: Sequence[Budget], peak: float
) -> Iterator[Trial]:
    """Yield the PSNR of keeping the largest coefficients, at every depth and every budget.

    ``planes`` has the axes (channel, sample...), and ``peak`` is in its units. The approximation is
    always kept, so a depth at which it exceeds the budget is passed over.
    """
    for pyramid in basis.decompositions(planes, levels, _axes(planes)):
        for budget in budgets:
            if not budget.covers(pyramid.approximation.size, pyramid.size):
                continue
            if basis.orthonormal:  # by Parseval, the error is what was dropped
                error = sum(_dropped_energy(*each, peak) for each in _groups(pyramid, budget))
            else:
                is_last = len(pyramid.details) == max(levels) and len(budgets) == 1
                spare = pyramid if is_last else deepcopy(pyramid)
                _keep_largest(spare, budget)
                error = squared_error(planes, basis.reconstruct(spare), peak)
                del spare
            psnr, total = decibels(1.0, error / planes.size), pyramid.size
            yield Trial(basis, len(pyramid.details), budget, budget.count(total), total, psnr)


def _groups(pyramid: Pyramid, budget: Budget) -> Iterator[tuple[Pyramid, int]]:
    """Yield each group of channels with its own budget: its coefficients, and how many stay."""
    for group, kept in enumerate(budget.by_group(pyramid.size)):
        planes = slice(group, None, len(budget.shares))
        details = [{key: band[planes] for key, band in level.items()} for level in pyramid.details]
        yield replace(pyramid, approximation=pyramid.approximation[planes], details=details), kept


def magnitudes(pyramid: Pyramid) -> Array:
    """The absolute values of all details, in one new vector."""
    sizes = np.concatenate(pyramid.detail_arrays(), axis=None)
    return np.abs(sizes, out=sizes)


def _axes(planes: Array) -> tuple[int, ...]:
    """The axes to transform: all but the first, which counts the channels."""
    return tuple(range(1, planes.ndim))


def _partitioned(pyramid: Pyramid, kept: int) -> tuple[Array, Array]:
    """The magnitudes of the details to drop, with the largest last, and of those to keep."""
    sizes, dropped = magnitudes(pyramid), pyramid.size - kept
    if dropped:
        sizes.partition(dropped - 1)
    return sizes[:dropped], sizes[dropped:]


def _dropped_energy(pyramid: Pyramid, kept: int, unit: float) -> float:
    dropped, _ = _partitioned(pyramid, kept)
    return squared_error(dropped, np.broadcast_to(0, dropped.size), unit)


def _keep_largest(pyramid: Pyramid, budget: Budget) -> None:
    """Zero in place the smallest details, to meet the budget exactly. In ties, coarse ones stay."""
    for group, count in _groups(pyramid, budget):
        dropped, kept = _partitioned(group, count)
        threshold = dropped[-1] if dropped.size else -1.0
        ties = np.count_nonzero(kept == threshold)
        del dropped, kept
        for level in reversed(group.details):
            for detail in level.values():
                size = np.abs(detail)
                mask = size > threshold
                if ties:
                    tied = np.flatnonzero(size == threshold)[:ties]
                    mask.flat[tied] = True
                    ties -= tied.size
                detail *= mask
