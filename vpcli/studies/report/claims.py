"""What the paper claims in words in its Sections 4 to 7, each with a test on a study's table."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from vpcli.studies.report.findings import BY_EYE, Claim, Finding, Judgement, extent, tally
from vpcli.studies.results import Record

LOW_SNR = 10  # dB, and below
TIE_DB = 0.1  # dB; a smaller lead is none
_WAVELET_COUNT = 34  # VP and the paper's 33 others


def _padding_is_negligible(frame: pd.DataFrame) -> Finding:
    """Test whether padding with zeros changes each score by at most 0.1 dB."""
    is_ours = frame["method"] == "zero padding" if "cr" in frame else frame["lead"].notna()
    rows = frame[is_ours]
    costs = ", ".join(f"{name} {extent(cases['lead'])}" for name, cases in rows.groupby("input"))
    return tally(rows["lead"].abs() <= 0.1, f"zeros cost: {costs}")


def _energy_is_kept(frame: pd.DataFrame, *, samples: str) -> Finding:
    energy = frame.loc[frame["scaled"] & (frame["distribution"] == samples), "mean"]
    detail = f"the energy is {energy.min():.2f} to {energy.max():.2f}"
    return tally((energy - 1).abs() <= 0.1, detail)


_SECTION_4 = (
    *(
        Claim(
            4,
            f"extra_padding_{inputs}",
            f"Padding with zeros leaves the results of {task} essentially unchanged",
            "The score moves by 0.1 dB or less.",
            _padding_is_negligible,
        )
        for task, inputs in {"denoising": "signals", "compression": "images"}.items()
    ),
    Claim(
        4,
        "fig01_energy",
        "With the scale factors, the coefficients' energy is almost that of the signal",
        "It is within 10% after each of the seven steps.",
        _energy_is_kept,
        readings={
            "with uniform samples": {"samples": "uniform on [0, 1]"},
            "with Gaussian samples": {"samples": "Gaussian"},
        },
    ),
)


def _low_theta_is_near_best(frame: pd.DataFrame) -> Finding:
    losses = -frame.pivot_table(values="to_best", index="input", columns="theta")
    places = losses.rank(axis="columns")[0.1]
    detail = ", ".join(
        f"{signal} {loss:.2f} dB (place {places[signal]:.0f} of {losses.shape[1]})"
        for signal, loss in (losses[0.1] + 0).items()
    )
    return tally(losses[0.1] <= 0.5, f"it loses on {detail}")


def _scores(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the output SNRs, with a column for each wavelet and a row for each input SNR."""
    return rows.pivot_table(values="snr_out", index="snr", columns="wavelet")


def _ties(rows: pd.DataFrame, margin: str) -> pd.DataFrame:
    """Return, for each wavelet and input SNR, the greatest difference in dB that is still a tie."""
    greatest = rows.get(margin, pd.Series(0.0, rows.index)).fillna(0).clip(lower=TIE_DB)
    return _scores(rows.assign(snr_out=greatest))


def _ahead_of_vp(rows: pd.DataFrame) -> pd.DataFrame:
    """Return, for each wavelet and input SNR, whether the wavelet beats VP by more than a tie."""
    scores = _scores(rows)
    return scores.sub(scores["vp"], axis="index") > _ties(rows, "margin_to_first")


def _vp_ranks(
    rows: pd.DataFrame, *, best: int = 1, worst: int = _WAVELET_COUNT, enough: float = 1.0
) -> Finding:
    """Test whether VP's rank lies from ``best`` to ``worst`` at each input SNR. Rank 1 wins."""
    ranks = 1 + _ahead_of_vp(rows).sum(axis="columns")
    detail = "VP's rank is " + ", ".join(f"{rank} at {snr:g} dB" for snr, rank in ranks.items())
    return tally(ranks.between(best, worst), detail, enough=enough)


def _these_lead(rows: pd.DataFrame, *, names: set[str]) -> Finding:
    """Test whether the wavelets with the best mean output SNR are those in ``names``."""
    leaders = _scores(rows).mean().nlargest(len(names))
    listed = ", ".join(f"{name} ({snr:.1f} dB)" for name, snr in leaders.items())
    return tally(pd.Series(leaders.index.isin(names)), f"the best on average are {listed}")


