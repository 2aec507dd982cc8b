"""The questions that the evaluation answers, each from one study's table."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from vpcli.studies.report.agreement import published
from vpcli.studies.report.findings import extent


def _leads(leads: "pd.Series[float]", is_tie: "pd.Series[bool] | None" = None) -> str:
    decided = leads if is_tie is None else leads[~is_tie]
    ties = len(leads) - len(decided)
    return (
        f"ahead in {(decided > 0).sum()} of {len(leads)} cases{f', tied in {ties}' * bool(ties)}; "
        f"median {leads.median():+.2f} dB, mean {leads.mean():+.2f} dB, {extent(leads)}"
    )


def _is_tie(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Whether the interval of each row's lead holds zero. One draw has no interval."""
    ends = rows.reindex(columns=["lead_low", "lead_high"])
    return (ends["lead_low"] <= 0) & (ends["lead_high"] >= 0)


def _above_the_paper(frame: pd.DataFrame) -> str:
    best = published().query("table == 2").groupby(["image", "percent"])["psnr"].max()
    ours = frame[frame["wavelet"] == "vp-ortho"]
    return _leads(pd.Series([r.psnr_paper - best[r.input, r.percent] for r in ours.itertuples()]))


def _lead(frame: pd.DataFrame, *, over: str | None = None) -> str:
    """The first method's lead over one wavelet, or else over the best of the others."""
    rows = frame[frame["wavelet"] == over] if over else frame
    rows = rows[rows["lead"].notna()]
    return _leads(rows["lead"], _is_tie(rows))


def _lead_by_input(frame: pd.DataFrame) -> str:
    means = frame.groupby("input", sort=False)["lead"].mean()
    return f"{_lead(frame)}; by signal: " + ", ".join(f"{k} {v:+.1f}" for k, v in means.items())


def _least_gain_with_true_sigma(frame: pd.DataFrame) -> str:
    gains = frame.loc[frame["method"] == "adaptive, true sigma", "least_gain"]
    return f"{gains.min():+.2f} dB"


def _losses(frame: pd.DataFrame) -> str:
    ours = frame[frame["method"] == "adaptive"]
    ours = ours.assign(lead=ours["lead"].mask(_is_tie(ours)))
    found = []
    for label, column in (("behind the best of the 33", "lead"), ("below its input", "least_gain")):
        worst = ours[ours[column] < 0].groupby("input")[column].min().sort_values()
        cases = ", ".join(f"{name} ({db:+.1f} dB)" for name, db in worst.items()) or "none"
        found.append(f"{label}, at worst: {cases}")
    return "; ".join(found)


def _adaptive_over(frame: pd.DataFrame, *, rival: str, where: str | None = None) -> str:
    """The adaptive method's lead over one rival, in the cases that the query ``where`` selects."""
    rows = frame.query(where) if where else frame
    gains = rows.pivot_table(values="gain", index="input", columns="method")
    return _leads(gains["adaptive"] - gains[rival])


def _over_the_best_classical(frame: pd.DataFrame, *, method: str) -> str:
    """The classical wavelet is the best on average, and so one that a user could have chosen."""
    gains = frame.pivot_table(values="gain", index="input", columns="method")
    classical = frame.loc[~frame["wavelet"].str.startswith("vp"), "method"].unique()
    best = gains[classical].mean().idxmax()
    return f"against {best}: {_leads(gains[method] - gains[best])}"


def _gain(frame: pd.DataFrame, *, method: str = "adaptive", where: str | None = None) -> str:
    """A method's gain over its input."""
    rows = frame.query(where) if where else frame
    gains = rows.loc[rows["method"] == method, "gain"]
    if gains.empty:
        raise LookupError
    return f"median {gains.median():+.2f} dB, mean {gains.mean():+.2f} dB, {extent(gains)}"


def _mean_psnr(frame: pd.DataFrame) -> str:
    return f"{frame.groupby('method')['psnr_out'].mean()['adaptive']:.2f} dB"


def _mean_gains(frame: pd.DataFrame, *, where: str | None = None) -> str:
    rows = frame.query(where) if where else frame
    means = rows.groupby("method", sort=False)["gain"].mean()
    return "; ".join(f"{method} {gain:+.2f} dB" for method, gain in means.items())


def _snr_by_input(frame: pd.DataFrame, *, methods: tuple[str, ...]) -> str:
    scores = frame.pivot_table(values="snr_out", index="input", columns="method")[list(methods)]
    return "; ".join(
        f"{name}: {' / '.join(f'{db:.2f}' for db in row)} dB" for name, row in scores.iterrows()
    )


def _codec_lead(frame: pd.DataFrame, *, over: str) -> str:
    return _leads(frame.loc[frame["method"] == over, "lead"].dropna())


def _share_of_sz3(frame: pd.DataFrame) -> str:
    shares = frame.query("method == 'SZ3' and snr == 30")["share"]
    return (
        f"{np.exp(np.log(shares).mean()):.2f} as a geometric mean, from {shares.min():.2f} to "
        f"{shares.max():.2f}; but at this goal only SZ3 bounds the largest error"
    )


def _shares(frame: pd.DataFrame, *, where: str) -> str:
    """Our size over each rival's: the geometric mean, and the greatest."""
    rows = frame.query(where)
    return "; ".join(
        f"{rival} {np.exp(np.log(shares).mean()):.2f} (at most {shares.max():.2f})"
        for rival, shares in list(rows.groupby("method", sort=False)["share"])[1:]
    )


