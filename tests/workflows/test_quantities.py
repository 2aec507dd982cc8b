"""Errors and derivatives are quantities of their own, in every format that can hold a signal.

Each file is made, and its further outputs are opened, by the format's own library. The values must
be those that `vpcli.denoise` computes from the same numbers.
"""

from functools import partial
from pathlib import Path

import h5py
import mrcfile
import nibabel
import numpy as np
import pandas as pd
import pytest
import soundfile
import tifffile
import xarray as xr
import zarr
from astropy import units
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io

import vpcli

pytestmark = [
    pytest.mark.usefixtures("vp"),  # for its empty working folder
    pytest.mark.filterwarnings("ignore::vpcli.VpWarning", "ignore:Consolidated metadata"),
]
K = np.arange(200)
Y = np.random.default_rng(0).normal(280 + 5 * np.sin(K / 30), 0.3).round(2)
IS_GAP = K == 150
GAPPED = np.where(IS_GAP, np.nan, Y)
COUNTS = np.rint(100 * (Y - 280)).astype(np.int16)
MARKED = np.where(IS_GAP, np.int16(-9999), COUNTS)
LABELS = {"units": "K", "standard_name": "air_temperature"}
BOTH = {"method": "adaptive", "error_bars": True, "derivative": 1, "check": False}
PACKED = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 280.0, "_FillValue": -32768}


def check(name, opened, values, *, step=1.0, scale=1.0, rtol=1e-6, **options):
    """Denoise a file of these ``values``, and compare both further outputs with the computed."""
    done = vpcli.denoise_file(name, **BOTH | options)
    computed = vpcli.denoise(values, gaps="keep", axis=options.get("axis"), **BOTH)
    for path, expected in {
        done.error_output: computed.standard_error * scale,
        done.derivative_output: computed.derivative * scale / step,
    }.items():
        assert_array_equal(np.isnan(expected), np.isnan(values))
        assert_allclose(opened(path), expected, rtol=rtol, atol=rtol * np.nanmax(abs(expected)))
    return done


def labelled(attributes, **others):
    time = "time", 3600.0 * K, {"units": "s"}
    return xr.Dataset({"y": ("time", GAPPED, LABELS | attributes), **others}, {"time": time})


def loaded(path):
    engine = {".nc": "netcdf4", ".h5": "netcdf4", ".zarr": "zarr"}[path.suffix]
    return xr.load_dataset(path, engine=engine, decode_times=False)


@pytest.mark.parametrize(
    ("name", "output", "attributes", "encoding"),
    [
        ("a.nc", None, {"valid_range": np.array([200.0, 350.0])}, {}),
        ("a.nc", None, {"valid_min": 200.0, "actual_range": [270.0, 290.0]}, {"_FillValue": 0.0}),
        ("a.nc", None, {"valid_range": np.array([-900, 900], "i2")}, PACKED),
        ("a.nc", "b.h5", {}, PACKED),
        ("a.nc", "b.zarr", {"valid_min": 200.0}, {}),
        ("a.nc", None, {}, {"least_significant_digit": 2}),
        ("a.nc", None, {}, {"significant_digits": 7, "zlib": True}),
        ("a.zarr", None, {}, PACKED),
    ],
)
def test_a_variable_keeps_its_coordinates_and_gets_labels_of_its_own(
    name, output, attributes, encoding
):
    data = labelled(attributes)
    (data.to_zarr if name == "a.zarr" else data.to_netcdf)(name, encoding={"y": encoding})
    values = loaded(Path(name)).y.values
    done = check(name, lambda path: loaded(path).y, values, step=3600, output=output)
    error, slope = loaded(done.error_output).y, loaded(done.derivative_output).y
    for each in (error, slope):
        each.attrs.pop("DIMENSION_LABELS", None)  # HDF5's own
    assert error.attrs == {
        "long_name": "y: standard error",
        "units": "K",
        "standard_name": "air_temperature standard_error",
    }
    assert slope.attrs.keys() == {"long_name", "units"}
    assert slope.attrs["units"] == "K/s"
    assert slope.time.equals(data.time)


@pytest.mark.parametrize(
    ("step", "order", "unit"),
    [("days since 2001-01-01", 2, "K/days/days"), ("cm-1", 1, "K/(cm-1)"), ("", 1, None)],
)
def test_the_unit_of_a_derivative_follows_that_of_the_axis(step, order, unit):
    data = labelled({})
    data.time.attrs["units"] = step
    data.to_netcdf("a.nc", format="NETCDF3_CLASSIC")
    done = vpcli.denoise_file("a.nc", **BOTH | {"derivative": order})
    assert loaded(done.derivative_output).y.attrs.get("units") == unit


