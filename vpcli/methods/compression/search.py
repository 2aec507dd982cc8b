"""The search for the theta and the depth that keep the most of an input."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

from vpcli.core.basis import VP_WAVELETS, Basis
from vpcli.methods.compression.budget import Budget
from vpcli.methods.compression.keep_largest import Trial, trials
from vpcli.methods.transform.wavelets import WaveletLike, make_basis
from vpcli.support.arrays import Array
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

_BAND_COUNTS = (4, 8, 16, 32, 64, 128, 256, 512, 1024)
# Bases that differ in theta alone, and the depths to try them at.
Family = tuple[list[Basis], list[int]]


def candidate_bases(
    wavelet: WaveletLike, thetas: Sequence[Any], padding: str | None, bands: int | None = None
) -> list[Basis]:
    """One basis for each theta, and for packets without ``bands``, for each number of bands.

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
    """The groups of bases to try on these planes, each with its depths. By default, all depths.

    It refuses, before any work, a budget that no basis can meet at any of its depths.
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
    """The best basis and depth for each budget."""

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
    """The best theta at the smallest depth that reaches the best PSNR, to three decimals."""
    return max(candidates, key=lambda trial: (round(trial.psnr, 3), -trial.level, trial.psnr))
