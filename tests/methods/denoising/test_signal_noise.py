"""The one model of a signal's noise, and errors that are given for each sample."""

import inspect
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import pywt
import skimage.data
from numpy.testing import assert_allclose
from scipy import ndimage, signal

import vpcli
from vpcli.cli.denoise import denoise as command
from vpcli.methods.denoising.options import DEFAULTS
from vpcli.studies.kinds.noise_inputs import FAMILIES, scenario
from vpcli.studies.kinds.panel_inputs import FAMILIES as PANEL
from vpcli.studies.shipped import shipped

T = np.arange(1500)
PEAKS = 2 + 9 * np.exp(-(((T - 400) / 15) ** 2)) + 5 / (1 + ((T - 1000) / 30) ** 2)


def adaptive(x, **options):
    return vpcli.denoise(x, method="adaptive", **{"check": False} | options)


def gain(clean, noisy, **options):
    return vpcli.snr(clean, adaptive(noisy, **options).data) - vpcli.snr(clean, noisy)


def test_the_library_and_the_command_have_each_option_with_its_one_default():
    for function in (vpcli.denoise, command):
        parameters = inspect.signature(function).parameters
        assert {name: parameters[name].default for name in DEFAULTS} == DEFAULTS


@pytest.mark.parametrize("family", FAMILIES)
def test_each_kind_of_noise_is_removed_without_options(family):
    cases = [FAMILIES[family](np.random.default_rng([7, draw])) for draw in range(5)]
    least = 1 if "narrow peaks" in family else 5.5  # most of the noise on such a peak must stay
    assert np.median([gain(case.clean, case.noisy) for case in cases]) > least


@pytest.mark.parametrize("seed", range(8))
def test_white_noise_beside_steps_and_sharp_peaks_stays_white_and_even(seed):
    rng = np.random.default_rng(seed)
    clean = (
        PEAKS + 40 * (rng.integers(1500) < T) + 30 * np.exp(-((T - rng.integers(1500)) ** 2) / 8)
    )
    noise = adaptive(rng.normal(clean, 0.1)).noise
    assert not noise.coloured
    assert (noise.sigma_min, noise.sigma_max) == pytest.approx((0.1, 0.1), rel=0.15)


def test_the_noise_level_follows_the_true_one_across_a_gap(rng):
    sigma = 0.1 * (1 + 8 * np.exp(-(((T - 900) / 150) ** 2)))
    noisy = np.where((T > 100) & (T < 350), np.nan, rng.normal(PEAKS, sigma))
    result = adaptive(noisy, gaps="keep")
    assert result.noise.time_dependent
    assert np.quantile(abs(np.log(result.noise_level / sigma)), 0.9) < 0.3
    assert_allclose(pickle.loads(pickle.dumps(result)).noise_level, result.noise_level)


def test_a_filter_and_a_growing_level_are_found_together(rng):
    filtered = signal.savgol_filter(rng.standard_normal(T.size), 7, 2)
    noise = adaptive(PEAKS + filtered * np.geomspace(0.1, 1, T.size)).noise
    assert noise.coloured
    assert noise.sigma_max / noise.sigma_min == pytest.approx(10, rel=0.4)


def test_we_are_ahead_of_smash_where_the_noise_varies(rng):
    published = pd.read_csv(shipped("data") / "smash.csv").query(
        "snr == 3 and variance != 'constant'"
    )
    leads = []
    for name, snr, variance, error, _ in published.to_numpy():
        clean, sigma = scenario(name, variance, snr)
        ours = np.sum((adaptive(rng.normal(clean, sigma)).data - clean) ** 2) / (clean @ clean)
        leads.append(10 * np.log10(error / 1e4 / ours))
    assert np.mean(leads) > 1.5


def test_the_check_of_a_spectrum_bounds_the_gain(rng):
    result = adaptive(rng.normal(PEAKS, 0.3), check=True, reference=PEAKS)
    assert 4 < result.estimated_gain < result.snr_out - result.snr_in + 1


