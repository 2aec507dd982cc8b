"""Judge a denoised output, as it was written, against its input: statistics, and warnings.

Every figure and warning of the result, the summary and the report comes from a `Judgement`. Its
checks are two tables at the end of this module: `_OF_A_UNIT` looks at the arrays of one signal or
page, and `_OF_THE_WHOLE` at the figures of all of them. A row of either lists signs of one kind of
fault, the gravest first, and gives at most one warning.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.blocks import exactly_flat
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.noise.profile import brightness_of
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.result import Channel, Noise, pooled_noise
from vpcli.methods.denoising.risk import Change, Reliability, Risk
from vpcli.methods.denoising.shrinkage import median_sigma
from vpcli.methods.metrics import root_mean_square
from vpcli.methods.parts import mosaic
from vpcli.support.arrays import Array
from vpcli.support.checks import first_few
from vpcli.support.warning import VpWarning, WorseResultWarning, warn

NEGLIGIBLE_GAIN_DB = 0.3  # a smaller gain or loss is not worth a word
_WORTHWHILE_GAIN_DB = 1
_GRAVE_RELATIVE_MSE = 1.6  # an error of this share of the noise is a loss of 2 dB
_HARMED_SHARE = 0.1  # of many units, fewer can look harmed by chance
# Ringing passes the input's range by a few standard deviations of the noise. Where a method has
# underestimated that noise, it passed the range of the benchmark images by up to 5.4%.
_OVERSHOOT_IN_SIGMAS, _OVERSHOOT_OF_RANGE = 5, 0.06
_BEYOND_ZERO_OF_MEAN = 0.005
# A shift of the mean counts if it is beyond chance, and also large enough to matter.
_SHIFT_IN_STANDARD_DEVIATIONS, _SHIFT_OF_MEAN = 4, 0.02
# Storing undoes the work if its error is between these shares of the whole change. Above them, less
# than a quarter of a rounding step was removed, so there was nothing to undo.
_UNDOING_SHARES = (0.45, 1.1)
_FLOAT_PRECISION = 1e-6
_FITTED_OVER_GIVEN_SIGMA = 50  # texture raises a fitted sigma too, but by less
# Shares of the input's variance.
_FAINT_SHARE, _LARGE_SHARE, _SUSPECT_SHARE = 0.05, 0.25, 15 / 16
_NOTABLE_NOISE = 0.01  # of the input's standard deviation
_FEW_SAMPLES = 64  # of which a user sees each, and needs no warning
# Some signs are sought in an excerpt, so that they cost little. Its sizes go by the dimensions.
_EXCERPT_PIECE_SIDE, _EXCERPT_SAMPLES = {1: 2048, 2: 64}, {1: 2**13, 2: 2**16}
_MIN_EXCERPT_SAMPLES = 256
# White noise puts 1% of its power into a pattern of 2 x 2 pixels that holds over 16 x 16.
_PATTERN_BLOCK, _PATTERN_SHARE = 16, 0.12
_PATTERN_EXCERPT = 512  # pixels a side
_MAX_PLACES_NAMED = 5
_ADAPTIVE = '`method="adaptive"`'
_RECORD = "give a record of the noise with `noise_from`"
_FLOAT = "`float` keeps the fractions, in any format but those for everyday pictures"


class Doubt(NamedTuple):
    """A warning about a denoised output: what seems wrong, and what to try."""

    fact: str
    remedy: str
    category: type[VpWarning] = VpWarning


@dataclass(frozen=True)
class UnitJudgement:
    """The statistics and warnings for one denoised signal, page or volume."""

    place: str  # the start of a message about it
    channels: Sequence[Channel]
    noise: Noise
    change: Change
    storing_error: float  # the root mean square that rounding, packing or JPEG has added
    risk: Risk | None  # of the output; None if it was not checked
    given_sigma: float | None
    doubts: Mapping[str, Doubt | None] = field(default_factory=dict)  # by their row of `_OF_A_UNIT`


@dataclass(frozen=True)
class Judgement:
    """The statistics and warnings for a whole denoised input, or for part of a streamed stack."""

    options: Options
    units: Mapping[int, UnitJudgement]  # by their zero-based index in the whole input
    removed_spikes: Change  # which the units leave out
    gaps: int
    clear_spikes: int  # that were left in, in an excerpt of the whole input
    spikes: int | None  # that were replaced
    doubtful_spikes: Sequence[str]  # where those lay that may have been peaks
    components: int | None
    snr: tuple[float, float] | None  # of the input and the output, if there is a reference

    @classmethod
    def joined(cls, parts: Sequence["Judgement"]) -> "Judgement":
        return replace(
            parts[0],
            units=dict(sorted(item for part in parts for item in part.units.items())),
            gaps=sum(part.gaps for part in parts),
        )

    @cached_property
    def checked(self) -> list[tuple[UnitJudgement, Risk]]:
        return [(unit, unit.risk) for unit in self.units.values() if unit.risk]

    @cached_property
    def risk(self) -> Risk | None:
        """The pooled error estimate of the checked signals or pages, or None without any."""
        return Risk.pooled([risk for _, risk in self.checked]) if self.checked else None

    @property
    def true_gain(self) -> float | None:
        return self.snr and (0.0 if self.snr[0] == self.snr[1] else self.snr[1] - self.snr[0])

    @property
    def gain_is_lower_bound(self) -> bool:
        return self.risk is not None and self.risk.gain_is_lower_bound

    @cached_property
    def doubts(self) -> list[Doubt]:
        """All the warnings about the denoised output."""
        found = [doubt for row in _OF_THE_WHOLE if (doubt := _first_doubt(row, self))]
        is_better = (self.true_gain or 0) > NEGLIGIBLE_GAIN_DB and len(self.units) == 1
        return [each for each in found if not (is_better and each.category is WorseResultWarning)]

    def warn(self) -> None:
        for fact, remedy, category in self.doubts:
            warn(f"{fact}; {remedy}", category)

    def figures(self) -> dict[str, Any]:
        """The fields that `Denoised` and `DenoisedFile` have in common, by name."""
        channels = tuple(each for unit in self.units.values() for each in unit.channels)
        changes = [self.removed_spikes, *(unit.change for unit in self.units.values())]
        removed = _pooled([(change.removed, change.samples) for change in changes])
        return {
            "method": self.options.name,
            "wavelet": channels[0].wavelet,
            "theta": channels[0].theta,
            "level": channels[0].level,
            "sigma": root_mean_square(np.array([channel.sigma for channel in channels])),
            "channels": channels,
            "noise": pooled_noise([unit.noise for unit in self.units.values()], removed),
            "estimated_gain": self.risk.gain if self.risk else None,
            "gain_note": self.risk.note if self.risk else "not checked",
            "snr_in": self.snr and self.snr[0],
            "snr_out": self.snr and self.snr[1],
            "spikes": self.spikes,
            "components": self.components,
        }


@dataclass(frozen=True)
class Evidence:
    """One noisy signal, page or volume and its denoised output, as the checks take them."""

    noisy: Noisy  # its gaps may hold anything
    output: Array
    options: Options
    judged: UnitJudgement
    risk: Risk | None  # None unless this is one of the few units whose noise is examined

    def with_doubts(self) -> UnitJudgement:
        found = {name: _first_doubt(row, self) for name, row in _OF_A_UNIT.items()}
        return replace(self.judged, doubts=found)

    @property
    def poor_risk(self) -> Risk | None:
        """The error estimate if it shows little gain on an input of some size, and else None."""
        is_large = self.output[0].size >= _MIN_EXCERPT_SAMPLES and self.judged.change.spread
        is_poor = self.risk and (self.risk.gain or 0) <= _WORTHWHILE_GAIN_DB
        return self.risk if is_large and is_poor and self.noisy.sigma != 0 else None

    @property
    def has_median_sigmas(self) -> bool:
        return self.options.method.takes_median_sigma and self.judged.noise.source == "estimated"

    def excerpt(self, channels: Array) -> Array:
        """A small, evenly spread excerpt of a signal or of an image's brightness, as floats."""
        plane = brightness_of(channels)
        piece, samples = _EXCERPT_PIECE_SIDE[plane.ndim], _EXCERPT_SAMPLES[plane.ndim]
        return mosaic(plane, piece=piece, samples=samples).astype(float)


