"""The figure of a panel: every case as a dot, so that the worst shows as plainly as the median."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vpcli.figures.style import COLOURS, groups, legend_below, panels

_LOWEST_GAIN_DB = -15  # dB; a greater loss is drawn at the edge, and its label says how great


def gains_by_family(frame: pd.DataFrame) -> Figure:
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
        ax.plot(
            least.clip(lower=_LOWEST_GAIN_DB), heights, "D", color=COLOURS[1], ms=5, label="worst"
        )
        for height, db in least.reset_index(drop=True).dropna().items():
            ax.text(
                max(db, _LOWEST_GAIN_DB) - 1.2,
                height,
                f"{db:+.1f}",
                size=7,
                ha="right",
                va="center",
            )
        ax.set(title=method, xlabel="gain (dB)", yticks=heights, yticklabels=families)
    axes[0].set(xlim=(_LOWEST_GAIN_DB - 7, None), ylim=(len(families) - 0.5, -0.8))
    legend_below(figure, axes[0])
    return figure
