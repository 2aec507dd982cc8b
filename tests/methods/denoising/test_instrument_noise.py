"""Mild colour, bursts, spikes and joint channels, on seeded inputs whose truth is known."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import skimage.data
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal
from scipy.io import wavfile

import vpcli
from vpcli.methods.denoising.adaptive import method as adaptive
from vpcli.studies.shipped import shipped

SPEECH = wavfile.read(shipped("data") / "speech.wav")[1] / 1000


def peaks(length=1000, narrow=2.0):
    t = np.arange(length)
    shapes = [(300, 40, 30), (620, 15, 50), (800, narrow, 40)]
    return 20 + sum(top * np.exp(-(((t - at) / width) ** 2) / 2) for at, width, top in shapes)


def gain(clean, noisy, **options):
    result = vpcli.denoise(noisy, **{"method": "adaptive", "check": False} | options)
    return 10 * np.log10(np.var(noisy - clean) / np.mean((result.data - clean) ** 2)), result


def burst(rng, length):
    return rng.standard_normal(length) * np.where(np.arange(length) * 4 // length == 1, 5, 1)


def mixtures(rng, channels, length=2000):
    sources = [vpcli.demo_signal(name, length) for name in ("bumps", "blocks")]
    return rng.standard_normal((channels, 2)) @ (sources / np.std(sources, axis=1, keepdims=True))


def test_noise_that_neighbours_share_is_found(rng):
    noise = signal.lfilter([1, 0.3], [1], rng.standard_normal(1000))
    ours, result = gain(peaks(), peaks() + noise)
    assert result.noise.coloured
    assert result.sigma == pytest.approx(noise.std(), rel=0.1)
    white, told = gain(peaks(), peaks() + noise, noise="white")
    assert not told.noise.coloured
    assert ours > white + 1


@pytest.mark.parametrize("name", ["blocks", "bumps", "doppler", "quadchirp"])
@pytest.mark.parametrize("snr", [0, 30])
def test_steady_white_noise_is_not_taken_for_more(name, snr):
    clean = vpcli.demo_signal(name, 4096)
    noise = gain(clean, vpcli.add_noise(clean, snr))[1].noise
    assert not noise.coloured
    assert not noise.time_dependent


def test_a_burst_is_measured_and_consonants_are_left(rng):
    ours, result = gain(SPEECH, noisy := SPEECH + 0.3 * burst(rng, SPEECH.size))
    assert result.noise.time_dependent
    assert result.noise.sigma_min == pytest.approx(0.3, rel=0.1)
    assert np.quantile(result.noise_level, 0.9) == pytest.approx(1.5, rel=0.1)
    assert ours > gain(SPEECH, noisy, noise="white")[0] + 5
    steady = rng.normal(SPEECH, 0.05)
    assert gain(SPEECH, steady)[0] > gain(SPEECH, steady, noise="white")[0] - 0.1


def test_tiles_and_the_check_know_where_a_burst_is(rng, monkeypatch):
    noisy = SPEECH + burst(rng, SPEECH.size)
    whole, result = gain(SPEECH, noisy, check=True)
    assert result.gain_note == "at least"
    assert whole - 3 < result.estimated_gain < whole
    monkeypatch.setitem(adaptive._MAX_UNTILED_SAMPLES, 1, 0)
    monkeypatch.setitem(adaptive._TILE_SIDE, 1, 2**15)
    assert gain(SPEECH, noisy)[0] == pytest.approx(whole, abs=0.3)


def test_tiles_cost_a_very_smooth_signal_little(monkeypatch):
    clean = vpcli.demo_signal("doppler", 100_000)
    whole = gain(clean, noisy := vpcli.add_noise(clean, 10))[0]
    monkeypatch.setitem(adaptive._MAX_UNTILED_SAMPLES, 1, 2**16)
    monkeypatch.setitem(adaptive._TILE_SIDE, 1, 2**16)
    assert gain(clean, noisy)[0] > whole - 0.5


def test_a_record_that_is_too_loud_is_turned_down(rng):
    noisy, record = rng.normal(peaks(), 1), rng.normal(0, 8, 5000)
    ours, result = gain(peaks(), noisy, noise_from=record)
    assert result.sigma == pytest.approx(1, rel=0.2)
    assert ours > gain(peaks(), noisy)[0] - 1


@pytest.mark.parametrize("method", ["bayes", "adaptive", lambda x: x])
def test_spikes_go_and_a_narrow_peak_stays(rng, method):
    noisy = rng.normal(peaks(), 1)
    noisy[[100, 305, 500, 501]] += [80, 200, 60, 90]
    _, result = gain(peaks(), noisy, method=method, despike=True)
    assert result.spikes == 3
    assert np.abs(result.data - peaks()).max() < 6


def test_neighbours_tell_a_peak_of_one_sample_from_a_spike(rng):
    clean = np.tile(peaks(narrow=0.3), (6, 1))
    noisy = rng.normal(clean, 1)
    noisy[2, 400] += 40
    _, result = gain(clean, noisy, axis=1, despike=True)
    assert result.spikes == 1
    assert np.abs(result.data - clean).max() < 10


def test_hot_pixels_go_and_gaps_stay(rng):
    clean = ndimage.gaussian_filter(skimage.data.camera()[100:228, 150:278].astype(float), 1)
    noisy = rng.normal(clean, 3)
    noisy[[5, 60, 100], [9, 100, 120]] += 300
    noisy[20, 20] = np.nan
    result = vpcli.denoise(noisy, despike=True, gaps="keep")
    assert result.spikes == 3
    assert_array_equal(np.isnan(result.data), np.isnan(noisy))
    assert np.nanmax(np.abs(result.data - clean)) < 30


def test_only_clear_spikes_draw_a_warning(rng):
    noisy = rng.normal(peaks(narrow=1), 1)
    with warnings.catch_warnings(action="error"):
        vpcli.denoise(noisy, method="adaptive")
    noisy[100] += 80
    with pytest.warns(UserWarning, match="`despike`"):
        vpcli.denoise(noisy, method="adaptive")


@pytest.mark.parametrize("method", ["bayes", "adaptive"])
@pytest.mark.parametrize(("channels", "length"), [(8, 2000), (56, 400), (208, 200)])
def test_channels_gain_together_whatever_their_units(rng, method, channels, length):
    clean, units = mixtures(rng, channels, length), np.geomspace(1, 1e4, channels)[:, None]
    noisy = rng.normal(clean, 0.5)
    result = vpcli.denoise(noisy * units, axis=1, method=method, together=True)
    assert result.components == 8 if channels == 8 else 2 <= result.components < 6
    true = 10 * np.log10(0.25 / np.mean((result.data / units - clean) ** 2))
    assert true > gain(clean[:16], noisy[:16], axis=1, method=method)[0] + 2
    assert 3 < result.estimated_gain < true + 1.5


def test_together_changes_nothing_by_itself(rng):
    x = rng.normal(mixtures(rng, 5), 0.5)
    x[1], x[2, 7] = 4, np.nan
    same = vpcli.denoise(x, axis=1, method=lambda x: x, together=True, gaps="keep", check=False)
    assert_allclose(same.data, x, atol=1e-9)


def test_pca_is_the_truncated_svd(rng):
    x = rng.normal(mixtures(rng, 9), 0.5)
    means = x.mean(axis=1, keepdims=True)
    u, s, vt = np.linalg.svd(x - means, full_matrices=False)
    found = vpcli.denoise(x, axis=1, method="pca", sigma=0.5, check=False).data
    assert_allclose(found, means + u[:, :3] * s[:3] @ vt[:3], atol=1e-9)


def test_the_command_reports_suggests_and_refuses(vp, rng):
    np.save("leads.npy", rng.normal(mixtures(rng, 8), 0.5))
    assert "--together would" in vp("denoise leads.npy --axis 1").out
    run = vp("denoise leads.npy --axis 1 --together --despike --force --plot p.png")
    assert "8 of 8 components kept" in run.out
    assert "spikes" in run.out
    assert "would likely gain" not in run.out
    unlike = [vpcli.add_noise(vpcli.demo_signal(name, 2000), 10) for name in ("bumps", "doppler")]
    np.save("unlike.npy", unlike)
    assert "--together" not in vp("denoise unlike.npy --axis 1").out

    np.save("one.npy", vpcli.demo_signal("bumps", 8000) + 0.1 * burst(rng, 8000))
    assert "over time" in vp("denoise one.npy --method adaptive --plot p.svg").out
    assert Path("p.svg").read_text("utf-8").count(">sample<") == 2
    vp.refuses("denoise one.npy --together --force", "--together", "there is one")
    vp.refuses("denoise leads.npy --together --volume", "--together", "--volume")


@pytest.mark.parametrize("shape", [(1000,), (40, 50)])
@pytest.mark.parametrize("joint", [False, True])
def test_repeats_find_the_true_gain_without_the_truth(rng, shape, joint):
    clean = 30 * ndimage.gaussian_filter(rng.standard_normal(shape), 4)
    scans = rng.normal(clean, 1, (12, *shape))

    def blur(x):
        return ndimage.gaussian_filter(x, 0.7)

    entry = {"label": "blur", "method": blur, "together": joint}
    axis = {"axis": 1} if len(shape) == 1 else {}
    table = vpcli.run_study({"kind": "repeats", "inputs": [scans], "methods": [entry]} | axis)
    true = -10 * np.log10(np.mean([(blur(scan) - clean) ** 2 for scan in scans]))
    assert table["gain"].item() == pytest.approx(true, abs=0.4)


def test_an_entry_at_its_best_keeps_its_best_row():
    entry = {"label": "sg", "method": "savgol", "options": {"window": [5, 31, 301]}}
    config = {"kind": "denoising", "inputs": [peaks()], "snr": [10], "draws": 2}
    every = vpcli.run_study(config | {"methods": [entry]})
    best = vpcli.run_study(config | {"methods": [entry | {"best": True}]})
    assert best["snr_out"].item() == every["snr_out"].max()
    assert best["best_options"].item() == every["options"][every["snr_out"].idxmax()]
