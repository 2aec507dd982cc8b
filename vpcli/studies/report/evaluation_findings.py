"""The tasks of the evaluation: each one's rivals, and what else its studies show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from vpcli.studies.report import rivals
from vpcli.studies.report.findings import extent
from vpcli.studies.report.rivals import Rival, leads, over, over_published, sizes


@dataclass(frozen=True)
class Remark:
    """A sentence of the report: its fixed start, and a function that measures the rest."""

    text: str
    study: str
    measure: Callable[[pd.DataFrame], str]


@dataclass(frozen=True)
class Task:
    title: str
    about: str
    rivals: Sequence[Rival]
    remarks: Sequence[Remark] = ()


def _gain(frame: pd.DataFrame, *, method: str = "adaptive", where: str | None = None) -> str:
    rows = frame.query(where) if where else frame
    gains = rows.loc[rows["method"] == method, "gain"]
    if gains.empty:
        raise LookupError
    return f"{gains.median():+.2f} dB at the median ({extent(gains)})"


def _cost_of_estimating(frame: pd.DataFrame, *, where: str | None = None) -> str:
    return over("adaptive, true sigma", where=where)(frame)[1]


def _leads_by_input(frame: pd.DataFrame) -> str:
    means = frame.groupby("input", sort=False)["lead"].mean()
    return ", ".join(f"{name} {lead:+.1f} dB" for name, lead in means.items())


def _harmed(frame: pd.DataFrame, *, method: str) -> str:
    ours = frame[frame["method"] == method]
    if ours.empty:
        raise LookupError
    worst = ours[ours["least_gain"] < 0].groupby("input")["least_gain"].min().sort_values()
    return ", ".join(f"{name} ({db:+.1f} dB)" for name, db in worst.items()) or "none"


def _losses(frame: pd.DataFrame) -> str:
    ours = frame[frame["method"] == "adaptive"]
    cases = [
        f"{row['input']} at {row['snr']:g} dB ({row['gain']:+.1f} dB, "
        f"{'with' if row['warned'] else 'without'} a warning)"
        for _, row in ours[ours["gain"] < -1].iterrows()
    ]
    return ": ".join(filter(None, [f"{len(cases)} of {len(ours)} cases", " and ".join(cases)]))


def _mean_leads(frame: pd.DataFrame, *, score: str = "psnr") -> str:
    means = frame.groupby("method", sort=False)[score].mean()
    return "; ".join(f"{name} {means.iloc[0] - db:+.2f} dB" for name, db in means[1:].items())


def _worth_of_borders(frame: pd.DataFrame) -> str:
    means = frame.groupby("wavelet")["psnr"].mean()
    return f"{means['cdf97'] - means['bior4.4']:+.2f} dB"


def _leads_of_stationary(frame: pd.DataFrame) -> str:
    means = frame.pivot_table("psnr", "problem", "wavelet", sort=False)
    return "; ".join(
        f"in {problem}, {row['vp-stationary'] - row['vp-ortho']:+.2f} and "
        f"{row['vp-stationary'] - row['sym4']:+.2f} dB"
        for problem, row in means.iterrows()
    )


def _beyond(frame: pd.DataFrame) -> str:
    counts = frame.groupby("method", sort=False)["beyond"].sum()
    return ", ".join(f"{method} {count}" for method, count in counts.items())


_WAVELET, _NL_MEANS = "scikit-image wavelet", "scikit-image NL means"
_SAVGOL, _PCA = "Savitzky-Golay at its best", "PCA at its best"
_FMD, _SET12, _KODAK = "48 micrographs", "Set12, sigma 25", "Kodak, gray"
_WHOLE_FIELDS = "input not in ['sea temperature, with land', 'star field']"
_COLOURED = "added != 'white'"
_RESTORED = {
    "8 held-out images": "part == 'held out'",
    "4 MRI slices": "input.str.contains('page')",
}

_IMAGES = Task(
    "Denoising images",
    "Ours is the adaptive method, which is told nothing of the noise. The published figures for "
    "the micrographs are from Zhang et al. (CVPR 2019), whose two networks were trained on such "
    "images. Those for Set12 are from Zhang et al., *Plug-and-Play Image Restoration with Deep "
    "Denoiser Prior*, and each of those methods is given the true sigma. BM3D and WNNM combine "
    "similar patches. Noise2Noise, DnCNN and DRUNet are trained networks.",
    [
        Rival(_FMD, "Noise2Noise", "eval1_micrographs", over_published(35.40)),
        Rival(_FMD, "DnCNN", "eval1_micrographs", over_published(34.88)),
        Rival(
            _FMD, "BM3D, with the variance stabilised", "eval1_micrographs", over_published(32.71)
        ),
        Rival(_FMD, _WAVELET, "eval1_micrographs", over(_WAVELET)),
        Rival("15 photographs at high ISO", _WAVELET, "eval2_cameras", over(_WAVELET)),
        *(
            Rival(_SET12, name, "eval3_white", over_published(psnr))
            for name, psnr in {
                "DRUNet": 30.94,
                "DnCNN": 30.44,
                "WNNM": 30.28,
                "BM3D": 29.97,
            }.items()
        ),
        Rival(_SET12, _NL_MEANS, "eval3_white", over(_NL_MEANS)),
        Rival(f"{_KODAK}, Poisson noise", _NL_MEANS, "eval4_poisson", over(_NL_MEANS)),
        Rival(f"{_KODAK}, sigma 3 and 10", _NL_MEANS, "eval5_faint", over(_NL_MEANS)),
        Rival("9 photographs, sigma 25", _WAVELET, "beyond4_photographs", leads()),
        Rival(
            "a brain MRI, as a volume",
            f"{_NL_MEANS}, by page",
            "eval_volume",
            over(_NL_MEANS, ours="adaptive, volume"),
        ),
    ],
    [
        Remark("On the micrographs it gains", "eval1_micrographs", _gain),
        Remark("On the photographs at high ISO it gains", "eval2_cameras", _gain),
        Remark(
            "In white noise, its lead over itself given the true sigma is",
            "eval5_faint",
            _cost_of_estimating,
        ),
        Remark("In Poisson noise, that lead is", "eval4_poisson", _cost_of_estimating),
        Remark(
            "The paper's method makes lightly noisy images worse: at sigma 3 it gains",
            "eval5_faint",
            partial(_gain, method="the paper's", where="sigma == 3"),
        ),
    ],
)
_SPLINE = "smoothing spline"


def _over_smash(frame: pd.DataFrame, *, ours: str) -> rivals.Cells:
    return "published", *over("SMASH, published", ours=ours)(frame)[1:]


_SIGNALS = Task(
    "Denoising signals",
    "Ours is the adaptive method, whose networks were trained on simulated signals. Made-up "
    "signals resemble those, and so flatter it. A rival *at its best* is tuned on the truth in "
    "each case, as is the best of 33 wavelets. Where signal fills the finest band, as in chirps, "
    "those wavelets overestimate sigma, and much of the lead is the better estimate.",
    [
        Rival(
            "the 6 signals that it was tuned on",
            "the best of 33 wavelets",
            "beyond2_adaptive",
            leads(),
        ),
        Rival("other test signals", "the best of 33 wavelets", "beyond3_unseen", leads()),
        Rival(
            "recordings, white noise",
            _WAVELET,
            "eval6_recordings",
            over(_WAVELET, where="added == 'white'"),
        ),
        Rival(
            "recordings, coloured noise",
            _WAVELET,
            "eval6_recordings",
            over(_WAVELET, where=_COLOURED),
        ),
        Rival(
            "the same, with a record of the noise",
            _WAVELET,
            "eval6_recordings",
            over(_WAVELET, ours="adaptive, with a record", where=_COLOURED),
        ),
        Rival("recordings, a burst of noise", _SAVGOL, "eval_bursts", over(_SAVGOL)),
        Rival("uneven and filtered noise", _SPLINE, "eval_noise_kinds", over(_SPLINE)),
        Rival("EPR and Raman scans", _SPLINE, "eval_noise_scans", over(_SPLINE)),
        Rival("the scenarios of SMASH", _SPLINE, "eval_noise_smash", over(_SPLINE)),
        Rival("the same", "SMASH", "eval_noise_smash", partial(_over_smash, ours="adaptive")),
        Rival(
            "the same, with the true errors given to ours alone",
            "SMASH",
            "eval_noise_smash",
            partial(_over_smash, ours="adaptive, true errors"),
        ),
        Rival("XPS spectra", _SAVGOL, "eval_spectra_xps", over(_SAVGOL)),
        Rival(
            "Raman spectra, despiked singly",
            _SAVGOL,
            "eval_spikes_single",
            over(_SAVGOL, ours="adaptive, despike"),
        ),
        Rival(
            "Raman spectra, despiked as a series",
            _SAVGOL,
            "eval_spikes_series",
            over(_SAVGOL, ours="adaptive, despike"),
        ),
        Rival(
            "many channels, together", _PCA, "eval_together", over(_PCA, ours="adaptive, together")
        ),
    ],
    [
        Remark("On a panel of ordinary signals and images it gains", "eval_panel", _gain),
        Remark(
            "On recordings in white noise, it loses over 1 dB in", "eval_check_recordings", _losses
        ),
        Remark(
            "These test signals end up worse than their input, at worst:",
            "beyond3_unseen",
            partial(_harmed, method="adaptive"),
        ),
        Remark(
            "Given the true sigma, those are:",
            "beyond3_unseen",
            partial(_harmed, method="adaptive, true sigma"),
        ),
        Remark(
            "In recorded muscle noise, and with no record of it, it gains only",
            "eval6_recordings",
            partial(_gain, where="added == 'muscle'"),
        ),
    ],
)
_FILES = Task(
    "Smaller files",
    "Ours is `vp encode`. Photographs are compared at equal size, recordings at equal SNR, and "
    "fields at an equal bound. Of the recordings' codecs, only SZ3 bounds the largest error. In "
    "place of the land, the rivals get the mean of the sea.",
    [
        *(
            Rival("24 photographs", name, "eval7_codec_images", leads(f"method == {name!r}"))
            for name in ("AVIF", "JPEG 2000")
        ),
        Rival("recordings at 30 dB", "SZ3", "eval8_codec_signals", sizes("SZ3", "snr == 30")),
        *(
            Rival(data, name, "eval9_codec_bounds", sizes(name, where))
            for data, where in {
                "6 simulated fields": _WHOLE_FIELDS,
                "sea temperatures, with land": "input == 'sea temperature, with land'",
                "a star field": "input == 'star field'",
            }.items()
            for name in ("SPERR", "SZ3")
        ),
    ],
    [Remark("The numbers of values beyond the bound are:", "eval9_codec_bounds", _beyond)],
)
_BASIS = Task(
    "What the VP basis adds",
    "Here both sides get the same method, and only the basis differs. The lead on chirps comes "
    "from packets, and no classical packets are among the rivals.",
    [
        Rival(
            "denoising 6 signals", "the best wavelet in each case", "beyond5_same_passes", leads()
        ),
        *(
            Rival(
                f"denoising 9 photographs, {ours}",
                "the best wavelet on average",
                "beyond6_same_passes_images",
                rivals.over_the_best_on_average(ours),
            )
            for ours in ("vp-ortho", "VP wavelets and packets")
        ),
        Rival(
            "encoding 24 photographs",
            "CDF 9/7",
            "eval7_codec_images",
            leads("method == 'vpz with CDF 9/7'"),
        ),
        *(
            Rival("keeping coefficients, vp-ortho", name, "beyond1_orthonormal", measure)
            for name, measure in {
                "CDF 9/7, mirrored borders": leads("wavelet == 'cdf97'"),
                "CDF 9/7, periodic borders": leads("wavelet == 'bior4.4'"),
                "the best of the paper's Table 2": rivals.over_the_printed_table,
            }.items()
        ),
    ],
    [
        Remark("By signal, the leads in denoising are:", "beyond5_same_passes", _leads_by_input),
        Remark(
            "On Set12, the step with similar patches, which is not VP, adds",
            "eval3_white",
            lambda frame: over("VP passes only")(frame)[1],
        ),
    ],
)
_RESTORATION = Task(
    "Inverse problems",
    "Ours is `vp-ortho`, as the sparse prior of FISTA. The rival sym8 has periodic borders.",
    [
        Rival(f"{data}, {problem}", name, "eval_restoration", leads(f"{cases} and {where}"))
        for data, cases in _RESTORED.items()
        for problem in ("inpainting", "deblurring", "fourier")
        for name in ("sym8", "CDF 9/7, mirrored")
        for where in [f"problem == {problem!r} and method == {name!r}"]
    ],
    [
        Remark(
            "Over all images and problems, the mean lead of `vp-ortho` over each rival is:",
            "eval_restoration",
            _mean_leads,
        ),
        Remark(
            "Without a margin of 16 pixels along the borders, those leads are:",
            "eval_restoration",
            partial(_mean_leads, score="psnr_interior"),
        ),
        Remark(
            "The borders alone are worth what CDF 9/7 gains by mirrored over periodic ones:",
            "eval_restoration",
            _worth_of_borders,
        ),
        Remark(
            "The mean lead of `vp-stationary` over `vp-ortho`, and over stationary sym4 with "
            "mirrored borders, is:",
            "eval_restoration",
            _leads_of_stationary,
        ),
    ],
)
_CHOICES = Task(
    "Choosing theta without a clean copy",
    "Ours is `--theta auto`. The studies of the estimated gain, below, test the same estimate.",
    [Rival("signals", "the best theta in hindsight", "eval_check_theta", leads())],
)
TASKS = (_IMAGES, _SIGNALS, _FILES, _BASIS, _RESTORATION, _CHOICES)