@pytest.mark.parametrize("kind", ["decimals", "bits", "nexus", "marker"])
def test_hdf5_leaves_out_filters_scales_and_markers(kind):
    with h5py.File("a.h5", "w") as file:
        group = file.create_group("entry")
        if kind == "decimals":
            values = group.create_dataset("y", data=Y, scaleoffset=2)[...]
        elif kind == "bits":
            group.create_dataset("y", data=(values := COUNTS), scaleoffset=12)
        elif kind == "nexus":
            group.update(y=COUNTS, y_scaling_factor=0.5, y_offset=8.0)
            group.attrs["signal"], values = "y", (COUNTS + 8) * 0.5
        else:
            group["y"], group.attrs["nodata"] = MARKED, -9999
            values = np.where(IS_GAP, np.nan, COUNTS)
    values = vpcli.read("a.h5").values if kind == "decimals" else values

    def opened(path):
        with h5py.File(path) as file:
            assert list(file["entry"]) == ["y"]
            assert "nodata" not in file["entry"].attrs
            return file["entry/y"][...]

    check("a.h5", opened, values)


def test_zarr_leaves_out_filters_that_round():
    from numcodecs import FixedScaleOffset

    rounding = FixedScaleOffset(280, 100, "f8", "i2")
    array = zarr.create_array("a.zarr", data=Y, filters=[rounding], zarr_format=2)
    check("a.zarr", lambda path: zarr.open_array(path)[...], array[...])


@pytest.mark.parametrize("name", ["a.fits", "a.fits.gz"])
@pytest.mark.parametrize("kind", [fits.PrimaryHDU, fits.ImageHDU, fits.CompImageHDU])
def test_fits_leaves_out_the_scaling_and_the_blank(name, kind):
    hdu = kind(MARKED)
    hdu.header.update(BSCALE=0.01, BZERO=280, BLANK=-9999, BUNIT="K", DATAMAX=290.0)
    hdu.header.update(CTYPE1="FREQ", CUNIT1="Hz", CRVAL1=1.4e9, CDELT1=1e5, CRPIX1=1)
    hdus = [hdu] if kind is fits.PrimaryHDU else [fits.PrimaryHDU(), hdu]
    fits.HDUList(hdus).writeto(name)
    values = np.where(IS_GAP, np.nan, COUNTS * 0.01 + 280)
    done = check(name, fits.getdata, values, step=1e5)
    slope, header = fits.getdata(done.derivative_output, header=True)
    assert units.Unit(header["BUNIT"]) == units.K / units.Hz
    assert (header["CRVAL1"], header["DATAMAX"]) == (1.4e9, pytest.approx(np.nanmax(slope)))


def test_nifti_leaves_out_the_slope_and_keeps_the_affine():
    stored = np.stack([COUNTS, COUNTS[::-1]]).reshape(2, 1, 1, -1)
    scan = nibabel.Nifti1Image(stored, np.diag([2.0, 3, 4, 1]))
    scan.header.set_slope_inter(0.5, 280)
    scan.header["cal_max"] = 600
    scan.to_filename("a.nii")
    done = check("a.nii", lambda path: nibabel.load(path).get_fdata(), stored * 0.5 + 280, axis=3)
    error = nibabel.load(done.error_output)
    assert (error.header["cal_max"], error.affine.tolist()) == (0, scan.affine.tolist())


def test_the_lines_of_an_image_get_images_of_floats():
    lines = np.stack([MARKED, COUNTS, COUNTS[::-1], -COUNTS, 2 * COUNTS])
    mrcfile.write("a.mrc", lines[1:])
    check("a.mrc", mrcfile.read, lines[1:], axis=1)
    scale = "<GDALMetadata><Item name='SCALE' sample='0' role='scale'>2</Item></GDALMetadata>"
    tags = [(42113, "s", 0, "-9999"), (42112, "s", 0, scale), (33550, "d", 3, (30, 30, 0))]
    tifffile.imwrite("a.tif", lines, extratags=tags)
    done = check("a.tif", tifffile.imread, np.where(lines == -9999, np.nan, lines), axis=1)
    with tifffile.TiffFile(done.error_output) as file:
        assert [code for code, *_ in tags if code in file.pages[0].tags] == [33550]


@pytest.mark.parametrize(
    ("name", "subtype"),
    [
        ("a.wav", "PCM_U8"),
        ("a.wav", "PCM_16"),
        ("a.wav", "PCM_24"),
        ("a.wav", "DOUBLE"),
        ("a.aiff", "PCM_16"),
        ("a.rf64", "PCM_24"),
        ("a.flac", "PCM_16"),
    ],
)
def test_a_recording_gets_floats_in_its_full_scale(name, subtype):
    soundfile.write(name, COUNTS / 700, 8000, subtype)
    values = vpcli.read(name).values
    scale = np.ptp(soundfile.read(name)[0]) / np.ptp(values.astype(float))
    check(name, lambda path: soundfile.read(path)[0], values, step=1 / 8000, scale=scale)


def test_a_recording_is_refused_for_values_that_have_units_of_their_own():
    np.save("a.npy", COUNTS)
    with pytest.raises(ValueError, match="no place for the units"):
        vpcli.denoise_file("a.npy", "b.wav", **BOTH)