def _first_doubt(row: Sequence[Callable[..., Iterator[Doubt]]], subject: object) -> Doubt | None:
    return next((doubt for check in row for doubt in check(subject)), None)


def _pooled(groups: Sequence[tuple[float, int]]) -> float:
    """The root mean square of all samples, from that of each group and its number of samples."""
    total = sum(count for _, count in groups) or 1
    return math.hypot(*(rms * math.sqrt(count / total) for rms, count in groups))


def _left_the_range(unit: Evidence) -> Iterator[Doubt]:
    change = unit.judged.change
    span = change.high - change.low
    allowed = max(_OVERSHOOT_IN_SIGMAS * unit.judged.noise.sigma_max, _OVERSHOOT_OF_RANGE * span)
    if span and max(change.low - change.new_low, change.new_high - change.high) > allowed:
        yield Doubt(
            f"the result runs from {change.new_low:.4g} to {change.new_high:.4g}, far beyond the "
            f"input's {change.low:.4g} to {change.high:.4g}",
            "if some value marks a gap, name it with `missing`",
        )


def _left_a_bound(unit: Evidence) -> Iterator[Doubt]:
    if unit.options.method.keeps_bounds or not (bounds := unit.noisy.bounds):
        return
    before, after = map(unit.noisy.known, (unit.noisy.channels, unit.output))
    tolerance = 1e-4 * float(np.ptp(before))
    for bound, outward in zip(bounds, (-1, 1), strict=True):
        exact = "zeros" if bound == 0 else f"values of {bound:.6g}"
        counts = {
            f"exact {exact} have changed": np.sum(abs(after[before == bound] - bound) > tolerance),
            "values now lie beyond it": np.sum(outward * (after - bound) > tolerance),
        }
        if listed := " and ".join(f"{count} {what}" for what, count in counts.items() if count):
            fact = f"{bound:.6g} seems to be a true bound of the input, but {listed}"
            yield Doubt(fact, f"{_ADAPTIVE} keeps to that bound")


