import copy
import pickle
import warnings

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import vpcli
from tests.core import oracle
from vpcli.core.orthonormal import band_lengths
from vpcli.support.threads import thread_count, thread_limit, thread_map

thetas = st.floats(0.001, 0.999)
VARIANTS = [
    {"wavelet": "vp"},
    {"wavelet": "vp", "padding": "zero", "scale": False},
    {"wavelet": "vp-ow"},
    {"wavelet": "vp-ortho"},
    {"wavelet": "vp-packets", "bands": 3},
    {"wavelet": "vp-stationary"},
    {"wavelet": "cdf97"},
    {"wavelet": "db2"},
]


def flatten(coeffs):
    bands = [coeffs[0], *(band for level in coeffs[1:] for band in level.values())]
    return np.concatenate([band.ravel() for band in bands])


@st.composite
def problems(draw):
    ndim = draw(st.integers(1, 4))
    shape = draw(st.tuples(*[st.integers(1, [3000, 220, 20, 8][ndim - 1])] * ndim))
    axes = draw(st.lists(st.integers(0, ndim - 1), min_size=1, unique=True))
    pair = np.random.default_rng(draw(st.integers(0, 99))).standard_normal((2, *shape))
    return *pair, axes


@pytest.mark.parametrize("options", VARIANTS, ids=str)
@given(problems(), thetas, st.integers(1, 8))
def test_round_trip_and_linearity(options, problem, theta, level):
    x, y, axes = problem
    x.flags.writeable = False
    level = min(level, vpcli.wavedecn(x, axes=axes, **options).level)
    cx, cy, both = (
        vpcli.wavedecn(v, theta=theta, level=level, axes=axes, **options) for v in (x, y, 2 * x - y)
    )
    back = vpcli.waverec(cx)
    assert back.shape == x.shape
    assert not np.shares_memory(back, x)
    assert_allclose(back, x, 0, 1e-10)
    assert_allclose(flatten(both), 2 * flatten(cx) - flatten(cy), 0, 1e-10)


@given(problems(), thetas)
def test_vp_ortho_keeps_inner_products_and_counts(problem, theta):
    x, y, axes = problem
    cx, cy = (flatten(vpcli.wavedecn(v, "vp-ortho", theta=theta, axes=axes)) for v in (x, y))
    assert cx.size == x.size
    assert cx @ cy == pytest.approx(x.ravel() @ y.ravel(), abs=1e-10)


@given(st.integers(1, 400), thetas)
def test_vp_ortho_is_orthonormal(length, theta):
    matrix = np.hstack(vpcli.wavedec(np.eye(length), "vp-ortho", theta=theta))
    assert_allclose(matrix.T @ matrix, np.eye(length), 0, 1e-12)


@pytest.mark.parametrize(("n", "m"), [(2, 1), (10, 3), (67, 60), (171, 85)])
def test_vp_ortho_has_the_papers_approximation_space(n, m):
    phi = oracle.scaling_functions(n, m, oracle.nodes(3 * n))
    _, details = vpcli.wavedec(phi, "vp-ortho", theta=(m + 0.5) / n, level=1, axis=0)
    assert details.shape == (2 * n, n)
    assert_allclose(details, 0, atol=1e-12)


def test_vp_ortho_cuts_never_move():
    """Stored coefficients depend on them."""
    found = [band_lengths(length) for length in (4, 5, 512, 2048, 2**17)]
    assert found == [(2, 1, 1), (1, 2, 2), (176, 168, 168), (704, 672, 672), (45056, 43008, 43008)]


@pytest.mark.parametrize("shape", [(64, 64), (45, 38)])
def test_cdf97_is_bior44_on_mirrored_samples(shape, rng):
    x = rng.standard_normal(shape)
    found = vpcli.wavedecn(x, "cdf97", level=1)
    expected = pywt.dwtn(x, "bior4.4", "reflect")
    assert flatten(found).size == x.size
    for key, band in {"aa": found[0], **found[1]}.items():
        assert_allclose(band, expected[key][2:, 2:][: band.shape[0], : band.shape[1]], 0, 1e-10)


