"""The function that draws a study's figure, for each value of the config key ``plot``."""

from collections.abc import Callable

import pandas as pd
from matplotlib.figure import Figure

from vpcli.figures import basis_plots, compression_plots, denoising_plots, score_plots

Plot = Callable[[pd.DataFrame], Figure]
PLOTS: dict[str, Plot] = {
    "energy": basis_plots.energy,
    "signals": basis_plots.signals,
    "functions": basis_plots.functions,
    "theta": compression_plots.score_by_theta,
    "snr": denoising_plots.snr_by_theta,
    "field": denoising_plots.field,
    "spread": denoising_plots.spread,
    "scores": score_plots.scores,
    "lead": denoising_plots.lead,
    "gain": denoising_plots.gain,
    "estimate": denoising_plots.estimate,
    "panel": score_plots.gains_by_family,
    "noises": score_plots.gains_by_family,
    "rate": compression_plots.rate_distortion,
    "restoration": score_plots.scores_by_problem,
    "curves": compression_plots.curves,
    "illustrated": compression_plots.illustrated_curves,
    "difference": compression_plots.difference,
    "toolbox": compression_plots.against_the_toolbox,
    "sorted": compression_plots.sorted_details,
    "pixels": compression_plots.pixel_panels,
}
SUPPLEMENTS = {"field": denoising_plots.against_the_median}
SHOW_PIXELS = ("pixels", "illustrated")  # their tables hold pictures
