import io

import numpy as np
import pytest
import skimage.data
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import vpcli
from tests.methods.codec.make_golden import small_tiles
from vpcli.methods.codec import choices, container, search
from vpcli.methods.codec.quantiser import new_counts, quantise_level
from vpcli.methods.codec.transform import Transform
from vpcli.methods.parts import Tiling
from vpcli.support.threads import thread_limit

PHOTOGRAPH = skimage.data.coffee()[100:356, 200:520]


@st.composite
def arrays(draw):
    """An array, and how to read it."""
    shape, options = draw(
        st.sampled_from(
            [
                ((3,), {}),
                ((1, 500), {}),
                ((300, 2), {"axis": 0}),
                ((2, 3, 90), {"axis": -1}),
                ((3, 3), {}),
                ((7, 130), {}),
                ((70, 61, 3), {}),
                ((20, 21, 4), {}),
                ((5, 20, 21), {"channel_axis": 0}),
            ]
        )
    )
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    x = rng.standard_normal(shape).cumsum(axis=int(np.argmax(shape)))
    dtype = draw(st.sampled_from(["u1", "i2", ">u2", "i8", "f2", "f4", "f8"]))
    top = 250 if np.dtype(dtype).kind != "f" or dtype == "f2" else 10.0 ** rng.integers(-20, 20)
    return ((x - x.min()) / np.ptp(x) * top).astype(dtype), options


@pytest.mark.filterwarnings("ignore:the values vary so little")  # as some drawn arrays do
@given(
    arrays(),
    st.integers(3, 90),
    st.sampled_from(["snr", "psnr"]),
    st.sampled_from(choices.WAVELETS),
)
def test_a_quality_is_always_reached_by_each_signal(problem, decibels, measure, wavelet):
    x, options = problem
    x.flags.writeable = False
    y = vpcli.decode(vpcli.encode(x, wavelet=wavelet, **{measure: decibels}, **options))
    assert (y.shape, y.dtype) == (x.shape, x.dtype)
    if x.shape[-1] == 4:
        assert_array_equal(y[..., 3], x[..., 3])
        x, y = x[..., :3], y[..., :3]
    if "axis" in options:
        x, y = (
            np.moveaxis(a, options["axis"], -1).reshape(-1, a.shape[options["axis"]])
            for a in (x, y)
        )
    for pair in zip(x, y, strict=True) if "axis" in options else [(x, y)]:
        assert getattr(vpcli, measure)(*pair) >= decibels


@given(arrays(), st.floats(1, 30))
def test_a_size_is_never_exceeded(problem, ratio):
    x, options = problem
    try:
        assert len(vpcli.encode(x, cr=ratio, **options)) <= x.nbytes / ratio
    except ValueError as error:
        assert "at the least" in str(error)
        assert x.nbytes / ratio < 200 + x.nbytes / 4 * (x.shape[-1] == 4)


@pytest.mark.parametrize(
    "x", [PHOTOGRAPH, np.random.default_rng(0).standard_normal(20_000)], ids=["image", "noise"]
)
@pytest.mark.parametrize("bpp", [0.3, 1, 5])
def test_a_size_is_met_within_two_percent(x, bpp):
    budget = bpp * np.prod(x.shape[:2]) / 8
    assert 0.98 * budget <= len(vpcli.encode(x, bpp=bpp)) <= budget


def test_it_beats_jpeg_2000_and_its_own_cdf97():
    buffer = io.BytesIO()
    Image.fromarray(PHOTOGRAPH).save(
        buffer, "JPEG2000", irreversible=True, mct=1, quality_layers=[24]
    )
    ratio = PHOTOGRAPH.size / len(buffer.getvalue())
    ours, cdf97 = (
        vpcli.psnr(PHOTOGRAPH, vpcli.decode(vpcli.encode(PHOTOGRAPH, cr=ratio, wavelet=name)))
        for name in ("auto", "cdf97")
    )
    assert ours > cdf97 > vpcli.psnr(PHOTOGRAPH, np.asarray(Image.open(buffer))) + 0.5


def test_white_noise_costs_little_more_than_shannons_bound(rng):
    x = rng.standard_normal(60_000)
    bound = 30 / (20 * np.log10(2))
    assert bound < 8 * len(vpcli.encode(x, snr=30)) / x.size < bound + 0.25


