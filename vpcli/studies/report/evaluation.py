"""The figures that EVALUATION.md quotes, each computed from one study's table."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vpcli.studies.report.findings import extent, published
from vpcli.studies.report.markdown import escaped
from vpcli.studies.results import Record

_CASE = ("input", "draw", "added", "snr", "sigma", "photon", "bpp", "max_error", "percent")


def over(frame: pd.DataFrame, rival: str, ours: str = "adaptive", source: str = "run here") -> str:
    """Format the lead in gain of the method ``ours`` over ``rival``, as a Markdown table row."""
    return _lead_cells(_differences(frame, ours, rival), source)


def over_best_classical(frame: pd.DataFrame, ours: str) -> str:
    """Format the lead of ``ours`` over the best classical wavelet, as a Markdown table row."""
    classical = frame[~frame["wavelet"].str.startswith("vp")]
    return over(frame, str(classical.groupby("method")["gain"].mean().idxmax()), ours)


def leads(frame: pd.DataFrame, rival: str | None = None) -> str:
    """Format the mean, wins and worst case of the column "lead", for ``rival`` or all rows."""
    rows = frame[frame["method"] == rival] if rival else frame
    return _lead_cells(rows.dropna(subset="lead"), "run here")


def over_table_2(frame: pd.DataFrame) -> str:
    """Format vp-ortho's lead in PSNR over the best of the paper's Table 2, as a table row."""
    best = published().query("table == 2").groupby(["image", "percent"])["psnr"].max()
    ours = frame[frame["wavelet"] == "vp-ortho"]
    printed = [best[case] for case in zip(ours["input"], ours["percent"], strict=True)]
    return _lead_cells(ours.assign(lead=ours["psnr_paper"] - printed), "published")


def over_published(frame: pd.DataFrame, psnr: float) -> str:
    """Format the adaptive method's lead over a published mean PSNR, as a Markdown table row."""
    ours = frame.groupby("method")["psnr_out"].mean()["adaptive"]
    return f"published: {psnr:.2f} dB | {ours - psnr:+.2f} dB | - | -"


def sizes(frame: pd.DataFrame, rival: str) -> str:
    """Format the geometric mean of .vpz sizes over a rival codec's, as a Markdown table row."""
    rows = frame[frame["method"] == rival]
    worst, shares = rows.loc[rows["share"].idxmax()], rows["share"]
    return (
        f"run here | {np.exp(np.log(shares).mean()):.2f} of its size | "
        f"{_won_tied_lost(1 - shares)} | {worst['share']:.2f}, {escaped(worst['input'])}"
    )


def _differences(frame: pd.DataFrame, ours: str, rival: str) -> pd.DataFrame:
    case = [column for column in _CASE if column in frame]
    gains = frame.pivot_table(values="gain", index=case, columns="method")
    return (gains[ours] - gains[rival]).dropna().rename("lead").reset_index()


def _lead_cells(rows: pd.DataFrame, source: str) -> str:
    """Return four Markdown cells: ``source``, the mean lead, the wins and losses, the worst case.

    A lead whose 95% interval holds zero is a tie.
    """
    ends, lead = rows.reindex(columns=["lead_low", "lead_high"]), rows["lead"]
    is_tie = (ends["lead_low"] <= 0) & (ends["lead_high"] >= 0)
    worst = rows.loc[lead.idxmin()]
    return (
        f"{source} | {_mean_and_median(lead)} | {_won_tied_lost(lead.mask(is_tie, 0))} | "
        f"{worst['lead']:+.2f} dB, {escaped(worst['input'])}"
    )


def _mean_and_median(lead: "pd.Series[float]") -> str:
    if lead.empty:
        raise LookupError
    return f"{lead.mean():+.2f} dB (median {lead.median():+.2f})"


def _won_tied_lost(margins: "pd.Series[float]") -> str:
    return f"{(margins > 0).sum()} / {(margins == 0).sum()} / {(margins < 0).sum()}"


