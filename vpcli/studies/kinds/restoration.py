"""Restoration studies: wavelets compared as the sparse prior of three inverse problems."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator
from scipy.optimize import minimize_scalar

from vpcli.core.basis import VP_WAVELETS
from vpcli.methods.metrics import psnr
from vpcli.methods.transform.operator import WaveletOperator
from vpcli.methods.transform.wavelets import make_basis, wavelet_name
from vpcli.studies.kinds import inverse_problems
from vpcli.studies.kinds.inverse_problems import BalancedFista, Fista, Problem
from vpcli.studies.kinds.keys import (
    Count,
    Named,
    Percent,
    Positive,
    Seed,
    Some,
    Theta,
    Wavelet,
    keyed,
)
from vpcli.studies.kinds.study import Job, Row, Settings, StudyOfInputs
from vpcli.studies.kinds.treatment import describe_borders
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array, Shape
from vpcli.support.warning import warn

ProblemName = Literal["inpainting", "deblurring", "fourier"]
_WEIGHT_RANGE = (1e-4, 0.3)  # the range that is searched, as shares of the image's own range
# Pixels along each border that the interior leaves out, or a quarter of the side.
_BORDER_WIDTH = 16


class Prior(Settings):
    """One entry of a restoration study's ``methods``: the basis in which images are sparse."""

    wavelet: Wavelet
    """The wavelet in which the image is taken to be sparse."""
    label: str | None = None
    """The basis's name in the study's table and figure; by default, the wavelet's."""
    theta: Theta = 0.5
    """The VP wavelet's parameter theta."""
    level: Count | None = None
    """The depth of the transform; by default, that of `WaveletOperator`."""
    padding: str | None = None
    """How the transform extends the image; by default periodically, for PyWavelets' wavelets."""
    bands: Count | None = None
    """The number of bands of `vp-packets`."""
    stationary: bool = False
    """Whether an orthogonal wavelet of PyWavelets runs undecimated, on the mirrored image."""

    @model_validator(mode="after")
    def _has_exact_adjoints(self) -> Self:
        WaveletOperator(2, self.wavelet, **self._options())
        if self.stationary and not (self._is_classical and self.level and not self.padding):
            raise ValueError("stationary takes a wavelet of PyWavelets and a level, and no padding")
        if self.stationary and not make_basis(self.wavelet).wavelet.orthogonal:  # type: ignore[attr-defined]
            raise ValueError(
                "stationary needs an orthogonal wavelet, to be a tight frame; try sym4"
            )
        return self

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.wavelet not in VP_WAVELETS:
            yield "theta", f"the wavelet is {wavelet_name(self.wavelet)}"

    @property
    def name(self) -> str:
        return self.label or wavelet_name(self.wavelet) + ", stationary" * self.stationary

    def operator(self, shape: Shape) -> WaveletOperator:
        return WaveletOperator(
            shape, self.wavelet, theta=self.theta, level=self.level, **self._options()
        )

    def solver(self, problem: Problem, transform: WaveletOperator) -> Fista | BalancedFista:
        if self.stationary:
            shrink = partial(inverse_problems.shrink_in_swt, self.wavelet, transform.level)
            return BalancedFista(problem, shrink)
        if self.wavelet == "vp-stationary":
            return BalancedFista(problem, partial(inverse_problems.shrink_in_frame, transform))
        return Fista(problem, transform)

    def borders(self) -> str:
        if self.stationary:
            return "mirrored"
        return describe_borders([make_basis(self.wavelet, **self._options())])

    @property
    def _is_classical(self) -> bool:
        return self.wavelet not in (*VP_WAVELETS, "cdf97")

    def _options(self) -> dict[str, Any]:
        padding = self.padding or ("periodization" if self._is_classical else None)
        return {"padding": padding, "bands": self.bands}


@dataclass(frozen=True)
class _Experiment:
    """The settings of one inverse problem and of its solver, which are the same for all bases."""

    problem: ProblemName
    amount: float  # the share of the samples that is seen, or the width of the blur
    sigma: float
    iterations: int
    trials: int
    seed: int

    def measure(self, name: str, clean: Array) -> Problem:
        rng = np.random.default_rng([self.seed, *f"{self.problem} {name}".encode(errors="replace")])
        noise = self.sigma * rng.standard_normal(clean.shape, clean.dtype)
        if self.problem == "inpainting":
            return inverse_problems.inpainting(clean, noise, self.amount, rng)
        if self.problem == "fourier":
            return inverse_problems.fourier_sampling(clean, noise, self.amount, rng)
        return inverse_problems.deblurring(clean, noise, self.amount)


