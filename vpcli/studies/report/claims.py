"""What the paper claims in words, each with a test on a study's CSV."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

Finding = tuple[str, str]  # a verdict, and the numbers behind it


@dataclass(frozen=True)
class Claim:
    text: str
    study: str
    test: Callable[[pd.DataFrame], Finding]


def _tally(cases: "pd.Series[bool]", detail: str, enough: float = 1.0) -> Finding:
    """It holds in ``enough`` of the cases, and holds partly in half of them."""
    if cases.empty:
        raise LookupError
    share = cases.mean()
    verdict = "holds" if share >= enough else "holds partly" if share >= 0.5 else "does not hold"
    return verdict, f"{cases.sum()} of {len(cases)} cases; {detail}"


def extent(values: "pd.Series[float]", unit: str = " dB", digits: int = 2) -> str:
    ends = dict.fromkeys(f"{end:+.{digits}f}" for end in (values.min(), values.max()))
    return " to ".join(ends) + unit


def _energy(frame: pd.DataFrame) -> Finding:
    last = frame[frame["scaled"] & (frame["step"] == frame["step"].max())]
    detail = ", ".join(f"{row.mean:.2f} for {row.distribution}" for row in last.itertuples())
    return _tally((last["mean"] - 1).abs() <= 0.1, detail)


def _low_theta(frame: pd.DataFrame) -> Finding:
    rows = frame[frame["theta"] == 0.1]
    worst = rows.loc[rows["to_best"].idxmin()]
    detail = f"at worst {worst['to_best']:.1f} dB, on {worst['input']} at {worst['snr']:g} dB"
    return _tally(rows["to_best"] >= -1, detail)


def _field(frame: pd.DataFrame, signal: str, depth: str) -> pd.DataFrame:
    """The output SNR of each wavelet (columns) at each input SNR (rows)."""
    rows = frame[
        (frame["input"] == signal) & ((frame["depth"] == depth) | (frame["wavelet"] == "vp"))
    ]
    return rows.pivot_table("snr_out", "snr", "wavelet")


def _rank(
    signal: str, ranks: range, up_to: float, enough: float, depth: str, frame: pd.DataFrame
) -> Finding:
    found = _field(frame, signal, depth).rank(axis=1, ascending=False)["vp"].loc[:up_to].astype(int)
    detail = "VP's rank: " + ", ".join(f"{rank} at {snr:g} dB" for snr, rank in found.items())
    return _tally(found.isin(ranks), detail, enough)


def _leaders(
    signal: str, names: set[str], up_to: float, depth: str, frame: pd.DataFrame
) -> Finding:
    best = _field(frame, signal, depth).loc[:up_to].mean().nlargest(len(names))
    detail = "the best on average: " + ", ".join(f"{w} ({db:.1f} dB)" for w, db in best.items())
    return _tally(pd.Series(best.index.isin(names)), detail)


def _ranking_claims() -> Iterator[Claim]:
    tests: dict[str, Callable[..., Finding]] = {
        "On Blocks VP does poorly (lower half)": partial(_rank, "blocks", range(18, 99), 99, 1),
        "On Blocks bior1.1, 1.3 and 1.5 lead": partial(
            _leaders, "blocks", {"bior1.1", "bior1.3", "bior1.5"}, 99
        ),
        "On Bumps VP wins at every SNR": partial(_rank, "bumps", range(1, 2), 99, 1),
        "On Heavy Sine VP wins at low SNR": partial(_rank, "heavisine", range(1, 2), 10, 1),
        "On Doppler VP is among the best (top 3) at low SNR": partial(
            _rank, "doppler", range(1, 4), 10, 1
        ),
        "On Quadchirp VP wins almost everywhere (3 in 4)": partial(
            _rank, "quadchirp", range(1, 2), 99, 0.75
        ),
        "On Quadchirp bior2.6 leads at low SNR": partial(_leaders, "quadchirp", {"bior2.6"}, 10),
        "On Mishmash only three wavelets beat VP": partial(_rank, "mishmash", range(1, 5), 99, 1),
        "On Mishmash bior2.2, 2.4 and 2.6 lead": partial(
            _leaders, "mishmash", {"bior2.2", "bior2.4", "bior2.6"}, 99
        ),
    }
    for depth, where in (("8", "at 8 levels"), ("wdenoise", "at wdenoise's depth")):
        for text, test in tests.items():
            yield Claim(f"{text}, with the others {where}", "fig04_wavelets", partial(test, depth))


def _theta_varies(frame: pd.DataFrame) -> Finding:
    best = frame[frame["best"]].groupby("input")["theta"]
    detail = ", ".join(
        f"{name} {low:g} to {best.max()[name]:g}" for name, low in best.min().items()
    )
    return _tally(best.nunique() > 1, f"best theta: {detail}")


def _middle_thetas(frame: pd.DataFrame) -> Finding:
    loss = frame[frame["theta"].between(0.5, 0.8)].groupby(["input", "cr"])["to_best"].max()
    return _tally(loss >= -0.1, f"against the best theta, {extent(loss)}")


def _vp_lead(frame: pd.DataFrame, score: str, where: str) -> "pd.Series[float]":
    """VP's score minus the best other one, for each image and budget."""
    table = frame.query(where).pivot_table(score, ["input", "percent"], "wavelet")
    return table["vp"] - table.drop(columns="vp").max(axis=1)


