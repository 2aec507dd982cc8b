"""The HTML report's text on denoised or encoded files: table cells, and a methods paragraph."""

import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from vpcli import __version__
from vpcli.workflows.coding import EncodedFile, EncodeJob
from vpcli.workflows.denoising.job import DenoiseJob
from vpcli.workflows.denoising.result import DenoisedFile, remark_on_gain
from vpcli.workflows.job import Job

_VP = "Cotronei et al., 2025"
_REFERENCES = {
    _VP: "M. Cotronei, W. Themistoclakis and M. Van Barel (2025). A parametric family of "
    "polynomial wavelets for signal and image processing. doi:10.48550/arXiv.2503.12403",
    "Johnstone and Silverman, 2005": "I. M. Johnstone and B. W. Silverman (2005). Empirical Bayes "
    "selection of wavelet thresholds. doi:10.1214/009053605000000345",
    "Donoho and Johnstone, 1994": "D. L. Donoho and I. M. Johnstone (1994). Ideal spatial "
    "adaptation by wavelet shrinkage. doi:10.1093/biomet/81.3.425",
    "Donoho and Johnstone, 1995": "D. L. Donoho and I. M. Johnstone (1995). Adapting to unknown "
    "smoothness via wavelet shrinkage. doi:10.1080/01621459.1995.10476626",
    "Coifman and Donoho, 1995": "R. R. Coifman and D. L. Donoho (1995). Translation-invariant "
    "de-noising. doi:10.1007/978-1-4612-2544-7_9",
    "Herbreteau and Kervrann, 2025": "S. Herbreteau and C. Kervrann (2025). A unified framework of "
    "nonlocal parametric methods for image denoising. doi:10.1137/24M1630967",
    "Lee et al., 1990": "J. B. Lee, A. S. Woodyatt and M. Berman (1990). Enhancement of high "
    "spectral resolution remote-sensing data by a noise-adjusted principal components transform. "
    "doi:10.1109/36.54356",
    "Ramani et al., 2008": "S. Ramani, T. Blu and M. Unser (2008). Monte-Carlo SURE: a black-box "
    "optimization of regularization parameters for general denoising algorithms. "
    "doi:10.1109/TIP.2008.2001404",
}
_VP_BASES = {
    "vp-stationary": "stationary de la Vallée Poussin wavelets",
    "vp": "de la Vallée Poussin wavelets",
    "vp-ow": "the orthonormal de la Vallée Poussin wavelets of Themistoclakis and Van Barel",
    "vp-ortho": "orthonormal de la Vallée Poussin wavelets",
    "vp-packets": "orthonormal de la Vallée Poussin wavelet packets",
}
_THRESHOLDS = {
    "bayes": "empirical Bayes thresholds (Johnstone and Silverman, 2005)",
    "universal": "the universal threshold (Donoho and Johnstone, 1994)",
    "sure": "SURE thresholds (Donoho and Johnstone, 1995)",
}
_ADAPTIVE = {
    "signal": "For signals, the noise level, unless it was given, and the gains of the stationary "
    "wavelet bands were set by two small neural networks, which were trained on simulated signals "
    "and noise alone. Signals that oscillate were shrunk in wavelet packets instead. The method "
    "can take a texture as rough as noise for noise, and each value uses later samples too",
    "image": "For images, it shrinks the coefficients in orthonormal wavelets and wavelet packets "
    "by their posterior mean, averages over shifts (Coifman and Donoho, 1995), applies a Wiener "
    "filter, and combines similar patches (Herbreteau and Kervrann, 2025)",
}
_GOALS = {
    "cr": "a compression ratio of at least {}",
    "bpp": "at most {} bits for each pixel or sample",
    "psnr": "a PSNR of at least {} dB",
    "snr": "an SNR of at least {} dB",
    "max_error": "an error of at most {} in every value",
}


def merit(result: Any) -> float:
    """Return the dB that rank a file: its SNR if encoded, or its estimated gain if denoised."""
    return result.snr if isinstance(result, EncodedFile) else result.estimated_gain or 0


def cells(result: Any) -> dict[str, str]:
    """Return a file's figures for the report's table as text, keyed by column heading."""
    if isinstance(result, EncodedFile):
        return {
            "ratio": f"{result.cr:.3g}",
            "PSNR (dB)": f"{result.psnr:.1f}",
            "largest error": f"{result.max_error:.3g}",
        }
    gain, bound = result.estimated_gain, "≥ " if result._gain_is_lower_bound else ""
    row = {
        "noise level": f"{result.sigma:.4g}",
        "gain (dB)": "unknown" if gain is None else f"{bound}{gain:+.1f}",
    }
    return row if result.spikes is None else row | {"spikes": str(result.spikes)}


def methods_paragraph(job: Job[Any], results: Sequence[Any]) -> tuple[str, list[str]]:
    """Return a paragraph for a paper's methods section on this run, and the references it cites."""
    if not results:
        return "", []
    files = "The file was" if len(results) == 1 else f"The {len(results)} files were"
    if isinstance(job, DenoiseJob):
        start = f"{files} denoised with vpcli {__version__}, {_method(job, results)}."
        text = " ".join([start, *_particulars(job, results), *_outcome(job, results)])
    else:
        assert isinstance(job, EncodeJob)
        text = f"{files} compressed with loss by vpcli {__version__}, {_coding(job, results)}"
    return text, [full for short, full in _REFERENCES.items() if short in text]