@pytest.mark.parametrize("shape", [(1500,), (96, 96), (64, 64, 3)])
def test_errors_for_each_sample_beat_their_mean(shape, rng):
    photograph = skimage.data.chelsea()[80 : 80 + shape[0], 150 : 150 + shape[0]] / 30
    clean = {1: PEAKS, 2: photograph[..., 0], 3: photograph}[len(shape)]
    rows = np.where(np.arange(shape[0]) // 8 % 4, 0.1, 1.5)
    sigma = np.broadcast_to(rows.reshape(-1, *[1] * (len(shape) - 1)), shape)
    noisy = rng.normal(clean, sigma)
    with warnings.catch_warnings(action="ignore", category=vpcli.VpWarning):  # one sigma is wrong
        with_their_mean = gain(clean, noisy, sigma=np.mean(sigma**2) ** 0.5)
    assert gain(clean, noisy, sigma=sigma) > with_their_mean + 1
    result = adaptive(noisy, sigma=sigma, check=True)
    assert result.noise.source == "given"
    assert_allclose(result.noise_level, sigma, rtol=1e-5)


def test_errors_of_zero_leave_the_input_as_it_is(rng):
    noisy = rng.normal(PEAKS, 0.2)
    assert (adaptive(noisy, sigma=np.zeros(T.size)).data == noisy).all()


def test_an_infinite_error_is_a_gap(rng):
    sigma = np.where(T % 200 == 50, np.inf, 0.2)
    noisy = np.where(np.isinf(sigma), 1e6, rng.normal(PEAKS, 0.2))
    assert abs(adaptive(noisy, sigma=sigma, gaps="fill").data - PEAKS).max() < 0.6
    assert (adaptive(noisy, sigma=sigma).data[np.isinf(sigma)] == 1e6).all()


@pytest.mark.parametrize("shape", [(1500,), (64, 64)])
def test_a_huge_error_acts_as_an_infinite_one(shape, rng):
    noisy = rng.normal(np.resize(PEAKS, shape), 0.2)
    is_masked = np.arange(noisy.size).reshape(shape) == 300
    huge, infinite = (adaptive(noisy, sigma=np.where(is_masked, e, 0.2)) for e in (1e4, np.inf))
    assert_allclose(huge.data, infinite.data)
    assert huge.noise.removed > 0.1


def test_the_huge_error_of_a_tall_peak_of_counts_is_no_gap(rng):
    rate = 2 + 1e8 * np.exp(-((T - 700) ** 2) / 8)
    result = adaptive(rng.poisson(rate), sigma=np.sqrt(rate), gaps="fill")
    assert result.data[700] == pytest.approx(1e8, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bayes"}, "cannot use a sigma for each sample"),
        ({"method": "savgol"}, "cannot use a sigma for each sample"),
        ({"together": True}, "cannot use a sigma for each sample"),
        ({"sigma": -np.ones((2, 1500))}, "negative or missing"),
        ({"sigma": np.full((2, 1500), np.nan)}, "negative or missing"),
        ({"sigma": np.ones((1500, 2))}, "an array of the data's shape"),
    ],
)
def test_errors_that_cannot_be_used_are_refused(options, message):
    x = np.array([PEAKS, PEAKS])
    with pytest.raises(ValueError, match=message):
        vpcli.denoise(x, axis=1, **{"method": "adaptive", "sigma": np.ones(x.shape)} | options)


@pytest.mark.parametrize("snr", [10, 20, 30])
def test_the_fast_end_of_a_chirp_is_no_burst_of_noise(snr):
    clean = pywt.data.demo_signal("HypChirps", 1024)
    gains = [gain(clean, vpcli.add_noise(clean, snr, seed=seed)) for seed in range(3)]
    assert np.median(gains) > 4


def test_speech_is_no_burst_in_the_rumble_that_its_pause_shows():
    case = PANEL["speech in rumble"](np.random.default_rng(0))
    assert gain(case.clean, case.noisy) > 3


def test_a_spike_and_too_high_errors_are_still_noticed_when_errors_are_given(rng):
    sigma = np.where(np.arange(PEAKS.size) // 8 % 4, 0.1, 1.5)
    noisy = rng.normal(PEAKS, sigma)
    noisy[20] += 9
    with pytest.warns(vpcli.VpWarning, match="^1 or more single samples"):
        adaptive(noisy, sigma=sigma, check=True)
    photograph = skimage.data.chelsea()[80:144, 150:214] / 30
    sigma = np.broadcast_to(np.linspace(0.05, 0.1, 64)[:, None, None], photograph.shape)
    with pytest.warns(vpcli.WorseResultWarning, match="check `sigma`"):
        adaptive(rng.normal(photograph, sigma), sigma=10 * sigma, check=True)


def crowded_peaks(rng, length, width, spacing):
    t, places = np.arange(length), rng.uniform(0, length, (length // spacing, 1))
    return 3 + 30 * 1000 ** rng.random(places.size) @ (1 + ((t - places) / width) ** 2) ** -2


@pytest.mark.parametrize(
    ("length", "width", "spacing"),
    [(700, 2, 40), (2000, 1.5, 30), (2000, 2, 65), (8000, 2, 65), (20_000, 2, 100)],
)
@pytest.mark.parametrize("are_counts", [False, True])
def test_crowded_peaks_are_no_coloured_noise(rng, length, width, spacing, are_counts):
    clean = crowded_peaks(rng, length, width, spacing)
    noisy = rng.poisson(clean) if are_counts else rng.normal(clean, 2)
    result = adaptive(noisy)
    assert not result.noise.coloured
    # The noise of counts lies mostly on the peaks, where it must stay. But nothing may be lost.
    least_gain = -0.1 if are_counts else 3
    assert vpcli.snr(clean, result.data) > vpcli.snr(clean, noisy) + least_gain


@pytest.mark.parametrize("seed", range(6))
def test_frequent_steps_are_no_noise(seed):
    rng = np.random.default_rng(seed)
    telegraph = np.cumsum(rng.random(4000) < 0.12) % 2
    square = signal.square(np.arange(2500) / (2.3 + 0.4 * seed))
    for clean in (telegraph, square):
        result = adaptive(rng.normal(clean, 0.005))
        assert result.noise.sigma_max < 1.5 * 0.005


def test_pulses_that_suit_packets_gain_as_much_with_one_at_the_end(rng):
    impulses = (rng.random(4000) < 0.01) * rng.uniform(0.5, 2, 4000)
    impulses[3] = 2
    clean = ndimage.gaussian_filter1d(impulses, 2.5, order=1, mode="constant")
    noisy = rng.normal(clean, clean.std() / 8)
    middle = slice(*np.flatnonzero(abs(clean) < 1e-12)[[0, -1]])
    assert gain(clean, noisy) > gain(clean[middle], noisy[middle]) - 0.7
