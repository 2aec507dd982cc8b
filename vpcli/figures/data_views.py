"""Figures that show the data themselves."""

from collections.abc import Mapping, Sequence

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


def images(pictures: Mapping[str, Array]) -> Figure:
    """An input and its results side by side."""
    columns = 2 if len(pictures) == 4 else 3
    figure, axes = panels(len(pictures), columns, size=image_size(pictures))
    draw_images(axes, pictures)
    return figure


def traces(signals: Mapping[str, Array]) -> Figure:
    """An input and its results one above the other, on shared axes."""
    figure, axes = panels(len(signals), columns=1, size=(9, 1.9), sharex=True, sharey=True)
    draw_traces(axes, signals)
    return figure


def image_size(pictures: Mapping[str, Array]) -> tuple[float, float]:
    """The inches that one of these pictures needs."""
    height, width = next(iter(pictures.values())).shape[:2]
    return 3.8, 3.8 * float(np.clip(height / width, 0.4, 1.5))


def draw_images(axes: Sequence[Axes], pictures: Mapping[str, Array]) -> None:
    """All on the scale of the second, since noise would stretch the range of the first."""
    second = list(pictures.values())[1]
    for ax, (label, pixels) in zip(axes, pictures.items(), strict=True):
        draw_image(ax, label, pixels, black=float(second.min()), white=float(second.max()))


def draw_image(ax: Axes, label: str, pixels: Array, *, black: float, white: float) -> None:
    height, width = pixels.shape[:2]
    step = max(height, width) // 2000 + 1  # no figure shows more
    shade = np.clip((pixels[::step, ::step].astype(float) - black) / (white - black or 1), 0, 1)
    ax.imshow(shade, "gray", vmin=0, vmax=1, extent=(-0.5, width - 0.5, height - 0.5, -0.5))
    _label_image(ax, label)


def draw_traces(axes: Sequence[Axes], signals: Mapping[str, Array]) -> None:
    for index, (ax, (label, values)) in enumerate(zip(axes, signals.items(), strict=True)):
        ax.plot(values, color=COLOURS[index % len(COLOURS)], linewidth=0.6)
        ax.set(title=label, ylabel="amplitude")
    axes[-1].set_xlabel("sample")


def _label_image(ax: Axes, title: str) -> None:
    ax.grid(False)
    ax.set(title=title, xlabel="column (pixels)", ylabel="row (pixels)")
