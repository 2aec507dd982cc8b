"""--noise and --noise-from, as typed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from scipy.io import wavfile

import vpcli
from tests.methods.denoising.test_real_noise import bursts, low_passed


@pytest.fixture
def talk(vp, rng):
    """Two seconds of stereo at 8 kHz whose last 0.5 s are noise alone, and a blank run."""
    clean = np.pad(bursts(12_000), (0, 4000))
    noise = np.column_stack([0.3 * low_passed(rng, 20_000), 0.1 * low_passed(rng, 20_000)])
    x = (clean[:, None] + noise[:16_000]).astype(np.float32) / 8
    wavfile.write("talk.wav", 8000, x)
    wavfile.write("blank.wav", 8000, noise[16_000:].astype(np.float32) / 8)
    return x


@pytest.mark.parametrize("part", ["12000:16000", "12000:", "-4000:", "1.5s:2s", "1.5:2s", "1.5s:"])
def test_a_range_is_in_samples_or_seconds(vp, talk, part):
    record = vp(f"denoise talk.wav --noise-from={part} --no-check --json").json
    expected = vpcli.denoise(talk, axis=0, noise_from=talk[12_000:], check=False)
    assert_allclose(wavfile.read(record["output"])[1], expected.data)
    assert record["noise"] == pytest.approx(vars(expected.noise))


@pytest.mark.usefixtures("talk")
def test_the_summary_names_the_noise_and_the_plot_is_drawn(vp):
    run = vp("denoise talk.wav --method adaptive --noise-from blank.wav --plot p.png")
    assert run.err == ""
    assert "noise    coloured" in run.out
    assert "(from blank.wav)" in run.out
    assert Image.open("p.png").height > 1000
    assert "--method adaptive" not in run.out
    assert "tip" not in vp("denoise talk.wav --force").out


def test_a_records_columns_are_matched_by_name(vp, talk):
    frame = pd.DataFrame(talk[10_000:13_000].astype(float), columns=["left", "right"])
    frame.to_csv("run.csv", index=False)
    frame[2000:][["right", "left"]].to_csv("blank.csv", index=False)
    frame[2000:].add_prefix("other_").to_csv("other.csv", index=False)
    by_file, by_range = (
        vp(f"denoise run.csv --noise-from {record} --json --force").json
        for record in ("blank.csv", "2000:")
    )
    assert by_file["channels"] == by_range["channels"]
    vp.refuses("denoise run.csv --noise-from other.csv --force", "other_left", "same channels")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--noise-from gone.wav", "does not exist"),
        ("--noise-from 0:10", "too short"),
        ("--noise-from 900:100", "too short"),
        ("--noise-from 0:9s", "beyond"),
        ("--noise-from a:b", "neither a file nor a range"),
        ("--noise-from 0.5:1", "seconds as in"),
        ("--noise-from mono.wav", "1 channel"),
        ("--noise-from fast.wav", "16000 samples a second"),
        ("--noise-from mute.wav", "constant"),
        ("--noise-from coins.png", "noise record"),
        ("--noise-from blank.wav -o blank.wav", "would overwrite"),
    ],
)
def test_a_bad_record_is_refused(vp, talk, options, words):
    wavfile.write("mono.wav", 8000, talk[:, 0].copy())
    wavfile.write("fast.wav", 16_000, talk)
    wavfile.write("mute.wav", 8000, 0 * talk)
    vp("sample coins")
    vp.refuses(f"denoise talk.wav {options}", words)


def test_an_image_takes_two_ranges_and_no_seconds(vp):
    vp("sample chelsea --snr 10")
    vp("denoise chelsea.png --noise-from 0:40,400:450 --no-check --plot p.png")
    vp.refuses("denoise chelsea.png --force --noise-from 0:40", "0:100,0:100")
    vp.refuses("denoise chelsea.png --force --noise-from 0s:1s", "no sample rate")
