"""Figures of compression studies, and the score against theta of either task."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures.pixel_plots import draw_panel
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
    """Give the legend the dashes of each rival."""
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
    """Plot the scores against the budget, with a column for each input and a row for each score."""
    inputs = list(by_input(frame))
    size = (3.2 if len(inputs) > 2 else 4, 2.5)
    figure, axes = panels(len(_SCORES) * len(inputs), len(inputs), size=size)
    for column, (title, rows) in enumerate(inputs):
        _draw_scores(axes[column :: len(inputs)], rows)
        axes[column].set_title(title)
    legend_below(figure, axes[0])
    return figure


def illustrated_curves(frame: pd.DataFrame) -> Figure:
    """Plot each input image in a row, with its scores against the budget beside it."""
    inputs, width = list(by_input(frame)), 1 + len(_SCORES)
    figure, axes = panels(width * len(inputs), width, size=(3.2, 3))
    for index, (title, rows) in enumerate(inputs):
        picture, *plots = axes[index * width : (index + 1) * width]
        draw_panel(picture, title, rows[rows["pixels"].notna()])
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
    """Plot how far the first method is ahead of each other one."""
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
    """Plot our PSNRs less the toolbox's, and each basis's lead over the first one."""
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
