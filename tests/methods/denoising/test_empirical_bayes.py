"""empirical_bayes.json holds inputs, and the outputs of R's EbayesThresh 1.4-13 at sigma 1."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vpcli.methods.denoising.shrinkage import empirical_bayes

CASES = json.loads(Path(__file__).with_name("empirical_bayes.json").read_text())


@pytest.mark.parametrize("name", CASES)
def test_every_value_agrees_with_r(name):
    case = CASES[name]
    z = np.array(case["z"])
    weight = empirical_bayes.fit_weight(empirical_bayes.likelihood_ratio(z))
    assert weight == pytest.approx(case["weight"], abs=1e-4)
    assert empirical_bayes.threshold_of(weight) == pytest.approx(case["threshold"], abs=1e-4)
    for rule in empirical_bayes.RULES:
        assert_allclose(empirical_bayes.shrink(z, rule), case[rule], 0, 1e-4)


@pytest.mark.parametrize("rule", empirical_bayes.RULES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rules_shrink_at_every_magnitude(rule, dtype):
    z = np.concatenate([[0], np.logspace(-30, 30, 241)]).astype(dtype)
    estimate = empirical_bayes.shrink(z, rule)
    assert estimate.dtype == dtype
    assert ((estimate >= 0) & (estimate <= z)).all()
    assert (np.diff(estimate) >= 0).all()
    assert_allclose(empirical_bayes.shrink(-z, rule), -estimate)


@pytest.mark.parametrize("size", [1, 2, 7, 100])
def test_median_sigma(size, rng):
    x = rng.standard_normal(size)
    assert empirical_bayes.median_sigma(x) == pytest.approx(np.median(abs(x)) / 0.67449)


def test_many_weights_at_once_are_those_of_one_at_a_time(rng):
    shares = np.array([0, 0.001, 0.03, 0.3, 1])[:, None]
    z = rng.standard_normal((5, 4000)) + 6 * (rng.random((5, 4000)) < shares)
    ratios = empirical_bayes.likelihood_ratio(z)
    expected = [empirical_bayes.fit_weight(row) for row in ratios]
    assert_allclose(empirical_bayes.fit_weights(ratios), expected, rtol=2e-3)
