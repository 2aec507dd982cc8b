"""Studies of denoisers on real noise, scored against clean files or against repeated scans."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from vpcli.methods.layout import Layout
from vpcli.methods.metrics import check_reference, decibels
from vpcli.studies.benchmark_data import SETS
from vpcli.studies.kinds.denoiser_study import DenoiserStudy
from vpcli.studies.kinds.denoisers import ADDED, Denoiser, Variant
from vpcli.studies.kinds.keys import Box, Some, keyed
from vpcli.studies.kinds.metrics import Protocol, as_input, scorer
from vpcli.studies.kinds.pictures import check_zoom, crops
from vpcli.studies.kinds.study import SIGMA_USED, Job, Row, StudyOfInputs
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array

_AVERAGES: dict[str, Callable[..., Array]] = {"mean": np.mean, "median": np.median}


class _OfRealNoise(DenoiserStudy):
    plot: Literal["gain", "estimate", "scores"] = "gain"
    """The figure. A user's own study that names none gets `scores`, which shows every method."""

    @model_validator(mode="after")
    def _adds_no_noise(self) -> Self:
        if any(method.noise_from == ADDED for method in self.methods):
            raise ValueError(f"methods: no noise is added here, so noise_from cannot be {ADDED}")
        return self


class Pairs(_OfRealNoise):
    """A study that scores denoisers on noisy files against their clean versions."""

    noisy: Some[str]
    """The noisy files, or patterns such as `raw/*.tif`, or a benchmark set such as `fmd`."""
    clean: list[str] = []
    """The clean files or patterns, paired with `noisy` in the order of their names."""
    zoom: Box | None = None
    """A square, as [top, left, side] in pixels, to show of each image under each method."""

    def jobs(self, library: Library) -> list[Job]:
        clean_names = iter(self.clean)
        pairs: list[tuple[Source, Source]] = []
        for name in self.noisy:
            with keyed("noisy"):
                noisy = library.load_all(name, 0, self.selection)
            with keyed("clean"):
                clean = self._clean(library, name, clean_names)
            if name not in library.absent:
                pairs += _paired(self.prepared(noisy), self.prepared(clean))
        if spare := list(clean_names):
            raise ValueError(f"clean: {spare[0]} has no entry in noisy; list as many of each")

        protocol = self.protocol(self.zoom)
        check_zoom(protocol.zoom, [reference for _, reference in pairs])
        jobs: list[Job] = []
        for source, reference in pairs:
            for method in self.methods:
                method.check_input(source)
                record = method.load_record(source, library, self.selection)
                score = partial(_score_pair, source, reference, record, protocol)
                jobs += [partial(score, point) for point in method.grid()]
        return jobs

    def _clean(self, library: Library, noisy: str, names: Iterator[str]) -> list[Source]:
        """Load the clean files for ``noisy``: its benchmark set's, or the next of ``names``."""
        if noisy in SETS and SETS[noisy].clean:
            return library.load_set(noisy, SETS[noisy].clean)
        if (name := next(names, None)) is None:
            raise ValueError(f"{noisy} has no clean version; list one for each entry of noisy")
        return library.load_all(name, 0, self.selection)


def _paired(noisy: list[Source], clean: list[Source]) -> list[tuple[Source, Source]]:
    if len(noisy) != len(clean):
        raise ValueError(
            f"clean: there are {len(clean)} clean files for {len(noisy)} noisy ones; match them"
        )
    for source, reference in zip(noisy, clean, strict=True):
        with keyed(f"clean: {reference.name}"):
            check_reference(reference.values, source.values)
    return list(zip(noisy, clean, strict=True))


def _score_pair(
    source: Source, reference: Source, file: Source | None, protocol: Protocol, method: Denoiser
) -> Iterator[Row]:
    """Denoise one noisy file, and yield a row of scores for each variant of the method."""
    noisy, clean = (s.layout(s.values.astype(np.float64)) for s in (source, reference))
    peak, true_sigma = reference.peak(), float(np.std(noisy.planes - clean.planes))
    score, unit = scorer(clean, peak, protocol.metrics), "psnr" if clean.is_image else "snr"
    given = method.given_sigma(protocol, noisy, true_sigma)
    with method.blamed_on(source.name):
        before = as_input(score(noisy.array))
        prepared = method.prepare(source, noisy, file)
        for done in method.run(prepared, given, is_timed=protocol.is_timed):
            after = score(done.data) | done.timing
            yield (
                {**source.labels(), **done.variant._asdict(), **before, **after}
                | {"gain": after[f"{unit}_out"] - before[f"{unit}_in"], SIGMA_USED: done.sigma}
                | done.checked
                | crops(protocol.zoom, reference, noisy.array, done.data)
            )


