"""Small made-up files, each in the form of a real one that is easy to misread."""

import io
import subprocess
import sys
import tracemalloc
import wave
from pathlib import Path

import h5py
import imagecodecs
import numpy as np
import openpyxl
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import loadmat, savemat, wavfile

import vpcli
from tests.files.conftest import CASES
from vpcli.files import formats
from vpcli.files.arrays import npy

NOISY = vpcli.add_noise(vpcli.demo_signal("heavisine", 200), 15)


@pytest.mark.parametrize(
    ("name", "separator", "first_row", "columns"),
    [
        ("monthly_no_header.txt", None, 1, [4]),
        ("monthly_prose_comment.txt", None, 5, [4]),
        ("settings_comment_as_header.txt", None, 6, [2, 3]),
        ("scope_two_headers.csv", b",", 4, [2]),
        ("footer_marker.txt", b"\t", 4, [2]),
        ("footer_settings.txt", b"\t", 6, [2]),
        ("daq.lvm", b"\t", 14, [2, 3]),
        ("spectrum.dpt", b",", 1, [2]),
        ("pattern.xy", None, 1, [2]),
        ("nul_padded_title.txt", b";", 3, [2]),
        ("scope_side_settings.csv", b",", 1, [5]),
        ("month_labels.csv", b",", 1, [2]),
    ],
)
def test_only_the_signals_of_a_table_change(case, name, separator, first_row, columns):
    old, new = (
        [line.split(separator) for line in Path(path).read_bytes().splitlines()]
        for path in case(name, "--sigma 0.3 --no-check")
    )
    for j in (column - 1 for column in columns):
        rows = range(first_row - 1, first_row + 47)
        expected = vpcli.denoise([float(old[i][j]) for i in rows], sigma=0.3, check=False).data
        assert_allclose([float(new[i][j]) for i in rows], expected)
        for i in rows:
            new[i][j] = old[i][j]
    assert new == old


def test_names_come_from_headers_and_never_from_prose(case, vp):
    assert formats.read(CASES / "monthly_prose_comment.txt").channels == ("column 4",)
    for name in ("Volt", "CH1"):
        case("scope_two_headers.csv", f"--column {name}")
    name, _ = case("settings_comment_as_header.txt", "--column counts -o out.csv")
    assert Path("out.csv").read_text().splitlines()[:5] == Path(name).read_text().splitlines()[:5]
    assert vp("info out.csv --json").json["columns"][1]["name"] == "counts"


def test_a_wrapped_layout_is_read_and_named(case, vp):
    name, _ = case("ten_per_row.dat")
    assert "wrapped" in vp(f"denoise {name} -o y.npy").err
    assert_allclose(np.load("y.npy"), vpcli.denoise(np.loadtxt(name, skiprows=2).ravel()).data)


def test_a_marker_is_named_with_the_option_that_settles_it(case, vp):
    name, output = case("sentinel.csv", "--missing -99.99")
    assert "--missing -99.99" in vp(f"denoise {name} -o y.csv").err
    old, new = (np.loadtxt(path, delimiter=",", skiprows=2)[:, 1] for path in (name, output))
    assert new[9] == -99.99
    assert np.abs(new - old).max() < 0.5


def test_a_gap_is_refused_with_the_option_that_works(case, vp):
    name, output = case("last_row_nan.csv", "--gaps keep")
    vp.refuses(f"denoise {name} -o y.csv", "row 49, column 3", "--gaps keep")
    assert Path(output).read_text().endswith(",NaN\n")
    filled = np.loadtxt(case(name, "--gaps fill")[1], delimiter=",", skiprows=1)
    assert filled[-1, 2] == pytest.approx(4.06, abs=0.3)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("zero_padded.npy", "exactly flat"),
        ("resonance.npy", "worse than the input by about"),
        ("star.npy", "worse than the input, by about"),
    ],
)
def test_a_failure_names_its_cause(case, vp, name, words):
    assert words in vp(f"denoise {case(name)[0]} --force").err


def test_a_big_endian_workspace_keeps_its_variables(case):
    old, new = map(loadmat, case("big_endian.mat"))
    assert_array_equal(new["fs"], old["fs"])
    assert_allclose(new["x"], vpcli.denoise(old["x"].astype(float)).data, 1e-5, 1e-5)


def test_a_structs_field_is_written_back_in_place(case):
    old, new = (loadmat(path, simplify_cells=True) for path in case("struct_signal.mat"))
    assert_allclose(new["rig"]["accel"], vpcli.denoise(old["rig"]["accel"]).data)
    assert (new["rig"]["rate"], new["shaft_hz"]) == (old["rig"]["rate"], old["shaft_hz"])


