"""Which axes of an array hold samples, which hold channels, and which count a stack's images."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import describe_shape

PAGE, CHANNEL, SAMPLE = "p", "c", "s"
MIN_AXIS_LENGTH = 3


@dataclass(frozen=True)
class Arrangement:
    """The meaning of an array's axes: ``roles`` has a letter for each, PAGE, CHANNEL or SAMPLE.

    A page is an image of a stack. Signals have one axis of samples, images two, and volumes three.
    """

    roles: str
    has_alpha: bool = False  # the last channel is alpha
    depth_is_last: bool = False  # a volume's pages come after its rows and columns, as in MATLAB
    alpha_bands: tuple[int, ...] = ()  # places along the last axis of pages that hold alpha
    signal_lengths: tuple[int, ...] = ()  # if they differ; what follows a signal's end is filler

    @classmethod
    def of(
        cls,
        array: Array,
        axis: int | None = None,
        channel_axis: int | None = None,
        *,
        volume: bool = False,
    ) -> "Arrangement":
        """Assign an array's axes as signals along ``axis``, or else as one vector or as images."""
        if axis is not None and channel_axis is not None:
            raise ValueError("axis is for signals and channel_axis for images; give only one")
        if axis is None and channel_axis is None and is_vector(array.shape):
            axis = int(np.argmax(array.shape))
        if axis is None:
            found = cls._of_images(array.shape, channel_axis, volume=volume)
        else:
            found = cls._of_signals(array.shape, axis)
        return found.as_volume(array.shape) if volume else found

    @classmethod
    def _of_signals(cls, shape: Shape, axis: int) -> "Arrangement":
        axis = normalize_axis_index(axis, len(shape), "pick one of the array's axes")
        if shape[axis] < MIN_AXIS_LENGTH:
            raise ValueError(
                f"the signal is too short, with {shape[axis]} samples; "
                f"pass {MIN_AXIS_LENGTH} or more"
            )
        return cls("".join(SAMPLE if other == axis else CHANNEL for other in range(len(shape))))

    @classmethod
    def _of_images(cls, shape: Shape, channel_axis: int | None, *, volume: bool) -> "Arrangement":
        """Assign the axes of images: rows and columns come last, but for up to four colours."""
        has_colours = len(shape) > 2 + volume and shape[-1] <= 4 and channel_axis is None
        roles = [PAGE] * (len(shape) - 2 - (has_colours or channel_axis is not None))
        roles += [SAMPLE, SAMPLE] + [CHANNEL] * has_colours
        if channel_axis is not None:
            roles.insert(normalize_axis_index(channel_axis, len(shape)), CHANNEL)
        found = cls("".join(roles), has_alpha=has_colours and shape[-1] in (2, 4))
        if len(roles) == len(shape) and min(found.lengths(shape)) >= MIN_AXIS_LENGTH:
            return found
        raise ValueError(
            f"an array of {describe_shape(shape)} is not an image, which has {MIN_AXIS_LENGTH} or "
            "more rows and columns and up to 4 channels; for a stack of signals, say with `axis` "
            "which axis holds the samples"
        )

    def as_volume(self, shape: Shape, depth: int | None = None) -> "Arrangement":
        """Reassign a stack's axis ``depth`` to samples: by default, the last that counts images."""
        pages = [axis for axis, role in enumerate(self.roles) if role == PAGE and shape[axis] > 1]
        depth = pages[-1] if depth is None and pages else depth
        if depth is None or shape[depth] < MIN_AXIS_LENGTH:
            raise ValueError(
                f"a volume is a stack of {MIN_AXIS_LENGTH} or more images, and this input is not; "
                "leave `volume` out"
            )
        if self.alpha_bands and depth == self.roles.rindex(PAGE):
            raise ValueError(
                "one of its bands is alpha, so the bands are no volume; leave `volume` out"
            )
        return replace(self, roles=self.roles[:depth] + SAMPLE + self.roles[depth + 1 :])

    @property
    def is_image(self) -> bool:
        return self.roles.count(SAMPLE) > 1

    def lengths(self, shape: Shape) -> Shape:
        """The lengths in ``shape`` of the axes of samples, such as an image's rows and columns."""
        return tuple(n for n, role in zip(shape, self.roles, strict=True) if role == SAMPLE)


def is_vector(shape: Shape) -> bool:
    return sum(length > 1 for length in shape) <= 1


def extent(shape: Shape, roles: str, role: str) -> int:
    """The product of the lengths of those axes whose letter in ``roles`` is ``role``."""
    return math.prod(length for length, its in zip(shape, roles, strict=True) if its == role)


def by_role(array: Array, roles: str) -> Array:
    """Reshape to (image of the stack, channel, sample...). ``roles`` says what each axis is."""
    ordered = array.transpose(_axis_order(roles))
    extents = (extent(array.shape, roles, role) for role in (PAGE, CHANNEL))
    return ordered.reshape(*extents, *ordered.shape[-roles.count(SAMPLE) :])


def from_roles(array: Array, shape: Shape, roles: str) -> Array:
    """Reshape (image of the stack, channel, sample...) back to ``shape``, undoing `by_role`."""
    order = _axis_order(roles)
    return array.reshape([shape[axis] for axis in order]).transpose(np.argsort(order))


def units(array: Array, arrangement: Arrangement) -> list[Array]:
    """A view of each signal, image or volume in the array, as (channel, sample...), less alpha."""
    roles = arrangement.roles
    ordered = array.transpose(_axis_order(roles))
    if arrangement.depth_is_last:
        ordered = np.moveaxis(ordered, -1, -3)
    has_colours = arrangement.is_image and CHANNEL in roles
    counted = ordered.shape[: len(roles) - roles.count(SAMPLE) - has_colours]
    channels = slice(-1 if arrangement.has_alpha else None) if has_colours else None
    if arrangement.signal_lengths:
        ends = zip(np.ndindex(counted), arrangement.signal_lengths, strict=True)
        return [ordered[(*index, None, slice(end))] for index, end in ends]
    return [
        ordered[(*index, channels)]
        for index in np.ndindex(counted)
        if not (arrangement.alpha_bands and index[-1] in arrangement.alpha_bands)
    ]


def _axis_order(roles: str) -> list[int]:
    return sorted(range(len(roles)), key=lambda axis: (PAGE, CHANNEL, SAMPLE).index(roles[axis]))
