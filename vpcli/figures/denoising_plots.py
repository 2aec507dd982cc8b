"""Figures of denoising studies."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures.score_tables import is_in_decibels, metric_columns, metric_title, variant_names
from vpcli.figures.style import (
    COLOURS,
    DASHES,
    GRAY,
    by_input,
    groups,
    legend_below,
    log_scale,
    ordered,
    panels,
    series,
    with_options,
    without_rivals,
)

_INPUT, _OUTPUT = "input SNR (dB)", "output SNR (dB)"
_DEPTHS = {"wdenoise": "wdenoise's depth", "default": "the default depth"}


def snr_by_theta(frame: pd.DataFrame) -> Figure:
    """Plot output against input SNR for each theta, and each curve's distance to the best."""
    inputs = list(by_input(frame))
    figure, axes = panels(2 * len(inputs), 3 if len(inputs) > 2 else len(inputs))
    for top, bottom, (title, rows) in zip(axes, axes[len(inputs) :], inputs, strict=False):
        rows, rivals = without_rivals(rows)
        for (name, curve), dashes in zip(groups(rivals, "method"), cycle(DASHES)):
            top.plot(curve["snr"], curve["snr_out"], "k", linestyle=dashes, label=name)
            bottom.plot(curve["snr"], curve["to_best"], "k", linestyle=dashes)
        curves = groups(rows, "theta")
        for index, (theta, curve) in enumerate(curves):
            style = ordered(index, len(curves))
            top.plot(curve["snr"], curve["snr_out"], label=f"{theta:g}", **style)
            bottom.plot(curve["snr"], curve["to_best"], **style)
        top.set(title=title, xlabel=_INPUT, ylabel=_OUTPUT)
        _explain_if_taken_for_noise(top, rows)
        bottom.set(title=title, xlabel=_INPUT, ylabel="SNR less the best θ's (dB)")
    legend_below(figure, axes[0], "θ")
    return figure


def _explain_if_taken_for_noise(ax: Axes, rows: pd.DataFrame) -> None:
    """Add a note to a panel if every method mistook the signal for noise at the top input SNR."""
    cleanest = rows[rows["snr"] == rows["snr"].max()]
    is_half_lost = cleanest["snr_out"] < 3  # dB
    if (is_half_lost & (cleanest["sigma_ratio"] > 2)).all():
        note = (
            "The signal fills the finest band, from\nwhich the noise level is estimated.\n"
            "So it is taken for noise, and removed."
        )
        # A legend finds a place where it hides no curve.
        ax.legend(
            handles=[], title=note, title_fontsize=8, frameon=True, labelspacing=0, borderpad=0.2
        )


def spread(frame: pd.DataFrame) -> Figure:
    """Plot how much the output SNR varies between draws of the noise."""
    figure, (ax,) = panels(1, size=(6, 3.8))
    for index, (title, rows) in enumerate(by_input(frame)):
        ax.plot(rows["snr"], rows["spread"], label=title, **series(index))
    log_scale(ax.yaxis)
    ax.set(xlabel=_INPUT, ylabel="output SNR: standard deviation / mean")
    legend_below(figure, ax)
    return figure


def lead(frame: pd.DataFrame) -> Figure:
    """Plot the first denoiser's lead over the best other one, for each input and noise level."""
    ours = frame[frame["method"] == frame["method"].iloc[0]]
    inputs, setting = list(_by_input_and_variant(ours)), "snr" if "snr" in frame else "sigma"
    figure, (ax,) = panels(1, size=(7, 0.33 * len(inputs) + 1))
    values = list(ours[setting].unique())
    has_intervals = "lead_low" in ours and ours["lead_low"].notna().any()
    for place, (_, rows) in enumerate(inputs):
        for index, value in enumerate(values):
            cases = rows[rows[setting] == value]
            leads = cases["lead"]
            height = place + 0.6 * ((index + 0.5) / len(values) - 0.5)
            label = None if place else f"{value:g}"
            ax.plot(leads, [height] * len(leads), ls="", ms=5, label=label, **series(index))
            if has_intervals:
                ends = cases["lead_low"], cases["lead_high"]
                ax.hlines([height] * len(leads), *ends, color=series(index)["color"], linewidth=1)
    ax.axvline(0, color="black", linewidth=0.8, label="no lead")
    ax.set_yticks(range(len(inputs)), [title for title, _ in inputs])
    ax.invert_yaxis()
    metric = metric_columns(frame)[0]
    unit = "dB" if is_in_decibels(metric) else metric_title(frame, metric)
    ax.set(xlabel=f"lead of {ours['method'].iloc[0]} over the best of the others ({unit})")
    meaning = _INPUT if setting == "snr" else "sigma of the noise (gray values)"
    if any(rows.duplicated(setting).any() for _, rows in inputs):
        meaning += "; a marker is repeated for each length of the signal"
    legend_below(figure, ax, meaning + "; bars are 95% intervals" * bool(has_intervals))
    return figure


