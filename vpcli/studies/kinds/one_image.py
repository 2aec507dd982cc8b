"""Studies that look into one gray image: its coefficients, and its reconstructions."""

from functools import partial
from typing import Literal

import numpy as np

from vpcli.methods.compression.keep_largest import Trial, magnitudes
from vpcli.methods.metrics import psnr, ssim_paper_map
from vpcli.studies.kinds.compression import Compressor, StudyOfCompressors
from vpcli.studies.kinds.pictures import check_displayable, check_gray, panel
from vpcli.studies.kinds.study import Box, Count, Job, Ratio, Row
from vpcli.studies.sources import Library, Source


class StudyOfOneImage(StudyOfCompressors):
    gray: bool = True
    cr: Ratio = 16  # theta and depth are the best at this ratio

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

    def rows_of(self, source: Source) -> list[Row]:
        raise NotImplementedError

    def trials(self, source: Source) -> list[tuple[Compressor, Trial]]:
        return [(method, method.best(source, [100 / self.cr])[0]) for method in self.methods]


class SortedDetails(StudyOfOneImage):
    plot: Literal["sorted"] = "sorted"
    count: Count = 30000

    def rows_of(self, source: Source) -> list[Row]:
        columns = {}
        for method, trial in self.trials(source):
            pyramid = trial.basis.decompose(source.layout().planes[0], trial.level, (0, 1))
            columns[method.name] = np.sort(magnitudes(pyramid))[::-1][: self.count].round(3)
        return [
            {**source.labels(), "rank": rank, **dict(zip(columns, sizes, strict=True))}
            for rank, sizes in enumerate(zip(*columns.values(), strict=False), start=1)
        ]


class Decomposition(StudyOfOneImage):
    """One level: the approximation at the top left, and the details' magnitudes around it."""

    plot: Literal["pixels"] = "pixels"
    cr: Ratio = 2

    def rows_of(self, source: Source) -> list[Row]:
        rows = []
        for method, trial in self.trials(source):
            pyramid = trial.basis.decompose(source.layout().planes[0], 1, (0, 1))
            low, details = pyramid.approximation, pyramid.details[0]
            white = np.percentile(magnitudes(pyramid), 99) or 1
            ad, da, dd = (abs(details[key]) / white for key in ("ad", "da", "dd"))
            mosaic = np.block([[low / (low.max() or 1), ad], [da, dd]])
            rows += panel(source, _caption(method, trial), 255 * mosaic)
        return rows


class Reconstruction(StudyOfOneImage):
    plot: Literal["pixels"] = "pixels"
    maps: bool = True
    zoom: Box | None = None  # top, left, side

    def check(self, source: Source) -> None:
        super().check(source)
        top, left, side = self.zoom or (0, 0, 2)
        if side < 2 or (np.add((top, left), side) > source.values.shape).any():
            raise ValueError("zoom: [top, left, side] must be a square inside the image")

    def rows_of(self, source: Source) -> list[Row]:
        """The pictures and maps of one image. Their captions score the part that is shown."""
        planes, peak = source.layout().planes, source.peak()
        top, left, side = self.zoom or (0, 0, max(planes.shape))
        shown = np.s_[top : top + side, left : left + side]
        where = " in this part" if self.zoom else ""
        show = partial(panel, source, corner=(top, left))
        pictures, maps = show("original", planes[0][shown] * 255 / peak), []
        for method, trial in self.trials(source):
            estimate = trial.reconstruct(planes)[0]
            decibels = psnr(planes[0][shown], estimate[shown], data_range=peak)
            caption = f"{_caption(method, trial)}: {decibels:.2f} dB{where}"
            pictures += show(caption, estimate[shown] * 255 / peak)
            if self.maps:
                local = ssim_paper_map(planes[0], estimate, peak)[shown]
                maps += show(f"{method.name}: SSIM {local.mean():.3f}{where}", local, is_map=True)
        return pictures + maps


def _caption(method: Compressor, trial: Trial) -> str:
    return method.name + (f", θ = {trial.basis.theta:g}" if trial.basis.theta else "")
