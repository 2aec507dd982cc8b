"""Keep the largest coefficients of a decomposition, and measure what that loses."""

import math
from collections.abc import Collection, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from vpcli.core.basis import Basis, Pyramid
from vpcli.methods.metrics import decibels, squared_error
from vpcli.support.arrays import Array


@dataclass(frozen=True)
class Trial:
    """One basis, depth and budget, with the PSNR of its unrounded reconstruction."""

    basis: Basis
    level: int
    percent: float
    kept: int
    total: int
    psnr: float

    def reconstruct(self, planes: Array) -> Array:
        pyramid = self.basis.decompose(planes, self.level, _axes(planes))
        _keep(pyramid, self.kept)
        return self.basis.reconstruct(pyramid)


def trials(
    planes: Array, basis: Basis, levels: Collection[int], percents: Sequence[float], peak: float
) -> Iterator[Trial]:
    """Try every depth and budget on one decomposition, with one budget for all the planes.

    The approximation is always kept, so a depth at which it exceeds the budget is passed over.
    """
    for pyramid in basis.decompositions(planes, levels, _axes(planes)):
        total = sum(band.size for band in [pyramid.approximation, *pyramid.detail_arrays()])
        for percent in percents:
            kept = budget(percent, total)
            if kept < pyramid.approximation.size:
                continue
            if basis.orthonormal:  # by Parseval, the error is what was dropped
                error = _dropped_energy(pyramid, total - kept, peak)
            else:
                is_last = len(pyramid.details) == max(levels) and len(percents) == 1
                spare = pyramid if is_last else deepcopy(pyramid)
                _keep(spare, kept)
                error = squared_error(planes, basis.reconstruct(spare), peak)
                del spare
            psnr = decibels(1.0, error / planes.size)
            yield Trial(basis, len(pyramid.details), percent, kept, total, psnr)


def budget(percent: float, total: int) -> int:
    """How many of ``total`` coefficients to keep. A half rounds up, as in MATLAB."""
    return math.floor(percent * total / 100 + 0.5)


def magnitudes(pyramid: Pyramid) -> Array:
    """The absolute values of all details, in one new vector."""
    sizes = np.concatenate(pyramid.detail_arrays(), axis=None)
    return np.abs(sizes, out=sizes)


def _axes(planes: Array) -> tuple[int, ...]:
    """The axes to transform: all but the first, which counts the planes."""
    return tuple(range(1, planes.ndim))


def _cut(sizes: Array, dropped: int) -> float:
    """Move the ``dropped`` smallest to the front, and return the largest of them."""
    if dropped == 0:
        return -1.0
    sizes.partition(dropped - 1)
    return sizes[dropped - 1]


def _dropped_energy(pyramid: Pyramid, dropped: int, unit: float) -> float:
    sizes = magnitudes(pyramid)
    _cut(sizes, dropped)
    return squared_error(sizes[:dropped], np.broadcast_to(0, dropped), unit) if dropped else 0.0


def _keep(pyramid: Pyramid, kept: int) -> None:
    """Zero in place all but exactly ``kept`` coefficients. Ties go to the coarser level."""
    sizes = magnitudes(pyramid)
    dropped = sizes.size + pyramid.approximation.size - kept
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
