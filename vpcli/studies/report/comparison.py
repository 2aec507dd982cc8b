"""A study's table as a paper prints it: a row for each case, and a column for each method."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from vpcli.figures.catalogue import PLOTS
from vpcli.figures.score_tables import (
    CASE,
    IS_BEST,
    MARGIN,
    case_cells,
    metric_columns,
    metric_title,
    number_format,
    scores_of,
    variant_names,
)

# The plots of the studies that compare methods or settings.
COMPARISONS = PLOTS.keys() - {
    "energy",
    "signals",
    "functions",
    "sorted",
    "pixels",
    "panel",
    "toolbox",
}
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
    cases: list[list[str]]
    cells: list[list[Cell]]
    rows: list[pd.DataFrame]  # of the study's table, for each case

    @property
    def explanation(self) -> str:
        if not any(cell.margin for cells in self.cells for cell in cells):
            return "The best of each row is in bold."
        return (
            "Each mean over the draws of noise has its 95% interval. Bold marks the best of each "
            "row, and whatever ties with it in a paired t test at 5%."
        )


def comparisons(frame: pd.DataFrame) -> list[Comparison]:
    """A `Comparison` for each metric of a study. The first metric ranks the methods."""
    frame = frame[frame["panel"].isna()] if "panel" in frame else frame  # the rest are pictures
    named, names = case_cells(frame), variant_names(frame)
    if "percent" in frame:  # a table does not say which of the two its config gave
        named.insert(named.columns.get_loc("cr"), "percent", frame["percent"].map(_rounded))
        named["cr"] = frame["cr"].map(_rounded)
    header, methods = [_HEADINGS[key] for key in named], list(names.unique())
    by_case = frame.set_index(names).groupby([named[key].to_numpy() for key in named], sort=False)
    cases, rows = [list(case) for case, _ in by_case], [rows for _, rows in by_case]
    aligned = [each[~each.index.duplicated()].reindex(methods) for each in rows]
    found = []
    for metric, title in _metrics(frame).items():
        cells = [_cells(each, metric) for each in aligned]
        found.append(Comparison(metric, title, header, methods, cases, cells, rows))
    return found


def _rounded(number: float) -> str:
    """Two decimals at most, but three significant digits at least."""
    return f"{round(number, 2):g}" if number >= 1 else f"{number:.3g}"


def _metrics(frame: pd.DataFrame) -> dict[str, str]:
    """The title of each metric, by its column."""
    if "snr_out" in frame:
        return {metric: metric_title(frame, metric) for metric in metric_columns(frame)}
    first = next(column for column in _OTHER_SCORES if column in frame)
    titles = {first: _OTHER_SCORES[first]}
    if "ssim_paper" in frame and frame["ssim_paper"].notna().any():
        titles["ssim_paper"] = "SSIM, as the paper computes it"
    return titles


def _cells(rows: pd.DataFrame, metric: str) -> list[Cell]:
    """The table cells for the ``rows`` of one case. Scores that print alike are marked alike."""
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
