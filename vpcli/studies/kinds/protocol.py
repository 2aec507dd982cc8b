"""What a study of denoising does alike for all of its methods."""

from dataclasses import dataclass
from typing import Literal

from vpcli.methods.denoising.estimation import noise_levels
from vpcli.methods.layout import Layout
from vpcli.studies.kinds.metrics import Metric

NoiseEstimate = Literal["exact", "finest-band", "adaptive"]
Square = tuple[int, ...]  # top, left and side, in pixels


@dataclass(frozen=True)
class Protocol:
    """What all methods of a study share: the noise estimate, the metrics and the crop.

    It is an argument of each job, and so a change to it finds no earlier result.
    """

    noise_estimate: NoiseEstimate | None = None  # None leaves the estimate to each method
    metrics: tuple[Metric, ...] = ()
    zoom: Square | None = None

    @property
    def is_timed(self) -> bool:
        return any(metric.name == "seconds" for metric in self.metrics)

    def shared_sigmas(self, noisy: Layout, true_sigma: float) -> list[float] | None:
        """The noise level for all methods: one, or one for each signal or page."""
        if self.noise_estimate is None:
            return None
        if self.noise_estimate == "exact":
            return [true_sigma]
        return noise_levels(noisy, self.noise_estimate)
