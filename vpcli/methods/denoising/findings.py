"""What a run found, without its arrays. The findings on the parts of a stack join into one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vpcli.methods.denoising.checks.rounding import Tally, pooled, warn_if_rounding_undoes
from vpcli.methods.denoising.checks.verdict import Verdict
from vpcli.methods.denoising.noise.reliability import Reliability
from vpcli.methods.denoising.result import Channel, Denoised, Noise, pooled_noise
from vpcli.methods.metrics import root_mean_square
from vpcli.support.arrays import Array
from vpcli.support.warning import VpWarning, WorseResultWarning, warn

NEGLIGIBLE_GAIN_DB = 0.3  # a smaller gain or loss is not worth a word
_MAX_PLACES_NAMED = 5  # that one warning names
_LARGE_SHARE_REMOVED = 0.25  # of the input's variance
_FEW_SAMPLES = 64  # of which a user sees each, and needs no warning


@dataclass(frozen=True)
class Findings:
    method: str
    channels: Mapping[int, Sequence[Channel]]  # by the number of their unit
    noises: Mapping[int, Noise]  # likewise
    tally: Tally
    verdict: Verdict
    is_rounded: bool
    gaps: int
    clear_spikes: int  # that were left in, in an excerpt of the whole input
    spikes: int | None = None  # that were replaced
    components: int | None = None
    fault: str | None = None  # the first that the last net found
    shares_removed: tuple[float, ...] = ()  # of the variance of each unit that was looked at
    doubtful_spikes: tuple[str, ...] = ()  # where those lay that may have been peaks
    has_error_bars: bool = False

    @property
    def gain_is_lower_bound(self) -> bool:
        return self.verdict.risk is not None and self.verdict.risk.gain_is_lower_bound

    @classmethod
    def joined(cls, parts: Sequence["Findings"]) -> "Findings":
        return replace(
            parts[0],
            channels={number: each for part in parts for number, each in part.channels.items()},
            noises={number: each for part in parts for number, each in part.noises.items()},
            tally=pooled([part.tally for part in parts]),
            verdict=Verdict.joined([part.verdict for part in parts]),
            gaps=sum(part.gaps for part in parts),
            fault=next((part.fault for part in parts if part.fault), None),
            shares_removed=tuple(share for part in parts for share in part.shares_removed),
        )

    def doubts(self, true_gain: float | None = None) -> list[VpWarning]:
        """The signs that the denoising has failed. A reference gives the ``true_gain`` in dB."""
        gravest = self.verdict.warning or self._unexplained(true_gain)
        is_refuted = (true_gain or 0) > NEGLIGIBLE_GAIN_DB and len(self.channels) == 1
        if is_refuted and isinstance(gravest, WorseResultWarning):
            gravest = None
        return [each for each in (gravest, self.fault and VpWarning(self.fault)) if each]

    def _unexplained(self, true_gain: float | None) -> VpWarning | None:
        """A warning if only the reference shows a loss, or if much was removed without a check."""
        risk, share = self.verdict.risk, float(np.median(self.shares_removed or 0))
        if risk is None:
            return None
        if true_gain is not None and true_gain < -NEGLIGIBLE_GAIN_DB:
            by = f", by {-true_gain:.1f} dB" if math.isfinite(true_gain) else ""
            remedy = next(iter(self.verdict.checks.values())).remedy
            return WorseResultWarning(
                f"against the reference, the result is worse than the input{by}; {remedy}"
            )
        is_much = share > _LARGE_SHARE_REMOVED and self.tally.samples > _FEW_SAMPLES
        if true_gain is None and risk.gain is None and is_much:
            return VpWarning(
                f"{min(share, 1):.0%} of the input's variance was removed, and we cannot tell "
                f"whether that helped, since {risk.note}; look at the `plot`, and if the signals "
                "run along another axis, name it with `axis`"
            )
        return None

    def warn(self, true_gain: float | None = None) -> None:
        """Issue every warning of the run: on failure, spikes, error bars and rounding."""
        for warning in self.doubts(true_gain):
            warn(str(warning), type(warning))
        if self.clear_spikes:
            warn(
                f"{self.clear_spikes} or more single samples stand far out from those around them; "
                "if they are spikes or hot pixels, give `despike`"
            )
        if places := self.doubtful_spikes:
            more = (
                f" and {len(places) - _MAX_PLACES_NAMED} more" if places[_MAX_PLACES_NAMED:] else ""
            )
            warn(
                f"what was removed as a spike at {', '.join(places[:_MAX_PLACES_NAMED])}{more} has "
                "flanks, and may be a narrow peak; if it is one, leave `despike` out"
            )
        risk = self.verdict.risk
        if self.has_error_bars and risk and risk.reliability == Reliability.UNCLEAR:
            warn(
                "the error bars allow for white noise alone, but a coloured background remains; "
                "if that is noise they are too narrow, so give a record of it with `noise_from`"
            )
        if self.is_rounded:
            warn_if_rounding_undoes([self.tally])

    def result(self, data: Array) -> Denoised:
        channels = tuple(each for number in sorted(self.channels) for each in self.channels[number])
        noises = [self.noises[number] for number in sorted(self.noises)]
        risk = self.verdict.risk
        return Denoised(
            data=data,
            method=self.method,
            wavelet=channels[0].wavelet,
            theta=channels[0].theta,
            level=channels[0].level,
            sigma=root_mean_square(np.array([channel.sigma for channel in channels])),
            channels=channels,
            snr_in=None,
            snr_out=None,
            noise=pooled_noise(noises, float(self.tally.removed)),
            estimated_gain=risk.gain if risk else None,
            gain_note=risk.note if risk else "not checked",
            spikes=self.spikes,
            components=self.components,
        )
