"""Whether the denoising of a whole input worked: the risk of its units, and the one warning."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vpcli.methods.denoising.checks.doubts import doubts, remedy_for_harm
from vpcli.methods.denoising.checks.risk import Probe, Risk
from vpcli.methods.denoising.method import Method, Noisy
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.standing import Standing
from vpcli.methods.denoising.together import Components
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

    @classmethod
    def joined(cls, parts: Sequence["Verdict"]) -> "Verdict":
        """The verdict on a stack from those on its parts. The gravest warning stands."""

        def harm(part: Verdict) -> float:
            return max((risk.share for risk in part.risks.values() if risk.is_harm), default=0)

        gravest = max((part for part in parts if part.warning), key=harm, default=parts[0])
        return cls({i: risk for part in parts for i, risk in part.risks.items()}, gravest.warning)

    @property
    def gain(self) -> float | None:
        return Risk.pooled([*self.risks.values()]).gain if self.risks else None

    @property
    def note(self) -> str | None:
        return Risk.pooled([*self.risks.values()]).note if self.risks else "not checked"

    def gain_of(self, index: int) -> float | None:
        return self.risks[index].gain if index in self.risks else None


def telling(indices: Sequence[int], most: int = _TELLING) -> Sequence[int]:
    """A few of these units, evenly spread."""
    step = -(-len(indices) // most)
    return indices[step // 2 :: step]


def risks_of(units: Sequence[DenoisedUnit]) -> list[Risk]:
    in_threads = any(unit.result.ndim > 2 and unit.method.is_thread_safe for unit in units)
    found = (thread_map if in_threads else map)(DenoisedUnit.risk, units)
    return list(track(found, "Checking", len(units)))


def risks_together(components: Components, of_kept: Sequence[Risk]) -> list[Risk]:
    """Each channel's risk, from those of the kept components and from the signal in the others."""
    channels = components.channels
    weights, length = components.axes**2, channels[0].channels.size
    shares, doubts = np.transpose([(risk.share, risk.doubt) for risk in of_kept])
    in_dropped = np.maximum(1 - weights.sum(axis=1), 0)
    # Fitting the axes to the data takes noise out of the dropped components, and into the result.
    fitted = 2 * len(of_kept) / length
    shares = weights @ shares + components.dropped - in_dropped * (1 - fitted)
    doubts = weights @ doubts + in_dropped * doubts.max()

    blind = [Probe(channels[c]).standing for c in telling(range(len(channels)))]
    standings = [risk.standing for risk in of_kept if not risk.standing.is_usable] or blind
    standing = max(standings, key=standings.count)
    return [
        Risk(
            float(share), float(doubt), model.sigma, standing if model.sigma else Standing.NO_NOISE
        )
        for share, doubt, model in zip(shares, doubts, components.models, strict=True)
    ]


def judge(units: dict[int, DenoisedUnit], risks: dict[int, Risk], method: str) -> Verdict:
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
            found = doubts(unit.noisy, unit.result, unit.models[0], method, risks[index])
            yield from (unit.place + doubt for doubt in found)
