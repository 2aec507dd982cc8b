"""How a study treats each of its methods, in words, so that the report hides no difference."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from vpcli.core.basis import Basis
from vpcli.methods.denoising.options import Options, setting_name
from vpcli.studies.kinds.denoisers import Denoiser
from vpcli.studies.kinds.metrics import Metric, NoiseEstimate
from vpcli.studies.sources import Source

NOISE_LEVEL = "noise level"  # the aspect that a LaTeX table's comment repeats
_SHARED = {
    "exact": "the true one, shared (noise_estimate: exact)",
    "finest-band": "the median of the finest VP band, shared (noise_estimate: finest-band)",
    "adaptive": "the adaptive estimate, shared (noise_estimate: adaptive)",
}
_BORDERS = {"repeat": "the last sample repeated", "zero": "zeros", "periodization": "periodic"}


def denoiser_treatment(
    entry: Denoiser, noise_estimate: NoiseEstimate | None, sources: Sequence[Source]
) -> dict[str, str]:
    """Describe a denoiser's noise level, borders, depth and so on, as a row for the report."""
    variants = entry.variants()
    first = variants[0]  # they differ only in the method's own options
    bases = [options.method.basis for options in variants if entry.takes("level")]  # type: ignore[attr-defined]
    has_colour = any(len(source.layout().units(source.values)[0]) > 1 for source in sources)
    borders = "mirrored" if first.method.mirrors_borders else "its own"
    aspects = {
        "method": entry.label,
        NOISE_LEVEL: _noise_level(entry, first, noise_estimate),
        "borders": describe_borders(bases) if bases else borders,
        "depth": _depths(entry, variants, sources) if bases else "",
        "colour": _colour(first) if has_colour else "",
        "tuning on the truth": _tuning(entry, len(variants) * len(entry.levels if bases else [0])),
        "other": "; ".join(_particulars(entry, first, bases)),
    }
    return {aspect: words for aspect, words in aspects.items() if words}


def denoiser_conditions(entries: Sequence[Denoiser], metrics: Sequence[Metric]) -> Iterator[str]:
    """Yield sentences for the report, on the settings that all denoisers of a study share."""
    yield "All methods get the same noisy values, as floats in the input's own units."
    clipping = "The study clips and rounds neither those nor any result."
    if any(callable(entry.method) for entry in entries):
        clipping += " A function that clips its own result gains what the others do not."
    yield clipping
    if lesser := [metric.name for metric in metrics if metric.less_is_better]:
        yield f"Less is better for {', '.join(lesser)}. A positive lead is always the better score."
    if any(metric.name == "seconds" for metric in metrics):
        yield (
            "The time is that of a second call, on one thread, while other jobs may run. It "
            "includes a method's own estimate of the noise, and not a shared one."
        )


def describe_borders(bases: Iterable[Basis]) -> str:
    """Say in words how some bases extend an input at its borders, as in "periodic, or zeros".

    A basis without padding is one of cosines, or has symmetric filters. Both mirror.
    """
    paddings = (str(basis.options().get("padding", "mirrored")) for basis in bases)
    return _either(_BORDERS.get(padding, padding) for padding in paddings)


def _noise_level(entry: Denoiser, options: Options, noise_estimate: NoiseEstimate | None) -> str:
    if not options.uses_sigma:
        return "takes none"
    if entry.noise_from:
        return "from a record of the noise"
    if entry.is_coloured:
        return "its own estimate for coloured noise"
    if noise_estimate:
        return _SHARED[noise_estimate]
    if entry.known_sigma:
        return "the true one (known_sigma)"
    if options.together:
        return "the adaptive estimate"
    is_modelled = options.method.models_noise and entry.noise != "white"
    return "its own model of the noise" if is_modelled else options.method.sigma_estimator


def _depths(entry: Denoiser, variants: Sequence[Options], sources: Sequence[Source]) -> str:
    """Say in words which depths a denoiser uses over all inputs, as in "3 to 4 levels of 1:2"."""
    by_radix: dict[int, set[int]] = {}
    for options in variants:
        radix = options.method.basis.radix  # type: ignore[attr-defined]
        for source in sources:
            depths = entry.depths(options, entry.shape_of(source))
            by_radix.setdefault(radix, set()).update(depths.values())
    return _either(
        f"{' to '.join(map(str, sorted({min(levels), max(levels)})))} levels of 1:{radix}"
        for radix, levels in by_radix.items()
    )


def _colour(options: Options) -> str:
    if not options.method.separates_brightness:
        return "all channels as they are, with one noise level"
    if options.method.models_noise:
        return "brightness and colour differences, which share their patches and basis"
    return "brightness and colour differences, one by one"


def _tuning(entry: Denoiser, settings: int) -> str:
    if settings == 1:
        return "none"
    use = "only the best is shown" if entry.best else "a lead takes the best"
    return f"{settings} settings; in each case, {use}"


def _particulars(entry: Denoiser, options: Options, bases: Sequence[Basis]) -> Iterator[str]:
    def used(key: str) -> list[Any]:
        return [point.options.get(key, getattr(entry, key)) for point in entry.grid()]

    if bases:
        threshold, rule = (_either(map(setting_name, used(key))) for key in ("threshold", "rule"))
        yield f"{threshold} threshold, {rule} rule"
    calibrated = " and ".join(name for name in ("vp", "vp-ow") if name in entry.wavelets)
    if bases and not all(isinstance(norms, str) for norms in used("norms")):
        yield "the bands are calibrated by the given factors"
    elif calibrated and bases and entry.norms != "none":
        yield f"the bands of {calibrated} are calibrated for their noise, and no others"
    if bases and "auto" in entry.thetas:
        yield "theta is chosen from the noisy input"
    if options.method.averages_shifts:
        yield "averages over shifts; was developed on the paper's six signals and benchmark images"
    if entry.despike:
        yield "spikes are removed first"
    if entry.is_joint:
        yield "uses all the signals or pages together"
    if entry.volume:
        yield "takes a stack as one volume"


def _either(alternatives: Iterable[str]) -> str:
    return ", or ".join(dict.fromkeys(alternatives))
