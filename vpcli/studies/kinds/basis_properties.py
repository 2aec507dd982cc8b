"""Studies of the basis itself, and of the test signals."""

from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from vpcli.core.basis import Basis
from vpcli.core.functions import scaling_function, wavelet_function
from vpcli.core.interpolating import Interpolating
from vpcli.core.norms import coefficient_order, noise_factors, sampled_factors
from vpcli.studies.kinds.study import (
    Count,
    Job,
    Length,
    Row,
    Seed,
    Some,
    Study,
    StudyOfInputs,
    Theta,
    keyed,
)
from vpcli.studies.sources import Library, Source


class Energy(Study):
    """The energy of the coefficients of unit-norm random signals, step by step."""

    plot: Literal["energy"] = "energy"
    length: Length = 3**7
    theta: Theta = 0.5
    level: Count = 7
    draws: Annotated[int, Field(ge=2)] = 100
    seed: Seed = 0

    def jobs(self, library: Library) -> list[Job]:
        keyed("level", lambda: Interpolating(self.theta).check_level(self.level, [self.length]))
        return [partial(_energy, self)]


def _energy(study: Energy) -> list[Row]:
    rng, shape = np.random.default_rng(study.seed), (study.draws, study.length)
    draws = {"Gaussian": rng.standard_normal(shape), "uniform on [0, 1]": rng.random(shape)}
    rows = []
    for scaled in (True, False):
        basis = Interpolating(study.theta, scale=scaled)
        for name, x in draws.items():
            for pyramid in basis.decompositions(x, range(1, study.level + 1), (1,)):
                bands = np.hstack([pyramid.approximation, *pyramid.detail_arrays()])
                ratio = (bands**2).sum(axis=1) / (x**2).sum(axis=1)
                labels = {"scaled": scaled, "distribution": name, "step": len(pyramid.details)}
                rows.append({**labels, "mean": ratio.mean(), "std": ratio.std(ddof=1)})
    return rows


class Signals(StudyOfInputs):
    """A study that only plots its inputs. Of a stack, it takes the first signal."""

    plot: Literal["signals"] = "signals"

    def jobs(self, library: Library) -> list[Job]:
        sources = self.sources(library)
        for source in sources:
            if source.axis is None:
                raise ValueError(f"inputs: {source.name} is an image; list signals only")
        return [partial(_samples, source) for source in sources]


def _samples(source: Source) -> list[Row]:
    values = source.layout().planes[0]
    points = zip(np.linspace(0, 1, values.size), values, strict=True)
    return [{"input": source.name, "t": t, "value": value} for t, value in points]


class Functions(Study):
    """A study that plots the middle scaling function and wavelet at resolution n."""

    plot: Literal["functions"] = "functions"
    n: Count = 27
    thetas: Some[Theta] = [0.1, 0.5, 0.9]
    points: Length = 1001

    def jobs(self, library: Library) -> list[Job]:
        return [partial(_functions, self.n, theta, self.points) for theta in self.thetas]


def _functions(n: int, theta: float, points: int) -> list[Row]:
    x = np.linspace(-1, 1, points)
    phi, psi = scaling_function(n, n // 2, x, theta=theta), wavelet_function(n, n, x, theta=theta)
    return [
        {"theta": theta, "x": x[i], "scaling_function": phi[i], "wavelet": psi[i]}
        for i in range(points)
    ]


def norm_rows(basis: Basis, length: int, level: int, samples: int, seed: int) -> list[Row]:
    """The sampled and the exact factor of each band, finest first."""
    factors = (
        *sampled_factors(basis, length, level, samples, seed),
        noise_factors(basis, length, level, "exact"),
    )
    sampled, error, exact = (coefficient_order(values)[::-1] for values in factors)
    bands = [*(f"d{depth + 1}" for depth in range(level)), f"a{level}"]
    return [
        {
            "theta": basis.theta,
            "band": band,
            "sampled": sampled[i],
            "exact": exact[i],
            "error": error[i],
        }
        for i, band in enumerate(bands)
    ]
