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
    """Turn the pixels as their EXIF orientation says."""
    if orientation not in _ORIENTATIONS:
        return pixels
    transpose, rows, columns = _ORIENTATIONS[orientation]
    return np.ascontiguousarray((pixels.swapaxes(0, 1) if transpose else pixels)[::rows, ::columns])


def black_or_white(pixels: Array) -> Array:
    """Round to 0 and 255, for a file of one bit. Warns if that changes anything."""
    rounded = np.uint8(255) * (pixels >= 128)
    if not np.array_equal(rounded, pixels):
        warn("the result was rounded to black and white; .pgm keeps the grays")
    return rounded


def without_unit_channel(pixels: Array) -> Array:
    return pixels[..., 0] if pixels.shape[2:] == (1,) else pixels


def refuse_pages(count: int) -> None:
    """Refuse a file that holds more than one image."""
    if count > 1:
        raise Refusal(
            f"it is a multi-page or animated image with {count} pages, and only TIFF is read with "
            "several pages; "
            "save it as TIFF, or each page as a file of its own"
        )


def integer_type(dataset: Dataset, *, deep: bool, alpha: bool, cmyk: bool) -> type[np.integer]:
    """The type, uint8 or uint16, in which to write a picture.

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
    """Keep a library's log off the screen, and raise what it logs at the level of ``damage``.

    A message that has the ``harmless`` words is no damage.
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


def is_plain_gray(colours: Array) -> bool:
    """Whether a table of 8-bit colours shows each number as the gray of that number."""
    return bool((colours == np.arange(len(colours))[:, None]).all())


def collapse_gray(pixels: Array) -> Array:
    """The pixels as a gray image, if all of their colours are grays."""
    if (pixels[..., 1:3] != pixels[..., :1]).any():
        return pixels
    return pixels[..., 0] if pixels.shape[-1] == 3 else pixels[..., ::3]
