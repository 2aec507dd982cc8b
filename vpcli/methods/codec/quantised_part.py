"""The encoder's work on one part: transform, quantise, fit what the decoder needs, and code."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vpcli.methods.codec import touch_up
from vpcli.methods.codec.decode import (
    NUDGE_UNIT,
    SIZE_CLASSES,
    PartSettings,
    synthesised,
    touched_up,
)
from vpcli.methods.codec.entropy import encode_planes
from vpcli.methods.codec.quantiser import BIT_PRICE, new_counts, quantise_level
from vpcli.methods.codec.transform import Levels, Transform
from vpcli.support.arrays import Array
from vpcli.support.threads import thread_map

_SMALLEST_FILTERED = 2**12  # pixels; in fewer, the filter's weights cost more than they gain


class QuantisedPart:
    """A part that is quantised with one step for each plane. Its bytes are made when needed."""

    def __init__(
        self,
        channels: Array,
        transform: Transform,
        steps: Array,
        coefficients: list[Levels] | None = None,
    ) -> None:
        """Transform and quantise some channels.

        The ``coefficients`` do not depend on the steps, so an earlier trial's can be passed.
        """
        self.channels, self.transform, self.channel_steps = channels, transform, steps
        self.planes = transform.to_planes(channels)
        self.steps = np.repeat(steps, len(self.planes) // len(channels))
        self.coefficients = coefficients or list(thread_map(transform.analyse, self.planes))
        self.multiples = list(thread_map(self._quantise, range(len(self.planes))))
        # Not cached properties: before Python 3.12, those share one lock among all threads.
        self._stream: bytes | None = None
        self._fit: tuple[PartSettings, list[Array]] | None = None

    def _quantise(self, plane: int) -> Levels:
        counts, step, is_signal = new_counts(), self.steps[plane], self.planes.ndim == 2
        return [
            quantise_level(x / step, counts, is_signal=is_signal) for x in self.coefficients[plane]
        ]

    @property
    def stream(self) -> bytes:
        if self._stream is None:
            count, *shape = self.planes.shape
            shapes = self.transform.level_shapes(tuple(shape))
            self._stream = encode_planes(self.multiples, shapes, count)
        return self._stream

    @property
    def size(self) -> int:
        """The number of bytes that `to_bytes` would give, found without fitting the filters."""
        counts = [touch_up.weight_count(is_first=plane == 0) for plane in self._filtered_planes]
        blank = PartSettings(
            self.transform,
            np.zeros(SIZE_CLASSES, np.int8),
            [np.zeros(count, np.int8) for count in counts],
        )
        return len(blank.to_bytes()) + len(self.stream)

    def to_bytes(self) -> bytes:
        return self._fitted[0].to_bytes() + self.stream

    def decoded(self) -> Array:
        """The planes in units of the quantiser step, exactly as a decoder will have them."""
        settings, planes = self._fitted
        return self.transform.to_channels(
            touched_up(planes, settings.filters), self.channels.shape[1:]
        )

    def cost(self) -> float:
        """The rate-distortion cost: the squared error in quantiser steps, plus the bits' price."""
        error = sum(np.square(wanted - found).sum() for wanted, found in self._pairs())
        return float(error + 1.4 * BIT_PRICE * 8 * len(self.stream))

    def _pairs(self) -> Iterator[tuple[Array, Array]]:
        """Yield each level's coefficients in quantiser steps, with their quantised values."""
        for step, *plane in zip(self.steps, self.coefficients, self.multiples, strict=True):
            for coefficients, multiples in zip(*plane, strict=True):
                yield coefficients / step, multiples

    @property
    def _filtered_planes(self) -> range:
        is_image = self.channels.ndim == 3
        return range(len(self.planes) * (is_image and self.planes[0].size >= _SMALLEST_FILTERED))

    @property
    def _fitted(self) -> tuple[PartSettings, list[Array]]:
        """The part's fitted settings, and its decoded planes before the touch-up filters."""
        if self._fit:
            return self._fit
        settings = PartSettings(self.transform, self._nudges(), filters=[])
        planes = synthesised(self.multiples, settings, self.planes.shape[1:])

        def fit(index: int) -> Array:
            original = self.planes[index] / self.steps[index]
            return touch_up.fit(planes[index], planes[0] if index else None, original)

        self._fit = replace(settings, filters=list(thread_map(fit, self._filtered_planes))), planes
        return self._fit

    def _nudges(self) -> Array:
        """The mean offset of the true magnitudes from the quantised ones, by class of size."""
        sums, counts = np.zeros((2, SIZE_CLASSES))
        for wanted, found in self._pairs():
            kept = np.flatnonzero(found)
            sizes = np.abs(found.take(kept))
            classes = np.minimum(sizes, SIZE_CLASSES) - 1
            sums += np.bincount(classes, np.abs(wanted.take(kept)) - sizes, SIZE_CLASSES)
            counts += np.bincount(classes, minlength=SIZE_CLASSES)
        nudges = np.rint(NUDGE_UNIT * sums / np.maximum(counts, 1))
        return np.clip(nudges, -127, 127).astype(np.int8)
