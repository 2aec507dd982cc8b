"""Type aliases for arrays, shapes and axes, and helpers that index or compare arrays."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Axes = tuple[int, ...]
Shape = tuple[int, ...]


def along(axis: int, part: slice) -> tuple[slice, ...]:
    """Return the index that slices ``axis`` by ``part``, and takes all of every other axis."""
    return (*[slice(None)] * axis, part)


def slabs(shape: Shape, size: int = 2**18) -> Iterator[tuple[slice, ...]]:
    """Yield indices that split an array along its longest axis into about ``size`` samples each."""
    axis = shape.index(max(shape))
    step = max(1, size * shape[axis] // max(1, math.prod(shape)))
    return (along(axis, slice(start, start + step)) for start in range(0, shape[axis], step))


def equal_to(values: Array, number: float) -> Array:
    """Return the mask ``values == number``, with ``number`` first rounded to their float type."""
    with np.errstate(over="ignore"):
        return np.equal(values, values.dtype.type(number) if values.dtype.kind == "f" else number)
