"""Draw the pictures in docs/pictures/: ``make pictures``."""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import skimage.data
from matplotlib.figure import Figure
from theta_slider import N, curves

import vpcli
from training.chance import Chance
from training.simulator import draw
from vpcli.figures.style import COLOURS, GRAY, panels, render

DOCS = Path(__file__).resolve().parents[1]


def at_work() -> Figure:
    """A noisy signal, its bands before and after thresholding, and the result."""
    clean = vpcli.demo_signal("doppler", 2187)
    noisy = vpcli.add_noise(clean, 12)
    result = vpcli.denoise(noisy, level=4).data
    figure = Figure(figsize=(10, 3.3))
    left, middle, right = figure.subplots(1, 3)
    x = np.linspace(-1, 1, 1500)
    for row, (n, k) in enumerate([(3, 2), (9, 11), (27, 17)]):
        left.plot(x, vpcli.wavelet_function(n, k, x) - 1.7 * row, color=COLOURS[0])
    bands = (vpcli.wavedec(each, theta=0.1, level=4) for each in (noisy, result))
    for row, pair in enumerate(zip(*bands, strict=True)):
        places, height = np.linspace(0, 1, pair[0].size), 1.9 * np.abs(pair[0]).max()
        for band, colour in zip(pair, (GRAY, COLOURS[0]), strict=True):
            middle.plot(places, band / height - row, color=colour, linewidth=0.8)
    right.plot(noisy, color=GRAY, linewidth=0.5)
    right.plot(result, color=COLOURS[0], linewidth=0.9)
    titles = "VP wavelets at three scales", "split a noisy signal into bands,", "which denoises it."
    for ax, title in zip((left, middle, right), titles, strict=True):
        ax.set_axis_off()
        ax.set_title(title, size=12)
    return figure


def thetas() -> Figure:
    figure, axes = panels(6, size=(3.1, 1.9), sharey="row")
    for theta, above, below in zip((0.1, 0.5, 0.9), axes, axes[3:], strict=False):
        shown = curves(theta)
        above.plot(np.linspace(-1, 1, len(shown["wavelet"])), shown["wavelet"], color=COLOURS[0])
        above.set(title=f"theta {theta}", xlabel="x")
        below.plot(shown["scaling spectrum"], color=COLOURS[1], label="scaling functions")
        below.plot(shown["wavelet spectrum"], color=COLOURS[0], label="wavelets")
        below.set(xlabel="degree", xticks=N * np.arange(5), xticklabels=[0, "n", "2n", "3n", "4n"])
    axes[0].set_ylabel("a wavelet")
    axes[3].set_ylabel("spectrum")
    figure.legend(*axes[3].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def one_level() -> Figure:
    """Which of the 3n nodes carry the coarse coefficients, and which the details."""
    n = 4
    nodes, is_coarse = vpcli.chebyshev_nodes(3 * n), np.arange(3 * n) % 3 == 1
    figure = Figure(figsize=(8, 2.6))
    ax = figure.subplots()
    for rows, height, colour in ((is_coarse, 1, COLOURS[1]), (~is_coarse, 0, COLOURS[0])):
        for node in nodes[rows]:
            arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 5, "shrinkB": 5}
            ax.annotate("", (node, height), (node, 2), arrowprops=arrow)
            ax.plot([node, node], [2, height], "o", color=colour, markersize=7)
    labels = ["2n details b, at the y nodes", "n coarse values a, at the x nodes", "3n samples"]
    ax.set(yticks=[0, 1, 2], yticklabels=labels, xticks=[-1, 0, 1], ylim=(-0.4, 2.3))
    ax.grid(False, axis="x")
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0, labelsize=11)
    return figure


def real_noise() -> Figure:
    image, detail = skimage.data.hubble_deep_field(), np.s_[300:500, 300:500]
    result = vpcli.denoise(image, method="adaptive").data
    figure, axes = panels(2, size=(4.2, 4.2))
    shown = {"as published": image, "after vp denoise --method adaptive": result}
    for ax, (title, pixels) in zip(axes, shown.items(), strict=True):
        ax.imshow((3 * (pixels[detail] / 255)).clip(0, 1), interpolation="nearest")
        ax.set_title(title)
        ax.set_axis_off()
    return figure


def simulator() -> Figure:
    """The first draws of the simulator, as they come."""
    figure = Figure(figsize=(10, 6))
    for seed, ax in enumerate(figure.subplots(5, 4).flat):
        found = draw(Chance(np.random.default_rng(seed), 600), share_of_sound=0.1)
        ax.plot(found.noisy, color=GRAY, linewidth=0.5)
        ax.plot(found.clean, color=COLOURS[0], linewidth=0.8)
        ax.set_axis_off()
    return figure


def run_page(page: Path) -> None:
    """Run a page in an empty folder, and renew the output and the pictures that it shows."""
    names: dict[str, object] = {}

    def run_block(block: re.Match[str]) -> str:
        if block[1] == "python":
            exec(block[2], names)
            return block[0]
        lines = []
        for command in re.findall(r"^(?:\$ )?(vp .*)", block[2], re.M):
            arguments = [sys.executable, "-m", "vpcli", *shlex.split(command)[1:]]
            printed = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
            lines.append(f"$ {command}\n{printed}")
        return block[0] if block[1] == "sh" else f"```console\n{''.join(lines)}```"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DOCS.parent / "examples", "examples")
        blocks = re.compile(r"^```(python|sh|console)\n(.*?)^```", re.M | re.S)
        text = blocks.sub(run_block, page.read_text("utf-8"))
        for name in re.findall(r"\(pictures/(\w+\.png)\)", text):
            for made in Path().rglob(name):
                shutil.copyfile(made, DOCS / "pictures" / name)
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for picture in (at_work, thetas, one_level, real_noise, simulator):
        (DOCS / "pictures" / f"{picture.__name__}.png").write_bytes(render(picture))
    for name in ("tutorial.md", "paper.md"):
        run_page(DOCS / name)