def test_the_trellis_gains_on_rounding_to_twice_the_step(rng):
    x = rng.uniform(-500, 500, (1, 100, 100))
    error = np.mean((quantise_level(x, new_counts(), is_signal=False) - x) ** 2)
    assert 10 * np.log10(4 / 12 / error) > 0.9


@pytest.mark.parametrize(
    "transform", [Transform((4, 3)), Transform((2, 2), is_cdf97=True), Transform(())], ids=str
)
@pytest.mark.parametrize("shape", [(101,), (37, 50)])
def test_transforms_invert_and_vp_keeps_the_energy(transform, shape, rng):
    x = rng.standard_normal(shape)
    levels = transform.analyse(x)
    assert transform.is_cdf97 or sum((level**2).sum() for level in levels) == pytest.approx(
        (x**2).sum()
    )
    assert_allclose(transform.synthesise(levels, shape), x, rtol=0, atol=1e-9)


def test_constants_and_a_high_quality_on_integers_are_exact():
    for x in (np.full(500, 0.1), np.full((9, 9, 3), 200, np.uint8), PHOTOGRAPH[:40, :40]):
        assert_array_equal(vpcli.decode(vpcli.encode(x, psnr=120)), x)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_do_not_matter(scale):
    x = vpcli.demo_signal("bumps", 2000) * scale
    assert 40 <= vpcli.snr(x, vpcli.decode(vpcli.encode(x, snr=40))) < 40.5


def test_stereo_costs_little_more_than_mono_if_its_channels_are_alike(rng):
    x = rng.standard_normal(5000)
    assert len(vpcli.encode(np.c_[x, 0.8 * x], snr=30, axis=0)) < 1.1 * len(vpcli.encode(x, snr=30))


def test_parts_kept_or_not_and_threads_give_the_same_file(monkeypatch):
    with small_tiles():
        expected = vpcli.encode(PHOTOGRAPH[:70, :90], bpp=3)
        monkeypatch.setattr(search, "_KEPT_SAMPLES", 0)
        with thread_limit(1):
            assert vpcli.encode(PHOTOGRAPH[:70, :90], bpp=3) == expected
    assert len(container.read(expected).parts) == 12


def test_tiles_leave_no_seam(monkeypatch):
    monkeypatch.setitem(choices._LONGEST_SIDE, 2, 256)
    x = skimage.data.camera()
    data = vpcli.encode(x, bpp=0.15)
    tiling = container.read(data).header.tiling
    jumps = np.abs(np.diff(vpcli.decode(data) - x.astype(float), axis=1)).mean(axis=0)
    assert tiling.counts == (3, 3)
    for window in list(tiling.windows())[1:3]:
        start = window[1].start
        assert (
            jumps[start - 1 : start + 9].max()
            < 1.1 * np.r_[jumps[start - 12 : start - 1], jumps[start + 9 : start + 20]].max()
        )


def test_tiles_cost_next_to_nothing(monkeypatch):
    x = skimage.data.retina()[..., 1]
    whole = vpcli.psnr(x, vpcli.decode(vpcli.encode(x, bpp=0.5)))
    monkeypatch.setitem(choices._LONGEST_SIDE, 2, 1000)
    data = vpcli.encode(x, bpp=0.5)
    assert container.read(data).header.tiling.counts == (2, 2)
    assert vpcli.psnr(x, vpcli.decode(data)) > whole - 0.05


@given(st.lists(st.integers(1, 90), min_size=1, max_size=3), st.integers(8, 40), st.integers(1, 3))
def test_blending_the_tiles_of_an_array_gives_it_back(shape, longest, overlap):
    x = np.random.default_rng(0).random((2, *shape))
    tiling, found = Tiling.of(tuple(shape), longest=longest, overlap=overlap), np.zeros_like(x)
    for window, piece in tiling.blend(x[:, *window].copy() for window in tiling.windows()):
        found[:, *window] += piece
    assert_allclose(found, x)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cr": 4, "snr": 30}, "give only one"),
        ({"cr": 0.5}, "1 or more"),
        ({"bpp": float("nan")}, "above 0"),
        ({"cr": 1000}, "needs .* at the least"),
        ({"snr": 350}, "beyond this codec"),
        ({"wavelet": "db2"}, "auto, vp-ortho"),
    ],
)
def test_an_impossible_goal_is_named(options, words, rng):
    with pytest.raises(ValueError, match=words):
        vpcli.encode(rng.standard_normal(500), **options)
