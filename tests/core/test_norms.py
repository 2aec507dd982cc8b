import numpy as np
import pytest
from numpy.testing import assert_allclose

import vpcli
from vpcli.core.interpolating import Interpolating
from vpcli.core.norms import exact_factors, sampled_factors


@pytest.mark.parametrize("theta", [0.1, 0.5, 0.9])
@pytest.mark.parametrize(
    ("length", "tolerance"), [(2, 1e-12), (80, 1e-12), (729, 1e-12), (730, 1e-3), (1024, 1e-3)]
)
@pytest.mark.parametrize("wavelet", ["vp", "vp-ow"])
def test_exact_factors_are_the_row_norms_of_the_transform(wavelet, length, tolerance, theta):
    responses = vpcli.wavedec(np.eye(length), wavelet, theta=theta)
    expected = [np.sqrt((band**2).sum(axis=0).mean()) for band in responses]
    assert_allclose(vpcli.norm_factors(length, wavelet, theta=theta), expected, tolerance)


@pytest.mark.parametrize("theta", [0.1, 0.9])
@pytest.mark.parametrize("length", [2187, 2188, 4096])
def test_sampled_and_exact_agree_within_the_sampling_error(length, theta):
    sampled, error = sampled_factors(Interpolating(theta), length, 7)
    assert (error < 0.03 * sampled).all()
    assert (abs(sampled - exact_factors(Interpolating(theta), length, 7)) < 4 * error).all()


def test_sampling_is_seeded():
    first, again, other = (
        vpcli.norm_factors(100, norms="sampled", samples=20, seed=seed) for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).all()