def lead_over(frame: pd.DataFrame, rival: str) -> str:
    return _mean_and_median(_differences(frame, "adaptive", rival)["lead"])


def gain(frame: pd.DataFrame, method: str = "adaptive") -> str:
    gains = frame.groupby("method").get_group(method)["gain"]
    return f"{gains.median():+.2f} dB at the median ({extent(gains)})"


def leads_by_input(frame: pd.DataFrame) -> str:
    means = frame.groupby("input", sort=False)["lead"].mean()
    return ", ".join(f"{name} {lead:+.1f} dB" for name, lead in means.items())


def harmed(frame: pd.DataFrame, method: str) -> str:
    """List the inputs that ``method`` made worse in some draw, each with its greatest loss."""
    rows = frame.groupby("method").get_group(method)
    worst = rows[rows["least_gain"] < 0].groupby("input")["least_gain"].min().sort_values()
    return ", ".join(f"{name} ({db:+.1f} dB)" for name, db in worst.items()) or "none"


def losses(frame: pd.DataFrame) -> str:
    ours = frame[frame["method"] == "adaptive"]
    cases = [
        f"{row['input']} at {row['snr']:g} dB ({row['gain']:+.1f} dB, "
        f"{'with' if row['warned'] else 'without'} a warning)"
        for _, row in ours[ours["gain"] < -1].iterrows()
    ]
    return ": ".join(filter(None, [f"{len(cases)} of {len(ours)} cases", " and ".join(cases)]))


def mean_leads(frame: pd.DataFrame, score: str) -> str:
    means = frame.groupby("method", sort=False)[score].mean()
    return "; ".join(f"{name} {means.iloc[0] - db:+.2f} dB" for name, db in means[1:].items())


def worth_of_borders(frame: pd.DataFrame) -> str:
    means = frame.groupby("wavelet")["psnr"].mean()
    return f"{means['cdf97'] - means['bior4.4']:+.2f} dB"


def leads_of_stationary(frame: pd.DataFrame) -> str:
    means = frame.pivot_table("psnr", "problem", "wavelet", sort=False)
    return "; ".join(
        f"in {problem}, {row['vp-stationary'] - row['vp-ortho']:+.2f} and "
        f"{row['vp-stationary'] - row['sym4']:+.2f} dB"
        for problem, row in means.iterrows()
    )


def beyond_bound(frame: pd.DataFrame) -> str:
    counts = frame.groupby("method", sort=False)["beyond"].sum()
    return ", ".join(f"{method} {count}" for method, count in counts.items())


# Each of these gives the last four cells of a row in a table of rivals.
_OF_ROWS = (over, over_best_classical, leads, over_table_2, over_published, sizes)
# Each of these gives the end of a sentence.
_OF_DENOISING = (lead_over, gain, leads_by_input, harmed, losses)
_OF_OTHER_TASKS = (mean_leads, worth_of_borders, leads_of_stationary, beyond_bound)


def template_functions(
    records: Mapping[str, Record], tables: Mapping[str, pd.DataFrame]
) -> dict[str, Callable[..., str]]:
    """Return this module's functions by name, each taking a study's name in place of its table.

    The keyword ``where`` selects rows by a pandas query. If a study gives no figure, the function
    returns the reason.
    """

    def measure(
        function: Callable[..., str], study: str, *args: Any, where: str = "", **options: Any
    ) -> str:
        empty_cells = " | " * 3 if function in _OF_ROWS else ""
        if study not in tables:
            return f"not run; it needs {study}{empty_cells}"
        if records[study].stand_ins:
            return f"not measured, since stand-ins were used{empty_cells}"
        try:
            frame = tables[study].query(where) if where else tables[study]
            return function(frame, *args, **options)
        except (LookupError, ValueError):  # the config was edited in place
            return f"not measured, since {study} lacks these cases{empty_cells}"

    functions = (*_OF_ROWS, *_OF_DENOISING, *_OF_OTHER_TASKS)
    return {each.__name__: partial(measure, each) for each in functions}
