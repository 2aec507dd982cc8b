"""Whether the denoising of a whole input worked: the risk of its units, and the one warning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vpcli.methods.denoising.checks.doubts import doubts, remedy_for_harm
from vpcli.methods.denoising.checks.risk import Probe, Risk
from vpcli.methods.denoising.method import Method, Noisy
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.reliability import Reliability
from vpcli.methods.denoising.together import Components
from vpcli.methods.excerpt import evenly_spaced_subset
from vpcli.support.arrays import Array
from vpcli.support.own_code import OwnCodeError
from vpcli.support.progress import track
from vpcli.support.threads import thread_map
from vpcli.support.warning import VpWarning, WorseResultWarning

ENOUGH_UNITS = 8  # of a stack, to judge it by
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
            # The probe would move values off their bounds, so it judges the estimate without them.
            is_bounded = self.method.keeps_constant_regions and self.noisy.bounds
            return probe.risk(self.method, self.models, None if is_bounded else self.result)
        except OwnCodeError:  # it may take only the input's own size, for one
            return Risk(reliability=Reliability.NOT_REPEATABLE)


@dataclass(frozen=True)
class Check:
    """The check of one signal, page or volume, without its arrays."""

    place: str  # the start of a message about it
    risk: Risk
    remedy: str  # in case it was harmed
    warning: VpWarning | None  # what else looks wrong with it


@dataclass(frozen=True)
class Verdict:
    """The checks of an input, by the zero-based index of each unit in the whole of it."""

    checks: Mapping[int, Check]

    @classmethod
    def joined(cls, parts: Sequence["Verdict"]) -> "Verdict":
        checks = {index: check for part in parts for index, check in part.checks.items()}
        return cls(dict(sorted(checks.items())))

    @cached_property
    def risk(self) -> Risk | None:
        """The risk of all the checked signals or pages together, or None if none was checked."""
        return Risk.pooled([check.risk for check in self.checks.values()]) if self.checks else None

    def gain_of(self, index: int) -> float | None:
        return self.checks[index].risk.gain if index in self.checks else None

    @property
    def warning(self) -> VpWarning | None:
        """The gravest warning of all the checks, or None."""
        checks = self.checks.values()
        harmed = [check for check in checks if check.risk.is_harm]
        is_widespread = len(harmed) >= _HARMED_SHARE * len(checks)
        if harmed and self.risk and (is_widespread or self.risk.is_harm):
            worst = max(harmed, key=lambda check: check.risk.relative_mse)
            harm = f"the result is likely worse than the input, by about {worst.risk.loss:.1f} dB"
            if len(harmed) > 1:
                harm += f" (as for {len(harmed) - 1} more of the {len(checks)} checked)"
            return WorseResultWarning(f"{worst.place}{harm}; {worst.remedy}")
        for check in checks:
            if check.warning:
                return type(check.warning)(f"{check.place}{check.warning}")
        return None


def risks_of(units: Sequence[DenoisedUnit]) -> list[Risk]:
    in_threads = any(unit.result.ndim > 2 and unit.method.is_thread_safe for unit in units)
    found = (thread_map if in_threads else map)(DenoisedUnit.risk, units)
    return list(track(found, "Checking", len(units)))


def risks_together(components: Components, of_kept: Sequence[Risk]) -> list[Risk]:
    """Each channel's risk after joint denoising.

    It is the risk of the principal components that were kept, plus the signal in the dropped ones.
    """
    channels = components.channels
    weights, length = components.axes**2, channels[0].channels.size
    shares, errors = np.transpose([(risk.relative_mse, risk.standard_error) for risk in of_kept])
    in_dropped = np.maximum(1 - weights.sum(axis=1), 0)
    # Fitting the axes to the data takes noise out of the dropped components, and into the result.
    fitted = 2 * len(of_kept) / length
    shares = weights @ shares + components.dropped - in_dropped * (1 - fitted)
    errors = weights @ errors + in_dropped * errors.max()

    blind = [
        Probe(channels[c]).reliability
        for c in evenly_spaced_subset(range(len(channels)), ENOUGH_UNITS)
    ]
    reliabilities = [
        risk.reliability for risk in of_kept if not risk.reliability.is_usable
    ] or blind
    reliability = max(reliabilities, key=reliabilities.count)
    return [
        Risk(
            float(share),
            float(error),
            model.sigma,
            reliability if model.sigma else Reliability.NO_NOISE,
        )
        for share, error, model in zip(shares, errors, components.models, strict=True)
    ]


def judge(units: Mapping[int, DenoisedUnit], risks: Sequence[Risk], method: str) -> Verdict:
    """The checks of some signals or pages, given their risks. A few get `doubts` run on them."""
    checks, examined = {}, evenly_spaced_subset(list(units), ENOUGH_UNITS)
    for (index, unit), risk in zip(units.items(), risks, strict=True):
        warning = None
        if index in examined and unit.noisy.gaps is None:  # gaps would pass for quiet places
            warning = next(doubts(unit.noisy, unit.result, unit.models[0], method, risk), None)
        checks[index] = Check(unit.place, risk, remedy_for_harm(unit.noisy, risk, method), warning)
    return Verdict(checks)
