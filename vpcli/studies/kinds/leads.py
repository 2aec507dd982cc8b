"""How far one method is ahead of the others, with intervals from the paired draws of noise."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import special

from vpcli.figures.score_tables import CASE, IS_BEST, MARGIN, VARIANT, variant_names
from vpcli.studies.kinds.denoisers import Denoiser
from vpcli.studies.kinds.metrics import Metric
from vpcli.studies.kinds.study import DRAWS, SIGMA_USED, Row, frame_of
from vpcli.support.arrays import Array

# Two noise levels in this ratio or more are no longer a fair comparison.
_MAX_FAIR_SIGMA_RATIO = 1.1


def draws_table(rows: list[Row]) -> pd.DataFrame:
    """One row for each draw, with the columns that name its case and its variant."""
    names = (*CASE, "method", *VARIANT)
    return frame_of(
        {key: row[key] for key in names if key in row} | {"draw": number} | scores
        for row in rows
        for number, scores in enumerate(row.get(DRAWS, ()), start=1)
    )


def cases_of(frame: pd.DataFrame) -> list["pd.Series[object]"]:
    """The columns that say which rows saw the same noisy inputs."""
    return [frame[key] for key in CASE if key in frame]


def merits(rows: list[Row], metric: Metric) -> "pd.Series[float]":
    return pd.Series(map(metric.merit, rows), dtype=float)


def best_rows(frame: pd.DataFrame, merit: "pd.Series[float]") -> "pd.Series[float]":
    """For each row, the index of the row with the greatest ``merit`` in the same case, or NaN."""
    is_best = merit == merit.groupby(cases_of(frame)).transform("max")
    return frame.index.to_series().where(is_best).groupby(cases_of(frame)).transform("first")


def margins(rows: list[Row], others: "pd.Series[float]", metric: Metric) -> "pd.Series[float]":
    """Half the width of the 95% interval for each row's lead over one other row, by its index.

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
    """Half the width of Student's 95% interval for the mean of a sample."""
    if sample.size < 2 or not np.isfinite(sample).all():
        return np.nan
    return special.stdtrit(sample.size - 1, 0.975) * sample.std(ddof=1) / np.sqrt(sample.size)


def best_settings(rows: list[Row], methods: list[Denoiser], metric: Metric) -> list[Row]:
    """The rows, in which an entry marked ``best`` keeps only its best variant in each case."""
    tuned = {method.label for method in methods if method.best}
    if not tuned:
        return rows
    frame = pd.DataFrame(rows)
    by_entry = merits(rows, metric).fillna(-np.inf).groupby([frame["method"], *cases_of(frame)])
    winners = set(by_entry.idxmax())
    return [
        row | {"options": None, "best_options": row["options"]} if row["method"] in tuned else row
        for index, row in enumerate(rows)
        if index in winners or row["method"] not in tuned
    ]


def with_leads(
    frame: pd.DataFrame, rows: list[Row], first: str, rivals: Collection[str], metric: Metric
) -> pd.DataFrame:
    """Add each row's rank, and the lead of the method ``first`` over the best of its ``rivals``."""
    merit = merits(rows, metric)
    best = best_rows(frame, merit.where(frame["method"].isin(rivals)))
    best = best.where(frame["method"] == first)
    lead, margin = merit - best.map(merit), margins(rows, best, metric)
    rival = best.map(variant_names(frame))
    rank = merit.groupby(cases_of(frame)).rank(method="min", ascending=False)
    return frame.assign(
        rank=rank, lead=lead, lead_low=lead - margin, lead_high=lead + margin, rival=rival
    )


def with_intervals(frame: pd.DataFrame, rows: list[Row], metrics: Sequence[Metric]) -> pd.DataFrame:
    """Add each mean's own interval, and whether it is the best of its case or ties with that."""
    columns = {}
    for metric in metrics:
        merit = merits(rows, metric)
        best = best_rows(frame, merit)
        is_within = best.map(merit) - merit <= margins(rows, best, metric)
        columns[metric.column + MARGIN] = [_half_width(_by_draw(row, metric)) for row in rows]
        columns[metric.column + IS_BEST] = list(is_within | (merit == best.map(merit)))
    return frame.assign(**columns)


def with_unequal_sigmas(frame: pd.DataFrame, rows: list[Row], own: Collection[str]) -> pd.DataFrame:
    """Mark each case in which one of the user's ``own`` methods had another sigma than a rival.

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
