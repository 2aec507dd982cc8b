"""Figures that compare one denoiser with many classical wavelets."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures.denoising_plots import explain_if_taken_for_noise
from vpcli.figures.score_tables import variant_names
from vpcli.figures.style import COLOURS, GRAY, by_input, groups, legend_below, panels, series

_DEPTHS = {"wdenoise": "wdenoise's depth", "default": "the default depth"}


def field(frame: pd.DataFrame) -> Figure:
    """Plot output against input SNR, with a panel for each input and a curve for each wavelet.

    A rival that was run at several depths is shown at the first of them.
    """
    frame = _with_names(frame)
    inputs, is_first = list(by_input(frame)), frame["method"] == frame["method"].iloc[0]
    has_several = ~is_first & (frame.groupby("method")["depth"].transform("nunique") > 1)
    depth = frame.loc[has_several, "depth"].iloc[0] if has_several.any() else None
    shown = ~has_several | (frame["depth"] == depth)
    figure, axes = panels(len(inputs), size=(3.5, 3))
    for ax, (title, rows) in zip(axes, inputs, strict=True):
        _draw(ax, rows[shown[rows.index]], _named(frame), measure="snr_out")
        ax.set(title=title, ylabel="output SNR (dB)")
        explain_if_taken_for_noise(ax, rows)
    labels = ", ".join(frame.loc[has_several, "method"].unique())
    legend_below(figure, axes[0], f"{labels} at {_words(depth)}" if depth else None)
    return figure


def against_the_median(frame: pd.DataFrame) -> Figure:
    """Plot each wavelet's output SNR less the rivals' median, at each of the rivals' depths."""
    if not _depths(frame):
        return field(frame)
    frame = _with_names(frame)
    cases = [(depth, *each) for depth in _depths(frame) for each in by_input(frame)]
    figure, axes = panels(len(cases), size=(3.5, 2.6))
    for ax, (depth, title, rows) in zip(axes, cases, strict=True):
        is_shown = (rows["method"] == frame["method"].iloc[0]) | (rows["depth"] == depth)
        _draw(ax, rows[is_shown], _named(frame), measure=f"to_median_{depth}")
        ax.axhline(0, color="black", linewidth=0.7, linestyle=":", label="the others' median")
        where = f", others at {_words(depth)}" if len(_depths(frame)) > 1 else ""
        ax.set(title=title + where, ylabel="SNR above the median (dB)")
    legend_below(figure, axes[0])
    return figure


def _with_names(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with a column "name" for the legend: the label, and what tells its curves apart."""
    is_first = frame["method"] == frame["method"].iloc[0]
    return frame.assign(name=variant_names(frame.assign(depth=frame["depth"].where(is_first))))


def _depths(frame: pd.DataFrame) -> list[str]:
    return [name.removeprefix("to_median_") for name in frame if name.startswith("to_median_")]


def _words(depth: str) -> str:
    return _DEPTHS.get(depth, f"{depth} levels")


def _named(frame: pd.DataFrame) -> list[str]:
    """The curves that get a colour: those that the study names, or else the best on average."""
    others = frame[frame["method"] != frame["method"].iloc[0]]
    if "named" in frame:
        return list(others.loc[others["named"], "name"].unique())
    return list(others.groupby("name")["snr_out"].mean().nlargest(len(COLOURS) - 1).index)


def _draw(ax: Axes, rows: pd.DataFrame, named: list[str], *, measure: str) -> None:
    def curve(points: pd.DataFrame, **style: Any) -> None:
        ax.plot(points["snr"], points[measure], **style)

    is_first = rows["method"] == rows["method"].iloc[0]
    for index, (name, first) in enumerate(groups(rows[is_first], "name")):
        curve(first, label=name, linewidth=2, zorder=4, **series(index) | {"color": COLOURS[0]})
        if "lead_low" in first and first["lead_low"].notna().any():
            band = (
                first[measure] + first[end] - first["lead"] for end in ("lead_low", "lead_high")
            )
            label = None if index else "95% interval of its lead"
            ax.fill_between(first["snr"], *band, color=COLOURS[0], alpha=0.25, lw=0, label=label)
    others = rows[~is_first]
    for index, name in enumerate(named, start=1):
        curve(others[others["name"] == name], label=name, linewidth=0.9, zorder=3, **series(index))
    rest = groups(others[~others["name"].isin(named)], "name")
    for index, (_, points) in enumerate(rest):
        curve(points, label=None if index else f"{len(rest)} more", color=GRAY, linewidth=0.6)
    ax.set_xlabel("input SNR (dB)")
