"""The figures of a user's own study of denoising: every method's scores, and crops of images."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures.score_tables import (
    MARGIN,
    case_names,
    is_in_decibels,
    leading_row,
    metric_columns,
    metric_title,
    scores_of,
    variant_names,
)
from vpcli.figures.style import COLOURS, GRAY, groups, legend_below, log_scale, series

_MOST_CASES = 60
_CROPS_A_ROW = 6
_UNEQUAL_MARK = " †"


def scores(frame: pd.DataFrame) -> Figure:
    """Plot every method's scores, with a row for each case and a panel for each metric.

    A last panel shows the first method's lead.
    """
    metrics = metric_columns(frame)
    frame = frame.assign(case=case_names(frame), name=variant_names(frame))
    cases, total = _shown_cases(frame), frame["case"].nunique()
    leads = {case: leading_row(rows) for case, rows in cases.items()}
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
    """The rows of each case. Of very many, an even sample that keeps the worst and the best."""
    cases = dict(groups(frame, "case"))
    if len(cases) <= _MOST_CASES:
        return cases
    ranked = frame.groupby("case", sort=False)["lead"].max().sort_values(kind="stable").index
    picks = np.linspace(0, len(ranked) - 1, _MOST_CASES).round().astype(int)
    return {case: cases[case] for case in ranked[picks]}


def _best_variants(rows: pd.DataFrame) -> pd.DataFrame:
    """The best row of each label, for a study that has more variants than there are colours."""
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
    """The lead of the first method in each case, with the rival's name at the right."""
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
