"""A figure for print: a signal's data, its estimate and its 95% band, one column wide."""

import textwrap
from collections.abc import Sequence
from itertools import chain

from matplotlib.figure import Figure

from vpcli.figures.data_views import Trace
from vpcli.figures.style import printable

_COLUMN_WIDTH = 86 / 25.4  # inches
_LETTERS_PER_INCH = 15  # of an axis label


def stacked(traces: Sequence[Trace], x_label: str) -> Figure:
    """Plot each signal's data and estimate in a panel of its own, above a shared x axis."""
    height = 2.5 if len(traces) == 1 else 0.7 + 1.1 * len(traces)
    figure = Figure(figsize=(_COLUMN_WIDTH, height))
    axes = figure.subplots(len(traces), sharex=True, squeeze=False)[:, 0]
    label_width = int(_LETTERS_PER_INCH * (height - 0.7) / len(traces))
    for ax, trace in zip(axes, traces, strict=True):
        trace.draw(ax, "data", "estimate")
        ax.grid(False)
        ax.tick_params(labelsize=7)
        lines = (textwrap.wrap(line, label_width) for line in ax.get_ylabel().splitlines())
        ax.set_ylabel("\n".join(chain(*lines)), size=8)
    axes[-1].set_xlabel(printable(x_label), size=8)
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=3, fontsize=7)
    return figure
