"""The target of an encoding (a size, a quality or an error bound), and the scores of a result."""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from vpcli.methods.arrangement import by_role
from vpcli.methods.codec.choices import moments
from vpcli.methods.codec.header import Header
from vpcli.methods.metrics import peak
from vpcli.support.arrays import Array, slabs
from vpcli.support.warning import collected, warn

T = TypeVar("T")
DEFAULT_RATIO = 16
_SNR_INSTEAD = 40.0  # dB, where the default ratio is out of reach


class SizeOutOfReach(ValueError):
    """Even the smallest .vpz file of an input is larger than the size that was asked for."""


@dataclass(frozen=True)
class Goal:
    """What an encoding must achieve: a ratio, a bit rate, a PSNR, an SNR or an error bound."""

    measure: str  # "cr", "bpp", "psnr", "snr" or "max_error"
    value: float
    is_percent: bool = False  # of the range
    is_default: bool = False

    @classmethod
    def of(cls, *, max_error: float | str | None = None, **options: float | None) -> "Goal":
        """Return the one target among cr, bpp, psnr, snr and max_error, or the default ratio."""
        given = [cls(measure, value) for measure, value in options.items() if value is not None]
        given += [] if max_error is None else [cls._bound(max_error)]
        if len(given) > 1:
            raise ValueError(
                f"`{given[0].measure}` and `{given[1].measure}` are both goals; give only one"
            )
        goal = given[0] if given else cls("cr", DEFAULT_RATIO, is_default=True)
        if goal.measure == "cr" and not 1 <= goal.value < math.inf:
            raise ValueError(f"the compression ratio must be 1 or more, not {goal.value}; try 16")
        if goal.measure != "max_error" and not 0 < goal.value < math.inf:
            example = 1 if goal.measure == "bpp" else 40
            raise ValueError(f"{goal.measure} must be above 0, not {goal.value}; try {example}")
        return goal

    @classmethod
    def _bound(cls, given: float | str) -> "Goal":
        is_percent = isinstance(given, str) and given.strip().endswith("%")
        try:
            value = float(str(given).strip()[:-1] if is_percent else given)
        except (TypeError, ValueError):
            value = math.nan
        if isinstance(given, bool) or not 0 <= value <= (100 if is_percent else sys.float_info.max):
            raise ValueError(
                f"`max_error` cannot be {given}; give zero or more in the data's units, or a share "
                "of their range of up to 100%, as in 0.1%"
            )
        return cls("max_error", value, is_percent)

    def pursue(self, encode: Callable[["Goal"], T]) -> T:
        """Return ``encode(self)``. If the default ratio is out of reach, warn and use an SNR."""
        try:
            with collected() as warnings:
                result = encode(self)
        except SizeOutOfReach:
            if not self.is_default:
                raise
            warn(
                f"the default ratio of {DEFAULT_RATIO} is out of reach for this input, so it was "
                f"encoded with `snr={_SNR_INSTEAD:g}`; name a goal to choose for yourself"
            )
            return encode(Goal("snr", _SNR_INSTEAD))
        for message, category in warnings.items():
            warn(message, category)
        return result

    def bounds(self, ranges: Array, *, is_image: bool) -> Array:
        """Return each channel's absolute error bound, given its lowest and highest value."""
        if not self.is_percent:
            return np.full(len(ranges), self.value)
        ends = [(ranges.min(), ranges.max())] * len(ranges) if is_image else ranges
        spans = np.array([high.item() - low.item() for low, high in ends], float)
        return spans * (self.value / 100)

    @property
    def is_size(self) -> bool:
        return self.measure in ("cr", "bpp")

    def most_bytes(self, header: Header) -> int:
        if self.measure == "cr":
            return math.floor(raw_bytes(header) / self.value)
        return math.floor(self.value * positions(header) / 8)


def raw_bytes(header: Header) -> int:
    """Return the uncompressed size of the array in bytes. A 24-bit sample counts as three."""
    is_24_bits = header.depth == (-(2**23), 2**23 - 1)
    return math.prod(header.shape) * (3 if is_24_bits else header.dtype.itemsize)


def positions(header: Header) -> int:
    """Return the divisor of "bits per pixel": the pixels of images, or the samples of signals."""
    is_image = len(header.tiling.shape) > 1
    return header.pages * math.prod(header.tiling.shape) * (1 if is_image else header.channels)


def distances(a: Array, b: Array) -> Array:
    """Return ``|a - b|``: as doubles for floats, and exactly, as uint64, for integers."""
    if a.dtype.kind == "f":
        with np.errstate(invalid="ignore", over="ignore"):
            return np.abs(np.subtract(a, b, dtype=float))
    return np.maximum(a, b).astype(np.uint64) - np.minimum(a, b).astype(np.uint64)


class Meter:
    """The errors of decoded arrays: of an image as a whole, without alpha, or of each signal."""

    def __init__(self, original: Array, header: Header, gaps: Array | None = None) -> None:
        """Prepare to score decoded arrays against the ``original``.

        The ``gaps`` have the axes (page, channel, sample...), and are not scored.
        """
        self.header, self._gaps = header, gaps
        self.gap_count = 0 if gaps is None else int(np.count_nonzero(gaps))
        self.originals = self._scored(original)
        self._references: dict[str, Array] = {}

    def _scored(self, array: Array) -> list[Array]:
        channels = by_role(array, self.header.roles)[:, : self.header.channels]
        units = [channels] if channels.ndim > 3 else list(channels[0])
        if self._gaps is None:
            return units
        gaps = [self._gaps] if channels.ndim > 3 else self._gaps[0]
        known = (unit[missing == 0] for unit, missing in zip(units, gaps, strict=True))
        return [values if values.size else np.zeros(1, values.dtype) for values in known]

    def reference(self, measure: str) -> Array:
        """Return the original's peak for "psnr", or its standard deviation for "snr"."""
        if measure not in self._references:
            span = self.header.depth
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
        """Return the root mean square error of a decoded image, or of each decoded signal."""
        errors = []
        pairs = zip(self.originals, self._scored(decoded), self.reference("snr"), strict=True)
        for original, found, deviation in pairs:
            unit = deviation or 1  # keeps the squares in range
            squares = sum(np.square(miss / unit).sum() for miss in _misses(original, found))
            errors.append(unit * math.sqrt(squares / original.size))
        return np.array(errors)

    def largest_error(self, decoded: Array) -> float:
        pairs = zip(self.originals, self._scored(decoded), strict=True)
        return max(float(miss.max()) for pair in pairs for miss in _misses(*pair))

    def decibels(self, errors: Array, measure: str) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(errors > 0, 20 * np.log10(self.reference(measure) / errors), np.inf)


def _misses(original: Array, found: Array) -> Iterator[Array]:
    """Yield the absolute differences of two arrays slab by slab, to bound the memory."""
    return (distances(original[part], found[part]) for part in slabs(original.shape))
