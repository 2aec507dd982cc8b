"""Figures of the pictures that a study's table holds, one row of pixels a line."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from vpcli.figures.data_views import label_image
from vpcli.figures.style import by_input, groups, panels


def pixel_panels(frame: pd.DataFrame) -> Figure:
    """Draw the pictures in a study's table side by side, with any SSIM map above its picture."""
    ((title, rows),) = by_input(frame)
    pictures, maps = (groups(rows[rows["is_map"] == is_map], "panel") for is_map in (False, True))
    if maps:
        figure = Figure(figsize=(3.1 * (len(maps) + 2) + 0.8, 6.8))
        grid = figure.add_gridspec(2, 2 + len(maps))
        places = [grid[:, :2], *(grid[row, 2 + k] for row in (1, 0) for k in range(len(maps)))]
        axes = [figure.add_subplot(place) for place in places]
    else:
        figure, axes = panels(len(pictures), len(pictures), size=(3.9, 4))
    drawn = [draw_panel(ax, *each) for ax, each in zip(axes, pictures + maps, strict=True)]
    if maps:
        for ax in axes[len(pictures) :]:
            ax.set_xlabel("")
        figure.colorbar(
            drawn[-1],
            ax=axes[1:],
            label="local SSIM (the paper's)",
            shrink=0.42,
            anchor=(0, 1),
            panchor=False,
        )
    figure.supxlabel(title)
    return figure


def draw_panel(ax: Axes, title: str, lines: pd.DataFrame) -> AxesImage:
    pixels = np.array([line.split() for line in lines["pixels"].astype(str)], float)
    left, top = lines["left"].iloc[0] - 0.5, lines["row"].iloc[0] - 0.5
    extent = left, left + pixels.shape[1], top + len(pixels), top
    colours, white = ("viridis", 1) if lines["is_map"].iloc[0] else ("gray", 255)
    label_image(ax, title)
    return ax.imshow(pixels, colours, vmin=0, vmax=white, extent=extent)