def _ahead(score: str, margin: float, where: str, frame: pd.DataFrame) -> Finding:
    lead = _vp_lead(frame, score, where)
    detail = extent(lead) if score == "psnr_paper" else extent(lead, "", 3)
    return _tally(lead > margin, f"VP leads by {detail}")


def _smaller_details(frame: pd.DataFrame) -> Finding:
    ratio = frame["vp"] / frame["bior3.5"]
    return _tally(ratio < 1, f"the median ratio is {ratio.median():.2f}")


def _fewer_steps(frame: pd.DataFrame) -> Finding:
    steps = frame.pivot_table("steps", ["input", "percent"], "wavelet")
    detail = ", ".join(f"{name} {mean:.1f}" for name, mean in steps.mean().items())
    return _tally(steps["vp"] < steps.drop(columns="vp").min(axis=1), f"mean steps: {detail}")


def _db2_wins(frame: pd.DataFrame) -> Finding:
    table = frame.query("percent >= 25").pivot_table("psnr_paper", ["input", "percent"], "wavelet")
    lead = table["db2"] - table.drop(columns="db2").max(axis=1)
    return _tally(lead > 0, f"db2 leads by {extent(lead)}")


def _gains_with_ratio(frame: pd.DataFrame) -> Finding:
    leads = _vp_lead(frame, "psnr_paper", "cr > 0").sort_index().groupby("input")
    change = leads.first() - leads.last()
    return _tally(
        change > 0, f"from the largest budget to the smallest, its lead moves {extent(change)}"
    )


def _psnr(margin: float, where: str = "cr > 0") -> Callable[[pd.DataFrame], Finding]:
    return partial(_ahead, "psnr_paper", margin, where)


def _ssim(margin: float, where: str = "cr > 0") -> Callable[[pd.DataFrame], Finding]:
    return partial(_ahead, "ssim_paper", margin, where)


_CURVES, _ONE, _TWO = "fig08_curves", "table1_one_step", "table2_best_depth"
CLAIMS = (
    Claim("With the factors, the energy is almost 1 (within 0.1)", "fig01_energy", _energy),
    Claim("Theta 0.1 is best or near best (within 1 dB)", "fig03_theta", _low_theta),
    *_ranking_claims(),
    Claim("The best theta for compression varies", "fig07_theta", _theta_varies),
    Claim("A theta from 0.5 to 0.8 is near best (within 0.1 dB)", "fig07_theta", _middle_thetas),
    Claim("VP's PSNR is like bior3.5's (within 0.25 dB) or higher", _CURVES, _psnr(-0.25)),
    Claim("VP's SSIM is like bior3.5's (within 0.01) or higher", _CURVES, _ssim(-0.01)),
    Claim(
        "On Baboon VP's PSNR is higher from CR 8",
        _CURVES,
        _psnr(0, "input == 'baboon' and cr >= 8"),
    ),
    Claim(
        "On Boats at CR 16 VP keeps more structure (SSIM)",
        _CURVES,
        _ssim(0, "input == 'boat' and cr == 16"),
    ),
    Claim("VP's largest details are smaller than bior3.5's", "fig11_sorted", _smaller_details),
    Claim("On Airport and Man VP's PSNR is higher from CR 32", "fig12_large", _psnr(0, "cr >= 32")),
    Claim("With one step VP always wins, in PSNR", _ONE, _psnr(0)),
    Claim("With one step VP always wins, in SSIM", _ONE, _ssim(0)),
    Claim("VP needs fewer steps", _TWO, _fewer_steps),
    Claim("At low ratios (25% kept or more) db2 wins", _TWO, _db2_wins),
    Claim("VP gains on the others as the ratio grows", _TWO, _gains_with_ratio),
    Claim(
        "At high ratios (2% kept or less) VP is much better (0.5 dB)",
        _TWO,
        _psnr(0.5, "percent <= 2"),
    ),
)
