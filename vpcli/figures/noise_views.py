"""The figure of a denoising: input, result, what was removed, and the noise's spectrum and level.

What was removed comes divided by the noise's standard deviation at each sample. After a good
denoising it looks even and featureless, whatever the kind of noise.
"""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures import data_views
from vpcli.figures.data_views import Curve, Scales, draw_image
from vpcli.figures.style import COLOURS, log_scale, printable
from vpcli.methods.denoising.noise.profile import NoiseProfile
from vpcli.support.arrays import Array

_CURVES: dict[str, dict[str, Any]] = {
    "input": {"color": "#808080"},
    "removed": {"color": COLOURS[2]},
    "noise model": {"color": "black", "linestyle": "--"},
}
_CURVES_HEIGHT = 2.4
_RANGE_IN_SIGMAS = 3  # standard deviations


def of_signal(
    pair: Mapping[str, Curve],
    removed: Curve,
    profile: NoiseProfile,
    x_label: str,
    value_label: str,
    rate: float | None,
    band: tuple[Curve, Curve] | None = None,
) -> Figure:
    """Plot a signal and its denoised version, what was removed, and the noise's profile.

    ``pair`` holds the input and the result, by caption. The ``rate`` is in hertz.
    """
    # A report draws many of these, and an automatic layout would take half of the time.
    figure = Figure(figsize=(9, 7.6), layout="none")  # type: ignore[arg-type]
    above = figure.add_axes((0.09, 0.6, 0.89, 0.32))
    below = figure.add_axes((0.09, 0.395, 0.89, 0.155), sharex=above)
    spectrum, level = (figure.add_axes((left, 0.065, 0.395, 0.225)) for left in (0.09, 0.585))
    above.tick_params(labelbottom=False)
    data_views.draw_over_input(above, pair, value_label, band)
    removed.draw(below, linewidth=0.6, **_CURVES["removed"])
    for sign in (1, -1):
        below.axhline(sign * _RANGE_IN_SIGMAS, color="black", linestyle=":", linewidth=0.8)
    below.set(xlabel=printable(x_label), ylabel="removed / noise level")
    below.set_title(
        "What was removed. Noise alone is even, and rarely passes the dotted lines.", size=9, y=1
    )
    _spectrum(spectrum, profile, unit="sample", rate=rate)
    _level(level, profile, x_label if profile.is_over_time else value_label)
    return figure


def of_image(
    pair: Mapping[str, Array],
    removed: Array,
    profile: NoiseProfile,
    scales: Scales,
    value_label: str,
) -> Figure:
    heights = [data_views.image_size(pair)[1], _CURVES_HEIGHT]
    figure = Figure(figsize=(11.4, sum(heights) + 0.4))
    top, bottom = figure.subfigures(2, height_ratios=heights, squeeze=False).flat
    spectrum, level = bottom.subplots(1, 2)
    *axes, last = top.subplots(1, 3)
    data_views.draw_images(axes, pair, scales)
    title = f"removed / noise level, from -{_RANGE_IN_SIGMAS} to {_RANGE_IN_SIGMAS}"
    draw_image(last, title, removed, black=-_RANGE_IN_SIGMAS, white=_RANGE_IN_SIGMAS, scales=scales)
    _spectrum(spectrum, profile, unit="pixel", rate=None)
    _level(level, profile, value_label)
    return figure


def _spectrum(ax: Axes, profile: NoiseProfile, *, unit: str, rate: float | None) -> None:
    for label, deviations in profile.spectra.items():
        ax.plot(profile.frequencies * (rate or 1), deviations, label=label, **_CURVES[label])
    if profile.spectra["input"].any():
        log_scale(ax.yaxis)
        ax.minorticks_off()  # they are slow to draw
        lowest = profile.spectra["noise model"].min() / 100  # a band that was left alone is at zero
        ax.set_ylim(bottom=max(ax.get_ylim()[0], lowest))
    xlabel = "frequency (Hz)" if rate else f"frequency (cycles per {unit})"
    ax.set_title("spectrum", y=1)  # which spares the search for its place
    ax.set(xlabel=xlabel, ylabel="standard deviation")
    ax.legend()


def _level(ax: Axes, profile: NoiseProfile, x_label: str) -> None:
    for label, deviations in profile.strengths.items():
        ax.plot(profile.values, deviations, label=label, **_CURVES[label])
    ax.set_title("noise level", y=1)
    ax.set(xlabel=printable(x_label), ylabel="standard deviation")
    ax.locator_params(axis="x", nbins=6)  # more labels of large values would overlap
    ax.set_ylim(0, 1.2 * ax.get_ylim()[1])
    ax.legend()
