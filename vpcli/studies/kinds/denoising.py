"""Denoising studies: every method on the same noisy draws of clean inputs."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from vpcli.methods.transform.wavelets import wavelet_name
from vpcli.studies.kinds.added_noise import COLOURS, AddedNoise
from vpcli.studies.kinds.crops import check_zoom, crops
from vpcli.studies.kinds.denoiser_study import DenoiserStudy
from vpcli.studies.kinds.denoisers import ADDED, Denoiser
from vpcli.studies.kinds.leads import best_rows, cases_of, margins, merits
from vpcli.studies.kinds.metrics import as_input, scorer
from vpcli.studies.kinds.protocol import Protocol
from vpcli.studies.kinds.study import (
    DRAWS,
    SIGMA_USED,
    Box,
    Count,
    Job,
    Length,
    Positive,
    Row,
    Seed,
    Snr,
    Some,
    StudyOfInputs,
    Wavelet,
    keyed,
)
from vpcli.studies.sources import Library, Source

_UNITS = ("snr", "sigma", "photon")
GAIN_COLUMNS = ["added", "psnr_in", "gain"]
_OF_GAINS = ("gain", "estimate", "scores")  # the plots that have a use for those columns


class Denoising(DenoiserStudy, StudyOfInputs):
    plot: Literal["field", "spread", "lead", "gain", "estimate", "scores"] = "lead"
    takes_stacks: ClassVar[bool] = True
    zoom: Box | None = None
    lengths: Some[Length] | None = None  # several, in place of length
    snr: Some[Snr] | None = None
    sigma: Some[Positive] | None = None
    photon: Some[Positive] | None = None  # what one photon is worth, for Poisson noise
    added: Some[str] = ["white"]  # colours of noise, or recordings of it
    named: list[Wavelet] = []  # those that plot: field draws in colour
    draws: Count = 10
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
        """The key that gives the amount of noise."""
        return next(unit for unit in _UNITS if getattr(self, unit))

    def jobs(self, library: Library) -> list[Job]:
        by_length = [self.sources(library, n) for n in self.lengths or [self.length]]
        # An input of fixed length is the same at every length, and is run once.
        sources = {repr(s): s for same_input in zip(*by_length, strict=True) for s in same_input}
        noises = keyed("added", partial(self._noises, library))
        protocol = self.protocol(self.zoom)
        check_zoom(protocol.zoom, list(sources.values()))
        jobs = []
        for source in sources.values():
            records = [m.load_record(source, library, self.selection) for m in self.methods]
            jobs += denoising_jobs(
                source, self.methods, noises, self.draws, self.seed, protocol, records
            )
        return jobs

    def _noises(self, library: Library) -> list[AddedNoise]:
        noises = []
        for kind in self.added:
            found = (
                [None] if kind in COLOURS else library.load_all(kind, self.length, self.selection)
            )
            for recording in found[:1]:  # a benchmark set that is absent gives none
                noises += [
                    AddedNoise(self.unit, a, kind, recording) for a in getattr(self, self.unit)
                ]
        return noises

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """The study's table, with the columns that its plot needs added."""
        frame, rows, metric = super().table(rows), self.kept_rows(rows), self.ranking[0]
        first, case, merit = self.methods[0], cases_of(frame), merits(rows, metric)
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
        return (
            frame if self.plot in _OF_GAINS else frame.drop(columns=GAIN_COLUMNS, errors="ignore")
        )


def denoising_jobs(
    source: Source,
    methods: list[Denoiser],
    noises: list[AddedNoise],
    draws: int,
    seed: int,
    protocol: Protocol,
    records: list[Source | None] | None = None,
) -> list[Job]:
    """One job for each noise and method. ``records`` has the file that each noise_from names."""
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
) -> list[Row]:
    """One row for each variant of the method, with its mean scores over the draws."""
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
    return [
        case
        | variant._asdict()
        | _summary(scores[variant], is_image=clean.is_image)
        | pd.DataFrame(others[variant]).mean().to_dict()
        | pictures[variant]
        for variant in scores
    ]


def _summary(draws: list[dict[str, float]], *, is_image: bool) -> Row:
    """The mean of each score over the draws, and how the gain varies between them."""
    scores = {column: np.array([draw[column] for draw in draws]) for column in draws[0]}
    unit = "psnr" if is_image else "snr"
    return {
        **{column: values.mean() for column, values in scores.items()},
        "snr_out_std": scores["snr_out"].std(ddof=1) if len(draws) > 1 else np.nan,
        "least_gain": (scores["snr_out"] - scores["snr_in"]).min(),
        "gain": np.mean(scores[f"{unit}_out"] - scores[f"{unit}_in"]),
        DRAWS: draws,
    }
