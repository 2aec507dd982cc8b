"""The matrices give what the DCTs give, which other tests hold to the paper's definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

import vpcli
from vpcli.core import interpolating
from vpcli.core.interpolating import cached_matrix_step
from vpcli.core.matrices import cached_matrix
from vpcli.core.orthonormal import Orthonormal
from vpcli.support.threads import thread_limit

VARIANTS = [{"wavelet": "vp-ortho"}, {}, {"padding": "zero"}, {"scale": False}]


def bands_and_inverse(x, **options):
    """The inverse is of bands that no input gives, so that an error cannot cancel."""
    coeffs = vpcli.wavedecn(x, **options)
    bands = [coeffs[0], *(band for level in coeffs[1:] for band in level.values())]
    found = [band.copy() for band in bands]
    for band in bands:
        band[...] = np.random.default_rng(1).standard_normal(band.shape)
    return [*found, vpcli.waverec(coeffs)]


def check_against_the_dcts(x, tolerance=1e-12, **options):
    found = bands_and_inverse(x, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(interpolating, "MAX_MATRIX_LENGTH", 0)
        for kind in (interpolating.Interpolating, Orthonormal):
            patch.setattr(kind, "longest_matrix", 0)
        for ours, expected in zip(found, bands_and_inverse(x, **options), strict=True):
            assert_allclose(ours, expected, atol=tolerance, rtol=0, strict=True)


@given(
    st.lists(st.integers(2, 40), min_size=1, max_size=3),
    st.sampled_from(VARIANTS),
    st.floats(0.05, 0.95),
    st.data(),
)
def test_short_axes_of_any_shape(shape, variant, theta, data):
    axes = data.draw(st.lists(st.integers(0, len(shape) - 1), min_size=1, unique=True))
    x = np.random.default_rng(0).standard_normal(shape[::-1]).T
    check_against_the_dcts(x, theta=theta, axes=axes, **variant)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((256, 257), None),
        ((512, 400), None),
        ((900, 255), [1]),
        ((200, 90, 3), [0]),
        ((160, 5, 170), None),
    ],
)
def test_longer_axes_and_many_lines(rng, shape, axes, variant):
    x = rng.standard_normal(shape)
    check_against_the_dcts(x, axes=axes, **variant)
    check_against_the_dcts(x.astype(np.float32), 1e-4, axes=axes, **variant)


def test_the_caches_are_used_and_bounded(rng):
    for side in range(400, 690, 7):
        vpcli.wavedec(rng.standard_normal((230, side)), level=3)
    for theta in np.linspace(0.1, 0.9, 100):
        vpcli.wavedec2(np.ones((150, 150)), theta=theta, level=1)
    for cache in (cached_matrix, cached_matrix_step):
        assert 12 * 2**20 < cache.nbytes <= 16 * 2**20


def test_blas_gets_its_threads_back(rng):
    with threadpool_limits(2):
        before = threadpool_info()
        vpcli.denoise(rng.standard_normal((3, 300, 300)))
        vpcli.wavedec2(rng.standard_normal((400, 400)))
        assert threadpool_info() == before


def test_the_threads_do_not_change_the_last_digit(rng):
    x = rng.standard_normal((3, 512, 512), np.float32) + 5 * np.sin(np.arange(512, dtype="f4"))
    in_a_stack = vpcli.denoise(x, check=False).data
    for count in (1, 2, 3):
        with thread_limit(count):
            assert np.array_equal(vpcli.denoise(x[0], check=False).data, in_a_stack[0])
