"""FLAC, AIFF, RF64, Ogg and MP3, judged by soundfile."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

import vpcli

TONE = 0.4 * np.sin(np.arange(600)[:, None] / [9, 14])
NOISY = TONE + 0.03 * np.random.default_rng(0).standard_normal(TONE.shape)
TAGS = {"title": "Étude", "artist": "someone", "comment": "take 2"}


def record(name, subtype=None, container=None):
    with soundfile.SoundFile(name, "w", 48000, 2, subtype, format=container) as file:
        for key, text in TAGS.items():
            setattr(file, key, text)
        file.write(NOISY)
    return soundfile.read(name)[0]


def form(name):
    with soundfile.SoundFile(name) as file:
        return file.format, file.subtype, file.samplerate, [getattr(file, key) for key in TAGS]


@pytest.mark.parametrize(
    ("suffix", "container", "subtype", "bits"),
    [
        *[(".flac", "FLAC", f"PCM_{name}", bits) for name, bits in (("S8", 8), (16, 16), (24, 24))],
        *[(".aiff", "AIFF", "PCM_16", 16), (".aif", "AIFF", "PCM_24", 24)],
        *[(".aifc", "AIFF", "FLOAT", 20), (".wav", "RF64", "PCM_24", 24)],
        *[(".rf64", "RF64", "PCM_U8", 8), (".wav", "RF64", "PCM_32", 32)],
    ],
)
def test_rate_depth_and_tags_stay(vp, suffix, container, subtype, bits):
    old = record(f"x{suffix}", subtype, container)
    expected, half = vpcli.denoise(old, axis=0, check=False).data, 1.01 * 2.0**-bits
    assert vp(f"denoise x{suffix} --no-check --json").json["left_out"] == []
    assert_allclose(soundfile.read(f"x_denoised{suffix}")[0], expected, atol=half, rtol=0)
    vp(f"encode x{suffix} --max-error 0"), vp("decode x.vpz")
    (decoded,) = Path().glob("x_decoded.*")
    assert_allclose(soundfile.read(decoded)[0], old, atol=0, rtol=0)
    assert form(f"x_denoised{suffix}") == form(decoded) == form(f"x{suffix}")
    for options, error in (("", half), ("--float", 1e-6)):
        vp(f"denoise x{suffix} -o y.wav --no-check {options}")
        assert_allclose(soundfile.read("y.wav")[0], expected, atol=error, rtol=0)


@pytest.mark.parametrize("suffix", [".ogg", ".mp3"])
def test_lossy_sound_becomes_flac(vp, suffix):
    old = record(f"x{suffix}")
    assert vp(f"denoise x{suffix} --sigma 0.03 --json").json["left_out"] == []
    expected = vpcli.denoise(old, axis=0, sigma=0.03, check=False).data
    assert_allclose(soundfile.read("x_denoised.flac")[0], expected, atol=1e-6)
    vp(f"encode x{suffix} --snr 30"), vp("decode x.vpz")
    assert (
        form("x_denoised.flac")
        == form("x_decoded.flac")
        == ("FLAC", "PCM_24", *form(f"x{suffix}")[2:])
    )
    vp.refuses(f"denoise x{suffix} -o y{suffix}", "write .flac")


def test_tags_and_chunks_that_the_library_does_not_know_stay(vp):
    record("x.flac"), record("x.aiff")
    Path("x.flac").write_bytes(Path("x.flac").read_bytes().replace(b"artist=", b"SENSOR="))
    aiff = Path("x.aiff").read_bytes() + b"APPL\0\0\0\6SENSOR"
    Path("x.aiff").write_bytes(aiff[:4] + (len(aiff) - 8).to_bytes(4) + aiff[8:])
    vp("denoise x.flac x.aiff --no-check"), vp("encode x.flac"), vp("decode x.vpz")
    for name in ("x_denoised.flac", "x_decoded.flac", "x_denoised.aiff"):
        assert b"SENSOR" in Path(name).read_bytes()
        assert soundfile.info(name).frames == len(NOISY)


@pytest.mark.parametrize("suffix", [".flac", ".aiff", ".rf64"])
def test_a_recording_that_is_cut_short_is_refused(vp, suffix):
    record(f"x{suffix}")
    Path(f"x{suffix}").write_bytes(Path(f"x{suffix}").read_bytes()[:-900])
    vp.refuses(f"denoise x{suffix}", "damaged")
