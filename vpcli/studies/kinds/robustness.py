"""Studies of denoising on hard inputs: in uneven or filtered noise, and where it may do harm."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.signal import savgol_filter

from vpcli.methods import metrics
from vpcli.methods.denoising import inputs, pipeline
from vpcli.methods.denoising.denoise import denoise
from vpcli.methods.denoising.derivatives import derivative
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.result import Denoised
from vpcli.methods.layout import Layout
from vpcli.studies.benchmark_data import SETS
from vpcli.studies.kinds import panel_inputs
from vpcli.studies.kinds.keys import Count, Seed
from vpcli.studies.kinds.noise_inputs import FAMILIES, Case, scenario
from vpcli.studies.kinds.study import Job, Row, Study
from vpcli.studies.shipped import shipped
from vpcli.studies.sources import Library
from vpcli.support.arrays import Array
from vpcli.support.warning import silenced

_WINDOWS = (7, 9, 11, 15, 21, 31, 45, 65, 91, 131)
_SPLINE_AT_MOST = 3000  # samples; its search for the smoothing takes too long on more


class Noises(Study):
    """A study of the adaptive method and a smoothing spline, in uneven and filtered noise."""

    plot: Literal["noises"] = "noises"
    signals: Literal["made-up", "smash", "scans"] = "made-up"
    """The inputs: made-up spectra, the scenarios of SMASH, or the benchmark set `scans`."""
    draws: Count = 8
    """The number of draws of the noise, or of real scans, for each input."""
    seed: Seed = 0

    def jobs(self, library: Library) -> list[Job]:
        if self.signals == "smash":
            table = pd.read_csv(shipped("data") / "smash.csv")
            return [
                partial(_score_scenario, signal, variance, snr, published, self.draws, self.seed)
                for signal, snr, variance, published, _ in table.to_numpy().tolist()
            ]
        if self.signals == "scans":
            scans = library.load_set("scans", SETS["scans"].files)
            return [partial(_score_scans, each.name, each.values, self.draws) for each in scans]
        return [
            partial(_score_family, family, draw, self.seed)
            for family in FAMILIES
            for draw in range(self.draws)
        ]


def _score_family(family: str, draw: int, seed: int) -> Iterator[Row]:
    case = FAMILIES[family](np.random.default_rng([seed, draw, *family.encode()]))
    return ({"input": family, "draw": draw, **row} for row in _scores([case]))


def _score_scenario(
    signal: str, variance: str, snr: float, published: float, draws: int, seed: int
) -> Iterator[Row]:
    """Return each denoiser's gain in one of SMASH's scenarios, and SMASH's own, as rows.

    SMASH's ``published`` error is in parts in ten thousand of the signal's energy.
    """
    clean, sigma = scenario(signal, variance, snr)
    rng = np.random.default_rng([seed, *f"{signal} {variance} {snr}".encode()])
    cases = [Case(clean, rng.normal(clean, sigma), sigma, is_smooth=False) for _ in range(draws)]
    noise = _squared_error(cases, [case.noisy for case in cases])
    gain = 10 * np.log10(noise / (published / 1e4 * np.mean(clean**2)))
    rows = [*_scores(cases), {"method": "SMASH, published", "gain": gain}]
    return ({"input": f"{variance} noise", "draw": f"{signal} at {snr}", **row} for row in rows)


def _score_scans(name: str, scans: Array, most: int) -> Iterator[Row]:
    """Return each denoiser's gain on up to ``most`` repeated scans, as rows.

    The truth of each scan is the mean of the others, whose own noise is allowed for.
    """
    cases = []
    for index in np.linspace(0, len(scans) - 1, min(most, len(scans))).astype(int):
        others = np.delete(scans, index, axis=0)
        left = float(others.var(axis=0, ddof=1).mean()) / len(others)
        cases.append(Case(others.mean(axis=0), scans[index], variance_of_clean=left))
    return ({"input": name, "draw": 0, **row} for row in _scores(cases))


def _scores(cases: Sequence[Case]) -> list[Row]:
    """Return a row with the gain in dB over all the ``cases``, for each denoiser that applies."""
    noise = _squared_error(cases, [case.noisy for case in cases])

    def row(method: str, results: Iterable[Denoised]) -> Row:
        error = _squared_error(cases, [result.data for result in results])
        return {"method": method, "gain": 10 * np.log10(noise / error)}

    adaptive = partial(denoise, method="adaptive", check=False)
    with silenced():
        results = [adaptive(case.noisy, error_bars=True) for case in cases]
        rows = [row("adaptive", results)]
        rows[0] |= pd.DataFrame(map(_error_bars, cases, results)).mean().to_dict()
        if cases[0].sigma is not None:
            told = (adaptive(case.noisy, sigma=case.sigma) for case in cases)
            rows.append(row("adaptive, true errors", told))
        if cases[0].clean.size <= _SPLINE_AT_MOST:
            splines = (denoise(case.noisy, method="spline", check=False, sigma=0) for case in cases)
            rows.append(row("smoothing spline", splines))
    return rows


def _squared_error(cases: Sequence[Case], estimates: Sequence[Array]) -> float:
    pairs = zip(cases, estimates, strict=True)
    return float(np.mean([np.mean((x - c.clean) ** 2) - c.variance_of_clean for c, x in pairs]))


def _error_bars(case: Case, result: Denoised) -> Row:
    """Measure how often the 95% band holds the truth, and how good the derivatives are.

    A derivative's error is divided by that of the best Savitzky-Golay filter.
    """
    assert result.standard_error is not None
    error, variance = result.data - case.clean, result.standard_error**2
    is_inside = np.abs(error) <= 1.96 * np.sqrt(variance + case.variance_of_clean)
    scores = {
        "inside": is_inside.mean(),
        "width": np.sqrt(variance.mean() / _squared_error([case], [result.data])),
    }
    if case.variance_of_clean:  # the bends and the slopes of such a truth are mostly its noise
        return scores
    bend = np.abs(derivative(case.clean, 2))
    scores["inside_at_bends"] = is_inside[bend >= np.quantile(bend, 0.98)].mean()
    if case.top is not None:
        scores["inside_at_top"] = is_inside[case.top]
    for order in (1, 2) if case.is_smooth else ():
        true = derivative(case.clean, order)
        filtered = (
            savgol_filter(case.noisy, window, degree, order)
            for window in _WINDOWS
            for degree in (2, 3, 4, 5)
        )
        ours = denoise(case.noisy, method="adaptive", check=False, derivative=order).derivative
        best = min(np.linalg.norm(each - true) for each in filtered)
        scores[f"derivative_{order}"] = np.linalg.norm(ours - true) / best
    return scores


_PANEL_METHODS: dict[str, dict[str, Any]] = {
    "adaptive": {"method": "adaptive"},
    "adaptive, white": {"method": "adaptive", "noise": "white", "check": False},
    "the paper's": {},
}
_BLUR, _WIDTHS = "Gaussian blur at its best", np.geomspace(0.3, 20, 16)


class Panel(Study):
    """A study of how often denoising does harm, on 14 families of synthetic inputs."""

    plot: Literal["panel"] = "panel"
    draws: Count = 12
    """The number of random inputs from each family."""
    seed: Seed = 0

    def jobs(self, library: Library) -> list[Job]:
        return [
            partial(_score_case, family, draw, self.seed)
            for family in panel_inputs.FAMILIES
            for draw in range(self.draws)
        ]


def _score_case(family: str, draw: int, seed: int) -> Iterator[Row]:
    case = panel_inputs.FAMILIES[family](np.random.default_rng([seed, draw, *family.encode()]))
    names = {"input": family, "draw": draw}
    for label, options in _PANEL_METHODS.items():
        done = pipeline.run(inputs.prepare(Layout.of(case.noisy, case.axis)), Options.of(**options))
        row = names | {"method": label, **_gain_and_peak(case, done.result.data)}
        if options.get("check", True):
            row["estimated_gain"] = done.result.estimated_gain
            row["warned"] = int(bool(done.judgement.doubts))
            row["at_least"] = int(done.judgement.gain_is_lower_bound)
        yield row

    axes = range(case.noisy.ndim)[-2:] if case.axis is None else [case.axis]
    blurred = (ndimage.gaussian_filter(case.noisy * 1.0, width, axes=axes) for width in _WIDTHS)
    best = max(blurred, key=partial(metrics.snr, case.clean))
    yield names | {"method": _BLUR, **_gain_and_peak(case, best)}


def _gain_and_peak(case: panel_inputs.Case, result: Array) -> Row:
    """Return a result's gain in dB, and the shares that it keeps of a peak's height and area."""
    scores = {"gain": metrics.snr(case.clean, result) - metrics.snr(case.clean, case.noisy)}
    if case.peak is not None:
        left, top = result - (case.clean - case.peak), case.peak.argmax()
        within = case.peak > case.peak[top] / 100
        scores["peak_height"] = left[top] / case.peak[top]
        scores["peak_area"] = left[within].sum() / case.peak[within].sum()
    return scores
