"""The search for the basis and the depth that compress an input with the best PSNR.

A small input gets every choice tried. A large one starts from the best choice for excerpts.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, groupby, product
from typing import Any

import numpy as np

from vpcli.core.basis import VP_WAVELETS, Basis
from vpcli.methods.compression.keep_largest import Budget, Trial, trials
from vpcli.methods.transform.wavelets import WaveletLike, make_basis
from vpcli.support.arrays import Array
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

_BAND_COUNTS = (4, 8, 16, 32, 64, 128, 256, 512, 1024)
_MAX_SAMPLES_TRIED_WHOLE = 2**22  # up to here, every choice is tried on the whole input
_EXCERPT_SAMPLES = 2**21  # of all excerpts together
_EXCERPT_SIDE = {1: 3**10, 2: 3**5, 3: 3**4}  # of one excerpt, by the number of dimensions
_MIN_GAIN_DB = 0.003  # after a smaller gain from one step, more steps promise next to nothing
_USUAL_TRIALS = 4
# Bases that differ in theta alone, and the depths to try them at.
Family = tuple[list[Basis], list[int]]


def candidate_bases(
    wavelet: WaveletLike, thetas: Sequence[Any], padding: str | None, bands: int | None = None
) -> list[Basis]:
    """The bases to search: one for each theta, and for packets each number of bands by default.

    By default classical wavelets are periodic, which adds no coefficients.
    """
    if wavelet == "vp-stationary":
        raise ValueError(
            "vp-stationary makes several coefficients of each sample, so it is unfit for "
            "compression; use vp-ortho"
        )
    counts = _BAND_COUNTS if wavelet == "vp-packets" and bands is None else [bands]
    return [
        make_basis(wavelet, theta, padding=padding, bands=count, classical_padding="periodization")
        for count in counts
        for theta in (thetas if wavelet in VP_WAVELETS else thetas[:1])
    ]


def families(
    planes: Array, bases: Sequence[Basis], levels: Sequence[int] | None, budgets: Sequence[Budget]
) -> list[Family]:
    """Group bases by their number of bands, each group with the depths to try on the input.

    Those are ``levels``, or all. A budget that no basis can meet at any depth is refused.
    """
    first, *others = ([*same] for _, same in groupby(bases, lambda basis: basis.band_count))
    found, shortest = [], min(planes.shape[1:])
    # Beyond twice the root of the length, a band has too few coefficients to resolve time.
    for family in (each for each in others if (each[0].band_count or 0) ** 2 <= 4 * shortest):
        with suppress(ValueError):
            found.append((family, _allowed_levels(planes, family[0], levels, budgets)))
    try:
        return [(first, _allowed_levels(planes, first[0], levels, budgets)), *found]
    except ValueError:
        if not found:
            raise
    return found


def search(
    planes: Array, choices: Sequence[Family], budgets: Sequence[Budget], peak: float
) -> list[Trial]:
    """Try each basis at each depth, and return the trial with the best PSNR for each budget."""

    def run(choice: tuple[Basis, list[int]]) -> list[Trial]:
        return list(trials(planes, *choice, budgets, peak))

    work = [(basis, depths) for bases, depths in choices for basis in bases]
    # A large image keeps the threads busy by itself, and several at once would fill the memory.
    runs = (thread_map if planes.size <= 2**22 else map)(run, work)
    found = [trial for batch in track(runs, "Searching", len(work)) for trial in batch]
    return [best_trial(t for t in found if t.budget == budget) for budget in budgets]


def _allowed_levels(
    planes: Array, basis: Basis, levels: Sequence[int] | None, budgets: Sequence[Budget]
) -> list[int]:
    shape = planes.shape[1:]
    depths = [basis.check_level(level, shape) for level in levels or ()]
    depths = depths or list(range(1, basis.max_level(shape) + 1))
    coarse, total = (len(planes) * count for count in basis.counts(shape, max(depths)))
    least = min(budgets, key=lambda budget: budget.percent)
    if not least.covers(coarse, total):
        groups = len(least.shares)
        deeper = ", or use a deeper level" * (max(depths) < basis.max_level(shape))
        raise ValueError(
            f"a ratio of {100 / least.percent:.4g} keeps {min(least.by_group(total))} of "
            f"{total // groups} coefficients{' in Cb and Cr' * (groups > 1)}, but the "
            f"approximation at level {max(depths)} alone has {coarse // groups}; keep more{deeper}"
        )
    return depths


def best_trial(candidates: Iterable[Trial]) -> Trial:
    """The trial with the highest PSNR to three decimals, and among those the shallowest."""
    return max(candidates, key=lambda trial: (round(trial.psnr, 3), -trial.level, trial.psnr))


def best_choice(planes: Array, choices: Sequence[Family], budget: Budget, peak: float) -> Trial:
    """The trial of basis and depth with the best PSNR; on a large input, to about 0.02 dB."""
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
    """Each basis's best trial on the excerpts, less the bases that the budget rules out there."""
    deepest = bases[0].max_level(excerpts.shape[1:])
    shallow = sorted({min(depth, deepest) for depth in depths})

    def run(basis: Basis) -> list[Trial]:
        return list(trials(excerpts, basis, shallow, [budget], peak))

    found = track(thread_map(run, bases), "Sampling", len(bases))
    return [best_trial(each) for each in found if each]


def _excerpts(planes: Array) -> Array:
    """Evenly spread blocks of all channels, stacked along axis 0 so that no seam is coded."""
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
    """Scale the input and its peak for float32, if that rounds far below the loss at ``psnr``."""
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
