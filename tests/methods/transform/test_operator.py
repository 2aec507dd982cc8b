"""`WaveletOperator` against dense matrices, and inside SciPy's and PyLops' solvers."""

import pickle

import numpy as np
import pylops
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, lsqr

import vpcli
from vpcli import WaveletOperator
from vpcli.core.orthonormal import dct
from vpcli.core.packets import to_packets

PERIODIC = {"padding": "periodization"}
ORTHONORMAL = [{"wavelet": "vp-ortho"}, *({"wavelet": "vp-packets", "bands": n} for n in (2, 5, 8))]
WITH_WAVEDEC = [
    {"wavelet": "vp"},
    {"wavelet": "vp", "padding": "zero"},
    {"wavelet": "vp", "scale": False},
    {"wavelet": "vp-ow"},
    {"wavelet": "vp-ow", "padding": "zero"},
    {"wavelet": "vp-ortho"},
    {"wavelet": "vp-packets", "bands": 8},
    {"wavelet": "vp-stationary"},
    {"wavelet": "cdf97"},
    *({"wavelet": name, **PERIODIC} for name in ("haar", "db4", "sym8", "bior3.5", "rbio2.2")),
    {"wavelet": pywt.Wavelet("mine", pywt.Wavelet("bior2.4").filter_bank), **PERIODIC},
]
VARIANTS = WITH_WAVEDEC + ORTHONORMAL[1:-1]
# The VP bases choose their algorithm by the shape. PyWavelets has one for all shapes and filters,
# and the levels of the stationary frame all have one size.
BY_SHAPE = [
    *(v for v in VARIANTS if v["wavelet"] in ("vp", "vp-ow", "vp-ortho", "vp-packets", "cdf97")),
    {"wavelet": "bior3.5", **PERIODIC},
    {"wavelet": "vp-stationary", "level": 2},
]


def each_of(variants):
    return pytest.mark.parametrize("variant", variants, ids=lambda v: repr([*v.values()])[:30])


def dense(operator):
    return operator @ np.eye(operator.shape[1])


@st.composite
def operators(draw, variants=VARIANTS):
    ndim = draw(st.integers(1, 3))
    shape = draw(st.lists(st.integers(1, [97, 13, 6][ndim - 1]), min_size=ndim, max_size=ndim))
    axes = draw(st.lists(st.integers(0, ndim - 1), min_size=1, unique=True))
    variant = draw(st.sampled_from(variants)) | {"theta": draw(st.floats(0.05, 0.95)), "axes": axes}
    deepest = WaveletOperator(shape, **variant)._basis.max_level([shape[axis] for axis in axes])
    return WaveletOperator(shape, level=draw(st.integers(0, deepest)), **variant)


@settings(max_examples=150)
@given(operators())
def test_both_adjoints_are_the_transposes_and_the_noise_factors_the_norms_of_the_rows(operator):
    forward, inverse = dense(operator), dense(operator.inverse)
    assert_allclose(dense(operator.H), forward.T, rtol=0, atol=1e-10)
    assert_allclose(dense(operator.inverse.H), inverse.T, rtol=0, atol=1e-10)
    assert_allclose(inverse @ forward, np.eye(len(inverse)), rtol=0, atol=1e-9)
    starts = [band.slice.start for band in operator.bands]
    assert [*starts, len(forward)] == [0, *(band.slice.stop for band in operator.bands)]
    for band in operator.bands:
        rows = forward[band.slice]
        assert len(rows) == np.prod(band.shape)
        assert band.noise_factor == pytest.approx(np.sqrt(np.sum(rows**2) / len(rows)), abs=1e-10)


@given(operators(ORTHONORMAL))
def test_vp_ortho_and_the_packets_are_orthonormal_at_every_shape(operator):
    matrix = dense(operator)
    assert_allclose(matrix @ matrix.T, np.eye(operator.shape[1]), rtol=0, atol=1e-12)


@each_of(BY_SHAPE)
@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((50021,), None),  # padded DCTs
        ((3 * 2**14,), None),  # two threads on one line
        ((217, 181), None),  # mirrored matrices
        ((256, 400), None),
        ((769, 64), None),
        ((170, 2, 401), (2, 0)),  # blocks of lines
    ],
)
def test_the_adjoints_at_large_shapes(rng, variant, shape, axes):
    forward = WaveletOperator(shape, axes=axes, theta=0.7, **variant)
    for operator in (forward, forward.inverse):
        y, x = (rng.standard_normal(size) for size in operator.shape)
        assert y @ (operator @ x) == pytest.approx((operator.H @ y) @ x, abs=1e-8)
    assert_allclose(forward.inverse @ (forward @ y), y, rtol=0, atol=1e-8)


