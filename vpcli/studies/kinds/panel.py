"""A study of harm: both methods on many ordinary inputs, told nothing of the noise."""

from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising import inputs, pipeline
from vpcli.methods.denoising.options import Options
from vpcli.methods.layout import Layout
from vpcli.methods.metrics import snr
from vpcli.studies.kinds.panel_inputs import FAMILIES, Case
from vpcli.studies.kinds.study import Count, Job, Row, Seed, Study
from vpcli.studies.sources import Library
from vpcli.support.arrays import Array

_METHODS: dict[str, dict[str, Any]] = {
    "adaptive": {"method": "adaptive"},
    "adaptive, white": {"method": "adaptive", "noise": "white", "check": False},
    "the paper's": {},
}
_BLUR, _WIDTHS = "Gaussian blur at its best", np.geomspace(0.3, 20, 16)


class Panel(Study):
    """A study of how often denoising does harm, with ``draws`` random inputs from each family."""

    plot: Literal["panel"] = "panel"
    draws: Count = 12
    seed: Seed = 0

    def jobs(self, library: Library) -> list[Job]:
        return [
            partial(_score_case, family, draw, self.seed)
            for family in FAMILIES
            for draw in range(self.draws)
        ]


def _score_case(family: str, draw: int, seed: int) -> list[Row]:
    case = FAMILIES[family](np.random.default_rng([seed, draw, *family.encode()]))
    rows = []
    for label, options in _METHODS.items():
        done = pipeline.run(inputs.prepare(Layout.of(case.noisy, case.axis)), Options.of(**options))
        row = {"method": label, **_scores(case, done.result.data)}
        if options.get("check", True):
            row["estimated_gain"] = done.result.estimated_gain
            row["warned"] = int(bool(done.judgement.doubts))
            row["at_least"] = int(done.judgement.gain_is_lower_bound)
        rows.append(row)

    axes = range(case.noisy.ndim)[-2:] if case.axis is None else [case.axis]
    blurred = (ndimage.gaussian_filter(case.noisy * 1.0, width, axes=axes) for width in _WIDTHS)
    best = max(blurred, key=partial(snr, case.clean))
    rows.append({"method": _BLUR, **_scores(case, best)})
    return [{"input": family, "draw": draw, **row} for row in rows]


def _scores(case: Case, result: Array) -> Row:
    """The gain, and the shares of a narrow peak's height and area that are left."""
    scores = {"gain": snr(case.clean, result) - snr(case.clean, case.noisy)}
    if case.peak is not None:
        left, top = result - (case.clean - case.peak), case.peak.argmax()
        within = case.peak > case.peak[top] / 100
        scores["peak_height"] = left[top] / case.peak[top]
        scores["peak_area"] = left[within].sum() / case.peak[within].sum()
    return scores
