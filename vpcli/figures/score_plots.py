"""Figures that show every case of a study, with each method's score or its part of an image."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures import score_tables
from vpcli.figures.score_tables import MARGIN, is_in_decibels, metric_title, scores_of
from vpcli.figures.style import COLOURS, GRAY, groups, legend_below, log_scale, panels, series

_MOST_CASES = 60
_CROPS_A_ROW = 6
_UNEQUAL_MARK = " †"
_LOWEST_GAIN_DB = -15  # a greater loss is drawn at the edge, and its label says how great


def scores(frame: pd.DataFrame) -> Figure:
    """Plot every method's scores, with a row for each case and a panel for each metric.

    A last panel shows the first method's lead.
    """
    metrics = score_tables.metric_columns(frame)
    frame = frame.assign(
        case=score_tables.case_names(frame), name=score_tables.variant_names(frame)
    )
    cases, total = _shown_cases(frame), frame["case"].nunique()
    leads = {case: score_tables.leading_row(rows) for case, rows in cases.items()}
    has_leads = any(row is not None for row in leads.values())
    if frame["name"].nunique() > len(COLOURS):
        cases = {case: _best_variants(rows) for case, rows in cases.items()}
    names = list(dict.fromkeys(name for rows in cases.values() for name in rows["name"]))

    count, band = len(metrics) + has_leads, max(0.3, 0.09 * len(names) + 0.1)
    figure = Figure(figsize=(3.2 + 2.9 * count, band * len(cases) + 2))
    axes = list(figure.subplots(1, count, sharey=True, squeeze=False).flat)
    for ax, metric in zip(axes, metrics, strict=False):
        _draw_scores(ax, list(cases.values()), names, metric)
        ax.set_xlabel(metric_title(frame, metric))
    if has_leads:
        _draw_leads(axes[-1], list(leads.values()), metrics[0])
    for ax in axes:
        ax.grid(False, axis="y")
        for place in range(1, len(cases), 2):
            ax.axhspan(place - 0.5, place + 0.5, color="#F4F4F4", zorder=0)
    axes[0].set_yticks(range(len(cases)), list(cases))
    axes[0].set_ylim(len(cases) - 0.5, -0.5)

    remarks = []
    if frame[metrics[0] + MARGIN].notna().any():
        remarks.append("bars are 95% intervals")
    if "unequal_sigmas" in frame and has_leads:
        remarks.append(f"{_UNEQUAL_MARK.strip()} the methods had different noise levels")
    if len(cases) < total:
        remarks.append(f"{len(cases)} of {total} cases, from the least lead to the greatest")
    legend_below(figure, axes[0], "; ".join(remarks) or None)
    return figure


def _shown_cases(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the rows of each case to plot; of very many, a sample from least to greatest lead."""
    cases = dict(groups(frame, "case"))
    if len(cases) <= _MOST_CASES:
        return cases
    ranked = frame.groupby("case", sort=False)["lead"].max().sort_values(kind="stable").index
    picks = np.linspace(0, len(ranked) - 1, _MOST_CASES).round().astype(int)
    return {case: cases[case] for case in ranked[picks]}


