"""A study's scores as a paper prints them: a row for each case, and a column for each method."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from vpcli.figures import score_tables
from vpcli.figures.catalogue import PLOTS
from vpcli.figures.score_tables import CASE, IS_BEST, MARGIN, number_format, scores_of

_OF_NO_SCORES = {"energy", "signals", "functions", "sorted", "pixels", "panel", "noises", "toolbox"}
COMPARISONS = PLOTS.keys() - _OF_NO_SCORES  # the plots of the studies that compare methods
# The column and the title of the score, in the studies that are not of denoising against a truth.
_OTHER_SCORES = {
    "risk": "estimated mean squared error",
    "bits": "bits a sample",
    "psnr_paper": "PSNR (dB)",
    "psnr": "PSNR (dB)",
}
_FORMATS = {"bits": ".3f", "psnr_paper": ".2f", "psnr": ".2f", "ssim_paper": ".3f"}
_HEADINGS = CASE | {"percent": "kept (%)"}
_LESS_IS_BETTER = ("risk", "bits")


class Cell(NamedTuple):
    score: str
    margin: str  # half the width of its 95% interval, or empty
    is_best: bool  # of its row, or tied with the best


@dataclass(frozen=True)
class Comparison:
    """A study's scores by one metric, with a row for each case and a column for each method."""

    metric: str
    title: str
    case_header: list[str]
    methods: list[str]
    lines: list[tuple[list[str], list[Cell]]]  # each case's names, and each method's score in it
    leads: list[str]  # of the first method in each case, under the first metric only
    frame: pd.DataFrame  # the study's table

    def has(self, column: str) -> bool:
        return column in self.frame and self.frame[column].notna().any()

    @property
    def explanation(self) -> str:
        if not any(cell.margin for _, cells in self.lines for cell in cells):
            return "The best of each row is in bold."
        return (
            "Each mean over the draws of noise has its 95% interval. Bold marks the best of each "
            "row, and whatever ties with it in a paired t test at 5%."
        )


def comparisons(frame: pd.DataFrame) -> list[Comparison]:
    """Arrange a study's table as one `Comparison` for each metric, the ranking metric first."""
    frame = frame[frame["panel"].isna()] if "panel" in frame else frame  # the rest are pictures
    named, names = score_tables.case_cells(frame), score_tables.variant_names(frame)
    if "percent" in frame:  # a table does not say which of the two its config gave
        named.insert(named.columns.get_loc("cr"), "percent", frame["percent"].map(_rounded))
        named["cr"] = frame["cr"].map(_rounded)
    header, methods = [_HEADINGS[key] for key in named], list(names.unique())
    by_case = frame.set_index(names).groupby([named[key].to_numpy() for key in named], sort=False)
    aligned = [(list(case), rows[~rows.index.duplicated()]) for case, rows in by_case]
    found: list[Comparison] = []
    for metric, title in _metrics(frame).items():
        lines = [(case, _cells(rows.reindex(methods), metric)) for case, rows in aligned]
        leads = [] if found else [_lead(rows, metric) for _, rows in by_case]
        leads = leads if any(leads) else []
        found.append(Comparison(metric, title, header, methods, lines, leads, frame))
    return found


def _rounded(number: float) -> str:
    """Format a number with two decimals at most, or below 1 with three significant digits."""
    return f"{round(number, 2):g}" if number >= 1 else f"{number:.3g}"


def _metrics(frame: pd.DataFrame) -> dict[str, str]:
    """Return the title of each metric in a study's table, keyed by the metric's column."""
    if "snr_out" in frame:
        return {
            metric: score_tables.metric_title(frame, metric)
            for metric in score_tables.metric_columns(frame)
        }
    first = next(column for column in _OTHER_SCORES if column in frame)
    titles = {first: _OTHER_SCORES[first]}
    if "ssim_paper" in frame and frame["ssim_paper"].notna().any():
        titles["ssim_paper"] = "SSIM, as the paper computes it"
    return titles


def _cells(rows: pd.DataFrame, metric: str) -> list[Cell]:
    """Format each method's score in the ``rows`` of one case, and mark those that print as best."""
    scores = scores_of(rows, metric)
    if metric + IS_BEST in rows:
        best = scores[rows[metric + IS_BEST].eq(True)]
    else:  # there are no draws, or the table is from an earlier release
        best = scores.nsmallest(1) if metric in _LESS_IS_BETTER else scores.nlargest(1)
    style = _FORMATS.get(metric) or number_format(metric, scores)
    bold = {format(score, style) for score in best.dropna()}
    margins = rows.get(metric + MARGIN, pd.Series(np.nan, rows.index))
    return [
        Cell(
            "-" if pd.isna(score) else format(score, style),
            "" if pd.isna(margin) else format(margin, style),
            format(score, style) in bold,
        )
        for score, margin in zip(scores, margins, strict=True)
    ]


def _lead(rows: pd.DataFrame, metric: str) -> str:
    """Describe how far the first method leads in the ``rows`` of one case, and over which rival."""
    parts, row = [], score_tables.leading_row(rows.reset_index(drop=True))
    if row is not None:
        style = "+" + number_format(metric, scores_of(rows, metric))
        lead, low, high = (format(row[key], style) for key in ("lead", "lead_low", "lead_high"))
        text = lead if pd.isna(row["lead_low"]) else f"{lead} ({low} to {high})"
        parts.append(f"{text} over {row['rival']}" if "rival" in row else text)
        if row["lead"] == 0 or row["lead_low"] <= 0 <= row["lead_high"]:
            parts.append("a tie")
    if "unequal_sigmas" in rows and pd.notna(ratio := rows["unequal_sigmas"].max()):
        parts.append(f"the sigmas differ by a factor of {ratio:.3g} (see noise_estimate)")
    return "; ".join(parts)
