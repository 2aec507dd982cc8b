"""Denoise several signals or pages together, and give each its share of the result."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vpcli.methods.denoising.adaptive.residual import lone_features
from vpcli.methods.denoising.checks.risk import Risk, Trial, risks_of, risks_together
from vpcli.methods.denoising.method import BasisUsed, Estimate, Method, Noisy
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.together import Components
from vpcli.support.arrays import Array
from vpcli.support.progress import track

Apply = Callable[[Noisy], tuple[Method, Iterable[Estimate]]]


@dataclass(frozen=True)
class Joint:
    """The principal components of all the units, denoised."""

    components: Components
    methods: Sequence[Method]  # as used for each component
    denoised: Array  # with the axes (depth, component, sample)
    bases: Sequence[BasisUsed]  # of the first component at each depth, if the method has any
    standard_errors: Array | None  # by (component, sample), if they were asked for

    @classmethod
    def of(cls, components: Components, apply: Apply, mapper: Any) -> "Joint":
        """Denoise each of the principal components.

        ``apply`` runs the method on one component, and ``mapper`` is ``map`` or its like.
        """

        def denoise(unit: Noisy) -> tuple[Method, list[Array], list[BasisUsed], Array | None]:
            method, estimates = apply(unit)
            rows, bases = [], []
            for each in estimates:
                rows.append(each.joined(unit.channels.shape).ravel())
                bases += each.bases[:1]
            return method, rows, bases, each.standard_error

        done = track(mapper(denoise, components.units), "Components", len(components.units))
        methods, rows, bases, errors = zip(*done, strict=True)
        standard_errors = np.array(errors) if components.units[0].needs_standard_error else None
        return cls(components, methods, np.stack(rows, axis=1), bases[0], standard_errors)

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
        (noisy,), model = (
            self.components.channels[channel].channels,
            self.components.models[channel],
        )
        of_features = np.zeros(values.size)
        if model.sigma:
            by_place = NoiseModel(model.sigma, model.spectrum, variance_map=model.variance(values))
            features, of_features = lone_features(noisy - values, by_place)
            values += features
        if self.standard_errors is None:
            return None
        of_components = self.components.axes[channel] ** 2 @ self.standard_errors**2
        return np.sqrt(model.sigma**2 * (of_components + self._error_of_axes) + of_features)

    @cached_property
    def _error_of_axes(self) -> Array:
        """The variance at each sample that is due to fitting a signal's mean and its loadings."""
        energies = np.square(self.denoised[0])
        length = energies.shape[1]
        of_shares = energies / (energies.sum(axis=1, keepdims=True) + length)
        return of_shares.sum(axis=0) + 1 / length

    @cached_property
    def risks(self) -> list[Risk]:
        """The estimated risk of each channel."""
        kept = zip(self.components.units, self.denoised[0], self.methods, strict=True)
        units = [
            Trial(unit, method, unit.assumed, row.reshape(unit.channels.shape))
            for unit, row, method in kept
        ]
        return risks_together(self.components, risks_of(units))
