"""The axis and the roles of columns are the same in every command and format."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io, ndimage

import vpcli
from vpcli.figures.data_views import Curve, Scale

K = np.arange(200)
DAYS = pd.date_range("2001-01-01", periods=200)
MINUTES = pd.date_range("2001-01-01 22:00", periods=200, freq="min")


def table(**columns):
    pd.DataFrame(columns).to_csv("t.csv", index=False)


def roles(run):
    return [column["role"] for column in run.json["columns"]]


@pytest.fixture
def gaze(rng):
    """A clock with jitter, two positions, and five classes."""
    places = np.repeat(rng.uniform(200, 800, (8, 2)), 100, 0)
    return np.c_[
        5e9 + np.cumsum(rng.integers(1995, 2006, 800)),
        rng.normal(ndimage.gaussian_filter1d(places, 3, axis=0), 0.8),
        np.repeat(rng.integers(11, 16, 20), 40),
    ]


def changed(before, name):
    """The columns of a MAT file's matrix that differ from those ``before``."""
    after = io.loadmat(name)["pos"]
    return np.flatnonzero(~np.isclose(after, before, 0, 0, equal_nan=True).all(axis=0)).tolist()


def test_an_empty_column_that_is_not_chosen_is_no_obstacle(vp, gaze):
    gaze[:, 0] = np.nan
    io.savemat("g.mat", {"pos": gaze})
    assert vp("denoise g.mat --column 2 --column 3 --gaps keep --json").json["gaps"] == 0
    assert changed(gaze, "g_denoised.mat") == [1, 2]


def test_a_marker_is_a_gap_in_every_signal_that_leaps_to_it(vp, rng):
    t = np.arange(600)
    profiles = rng.normal(np.c_[1300 + 0.3 * t, 100 + t, 1500 - 0.2 * t, 0 * t], 0.5)
    profiles[:6, :2] = profiles[-8:, 1:3] = -1
    profiles[:, 3] = np.round(4 * profiles[:, 3])  # it measures -1 quite often
    io.savemat("m.mat", {"pos": profiles})
    assert vp("denoise m.mat --json").json["gaps"] == 28
    assert_array_equal(io.loadmat("m_denoised.mat")["pos"][:, :3] == -1, profiles[:, :3] == -1)


@pytest.mark.parametrize("ends_in_zeros", [False, True])
def test_times_and_labels_stay_in_every_command(vp, gaze, ends_in_zeros):
    gaze = np.r_[gaze, np.zeros((int(ends_in_zeros), 4))]
    io.savemat("g.mat", {"pos": gaze})
    assert roles(vp("info g.mat --json")) == ["axis", "signal", "signal", "label"]
    vp("denoise g.mat")
    vp("compress g.mat --cr 8 --theta 0.5 --level 3")
    assert "gaps" not in vp("encode g.mat --snr 40").out
    vp("decode g.vpz")
    for tag in ("denoised", "compressed", "decoded"):
        assert changed(gaze, f"g_{tag}.mat") == [1, 2]


@pytest.mark.parametrize("seed", range(8))
def test_no_stray_value_and_no_format_changes_which_columns_are_signals(vp, gaze, seed):
    rng = np.random.default_rng(seed)
    others = np.full(800, 3.5), rng.random(800) < 0.3, np.cumsum(rng.random(800))
    matrix = np.column_stack([gaze, *others])
    for column in matrix.T:
        column[rng.choice([0, -1, rng.integers(800)])] = rng.choice([0, -1.1, 77, -9999, 1e12])
    np.save("m.npy", matrix)
    np.savetxt("m.csv", matrix, delimiter=",")
    found = roles(vp("info m.npy --json"))
    assert found == roles(vp("info m.csv --json"))
    assert found == ["axis", "signal", "signal", "label", "constant", "flags", "monotonic"]


def test_a_sweep_and_a_set_point_stay_in_a_wide_matrix(vp, rng):
    k = np.arange(600)
    potential, set_point = abs(k / 300 - 1).round(4), np.repeat([20.5, 30, 25, 40, 22, 31], 100)
    np.save("m.npy", np.c_[k / 4, potential, set_point, rng.normal(size=(600, 40))])
    assert roles(vp("info m.npy --json")) == ["axis", "sweep", "label"] + ["signal"] * 40


