"""Summaries of a study's table for the reports, each as Markdown tables with their captions."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from vpcli.figures.denoising_plots import by_noise
from vpcli.studies.report.markdown import number, table


def by_part(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield all rows with a label, then a benchmark set's development and held-out rows apart."""
    parts = list(frame.groupby("part")) if "part" in frame else []
    for name, rows in [("all", frame), *(parts if len(parts) > 1 else [])]:
        yield f"{name} ({rows['input'].nunique()})", rows


def gains(frame: pd.DataFrame) -> Iterator[str]:
    """Yield Markdown on each denoiser's mean PSNR on images, or its median gain on signals."""
    are_images = "psnr_out" in frame and bool(frame["psnr_out"].notna().all())
    methods, lines = list(frame["method"].unique()), []
    for noise, cases in by_noise(frame):
        for part, rows in by_part(cases):
            found = rows.groupby("method")
            if are_images:
                means = [rows["psnr_in"].mean(), *found["psnr_out"].mean().reindex(methods)]
                cells = [number(mean, ".2f") for mean in means]
            else:
                texts = {name: f"{x.median():+.2f} ({x.min():+.2f})" for name, x in found["gain"]}
                cells = [texts.get(name, "-") for name in methods]  # a user's method may fail
            lines.append([noise, part, *cells])
    yield "Mean PSNR in dB." if are_images else "Gain in SNR, in dB: the median (and the least)."
    yield table(["noise", "inputs", *["noisy"] * are_images, *methods], lines)


def estimates(frame: pd.DataFrame) -> Iterator[str]:
    """Yield a Markdown table of how close each method's estimated gain came to the true gain."""

    def warned(rows: pd.DataFrame) -> str:
        return f"{rows['warned'].sum():g} of {len(rows)}"

    lines = []
    for method, rows in frame[frame["warned"].notna()].groupby("method", sort=False):
        errors = (rows["estimated_gain"] - rows["gain"]).dropna()
        is_bound = rows.get("at_least", 0 * errors).loc[errors.index] == 1
        sizes = errors[~is_bound].abs().median(), errors.max()
        cells = [f"{len(errors)} of {len(rows)}", *(number(size, ".2f") for size in sizes)]
        lost, gained = rows[rows["gain"] < -2], rows[rows["gain"] > 1]
        lines.append([method, *cells, warned(lost), warned(gained)])
    accuracy = ['median error of "about" (dB)', "too high by at most (dB)"]
    warnings = ["warned, where over 2 dB was lost", "warned, where over 1 dB was gained"]
    yield table(["method", "with an estimate", *accuracy, *warnings], lines)


def harm(frame: pd.DataFrame) -> Iterator[str]:
    """Yield Markdown on how often each denoiser did harm, and on what it left of a narrow peak."""
    best = frame.groupby(["input", "draw"])["gain"].transform("max")
    lines = []
    for method, rows in frame[frame["warned"].notna()].groupby("method", sort=False):
        loses, warned = rows["gain"] < -1, rows["warned"] == 1
        excess = rows["estimated_gain"] - rows["gain"]
        events = [
            loses,
            loses & ~warned,
            rows["gain"] < best[rows.index] - 1,
            (rows["gain"] > 1) & warned,
            excess.isna(),
            (excess > 1).where(rows["at_least"] == 1, excess.abs() > 1.5),
        ]
        lines.append([method, *(f"{event.mean():.0%}" for event in events)])
    header = ["method", "loses 1 dB", "loses 1 dB unwarned", "1 dB behind the best"]
    header += ["gains 1 dB but is warned", "no estimate", "wrong estimate"]
    yield (
        f"Shares of the {len(frame) // frame['method'].nunique()} cases. An estimate is wrong "
        'if "about" is 1.5 dB off, or "at least" is 1 dB too high.'
    )
    yield table(header, lines)

    peaks, kept = frame.dropna(subset="peak_height"), []
    for method, rows in peaks.groupby("method", sort=False):
        means = rows.groupby("input", sort=False)[["peak_height", "peak_area"]].mean()
        kept.append([method, *(f"{height:.0%} / {area:.0%}" for height, area in means.to_numpy())])
    yield (
        "The height / the area that a narrow peak keeps, as a mean. It is a Gaussian 7 samples "
        "wide at half its height, among 2000 samples in white noise."
    )
    yield table(["method", *peaks["input"].unique()], kept)


