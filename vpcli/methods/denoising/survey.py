"""What is decided once for a whole stack or table, from a sample of its pages or signals.

It needs only one unit at a time. So a stack that is streamed gets the survey that it would get in
memory, and with that the same values and the same warnings.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from vpcli.methods.denoising.checks.verdict import ENOUGH_UNITS
from vpcli.methods.denoising.gaps import NEARLY_EMPTY, is_empty, with_guesses
from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise import shared
from vpcli.methods.denoising.noise.estimate import estimate_shared_noise
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.spikes import Unit, count_clear
from vpcli.methods.excerpt import evenly_spaced_subset

UnitAt = Callable[[int], Unit]  # a signal, page or volume with its gaps, by its zero-based index
_MOST_SIGNALS_CHECKED = 256


@dataclass(frozen=True)
class Survey:
    checked: frozenset[int]  # the units whose gain is estimated
    shared_noise: Sequence[NoiseModel]  # of each plane; it is empty if the units share none
    clear_spikes: int

    @classmethod
    def of(
        cls, unit_at: UnitAt, total: int, options: Options, *, is_image: bool, seeks_spikes: bool
    ) -> "Survey":
        most = ENOUGH_UNITS if is_image else _MOST_SIGNALS_CHECKED
        checked = frozenset(index for index, _ in _sample(unit_at, total, most))
        if not checked:
            raise ValueError(f"in every page, {NEARLY_EMPTY}")
        seeks_spikes &= options.check and not options.despike
        spikes = count_clear(unit_at, total) if seeks_spikes else 0
        return cls(checked, _shared_noise(unit_at, total, options), spikes)


def _sample(unit_at: UnitAt, total: int, most: int) -> Iterator[tuple[int, Unit]]:
    """Up to ``most`` evenly spaced units. The next one with data stands in for an empty one."""
    starts = evenly_spaced_subset(range(total), most)
    for start, stop in zip(starts, [*starts[1:], total + starts[0]], strict=True):
        for index in (place % total for place in range(start, stop)):
            if not is_empty((unit := unit_at(index))[1]):
                yield index, unit
                break


def _shared_noise(unit_at: UnitAt, total: int, options: Options) -> Sequence[NoiseModel]:
    needs_model = options.method.models_noise or options.check or options.chooses_theta
    if total < 2 or not (options.is_blind and needs_model) or options.together:
        return ()
    excerpts = []
    for _, (channels, gaps) in _sample(unit_at, total, shared.POOLED_UNITS):
        if channels.ndim == 4:  # a volume has pages enough of its own
            return ()
        missing = None if gaps is None else shared.excerpt(gaps)
        if not is_empty(missing):
            excerpts.append(with_guesses(Noisy(shared.excerpt(channels)), missing))
    return estimate_shared_noise(excerpts)
