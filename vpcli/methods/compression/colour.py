"""The colour spaces in which ``compress`` transforms an image, and the way back from them."""

import numpy as np

from vpcli.methods.layout import Layout, float_type
from vpcli.support.arrays import Array

COLOUR_SPACES = ("dct", "ycbcr", "none")
YCBCR_SHARES = (0.6, 0.2, 0.2)  # of the budget, as in the authors' toolbox
# ITU-R BT.601, for values from 0 to 255. Y runs from 16 to 235, and Cb and Cr from 16 to 240.
_RGB_TO_YCBCR = (
    np.array([[65.481, 128.553, 24.966], [-37.797, -74.203, 112], [112, -93.786, -18.214]]) / 255
)
_YCBCR_OFFSETS = np.array([16, 128, 128]) / 255


def applicable_space(layout: Layout, space: str) -> str | None:
    """The colour space, or None for an input without colours. YCbCr is refused but for RGB."""
    count = len(layout.channels(layout.array))
    if space == "ycbcr" and count > 1 and not (layout.is_image and count == 3):
        raise ValueError(
            f"YCbCr is made from the three channels of an RGB image, and this has {count} "
            f"{'channels' if layout.is_image else 'signals'}; leave `colour_space` out"
        )
    return space if layout.is_image and count > 1 else None


def to_space(layout: Layout, space: str | None, peak: float) -> Array:
    """The input's signals, or its components in this colour space, as floats along axis 0."""
    if space in (None, "dct"):
        return layout.planes
    channels = layout.channels(layout.array)
    return to_ycbcr(channels, peak) if space == "ycbcr" else channels.astype(float_type(channels))


def from_space(components: Array, layout: Layout, space: str | None, peak: float) -> Array:
    """A float array of the input's shape, from its edited components in this colour space."""
    if space in (None, "dct"):
        return layout.restore(components)
    result = layout.array.astype(components.dtype, order="C")
    if space == "ycbcr":
        centred = (components.T - peak * _YCBCR_OFFSETS).T
        components = np.tensordot(np.linalg.inv(_RGB_TO_YCBCR), centred, 1)
    layout.channels(result)[...] = components
    return result


def to_ycbcr(rgb: Array, peak: float) -> Array:
    """Convert RGB along axis 0, from 0 to ``peak``, to YCbCr. Integers round as in MATLAB."""
    ycbcr = np.tensordot(_RGB_TO_YCBCR, rgb, 1)
    ycbcr.T[...] += peak * _YCBCR_OFFSETS
    if rgb.dtype.kind in "iu":
        ycbcr = np.floor(ycbcr + 0.5)
    return ycbcr.astype(float_type(rgb), copy=False)
