"""A row of a table of rivals: our lead, the cases won and lost, and the worst of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vpcli.studies.report.agreement import published

HEADER = ("data", "rival", "its figures", "our lead", "won / tied / lost", "our worst case")
_CASE = ("input", "draw", "added", "snr", "sigma", "photon", "bpp", "max_error", "percent")
Cells = tuple[str, str, str, str]  # the last four of a row
Measure = Callable[[pd.DataFrame], Cells]


@dataclass(frozen=True)
class Rival:
    data: str
    name: str
    study: str
    measure: Measure


def over(rival: str, *, ours: str = "adaptive", where: str | None = None) -> Measure:
    """A function of a study's table that gives the difference between two methods' gains."""

    def measure(frame: pd.DataFrame) -> Cells:
        rows = frame.query(where) if where else frame
        case = [column for column in _CASE if column in rows]
        gains = rows.pivot_table(values="gain", index=case, columns="method")
        return _in_decibels((gains[ours] - gains[rival]).dropna().rename("lead").reset_index())

    return measure


def over_the_best_on_average(ours: str) -> Measure:
    """A measure of our lead over the classical wavelet with the best mean gain on all inputs."""

    def measure(frame: pd.DataFrame) -> Cells:
        classical = frame[~frame["wavelet"].str.startswith("vp")]
        return over(str(classical.groupby("method")["gain"].mean().idxmax()), ours=ours)(frame)

    return measure


def leads(where: str | None = None) -> Measure:
    """A function that takes a study's column of leads, in the rows that ``where`` selects."""
    return lambda frame: _in_decibels(
        (frame.query(where) if where else frame).dropna(subset="lead")
    )


def over_the_printed_table(frame: pd.DataFrame) -> Cells:
    best = published().query("table == 2").groupby(["image", "percent"])["psnr"].max()
    ours = frame[frame["wavelet"] == "vp-ortho"]
    printed = [best[case] for case in zip(ours["input"], ours["percent"], strict=True)]
    return "published", *_in_decibels(ours.assign(lead=ours["psnr_paper"] - printed))[1:]


def over_published(psnr: float) -> Measure:
    """The adaptive method's mean PSNR against a mean that others have reported."""

    def measure(frame: pd.DataFrame) -> Cells:
        ours = frame.groupby("method")["psnr_out"].mean()["adaptive"]
        return f"published: {psnr:.2f} dB", f"{ours - psnr:+.2f} dB", "-", "-"

    return measure


def sizes(rival: str, where: str | None = None) -> Measure:
    """Our files' size over the rival's, as a geometric mean."""

    def measure(frame: pd.DataFrame) -> Cells:
        rows = frame.query(where) if where else frame
        rows = rows[rows["method"] == rival]
        worst, shares = rows.loc[rows["share"].idxmax()], rows["share"]
        lead = f"{np.exp(np.log(shares).mean()):.2f} of its size"
        return "run here", lead, _score(1 - shares), f"{worst['share']:.2f}, {worst['input']}"

    return measure


def _in_decibels(rows: pd.DataFrame) -> Cells:
    """The report's cells for some leads in dB: their mean, the wins and ties, and the worst case.

    A lead whose 95% interval holds zero is a tie.
    """
    ends, lead = rows.reindex(columns=["lead_low", "lead_high"]), rows["lead"]
    is_tie = (ends["lead_low"] <= 0) & (ends["lead_high"] >= 0)
    worst = rows.loc[lead.idxmin()]
    typical = f"{lead.mean():+.2f} dB (median {lead.median():+.2f})"
    return (
        "run here",
        typical,
        _score(lead.mask(is_tie, 0)),
        f"{worst['lead']:+.2f} dB, {worst['input']}",
    )


def _score(margins: "pd.Series[float]") -> str:
    return f"{(margins > 0).sum()} / {(margins == 0).sum()} / {(margins < 0).sum()}"
