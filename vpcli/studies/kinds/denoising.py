"""Denoising studies: every method on the same noisy draws of clean inputs."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
import pywt
from pydantic import Field, model_validator

from vpcli.core.basis import Basis
from vpcli.methods.denoising.adaptive import denoise_shifted
from vpcli.methods.denoising.denoise import denoise_adaptive
from vpcli.methods.denoising.frames import WaveletFrame
from vpcli.methods.denoising.paper_method import PAPER_THETA, default_level, denoise_bayes
from vpcli.methods.denoising.white_sigma import estimate_sigma
from vpcli.methods.metrics import psnr, snr
from vpcli.methods.signals import noise_sigma
from vpcli.methods.transform.wavelets import make_bases
from vpcli.studies.kinds.study import (
    Count,
    Job,
    Length,
    Row,
    Seed,
    Settings,
    Snr,
    Some,
    StudyOfInputs,
    Theta,
    Wavelet,
    keyed,
)
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array, Shape

Depth = Count | Literal["default", "wdenoise"]
# Wavelet, theta and depth as the config asks for them; then one plane's estimate, and its sigma.
Outcome = tuple[tuple[str, float | None, str], Array, float | None]


class Denoiser(Settings):
    """One entry of ``methods``. It stands for every combination of its lists."""

    label: str
    method: Literal["bayes", "adaptive", "shifted", "skimage"] = "bayes"
    wavelets: Some[Wavelet] = ["vp"]
    thetas: Some[Theta] = [PAPER_THETA]
    levels: Some[Depth] = ["default"]
    rule: Literal["soft", "hard", "median", "mean"] = "soft"
    norms: Literal["exact", "sampled", "none"] = "exact"
    known_sigma: bool = False

    @model_validator(mode="after")
    def _wavelets_suit_the_method(self) -> Self:
        if self.method == "skimage" and set(self.wavelets) - set(pywt.wavelist()):
            raise ValueError("skimage takes wavelets of PyWavelets only; try wavelets: [sym4]")
        return self

    def bases(self) -> list[Basis]:
        return [basis for name in self.wavelets for basis in make_bases(name, self.thetas)]

    def depths(self, basis: Basis, shape: Shape) -> dict[str, int]:
        named = {
            "default": default_level(basis, shape),
            "wdenoise": max(1, pywt.dwt_max_level(min(shape), "sym4")),
        }
        return {str(d): basis.check_level(named.get(str(d), d), shape) for d in self.levels}

    def run(self, x: Array, true_sigma: float) -> Iterator[Outcome]:
        sigma = true_sigma if self.known_sigma else None
        if self.method == "adaptive":
            estimate, channel = denoise_adaptive(x, sigma)
            yield ("adaptive", None, "default"), estimate, channel.sigma
            return
        if self.method == "shifted":
            sigma = sigma or estimate_sigma(x)
        for basis in self.bases():
            if self.method == "bayes":
                depths = self.depths(basis, x.shape)
                levels = sorted(set(depths.values()))
                found = list(denoise_bayes(x, basis, levels, self.rule, sigma, self.norms))
                for name, level in depths.items():
                    yield (basis.name, basis.theta, name), *found[levels.index(level)]
            elif self.method == "shifted":
                frames = [WaveletFrame.of(basis, x.shape)]
                estimate = sigma * denoise_shifted(x / sigma, frames) if sigma else x
                yield (basis.name, basis.theta, "default"), estimate, sigma
            else:
                from skimage.restoration import denoise_wavelet

                yield (basis.name, None, "default"), denoise_wavelet(x, sigma, basis.name), sigma


class Denoising(StudyOfInputs):
    plot: Literal["field", "spread", "lead"] = "lead"
    methods: Some[Denoiser]
    lengths: Some[Length] | None = None  # several, in place of length
    snr: Some[Snr] | None = None
    sigma: Some[Annotated[float, Field(gt=0)]] | None = None
    draws: Count = 10
    seed: Seed = 0

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if (self.snr is None) == (self.sigma is None):
            raise ValueError("snr: give the noise with one of the keys snr and sigma")
        if self.plot != "lead" and self.snr is None:
            raise ValueError(f"plot: {self.plot} needs snr; with sigma, use plot: lead")
        if self.plot != "lead" and len(self.lengths or ()) > 1:
            raise ValueError(f"lengths: plot {self.plot} shows one length; use plot: lead")
        if self.plot == "spread" and self.draws < 2:
            raise ValueError("draws: a spread needs 2 draws or more")
        if len({method.label for method in self.methods}) < len(self.methods):
            raise ValueError("methods: give each its own label")
        return self

    def jobs(self, library: Library) -> list[Job]:
        by_length = [self.sources(library, n) for n in self.lengths or [self.length]]
        # An input of fixed length is the same at every length, and is run once.
        sources = {repr(s): s for same_input in zip(*by_length, strict=True) for s in same_input}
        noise = [("snr", v) for v in self.snr or ()] + [("sigma", v) for v in self.sigma or ()]
        return [
            job
            for source in sources.values()
            for job in denoising_jobs(source, self.methods, noise, self.draws, self.seed)
        ]

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Add the first method's lead over its best equal in known_sigma, and what is plotted."""
        frame = pd.DataFrame(rows)
        case = [frame[key] for key in ("input", "length", "snr" if self.snr else "sigma")]
        score = frame["snr_out"]
        if "psnr_out" in frame:
            score = frame["psnr_out"].fillna(score)
        first = self.methods[0]
        rivals = [m.label for m in self.methods[1:] if m.known_sigma == first.known_sigma]
        best = score.where(frame["method"].isin(rivals)).groupby(case)
        frame["lead"] = (score - best.transform("max")).where(frame["method"] == first.label)
        if self.plot == "spread":
            frame["spread"] = frame["snr_out_std"] / frame["snr_out"].abs()
        others = frame["method"] != first.label
        for depth in frame.loc[others, "depth"].unique() if self.plot == "field" else ():
            field = frame["snr_out"].where(others & (frame["depth"] == depth)).groupby(case)
            frame[f"to_median_{depth}"] = frame["snr_out"] - field.transform("median")
        return frame


