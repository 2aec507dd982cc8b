import json
import os
import shutil
import subprocess
import sys
import wave
from contextlib import suppress
from pathlib import Path

import imagecodecs
import numpy as np
import openpyxl
import pandas as pd
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import loadmat, savemat

import vpcli
from tests.files.images.test_images import DEEP, PROFILE, RGB
from tests.files.tables.test_tables import SPELLINGS, VALUES
from tests.methods.codec.make_golden import GOLDEN
from vpcli.files import formats
from vpcli.files.tables import skeleton
from vpcli.methods.arrangement import Arrangement
from vpcli.methods.codec.encode import encode_array
from vpcli.methods.codec.goal import Goal
from vpcli.methods.codec.original import Original

NOISY = vpcli.add_noise(vpcli.demo_signal("doppler", 2000), 30)


def round_trip(vp, name, options="--snr 30"):
    record = vp(f"encode {name} {options} --json").json
    return record, vp(f"decode {record['output']} --json").json["output"]


def test_the_summary_gives_the_size_and_quality_of_the_file_itself(vp):
    vp("sample coins")
    record, output = round_trip(vp, "coins.png", "--bpp 0.5 --plot p.png")
    original, decoded = (np.asarray(Image.open(name)) for name in ("coins.png", output))
    assert (record["output"], output) == ("coins.vpz", "coins_decoded.png")
    assert record["bytes"] == Path("coins.vpz").stat().st_size <= original.size / 16
    assert record["psnr"] == pytest.approx(vpcli.psnr(original, decoded))
    assert vp("decode coins.vpz --info --json").json["shape"] == list(original.shape)
    assert "lossy" in vp("encode coins.png --force").out
    assert "vp encode" in vp("compress coins.png --theta 0.5").out


def test_depth_alpha_profile_and_pixel_size_come_back(vp):
    rgba = np.dstack([DEEP, DEEP[::-1, :, 0]])
    tifffile.imwrite("x.tif", rgba, extrasamples=[2], iccprofile=PROFILE, resolution=(8, 5))
    with tifffile.TiffFile(round_trip(vp, "x.tif")[1]) as file:
        assert (file.pages.first.iccprofile, file.pages.first.resolution) == (PROFILE, (8, 5))
        assert_array_equal(file.asarray()[..., 3], rgba[..., 3], strict=True)
    vp("decode x.vpz -o y.png")
    assert imagecodecs.imread("y.png").dtype == np.uint16


@pytest.mark.parametrize(("mode", "suffix"), [("RGB", ".png"), ("CMYK", ".tiff")])
def test_a_jpeg_comes_back_in_a_lossless_format(vp, mode, suffix):
    exif = Image.Exif()
    exif[271] = "maker"
    Image.fromarray(RGB).convert(mode).save("x.jpg", exif=exif)
    record, output = round_trip(vp, "x.jpg", "--psnr 35")
    assert (Path(output).suffix, Image.open(output).mode, record["left_out"]) == (
        suffix,
        mode,
        ["EXIF data"],
    )
    assert vpcli.psnr(np.asarray(Image.open("x.jpg")), np.asarray(Image.open(output))) >= 35


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_a_recording_keeps_its_rate_and_depth(vp, width):
    x = (np.c_[NOISY, NOISY[::-1]] * 2 ** (8 * width)).clip(
        -(2 ** (8 * width - 1)), 2 ** (8 * width - 1) - 1
    )
    with wave.open("x.wav", "wb") as file:
        file.setparams((2, width, 22050, 0, "NONE", ""))
        file.writeframes(
            (x.astype("<i4") + 128 * (width == 1)).view("u1").reshape(-1, 4)[:, :width].tobytes()
        )
    record, output = round_trip(vp, "x.wav", "--cr 8")
    with wave.open(output) as file:
        assert file.getparams()[:4] == (2, width, 22050, 2000)
    assert record["bytes"] <= x.size * width / 8
    before, after = (formats.read(Path(name)).values for name in ("x.wav", output))
    assert vpcli.snr(before[:, 0], after[:, 0]) >= record["snr"] > 25


def test_a_variable_keeps_its_name_and_class_and_the_others_are_named(vp):
    savemat("x.mat", {"volts": (1000 * NOISY).astype(np.int16), "fs": 100.0, "note": "run 7"})
    record, output = round_trip(vp, "x.mat")
    assert record["left_out"] == ["the variable fs", "the variable note"]
    assert (loadmat(output)["volts"].dtype, loadmat(output)["volts"].shape) == (np.int16, (1, 2000))


