"""A study's table as a paper prints it: a row for each case, and a column for each method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vpcli.figures.catalogue import PLOTS
from vpcli.studies.kinds.leads import score_of

# The plots of the studies that compare methods or settings.
COMPARISONS = PLOTS.keys() - {"energy", "signals", "functions", "sorted", "pixels"}
_CASE = {
    "input": "input",
    "length": "length",
    "added": "noise",
    "snr": "SNR (dB)",
    "sigma": "sigma",
    "photon": "photon",
    "cr": "ratio",
    "bpp": "bits a pixel",
    "max_error": "bound",
}
_VARIANT = {"wavelet": "{}", "theta": "θ={}", "depth": "depth {}", "options": "{}"}


@dataclass(frozen=True)
class Comparison:
    """All cells are text. A score has a flag for being the best of its row, as printed."""

    meaning: str  # of the scores
    case_header: list[str]
    methods: list[str]
    cases: list[list[str]]
    scores: list[list[tuple[str, bool]]]
    leads: list[str]  # of the first method in each case, if the study has them


def comparison(frame: pd.DataFrame) -> Comparison:
    frame = frame[frame["panel"].isna()] if "panel" in frame else frame  # the rest are pictures
    score, meaning, style, best_of = _score(frame)
    keys = [key for key in _CASE if key in frame and _tells_cases_apart(frame, key)]
    frame = frame.assign(score=score, name=list(_method_names(frame)))
    methods = list(frame["name"].unique())
    cases, scores, leads = [], [], []
    for _, rows in frame.groupby(keys, sort=False, dropna=False):
        printed = rows.groupby("name")["score"].first().reindex(methods).map(style.format)
        best = best_of(printed.astype(float).dropna(), default=np.nan)
        cases.append([_text(rows[key].iloc[0]) for key in keys])
        cases[-1][0] += _stand_in(rows)
        scores.append([(cell.replace("nan", "-"), float(cell) == best) for cell in printed])
        leads.append(_lead(rows))
    header = [_CASE[key] for key in keys]
    return Comparison(meaning, header, methods, cases, scores, leads if any(leads) else [])


def _score(frame: pd.DataFrame) -> tuple["pd.Series[float]", str, str, Any]:
    """Each row's score, what it means, how it prints, and how the best one is picked."""
    if "risk" in frame:
        return frame["risk"], "the estimated mean squared error", "{:.4g}", min
    if "bits" in frame:
        return frame["bits"], "bits a sample", "{:.3f}", min
    for column in ("psnr_paper", "psnr"):
        if column in frame:
            return frame[column], "PSNR in dB", "{:.2f}", max
    meaning = "the output's SNR in dB"
    if "psnr_out" in frame:
        meaning = "PSNR in dB" + ", or for a signal SNR" * bool(frame["psnr_out"].isna().any())
    return score_of(frame), meaning, "{:.2f}", max


def _tells_cases_apart(frame: pd.DataFrame, key: str) -> bool:
    """A length or a kind of noise is worth a column only where an input has several."""
    return key not in ("length", "added") or frame.groupby("input")[key].nunique().max() > 1


def _method_names(frame: pd.DataFrame) -> Iterator[str]:
    """Each row's label, with whatever tells it from others of that label in the same case."""
    labels = frame.get("method", pd.Series("", frame.index))
    same_case = frame.groupby([labels, *(key for key in _CASE if key in frame)], dropna=False)
    varying = {
        key: same_case[key].transform("nunique").groupby(labels).transform("max") > 1
        for key in _VARIANT
        if key in frame
    }
    for index, label in labels.items():
        settings = [
            _VARIANT[key].format(_text(frame.loc[index, key]))
            for key, varies in varying.items()
            if varies[index] and pd.notna(frame.loc[index, key])
        ]
        yield ", ".join(filter(None, [label, *settings]))


def _lead(rows: pd.DataFrame) -> str:
    """That of the first method's best variant. One whose interval holds zero is a tie."""
    if "lead_low" not in rows or rows["lead"].isna().all():
        return ""
    lead, low, high = rows.loc[rows["lead"].idxmax(), ["lead", "lead_low", "lead_high"]]
    if pd.isna(low):
        return f"{lead:+.2f}"
    return f"{lead:+.2f} ({low:+.2f} to {high:+.2f})" + ", a tie" * bool(low <= 0 <= high)


def _stand_in(rows: pd.DataFrame) -> str:
    name = rows["stand_in"].iloc[0]
    return f" (stand-in: {name})" if isinstance(name, str) else ""


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