def test_classical_wavelets_match_pywavelets_but_keep_odd_shapes(rng):
    x = rng.standard_normal((51, 37))
    ours, theirs = vpcli.wavedec2(x, "sym4"), pywt.wavedec2(x, "sym4")
    assert len(ours) == len(theirs)
    for left, right in zip(ours, theirs, strict=True):
        assert_array_equal(left, right)
    assert vpcli.waverec(ours).shape == x.shape


@pytest.mark.parametrize("wavelet", ["vp", "vp-ow", "vp-ortho", "cdf97", "db2"])
def test_float32_stays_float32(wavelet, rng):
    x = rng.standard_normal(1999).astype(np.float32)
    coeffs = vpcli.wavedec(x, wavelet)
    back = vpcli.waverec(coeffs)
    assert {band.dtype for band in [*coeffs, back]} == {np.dtype(np.float32)}
    assert_allclose(back, x, 0, 2e-5)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_blocks_and_threads_do_not_change_a_line(axis, rng):
    x = rng.standard_normal((70, 50, 61))
    with thread_limit(3):
        whole = np.concatenate(vpcli.wavedec(x, axis=axis), axis)
    line = np.concatenate(vpcli.wavedec(np.moveaxis(x, axis, -1)[-1, -1]))
    assert_allclose(np.moveaxis(whole, axis, -1)[-1, -1], line, 0, 1e-12)


def test_nested_work_gets_one_thread():
    with thread_limit(2):
        assert list(thread_map(lambda _: thread_count(), range(3))) == [1, 1, 1]


@pytest.mark.parametrize("wavelet", ["vp", "vp-ortho", "db2"])
@pytest.mark.parametrize(
    "clone", [lambda c: c.copy(), copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))]
)
def test_coefficients_can_be_copied_and_edited(wavelet, clone, rng):
    x = rng.standard_normal(100)
    coeffs = vpcli.wavedec(x, wavelet, level=2)
    edited = clone(coeffs)
    edited[1] = pywt.threshold(edited[1], 0.5)
    assert (edited.wavelet, edited.level, edited.shape) == (wavelet, 2, (100,))
    assert not np.allclose(vpcli.waverec(edited), x)
    assert_allclose(vpcli.waverec(coeffs), x)


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        ([], {}, "is empty"),
        ([1, np.nan], {}, "NaN.*index 1"),
        ([complex(0, np.nan), 2], {}, "NaN"),
        (["a"], {}, "real numbers"),
        (np.ma.masked_equal([1, 2, 3], 2), {}, "masked"),
        (np.ones(9), {"theta": 1}, "between 0 and 1"),
        (np.ones(9), {"level": 3}, "use level 2 or less"),
        (np.ones(9), {"level": 1.5}, "whole number"),
        (np.ones(9), {"axis": 1}, "out of bounds"),
        (np.ones(9), {"wavelet": "vportho"}, "did you mean 'vp-ortho'"),
        (np.ones(9), {"padding": "wrap"}, "repeat, zero"),
    ],
)
def test_bad_input_is_named(x, options, words):
    with pytest.raises(ValueError, match=words):
        vpcli.wavedec(x, **options)


def test_waverec_refuses_what_it_cannot_invert():
    coeffs = vpcli.wavedec(np.ones(27), level=2)
    with pytest.raises(ValueError, match="plain bands and how they were made"):
        vpcli.waverec(list(coeffs))
    coeffs[2] = np.ones(1)
    with pytest.raises(ValueError, match=r"coeffs\[2\] has shapes"):
        vpcli.waverec(coeffs)


@given(
    st.sampled_from(["vp", "vp-ortho", "cdf97", "db4"]),
    st.lists(st.integers(16, 40), min_size=1, max_size=3),
    st.integers(0, 2),
)
def test_plain_arrays_rebuild_with_their_shape_or_without(wavelet, shape, level):
    x = np.random.default_rng(0).standard_normal(shape)
    decompose = (vpcli.wavedec, vpcli.wavedec2, vpcli.wavedecn)[x.ndim - 1]
    bands = list(decompose(x, wavelet, theta=0.3, level=level))
    assert_allclose(vpcli.waverec(bands, wavelet, theta=0.3, shape=shape), x, atol=1e-9)
    padded = vpcli.waverec(bands, wavelet, theta=0.3)
    assert_allclose(padded[tuple(map(slice, shape))], x, atol=1e-9)
    assert max(np.subtract(padded.shape, shape)) <= 2


