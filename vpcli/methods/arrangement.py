"""What each axis of an array stands for: samples, channels or pages."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import describe_shape

PAGE, CHANNEL, SAMPLE = "p", "c", "s"
SHORTEST = 3


@dataclass(frozen=True)
class Arrangement:
    """One letter for each axis. Signals have one axis of samples, and images have two."""

    roles: str
    has_alpha: bool = False  # the last channel is alpha

    @classmethod
    def of(
        cls, array: Array, axis: int | None = None, channel_axis: int | None = None
    ) -> "Arrangement":
        """Read an array as signals along ``axis``, or else as one vector or as an image."""
        if axis is not None and channel_axis is not None:
            raise ValueError("axis is for signals and channel_axis for images; give only one")
        if axis is None and channel_axis is None and is_vector(array.shape):
            axis = int(np.argmax(array.shape))
        if axis is None:
            return cls._of_image(array.shape, channel_axis)
        axis = normalize_axis_index(axis, array.ndim, "pick one of the array's axes")
        if array.shape[axis] < SHORTEST:
            raise ValueError(
                f"the signal is too short, with {array.shape[axis]} samples; "
                f"pass {SHORTEST} or more"
            )
        return cls("".join(SAMPLE if other == axis else CHANNEL for other in range(array.ndim)))

    @classmethod
    def _of_image(cls, shape: Shape, channel_axis: int | None) -> "Arrangement":
        found = None
        if len(shape) == 2 and channel_axis is None:
            found = cls(2 * SAMPLE)
        elif len(shape) == 3 and channel_axis is not None:
            axis = normalize_axis_index(channel_axis, 3)
            found = cls("".join(CHANNEL if other == axis else SAMPLE for other in range(3)))
        elif len(shape) == 3 and shape[2] <= 4:
            found = cls(2 * SAMPLE + CHANNEL, has_alpha=shape[2] in (2, 4))
        if found and min(found.lengths(shape)) >= SHORTEST:
            return found
        raise ValueError(
            f"an array of {describe_shape(shape)} is not an image, which has {SHORTEST} or "
            "more rows and columns and up to 4 channels; for a stack of signals, say with --axis "
            "(axis= in Python) which axis holds the samples"
        )

    @property
    def is_image(self) -> bool:
        return self.roles.count(SAMPLE) > 1

    def lengths(self, shape: Shape) -> Shape:
        """The lengths of the axes of samples."""
        return tuple(n for n, role in zip(shape, self.roles, strict=True) if role == SAMPLE)


def is_vector(shape: Shape) -> bool:
    return sum(length > 1 for length in shape) <= 1


def extent(shape: Shape, roles: str, role: str) -> int:
    """How many places the axes with this role have between them."""
    return math.prod(length for length, its in zip(shape, roles, strict=True) if its == role)


def by_role(array: Array, roles: str) -> Array:
    """``array`` with the axes (page, channel, sample...). It is a view where NumPy can give one."""
    ordered = array.transpose(_axis_order(roles))
    extents = (extent(array.shape, roles, role) for role in (PAGE, CHANNEL))
    return ordered.reshape(*extents, *ordered.shape[-roles.count(SAMPLE) :])


def from_roles(array: Array, shape: Shape, roles: str) -> Array:
    """The inverse of `by_role`."""
    order = _axis_order(roles)
    return array.reshape([shape[axis] for axis in order]).transpose(np.argsort(order))


def _axis_order(roles: str) -> list[int]:
    return sorted(range(len(roles)), key=lambda axis: (PAGE, CHANNEL, SAMPLE).index(roles[axis]))
