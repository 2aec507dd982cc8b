"""The result of denoising a file, and its summary in plain words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vpcli.methods.denoising.judgement import NEGLIGIBLE_GAIN_DB, Judgement
from vpcli.methods.denoising.options import Options, setting_name
from vpcli.methods.denoising.result import NOTABLE_SIGMA_RATIO, Channel, Noise, pooled_noise
from vpcli.methods.transform.wavelets import describe_basis
from vpcli.support.checks import first_few
from vpcli.support.results import pickled_by_public_name
from vpcli.workflows.results import Recorded

_MOST_BASES, _MOST_SIGMAS, _MOST_NAMED = 3, 8, 4
_MAX_AGREEING_RATIO = 1.2  # the data's scatter over the stated errors, or its inverse
_UNEVEN_SIGMA_RATIO = 1.5  # the highest noise level over the lowest


@pickled_by_public_name
@dataclass(frozen=True, kw_only=True)
class DenoisedFile(Recorded):
    """The result of `denoise_file`.

    It has the attributes of `Denoised` except ``data``, and these.

    Attributes
    ----------
    input, output : Path
    kind : str
        "signal" or "image".
    left_out : list of str
        What the input has and the output lacks, in words.
    version : str
        That of vpcli.
    options : dict
        Every setting that bears on the result, as keywords of `denoise_file`.
    gaps, files_together, pages_at_once : int or None
        The number of gaps, of files that were denoised with each other, and of pages of a streamed
        stack that were held at once. Each is None where it does not apply.
    tip : str or None
        An option that would likely give a better result.
    caveats : list of str, or None
        What the check of the output has warned of, without the advice.
    stated_errors : list of str, or None
        The columns or arrays in which the input states its errors. They are left as they are.
    error_output, derivative_output : Path or None
        The files of the standard errors and of the derivative, if they were asked for.
    """

    method: str
    wavelet: str
    theta: float | None
    level: int
    sigma: float
    estimated_gain: float | None
    gain_note: str | None
    channels: tuple[Channel, ...] = field(repr=False)
    noise: Noise
    snr_in: float | None = None
    snr_out: float | None = None
    gaps: int | None = None
    spikes: int | None = None
    components: int | None = None
    pages_at_once: int | None = None  # if the file was streamed
    files_together: int | None = None  # if it was denoised with other files, their number with it
    tip: str | None = None
    caveats: list[str] | None = None
    stated_errors: list[str] | None = None
    error_output: Path | None = None
    derivative_output: Path | None = None
    _derivative_per: str = field(default="sample", repr=False)
    _noises: dict[int, Noise] = field(repr=False)  # of each page or signal
    _gain_is_lower_bound: bool = field(repr=False)
    _true_gain: float | None = field(default=None, repr=False)
    _sigma_ratio: float = field(default=1.0, repr=False)  # as the check of the result found it

    def _outputs(self) -> list[Path | None]:
        return [self.output, self.error_output, self.derivative_output]


def judged_fields(judgement: Judgement) -> dict[str, Any]:
    """The fields of a `DenoisedFile` that come from the judgement of its output."""
    risk = judgement.risk
    return judgement.figures() | {
        "gaps": judgement.gaps if judgement.gaps or judgement.options.gaps else None,
        "caveats": [doubt.fact for doubt in judgement.doubts] or None,
        "_sigma_ratio": risk.sigma_ratio if risk else 1.0,
        "_true_gain": judgement.true_gain,
        "_noises": {number: unit.noise for number, unit in judgement.units.items()},
        "_gain_is_lower_bound": judgement.gain_is_lower_bound,
    }


def summary_of(
    result: DenoisedFile, options: Options, noise_from: str | None
) -> Iterator[tuple[str, str]]:
    """Yield the summary of a denoised file as (label, text): noise, verdict, and then method."""
    is_image = result.kind == "image"
    one_by_one = not is_image and len(result.channels) <= _MOST_SIGMAS
    sigmas = [channel.sigma for channel in result.channels] if one_by_one else [result.sigma]
    source = f"from {noise_from}" if noise_from else result.noise.source
    level = f"standard deviation {', '.join(f'{sigma:.4g}' for sigma in sigmas)} ({source})"
    yield "noise", f"{_describe_noises(result, options)}; {level}"
    if options.check or result.snr_in is not None:
        yield "result", _verdict(result)
    if options.check:
        text = describe_gain(result.estimated_gain, result.gain_note, result._gain_is_lower_bound)
        if one_by_one and len(result.channels) > 1:
            gains = (channel.estimated_gain for channel in result.channels)
            text += "; by signal " + ", ".join("?" if db is None else f"{db:+z.1f}" for db in gains)
        yield "gain", text if result.snr_in is None else f"without the reference, {text}"
    if result.snr_in is not None:
        measured = f"a gain of {result._true_gain:+z.1f} dB, measured against the reference"
        yield "SNR", f"{result.snr_in:.2f} dB in, {result.snr_out:.2f} dB out ({measured})"
    yield from _guess_of_colour(result._noises, options, is_image=is_image)
    if options.is_blind and result.noise.time_dependent and not result.noise.follows_errors:
        guess = "the rougher stretches were taken for noise"
        yield "guess", f"{guess}; if they are signal, give `noise=white`"
    yield "removed", f"{result.noise.removed:.4g} (root mean square)"
    if (ratio := result.noise.scatter_over_errors) is not None:
        yield "stated", _use_of_stated_errors(ratio, is_followed=result.noise.follows_errors)
    if result.stated_errors:
        names = first_few(result.stated_errors, _MOST_NAMED)
        yield "errors", f"those in {names} are unchanged, and describe the input, not the result"
    if result.error_output:
        yield "band", "neighbouring errors are strongly correlated, so fit models to the input"
    if result.derivative_output:
        order = "first" if options.derivative == 1 else "second"
        yield "slope", f"the {order} derivative is per {result._derivative_per}"
    if result.spikes is not None:
        yield "spikes", f"{result.spikes}, replaced by the estimate" if result.spikes else "none"
    if result.gaps is not None:
        fate = "filled with the estimate" if options.gaps == "fill" else "left missing"
        yield "gaps", f"{result.gaps}, {fate}" if result.gaps else "none"
    yield from _how_it_was_done(result, options)


def _use_of_stated_errors(ratio: float, *, is_followed: bool) -> str:
    use = "were not used, since they do not predict the scatter"
    if is_followed:
        use = "were used as evidence"
    if 1 / _MAX_AGREEING_RATIO < ratio < _MAX_AGREEING_RATIO:
        return f"the file's errors {use}, and their size agrees with the scatter"
    return f"the file's errors {use}; the data scatter {ratio:.2g} times as much as they say"


def _verdict(result: DenoisedFile) -> str:
    """A phrase on whether the result beats the input, by the reference or the estimated gain."""
    gain, is_lower_bound, likely = result.estimated_gain, result._gain_is_lower_bound, "likely "
    if result._true_gain is not None:
        gain, is_lower_bound, likely = result._true_gain, False, ""
    if not result.noise.removed:
        return "the same as the input"
    if gain is None:
        return "cannot tell whether it is better than the input"
    share = 10 ** (-gain / 20)
    if gain >= NEGLIGIBLE_GAIN_DB:
        how_near = "at most" if is_lower_bound else "about"
        but = ", but see the warning" if result.caveats else ""
        return f"better than the input: the error is {how_near} {share:.0%} of what it was{but}"
    if gain > -NEGLIGIBLE_GAIN_DB:
        return "about as good as the input"
    times = f": the error is about {share:.1f} times what it was" if share < math.inf else ""
    return f"{likely}worse than the input{times}"


def _how_it_was_done(result: DenoisedFile, options: Options) -> Iterator[tuple[str, str]]:
    how = [
        f"{'SURE' if value == 'sure' else setting_name(value)} {name}"
        for name in ("threshold", "rule")
        if (value := getattr(options.method, name, "bayes")) != "bayes"
    ]
    name = f"{result.method} {options.method.remark}".rstrip()
    yield "method", ", ".join([name, *how])
    used = [c for c in result.channels if c.level] or result.channels  # an empty page has none
    bands = getattr(options.method, "bands", None)
    bases = [*dict.fromkeys(describe_basis(c.wavelet, c.theta, c.level, bands) for c in used)]
    yield "basis", "; ".join(bases if len(bases) <= _MOST_BASES else [*bases[:_MOST_BASES], "..."])
    if result.files_together:
        kept = f"; {result.components} components kept" if options.together else ""
        yield "files", f"one of {result.files_together} that were denoised together{kept}"
    elif options.together:
        yield "together", f"{result.components} of {len(result.channels)} components kept"
    if result.pages_at_once:
        yield "streamed", f"{result.pages_at_once} at a time"


def describe_gain(gain: float | None, note: str | None, is_lower_bound: bool) -> str:
    if gain is None:
        return f"unknown: {note}"
    how_near = "at least" if is_lower_bound else "about"
    remarks = filter(None, ["estimated", remark_on_gain(note)])
    return f"{how_near} {gain:+z.1f} dB ({'; '.join(remarks)})"


def remark_on_gain(note: str | None) -> str:
    """The note on an estimated gain, without its leading "at least"."""
    return (note or "").removeprefix("at least").lstrip("; ")


def _describe_noises(result: DenoisedFile, options: Options) -> str:
    """Describe in words each kind of noise found, with the pages or signals that have it."""
    has_one_median = options.method.takes_median_sigma and options.is_blind
    if options.sigma is not None or options.noise == "white" or has_one_median:
        if result._sigma_ratio > _UNEVEN_SIGMA_RATIO:
            return f"assumed to be white and even, but it varies {result._sigma_ratio:.1f}-fold"
        return "assumed to be white and even"
    noises, is_image = result._noises, result.kind == "image"
    by_kind: dict[tuple[bool, ...], list[int]] = {}
    for index, noise in sorted(noises.items()):
        kind = noise.coloured, noise.signal_dependent, noise.time_dependent
        by_kind.setdefault(kind, []).append(index)
    parts = []
    for indices in sorted(by_kind.values(), key=len, reverse=True):
        text = _describe_noise(pooled_noise([noises[index] for index in indices], removed=0))
        if len(by_kind) > 1:
            text = f"in {_name_some(indices, len(noises), is_image=is_image)}: {text}"
        parts.append(text)
    return "; ".join(parts)


def _describe_noise(noise: Noise) -> str:
    colour = "coloured (neighbours are correlated)" if noise.coloured else "white"
    span = f"from {noise.sigma_min:.3g} to {noise.sigma_max:.3g}"
    by_place = "as its errors do" if noise.follows_errors else "over time"
    causes = {"with the signal": noise.signal_dependent, by_place: noise.time_dependent}
    if any(causes.values()):
        return f"{colour}, varying {span} {' and '.join(filter(causes.get, causes))}"
    if noise.sigma_max > NOTABLE_SIGMA_RATIO * noise.sigma_min:
        return f"{colour} and even in each, {span}"
    return f"{colour} and even"


def _guess_of_colour(
    noises: Mapping[int, Noise], options: Options, *, is_image: bool
) -> list[tuple[str, str]]:
    """The summary's row on what was taken for coloured noise without a record, if anything was."""
    coloured = [index for index, noise in sorted(noises.items()) if noise.coloured]
    is_guess = options.method.models_noise and options.noise == "auto" and not options.has_record
    if not coloured or not is_guess:
        return []
    paused = next((index for index in coloured if noises[index].pause), None)
    if paused is not None and (pause := noises[paused].pause):
        what = f"the background in the pause at samples {pause[0]} to {pause[1]}"
        if len(noises) > 1:
            what += f" of signal {paused + 1}"
        if len(coloured) > 1:
            what += f" (and a similar one in {len(coloured) - 1} more)"
    else:
        what = "the grain in the smoothest areas" if is_image else "the scatter between the peaks"
        if len(noises) > 1:
            what += f" of {_name_some(coloured, len(noises), is_image=is_image)}"
    return [("guess", f"{what} was taken for noise; if it is signal, give `noise=white`")]


def _name_some(indices: Sequence[int], total: int, *, is_image: bool) -> str:
    noun = "page" if is_image else "signal"
    if len(indices) > _MOST_NAMED:
        return f"{len(indices)} of {total} {noun}s"
    numbers = ", ".join(str(index + 1) for index in indices)
    return f"{noun} {numbers}" if len(indices) == 1 else f"{noun}s {numbers}"
