"""Noise that a detector shares between neighbouring samples, found in a short signal.

Its power is ``1 + slope * cos(w)``, so the finest band understates it. The slope is fitted by the
likelihood of Whittle (1953), doi:10.1007/BF02590998, in quiet cells alone: sharp peaks fill the
spectrum in much the same way.
"""

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.noise import constants as tuned
from vpcli.methods.denoising.noise.cells import Cells, deviance, is_quiet
from vpcli.support.arrays import Array

_SLOPES = np.linspace(0, 0.95, 96)


def mild_spectrum(cells: Cells) -> Array | None:
    """The power in each band, if the quiet cells clearly have such a slope and nothing else."""
    cosines = np.cos(np.pi * cells.frequency)
    energy, shapes = cells.energy[1:], 1 + _SLOPES[:, None] * cosines[1:]  # the lowest is signal
    best = 0
    for _ in range(3):
        loudness = (energy / shapes[best][:, None]).mean(axis=0)
        quiet = cells.usable & is_quiet(loudness)
        if quiet.sum() < tuned.FEWEST_CELLS / 2:
            return None
        # Photon noise makes bright stretches louder, which must not give them more weight.
        around = ndimage.uniform_filter1d(loudness[quiet], tuned.CELLS_OF_A_STRETCH, mode="mirror")
        power = (energy[:, quiet] / (around + 1e-30)).mean(axis=1) + 1e-30
        misfits = quiet.sum() * deviance(power, shapes)
        best = int(misfits.argmin())

    # The rival is white noise, with signal in the lowest few of these bands.
    rivals = [
        quiet.sum() * deviance(power[count:], np.ones(1)) + count * tuned.COST_OF_A_BAND
        for count in range(tuned.MOST_SIGNAL_BANDS + 1)
    ]
    fits = misfits[best] < tuned.WORST_SLOPE_MISFIT and _SLOPES[best] <= tuned.STEEPEST_SLOPE
    is_clear = misfits[0] - misfits[best] > tuned.LEAST_SLOPE_EVIDENCE and misfits[best] < min(
        rivals
    )
    return 1 + _SLOPES[best] * cosines if fits and is_clear else None


def is_tonal(cells: Cells) -> bool:
    """Whether a few bands stand out in most cells of a whitened signal, as they do for a chirp."""
    energy = cells.energy[cells.frequency > 1 / tuned.CELL_SIDE] + 1e-30
    return bool(np.median(np.square(energy / energy.mean(axis=0)).mean(axis=0)) > tuned.TONAL)