@pytest.mark.parametrize("spelling", sorted(SPELLINGS.keys() - {"Fortran", "typeset minus"}))
def test_a_table_comes_back_byte_for_byte_around_its_signal(vp, spelling):
    content = SPELLINGS[spelling]
    Path("t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    decoded = formats.read(Path(round_trip(vp, "t.csv", "--snr 60")[1]))
    assert decoded.origin.rewrite(np.array(VALUES)) == Path("t.csv").read_bytes()
    assert vpcli.snr(VALUES, decoded.values) >= 60


@pytest.mark.parametrize("style", ["%.3f", "%.18e", None])
def test_even_times_cost_little_and_each_column_reaches_the_quality(vp, style):
    frame = pd.DataFrame(
        {"time": np.arange(2000) * 0.001, "big": 1e6 * NOISY, "small": NOISY[::-1] ** 3}
    )
    frame.to_csv("t.csv", index=False, float_format=style)
    record, output = round_trip(vp, "t.csv")
    before, after = (pd.read_csv(name, dtype={"time": str}) for name in ("t.csv", output))
    assert list(after["time"]) == list(before["time"])
    assert min(vpcli.snr(before[name], after[name]) for name in ("big", "small")) >= 30
    assert (
        record["bytes"]
        < len(vpcli.encode(before[["big", "small"]].to_numpy(), snr=30, axis=0)) + 900
    )


@given(st.text("0123456789.e-+,;\n\r x{}\x01é", max_size=200))
def test_any_skeleton_unpacks_to_its_text(text):
    assert skeleton.unpack(json.loads(json.dumps(skeleton.pack(text)))) == text


def test_the_golden_tables_come_back_in_their_form(vp):
    vp("decode -o out/", GOLDEN / "table.vpz", GOLDEN / "sheet.vpz")
    found, original = formats.read(Path("out/table.csv")), formats.read(GOLDEN / "table.csv")
    assert found.origin.rewrite(original.values + 1) == original.origin.rewrite(original.values + 1)
    assert_allclose(found.values, np.load(GOLDEN / "table.npy"), rtol=0, atol=1e-11)
    new, old = (
        list(openpyxl.load_workbook(folder / "sheet.xlsx")["run"].values)
        for folder in (Path("out"), GOLDEN)
    )
    assert [row[0] for row in new] == [row[0] for row in old]
    assert_allclose([row[1] for row in new[1:]], np.load(GOLDEN / "sheet.npy"), rtol=0, atol=1e-11)


def forged(form):
    arrangement = Arrangement.of(NOISY)
    data = encode_array(Original.of(NOISY, arrangement), arrangement, Goal("snr", 20), form=form)
    Path("x.vpz").write_bytes(data)


def test_nothing_in_a_file_decides_where_output_goes(vp):
    forged(b'{"suffix": "/../../evil.sh", "variable": "../evil"}')
    assert vp("decode x.vpz --json").json["output"] == "x_decoded.npy"
    vp("decode x.vpz -o y.npz")
    assert list(np.load("y.npz")) == ["signal"]


@pytest.mark.parametrize(
    "form",
    [
        b"[1]",
        b"\xff",
        b'{"rate": "x"}',
        b'{"suffix": ".csv", "table": {"text": 1}}',
        b'{"suffix": ".png"}',
    ],
)
def test_a_forged_form_gets_one_message(vp, form):
    forged(form)
    vp.refuses("decode x.vpz", "; ")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("encode x.npy -o x.png", "try -o x.vpz"),
        ("encode x.npy", "--force"),
        ("encode x.npy --cr 9999 -o y.vpz", "at the least"),
        ("decode x.npy", "not a .vpz"),
        ("decode cut.vpz", "cut short"),
        ("decode gone.vpz", "does not exist"),
        ("decode x.vpz -o y.png", "holds images"),
        ("decode x.vpz --info -o y.npy", "leave -o out"),
        ("denoise x.vpz", "vp decode"),
    ],
)
def test_bad_calls_are_refused(vp, line, words):
    np.save("x.npy", NOISY)
    vp("encode x.npy")
    Path("cut.vpz").write_bytes(Path("x.vpz").read_bytes()[:-9])
    vp.refuses(line, words)