def test_a_stray_time_starts_no_record(vp, rng):
    table(x=np.where(K == 80, 0, K), y=rng.random(200))
    assert "a signal of 200 samples" in vp("info t.csv").out


def test_an_ordinary_name_is_a_signal_and_a_close_case_draws_a_warning(vp, rng):
    flow, other = rng.normal(1500 + 300 * np.cos(K / 20), 30), rng.normal(20 + np.sin(K / 58), 0.3)
    for name, role in [("temperature", "signal"), ("sigma", "errors"), ("d_flow", "errors")]:
        table(time=K, flow=flow, **{name: other})
        run = vp("info t.csv --json")
        assert (roles(run), run.err) == (["axis", "signal", role], "")
    np.save("t.npy", np.c_[K, flow, other])
    run = vp("denoise t.npy --json")
    assert "column 3 was taken for errors" in run.err
    assert "of" not in vp("info t.npy --json").json["columns"][2]  # so it shapes no noise
    assert "was taken for" not in vp("denoise t.npy --sigma-from 3 --method adaptive --force").err


def test_a_map_of_classes_draws_a_warning_and_sparse_counts_do_not(vp, rng):
    field = ndimage.gaussian_filter(rng.normal(size=(16, 16)), 1.5)
    codes = np.array([1, 2000, 2032, 6096, 7120], "u2")
    classes = codes[np.digitize(field, np.quantile(field, np.arange(1, 5) / 5))]
    tifffile.imwrite("classes.tif", classes.repeat(6, 0).repeat(6, 1))
    tifffile.imwrite("counts.tif", rng.poisson(0.05, (96, 96)).astype("u2"))
    assert "look like classes" in vp("denoise classes.tif").err
    assert "look like classes" not in vp("denoise counts.tif").err
    assert vp("encode classes.tif --max-error 0").err == ""


# The axis


