"""The package's warnings. A script can filter them, or stop on one, by their classes."""

import sys
import warnings

from vpcli.support.pickling import pickled_by_public_name


@pickled_by_public_name
class VpWarning(UserWarning):
    """The class of every warning that vpcli gives."""


@pickled_by_public_name
class WorseResultWarning(VpWarning):
    """A denoised result is likely worse than its input."""


def warn(message: str, category: type[Warning] = VpWarning) -> None:
    """Give a warning that points to the line of the user's code that called the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "vpcli":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
