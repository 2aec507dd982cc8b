"""What the methods beyond the paper aim for, each with a test on a study's CSV."""

from functools import partial

import pandas as pd

from vpcli.studies.report.agreement import published
from vpcli.studies.report.findings import Claim, Finding, extent


def _verdict(met: bool) -> str:
    return "met" if met else "missed"


def _summary(leads: "pd.Series[float]") -> str:
    return (
        f"ahead in {(leads > 0).sum()} of {len(leads)} cases; median {leads.median():+.2f} dB, "
        f"mean {leads.mean():+.2f} dB, {extent(leads)}"
    )


def _above_the_paper(frame: pd.DataFrame) -> Finding:
    best = published().query("table == 2").groupby(["image", "percent"])["psnr"].max()
    ours = frame[frame["wavelet"] == "vp-ortho"]
    leads = pd.Series([r.psnr_paper - best[r.input, r.percent] for r in ours.itertuples()])
    return _verdict((leads > 0).all()), _summary(leads)


def _lead(frame: pd.DataFrame, over: str | None = None, **least: float) -> Finding:
    """The first method's lead. ``least`` maps a statistic of it to the target."""
    leads = (frame[frame["wavelet"] == over] if over else frame)["lead"].dropna()
    met = all(leads.agg(statistic) >= target for statistic, target in least.items())
    return _verdict(met) if least else "no target", _summary(leads)


def _never_worse(frame: pd.DataFrame) -> Finding:
    gains = frame.loc[frame["method"] == "adaptive, true sigma", "least_gain"]
    return _verdict((gains >= 0).all()), f"the least gain in any draw is {gains.min():+.2f} dB"


def _losses(frame: pd.DataFrame) -> Finding:
    ours = frame[frame["method"] == "adaptive"]
    found = []
    for label, column in (("behind the best of the 33", "lead"), ("below its input", "least_gain")):
        worst = ours[ours[column] < 0].groupby("input")[column].min().sort_values()
        cases = ", ".join(f"{name} ({db:+.1f} dB)" for name, db in worst.items()) or "none"
        found.append(f"{label}, at worst: {cases}")
    return "no target", "; ".join(found)


def _share_of_the_basis(frame: pd.DataFrame) -> Finding:
    means = frame.groupby("input", sort=False)["lead"].mean()
    by_signal = ", ".join(f"{name} {lead:+.1f}" for name, lead in means.items())
    return "no target", f"{_lead(frame)[1]}; mean by signal: {by_signal}"


_ORTHO, _UNSEEN = "beyond1_orthonormal", "beyond3_unseen"
GOALS = (
    Claim(
        "vp-ortho beats the best printed entry in every case of Table 2", _ORTHO, _above_the_paper
    ),
    Claim(
        "vp-ortho gains 0.15 dB on average on periodic bior4.4",
        _ORTHO,
        partial(_lead, over="bior4.4", mean=0.15),
    ),
    Claim("vp-ortho against CDF 9/7 with mirrored borders", _ORTHO, partial(_lead, over="cdf97")),
    Claim(
        "On the six signals, adaptive leads the best of the 33 (at either depth) by 0.5 dB "
        "everywhere, and by 4 dB at the median",
        "beyond2_adaptive",
        partial(_lead, min=0.5, median=4),
    ),
    Claim("On unseen signals it leads by 3 dB at the median", _UNSEEN, partial(_lead, median=3)),
    Claim("There, with the true sigma, it never falls below the input SNR", _UNSEEN, _never_worse),
    Claim("There, with sigma estimated, its losses", _UNSEEN, _losses),
    Claim(
        "On photographs at sigma 25 it gains 1.2 dB on average on scikit-image's sym4",
        "beyond4_photographs",
        partial(_lead, mean=1.2),
    ),
    Claim(
        "Adaptive against the best of seven classical wavelets given its sigma, shifts and two "
        "passes: what the VP bases themselves add",
        "beyond5_same_passes",
        _share_of_the_basis,
    ),
)
