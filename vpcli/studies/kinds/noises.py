"""A study of signals whose noise is uneven or filtered: made-up ones, SMASH's, and real scans."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from scipy.signal import savgol_filter

from vpcli.methods.denoising.denoise import denoise
from vpcli.methods.denoising.derivatives import derivative
from vpcli.methods.denoising.result import Denoised
from vpcli.studies.benchmark_sets import SETS
from vpcli.studies.kinds.noise_inputs import FAMILIES, Case
from vpcli.studies.kinds.smash_inputs import scenario
from vpcli.studies.kinds.study import Count, Job, Row, Seed, Study
from vpcli.studies.shipped import shipped
from vpcli.studies.sources import Library
from vpcli.support.arrays import Array
from vpcli.support.warning import silenced

_WINDOWS = (7, 9, 11, 15, 21, 31, 45, 65, 91, 131)
_SPLINE_AT_MOST = 3000  # samples; its search for the smoothing takes too long on more


class Noises(Study):
    """A study of uneven and filtered noise, with ``draws`` draws or scans of each input."""

    plot: Literal["noises"] = "noises"
    signals: Literal["made-up", "smash", "scans"] = "made-up"
    draws: Count = 8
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


def _score_family(family: str, draw: int, seed: int) -> list[Row]:
    case = FAMILIES[family](np.random.default_rng([seed, draw, *family.encode()]))
    return [{"input": family, "draw": draw, **row} for row in _scores([case])]


def _score_scenario(
    signal: str, variance: str, snr: float, published: float, draws: int, seed: int
) -> list[Row]:
    """The rows of one of SMASH's scenarios, with a row for SMASH itself.

    SMASH's ``published`` error is in parts in ten thousand of the signal's energy.
    """
    clean, sigma = scenario(signal, variance, snr)
    rng = np.random.default_rng([seed, *f"{signal} {variance} {snr}".encode()])
    cases = [Case(clean, rng.normal(clean, sigma), sigma, is_smooth=False) for _ in range(draws)]
    noise = _squared_error(cases, [case.noisy for case in cases])
    gain = 10 * np.log10(noise / (published / 1e4 * np.mean(clean**2)))
    rows = [*_scores(cases), {"method": "SMASH, published", "gain": gain}]
    return [{"input": f"{variance} noise", "draw": f"{signal} at {snr}", **row} for row in rows]


def _score_scans(name: str, scans: Array, most: int) -> list[Row]:
    """The rows of up to ``most`` repeated scans.

    The truth of each scan is the mean of the others, whose own noise is allowed for.
    """
    cases = []
    for index in np.linspace(0, len(scans) - 1, min(most, len(scans))).astype(int):
        others = np.delete(scans, index, axis=0)
        left = float(others.var(axis=0, ddof=1).mean()) / len(others)
        cases.append(Case(others.mean(axis=0), scans[index], variance_of_clean=left))
    return [{"input": name, "draw": 0, **row} for row in _scores(cases)]


def _scores(cases: Sequence[Case]) -> list[Row]:
    """A row for each method, with its gain over all the cases."""
    noise = _squared_error(cases, [case.noisy for case in cases])

    def row(method: str, run: Callable[[Case], Array]) -> Row:
        with silenced():
            error = _squared_error(cases, list(map(run, cases)))
        return {"method": method, "gain": 10 * np.log10(noise / error)}

    adaptive = partial(denoise, method="adaptive", check=False)
    with silenced():
        results = {id(case): adaptive(case.noisy, error_bars=True) for case in cases}
    rows = [row("adaptive", lambda case: results[id(case)].data)]
    with silenced():
        rows[0] |= pd.DataFrame(map(_error_bars, cases, results.values())).mean().to_dict()
    if cases[0].sigma is not None:
        rows.append(row("adaptive, true errors", lambda c: adaptive(c.noisy, sigma=c.sigma).data))
    if cases[0].clean.size <= _SPLINE_AT_MOST:
        spline = partial(denoise, method="spline", check=False, sigma=0)
        rows.append(row("smoothing spline", lambda case: spline(case.noisy).data))
    return rows


def _squared_error(cases: Sequence[Case], estimates: Sequence[Array]) -> float:
    pairs = zip(cases, estimates, strict=True)
    return float(np.mean([np.mean((x - c.clean) ** 2) - c.variance_of_clean for c, x in pairs]))


def _error_bars(case: Case, result: Denoised) -> Row:
    """The coverage of the 95% band, and each derivative's error over tuned Savitzky-Golay's."""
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
