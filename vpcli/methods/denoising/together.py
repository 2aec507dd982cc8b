"""Signals or pages that resemble each other, denoised in their principal components.

Each channel is divided by its sigma, so that the noise stays white from channel to channel under
any rotation. That is the noise-adjusted transform of Lee, Woodyatt and Berman (1990),
doi:10.1109/36.54356. Noise that the channels share passes for signal.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import mode
from typing import Any

import numpy as np
from scipy import linalg, ndimage

from vpcli.methods.denoising.adaptive.signals import denoise_signal
from vpcli.methods.denoising.learned import bands
from vpcli.methods.denoising.learned.gain_network import known_noise, sigma_in_bands
from vpcli.methods.denoising.method import BasisUsed, Estimate, Method, Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.noise.model import NoiseModel, negligible_sigma, resample
from vpcli.methods.denoising.risk import ENOUGH_UNITS, Probe, Reliability, Risk, risk_of
from vpcli.methods.layout import to_channels
from vpcli.methods.parts import evenly_spaced_subset
from vpcli.support.arrays import Array
from vpcli.support.progress import track

_MANY_CHANNELS = 50  # with more, they predict each other, and components of mere noise are dropped
_MIN_SAMPLES_PER_PREDICTOR = 4  # with fewer, the other channels could predict even the noise
_FALSE_POSITIVE_RATE = 0.02  # the share of signals in which noise alone passes for a feature
_MAX_REFIT_FACTOR = 1.5  # on the size of such a feature
_CHUNK_LENGTH = 2**14  # samples at a time, which bounds the memory

Apply = Callable[[Noisy], tuple[Method, Iterable[Estimate]]]


@dataclass(frozen=True)
class Components:
    """The kept principal components of several signals or pages, with what inverts them."""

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
    colours = len(unit.channels)
    records = [None] * colours if unit.record is None else to_channels(unit.record)[:, None]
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
    """The principal variances of ``rows`` in falling order, and their axes as columns."""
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


class Joint:
    """The denoised principal components of several signals or pages, and each one's estimate."""

    def __init__(self, components: Components, apply: Apply, mapper: Any) -> None:
        """Denoise each component by ``apply``. ``mapper`` is ``map``, or a threaded one."""

        def denoise(unit: Noisy) -> tuple[Method, list[Array], list[BasisUsed], Array | None]:
            method, estimates = apply(unit)
            rows, bases = [], []
            for each in estimates:
                rows.append(each.joined(unit.channels.shape).ravel())
                bases += each.bases[:1]
            return method, rows, bases, each.standard_error

        done = track(mapper(denoise, components.units), "Components", len(components.units))
        self.methods, rows, bases, errors = zip(*done, strict=True)
        self.components, self._mapper = components, mapper
        self.denoised = np.stack(rows, axis=1)  # with the axes (depth, component, sample)
        self.bases = bases[0]  # of the first component at each depth, if the method has any
        needs_errors = components.units[0].needs_standard_error
        self.standard_errors = np.array(errors) if needs_errors else None

    def estimates(self, unit: int, colours: int) -> Iterator[Estimate]:
        channels = range(unit * colours, (unit + 1) * colours)
        models = [self.components.models[channel] for channel in channels]
        for depth, rows in enumerate(self.denoised):
            bases = list(self.bases[depth : depth + 1]) * colours
            values, error = self.components.restored(rows, channels), None
            if self.methods[0].gives_error_bars and values.ndim == 2:
                error = self._add_lone_features(unit, values[0])
            yield Estimate([((), values)], models, bases, error)

    def _add_lone_features(self, channel: int, values: Array) -> Array | None:
        """Add to a signal's joint estimate the features that no other signal shares.

        It returns the signal's standard error, if that was asked for.
        """
        (noisy,) = self.components.channels[channel].channels
        model = self.components.models[channel]
        of_features = np.zeros(values.size)
        if model.sigma:
            by_place = NoiseModel(model.sigma, model.spectrum, variance_map=model.variance(values))
            features, of_features = _lone_features(noisy - values, by_place)
            values += features
        if self.standard_errors is None:
            return None
        of_components = self.components.axes[channel] ** 2 @ self.standard_errors**2
        return np.sqrt(model.sigma**2 * (of_components + self._error_of_axes) + of_features)

    @cached_property
    def _error_of_axes(self) -> Array:
        """The error variance at each sample from fitting a signal's mean and PCA loadings."""
        energies = np.square(self.denoised[0])
        length = energies.shape[1]
        of_shares = energies / (energies.sum(axis=1, keepdims=True) + length)
        return of_shares.sum(axis=0) + 1 / length

    def risks(self) -> list[Risk]:
        """Each channel's estimated error: that of the kept components, plus the dropped signal."""
        components, channels = self.components, self.components.channels

        def risk_of_component(index: int) -> Risk:
            unit = components.units[index]
            result = self.denoised[0, index].reshape(unit.channels.shape)
            return risk_of(unit, self.methods[index], unit.assumed, result)

        kept = len(self.methods)
        of_kept = list(track(self._mapper(risk_of_component, range(kept)), "Checking", kept))
        shares, errors = np.transpose([(r.relative_mse, r.standard_error) for r in of_kept])
        weights = components.axes**2
        in_dropped = np.maximum(1 - weights.sum(axis=1), 0)
        # Fitting the axes takes noise out of the dropped components, and into the result.
        fitted = 2 * kept / channels[0].channels.size
        shares = weights @ shares + components.dropped - in_dropped * (1 - fitted)
        errors = weights @ errors + in_dropped * errors.max()

        unusable = [risk.reliability for risk in of_kept if not risk.reliability.is_usable]
        some = evenly_spaced_subset(range(len(channels)), ENOUGH_UNITS)
        common = mode(unusable or (Probe(channels[c]).reliability for c in some))
        risks, of_each = [], zip(shares, errors, components.models, channels, strict=True)
        for share, error, model, channel in of_each:
            reliability = common if model.sigma else Reliability.NO_NOISE
            risk = Risk(float(share), float(error), model.sigma, reliability)
            risks.append(replace(risk, coverage=channel.coverage))
        return risks


