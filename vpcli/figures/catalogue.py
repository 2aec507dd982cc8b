"""The figure that each ``plot`` of a study stands for."""

from vpcli.figures import bases, compression, denoising, pictures

PLOTS = {
    "energy": bases.energy,
    "signals": bases.signals,
    "functions": bases.functions,
    "theta": compression.score_by_theta,
    "snr": denoising.snr_by_theta,
    "field": denoising.field,
    "spread": denoising.spread,
    "lead": denoising.lead,
    "curves": compression.curves,
    "difference": compression.difference,
    "sorted": compression.sorted_details,
    "pixels": pictures.pixel_panels,
}
