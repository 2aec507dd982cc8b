import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import vpcli
from vpcli.support.messages import with_flags

COMMANDS = [
    "denoise",
    "encode",
    "decode",
    "compress",
    "sweep-theta",
    "calibrate-norms",
    "sample",
    "reproduce",
]


@pytest.fixture
def signal(vp):
    vp("sample doppler --snr 10 --length 2000 -o signal.npy")
    return np.load("signal.npy")


def test_doppler_comes_back_at_33_db(vp):
    vp("sample doppler -o clean.npy")
    vp("sample doppler --snr 10 -o signal.npy")
    record = vp("denoise signal.npy --theta 0.1 --reference clean.npy --plot p.png --json").json
    assert record["output"] == "signal_denoised.npy"
    assert (record["wavelet"], record["theta"], record["level"]) == ("vp", 0.1, 8)
    assert record["snr_in"] == pytest.approx(10, abs=0.1)
    assert record["snr_out"] == vpcli.snr(np.load("clean.npy"), np.load(record["output"])) > 33
    assert Image.open("p.png").width > 500


@pytest.mark.parametrize(
    ("options", "psnr", "ssim"),
    [("--level 3", 33.457, 0.512), ("--wavelet bior3.5 --level 5", 33.650, 0.539)],
)
def test_peppers_gives_the_papers_numbers(vp, benchmark_image, options, psnr, ssim):
    record = vp(
        f"compress --gray --keep 5 {options} -o p.png --json", benchmark_image("peppers")
    ).json
    assert (round(record["psnr_paper"], 3), round(record["ssim_paper"], 3)) == (psnr, ssim)


@pytest.mark.parametrize("output", ["out.png --plot p.png", "out.jpg"])
def test_compress_scores_the_file_as_written(vp, output):
    vp("sample coins -o img.png")
    record = vp(f"compress img.png --theta 0.5 -o {output} --compare db2 --json").json
    original, written = np.asarray(Image.open("img.png")), np.asarray(Image.open(record["output"]))
    assert record["psnr"] == pytest.approx(vpcli.psnr(original, written))
    assert record["ssim"] == pytest.approx(vpcli.ssim(original, written))
    assert record["compare"][0]["wavelet"] == "db2"


def test_summaries_say_what_was_picked_and_assumed(vp, rng):
    np.save("a.npy", rng.random((30, 40)).cumsum(axis=1))
    summary = vp("compress a.npy").out
    assert "30 x 40 gray image, float64 (assumed; --axis" in summary
    assert "theta and level picked" in summary
    assert "30 signals of 40 samples" in vp("denoise a.npy --axis 1").out


def test_json_has_no_infinity(vp):
    np.save("flat.npy", np.ones(64))
    assert vp("compress flat.npy --json").json["psnr"] is None
    assert vp("denoise flat.npy --reference flat.npy --json").json["snr_out"] is None


def test_the_warning_goes_to_standard_error(vp):
    vp("sample mishmash --snr 30 --length 8000")
    run = vp("denoise mishmash.npy --json")
    assert "--method adaptive" in run.err
    better = vp("denoise mishmash.npy --method adaptive --json --force")
    assert better.err == ""
    assert better.json["sigma"] < run.json["sigma"] / 10


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("denoise nothing.npy", "does not exist"),
        ("denoise signal.npy --theta 1", "between 0 and 1"),
        ("denoise signal.npy --theta nan", "between 0 and 1"),
        ("denoise signal.npy --level 30", "use level 7 or less"),
        ("denoise signal.npy --level 0", "1 or more"),
        ("denoise signal.npy --wavelet db99", "unknown wavelet"),
        ("denoise signal.npy --wavelet morl", "unknown wavelet"),
        ("denoise signal.npy --rule sof", "did you mean 'soft'"),
        ("denoise signal.npy --sigma -1", "zero or more"),
        ("denoise signal.npy --axis 2", "axis"),
        ("denoise signal.npy --column 2", "--column"),
        ("denoise signal.npy -o signal.npy --force", "would overwrite"),
        ("denoise signal.npy -o no/out.npy", "does not exist"),
        ("denoise signal.npy -o signal.npy/out.npy", "not a folder"),
        ("denoise signal.npy -o out.xyz", "unknown file type"),
        ("denoise signal.npy -o out.png", "holds images"),
        ("denoise signal.npy --plot no/p.png", "does not exist"),
        ("denoise signal.npy signal.npy -o out.npy", "need a folder"),
        ("compress signal.npy --cr 0.5", "1 or more"),
        ("compress signal.npy --cr 1e6", "keep more"),
        ("compress signal.npy --cr 16 --level 1", "deeper level"),
        ("compress signal.npy --cr 4 --keep 5", "only one"),
        ("compress signal.npy --keep 101", "up to 100"),
        ("compress signal.npy --theta best", "auto or a number"),
        ("compress signal.npy --compare db2,nope", "unknown wavelet"),
        ("compress signal.npy --data-range 0", "positive"),
        ("sweep-theta doppler --thetas 0.5,2", "between 0 and 1"),
        ("sweep-theta dopler", "did you mean 'doppler'"),
        ("sweep-theta doppler camera", "--task"),
        ("sweep-theta", "nothing to sweep"),
        ("calibrate-norms --length 27 --level 9", "too deep"),
        ("calibrate-norms --samples 1", "2 or more"),
        ("sample nope", "choose from"),
        ("sample doppler --length 1", "3 or more"),
        ("reproduce fig99", "unknown study"),
    ],
)
@pytest.mark.usefixtures("signal")
def test_bad_options_are_refused(vp, line, words):
    vp.refuses(line, words)


