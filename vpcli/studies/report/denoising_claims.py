"""What the paper's Section 5 says in words about denoising."""

import math
from collections.abc import Callable
from functools import partial

import pandas as pd

from vpcli.studies.report.findings import Claim, Finding, tally

LOW_SNR = 10  # dB, and below
TIE_DB = 0.1  # dB; a smaller lead is none
_WAVELET_COUNT = 34  # VP and the paper's 33 others


def _low_theta_is_near_best(frame: pd.DataFrame) -> Finding:
    losses = -frame.pivot_table(values="to_best", index="input", columns="theta")
    places = losses.rank(axis="columns")[0.1]
    detail = ", ".join(
        f"{signal} {loss:.2f} dB (place {places[signal]:.0f} of {losses.shape[1]})"
        for signal, loss in (losses[0.1] + 0).items()
    )
    return tally(losses[0.1] <= 0.5, f"it loses on {detail}")


def _rows(frame: pd.DataFrame, signal: str, depth: str, up_to_snr: float) -> pd.DataFrame:
    """One signal's rows, with the other wavelets at ``depth``."""
    at_depth = (frame["depth"] == depth) | (frame["wavelet"] == "vp")
    rows = frame[at_depth & (frame["input"] == signal) & (frame["snr"] <= up_to_snr)]
    if rows["wavelet"].nunique() < 2:
        raise LookupError
    return rows


def _scores(rows: pd.DataFrame) -> pd.DataFrame:
    """The output SNR by wavelet (columns) and input SNR (rows)."""
    return rows.pivot_table(values="snr_out", index="snr", columns="wavelet")


def _ties(rows: pd.DataFrame, margin: str) -> pd.DataFrame:
    """For each wavelet and input SNR, the greatest difference in dB that still counts as a tie."""
    greatest = rows.get(margin, pd.Series(0.0, rows.index)).fillna(0).clip(lower=TIE_DB)
    return _scores(rows.assign(snr_out=greatest))


def _ahead_of_vp(rows: pd.DataFrame) -> pd.DataFrame:
    """For each input SNR and each other wavelet, whether that is more than a tie ahead."""
    scores = _scores(rows)
    return scores.sub(scores["vp"], axis="index") > _ties(rows, "margin_to_first")


def _vp_ranks(
    frame: pd.DataFrame,
    *,
    signal: str,
    depth: str,
    best: int = 1,
    worst: int = _WAVELET_COUNT,
    up_to_snr: float = math.inf,
    enough: float = 1.0,
) -> Finding:
    """Whether VP's rank lies from ``best`` to ``worst`` at each input SNR. Rank 1 wins."""
    ranks = 1 + _ahead_of_vp(_rows(frame, signal, depth, up_to_snr)).sum(axis="columns")
    detail = "VP's rank is " + ", ".join(f"{rank} at {snr:g} dB" for snr, rank in ranks.items())
    return tally(ranks.between(best, worst), detail, enough=enough)


def _these_lead(frame: pd.DataFrame, *, signal: str, depth: str, names: set[str]) -> Finding:
    """Whether the wavelets with the best mean output SNR are those in ``names``."""
    leaders = _scores(_rows(frame, signal, depth, math.inf)).mean().nlargest(len(names))
    listed = ", ".join(f"{name} ({snr:.1f} dB)" for name, snr in leaders.items())
    return tally(pd.Series(leaders.index.isin(names)), f"the best on average are {listed}")


def _leads_at_low_snr(frame: pd.DataFrame, *, signal: str, depth: str, name: str) -> Finding:
    rows = _rows(frame, signal, depth, LOW_SNR)
    scores = _scores(rows)
    detail = ", and ".join(
        f"at {snr:g} dB {row.idxmax()} leads, {row.max() - row['vp']:.2f} dB above VP"
        for snr, row in scores.iterrows()
    )
    behind = scores.max(axis="columns") - scores[name]
    return tally(behind <= _ties(rows, f"margin_to_best_{depth}")[name], detail)


def _only_these_beat_vp(
    frame: pd.DataFrame, *, signal: str, depth: str, names: set[str]
) -> Finding:
    rows = _rows(frame, signal, depth, math.inf)
    scores = _scores(rows)
    as_said = (_ahead_of_vp(rows) == scores.columns.isin(names)).all(axis="columns")
    leads = scores.sub(scores["vp"], axis="index")
    least, most = leads[list(names)].min(axis=None), leads.drop(columns=list(names)).max(axis=None)
    detail = f"these lead by {least:.2f} dB or more, and no other by over {most:.2f} dB"
    return tally(as_said, detail)


def _ranking(text: str, criterion: str, test: Callable[..., Finding], **arguments: object) -> Claim:
    """Make a `Claim` on how the wavelets rank in Figure 4.

    The paper does not give the other wavelets' depth, so the claim is tested at two depths.
    """
    readings = {
        "with the others at 8 levels": {"depth": "8"},
        "with the others at wdenoise's depth": {"depth": "wdenoise"},
    }
    return Claim(5, text, criterion, "fig04_wavelets", partial(test, **arguments), readings)


DENOISING_CLAIMS = (
    Claim(
        5,
        "Theta 0.1 is the best or near the best for the six signals",
        criterion="For each signal, it is on average within 0.5 dB of the best theta.",
        study="fig03_theta",
        test=_low_theta_is_near_best,
    ),
    _ranking(
        "On Blocks, VP does not perform well",
        "It is in the lower half at each input SNR.",
        _vp_ranks,
        signal="blocks",
        best=_WAVELET_COUNT // 2 + 1,
    ),
    _ranking(
        "On Blocks, bior1.1, bior1.3 and bior1.5 are the best",
        "They have the three best means over the input SNRs.",
        _these_lead,
        signal="blocks",
        names={"bior1.1", "bior1.3", "bior1.5"},
    ),
    _ranking(
        "On Bumps, VP is the best at every input SNR",
        "It is first at each.",
        _vp_ranks,
        signal="bumps",
        worst=1,
    ),
    _ranking(
        "On Heavy Sine, VP is the best at low input SNR",
        "It is first at each low one.",
        _vp_ranks,
        signal="heavisine",
        worst=1,
        up_to_snr=LOW_SNR,
    ),
    _ranking(
        "On Doppler, VP is one of the best at low input SNR",
        "It is among the first three at each low one.",
        _vp_ranks,
        signal="doppler",
        worst=3,
        up_to_snr=LOW_SNR,
    ),
    _ranking(
        "On Quadchirp, VP is the best at almost every input SNR",
        "It is first at three quarters of them.",
        _vp_ranks,
        signal="quadchirp",
        worst=1,
        enough=3 / 4,
    ),
    _ranking(
        "On Quadchirp, bior2.6 is slightly better at low input SNR",
        "It is first at each low one.",
        _leads_at_low_snr,
        signal="quadchirp",
        name="bior2.6",
    ),
    _ranking(
        "On Mishmash, only bior2.2, bior2.4 and bior2.6 do better than VP",
        "Exactly these are ahead at each input SNR.",
        _only_these_beat_vp,
        signal="mishmash",
        names={"bior2.2", "bior2.4", "bior2.6"},
    ),
)
