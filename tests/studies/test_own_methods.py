"""A researcher's way: from a plugin or a notebook to tables and figures for a paper."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pywt
import yaml
from numpy.testing import assert_allclose
from scipy import ndimage, stats

import vpcli

EXAMPLES = Path(__file__).parents[2] / "examples"
RUN = "reproduce mine.yaml --plugin mine.py -o out --jobs 1"
SMALL = {"kind": "denoising", "inputs": ["doppler"], "length": 729, "snr": [10], "draws": 3}


@pytest.fixture(autouse=True)
def example(vp):
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)


def configure(*methods, **settings):
    Path("mine.yaml").write_text(yaml.safe_dump(SMALL | settings | {"methods": list(methods)}))


def add_to_plugin(source):
    Path("mine.py").write_text(Path("mine.py").read_text() + source)


def test_the_example_gives_vector_figures_a_table_and_a_report_of_its_own(vp):
    run = vp(f"{RUN} --figures pdf,svg --latex --jobs 2")
    assert run.err == ""
    assert b"/FontFile2" in Path("out/mine.pdf").read_bytes()
    assert "95% intervals</text>" in Path("out/mine.svg").read_text("utf-8")
    report, table = Path("out/REPORT.md").read_text("utf-8"), pd.read_csv("out/mine.csv")
    assert "not run" not in report
    assert report.count("a tie") == (table["lead_low"] * table["lead_high"] <= 0).sum() > 0
    latex = Path("out/mine.tex").read_text("utf-8")
    for best in table.groupby(["input", "snr"])["snr_out"].max():
        assert rf"\textbf{{{best:.2f}}}" in latex
    assert latex.count("textbf") == table["score_is_best"].sum() > 6
    from_python = vpcli.run_study("mine.yaml", plugin="mine.py")
    assert_allclose(from_python["snr_out"], table["snr_out"], rtol=1e-6)


@pytest.mark.usefixtures("undrawn")
def test_the_interval_is_that_of_a_paired_t_test(vp):
    configure({"label": "a"}, {"label": "b", "method": "blur", "options": {"width": [1, 30]}})
    vp(RUN)
    table, draws = pd.read_csv("out/mine.csv"), pd.read_csv("out/mine_draws.csv")
    assert list(table["options"][1:]) == ["width=1", "width=30"]
    pair = (draws.query(rows)["snr_out"] for rows in ("method == 'a'", "options == 'width=1'"))
    expected = stats.ttest_rel(*pair).confidence_interval()
    assert_allclose(table.loc[0, ["lead_low", "lead_high"]].tolist(), expected, atol=1e-3)
    configure({"label": "a"}, {"label": "b", "method": "blur"}, draws=1)
    vp(RUN)
    assert pd.read_csv("out/mine.csv")[["lead_low", "lead_high"]].isna().all(axis=None)


@pytest.mark.usefixtures("undrawn")
def test_an_edit_reruns_the_plugins_jobs_alone_and_their_exports(vp):
    configure({"label": "a"}, {"label": "b", "method": "helped"})
    add_to_plugin("def helped(x):\n    import beside\n    return x * beside.SCALE\n")
    Path("beside.py").write_text("SCALE = 1\n")
    assert [vp(f"{RUN} --json --latex").json["reused"] for _ in range(2)] == [0, 2]
    Path("beside.py").write_text("SCALE = 1.0\n")
    assert vp(f"{RUN} --json").json["reused"] == 1
    before = Path("out/mine.tex").read_text("utf-8")
    add_to_plugin("helped = lambda x: blur(x)\n")
    assert vp(f"{RUN} --json").json["reused"] == 1
    assert Path("out/mine.tex").read_text("utf-8") != before


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("plot", ["lead", "gain", "field"])
def test_a_failure_is_named_and_the_rest_is_kept(vp, request, order, plot):
    add_to_plugin("def fussy(x, k):\n    return x / (1 // k)\n")
    entries = [{"label": "a"}, {"label": "b", "method": "fussy", "options": {"k": [0, 1]}}]
    configure(*entries[::order], plot=plot)
    run = vp(RUN, status=2)
    assert "b, k=0, on doppler at snr 10" in run.err
    assert "return x / (1 // k)" in run.err
    assert run.err.count('File "') == 1
    assert len(pd.read_csv("out/mine.csv")) == 2
    assert "b, k=0" in Path("out/REPORT.md").read_text("utf-8")
    request.getfixturevalue("undrawn")
    assert "2 were done already, and 1 failed" in vp(RUN, status=2).out


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("inputs", [{}, {"inputs": ["camera"], "crop": 32}])
def test_a_method_that_fails_in_one_noise_only_gets_a_dash_in_the_report(vp, inputs):
    add_to_plugin("def timid(x, sigma):\n    return x / (sigma < 5 or None)\n")
    noise = {"snr": None, "sigma": [1, 9], "noise_estimate": "exact"}
    configure({"label": "a"}, {"label": "b", "method": "timid"}, **noise, **inputs)
    vp(RUN, status=2)
    assert re.search(r"of sigma 9 \|.* - \|\n", Path("out/REPORT.md").read_text("utf-8"))


def test_a_config_alone_runs_no_code(vp):
    vp.refuses("reproduce mine.yaml -o out", "unknown method 'blur'", "--plugin")
    configure({"label": "a", "method": "system"})
    add_to_plugin("from os import system\n")
    vp.refuses(RUN, "unknown method 'system'")
    configure({"label": "a", "method": "blur", "options": {"wdth": 1}})
    vp.refuses(RUN, "wdth")
    add_to_plugin("def adaptive(x):\n    return x\n")
    vp.refuses(RUN, "adaptive", "rename")


def test_a_users_own_tex_file_is_not_replaced(vp):
    Path("mine.tex").write_text("my paper")
    vp.refuses("reproduce mine.yaml --plugin mine.py --latex -o .", "mine.tex is not from")


@pytest.mark.usefixtures("undrawn")
def test_beside_the_papers_results_ones_own_get_their_own_report(vp):
    vp("reproduce fig01 --quick -o out --jobs 1")
    report = Path(vp(f"{RUN} --json").json["report"]).read_text("utf-8")
    assert "four taps" in report
    assert "not run" not in report
    assert "The paper, reproduced" in Path("out/REPORT.md").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.usefixtures("undrawn")
def test_odd_labels_compile(vp):
    configure({"label": r"[50%] a_b & \input{x} #1 ~^$ θ"}, {"label": "b", "thetas": [0.1, 0.5]})
    vp(f"{RUN} --latex")
    preamble = r"\documentclass{article}\usepackage{booktabs}"
    document = preamble + r"\begin{document}\input{out/mine}\end{document}"
    assert subprocess.run(["pdflatex", "-halt-on-error", document], check=False).returncode == 0


def test_the_other_commands_know_a_plugin(vp):
    add_to_plugin("def wide(x, theta):\n    return blur(x, 8 * theta)\n")
    np.save("x.npy", x := vpcli.add_noise(vpcli.demo_signal("bumps", 4000), 10))
    vp("denoise x.npy --plugin mine.py --method blur -o y.npy")
    assert_allclose(np.load("y.npy"), ndimage.gaussian_filter(x, 2))
    found = vp("compress x.npy --plugin mine.py --wavelet four_taps --compare db2 --json").json
    assert found["psnr"] == pytest.approx(found["compare"][0]["psnr"], abs=0.5)
    for noise in ("--noisy", "--snr 10"):
        sweep = f"sweep-theta x.npy --plugin mine.py --method wide {noise} --jobs 1 --force"
        vp(sweep)
        assert pd.read_csv("sweep_theta.csv")["theta"].nunique() == 9
    vp.refuses("denoise x.npy --wavelet four_taps", "--plugin")
    vp.refuses("sweep-theta x.npy --plugin mine.py --wavelet four_taps", "no theta")


@pytest.mark.parametrize("jobs", [1, 2])
def test_run_study_takes_objects_and_writes_nothing(jobs):
    before = set(Path().rglob("*"))
    methods = [
        {"label": "half", "method": lambda x: x / 2},
        {
            "label": "db2",
            "wavelets": ("db2", pywt.Wavelet("same", pywt.Wavelet("db2").filter_bank)),
        },
    ]
    inputs = {"ramp": pd.Series(np.linspace(-1, 1, 2000))}
    config = {"kind": "denoising", "inputs": inputs, "snr": np.array([60]), "methods": methods}
    table = vpcli.run_study(config, jobs=jobs)
    assert list(table["input"]) == ["ramp"] * 3
    assert table["snr_out"][0] == pytest.approx(20 * np.log10(2), abs=0.01)
    assert table["snr_out"][1] == table["snr_out"][2]
    assert set(Path().rglob("*")) == before


@pytest.mark.usefixtures("undrawn")
def test_a_function_object_never_finds_a_stale_result():
    state = {"scale": 1}
    config = SMALL | {"methods": [{"label": "a", "method": lambda x: x * state["scale"]}]}
    first = vpcli.run_study(config, output="out")
    state["scale"] = 0
    assert vpcli.run_study(config, output="out")["snr_out"][0] == 0 != first["snr_out"][0]
    assert Path("out/study.png").exists()
