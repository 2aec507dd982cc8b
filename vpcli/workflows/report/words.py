"""What a report says of a denoising or an encoding: its table, and its methods paragraph."""

import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from vpcli import __version__
from vpcli.workflows.coded_file import EncodedFile
from vpcli.workflows.coding import EncodeJob
from vpcli.workflows.denoising.job import DenoiseJob
from vpcli.workflows.denoising.result import DenoisedFile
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
_GOALS = {
    "cr": "a compression ratio of at least {}",
    "bpp": "at most {} bits for each pixel or sample",
    "psnr": "a PSNR of at least {} dB",
    "snr": "an SNR of at least {} dB",
    "max_error": "an error of at most {} in every value",
}


def merit(result: Any) -> float:
    """The figure by which files are ranked: the SNR, or the gain, which is 0 if unknown."""
    return result.snr if isinstance(result, EncodedFile) else result.estimated_gain or 0


def cells(result: Any) -> dict[str, str]:
    """A file's row of the table, by heading."""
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
    """A paragraph on the files that were written, and the references that it cites."""
    if not results:
        return "", []
    files = "The file was" if len(results) == 1 else f"The {len(results)} files were"
    if isinstance(job, DenoiseJob):
        start = f"{files} denoised with vpcli {__version__} ({_VP})"
        text = " ".join([f"{start}, {_method(job, results)}.", *_particulars(job, results)])
    else:
        assert isinstance(job, EncodeJob)
        text = (
            f"{files} compressed with loss by vpcli {__version__} ({_VP}), {_coding(job, results)}"
        )
    return text, [full for short, full in _REFERENCES.items() if short in text]


def _coding(job: EncodeJob, results: Sequence[EncodedFile]) -> str:
    goal = _GOALS[job.goal.measure].format(
        f"{job.goal.value:g}" + ("%" if job.goal.is_percent else "")
    )
    goal += ", as a share of the range" if job.goal.is_percent else ""
    bases = _either([result.wavelet for result in results])
    how = " Stacks were coded as volumes." if job.selection.volume else ""
    return (
        f"in the basis {bases}, to {goal}.{how} The median compression ratio was "
        f"{statistics.median(result.cr for result in results):.3g}, and the largest error of any "
        f"value was {max(result.max_error for result in results):.3g}."
    )


def _method(job: DenoiseJob, results: Sequence[DenoisedFile]) -> str:
    given, name = job.given, job.options.name
    if name == "adaptive":
        text = (
            "using its adaptive method. This shrinks the coefficients in orthonormal de la Vallée "
            "Poussin wavelets or wavelet packets by their posterior mean, averages over shifts "
            "(Coifman and Donoho, 1995), and then applies a Wiener filter"
        )
        if any(result.kind == "signal" for result in results):
            text += (
                ". Unless a signal is long or oscillates, that is averaged with its posterior mean "
                "in a stationary frame of those wavelets"
            )
        if any(result.kind == "image" for result in results):
            text += ". In images it also combines similar patches (Herbreteau and Kervrann, 2025)"
        return text
    if name != "bayes":
        return f"using the method {name}"
    channels = [channel for result in results for channel in result.channels if channel.level]
    basis = f"the wavelet {given['wavelet']}"
    if thetas := sorted({channel.theta for channel in channels if channel.theta}):
        chosen = ", chosen for the least estimated error" if given["theta"] == "auto" else ""
        basis = f"{_VP_BASES[given['wavelet']]} (theta {_either(thetas)}{chosen})"
    levels = _either(sorted({channel.level for channel in channels})) or "0"
    others = (
        f", {key} {given[key]}"
        for key in ("padding", "bands", "norms")
        if key in job.changed_options()
    )
    return (
        f"in {basis} to {levels} levels{''.join(others)}, with {_THRESHOLDS[given['threshold']]} "
        f"and the {given['rule']} rule"
    )


def _particulars(job: DenoiseJob, results: Sequence[DenoisedFile]) -> Iterator[str]:
    options, given = job.options, job.given
    if options.uses_sigma:
        yield _noise(job)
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
            "The bands are 1.96 standard errors at each sample. These combine the posterior "
            "variance of the coefficients with the bias of shrinking, which was estimated from "
            "what was removed. The errors of neighbouring samples are strongly correlated."
        )
    if options.derivative:
        yield "Derivatives are those of the cubic spline through the estimate."
    if gains := [each.estimated_gain for each in results if each.estimated_gain is not None]:
        bound = "at least " if any(result._gain_is_lower_bound for result in results) else ""
        figure = f"{bound}{statistics.median(gains):.1f} dB"
        if len(results) > 1:
            figure += f" at the median of {len(gains)} files, and {min(gains):.1f} dB at the lowest"
        yield (
            "The gain in signal-to-noise ratio, by Stein's unbiased risk estimate (Ramani et al., "
            f"2008), was {figure}."
        )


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
