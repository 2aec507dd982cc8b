"""Figures of signals and images, drawn on the axes that their file gives them."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures.style import COLOURS, GRAY, log_scale, panels, printable
from vpcli.support.arrays import Array

_MOST_POINTS = 8000  # of a curve; no figure shows more
_STRAY_DISTANCE = 10  # times the span of an axis; a position so far off would squash the curve
_LOG_AXIS_RATIO = 100  # the highest value over the lowest, from which an axis is logarithmic
_COLUMN_WIDTH = 86 / 25.4  # inches
_LETTERS_PER_INCH = 15  # of an axis label


@dataclass(frozen=True)
class Scale:
    """An axis of a plot: its label, and the position of each sample along it."""

    label: str
    positions: Array

    def at(self, samples: Array) -> Array:
        return np.interp(samples, np.arange(self.positions.size), self.positions)

    def edges(self) -> tuple[float, float]:
        """Return the outer edges of the first and the last of evenly spaced pixels."""
        first, second, last = map(float, self.positions[[0, 1, -1]])
        return first - (second - first) / 2, last + (second - first) / 2


@dataclass(frozen=True)
class Curve:
    x: Array
    y: Array

    @classmethod
    def of(cls, along: Scale, values: Array) -> "Curve":
        """Make the curve of ``values``. A long signal is thinned to its local extremes."""
        x = along.positions.astype(float)
        low, high = np.quantile(x, [0.01, 0.99])
        x[np.maximum(low - x, x - high) > _STRAY_DISTANCE * (high - low or np.inf)] = np.nan
        if values.size <= _MOST_POINTS:
            return cls(x, values.astype(float))
        starts = np.linspace(0, values.size, _MOST_POINTS // 2, endpoint=False).astype(int)
        extremes = [extreme.reduceat(values, starts) for extreme in (np.fmin, np.fmax)]
        return cls(x[starts].repeat(2), np.stack(extremes, 1).ravel().astype(float))

    def draw(self, ax: Axes, **style: Any) -> None:
        ax.plot(self.x, self.y, **style)
        ax.margins(x=0)
        first, last = self.x[np.isfinite(self.x)][[0, -1]]
        ax.xaxis.set_inverted(bool(first > last))  # as the file has it


@dataclass(frozen=True)
class Trace:
    """A signal's data and its estimate, with the two edges of a 95% band if there is one."""

    data: Curve
    estimate: Curve
    y_label: str
    band: tuple[Curve, Curve] | None = None

    def draw(self, ax: Axes, data_label: str, estimate_label: str) -> None:
        """Draw the data, the estimate and its band, on a log axis if the estimate spans decades."""
        self.data.draw(ax, color=GRAY, linewidth=0.6, label=data_label)
        self.estimate.draw(ax, color=COLOURS[0], linewidth=0.8, label=estimate_label, zorder=3)
        if self.band:
            low, high = self.band
            style: dict[str, Any] = {"color": COLOURS[5], "alpha": 0.6, "linewidth": 0, "zorder": 2}
            ax.fill_between(low.x, low.y, high.y, label="95% band", **style)
        ax.set_ylabel(printable(self.y_label))
        values = self.estimate.y[np.isfinite(self.estimate.x + self.estimate.y)]
        if values.size and 0 < _LOG_AXIS_RATIO * values.min() < values.max():
            log_scale(ax.yaxis)
            ax.set_ylim(bottom=max(ax.get_ylim()[0], values.min() / 5))


Scales = tuple[Scale, Scale] | None  # of an image's rows and columns; by default, pixels


def images(pictures: Mapping[str, Array], scales: Scales = None) -> Figure:
    """Draw an input image and its results side by side, each under its key as a title."""
    columns = 2 if len(pictures) == 4 else 3
    figure, axes = panels(len(pictures), columns, size=image_size(pictures))
    draw_images(axes, pictures, scales)
    return figure


def traces(curves: Mapping[str, Curve], x_label: str, y_label: str) -> Figure:
    """Plot each result over the input signal, which is the first of the ``curves``."""
    original, *results = curves.items()
    figure, axes = panels(len(results), columns=1, size=(9, 2.4), sharex=True, sharey=True)
    for ax, result in zip(axes, results, strict=True):
        draw_over_input(ax, dict([original, result]), y_label)
    axes[-1].set_xlabel(printable(x_label))
    return figure


def draw_over_input(
    ax: Axes, pair: Mapping[str, Curve], y_label: str, band: tuple[Curve, Curve] | None = None
) -> None:
    (input_name, original), (name, result) = pair.items()
    Trace(original, result, y_label, band).draw(ax, input_name, name)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)


def image_size(pictures: Mapping[str, Array]) -> tuple[float, float]:
    """Return the width and height in inches of a panel for one of these equally sized images."""
    height, width = next(iter(pictures.values())).shape[:2]
    return 3.8, 3.8 * float(np.clip(height / width, 0.4, 1.5))


def draw_images(axes: Sequence[Axes], pictures: Mapping[str, Array], scales: Scales = None) -> None:
    """Draw images on the second one's gray scale, since the first is noisy and has outliers."""
    black, white = display_range(list(pictures.values())[1])
    for ax, (label, pixels) in zip(axes, pictures.items(), strict=True):
        draw_image(ax, label, pixels, black=black, white=white, scales=scales)


def display_range(pixels: Array) -> tuple[float, float]:
    finite = pixels[np.isfinite(pixels)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


def shades(pixels: Array, black: float, white: float) -> Array:
    """Scale pixels so that ``black`` becomes 0 and ``white`` 1, and clip them to that range."""
    return np.clip((pixels.astype(float) - black) / (white - black or 1), 0, 1)


def draw_image(
    ax: Axes, label: str, pixels: Array, *, black: float, white: float, scales: Scales = None
) -> None:
    height, width = pixels.shape[:2]
    step = max(height, width) // 2000 + 1  # no figure shows more
    shade = shades(pixels[::step, ::step], black, white)
    image = ax.imshow(shade, "gray", vmin=0, vmax=1, extent=(-0.5, width - 0.5, height - 0.5, -0.5))
    label_image(ax, label)
    if scales:
        rows, columns = scales
        image.set_extent((*columns.edges(), *rows.edges()[::-1]))
        ax.set(xlabel=printable(columns.label), ylabel=printable(rows.label))
        ax.set(aspect="auto", box_aspect=height / width, ylim=sorted(rows.edges()))


def label_image(ax: Axes, title: str) -> None:
    ax.grid(False)
    ax.set(title=title, xlabel="column (pixels)", ylabel="row (pixels)")


def for_a_journal(traces: Sequence[Trace], x_label: str) -> Figure:
    """Plot each signal's data, estimate and 95% band in a panel, one journal column wide."""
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
