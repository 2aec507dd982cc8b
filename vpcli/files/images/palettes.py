"""Palettes: telling a look-up table for measured values from the colours of a picture."""

import numpy as np

from vpcli.support.arrays import Array

LOOK_UP_TABLE = "the look-up table"
_FEWEST_SHADES = 32  # a smooth table takes at least so many steps to cross its range


def is_look_up_table(colours: Array) -> bool:
    """Whether a palette changes smoothly, so that its indices are measured values.

    A palette of a picture's own colours comes in no useful order.
    """
    steps = np.abs(np.diff(colours.astype(int), axis=0)).max(axis=1, initial=0)
    steps = np.trim_zeros(steps, "b")  # unused places at the end repeat one colour
    spread = np.ptp(colours[: len(steps)], axis=0).max() if len(steps) else 0
    return len(steps) + 1 >= _FEWEST_SHADES and bool(np.median(steps) <= spread / _FEWEST_SHADES)


def is_plain_gray(colours: Array) -> bool:
    """Whether a table of 8-bit colours shows each number as the gray of that number."""
    return bool((colours == np.arange(len(colours))[:, None]).all())


def collapse_gray(pixels: Array) -> Array:
    """The pixels as a gray image, if all of their colours are grays."""
    if (pixels[..., 1:3] != pixels[..., :1]).any():
        return pixels
    return pixels[..., 0] if pixels.shape[-1] == 3 else pixels[..., ::3]
