"""Studies of the VP basis (energy, functions and noise factors), and of the test signals."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from vpcli.core.basis import Basis
from vpcli.core.functions import scaling_function, wavelet_function
from vpcli.core.interpolating import Interpolating
from vpcli.core.norms import coefficient_order, noise_factors, sampled_factors
from vpcli.studies.kinds.keys import Count, Length, Seed, Some, Theta, keyed
from vpcli.studies.kinds.study import Job, Row, Study, StudyOfInputs
from vpcli.studies.sources import Library, Source


class Energy(Study):
    """A study of the VP coefficients' energy after each level, for random signals of unit norm."""

    plot: Literal["energy"] = "energy"
    length: Length = 3**7
    """The number of samples of each random signal."""
    theta: Theta = 0.5
    """The VP wavelet's parameter theta."""
    level: Count = 7
    """The number of levels to decompose each signal to."""
    draws: Annotated[int, Field(ge=2)] = 100
    """The number of random signals from each distribution."""
    seed: Seed = 0

    def jobs(self, library: Library) -> list[Job]:
        with keyed("level"):
            Interpolating(self.theta).check_level(self.level, [self.length])
        return [partial(_energy, self)]


def _energy(study: Energy) -> Iterator[Row]:
    rng, shape = np.random.default_rng(study.seed), (study.draws, study.length)
    draws = {"Gaussian": rng.standard_normal(shape), "uniform on [0, 1]": rng.random(shape)}
    for scaled in (True, False):
        basis = Interpolating(study.theta, scale=scaled)
        for name, x in draws.items():
            for pyramid in basis.decompositions(x, range(1, study.level + 1), (1,)):
                bands = np.hstack([pyramid.approximation, *pyramid.detail_arrays()])
                ratio = (bands**2).sum(axis=1) / (x**2).sum(axis=1)
                labels = {"scaled": scaled, "distribution": name, "step": len(pyramid.details)}
                yield {**labels, "mean": ratio.mean(), "std": ratio.std(ddof=1)}


class Signals(StudyOfInputs):
    """A study that only plots its input signals. Of a file with several, it takes the first."""

    plot: Literal["signals"] = "signals"

    def jobs(self, library: Library) -> list[Job]:
        sources = self.sources(library)
        for source in sources:
            if source.axis is None:
                raise ValueError(f"inputs: {source.name} is an image; list signals only")
        return [partial(_samples, source) for source in sources]


def _samples(source: Source) -> Iterator[Row]:
    values = source.layout().planes[0]
    for t, value in zip(np.linspace(0, 1, values.size), values, strict=True):
        yield {"input": source.name, "t": t, "value": value}


class Functions(Study):
    """A study that plots the VP scaling function and wavelet at the middle of [-1, 1]."""

    plot: Literal["functions"] = "functions"
    n: Count = 27
    """The resolution of the scaling function and the wavelet: their number of Chebyshev nodes."""
    thetas: Some[Theta] = [0.1, 0.5, 0.9]
    """The values of the VP parameter theta, each of which gets a column of the figure."""
    points: Length = 1001
    """The number of points in [-1, 1] at which each function is evaluated."""

    def jobs(self, library: Library) -> list[Job]:
        return [partial(_functions, self.n, theta, self.points) for theta in self.thetas]


def _functions(n: int, theta: float, points: int) -> Iterator[Row]:
    x = np.linspace(-1, 1, points)
    phi, psi = scaling_function(n, n // 2, x, theta=theta), wavelet_function(n, n, x, theta=theta)
    for i in range(points):
        yield {"theta": theta, "x": x[i], "scaling_function": phi[i], "wavelet": psi[i]}


def norm_rows(basis: Basis, length: int, level: int, samples: int, seed: int) -> list[Row]:
    """Return a row for each band, finest first, with its sampled and its exact noise factor."""
    sampled, error = sampled_factors(basis, length, level, samples, seed)
    exact = noise_factors(basis, length, level, "exact")
    factors = {"sampled": sampled, "exact": exact, "error": error}
    columns = {name: coefficient_order(values)[::-1] for name, values in factors.items()}
    bands = [*(f"d{depth + 1}" for depth in range(level)), f"a{level}"]
    return [
        {"theta": basis.theta, "band": band} | {name: columns[name][i] for name in columns}
        for i, band in enumerate(bands)
    ]
