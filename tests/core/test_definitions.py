"""The transform and the functions against the paper's dense definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vpcli
from tests.core import oracle
from vpcli.core.window import half_width

# 67 and 134 have a large prime factor, and so take the zero-padded path.
SIZES = [(1, 1), (2, 1), (3, 2), (9, 4), (10, 9), (27, 1), (40, 13), (67, 30), (134, 120)]


def theta_for(n, m):
    return min((m + 0.5) / n, 0.999)


@pytest.mark.parametrize(("n", "m"), SIZES)
def test_one_level_equals_the_oracle(n, m, rng):
    x = rng.standard_normal(3 * n)
    coeffs = vpcli.wavedec(x, theta=theta_for(n, m), level=1, scale=False)
    assert_allclose(np.concatenate(coeffs), np.linalg.solve(oracle.synthesis(n, m), x), 0, 1e-12)
    coeffs[:] = x[:n], x[n:]
    assert_allclose(vpcli.waverec(coeffs), oracle.synthesis(n, m) @ x, 0, 1e-12)


def test_two_dimensions_are_the_tensor_product(rng):
    x = rng.standard_normal((12, 30))
    a, (horizontal, vertical, diagonal) = vpcli.wavedec2(x, theta=0.5, level=1, scale=False)
    packed = np.block([[a, vertical], [horizontal, diagonal]])
    assert_allclose(oracle.synthesis(4, 2) @ packed @ oracle.synthesis(10, 5).T, x, 0, 1e-12)


@pytest.mark.parametrize(("padding", "fill"), [("repeat", "edge"), ("zero", "constant")])
def test_each_level_pads_and_scales(padding, fill, rng):
    x = rng.standard_normal(58)
    approximation, expected = x, []
    for n in (20, 7):
        padded = np.pad(approximation, (0, 3 * n - approximation.size), fill)
        both = np.linalg.solve(oracle.synthesis(n, n // 2), padded)
        approximation = both[:n] * np.sqrt(3)
        expected.insert(0, both[n:] * np.sqrt(1.5))
    found = vpcli.wavedec(x, level=2, padding=padding)
    assert_allclose(np.concatenate(found), np.concatenate([approximation, *expected]), 0, 1e-12)


def test_half_width_floors_the_decimal_that_was_meant():
    for tenths in range(1, 10):
        for n in range(1, 2000):
            assert half_width(n, tenths / 10) == max(1, tenths * n // 10)


def evaluate(function, count, n, m, t):
    return np.transpose([function(n, k, np.cos(t), theta=theta_for(n, m)) for k in range(count)])


@pytest.mark.parametrize(("n", "m"), SIZES[:7])
def test_functions_equal_their_definitions_and_interpolate(n, m):
    t = np.concatenate([np.linspace(0, np.pi, 41), oracle.nodes(n), oracle.y_nodes(n)])
    phi = evaluate(vpcli.scaling_function, n, n, m, t)
    psi = evaluate(vpcli.wavelet_function, 2 * n, n, m, t)
    assert_allclose(phi, oracle.scaling_functions(n, m, t), 0, 1e-12)
    assert_allclose(psi, oracle.wavelets(n, m, t), 0, 1e-12)
    assert_allclose(phi[41 : 41 + n], np.eye(n), 0, 1e-12)
    assert_allclose(psi[41 + n :], np.eye(2 * n), 0, 1e-12)


@pytest.mark.parametrize(("n", "m"), SIZES[1:7])
def test_moments_vanish_and_the_spaces_are_orthogonal(n, m):
    t = oracle.nodes(4 * n)  # Gauss-Chebyshev quadrature, exact for these degrees
    x = np.cos(t)
    phi = evaluate(vpcli.scaling_function, n, n, m, t)
    psi = evaluate(vpcli.wavelet_function, 2 * n, n, m, t)
    powers = np.arange(n - m + 1)[:, None]
    assert_allclose(phi.T @ psi / x.size, 0, atol=1e-13)
    assert_allclose(x**powers @ psi / x.size, 0, atol=1e-13)
    moments = np.pi * x**powers @ phi / x.size  # the paper prints them without the factor pi / n
    assert_allclose(moments, np.pi / n * np.cos(oracle.nodes(n)) ** powers, 0, 1e-13)


def test_the_interpolant_converges_on_runges_function():
    x = np.linspace(-1, 1, 101)
    found = vpcli.interpolate(1 / (1 + 25 * np.cos(oracle.nodes(300)) ** 2), x)
    assert_allclose(found, 1 / (1 + 25 * x**2), 0, 1e-11)


def test_functions_refuse_bad_arguments():
    with pytest.raises(ValueError, match=r"outside \[-1, 1\]"):
        vpcli.scaling_function(5, 0, 1.5)
    with pytest.raises(ValueError, match="k must be 0 to 9"):
        vpcli.wavelet_function(5, 10, 0.0)
