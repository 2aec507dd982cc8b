"""Standard errors and derivatives, and real features that no option may erase."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import savgol_filter

import vpcli
from vpcli.methods.denoising.adaptive import method as adaptive_method
from vpcli.methods.denoising.derivatives import derivative
from vpcli.studies.kinds.noise_inputs import FAMILIES

T = np.arange(600)
PEAK = 100 + 100 / (1 + ((T - 150) / 7) ** 2)


def adaptive(x, **options):
    return vpcli.denoise(x, method="adaptive", check=False, **options)


def is_inside(result, clean):
    return abs(result.data - clean) <= 1.96 * result.standard_error


@pytest.mark.parametrize(
    "family",
    ["white noise", "counts less a baseline", "growing noise", "behind Gaussian smoothing"],
)
def test_the_band_holds_and_is_not_too_wide(family):
    shares, widths = [], []
    for draw in range(7):
        case = FAMILIES[family](np.random.default_rng([3, draw]))
        result = adaptive(case.noisy, error_bars=True)
        shares.append(is_inside(result, case.clean).mean())
        widths.append(
            np.linalg.norm(result.standard_error) / np.linalg.norm(result.data - case.clean)
        )
    assert 0.92 < np.median(shares) < 0.995
    assert 0.8 < np.median(widths) < 1.5


def test_the_band_follows_noise_that_spans_decades(rng):
    clean = 1e4 * np.exp(-T / 60) + 1
    sigma = 0.03 * clean
    result = adaptive(rng.normal(clean, sigma), sigma=sigma, error_bars=True)
    assert np.median((result.standard_error / sigma)[400:]) < 0.5
    assert is_inside(result, clean).mean() > 0.85


@pytest.mark.parametrize("background", [0.5, 20, 500])
@pytest.mark.parametrize("width", [1, 2, 5])
def test_the_band_holds_at_narrow_peaks_of_counts(rng, background, width):
    t, places = np.arange(2000), np.arange(150, 2000, 250)[:, None]
    peaks = np.geomspace(300, 1e5, places.size) @ np.exp(-(((t - places) / width) ** 2) / 2)
    result = adaptive(rng.poisson(background + peaks), error_bars=True)
    assert is_inside(result, background + peaks)[peaks > 100].mean() > 0.75


def test_the_band_holds_the_top_of_a_weak_peak(rng):
    clean = 4 * np.exp(-(((T - 300) / 3) ** 2) / 2)
    results = (adaptive(rng.normal(clean), error_bars=True) for _ in range(20))
    assert sum(is_inside(result, clean)[300] for result in results) >= 16


def test_the_band_widens_in_a_filled_gap_and_is_missing_in_a_kept_one(rng):
    clean, gap = 5 * np.sin(T / 25), slice(300, 350)
    noisy = rng.normal(clean, 0.2)
    noisy[gap] = np.nan
    filled, kept = (adaptive(noisy, gaps=gaps, error_bars=True) for gaps in ("fill", "keep"))
    assert filled.standard_error[325] > 5 * np.median(filled.standard_error)
    assert is_inside(filled, clean)[gap].mean() > 0.9
    assert (np.isnan(kept.standard_error) == np.isnan(noisy)).all()


@pytest.mark.parametrize("frequency", [0.003, 0.9], ids=["smooth", "a tone"])
def test_a_long_signal_has_a_band_in_every_tile(frequency, rng, monkeypatch):
    monkeypatch.setitem(adaptive_method._MAX_UNTILED_SAMPLES, 1, 2**15)
    monkeypatch.setitem(adaptive_method._TILE_SIDE, 1, 2**15)
    clean = np.sin(frequency * np.arange(60_000))
    result = adaptive(rng.normal(clean, 0.3), error_bars=True)
    assert is_inside(result, clean).reshape(4, -1).mean(axis=1).min() > 0.85
    assert np.median(result.standard_error) < 0.3 / 3


def test_a_steep_end_keeps_its_height_and_its_slope(rng):
    clean = 100 * np.exp(-T / 60)
    results = [adaptive(rng.normal(clean), derivative=1) for _ in range(12)]
    assert abs(np.mean([each.data[0] for each in results]) - 100) < 0.6
    assert np.mean([each.derivative[0] for each in results]) == pytest.approx(-100 / 60, rel=0.25)


@pytest.mark.parametrize("order", [1, 2])
def test_a_derivative_beats_savitzky_golay_at_its_best(order, rng):
    noisy, true = rng.normal(PEAK, 2), derivative(PEAK, order)
    rivals = (savgol_filter(noisy, n, degree, order) for n in range(7, 61, 2) for degree in (2, 4))
    best = min(np.linalg.norm(each - true) for each in rivals)
    assert np.linalg.norm(adaptive(noisy, derivative=order).derivative - true) < 0.85 * best


@pytest.mark.parametrize("x", [np.geomspace(1, 9, 600), np.linspace(9, 1, 600)])
def test_a_derivative_follows_a_rounded_axis_whose_steps_change(x):
    assert_allclose(derivative(np.sin(x), 1, x.round(4)), np.cos(x), atol=2e-3)
    assert_allclose(derivative(np.sin(x), 2, x.round(4)), -np.sin(x), atol=3e-2)
    with pytest.raises(ValueError, match="the axis jumps"):
        derivative(np.sin(x), 1, x + (T > 300) * (x[-1] - x[0]) / 20)


@pytest.mark.parametrize("option", [{"error_bars": True}, {"derivative": 1}])
def test_images_and_other_methods_refuse(option):
    with pytest.raises(ValueError, match="needs the adaptive method"):
        vpcli.denoise(PEAK, **option)
    with pytest.raises(ValueError, match="is for signals"):
        adaptive(np.ones((32, 32)), **option)


def test_together_keeps_the_peak_that_one_signal_of_a_hundred_has(rng):
    clean = PEAK * rng.uniform(0.8, 1.2, (100, 1))
    clean[5] += 30 * np.exp(-((T - 300) ** 2) / 8)
    result = adaptive(rng.normal(clean, 3), axis=1, together=True, error_bars=True)
    assert result.data[5, 300] - clean[5, 300] > -0.15 * 30
    assert np.delete(result.data - clean, 5, axis=0).std() < 3 / 8
    assert 0.92 < is_inside(result, clean).mean() < 0.995


@pytest.mark.parametrize("centre", [300, 300.25, 300.5])
def test_despiking_keeps_a_peak_with_flanks_and_removes_a_spike(centre, rng):
    noisy = rng.normal(np.tile(PEAK, (10, 1)), 3)
    noisy[5] += 200 / (1 + ((T - centre) / 1.25) ** 2)
    noisy[7, 400:402] += 200, 120
    result = adaptive(noisy, axis=1, despike=True)
    assert result.spikes == 1
    assert result.data[5, 300] > noisy[5, 300] - 15


def test_a_doubtful_spike_is_named(rng):
    noisy = rng.normal(PEAK, 1)
    noisy[399:402] += 60, 200, 60
    with pytest.warns(vpcli.VpWarning, match="at sample 400 has flanks"):
        assert adaptive(noisy, despike=True).spikes == 1


def test_a_coarsely_rounded_signal_becomes_smooth(rng):
    clean = 20 + 4 * np.sin(T / 60)
    noisy = np.round(rng.normal(clean, 0.15))
    assert np.std(adaptive(noisy).data - clean) < np.std(noisy - clean) / 2.5
