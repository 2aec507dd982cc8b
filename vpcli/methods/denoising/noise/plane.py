"""A noisy signal or image plane, as the estimates of the noise take it."""

from dataclasses import dataclass

import numpy as np

from vpcli.methods.denoising.noise import constants as tuned
from vpcli.methods.denoising.noise.cells import Cells, exactly_flat
from vpcli.support.arrays import Array


@dataclass(frozen=True)
class Plane:
    """A noisy plane, the plane whose values set its noise strength, and where either is clipped."""

    values: Array
    brightness: Array
    clipped: Array

    @property
    def is_measurable(self) -> bool:
        """Whether there is enough to estimate more than one sigma from."""
        shape = np.array(self.values.shape)
        enough = (
            shape.min() >= 2 * tuned.CELL_SIDE
            and (shape // tuned.CELL_SIDE).prod() >= tuned.FEWEST_CELLS
        )
        return bool(enough and np.ptp(self.values))

    def cells(self, side: int) -> Cells:
        suspect = self.clipped | exactly_flat(self.values)
        return Cells.of(self.values, self.brightness, suspect, side)
