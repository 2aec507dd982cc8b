"""The noise's spectrum, read where each band is quietest, and the signs that it is noise at all.

Texture and steady signals fill a band everywhere, and then pass for coloured noise. `colour`,
`evenness` and `steepens` are the evidence by which the caller decides whether to believe it.
"""

import numpy as np

from vpcli.methods.denoising.noise.cells import (
    MIDDLE_BANDS,
    QUIET_SHARE_OF_BAND,
    Cells,
    neighbour_energy,
)
from vpcli.methods.denoising.noise.model import VarianceCurve
from vpcli.support.arrays import Array

_HIGHEST_BANDS_FROM = 0.75  # frequencies run from 0 to 1
_EDGE_BANDS_UP_TO, _EDGE_WEIGHT = 0.3, 2  # an edge fills these at once; more weight shuns it more
_MIN_SLOPE_RATIO = 1.3  # of high to low frequencies in filtered noise; a rough field has 1


def quiet_spectrum(cells: Cells, curve: VarianceCurve | None = None) -> Array:
    """The noise's spectrum: each band's mean energy in the cells where its neighbours are quietest.

    The energies are first divided by the noise's variance at each cell's brightness.
    """
    energy = cells.energy / curve.at(cells.brightness) if curve else cells.energy
    usable = energy[..., cells.usable]
    count = max(1, int(QUIET_SHARE_OF_BAND * usable.shape[-1]))
    tiny = 1e-12 * usable.mean() + 1e-30
    spectrum = np.median(usable, axis=-1) + tiny
    for _ in range(2):  # neighbouring bands count alike only once their spectrum is divided out
        relative = energy / cells.in_every_cell(spectrum)
        context = neighbour_energy(relative)
        if cells.ndim > 1:  # an edge shows in all the lower bands of its cell at once
            context += _EDGE_WEIGHT * relative[cells.frequency < _EDGE_BANDS_UP_TO].mean(axis=0)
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
        _geometric_mean(spectrum[cells.between(*MIDDLE_BANDS)])
        / spectrum[cells.frequency >= _HIGHEST_BANDS_FROM].mean()
    )


def evenness(cells: Cells, spectrum: Array, curve: VarianceCurve | None) -> float:
    """The middle bands' energy in fairly quiet cells over that in the quietest.

    Noise is alike everywhere and gives 1, whereas texture fades gradually and gives more.
    """
    energy = cells.energy / cells.in_every_cell(spectrum)
    expected = curve.at(cells.brightness) if curve else 1
    black, white = (
        (half / expected)[cells.usable]
        for half in cells.halves(energy, cells.between(*MIDDLE_BANDS))
    )
    ranked = white[np.argsort(black)] + black[np.argsort(white)]
    tenth = max(1, ranked.size // 10)
    return float(ranked[2 * tenth : 9 * tenth // 2].mean() / (ranked[:tenth].mean() + 1e-30))


def steepens(spectrum: Array) -> bool:
    """Whether an image's spectrum falls faster at high frequencies than at low ones.

    Noise that neighbouring pixels share is white noise behind a low-pass filter, and does. A rough
    field follows a power law, which any white noise flattens.
    """
    frequency = np.hypot(*np.indices(spectrum.shape) + 0.5) / len(spectrum)
    frequency[0, 0] = np.inf  # its power is a guess
    low, high = (
        -np.polyfit(np.log(frequency[bands]), np.log(spectrum[bands]), 1)[0]
        for bands in (frequency < 1 / 2, (frequency > 1 / 3) & (frequency < 1))
    )
    return bool(high > _MIN_SLOPE_RATIO * low)


def _geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))
