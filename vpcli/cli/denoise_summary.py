"""What ``vp denoise`` says about a result, in plain words."""

from vpcli.cli.output import describe_basis
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.result import Denoised, Noise

_MOST_BASES, _MOST_SIGMAS = 3, 8


def summary_of(
    result: Denoised, options: Options, *, is_image: bool, noise_from: str | None
) -> list[tuple[str, str]]:
    """Rows of a label and its text."""
    noise = result.noise
    assert noise is not None
    bases = list(
        dict.fromkeys(describe_basis(c.wavelet, c.theta, c.level) for c in result.channels)
    )
    one_by_one = not is_image and len(result.channels) <= _MOST_SIGMAS
    sigmas = [channel.sigma for channel in result.channels] if one_by_one else [result.sigma]
    source = f"from {noise_from}" if noise.source == "record" else noise.source
    how = [
        f"{value.replace('sure', 'SURE')} {name}"
        for name in ("threshold", "rule")
        if (value := getattr(options.method, name, "bayes")) != "bayes"
    ]
    return [
        ("method", ", ".join([result.method, *how])),
        ("basis", "; ".join(bases[:_MOST_BASES]) + ("; ..." if len(bases) > _MOST_BASES else "")),
        ("noise", _describe_noise(noise, options)),
        ("sigma", f"{', '.join(f'{sigma:.4g}' for sigma in sigmas)} ({source})"),
        *[("spikes", f"{result.spikes}, replaced by the estimate")] * (result.spikes is not None),
        *[("together", f"{result.components} of {len(result.channels)} components kept")]
        * options.together,
        ("removed", f"{noise.removed:.4g} (root mean square)"),
        *([("gain", _describe_gains(result, one_by_one=one_by_one))] if options.check else []),
    ]


def describe_gain(gain: float | None, note: str | None) -> str:
    note = note or ""
    if gain is None:
        return f"unknown: {note}"
    how_near = "at least" if note.startswith("at least") else "about"
    remarks = filter(None, ["estimated", note.removeprefix("at least").lstrip("; ")])
    return f"{how_near} {gain:+.1f} dB ({'; '.join(remarks)})"


def _describe_gains(result: Denoised, *, one_by_one: bool) -> str:
    text = describe_gain(result.estimated_gain, result.gain_note)
    if one_by_one and len(result.channels) > 1:
        gains = (channel.estimated_gain for channel in result.channels)
        text += "; by signal " + ", ".join("?" if db is None else f"{db:+.1f}" for db in gains)
    return text


def _describe_noise(noise: Noise, options: Options) -> str:
    is_blind_paper = options.name == "bayes" and options.noise == "auto" and not options.has_record
    if options.sigma is not None or options.noise == "white" or is_blind_paper:
        return "assumed to be white, and of one strength"
    colour = "coloured (neighbours are correlated)" if noise.coloured else "white"
    causes = ["with the signal"] * noise.signal_dependent + ["over time"] * noise.time_dependent
    if causes:
        span = f"from {noise.sigma_min:.3g} to {noise.sigma_max:.3g}"
        return f"{colour}, {span} {' and '.join(causes)}"
    return f"{colour}, and of one strength"
