"""The files of standard errors and derivatives, and the figure for a paper."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import vpcli

pytestmark = pytest.mark.usefixtures("vp")  # for its empty working folder
X = np.geomspace(1, 7, 500)
BOTH = {"method": "adaptive", "error_bars": True, "derivative": 1}


@pytest.fixture
def table(vp, rng):
    sigma = 0.01 * X
    columns = np.c_[X, rng.normal(3 + np.sin(X), sigma), sigma]
    np.savetxt("a.csv", columns, "%.6f", ",", header="q,I,error", comments="")
    return np.loadtxt("a.csv", delimiter=",", skiprows=1)


def test_both_files_have_the_form_of_the_input_and_keep_its_own_errors(table, vp):
    line = json.loads(vp("denoise a.csv --method adaptive --error-bars --derivative 1 --json").out)
    names = [line[key] for key in ("output", "error_output", "derivative_output")]
    assert names == ["a_denoised.csv", "a_denoised_error.csv", "a_denoised_derivative.csv"]
    result, error, slope = (np.loadtxt(name, delimiter=",", skiprows=1) for name in names)
    for each in (result, error, slope):
        assert (each[:, [0, 2]] == table[:, [0, 2]]).all()
    assert np.mean(abs(result[:, 1] - 3 - np.sin(X)) < 1.96 * error[:, 1]) > 0.9
    assert np.median(abs(slope[:, 1] - np.cos(X))) < 0.05
    assert "1 of 1 files" in vp("denoise . --method adaptive -o again/").out


@pytest.mark.usefixtures("table")
def test_no_further_output_replaces_a_file_unasked():
    Path("b_error.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"b_error\.csv.*exists"):
        vpcli.denoise_file("a.csv", "b.csv", **BOTH)
    assert not Path("b.csv").exists()
    with pytest.raises(ValueError, match="an input or another output"):
        vpcli.denoise_file("a.csv", "b.csv", force=True, reference="b_error.csv", **BOTH)
    assert Path("b_error.csv").read_text() == "mine"


@pytest.mark.usefixtures("table")
def test_the_figure_for_a_paper_has_a_columns_width_and_the_report_explains_its_band():
    options = {"plot": "p.png", "plot_style": "result", "report": "r.html"}
    done = vpcli.denoise_file("a.csv", method="adaptive", **options)
    with Image.open("p.png") as picture:
        assert picture.width / picture.info["dpi"][0] * 25.4 == pytest.approx(86, abs=0.1)
    assert done.error_output is None
    assert "1.96 standard errors" in Path("r.html").read_text("utf-8")
    with pytest.raises(ValueError, match="adaptive"):
        vpcli.denoise_file("a.csv", force=True, **options)
