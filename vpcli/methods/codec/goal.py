"""What an encoding must reach, a size or a quality, and how quality is measured."""

import math
from dataclasses import dataclass

import numpy as np

from vpcli.methods.arrangement import by_role
from vpcli.methods.codec.choices import chunks, moments
from vpcli.methods.codec.header import Header
from vpcli.methods.metrics import peak
from vpcli.support.arrays import Array

DEFAULT_RATIO = 16


@dataclass(frozen=True)
class Goal:
    measure: str  # "cr", "bpp", "psnr" or "snr"
    value: float

    @classmethod
    def of(cls, **options: float | None) -> "Goal":
        """The one of ``options`` that is given, or else the default ratio."""
        given = [cls(measure, value) for measure, value in options.items() if value is not None]
        if len(given) > 1:
            raise ValueError(
                f"{given[0].measure} and {given[1].measure} are both goals; give only one"
            )
        goal = given[0] if given else cls("cr", DEFAULT_RATIO)
        if goal.measure == "cr" and not 1 <= goal.value < math.inf:
            raise ValueError(f"the compression ratio must be 1 or more, not {goal.value}; try 16")
        if not 0 < goal.value < math.inf:
            example = 1 if goal.measure == "bpp" else 40
            raise ValueError(f"{goal.measure} must be above 0, not {goal.value}; try {example}")
        return goal

    @property
    def is_size(self) -> bool:
        return self.measure in ("cr", "bpp")

    def most_bytes(self, header: Header) -> int:
        if self.measure == "cr":
            return math.floor(raw_bytes(header) / self.value)
        return math.floor(self.value * positions(header) / 8)


def raw_bytes(header: Header) -> int:
    """The size of the bare samples. Those of 24 bits count as three bytes."""
    is_24_bits = header.span == (-(2**23), 2**23 - 1)
    return math.prod(header.shape) * (3 if is_24_bits else header.dtype.itemsize)


def positions(header: Header) -> int:
    """What bits are counted against: an image's pixels, or all the samples of signals."""
    is_image = len(header.tiling.shape) == 2
    return header.pages * math.prod(header.tiling.shape) * (1 if is_image else header.channels)


class Meter:
    """Scores decoded arrays: an image as a whole, without its alpha, and each signal by itself."""

    def __init__(self, original: Array, header: Header) -> None:
        self.header = header
        self.originals = self._scored(original)
        self._references: dict[str, Array] = {}

    def _scored(self, array: Array) -> list[Array]:
        channels = by_role(array, self.header.roles)[:, : self.header.channels]
        return [channels] if channels.ndim == 4 else list(channels[0])

    def reference(self, measure: str) -> Array:
        """What the error is set against: the peak for "psnr", and the deviation for "snr"."""
        if measure not in self._references:
            span = self.header.span
            self._references[measure] = np.array(
                [
                    moments(values)[1]
                    if measure == "snr"
                    else peak(values, span and span[1] - span[0])
                    for values in self.originals
                ]
            )
        return self._references[measure]

    def errors(self, decoded: Array) -> Array:
        """The root mean square errors."""
        errors = []
        pairs = zip(self.originals, self._scored(decoded), self.reference("snr"), strict=True)
        for original, found, deviation in pairs:
            unit = deviation or 1  # keeps the squares in range
            if original.dtype.kind in "iu" and original.itemsize == 8:  # doubles would blur these
                misses = chunks(
                    (np.maximum(original, found) - np.minimum(original, found)).view("u8")
                )
            else:
                misses = map(np.subtract, chunks(original), chunks(found))
            squares = sum(np.square(miss / unit).sum() for miss in misses)
            errors.append(unit * math.sqrt(squares / original.size))
        return np.array(errors)

    def decibels(self, errors: Array, measure: str) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(errors > 0, 20 * np.log10(self.reference(measure) / errors), np.inf)
