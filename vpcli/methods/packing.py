"""How a file's stored numbers stand for measurements: a scale, an offset, and marks for gaps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vpcli.methods.layout import find_gaps
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal


@dataclass(frozen=True)
class Packing:
    """How a file stores physical values: each is ``stored * scale + offset``.

    The ``markers`` of missing data and the ``valid`` range are in stored units.
    """

    scale: float = 1.0
    offset: float = 0.0
    markers: tuple[float, ...] = ()  # each stands for a gap, as NaN does
    valid: tuple[float, float] | None = None  # a value outside this range is a gap too

    def __post_init__(self) -> None:
        if not (self.scale and math.isfinite(self.scale) and math.isfinite(self.offset)):
            raise Refusal(
                f"its values have the scale {self.scale} and the offset {self.offset}, which give "
                "no real units; correct these in the file"
            )

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def real(self, stored: Any) -> Any:
        """Convert stored values to physical units, by the scale and the offset."""
        if not self.is_scaled:
            return stored
        return np.multiply(stored, self.scale, dtype=float) + self.offset

    def unrounded(self, real: Any) -> Any:
        """Convert physical values to stored units, clipped to the valid range but not rounded."""
        stored = real
        if self.is_scaled:
            stored = np.subtract(real, self.offset, dtype=float) / self.scale
        return stored if self.valid is None else np.clip(stored, *self.valid)

    def gaps(self, stored: Array) -> Array | None:
        outside = self.valid and (stored < self.valid[0]) | (stored > self.valid[1])
        return find_gaps(stored, self.markers, outside)

    def stored_bound(self, bound: float, stored: Array) -> float:
        """Convert a ``bound`` on the error from physical units to those of the ``stored`` values.

        It leaves room for the rounding of other programs, which unpack short types in single
        precision.
        """
        if not self.is_scaled:
            return bound
        largest = max(-float(stored.min()), float(stored.max()))
        last_place = np.finfo(np.float32 if stored.itemsize <= 4 else float).eps
        rounding = 2 * float(last_place) * (largest * abs(self.scale) + abs(self.offset))
        return max(bound - rounding, 0) / abs(self.scale)

    def to_json(self) -> dict[str, Any]:
        """The fields as JSON. An open end of the valid range is null."""
        valid = self.valid and [end if math.isfinite(end) else None for end in self.valid]
        return {"scale": self.scale, "offset": self.offset, "markers": self.markers, "valid": valid}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Packing":
        valid = None
        if fields["valid"]:
            low, high = fields["valid"]
            valid = (-math.inf if low is None else low + 0, math.inf if high is None else high + 0)
        markers = tuple(marker + 0 for marker in fields["markers"])  # long integers stay exact
        return cls(float(fields["scale"]), float(fields["offset"]), markers, valid)
