"""The likelihood of a signal's noise variance, given that signal can only add power to it.

The signal is cut into cells in time, and into eight groups of bands in frequency, by VP packets.

- A coefficient is Gaussian with its group's variance, or else an outlier, such as a tone.
- A group has the noise's variance, or else it is covered by signal and has a greater one.
- A cell may be a transient. A step raises all of its groups alike. A narrow peak covers its groups
  up to some frequency.

Whatever lies above a variance is log-uniform over `_SIGNAL_RANGE`. Energies and variances are
counted on one logarithmic grid, so dividing a cell by a known variance only shifts its likelihood.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse, special

from vpcli.core.orthonormal import dct
from vpcli.core.packets import to_packets
from vpcli.support.arrays import Array

LOG_STEP = 0.2  # of the grid of log variances
FREQUENCY_GROUPS = 8
_SIGNAL_RANGE = 12.0  # in log variance; 52 dB
OUTLIER_SHARE = 0.01
_TRANSIENT_SHARE = 0.03  # of the cells, for each of the two kinds
_TABLE_RADIUS = 400  # grid steps on either side of the variance
_MIN_LIKELIHOOD = 1e-30


def on_grid(energy: Array) -> Array:
    """The index of each energy on the grid of log variances, whose step is `LOG_STEP`."""
    return np.rint(np.log(energy + _MIN_LIKELIHOOD) / LOG_STEP).astype(np.int16)


def packet_energies(x: Array, bands: int) -> Array:
    """Squared packet coefficients, with the shape (band, time). ``bands`` divides the length."""
    return np.square(to_packets(dct(x, (0,)), bands))


@cache
def _log_densities(outlier_share: float) -> Array:
    """The log density of a coefficient's log energy, by its grid steps above the variance."""
    ratio = np.exp(LOG_STEP * np.arange(-_TABLE_RADIUS, _TABLE_RADIUS + 1))
    gaussian = np.sqrt(ratio / (2 * np.pi)) * np.exp(-ratio / 2)
    outlier = special.erf(np.sqrt(ratio / 2)) / _SIGNAL_RANGE
    return np.log((1 - outlier_share) * gaussian + outlier_share * outlier).astype(np.float32)


def log_likelihoods(points: Array, levels: Array, outlier_share: float) -> Array:
    """The log-likelihood of each of ``levels``, summed over the last axis of ``points``."""
    lowest, size = int(points.min()), points.shape[-1]
    above = np.arange(lowest, int(points.max()) + 1)[:, None] - levels
    table = _log_densities(outlier_share).take(above + _TABLE_RADIUS, mode="clip")
    counts = sparse.csr_array(
        (
            np.ones(points.size, np.float32),
            points.ravel() - lowest,
            np.arange(0, points.size + 1, size),
        ),
        shape=(points.size // size, len(table)),
    )
    if size > len(table):
        counts = counts.toarray()
    return (counts @ table).reshape(*points.shape[:-1], levels.size)


def from_above(likelihood: Array) -> Array:
    """For each level, the likelihood that the variance lies anywhere above it on the grid."""
    higher = np.cumsum(likelihood[..., ::-1], axis=-1)[..., ::-1] - likelihood / 2
    return higher * np.float32(LOG_STEP / _SIGNAL_RANGE)


@dataclass(frozen=True)
class Groups:
    """The likelihood of each noise level by (group of bands, cell, level), in two cases.

    ``as_noise`` holds if the group has noise alone, and ``as_covered`` if signal adds to it.
    """

    as_noise: Array
    as_covered: Array

    @classmethod
    def of(cls, points: Array, levels: Array) -> "Groups":
        """Compute the likelihoods with and without signal, at these ``levels`` of the grid.

        ``points`` are the energies on the grid, with the shape (group, cell, coefficient).
        """
        at_level = log_likelihoods(points, levels, OUTLIER_SHARE)
        beyond_grid = log_likelihoods(points, levels[-1:], outlier_share=1.0)
        peak = np.maximum(at_level.max(axis=-1, keepdims=True), beyond_grid)
        as_noise = np.exp(np.maximum(at_level - peak, -60))
        return cls(as_noise, from_above(as_noise) + np.exp(beyond_grid - peak))

    def of_cells(self, covered_shares: Array) -> Array:
        """The log-likelihood by (cell, level), given each group's share of cells with signal."""
        plain = self._mixed(covered_shares).prod(axis=0, dtype=float)
        transient = from_above(plain) + self._covered_from_below()
        likelihood = (1 - 2 * _TRANSIENT_SHARE) * plain + _TRANSIENT_SHARE * transient
        return np.log(
            likelihood / likelihood.max(axis=1, keepdims=True) + _MIN_LIKELIHOOD, dtype="f4"
        )

    def covered_shares(self, prior: Array, posterior: Array) -> Array:
        """Update the share of cells in which signal covers each group, by one step of EM."""
        odds = self.as_covered / self._mixed(prior)
        return np.clip(prior * np.einsum("gcl,cl->g", odds, posterior) / len(posterior), 0.005, 0.9)

    def _covered_from_below(self) -> Array:
        """The likelihood if signal covers the lowest groups, with any number of them as likely."""
        all_covered = total = self.as_covered[0].astype(float)
        for as_noise, as_covered in zip(self.as_noise[1:], self.as_covered[1:], strict=True):
            all_covered = all_covered * as_covered
            total = total * as_noise + all_covered
        return total / len(self.as_noise)

    def _mixed(self, covered_shares: Array) -> Array:
        shares = covered_shares.astype(np.float32)[:, None, None]
        return self.as_noise + shares * (self.as_covered - self.as_noise)