@pytest.mark.parametrize(
    ("name", "output"), [("a.csv", "b.csv"), ("a.xlsx", "b.xlsx"), ("a.csv", "b.xlsx")]
)
def test_a_marker_in_a_table_is_no_error_or_slope(name, output):
    frame = pd.DataFrame({"time": 2.0 * K, "y": np.where(IS_GAP, -9999, Y)})
    (frame.to_csv if name == "a.csv" else frame.to_excel)(name, index=False)
    reader = pd.read_csv if output == "b.csv" else pd.read_excel
    done = check(name, lambda path: reader(path).y, GAPPED, step=2, output=output, missing=-9999)
    assert_array_equal(reader(done.error_output).time, frame.time)
    assert reader(output).y[150] == -9999


@pytest.mark.parametrize(
    ("name", "save", "opened"),
    [
        ("a.npy", np.save, np.load),
        ("a.npz", lambda name, y: np.savez(name, y=y), lambda path: np.load(path)["y"]),
        (
            "a.mat",
            lambda name, y: io.savemat(name, {"y": y}),
            lambda path: io.loadmat(path)["y"][0],
        ),
    ],
)
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_a_marker_in_an_array_is_no_error_or_slope(name, save, opened, dtype):
    save(name, MARKED.astype(dtype))
    values = np.where(IS_GAP, np.nan, COUNTS).astype("f4" if dtype == "f4" else "f8")
    check(name, opened, values, missing=-9999, rtol=1e-4)


def test_the_times_in_a_matrix_stay():
    times = 5e9 + 2000 * K
    np.save("a.npy", np.c_[times, Y])
    done = vpcli.denoise_file("a.npy", axis=0, **BOTH)
    found = np.load(done.error_output)
    assert_array_equal(found[:, 0], times)
    assert_allclose(found[:, 1], vpcli.denoise(Y, **BOTH).standard_error)


@pytest.mark.parametrize("gaps", ["keep", "fill"])
def test_a_sample_with_an_infinite_error_is_a_gap_or_an_estimate(gaps):
    errors = np.where(IS_GAP, np.inf, 0.3)
    fits.HDUList([fits.PrimaryHDU(Y), fits.ImageHDU(errors**-2, name="IVAR")]).writeto("a.fits")
    pd.DataFrame({"time": K, "y": Y, "IVAR": errors**-2}).to_csv("a.csv", index=False)
    for name, opened in {"a.fits": fits.getdata, "a.csv": lambda path: pd.read_csv(path).y}.items():
        done = vpcli.denoise_file(name, sigma_from="IVAR", gaps=gaps, **BOTH)
        for values in map(opened, (done.error_output, done.derivative_output)):
            assert_array_equal(np.isnan(values), IS_GAP & (gaps == "keep"))
            assert np.nanmax(abs(values)) < 1


def sigma_with(unit, error_unit, value, name="se", **attributes):
    errors = "time", np.full(K.size, value), {"units": error_unit, **attributes}
    labelled({"units": unit}, **{name: errors}).to_netcdf("a.nc")
    options = {"variable": "y", "sigma_from": name, "method": "adaptive", "check": False}
    return vpcli.denoise_file("a.nc", **options).sigma


@pytest.mark.parametrize(
    "sigma",
    [
        partial(sigma_with, "K", "mK", 300),
        partial(sigma_with, "degC", "kelvin", 0.3),
        partial(sigma_with, "hPa", "Pa", 30),
        partial(sigma_with, "m s-1", "cm s^-1", 30),
        partial(sigma_with, "ELECTRONS/S", "electrons / s", 0.3),
        partial(sigma_with, "K", "", 0.3),
        partial(sigma_with, "K", "mK^2", 300**2, "variance"),
        partial(sigma_with, "K", "mK-2", 300.0**-2, "ivar"),
        partial(sigma_with, "erg/s", "erg2/s2", 0.09, "variance"),
        partial(sigma_with, "K", "K", 0.6, standard_error_multiplier=2),
    ],
)
def test_given_errors_are_converted_to_the_unit_of_the_data(sigma):
    assert sigma() == pytest.approx(0.3)


@pytest.mark.parametrize(("ours", "theirs"), [("K", "percent"), ("K", "degF"), ("m2", "mm2")])
def test_errors_in_another_unit_are_refused(ours, theirs):
    with pytest.raises(ValueError, match=f"are in {theirs}, but the data are in {ours}"):
        sigma_with(ours, theirs, 0.3)


@pytest.mark.parametrize(("name", "value"), [("error (mV)", 300), ("error (1 sigma)", 0.3)])
def test_a_column_of_errors_is_converted_by_the_units_in_the_names(name, value):
    pd.DataFrame({"time": K, "U (V)": Y, name: value}).to_csv("a.csv", index=False)
    done = vpcli.denoise_file("a.csv", sigma_from=name, method="adaptive", check=False)
    assert done.sigma == pytest.approx(0.3)
