import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vpcli
from vpcli.studies.config import make_study, read_settings
from vpcli.studies.reproduce import find_configs
from vpcli.studies.shipped import photograph

STUDY = """\
kind: denoising
plot: field
inputs: [doppler, mine.npy]
length: 600
snr: [10, 20]
draws: 2
methods:
  - {label: VP, thetas: [0.1]}
  - {label: others, wavelets: [db2, sym4]}
quick: {draws: 1}
"""


@pytest.fixture
def study(vp):
    np.save("mine.npy", vpcli.demo_signal("bumps", 500))
    Path("s.yaml").write_text(STUDY)


def table(folder):
    return Path(folder, "s.csv").read_bytes()


@pytest.mark.usefixtures("study", "undrawn")
def test_results_depend_on_neither_workers_nor_order(vp):
    vp("reproduce s.yaml --jobs 1 -o one")
    vp("reproduce s.yaml --jobs 2 -o two")
    assert table("one") == table("two")
    Path("s.yaml").write_text(STUDY.replace("doppler, mine.npy", "mine.npy, doppler"))
    vp("reproduce s.yaml --jobs 1 -o turned")
    assert sorted(table("turned").splitlines()) == sorted(table("one").splitlines())
    frame = pd.read_csv("one/s.csv")
    assert (frame.groupby(["input", "snr"])["snr_in"].nunique() == 1).all()  # the same noise


@pytest.mark.usefixtures("study", "undrawn")
def test_only_what_is_unchanged_is_reused(vp, monkeypatch):
    def reused():
        return vp("reproduce s.yaml --jobs 1 --json").json["reused"]

    assert [reused(), reused()] == [0, 8]
    np.save("mine.npy", vpcli.demo_signal("blocks", 500))
    assert reused() == 4
    Path("s.yaml").write_text(STUDY.replace("[0.1]", "[0.2]"))
    assert reused() == 4  # those of the other method
    for module in ("studies.reproduce", "support.cluster"):
        monkeypatch.setattr(f"vpcli.{module}.code_fingerprint", lambda: "0" * 16)
    assert reused() == 0


@pytest.mark.usefixtures("study", "undrawn")
def test_a_killed_run_resumes(vp):
    Path("s.yaml").write_text(STUDY.replace("draws: 2", "draws: 10"))
    with subprocess.Popen(
        [sys.executable, "-m", "vpcli", "reproduce", "s.yaml", "--jobs", "1"]
    ) as run:
        while run.poll() is None and not any(Path("results").glob(".cache/*/*.json")):
            time.sleep(0.01)
        run.kill()
    assert vp("reproduce s.yaml --jobs 1 --json").json["reused"] >= 1
    vp("reproduce s.yaml --jobs 1 -o fresh")
    assert table("results") == table("fresh")


@pytest.mark.usefixtures("study")
def test_quick_spares_full_results_and_figures_come_from_the_csv(vp):
    Path("s.yaml").write_text(STUDY.replace("plot: field", "plot: lead"))
    vp("reproduce s.yaml --jobs 1 -o out")
    full, figure = table("out"), Path("out/s.png").read_bytes()
    vp("reproduce s.yaml --jobs 1 -o out --quick")
    assert table("out") == full != table("out/quick")
    for name in ("out/s.png", "s.yaml", "mine.npy"):
        Path(name).unlink()
    vp("reproduce --redraw -o out")
    assert Path("out/s.png").read_bytes() == figure


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("draws: 2", "drawz: 2", "drawz: unknown key (did you mean 'draws'?)"),
        ("draws: 2", "draws: many", "draws: should be a valid integer, not 'many'. The number of"),
        ("{label: VP, ", "{", "label: this key is required; add it. The denoiser's name"),
        ("{label: VP, ", "{help: 1, ", "methods[0].help: unknown key; use label, method,"),
        ("draws: 2", "draws: yes", "draws: should be a valid integer"),
        ("draws: 2", "draws: 1:30", "draws: should be a valid integer"),
        ("draws: 2", "draws: 0", "draws: should be greater"),
        ("draws: 2", "draws: 2\ndraws: 3", "draws: this key appears twice"),
        ("draws: 1", "drows: 1", "quick.drows"),
        ("[0.1]", "[1.5]", "methods[0].thetas[0]: theta must lie"),
        ("[0.1]", "[0,1]", "methods[0].thetas[0]"),
        ("[0.1]}", "[0.1], levels: [30]}", "levels: level 30 is too deep"),
        ("db2", "db0", "methods[1].wavelets[0]: unknown wavelet"),
        ("[10, 20]", "[]", "snr: list one value"),
        ("[10, 20]", "[.nan]", "snr[0]"),
        ("mine.npy", "gone.npy", "inputs: gone.npy does not exist"),
        ("kind: denoising", "kind: other", "kind: must be one of"),
        ("  - {label: VP", "\t- {label: VP", "line 8"),
        ("field", "!!python/object/apply:os.getcwd []", "not valid YAML"),
        ("field", "field\n#" + "x" * 10**6, "VP_MAX_CONFIG_BYTES"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_config_is_refused_before_any_work(vp, old, new, words):
    Path("s.yaml").write_text(STUDY.replace(old, new))
    vp.refuses("reproduce fig01 s.yaml", "s.yaml", words)


@pytest.mark.parametrize(
    "content",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        ("# µV\n" + STUDY).encode("cp1252"),
        STUDY.replace("\n", "\r\n").encode(),
        STUDY.replace("0.1", "1e-1").replace("600", "0600").encode(),
    ],
    ids=["BOM", "UTF-16", "Windows-1252", "CRLF", "numbers"],
)
@pytest.mark.usefixtures("study")
@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
def test_a_config_reads_alike_however_it_was_saved(content):
    Path("other.yaml").write_bytes(content)
    assert read_settings(Path("other.yaml")) == read_settings(Path("s.yaml"))