def _is_first(rows: pd.DataFrame, *, name: str) -> Finding:
    scores = _scores(rows)
    detail = ", and ".join(
        f"at {snr:g} dB {row.idxmax()} leads, {row.max() - row['vp']:.2f} dB above VP"
        for snr, row in scores.iterrows()
    )
    behind = scores.max(axis="columns") - scores[name]
    depth = rows.loc[rows["wavelet"] != "vp", "depth"].iloc[0]
    return tally(behind <= _ties(rows, f"margin_to_best_{depth}")[name], detail)


def _only_these_beat_vp(rows: pd.DataFrame, *, names: set[str]) -> Finding:
    scores = _scores(rows)
    as_said = (_ahead_of_vp(rows) == scores.columns.isin(names)).all(axis="columns")
    leads = scores.sub(scores["vp"], axis="index")
    least, most = leads[list(names)].min(axis=None), leads.drop(columns=list(names)).max(axis=None)
    detail = f"these lead by {least:.2f} dB or more, and no other by over {most:.2f} dB"
    return tally(as_said, detail)


def _ranking(
    signal: str, text: str, criterion: str, test: Callable[..., Finding], up_to: float = math.inf
) -> Claim:
    """Make a `Claim` on how the wavelets rank in Figure 4, at input SNRs ``up_to`` some dB.

    The paper does not give the other wavelets' depth, so the claim is tested at two depths.
    """

    def test_at_depth(frame: pd.DataFrame, depth: str) -> Finding:
        at_depth = (frame["depth"] == depth) | (frame["wavelet"] == "vp")
        rows = frame[at_depth & (frame["input"] == signal) & (frame["snr"] <= up_to)]
        if rows["wavelet"].nunique() < 2:
            raise LookupError
        return test(rows)

    readings = {
        "with the others at 8 levels": {"depth": "8"},
        "with the others at wdenoise's depth": {"depth": "wdenoise"},
    }
    return Claim(5, "fig04_wavelets", text, criterion, test_at_depth, readings)


