"""Denoising studies: every method on the same noisy draws of clean inputs."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator
from scipy import fft

from vpcli.methods.layout import Layout
from vpcli.methods.signals import noise_sigma
from vpcli.methods.transform.wavelets import wavelet_name
from vpcli.studies.kinds.denoiser_study import DenoiserStudy, best_rows, cases_of, margins, merits
from vpcli.studies.kinds.denoisers import ADDED, Denoiser
from vpcli.studies.kinds.keys import Box, Count, Length, Positive, Seed, Snr, Some, Wavelet, keyed
from vpcli.studies.kinds.metrics import Protocol, as_input, scorer
from vpcli.studies.kinds.pictures import check_zoom, crops
from vpcli.studies.kinds.study import DRAWS, SIGMA_USED, Job, Row, StudyOfInputs
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array, Shape

_UNITS = ("snr", "sigma", "photon")
GAIN_COLUMNS = ["added", "psnr_in", "gain"]
_OF_GAINS = ("gain", "estimate", "scores")  # the plots that have a use for those columns
COLOURS = ("white", "pink", "low-passed", "burst")


@dataclass(frozen=True)
class AddedNoise:
    unit: str  # "snr", "sigma", or "photon" for Poisson noise
    amount: float
    kind: str = "white"
    recording: Source | None = None  # of real noise, if that is the kind

    def sigma(self, clean: Layout) -> float:
        """Return the noise's standard deviation, as a root mean square over the clean input."""
        values = clean.measured(clean.array)
        if self.unit == "photon":
            return float(np.sqrt(self.amount * values.mean()))
        return self.amount if self.unit == "sigma" else noise_sigma(values, self.amount)

    def check(self, source: Source) -> None:
        """Refuse an input that this noise cannot be added to."""
        if self.unit == "photon" and source.values.min() < 0:
            raise ValueError(f"photon: {source.name} has negative values; use snr or sigma")
        if self.recording and (source.axis is None or self.recording.axis is None):
            raise ValueError(f"added: {self.kind} and {source.name} must both be signals")

    def draw(self, clean: Layout, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return the input's planes with noise added, and a second draw of the noise alone."""
        count, *shape = clean.planes.shape
        sigma = self.sigma(clean)
        if self.unit == "photon":
            photons = rng.poisson(clean.channels(clean.array) / self.amount)
            noisy = clean.decorrelate(self.amount * photons.astype(float))
            return noisy, sigma * rng.standard_normal(noisy.shape)
        if self.recording:
            noise, record = _excerpts(self.recording.layout().planes[0], count, shape[0], rng)
        else:
            noise, record = (_coloured(self.kind, clean.planes.shape, rng) for _ in range(2))
        return clean.planes + sigma * noise, sigma * record


def _coloured(kind: str, shape: Shape, rng: np.random.Generator) -> Array:
    """Draw white, pink, low-passed or burst Gaussian noise with an expected variance of 1."""
    white = rng.standard_normal(shape)
    if kind == "white":
        return white
    if kind == "burst":  # the third quarter is five times as loud
        loudness = np.where(np.arange(shape[-1]) * 4 // shape[-1] == 2, 5, 1)
        return white * loudness / np.sqrt(np.mean(loudness**2))
    axes = tuple(range(1, len(shape)))
    cycles = np.linalg.norm(np.meshgrid(*map(fft.fftfreq, shape[1:]), indexing="ij"), axis=0)
    if kind == "pink":
        power = np.divide(1, cycles, out=np.zeros_like(cycles), where=cycles > 0)
    else:  # Butterworth's response of the fourth order, cut at a quarter of the highest frequency
        power = 1 / (1 + (cycles / 0.125) ** 8)
    return fft.ifftn(fft.fftn(white, axes=axes) * np.sqrt(power / power.mean()), axes=axes).real


def _excerpts(
    recording: Array, count: int, length: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Cut ``count`` stretches of unit variance from the first half of a recording of noise.

    The second half is returned too, on the same scale, as a record of the noise.
    """
    first, second = np.array_split(recording.astype(float), 2)
    endless = np.pad(first, (0, length), "reflect")
    noise = np.array([endless[at : at + length] for at in rng.integers(first.size, size=count)])
    noise -= noise.mean(axis=1, keepdims=True)
    deviation = noise.std(axis=1, keepdims=True)
    return noise / deviation, (second - second.mean()) / deviation


class Denoising(DenoiserStudy, StudyOfInputs):
    """A study that adds seeded noise to clean signals, images or stacks, and scores denoisers."""

    plot: Literal["field", "spread", "lead", "gain", "estimate", "scores"] = "lead"
    """The figure. A user's own study that names none gets `scores`, which shows every method."""
    takes_stacks: ClassVar[bool] = True
    zoom: Box | None = None
    """A square, as [top, left, side] in pixels, to show of each image under each method."""
    lengths: Some[Length] | None = None
    """Several numbers of samples for the test signals that are formulas, in place of `length`."""
    snr: Some[Snr] | None = None
    """The amounts of noise to add, as SNRs in dB."""
    sigma: Some[Positive] | None = None
    """The amounts of noise to add, as standard deviations in the input's units."""
    photon: Some[Positive] | None = None
    """The amounts of Poisson noise to add, as the value of one photon in the input's units."""
    added: Some[str] = ["white"]
    """The kinds of noise: `white`, `pink`, `low-passed`, `burst`, or a file of recorded noise."""
    named: list[Wavelet] = []
    """The wavelets that `plot: field` draws in colour; by default, the best on average."""
    draws: Count = 10
    """The number of draws of the noise over which each score is averaged."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if sum(getattr(self, unit) is not None for unit in _UNITS) != 1:
            raise ValueError("snr: give the noise with one of the keys snr, sigma and photon")
        if self.photon and self.added != ["white"]:
            raise ValueError("added: photon noise is white; leave added out")
        if self.as_own().plot not in _OF_GAINS and (self.photon or len(self.added) > 1):
            raise ValueError("plot: photon noise, or several kinds of noise, need plot: gain")
        is_by_snr = self.plot in ("field", "spread")
        if is_by_snr and self.snr is None:
            raise ValueError(f"plot: {self.plot} needs snr; with sigma, use plot: lead")
        if is_by_snr and self.metrics and self.metrics[0].name != "snr":
            raise ValueError(f"plot: {self.plot} draws the SNR; put snr first in metrics")
        if is_by_snr and len(self.lengths or ()) > 1:
            raise ValueError(f"lengths: plot {self.plot} shows one length; use plot: lead")
        if self.plot == "spread" and self.draws < 2:
            raise ValueError("draws: a spread needs 2 draws or more")
        return self

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        yield from super().idle_keys()
        if self.lengths:
            yield "length", "lengths is given"
        if self.plot != "field":
            yield "named", "the plot is not field"

    def file_names(self) -> list[str]:
        return [*self.inputs, *self.added, *(method.noise_from or "" for method in self.methods)]

    @property
    def unit(self) -> str:
        """The config key that gives the amount of noise: "snr", "sigma" or "photon"."""
        return next(unit for unit in _UNITS if getattr(self, unit))

    def jobs(self, library: Library) -> list[Job]:
        by_length = [self.sources(library, n) for n in self.lengths or [self.length]]
        # An input of fixed length is the same at every length, and is run once.
        sources = {repr(s): s for same_input in zip(*by_length, strict=True) for s in same_input}
        with keyed("added"):
            noises = [noise for kind in self.added for noise in self._noises(kind, library)]
        protocol = self.protocol(self.zoom)
        check_zoom(self.zoom, list(sources.values()))
        jobs = []
        for source in sources.values():
            records = [m.load_record(source, library, self.selection) for m in self.methods]
            jobs += denoising_jobs(
                source, self.methods, noises, self.draws, self.seed, protocol, records
            )
        return jobs

    def _noises(self, kind: str, library: Library) -> list[AddedNoise]:
        found = [None] if kind in COLOURS else library.load_all(kind, self.length, self.selection)
        return [
            AddedNoise(self.unit, amount, kind, recording)
            for recording in found[:1]  # a benchmark set that is absent gives none
            for amount in getattr(self, self.unit)
        ]

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Make the study's table, with the further columns that its ``plot`` draws."""
        frame, rows, metric = super().table(rows), self.kept_rows(rows), self.ranking[0]
        first, case, merit = self.methods[0], cases_of(frame), merits(frame, rows, metric)
        if self.plot == "spread":
            frame["spread"] = frame["snr_out_std"] / frame["snr_out"].abs()
        others = frame["method"] != first.label
        if self.named:
            frame["named"] = frame["wavelet"].isin([wavelet_name(each) for each in self.named])
        for depth in frame.loc[others, "depth"].unique() if self.plot == "field" else ():
            field = frame["snr_out"].where(others & (frame["depth"] == depth)).groupby(case)
            frame[f"to_median_{depth}"] = frame["snr_out"] - field.transform("median")
            field_rows = ~others | (frame["depth"] == depth)
            best = best_rows(frame, merit.where(field_rows))
            frame[f"margin_to_best_{depth}"] = margins(rows, best, metric).where(field_rows)
        if self.plot == "field":
            frame["margin_to_first"] = margins(rows, best_rows(frame, merit.where(~others)), metric)
        idle_columns = [] if self.plot in _OF_GAINS else GAIN_COLUMNS
        return frame.drop(columns=idle_columns, errors="ignore")


def denoising_jobs(
    source: Source,
    methods: list[Denoiser],
    noises: list[AddedNoise],
    draws: int,
    seed: int,
    protocol: Protocol,
    records: list[Source | None] | None = None,
) -> list[Job]:
    """Check an input, and return a job for each amount of noise and each denoiser.

    ``records`` holds, for each method, the file that its key noise_from names.
    """
    if not np.ptp(source.whole(source.values).planes):
        raise ValueError(f"inputs: {source.name} is constant, so it has no SNR; leave it out")
    for method in methods:
        method.check_input(source)
    for noise in noises:
        noise.check(source)
    pairs = list(zip(methods, records or [None] * len(methods), strict=True))
    return [
        partial(score_draws, source, point, record, noise, draws, seed, protocol)
        for noise in noises
        for method, record in pairs
        for point in method.grid()
    ]


def score_draws(
    source: Source,
    method: Denoiser,
    file: Source | None,
    noise: AddedNoise,
    draws: int,
    seed: int,
    protocol: Protocol,
) -> Iterator[Row]:
    """Denoise seeded draws of one noise, and yield a row of mean scores for each variant."""
    values, peak = source.values.astype(np.float64), source.peak()
    clean, reference = source.whole(values), source.layout(values)
    sigma, score = noise.sigma(clean), scorer(reference, peak, protocol.metrics)
    score_input = scorer(reference, peak, [m for m in protocol.metrics if m.name == "psnr"])
    scores, others, pictures = defaultdict(list), defaultdict(list), {}
    for draw in range(draws):
        # The noise depends on the case alone, so every method and every study sees the same.
        identity = repr((seed, source.name, noise.unit, float(noise.amount), draw))
        rng = np.random.default_rng(list(hashlib.sha256(identity.encode()).digest()))
        planes, added_record = noise.draw(clean, rng)
        layout = source.layout(clean.restore(planes))
        before = as_input(score_input(layout.array))
        noisy = method.prepare(source, layout, file)
        if method.noise_from == ADDED:
            of_a_stack = added_record[None] if method.volume else added_record[:1]
            noisy = replace(noisy, record=of_a_stack if source.is_stack else added_record)
        given = method.given_sigma(protocol, layout, sigma)
        with method.blamed_on(f"{source.name} at {noise.unit} {noise.amount:g}"):
            for done in method.run(noisy, given, is_timed=protocol.is_timed):
                scores[done.variant].append(before | score(done.data) | done.timing)
                sigmas = {"sigma_ratio": done.sigmas[0] / sigma, SIGMA_USED: done.sigma}
                others[done.variant].append(sigmas | done.checked)
                if draw == 0:
                    pictures[done.variant] = crops(protocol.zoom, source, layout.array, done.data)

    case = {
        **source.labels(),
        "length": clean.planes[0].size,
        "added": "Poisson" if noise.unit == "photon" else noise.kind,
        noise.unit: noise.amount,
    }
    for variant in scores:
        summary = _summary(scores[variant], is_image=clean.is_image)
        means = pd.DataFrame(others[variant]).mean().to_dict()
        yield case | variant._asdict() | summary | means | pictures[variant]


def _summary(draws: list[dict[str, float]], *, is_image: bool) -> Row:
    """Return each score's mean over the draws of noise, the SNR's spread, and the gains."""
    scores = {column: np.array([draw[column] for draw in draws]) for column in draws[0]}
    unit = "psnr" if is_image else "snr"
    return {
        **{column: values.mean() for column, values in scores.items()},
        "snr_out_std": scores["snr_out"].std(ddof=1) if len(draws) > 1 else np.nan,
        "least_gain": (scores["snr_out"] - scores["snr_in"]).min(),
        "gain": np.mean(scores[f"{unit}_out"] - scores[f"{unit}_in"]),
        DRAWS: draws,
    }
