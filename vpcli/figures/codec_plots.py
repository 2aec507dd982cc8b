"""Rate against distortion, for codec studies."""

import pandas as pd
from matplotlib.figure import Figure

from vpcli.figures.style import by_input, groups, legend_below, log_scale, panels, series


def rate_distortion(frame: pd.DataFrame) -> Figure:
    if "max_error" in frame:
        return _of_bounds(frame)
    return _of_images(frame) if "bpp" in frame else _of_signals(frame)


def _of_images(frame: pd.DataFrame) -> Figure:
    """Plot each codec's mean score over the images against the file size.

    A point is left out where a codec cannot reach that size on every image.
    """
    count = frame["input"].nunique()
    figure, axes = panels(2, size=(4.6, 3.6))
    for ax, (score, name) in zip(axes, {"psnr": "PSNR (dB)", "ssim": "SSIM"}.items(), strict=True):
        for index, (method, rows) in enumerate(groups(frame, "method")):
            means = rows.groupby("bpp")[score].sum(min_count=count) / count
            ax.plot(means.index, means, label=method, zorder=3 - index / 10, **series(index))
        log_scale(ax.xaxis)
        ax.set_xticks(frame["bpp"].unique())
        ax.set(xlabel="file size (bits a pixel)", ylabel=f"{name}, mean of {count} images")
    legend_below(figure, axes[0])
    return figure


def _of_signals(frame: pd.DataFrame) -> Figure:
    inputs = list(by_input(frame))
    figure, axes = panels(len(inputs), columns=4, size=(2.9, 2.5), sharey=True)
    for ax, (title, cases) in zip(axes, inputs, strict=True):
        for index, (method, rows) in enumerate(groups(cases, "method")):
            ax.plot(rows["bits"], rows["snr_out"], label=method, **series(index))
        ax.set(title=title, xlabel="file size (bits a sample)", ylabel="SNR (dB)", xlim=(0, None))
    legend_below(figure, axes[0])
    return figure


def _of_bounds(frame: pd.DataFrame) -> Figure:
    inputs = list(by_input(frame))
    figure, axes = panels(len(inputs), columns=4, size=(2.9, 2.5))
    for ax, (title, cases) in zip(axes, inputs, strict=True):
        for index, (method, rows) in enumerate(groups(cases, "method")):
            ax.plot(rows["max_error"], rows["bits"], label=method, **series(index))
        ax.set(title=title, xlabel="bound", ylabel="file size (bits a value)", ylim=(0, None))
    legend_below(figure, axes[0])
    return figure
