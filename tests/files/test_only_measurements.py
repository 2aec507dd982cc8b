"""Files with numbers that were not measured, or with an axis that is easy to mistake."""

import bz2
import warnings
from pathlib import Path

import h5py
import mrcfile
import netCDF4
import nibabel
import numpy as np
import pytest
import zarr
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

import vpcli

Y, X = np.mgrid[:48, :64]
SCENE = np.sin(X / 9) * np.cos(Y / 7)
Q = np.linspace(0.005, 0.3, 400)
CURVE = 20 + 50 * np.exp(-((Q * 15) ** 2))
ERRORS = 0.3 + 6 * Q


def table(name, header, *columns, delimiter=","):
    np.savetxt(name, np.column_stack(columns), "%.6g", delimiter, header=header, comments="")


def changed_columns(name, **options):
    before, after = (np.genfromtxt(p, **options) for p in (name, Path("out", name)))
    return np.flatnonzero((before != after).any(axis=0)).tolist()


def nxdata(file, path, **attributes):
    group = file.create_group(path)
    group.attrs.update(NX_class="NXdata", **attributes)
    return group


def spectra(rng, count=12):
    centres = rng.uniform(40, 160, (count, 1))
    return rng.normal(5 * np.exp(-(((np.arange(200) - centres) / 6) ** 2)), 0.2)


# Columns


@pytest.mark.parametrize("header", ["", "Q,I,third"])
def test_a_column_of_errors_stays_unless_it_is_chosen(vp, rng, header):
    table("t.csv", header, Q, rng.normal(CURVE, ERRORS), ERRORS * rng.normal(1, 0.04, 400))
    assert "describe the input" in vp("denoise t.csv -o out/").out
    reading = {"delimiter": ",", "skip_header": bool(header)}
    assert changed_columns("t.csv", **reading) == [1]
    assert vp("info t.csv --json").json["columns"][2]["role"] == "errors"
    vp("denoise t.csv -o out/ --force --column 2,3")
    assert changed_columns("t.csv", **reading) == [1, 2]


def test_a_bare_matrix_is_judged_as_a_table_is(vp, rng):
    columns = np.column_stack([Q, rng.normal(CURVE, ERRORS), ERRORS * rng.normal(1, 0.04, 400)])
    np.save("t.npy", columns)
    run = vp("denoise t.npy -o a.npy --plot a.png")
    assert "column 1 (axis), column 3 (errors of column 2)" in run.out
    assert_array_equal(np.load("a.npy")[:, [0, 2]], columns[:, [0, 2]])
    assert_allclose(np.load("a.npy")[:, 1], vpcli.denoise(columns[:, 1]).data)
    vp("denoise t.npy -o b.npy --column 3")
    assert (np.load("b.npy") != columns).any(axis=0).tolist() == [False, False, True]
    vp.refuses("denoise t.npy --column 4", "from 1 to 3")


def test_a_clock_and_a_second_axis_stay_through_the_codec_too(vp, rng):
    energy = 9000 + np.cumsum(np.where(Q < 0.1, 5, 0.5)) + rng.normal(0, 0.01, 400)
    table("t.dat", "", np.ones(400), energy, rng.poisson(90 * CURVE), Q**2, delimiter=" ")
    vp("denoise t.dat -o out/")
    assert changed_columns("t.dat") == [2]
    vp("encode t.dat --snr 30")
    vp("decode t.vpz -o out/ --force")
    assert changed_columns("t.dat") == [2]


def test_an_axis_beside_an_empty_column_is_no_signal(vp):
    Path("t.csv").write_text("shift,counts\n" + "".join(f"{400 + k / 3:.4f},\n" for k in range(99)))
    vp.refuses("denoise t.csv", "counts has no values")


def test_a_sentence_gives_no_names(vp, rng):
    title = "Data columns Qx - Qy - I(Qx,Qy)\nASCII data"
    table("t.dat", title, Q, Q[::-1], rng.normal(CURVE, 3), delimiter=" ")
    assert vpcli.read("t.dat").names == ("column 3",)


def test_the_nan_of_windows_is_a_gap(vp, rng):
    cells = np.where(rng.random(400) < 0.3, "-nan(ind)", rng.normal(CURVE, 1).round(3).astype(str))
    cells[100:140] = "1.#QNAN"
    Path("t.csv").write_text("k,v\n" + "".join(f"{k},{cell}\n" for k, cell in enumerate(cells)))
    assert vpcli.read("t.csv").gaps.sum() == np.isin(cells, ["-nan(ind)", "1.#QNAN"]).sum()