@each_of(VARIANTS)
@pytest.mark.parametrize("length", [1001, 1024])
def test_the_noise_factors_of_long_signals(variant, length):
    operator = WaveletOperator(length, **variant)
    responses = vpcli.wavedec(np.eye(length), **variant)
    variances = np.concatenate([np.sum(band**2, axis=0) for band in responses])
    tolerance = 1e-3 if variant["wavelet"] in ("vp", "vp-ow") else 1e-10
    for band in operator.bands:
        assert band.noise_factor == pytest.approx(variances[band.slice].mean() ** 0.5, tolerance)


@pytest.mark.parametrize("variant", WITH_WAVEDEC)
@pytest.mark.parametrize(
    ("shape", "decompose"),
    [((203,), vpcli.wavedec), ((217, 181), vpcli.wavedec2), ((7, 11, 9), vpcli.wavedecn)],
)
def test_it_converts_to_and_from_coefficients(rng, variant, shape, decompose):
    x, operator = rng.standard_normal(shape), WaveletOperator(shape, **variant)
    vector, expected = operator @ x.ravel(), decompose(x, **variant)
    assert_allclose(operator.from_coefficients(expected), vector, rtol=0, atol=1e-11)
    found = operator.to_coefficients(vector)
    assert type(found[1]) is type(expected[1])
    vector[:] = 0  # which must not reach the coefficients
    assert_allclose(vpcli.waverec(found), x, rtol=0, atol=1e-8)


def test_the_bands_of_vp_ortho_are_its_frequency_bands(rng):
    x = rng.standard_normal((27, 30))
    operator = WaveletOperator(x.shape, "vp-ortho", level=1)
    vector, diagonal = operator @ x.ravel(), vpcli.wavedecn(x, "vp-ortho", level=1)[1]["dd"]
    assert [band.key for band in operator.bands] == ["aa", "ad", "ad", "da", "da", *["dd"] * 4]
    band = operator.bands[-2]
    assert_allclose(vector[band.slice].reshape(band.shape), diagonal[9:, :10], atol=1e-12)


@pytest.mark.parametrize("length", [40, 4000])
def test_the_packets_are_those_of_the_denoiser_and_survive_a_pickle(rng, length):
    x, operator = rng.standard_normal(length), WaveletOperator(length, "vp-packets", bands=8)
    assert_allclose(operator @ x, to_packets(dct(x, (0,)), 8).ravel(), atol=1e-12)
    stored = pickle.dumps((operator, operator.bands, operator.to_coefficients(operator @ x)))
    assert b"vpcli." not in stored
    again, bands, coeffs = pickle.loads(stored)
    assert bands == again.bands
    assert_allclose(again.from_coefficients(coeffs), operator @ x)
    assert_allclose(vpcli.waverec(coeffs), x, atol=1e-12)


@each_of(VARIANTS)
@pytest.mark.parametrize("shape", [(1000,), (20, 31)])
def test_complex_and_single_precision(rng, variant, shape):
    check_complex_and_single_precision(rng, variant, shape)


@each_of(BY_SHAPE)
@pytest.mark.parametrize("shape", [(217, 181), (400, 130)])
def test_complex_and_single_precision_at_large_shapes(rng, variant, shape):
    check_complex_and_single_precision(rng, variant, shape)


def check_complex_and_single_precision(rng, variant, shape):
    forward = WaveletOperator(shape, **variant)
    for operator in (forward, forward.H, forward.inverse, forward.inverse.H):
        real, imaginary = rng.standard_normal((2, operator.shape[1]))
        x, expected = real + 1j * imaginary, operator @ real + 1j * (operator @ imaginary)
        assert_allclose(operator @ x, expected, rtol=0, atol=1e-9, strict=True)
        for single, whole in ((x.astype("c8"), expected), (real.astype("f4"), expected.real)):
            found = operator @ single
            assert found.dtype == single.dtype
            assert np.abs(found - whole).max() < 1e-5 * np.abs(whole).max()


