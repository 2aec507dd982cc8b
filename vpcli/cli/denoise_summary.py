"""What ``vp denoise`` says about a result, in plain words."""

from collections.abc import Iterator, Mapping, Sequence

from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.result import VARIES_FROM, Noise, pooled_noise
from vpcli.methods.transform.wavelets import describe_basis
from vpcli.workflows.denoising import DenoisedFile, DenoiseJob

_MOST_BASES, _MOST_SIGMAS, _MOST_NAMED = 3, 8, 4


def summary_of(result: DenoisedFile, job: DenoiseJob) -> Iterator[tuple[str, str]]:
    """Rows of a label and its text."""
    options, noise, is_image = job.options, result.noise, result.kind == "image"
    how = [
        f"{value.replace('sure', 'SURE')} {name}"
        for name in ("threshold", "rule")
        if (value := getattr(options.method, name, "bayes")) != "bayes"
    ]
    yield "method", ", ".join([result.method, *how])
    used = [c for c in result.channels if c.level] or result.channels  # an empty page has none
    bases = [*dict.fromkeys(describe_basis(c.wavelet, c.theta, c.level) for c in used)]
    yield "basis", "; ".join(bases if len(bases) <= _MOST_BASES else [*bases[:_MOST_BASES], "..."])
    yield "noise", _describe_noises(result._noises, options, is_image=is_image)
    yield from _guess_of_colour(result._noises, options, is_image=is_image)
    one_by_one = not is_image and len(result.channels) <= _MOST_SIGMAS
    sigmas = [channel.sigma for channel in result.channels] if one_by_one else [result.sigma]
    source = f"from {job.noise_from}" if job.noise_from else noise.source
    yield "sigma", f"{', '.join(f'{sigma:.4g}' for sigma in sigmas)} ({source})"
    if result.spikes is not None:
        yield "spikes", f"{result.spikes}, replaced by the estimate"
    if options.together:
        yield "together", f"{result.components} of {len(result.channels)} components kept"
    yield "removed", f"{noise.removed:.4g} (root mean square)"
    if options.check:
        text = describe_gain(result.estimated_gain, result.gain_note, result._gain_is_lower_bound)
        if one_by_one and len(result.channels) > 1:
            gains = (channel.estimated_gain for channel in result.channels)
            text += "; by signal " + ", ".join("?" if db is None else f"{db:+.1f}" for db in gains)
        yield "gain", text
    if result.gaps is not None:
        fate = "filled with the estimate" if options.gaps == "fill" else "left missing"
        yield "gaps", f"{result.gaps}, {fate}" if result.gaps else "none"
    if result.snr_in is not None:
        yield "SNR", f"{result.snr_in:.2f} dB in, {result.snr_out:.2f} dB out"
    if result._would_gain_together:
        yield "tip", "these resemble each other, so --together would likely gain"
    if result.pages_at_once:
        yield "streamed", f"{result.pages_at_once} at a time"


def describe_gain(gain: float | None, note: str | None, is_lower_bound: bool) -> str:
    if gain is None:
        return f"unknown: {note}"
    how_near = "at least" if is_lower_bound else "about"
    remarks = filter(None, ["estimated", (note or "").removeprefix(how_near).lstrip("; ")])
    return f"{how_near} {gain:+.1f} dB ({'; '.join(remarks)})"


def _describe_noises(noises: Mapping[int, Noise], options: Options, *, is_image: bool) -> str:
    """Each kind of noise that was found, with the pages or signals that have it."""
    is_blind_paper = options.name == "bayes" and options.noise == "auto" and not options.has_record
    if options.sigma is not None or options.noise == "white" or is_blind_paper:
        return "assumed to be white, and of one strength"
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
    causes = {"with the signal": noise.signal_dependent, "over time": noise.time_dependent}
    if any(causes.values()):
        return f"{colour}, {span} {' and '.join(cause for cause in causes if causes[cause])}"
    if noise.sigma_max > VARIES_FROM * noise.sigma_min:
        return f"{colour}, and of one strength in each, {span}"
    return f"{colour}, and of one strength"


def _guess_of_colour(
    noises: Mapping[int, Noise], options: Options, *, is_image: bool
) -> list[tuple[str, str]]:
    """What was taken for coloured noise on a guess, if anything was."""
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
            what += f" (and its like in {len(coloured) - 1} more)"
    else:
        what = "the grain in the smoothest areas" if is_image else "the scatter between the peaks"
        if len(noises) > 1:
            what += f" of {_name_some(coloured, len(noises), is_image=is_image)}"
    return [("guess", f"{what} was taken for noise; if it is signal, give --noise white")]


def _name_some(indices: Sequence[int], total: int, *, is_image: bool) -> str:
    noun = "page" if is_image else "signal"
    if len(indices) > _MOST_NAMED:
        return f"{len(indices)} of {total} {noun}s"
    numbers = ", ".join(str(index + 1) for index in indices)
    return f"{noun} {numbers}" if len(indices) == 1 else f"{noun}s {numbers}"
