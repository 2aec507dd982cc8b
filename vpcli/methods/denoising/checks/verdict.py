"""Whether the denoising of a whole input worked: the risk of its units, and the one warning."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from vpcli.methods.denoising.checks.doubts import doubts, remedy_for_harm
from vpcli.methods.denoising.checks.risk import Probe, Risk
from vpcli.methods.denoising.method import Method, Noisy
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.standing import Standing
from vpcli.support.arrays import Array
from vpcli.support.own_code import OwnCodeError
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

_TELLING = 8  # so many units of a stack tell enough
_HARMED_SHARE = 0.1  # of many units, fewer can look harmed by chance


@dataclass(frozen=True)
class DenoisedUnit:
    """One signal, page or volume, with what was done to it."""

    place: str  # the start of a message about it
    noisy: Noisy
    result: Array
    method: Method
    models: Sequence[NoiseModel]

    def risk(self) -> Risk:
        probe = Probe(self.noisy, self.models if self.method.models_noise else ())
        try:
            return probe.risk(self.method, self.models, self.result)
        except OwnCodeError:  # it may take only the input's own size, for one
            return Risk(standing=Standing.NOT_REPEATABLE)


@dataclass(frozen=True)
class Verdict:
    risks: dict[int, Risk]  # of the units that were checked, by their index
    warning: str | None = None

    @property
    def gain(self) -> float | None:
        return Risk.pooled([*self.risks.values()]).gain if self.risks else None

    @property
    def note(self) -> str | None:
        return Risk.pooled([*self.risks.values()]).note if self.risks else "not checked"

    def gain_of(self, index: int) -> float | None:
        return self.risks[index].gain if index in self.risks else None


def telling(indices: Sequence[int]) -> Sequence[int]:
    """A few of these units, evenly spread."""
    step = -(-len(indices) // _TELLING)
    return indices[step // 2 :: step]


def judge(units: dict[int, DenoisedUnit], method: str) -> Verdict:
    in_threads = any(unit.result.ndim > 2 and unit.method.is_thread_safe for unit in units.values())
    found = (thread_map if in_threads else map)(DenoisedUnit.risk, list(units.values()))
    risks = dict(zip(units, track(found, "Checking", len(units)), strict=True))
    return Verdict(risks, next(_warnings(units, risks, method), None))


def _warnings(units: dict[int, DenoisedUnit], risks: dict[int, Risk], method: str) -> Iterator[str]:
    """The gravest comes first."""
    harmed = [index for index, risk in risks.items() if risk.is_harm]
    is_widespread = len(harmed) >= _HARMED_SHARE * len(risks)
    if harmed and (is_widespread or Risk.pooled([*risks.values()]).is_harm):
        worst = max(harmed, key=lambda index: risks[index].share)
        unit, risk = units[worst], risks[worst]
        others = f" (as for {len(harmed) - 1} more of the {len(risks)} checked)" * (len(harmed) > 1)
        yield (
            f"{unit.place}the result is likely worse than the input, by about {risk.loss:.1f} dB"
            f"{others}; {remedy_for_harm(unit.noisy, risk, method)}"
        )
    for index in telling(list(units)):
        unit = units[index]
        if unit.noisy.gaps is None:  # the signs would take the gaps for quiet places
            found = doubts(unit.noisy, unit.result, unit.models[0].sigma, method, risks[index])
            yield from (unit.place + doubt for doubt in found)
