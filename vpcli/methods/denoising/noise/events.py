"""Stretches in which the fitted variance has followed the signal, and not the noise.

A consonant, a drum stroke or a fast chirp raises every band, as a burst of noise does. But noise
that is divided by its deviation has the same spectrum throughout, and is as dense in one basis as
in another. A stretch that clearly fails either test is signal. One that is too short for the tests
is signal if a wave runs into it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from vpcli.core.orthonormal import dct
from vpcli.methods.denoising.noise.floor import FREQUENCY_GROUPS, packet_energies
from vpcli.support.arrays import Array

_RAISED_VARIANCE_RATIO = 1.3  # a variance so many times above the quiet level belongs to a stretch
# A stretch that rises less would gain little, and is often a faint signal.
_MIN_BURST_VARIANCE_RATIO = 2.8
_MIN_TESTED_SAMPLES = 256  # that the tests need to tell noise from signal
_CONCLUSIVE_SAMPLES = 2**13  # a stretch of so many that passes stays, whatever the others do
_FINER_BAND_COUNTS = (16, 32, 64)
_LOG_ENERGY_RANGE = (-4.0, 1.5)  # clipping leaves sparse signal little weight
# The mean and the standard deviation of such a log energy of noise.
_LOG_ENERGY_MEAN, _LOG_ENERGY_STD = -1.1, 1.65
_LOG_ENERGY_TOLERANCE = 0.12  # each test allows this difference in mean log energy, beyond chance
_WAVE_ENERGY, _WAVE_CELLS = 6, 5  # a wave exceeds the noise so many times in most of so many cells


@dataclass(frozen=True)
class Whiteness:
    """Statistics for each cell of how white a signal is, once it is divided by its noise level."""

    by_group: Array  # the log energy, with the shape (cell, group)
    sparsity: Array  # the log energy less that in each finer basis, with the shape (cell, basis)
    has_wave: Array  # whether some group of a cell is far above the noise
    cell: int  # its length

    @classmethod
    def of(cls, x: Array, deviation: Array, groups: Array, bands: int, cell: int) -> "Whiteness":
        """Measure a whitened signal, whose noise fills these ``groups`` of ``bands``."""
        rise = np.clip(2 * FREQUENCY_GROUPS * np.arange(x.size) / x.size - 1, 0, 1)
        z = dct(dct(x, (0,)) * rise.astype(x.dtype), (0,), inverse=True) / deviation
        z = np.pad(z, (0, -z.size % max(cell, _FINER_BAND_COUNTS[-1])), "symmetric")

        def by_cell(values: Array) -> Array:
            """From the shape (band, time) to means with the shape (cell, group)."""
            count = len(values)
            by_time = values.reshape(FREQUENCY_GROUPS, count // FREQUENCY_GROUPS, -1).mean(axis=1)[
                groups
            ]
            by_time = np.repeat(by_time, max(1, count // cell), axis=1)
            return by_time.reshape(groups.size, z.size // cell, -1).mean(axis=2).T[: x.size // cell]

        def log_energies(energy: Array) -> Array:
            return by_cell(np.clip(np.log(energy + 1e-30), *_LOG_ENERGY_RANGE))

        energy = packet_energies(z, bands)
        own = log_energies(energy)
        others = _FINER_BAND_COUNTS if bands <= _FINER_BAND_COUNTS[1] else _FINER_BAND_COUNTS[1:2]
        finer = [log_energies(packet_energies(z, count)).mean(axis=1) for count in others]
        has_wave = by_cell(energy).max(axis=1) > _WAVE_ENERGY
        return cls(own, (own.mean(axis=1) - finer).T, has_wave, cell)

    @classmethod
    def joined(cls, parts: list["Whiteness"]) -> "Whiteness":
        return cls(
            np.vstack([part.by_group for part in parts]),
            np.vstack([part.sparsity for part in parts]),
            np.concatenate([part.has_wave for part in parts]),
            parts[0].cell,
        )

    def tilt(self, cells: Array | slice) -> float:
        """The mean log energy of the middle frequencies less that of the highest."""
        means = self.by_group[cells].mean(axis=0)
        upper, side = means[means.size // 4 :], max(1, means.size // 3)
        return float(upper[:side].mean() - upper[-side:].mean())

    def refutes(self, cells: Array | slice, usual_tilt: float, *, is_crowded: bool) -> bool:
        """Whether these cells are clearly signal: they are tonal, or their spectrum is unusual."""
        count, groups = self.by_group[cells].shape
        # Events are likely in a crowded signal, so less evidence will do there.
        standard_errors = 2.5 if is_crowded else 3.5

        def allowed(groups_a_side: int) -> float:
            coefficients = groups_a_side * count * self.cell / FREQUENCY_GROUPS
            return (
                _LOG_ENERGY_TOLERANCE
                + standard_errors * _LOG_ENERGY_STD * (2 / coefficients) ** 0.5
            )

        tilt, rising = self.tilt(cells), np.sort(self.by_group[cells].mean(axis=0))
        is_tilted = max(tilt - max(0, usual_tilt), min(0, usual_tilt) - tilt) > allowed(
            max(1, groups // 3)
        )
        # Signal only adds, so the quietest groups are neither below the others nor below the noise.
        quietest, next_quietest = (
            rising[:2].mean(),
            rising[2:4].mean() if groups > 3 else _LOG_ENERGY_MEAN,
        )
        is_uneven = is_crowded and max(next_quietest, _LOG_ENERGY_MEAN) - quietest > allowed(2)
        return bool(
            is_tilted or is_uneven or self.sparsity[cells].mean(axis=0).max() > allowed(groups)
        )

    def is_beside_a_wave(self, stretch: slice) -> bool:
        before = self.has_wave[max(0, stretch.start - _WAVE_CELLS) : stretch.start]
        after = self.has_wave[stretch.stop : stretch.stop + _WAVE_CELLS]
        return bool(max(before.sum(), after.sum()) >= _WAVE_CELLS - 1)


def without_events(variances: Array, whiteness: Whiteness, *, is_crowded: bool) -> Array | None:
    """The cells' noise ``variances``, lowered wherever a rise is due to signal and not to noise.

    It is None if no rise is left. Short rises are also tested together. If the signal
    ``is_crowded`` with high frequencies, a rise that is too short to test counts as signal.
    """
    quiet_level = np.quantile(variances, 0.1)
    is_raised = variances > _RAISED_VARIANCE_RATIO * quiet_level
    if not is_raised.any():
        return None
    if is_crowded:  # a dip may then rest on a single group that signal has left free
        variances = np.maximum(variances, quiet_level)
    usual_tilt = whiteness.tilt(~is_raised)

    def is_signal(stretch: slice) -> bool:
        if (
            variances[stretch] if is_crowded else variances
        ).max() < _MIN_BURST_VARIANCE_RATIO * quiet_level:
            return True
        # Its core is where it has more than half of its height, on a logarithmic scale.
        (core,) = np.nonzero(variances > np.sqrt(variances[stretch].max() * quiet_level))
        is_lone_and_short = (np.ptp(core) + 1) * whiteness.cell < _MIN_TESTED_SAMPLES
        if is_lone_and_short and whiteness.is_beside_a_wave(slice(core[0], core[-1] + 1)):
            return True
        if is_crowded and (stretch.stop - stretch.start) * whiteness.cell < _MIN_TESTED_SAMPLES:
            return True
        return whiteness.refutes(stretch, usual_tilt, is_crowded=is_crowded)

    is_noise, is_proven = np.zeros((2, variances.size), bool)
    for (stretch,) in ndimage.find_objects(ndimage.label(is_raised)[0]):
        is_noise[stretch] = not is_signal(stretch)
        is_long = (stretch.stop - stretch.start) * whiteness.cell >= _CONCLUSIVE_SAMPLES
        is_proven[stretch] = is_noise[stretch] & is_long
    if is_noise.any() and whiteness.refutes(is_noise, usual_tilt, is_crowded=is_crowded):
        is_noise = is_proven
    if not is_noise.any():
        return None
    return np.where(is_raised & ~is_noise, np.median(variances[~is_raised]), variances)