def _crossed_zero(unit: Evidence) -> Iterator[Doubt]:
    change = unit.judged.change
    if not (change.new_low < 0 <= change.low or change.high <= 0 < change.new_high):
        return
    side, end = ("negative", change.new_low) if change.mean > 0 else ("positive", change.new_high)
    after = unit.noisy.known(unit.output)
    beyond = after[after < 0 if end < 0 else after > 0].astype(float)
    rms = root_mean_square(beyond) * math.sqrt(beyond.size / after.size)
    rounds_to_zero = unit.noisy.channels.dtype.kind != "f" and abs(end) < 0.5
    if change.mean and not rounds_to_zero and rms > _BEYOND_ZERO_OF_MEAN * abs(change.mean):
        yield Doubt(
            f"the input has no {side} values, but the result has {beyond.size}, out to {end:.3g}",
            f"if those are impossible, give {_ADAPTIVE}, which keeps the sign",
        )


def _moved_the_total(unit: Evidence) -> Iterator[Doubt]:
    change = unit.judged.change
    chance = change.removed / math.sqrt(change.samples or 1)  # the scatter of white noise's mean
    size = max(abs(change.mean), change.spread if change.low < 0 < change.high else 0)
    shift = abs(change.new_mean - change.mean)
    if shift > max(_SHIFT_IN_STANDARD_DEVIATIONS * chance, _SHIFT_OF_MEAN * size):
        means = f"a mean of {change.mean:.3g} becomes {change.new_mean:.3g}"
        fact = f"the total has moved, since {means}"
        if unit.judged.storing_error > shift / 2:
            yield Doubt(f"{fact} after rounding or clipping", _FLOAT)
        yield Doubt(fact, f"{_ADAPTIVE} keeps it")