class Restoration(StudyOfInputs):
    """A study that compares wavelets as the sparse prior of inverse problems on gray images."""

    takes_stacks: ClassVar[bool] = True
    plot: Literal["restoration"] = "restoration"
    methods: Named[Prior]
    """The bases to compare. The column `lead` is the first one's PSNR less each other's."""
    problems: Some[ProblemName] = ["inpainting", "deblurring", "fourier"]
    """The inverse problems to solve."""
    pages: Some[Annotated[int, Field(ge=0)]] | None = None
    """The pages of a stack that count as images, numbered from 0; by default, all."""
    pixels_seen: Percent = 50
    """The percentage of the pixels that is measured in inpainting."""
    blur: Positive = 1.6
    """The standard deviation in pixels of the Gaussian blur, whose borders are mirrored."""
    frequencies_seen: Percent = 25
    """The percentage of the Fourier samples that is measured; low frequencies are likelier."""
    sigma: Annotated[float, Field(ge=0)] = 2
    """The standard deviation of the noise that is added to the measurements, in image units."""
    iterations: Count = 60
    """The number of iterations of FISTA in each restoration."""
    trials: Annotated[int, Field(ge=2)] = 6
    """How many weights of the l1 penalty each basis may try on each image and problem."""
    seed: Seed = 0

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        yield from super().idle_keys()
        keys = {"inpainting": "pixels_seen", "deblurring": "blur", "fourier": "frequencies_seen"}
        for problem in keys.keys() - set(self.problems):
            yield keys[problem], f"{problem} is not among the problems"

    def jobs(self, library: Library) -> list[Job]:
        images = [image for source in self.sources(library) for image in self._images(source)]
        for image in images:
            span = float(image.values.max()) - float(image.values.min())
            is_default = "sigma" not in self.model_fields_set
            if is_default and image.values.dtype != np.uint8 and self.sigma > span / 10:
                warn(
                    f"the default sigma of {self.sigma:g} is meant for 8-bit images, but "
                    f"{image.name} spans only {span:.3g}; set sigma in its units"
                )
            for index, method in enumerate(self.methods):
                with keyed(f"methods[{index}], on {image.name}"):
                    method.operator(image.values.shape)
        amounts = {
            "inpainting": self.pixels_seen / 100,
            "deblurring": self.blur,
            "fourier": self.frequencies_seen / 100,
        }
        shared = self.sigma, self.iterations, self.trials, self.seed
        return [
            partial(_restore, image, method, _Experiment(problem, amounts[problem], *shared))
            for problem in self.problems
            for image in images
            for method in self.methods
        ]

    def _images(self, source: Source) -> list[Source]:
        """Return an input's gray images: the input itself, or the chosen pages of a stack."""
        images = [source]
        if source.is_stack:
            count = len(source.values)
            if max(pages := self.pages or range(count)) >= count:
                raise ValueError(f"pages: {source.name} has only the pages 0 to {count - 1}")
            whole = replace(source, data_range=source.peak())
            images = [
                replace(whole, name=f"{source.name}, page {page}", values=source.values[page])
                for page in pages
            ]
        for image in images:
            if image.axis is not None or image.values.ndim != 2:
                raise ValueError(
                    f"inputs: {image.name} is not a gray image; give images, and for colour ones "
                    "add gray: true"
                )
            if image.values.min() == image.values.max():
                raise ValueError(f"inputs: {image.name} is constant; leave it out")
        return images

    def treatment(self, sources: Sequence[Source]) -> list[dict[str, str]]:
        tuning = f"in each case, the best of {self.trials} weights"
        return [
            {"method": method.name, "borders": method.borders(), "tuning on the truth": tuning}
            for method in self.methods
        ]

    def conditions(self) -> Iterator[str]:
        yield f"All methods get the same measurements and {self.iterations} iterations of FISTA."
        yield "All details share one weight, and the approximation has none. Nothing is clipped."

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Make the study's table, with the first basis's lead in PSNR over each basis."""
        frame = pd.DataFrame(rows)
        first = frame.groupby(["input", "problem"])["psnr"].transform("first")
        return frame.assign(lead=first - frame["psnr"])


def _restore(image: Source, method: Prior, experiment: _Experiment) -> Iterator[Row]:
    """Restore one image in one basis, and yield its row at the weight with the best PSNR.

    Brent's method picks the weights to try. Single precision is enough, and twice as fast.
    """
    offset, span = float(image.values.min()), float(image.values.max()) - float(image.values.min())
    clean = ((image.values - np.float64(offset)) / span).astype(np.float32)
    problem = replace(experiment, sigma=experiment.sigma / span).measure(image.name, clean)
    transform = method.operator(clean.shape)
    solver, score = method.solver(problem, transform), partial(psnr, data_range=image.peak() / span)
    interior = tuple(slice(m := min(_BORDER_WIDTH, n // 4), n - m) for n in clean.shape)
    trials = []

    def loss(log_weight: float) -> float:
        weight = float(np.exp(log_weight))
        result = solver.solve(weight, experiment.iterations)
        whole, inner = score(clean, result), score(clean[interior], result[interior])
        trials.append({"weight": weight * span, "psnr": whole, "psnr_interior": inner})
        return -whole

    options = {"maxiter": experiment.trials, "xatol": 0}
    minimize_scalar(loss, bounds=np.log(_WEIGHT_RANGE), method="bounded", options=options)
    yield {
        **image.labels(),
        "problem": experiment.problem,
        "method": method.name,
        "wavelet": transform.wavelet,
        "theta": transform.theta,
        "level": transform.level,
        "trials": len(trials),
        "psnr_in": score(clean, problem.first_guess),
        **max(trials, key=lambda trial: trial["psnr"]),
    }
