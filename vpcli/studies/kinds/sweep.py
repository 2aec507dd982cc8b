"""The score of either task against theta."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Annotated, Literal

import pandas as pd
from pydantic import BeforeValidator, ValidationError

from vpcli.core.basis import VP_WAVELETS
from vpcli.methods.denoising import estimation, inputs
from vpcli.methods.denoising.options import Options, method_name, option_names
from vpcli.methods.transform.wavelets import PAPER_THETAS, WaveletLike, make_basis, wavelet_name
from vpcli.studies.kinds.added_noise import AddedNoise
from vpcli.studies.kinds.compression import Compressor, compression_jobs
from vpcli.studies.kinds.denoisers import Denoiser
from vpcli.studies.kinds.denoising import GAIN_COLUMNS, denoising_jobs
from vpcli.studies.kinds.leads import with_intervals
from vpcli.studies.kinds.metrics import Metric
from vpcli.studies.kinds.protocol import Protocol
from vpcli.studies.kinds.study import (
    Count,
    Job,
    Method,
    Ratio,
    Row,
    Seed,
    Snr,
    Some,
    StudyOfInputs,
    Theta,
    Wavelet,
    idle,
    keyed,
)
from vpcli.studies.kinds.treatment import denoiser_treatment
from vpcli.studies.sources import Library, Source


def _has_theta(wavelet: WaveletLike) -> WaveletLike:
    if wavelet not in VP_WAVELETS:
        raise ValueError(
            f"{wavelet_name(wavelet)} has no theta to sweep; use a VP wavelet, and draw this one "
            "beside it with `compare`"
        )
    return wavelet


class Sweep(StudyOfInputs):
    plot: Literal["theta", "snr"] = "theta"
    task: Literal["denoise", "compress"] | None = None
    method: Method = "bayes"
    wavelet: Annotated[
        Literal["vp", "vp-ow", "vp-ortho", "vp-packets", "vp-stationary"],
        BeforeValidator(_has_theta),
    ] = "vp"
    bands: Count | None = None  # of vp-packets, be it the wavelet or a rival
    compare: list[Wavelet] = []  # rivals, each at its best depth and theta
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
        if "vp-packets" not in (self.wavelet, *self.compare):
            yield "bands", "no wavelet is vp-packets"
        if self.noisy:
            yield from idle("draws seed", "the inputs have their own noise")

    def jobs(self, library: Library) -> list[Job]:
        sources, thetas = self.sources(library), sorted(self.thetas)
        keyed(
            "padding",
            lambda: make_basis(
                self.wavelet, padding=self.padding, bands=self._bands(self.wavelet, 2)
            ),
        )
        if len({*map(wavelet_name, self.compare), self.wavelet}) <= len(self.compare):
            raise ValueError(
                f"compare: name each rival once, and not {self.wavelet}, which is swept"
            )
        if isinstance(self.method, str) and "theta" not in option_names(self.method):
            raise ValueError(f"method: {self.method} has no theta to sweep; leave it out")
        if self.noisy:
            return self._noisy_jobs(sources)
        if self._task(sources) == "denoise":
            noise = [AddedNoise("snr", snr) for snr in self.snr or (0.0, 10.0, 20.0, 30.0)]
            return [
                job
                for source in sources
                for job in denoising_jobs(
                    source,
                    [self._denoiser(), *self._rivals(source)],
                    noise,
                    self.draws,
                    self.seed,
                    Protocol(),
                )
            ]
        if self.plot == "snr":
            raise ValueError("plot: snr is for denoising; use plot: theta")
        levels = [self.level] if self.level else None
        methods = [
            Compressor(
                wavelet=self.wavelet,
                thetas=[t],
                levels=levels,
                padding=self.padding,
                bands=self._bands(self.wavelet),
            )
            for t in thetas
        ]
        methods += [Compressor(wavelet=rival, bands=self._bands(rival)) for rival in self.compare]
        percents = [100 / cr for cr in self.cr or (4, 16, 64)]
        return compression_jobs(sources, methods, percents, with_ssim=False)

    def _bands(self, wavelet: WaveletLike, default: int | None = None) -> int | None:
        return self.bands or default if wavelet == "vp-packets" else None

    def _rival_depths(self, rival: WaveletLike, source: Source) -> list[int]:
        basis = keyed("compare", lambda: make_basis(rival, bands=self._bands(rival)))
        return list(range(1, basis.useful_level(source.layout().planes.shape[1:]) + 1))

    def _rivals(self, source: Source) -> list[Denoiser]:
        """The paper's method in each rival wavelet, at every depth."""
        return [
            Denoiser.model_validate(
                {
                    "label": wavelet_name(rival),
                    "wavelets": [rival],
                    "thetas": list(PAPER_THETAS),
                    "levels": self._rival_depths(rival, source),
                    "bands": self._bands(rival),
                }
            )
            for rival in self.compare
        ]

    def _task(self, sources: Sequence[Source]) -> str | None:
        stated = {self.task, self.snr and "denoise", self.cr and "compress"} - {None}
        stated |= {"denoise"} if self.method != "bayes" else set()
        tasks = stated or {"compress" if source.axis is None else "denoise" for source in sources}
        if len(tasks) > 1:
            raise ValueError(
                "task: snr goes with denoise and cr with compress; give only what the task needs"
                if stated
                else "task: the inputs mix signals and images; choose with --task"
            )
        return next(map(str, tasks), None)

    def _denoiser(self) -> Denoiser:
        thetas = sorted(self.thetas)
        own: dict[str, object]
        if callable(self.method):
            own = {"label": method_name(self.method), "options": {"theta": thetas}}
        else:
            own = {"label": self.wavelet, "wavelets": [self.wavelet], "thetas": thetas}
        shared = {
            "method": self.method,
            "levels": [self.level or "default"],
            "padding": self.padding,
            "bands": self._bands(self.wavelet),
        }
        try:
            return Denoiser.model_validate(own | shared)
        except ValidationError as error:
            raise ValueError(f"method: {error.errors()[0]['ctx']['error']}") from None

    def treatment(self, sources: Sequence[Source]) -> list[dict[str, str]]:
        if self.noisy or self._task(sources) != "denoise":
            return []
        return [denoiser_treatment(self._denoiser(), None, sources)]

    def _noisy_jobs(self, sources: list[Source]) -> list[Job]:
        if self.snr or self.cr or self.task == "compress" or self.plot == "snr":
            raise ValueError("noisy: no noise is added and nothing is compressed; drop snr and cr")
        options = Options.of(
            self.method,
            wavelet=self.wavelet,
            level=self.level,
            padding=self.padding,
            bands=self._bands(self.wavelet),
            of_the_function={"theta": self.thetas[0]},
        )
        basis = make_basis(self.wavelet, padding=self.padding, bands=self._bands(self.wavelet))
        for source in sources if self.level else ():
            shape = source.layout().planes.shape[1:]
            keyed("level", partial(basis.check_level, self.level, shape))
        jobs = [partial(_risks, source, options, sorted(self.thetas), {}) for source in sources]
        for source, rival in product(sources, self.compare):
            thetas = PAPER_THETAS if rival in VP_WAVELETS else PAPER_THETAS[:1]
            for depth in self._rival_depths(rival, source):
                options = Options.of(wavelet=rival, level=depth, bands=self._bands(rival))
                names = {"method": wavelet_name(rival), "depth": depth}
                names |= {} if rival in VP_WAVELETS else {"theta": None}
                jobs.append(partial(_risks, source, options, list(thetas), names))
        return jobs

    def kept_rows(self, rows: list[Row]) -> list[Row]:
        """The swept rows, and then each rival's best row in each case."""
        rivals = set(map(wavelet_name, self.compare))
        best: dict[tuple[object, ...], Row] = {}
        for row in sorted((row for row in rows if row.get("method") in rivals), key=_merit):
            best[row["input"], row.get("snr"), row.get("cr"), row["method"]] = row
        kept = [row for row in rows if any(row is each for each in best.values())]
        return [row for row in rows if row.get("method") not in rivals] + kept

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Mark the best theta of each case, and the rows of any rivals."""
        rows = self.kept_rows(rows)
        frame = super().table(rows).drop(columns=[*GAIN_COLUMNS, "options"], errors="ignore")
        if self.compare:
            frame["method"] = frame["method"].fillna(self.wavelet)
            frame["is_rival"] = frame["method"].isin([*map(wavelet_name, self.compare)])
        swept = frame[~frame["is_rival"]] if self.compare else frame
        if self.noisy:
            return frame.assign(best=frame.index.isin(swept.groupby("input")["risk"].idxmin()))
        if "snr_out" in frame:
            frame = with_intervals(frame, rows, [Metric("snr")])
        setting, score = sweep_columns(frame)
        best = frame.index.isin(swept.groupby(["input", setting])[score].idxmax())
        top = frame[score].where(best).groupby([frame["input"], frame[setting]]).transform("max")
        return frame.assign(to_best=frame[score] - top, best=best)


def _merit(row: Row) -> float:
    return -row["risk"] if "risk" in row else row["psnr_paper" if "cr" in row else "snr_out"]


def _risks(source: Source, options: Options, thetas: list[float], names: Row) -> list[Row]:
    """The estimated mean squared error at each theta, and the gain where that can be told."""
    risks = estimation.risks_by_theta(inputs.prepare(source.layout()), options, thetas)
    if math.isnan(risks[0].relative_mse):
        raise ValueError(f"{source.name} cannot be scored, since {risks[0].note}; leave it out")
    return [
        {
            **source.labels(),
            "theta": theta,
            "sigma": risk.sigma,
            "risk": risk.relative_mse * risk.sigma**2,
            "estimated_gain": risk.gain,
            "gain_note": risk.note,
            "at_least": risk.gain_is_lower_bound,
            **names,
        }
        for theta, risk in zip(thetas, risks, strict=True)
    ]


def sweep_columns(frame: pd.DataFrame) -> tuple[str, str]:
    """The setting and the score of a sweep's table."""
    return ("cr", "psnr_paper") if "cr" in frame else ("snr", "snr_out")
