"""What the paper says in words about compression."""

from functools import partial

import pandas as pd

from vpcli.studies.report.findings import Claim, Finding, extent, tally


def _best_theta_varies(frame: pd.DataFrame) -> Finding:
    best = frame[frame["best"]].groupby("input")["theta"]
    ranges = ", ".join(f"{name} {thetas.min():g} to {thetas.max():g}" for name, thetas in best)
    return tally(best.nunique() > 1, f"best theta: {ranges}")


def _middle_thetas_are_near_best(frame: pd.DataFrame) -> Finding:
    middle = frame[frame["theta"].between(0.5, 0.8)]
    loss = middle.groupby(["input", "cr"])["to_best"].max()
    return tally(loss >= -0.1, f"against the best theta, {extent(loss)}")


def _by_wavelet(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """One row for each image and budget, and one column for each wavelet."""
    return frame.pivot_table(values=column, index=["input", "percent"], columns="wavelet")


def _lead(frame: pd.DataFrame, *, wavelet: str, score: str) -> "pd.Series[float]":
    """A wavelet's score minus the best other one, for each image and budget."""
    table = _by_wavelet(frame, score)
    return table[wavelet] - table.drop(columns=wavelet).max(axis="columns")


def _vp_leads(
    frame: pd.DataFrame, *, score: str, by_more_than: float = 0, where: str | None = None
) -> Finding:
    """Whether VP leads in each case that the query ``where`` selects, or else in all."""
    lead = _lead(frame.query(where) if where else frame, wavelet="vp", score=score)
    detail = extent(lead) if score == "psnr_paper" else extent(lead, unit="", digits=3)
    return tally(lead > by_more_than, f"VP leads by {detail}")


def _details_are_smaller(frame: pd.DataFrame) -> Finding:
    ratio = frame["vp"] / frame["bior3.5"]
    return tally(ratio < 1, f"the median ratio is {ratio.median():.2f}")


def _vp_needs_fewer_steps(frame: pd.DataFrame) -> Finding:
    steps = _by_wavelet(frame, "steps")
    fewest_of_the_others = steps.drop(columns="vp").min(axis="columns")
    means = ", ".join(f"{name} {mean:.1f}" for name, mean in steps.mean().items())
    return tally(steps["vp"] < fewest_of_the_others, f"mean steps: {means}")


def _db2_wins_at_low_ratios(frame: pd.DataFrame) -> Finding:
    lead = _lead(frame.query("percent >= 25"), wavelet="db2", score="psnr_paper")
    return tally(lead > 0, f"db2 leads by {extent(lead)}")


def _vp_gains_with_the_ratio(frame: pd.DataFrame) -> Finding:
    by_rising_budget = _lead(frame, wavelet="vp", score="psnr_paper").sort_index().groupby("input")
    change = by_rising_budget.first() - by_rising_budget.last()
    detail = f"from the largest budget to the smallest, its lead moves {extent(change)}"
    return tally(change > 0, detail)


_leads_in_psnr = partial(_vp_leads, score="psnr_paper")
_leads_in_ssim = partial(_vp_leads, score="ssim_paper")

# A claim's study is the figure or table from which the paper draws it.
COMPRESSION_CLAIMS = (
    Claim("The best theta for compression varies", study="fig07_theta", test=_best_theta_varies),
    Claim(
        "A theta from 0.5 to 0.8 is near best (within 0.1 dB)",
        study="fig07_theta",
        test=_middle_thetas_are_near_best,
    ),
    Claim(
        "VP's PSNR is like bior3.5's (within 0.25 dB) or higher",
        study="fig08_curves",
        test=partial(_leads_in_psnr, by_more_than=-0.25),
    ),
    Claim(
        "VP's SSIM is like bior3.5's (within 0.01) or higher",
        study="fig08_curves",
        test=partial(_leads_in_ssim, by_more_than=-0.01),
    ),
    Claim(
        "On Baboon VP's PSNR is higher from CR 8",
        study="fig08_curves",
        test=partial(_leads_in_psnr, where="input == 'baboon' and cr >= 8"),
    ),
    Claim(
        "On Boats at CR 16 VP keeps more structure (SSIM)",
        study="fig08_curves",
        test=partial(_leads_in_ssim, where="input == 'boat' and cr == 16"),
    ),
    Claim(
        "VP's largest details are smaller than bior3.5's",
        study="fig11_sorted",
        test=_details_are_smaller,
    ),
    Claim(
        "On Airport and Man VP's PSNR is higher from CR 32",
        study="fig12_large",
        test=partial(_leads_in_psnr, where="cr >= 32"),
    ),
    Claim("With one step VP always wins, in PSNR", study="table1_one_step", test=_leads_in_psnr),
    Claim("With one step VP always wins, in SSIM", study="table1_one_step", test=_leads_in_ssim),
    Claim("VP needs fewer steps", study="table2_best_depth", test=_vp_needs_fewer_steps),
    Claim(
        "At low ratios (25% kept or more) db2 wins",
        study="table2_best_depth",
        test=_db2_wins_at_low_ratios,
    ),
    Claim(
        "VP gains on the others as the ratio grows",
        study="table2_best_depth",
        test=_vp_gains_with_the_ratio,
    ),
    Claim(
        "At high ratios (2% kept or less) VP is much better (0.5 dB)",
        study="table2_best_depth",
        test=partial(_leads_in_psnr, by_more_than=0.5, where="percent <= 2"),
    ),
)