def _lone_features(residual: Array, model: NoiseModel) -> tuple[Array, Array]:
    """Find peaks in what the principal components left of a signal. Also return their variance.

    ``model`` is the residual's noise, and must not depend on its values. Both results are zero
    elsewhere, so that the residual's own noise stays out of the group's estimate.
    """
    features, error = np.zeros((2, residual.size))
    edges = np.linspace(0, residual.size, 1 + math.ceil(residual.size / _CHUNK_LENGTH)).astype(int)
    for part in map(slice, edges[:-1], edges[1:]):
        x, here = residual[part], model.within((part,))
        noise = known_noise(here.scaled(1 / model.sigma), x.size)
        # In noise alone, the energy of a band's envelope is exponential.
        envelopes = np.hypot(*bands.analyse(x[None] / model.sigma))
        (energies,) = np.square(envelopes / sigma_in_bands(noise.sigma, noise.spectrum)) / 2
        stands_out = energies > np.log(residual.size / _FALSE_POSITIVE_RATE)
        if not stands_out.any():
            continue
        reaches = (2 / bands.EDGES).astype(int)  # of each band's wavelet
        near = [
            ndimage.maximum_filter1d(row, 2 * n + 1)
            for row, n in zip(stands_out, reaches, strict=True)
        ]
        weight = ndimage.uniform_filter1d(np.any(near, axis=0).astype(float), 5)
        values, standard_error, _ = denoise_signal(x, here, needs_error=True)
        # The feature is established, so its size is fitted again, without shrinking.
        shape = weight * values
        size = np.clip(shape @ x / (shape @ shape or 1), 1, _MAX_REFIT_FACTOR)
        features[part], error[part] = size * shape, weight * standard_error**2
    return features, error
