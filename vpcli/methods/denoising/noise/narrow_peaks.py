"""Whether a signal's coloured background is really a crowd of narrow peaks in white noise.

The peaks of a mass spectrum or a diffraction pattern have a falling spectrum, as filtered noise
has. Wavelet packets are too long to see between them. Polynomials on blocks of eight samples can:
between peaks all degrees have the same variance, whereas coloured noise is coloured in every block.
"""

import numpy as np
from scipy import special

from vpcli.methods.denoising.noise import floor
from vpcli.methods.denoising.noise.filters import STOP_BAND_POWER
from vpcli.methods.denoising.noise.model import NoiseModel, resample
from vpcli.methods.denoising.noise.signal_cells import block_polynomials
from vpcli.methods.excerpt import mosaic
from vpcli.support.arrays import Array

_BLOCKS_PER_RUN = 8  # the noise keeps its level for so many, and may then change
_LEVELS = np.arange(-70, 40, 2)  # on the grid of `floor`, about the median of the highest degrees
# The share of blocks by their number of covered degrees, beside a faint signal and a strong one.
_SHARES_IF_COLOURED = np.array([[0.965, *[0.005] * 7], [0.73, 0.15, 0.07, 0.03, *[0.005] * 4]])
_COST_OF_PEAKS = 8.0  # in log evidence, for the shares that are fitted to them
_COST_PER_BLOCK = 0.15  # more for each block, since mild colour differs little from white noise
_EM_STEPS = 6
_MEDIAN_OF_CHI_SQUARED = 0.455


def are_likelier_than(coloured: NoiseModel, x: Array) -> bool:
    """Whether peaks in white noise explain the signal ``x`` better than this noise does.

    A peak covers a block's degrees up to some highest one. Under white noise, the share of blocks
    for each such degree is fitted. Under coloured noise, hardly any high degree is covered.
    """
    polynomials = block_polynomials()[1:]
    degrees, length = polynomials.shape
    x = mosaic(x, piece=2**10, samples=2**13)
    blocks = x[: x.size - x.size % length].reshape(-1, length)
    blocks = blocks[np.ptp(blocks, axis=1) > 0]  # a flat one has lost its noise
    energy = np.square(polynomials @ blocks[: len(blocks) - len(blocks) % _BLOCKS_PER_RUN].T)
    if not energy.size:
        return False
    energy = energy / coloured.sigma**2 + 1e-12

    even = np.full(degrees + 1, 1 / (degrees + 1))
    as_peaks = _log_evidence(energy, even, em_steps=_EM_STEPS)
    whitened = energy / _variances(coloured, polynomials, energy)[:, None]
    as_coloured = max(_log_evidence(whitened, shares) for shares in _SHARES_IF_COLOURED)
    return as_peaks - _COST_OF_PEAKS - _COST_PER_BLOCK * energy.shape[1] > as_coloured


def _variances(noise: NoiseModel, polynomials: Array, energy: Array) -> Array:
    """The noise's variance in each degree, with any white floor that a stop band may hide."""
    spectrum = resample(noise.power / noise.sigma**2 + 1e-12, (512,))
    phases = np.outer(np.arange(polynomials.shape[1]), np.pi * (np.arange(512) + 0.5) / 512)
    variances = np.mean(np.abs(polynomials @ np.exp(1j * phases)) ** 2 * spectrum, axis=1)
    excess = np.median(energy[-1]) / _MEDIAN_OF_CHI_SQUARED - variances[-1]
    return variances + np.clip(excess, 0, STOP_BAND_POWER * spectrum.max())


def _log_evidence(energy: Array, shares: Array, em_steps: int = 0) -> float:
    """The log evidence that ``energy``, by (degree, block), is white noise beneath peaks.

    ``shares[k]`` of the blocks have their k lowest degrees covered. EM steps refit these shares.
    """
    points = floor.on_grid(energy)[..., None]
    levels = _LEVELS + int(np.median(points[-3:]))
    as_noise, as_covered = (
        np.exp(floor.log_likelihoods(points, levels, share), dtype=float)
        for share in (floor.OUTLIER_SHARE, 1.0)
    )
    by_cover = np.array(
        [as_covered[:k].prod(axis=0) * as_noise[k:].prod(axis=0) for k in range(shares.size)]
    )
    for _ in range(em_steps + 1):
        likelihood = np.einsum("k,kbl->bl", shares, by_cover) + 1e-300
        by_run = np.log(likelihood).reshape(-1, _BLOCKS_PER_RUN, levels.size).sum(axis=1)
        posterior = np.repeat(special.softmax(by_run, axis=1), _BLOCKS_PER_RUN, axis=0)
        shares = shares * np.einsum("kbl,bl->k", by_cover, posterior / likelihood) / len(likelihood)
    return float(special.logsumexp(by_run, axis=1).sum())