def _beyond(frame: pd.DataFrame) -> str:
    counts = frame.groupby("method", sort=False)["beyond"].sum()
    return "; ".join(f"{method} {count}" for method, count in counts.items())


_TRUE_SIGMA = "adaptive, true sigma"

# A question, the study that answers it, and how.
FINDINGS: tuple[tuple[str, str, Callable[[pd.DataFrame], str]], ...] = (
    ("What does adaptive denoising gain on real micrographs?", "eval1_micrographs", _gain),
    ("What does it gain on high-ISO photographs?", "eval2_cameras", _gain),
    (
        "What is its mean PSNR on Set12 at sigma 25? BM3D is published at 29.97 dB.",
        "eval3_white",
        _mean_psnr,
    ),
    (
        "With white noise on photographs, what does its last step add, which is not VP?",
        "eval3_white",
        partial(_adaptive_over, rival="VP passes only"),
    ),
    (
        "With Poisson noise, how far is it ahead of itself given the true mean sigma?",
        "eval4_poisson",
        partial(_adaptive_over, rival=_TRUE_SIGMA),
    ),
    (
        "With white noise of sigma 3, how does it compare with itself given that sigma?",
        "eval5_faint",
        partial(_adaptive_over, rival=_TRUE_SIGMA, where="sigma == 3"),
    ),
    (
        "And with white noise of sigma 10?",
        "eval5_faint",
        partial(_adaptive_over, rival=_TRUE_SIGMA, where="sigma == 10"),
    ),
    (
        "What does it gain on recordings in low-passed noise, blind?",
        "eval6_recordings",
        partial(_gain, where="added == 'low-passed'"),
    ),
    (
        "And with a record of that noise?",
        "eval6_recordings",
        partial(_gain, method="adaptive, with a record", where="added == 'low-passed'"),
    ),
    (
        "What does it gain on recordings if a quarter of the time is five times as loud?",
        "eval_bursts",
        _gain,
    ),
    (
        "What is the mean gain on the seven narrow XPS regions?",
        "eval_spectra_xps",
        partial(_mean_gains, where="input != 'survey'"),
    ),
    ("And on the survey?", "eval_spectra_xps", partial(_mean_gains, where="input == 'survey'")),
    (
        "What is gained on Raman spectra with spikes, one at a time?",
        "eval_spikes_single",
        _mean_gains,
    ),
    ("And as a series?", "eval_spikes_series", _mean_gains),
    (
        "What SNR do many channels reach from 10 dB: together / one by one / by PCA?",
        "eval_together",
        partial(_snr_by_input, methods=("adaptive, together", "adaptive", "PCA at its best")),
    ),
    (
        "How far is theta auto ahead of the best theta in hindsight, on signals?",
        "eval_check_theta",
        _lead,
    ),
    (
        "How far is vp encode ahead of JPEG 2000 on photographs, at equal size?",
        "eval7_codec_images",
        partial(_codec_lead, over="JPEG 2000"),
    ),
    ("And ahead of AVIF?", "eval7_codec_images", partial(_codec_lead, over="AVIF")),
    (
        "What does the VP basis add, against CDF 9/7 in the same coder?",
        "eval7_codec_images",
        partial(_codec_lead, over="vpz with CDF 9/7"),
    ),
    ("How large are its recordings at 30 dB beside SZ3's?", "eval8_codec_signals", _share_of_sz3),
    (
        "With --max-error, how large are the six whole fields beside each rival's files?",
        "eval9_codec_bounds",
        partial(_shares, where="input not in ['sea temperature, with land', 'star field']"),
    ),
    (
        "And the sea temperatures, for which the rivals get the mean in place of the land?",
        "eval9_codec_bounds",
        partial(_shares, where="input == 'sea temperature, with land'"),
    ),
    ("And the star field?", "eval9_codec_bounds", partial(_shares, where="input == 'star field'")),
    ("How many values are beyond the bound?", "eval9_codec_bounds", _beyond),
    (
        "On the six signals that it was tuned on, how far is adaptive ahead of the best of 33?",
        "beyond2_adaptive",
        _lead,
    ),
    (
        "How much of that is left if classical wavelets get its sigma, shifts and passes?",
        "beyond5_same_passes",
        _lead_by_input,
    ),
    (
        "How far is it ahead of the best of the 33 on signals that it was not tuned on?",
        "beyond3_unseen",
        _lead,
    ),
    ("Where does it lose on those signals?", "beyond3_unseen", _losses),
    (
        "What is its least gain on those signals if it is given the true sigma?",
        "beyond3_unseen",
        _least_gain_with_true_sigma,
    ),
    (
        "On photographs at sigma 25, how far is it ahead of scikit-image's wavelet denoiser?",
        "beyond4_photographs",
        _lead,
    ),
    (
        "On those photographs, what does vp-ortho add if classical wavelets get the same passes?",
        "beyond6_same_passes_images",
        partial(_over_the_best_classical, method="vp-ortho"),
    ),
    (
        "And what do VP wavelets and packets add together, as the adaptive method uses them?",
        "beyond6_same_passes_images",
        partial(_over_the_best_classical, method="VP wavelets and packets"),
    ),
    (
        "How does vp-ortho compare with the best printed entry of the paper's Table 2?",
        "beyond1_orthonormal",
        _above_the_paper,
    ),
    (
        "How does vp-ortho compare with CDF 9/7 with periodic borders (bior4.4)?",
        "beyond1_orthonormal",
        partial(_lead, over="bior4.4"),
    ),
    (
        "And with JPEG 2000's mirrored borders (cdf97)?",
        "beyond1_orthonormal",
        partial(_lead, over="cdf97"),
    ),
)
