"""``interpolant`` and ``resize`` against the paper's kernel, and against other libraries."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from scipy.interpolate import BarycentricInterpolator

import vpcli
from tests.core import oracle
from vpcli.studies.benchmark_data import locate_all


def test_the_interpolant_has_derivatives_integrals_and_roots_on_its_domain():
    t = 3 + 2 * vpcli.chebyshev_nodes(60)
    sine = vpcli.interpolant(np.sin(t), domain=(1, 5))
    assert sine.deriv()(2.2) == pytest.approx(np.cos(2.2), abs=1e-10)
    assert sine.integ(lbnd=1)(4) == pytest.approx(np.cos(1) - np.cos(4), abs=1e-12)
    assert np.abs(sine.roots() - np.pi).min() < 1e-9
    with pytest.raises(ValueError, match="two different numbers"):
        vpcli.interpolant(t, domain=(1, 1))


@pytest.mark.parametrize("n", [1, 2, 17])
def test_theta_zero_is_lagranges_interpolant_of_complex_values(rng, n):
    values, x = rng.standard_normal(n) + 1j * rng.standard_normal(n), np.linspace(-1, 1, 31)
    expected = BarycentricInterpolator(vpcli.chebyshev_nodes(n), values)(x) if n > 1 else values[0]
    assert_allclose(vpcli.interpolate(values, x, theta=0), expected, 0, 1e-12)
    assert_allclose(vpcli.interpolant(values, theta=0)(x), expected, 0, 1e-12)
    assert vpcli.interpolant(values, theta=0).degree() == n - 1


@pytest.mark.parametrize("size", [20, 21, 22, 25, 33, 34, 35, 60, 61])
@pytest.mark.parametrize("m", [1, 2, 14, 19])
def test_enlarging_samples_the_papers_interpolant(size, m):
    expected = oracle.scaling_functions(20, m, oracle.nodes(size))
    assert_allclose(vpcli.resize(np.eye(20), size, theta=(m + 0.5) / 20), expected, 0, 1e-12)


@pytest.mark.parametrize("theta", [0, 0.3, 0.9])
def test_shrinking_keeps_low_degrees_and_aliases_nothing(theta):
    cosines = np.cos(np.outer(oracle.nodes(90), np.arange(90)))
    small, exact = vpcli.resize(cosines, 31, theta=theta), 31 - max(1, int(31 * theta))
    assert_allclose(small[:, 31:], 0, atol=1e-12)
    assert_allclose(
        small[:, :exact], np.cos(np.outer(oracle.nodes(31), np.arange(exact))), 0, 1e-12
    )


def test_axes_types_and_refusals(rng):
    x = (rng.standard_normal((9, 3, 14)) + 1j * rng.standard_normal((9, 3, 14))).astype("c8")
    found = vpcli.resize(x, (5, 20), axes=(-1, 0))
    assert (found.shape, found.dtype) == ((20, 3, 5), np.complex64)
    assert_allclose(found, vpcli.resize(vpcli.resize(x, 20), 5, axes=2), 0, 1e-5)
    assert not np.shares_memory(vpcli.resize(x, x.shape), x)
    assert_allclose(vpcli.resize(np.full((1, 4), 7, "u1"), (3, 1)), np.full((3, 1), 7.0))
    for shape, axes in (((0, 4), None), ((2.5,), None), ((4, 4), 0), ((2,) * 4, None)):
        with pytest.raises(ValueError, match="shape"):
            vpcli.resize(x, shape, axes=axes)


def test_it_is_ahead_of_lanczos_on_a_held_out_photograph():
    (path,) = locate_all("kodak/kodim23.png", offline=True) or pytest.skip("Kodak is not there")
    image = Image.open(path)
    half = image.resize((image.width // 2, image.height // 2), Image.BICUBIC)
    ours = vpcli.resize(np.asarray(half), (image.height, image.width)).round().clip(0, 255)
    lanczos = half.resize(image.size, Image.LANCZOS)
    assert vpcli.psnr(np.asarray(image), ours) > vpcli.psnr(np.asarray(image), np.asarray(lanczos))


def test_the_memory_is_that_of_the_input_or_the_result(monkeypatch):
    monkeypatch.setenv("VP_MAX_MEMORY", "10MB")
    assert_allclose(vpcli.resize(np.ones((100_000, 3)), (3, 100_000)), 1)
    with pytest.raises(ValueError, match="memory"):
        vpcli.resize(np.ones((100_000, 3)), (100_000, 30))