def _best_variants(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep each method's best row in one case, for a study with more variants than colours."""
    counts = rows["method"].value_counts()
    best = rows.loc[rows["rank"].fillna(np.inf).groupby(rows["method"], sort=False).idxmin()]
    names = [f"{x}, best of {counts[x]}" if counts[x] > 1 else x for x in best["method"]]
    return best.assign(name=names)


def _draw_scores(ax: Axes, cases: list[pd.DataFrame], names: list[str], metric: str) -> None:
    rows = pd.concat([rows.assign(place=place) for place, rows in enumerate(cases)])
    for index, name in enumerate(names):
        own, style = rows[rows["name"] == name], series(index)
        score, margin = scores_of(own, metric), own[metric + MARGIN]
        heights = own["place"] + 0.8 * ((index + 0.5) / len(names) - 0.5)
        ax.hlines(heights, score - margin, score + margin, color=style["color"], linewidth=1)
        ax.plot(score, heights, ls="", ms=4, label=name, **style)
    if metric == "seconds" and rows[metric].max() > 10 * rows[metric].min() > 0:
        log_scale(ax.xaxis)


def _draw_leads(ax: Axes, leads: list["pd.Series[object] | None"], metric: str) -> None:
    """Draw the first method's lead in each case, with the rival's name at the right."""
    rows = pd.DataFrame({place: row for place, row in enumerate(leads) if row is not None}).T
    lead, low, high = (rows[key].astype(float) for key in ("lead", "lead_low", "lead_high"))
    ax.axvline(0, color=GRAY, linewidth=1)
    ax.hlines(rows.index, low, high, color="black", linewidth=1)
    ax.plot(lead, rows.index, "ko", ms=4)
    unit = " (dB)" if is_in_decibels(metric) else f" in {metric_title(rows, metric)}"
    ax.set_xlabel(f"lead of {rows['method'].iloc[0]}{unit}")
    for place, row in rows.iterrows():
        mark = _UNEQUAL_MARK if pd.notna(row.get("unequal_sigmas")) else ""
        position = {"x": 1.03, "y": place, "transform": ax.get_yaxis_transform(), "va": "center"}
        ax.text(s=f"over {row['rival']}{mark}", **position)


def crops(frame: pd.DataFrame) -> Figure:
    """Draw, for each case, the same square of the clean image, the noisy one and each result."""
    cases = groups(frame, "case")
    most = max(len(pictures) for _, pictures in cases)
    rows = -(-most // _CROPS_A_ROW)
    columns = -(-most // rows)
    figure = Figure(figsize=(max(6, 2 * columns + 0.3), 2.45 * rows * len(cases) + 0.5))
    grid = figure.add_gridspec(rows * len(cases), columns)
    for number, (case, pictures) in enumerate(cases):
        for place, picture in enumerate(pictures.fillna("").itertuples()):
            ax = figure.add_subplot(grid[number * rows + place // columns, place % columns])
            pixels = np.array(picture.pixels.split(), np.uint8)
            pixels = pixels.reshape(picture.side, picture.side, -1).squeeze()
            ax.imshow(pixels, "gray", vmin=0, vmax=255, interpolation="nearest")
            ax.set(xticks=[], yticks=[], xlabel=picture.caption, frame_on=False)
            ax.set_title(picture.panel, fontsize=9)
            if not place:
                ax.set_ylabel(textwrap.fill(case, 28))
    figure.supxlabel("Each score is that of the whole image.", fontsize=8.5)
    return figure


def gains_by_family(frame: pd.DataFrame) -> Figure:
    """Plot each method's gain on each family of inputs: every case, the median and the worst."""
    families, methods = list(frame["input"].unique()), groups(frame, "method")
    size = (3.1, 0.36 * len(families))
    figure, axes = panels(len(methods), len(methods), size, sharex=True, sharey=True)
    for ax, (method, rows) in zip(axes, methods, strict=True):
        place, gain = rows["input"].map(families.index), rows["gain"].clip(lower=_LOWEST_GAIN_DB)
        by_family = rows.groupby("input")["gain"]
        median, least = by_family.median().reindex(families), by_family.min().reindex(families)
        heights = np.arange(len(families))
        ax.axvspan(_LOWEST_GAIN_DB - 7, 0, color=COLOURS[1], alpha=0.07, linewidth=0)
        ax.plot(gain, place, "o", color=COLOURS[0], alpha=0.4, label="one case")
        if "warned" in rows:
            warned = rows["warned"] == 1
            ax.plot(gain[warned], place[warned], "ko", mfc="none", mew=0.6, ms=7, label="warned")
        ax.plot(median.clip(lower=_LOWEST_GAIN_DB), heights, "k|", ms=14, mew=2, label="median")
        shown = least.clip(lower=_LOWEST_GAIN_DB)
        ax.plot(shown, heights, "D", color=COLOURS[1], ms=5, label="worst")
        for height, (x, db) in enumerate(zip(shown, least, strict=True)):
            if pd.notna(db):
                ax.text(x - 1.2, height, f"{db:+.1f}", size=7, ha="right", va="center")
        ax.set(title=method, xlabel="gain (dB)", yticks=heights, yticklabels=families)
    axes[0].set(xlim=(_LOWEST_GAIN_DB - 7, None), ylim=(len(families) - 0.5, -0.8))
    legend_below(figure, axes[0])
    return figure


def scores_by_problem(frame: pd.DataFrame) -> Figure:
    """Plot the first basis's lead in each inverse problem, or its gain if it has no rival."""
    first, *rivals = frame["method"].unique()
    label = f"lead of {first} (dB)" if rivals else "gain over the first guess (dB)"
    scores = frame[["psnr", "psnr_interior"]]
    leads = scores.groupby([frame["input"], frame["problem"]]).transform("first") - scores
    frame = frame.assign(
        whole=leads["psnr"] if rivals else frame["psnr"] - frame["psnr_in"],
        interior=leads["psnr_interior"] if rivals else np.nan,
    )
    names = rivals or [first]
    problems = groups(frame[frame["method"].isin(names)], "problem")
    figure, axes = panels(len(problems), size=(3.3, 0.4 * len(names) + 0.8), sharey=True)
    for ax, (problem, rows) in zip(axes, problems, strict=True):
        means = rows.groupby("method")[["whole", "interior"]].mean().loc[names]
        heights, places = np.arange(len(names)), rows["method"].map(names.index)
        ax.axvline(0, color=GRAY, linewidth=1)
        ax.plot(rows["whole"], places, "o", color=COLOURS[0], alpha=0.4, label="one image")
        ax.plot(means["whole"], heights, "k|", ms=14, mew=2, label="mean")
        if rivals:
            inner = "mean without the borders"
            ax.plot(means["interior"], heights + 0.3, "^", ms=5, color=COLOURS[1], label=inner)
        ax.set(title=problem, xlabel=label, yticks=heights, yticklabels=names)
    axes[0].set_ylim(len(names) - 0.4, -0.6)
    legend_below(figure, axes[0])
    return figure
