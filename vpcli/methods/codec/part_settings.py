"""The settings at the start of each part of a .vpz file, which precede its coefficients."""

from dataclasses import dataclass

import numpy as np

from vpcli.methods.codec import fields, touch_up
from vpcli.methods.codec.fields import Reader
from vpcli.methods.codec.header import Part
from vpcli.methods.codec.transform import Transform
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal

_VP, _CDF97 = 0, 1  # the methods of a part; a later release may add more
_MOST_LEVELS = 32
_WIDEST_SPLIT = {1: 4096, 2: 16}
DEEPEST_PART = 512  # pages
SIZE_CLASSES = 3  # multiples of 1, of 2, and of more
NUDGE_UNIT = 128


@dataclass(frozen=True)
class PartSettings:
    transform: Transform
    nudges: Array  # signed bytes, added to the size of a nonzero multiple, by its class
    filters: list[Array]  # the weights of `touch_up` for each plane, or none

    def to_bytes(self) -> bytes:
        splits = self.transform.splits
        numbers = [
            *[self.transform.across] * bool(self.transform.across),
            _CDF97 if self.transform.is_cdf97 else _VP,
            len(splits),
            *splits,
            bool(self.filters),
        ]
        signed_bytes = (values.tobytes() for values in (self.nudges, *self.filters))
        return b"".join([*map(fields.number, numbers), *signed_bytes])

    @classmethod
    def read(cls, reader: Reader, part: Part) -> "PartSettings":
        across = 0
        if len(part.shape) == 3:
            if part.shape[0] > DEEPEST_PART:
                raise ValueError("a part has too many pages")
            across = reader.number(least=1, most=part.shape[0])
        if (method := reader.number()) not in (_VP, _CDF97):
            raise Refusal(
                f"this .vpz uses method {method}, which is unknown here; install a newer vpcli"
            )
        widest = 2 if method == _CDF97 else _WIDEST_SPLIT[min(len(part.shape), 2)]
        splits = [
            reader.number(least=2, most=widest) for _ in range(reader.number(most=_MOST_LEVELS))
        ]
        transform = Transform(tuple(splits), is_cdf97=method == _CDF97, across=across)
        if any(
            split > min(size)
            for split, size in zip(splits, transform.sizes(part.shape), strict=False)
        ):
            raise ValueError("a part has more bands than samples")
        is_filtered = reader.number(most=int(len(part.shape) == 2))
        nudges = np.frombuffer(reader.take(SIZE_CLASSES), np.int8)
        counts = [
            touch_up.weight_count(is_first=plane == 0) for plane in range(part.count * is_filtered)
        ]
        return cls(transform, nudges, [np.frombuffer(reader.take(n), np.int8) for n in counts])
