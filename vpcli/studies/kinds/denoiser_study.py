"""The base of the studies that compare denoisers: shared keys, and ranks, leads and intervals."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator
from scipy import special

from vpcli.figures.score_tables import (
    CASE,
    DEFAULT_METRIC,
    IS_BEST,
    MARGIN,
    VARIANT,
    is_in_decibels,
    variant_names,
)
from vpcli.studies.kinds.denoisers import Denoiser
from vpcli.studies.kinds.keys import Labelled, Some
from vpcli.studies.kinds.metrics import Metric, MetricName, NoiseEstimate, Protocol
from vpcli.studies.kinds.study import DRAWS, SIGMA_USED, Row, StudyOfFiles, frame_of
from vpcli.studies.kinds.treatment import denoiser_conditions, denoiser_treatment
from vpcli.studies.sources import Source
from vpcli.support.arrays import Array

# Two noise levels in this ratio or more are no longer a fair comparison.
_MAX_FAIR_SIGMA_RATIO = 1.1
_ROUNDING = 1e-6  # far above the gap between db3 and sym3, whose filters differ in the last digits


class DenoiserStudy(StudyOfFiles):
    methods: Labelled[Denoiser]
    """The denoisers to compare. The column `lead` is the first one's score less the best other."""
    noise_estimate: NoiseEstimate | None = None
    """The one noise level that all methods get; by default, each estimates its own."""
    metrics: Some[MetricName] | None = None
    """The scores, of which the first ranks; by default PSNR for images and SNR for signals."""
    less_is_better: list[str] = []
    """The names of those plugin functions in `metrics` for which a lower score is better."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.plot == "estimate" and not any(method.check for method in self.methods):
            raise ValueError("plot: estimate needs a method with check: true")
        names = [metric.name for metric in self.metrics or ()]
        if len(set(names)) < len(names):
            raise ValueError("metrics: two have the same name; rename one of the functions")
        own = [metric.name for metric in self.metrics or () if metric.function]
        for name in (name for name in self.less_is_better if name not in (*own, "seconds")):
            raise ValueError(
                f"less_is_better: {name} is not one of your own functions in metrics; list it "
                "there, or remove it here"
            )
        for method in self.methods:
            if method.known_sigma and self.noise_estimate not in (None, "exact"):
                raise ValueError(
                    f"noise_estimate: {self.noise_estimate} gives all methods one estimate, but "
                    f"{method.label} has known_sigma; remove one of the two keys"
                )
        return self

    @property
    def ranking(self) -> list[Metric]:
        """The study's metrics, each marked if less is better. The first one ranks the methods."""
        return [
            replace(metric, less_is_better=True) if metric.name in self.less_is_better else metric
            for metric in self.metrics or [Metric(DEFAULT_METRIC)]
        ]

    def protocol(self, zoom: list[int] | None = None) -> Protocol:
        return Protocol(self.noise_estimate, self.metrics or (), zoom)

    def as_own(self) -> Self:
        has_plot = "plot" in self.model_fields_set
        return self if has_plot else self.model_copy(update={"plot": "scores"})

    def prepared(self, sources: list[Source]) -> list[Source]:
        sources = super().prepared(sources)
        for source in sources:
            for metric in self.metrics or ():
                metric.check_input(source)
        return sources

    def treatment(self, sources: Sequence[Source]) -> list[dict[str, str]]:
        return [denoiser_treatment(method, self.noise_estimate, sources) for method in self.methods]

    def conditions(self) -> Iterator[str]:
        return denoiser_conditions(self.methods, self.ranking)

    def kept_rows(self, rows: list[Row]) -> list[Row]:
        """Drop all but the best row in each case, for each denoiser that has ``best: true``."""
        tuned = {method.label for method in self.methods if method.best}
        if not tuned:
            return rows
        frame = pd.DataFrame(rows)
        is_tuned = frame["method"].isin(tuned)
        merit = merits(frame, rows, self.ranking[0]).fillna(-np.inf)
        winners = set(merit.groupby([frame["method"], *cases_of(frame)]).idxmax())
        return [
            row | {"options": None, "best_options": row["options"]} if is_tuned[index] else row
            for index, row in enumerate(rows)
            if index in winners or not is_tuned[index]
        ]

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Make the study's table, with ranks, 95% intervals, and the first method's lead."""
        rows, first, metric = self.kept_rows(rows), self.methods[0], self.ranking[0]
        # A method that is told the true sigma is a rival only of another such method.
        rivals = [
            method.label
            for method in self.methods[1:]
            if self.noise_estimate or method.known_sigma == first.known_sigma
        ]
        frame = frame_of(rows)
        merit = merits(frame, rows, metric)
        best = best_rows(frame, merit.where(frame["method"].isin(rivals)))
        best = best.where(frame["method"] == first.label)
        lead, margin = merit - best.map(merit), margins(rows, best, metric)
        rival = best.map(variant_names(frame))
        rank = merit.groupby(cases_of(frame)).rank(method="min", ascending=False)
        frame = frame.assign(
            rank=rank, lead=lead, lead_low=lead - margin, lead_high=lead + margin, rival=rival
        )
        frame = with_intervals(frame, rows, self.ranking)
        if self.noise_estimate:
            return frame
        return with_unequal_sigmas(frame, rows, [m.label for m in self.methods if m.is_own])


def draws_table(rows: list[Row]) -> pd.DataFrame:
    """Make a table with the scores of each draw of the noise, from the rows of their means."""
    names = (*CASE, "method", *VARIANT)
    return frame_of(
        {key: row[key] for key in names if key in row} | {"draw": number} | scores
        for row in rows
        for number, scores in enumerate(row.get(DRAWS, ()), start=1)
    )


def cases_of(frame: pd.DataFrame) -> list["pd.Series[object]"]:
    """Return the columns of a study's table that name the input and the noise, to group by."""
    return [frame[key] for key in CASE if key in frame]