_SECTION_5 = (
    Claim(
        5,
        "fig03_theta",
        "Theta 0.1 is the best or near the best for the six signals",
        "For each signal, it is on average within 0.5 dB of the best theta.",
        _low_theta_is_near_best,
    ),
    _ranking(
        "blocks",
        "On Blocks, VP does not perform well",
        "It is in the lower half at each input SNR.",
        partial(_vp_ranks, best=_WAVELET_COUNT // 2 + 1),
    ),
    _ranking(
        "blocks",
        "On Blocks, bior1.1, bior1.3 and bior1.5 are the best",
        "They have the three best means over the input SNRs.",
        partial(_these_lead, names={"bior1.1", "bior1.3", "bior1.5"}),
    ),
    _ranking(
        "bumps",
        "On Bumps, VP is the best at every input SNR",
        "It is first at each.",
        partial(_vp_ranks, worst=1),
    ),
    _ranking(
        "heavisine",
        "On Heavy Sine, VP is the best at low input SNR",
        "It is first at each low one.",
        partial(_vp_ranks, worst=1),
        up_to=LOW_SNR,
    ),
    _ranking(
        "doppler",
        "On Doppler, VP is one of the best at low input SNR",
        "It is among the first three at each low one.",
        partial(_vp_ranks, worst=3),
        up_to=LOW_SNR,
    ),
    _ranking(
        "quadchirp",
        "On Quadchirp, VP is the best at almost every input SNR",
        "It is first at three quarters of them.",
        partial(_vp_ranks, worst=1, enough=3 / 4),
    ),
    _ranking(
        "quadchirp",
        "On Quadchirp, bior2.6 is slightly better at low input SNR",
        "It is first at each low one.",
        partial(_is_first, name="bior2.6"),
        up_to=LOW_SNR,
    ),
    _ranking(
        "mishmash",
        "On Mishmash, only bior2.2, bior2.4 and bior2.6 do better than VP",
        "Exactly these are ahead at each input SNR.",
        partial(_only_these_beat_vp, names={"bior2.2", "bior2.4", "bior2.6"}),
    ),
)

_SCORES = {"psnr_paper": "PSNR", "ssim_paper": "the paper's SSIM", "ssim": "the usual SSIM"}
# The tables agree with periodic borders only, but the paper does not say which its figures have.
_BORDERS = {
    "with periodic borders": {"rivals": ["bior3.5"]},
    "with symmetric borders": {"rivals": ["bior3.5, symmetric borders"]},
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


def _lead(
    frame: pd.DataFrame, method: str, score: str = "psnr_paper", rivals: list[str] | None = None
) -> "pd.Series[float]":
    """Return a method's score less the best of its ``rivals`` (by default all) in each case."""
    table = frame.pivot_table(score, ["input", "percent"], "method")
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
    """Test whether VP beats its rivals in each case that the pandas query ``where`` selects."""
    lead = _lead(frame.query(where) if where else frame, "vp", score=score, rivals=rivals)
    detail = extent(lead) if score == "psnr_paper" else extent(lead, unit="", digits=3)
    return tally(lead > by_more_than, f"VP leads by {detail}")


def _scores_beside_the_picture(frame: pd.DataFrame, *, image: str, rivals: list[str]) -> Finding:
    case = frame[(frame["input"] == image) & (frame["cr"] == 16)]
    leads = {
        name: _lead(case, "vp", score=score, rivals=rivals).item()
        for score, name in _SCORES.items()
    }
    listed = ", ".join(f"{lead:+.3f} in {name}" for name, lead in leads.items())
    return BY_EYE, f"over the whole image, VP leads by {listed}"


def _details_are_smaller(frame: pd.DataFrame, *, rivals: list[str]) -> Finding:
    ratio = frame["vp"] / frame[rivals].min(axis="columns")
    return tally(ratio < 1, f"the median ratio is {ratio.median():.2f}")


def _only_vp_keeps_details(frame: pd.DataFrame) -> Finding:
    """Test whether only VP has room for details when a quarter of the coefficients is kept.

    After one step, the approximation is a ninth of VP's coefficients and a quarter of others.
    """
    rows = frame[frame["percent"] == 25]
    is_vp = rows["wavelet"] == "vp"
    details = rows["kept"] - rows["total"] // is_vp.map({True: 9, False: 4})
    lead = _lead(rows, "vp")
    detail = (
        f"VP keeps {details[is_vp].min()} details and the others {details[~is_vp].max()}, "
        f"so that VP leads by {extent(lead)}"
    )
    return tally((details > 0) == is_vp, detail)


def _vp_needs_fewer_steps(frame: pd.DataFrame) -> Finding:
    steps = frame.pivot_table("steps", ["input", "percent"], "method")
    fewest_of_the_others = steps.drop(columns="vp").min(axis="columns")
    means = ", ".join(f"{mean:.1f} for {name}" for name, mean in steps.mean().items())
    return tally(steps["vp"] < fewest_of_the_others, f"the mean is {means}")


def _db2_wins_at_low_ratios(frame: pd.DataFrame) -> Finding:
    lead = _lead(frame.query("percent >= 25"), "db2")
    return tally(lead > 0, f"db2 leads by {extent(lead)}")


def _vp_gains_with_the_ratio(frame: pd.DataFrame) -> Finding:
    by_rising_budget = _lead(frame, "vp").sort_index().groupby("input")
    change = by_rising_budget.first() - by_rising_budget.last()
    return tally(change > 0, f"it grows by {extent(change)}")


_figure_7 = partial(Claim, 6, "fig07_theta")
_figure_8 = partial(Claim, 6, "fig08_curves", readings=_BORDERS)
_figure_12 = partial(Claim, 6, "fig12_large", readings=_BORDERS)
_table_2 = partial(Claim, 6, "table2_best_depth")
_SECTIONS_6_AND_7 = (
    _figure_7(
        "The best theta is strongly influenced by the image and the ratio",
        "Even the best fixed theta loses over 0.25 dB in half of the cases.",
        _theta_matters,
    ),
    _figure_7(
        "A theta from 0.5 to 0.8 gives nearly the best PSNR",
        "The best of these is within 0.1 dB of the best of all.",
        _middle_thetas_are_near_best,
    ),
    _figure_8(
        "VP's PSNR is generally comparable to bior3.5's, or slightly higher",
        "It is never more than 0.25 dB lower.",
        partial(_vp_leads, by_more_than=-0.25),
    ),
    _figure_8(
        "VP's SSIM is generally comparable to bior3.5's, or slightly higher",
        "It is never more than 0.01 lower.",
        partial(_vp_leads, by_more_than=-0.01),
        readings=_BORDERS_AND_SSIMS,
    ),
    _figure_8(
        "On Baboon, VP is often better than bior3.5 at moderate and high ratios",
        "Its PSNR is higher at each ratio from 8 up.",
        partial(_vp_leads, where="input == 'baboon' and cr >= 8"),
    ),
    _figure_8(
        "On Boats at a ratio of 16, VP keeps sharper details",
        "The paper judges by eye, in Figures 9 and 10, and claims no higher mean score.",
        partial(_scores_beside_the_picture, image="boat"),
    ),
    Claim(
        6,
        "fig11_sorted",
        "On Boats, VP's 30000 largest details are smaller than bior3.5's",
        "Each is smaller than the one of the same rank.",
        _details_are_smaller,
        readings=_BORDERS,
    ),
    _figure_12(
        "On Airport and Man, VP outperforms bior3.5 at high ratios",
        "Its PSNR is higher at each ratio from 32 up.",
        partial(_vp_leads, where="cr >= 32"),
    ),
    _figure_12(
        "On Airport at a ratio of 16, VP keeps more fine detail and has fewer artefacts",
        "The paper judges by eye, in Figure 13, and claims no higher mean score.",
        partial(_scores_beside_the_picture, image="airport"),
    ),
    Claim(
        6,
        "extra_quarter",
        "One step with 25% kept is possible for VP, but not for db2 and bior3.5",
        "Only VP has room for a detail once the approximation is kept.",
        _only_vp_keeps_details,
    ),
    _table_2(
        "VP gains on db2 and bior3.5 as the ratio grows",
        "Its lead in PSNR is greater at the smallest budget than at the largest.",
        _vp_gains_with_the_ratio,
    ),
    _table_2(
        "At low ratios, db2 outperforms VP and bior3.5",
        "Its PSNR is the highest wherever 25% or more is kept.",
        _db2_wins_at_low_ratios,
    ),
    _table_2(
        "VP needs fewer steps than db2 and bior3.5",
        "It reaches its best PSNR in fewer steps than either.",
        _vp_needs_fewer_steps,
    ),
    Claim(
        7,
        "table2_best_depth",
        "At high ratios, VP is much better than db2 and bior3.5",
        "Its PSNR is 0.5 dB above both wherever 2% or less is kept.",
        partial(_vp_leads, by_more_than=0.5, where="percent <= 2"),
    ),
    Claim(
        7,
        "table1_one_step",
        "With one step, VP always outperforms db2 and bior3.5",
        "Its score is above both in each case of Table 1.",
        _vp_leads,
        readings={f"in {name}": {"score": score} for score, name in _SCORES.items()},
    ),
)
CLAIMS = (*_SECTION_4, *_SECTION_5, *_SECTIONS_6_AND_7)


def judge_all(records: Mapping[str, Record], tables: Mapping[str, pd.DataFrame]) -> list[Judgement]:
    def judge(claim: Claim) -> Judgement:
        if claim.study not in tables:
            return claim.unjudged("not run", f"it needs {claim.study}")
        if stand_ins := records[claim.study].stand_ins:
            return claim.unjudged("not checked", f"there was a stand-in for {', '.join(stand_ins)}")
        return claim.judge(tables[claim.study])

    return [judge(claim) for claim in CLAIMS]
