"""Signals in rows, and long tables: the same numbers, however a program has laid them out."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import vpcli
from tests.files.tables.test_tables import load
from vpcli.files import formats
from vpcli.files.output import Output

pytestmark = pytest.mark.usefixtures("vp")
in_one_folder = settings(
    suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=80
)


def spectra(count, length, seed=0):
    peak = 50 + 40 * np.exp(-np.square(np.linspace(-4, 4, length)))
    return (peak + np.random.default_rng(seed).normal(0, 3, (count, length))).round(2)


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def cells(path, separator):
    return np.array([line.split(separator) for line in Path(path).read_text().splitlines()])


def check_reads_and_writes(content, expected, **selection):
    """The signals are found, and no other number changes."""
    with warnings.catch_warnings(action="ignore"):  # of uneven steps
        dataset = load(content, **selection)
    assert_array_equal(dataset.columns().T, expected)
    marked = Output(dataset, Path("o.csv")).encode(np.full(dataset.values.shape, 7777.5))[0]
    assert marked.count(b"7777.5") == expected.size


@pytest.mark.parametrize(
    ("name", "separator", "labels"),
    [("spectra_in_rows.csv", ",", 1), ("raman_map_wide.txt", "\t", 2)],
)
def test_each_row_under_wavenumbers_is_a_spectrum(case, name, separator, labels):
    old, new = (cells(path, separator) for path in case(name, "--no-check"))
    expected = vpcli.denoise(old[1:, labels:].astype(float), axis=1, check=False).data
    assert_allclose(new[1:, labels:].astype(float), expected)
    assert_array_equal(new[0], old[0])
    assert_array_equal(new[:, :labels], old[:, :labels])


@pytest.mark.parametrize(
    ("name", "count"), [("raman_series_long.txt", 4), ("axis_with_repeats.txt", 1)]
)
def test_an_axis_stays_and_each_sweep_is_a_signal(case, name, count):
    old, new = map(np.loadtxt, case(name, "--no-check"))
    assert_array_equal(new[:, :-1], old[:, :-1])
    assert_allclose(
        new[:, -1], vpcli.denoise(old[:, -1].reshape(count, -1), axis=1, check=False).data.ravel()
    )


def test_an_interval_in_the_units_gives_the_rate(copied):
    dataset = formats.read(Path(copied("physionet_interval.csv")))
    assert (dataset.channels, dataset.rate) == (("II", "V1"), pytest.approx(250))


def test_what_is_no_table_is_refused_with_its_cause(copied, vp):
    vp.refuses(f"denoise {copied('wrapped_jcamp.jdx')}", "JCAMP-DX")
    vp.refuses(f"denoise {copied('first_time_bad.tsv')}", "row 2, column 1")
    Path("t.tsv").write_text(Path("first_time_bad.tsv").read_text().replace("#DIV/0!", "start"))
    vp.refuses("denoise t.tsv", "row 2, column 1")


AXES = {
    "rising": lambda n: np.linspace(400, 1800, n).round(2),
    "falling": lambda n: (1e7 / np.linspace(540, 600, n) - 16000).round(3),
    "whole": lambda n: 900 + 2 * np.arange(n),
    "around zero": lambda n: np.linspace(-5, 30, n).round(4),
}
LABELS = {
    "none": lambda i: [],
    "name": lambda i: [f"s{i}"],
    "number": lambda i: [i + 1],
    "position": lambda i: [-3.5 + i // 4, 10 + 1.5 * (i % 4)],
    "name and amount": lambda i: [f"wheat {i}", round(np.sin(i) + 2, 2)],
}
shapes = st.tuples(st.integers(1, 75), st.integers(33, 36), st.integers(0, 99))


@in_one_folder
@given(
    shapes,
    st.sampled_from(list(AXES)),
    st.sampled_from(list(LABELS)),
    st.sampled_from(["{}", "X{}", "{} nm"]),
    st.sampled_from(["", "label"]),
    st.lists(st.sampled_from(["continuous", "a.u.", ""]), max_size=2),
    st.sampled_from([[], ["barley"]]),
    st.sampled_from(",;\t"),
)
def test_spectra_in_rows_read_alike(shape, axis, labels, spelling, corner, types, last, separator):
    values, left = spectra(*shape), len(LABELS[labels](0))
    rows = [[corner] * left + [spelling.format(x) for x in AXES[axis](shape[1])] + last]
    rows += [[word] * len(rows[0]) for word in types]
    rows += [[*LABELS[labels](i), *row, *last] for i, row in enumerate(values)]
    check_reads_and_writes(text([["Exported today"], *rows], separator), values)


@settings(in_one_folder, max_examples=40)
@given(st.integers(1, 12), st.integers(40, 50), st.sampled_from(list(AXES)), st.booleans())
def test_a_table_and_its_transpose_read_alike(count, length, axis, has_names):
    values = spectra(count, length)
    rows = [["shift", *AXES[axis](length)], *([f"s{i}", *row] for i, row in enumerate(values))]
    rows = rows if has_names else [row[1:] for row in rows]
    for layout in (rows, zip(*rows, strict=True)):
        check_reads_and_writes(text(layout), values)


@in_one_folder
@given(
    shapes,
    st.sampled_from(list(AXES)),
    st.sampled_from(list(LABELS)),
    st.integers(1, 2),
    st.booleans(),
)
def test_a_long_table_reads_as_its_records(shape, axis, labels, signals, has_index):
    count, length, seed = shape
    count, xs = count % 9 + 2, AXES[axis](length)
    values = spectra(count * signals, length, seed).reshape(count, signals, length)
    rows = [
        [*LABELS[labels](i), xs[k], *values[i, :, k]] for i in range(count) for k in range(length)
    ]
    rows = [[i, *row] for i, row in enumerate(rows)] if has_index else rows
    check_reads_and_writes(text(rows), values.reshape(-1, length))


@pytest.mark.parametrize("signals", [1, 2])
def test_long_and_wide_tables_go_through_the_codec(vp, signals):
    values, xs = spectra(3 * signals, 50).reshape(3, signals, 50), AXES["rising"](50)
    long = [[i, xs[k], *values[i, :, k]] for i in range(3) for k in range(50)]
    for rows in (long, [[0, *xs], *([i, *row] for i, row in enumerate(values[:, 0]))]):
        Path("t.csv").write_text(text(rows))
        vp("encode t.csv --snr 90 --force")
        vp("decode t.vpz -o y.csv")
        assert_allclose(np.loadtxt("y.csv", delimiter=","), rows, atol=0.005)


def test_records_may_differ_in_length(vp):
    first, second = spectra(1, 80)[0], spectra(1, 50)[0]
    rows = [["C1s", 300 - k / 4, v] for k, v in enumerate(first)]
    Path("t.csv").write_text(text(rows + [["O1s", 540 - k / 4, v] for k, v in enumerate(second)]))
    assert "2 signals" in vp("denoise t.csv --gaps fill --no-check -o y.csv").out
    result = pd.read_csv("y.csv", header=None)[2]
    assert len(result) == 130
    assert_allclose(
        result,
        np.r_[vpcli.denoise(first, check=False).data, vpcli.denoise(second, check=False).data],
    )


def test_scans_of_different_ranges_between_comments_are_records(vp):
    scans = [(540, -0.1, 70), (540, -0.1, 70), (1300, -0.5, 90), (0, 2, 40)]
    blocks = [
        np.c_[start + step * np.arange(n), spectra(1, n)[0]].round(3) for start, step, n in scans
    ]
    Path("t.xy").write_text("".join(f"# Region\n{text(block, ' ')}\n" for block in blocks))
    assert "4 signals of up to 90 samples" in vp("denoise t.xy -o y.xy").out
    expected = [
        np.c_[block[:, 0], vpcli.denoise(block[:, 1], check=False).data] for block in blocks
    ]
    assert_allclose(np.loadtxt("y.xy"), np.vstack(expected))


@pytest.mark.parametrize("names", [range(40), [f"ch{j}" for j in range(40)], np.arange(10) / 4 + 1])
def test_numbered_columns_beside_a_time_axis_stay_columns(names):
    values = spectra(len(names), 100)
    rows = [["time", *names], *([k / 10, *row] for k, row in enumerate(values.T))]
    check_reads_and_writes(text(rows), values)


def test_two_axes_are_refused_with_the_option_for_each(vp):
    values = spectra(50, 40)
    content = text([[0, *AXES["rising"](40)], *([k / 10, *row] for k, row in enumerate(values))])
    Path("t.csv").write_text(content)
    vp.refuses("denoise t.csv", "--axis 1", "--axis 0")
    check_reads_and_writes(content, values, axis=1)
    check_reads_and_writes(content, values.T, axis=0)


def test_info_stays_short_for_a_thousand_signals(vp):
    rows = [
        ["", *AXES["rising"](64)],
        *([f"s{i}", *row] for i, row in enumerate(spectra(1000, 64))),
    ]
    Path("t.csv").write_text(text(rows))
    said = vp("info t.csv").out
    assert "1000 signals of 64 samples, one in each row" in said
    assert len(said) < 600


def test_a_bad_cell_in_the_axis_is_refused_and_a_total_is_no_spectrum(vp):
    values = spectra(5, 60)
    rows = [["", *AXES["rising"](60)], *([f"s{i}", *row] for i, row in enumerate(values))]
    check_reads_and_writes(text([*rows, ["Total", *values.sum(axis=0)]]), values)
    rows[0][40] = "#REF!"
    Path("t.csv").write_text(text(rows))
    vp.refuses("denoise t.csv", "row 1, column 41")
