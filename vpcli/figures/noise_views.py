"""One denoising in full: before, after, what was removed, and the noise's spectrum and strength."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures.data_views import draw_image, draw_images, draw_traces, image_size
from vpcli.figures.style import COLOURS, log_scale
from vpcli.methods.denoising.noise.profile import NoiseProfile
from vpcli.support.arrays import Array

_CURVES: dict[str, dict[str, Any]] = {
    "input": {"color": COLOURS[0]},
    "removed": {"color": COLOURS[2]},
    "noise model": {"color": "black", "linestyle": "--"},
}
_CURVES_HEIGHT = 2.6


def denoising(
    pair: Mapping[str, Array], profile: NoiseProfile, *, is_image: bool, rate: float | None
) -> Figure:
    """``pair`` holds the input and the result, by caption."""
    noisy, result = pair.values()
    removed = np.subtract(noisy, result, dtype=np.float32 if is_image else np.float64)
    width, height = (11.4, image_size(pair)[1]) if is_image else (9, 5.2)
    figure = Figure(figsize=(width, height + _CURVES_HEIGHT + 0.4))
    top, bottom = figure.subfigures(2, height_ratios=[height, _CURVES_HEIGHT], squeeze=False).flat
    if is_image:
        *axes, last = top.subplots(1, 3)
        draw_images(axes, pair)
        limit = 3 * float(removed.std())
        draw_image(
            last, f"removed (black to white: ±{limit:.3g})", removed, black=-limit, white=limit
        )
    else:
        draw_traces(top.subplots(3, sharex=True), {**pair, "removed": removed})

    left, right = bottom.subplots(1, 2)
    _spectrum(left, profile, unit="pixel" if is_image else "sample", rate=rate)
    for label, deviations in profile.strengths.items():
        right.plot(profile.values, deviations, label=label, **_CURVES[label])
    along = "sample" if profile.is_over_time else "brightness" if is_image else "signal"
    right.set(title="strength", xlabel=along, ylabel="deviation")
    right.set_ylim(0, 1.2 * right.get_ylim()[1])
    right.legend()
    return figure


def _spectrum(ax: Axes, profile: NoiseProfile, *, unit: str, rate: float | None) -> None:
    for label, deviations in profile.spectra.items():
        ax.plot(profile.frequencies * (rate or 1), deviations, label=label, **_CURVES[label])
    if profile.spectra["input"].any():
        log_scale(ax.yaxis)
    xlabel = "frequency (Hz)" if rate else f"frequency (cycles a {unit})"
    ax.set(title="spectrum", xlabel=xlabel, ylabel="deviation")
    ax.legend()
