"""Compression studies: the best theta and depth of each method, at each budget."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal, Self

import pandas as pd
from pydantic import model_validator

from vpcli.core.basis import VP_WAVELETS, Basis
from vpcli.methods.compression.budget import Budget
from vpcli.methods.compression.compress import quality
from vpcli.methods.compression.keep_largest import Trial
from vpcli.methods.compression.search import candidate_bases, families, search
from vpcli.methods.transform.wavelets import PAPER_THETAS, wavelet_name
from vpcli.studies.kinds.pictures import check_displayable, picture_of
from vpcli.studies.kinds.study import (
    Count,
    Job,
    Percent,
    Ratio,
    Row,
    Settings,
    Some,
    StudyOfInputs,
    Theta,
    Wavelet,
    check_labels_differ,
    keyed,
)
from vpcli.studies.kinds.treatment import describe_borders
from vpcli.studies.sources import Library, Source


class Compressor(Settings):
    """One entry of ``methods``: a wavelet, and the thetas and depths to search."""

    wavelet: Wavelet
    label: str | None = None
    thetas: Some[Theta] = list(PAPER_THETAS)
    levels: Some[Count] | None = None  # by default, all
    padding: str | None = None
    bands: Count | None = None  # of vp-packets; by default, the best power of two

    @model_validator(mode="after")
    def _padding_suits_the_wavelet(self) -> Self:
        self.bases()
        return self

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.wavelet not in VP_WAVELETS:
            yield "thetas", f"the wavelet is {wavelet_name(self.wavelet)}"

    def bases(self) -> list[Basis]:
        return candidate_bases(self.wavelet, self.thetas, self.padding, self.bands)

    @property
    def name(self) -> str:
        return self.label or wavelet_name(self.wavelet)

    def check(self, source: Source, percents: list[float]) -> None:
        """Refuse depths and budgets that this input does not allow."""
        planes, budgets = source.layout().planes, [*map(Budget, percents)]
        keyed(
            f"levels, on {source.name}",
            lambda: families(planes, self.bases(), self.levels, budgets),
        )

    def treatment(self) -> dict[str, str]:
        bases = self.bases()
        depths = "every depth"
        if self.levels:
            depths = f"depth{'s' * (len(self.levels) > 1)} {', '.join(map(str, self.levels))}"
        count = len({basis.theta for basis in bases})
        thetas = f" with {count} values of theta" if count > 1 else ""
        bands = ", and with each number of bands" if len(bases) > count else ""
        return {
            "method": self.name,
            "borders": describe_borders(bases),
            "tuning on the truth": "each case takes the best result, after trying "
            f"{depths}{thetas}{bands}",
        }

    def best(self, source: Source, percents: list[float]) -> list[Trial]:
        """The best theta and depth at each budget."""
        planes, budgets = source.layout().planes, [*map(Budget, percents)]
        choices = families(planes, self.bases(), self.levels, budgets)
        return search(planes, choices, budgets, source.peak())


class StudyOfCompressors(StudyOfInputs):
    methods: Some[Compressor]

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        check_labels_differ([method.name for method in self.methods])
        return self


class Compression(StudyOfCompressors):
    plot: Literal["curves", "illustrated", "difference"] = "curves"
    cr: Some[Ratio] | None = None
    keep: Some[Percent] | None = None

    @model_validator(mode="after")
    def _has_one_budget(self) -> Self:
        if (self.cr is None) == (self.keep is None):
            raise ValueError("cr: give the budgets with one of the keys cr and keep")
        return self

    def jobs(self, library: Library) -> list[Job]:
        percents = self.keep or [100 / cr for cr in self.cr or ()]
        sources = self.sources(library)
        jobs = compression_jobs(sources, self.methods, percents, with_ssim=True)
        if self.plot != "illustrated":
            return jobs
        for source in sources:
            check_displayable(source)
        return jobs + [partial(picture_of, source) for source in sources]

    def treatment(self, sources: Sequence[Source]) -> list[dict[str, str]]:
        return [method.treatment() for method in self.methods]

    def conditions(self) -> Iterator[str]:
        yield "Each method keeps the same share of its own coefficients, which padding makes more."
        yield "No result is clipped or rounded, and the colours of an image share one budget."

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Add the first method's lead in PSNR over each."""
        frame = pd.DataFrame(rows)
        first = frame.groupby(["input", "percent"])["psnr_paper"].transform("first")
        return frame.assign(lead=first - frame["psnr_paper"])


def compression_jobs(
    sources: list[Source], methods: list[Compressor], percents: list[float], *, with_ssim: bool
) -> list[Job]:
    pairs = [(source, method) for source in sources for method in methods]
    for source, method in pairs:
        method.check(source, percents)
    return [partial(_compress, source, method, percents, with_ssim) for source, method in pairs]


def _compress(
    source: Source, method: Compressor, percents: list[float], with_ssim: bool
) -> list[Row]:
    """Compress one input with one method, and return a row of scores for each budget."""
    layout, peak, rows = source.layout(), source.peak(), []
    for trial in method.best(source, percents):
        row = {
            **source.labels(),
            "percent": trial.budget.percent,
            "cr": 100 / trial.budget.percent,
            "log2_cr": math.log2(100 / trial.budget.percent),
            "method": method.name,
            "wavelet": wavelet_name(method.wavelet),
            "theta": trial.basis.theta,
            "steps": trial.level,
            **({"bands": trial.basis.band_count} if trial.basis.band_count else {}),
            "kept": trial.kept,
            "total": trial.total,
            "psnr_paper": trial.psnr,
        }
        if with_ssim:
            data = layout.restore(trial.reconstruct(layout.planes))
            row["ssim_paper"] = quality(layout, data, peak, paper=True)[1]
            row["ssim"] = quality(layout, data, peak)[1]
        rows.append(row)
    return rows
