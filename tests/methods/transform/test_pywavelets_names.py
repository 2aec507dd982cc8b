"""What a script that was written for PyWavelets calls, against PyWavelets itself."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import vpcli
from tests.methods.transform.test_multilevel import VARIANTS


@pytest.mark.parametrize("mode", ["zero", "symmetric", "periodization"])
@pytest.mark.parametrize(("suffix", "shape"), [("", (40,)), ("2", (40, 36)), ("n", (20, 22, 24))])
def test_the_same_calls_give_the_same_values(rng, suffix, shape, mode):
    x = rng.standard_normal(shape)

    def script(library, kind):
        coeffs = kind(getattr(library, f"wavedec{suffix}")(x, "db2", mode=mode, level=2))
        if suffix == "":
            coeffs[-1] = None
        elif suffix == "2":
            coeffs[-1] = (None, coeffs[-1][1], None)
        return getattr(library, f"waverec{suffix}")(coeffs, "db2", mode=mode)

    for kind in (list, lambda coeffs: coeffs):
        found = script(vpcli, kind)
        assert_allclose(found[tuple(map(slice, shape))], script(pywt, kind)[*map(slice, shape)])


@given(st.integers(24, 90), st.lists(st.booleans(), min_size=3, max_size=3).filter(any))
def test_plain_bands_with_none_get_the_length_that_pywavelets_gives(length, kept):
    coeffs = pywt.wavedec(np.sin(np.arange(length)), "db3", level=2)
    coeffs = [band if keeps else None for band, keeps in zip(coeffs, kept, strict=True)]
    if any(kept[:2]):  # PyWavelets needs one of the coarsest two
        assert_allclose(vpcli.waverec(coeffs, "db3"), pywt.waverec(coeffs, "db3"), atol=1e-12)


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_none_is_a_band_of_zeros(rng, variant):
    x = rng.standard_normal((31, 40)).astype(np.float32)
    zeros, nones = (vpcli.wavedec2(x, **variant, level=2) for _ in range(2))
    for band in (zeros[0], zeros[1][2], *zeros[2]):
        band[:] = 0
    nones[:] = [None, (*nones[1][:2], None), None]
    expected = vpcli.waverec(zeros)
    assert_array_equal(vpcli.waverec(nones), expected, strict=True)
    assert_array_equal(vpcli.waverec2([*nones], **variant, theta=0.5, shape=x.shape), expected)


def test_the_name_says_how_many_axes_there_are_if_every_detail_is_none():
    for rebuild, shape in [
        (vpcli.waverec, (2, 2, 6)),
        (vpcli.waverec2, (2, 6, 6)),
        (vpcli.waverecn, (6, 6, 6)),
    ]:
        assert rebuild([np.ones((2, 2, 2)), None], "vp", theta=0.5).shape == shape


def test_none_is_refused_where_it_hides_the_length_of_an_unpadded_basis():
    coeffs = [*vpcli.wavedec(np.ones(100), "vp-ortho", level=1)[:1], None]
    with pytest.raises(ValueError, match="pass shape"):
        vpcli.waverec(coeffs, "vp-ortho", theta=0.5)
    assert_allclose(vpcli.waverec(coeffs, "vp-ortho", theta=0.5, shape=100), 1)
    with pytest.raises(ValueError, match="every band is None"):
        vpcli.waverec([None, None], "vp", theta=0.5, shape=9)


def test_mode_is_padding():
    x = np.arange(10.0)
    assert_array_equal(vpcli.wavedec(x, mode="zero")[1], vpcli.wavedec(x, padding="zero")[1])
    assert_array_equal(vpcli.mra(x, mode="zero"), vpcli.mra(x, padding="zero"))
    with pytest.raises(ValueError, match="give only one"):
        vpcli.wavedec(x, mode="zero", padding="repeat")


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize(("suffix", "shape"), [("", (50,)), ("2", (31, 40)), ("n", (13, 14, 15))])
def test_the_helpers_that_the_manual_names_work(rng, variant, suffix, shape):
    x, name = rng.standard_normal(shape), f"wavedec{suffix}"
    coeffs = getattr(vpcli, name)(x, **variant, level=2)
    vector, *places = pywt.ravel_coeffs(coeffs)
    for bands in (
        pywt.array_to_coeffs(*pywt.coeffs_to_array(coeffs), output_format=name),
        pywt.unravel_coeffs(pywt.threshold(vector, 0), *places, output_format=name),
    ):
        assert_allclose(vpcli.waverec(bands, **variant, theta=0.5, shape=shape), x, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scale": (1.5, 1.1)}, r"scale must be True or False, not \(1.5, 1.1\)"),
        ({"scale": 1.5}, "scale must be True or False"),
        ({"scale": np.ones(2)}, "scale must be True or False"),
        ({"theta": np.array(0.5)}, "theta must be a plain number, not an object of type ndarray"),
        ({"theta": "0.5"}, "theta must be a plain number, not '0.5'"),
        ({"level": np.array(1)}, "whole number, 0 or more, not an object of type ndarray"),
        ({"wavelet": np.ones(4)}, "wavelet must be a name or a pywt.Wavelet"),
        ({"padding": 1}, "padding must be a name"),
    ],
)
def test_an_option_of_a_wrong_type_is_refused_for_its_type(options, words):
    with pytest.raises(ValueError, match=words):
        vpcli.wavedec(np.ones(9), **options)
