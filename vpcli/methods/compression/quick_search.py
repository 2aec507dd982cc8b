"""The search on a large input: start from the best choice for excerpts, and climb from there."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, product

import numpy as np

from vpcli.core.basis import Basis
from vpcli.methods.compression.budget import Budget
from vpcli.methods.compression.keep_largest import Trial, trials
from vpcli.methods.compression.search import Family, best_trial, search
from vpcli.support.arrays import Array
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

_MAX_SAMPLES_TRIED_WHOLE = 2**22  # samples; up to here, every choice is tried on the whole input
_EXCERPT_SAMPLES = 2**21  # samples in all
_EXCERPT_SIDE = {1: 3**10, 2: 3**5, 3: 3**4}  # of one excerpt, by the number of dimensions
_MIN_GAIN_DB = 0.003  # dB; after a smaller gain from one step, more steps promise next to nothing
_USUAL_TRIALS = 4


def best_choice(planes: Array, choices: Sequence[Family], budget: Budget, peak: float) -> Trial:
    """The best basis and depth. For a large input, one that is as good to within about 0.02 dB."""
    excerpts = _excerpts(planes) if planes.size > _MAX_SAMPLES_TRIED_WHOLE else None
    found = [] if excerpts is None else [_sample(excerpts, *c, budget, peak) for c in choices]
    if not any(found):
        return search(planes, choices, [budget], peak)[0]
    start = best_trial(chain(*found))
    sampled, depths = next((s, d) for s, (_, d) in zip(found, choices, strict=True) if start in s)
    planes, peak = _single_precision_if_enough(planes, peak, start.psnr)

    def attempt(basis: Basis, depth: int) -> Trial:
        return next(trials(planes, basis, [depth], [budget], peak))

    def fits_budget(depth: int) -> bool:
        coarse, total = (len(planes) * n for n in start.basis.counts(planes.shape[1:], depth))
        return budget.covers(coarse, total)

    depths = list(filter(fits_budget, depths))
    depths = [depth for depth in depths if depth >= start.level] or depths[-1:]
    return best_trial(track(_climb(attempt, sampled, depths), "Searching", _USUAL_TRIALS))


def _sample(
    excerpts: Array, bases: Sequence[Basis], depths: list[int], budget: Budget, peak: float
) -> list[Trial]:
    """The best trial of each basis on the excerpts, unless they are too small for that basis."""
    deepest = bases[0].max_level(excerpts.shape[1:])
    shallow = sorted({min(depth, deepest) for depth in depths})

    def run(basis: Basis) -> list[Trial]:
        return list(trials(excerpts, basis, shallow, [budget], peak))

    found = track(thread_map(run, bases), "Sampling", len(bases))
    return [best_trial(each) for each in found if each]


def _excerpts(planes: Array) -> Array:
    """Pieces from all over the planes, stacked as planes of their own so that no seam counts."""
    shape = planes.shape[1:]
    sides = [min(length, _EXCERPT_SIDE[len(shape)]) for length in shape]
    by_axis = [
        [slice(start, start + side) for start in range(0, length - side + 1, side)]
        for length, side in zip(shape, sides, strict=True)
    ]
    grid = list(product(*by_axis))
    wanted = max(2, _EXCERPT_SAMPLES // (len(planes) * math.prod(sides)))
    # Steps of the golden ratio spread evenly, and never fall in step with the rows.
    chosen = sorted({int(step * 0.618034 % 1 * len(grid)) for step in range(1, wanted + 1)})
    return np.concatenate([planes[:, *grid[place]] for place in chosen])


def _single_precision_if_enough(planes: Array, peak: float, psnr: float) -> tuple[Array, float]:
    """The planes and their peak for quicker trials, if rounding stays far below the loss."""
    largest = max(-float(planes.min()), float(planes.max()))
    if not largest or psnr + 20 * math.log10(largest / peak) > 90:
        return planes, peak
    return np.divide(planes, largest, out=np.empty(planes.shape, np.float32)), peak / largest


def _climb(
    attempt: Callable[[Basis, int], Trial], sampled: list[Trial], depths: list[int]
) -> Iterator[Trial]:
    """Yield the trials of a hill climb on the PSNR: first to greater depths, then along theta."""
    index = sampled.index(best_trial(sampled))
    yield (best := attempt(sampled[index].basis, depths[0]))

    def while_it_pays(steps: Iterable[Trial]) -> Iterator[Trial]:
        nonlocal best
        for trial in steps:
            yield trial
            if trial.psnr <= best.psnr + _MIN_GAIN_DB:
                return
            best = trial

    yield from while_it_pays(attempt(best.basis, depth) for depth in depths[1:])
    sides = filter(None, [sampled[:index][::-1], sampled[index + 1 :]])
    for side in sorted(sides, key=lambda side: -side[0].psnr):
        if best.basis is sampled[index].basis:
            yield from while_it_pays(attempt(other.basis, best.level) for other in side)