def test_the_shipped_studies_have_the_papers_sizes():
    studies = {path.stem: make_study(read_settings(path)) for path in find_configs([])}
    assert {name[:5] for name in studies} >= {f"fig{number:02}" for number in range(1, 14)}
    for name in ("fig03_theta", "fig04_wavelets", "fig05_spread"):
        assert (studies[name].length, studies[name].draws) == (2**17, 10)
    assert len(studies["fig04_wavelets"].methods[1].wavelets) == 33


@pytest.mark.usefixtures("undrawn")
def test_energy_is_as_the_dense_definitions_give(vp):
    vp("reproduce fig01 --jobs 1")
    last = pd.read_csv("results/fig01_energy.csv").query("scaled and step == 7")
    responses = np.hstack(vpcli.wavedec(np.eye(3**7)))
    assert last["mean"].iloc[0] == pytest.approx((responses**2).sum() / 3**7, abs=0.01)


@pytest.mark.usefixtures("undrawn")
def test_both_tables_agree_with_the_paper(vp, benchmark_image):
    for name in ("lena", "peppers", "baboon"):
        benchmark_image(name)
    assert vp("reproduce table --jobs 1 --json").json["rows"] == {"agrees": 87, "misprint": 3}
    report = Path("results/REPORT.md").read_text()
    assert "- In PSNR, holds: 9 of 9" in report
    assert "- In the paper's SSIM, holds partly: 6 of 9" in report


def test_a_stand_in_is_declared_and_never_compared(vp, monkeypatch):
    monkeypatch.setenv("VP_DATA_DIR", "none")
    monkeypatch.setenv("VP_CACHE_DIR", "none")
    monkeypatch.setattr("vpcli.studies.sources.photograph", lambda x: photograph(x)[:243, :243])
    run = vp("reproduce table1 fig13 --quick --jobs 1 -o out")
    assert "stands in for" in run.err
    rows = pd.read_csv("out/agreement.csv")
    assert set(rows["verdict"]) == {"not compared: stand-in", "not run"}
    assert rows["psnr_computed"].isna().all()
    assert pd.read_csv("out/table1_one_step.csv")["stand_in"].notna().all()
    assert "Not checked: there was a stand-in for" in Path("out/REPORT.md").read_text()
    assert (
        json.loads(Path("out/run.json").read_text())["fig13_airport"]["figure"]
        == "fig13_airport.png"
    )


def test_shifted_leaves_a_noiseless_input_alone():
    result = vpcli.denoise(np.ones(100), method="shifted")
    assert result.sigma == 0
    assert np.array_equal(result.data, np.ones(100))


def test_a_strangers_report_is_not_overwritten(vp):
    Path("results").mkdir()
    Path("results/REPORT.md").write_text("precious")
    vp.refuses("reproduce fig01", "not from an earlier run")


def test_lena_is_never_displayed(vp):
    Path("s.yaml").write_text("kind: reconstruction\ninputs: [lena]\nmethods: [{wavelet: vp}]\n")
    run = vp("reproduce s.yaml", status=2)
    assert "never displayed" in run.err
