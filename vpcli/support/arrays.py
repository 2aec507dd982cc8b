"""Names for the types of arrays, and indexing along one axis."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Axes = tuple[int, ...]
Shape = tuple[int, ...]


def along(axis: int, part: slice) -> tuple[slice, ...]:
    """The index that takes ``part`` of one axis."""
    return (*[slice(None)] * axis, part)