def _by_input_and_variant(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield a title and the rows of each input, apart for each wavelet, theta and depth."""
    settings = variant_names(frame.drop(columns="method"))
    for title, rows in by_input(frame):
        for name, variant in rows.groupby(settings, sort=False):
            yield f"{title}, {name}" if name else title, variant


def by_noise(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the name and the rows of each kind and amount of added noise, or "real" and all."""
    if "added" not in frame:
        yield "real", frame
        return
    amounts = {"snr": "at {:g} dB", "sigma": "of sigma {:g}", "photon": "of {:g} a photon"}
    unit = next(unit for unit in amounts if unit in frame)
    for (kind, amount), rows in frame.groupby(["added", unit], sort=False):
        yield f"{kind}, {amounts[unit].format(amount)}", rows


def gain(frame: pd.DataFrame) -> Figure:
    """Plot each method's gain on each input, with one panel for each kind of noise."""
    frame = with_options(frame)
    noises, methods = list(by_noise(frame)), list(frame["method"].unique())
    size = (5.2 if len(noises) > 1 else 7.5, 0.45 * len(methods) + 0.9)
    figure, axes = panels(len(noises), columns=2, size=size, sharey=True)
    for ax, (noise, rows) in zip(axes, noises, strict=True):
        for place, method in enumerate(methods):
            ours = rows[rows["method"] == method]
            heights = place + np.linspace(-0.25, 0.25, len(ours))
            tuned = ours.get("part", pd.Series("", ours.index)).eq("development").to_numpy()
            for index, label in enumerate(("one input", "one that was tuned on")):
                mask = tuned if index else ~tuned
                if mask.any():
                    shown = None if place else label
                    ax.plot(ours["gain"][mask], heights[mask], ls="", label=shown, **series(index))
            median = [ours["gain"].median()] * 2
            ax.plot(median, [place - 0.35, place + 0.35], "k", label=None if place else "median")
        ax.axvline(0, color=GRAY, linewidth=1, label="no gain")
        ax.set(title=f"noise: {noise}", xlabel="gain over the noisy input (dB)")
    axes[0].set_yticks(range(len(methods)), methods)
    axes[0].invert_yaxis()
    legend_below(figure, axes[0])
    return figure


def estimate(frame: pd.DataFrame) -> Figure:
    """Plot the gain that was estimated without a reference against the true gain."""
    methods = groups(with_options(frame)[frame["warned"].notna()], "method")
    figure, axes = panels(len(methods), size=(4.2, 4), sharex=True, sharey=True)
    no_estimate = frame[["gain", "estimated_gain"]].min(axis=None) - 2  # a height below all others
    for ax, (method, rows) in zip(axes, methods, strict=True):
        for index, (noise, cases) in enumerate(by_noise(rows)):
            heights = cases["estimated_gain"].fillna(no_estimate)
            ax.plot(cases["gain"], heights, ls="", label=f"noise: {noise}", **series(index))
        warned = rows[rows["warned"] >= 0.5]
        heights = warned["estimated_gain"].fillna(no_estimate)
        ax.plot(warned["gain"], heights, "ko", mfc="none", mew=0.6, ms=7, label="with a warning")
        ax.axline((0, 0), slope=1, color=GRAY, linewidth=1, label="exact")
        ax.axhline(no_estimate, color=GRAY, linewidth=1, linestyle=":", label="no estimate")
        ax.set(title=method, xlabel="true gain (dB)", ylabel="estimated gain (dB)")
    legend_below(figure, axes[0])
    return figure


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
        _draw_wavelets(ax, rows[shown[rows.index]], _named(frame), measure="snr_out")
        ax.set(title=title, ylabel=_OUTPUT)
        _explain_if_taken_for_noise(ax, rows)
    labels = ", ".join(frame.loc[has_several, "method"].unique())
    legend_below(figure, axes[0], f"{labels} at {_depth_in_words(depth)}" if depth else None)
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
        _draw_wavelets(ax, rows[is_shown], _named(frame), measure=f"to_median_{depth}")
        ax.axhline(0, color="black", linewidth=0.7, linestyle=":", label="the others' median")
        where = f", others at {_depth_in_words(depth)}" if len(_depths(frame)) > 1 else ""
        ax.set(title=title + where, ylabel="SNR above the median (dB)")
    legend_below(figure, axes[0])
    return figure


def _with_names(frame: pd.DataFrame) -> pd.DataFrame:
    """Add a column "name" for the legend: each row's label, with the settings that vary."""
    is_first = frame["method"] == frame["method"].iloc[0]
    return frame.assign(name=variant_names(frame.assign(depth=frame["depth"].where(is_first))))


def _depths(frame: pd.DataFrame) -> list[str]:
    return [name.removeprefix("to_median_") for name in frame if name.startswith("to_median_")]


def _depth_in_words(depth: str) -> str:
    return _DEPTHS.get(depth, f"{depth} levels")


def _named(frame: pd.DataFrame) -> list[str]:
    """Return the wavelets to draw in colour: those in the key ``named``, or the best on average."""
    others = frame[frame["method"] != frame["method"].iloc[0]]
    if "named" in frame:
        return list(others.loc[others["named"], "name"].unique())
    return list(others.groupby("name")["snr_out"].mean().nlargest(len(COLOURS) - 1).index)


def _draw_wavelets(ax: Axes, rows: pd.DataFrame, named: list[str], *, measure: str) -> None:
    def curve(points: pd.DataFrame, **style: Any) -> None:
        ax.plot(points["snr"], points[measure], **style)

    is_first = rows["method"] == rows["method"].iloc[0]
    for index, (name, first) in enumerate(groups(rows[is_first], "name")):
        curve(first, label=name, linewidth=2, zorder=4, **series(index) | {"color": COLOURS[0]})
        if "lead_low" in first and first["lead_low"].notna().any():
            rival = first[measure] - first["lead"]
            band = rival + first["lead_low"], rival + first["lead_high"]
            label = None if index else "95% interval of its lead"
            ax.fill_between(first["snr"], *band, color=COLOURS[0], alpha=0.25, lw=0, label=label)
    others = rows[~is_first]
    for index, name in enumerate(named, start=1):
        curve(others[others["name"] == name], label=name, linewidth=0.9, zorder=3, **series(index))
    rest = groups(others[~others["name"].isin(named)], "name")
    for index, (_, points) in enumerate(rest):
        curve(points, label=None if index else f"{len(rest)} more", color=GRAY, linewidth=0.6)
    ax.set_xlabel(_INPUT)
