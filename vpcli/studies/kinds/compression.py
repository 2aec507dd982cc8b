"""Studies of keeping the largest coefficients, with each wavelet at its best theta and depth."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from vpcli.core.basis import VP_WAVELETS, Basis
from vpcli.methods.compression.compress import quality
from vpcli.methods.compression.keep_largest import Budget, Trial, magnitudes
from vpcli.methods.compression.search import candidate_bases, families, search
from vpcli.methods.metrics import psnr, ssim_paper_map
from vpcli.methods.transform.wavelets import PAPER_THETAS, wavelet_name
from vpcli.studies.kinds.keys import Box, Count, Named, Percent, Ratio, Some, Theta, Wavelet, keyed
from vpcli.studies.kinds.pictures import check_displayable, check_gray, panel, picture_of
from vpcli.studies.kinds.study import Job, Row, Settings, StudyOfInputs
from vpcli.studies.kinds.treatment import describe_borders
from vpcli.studies.sources import Library, Source


class Compressor(Settings):
    """One entry of a compression study's ``methods``: a wavelet, and the settings to search."""

    wavelet: Wavelet
    """The wavelet whose largest coefficients are kept."""
    label: str | None = None
    """The method's name in the study's table and figure; by default, the wavelet's."""
    thetas: Some[Theta] = list(PAPER_THETAS)
    """The values of a VP wavelet's parameter theta, among which the best is sought."""
    levels: Some[Count] | None = None
    """The depths of the transform among which the best is sought; by default, all."""
    padding: str | None = None
    """How the wavelet transform extends the input at its borders, as with `--padding`."""
    bands: Count | None = None
    """The number of bands of `vp-packets`; by default, the best power of two."""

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
        """Refuse depths, or percentages of coefficients kept, that ``source`` does not allow."""
        with keyed(f"levels, on {source.name}"):
            families(source.layout().planes, self.bases(), self.levels, [*map(Budget, percents)])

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
        """Find the theta and depth with the best PSNR, for each percentage of coefficients kept."""
        planes, budgets = source.layout().planes, [*map(Budget, percents)]
        choices = families(planes, self.bases(), self.levels, budgets)
        return search(planes, choices, budgets, source.peak())


class Compression(StudyOfInputs):
    """A study that keeps the largest coefficients in several wavelets, and compares the scores."""

    plot: Literal["curves", "illustrated", "difference"] = "curves"
    """The figure: scores against the ratio, the same beside each image, or the lead in PSNR."""
    methods: Named[Compressor]
    """The wavelets to compare. The column `lead` is the first one's PSNR less each other's."""
    cr: Some[Ratio] | None = None
    """The compression ratios: the number of coefficients over the number that is kept."""
    keep: Some[Percent] | None = None
    """The percentages of the coefficients to keep, in place of `cr`."""

    @model_validator(mode="after")
    def _has_one_budget(self) -> Self:
        if (self.cr is None) == (self.keep is None):
            raise ValueError("cr: give the budgets with one of the keys cr and keep")
        return self

    def jobs(self, library: Library) -> list[Job]:
        percents = self.keep or [100 / cr for cr in self.cr or ()]
        sources = self.sources(library)
        jobs = compression_jobs(sources, self.methods, percents, with_ssim=True)
        for source in sources if self.plot == "illustrated" else ():
            check_displayable(source)
            jobs.append(partial(picture_of, source))
        return jobs

    def treatment(self, sources: Sequence[Source]) -> list[dict[str, str]]:
        return [method.treatment() for method in self.methods]

    def conditions(self) -> Iterator[str]:
        yield "Each method keeps the same share of its own coefficients, which padding makes more."
        yield "No result is clipped or rounded, and the colours of an image share one budget."

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Make the study's table, with the first method's lead in PSNR over each method."""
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
) -> Iterator[Row]:
    """Compress one input with one method, and yield a row of scores for each budget."""
    layout, peak = source.layout(), source.peak()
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
        yield row


class StudyOfOneImage(StudyOfInputs):
    methods: Named[Compressor]
    """The wavelets in which the image is compressed."""
    gray: bool = True
    """Whether a colour image is converted to gray, with the paper's weights."""
    cr: Ratio = 16
    """The compression ratio, at which each wavelet gets its best theta and depth."""

    def jobs(self, library: Library) -> list[Job]:
        if not (sources := self.sources(library)):
            return []
        source, *more = sources
        if more:
            raise ValueError("inputs: list one gray image; make a study for each")
        (check_displayable if self.plot == "pixels" else check_gray)(source)
        self.check(source)
        return [partial(type(self).rows_of, self, source)]

    def check(self, source: Source) -> None:
        for method in self.methods:
            method.check(source, [100 / self.cr])

    def rows_of(self, source: Source) -> Iterator[Row]:
        raise NotImplementedError

    def trials(self, source: Source) -> list[tuple[Compressor, Trial]]:
        return [(method, method.best(source, [100 / self.cr])[0]) for method in self.methods]