# Each column's heading, and its format.
_ERROR_BARS = {
    "inside": ("inside the band", ".0%"),
    "inside_at_bends": ("at the bends", ".0%"),
    "inside_at_top": ("at the peak's top", ".0%"),
    "width": ("standard error / true error", ".2f"),
    "derivative_1": ("error of the first derivative / Savitzky-Golay's", ".2f"),
    "derivative_2": ("of the second", ".2f"),
}


def noises(frame: pd.DataFrame) -> Iterator[str]:
    means = frame.pivot_table("gain", "input", "method", sort=False)
    lines = [[name, *(number(db, "+.2f") for db in row)] for name, row in means.iterrows()]
    yield "Mean gain in SNR, in dB."
    yield table(["signals", *means.columns], lines)

    ours = frame[frame["method"] == "adaptive"]
    columns = [name for name in _ERROR_BARS if name in ours]
    by_input = ours.groupby("input", sort=False)[columns].mean()
    by_input.loc["all"] = ours[columns].mean()
    of_bands = [
        [name, *(number(x, _ERROR_BARS[key][1]) for key, x in row.items())]
        for name, row in by_input.iterrows()
    ]
    yield (
        "The adaptive method's bands of 1.96 standard errors, as means over the cases. The "
        "bends are the 2% of the samples where the truth bends most. Ratios are of root mean "
        "squares. Savitzky-Golay has the window and the degree that suit the truth best."
    )
    yield table(["signals", *(_ERROR_BARS[key][0] for key in columns)], of_bands)


def rates(frame: pd.DataFrame) -> Iterator[str]:
    """Yield Markdown on the first codec's file sizes or PSNRs against each other codec's."""
    first, *rivals = frame["method"].unique()
    lines = []
    if "max_error" in frame:
        for name, rows in frame.groupby("input", sort=False):
            by_rival = (rows.loc[rows["method"] == rival, "share"] for rival in rivals)
            lines.append([name, *(" / ".join(f"{x:.2f}" for x in each) for each in by_rival)])
        bounds = " / ".join(frame["max_error"].unique())
        yield f"The size of {first} over that of each rival, at bounds of {bounds}."
        yield table(["input", *rivals], lines)
    elif "snr" in frame:
        for snr, rows in frame.groupby("snr"):
            shares = np.exp(np.log(rows["share"]).groupby(rows["method"]).mean())
            lines.append([f"{snr:g} dB", *(f"{shares[name]:.2f}" for name in rivals)])
        yield f"The size of {first} over that of each rival at equal SNR, as a geometric mean."
        yield table(["SNR", *rivals], lines)
    else:
        by_rate = [(f"{bpp:g} bits a pixel", rows) for bpp, rows in frame.groupby("bpp")]
        for label, rows in [*by_rate, *by_part(frame)]:
            cells = (_mean_leads(rows[rows["method"] == name]) for name in rivals)
            lines.append([label, f"{rows.loc[rows['method'] == first, 'psnr'].mean():.2f}", *cells])
        yield (
            f"The mean PSNR of {first} in dB, and its mean lead at equal size in PSNR / SSIM. "
            "A * marks a mean that leaves out sizes that the rival cannot reach."
        )
        yield table(["cases", first, *rivals], lines)


def _mean_leads(rows: pd.DataFrame) -> str:
    mark = " *" if rows["lead"].isna().any() else ""
    return f"{rows['lead'].mean():+.2f} / {rows['ssim_lead'].mean():+.4f}{mark}"


def restorations(frame: pd.DataFrame) -> Iterator[str]:
    methods, lines = list(frame["method"].unique()), []
    for problem, cases in frame.groupby("problem", sort=False):
        for part, rows in by_part(cases):
            means = rows.groupby("method")[["psnr", "psnr_interior"]].mean().loc[methods]
            cells = (f"{whole:.2f} ({interior:.2f})" for whole, interior in means.to_numpy())
            lines.append([problem, part, f"{rows['psnr_in'].mean():.2f}", *cells])
    yield "Mean PSNR in dB (and without a margin of 16 pixels along the borders)."
    yield table(["problem", "inputs", "first guess", *methods], lines)


# By the study's plot.
SUMMARIES: dict[str, Callable[[pd.DataFrame], Iterator[str]]] = {
    "gain": gains,
    "scores": gains,
    "estimate": estimates,
    "panel": harm,
    "noises": noises,
    "rate": rates,
    "restoration": restorations,
}
