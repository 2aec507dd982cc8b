"""Studies of repeated scans of one sample, in which the other scans stand for the truth."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from vpcli.methods.layout import Layout
from vpcli.methods.metrics import decibels
from vpcli.studies.kinds.denoiser_study import DenoiserStudy
from vpcli.studies.kinds.denoisers import ADDED, Denoiser, Variant
from vpcli.studies.kinds.metrics import as_input, scorer
from vpcli.studies.kinds.protocol import Protocol
from vpcli.studies.kinds.study import SIGMA_USED, Job, Row, StudyOfInputs
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array

_AVERAGES: dict[str, Callable[..., Array]] = {"mean": np.mean, "median": np.median}


class Repeats(DenoiserStudy, StudyOfInputs):
    """A study of inputs whose signals, or pages, are scans of the same thing."""

    takes_stacks: ClassVar[bool] = True
    plot: Literal["gain", "estimate", "scores"] = "gain"
    truth: Literal["mean", "median"] = "mean"  # of the other scans; the median passes over spikes
    separately: bool = False  # a method sees one scan at a time

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        for method in self.methods:
            if method.noise_from == ADDED:
                raise ValueError(
                    f"methods: no noise is added here, so noise_from cannot be {ADDED}"
                )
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
                score = partial(
                    _score, source, record, self.truth, self.separately, self.protocol()
                )
                jobs += [partial(score, point) for point in method.grid()]
        return jobs


def _as_rows(source: Source) -> Source:
    """The source with its scans along the first axis."""
    layout = source.layout()
    scans = np.array([unit[0] for unit in layout.units(layout.array)], float)
    return replace(source, values=scans, axis=None if layout.is_image else 1)


def _score(
    source: Source,
    record: Source | None,
    truth: str,
    separately: bool,
    protocol: Protocol,
    method: Denoiser,
) -> list[Row]:
    """One row for each variant of the method, with its error over all the scans."""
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
        """The scores of some scans against the others.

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
        after = {variant: scores(values) for variant, values in results.items()}
    return [
        {**source.labels(), "scans": count, **variant._asdict(), **before, **found}
        | {**seconds[variant], "gain": found["snr_out"] - before["snr_in"]}
        | pd.DataFrame(others[variant]).mean().to_dict()
        for variant, found in after.items()
    ]


def _error(values: Array, others: Array, truth: str) -> float:
    """The mean squared error. The noise that is left in a mean is known, and is taken off."""
    if truth == "median":
        return float(np.mean(np.square(values - np.median(others, axis=0))))
    left = others.var(axis=0, ddof=1).mean() / len(others)
    return float(np.mean(np.square(values - others.mean(axis=0))) - left)
