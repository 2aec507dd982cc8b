"""What the paper says in words about the transform's energy and about denoising."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from vpcli.studies.report.findings import Claim, Finding, tally

_LOW_SNR = 10  # dB, and below
_WAVELETS = 34  # VP and the paper's 33 others


def _energy_is_kept(frame: pd.DataFrame) -> Finding:
    last = frame[frame["scaled"] & (frame["step"] == frame["step"].max())]
    detail = ", ".join(f"{row.mean:.2f} for {row.distribution}" for row in last.itertuples())
    return tally((last["mean"] - 1).abs() <= 0.1, detail)


def _low_theta_is_near_best(frame: pd.DataFrame) -> Finding:
    rows = frame[frame["theta"] == 0.1]
    worst = rows.loc[rows["to_best"].idxmin()]
    detail = f"at worst {worst['to_best']:.1f} dB, on {worst['input']} at {worst['snr']:g} dB"
    return tally(rows["to_best"] >= -1, detail)


def _scores(frame: pd.DataFrame, signal: str, depth: str, up_to_snr: float) -> pd.DataFrame:
    """The output SNR by wavelet (columns) and input SNR (rows), with the others at ``depth``."""
    at_depth = (frame["depth"] == depth) | (frame["wavelet"] == "vp")
    rows = frame[at_depth & (frame["input"] == signal) & (frame["snr"] <= up_to_snr)]
    return rows.pivot_table(values="snr_out", index="snr", columns="wavelet")


def _vp_ranks(
    frame: pd.DataFrame,
    *,
    signal: str,
    depth: str,
    best: int = 1,
    worst: int = _WAVELETS,
    up_to_snr: float = math.inf,
    enough: float = 1.0,
) -> Finding:
    """Whether VP's rank lies from ``best`` to ``worst`` at each input SNR. Rank 1 wins."""
    scores = _scores(frame, signal, depth, up_to_snr)
    ranks = scores.rank(axis="columns", ascending=False)["vp"].astype(int)
    detail = "VP's rank: " + ", ".join(f"{rank} at {snr:g} dB" for snr, rank in ranks.items())
    return tally(ranks.between(best, worst), detail, enough=enough)


def _these_lead(
    frame: pd.DataFrame, *, signal: str, depth: str, names: set[str], up_to_snr: float = math.inf
) -> Finding:
    """Whether the wavelets with the best mean output SNR are those in ``names``."""
    leaders = _scores(frame, signal, depth, up_to_snr).mean().nlargest(len(names))
    listed = ", ".join(f"{name} ({snr:.1f} dB)" for name, snr in leaders.items())
    return tally(pd.Series(leaders.index.isin(names)), f"the best on average: {listed}")


# The paper's discussion of its Figure 4, signal by signal.
_RANKINGS: dict[str, Callable[..., Finding]] = {
    "On Blocks VP does poorly (lower half)": partial(
        _vp_ranks, signal="blocks", best=_WAVELETS // 2 + 1
    ),
    "On Blocks bior1.1, 1.3 and 1.5 lead": partial(
        _these_lead, signal="blocks", names={"bior1.1", "bior1.3", "bior1.5"}
    ),
    "On Bumps VP wins at every SNR": partial(_vp_ranks, signal="bumps", worst=1),
    "On Heavy Sine VP wins at low SNR": partial(
        _vp_ranks, signal="heavisine", worst=1, up_to_snr=_LOW_SNR
    ),
    "On Doppler VP is among the best (top 3) at low SNR": partial(
        _vp_ranks, signal="doppler", worst=3, up_to_snr=_LOW_SNR
    ),
    "On Quadchirp VP wins almost everywhere (3 in 4)": partial(
        _vp_ranks, signal="quadchirp", worst=1, enough=3 / 4
    ),
    "On Quadchirp bior2.6 leads at low SNR": partial(
        _these_lead, signal="quadchirp", names={"bior2.6"}, up_to_snr=_LOW_SNR
    ),
    "On Mishmash only three wavelets beat VP": partial(_vp_ranks, signal="mishmash", worst=4),
    "On Mishmash bior2.2, 2.4 and 2.6 lead": partial(
        _these_lead, signal="mishmash", names={"bior2.2", "bior2.4", "bior2.6"}
    ),
}


def _ranking_claims() -> Iterator[Claim]:
    """The paper does not give the other wavelets' depth, so each ranking is tested at two."""
    for depth, where in (("8", "at 8 levels"), ("wdenoise", "at wdenoise's depth")):
        for text, test in _RANKINGS.items():
            yield Claim(
                f"{text}, with the others {where}",
                study="fig04_wavelets",
                test=partial(test, depth=depth),
            )


DENOISING_CLAIMS = (
    Claim(
        "With the factors, the energy is almost 1 (within 0.1)",
        study="fig01_energy",
        test=_energy_is_kept,
    ),
    Claim(
        "Theta 0.1 is best or near best (within 1 dB)",
        study="fig03_theta",
        test=_low_theta_is_near_best,
    ),
    *_ranking_claims(),
)