def test_plain_arrays_come_from_a_file_and_are_checked(tmp_path, rng):
    x = rng.standard_normal((50, 3))
    np.savez(tmp_path / "bands.npz", *vpcli.wavedec(x, axis=0))
    bands = list(np.load(tmp_path / "bands.npz").values())
    assert_allclose(vpcli.waverec(bands, "vp", theta=0.5, shape=x.shape, axes=0), x)
    for wrong in ({"shape": (80, 3), "axes": 0}, {"shape": x.shape}, {"shape": 50}):
        with pytest.raises(ValueError, match="not the bands that vp makes"):
            vpcli.waverec(bands, "vp", **wrong)


@pytest.mark.parametrize("options", VARIANTS, ids=str)
@pytest.mark.parametrize("shape", [-9, 0, 1, 3])
def test_a_shape_that_is_too_short_for_the_levels_is_refused(options, shape):
    bands = list(vpcli.wavedec(np.ones(81), level=2, **options))
    with pytest.raises(ValueError, match="not the bands that"):
        vpcli.waverec(bands, theta=0.5, shape=shape, **options)


@pytest.mark.parametrize(
    "options", [{"wavelet": "vp-ortho"}, {"wavelet": "vp-packets", "bands": 3}]
)
def test_more_levels_than_an_orthonormal_basis_can_make_are_refused(options):
    for bands, shape in ([np.ones(1)] * 3, None), ([np.ones(1), None, np.ones(2)], 3):
        with pytest.raises(ValueError, match="not the bands that"):
            vpcli.waverec(bands, theta=0.5, shape=shape, **options)


def test_plain_vp_bands_without_a_theta_get_the_default_and_a_warning(rng):
    x = rng.standard_normal(81)
    with pytest.warns(vpcli.VpWarning, match="0.5 is assumed"):
        assert_allclose(vpcli.waverec(list(vpcli.wavedec(x)), "vp"), x)
    with warnings.catch_warnings(action="error"):
        vpcli.waverec(list(vpcli.wavedec(x)), "vp", theta=0.5)
        vpcli.waverec(list(vpcli.wavedec(x, "db2")), "db2")


def test_packets_rebuild_from_a_list_a_pickle_and_a_file(vp, rng):
    x = rng.standard_normal((37, 50))
    coeffs = vpcli.wavedec2(x, "vp-packets", bands=6, theta=0.3)
    assert coeffs[0].shape == (6 + 1, 8 + 2)
    assert_allclose(vpcli.waverec(pickle.loads(pickle.dumps(coeffs))), x, atol=1e-12)
    plain = vpcli.waverec(list(coeffs), "vp-packets", bands=6, theta=0.3, shape=x.shape)
    assert_allclose(plain, x, atol=1e-12)
    with pytest.raises(ValueError, match="made with other settings"):
        vpcli.waverec(coeffs, bands=4)
    np.save("x.npy", x)
    assert "6 bands" in vp("decompose x.npy --wavelet vp-packets --bands 6 -o b.npz").out
    assert_allclose(vpcli.waverec(np.load("b.npz")), x, atol=1e-12)
    vp.refuses("decompose x.npy --wavelet vp-packets", "--bands 8")


def test_plain_bands_of_vp_ow_need_their_shape(rng):
    x = rng.standard_normal(100)
    bands = list(vpcli.wavedec(x, "vp-ow"))
    assert_allclose(vpcli.waverec(bands, "vp-ow", theta=0.5, shape=100), x)
    with pytest.warns(vpcli.VpWarning, match="pass shape"):
        vpcli.waverec(bands, "vp-ow", theta=0.5)