def _erased_a_mosaic(unit: Evidence) -> Iterator[Doubt]:
    """Warn if much of what was removed is a 2 x 2 pattern, as of a camera's colour filter."""
    noisy, (colours, *lengths) = unit.noisy, unit.output.shape
    if unit.options.method.models_noise or colours > 1 or len(lengths) != 2:
        return
    rows, columns = (min(n, _PATTERN_EXCERPT) // _PATTERN_BLOCK for n in lengths)
    part = np.s_[: rows * _PATTERN_BLOCK, : columns * _PATTERN_BLOCK]
    known = True if noisy.gaps is None else ~noisy.gaps[part]
    before, after = (np.where(known, x[0][part], 0.0) for x in (noisy.channels, unit.output))
    removed = before - after
    if rows * columns < 4 or not removed.any():
        return
    half = _PATTERN_BLOCK // 2
    cells = (removed / np.abs(removed).max()).reshape(rows, half, 2, columns, half, 2)
    if cells.mean(axis=(1, 4)).var(axis=(1, 3)).mean() > _PATTERN_SHARE * np.mean(cells**2):
        yield Doubt(
            "a pattern of 2 x 2 pixels was removed, as a colour camera's raw mosaic has",
            f"if it is one, give {_ADAPTIVE}, which keeps it",
        )


def _removed_a_faint_background(unit: Evidence) -> Iterator[Doubt]:
    """Warn if what was taken for noise in a pause is so faint that it may be a sound's tail."""
    pause, sigma = unit.judged.noise.pause, unit.judged.channels[0].sigma
    is_guess = unit.risk and unit.risk.reliability == Reliability.AS_IN_THE_PAUSE
    is_faint = sigma < _FAINT_SHARE**0.5 * unit.judged.change.spread
    if pause and is_guess and is_faint and unit.noisy.noise == "auto":
        yield Doubt(
            f"the faint background in samples {pause[0]} to {pause[1]} (standard deviation "
            f"{sigma:.3g}) was taken for noise and removed throughout",
            'if it belongs to the signal, give `noise="white"`',
        )


def _misled_the_median(unit: Evidence) -> Iterator[Doubt]:
    """Warn if padding or coloured noise has spoilt the sigma from the finest band's median."""
    if not (risk := unit.poor_risk) or not unit.has_median_sigmas or unit.noisy.noise == "coloured":
        return
    x, sigma = unit.excerpt(unit.noisy.channels), unit.judged.channels[0].sigma
    flat = exactly_flat(x)
    bends = np.abs(np.diff(x, 2))[~flat[..., 1:-1]]
    is_padded = flat.mean() > 0.25 and bends.size > _MIN_EXCERPT_SAMPLES / 4
    if is_padded and np.quantile(bends, 0.4) > 3 * sigma + _FLOAT_PRECISION * np.ptp(x):
        yield Doubt(
            f"{flat.mean():.0%} of the input is exactly flat, as padding is, which pulled sigma "
            f"down to {sigma:.3g}",
            f"try {_ADAPTIVE}, or give `sigma`",
        )
    if risk.reliability == Reliability.ROUGH:
        fact = "the noise is coloured, so the paper's method removed little of it"
        yield Doubt(fact, f"try {_ADAPTIVE}")
    if risk.reliability == Reliability.UNCLEAR and risk.relative_mse > _GRAVE_RELATIVE_MSE:
        yield Doubt(
            f"if the only noise is white, of sigma {risk.sigma:.3g}, the result is worse than the "
            f"input by about {risk.loss:.1f} dB",
            f'then try {_ADAPTIVE} with `noise="white"`, or else {_RECORD}',
            WorseResultWarning,
        )


def _removed_too_much(unit: Evidence) -> Iterator[Doubt]:
    if not unit.poor_risk or unit.poor_risk.gain is not None:
        return
    if (share := unit.judged.change.share_removed) > _SUSPECT_SHARE:
        remedy = f"if some was signal, {'check `sigma`' if unit.noisy.sigma else _RECORD}"
        yield Doubt(f"{share:.1%} of the input's variance was removed", remedy)
    # A sigma for each band takes a band that is full of signal for noise.
    if unit.has_median_sigmas and unit.noisy.noise == "coloured":
        x, result = map(unit.excerpt, (unit.noisy.channels, unit.output))
        background = estimate_noise(Noisy(x[None], noise="coloured"))[0].sigma
        if (removed := root_mean_square(x - result)) > 1.4 * background:
            yield Doubt(
                f"what was removed has a standard deviation of {removed:.3g}, but the background "
                f"only {background:.3g}, so the coarse levels may have lost signal",
                f"try a smaller `level`, or {_RECORD}",
            )


def _left_coloured_noise(unit: Evidence) -> Iterator[Doubt]:
    """Warn if little was removed, although the result still scatters from sample to sample.

    A background that signals share when they are denoised together counts as signal.
    """
    change, is_told = unit.judged.change, unit.noisy.noise == "coloured" or unit.options.together
    is_unclear = unit.poor_risk and unit.poor_risk.reliability == Reliability.UNCLEAR
    if is_told or not is_unclear or change.share_removed > _FAINT_SHARE:
        return
    steps = np.diff(unit.excerpt(unit.output))
    steady = median_sigma(steps - np.median(steps)) / math.sqrt(2)
    if steady > max(2 * change.removed, 2 * unit.judged.channels[0].sigma, 1e-3 * change.spread):
        yield Doubt(
            f"almost nothing was removed (standard deviation {change.removed:.3g}), but a steady, "
            f"coloured background remains (at least {steady:.3g})",
            f"if that is noise, {_RECORD}",
        )


def _guessed_the_noise(unit: Evidence) -> Iterator[Doubt]:
    """Warn if the noise network was unsure of a noise level that is high enough to matter."""
    risk, change = unit.poor_risk, unit.judged.change
    is_unsure = risk and risk.reliability == Reliability.UNSURE and not unit.judged.given_sigma
    if risk and is_unsure and max(risk.sigma, change.removed) > _NOTABLE_NOISE * change.spread:
        yield Doubt(
            f"the noise cannot be told from the signal, so what was removed (standard deviation "
            f"{change.removed:.3g}) is a guess",
            f"{_RECORD}, or give `sigma`",
        )


def _in_any_unit(row: str, whole: Judgement) -> Iterator[Doubt]:
    for unit in whole.units.values():
        if doubt := unit.doubts[row]:
            yield doubt._replace(fact=unit.place + doubt.fact)


def _harm(fact: str, unit: UnitJudgement, risk: Risk, options: Options) -> Doubt:
    remedy = f"keep the input, or try {_ADAPTIVE}"
    if unit.given_sigma and unit.given_sigma > risk.sigma:
        remedy = f"the noise seems to have a sigma of {risk.sigma:.3g}, so check `sigma`"
    elif options.has_record or options.method.models_noise:
        remedy = "keep the input"
    return Doubt(fact, remedy, WorseResultWarning)


def _is_likely_worse(whole: Judgement) -> Iterator[Doubt]:
    checked = whole.checked
    harmed = [(unit, risk) for unit, risk in checked if risk.is_harm]
    is_widespread = len(harmed) >= _HARMED_SHARE * len(checked)
    if harmed and whole.risk and (is_widespread or whole.risk.is_harm):
        unit, risk = max(harmed, key=lambda each: each[1].relative_mse)
        fact = f"{unit.place}the result is likely worse than the input, by about {risk.loss:.1f} dB"
        if len(harmed) > 1:
            fact += f" (as for {len(harmed) - 1} more of the {len(checked)} checked)"
        yield _harm(fact, unit, risk, whole.options)


def _was_given_too_little_noise(whole: Judgement) -> Iterator[Doubt]:
    for unit, risk in whole.checked:
        if unit.given_sigma and risk.fitted_sigma > _FITTED_OVER_GIVEN_SIGMA * unit.given_sigma:
            yield Doubt(
                f"{unit.place}the noise was given as {unit.given_sigma:.3g}, but the data scatter "
                f"by about {risk.fitted_sigma:.3g}, so almost nothing was removed",
                "unless that scatter is signal, check the errors or the `sigma` that you gave",
            )


def _is_worse_by_the_reference(whole: Judgement) -> Iterator[Doubt]:
    if whole.checked and (gain := whole.true_gain or 0) < -NEGLIGIBLE_GAIN_DB:
        by = f", by {-gain:.1f} dB" if math.isfinite(gain) else ""
        fact = f"against the reference, the result is worse than the input{by}"
        yield _harm(fact, *whole.checked[0], whole.options)


def _removed_much_unchecked(whole: Judgement) -> Iterator[Doubt]:
    if not whole.risk or whole.risk.gain is not None or whole.true_gain is not None:
        return
    share = np.median([unit.change.share_removed for unit, _ in whole.checked])
    if share > _LARGE_SHARE and sum(u.change.samples for u in whole.units.values()) > _FEW_SAMPLES:
        yield Doubt(
            f"{share:.0%} of the input's variance was removed, and we cannot tell whether that "
            f"helped, since {whole.risk.note}",
            "look at the `plot`, and if the signals run along another axis, name it with `axis`",
        )


def _was_undone_by_storing(whole: Judgement) -> Iterator[Doubt]:
    units = whole.units.values()
    error = _pooled([(unit.storing_error, unit.change.samples) for unit in units])
    changed = _pooled([(unit.change.removed, unit.change.samples) for unit in units])
    size = max(max(-unit.change.low, unit.change.high) for unit in units)
    least, most = (share * changed for share in _UNDOING_SHARES)
    if max(least, _FLOAT_PRECISION * size) < error < most:
        yield Doubt(
            "the rounding or compression of the output undoes much of the work, since it adds an "
            f"error of {error:.3g}, where the values changed by {changed:.3g} in all",
            _FLOAT,
        )


def _mistook_spikes(whole: Judgement) -> Iterator[Doubt]:
    if whole.clear_spikes:
        fact = f"{whole.clear_spikes} or more single samples stand far out from those around them"
        yield Doubt(fact, "if they are spikes or hot pixels, give `despike`")
    if places := first_few(whole.doubtful_spikes, _MAX_PLACES_NAMED):
        fact = f"what was removed as a spike at {places} has flanks, and may be a narrow peak"
        yield Doubt(fact, "if it is one, leave `despike` out")


def _has_narrow_error_bars(whole: Judgement) -> Iterator[Doubt]:
    if whole.options.error_bars and whole.risk and whole.risk.reliability == Reliability.UNCLEAR:
        yield Doubt(
            "the error bars allow for white noise alone, but a coloured background remains",
            "if that is noise they are too narrow, so give a record of it with `noise_from`",
        )


_OF_A_UNIT = {
    "values": [_left_the_range, _left_a_bound, _crossed_zero, _erased_a_mosaic],
    "total": [_moved_the_total],
    "noise": [
        _removed_a_faint_background,
        _misled_the_median,
        _removed_too_much,
        _left_coloured_noise,
        _guessed_the_noise,
    ],
}
_OF_THE_WHOLE: list[list[Callable[[Judgement], Iterator[Doubt]]]] = [
    [
        _is_likely_worse,
        _was_given_too_little_noise,
        partial(_in_any_unit, "noise"),
        _is_worse_by_the_reference,
        _removed_much_unchecked,
    ],
    [partial(_in_any_unit, "values")],
    [_mistook_spikes],
    [_has_narrow_error_bars],
    [partial(_in_any_unit, "total"), _was_undone_by_storing],
]
