"""Names for the types of arrays, and ways to index them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Axes = tuple[int, ...]
Shape = tuple[int, ...]


def along(axis: int, part: slice) -> tuple[slice, ...]:
    """The index that takes ``part`` of one axis."""
    return (*[slice(None)] * axis, part)


def slabs(shape: Shape, size: int = 2**18) -> Iterator[tuple[slice, ...]]:
    """Indices that cut an array into parts of about ``size`` samples, to keep copies small."""
    axis = shape.index(max(shape))
    step = max(1, size * shape[axis] // max(1, math.prod(shape)))
    return (along(axis, slice(start, start + step)) for start in range(0, shape[axis], step))


def equal_to(values: Array, number: float) -> Array:
    """Where the values are this number in their own type: -99.99 is another in single precision."""
    with np.errstate(over="ignore"):
        return np.equal(values, values.dtype.type(number) if values.dtype.kind == "f" else number)