class Repeats(_OfRealNoise, StudyOfInputs):
    """A study that scores denoisers on repeated scans of one sample, each against the others."""

    takes_stacks: ClassVar[bool] = True
    truth: Literal["mean", "median"] = "mean"
    """The average of the other scans against which a scan is scored; `median` ignores spikes."""
    separately: bool = False
    """Whether each denoiser sees one scan at a time."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        for method in self.methods:
            if method.is_joint and self.separately:
                raise ValueError(
                    f"separately: {method.label} needs several scans; drop one of them"
                )
        return self

    def jobs(self, library: Library) -> list[Job]:
        jobs: list[Job] = []
        for source in map(_as_rows, self.sources(library)):
            for method in self.methods:
                if len(source.values) < (least := 6 if method.is_joint else 3):
                    raise ValueError(
                        f"inputs: {source.name} has {len(source.values)} scans, and {method.label} "
                        f"needs {least} or more; give a file with a scan in each column or page"
                    )
                method.check_input(source)
                record = method.load_record(source, library, self.selection)
                score = partial(_score_scans, source, record, self.truth, self.separately)
                jobs += [partial(score, self.protocol(), point) for point in method.grid()]
        return jobs


def _as_rows(source: Source) -> Source:
    """Return an input of repeated scans as floats, with one scan at each index of axis 0."""
    layout = source.layout()
    scans = np.array([unit[0] for unit in layout.units(layout.array)], float)
    return replace(source, values=scans, axis=None if layout.is_image else 1)


def _score_scans(
    source: Source,
    record: Source | None,
    truth: str,
    separately: bool,
    protocol: Protocol,
    method: Denoiser,
) -> Iterator[Row]:
    """Denoise repeated scans, and yield a row of scores for each variant of the method."""
    scans, count = source.values, len(source.values)
    # What has gone into a scan's result cannot also be its truth, so a joint method gets halves.
    groups = [list(range(start, count, 2)) for start in (0, 1)]
    groups = groups if method.is_joint else [[index] for index in range(count)]
    batches = groups if method.is_joint or separately else [list(range(count))]
    sigma = float(np.sqrt(scans.var(axis=0, ddof=1).mean()))

    results: dict[Variant, Array] = {}
    others: dict[Variant, list[dict[str, float]]] = defaultdict(list)
    seconds: dict[Variant, Counter[str]] = defaultdict(Counter)
    for batch in batches:
        layout = source.layout(scans[batch])
        noisy = method.prepare(source, layout, record)
        given = method.given_sigma(protocol, layout, sigma)
        with method.blamed_on(source.name):
            for done in method.run(noisy, given, is_timed=protocol.is_timed):
                results.setdefault(done.variant, np.empty_like(scans))[batch] = done.data
                others[done.variant].append(done.checked | {SIGMA_USED: done.sigma})
                seconds[done.variant].update(done.timing)

    def snr(values: Array) -> float:
        errors = [_error(values[g], np.delete(scans, g, axis=0), truth) for g in groups]
        # An error that is lost in the truth's own noise cannot be measured.
        error = np.mean(errors)
        return 10 * np.log10(np.median(scans, axis=0).var() / error) if error > 0 else np.nan

    def scores(values: Array) -> dict[str, float]:
        """Score ``values``, which has an estimate for each scan, against the other scans.

        Only the SNR and the PSNR can allow for the noise that is left in the truth.
        """
        found = {"snr_out": snr(values)}
        if any(metric.name == "psnr" for metric in protocol.metrics):
            above = decibels(source.peak() ** 2, np.median(scans, axis=0).var())
            found["psnr_out"] = found["snr_out"] + above
        by_scan: list[dict[str, float]] = []
        for group in groups if protocol.metrics else ():
            clean = Layout.of(_AVERAGES[truth](np.delete(scans, group, axis=0), axis=0))
            by_scan += map(scorer(clean, source.peak(), protocol.metrics), values[group])
        return pd.DataFrame(by_scan).mean().to_dict() | found

    with method.blamed_on(source.name):
        before = as_input(scores(scans))
        for variant, values in results.items():
            after = scores(values)
            yield (
                {**source.labels(), "scans": count, **variant._asdict(), **before, **after}
                | {**seconds[variant], "gain": after["snr_out"] - before["snr_in"]}
                | pd.DataFrame(others[variant]).mean().to_dict()
            )


def _error(values: Array, others: Array, truth: str) -> float:
    """Return the mean squared error of ``values`` against the ``others``' mean or median.

    The variance of the noise that is left in a mean is known, and is subtracted.
    """
    if truth == "median":
        return float(np.mean(np.square(values - np.median(others, axis=0))))
    left = others.var(axis=0, ddof=1).mean() / len(others)
    return float(np.mean(np.square(values - others.mean(axis=0))) - left)
