"""Draw the README's picture of real noise: ``make pictures``."""

from pathlib import Path

import skimage.data

import vpcli
from vpcli.figures.style import panels, render

BRIGHTER = 3
DETAIL = (slice(300, 500), slice(300, 500))


def before_and_after():
    image = skimage.data.hubble_deep_field()
    result = vpcli.denoise(image, method="adaptive").data
    figure, axes = panels(2, size=(4.2, 4.2))
    shown = {"as published": image, "after vp denoise --method adaptive": result}
    for ax, (title, pixels) in zip(axes, shown.items(), strict=True):
        ax.imshow((pixels[DETAIL] / 255 * BRIGHTER).clip(0, 1), interpolation="nearest")
        ax.set_title(title)
        ax.set_axis_off()
    return figure


if __name__ == "__main__":
    title = (
        f"Real noise in a detail of the Hubble eXtreme Deep Field, shown {BRIGHTER} times brighter"
    )
    Path(__file__).with_name("real_noise.png").write_bytes(render(before_and_after, title))