def test_only_sudden_changes_of_step_draw_a_warning(vp, rng):
    noisy = rng.normal(CURVE, 1)
    table(
        "t.csv", "time,v,quality", np.cumsum(rng.exponential(1, 400)), noisy, rng.random(400) < 0.02
    )
    assert "steps in time are uneven" in vp("denoise t.csv").err
    for axis in (1e7 / 532 - 1e7 / np.linspace(537, 590, 400), np.geomspace(1e-3, 50, 400)):
        table("t.csv", "shift,counts", axis, noisy)
        assert vp("denoise t.csv --force").err == ""


# Markers, bounds and angles


def test_a_far_marker_is_a_gap_in_denoise_and_in_encode(vp, rng):
    echo = np.where(SCENE > 0.2, 30 * SCENE + rng.normal(0, 2, X.shape), -99900).astype("f4")
    np.save("r.npy", echo)
    is_echo = echo > -99
    assert "--missing -99900" in vp("denoise r.npy -o a.npy").err
    assert vp("denoise r.npy -o b.npy --missing -99900").err == ""
    assert_array_equal(np.load("a.npy"), np.load("b.npy"))
    assert 0 < np.load("a.npy")[is_echo].min() < np.load("a.npy").max() < 40
    assert "marker" not in vp("denoise r.npy -o c.npy --missing none --json").err

    assert "--missing -99900" in vp("encode r.npy --max-error 0.1%").err
    vp("decode r.vpz -o d.npy")
    assert np.abs(np.load("d.npy") - echo).max() <= 0.001 * np.ptp(echo[is_echo])
    with pytest.warns(vpcli.VpWarning) as caught:
        vpcli.denoise(echo)
    assert any("count as data" in str(each.message) for each in caught)


def test_markers_that_attributes_name_stay(vp, rng):
    stored = np.where(X > 59, 255, (127 + 126 * SCENE + rng.normal(0, 9, X.shape)).clip(0, 254))
    with h5py.File("r.h5", "w") as file:
        file["dataset1/data1/data"] = stored = stored.round().astype("u1")
        file.create_group("dataset1/data1/what").attrs.update(nodata=255.0, undetect=0.0)
    vp("denoise r.h5 -o a.h5")
    with h5py.File("a.h5") as file:
        result = file["dataset1/data1/data"][...]
    for marker in (0, 255):
        assert_array_equal(result == marker, stored == marker)


def test_the_adaptive_method_keeps_true_zeros_and_the_papers_warns(vp, rng):
    rain = np.maximum(8 * SCENE + rng.normal(0, 0.4, X.shape) - 3, 0)
    np.save("rain.npy", rain)
    assert "exact zeros have changed" in vp("denoise rain.npy").err
    assert "warning" not in vp("denoise rain.npy --method adaptive -o a.npy").err
    assert np.load("a.npy").min() == 0
    assert not np.load("a.npy")[rain == 0].any()


def test_a_wind_vane_and_a_mosaic_draw_warnings(vp, rng):
    table("t.csv", "hour,direction", np.arange(400), rng.normal(25 * np.sin(60 * Q), 12) % 360)
    assert "direction holds angles that wrap around" in vp("denoise t.csv").err
    scene = 30 * SCENE + rng.normal(0, 8, X.shape)
    np.save("plain.npy", scene)
    np.save("mosaic.npy", scene + np.where((X + Y) % 2, 100, np.where(X % 2, 92, 110)))
    assert "2 x 2 pixels" in vp("denoise mosaic.npy").err
    assert vp("denoise plain.npy").err == ""


def test_classes_are_refused(vp):
    classes = np.digitize(SCENE, np.linspace(-1, 1, 9)).astype("u1")
    with h5py.File("c.h5", "w") as file:
        file["v"] = classes
        file["v"].attrs.update(CLASS=np.bytes_("IMAGE"), IMAGE_SUBCLASS=np.bytes_("IMAGE_INDEXED"))
    cells = zarr.open_group("c.zarr").create_group("labels").create_group("cells")
    cells.create_array("0", data=classes)
    cells.attrs["multiscales"] = [{"axes": ["y", "x"], "datasets": [{"path": "0"}]}]
    cifti("c.nii", classes, 3007)
    for line in ("c.h5", "c.zarr --variable labels/cells/0", "c.nii"):
        vp.refuses(f"denoise {line}", "flags or labels")


def cifti(name, values, intent):
    image = nibabel.Nifti2Image(values.reshape(1, 1, 1, 1, *values.shape), np.eye(4))
    image.header["intent_code"] = intent
    image.to_filename(name)


# The last net


