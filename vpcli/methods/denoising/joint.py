"""One denoising of several units together: its components' results, and each unit's share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vpcli.methods.denoising.checks.risk import Risk
from vpcli.methods.denoising.checks.verdict import DenoisedUnit, risks_of, risks_together
from vpcli.methods.denoising.method import BasisUsed, Estimate, Method, Noisy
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

    @classmethod
    def of(cls, components: Components, apply: Apply, mapper: Any) -> "Joint":
        """``apply`` runs the method on one component, and ``mapper`` is ``map`` or its like."""

        def denoise(unit: Noisy) -> tuple[Method, list[Array], list[BasisUsed]]:
            method, estimates = apply(unit)
            found = [(each.joined(unit.channels.shape).ravel(), each.bases) for each in estimates]
            return method, [row for row, _ in found], [bases[0] for _, bases in found if bases]

        done = track(mapper(denoise, components.units), "Components", len(components.units))
        methods, rows, bases = zip(*done, strict=True)
        return cls(components, methods, np.stack(rows, axis=1), bases[0])

    def estimates(self, unit: int, colours: int) -> Iterator[Estimate]:
        channels = range(unit * colours, (unit + 1) * colours)
        models = [self.components.models[channel] for channel in channels]
        for depth, rows in enumerate(self.denoised):
            bases = list(self.bases[depth : depth + 1]) * colours
            yield Estimate([((), self.components.restored(rows, channels))], models, bases)

    @cached_property
    def risks(self) -> list[Risk]:
        """Of each channel."""
        kept = zip(self.components.units, self.denoised[0], self.methods, strict=True)
        units = [
            DenoisedUnit("", unit, row.reshape(unit.channels.shape), method, unit.assumed)
            for unit, row, method in kept
        ]
        return risks_together(self.components, risks_of(units))
