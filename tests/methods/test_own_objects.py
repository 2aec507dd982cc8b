"""The user's own functions, wavelets and labelled arrays, in the library."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import pywt
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import vpcli

CLEAN = vpcli.demo_signal("doppler", 4000)
NOISY = vpcli.add_noise(CLEAN, 15)
MINE = pywt.Wavelet("mine", pywt.Wavelet("db3").filter_bank)


def blur(x, width=1):
    return ndimage.gaussian_filter(x, width)


def test_a_function_is_a_method_and_gets_an_estimated_gain():
    result = vpcli.denoise(NOISY, method=blur, reference=CLEAN)
    assert_array_equal(result.data, blur(NOISY))
    assert result.method == "blur"
    assert result.estimated_gain == pytest.approx(result.snr_out - result.snr_in, abs=1)


@pytest.mark.parametrize(
    ("shape", "options", "seen"),
    [
        ((40, 3), {"axis": 0}, (40,)),
        ((20, 30, 4), {}, (20, 30, 3)),
        ((5, 20, 30), {}, (20, 30)),
        ((5, 20, 30), {"volume": True}, (5, 20, 30)),
    ],
)
def test_it_gets_its_own_copy_of_each_unit_as_floats(rng, shape, options, seen):
    def halve(x):
        assert (x.shape, x.dtype) == (seen, float)
        x /= 2
        return x

    x = rng.random(shape)
    before = x.copy()
    with pytest.warns(vpcli.VpWarning, match="the total has moved"):
        result = vpcli.denoise(x, method=halve, check=False, **options)
    assert_array_equal(x, before)
    assert_array_equal(result.data[..., :3], x[..., :3] / 2)


def test_sigma_is_given_or_estimated_unless_the_user_has_fixed_it():
    seen = []

    def note(x, sigma):
        seen.append(sigma)
        return x

    vpcli.denoise(NOISY, method=note, check=False)
    vpcli.denoise(NOISY, method=note, sigma=0.5, check=False)
    vpcli.denoise(NOISY, method=partial(note, sigma=7), check=False)
    assert seen == [pytest.approx(np.std(NOISY - CLEAN), rel=0.05), 0.5, 7]


def test_a_function_never_sees_a_gap():
    x = np.where(np.arange(NOISY.size) % 97 == 5, np.nan, NOISY)
    assert_array_equal(np.isnan(vpcli.denoise(x, method=blur, gaps="keep").data), np.isnan(x))


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: x[1:], r"shape \(3999,\)"),
        (lambda x: x * np.nan, "NaN"),
        (lambda x: None, "NoneType"),
        (lambda x: (x, 1), "tuple"),
        (lambda x: x + 0j, "complex"),
        (lambda x: 1 // 0, "(?s)test_own_objects.py.*ZeroDivisionError"),
        (lambda x, width: x, "cannot be called.*width"),
    ],
)
def test_a_function_that_fails_is_named(function, words):
    with pytest.raises(ValueError, match=words):
        vpcli.denoise(NOISY, method=function)


def test_a_wavelet_object_does_what_its_name_does():
    bands = vpcli.wavedec(NOISY, MINE, level=3)
    for ours, theirs in zip(bands, pywt.wavedec(NOISY, MINE, level=3), strict=True):
        assert_allclose(ours, theirs)
    assert_allclose(vpcli.waverec(pickle.loads(pickle.dumps(bands))), NOISY, atol=1e-12)
    assert_allclose(vpcli.waverec(list(bands), MINE, shape=NOISY.shape), NOISY, atol=1e-12)
    for run in (vpcli.denoise, vpcli.compress, partial(vpcli.denoise, method="shifted")):
        result = run(NOISY, wavelet=MINE)
        assert result.wavelet == "mine"
        assert_array_equal(result.data, run(NOISY, wavelet="db3").data)


@pytest.mark.parametrize("name", ["db2", "vp"])
def test_other_filters_do_not_pass_for_a_known_wavelet(name):
    bands = pickle.loads(pickle.dumps(vpcli.wavedec(NOISY, pywt.Wavelet(name, MINE.filter_bank))))
    assert bands.wavelet == f"custom {name}"
    assert_allclose(vpcli.waverec(bands), NOISY, atol=1e-12)


def test_filters_that_do_not_invert_draw_a_warning():
    with pytest.warns(UserWarning, match="does not reconstruct its input"):
        vpcli.wavedec(NOISY, pywt.Wavelet("flat", [[1, 1]] * 4))


@pytest.mark.parametrize("run", [vpcli.wavedec, vpcli.denoise, vpcli.compress])
def test_results_print_in_one_line(run):
    text = repr(run(NOISY))
    assert len(text) < 200
    assert "4000 samples" in text


@pytest.mark.parametrize("run", [vpcli.denoise, vpcli.compress])
def test_labels_come_back(run):
    series = pd.Series(NOISY, np.linspace(200, 1800, NOISY.size), name="counts")
    frame = pd.DataFrame({"a": series, "b": -series})
    array = xr.DataArray(frame, dims=("shift", "spot"), name="map", attrs={"units": "K"})
    data = run(frame.to_numpy(), axis=0).data
    pd.testing.assert_series_equal(run(series).labelled, series * 0 + run(NOISY).data)
    pd.testing.assert_frame_equal(run(frame).labelled, frame * 0 + data)
    result = pickle.loads(pickle.dumps(run(array, axis="shift")))
    assert type(result.data) is np.ndarray
    xr.testing.assert_identical(result.labelled, array.copy(data=data))
    with pytest.raises(ValueError, match="no dimension called 'time'; choose from shift, spot"):
        run(array, axis="time")


def test_a_colour_image_that_is_made_gray_keeps_its_other_labels(rng):
    image = xr.DataArray(rng.random((30, 30, 3)), {"band": list("rgb")}, ("y", "x", "band"))
    assert vpcli.compress(image, gray=True).labelled.dims == ("y", "x")


def test_wavedec_warns_that_it_runs_across_columns(rng):
    frame = pd.DataFrame(rng.random((27, 9)))
    with pytest.warns(UserWarning, match="axis=0"):
        across = vpcli.wavedec(frame, level=1)
    assert across[0].shape == vpcli.wavedec(frame, level=1, axis=-1)[0].shape == (27, 3)
    assert vpcli.wavedec(xr.DataArray(frame, dims=("t", "c")), level=1, axis="t")[0].shape == (9, 9)
