"""Figures that show the data themselves."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vpcli.figures.style import COLOURS, panels
from vpcli.support.arrays import Array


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
    finite = second[np.isfinite(second)] if np.isfinite(second).any() else np.zeros(1)
    for ax, (label, pixels) in zip(axes, pictures.items(), strict=True):
        draw_image(ax, label, pixels, black=float(finite.min()), white=float(finite.max()))


def draw_image(ax: Axes, label: str, pixels: Array, *, black: float, white: float) -> None:
    height, width = pixels.shape[:2]
    step = max(height, width) // 2000 + 1  # no figure shows more
    shade = np.clip((pixels[::step, ::step].astype(float) - black) / (white - black or 1), 0, 1)
    ax.imshow(shade, "gray", vmin=0, vmax=1, extent=(-0.5, width - 0.5, height - 0.5, -0.5))
    label_image(ax, label)


def draw_traces(axes: Sequence[Axes], signals: Mapping[str, Array]) -> None:
    for index, (ax, (label, values)) in enumerate(zip(axes, signals.items(), strict=True)):
        ax.plot(values, color=COLOURS[index % len(COLOURS)], linewidth=0.6)
        ax.set(title=label, ylabel="amplitude")
    axes[-1].set_xlabel("sample")


def label_image(ax: Axes, title: str) -> None:
    ax.grid(False)
    ax.set(title=title, xlabel="column (pixels)", ylabel="row (pixels)")