def test_the_last_net(vp, rng):
    noisy = rng.normal(np.sin(np.arange(500) / 20), 0.2)
    with pytest.warns(vpcli.VpWarning, match="far beyond the input's"):
        vpcli.denoise(noisy, method=lambda x: 3 * x, check=False)
    np.save("cells.npy", rng.normal(280, 8, (6, 5)) + rng.normal(0, 1, (40, 6, 5)))
    assert "cannot tell whether that helped" in vp("denoise cells.npy").err


def test_a_reference_always_tells(vp, rng):
    clean = np.sin(np.arange(120) / 9)
    np.save("clean.npy", clean)
    np.save("noisy.npy", rng.normal(clean, 0.6))
    assert "cannot tell" in vp("denoise noisy.npy").out
    run = vp("denoise noisy.npy --reference clean.npy --force")
    assert "better than the input" in run.out
    assert run.err == ""
    with pytest.warns(vpcli.WorseResultWarning, match="against the reference"):
        vpcli.denoise(rng.normal(clean, 0.01), sigma=1, reference=clean)


# Arrays and axes


def netcdf(name, values, **dimensions):
    with netCDF4.Dataset(name, "w") as file:
        for (dimension, labels), length in zip(dimensions.items(), values.shape, strict=True):
            file.createDimension(dimension, length)
            if labels:
                file.createVariable(dimension, str, (dimension,))[:] = np.array(labels, object)
        file.createVariable("v", "f8", tuple(dimensions))[:] = values


@pytest.mark.parametrize(
    ("shape", "dimensions", "axis"),
    [
        ((12, 200), {"sample": [*"abcdefghijkl"], "wavelength": None}, 1),
        ((12, 200), {"sample": [*"abcdefghijkl"], "bin": None}, 1),
        ((200, 12), {"sample": None, "channel": None}, 0),
        ((300, 6, 5), {"time": None, "lat": None, "lon": None}, 0),
        ((300, 2, 2), {"time": None, "lat": None, "lon": None}, 0),
        ((40, 20, 30), {"time": None, "lat": None, "lon": None}, None),
        ((4, 6, 5), {"time": None, "lat": None, "lon": None}, None),
    ],
)
def test_the_axis_of_a_variable(vp, rng, shape, dimensions, axis):
    netcdf("v.nc", rng.standard_normal(shape), **dimensions)
    assert vpcli.read("v.nc").axis == axis


def test_a_ragged_array_is_refused(vp, rng):
    netcdf("r.nc", rng.standard_normal(600), obs=None)
    with netCDF4.Dataset("r.nc", "a") as file:
        file.createVariable("index", "i4", ("obs",))[:] = rng.integers(0, 3, 600)
        file["index"].instance_dimension = "station"
    vp.refuses("denoise r.nc --variable v", "ragged")


def test_a_signal_in_another_file_is_refused_with_that_files_name(vp, rng):
    layout = h5py.VirtualLayout((9, 9), "f8")
    layout[...] = h5py.VirtualSource("frames.h5", "data", (9, 9))
    for name in ("link.nxs", "virtual.nxs"):
        with h5py.File(name, "w") as file:
            group = nxdata(file, "entry/data", signal="data", axes=["omega", "."])
            group["omega"] = rng.standard_normal(300)
            if name == "link.nxs":
                group["data"] = h5py.ExternalLink("frames.h5", "/data")
            else:
                group.create_virtual_dataset("data", layout)
        vp.refuses(f"denoise {name}", "frames.h5")


def test_a_linked_signal_has_the_axes_the_scale_and_the_errors_of_its_group(vp, rng):
    values = spectra(rng)
    with h5py.File("n.nxs", "w") as file:
        file["entry/instrument/data"] = values
        group = nxdata(file, "entry/data", signal="counts", axes=[".", "energy"])
        group["counts"] = h5py.SoftLink("/entry/instrument/data")
        group["energy"], group["errors"] = np.linspace(5, 9, 200), np.full(values.shape, 0.6)
        group["scaling_factor"], group["offset"] = 3.0, 2.0
    found = vpcli.read("n.nxs")
    assert (found.axis, found.axis_name) == (1, "entry/data/energy")
    assert_allclose(found.values, 3 * (values + 2))
    assert vp("denoise n.nxs --json").json["stated_errors"] == ["entry/data/errors"]
    vp("encode n.nxs --max-error 0.01")
    vp("decode n.vpz -o back.h5")
    assert_allclose(vpcli.read("back.h5").values, found.values, 0, 0.01)