@pytest.mark.parametrize(
    ("before", "after", "name"),
    [
        ({"time": 2.0 * K}, {"temperature": 20 + K / 10}, "time"),
        ({"depth": K}, {"temperature": 20 + K / 10}, "depth"),
        ({"pixel": K, "wavelength": 400 + K / 2}, {}, "wavelength"),
        ({"index": K + 5000}, {"time": K / 4}, "time"),
        ({"setpoint": 20 + K / 10, "elapsed time": K / 4}, {}, "elapsed time"),
        ({"trial": K // 50, "t": K / 4}, {}, "t"),
        ({"date": DAYS}, {"age": 3 + K / 10}, "date in days since 2001-01-01"),
        ({"date": MINUTES, "seconds": 60 * K}, {}, "seconds"),
        ({"hour": K % 24, "day": K // 24}, {}, None),
    ],
)
def test_one_column_is_the_axis(vp, rng, before, after, name):
    table(**before, y=rng.normal(size=200), **after)
    found = vpcli.read("t.csv")
    assert (found.names, found.axis_name) == (("y",), name)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("columns", "unit"),
    [
        ({"date": DAYS}, "days"),
        ({"date": DAYS.strftime("%d/%m/%Y")}, "days"),
        ({"date": DAYS.strftime("%m/%d/%Y")}, "days"),
        ({"year": DAYS.year, "month": DAYS.month, "day": DAYS.day}, "days"),
        ({"date": MINUTES.strftime("%d.%m.%Y"), "time": MINUTES.strftime("%H:%M")}, "minutes"),
        ({"clock": MINUTES.strftime("%H:%M:%S")}, "minutes"),
        ({"time": [str(each).removesuffix(" 00:00:00") for each in MINUTES]}, "minutes"),
        ({"clock": [f"{k // 60}:{k % 60:02}.5" for k in K]}, "seconds"),
    ],
)
def test_dates_give_the_elapsed_time(vp, rng, columns, unit, order):
    table(**{name: np.array(cells)[::order] for name, cells in columns.items()}, y=rng.random(200))
    found = vpcli.read("t.csv")
    assert f"in {unit} since" in found.axis_name
    assert_allclose(found.positions, K[::order])


def slope(vp, name="t.csv"):
    """The summary of a run, and the median of the derivative in the column y."""
    out = vp(f"denoise {name} --method adaptive --derivative 1 --gaps keep --force").out
    return out, pd.read_csv("t_denoised_derivative.csv")["y"].median()


def test_a_derivative_is_along_the_axis_that_the_summary_names(vp, rng):
    y = rng.normal(K / 10, 0.3)
    table(time=2.0 * K, y=y, temperature=20 + K / 10)
    out, found = slope(vp)
    assert "per unit of time" in out
    assert found == pytest.approx(0.05, rel=0.2)

    table(date=DAYS[::-1].where(K != 70), y=y[::-1])
    out, found = slope(vp)
    assert "per day" in out
    assert found == pytest.approx(0.1, rel=0.2)

    table(scan=np.repeat(["a", "b"], 200), x=np.r_[500 - K / 2, 900 - K / 2], y=np.tile(y, 2))
    assert slope(vp)[1] == pytest.approx(-0.2, rel=0.2)


def test_a_jump_in_dates_is_treated_as_one_in_numbers(vp, rng):
    for axis in (K, DAYS):
        table(time=axis.delete(100) if axis is DAYS else np.delete(K, 100), y=rng.random(199))
        assert "uneven, first after sample 100" in vp("info t.csv").err
        run = vp("denoise t.csv --method adaptive --derivative 1", status=2)
        assert "the axis jumps" in run.err


def test_a_plot_leaves_out_a_position_far_off_its_axis():
    curve = Curve.of(Scale("time", np.r_[5e9 + K, 0]), np.ones(201))
    assert_array_equal(curve.x, np.r_[5e9 + K, np.nan])


# Names


def rows_of(rng, start=0, stop=60):
    return "".join(
        f"{k / 4},{rng.normal(9):.3f},{rng.normal(-5):.3f}\n" for k in range(start, stop)
    )


@pytest.mark.parametrize(
    "above",
    [
        "DEPTH,CALIPER,GAMMA\nM    ,inches  ,API\n",
        "DEPTH,CALIPER,GAMMA\nmetres,mm,scintillations\n",
        "DEPTH,CALIPER,GAMMA\n(m),(in),(API)\nraw,avg,avg\n",
        "Well,North Sea,Block\nlogged in May\nDEPTH,CALIPER,GAMMA\n",
        "Well,North Sea,Block\nDEPTH,CALIPER,GAMMA\n",
    ],
)
def test_names_are_told_from_units_and_titles(vp, rng, above):
    Path("t.csv").write_text(above + rows_of(rng))
    assert vpcli.read("t.csv").names == ("CALIPER", "GAMMA")


@pytest.mark.parametrize("names", [["Potential/V", " Current/A"], []])
@pytest.mark.parametrize("date", [["May 5", " 2020   10:00:00"], ["Date", "2020-05-05"]])
def test_a_date_names_no_column(vp, rng, date, names):
    book = openpyxl.Workbook()
    for cells in [date, ["Voltammetry"], [], names, [], *zip(K / 4, rng.random(200), strict=True)]:
        book.active.append(cells)
    book.save("t.xlsx")
    assert vpcli.read("t.xlsx").names == ("Current/A" if names else "column 2",)


def test_titles_do_not_end_a_record_and_no_sample_names_the_columns(vp, rng):
    segments = [rows_of(rng, *ends) for ends in ((0, 20), (20, 90), (90, 120))]
    Path("t.csv").write_text("1) Hold\nt,a,b\n{}2) Ramp\n{}3) Hold\n{}".format(*segments))
    for rows, length in ((None, 120), ("24:93", 70), ("10:20", 11)):
        found = vpcli.read("t.csv", rows=rows)
        assert (found.names, len(found.values)) == (("a", "b"), length)


def test_the_advice_on_sheets_is_whole(vp, rng):
    with pd.ExcelWriter("s.xlsx") as sheets:
        for name in ("Raw; run 1", "Smooth; run 1"):
            pd.DataFrame({"t": K, "y": rng.random(200)}).to_excel(sheets, sheet_name=name)
    assert "choose one of 'Raw; run 1', 'Smooth; run 1' with --sheet." in vp("info s.xlsx").out
