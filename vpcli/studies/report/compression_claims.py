"""What the paper's Sections 6 and 7 say in words about compression."""

from functools import partial

import pandas as pd

from vpcli.studies.report.findings import BY_EYE, Claim, Finding, extent, tally

_SYMMETRIC = "bior3.5, symmetric borders"
_SCORES = {"psnr_paper": "PSNR", "ssim_paper": "the paper's SSIM", "ssim": "the usual SSIM"}
# The tables agree with periodic borders only, but the paper does not say which its figures have.
_BORDERS = {
    "with periodic borders": {"rivals": ["bior3.5"]},
    "with symmetric borders": {"rivals": [_SYMMETRIC]},
}
_BORDERS_AND_SSIMS = {
    f"{borders} and {_SCORES[score]}": {**arguments, "score": score}
    for score in ("ssim_paper", "ssim")
    for borders, arguments in _BORDERS.items()
}


def _theta_matters(frame: pd.DataFrame) -> Finding:
    losses = -frame.pivot_table(values="to_best", index=["input", "cr"], columns="theta")
    fixed, best = losses.max().idxmin(), frame.loc[frame["best"], "theta"]
    detail = (
        f"the best theta runs from {best.min():g} to {best.max():g}, "
        f"but {fixed:g} is always within {losses[fixed].max():.2f} dB of it"
    )
    return tally(losses[fixed] > 0.25, detail, enough=0.5)


def _middle_thetas_are_near_best(frame: pd.DataFrame) -> Finding:
    middle = frame[frame["theta"].between(0.5, 0.8)]
    loss = middle.groupby(["input", "cr"])["to_best"].max()
    return tally(loss >= -0.1, f"the greatest loss is {abs(loss.min()):.2f} dB")


