"""The noise's spectrum, read where each band is quietest, and the signs that it is noise at all.

Texture and steady signals fill a band everywhere, and then pass for coloured noise. `colour`,
`evenness` and `has_pause` are the evidence by which the caller decides whether to believe it.
"""

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.noise import constants as tuned
from vpcli.methods.denoising.noise.cells import Cells, neighbour_energy
from vpcli.methods.denoising.noise.model import Strength
from vpcli.support.arrays import Array


def quiet_spectrum(cells: Cells, strength: Strength | None = None) -> Array:
    """Each band's mean energy over the strength, in the cells where its neighbours are quietest."""
    energy = cells.energy / strength.at(cells.brightness) if strength else cells.energy
    usable = energy[..., cells.usable]
    count = max(1, int(tuned.QUIET_SHARE_OF_BAND * usable.shape[-1]))
    tiny = 1e-12 * usable.mean() + 1e-30
    spectrum = np.median(usable, axis=-1) + tiny
    for _ in range(2):  # neighbouring bands count alike only once their spectrum is divided out
        relative = energy / cells.in_every_cell(spectrum)
        context = neighbour_energy(relative)
        if cells.ndim > 1:  # an edge shows in all the lower bands of its cell at once
            context += tuned.EDGE_WEIGHT * relative[cells.frequency < tuned.EDGE_BANDS_UP_TO].mean(
                axis=0
            )
        context = context[..., cells.usable]
        quiet = np.argpartition(context, count - 1, axis=-1)[..., :count]
        spectrum = np.take_along_axis(usable, quiet, axis=-1).mean(axis=-1) + tiny

    # The lowest band holds signal everywhere, so it is taken to continue the bands beside it.
    lowest = (0,) * cells.ndim
    beside = spectrum[tuple(np.eye(cells.ndim, dtype=int))]
    spectrum[lowest] = min(spectrum[lowest], _geometric_mean(beside))
    return spectrum


def colour(cells: Cells, spectrum: Array) -> float:
    """The power in the middle bands over that in the highest. White noise gives 1."""
    return (
        _geometric_mean(spectrum[cells.between(*tuned.MIDDLE_BANDS)])
        / spectrum[cells.frequency >= tuned.HIGHEST_BANDS_FROM].mean()
    )


def evenness(cells: Cells, spectrum: Array, strength: Strength | None) -> float:
    """The middle bands' energy in fairly quiet cells over that in the quietest.

    Noise is alike everywhere and gives 1, whereas texture fades gradually and gives more.
    """
    energy = cells.energy / cells.in_every_cell(spectrum)
    expected = strength.at(cells.brightness) if strength else 1
    black, white = (
        (half / expected)[cells.usable]
        for half in cells.halves(energy, cells.between(*tuned.MIDDLE_BANDS))
    )
    ranked = white[np.argsort(black)] + black[np.argsort(white)]
    tenth = max(1, ranked.size // 10)
    return float(ranked[2 * tenth : 9 * tenth // 2].mean() / (ranked[:tenth].mean() + 1e-30))


def has_pause(cells: Cells, spectrum: Array) -> bool:
    """Whether a signal falls silent for a while, leaving a faint background with this spectrum."""
    energy, floor = cells.energy[1:, cells.usable], spectrum[1:]  # drift is no part of either
    side, count = len(spectrum), energy.shape[1]
    length = max(tuned.SHORTEST_PAUSE // side, int(count * tuned.PAUSE_SHARE + 1e-9))
    if count < 4 * length or floor.mean() > tuned.LOUDEST_BACKGROUND * energy.mean():
        return False
    loudness = (energy / floor[:, None]).mean(axis=0)
    return bool(
        ndimage.uniform_filter1d(loudness, length, mode="mirror").min() < tuned.LOUDEST_PAUSE
    )


def _geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))
