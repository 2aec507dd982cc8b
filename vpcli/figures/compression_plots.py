"""Figures of studies of compression and codecs, and of a sweep's score against theta."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from vpcli.figures.data_views import label_image
from vpcli.figures.style import (
    COLOURS,
    DASHES,
    by_input,
    groups,
    legend_below,
    log_scale,
    ordered,
    panels,
    series,
    without_rivals,
)

_SCORES = {"psnr_paper": "PSNR (dB)", "ssim_paper": "SSIM (the paper's)", "ssim": "SSIM (usual)"}


def score_by_theta(frame: pd.DataFrame) -> Figure:
    if "risk" in frame:
        return _risk_by_theta(frame)
    setting, score = ("cr", "psnr_paper") if "cr" in frame else ("snr", "snr_out")
    inputs = list(by_input(frame))
    figure, axes = panels(len(inputs), 2 if len(inputs) == 4 else 3, size=(4, 3.4))
    for ax, (title, rows) in zip(axes, inputs, strict=True):
        cases = groups(rows, setting)
        for index, (value, case) in enumerate(cases):
            (curve, rivals), style = without_rivals(case), ordered(index, len(cases))
            ax.plot(curve["theta"], curve[score], label=f"{value:g}", **style)
            _draw_rivals(ax, rivals[score], style["color"])
        best = rows[rows["best"]]
        ax.plot(best["theta"], best[score], "o", color="black", markersize=6, label="best θ")
        ax.set(title=title, xlabel="θ", ylabel="PSNR (dB)" if "cr" in frame else "output SNR (dB)")
    _name_rivals(axes[0], frame)
    legend_below(figure, axes[0], "compression ratio" if "cr" in frame else "input SNR (dB)")
    return figure


def _draw_rivals(ax: Axes, scores: "pd.Series[float]", colour: Any) -> None:
    """Draw each rival's score in one case as a horizontal line, with dashes of its own."""
    for dashes, score in zip(cycle(DASHES), scores):
        ax.axhline(score, color=colour, linestyle=dashes, linewidth=1)


def _name_rivals(ax: Axes, frame: pd.DataFrame, colour: str = "black") -> None:
    """Add a legend entry for each rival wavelet of a sweep, with its pattern of dashes."""
    names = without_rivals(frame)[1].get("method", pd.Series()).unique()
    for dashes, name in zip(cycle(DASHES), names):
        ax.plot([], [], color=colour, linestyle=dashes, linewidth=1, label=name)


def _risk_by_theta(frame: pd.DataFrame) -> Figure:
    inputs = list(by_input(frame))
    figure, axes = panels(len(inputs), 2 if len(inputs) == 4 else 3, size=(4, 3.4))
    for ax, (title, rows) in zip(axes, inputs, strict=True):
        rows, rivals = without_rivals(rows)
        _draw_rivals(ax, rivals["risk"] / rivals["sigma"] ** 2, COLOURS[1])
        shares, best = rows["risk"] / rows["sigma"] ** 2, rows["best"]
        ax.plot(rows["theta"], shares, label="estimated without a reference", **series(0))
        ax.plot(rows["theta"][best], shares[best], "ko", markersize=6, label="best θ")
        ax.set(title=title, xlabel="θ", ylabel="squared error over the noise's variance")
    _name_rivals(axes[0], frame, COLOURS[1])
    legend_below(figure, axes[0])
    return figure


def curves(frame: pd.DataFrame) -> Figure:
    """Plot PSNR and SSIM against the compression ratio, with a column for each input."""
    inputs = list(by_input(frame))
    size = (3.2 if len(inputs) > 2 else 4, 2.5)
    figure, axes = panels(len(_SCORES) * len(inputs), len(inputs), size=size)
    for column, (title, rows) in enumerate(inputs):
        _draw_scores(axes[column :: len(inputs)], rows)
        axes[column].set_title(title)
    legend_below(figure, axes[0])
    return figure


def illustrated_curves(frame: pd.DataFrame) -> Figure:
    """Draw each input image in a row, beside its PSNR and SSIM against the compression ratio."""
    inputs, width = list(by_input(frame)), 1 + len(_SCORES)
    figure, axes = panels(width * len(inputs), width, size=(3.2, 3))
    for index, (title, rows) in enumerate(inputs):
        picture, *plots = axes[index * width : (index + 1) * width]
        _draw_picture(picture, title, rows[rows["pixels"].notna()])
        _draw_scores(plots, rows[rows["pixels"].isna()])
    legend_below(figure, axes[1])
    return figure


def _draw_scores(axes: Sequence[Axes], rows: pd.DataFrame) -> None:
    for ax, (score, label) in zip(axes, _SCORES.items(), strict=True):
        for index, (method, curve) in enumerate(groups(rows, "method")):
            ax.plot(
                curve["log2_cr"], curve[score], label=method, zorder=3 - index / 10, **series(index)
            )
        ax.set(xlabel="log₂ of the compression ratio", ylabel=label)


def difference(frame: pd.DataFrame) -> Figure:
    """Plot the first method's lead in PSNR over each other one, against the percentage kept."""
    inputs, first = list(by_input(frame)), frame["method"].iloc[0]
    figure, axes = panels(len(inputs), 2 if len(inputs) == 4 else 3, size=(3.5, 3), sharey=True)
    for ax, (title, rows) in zip(axes, inputs, strict=True):
        for index, (method, curve) in enumerate(groups(rows, "method")):
            if index:
                ax.semilogx(
                    curve["percent"], curve["lead"], label=f"over {method}", **series(index)
                )
        ax.axhline(0, color="black", linewidth=0.8, label="no lead")
        _label_percents(ax, rows)
        ax.set(title=title, ylabel=f"PSNR lead of {first} (dB)")
    legend_below(figure, axes[0])
    return figure


