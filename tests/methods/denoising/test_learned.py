"""The trained networks: their parts against independent ones, and what users rely on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, signal, special

import vpcli
from vpcli.methods.denoising.learned import bands, noise_network
from vpcli.methods.denoising.learned.unet import WEIGHTS_FILE, UNet

T = np.arange(1200)
CURVE = 9 * np.exp(-(((T - 400) / 12) ** 2)) + 4 * (T > 800) + 3 * np.cos(T / 150)


def adaptive(x, **options):
    return vpcli.denoise(x, method="adaptive", **{"check": False} | options)


def gain(clean, noisy, **options):
    return vpcli.snr(clean, adaptive(noisy, **options).data) - vpcli.snr(clean, noisy)


def test_the_weights_are_small_plain_arrays():
    assert WEIGHTS_FILE.stat().st_size < 3e6
    with np.load(WEIGHTS_FILE, allow_pickle=False) as file:
        assert all(np.isfinite(each).all() for each in file.values())


@pytest.mark.parametrize("taps", [1, 3, 5])
def test_a_layer_is_scipys_correlation(taps, rng):
    x, kernel, bias = rng.normal(size=(2, 11, 3)), rng.normal(size=(4, taps, 3)), rng.normal(size=4)
    padded = np.pad(x, [(0, 0), (taps // 2, taps // 2), (0, 0)])
    expected = np.dstack([signal.correlate(padded, each[None], "valid") for each in kernel]) + bias
    assert_allclose(UNet({"a": kernel, "a.bias": bias}).layer("a", x), expected)


def test_the_bands_end_where_those_of_the_stationary_transform_do(rng):
    x = rng.standard_normal(5000)
    coefficients = vpcli.wavedec(x, "vp-stationary", theta=bands.THETA, level=bands.LEVELS)
    coefficients[0][:] = 0
    cosines, sines = bands.analyse(x[None])
    assert_allclose((cosines[0] * bands.WHITE_NOISE).sum(0), vpcli.waverec(coefficients), atol=0.01)
    mirrored = np.hstack([cosines[0], cosines[0, :, ::-1]])
    assert_allclose(sines[0], signal.hilbert(mirrored).imag[:, : x.size], atol=1e-4)
    assert_allclose(cosines[0, :6].std(axis=1), 1, atol=0.15)


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (-3, 0), (1e12, 5e17), (1e200, 0)])
def test_scale_sign_offset_and_direction_do_not_matter(scale, offset, rng):
    noisy = rng.normal(CURVE, 0.3 * np.sqrt(4 + CURVE))
    moved = adaptive(scale * noisy[::-1] + offset).data[::-1]
    assert_allclose((moved - offset) / scale, adaptive(noisy).data, atol=0.02)


@pytest.mark.parametrize("length", [256, 4096, 8192, 16_384])
def test_no_result_jumps_at_some_length(length, rng):
    clean = vpcli.demo_signal("bumps", length + 1)
    noisy = rng.normal(clean, 0.3)
    assert gain(clean, noisy) == pytest.approx(gain(clean[:-1], noisy[:-1]), abs=0.5)


def test_a_long_smooth_signal_gains_more_than_the_bands_alone_allow(rng):
    clean = np.sin(np.arange(40_000) / 6000)
    assert gain(clean, rng.normal(clean, 0.3)) > 28  # the approximation holds 1/256 of the noise


def test_pure_noise_gets_no_peak(rng):
    results = [adaptive(rng.standard_normal(500), error_bars=True) for _ in range(40)]
    assert sum((abs(each.data) > 3 * each.standard_error).any() for each in results) <= 2


def test_a_narrow_peak_of_four_sigma_keeps_three_quarters_of_its_height(rng):
    clean = 4 * np.exp(-(((T[:500] - 230) / 3) ** 2) / 2)
    assert np.mean([adaptive(rng.normal(clean)).data[230] for _ in range(40)]) > 0.75 * 4


@pytest.mark.parametrize("clean", [CURVE, np.exp(-T / 90.0), np.sin(T * T / 2000), T // 100 % 3])
def test_input_without_noise_stays_as_it_is(clean):
    assert np.std(adaptive(clean).data - clean) < 1e-3 * np.std(clean)


@pytest.mark.parametrize("seed", range(3))
def test_thin_beds_in_a_well_log_are_signal(seed):
    rng = np.random.default_rng(seed)
    beds = (rng.random(3000) < 0.07) * rng.uniform(0.3, 1.2, 3000) * rng.choice([1, 1, -0.5], 3000)
    grain = signal.lfilter([1], [1, -0.6], rng.normal(0, 0.03, 3000))
    clean = ndimage.gaussian_filter1d(beds + grain, 0.8) + np.repeat(rng.normal(2, 0.15, 15), 200)
    assert gain(clean, rng.normal(clean, 0.02)) > 0


def test_one_value_off_the_grid_does_not_turn_rounded_runs_into_a_mask(rng):
    clean = 1.2 * np.sin(np.arange(4000) / 300) + np.clip(np.arange(4000) / 50 - 40, 0, 9)
    noisy = np.round(2 * rng.normal(clean, 0.13)) / 2
    noisy[3000] += 0.15
    assert gain(clean, noisy) > 9


@pytest.mark.parametrize("length", [4, 5, 9, 17, 65])
def test_the_shortest_signals_come_back_finite_and_no_wider(length, rng):
    noisy = rng.standard_normal(length)
    result = adaptive(noisy, error_bars=True)
    assert np.isfinite(result.standard_error).all()
    assert result.data.std() < 1.05 * noisy.std()


def test_noise_that_swells_and_fades_over_three_decades_is_followed(rng):
    logit = 8 * np.sin(np.arange(2000) / 60)
    assert gain(special.expit(logit), special.expit(rng.normal(logit))) > 6


def test_a_burst_is_found_in_a_signal_too_long_to_read_whole(rng, monkeypatch):
    monkeypatch.setattr(noise_network, "_ENOUGH_STRETCHES", 2)
    sigma = np.ones(80_000)
    sigma[50_000:52_000] = 6
    model = noise_network.learned_noise(rng.normal(0, sigma))
    found = model.sigma * np.sqrt(model.variance(sigma))
    assert np.quantile(abs(np.log(found / sigma)), 0.995) < 0.2


def test_a_level_that_cannot_be_told_draws_a_warning_and_no_gain(rng):
    noisy = rng.normal(np.cumsum(rng.standard_normal(600)), 0.05)
    with pytest.warns(vpcli.VpWarning, match="cannot be told from the signal"):
        assert adaptive(noisy, check=True).estimated_gain is None


def test_a_curve_and_an_oscillation_each_name_their_basis(rng):
    assert adaptive(rng.normal(CURVE)).wavelet == "vp-stationary"
    assert adaptive(rng.normal(np.sin(T) + np.sin(0.7 * T), 0.5)).wavelet == "vp-packets"
