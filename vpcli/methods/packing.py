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
    """How a file stores real values: each is ``stored * scale + offset``.

    The other fields are in stored units.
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
        """Stored values in their real units."""
        if not self.is_scaled:
            return stored
        return np.multiply(stored, self.scale, dtype=float) + self.offset

    def unrounded(self, real: Any) -> Any:
        """Real values in the stored units, and within the valid range."""
        stored = (
            np.subtract(real, self.offset, dtype=float) / self.scale if self.is_scaled else real
        )
        return stored if self.valid is None else np.clip(stored, *self.valid)

    def gaps(self, stored: Array) -> Array | None:
        outside = self.valid and (stored < self.valid[0]) | (stored > self.valid[1])
        return find_gaps(stored, self.markers, outside)

    def stored_bound(self, bound: float, stored: Array) -> float:
        """The error in these ``stored`` values that keeps the real ones within ``bound``.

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
