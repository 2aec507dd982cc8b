"""Keep the largest coefficients of a decomposition, and measure what that loses."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vpcli.core.basis import Basis, Pyramid
from vpcli.methods.metrics import decibels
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
        return self.basis.reconstruct(_keep(pyramid, magnitudes(pyramid), self.kept))


def trials(
    planes: Array, basis: Basis, levels: Collection[int], percents: Sequence[float], peak: float
) -> Iterator[Trial]:
    """Try every depth and budget on one decomposition, with one budget for all the planes.

    The approximation is always kept, so a depth at which it exceeds the budget is passed over.
    """
    for pyramid in basis.decompositions(planes, levels, _axes(planes)):
        sizes = magnitudes(pyramid)
        total = sizes.size + pyramid.approximation.size
        for percent in percents:
            kept = budget(percent, total)
            if kept < pyramid.approximation.size:
                continue
            if basis.orthonormal:  # by Parseval, the error is what was dropped
                _cut(sizes, total - kept)
                error = sizes[: total - kept]
            else:
                error = basis.reconstruct(_keep(pyramid, sizes, kept)) - planes
            error = np.divide(error, peak, dtype=np.float64)
            psnr = decibels(1.0, float(np.square(error, out=error).sum()) / planes.size)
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


def _keep(pyramid: Pyramid, sizes: Array, kept: int) -> Pyramid:
    """Zero all but exactly ``kept`` coefficients. Ties go to the coarser level."""
    dropped = sizes.size + pyramid.approximation.size - kept
    cut = _cut(sizes, dropped)
    ties = np.count_nonzero(sizes[dropped:] == cut)

    def threshold(detail: Array) -> Array:
        nonlocal ties
        size = np.abs(detail)
        mask = size > cut
        if ties:
            tied = np.flatnonzero(size == cut)[:ties]
            mask.flat[tied] = True
            ties -= tied.size
        return detail * mask

    details = [{key: threshold(d) for key, d in level.items()} for level in pyramid.details[::-1]]
    return replace(pyramid, details=details[::-1])
