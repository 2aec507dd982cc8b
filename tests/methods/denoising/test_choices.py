"""Thresholds other than empirical Bayes, a sigma for each signal, and DataFrames."""

import numpy as np
import pandas as pd
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import vpcli
from vpcli.methods.denoising.shrinkage import sure_threshold

NOISY = vpcli.add_noise(vpcli.demo_signal("bumps", 2000), 10)


def stein_risk(z, t):
    return z.size - 2 * np.sum(np.abs(z) <= t) + np.sum(np.minimum(np.abs(z), t) ** 2)


@given(st.integers(0, 999), st.floats(0, 1), st.integers(1, 80))
def test_no_threshold_has_a_lower_estimated_risk_than_sures(seed, share, size):
    rng = np.random.default_rng(seed)
    z = rng.standard_normal(size) + 5 * rng.standard_normal(size) * (rng.random(size) < share)
    least = min(stein_risk(z, t) for t in [*np.linspace(0, 6, 200), *np.abs(z)])
    assert stein_risk(z, sure_threshold(z) * (1 + 1e-12)) == pytest.approx(least)


@pytest.mark.parametrize("rule", ["soft", "hard"])
@pytest.mark.parametrize("threshold", ["universal", "sure"])
def test_the_thresholds_are_their_definitions_on_pywavelets(threshold, rule):
    approximation, *details = pywt.wavedec(NOISY, "sym4", level=5)
    sigma = np.median(np.abs(details[-1])) / 0.67449
    shrunk = []
    for band in details:
        z = band / sigma
        by_sure = min([0, *np.abs(z)], key=lambda t, z=z: stein_risk(z, t))
        t = by_sure if threshold == "sure" else np.sqrt(2 * np.log(NOISY.size))
        shrunk.append(sigma * pywt.threshold(z, t * (1 + 1e-12), rule))
    result = vpcli.denoise(NOISY, wavelet="sym4", level=5, threshold=threshold, rule=rule)
    assert_allclose(result.data, pywt.waverec([approximation, *shrunk], "sym4"), atol=1e-9)


def test_the_bands_of_vp_are_calibrated_before_the_universal_threshold():
    coeffs, factors = vpcli.wavedec(NOISY, theta=0.1, level=4), vpcli.norm_factors(2000, level=4)
    for k in range(1, 5):
        coeffs[k] = pywt.threshold(coeffs[k], 0.2 * factors[k] * np.sqrt(2 * np.log(2000)))
    with pytest.warns(vpcli.WorseResultWarning):  # this threshold is too high for so rough a signal
        result = vpcli.denoise(NOISY, level=4, sigma=0.2, threshold="universal")
    assert_allclose(result.data, vpcli.waverec(coeffs), atol=1e-9)
    with pytest.raises(ValueError, match="soft or hard"):
        vpcli.denoise(NOISY, threshold="sure", rule="median")


@pytest.mark.parametrize("method", ["bayes", "adaptive"])
def test_each_signal_can_have_its_sigma(method):
    both = vpcli.denoise(np.c_[NOISY, 9 * NOISY], axis=0, sigma=[0.2, 1], method=method)
    assert_array_equal(both.data[:, 1], vpcli.denoise(9 * NOISY, sigma=1, method=method).data)
    assert [channel.sigma for channel in both.channels] == [0.2, 1]


def test_sigmas_that_do_not_fit_are_named():
    with pytest.raises(ValueError, match="3 sigmas for 2 signals"):
        vpcli.denoise(np.c_[NOISY, NOISY], axis=0, sigma=[1, 2, 3])
    with pytest.raises(ValueError, match="cannot take a sigma for each"):
        vpcli.denoise(np.ones((9, 9, 3)), sigma=[1, 2, 3])
    with pytest.raises(ValueError, match="sigma must be"):
        vpcli.denoise(NOISY, sigma="large")


def test_a_dataframes_columns_are_signals():
    frame = pd.DataFrame({"a": NOISY, "b": 100 * NOISY[::-1], "c": (50 * NOISY).astype(int)})
    values = frame.to_numpy()
    assert_array_equal(vpcli.denoise(frame).data[:, 0], vpcli.denoise(frame["a"]).data)
    assert_array_equal(vpcli.compress(frame).data, vpcli.compress(values, axis=0).data)
    assert vpcli.encode(frame, snr=20) == vpcli.encode(values, snr=20, axis=0)
    frame = frame.convert_dtypes()
    frame.loc[7, "c"] = pd.NA
    assert np.argwhere(np.isnan(vpcli.denoise(frame, gaps="keep").data)).tolist() == [[7, 2]]
    with pytest.raises(ValueError, match="'site' holds no numbers"):
        vpcli.denoise(frame.assign(site="north"))
