"""The search for the theta and the depth that keep the most of an input."""

from collections.abc import Iterable, Sequence
from typing import Any

from vpcli.core.basis import Basis
from vpcli.methods.compression.keep_largest import Trial, budget, trials
from vpcli.methods.transform.wavelets import WaveletLike, make_bases
from vpcli.support.arrays import Array
from vpcli.support.progress import track
from vpcli.support.threads import thread_map


def candidate_bases(
    wavelet: WaveletLike, thetas: Sequence[Any], padding: str | None
) -> list[Basis]:
    """One basis a theta. By default classical wavelets are periodic, which adds no coefficients."""
    return make_bases(wavelet, thetas, padding, classical_padding="periodization")


def search(
    planes: Array,
    bases: Sequence[Basis],
    levels: Sequence[int] | None,
    percents: Sequence[float],
    peak: float,
) -> list[Trial]:
    """The best basis and depth for each percentage. Without ``levels``, every depth is tried."""
    depths = allowed_levels(planes, bases[0], levels, percents)

    def run(basis: Basis) -> list[Trial]:
        return list(trials(planes, basis, depths, percents, peak))

    # A large image keeps the threads busy by itself, and several at once would fill the memory.
    runs = (thread_map if planes.size <= 2**22 else map)(run, bases)
    found = [trial for batch in track(runs, "Searching", len(bases)) for trial in batch]
    return [best_trial(t for t in found if t.percent == percent) for percent in percents]


def allowed_levels(
    planes: Array, basis: Basis, levels: Sequence[int] | None, percents: Sequence[float]
) -> list[int]:
    """The depths to try. Refuses, before any work, a budget that none of them can meet."""
    shape = planes.shape[1:]
    depths = [basis.check_level(level, shape) for level in levels or ()]
    depths = depths or list(range(1, basis.max_level(shape) + 1))
    coarse, total = (len(planes) * count for count in basis.counts(shape, max(depths)))
    percent = min(percents)
    if budget(percent, total) < coarse:
        deeper = ", or use a deeper level" * (max(depths) < basis.max_level(shape))
        raise ValueError(
            f"a ratio of {100 / percent:.4g} keeps {budget(percent, total)} of {total} "
            f"coefficients, but the approximation at level {max(depths)} alone has {coarse}; "
            f"keep more{deeper}"
        )
    return depths


def best_trial(candidates: Iterable[Trial]) -> Trial:
    """The best theta at the smallest depth that reaches the best PSNR, to three decimals."""
    return max(candidates, key=lambda trial: (round(trial.psnr, 3), -trial.level, trial.psnr))
