"""Rounding, digits and types: no number is worse than it is said to be."""

import shutil
import tempfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat, wavfile

import vpcli

COUNTS = np.rint(8 * vpcli.add_noise(vpcli.demo_signal("heavisine", 301), 15)).astype(np.int16)


@pytest.mark.parametrize(
    ("name", "figure"), [("low_counts.tif", "0.183"), ("sparse_counts.tif", "0.0425")]
)
def test_rounding_that_undoes_the_work_is_named_and_float_avoids_it(copied, vp, name, figure):
    said = vp(f"denoise {copied(name)}").err
    assert f"a mean of {figure}" in said
    assert "--float" in said
    assert "rounding" not in vp(f"denoise {name} --float -o y.tif").err
    assert_allclose(tifffile.imread("y.tif"), vpcli.denoise(tifffile.imread(name)).data, atol=1e-6)
    vp.refuses(f"denoise {name} --float -o y.png", "whole numbers", ".tiff")


def mat73(path, values):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["#refs#/a"] = values[None]
        file["#refs#/a"].attrs["MATLAB_class"] = np.bytes_("int16")
        file.create_dataset("runs", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)
        file["runs"].attrs["MATLAB_class"] = np.bytes_("cell")
    with Path(path).open("r+b") as handle:
        handle.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def first_cell(path):
    with h5py.File(path) as file:
        return file[file["runs"][0, 0]][0]


@pytest.mark.parametrize(
    ("name", "write", "read"),
    [
        ("x.npy", np.save, np.load),
        ("x.npz", lambda path, x: np.savez(path, x=x), lambda path: np.load(path)["x"]),
        (
            "x.mat",
            lambda path, x: savemat(path, {"x": x}),
            lambda path: loadmat(path, mat_dtype=True)["x"][0],
        ),
        ("x.mat", mat73, first_cell),
        (
            "x.wav",
            lambda path, x: wavfile.write(path, 8000, x),
            lambda path: 2**15 * wavfile.read(path)[1],
        ),
    ],
)
def test_float_writes_unrounded_values(vp, name, write, read):
    write(name, COUNTS)
    output = vp(f"denoise {name} --float --json").json["output"]
    assert_allclose(read(output), vpcli.denoise(COUNTS).data, atol=1e-5)


def test_a_recording_of_24_bits_becomes_floats_with_its_speakers(case, vp):
    old, new = case("surround.wav", "--float --sigma 0")
    assert_array_equal(wavfile.read(new)[1], wavfile.read(old)[1] / 2**31)
    assert "the speaker mask" in vp(f"info {new}").out


def test_a_double_stays_a_double_however_it_was_stored(case):
    old, new = (loadmat(path)["y"] for path in case("v4_int.mat"))
    assert_allclose(new, vpcli.denoise(old).data)


def test_a_narrow_matrix_holds_signals(case, vp):
    old, new = (loadmat(path)["val"] for path in case("three_leads.mat"))
    assert_array_equal(new, np.rint(vpcli.denoise(old, axis=1).data))
    np.save("strip.npy", np.add.outer(np.arange(40.0), np.arange(400)))
    assert vp("info strip.npy --json").json["kind"] == "image"


def test_v73_is_searched_as_the_older_versions_are(case, copied, vp):
    vp.refuses(f"denoise {copied('cellplus73.mat')}", "freqs, runs{1}, runs{2}")
    old, new = map(first_cell, case("cellplus73.mat", "--variable runs{1}"))
    assert_allclose(new, vpcli.denoise(old).data)
    vp.refuses(f"denoise {copied('sparse73.mat')} --variable S.ir", "choose one of fs")


def test_octaves_own_format_is_named(copied, vp):
    vp.refuses(f"denoise {copied('octave_text.mat')}", "Octave", "-v7")


def test_nothing_removed_is_zero(copied, vp):
    assert "removed  0 " in vp(f"denoise {copied('constant.npy')}").out


def test_a_quality_beyond_double_precision_is_refused(copied, vp):
    vp.refuses(f"encode {copied('int64_offset.npy')} --snr 100", "beyond this codec")
    assert "subtract their offset" in vp("denoise int64_offset.npy").err


def test_a_psnr_that_a_flat_line_meets_draws_a_warning(copied, vp):
    assert "--snr" in vp(f"encode {copied('small_positive.csv')} --psnr 50").err
    assert vp("encode small_positive.csv --snr 50 --force").err == ""


@pytest.mark.parametrize("goal", ["--snr 30", "--psnr 55", "--cr 6"])
def test_a_decoded_table_has_no_more_digits_than_its_quality_needs(copied, vp, goal):
    record = vp(f"encode {copied('counts.csv')} {goal} --json").json
    vp("decode counts.vpz -o y.csv")
    old, new = (
        np.loadtxt(name, delimiter=",", skiprows=1)[:, 1] for name in ("counts.csv", "y.csv")
    )
    assert vpcli.snr(old, new) == pytest.approx(record["snr"], abs=1e-3)
    measure, least = goal[2:].split()
    assert record[measure] >= float(least)
    assert Path("y.csv").stat().st_size < 1.4 * Path("counts.csv").stat().st_size


def test_a_sheet_keeps_its_spaces_and_errors_through_the_codec(copied, vp):
    vp(f"encode {copied('book.xlsx')} --snr 30")
    vp("decode book.vpz -o y.xlsx")
    old, new = (
        [
            (cell.value, cell.data_type)
            for row in openpyxl.load_workbook(name, data_only=True)["Run 1"].rows
            for cell in row
            if isinstance(cell.value, str)
        ]
        for name in ("book.xlsx", "y.xlsx")
    )
    assert ("#N/A", "e") in old
    assert new == old


def test_a_failed_write_is_not_blamed_on_the_vpz(copied, vp, monkeypatch):
    vp(f"encode {copied('counts.csv')} --snr 30")
    Path("gone").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path("gone").resolve()))
    shutil.rmtree("gone")
    vp.refuses("decode counts.vpz -o y.xlsx", "cannot write y.xlsx")


@pytest.mark.parametrize("flags", ["", "--method adaptive --despike"])
@pytest.mark.parametrize("shape", [(400,), (40, 50)])
def test_half_precision_is_denoised_as_single_precision_is(vp, rng, shape, flags):
    half = rng.normal(2.8 + np.sin(np.indices(shape)[-1] / 30), 0.05).astype("f2")
    half[: len(half) // 4] = 2.8
    np.save("half.npy", half)
    np.save("single.npy", half.astype("f4"))
    vp(f"denoise half.npy single.npy -o out {flags}")
    found = np.load("out/half.npy")
    assert found.dtype == half.dtype
    np.testing.assert_allclose(found, np.load("out/single.npy"), rtol=2**-10)
    assert (found != half).any()