def merits(frame: pd.DataFrame, rows: list[Row], metric: Metric) -> "pd.Series[float]":
    """Return each row's score, signed so that more is better, and with rounding noise removed.

    Scores of one case that agree to one part in a million all get the greatest of them, so that
    they tie. For a score in dB, it is the squared errors that must so agree.
    """
    in_db = is_in_decibels(metric.column)
    relative, absolute = (0, 10 * np.log10(1 + _ROUNDING)) if in_db else (_ROUNDING, 0)
    falling = pd.Series(map(metric.merit, rows), dtype=float).dropna().sort_values(ascending=False)
    cases = cases_of(frame.loc[falling.index])
    is_tied = np.isclose(falling, falling.groupby(cases).shift(), relative, absolute)
    return falling.mask(is_tied).groupby(cases).ffill().reindex(frame.index)


def best_rows(frame: pd.DataFrame, merit: "pd.Series[float]") -> "pd.Series[float]":
    """Return, for each row, the index of the first row with its case's greatest ``merit``."""
    is_best = merit == merit.groupby(cases_of(frame)).transform("max")
    return frame.index.to_series().where(is_best).groupby(cases_of(frame)).transform("first")


def margins(rows: list[Row], others: "pd.Series[float]", metric: Metric) -> "pd.Series[float]":
    """Return half the 95% interval's width for each row's lead over the row in ``others``.

    All methods see the same draws, so the interval is that of their differences, draw by draw.
    """
    draws = [_by_draw(row, metric) for row in rows]
    with np.errstate(invalid="ignore"):  # an exact result has an infinite score
        found = [
            np.nan if np.isnan(other) else _half_width(own - draws[int(other)])
            for own, other in zip(draws, others, strict=True)
        ]
    return pd.Series(found, dtype=float)


def _by_draw(row: Row, metric: Metric) -> Array:
    return np.array([metric.merit(draw) for draw in row.get(DRAWS, ())], float)


def _half_width(sample: Array) -> float:
    """Return half the width of Student's 95% interval for the mean of a sample."""
    if sample.size < 2 or not np.isfinite(sample).all():
        return np.nan
    return special.stdtrit(sample.size - 1, 0.975) * sample.std(ddof=1) / np.sqrt(sample.size)


def with_intervals(frame: pd.DataFrame, rows: list[Row], metrics: Sequence[Metric]) -> pd.DataFrame:
    """Add columns for each score's 95% interval, and for whether it ties with its case's best."""
    columns = {}
    for metric in metrics:
        merit = merits(frame, rows, metric)
        best = best_rows(frame, merit)
        is_within = best.map(merit) - merit <= margins(rows, best, metric)
        columns[metric.column + MARGIN] = [_half_width(_by_draw(row, metric)) for row in rows]
        columns[metric.column + IS_BEST] = list(is_within | (merit == best.map(merit)))
    return frame.assign(**columns)


def with_unequal_sigmas(frame: pd.DataFrame, rows: list[Row], own: Collection[str]) -> pd.DataFrame:
    """Mark each case in which one of the user's ``own`` methods used another sigma than a rival.

    The column has the greater sigma over the smaller, and is left out if there is no such case.
    """
    sigma, ratio = pd.Series([row[SIGMA_USED] for row in rows], dtype=float), np.nan
    for label in own:
        is_own = frame["method"] == label
        for pair in ((is_own, ~is_own), (~is_own, is_own)):
            high, low = (sigma.where(among).groupby(cases_of(frame)) for among in pair)
            ratio = np.fmax(ratio, high.transform("max") / low.transform("min"))
    if not np.any(ratio > _MAX_FAIR_SIGMA_RATIO):
        return frame
    return frame.assign(unequal_sigmas=np.where(ratio > _MAX_FAIR_SIGMA_RATIO, ratio, np.nan))


def unequal_sigmas_warning(frame: pd.DataFrame) -> str | None:
    if "unequal_sigmas" not in frame:
        return None
    worst = frame.loc[frame["unequal_sigmas"].idxmax()]
    return (
        "your method and its rivals worked with different noise levels, by a factor of up to "
        f"{worst['unequal_sigmas']:.3g} (on {worst['input']}), so a lead may come from that alone; "
        "give all the same one with the key noise_estimate: exact, finest-band or adaptive"
    )