def _by_method(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """One row for each image and budget, and one column for each method."""
    return frame.pivot_table(values=column, index=["input", "percent"], columns="method")


def _lead(
    frame: pd.DataFrame, *, method: str, score: str, rivals: list[str] | None = None
) -> "pd.Series[float]":
    """A method's score minus the best of its ``rivals``, by default all others, in each case."""
    table = _by_method(frame, score)
    others = table[rivals] if rivals else table.drop(columns=method)
    return table[method] - others.max(axis="columns")


def _vp_leads(
    frame: pd.DataFrame,
    *,
    score: str = "psnr_paper",
    rivals: list[str] | None = None,
    by_more_than: float = 0,
    where: str | None = None,
) -> Finding:
    """Whether VP leads in each case that the query ``where`` selects, or else in all."""
    lead = _lead(frame.query(where) if where else frame, method="vp", score=score, rivals=rivals)
    detail = extent(lead) if score == "psnr_paper" else extent(lead, unit="", digits=3)
    return tally(lead > by_more_than, f"VP leads by {detail}")


def _scores_beside_the_picture(frame: pd.DataFrame, *, image: str, rivals: list[str]) -> Finding:
    case = frame[(frame["input"] == image) & (frame["cr"] == 16)]
    leads = {
        name: _lead(case, method="vp", score=score, rivals=rivals).item()
        for score, name in _SCORES.items()
    }
    listed = ", ".join(f"{lead:+.3f} in {name}" for name, lead in leads.items())
    return BY_EYE, f"over the whole image, VP leads by {listed}"


def _details_are_smaller(frame: pd.DataFrame, *, rivals: list[str]) -> Finding:
    ratio = frame["vp"] / frame[rivals].min(axis="columns")
    return tally(ratio < 1, f"the median ratio is {ratio.median():.2f}")


def _only_vp_keeps_details(frame: pd.DataFrame) -> Finding:
    """Whether VP alone has room for details when a quarter of the coefficients is kept.

    After one step, the approximation is a ninth of VP's coefficients and a quarter of others.
    """
    rows = frame[frame["percent"] == 25]
    is_vp = rows["wavelet"] == "vp"
    details = rows["kept"] - rows["total"] // is_vp.map({True: 9, False: 4})
    lead = _lead(rows, method="vp", score="psnr_paper")
    detail = (
        f"VP keeps {details[is_vp].min()} details and the others {details[~is_vp].max()}, "
        f"so that VP leads by {extent(lead)}"
    )
    return tally((details > 0) == is_vp, detail)


def _vp_needs_fewer_steps(frame: pd.DataFrame) -> Finding:
    steps = _by_method(frame, "steps")
    fewest_of_the_others = steps.drop(columns="vp").min(axis="columns")
    means = ", ".join(f"{mean:.1f} for {name}" for name, mean in steps.mean().items())
    return tally(steps["vp"] < fewest_of_the_others, f"the mean is {means}")


def _db2_wins_at_low_ratios(frame: pd.DataFrame) -> Finding:
    lead = _lead(frame.query("percent >= 25"), method="db2", score="psnr_paper")
    return tally(lead > 0, f"db2 leads by {extent(lead)}")


def _vp_gains_with_the_ratio(frame: pd.DataFrame) -> Finding:
    by_rising_budget = _lead(frame, method="vp", score="psnr_paper").sort_index().groupby("input")
    change = by_rising_budget.first() - by_rising_budget.last()
    return tally(change > 0, f"it grows by {extent(change)}")


# A claim's study is the figure or table from which the paper draws it.
COMPRESSION_CLAIMS = (
    Claim(
        6,
        "The best theta is strongly influenced by the image and the ratio",
        criterion="Even the best fixed theta loses over 0.25 dB in half of the cases.",
        study="fig07_theta",
        test=_theta_matters,
    ),
    Claim(
        6,
        "A theta from 0.5 to 0.8 gives nearly the best PSNR",
        criterion="The best of these is within 0.1 dB of the best of all.",
        study="fig07_theta",
        test=_middle_thetas_are_near_best,
    ),
    Claim(
        6,
        "VP's PSNR is generally comparable to bior3.5's, or slightly higher",
        criterion="It is never more than 0.25 dB lower.",
        study="fig08_curves",
        test=partial(_vp_leads, by_more_than=-0.25),
        readings=_BORDERS,
    ),
    Claim(
        6,
        "VP's SSIM is generally comparable to bior3.5's, or slightly higher",
        criterion="It is never more than 0.01 lower.",
        study="fig08_curves",
        test=partial(_vp_leads, by_more_than=-0.01),
        readings=_BORDERS_AND_SSIMS,
    ),
    Claim(
        6,
        "On Baboon, VP is often better than bior3.5 at moderate and high ratios",
        criterion="Its PSNR is higher at each ratio from 8 up.",
        study="fig08_curves",
        test=partial(_vp_leads, where="input == 'baboon' and cr >= 8"),
        readings=_BORDERS,
    ),
    Claim(
        6,
        "On Boats at a ratio of 16, VP keeps sharper details",
        criterion="The paper judges by eye, in Figures 9 and 10, and claims no higher mean score.",
        study="fig08_curves",
        test=partial(_scores_beside_the_picture, image="boat"),
        readings=_BORDERS,
    ),
    Claim(
        6,
        "On Boats, VP's 30000 largest details are smaller than bior3.5's",
        criterion="Each is smaller than the one of the same rank.",
        study="fig11_sorted",
        test=_details_are_smaller,
        readings=_BORDERS,
    ),
    Claim(
        6,
        "On Airport and Man, VP outperforms bior3.5 at high ratios",
        criterion="Its PSNR is higher at each ratio from 32 up.",
        study="fig12_large",
        test=partial(_vp_leads, where="cr >= 32"),
        readings=_BORDERS,
    ),
    Claim(
        6,
        "On Airport at a ratio of 16, VP keeps more fine detail and has fewer artefacts",
        criterion="The paper judges by eye, in Figure 13, and claims no higher mean score.",
        study="fig12_large",
        test=partial(_scores_beside_the_picture, image="airport"),
        readings=_BORDERS,
    ),
    Claim(
        6,
        "One step with 25% kept is possible for VP, but not for db2 and bior3.5",
        criterion="Only VP has room for a detail once the approximation is kept.",
        study="extra_quarter",
        test=_only_vp_keeps_details,
    ),
    Claim(
        6,
        "VP gains on db2 and bior3.5 as the ratio grows",
        criterion="Its lead in PSNR is greater at the smallest budget than at the largest.",
        study="table2_best_depth",
        test=_vp_gains_with_the_ratio,
    ),
    Claim(
        6,
        "At low ratios, db2 outperforms VP and bior3.5",
        criterion="Its PSNR is the highest wherever 25% or more is kept.",
        study="table2_best_depth",
        test=_db2_wins_at_low_ratios,
    ),
    Claim(
        6,
        "VP needs fewer steps than db2 and bior3.5",
        criterion="It reaches its best PSNR in fewer steps than either.",
        study="table2_best_depth",
        test=_vp_needs_fewer_steps,
    ),
    Claim(
        7,
        "At high ratios, VP is much better than db2 and bior3.5",
        criterion="Its PSNR is 0.5 dB above both wherever 2% or less is kept.",
        study="table2_best_depth",
        test=partial(_vp_leads, by_more_than=0.5, where="percent <= 2"),
    ),
    Claim(
        7,
        "With one step, VP always outperforms db2 and bior3.5",
        criterion="Its score is above both in each case of Table 1.",
        study="table1_one_step",
        test=_vp_leads,
        readings={f"in {name}": {"score": score} for score, name in _SCORES.items()},
    ),
)
