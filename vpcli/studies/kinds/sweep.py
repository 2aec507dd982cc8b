"""The score of either task against theta."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Literal

import pandas as pd

from vpcli.methods.denoising import pipeline
from vpcli.methods.denoising.options import Options
from vpcli.methods.transform.wavelets import PAPER_THETAS, make_basis
from vpcli.studies.kinds.added_noise import AddedNoise
from vpcli.studies.kinds.compression import Compressor, compression_jobs
from vpcli.studies.kinds.denoisers import Denoiser
from vpcli.studies.kinds.denoising import GAIN_COLUMNS, denoising_jobs
from vpcli.studies.kinds.study import (
    Count,
    Job,
    Ratio,
    Row,
    Seed,
    Snr,
    Some,
    StudyOfInputs,
    Theta,
    idle,
    keyed,
)
from vpcli.studies.sources import Library, Source


class Sweep(StudyOfInputs):
    plot: Literal["theta", "snr"] = "theta"
    task: Literal["denoise", "compress"] | None = None
    wavelet: Literal["vp", "vp-ortho"] = "vp"
    thetas: Some[Theta] = list(PAPER_THETAS)
    level: Count | None = None
    padding: Literal["repeat", "zero"] | None = None
    snr: Some[Snr] | None = None
    cr: Some[Ratio] | None = None
    noisy: bool = False  # the inputs have their own noise, and the score is estimated
    draws: Count = 3
    seed: Seed = 0

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        yield from super().idle_keys()
        if self.cr or self.task == "compress":
            yield from idle("draws seed", "compression draws no noise")
        if self.noisy:
            yield from idle("draws seed", "the inputs have their own noise")

    def jobs(self, library: Library) -> list[Job]:
        sources, thetas = self.sources(library), sorted(self.thetas)
        keyed("padding", lambda: make_basis(self.wavelet, padding=self.padding))
        if self.noisy:
            return self._noisy_jobs(sources)
        stated = {self.task, self.snr and "denoise", self.cr and "compress"} - {None}
        tasks = stated or {"compress" if source.axis is None else "denoise" for source in sources}
        if len(tasks) > 1:
            raise ValueError(
                "task: snr goes with denoise and cr with compress; give only what the task needs"
                if stated
                else "task: the inputs mix signals and images; choose with --task"
            )
        if tasks == {"denoise"}:
            denoiser = Denoiser(
                label=self.wavelet,
                wavelets=[self.wavelet],
                thetas=[*thetas],
                levels=[self.level or "default"],
                padding=self.padding,
            )
            noise = [AddedNoise("snr", snr) for snr in self.snr or (0.0, 10.0, 20.0, 30.0)]
            return [
                job
                for source in sources
                for job in denoising_jobs(source, [denoiser], noise, self.draws, self.seed)
            ]
        if self.plot == "snr":
            raise ValueError("plot: snr is for denoising; use plot: theta")
        levels = [self.level] if self.level else None
        methods = [
            Compressor(wavelet=self.wavelet, thetas=[t], levels=levels, padding=self.padding)
            for t in thetas
        ]
        percents = [100 / cr for cr in self.cr or (4, 16, 64)]
        return compression_jobs(sources, methods, percents, with_ssim=False)

    def _noisy_jobs(self, sources: list[Source]) -> list[Job]:
        if self.snr or self.cr or self.task == "compress" or self.plot == "snr":
            raise ValueError("noisy: no noise is added and nothing is compressed; drop snr and cr")
        options = Options.of(wavelet=self.wavelet, level=self.level, padding=self.padding)
        basis = make_basis(self.wavelet, padding=self.padding)
        for source in sources if self.level else ():
            shape = source.layout().planes.shape[1:]
            keyed("level", partial(basis.check_level, self.level, shape))
        return [partial(_risks, source, options, sorted(self.thetas)) for source in sources]

    def table(self, rows: list[Row]) -> pd.DataFrame:
        frame = pd.DataFrame(rows).drop(columns=GAIN_COLUMNS, errors="ignore")
        if self.noisy:
            return frame.assign(best=frame.index.isin(frame.groupby("input")["risk"].idxmin()))
        setting, score = sweep_columns(frame)
        cases = frame.groupby(["input", setting])[score]
        best = frame.index.isin(cases.idxmax())
        return frame.assign(to_best=frame[score] - cases.transform("max"), best=best)


def _risks(source: Source, options: Options, thetas: list[float]) -> list[Row]:
    """The estimated mean squared error at each theta, and the gain where that can be told."""
    risks = pipeline.risks_by_theta(pipeline.prepare(source.layout()), options, thetas)
    if math.isnan(risks[0].share):
        raise ValueError(f"{source.name} cannot be scored, since {risks[0].note}; leave it out")
    return [
        {
            **source.labels(),
            "theta": theta,
            "sigma": risk.sigma,
            "risk": risk.share * risk.sigma**2,
            "estimated_gain": risk.gain,
            "gain_note": risk.note,
        }
        for theta, risk in zip(thetas, risks, strict=True)
    ]


def sweep_columns(frame: pd.DataFrame) -> tuple[str, str]:
    """The setting and the score of a sweep's table."""
    return ("cr", "psnr_paper") if "cr" in frame else ("snr", "snr_out")
