"""Denoising around missing values."""

import numpy as np
import pandas as pd
import pytest
import skimage.data
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import vpcli

METHODS = ["bayes", "adaptive"]
SIGNAL = vpcli.demo_signal("doppler", 8192)
IMAGE = skimage.data.camera()[80:208, 160:288].astype(float)


def pattern(kind, shape, rng):
    if kind == "scattered":
        return rng.random(shape) < 0.25
    gaps = np.zeros(shape, bool)
    gaps[tuple(slice(length // 3, length * 9 // 10) for length in shape)] = True
    return gaps


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["scattered", "one hole"])
@pytest.mark.parametrize("clean", [SIGNAL, IMAGE], ids=["signal", "image"])
def test_gaps_stay_out_of_sigma_and_cost_little(method, kind, clean, rng):
    sigma = clean.std() / 3
    noisy, gaps = clean + rng.normal(0, sigma, clean.shape), pattern(kind, clean.shape, rng)
    result = vpcli.denoise(np.where(gaps, np.nan, noisy), method=method, gaps="keep")
    whole = vpcli.denoise(noisy, method=method, check=False)
    assert_array_equal(np.isnan(result.data), gaps)
    assert result.sigma == pytest.approx(sigma, rel=0.12)
    ours, theirs = (vpcli.snr(clean[~gaps], each.data[~gaps]) for each in (result, whole))
    assert ours > theirs - 2


@pytest.mark.parametrize("method", METHODS)
def test_fill_carries_a_tone_across_short_gaps(method, rng):
    clean = np.sin(0.9 * np.arange(4096))
    gaps = rng.random(4096) < 0.1
    noisy = np.where(gaps, np.nan, clean + rng.normal(0, 0.05, 4096))
    filled = vpcli.denoise(noisy, method=method, gaps="fill").data
    assert np.std((filled - clean)[gaps]) < 0.08  # a straight line would miss by 0.3


def test_every_way_to_mark_a_gap_gives_the_same_and_keeps_its_mark(rng):
    noisy, gaps = vpcli.add_noise(SIGNAL, 10), pattern("scattered", SIGNAL.shape, rng)
    by_nan = vpcli.denoise(np.where(gaps, np.nan, noisy), gaps="keep").data
    by_mask = vpcli.denoise(np.ma.masked_array(noisy + 1e6 * gaps, gaps), gaps="keep").data
    by_marker = vpcli.denoise(np.where(gaps, -999, noisy), missing=-999).data
    assert_array_equal(by_mask.mask, gaps)
    assert_array_equal(by_mask.filled(np.nan), by_nan)
    assert_array_equal(by_marker, np.where(gaps, -999, by_nan))


def test_the_default_is_a_refusal_that_names_the_option():
    for x in ([1, 2, np.nan, 4], np.ma.masked_equal([1, 2, 3, 4], 3)):
        with pytest.raises(ValueError, match='gaps="keep"'):
            vpcli.denoise(x)
    with pytest.raises(ValueError, match="in signal 2, nearly every value is missing"):
        vpcli.denoise(np.c_[SIGNAL, np.nan * SIGNAL], axis=0, gaps="fill")


def test_only_a_likely_marker_draws_a_warning(rng):
    counts = rng.integers(0, 1000, 5000) + 3000 * np.arange(5000.0)
    vpcli.denoise(np.minimum(counts, 999), sigma=1, check=False)
    for marker in (-9999, -99.99, 1e30, 9.96921e36):
        with pytest.warns(UserWarning, match="`missing="):
            vpcli.denoise(np.append(SIGNAL, marker), sigma=0.1, check=False)


@pytest.mark.parametrize("dtype", ["f4", "i2"])
def test_an_images_marker_is_kept_or_filled(vp, dtype, rng):
    gaps = rng.random(IMAGE.shape) < 0.02
    tifffile.imwrite("x.tif", np.where(gaps, -9999, IMAGE).astype(dtype))
    assert (
        vp("denoise x.tif --missing -9999 -o y.tif --plot p.png --json").json["gaps"] == gaps.sum()
    )
    assert_array_equal(tifffile.imread("y.tif") == -9999, gaps)
    vp("denoise x.tif --missing -9999 --gaps fill -o y.tif")
    assert np.abs(tifffile.imread("y.tif") - IMAGE)[gaps].mean() < 8


def test_empty_cells_rows_and_words_are_gaps(vp):
    cells = [f"{value:.3f}" for value in SIGNAL[4000:4100]]
    for spelling, option in (("", "--gaps fill"), ("OVER", "--gaps fill --missing OVER")):
        for lead in ("", "{},"):
            rows = [lead.format(i) + (spelling if i == 50 else c) for i, c in enumerate(cells)]
            with open("x.csv", "w") as file:  # noqa: PTH123
                file.write("\n".join(rows))
            vp(f"denoise x.csv {option} -o y.csv")
            filled = pd.read_csv("y.csv", header=None).iloc[:, -1]
            assert_allclose(filled, SIGNAL[4000:4100], atol=0.01)
