"""Studies with pairs of files, with each kind of added noise, and with benchmark sets."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skimage.data
from PIL import Image
from scipy.signal import welch

import vpcli
from vpcli.methods.layout import Layout
from vpcli.studies import benchmark_data
from vpcli.studies.kinds import robustness
from vpcli.studies.kinds.denoising import AddedNoise

CLEAN = skimage.data.camera()[100:164, 200:264]
PAIRS = """\
kind: pairs
noisy: ["raw/*.png"]
clean: ["mean/*.png"]
methods: [{label: ours, method: adaptive}, {label: theirs, method: nl-means}]
"""


@pytest.fixture
def pairs(vp, rng):
    for folder in ("raw", "mean"):
        Path(folder).mkdir()
    for name, clean in (("a", CLEAN), ("b", CLEAN.T)):
        Image.fromarray(clean).save(f"mean/{name}.png")
        Image.fromarray((2 * rng.poisson(clean / 2)).clip(0, 255).astype("u1")).save(
            f"raw/{name}.png"
        )


@pytest.mark.usefixtures("pairs")
@pytest.mark.filterwarnings("ignore:almost nothing")
def test_pairs_score_what_the_library_returns(vp):
    Path("s.yaml").write_text(PAIRS)
    vp("reproduce s.yaml --jobs 1")
    rows = pd.read_csv("results/s.csv").set_index(["input", "method"])
    result = vpcli.denoise(np.asarray(Image.open("raw/b.png")), method="adaptive")
    assert rows["psnr_out"]["raw/b.png", "ours"] == pytest.approx(
        vpcli.psnr(CLEAN.T, result.data), abs=1e-4
    )
    assert (rows["gain"] > 1).all()
    assert "| real | all (2) |" in Path("results/REPORT.md").read_text("utf-8")


@pytest.mark.usefixtures("pairs")
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("mean/*", "mean/a", "1 clean files for 2 noisy"),
        ("raw/*", "rare/*", "no file matches"),
        ('["mean/*.png"]', "[]", "no clean version"),
        (
            "adaptive}",
            "adaptive, noise_from: '0:4,0:4'}",
            "noise_from: the noise record is too short",
        ),
        ("nl-means}", "nl-means, noise: white}", "white noise only"),
    ],
)
def test_bad_pairs_are_refused_before_any_work(vp, old, new, words):
    Path("s.yaml").write_text(PAIRS.replace(old, new))
    vp.refuses("reproduce s.yaml", words)


@pytest.mark.parametrize(("kind", "fall"), [("white", 1), ("pink", 4), ("low-passed", 257 / 1.004)])
def test_added_noise_has_its_deviation_and_its_spectrum(kind, fall, rng):
    noisy, record = AddedNoise("sigma", 3, kind).draw(Layout.of(np.zeros(2**18)), rng)
    for noise in (noisy[0], record[0]):
        _, power = welch(noise, nperseg=256)
        assert power[16] / power[64] == pytest.approx(fall, rel=0.15)
        assert noise.std() == pytest.approx(3, rel=0.1)


@pytest.mark.usefixtures("undrawn")
def test_each_added_noise_runs_with_a_record_of_it(vp, rng):
    np.save("hum.npy", np.sin(np.arange(9000) / 3) + 0.1 * rng.standard_normal(9000))
    Path("s.yaml").write_text(
        "kind: denoising\nplot: gain\ninputs: [doppler]\nlength: 4096\nsnr: [10]\ndraws: 1\n"
        "added: [pink, low-passed, hum.npy]\n"
        "methods: [{label: blind}, {label: told, method: adaptive, noise_from: added}]"
    )
    vp("reproduce s.yaml --jobs 1")
    gains = pd.read_csv("results/s.csv").pivot(index="added", columns="method", values="gain")
    assert len(gains) == 3
    assert (gains["told"] > gains["blind"] + 1).all()


@pytest.mark.usefixtures("pairs")
@pytest.mark.usefixtures("undrawn")
def test_a_set_is_checked_split_into_its_parts_and_skipped_when_absent(vp, monkeypatch):
    Path("data/set12").mkdir(parents=True)
    entries = []
    for old, new in (("a", "01"), ("b", "09")):
        path = Path(f"mean/{old}.png").rename(f"data/set12/{new}.png")
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        entries.append({"file": f"set12/{new}.png", "sha256": digest, "urls": []})
    monkeypatch.setattr(benchmark_data, "set_files", lambda: entries)
    monkeypatch.setenv("VP_DATA_DIR", "data")
    monkeypatch.setenv("VP_CACHE_DIR", "none")
    Path("s.yaml").write_text(
        "kind: denoising\nplot: gain\ninputs: [set12]\nphoton: [5]\nmethods: [{label: a}]"
    )
    vp("reproduce s.yaml --jobs 1")
    assert list(pd.read_csv("results/s.csv")["part"]) == ["development", "held out"]

    Path("data/set12/09.png").unlink()
    run = vp("reproduce s.yaml --jobs 1 -o absent")
    assert "s is skipped, since it needs set12" in run.err
    assert not Path("absent/s.csv").exists()


@pytest.mark.usefixtures("undrawn")
def test_a_users_study_of_noises_gets_a_report_also_with_latex(vp, monkeypatch):
    family = "peak of 4 sigma"
    monkeypatch.setattr(robustness, "FAMILIES", {family: robustness.FAMILIES[family]})
    Path("s.yaml").write_text("kind: noises\ndraws: 1")
    vp("reproduce s.yaml --jobs 1 --latex")
    assert f"| {family} | +" in Path("results/REPORT.md").read_text("utf-8")
