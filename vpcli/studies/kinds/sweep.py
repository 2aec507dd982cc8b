"""The study that scores denoising or compression at each value of the VP parameter theta."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, ValidationError

from vpcli.core.basis import VP_WAVELETS
from vpcli.methods.denoising import estimation, inputs
from vpcli.methods.denoising.options import Options, method_name, option_names
from vpcli.methods.transform.wavelets import PAPER_THETAS, WaveletLike, make_basis, wavelet_name
from vpcli.studies.kinds.compression import Compressor, compression_jobs
from vpcli.studies.kinds.denoiser_study import with_intervals
from vpcli.studies.kinds.denoisers import Denoiser
from vpcli.studies.kinds.denoising import GAIN_COLUMNS, AddedNoise, denoising_jobs
from vpcli.studies.kinds.keys import Count, Method, Ratio, Seed, Snr, Some, Theta, Wavelet, keyed
from vpcli.studies.kinds.metrics import Metric, Protocol
from vpcli.studies.kinds.study import Job, Row, StudyOfInputs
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
    """A study that scores denoising or compression at each theta, as `vp sweep-theta` does."""

    plot: Literal["theta", "snr"] = "theta"
    """The figure: the score against theta, or each theta's output SNR against the input SNR."""
    task: Literal["denoise", "compress"] | None = None
    """What is scored at each theta; by default, signals are denoised and images compressed."""
    method: Method = "bayes"
    """The denoiser whose theta is swept: a built-in method, or a function in a plugin."""
    wavelet: Annotated[
        Literal["vp", "vp-ow", "vp-ortho", "vp-packets", "vp-stationary"],
        BeforeValidator(_has_theta),
    ] = "vp"
    """The VP wavelet whose theta is swept."""
    bands: Count | None = None
    """The number of bands of `vp-packets`, as the swept wavelet or as a rival."""
    compare: list[Wavelet] = []
    """Rival wavelets to draw beside the sweep, each at its best depth and theta."""
    thetas: Some[Theta] = list(PAPER_THETAS)
    """The values of the VP parameter theta to score."""
    level: Count | None = None
    """The depth of the transform; by default, as in `vp denoise` or `vp compress`."""
    padding: Literal["repeat", "zero"] | None = None
    """How the swept wavelet's transform extends the input at its borders."""
    snr: Some[Snr] | None = None
    """The SNRs in dB at which noise is added for denoising; by default 0, 10, 20 and 30."""
    cr: Some[Ratio] | None = None
    """The compression ratios to score; by default 4, 16 and 64."""
    noisy: bool = False
    """Whether the inputs have noise of their own, so that each theta's error is estimated."""
    draws: Count = 3
    """The number of draws of the noise over which each score is averaged."""
    seed: Seed = 0

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        yield from super().idle_keys()
        if self.cr or self.task == "compress":
            yield "draws seed", "compression draws no noise"
        if "vp-packets" not in (self.wavelet, *self.compare):
            yield "bands", "no wavelet is vp-packets"
        if self.noisy:
            yield "draws seed", "the inputs have their own noise"

    def jobs(self, library: Library) -> list[Job]:
        sources = self.sources(library)
        with keyed("padding"):
            make_basis(self.wavelet, padding=self.padding, bands=self._bands(self.wavelet, 2))
        if len({*map(wavelet_name, self.compare), self.wavelet}) <= len(self.compare):
            raise ValueError(
                f"compare: name each rival once, and not {self.wavelet}, which is swept"
            )
        if isinstance(self.method, str) and "theta" not in option_names(self.method):
            raise ValueError(f"method: {self.method} has no theta to sweep; leave it out")
        if self.noisy:
            return self._noisy_jobs(sources)
        if self._task(sources) == "denoise":
            return [job for source in sources for job in self._denoising_jobs(source)]
        if self.plot == "snr":
            raise ValueError("plot: snr is for denoising; use plot: theta")
        levels = [self.level] if self.level else None
        swept = partial(Compressor, wavelet=self.wavelet, levels=levels, **self._options())
        methods = [swept(thetas=[theta]) for theta in sorted(self.thetas)]
        methods += [Compressor(wavelet=rival, bands=self._bands(rival)) for rival in self.compare]
        percents = [100 / cr for cr in self.cr or (4, 16, 64)]
        return compression_jobs(sources, methods, percents, with_ssim=False)

    def _bands(self, wavelet: WaveletLike, default: int | None = None) -> int | None:
        return self.bands or default if wavelet == "vp-packets" else None

    def _options(self) -> dict[str, Any]:
        return {"padding": self.padding, "bands": self._bands(self.wavelet)}

    def _rival_depths(self, rival: WaveletLike, source: Source) -> list[int]:
        with keyed("compare"):
            basis = make_basis(rival, bands=self._bands(rival))
        return list(range(1, basis.useful_level(source.layout().planes.shape[1:]) + 1))

    def _denoising_jobs(self, source: Source) -> list[Job]:
        methods = [self._denoiser()]
        for rival in self.compare:  # the paper's method, at every depth and theta
            grid = {"thetas": list(PAPER_THETAS), "levels": self._rival_depths(rival, source)}
            entry = {"label": wavelet_name(rival), "wavelets": [rival], "bands": self._bands(rival)}
            methods.append(Denoiser.model_validate(entry | grid))
        noises = [AddedNoise("snr", snr) for snr in self.snr or (0.0, 10.0, 20.0, 30.0)]
        return denoising_jobs(source, methods, noises, self.draws, self.seed, Protocol())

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
        shared = {"method": self.method, "levels": [self.level or "default"], **self._options()}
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
        swept = {"wavelet": self.wavelet, "level": self.level, **self._options()}
        options = Options.of(self.method, of_the_function={"theta": self.thetas[0]}, **swept)
        basis = make_basis(self.wavelet, **self._options())
        for source in sources if self.level else ():
            with keyed("level"):
                basis.check_level(self.level, source.layout().planes.shape[1:])
        jobs = [partial(_risks, source, options, sorted(self.thetas), {}) for source in sources]
        for source, rival in product(sources, self.compare):
            thetas = PAPER_THETAS if rival in VP_WAVELETS else PAPER_THETAS[:1]
            for depth in self._rival_depths(rival, source):
                options = Options.of(wavelet=rival, level=depth, bands=self._bands(rival))
                names = {"method": wavelet_name(rival), "depth": depth}
                names |= {} if rival in VP_WAVELETS else {"theta": None}
                jobs.append(partial(_risks, source, options, list(thetas), names))
        return jobs

    def _with_best_rivals(self, rows: list[Row]) -> list[Row]:
        """Return the rows of the swept wavelet, and then each rival's best row in each case."""
        rivals = set(map(wavelet_name, self.compare))
        best: dict[tuple[object, ...], Row] = {}
        for row in sorted((row for row in rows if row.get("method") in rivals), key=_merit):
            best[row["input"], row.get("snr"), row.get("cr"), row["method"]] = row
        kept = [row for row in rows if any(row is each for each in best.values())]
        return [row for row in rows if row.get("method") not in rivals] + kept

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Make the sweep's table, with columns that mark each case's best theta and the rivals."""
        rows = self._with_best_rivals(rows)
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


def _risks(source: Source, options: Options, thetas: list[float], names: Row) -> Iterator[Row]:
    """Yield a row for each theta, with the error and gain estimated from the noisy input alone."""
    risks = estimation.risks_by_theta(inputs.prepare(source.layout()), options, thetas)
    if math.isnan(risks[0].relative_mse):
        raise ValueError(f"{source.name} cannot be scored, since {risks[0].note}; leave it out")
    for theta, risk in zip(thetas, risks, strict=True):
        yield {
            **source.labels(),
            "theta": theta,
            "sigma": risk.sigma,
            "risk": risk.relative_mse * risk.sigma**2,
            "estimated_gain": risk.gain,
            "gain_note": risk.note,
            "at_least": risk.gain_is_lower_bound,
            **names,
        }


def sweep_columns(frame: pd.DataFrame) -> tuple[str, str]:
    """Name the columns of a sweep's table that hold the ratio or input SNR, and the score."""
    return ("cr", "psnr_paper") if "cr" in frame else ("snr", "snr_out")