@pytest.mark.parametrize("compressed", [False, True])
def test_arrays_deep_in_structs_and_cells_can_be_chosen(vp, compressed):
    runs = np.array([None, None])
    runs[:] = [-NOISY, {"note": "ok", "x": NOISY}]
    savemat("x.mat", {"rig": {"runs": runs, "gain": 2}}, do_compression=compressed)
    vp.refuses("denoise x.mat", "rig.runs{1}, rig.runs{2}.x")
    assert vp("info x.mat").out.count("a signal of 200 samples") == 2
    vp("denoise x.mat --variable rig.runs{2}.x -o y.mat")
    first, second = loadmat("y.mat", simplify_cells=True)["rig"]["runs"]
    assert (second.note, first.tolist()) == ("ok", (-NOISY).tolist())
    assert_allclose(second.x, vpcli.denoise(NOISY).data)


def test_a_mat73_struct_is_found_and_a_lock_is_named(vp):
    with h5py.File("x.mat", "w", userblock_size=512) as file:
        file["rig/accel"] = NOISY[None]
    with Path("x.mat").open("r+b") as handle:
        handle.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    vp("denoise x.mat -o y.mat")
    with h5py.File("y.mat") as file:
        assert_allclose(file["rig/accel"][0], vpcli.denoise(NOISY).data)
    with h5py.File("x.mat", "r+"):
        vp.refuses("denoise x.mat", "locked")


def test_a_streamed_recording_is_read_to_its_end_and_mended(case):
    name, output = case("streamed.wav")
    samples = np.frombuffer(Path(name).read_bytes()[44:], "<i2")
    with wave.open(output) as file:
        assert file.getnframes() == len(samples)
    assert_allclose(wavfile.read(output)[1], vpcli.denoise(samples).data, 0, 0.5)


def test_counts_do_not_overload_a_float_recording(vp):
    np.save("x.npy", 2000 * NOISY)
    assert "divided by 32768" in vp("denoise x.npy --sigma 0 -o y.wav").err
    assert_allclose(wavfile.read("y.wav")[1], 2000 * NOISY / 32768, 1e-6)
    np.save("x.npy", NOISY)
    assert "full scale" in vp("denoise x.npy -o y.wav").err


def test_transparency_survives_at_any_depth(case):
    name, output = case("gray4_transparent.png")
    content = Path(name).read_bytes()
    transparent = 17 * content[content.index(b"tRNS") + 5]
    is_opaque = np.asarray(Image.open(name)) != transparent
    assert not is_opaque.all()
    assert_array_equal(np.asarray(Image.open(output))[..., 1], 255 * is_opaque)


def test_gamma_and_dpi_survive_denoising_and_the_codec(case, vp):
    name, output = case("linear_gamma.png")
    vp(f"encode {name} --psnr 30 -o x.vpz")
    vp("decode x.vpz -o y.png")
    for path in (output, "y.png"):
        for key in ("gamma", "dpi"):
            assert Image.open(path).info[key] == Image.open(name).info[key]


def test_a_photograph_keeps_its_exif_data_and_dpi(vp):
    exif = Image.Exif()
    exif[271], exif[274] = "A maker", 6
    Image.new("RGB", (20, 30)).save("x.jpg", exif=exif, dpi=(300, 150))
    vp("denoise x.jpg -o y.jpg")
    result = Image.open("y.jpg")
    assert (dict(result.getexif()), result.info["dpi"]) == ({271: "A maker", 274: 1}, (150, 300))


@pytest.mark.parametrize(
    ("name", "codes"), [("pixel_size.ome.tif", [270]), ("georeferenced.tif", [33550, 33922, 34735])]
)
def test_a_tiff_keeps_what_places_its_pixels(case, vp, name, codes):
    _, output = case(name)
    assert output == name.replace(".", "_denoised.", 1)
    vp(f"encode {name} --psnr 30 -o x.vpz")
    vp("decode x.vpz -o y.tif")
    for path in (output, "y.tif"):
        with tifffile.TiffFile(name) as old, tifffile.TiffFile(path) as new:
            for code in codes:
                assert new.pages.first.tags[code].value == old.pages.first.tags[code].value


