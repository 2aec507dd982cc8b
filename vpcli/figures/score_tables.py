"""Names for the cases, methods and metrics in a study's table, for figures and reports alike."""

import math
import re
from collections.abc import Iterable
from pathlib import PurePath

import numpy as np
import pandas as pd

# The columns that say which noisy input a row is about, with their headings.
CASE = {
    "input": "input",
    "problem": "problem",
    "length": "length",
    "added": "noise",
    "snr": "SNR (dB)",
    "sigma": "sigma",
    "photon": "photon",
    "cr": "ratio",
    "bpp": "bits a pixel",
    "max_error": "bound",
}
# The columns that tell apart the rows of one method in one case, with their wording.
VARIANT = {"wavelet": "{}", "theta": "θ={}", "depth": "depth {}", "options": "{}"}
# Each metric has two further columns, whose names end so.
MARGIN, IS_BEST = "_margin", "_is_best"
DEFAULT_METRIC = "score"  # the PSNR of an image, and the SNR of a signal

_IN_A_CASE = {"problem": "{}", "length": "{} samples", "added": "{} noise", "snr": "SNR {} dB"}
_TITLES = {"snr_out": "output SNR (dB)", "psnr_out": "PSNR (dB)", "ssim": "SSIM"}
_EXTENSION = re.compile(r"(?<=.)\.[A-Za-z][A-Za-z0-9]{0,4}(\.gz)?$")


def input_names(names: Iterable[str]) -> dict[str, str]:
    """Map each input's name to one without folder and extension, as far as they stay distinct."""
    whole = list(dict.fromkeys(names))
    stems = [_EXTENSION.sub("", PurePath(n).name) if _EXTENSION.search(n) else n for n in whole]
    for short in (stems, [_EXTENSION.sub("", name) for name in whole]):
        if len(set(short)) == len(whole):
            return dict(zip(whole, short, strict=True))
    return {name: name for name in whole}


def case_cells(frame: pd.DataFrame) -> pd.DataFrame:
    """Return, as text, the columns of a study's table that name each row's input and setting."""
    cells = frame[[key for key in CASE if key in frame]].map(_text)
    for key in ("length", "added"):  # these are worth a column only where an input has several
        if key in frame and frame.groupby("input")[key].nunique().max() == 1:
            del cells[key]
    if "added" in cells:
        cells["added"] = cells["added"].map(input_names(cells["added"]))
    stand_ins = [f" (stand-in: {x})" if isinstance(x, str) else "" for x in frame["stand_in"]]
    cells["input"] = cells["input"].map(input_names(cells["input"])) + stand_ins
    return cells


def case_names(frame: pd.DataFrame) -> "pd.Series[str]":
    """Name each row's input and setting in words, as in "doppler, SNR 10 dB"."""
    cells = case_cells(frame)
    words = {key: "{}" if key == "input" else _IN_A_CASE.get(key, key + " {}") for key in cells}
    return _joined([cells[key].map(words[key].format) for key in cells])


def variant_names(frame: pd.DataFrame) -> "pd.Series[str]":
    """Name each row's method, with its wavelet, theta, depth and options where those vary."""
    labels = frame.get("method", pd.Series("", frame.index))
    same_case = frame.groupby([labels, *(key for key in CASE if key in frame)], dropna=False)
    parts = [labels]
    for key, wording in VARIANT.items():
        if key not in frame:
            continue
        varies = same_case[key].transform("nunique").groupby(labels).transform("max") > 1
        if key == "theta" and "options" in frame:  # a function's theta is among its options
            varies &= ~frame["options"].fillna("").str.contains(r"(?:^|, )theta=")
        shown = frame[key].map(_text).map(wording.format)
        parts.append(shown.where(varies & frame[key].notna(), ""))
    return _joined(parts)


def metric_columns(frame: pd.DataFrame) -> list[str]:
    """Return the metrics' columns in a denoising study's table, the ranking metric first."""
    found = [name.removesuffix(IS_BEST) for name in frame if name.endswith(IS_BEST)]
    return found or [DEFAULT_METRIC]


def scores_of(frame: pd.DataFrame, metric: str) -> "pd.Series[float]":
    if metric != DEFAULT_METRIC:
        return frame[metric]
    return frame["psnr_out"].fillna(frame["snr_out"]) if "psnr_out" in frame else frame["snr_out"]


def metric_title(frame: pd.DataFrame, metric: str) -> str:
    if metric != DEFAULT_METRIC:
        return _TITLES.get(metric, metric)
    if "psnr_out" in frame and frame["psnr_out"].isna().any():
        return "PSNR, or for a signal SNR (dB)"
    return _TITLES["psnr_out" if "psnr_out" in frame else "snr_out"]


def is_in_decibels(metric: str) -> bool:
    return metric in (DEFAULT_METRIC, "snr_out", "psnr_out")


def number_format(metric: str, scores: "pd.Series[float]") -> str:
    """Return one format spec for a metric's scores and intervals, so that the digits align."""
    if is_in_decibels(metric) or metric == "ssim":
        return ".4f" if metric == "ssim" else ".2f"
    sizes = np.abs(scores[np.isfinite(scores) & (scores != 0)])
    exponent = math.floor(math.log10(sizes.min())) if len(sizes) else 0
    digits = 2 if metric == "seconds" else 4
    return f".{max(0, digits - 1 - exponent)}f" if -6 < exponent < 6 else f".{digits - 1}e"


def score_text(frame: pd.DataFrame, metric: str) -> "pd.Series[str]":
    """Format each row's score with its unit or name, as in "30.12 dB" or "SSIM 0.8731"."""
    scores = scores_of(frame, metric)
    numbers = scores.map(f"{{:{number_format(metric, scores)}}}".format)
    title = metric_title(frame, metric)
    return numbers + " dB" if is_in_decibels(metric) else f"{title} " + numbers


def leading_row(rows: pd.DataFrame) -> "pd.Series[object] | None":
    """Return the row with the greatest lead among the ``rows`` of one case, or None."""
    if "lead_low" not in rows or rows["lead"].isna().all():
        return None
    return rows.loc[rows["lead"].idxmax()]


def _joined(parts: list["pd.Series[str]"]) -> "pd.Series[str]":
    names = [", ".join(filter(None, words)) for words in zip(*parts, strict=True)]
    return pd.Series(names, parts[0].index)


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
