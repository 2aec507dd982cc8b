"""Size limits, checked against a file's header before its contents are loaded."""

import math
import os
from collections.abc import Sequence

from vpcli.support.checks import Refusal

LIMITS = {
    "VP_MAX_SAMPLES": (300_000_000, "samples"),
    "VP_MAX_PIXELS": (250_000_000, "pixels"),
    "VP_MAX_TABLE_BYTES": (500_000_000, "bytes of table"),
    "VP_MAX_CONFIG_BYTES": (1_000_000, "bytes of config"),
}


def check_limit(variable: str, size: int) -> None:
    """Refuse a size above the limit that this environment variable sets."""
    default, unit = LIMITS[variable]
    setting = os.environ.get(variable) or str(default)
    try:
        limit = int(float(setting))
    except (ValueError, OverflowError):
        raise Refusal(f"{variable} is {setting!r}; set it to a whole number") from None
    if size > limit:
        raise Refusal(
            f"it has {size:,} {unit}, over the limit of {limit:,}; "
            f"if that is meant, raise the environment variable {variable}"
        )


def check_array_shape(shape: Sequence[int]) -> None:
    check_limit("VP_MAX_SAMPLES", math.prod(map(int, shape)))


def check_image_shape(shape: Sequence[int], *, channels: int, itemsize: int = 1) -> None:
    """``shape`` counts the ``channels`` and any pages too."""
    check_limit("VP_MAX_PIXELS", math.prod(map(int, shape)) // channels)