def test_nexus_offers_its_signals_and_its_default_settles_it(vp, rng):
    with h5py.File("n.h5", "w") as file:
        file["entry/a_log/reading"] = rng.standard_normal(300)
        for name in ("first", "second"):
            nxdata(file, f"entry/{name}", signal="data")["data"] = rng.standard_normal(200)
    vp.refuses("denoise n.h5", "one of entry/first/data, entry/second/data with")
    with h5py.File("n.h5", "a") as file:
        file["entry"].attrs["default"] = "second"
    assert vpcli.read("n.h5").names == ("entry/second/data",)


def test_bin_edges_come_back_and_no_attribute_names_a_missing_array(vp, rng):
    edges = 1900 + 2.0 * np.arange(201)
    with h5py.File("n.h5", "w") as file:
        names = {"signal": "data", "axes": ["angle", "time"], "auxiliary_signals": ["monitor"]}
        group = nxdata(file, "entry/data", **names)
        group["data"], group["monitor"], group["time"] = spectra(rng), spectra(rng), edges
    assert_array_equal(vpcli.read("n.h5").positions, edges[1:] - 1)
    vp("encode n.h5 --snr 20")
    vp("decode n.vpz")
    with h5py.File("n_decoded.h5") as file:
        group = file["entry/data"]
        assert_array_equal(group["time"], edges)
        assert list(group.attrs["axes"]) == [".", "time"]
        assert "auxiliary_signals" not in group.attrs


def test_stated_errors_of_netcdf_and_fits_are_named(vp, rng):
    netcdf("v.nc", rng.normal(CURVE, 1), time=None)
    with netCDF4.Dataset("v.nc", "a") as file:
        file.createVariable("s", "f8", ("time",))[:] = 1
        file["s"].standard_name, file["v"].ancillary_variables = "x standard_error", "s"
    image = fits.PrimaryHDU(rng.normal(SCENE, 0.1))
    fits.HDUList([image, fits.ImageHDU(np.full(X.shape, 100.0), name="IVAR")]).writeto("v.fits")
    assert vp("denoise v.nc --json").json["stated_errors"] == ["s"]
    assert vp("denoise v.fits --json").json["stated_errors"] == ["IVAR"]


def test_the_largest_fits_table_is_named(vp):
    tables = [
        fits.BinTableHDU.from_columns([fits.Column("X", "E", array=np.ones(size))], name=name)
        for name, size in (("EDGES", 8), ("FLUXES", 900))
    ]
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto("t.fits")
    vp.refuses("denoise t.fits", "FLUXES")


def test_rows_of_spectra_and_time_series_of_the_brain_are_signals(vp, rng):
    fits.writeto("s.fits", spectra(rng), fits.Header({"CTYPE1": "MULTISPE", "CTYPE2": "MULTISPE"}))
    cifti("series.nii", spectra(rng).T, 3002)
    assert (vpcli.read("s.fits").axis, vpcli.read("series.nii").axis) == (1, 4)


def test_a_bzipped_map_stays_so(vp, rng):
    with mrcfile.new("v.map.bz2", compression="bzip2") as file:
        file.set_data(rng.standard_normal((12, 12, 12)).astype("f4"))
    for options in ("", "--format mrc --force"):
        vp(f"denoise v.map.bz2 {options}")
        assert bz2.decompress(Path("v_denoised.map.bz2").read_bytes())[208:211] == b"MAP"


def test_info_counts_the_sweeps_that_denoise_finds(vp, rng):
    table("t.csv", "x,y", np.r_[0:90, 0:70, 0:80], rng.standard_normal(240))
    assert "3 signals" in vp("info t.csv").out


@pytest.mark.parametrize(
    ("cards", "other"),
    [
        ({"CTYPE1": "WAVE-LOG"}, {"CRVAL1": 6000.0}),
        ({"CTYPE1": "WAVE-F2W"}, {"CRVAL1": 6000.0}),
        ({"CTYPE1": "WAVE", "CUNIT1": "nm"}, {"CUNIT1": "Angstrom"}),
    ],
)
def test_files_on_different_axes_are_not_joined(vp, rng, cards, other):
    cards = {"CRVAL1": 4000.0, "CRPIX1": 1.0, "CDELT1": 1.0} | cards
    for name, changes in (("a", {}), ("b", {}), ("c", other)):
        with warnings.catch_warnings(action="ignore"):
            fits.writeto(f"{name}.fits", spectra(rng, 1)[0], fits.Header(cards | changes))
    run = vp("denoise a.fits b.fits c.fits --together", status=2)
    assert "c.fits: its axis" in run.err
    assert "2 of 3 files written" in run.out
