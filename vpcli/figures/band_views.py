"""Figures of the wavelet bands of one signal or image, given by name from coarse to fine."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from vpcli.figures.data_views import Curve, Scale, Scales, draw_image
from vpcli.figures.style import COLOURS, panels, printable
from vpcli.support.arrays import Array

_MAX_DOTTED_COEFFICIENTS = 60  # a shorter band is drawn with a dot for each
_MOST_COLUMNS = 1000  # of a picture of time against frequency
_RANGE_DB = 50  # of that picture, from black to white


def of_signal(label: str, signal: Array, bands: Mapping[str, Array], along: Scale) -> Figure:
    """Plot a signal above its wavelet bands, each stretched to the signal's length."""
    figure, (top, *axes) = panels(1 + len(bands), columns=1, size=(9, 0.9), sharex=True)
    Curve.of(along, signal).draw(top, color=COLOURS[1], linewidth=0.7)
    top.set_title(label)
    for ax, (name, band) in zip(axes, bands.items(), strict=True):
        places = (np.arange(band.size) + 0.5) * signal.size / band.size - 0.5
        curve = Curve.of(Scale(along.label, along.at(places)), band)
        marker = "o" if band.size < _MAX_DOTTED_COEFFICIENTS else ""
        ax.plot(curve.x, curve.y, color=COLOURS[0], lw=0.7, marker=marker)
        ax.set_ylabel(name, rotation=0, horizontalalignment="right", verticalalignment="center")
    axes[-1].set_xlabel(printable(along.label))
    return figure


def packets_of_signal(
    label: str, signal: Array, bands: Mapping[str, Array], along: Scale
) -> Figure:
    """Plot a signal above its packet coefficients' sizes, as a picture of time and frequency.

    The bands are orthonormal and rise in frequency, so each is as wide as it has coefficients.
    """
    figure, (top, ax) = panels(2, columns=1, size=(9, 2.6), sharex=True, height_ratios=(1, 4))
    Curve.of(along, signal).draw(top, color=COLOURS[1], linewidth=0.7)
    top.set_title(label)
    sizes = [band.size for band in bands.values()]
    columns = min(_MOST_COLUMNS, 4 * max(sizes))
    largest = np.empty((len(sizes), columns))  # in each column's stretch of time
    for row, band in zip(largest, bands.values(), strict=True):
        row[:] = np.maximum.reduceat(np.abs(band), np.arange(columns) * band.size // columns)
    relative = np.maximum(largest / (largest.max() or 1), 10 ** (-_RANGE_DB / 20))
    mesh = ax.pcolormesh(
        along.at(np.linspace(0, signal.size - 1, columns + 1)),
        np.cumsum([0, *sizes]) / (2 * sum(sizes)),
        20 * np.log10(relative),
        cmap="gray_r",
        vmin=-_RANGE_DB,
        vmax=0,
        rasterized=True,
    )
    figure.colorbar(mesh, ax=ax, label="magnitude over the largest (dB)")
    ax.set(xlabel=printable(along.label), ylabel="frequency (cycles per sample)")
    return figure


def components_of_image(
    label: str, image: Array, components: Mapping[str, Array], scales: Scales
) -> Figure:
    """Draw an image, its smooth part, and its details from coarse to fine."""
    figure, axes = panels(1 + len(components), columns=3, size=(3.3, 3))
    for index, (name, pixels) in enumerate({label: image, **components}.items()):
        black, white = float(pixels.min()), float(pixels.max())
        if index > 1:
            white = float(np.quantile(np.abs(pixels), 0.99))
            black, name = -white, f"{name}, ±{white:.3g}"
        draw_image(axes[index], name, pixels, black=black, white=white, scales=scales)
    return figure


def of_image(label: str, image: Array, bands: Mapping[str, Array]) -> Figure:
    """Draw an image's bands: a row for each level, finest first, beside its approximation."""
    (coarsest, approximation), *details = bands.items()
    levels = [details[start : start + 3] for start in range(0, len(details), 3)][::-1]
    figure, axes = panels(4 * max(2, len(levels)), columns=4, size=(2.7, 2.4))
    for ax in axes:
        ax.set_axis_off()
    smooth = [(label, image), (coarsest, approximation)]
    for ax, (name, pixels) in zip(axes[::4], smooth, strict=False):
        draw_image(ax, name, pixels, black=float(pixels.min()), white=float(pixels.max()))
    for row, level in enumerate(levels):
        for ax, (name, band) in zip(axes[4 * row + 1 :], level, strict=False):
            limit = float(np.quantile(np.abs(band), 0.99))
            title = f"{name}, {band.shape[0]} x {band.shape[1]}, ±{limit:.3g}"
            draw_image(ax, title, band, black=-limit, white=limit)
    return figure