def denoising_jobs(
    source: Source, methods: list[Denoiser], noise: list[tuple[str, float]], draws: int, seed: int
) -> list[Job]:
    planes = source.layout().planes
    if not np.ptp(planes):
        raise ValueError(f"inputs: {source.name} is constant, so it has no SNR; leave it out")
    for method in methods:
        for basis in method.bases():
            keyed("levels", partial(method.depths, basis, planes.shape[1:]))
    return [partial(_denoise, source, methods, *setting, draws, seed) for setting in noise]


def _denoise(
    source: Source, methods: list[Denoiser], unit: str, amount: float, draws: int, seed: int
) -> list[Row]:
    layout = source.layout(source.values.astype(np.float64))
    clean, peak = layout.planes, source.peak()
    sigma = amount if unit == "sigma" else noise_sigma(layout.measured(layout.array), amount)

    def scores(planes: Array) -> Row:
        pair = layout.measured(layout.array), layout.measured(layout.restore(planes))
        return {
            "snr": snr(*pair),
            "psnr": psnr(*pair, data_range=peak) if layout.is_image else None,
        }

    results = defaultdict(list)
    for draw in range(draws):
        # The noise depends on the case alone, so every method and every study sees the same.
        identity = hashlib.sha256(repr((seed, source.name, unit, float(amount), draw)).encode())
        rng = np.random.default_rng(list(identity.digest()))
        noisy = clean + sigma * rng.standard_normal(clean.shape)
        before = scores(noisy)
        for method in methods:
            for outcomes in zip(*(method.run(plane, sigma) for plane in noisy), strict=True):
                variant, _, used = outcomes[0]
                after = scores(np.array([estimate for _, estimate, _ in outcomes]))
                ratio = np.nan if used is None else used / sigma
                results[method.label, *variant].append(
                    (before["snr"], after["snr"], after["psnr"], ratio)
                )

    rows = []
    for variant, measured in results.items():
        snr_in, snr_out, psnr_out, ratio = np.array(measured, float).T
        rows.append(
            {
                **source.labels(),
                "length": clean[0].size,
                unit: amount,
                **dict(zip(("method", "wavelet", "theta", "depth"), variant, strict=True)),
                "snr_in": snr_in.mean(),
                "snr_out": snr_out.mean(),
                "snr_out_std": snr_out.std(ddof=1) if draws > 1 else np.nan,
                "least_gain": (snr_out - snr_in).min(),
                "sigma_ratio": ratio.mean(),
                **({"psnr_out": psnr_out.mean()} if layout.is_image else {}),
            }
        )
    return rows
