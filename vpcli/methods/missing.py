"""Missing samples: the warning about undeclared markers such as -9999, and filling of gaps."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from vpcli.methods.measured import spelt
from vpcli.support.arrays import Array
from vpcli.support.warning import warn

NO_MARKER = "none"  # as a value of `missing`: every number in the file is a measurement


def warn_of_markers(markers: Sequence[np.generic], place: str = "", *, are_gaps: bool) -> None:
    """Warn that values such as -9999 look like missing data, and say how they were treated."""
    if not markers:
        return
    texts = list(dict.fromkeys(map(spelt, markers)))
    options = " ".join(f"`missing={text}`" for text in texts)
    what = (
        f"{texts[0]} looks like the marker of a missing value"
        if len(texts) == 1
        else f"{' and '.join(texts)} look like markers of missing values"
    )
    if are_gaps:
        warn(
            f"{place}{what}, so those samples count as gaps; give {options} to confirm that, or "
            f'`missing="{NO_MARKER}"` if they were measured'
        )
    else:
        warn(f"{place}{what}, but those samples count as data; if they are gaps, give {options}")


def bridged(x: Array, gaps: Array) -> Array:
    """Fill the ``gaps`` of ``x`` in place by smooth interpolation, and return ``x``."""
    if not gaps.any():
        return x
    if x.ndim == 1:
        x[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), x[~gaps])
        return x
    sums, counts = x, (~gaps).astype(float)
    for axis, length in enumerate(x.shape):
        sums, counts = (np.add.reduceat(a, np.arange(0, length, 2), axis) for a in (sums, counts))
    coarse = bridged(sums / np.maximum(counts, 1), counts == 0)
    doubled = ndimage.zoom(coarse, 2, order=1, mode="nearest", grid_mode=True)
    x[gaps] = doubled[tuple(map(slice, x.shape))][gaps]
    for _ in range(2):
        x[gaps] = ndimage.uniform_filter(x, 3)[gaps]
    return x
