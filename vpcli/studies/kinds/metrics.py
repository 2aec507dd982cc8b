"""What a study applies alike to all its denoisers: the metrics, and a shared noise level."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, ValidationInfo

from vpcli.figures.score_tables import CASE, DEFAULT_METRIC, IS_BEST, MARGIN, VARIANT
from vpcli.methods.denoising.estimation import noise_levels
from vpcli.methods.denoising.options import method_name
from vpcli.methods.layout import Layout
from vpcli.methods.metrics import SSIM_WINDOW, psnr, snr_against, ssim
from vpcli.methods.plugins import PluginFunction, Plugins
from vpcli.studies.kinds.keys import Uncached
from vpcli.studies.sources import Source
from vpcli.support.arrays import Array
from vpcli.support.checks import did_you_mean
from vpcli.support.messages import OwnCodeError

# The column of each built-in metric.
_BUILT_IN = {"snr": "snr_out", "psnr": "psnr_out", "ssim": "ssim", "seconds": "seconds"}
# The other columns of a study's table. A user's metric cannot take one of these names.
_TAKEN = {*CASE, *VARIANT, *_BUILT_IN.values(), DEFAULT_METRIC} | set(
    "method stand_in part scans snr_in psnr_in snr_out_std gain least_gain sigma_ratio "  # noqa: SIM905
    "estimated_gain at_least warned best_options lead lead_low lead_high rival unequal_sigmas "
    "rank spread named draw draws panel".split()
)


@dataclass(frozen=True)
class Metric:
    """A built-in metric such as "ssim", or the user's function of ``(clean, estimate)``."""

    name: str
    function: Callable[..., Any] | None = None
    less_is_better: bool = False

    @property
    def column(self) -> str:
        return _BUILT_IN.get(self.name, self.name)

    def merit(self, scores: Mapping[str, Any]) -> float:
        """Return this metric's value among ``scores``, negated if less is better."""
        if self.name == DEFAULT_METRIC:
            return scores.get("psnr_out", scores["snr_out"])
        return -scores[self.column] if self.less_is_better else scores[self.column]

    def check_input(self, source: Source) -> None:
        layout = source.layout()
        if self.name == "ssim" and min(layout.units(layout.array)[0].shape[1:]) < SSIM_WINDOW:
            raise ValueError(
                f"metrics: ssim needs {SSIM_WINDOW} samples along each side, and {source.name} has "
                "fewer; leave one of them out"
            )

    def of_own_function(self, clean: Array, estimate: Array) -> float:
        """Score an estimate with the user's metric, which gets copies of the arrays."""
        assert self.function is not None
        try:
            returned = self.function(clean.copy(), estimate.copy())
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise OwnCodeError.raised(f"the metric {self.name}", error) from error
        is_number = hasattr(returned, "__float__") and np.ndim(returned) == 0
        if not is_number or np.iscomplexobj(returned) or math.isnan(returned):
            found = repr(returned) if is_number else f"a {type(returned).__name__}"
            raise OwnCodeError(
                f"the metric {self.name} returned {found}; it must return one real number"
            )
        return float(returned)


def _metric(given: Any, info: ValidationInfo) -> Metric:
    functions = (info.context or Plugins()).functions
    function: Callable[..., Any] | None
    if callable(given):
        function = given if isinstance(given, PluginFunction) else Uncached(given)
        name = method_name(given)
    elif isinstance(given, str) and given in (*functions, *_BUILT_IN):
        function, name = functions.get(given), given
    else:
        known = [*_BUILT_IN, *functions]
        raise ValueError(
            f"unknown metric {given!r}{did_you_mean(str(given), known)}; use {', '.join(known)}, "
            "or name the Python file of your own with --plugin"
        )
    if function and (name in (*_BUILT_IN, *_TAKEN) or name.endswith((MARGIN, IS_BEST))):
        raise ValueError(f"{name} is the name of a metric or a column of ours; rename the function")
    return Metric(name, function, less_is_better=name == "seconds")


MetricName = Annotated[Any, AfterValidator(_metric)]
Scorer = Callable[[Array], dict[str, float]]


def scorer(clean: Layout, peak: float, metrics: Sequence[Metric] = ()) -> Scorer:
    """Return a function that scores an estimate against ``clean``, with a value for each metric.

    It always gives the SNR, and for an image the PSNR. The time is measured where a method runs.
    """
    reference, names = clean.measured(clean.array), [metric.name for metric in metrics]
    snr_of = snr_against(reference)

    def scores(array: Array) -> dict[str, float]:
        estimate = clean.measured(array)
        found = {"snr_out": snr_of(estimate)}
        if clean.is_image or "psnr" in names:
            found["psnr_out"] = psnr(reference, estimate, data_range=peak)
        for metric in metrics:
            if metric.function:
                found[metric.name] = metric.of_own_function(reference, estimate)
            elif metric.name == "ssim":
                found["ssim"] = _mean_ssim(clean, array, peak)
        return found

    return scores


def _mean_ssim(clean: Layout, array: Array, peak: float) -> float:
    """Return the SSIM of ``array`` against ``clean``, averaged over signals, pages and colours."""
    pairs = zip(clean.units(clean.array), clean.units(array), strict=True)
    planes = (pair for units in pairs for pair in zip(*units, strict=True))
    return float(np.mean([ssim(*pair, data_range=peak) for pair in planes]))


def as_input(scores: Mapping[str, float]) -> dict[str, float]:
    """Rename a noisy input's scores from "snr_out" and "psnr_out" to "snr_in" and "psnr_in"."""
    return {
        f"{name}_in": scores[f"{name}_out"] for name in ("snr", "psnr") if f"{name}_out" in scores
    }


NoiseEstimate = Literal["exact", "finest-band", "adaptive"]


@dataclass(frozen=True)
class Protocol:
    """What all denoisers of a study share: the noise estimate, the metrics and the square shown.

    Each job takes it as an argument, so that no cached result outlives a change to it.
    """

    noise_estimate: NoiseEstimate | None = None  # None leaves the estimate to each method
    metrics: Sequence[Metric] = ()
    zoom: list[int] | None = None  # a square's top, left and side, in pixels

    @property
    def is_timed(self) -> bool:
        return any(metric.name == "seconds" for metric in self.metrics)

    def shared_sigmas(self, noisy: Layout, true_sigma: float) -> list[float] | None:
        """Return the noise level that all methods get, or one for each signal or page, or None."""
        if self.noise_estimate is None:
            return None
        if self.noise_estimate == "exact":
            return [true_sigma]
        return noise_levels(noisy, self.noise_estimate)
