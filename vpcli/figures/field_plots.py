"""One denoiser against a field of many wavelets."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures.style import COLOURS, GRAY, by_input, legend_below, panels, series, with_options

_DEPTHS = {"wdenoise": "wdenoise's depth", "default": "their default depth"}


def field(frame: pd.DataFrame) -> Figure:
    """Output against input SNR for each input, with the others at the first of their depths."""
    frame = with_options(frame, "wavelet")
    inputs, depths = list(by_input(frame)), _depths(frame)
    figure, axes = panels(len(inputs), size=(3.5, 3))
    for ax, (title, rows) in zip(axes, inputs, strict=True):
        _draw(ax, rows, _named(frame), depth=depths[0] if depths else "", measure="snr_out")
        ax.set(title=title, ylabel="output SNR (dB)")
    legend_below(figure, axes[0], f"the other wavelets at {_words(depths[0])}" if depths else None)
    return figure


def against_the_median(frame: pd.DataFrame) -> Figure:
    """The same curves less the others' median, which pulls them apart, at each of their depths."""
    if not _depths(frame):
        return field(frame)
    frame = with_options(frame, "wavelet")
    cases = [(depth, *each) for depth in _depths(frame) for each in by_input(frame)]
    figure, axes = panels(len(cases), size=(3.5, 2.6))
    for ax, (depth, title, rows) in zip(axes, cases, strict=True):
        _draw(ax, rows, _named(frame), depth=depth, measure=f"to_median_{depth}")
        ax.axhline(0, color="black", linewidth=0.7, linestyle=":", label="the others' median")
        ax.set(title=f"{title}, others at {_words(depth)}", ylabel="SNR above the median (dB)")
    legend_below(figure, axes[0])
    return figure


def _depths(frame: pd.DataFrame) -> list[str]:
    return [name.removeprefix("to_median_") for name in frame if name.startswith("to_median_")]


def _words(depth: str) -> str:
    return _DEPTHS.get(depth, f"{depth} levels")


def _named(frame: pd.DataFrame) -> list[str]:
    """The wavelets that get a colour: those that the study names, or else the best on average."""
    others = frame[frame["method"] != frame["method"].iloc[0]]
    if "named" in frame:
        return list(others.loc[others["named"], "wavelet"].unique())
    return list(others.groupby("wavelet")["snr_out"].mean().nlargest(len(COLOURS) - 1).index)


def _draw(ax: Axes, rows: pd.DataFrame, named: list[str], *, depth: str, measure: str) -> None:
    def curve(points: pd.DataFrame, **style: Any) -> None:
        ax.plot(points["snr"], points[measure], **style)

    is_first = rows["method"] == rows["method"].iloc[0]
    curve(rows[is_first], label=rows["method"].iloc[0], linewidth=2, zorder=4, **series(0))
    if "lead_low" in rows and rows["lead_low"].notna().any():
        first = rows[is_first]
        band = (first[measure] + first[end] - first["lead"] for end in ("lead_low", "lead_high"))
        label = "95% interval of its lead"
        ax.fill_between(first["snr"], *band, color=COLOURS[0], alpha=0.25, lw=0, label=label)
    others = rows[~is_first & (rows["depth"] == depth)]
    for index, wavelet in enumerate(named, start=1):
        points = others[others["wavelet"] == wavelet]
        curve(points, label=wavelet, linewidth=0.9, zorder=3, **series(index))
    rest = list(others[~others["wavelet"].isin(named)].groupby("wavelet"))
    for index, (_, points) in enumerate(rest):
        curve(points, label=None if index else f"{len(rest)} more", color=GRAY, linewidth=0.6)
    ax.set_xlabel("input SNR (dB)")
