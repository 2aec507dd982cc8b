"""What holds for every value: the bound, the gaps and the range. Exact fractions are the judge."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage

import vpcli
from tests.methods.codec.make_golden import small_tiles
from vpcli.methods.codec import touch_up

GOALS = [{"cr": 4}, {"snr": 15}, {"max_error": "2%"}, {"max_error": 0}]
TYPES = ["?", "u1", "i1", ">i2", "u4", "i8", "u8", "f2", "f4", ">f8", "f8"]
SHAPES = {
    (3,): {},
    (300,): {},
    (2, 70): {"axis": 1},
    (17, 40): {},
    (9, 8, 3): {},
    (3, 9, 7): {},
    (14, 9, 7): {"volume": True},
    (4, 9, 7, 3): {"volume": True},
}


def field(rng, shape=(40, 60, 50)):
    x = ndimage.gaussian_filter(rng.standard_normal(shape), 3)
    return x / x.std()


def exact_error(x, y):
    assert (x.shape, x.dtype) == (y.shape, y.dtype)
    pairs = zip(x.ravel().tolist(), y.ravel().tolist(), strict=True)
    return max((abs(Fraction(a) - Fraction(b)) for a, b in pairs if a != b), default=0)


@st.composite
def cases(draw):
    dtype = np.dtype(draw(st.sampled_from(TYPES)))
    shape, rng = (
        draw(st.sampled_from(list(SHAPES))),
        np.random.default_rng(draw(st.integers(0, 99))),
    )
    x = draw(st.sampled_from([rng.standard_cauchy, rng.standard_normal, np.zeros]))(shape).cumsum(
        -1
    )
    x = x / (np.abs(x).max() or 1) + draw(st.sampled_from([0, 0, 1, 1e3, 1e7, 1e13]))
    x /= np.abs(x).max() or 1
    if dtype.kind == "f":
        info = np.finfo(dtype)
        tops = [float(info.smallest_subnormal) * 50, float(info.tiny), 1, float(info.max) / 1e6]
        x = (x * draw(st.sampled_from(tops))).astype(dtype)
    elif dtype.kind == "b":
        x = x > 0.3
    else:
        top = np.iinfo(dtype).max * draw(st.sampled_from([0.999, 0.01]))
        x = (top * (np.abs(x) if dtype.kind == "u" else x)).astype(dtype)
        x[..., ::2] |= 1
    last_place = float(np.spacing(np.abs(x).max())) if dtype.kind == "f" else 1
    span = float(x.max()) - float(x.min())
    bounds = [last_place * k for k in (0, 0.4, 0.5, 1, 1.5, 20)] + [
        span * k for k in (1e-9, 1e-3, 9)
    ]
    return x, draw(st.sampled_from(bounds)), SHAPES[shape]


@settings(max_examples=300)
@given(cases())
def test_no_value_is_beyond_the_bound_or_the_range(case):
    x, bound, options = case
    with small_tiles():
        y = vpcli.decode(vpcli.encode(x, max_error=bound, **options))
    assert exact_error(x, y) <= Fraction(bound)
    assert x.min() <= y.min() <= y.max() <= x.max()


@pytest.mark.parametrize("dtype", ["i2", "f4", "f8"])
@pytest.mark.parametrize("bound", [0, 1e-3, 2])
def test_the_bound_holds_with_another_machines_last_digits(rng, monkeypatch, dtype, bound):
    x = (1000 * field(rng, (90, 90))).astype(dtype)
    data, touched_up = vpcli.encode(x, max_error=bound), touch_up.apply

    def nudged(*arguments):
        planes = touched_up(*arguments)
        return planes + 2e-14 * np.abs(planes).max() * rng.uniform(-1, 1, planes.shape)

    monkeypatch.setattr(touch_up, "apply", nudged)
    assert exact_error(x, vpcli.decode(data)) <= bound


def test_a_share_goes_by_each_signals_own_range(rng):
    x = field(rng, (2, 3000)) * [[1], [1e6]]
    errors = np.abs(vpcli.decode(vpcli.encode(x, max_error="0.1%", axis=1)) - x).max(axis=1)
    assert errors / np.ptp(x, axis=1) == pytest.approx([0.00095] * 2, abs=0.00005)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("options", [{}, {"volume": True}, {"axis": 2}])
def test_gaps_come_back_and_no_value_becomes_one(rng, goal, options):
    x = np.round(3 * field(rng, (3, 4, 900))).astype(np.float32)
    x[0], x[1, 1, :30], x[2, 0, 5:9] = np.nan, -9999, [np.inf, -np.inf, np.nan, 1e38]
    masked = np.ma.masked_array(x, rng.random(x.shape) < 0.01)
    y = vpcli.decode(vpcli.encode(masked, missing=[-9999, 1, 1e38], **goal | options))
    assert_array_equal(y.mask, masked.mask)
    is_gap = ~np.isfinite(x) | np.isin(x, np.float32([-9999, 1, 1e38])) | masked.mask
    assert y.data[is_gap].tobytes() == x[is_gap].tobytes()
    assert np.abs(y.data[~is_gap]).max() <= np.abs(x[~is_gap]).max()
    assert not (y.data[~is_gap] == 1).any()


@pytest.mark.parametrize("goal", [{"cr": 8}, {"snr": 10}, {"max_error": 3}])
def test_a_whole_number_never_lands_on_a_marker(rng, goal):
    x = np.round(4 * field(rng, (80, 80))).astype(np.int16)
    assert_array_equal(vpcli.decode(vpcli.encode(x, missing=[6, 7], **goal)) == 7, x == 7)


@pytest.mark.parametrize("goal", GOALS)
def test_there_is_no_negative_rain(rng, goal):
    rain = np.maximum(field(rng, (3000,)), 0)
    assert vpcli.decode(vpcli.encode(rain, **goal)).min() == 0
    assert vpcli.decode(vpcli.encode([rain, -rain], axis=1, **goal))[0].min() == 0


def test_version_1_is_written_where_it_will_do(rng):
    x = field(rng, (5, 40, 40))
    assert [vpcli.encode(x, **goal)[4] for goal in GOALS] == [1, 1, 2, 2]


def test_a_volume_is_smaller_than_its_pages(rng):
    x = field(rng)
    sizes = [len(vpcli.encode(x, max_error="0.1%", volume=volume)) for volume in (True, False)]
    assert sizes[0] < sizes[1] / 2


@pytest.mark.parametrize("bound", [-1, np.nan, np.inf, "much", "101%", "%", True, [1]])
def test_an_impossible_bound_is_refused(bound):
    with pytest.raises(ValueError, match="max_error"):
        vpcli.encode(np.arange(9.0), max_error=bound)


SERIALIZER = {"name": "vpz", "configuration": {"max_error": 0.01}}


def test_a_program_that_never_imports_us_reads_a_zarr_array(tmp_path, rng):
    chunks_by_shape = {(20, 30, 9): (8, 16, 9), (5, 2): (1, 2), (): ()}
    arrays = [280 + rng.random(shape) for shape in chunks_by_shape]
    for i, (shape, chunks) in enumerate(chunks_by_shape.items()):
        array = zarr.create_array(
            tmp_path / str(i), shape=shape, chunks=chunks, dtype="f8", serializer=SERIALIZER
        )
        array[...] = arrays[i]
    program = "import zarr, numpy; numpy.savez('y', *(zarr.open_array(i)[...] for i in '012'))"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    with np.load(tmp_path / "y.npz") as read:
        for x, y in zip(arrays, read.values(), strict=True):
            assert np.abs(y - x).max() <= 0.01


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_xarray_and_dask_keep_the_bound_and_the_gaps(tmp_path, rng):
    x = field(rng)
    x[x > 1] = np.nan
    data = xr.Dataset({"t": (("z", "y", "x"), x)}).chunk({"z": 16})
    data.to_zarr(tmp_path / "x", encoding={"t": {"serializer": SERIALIZER}})
    y = xr.open_zarr(tmp_path / "x")["t"].to_numpy()
    assert_array_equal(np.isnan(y), np.isnan(x))
    assert 0.009 < np.nanmax(np.abs(y - x)) <= 0.01


def test_each_rewrite_of_a_chunk_can_add_the_bound_again(rng):
    x = field(rng, (64, 64)) + 0.03 * rng.standard_normal((64, 64))
    array = zarr.create_array({}, shape=x.shape, chunks=x.shape, dtype="f8", serializer=SERIALIZER)
    for start in range(0, 64, 16):
        array[start : start + 16] = x[start : start + 16]
    errors = np.abs(array[...] - x)
    assert errors[48:].max() <= 0.01 < errors.max() <= 0.04
