"""An estimate of the noise level by itself, which a study hands to all of its methods."""

from typing import Literal

import numpy as np

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.paper import Paper
from vpcli.methods.layout import Layout
from vpcli.methods.metrics import root_mean_square


def noise_levels(layout: Layout, estimator: Literal["finest-band", "adaptive"]) -> list[float]:
    """The standard deviation of the noise in each signal or page, over all of its colours.

    "finest-band" is the paper's median of the finest VP details. "adaptive" is the adaptive
    method's noise model.
    """
    levels = []
    for unit in map(Noisy, layout.units(layout.array)):
        is_adaptive = estimator == "adaptive"
        models = estimate_noise(unit) if is_adaptive else Paper(level=1).denoise(unit).models
        levels.append(root_mean_square(np.array([model.sigma for model in models])))
    return levels
