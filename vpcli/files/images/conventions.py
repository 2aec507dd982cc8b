"""What the image formats share: orientation, bit depths and palettes."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler

import numpy as np

from vpcli.files.dataset import Dataset
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.warning import warn

# What several formats can hold, in the words by which an input and an output are compared.
EXIF, XMP, PROFILE, PIXEL_SIZE = "EXIF data", "XMP data", "the colour profile", "the pixel size"

# EXIF orientation: whether to transpose, then the step along the rows and along the columns.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}
LOOK_UP_TABLE = "the look-up table"
_FEWEST_SHADES = 32  # a smooth table takes at least so many steps to cross its range


def upright(pixels: Array, orientation: int) -> Array:
    """Return the pixels rotated and flipped as their EXIF ``orientation``, from 1 to 8, says."""
    if orientation not in _ORIENTATIONS:
        return pixels
    transpose, rows, columns = _ORIENTATIONS[orientation]
    return np.ascontiguousarray((pixels.swapaxes(0, 1) if transpose else pixels)[::rows, ::columns])


def black_or_white(pixels: Array) -> Array:
    """Return pixels rounded to 0 or 255 for a one-bit file, and warn if that changes any."""
    rounded = np.uint8(255) * (pixels >= 128)
    if not np.array_equal(rounded, pixels):
        warn("the result was rounded to black and white; .pgm keeps the grays")
    return rounded


def pixels_of(dataset: Dataset) -> Array:
    """Return an image's values with the axes (row, column), or (row, column, colour)."""
    pixels = dataset.in_space_order(dataset.values)
    return pixels[..., 0] if pixels.shape[2:] == (1,) else pixels


def integer_type(dataset: Dataset, *, deep: bool, alpha: bool, cmyk: bool) -> type[np.integer]:
    """Return the type, uint8 or uint16, in which to write a picture.

    ``deep``, ``alpha`` and ``cmyk`` say whether the format has 16 bits, alpha and CMYK. A picture
    that needs what the format lacks is refused.
    """
    wide = dataset.values.dtype.name == "uint16" or np.nanmax(np.abs(dataset.values)) > 512
    needs = {
        "more than 8 bits": wide and not deep,
        "alpha": dataset.has_alpha and not alpha,
        "CMYK": dataset.axes.cmyk and not cmyk,
        "more than three colours": dataset.axes.has_extra_colours,
    }
    for feature in filter(needs.get, needs):
        raise Refusal(f"this format cannot hold {feature}; write .tiff")
    return np.uint16 if wide else np.uint8


@contextmanager
def captured_log(library: str, damage: int, harmless: str | None = None) -> Iterator[None]:
    """Hide a library's log, and raise a ValueError if it logs at the level ``damage`` or above.

    A message that contains the text ``harmless`` is ignored.
    """
    logger, log = logging.getLogger(library), BufferingHandler(10**6)
    logger.addHandler(log)
    try:
        yield
    finally:
        logger.removeHandler(log)
    for record in log.buffer:
        if record.levelno >= damage and not (harmless and harmless in record.getMessage()):
            raise ValueError(record.getMessage())


def is_look_up_table(colours: Array) -> bool:
    """Whether a palette changes smoothly, so that its indices are measured values.

    A palette of a picture's own colours comes in no useful order.
    """
    steps = np.abs(np.diff(colours.astype(int), axis=0)).max(axis=1, initial=0)
    steps = np.trim_zeros(steps, "b")  # unused places at the end repeat one colour
    spread = np.ptp(colours[: len(steps)], axis=0).max() if len(steps) else 0
    return len(steps) + 1 >= _FEWEST_SHADES and bool(np.median(steps) <= spread / _FEWEST_SHADES)


def collapse_gray(pixels: Array) -> Array:
    """Return RGB or RGBA pixels as gray, with any alpha, if all are gray; else unchanged."""
    if (pixels[..., 1:3] != pixels[..., :1]).any():
        return pixels
    return pixels[..., 0] if pixels.shape[-1] == 3 else pixels[..., ::3]
