"""How far one method is ahead of the others, with an interval from the paired draws of noise."""

import numpy as np
import pandas as pd
from scipy import special

from vpcli.studies.kinds.denoisers import Denoiser
from vpcli.studies.kinds.study import DRAWS, Row, frame_of

_CASE = ("input", "length", "added", "snr", "sigma", "photon")
_VARIANT = ("method", "wavelet", "theta", "depth", "options")


def draws_table(rows: list[Row]) -> pd.DataFrame:
    """One row for each draw, with the columns that name its case and its variant."""
    return frame_of(
        {key: row[key] for key in (*_CASE, *_VARIANT) if key in row} | {"draw": number} | scores
        for row in rows
        for number, scores in enumerate(row.get(DRAWS, ()), start=1)
    )


def cases_of(frame: pd.DataFrame) -> list["pd.Series[object]"]:
    """The columns that say which rows saw the same noisy inputs."""
    return [frame[key] for key in _CASE if key in frame]


def score_of(frame: pd.DataFrame) -> "pd.Series[float]":
    """The PSNR of an image, and the SNR of a signal."""
    return frame["psnr_out"].fillna(frame["snr_out"]) if "psnr_out" in frame else frame["snr_out"]


def best_rows(frame: pd.DataFrame, among: "pd.Series[bool]") -> "pd.Series[float]":
    """For each row, the index of the best one of its case ``among`` those, or else NaN."""
    score = score_of(frame).where(among)
    is_best = score == score.groupby(cases_of(frame)).transform("max")
    return frame.index.to_series().where(is_best).groupby(cases_of(frame)).transform("first")


def margins(rows: list[Row], others: "pd.Series[float]") -> "pd.Series[float]":
    """Half the width of Student's 95% interval for each row's lead over one other row.

    All methods see the same draws, so the interval is that of their differences, draw by draw.
    """

    def scores(row: Row) -> list[float]:
        return [draw.get("psnr_out", draw["snr_out"]) for draw in row.get(DRAWS, ())]

    def margin(row: Row, other: float) -> float:
        if np.isnan(other) or (count := len(scores(row))) < 2:
            return np.nan
        with np.errstate(invalid="ignore"):  # an exact result has an infinite score
            scatter = np.subtract(scores(row), scores(rows[int(other)])).std(ddof=1)
        return special.stdtrit(count - 1, 0.975) * scatter / np.sqrt(count)

    return pd.Series([margin(*pair) for pair in zip(rows, others, strict=True)], dtype=float)


def best_settings(rows: list[Row], methods: list[Denoiser]) -> list[Row]:
    """The rows, but of an entry with ``best`` only its best one in each case."""
    tuned = {method.label for method in methods if method.best}
    if not tuned:
        return rows
    frame = pd.DataFrame(rows)
    by_entry = score_of(frame).fillna(-np.inf).groupby([frame["method"], *cases_of(frame)])
    winners = set(by_entry.idxmax())
    return [
        row | {"options": None, "best_options": row["options"]} if row["method"] in tuned else row
        for index, row in enumerate(rows)
        if index in winners or row["method"] not in tuned
    ]


def with_leads(frame: pd.DataFrame, rows: list[Row], methods: list[Denoiser]) -> pd.DataFrame:
    """Add the first method's lead over the best of those that are its equals in known_sigma."""
    first, score = methods[0], score_of(frame)
    rivals = [m.label for m in methods[1:] if m.known_sigma == first.known_sigma]
    best = best_rows(frame, frame["method"].isin(rivals)).where(frame["method"] == first.label)
    lead, margin = score - best.map(score), margins(rows, best)
    return frame.assign(lead=lead, lead_low=lead - margin, lead_high=lead + margin)