def against_the_toolbox(frame: pd.DataFrame) -> Figure:
    """Plot the computed PSNRs less the authors' toolbox's, and each basis against the first."""
    figure, (left, right) = panels(2, size=(4.6, 3.6))
    stored = groups(frame.dropna(subset="stored"), "method")
    for index, (method, rows) in enumerate(stored):
        percents = rows["percent"] * 1.08 ** (index - (len(stored) - 1) / 2)  # side by side
        excess = rows["psnr"] - rows["stored"]
        left.semilogx(percents, excess, ls="", ms=2.5, label=method, **series(index))
    left.set(title="Each image against the stored value", ylabel="our PSNR less theirs (dB)")

    equal = frame[~frame["counts_padding"]]
    means = equal.groupby(["percent", "method"], sort=False)["psnr"].mean().unstack(sort=False)
    for index, method in enumerate(means):
        lead = means[method] - means.iloc[:, 0]
        right.semilogx(means.index, lead, label=method, **series(index))
    right.set(
        title="Equal numbers of coefficients", ylabel=f"mean PSNR less {means.columns[0]}'s (dB)"
    )
    for ax in (left, right):
        _label_percents(ax, frame)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2)
    return figure


def _label_percents(ax: Axes, rows: pd.DataFrame) -> None:
    percents = rows["percent"].unique()
    ax.minorticks_off()
    ax.set_xticks(percents, [f"{percent:.3g}" for percent in percents])
    ax.set_xlabel("coefficients kept (%)")


def sorted_details(frame: pd.DataFrame) -> Figure:
    """Plot the magnitudes of the detail coefficients in falling order."""
    ((title, rows),) = by_input(frame)
    figure, (ax,) = panels(1, size=(6, 3.6))
    for index, method in enumerate(rows.columns.drop(["input", "stand_in", "rank"])):
        colour = COLOURS[index % len(COLOURS)]
        ax.plot(
            rows["rank"], rows[method], color=colour, ls=("-", "--", "-.")[index % 3], label=method
        )
    log_scale(ax.yaxis)
    ax.set(
        title=title, xlabel="rank, from the largest", ylabel="magnitude of the detail (gray values)"
    )
    ax.legend()
    return figure


def rate_distortion(frame: pd.DataFrame) -> Figure:
    """Plot each codec's quality against its file size, with a panel for each input or score."""
    if "bpp" in frame:
        return _mean_scores_by_size(frame)
    inputs, has_bounds = list(by_input(frame)), "max_error" in frame
    x, y = ("max_error", "bits") if has_bounds else ("bits", "snr_out")
    figure, axes = panels(len(inputs), columns=4, size=(2.9, 2.5), sharey=not has_bounds)
    for ax, (title, cases) in zip(axes, inputs, strict=True):
        for index, (method, rows) in enumerate(groups(cases, "method")):
            ax.plot(rows[x], rows[y], label=method, **series(index))
        ax.set_title(title)
        if has_bounds:
            ax.set(xlabel="bound", ylabel="file size (bits a value)", ylim=(0, None))
        else:
            ax.set(xlabel="file size (bits a sample)", ylabel="SNR (dB)", xlim=(0, None))
    legend_below(figure, axes[0])
    return figure


def _mean_scores_by_size(frame: pd.DataFrame) -> Figure:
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


def pixel_panels(frame: pd.DataFrame) -> Figure:
    """Draw the pictures in a study's table side by side, with any SSIM map above its picture."""
    ((title, rows),) = by_input(frame)
    pictures, maps = (groups(rows[rows["is_map"] == is_map], "panel") for is_map in (False, True))
    if maps:
        figure = Figure(figsize=(3.1 * (len(maps) + 2) + 0.8, 6.8))
        grid = figure.add_gridspec(2, 2 + len(maps))
        places = [grid[:, :2], *(grid[row, 2 + k] for row in (1, 0) for k in range(len(maps)))]
        axes = [figure.add_subplot(place) for place in places]
    else:
        figure, axes = panels(len(pictures), len(pictures), size=(3.9, 4))
    drawn = [_draw_picture(ax, *each) for ax, each in zip(axes, pictures + maps, strict=True)]
    if maps:
        for ax in axes[len(pictures) :]:
            ax.set_xlabel("")
        label = "local SSIM (the paper's)"
        figure.colorbar(
            drawn[-1], ax=axes[1:], label=label, shrink=0.42, anchor=(0, 1), panchor=False
        )
    figure.supxlabel(title)
    return figure


def _draw_picture(ax: Axes, title: str, lines: pd.DataFrame) -> AxesImage:
    pixels = np.array([line.split() for line in lines["pixels"].astype(str)], float)
    left, top = lines["left"].iloc[0] - 0.5, lines["row"].iloc[0] - 0.5
    extent = left, left + pixels.shape[1], top + len(pixels), top
    colours, white = ("viridis", 1) if lines["is_map"].iloc[0] else ("gray", 255)
    label_image(ax, title)
    return ax.imshow(pixels, colours, vmin=0, vmax=white, extent=extent)
