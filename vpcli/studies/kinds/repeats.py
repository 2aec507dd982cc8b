"""Studies of repeated scans of one sample, in which the other scans stand for the truth."""

from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from vpcli.studies.kinds.denoisers import ADDED, Denoiser, Denoisers, Variant, check_estimates
from vpcli.studies.kinds.leads import best_settings, with_leads
from vpcli.studies.kinds.study import Job, Row, StudyOfInputs
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array


class Repeats(StudyOfInputs):
    """Each input's signals, or its pages, are scans of the same thing."""

    takes_stacks: ClassVar[bool] = True
    plot: Literal["gain", "estimate"] = "gain"
    methods: Denoisers
    truth: Literal["mean", "median"] = "mean"  # of the other scans; the median passes over spikes
    separately: bool = False  # a method sees one scan at a time

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        check_estimates(self.plot, self.methods)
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
                score = partial(_score, source, record, self.truth, self.separately)
                jobs += [partial(score, point) for point in method.grid()]
        return jobs

    def table(self, rows: list[Row]) -> pd.DataFrame:
        rows = best_settings(rows, self.methods)
        return with_leads(super().table(rows), rows, self.methods)


def _as_rows(source: Source) -> Source:
    """The source with its scans along the first axis."""
    layout = source.layout()
    scans = np.array([unit[0] for unit in layout.units(layout.array)], float)
    return replace(source, values=scans, axis=None if layout.is_image else 1)


def _score(
    source: Source, record: Source | None, truth: str, separately: bool, method: Denoiser
) -> list[Row]:
    """One row for each variant of the method, with its error over all the scans."""
    scans, count = source.values, len(source.values)
    # What has gone into a scan's result cannot also be its truth, so a joint method gets halves.
    groups = [list(range(start, count, 2)) for start in (0, 1)]
    groups = groups if method.is_joint else [[index] for index in range(count)]
    batches = groups if method.is_joint or separately else [list(range(count))]
    sigma = float(np.sqrt(scans.var(axis=0, ddof=1).mean()))

    results: dict[Variant, Array] = {}
    checks: dict[Variant, list[dict[str, float]]] = {}
    for batch in batches:
        noisy = method.prepare(source, source.layout(scans[batch]), record)
        with method.blamed_on(source.name):
            for variant, estimate, _, checked in method.run(noisy, sigma):
                results.setdefault(variant, np.empty_like(scans))[batch] = estimate
                checks.setdefault(variant, []).append(checked)

    def snr(values: Array) -> float:
        errors = [_error(values[g], np.delete(scans, g, axis=0), truth) for g in groups]
        # An error that is lost in the truth's own noise cannot be measured.
        error = np.mean(errors)
        return 10 * np.log10(np.median(scans, axis=0).var() / error) if error > 0 else np.nan

    before, after = snr(scans), {variant: snr(values) for variant, values in results.items()}
    return [
        {**source.labels(), "scans": count, **variant._asdict()}
        | {"snr_in": before, "snr_out": score, "gain": score - before}
        | pd.DataFrame(checks[variant]).mean().to_dict()
        for variant, score in after.items()
    ]


def _error(values: Array, others: Array, truth: str) -> float:
    """The mean squared error. The noise that is left in a mean is known, and is taken off."""
    if truth == "median":
        return float(np.mean(np.square(values - np.median(others, axis=0))))
    left = others.var(axis=0, ddof=1).mean() / len(others)
    return float(np.mean(np.square(values - others.mean(axis=0))) - left)