DENOISE_AND_ENCODE = """
import contextlib, sys, vpcli.studies.reproduce
from vpcli.cli.app import main

with contextlib.suppress(SystemExit):
    main(["denoise", "x.npy", "--method", "adaptive"])
assert "numba" not in sys.modules
main(["encode", "x.npy", "--force"])
"""


def test_only_the_codec_loads_numba_and_its_first_compilation_is_announced(vp):
    def copy(source, target):
        with suppress(FileNotFoundError):  # another test's process may be renewing a kernel
            shutil.copy2(source, target)

    def errors_of(*arguments):
        environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
        environment["NUMBA_OPT"] = "0"
        command = [sys.executable, *arguments]
        run = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
        return run.stderr

    np.save("x.npy", NOISY)
    vp("encode x.npy")
    # The processes import a copy of the package, in which one kernel is yet to be compiled.
    uncompiled = shutil.ignore_patterns("quantiser.*.nb[ic]")
    shutil.copytree(Path(vpcli.__file__).parent, "vpcli", ignore=uncompiled, copy_function=copy)
    assert errors_of("-c", DENOISE_AND_ENCODE).count("compiling") == 1
    assert Path("x_denoised.npy").exists()
    assert errors_of("-m", "vpcli", "encode", "x.npy", "--force") == ""


@pytest.mark.parametrize("goal", ["--max-error 0.1%", "--snr 30", "--cr 3"])
def test_a_table_keeps_its_gaps_as_they_were_written(vp, goal):
    wave = np.abs(vpcli.demo_signal("doppler", 900))
    cells = [[str(i), f"{x:.5f}", f"{1000 * x - 90:.3f}"] for i, x in enumerate(wave)]
    cells[3][1], cells[50][2], cells[70][1], cells[99][2] = "", "NaN", "-99.99", "off"
    Path("t.csv").write_text("t,rain,flow\n" + "".join(",".join(row) + "\n" for row in cells))
    found = vp(f"encode t.csv {goal} --missing -99.99 --missing off --json").json
    vp("decode t.vpz")
    back = [line.split(",") for line in Path("t_decoded.csv").read_text().splitlines()[1:]]
    assert [back[3][1], back[50][2], back[70][1], back[99][2]] == ["", "NaN", "-99.99", "off"]
    old, new = (
        np.array(np.delete(rows, [3, 50, 70, 99], 0)[:, 1:], float) for rows in (cells, back)
    )
    assert new[:, 0].min() >= 0
    assert np.abs(new - old).max() == pytest.approx(found["max_error"])
    if "%" in goal:
        assert (np.abs(new - old) <= np.ptp(old, axis=0) / 1000).all()


def test_a_volume_is_suggested_only_where_pages_are_alike(vp, rng):
    noise = rng.standard_normal((8, 40, 40))
    np.save("alike.npy", noise[0] + 0.1 * noise)
    np.save("unlike.npy", noise)
    assert "--volume would" in vp("encode alike.npy --max-error 0.1").out
    assert "--volume" not in vp("encode unlike.npy --max-error 0.1").out
    assert (
        "across the pages"
        in vp("encode alike.npy --max-error 0.1 --volume --force --plot p.png").out
    )
    assert vp("decode alike.vpz --json").json["version"] == 2
    assert np.abs(np.load("alike_decoded.npy") - np.load("alike.npy")).max() <= 0.1
    vp.refuses("encode alike.npy --max-error -1", "--max-error")
    vp.refuses("encode alike.npy --max-error 1 --cr 8", "--cr", "--max-error")


def test_the_default_ratio_gives_way_to_a_quality_where_it_is_out_of_reach(vp, rng):
    signal = rng.normal(np.sin(np.arange(60) / 9), 0.1)
    np.savetxt("short.csv", np.c_[np.arange(60) ** 1.01, signal], delimiter=",")
    assert "that size is 30 bytes" in vp("encode short.csv --cr 16", status=2).err
    run = vp("encode short.csv --json")
    assert "default ratio of 16 is out of reach" in run.err
    again = vpcli.encode_file("short.csv", "again.vpz", **run.json["options"])
    assert again.output.read_bytes() == Path("short.vpz").read_bytes()
    assert vpcli.snr(signal, vpcli.read(vpcli.decode_file("short.vpz").output).values) >= 40
    with pytest.warns(vpcli.VpWarning, match="out of reach"):
        assert vpcli.snr(signal, vpcli.decode(vpcli.encode(signal))) >= 40
