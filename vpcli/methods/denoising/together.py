"""Signals or pages that resemble each other, denoised in their principal components.

Each channel is divided by its sigma, so that the noise stays white from channel to channel under
any rotation. That is the noise-adjusted transform of Lee, Woodyatt and Berman (1990),
doi:10.1109/36.54356. Noise that the channels share passes for signal.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.noise.model import NoiseModel, negligible_sigma, resample
from vpcli.methods.layout import to_channels
from vpcli.support.arrays import Array

_MANY_CHANNELS = 50  # with more, they predict each other, and components of mere noise are dropped
_MIN_SAMPLES_PER_PREDICTOR = 4  # with fewer, the other channels could predict even the noise


@dataclass(frozen=True)
class Components:
    """The principal components that are kept, and the way back from them."""

    channels: list[Noisy]  # one for each colour of each unit
    models: list[NoiseModel]  # of each channel; one without noise takes no part
    means: Array
    axes: Array  # with the shape (channel, component)
    units: list[Noisy]  # the components, whose noise has a sigma of 1
    dropped: Array  # the variance that each channel has in the other components

    @classmethod
    def of(cls, units: Sequence[Noisy], rank: int | None = None) -> "Components":
        channels = [channel for unit in units for channel in _one_by_one(unit)]
        models = [estimate_noise(channel)[0] for channel in channels]
        rows = np.array([channel.channels.ravel() for channel in channels], float)
        sigmas = np.array(
            [m.sigma * (m.sigma > negligible_sigma(x)) for m, x in zip(models, rows, strict=True)]
        )
        means = rows.mean(axis=1)
        rows -= means[:, None]
        rows /= np.where(sigmas > 0, sigmas, np.inf)[:, None]

        count, length = np.count_nonzero(sigmas), rows.shape[1]
        is_blind = channels[0].sigma is None and channels[0].record is None
        if is_blind and _MANY_CHANNELS < count <= length / _MIN_SAMPLES_PER_PREDICTOR:
            shares = _unpredictable(rows, sigmas > 0)
            rows /= shares[:, None]
            sigmas *= shares
        variances, axes = principal_axes(rows)
        if rank is None:
            # Noise alone stays below the edge of Marchenko and Pastur (1967),
            # doi:10.1070/SM1967v001n04ABEH001994.
            edge = (1 + np.sqrt(count / length)) ** 2 if count > _MANY_CHANNELS else 1e-9
            rank = int(np.count_nonzero(variances > edge))
        axes = axes[:, : max(1, rank)]
        dropped = np.einsum("ij,ij->i", rows, rows) / length - axes**2 @ variances[: axes.shape[1]]

        models = [replace(model, sigma=float(s)) for model, s in zip(models, sigmas, strict=True)]
        noise, shape = [_common_noise(models, channels)], channels[0].channels.shape
        like = Noisy(means, 1.0, assumed=noise, needs_standard_error=units[0].needs_standard_error)
        components = [replace(like, channels=row.reshape(shape)) for row in axes.T @ rows]
        return cls(channels, models, means, axes, components, dropped)

    def restored(self, denoised: Array, channels: range) -> Array:
        """Rebuild some of the channels from the ``denoised`` components, which are rows."""
        return np.array(
            [
                self.means[c] + sigma * (self.axes[c] @ denoised).reshape(x.shape)
                if (sigma := self.models[c].sigma)
                else x
                for c in channels
                for x in self.channels[c].channels
            ]
        )


def _one_by_one(unit: Noisy) -> list[Noisy]:
    records = (
        [None] * len(unit.channels) if unit.record is None else to_channels(unit.record)[:, None]
    )
    errors = unit.errors if unit.is_signal else None
    return [
        replace(unit, channels=channel[None], record=record, errors=errors)
        for channel, record in zip(unit.channels, records, strict=True)
    ]


def _unpredictable(rows: Array, used: Array) -> Array:
    """Each row's residual standard deviation after regression on the other rows, capped at 1.

    The rows are in units of their estimated sigmas. Both estimates can only be too high, by taking
    signal for noise, so the lower one is the better.
    """
    shares, gram = np.ones(len(rows)), (rows @ rows.T)[np.ix_(used, used)]
    energies, axes = linalg.eigh(gram)
    if energies[0] > 1e-3 * rows.shape[1]:  # else some rows are copies or sums of others
        residues = 1 / (axes**2 @ (1 / energies))
        shares[used] = np.minimum(1, np.sqrt(residues / (rows.shape[1] - len(gram))))
    return shares


def principal_axes(rows: Array) -> tuple[Array, Array]:
    """The variances in falling order, and their axes as columns. No matrix outgrows ``rows``."""
    if len(rows) > rows.shape[1]:
        axes, sizes, _ = linalg.svd(rows, full_matrices=False)
        return sizes**2 / rows.shape[1], axes
    energies, axes = linalg.eigh(rows @ rows.T)
    return energies[::-1] / rows.shape[1], axes[:, ::-1]


def _common_noise(models: Sequence[NoiseModel], channels: Sequence[Noisy]) -> NoiseModel:
    """The noise model of the principal components: the channels' mean spectrum and variance map.

    It has a sigma of 1, and is white or steady unless most channels are not. A component's noise
    follows the channels' values and not its own, so photon noise becomes a variance by position.
    """
    common = NoiseModel(1.0)
    spectra = [model.spectrum for model in models if model.spectrum is not None]
    if 2 * len(spectra) > len(models):
        mean = np.mean([resample(each + 1e-12, spectra[0].shape) for each in spectra], axis=0)
        common = replace(common, spectrum=mean / mean.mean())
    noisy = [(m, unit.channels[0]) for m, unit in zip(models, channels, strict=True) if m.sigma]
    varying = sum(not model.is_steady for model, _ in noisy)
    has_counts = any(model.follows_level for model, _ in noisy)
    if channels[0].is_signal and (has_counts or 2 * varying > len(noisy)):
        variances = [model.variance(x) for model, x in noisy]
        total = np.asarray(sum(1 if variance is None else variance for variance in variances))
        return replace(common, variance_map=total / total.mean())
    return common
