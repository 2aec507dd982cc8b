"""The figure that each ``plot`` of a study stands for."""

from vpcli.figures import basis_plots, codec_plots, compression_plots, data_views, denoising_plots

PLOTS = {
    "energy": basis_plots.energy,
    "signals": basis_plots.signals,
    "functions": basis_plots.functions,
    "theta": compression_plots.score_by_theta,
    "snr": denoising_plots.snr_by_theta,
    "field": denoising_plots.field,
    "spread": denoising_plots.spread,
    "lead": denoising_plots.lead,
    "gain": denoising_plots.gain,
    "rate": codec_plots.rate_distortion,
    "curves": compression_plots.curves,
    "difference": compression_plots.difference,
    "sorted": compression_plots.sorted_details,
    "pixels": data_views.pixel_panels,
}
