"""Keep the largest coefficients of a decomposition, and measure what that loses."""

from collections.abc import Collection, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from vpcli.core.basis import Basis, Pyramid
from vpcli.methods.compression.budget import Budget
from vpcli.methods.metrics import decibels, squared_error
from vpcli.support.arrays import Array


@dataclass(frozen=True)
class Trial:
    """One basis, depth and budget, with the PSNR of its unrounded reconstruction."""

    basis: Basis
    level: int
    budget: Budget
    kept: int
    total: int
    psnr: float

    def reconstruct(self, planes: Array) -> Array:
        pyramid = self.basis.decompose(planes, self.level, _axes(planes))
        for group, kept in _groups(pyramid, self.budget):
            _keep(group, kept)
        return self.basis.reconstruct(pyramid)


def trials(
    planes: Array, basis: Basis, levels: Collection[int], budgets: Sequence[Budget], peak: float
) -> Iterator[Trial]:
    """Yield the PSNR of keeping the largest coefficients, at every depth and every budget.

    ``planes`` has the axes (plane, sample...), and ``peak`` is in its units. All depths share one
    decomposition.

    The approximation is always kept, so a depth at which it exceeds the budget is passed over.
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
                for group, kept in _groups(spare, budget):
                    _keep(group, kept)
                error = squared_error(planes, basis.reconstruct(spare), peak)
                del spare, group
            psnr, total = decibels(1.0, error / planes.size), pyramid.size
            yield Trial(basis, len(pyramid.details), budget, budget.count(total), total, psnr)


def _groups(pyramid: Pyramid, budget: Budget) -> Iterator[tuple[Pyramid, int]]:
    """A view of each group of planes that has its own part of the budget, and that part."""
    for group, kept in enumerate(budget.by_group(pyramid.size)):
        planes = slice(group, None, len(budget.shares))
        details = [{key: band[planes] for key, band in level.items()} for level in pyramid.details]
        yield replace(pyramid, approximation=pyramid.approximation[planes], details=details), kept


def magnitudes(pyramid: Pyramid) -> Array:
    """The absolute values of all details, in one new vector."""
    sizes = np.concatenate(pyramid.detail_arrays(), axis=None)
    return np.abs(sizes, out=sizes)


def _axes(planes: Array) -> tuple[int, ...]:
    """The axes to transform: all but the first, which counts the planes."""
    return tuple(range(1, planes.ndim))


def _cut(sizes: Array, dropped: int) -> float:
    """The largest of the ``dropped`` smallest magnitudes, or -1. ``sizes`` is partitioned."""
    if dropped == 0:
        return -1.0
    sizes.partition(dropped - 1)
    return sizes[dropped - 1]


def _dropped_energy(pyramid: Pyramid, kept: int, unit: float) -> float:
    sizes, dropped = magnitudes(pyramid), pyramid.size - kept
    _cut(sizes, dropped)
    return squared_error(sizes[:dropped], np.broadcast_to(0, dropped), unit) if dropped else 0.0


def _keep(pyramid: Pyramid, kept: int) -> None:
    """Zero in place all but exactly ``kept`` coefficients. Ties go to the coarser level."""
    sizes = magnitudes(pyramid)
    dropped = pyramid.size - kept
    cut = _cut(sizes, dropped)
    ties = np.count_nonzero(sizes[dropped:] == cut)
    del sizes
    for level in reversed(pyramid.details):
        for detail in level.values():
            size = np.abs(detail)
            mask = size > cut
            if ties:
                tied = np.flatnonzero(size == cut)[:ties]
                mask.flat[tied] = True
                ties -= tied.size
            detail *= mask
