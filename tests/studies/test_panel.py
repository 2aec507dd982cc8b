"""The study of harm on ordinary inputs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vpcli
from vpcli.studies.kinds import panel_inputs
from vpcli.studies.kinds.panel_inputs import FAMILIES
from vpcli.studies.report.summaries import harm


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_seeded_and_has_noise_of_zero_mean(family):
    case, again = (FAMILIES[family](np.random.default_rng(3)) for _ in range(2))
    noise = case.noisy - case.clean
    assert np.array_equal(case.noisy, again.noisy)
    assert abs(noise.mean()) < noise.std() / 10


def test_the_panel_scores_what_the_library_returns(vp, monkeypatch):
    family = "peak of 20 sigma"
    case = FAMILIES[family](np.random.default_rng(0))
    monkeypatch.setattr(panel_inputs, "FAMILIES", {family: lambda rng: case})
    Path("s.yaml").write_text("kind: panel\ndraws: 1")
    vp("reproduce s.yaml --jobs 1")
    row = pd.read_csv("results/s.csv").set_index("method").loc["the paper's"]
    result, top = vpcli.denoise(case.noisy, reference=case.clean), case.peak.argmax()
    assert row["gain"] == pytest.approx(result.snr_out - result.snr_in, abs=1e-4)
    assert row["peak_height"] == pytest.approx(1 + (result.data - case.clean)[top] / 20, abs=0.01)
    assert "loses 1 dB unwarned" in Path("results/REPORT.md").read_text("utf-8")


def test_the_shares_of_harm_are_counted_as_the_caption_says():
    columns = ["gain", "estimated_gain", "at_least", "warned"]
    cases = [(-2, -2, 0, 1), (-2, 3, 0, 0), (9, 4, 1, 0), (5, np.nan, 0, 1)]
    frame = pd.DataFrame(cases, columns=columns).assign(
        input="x", draw=range(4), method="m", peak_height=0.5, peak_area=0.75
    )
    assert "| m | 50% | 25% | 0% | 25% | 25% | 25% |" in "".join(harm(frame))
    assert "| m | 50% / 75% |" in "".join(harm(frame))