def _coding(job: EncodeJob, results: Sequence[EncodedFile]) -> str:
    goal = _GOALS[job.goal.measure].format(
        f"{job.goal.value:g}" + ("%" if job.goal.is_percent else "")
    )
    goal += ", as a share of the range" if job.goal.is_percent else ""
    if snr := next(filter(None, ((r.options or {}).get("snr") for r in results)), None):
        goal += f", or else an SNR of at least {snr:g} dB" if job.goal.is_default else ""
    bases = _either([result.wavelet for result in results])
    if any(result.wavelet.startswith("vp") for result in results):
        bases += f" (de la Vallée Poussin wavelets follow {_VP})"
    how = " Stacks were coded as volumes." if job.selection.volume else ""
    return (
        f"in the basis {bases}, to {goal}.{how} The median compression ratio was "
        f"{statistics.median(result.cr for result in results):.3g}, and the largest error of any "
        f"value was {max(result.max_error for result in results):.3g}."
    )


def _method(job: DenoiseJob, results: Sequence[DenoisedFile]) -> str:
    given, method = job.given, job.options.method
    if method.goes_beyond_passes:
        kinds = {result.kind for result in results}
        start = f"using its adaptive method, which builds on de la Vallée Poussin wavelets ({_VP})"
        return ". ".join([start, *(text for kind, text in _ADAPTIVE.items() if kind in kinds)])
    if "threshold" not in method.option_names():
        return f"using the method {job.options.name}"
    channels = [channel for result in results for channel in result.channels if channel.level]
    basis = f"the wavelet {given['wavelet']}"
    if thetas := sorted({channel.theta for channel in channels if channel.theta}):
        chosen = ", chosen for the least estimated error" if given["theta"] == "auto" else ""
        basis = f"{_VP_BASES[given['wavelet']]} ({_VP}; theta {_either(thetas)}{chosen})"
    levels = _either(sorted({channel.level for channel in channels})) or "0"
    others = (
        f", {key} {given[key]}"
        for key in ("padding", "bands", "norms")
        if key in job.changed_options()
    )
    own = given["threshold"]
    thresholds = _THRESHOLDS.get(own) or (
        f"the thresholds of the function {own}"
        if isinstance(own, str)
        else f"a threshold of {own:g} standard deviations of the noise"
    )
    return (
        f"in {basis} to {levels} levels{''.join(others)}, with {thresholds} "
        f"and the {given['rule']} rule"
    )


def _particulars(job: DenoiseJob, results: Sequence[DenoisedFile]) -> Iterator[str]:
    options, given = job.options, job.given
    if options.uses_sigma:
        yield _noise(job)
    has_signals = any(result.kind == "signal" for result in results)
    is_described = options.method.goes_beyond_passes  # by `_ADAPTIVE`, with both its networks
    if options.method.models_noise and options.is_blind and has_signals and not is_described:
        yield "For signals, a small neural network did that, trained on simulated data alone."
    if not job.sigma_from and any(result.noise.follows_errors for result in results):
        yield "Where the data bore them out, the errors stated in a file set the noise's shape."
    if given["volume"]:
        yield "Each stack was treated as one volume."
    if options.together:
        yield "The signals were denoised jointly, in their principal components (Lee et al., 1990)."
    if options.despike:
        count = sum(result.spikes or 0 for result in results)
        yield f"Spikes ({count} in all) were detected, and replaced by the estimate."
    if any(result.gaps for result in results):
        fate = "filled with the estimate" if options.gaps == "fill" else "left missing"
        yield f"Missing values were {fate}."
    if options.error_bars:
        yield (
            "The bands are 1.96 standard errors at each sample, and allow for the bias of "
            "shrinking. The errors of neighbouring samples are strongly correlated."
        )
    if options.derivative:
        yield "Derivatives are those of the cubic spline through the estimate."


def _outcome(job: DenoiseJob, results: Sequence[DenoisedFile]) -> Iterator[str]:
    """Yield the methods paragraph's sentences on the gain in SNR, and on any warnings."""

    def figure(gains: Sequence[float]) -> str:
        spread = f" at the median of {len(gains)} files, and {min(gains):.1f} dB at the lowest"
        return f"{statistics.median(gains):.1f} dB{spread if len(results) > 1 else ''}"

    rated = [each for each in results if each.estimated_gain is not None]
    if measured := [each._true_gain for each in results if each._true_gain is not None]:
        yield f"The gain in signal-to-noise ratio, against a reference, was {figure(measured)}."
    elif rated:
        bound = "at least " if any(each._gain_is_lower_bound for each in rated) else ""
        remarks = _either([text for each in rated if (text := remark_on_gain(each.gain_note))])
        yield (
            "The gain in signal-to-noise ratio, estimated by Monte Carlo SURE (Ramani et al., "
            f"2008), was {bound}{figure(list(map(merit, rated)))}{remarks and f' ({remarks})'}."
        )
    elif job.options.check:
        yield f"The gain is unknown, since {_either([each.gain_note for each in results])}."
    warned = [each.caveats for each in results if each.caveats]
    if len(results) == 1 and warned:
        yield f"The check of the output warned that {', and that '.join(warned[0])}."
    elif warned:
        yield f"The check of the output gave warnings for {len(warned)} of the files."


def _noise(job: DenoiseJob) -> str:
    options = job.options
    if options.sigma is not None:
        return f"The noise was taken to be white, with standard deviation {job.given['sigma']}."
    if job.sigma_from:
        return f"The noise was taken to be white, with the errors given in {job.sigma_from}."
    if job.noise_from:
        return f"The noise was measured in a record of noise alone ({job.noise_from})."
    if options.noise == "coloured":
        return "The noise was taken to be coloured, and was estimated from the data."
    if options.noise == "auto" and options.method.models_noise:
        return "The noise's spectrum, and its level at each sample, were estimated from the data."
    return "The noise was taken to be white, and its level was estimated from the data."


def _either(values: Sequence[object]) -> str:
    return " or ".join(map(str, dict.fromkeys(values)))