@pytest.mark.parametrize("variant", WITH_WAVEDEC)
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("shape", [(1000,), (20, 31), (217, 181), (6, 5, 7)])
def test_the_transforms_take_complex_arrays(rng, variant, dtype, shape):
    x = (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(dtype)
    coeffs, imaginary = vpcli.wavedecn(x, **variant), vpcli.wavedecn(x.imag, **variant)
    tolerance = 1e-3 if dtype == np.complex64 else 1e-8
    assert_allclose(coeffs[0].imag, imaginary[0], rtol=0, atol=tolerance, strict=True)
    assert_allclose(vpcli.waverec(coeffs), x, rtol=0, atol=tolerance, strict=True)


def test_a_real_approximation_does_not_drop_the_imaginary_details(rng):
    coeffs = vpcli.wavedec(1j * rng.standard_normal(27), level=1)
    coeffs[0] = np.zeros(9, complex)
    expected = vpcli.waverec(coeffs)
    coeffs[0] = np.zeros(9)
    assert_allclose(vpcli.waverec(coeffs), expected, strict=True)
    assert_allclose(vpcli.waverec(list(coeffs), "vp", theta=0.5), expected, strict=True)


def test_the_dtype_is_that_of_whole_numbers_and_can_make_a_result_complex():
    assert (WaveletOperator(9, dtype="f4") @ np.arange(9)).dtype == np.float32
    assert (WaveletOperator(9, dtype="c16") @ np.ones(9)).dtype == np.complex128


@each_of(VARIANTS)
def test_lsqr_and_pylops_dottest(rng, variant):
    x, operator = rng.standard_normal(19 * 23), WaveletOperator((19, 23), level=2, **variant)
    assert isinstance(operator, LinearOperator)
    assert_allclose(lsqr(operator, operator @ x, atol=1e-12, btol=1e-12)[0], x, atol=1e-6)
    complex_one = WaveletOperator((19, 23), dtype=complex, **variant)
    for each in (operator, operator.inverse, complex_one, complex_one.inverse):
        flag = 3 if each.dtype.kind == "c" else 0
        assert pylops.utils.dottest(each, rtol=0, atol=1e-9, complexflag=flag)
        assert pylops.utils.dottest(pylops.aslinearoperator(each), rtol=0, atol=1e-9)


@pytest.mark.parametrize("wavelet", ["vp", "vp-ortho", "cdf97"])
def test_pylops_fista_reaches_the_minimum_of_an_inpainting_problem(rng, wavelet):
    x, kept = vpcli.demo_signal("heavisine", 100), np.sort(rng.permutation(100)[:70])
    synthesis = WaveletOperator(x.size, wavelet, level=2).inverse
    forward = pylops.Restriction(x.size, kept) @ pylops.aslinearoperator(synthesis)
    found, *_ = pylops.optimization.sparsity.fista(forward, x[kept], niter=1000, eps=1, tol=0)
    matrix = dense(synthesis)[kept]
    slope = 2 * matrix.T @ (x[kept] - matrix @ found)  # at the minimum, a subgradient of |found|
    assert np.abs(slope).max() < 1.001
    assert_allclose(slope[found != 0], np.sign(found[found != 0]), atol=1e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: WaveletOperator(16, "db2"), "no exact adjoint"),
        (lambda: WaveletOperator(16, "db2", padding="zero"), "periodization"),
        (lambda: WaveletOperator(16, "vp-packets"), "give bands"),
        (lambda: WaveletOperator(16, "vp-packets", bands=1), "2 or more"),
        (lambda: WaveletOperator(16, "vp", bands=4), "leave bands out"),
        (lambda: WaveletOperator(16, level=9), "too deep"),
        (lambda: WaveletOperator(16, dtype=int), "float32"),
        (lambda: WaveletOperator((4, 0)), "1 or more"),
        (lambda: WaveletOperator(np.ones((4, 4))), "x.shape"),
        (lambda: WaveletOperator((4, 4)) @ np.ones((4, 4)), "ravel"),
        (lambda: WaveletOperator(3).matvec(np.ma.masked_equal([1.0, 2, 3], 2)), "masked"),
        (lambda: WaveletOperator(9).to_coefficients(np.ones(8)), "9 coefficients"),
        (lambda: WaveletOperator(9).from_coefficients([np.ones(9)]), "wavedec"),
        (lambda: WaveletOperator(9).from_coefficients(vpcli.wavedec([1] * 9, theta=0.3)), "0.3"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_cubic_at_the_nodes_has_no_details_unless_padding_breaks_them():
    def largest_detail(n):
        return np.abs(vpcli.wavedec(vpcli.chebyshev_nodes(n) ** 3, level=1)[1]).max()

    assert largest_detail(243) < 1e-14 < 1e-4 < largest_detail(256)
    assert_allclose(vpcli.chebyshev_nodes(7), np.polynomial.chebyshev.chebpts1(7)[::-1], atol=1e-15)
