"""empirical_bayes.json holds inputs, and the outputs of R's EbayesThresh 1.4-13 at sigma 1."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from vpcli.methods.denoising import shrinkage

CASES = json.loads(Path(__file__).with_name("empirical_bayes.json").read_text())


@pytest.mark.parametrize("name", CASES)
def test_every_value_agrees_with_r(name):
    case = CASES[name]
    z = np.array(case["z"])
    weight = shrinkage.fit_weights(shrinkage.likelihood_ratio(z[None]), rtol=1e-8)
    assert weight == pytest.approx(case["weight"], abs=1e-4)
    assert shrinkage.thresholds_of(weight) == pytest.approx(case["threshold"], abs=1e-4)
    for rule in shrinkage.RULES:
        assert_allclose(shrinkage.shrink(z, rule), case[rule], 0, 1e-4)


@pytest.mark.parametrize("rule", shrinkage.RULES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rules_shrink_at_every_magnitude(rule, dtype):
    z = np.concatenate([[0], np.logspace(-30, 30, 241)]).astype(dtype)
    estimate = shrinkage.shrink(z, rule)
    assert estimate.dtype == dtype
    assert ((estimate >= 0) & (estimate <= z)).all()
    assert (np.diff(estimate) >= 0).all()
    assert_allclose(shrinkage.shrink(-z, rule), -estimate)


@pytest.mark.parametrize("size", [1, 2, 7, 100])
def test_median_sigma(size, rng):
    x = rng.standard_normal(size)
    assert shrinkage.median_sigma(x) == pytest.approx(np.median(abs(x)) / 0.67449)


@pytest.mark.parametrize("size", [2, 30, 4000])
@pytest.mark.parametrize(("dtype", "rtol"), [(np.float64, 1e-8), (np.float32, 1e-3)])
def test_the_weights_maximise_the_marginal_likelihood(size, dtype, rtol, rng):
    shares = np.repeat([0, 0.001, 0.03, 0.3, 1], 4)[:, None]
    z = rng.standard_normal((20, size)) + 6 * (rng.random((20, size)) < shares)
    noise, signal = stats.norm.pdf(z), -np.expm1(-(z**2) / 2) / z**2 / np.sqrt(2 * np.pi)
    bounds = shrinkage.weight_of(np.sqrt(2 * np.log(size))), 1
    expected = [
        optimize.minimize_scalar(
            lambda w, without, with_signal: -np.log((1 - w) * without + w * with_signal).sum(),
            bounds=bounds,
            args=densities,
            options={"xatol": 1e-10},
        ).x
        for densities in zip(noise, signal, strict=True)
    ]
    ratios = shrinkage.likelihood_ratio(z.astype(dtype))
    assert_allclose(shrinkage.fit_weights(ratios, rtol=rtol), expected, rtol=max(rtol, 1e-5))


def test_a_threshold_is_where_the_posterior_median_leaves_zero():
    t = np.linspace(0.05, 8, 160)
    # Johnstone and Silverman's equation for the quasi-Cauchy prior, solved for the weight.
    odds = (stats.norm.cdf(t) - t * stats.norm.pdf(t) - 1 / 2) / (t**2 * np.exp(-(t**2) / 2) / 2)
    assert_allclose(shrinkage.thresholds_of(1 / (1 + odds)), t, rtol=1e-9)
    assert shrinkage.thresholds_of(np.ones(1)) == 0
