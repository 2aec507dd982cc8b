"""Where to find the package's configs and data, and scikit-image's free photographs."""

from pathlib import Path

import numpy as np

from vpcli.support.arrays import Array

# CC0 or public domain, and inside scikit-image's wheel, so none needs a download.
PHOTOGRAPHS = (
    "astronaut",
    "brick",
    "camera",
    "chelsea",
    "coffee",
    "coins",
    "grass",
    "gravel",
    "hubble_deep_field",
    "immunohistochemistry",
    "retina",
    "rocket",
)


def shipped(folder: str) -> Path:
    """Return the path of the folder ``configs`` or ``data``, in a wheel or in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "shipped" / folder
    return installed if installed.is_dir() else package.parent / folder


def photograph(name: str) -> Array:
    import skimage.data

    return np.asarray(getattr(skimage.data, name)())
