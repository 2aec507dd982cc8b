"""``vp-ow`` against dense matrices, and the sense in which it is orthonormal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vpcli
from tests.core import oracle


def cosines(degrees, angles):
    """The orthonormal Chebyshev polynomials, one a column."""
    return np.cos(np.outer(angles, degrees)) * np.sqrt(np.where(degrees, 2, 1) / np.pi)


def scaling_series(n, m):
    """The Chebyshev coefficients of the orthonormal scaling functions, one function a column."""
    pairs = np.eye(n + m, n)
    for j in range(1, m):
        pairs[[n - j, n + j], n - j] = np.array([m + j, -(m - j)]) / np.hypot(m + j, m - j)
    return pairs @ cosines(np.arange(n), oracle.nodes(n)).T * np.sqrt(np.pi / n)


def one_level(n, m):
    """The matrix from 3n coefficients to the approximation and the details."""
    dct = cosines(np.arange(3 * n), oracle.nodes(3 * n)).T * np.sqrt(np.pi / (3 * n))
    unfold = np.zeros((3 * n, 3 * n))
    for r in range(n + 1, 2 * n):
        j = min(r - n, m)
        across = np.array([m - j, m + j]) / np.hypot(m + j, m - j)
        unfold[np.ix_([r, 2 * n - r], [2 * n - r, r])] = across / np.sqrt(2)
    unfold[n, n], unfold[2 * n, 2 * n], unfold[0, 2 * n] = 1, np.sqrt(1 / 3), np.sqrt(2 / 3)
    unfold[2 * n + 1 :, 2 * n + 1 :] = np.sqrt(3 / 2) * np.eye(n - 1)
    details = np.delete(dct.T @ unfold @ dct, np.s_[1::3], axis=0)
    return np.vstack([scaling_series(n, m).T @ dct[: n + m], details])


def to_coefficients(length, width):
    """The inner products of samples with the orthonormal functions, by Gauss's quadrature."""
    values = cosines(np.arange(length + width), oracle.nodes(length))
    return (values @ scaling_series(length, width)).T * np.sqrt(np.pi / length)


@pytest.mark.parametrize(
    ("n", "theta"), [(1, 0.5), (2, 0.5), (7, 0.5), (10, 0.3), (67, 0.9), (171, 0.1)]
)
def test_one_level_is_the_dense_matrix(n, theta):
    level = one_level(n, max(1, int(theta * n)))
    assert_allclose(level @ level.T, np.eye(3 * n), 0, 1e-12)
    expected = level @ to_coefficients(3 * n, int(theta * 3 * n + 0.5))
    found = np.vstack(vpcli.wavedec(np.eye(3 * n), "vp-ow", theta=theta, level=1, axis=0))
    assert_allclose(found, expected, 0, 1e-11)


def test_the_coefficients_have_the_energy_of_the_polynomial_and_not_of_the_samples(rng):
    x = rng.standard_normal(81)
    energy = sum(band @ band for band in vpcli.wavedec(x, "vp-ow", theta=1 / 3))
    series = scaling_series(81, 27) @ to_coefficients(81, 27) @ x
    assert energy == pytest.approx(series @ series, rel=1e-12)
    assert 1.02 < energy / (x @ x) < 2


def test_it_denoises_as_vp_does():
    clean = vpcli.demo_signal("doppler", 4000)
    noisy = vpcli.add_noise(clean, 10)
    ours, papers = (
        vpcli.denoise(noisy, wavelet=name, theta=0.9, reference=clean) for name in ("vp-ow", "vp")
    )
    assert ours.sigma == pytest.approx(np.std(noisy - clean), rel=0.04)
    assert ours.snr_out > papers.snr_out - 0.3
