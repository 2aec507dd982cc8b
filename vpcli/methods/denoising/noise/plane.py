"""A noisy signal or image plane, as the estimates of the noise take it."""

from dataclasses import dataclass

import numpy as np

from vpcli.methods.denoising.noise.cells import CELL_SIDE, Cells, exactly_flat
from vpcli.support.arrays import Array

_MIN_CELLS = 32  # with fewer, only one sigma is estimated


@dataclass(frozen=True)
class Plane:
    """A noisy plane, the plane whose values set its noise level, and where either is clipped."""

    values: Array
    brightness: Array
    clipped: Array

    @property
    def is_measurable(self) -> bool:
        """Whether the plane varies, and is large enough to fit more than a single sigma to."""
        shape = np.array(self.values.shape)
        enough = shape.min() >= 2 * CELL_SIDE and (shape // CELL_SIDE).prod() >= _MIN_CELLS
        return bool(enough and np.ptp(self.values))

    def cells(self, side: int) -> Cells:
        suspect = self.clipped | exactly_flat(self.values)
        return Cells.of(self.values, self.brightness, suspect, side)
