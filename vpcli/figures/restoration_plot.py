"""The figure of a restoration study: each basis against the first, with a dot for each image."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vpcli.figures.style import COLOURS, GRAY, groups, legend_below, panels


def scores_by_problem(frame: pd.DataFrame) -> Figure:
    """Plot the first method's lead in each problem, or its gain if it is the only method."""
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