@pytest.mark.parametrize(
    "values",
    [[], [1.0, 2.0], [1, np.nan, 3], [1j, 2, 3], np.ones((50, 2)), [1e308, -1e308, 1e308]],
    ids=str,
)
@pytest.mark.parametrize("command", ["denoise", "compress"])
def test_the_library_and_the_command_use_the_same_words(vp, command, values):
    np.save("bad.npy", values)
    with pytest.raises(ValueError, match=";") as error:
        getattr(vpcli, command)(values)
    vp.refuses(f"{command} bad.npy", with_flags(error.value))
    assert "--" not in str(error.value)


@pytest.mark.usefixtures("signal")
def test_an_existing_file_needs_force_or_its_name(vp):
    Path("signal_denoised.npy").write_text("precious")
    vp.refuses("denoise signal.npy", "--force")
    Path("link.npy").hardlink_to("signal.npy")
    vp.refuses("denoise signal.npy -o link.npy", "would overwrite")
    vp("denoise signal.npy --force")
    vp("denoise signal.npy -o signal_denoised.npy")


@pytest.mark.usefixtures("signal")
def test_a_full_disk_leaves_the_old_file_and_nothing_else(vp, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    Path("old.npy").write_text("precious")
    monkeypatch.setattr(os, "fsync", full)
    vp.refuses("denoise signal.npy -o old.npy --plot p.png", "No space left")


def test_a_batch_goes_on_past_a_bad_file_and_never_collides(vp, signal):
    Path("other").mkdir()
    np.save("other/signal.npy", 2 * signal)
    Path("bad.npy").write_text("junk")
    run = vp("denoise signal.npy bad.npy other/signal.npy -o clean/ --json", status=2)
    first, bad, last = map(json.loads, run.out.splitlines())
    assert "damaged" in bad["error"]
    assert np.allclose(np.load(last["output"]), 2 * np.load(first["output"]))


def test_a_derived_name_never_lands_on_another_input(vp, signal):
    np.save("signal_denoised.npy", -signal)
    vp("denoise signal.npy signal_denoised.npy --force")
    assert np.array_equal(np.load("signal_denoised.npy"), -signal)


@pytest.mark.usefixtures("signal")
def test_sweep_theta_marks_the_best(vp):
    vp("sweep-theta signal.npy --thetas 0.1 0.5,0.9 --snr -5 20 --jobs 1 -o s")
    table = pd.read_csv("s/sweep_theta.csv")
    assert len(table) == 6
    assert set(table[table["best"]]["snr_out"]) == set(table.groupby("snr")["snr_out"].max())
    assert Path("s/sweep_theta.png").exists()


def test_sweep_theta_compresses_images_and_takes_a_config(vp):
    vp("sample coins")
    Path("c.yaml").write_text("inputs: [coins.png]\nwavelet: vp-ortho\ncr: [4]\n")
    (best,) = vp("sweep-theta --config c.yaml --cr 20 --jobs 1 --json").json["best"]
    auto = vp("compress coins.png --cr 20 --wavelet vp-ortho --json").json
    assert best["psnr_paper"] == pytest.approx(auto["psnr_paper"], abs=1e-3)


@pytest.mark.parametrize("wavelet", ["vp", "vp-ortho"])
def test_calibrate_norms_sets_both_factors_side_by_side(vp, wavelet):
    vp(f"calibrate-norms --length 1000 --theta 0.1 0.9 --level 3 --wavelet {wavelet}")
    table = pd.read_csv("norms.csv")
    assert list(table["band"]) == ["d1", "d2", "d3", "a3"] * 2
    assert ((table["sampled"] - table["exact"]).abs() < 4 * table["error"]).all()


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(vp, command):
    assert f"  vp {command} " in vp(f"{command} --help").out.partition("Example")[2]


def test_version_and_help_load_no_numpy():
    code = "import sys, vpcli.cli.app; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    version = subprocess.check_output([sys.executable, "-m", "vpcli", "--version"], text=True)
    assert version == f"vp {vpcli.__version__}\n"


def test_the_help_of_denoise_starts_with_what_most_users_need(vp):
    text = vp("denoise --help").out
    places = [
        text.index(part) for part in ("Most used:", "\n  --method", "The noise:", "\n  --norms")
    ]
    assert places == sorted(places)
    assert text.count("--help") == 1
