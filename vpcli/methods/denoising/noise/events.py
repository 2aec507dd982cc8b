"""Stretches in which the fitted variance has followed the signal, and not the noise.

A consonant, a drum stroke or a fast chirp raises every band, as a burst of noise does. But noise
that is divided by its deviation has the same spectrum throughout, and is as dense in one basis as
in another. A stretch that clearly fails either test is signal.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from vpcli.core.orthonormal import dct
from vpcli.methods.denoising.noise.floor import GROUPS, packet_energies
from vpcli.support.arrays import Array

_RAISED = 1.3  # a variance so many times above the quiet level belongs to a stretch
_FEWEST_COEFFICIENTS = 256
_FINER_BANDS = (16, 32, 64)
_LOG_ENERGY_RANGE = (-4.0, 1.5)  # clipping leaves sparse signal little weight
_SCATTER = 1.65  # the standard deviation of such a clipped log energy of Gaussian noise
# Each test allows this difference in mean log energy, and so many standard errors on top.
_TOLERANCE, _STANDARD_ERRORS = 0.12, 2.5


@dataclass(frozen=True)
class Whiteness:
    """For each cell, two contrasts of log energies that are zero for white noise."""

    tilt: Array  # the middle frequencies less the highest
    sparsity: Array  # the basis of the fit less each finer one, with the shape (cell, basis)
    coefficients: tuple[float, float]  # in a cell, on either side of each contrast

    @classmethod
    def of(cls, x: Array, deviation: Array, groups: Array, bands: int, cell: int) -> "Whiteness":
        """Measure both contrasts in each cell of a signal, once it is divided by its ``deviation``.

        ``x`` is a whitened signal whose noise is audible in these ``groups`` of ``bands``.
        """
        rise = np.clip(2 * GROUPS * np.arange(x.size) / x.size - 1, 0, 1)
        z = dct(dct(x, (0,)) * rise.astype(x.dtype), (0,), inverse=True) / deviation
        z = np.pad(z, (0, -z.size % max(cell, _FINER_BANDS[-1])), "symmetric")

        def log_energies(count: int) -> Array:
            logs = np.clip(np.log(packet_energies(z, count) + 1e-30), *_LOG_ENERGY_RANGE)
            by_time = logs.reshape(GROUPS, count // GROUPS, -1).mean(axis=1)[groups]
            by_time = np.repeat(by_time, max(1, count // cell), axis=1)
            by_cell = by_time.reshape(groups.size, z.size // cell, -1).mean(axis=2)
            return by_cell[:, : x.size // cell]

        own, side = log_energies(bands), max(1, groups.size // 3)
        upper = own[groups.size // 4 :]
        others = _FINER_BANDS if bands <= _FINER_BANDS[1] else _FINER_BANDS[1:2]
        finer = [log_energies(count).mean(axis=0) for count in others]
        return cls(
            upper[:side].mean(axis=0) - upper[-side:].mean(axis=0),
            (own.mean(axis=0) - finer).T,
            (side * cell / GROUPS, groups.size * cell / GROUPS),
        )

    @classmethod
    def joined(cls, parts: list["Whiteness"]) -> "Whiteness":
        tilt = np.concatenate([part.tilt for part in parts])
        return cls(tilt, np.vstack([part.sparsity for part in parts]), parts[0].coefficients)

    @property
    def testable_cells(self) -> float:
        """How many cells the tests need to tell noise from signal."""
        return _FEWEST_COEFFICIENTS / self.coefficients[1]

    def refutes(self, cells: Array | slice, usual_tilt: float) -> bool:
        """Whether these cells are clearly tonal, or neither flat nor of the ``usual_tilt``."""
        count, tilt = self.tilt[cells].size, self.tilt[cells].mean()
        of_tilt, of_sparsity = _SCATTER * np.sqrt(2 / np.array(self.coefficients) / count)
        excess_tilt = max(tilt - max(0, usual_tilt), min(0, usual_tilt) - tilt)
        sparsity = self.sparsity[cells].mean(axis=0).max()
        return bool(
            excess_tilt > _TOLERANCE + _STANDARD_ERRORS * of_tilt
            or sparsity > _TOLERANCE + _STANDARD_ERRORS * of_sparsity
        )


def without_events(variances: Array, whiteness: Whiteness, *, is_crowded: bool) -> Array | None:
    """The ``variances`` of the cells, lowered in the stretches that are signal.

    It is None if no stretch is left. Short ones are also tested together.
    In a signal that ``is_crowded`` with high frequencies, one that is too short to test is signal.
    """
    quiet_level = np.quantile(variances, 0.1)
    is_raised = variances > _RAISED * quiet_level
    if not is_raised.any():
        return None
    if is_crowded:  # a dip may then rest on a single group that signal has left free
        variances = np.maximum(variances, quiet_level)
    usual_tilt = float(whiteness.tilt[~is_raised].mean())
    is_noise = is_raised.copy()
    for (stretch,) in ndimage.find_objects(ndimage.label(is_raised)[0]):
        is_too_short = is_crowded and stretch.stop - stretch.start < whiteness.testable_cells
        is_noise[stretch] = not (is_too_short or whiteness.refutes(stretch, usual_tilt))
    if not is_noise.any() or whiteness.refutes(is_noise, usual_tilt):
        return None
    return np.where(is_raised & ~is_noise, np.median(variances[~is_raised]), variances)
