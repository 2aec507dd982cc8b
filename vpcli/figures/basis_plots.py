"""Figures of the VP basis (energy, functions and noise factors), and of the test signals."""

import pandas as pd
from matplotlib.figure import Figure

from vpcli.figures.style import COLOURS, by_input, groups, legend_below, panels, series


def energy(frame: pd.DataFrame) -> Figure:
    """Plot the coefficients' energy after each level, with and without the scale factors."""
    figure, axes = panels(2, size=(4.2, 3), sharey=True)
    for ax, (scaled, rows) in zip(axes, groups(frame, "scaled"), strict=True):
        for index, (name, curve) in enumerate(groups(rows, "distribution")):
            ax.errorbar(
                curve["step"],
                curve["mean"],
                curve["std"],
                capsize=3,
                label=f"{name} (mean ± standard deviation)",
                **series(index),
            )
        ax.axhline(1, color="black", linewidth=0.6, linestyle=":", label="the signal's own energy")
        ax.set(
            title="With the factors √3 and √(3/2)" if scaled else "Without the factors",
            xlabel="steps of the decomposition",
        )
    axes[0].set(ylabel="energy of the coefficients", ylim=(0, None))
    legend_below(figure, axes[0])
    return figure


def signals(frame: pd.DataFrame) -> Figure:
    """Plot each input signal in a panel of its own."""
    inputs = list(by_input(frame))
    figure, axes = panels(len(inputs), size=(3.5, 2.2))
    for ax, (title, rows) in zip(axes, inputs, strict=True):
        ax.plot(rows["t"], rows["value"], color=COLOURS[0], linewidth=0.7)
        ax.set(title=title, xlabel="t", ylabel="amplitude")
    return figure


def functions(frame: pd.DataFrame) -> Figure:
    """Plot a scaling function above a wavelet, for each theta."""
    count = frame["theta"].nunique()
    figure, axes = panels(2 * count, count, size=(3.5, 2.3), sharey="row")
    for index, (theta, rows) in enumerate(groups(frame, "theta")):
        for row, name in enumerate(("scaling_function", "wavelet")):
            ax = axes[row * count + index]
            ax.plot(rows["x"], rows[name], color=COLOURS[row], linewidth=1)
            ax.set(title=f"θ = {theta:g}", xlabel="x", ylabel=name.replace("_", " "))
    return figure


def norms(frame: pd.DataFrame) -> Figure:
    """Plot each band's sampled noise factor beside the exact one."""
    figure, (ax,) = panels(1, size=(7, 4))
    for index, (theta, rows) in enumerate(groups(frame, "theta")):
        place, style = range(len(rows)), series(index)
        ax.plot(place, rows["exact"], color=style["color"], label=f"exact, θ = {theta:g}")
        label = f"sampled, θ = {theta:g}"
        ax.errorbar(
            place, rows["sampled"], 2 * rows["error"], ls="", capsize=3, label=label, **style
        )
        ax.set_xticks(place, rows["band"])
    ax.set(
        xlabel="band (d1 is the finest detail, a the approximation)",
        ylabel="noise factor (bars: 2 standard errors)",
    )
    legend_below(figure, ax)
    return figure
