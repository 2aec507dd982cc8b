"""Missing samples: markers that were overlooked, and a smooth bridge across gaps."""

import re

import numpy as np
from scipy import ndimage

from vpcli.support.arrays import Array
from vpcli.support.warning import warn

_USUAL_MARKER = re.compile(
    r"-?9{2,}(\.9+)?|-9\.9+|-?3276[78]|65535|-?214748364[78]|429496729[45]|-?[\d.]+e\+(19|[23]\d+)"
)


def likely_marker(values: Array) -> str | None:
    """An extreme such as -99.99 or 1e30 that stands apart from all other values, as text."""
    for extreme in (values.min(), values.max()):
        text = str(extreme).removesuffix(".0")
        if _USUAL_MARKER.fullmatch(text) and (rest := values[values != extreme]).size > 2:
            low, high = float(rest.min()), float(rest.max())
            distance = max(low - float(extreme), float(extreme) - high)
            # Hardly any reading is exactly -99.99 by chance, but a count may well reach 999.
            if distance > (high - low) / (10 if text.startswith("-9") else 1):
                return text
    return None


def warn_of_marker(values: Array, place: str = "") -> None:
    if marker := likely_marker(values):
        warn(
            f"{place}{marker} looks like the marker of a missing value, but counts as data; "
            f"if it is one, give `missing={marker}`"
        )


def bridged(x: Array, gaps: Array) -> Array:
    """Fill the gaps from a copy of half the size, which is filled in the same way."""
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