class SortedDetails(StudyOfOneImage):
    """A study that plots the largest detail coefficients of one gray image, in falling order."""

    plot: Literal["sorted"] = "sorted"
    count: Count = 30000
    """How many of the largest detail coefficients are plotted."""

    def rows_of(self, source: Source) -> Iterator[Row]:
        columns = {}
        for method, trial in self.trials(source):
            pyramid = trial.basis.decompose(source.layout().planes[0], trial.level, (0, 1))
            columns[method.name] = np.sort(magnitudes(pyramid))[::-1][: self.count].round(3)
        for rank, sizes in enumerate(zip(*columns.values(), strict=False), start=1):
            yield {**source.labels(), "rank": rank, **dict(zip(columns, sizes, strict=True))}


class Decomposition(StudyOfOneImage):
    """A study that shows one gray image's approximation and details after one level."""

    plot: Literal["pixels"] = "pixels"
    cr: Ratio = 2
    """The compression ratio at which each VP wavelet's theta is chosen."""

    def rows_of(self, source: Source) -> Iterator[Row]:
        for method, trial in self.trials(source):
            pyramid = trial.basis.decompose(source.layout().planes[0], 1, (0, 1))
            low, details = pyramid.approximation, pyramid.details[0]
            white = np.percentile(magnitudes(pyramid), 99) or 1
            ad, da, dd = (abs(details[key]) / white for key in ("ad", "da", "dd"))
            mosaic = np.block([[low / (low.max() or 1), ad], [da, dd]])
            yield from panel(source, _caption(method, trial), 255 * mosaic)


class Reconstruction(StudyOfOneImage):
    """A study that shows one gray image as each wavelet compresses it, with maps of the error."""

    plot: Literal["pixels"] = "pixels"
    maps: bool = True
    """Whether a map of the local SSIM is drawn above each compressed image."""
    zoom: Box | None = None
    """The square of the image that is shown, as [top, left, side] in pixels; by default, all."""

    def check(self, source: Source) -> None:
        super().check(source)
        top, left, side = self.zoom or (0, 0, 2)
        if side < 2 or (np.add((top, left), side) > source.values.shape).any():
            raise ValueError("zoom: [top, left, side] must be a square inside the image")

    def rows_of(self, source: Source) -> Iterator[Row]:
        """Yield the compressed images and SSIM maps as table rows, captioned with scores."""
        planes, peak = source.layout().planes, source.peak()
        top, left, side = self.zoom or (0, 0, max(planes.shape))
        shown = np.s_[top : top + side, left : left + side]
        where = " in this part" if self.zoom else ""
        show = partial(panel, source, corner=(top, left))
        yield from show("original", planes[0][shown] * 255 / peak)
        maps: list[Row] = []
        for method, trial in self.trials(source):
            estimate = trial.reconstruct(planes)[0]
            decibels = psnr(planes[0][shown], estimate[shown], data_range=peak)
            caption = f"{_caption(method, trial)}: {decibels:.2f} dB{where}"
            yield from show(caption, estimate[shown] * 255 / peak)
            if self.maps:
                local = ssim_paper_map(planes[0], estimate, peak)[shown]
                maps += show(f"{method.name}: SSIM {local.mean():.3f}{where}", local, is_map=True)
        yield from maps


def _caption(method: Compressor, trial: Trial) -> str:
    return method.name + (f", θ = {trial.basis.theta:g}" if trial.basis.theta else "")
