"""Figures that show the data themselves."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures.style import COLOURS, by_input, groups, panels
from vpcli.support.arrays import Array


def pixel_panels(frame: pd.DataFrame) -> Figure:
    """A study's panels, which its table holds one row of pixels a line. Maps go below pictures."""
    ((title, rows),) = by_input(frame)
    found = groups(rows, "panel")
    columns = rows.loc[~rows["is_map"], "panel"].nunique()
    has_maps = len(found) > columns
    figure, axes = panels(columns * (1 + has_maps), columns, size=(3.9, 4))
    if has_maps:
        axes.pop(columns).remove()  # the original has no map
    for ax, (label, lines) in zip(axes, found, strict=True):
        pixels = np.array([line.split() for line in lines["pixels"].astype(str)], float)
        left, top = lines["left"].iloc[0] - 0.5, lines["row"].iloc[0] - 0.5
        extent = left, left + pixels.shape[1], top + len(pixels), top
        is_map = lines["is_map"].iloc[0]
        image = ax.imshow(
            pixels,
            "viridis" if is_map else "gray",
            vmin=0,
            vmax=1 if is_map else 255,
            extent=extent,
        )
        _label_image(ax, label)
    if has_maps:
        figure.colorbar(image, ax=axes[-1], label="local SSIM (the paper's)", shrink=0.8)
    figure.supxlabel(title)
    return figure


def images(pictures: Mapping[str, Array], black: float, white: float) -> Figure:
    """Images side by side, on one scale from ``black`` to ``white``."""
    height, width = next(iter(pictures.values())).shape[:2]
    figure, axes = panels(
        len(pictures), 2 if len(pictures) == 4 else 3, (3.8, 3.8 * min(1.5, height / width))
    )
    for ax, (label, pixels) in zip(axes, pictures.items(), strict=True):
        shade = np.clip((pixels.astype(float) - black) / (white - black or 1), 0, 1)
        ax.imshow(shade, "gray", vmin=0, vmax=1)
        _label_image(ax, label)
    return figure


def traces(signals: Mapping[str, Array]) -> Figure:
    """Signals one above the other, on shared axes."""
    figure, axes = panels(len(signals), 1, size=(9, 1.9), sharex=True, sharey=True)
    for index, (ax, (label, values)) in enumerate(zip(axes, signals.items(), strict=True)):
        ax.plot(values, color=COLOURS[index % len(COLOURS)], linewidth=0.6)
        ax.set(title=label, ylabel="amplitude")
    axes[-1].set_xlabel("sample")
    return figure


def _label_image(ax: Axes, title: str) -> None:
    ax.grid(False)
    ax.set(title=title, xlabel="column (pixels)", ylabel="row (pixels)")