def test_missing_pixels_are_refused(vp, rng):
    vp.refuses(f"denoise {CASES / 'half_the_rows.png'} -o y.png", "damaged")
    for mode, options in (("RGB", {}), ("L", {"progressive": True}), ("CMYK", {})):
        buffer = io.BytesIO()
        image = Image.fromarray(rng.integers(0, 256, (64, 64, 3), np.uint8)).convert(mode)
        image.save(buffer, "JPEG", **options)
        Path("x.jpg").write_bytes(buffer.getvalue()[: buffer.tell() * 2 // 3] + b"\xff\xd9")
        vp.refuses("denoise x.jpg", "damaged")


def test_libpng_stays_silent(tmp_path):
    command = [sys.executable, "-m", "vpcli", "denoise", CASES / "interlaced16.png", "-o", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stderr == ""


@pytest.mark.usefixtures("vp")
def test_group_4_and_large_webp_files_are_read(monkeypatch, rng):
    bits = Image.fromarray(rng.random((20, 30)) > 0.5)
    bits.save("x.tif", compression="group4")
    assert_array_equal(formats.read(Path("x.tif")).values, bits.convert("L"))
    Path("x.webp").write_bytes(imagecodecs.webp_encode(np.zeros((20, 30, 3), np.uint8)))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert formats.read(Path("x.webp")).values.shape == (20, 30, 3)


@pytest.mark.parametrize(("name", "magic"), [("x.pbm", b"P4"), ("x.ppm", b"P6"), ("x.pgm", b"P5")])
def test_each_netpbm_extension_holds_its_own_kind(vp, name, magic, rng):
    bits = Image.fromarray(rng.random((20, 30)) > 0.5)
    bits.save("in.pbm")
    vp(f"denoise in.pbm --sigma 0 -o {name}")
    assert Path(name).read_bytes()[:2] == magic
    assert_array_equal(Image.open(name).convert("1"), bits)


def test_running_out_of_memory_is_not_damage_and_the_batch_goes_on(vp, monkeypatch):
    np.save("a.npy", NOISY)
    np.savetxt("b.csv", NOISY)
    monkeypatch.setattr(npy, "read", lambda *_: np.empty(2**60, np.uint8))
    run = vp("denoise a.npy b.csv", status=2)
    assert "not enough memory" in run.err
    assert Path("b_denoised.csv").exists()


def test_a_far_styled_cell_costs_nothing(vp):
    book = openpyxl.Workbook()
    for row in enumerate(NOISY):
        book.active.append(row)
    book.active["ZZ4000"].font = openpyxl.styles.Font(bold=True)  # 2.8 million cells lie before it
    book.save("x.xlsx")
    tracemalloc.start()
    vp("denoise x.xlsx --no-check -o y.xlsx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert openpyxl.load_workbook("y.xlsx").active["ZZ4000"].has_style


def test_a_workbook_keeps_all_17_digits(vp):
    times = np.arange(200) * 0.1  # 0.30000000000000004 needs them
    np.savetxt("x.csv", np.c_[times, NOISY], delimiter=",")
    vp("denoise x.csv --sigma 0 -o x.xlsx")
    vp("denoise x.xlsx -o y.xlsx")
    rows = np.array(list(openpyxl.load_workbook("y.xlsx").active.values))
    assert_array_equal(rows, np.c_[times, vpcli.denoise(NOISY).data])


def test_a_config_in_another_code_page_is_named(vp):
    vp.refuses(f"reproduce {CASES / 'study_cp932.yaml'}", "encoding", "UTF-8")


def test_info_shows_the_reading_and_changes_nothing(vp):
    record = vp(f"info {CASES / 'scope_side_settings.csv'} --json").json
    roles = [column["role"] for column in record["columns"]]
    assert (record["rows"], roles[3:]) == ([1, 48], ["axis", "signal"])
    assert record["rate"] == pytest.approx(1000)
    assert vp(f"info {CASES / 'last_row_nan.csv'} --json").json["gaps"] == 1
    assert "16 bits" in vp(f"info {CASES / 'streamed.wav'}").out
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("name", ["masked.tif", "nodata_geo.tif", "nodata_zero.tif"])
def test_a_declared_gap_survives_the_codec(vp, copied, name):
    assert vp(f"encode {copied(name)} --snr 15 -o x.vpz --json").json["left_out"] == []
    assert vp("decode x.vpz -o x.tif").err == ""
    with tifffile.TiffFile(name) as old, tifffile.TiffFile("x.tif") as new:
        nodata = old.pages[0].nodata
        assert new.pages[0].nodata == nodata
        assert_array_equal(new.asarray(0) == nodata, old.asarray(0) == nodata)
        masks = [[page.asarray() > 0 for page in file.pages if page.is_mask] for file in (old, new)]
        assert_array_equal(*masks)
