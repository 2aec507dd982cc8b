"""The colour spaces of ``compress``: which planes are transformed, and how they share a budget."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Planes:
    """An input as the planes that are compressed, with the axes (plane, sample...)."""

    layout: Layout
    colour_space: str | None  # None where the input has no colours
    peak: float
    values: Array

    @classmethod
    def of(cls, layout: Layout, colour_space: str, peak: float) -> "Planes":
        channels = layout.channels(layout.array)
        if colour_space == "ycbcr" and len(channels) > 1:
            if not layout.is_image or len(channels) != 3:
                found = f"{len(channels)} {'channels' if layout.is_image else 'signals'}"
                raise ValueError(
                    f"YCbCr is made from the three channels of an RGB image, and this has {found}; "
                    "leave `colour_space` out"
                )
            return cls(layout, colour_space, peak, to_ycbcr(channels, peak))
        if not layout.is_image or len(channels) == 1:
            return cls(layout, None, peak, layout.planes)
        if colour_space == "none":
            return cls(layout, colour_space, peak, channels.astype(float_type(channels)))
        return cls(layout, colour_space, peak, layout.planes)

    @property
    def shares(self) -> tuple[float, ...]:
        """Each plane's share of the budget, or just 1 if all planes compete for the whole."""
        return YCBCR_SHARES if self.colour_space == "ycbcr" else (1.0,)

    def restore(self, edited: Array) -> Array:
        """A new array of floats like the input, from edited planes."""
        if self.colour_space in (None, "dct"):
            return self.layout.restore(edited)
        result = self.layout.array.astype(edited.dtype, order="C")
        is_ycbcr = self.colour_space == "ycbcr"
        self.layout.channels(result)[...] = _to_rgb(edited, self.peak) if is_ycbcr else edited
        return result


def to_ycbcr(rgb: Array, peak: float) -> Array:
    """Convert channels that run from 0 to ``peak``. Integers are rounded, as MATLAB does."""
    ycbcr = np.tensordot(_RGB_TO_YCBCR, rgb, 1)
    ycbcr.T[...] += peak * _YCBCR_OFFSETS
    if rgb.dtype.kind in "iu":
        ycbcr = np.floor(ycbcr + 0.5)
    return ycbcr.astype(float_type(rgb), copy=False)


def _to_rgb(ycbcr: Array, peak: float) -> Array:
    return np.tensordot(np.linalg.inv(_RGB_TO_YCBCR), (ycbcr.T - peak * _YCBCR_OFFSETS).T, 1)
