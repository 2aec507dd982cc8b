"""Files whose libraries change values as they write, judged by those libraries and by xarray."""

import gzip
import json
import warnings
from pathlib import Path

import h5py
import hdf5plugin
import mrcfile
import netCDF4
import nibabel
import numcodecs
import numpy as np
import pytest
import soundfile
import tifffile
import xarray as xr
import zarr
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import netcdf_file

import vpcli
from tests.files.containers.conftest import estimate

Y, X = np.mgrid[:48, :64]
FIELD = np.sin(X / 9) * np.cos(Y / 7) + np.random.default_rng(0).normal(0, 0.05, X.shape)
pytestmark = pytest.mark.usefixtures("vp")


def netcdf(values, attributes=(), dimensions=("lat", "lon"), form="NETCDF4", **options):
    with netCDF4.Dataset("x.nc", "w", format=form) as file:
        for dimension, length in zip(dimensions, values.shape, strict=True):
            file.createDimension(dimension, length)
        variable = file.createVariable("v", values.dtype, dimensions, **options)
        variable[:] = values
        variable.setncatts(dict(attributes))


def from_netcdf(name):
    with netCDF4.Dataset(name) as file:
        return np.ma.filled(file["v"][:].astype(float), np.nan)


def denoised(name, **options):
    return vpcli.denoise_file(name, force=True, check=False, **options).output


def through_the_codec(name, output=None, max_error=0):
    small = vpcli.encode_file(name, force=True, max_error=max_error).output
    return vpcli.decode_file(small, output, force=True).output


@pytest.mark.filterwarnings("ignore:.*_FillValue not used")  # netCDF4 says so too
def test_a_fill_that_the_type_cannot_hold_marks_nothing():
    counts = np.where(Y == 5, 0, 3000 * FIELD).astype("i2")
    with np.errstate(invalid="ignore"), netcdf_file("x.nc", "w") as file:
        file.createDimension("lat", 48), file.createDimension("lon", 64)
        variable = file.createVariable("v", "i2", ("lat", "lon"))
        variable[:], variable._FillValue = counts, np.float64("nan")
    with np.errstate(invalid="ignore"):
        assert_allclose(from_netcdf(denoised("x.nc")), estimate(counts), atol=0.5)
        assert_array_equal(from_netcdf(through_the_codec("x.nc")), counts)


@pytest.mark.parametrize("rounding", [{"least_significant_digit": 2}, {"significant_digits": 3}])
def test_gaps_stay_gaps_where_the_library_rounds(rounding):
    netcdf(np.ma.masked_array(15 + 10 * FIELD, X < 10, "f4"), fill_value=-999.9, **rounding)
    assert_allclose(from_netcdf(denoised("x.nc")), estimate(from_netcdf("x.nc")), atol=0.05)
    assert np.isnan(from_netcdf("x_denoised.nc")).sum() == 480


@pytest.mark.filterwarnings("ignore:.*valid_range not used")  # netCDF4 on the input
def test_a_range_in_real_units_masks_no_floats():
    packing = {"scale_factor": np.float32(0.01), "add_offset": np.float32(512.81)}
    marks = {"missing_value": np.int16(32766), "valid_range": np.float32([185.2, 331.2])}
    netcdf((1000 * FIELD - 23281).astype("i2"), packing | marks, form="NETCDF3_CLASSIC")
    result = vpcli.denoise_file("x.nc", float=True)
    assert_allclose(from_netcdf(result.output), estimate(from_netcdf("x.nc")), atol=1e-3)
    assert not result.left_out
    xr.load_dataset(result.output).to_netcdf("again.nc")


@pytest.mark.filterwarnings("ignore:0 seems to be a true bound")  # the pixels are clipped
def test_saturated_pixels_do_not_wrap():
    counts = np.clip(2048 + 2300 * FIELD, 0, 4095).astype("u2")
    with h5py.File("x.h5", "w") as file:
        counts = file.create_dataset("v", data=counts, scaleoffset=12, chunks=counts.shape)[...]
    with h5py.File(denoised("x.h5")) as file:
        assert_allclose(file["v"][...], np.clip(estimate(counts), 0, 4095), atol=1.5)
    filters = [numcodecs.FixedScaleOffset(0, 255, "f4", "u1")]
    shares = np.clip(0.5 + FIELD, 0, 1).astype("f4")
    shares = zarr.create_array("x.zarr", data=shares, zarr_format=2, filters=filters)[...]
    assert_allclose(zarr.open(denoised("x.zarr"))[...], np.clip(estimate(shares), 0, 1), atol=0.003)


def test_without_a_fill_value_every_chunk_is_written(rng):
    pages = rng.integers(100, 200, (4, 32, 32), "i2") * np.int16([1, 0, 1, 1])[:, None, None]
    options = {"zarr_format": 2, "fill_value": None, "config": {"write_empty_chunks": True}}
    zarr.create_array("x.zarr", data=pages, chunks=(1, 32, 32), **options)
    for output in (denoised("x.zarr"), through_the_codec("x.zarr")):
        assert (output / "1.0.0").is_file()


@pytest.mark.parametrize("source", ["x.fits", "x.tif", "x.nc"])
@pytest.mark.parametrize("suffix", [".nc", ".npy", ".fits", ".tif", ".zarr", ".nii"])
def test_gaps_are_declared_in_each_formats_own_way(source, suffix):
    counts = np.where(Y < 4, -1, 500 + 99 * FIELD).astype("i2")[:16, :20]
    fits.PrimaryHDU(counts, fits.Header({"BLANK": -1})).writeto("x.fits")
    tifffile.imwrite("x.tif", counts, extratags=[(42113, "s", 0, "-1", True)])
    netcdf(counts, fill_value=-1)
    for output in (through_the_codec(source, f"a{suffix}"), denoised(source, output=f"b{suffix}")):
        gaps = vpcli.read(output).gaps
        assert_array_equal(gaps.T if suffix == ".nii" else gaps, counts == -1)
        if suffix == ".nc":
            with netCDF4.Dataset(output) as file:
                assert_array_equal(next(iter(file.variables.values()))[:].mask, counts == -1)


def test_a_picture_that_cannot_mark_gaps_says_so(vp):
    counts = np.where(Y < 4, 0, 500 + 99 * FIELD).astype("u2")
    tifffile.imwrite("x.tif", counts, extratags=[(42113, "s", 0, "0", True)])
    assert "cannot mark the 256 gaps" in vp("denoise x.tif -o y.png").err


@pytest.mark.parametrize("order", [(1, 2, 3), (3, 1, 2)])
def test_x_stays_x(order, rng):
    zyx = rng.normal(size=(10, 20, 30)).astype("f4")
    with mrcfile.new(
        "x.mrc", np.ascontiguousarray(zyx.transpose([3 - axis for axis in order[::-1]]))
    ) as file:
        file.header.mapc, file.header.mapr, file.header.maps = order
    assert_array_equal(nibabel.load(denoised("x.mrc", output="x.nii", sigma=0)).dataobj, zyx.T)
    assert_array_equal(mrcfile.read(denoised("x.nii", output="y.mrc", sigma=0)), zyx)
    assert_array_equal(tifffile.imread(through_the_codec("x.nii", "y.tif")), zyx)
    assert_array_equal(fits.getdata(through_the_codec("x.nii", "y.fits")), zyx)
    assert_array_equal(nibabel.load(through_the_codec("y.tif", "y.nii")).dataobj, zyx.T)


@pytest.mark.parametrize("as_float", [False, True])
def test_a_pyramid_is_renewed_or_cut_down(rng, as_float):
    counts, group = rng.poisson(50, (64, 64)).astype("u2"), zarr.open_group("x.zarr", zarr_format=2)
    group["0"], group["1"] = counts, counts[::2, ::2]
    axes, levels = [{"name": name} for name in "yx"], [{"path": "0"}, {"path": "1"}]
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": levels}]
    new = zarr.open_group(denoised("x.zarr", float=as_float))
    assert_array_equal(new["1"][...], new["0"][1::2, 1::2])
    (pyramid,) = zarr.open_group(through_the_codec("x.zarr")).attrs["multiscales"]
    assert pyramid["datasets"] == levels[:1]


@pytest.mark.parametrize("imagej", [True, False])
def test_an_exact_file_keeps_the_numbers_of_a_palette(rng, imagej):
    labels, table = (X // 16 + 4 * (Y // 16)).astype("u1"), rng.integers(0, 256, (3, 256), "u2")
    tifffile.imwrite("x.tif", labels, imagej=imagej, colormap=257 * table)
    with tifffile.TiffFile(through_the_codec("x.tif")) as file:
        assert_array_equal(file.asarray(), labels)
        assert_array_equal(file.pages[0].colormap, 257 * table)
    picture = Image.fromarray(labels)
    picture.putpalette(table.T.astype("u1").tobytes())
    picture.save("x.png")
    assert_array_equal(Image.open(through_the_codec("x.png")), labels)


@pytest.mark.parametrize("as_float", [False, True])
def test_stated_ranges_and_checksums_are_renewed(as_float):
    counts = (900 * FIELD).astype("i2")
    netcdf(counts, {"scale_factor": 0.5, "actual_range": np.float32([-999, 999])})
    for output in (denoised("x.nc", float=as_float), through_the_codec("x.nc", "y.zarr", 9)):
        data = xr.open_dataset(output, engine="zarr" if output.is_dir() else None)["v"]
        assert_allclose(data.attrs["actual_range"], [data.min(), data.max()], rtol=1e-6)
    image = fits.CompImageHDU(counts, fits.Header({"DATAMAX": 999, "DATAMIN": -999}))
    fits.HDUList([fits.PrimaryHDU(), image]).writeto("x.fits", checksum=True)
    output = denoised("x.fits", float=as_float)
    data, header = fits.getdata(output, header=True)
    assert_allclose([header["DATAMIN"], header["DATAMAX"]], [data.min(), data.max()], rtol=1e-6)
    with fits.open(output, disable_image_compression=True) as hdus:
        assert [hdu.verify_checksum() for hdu in hdus] == [1, 1]


def test_large_and_latin_1_attributes_stay():
    with h5py.File("x.h5", "w", libver="latest") as file:
        array = file.create_dataset("v", data=(1000 * FIELD).astype("i2"))
        array.attrs["calibration"] = np.arange(20000.0)
        array.attrs.create("units", b"\xb5m", dtype=h5py.string_dtype("ascii"))
    for output in (denoised("x.h5", float=True), through_the_codec("x.h5")):
        with h5py.File(output) as file:
            assert_array_equal(file["v"].attrs["calibration"], np.arange(20000.0))
            assert file["v"].attrs["units"] in (b"\xb5m", "\udcb5m")
    netcdf((1000 * FIELD).astype("i2"), {"units": b"\xb0C", "mode": "a"}, form="NETCDF3_CLASSIC")
    with netCDF4.Dataset("x.nc", "a") as file:
        file.setncattr("mode", "survey")
    for output in (denoised("x.nc", float=True), through_the_codec("x.nc")):
        with netCDF4.Dataset(output) as file:
            assert file["v"].getncattr("units", encoding="latin-1") == "°C"


def test_floats_replace_counts_under_a_plugins_filter():
    counts = (1000 * FIELD).astype("i2")
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("v", data=counts, **hdf5plugin.Bitshuffle())
    with h5py.File(denoised("x.h5", float=True)) as file:
        assert_allclose(file["v"][...], estimate(counts), atol=1e-3)


@pytest.mark.parametrize(("peak", "bound"), [(1.0, 0.01), (0.5, 0.01), (0.5, 0)])
def test_a_decoded_recording_keeps_its_bound(peak, bound):
    soundfile.write("x.mp3", peak * np.sign(np.sin(np.arange(9000) / 20)), 22050)
    with soundfile.SoundFile("x.mp3") as file:  # after a seek, the last bit may differ
        old = file.read(dtype="float32")
    assert np.abs(soundfile.read(through_the_codec("x.mp3", None, bound))[0] - old).max() <= bound


def test_an_output_that_would_break_the_bound_is_refused(vp):
    np.save("x.npy", 100 + 50 * FIELD)
    vp("encode x.npy --max-error 0.01")
    vp.refuses("decode x.vpz -o y.png", "break the bound")
    assert not Path("y.png").exists()


def test_a_table_is_named_and_its_mask_is_not_taken_for_the_data(vp, rng):
    table = fits.BinTableHDU.from_columns([fits.Column("FLUX", "E", array=FIELD[0])], name="CURVE")
    mask = fits.ImageHDU(rng.choice(np.int32([1, 3, 5]), (10, 12)), name="APERTURE")
    fits.HDUList([fits.PrimaryHDU(), table, mask]).writeto("x.fits")
    vp.refuses("denoise x.fits", "table CURVE", ".csv")
    assert "CURVE: a table" in vp("info x.fits").out


@pytest.mark.parametrize(("t", "is_axis"), [(np.arange(64.0), True), (FIELD[0], False)])
def test_an_axis_runs_one_way(vp, t, is_axis):
    xr.Dataset({"T": ("n", t), "S": ("n", FIELD[1])}).to_netcdf("x.nc")
    run = vp("denoise x.nc", status=0 if is_axis else 2)
    assert "from 'S'" in run.out if is_axis else "choose one of T, S" in run.err


def test_categories_are_refused_and_angles_that_wrap_draw_a_warning(vp):
    netcdf((X // 16).astype("i1"), {"flag_values": np.arange(4, dtype="i1")})
    scan = nibabel.Nifti1Image(np.int16([X // 16] * 4), np.eye(4))
    scan.header.set_intent("label")
    nibabel.save(scan, "x.nii")
    for line in ("denoise x.nc", "encode x.nc", "compress x.nc", "denoise x.nii"):
        vp.refuses(line, "flags or labels")
    assert_array_equal(from_netcdf(through_the_codec("x.nc")), X // 16)
    for middle, wraps in ((0, True), (180, False)):
        netcdf((middle + 40 * FIELD) % 360, {"units": "degrees"})
        assert ("angles that wrap" in vp("denoise x.nc --force").err) == wraps


@pytest.mark.parametrize("line", ["denoise x.h5", "encode x.h5 --max-error 0.1%"])
def test_a_detectors_marker_is_named(vp, rng, line):
    with h5py.File("x.h5", "w") as file:
        file["v"] = np.where(abs(Y - 24) < 3, 2**32 - 1, rng.poisson(30, Y.shape)).astype("u4")
    assert "--missing 4294967295" in vp(line).err


@pytest.mark.parametrize("frames", [2, 4])
def test_nothing_in_a_container_is_alpha(rng, frames):
    with h5py.File("x.h5", "w") as file:
        file["v"] = rng.normal(100, 10, (32, 32, frames))
    with h5py.File(denoised("x.h5")) as file:
        assert file["v"][...].std(axis=(0, 1)).max() < 4


def test_older_nexus_and_hyperspy_say_what_is_meant():
    with h5py.File("x.nxs", "w") as file:
        file["a"], file["b"] = FIELD, FIELD
        file["b"].attrs["signal"] = 1
    assert vpcli.read("x.nxs").names == ("b",)
    with h5py.File("x.hspy", "w") as file:
        file["Experiments/a/data"], file["Experiments/a/other"] = np.array([FIELD] * 5), FIELD
        for axis, navigate in enumerate([True, True, False]):
            file.create_group(f"Experiments/a/axis-{axis}").attrs["navigate"] = navigate
    assert vpcli.read("x.hspy").axis == 2


def test_an_output_goes_beside_a_store_and_not_into_it(vp):
    zarr.open_group("a.zarr")["sst"] = FIELD
    assert Path(vp("denoise a.zarr/sst --json").json["output"]).samefile("sst_denoised.zarr")
    assert {path.name for path in Path("a.zarr").iterdir()} == {"sst", "zarr.json"}


@pytest.mark.parametrize(("name", "flags"), [("v.map.gz", ""), ("v.rec.gz", "--format mrc")])
def test_a_gzipped_map_stays_gzipped(vp, rng, name, flags):
    mrcfile.write("v.mrc", volume := rng.normal(size=(9, 12, 15)).astype("f4"))
    Path(name).write_bytes(gzip.compress(Path("v.mrc").read_bytes()))
    output = Path(vp(f"denoise {name} {flags} --sigma 0 --json").json["output"])
    assert output.read_bytes()[:2] == b"\x1f\x8b"
    assert_array_equal(mrcfile.read(output), volume)


def test_no_output_records_the_time_at_which_it_was_written():
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("v", data=(1000 * FIELD).astype("i2"), track_times=True)
    with h5py.File(denoised("x.h5", float=True)) as file:
        assert h5py.h5o.get_info(file["v"].id).ctime == 0
    with gzip.open(through_the_codec("x.h5", "y.fits.gz")) as file:
        assert (file.read(6), file.mtime) == (b"SIMPLE", 0)
    with mrcfile.open(denoised("x.h5", output="y.mrc")) as file:
        assert file.header.label[0].strip() == b"Created by mrcfile.py"


def test_a_list_inside_a_cell_does_not_set_the_separator():
    rows = "".join(f"{k / 2},{a:.3f},0; 0; 1,{b:.3f}\n" for k, (a, b) in enumerate(FIELD[:2].T))
    Path("x.csv").write_text("time,temp,valves,flow\n" + rows)
    assert vpcli.read("x.csv").names == ("temp", "flow")
    assert denoised("x.csv").read_text().count(",0; 0; 1,") == 64


def test_errors_name_their_true_cause(vp):
    Path("old.hdf").write_bytes(b"\x0e\x03\x13\x01" + bytes(300))
    vp.refuses("denoise old.hdf", "HDF4")
    fits.writeto("x.fits", FIELD)
    content = (
        Path("x.fits")
        .read_bytes()
        .replace(b"S   =" + b"2".rjust(21), b"S   =" + b"999999999".rjust(21))
    )
    Path("x.fits").write_bytes(content)
    vp.refuses("denoise x.fits", "999 axes")
    with h5py.File("x.h5", "w") as file:
        file["a"], file["b"], file["tiny"] = FIELD, FIELD, np.ones((20, 2, 2))
    run = vp("info x.h5 --json")
    assert [json.loads(line)["variable"] for line in run.out.splitlines()] == ["a", "b"]
    assert "tiny is skipped" in run.err


def random_variable(rng, dtype):
    """Values in real units with gaps, and one of the ways in which xarray can store them."""
    values = rng.normal(20 + 10 * np.array([FIELD[:20, :24]] * 3), 1)
    values[:, rng.random((20, 24)) < rng.choice([0, 0.1])] = np.nan
    encoding = {"dtype": dtype, "_FillValue": rng.choice([np.nan, -999.9])}
    if dtype.kind != "f":
        scale = 0.25 if dtype.itemsize == 1 else 0.01
        encoding |= {"scale_factor": scale, "add_offset": 20.0 if dtype.kind == "i" else -5.0}
        encoding["_FillValue"] = rng.choice([np.iinfo(dtype).min, np.iinfo(dtype).max])
    return xr.Dataset({"v": (("time", "y", "x"), values)}), encoding


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("seed", range(14))  # each type, once in NetCDF and once in Zarr
def test_any_packing_filter_and_chunking_comes_out_as_computed(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    dtype = np.dtype(["i1", "i2", "i4", "u1", "u2", "f4", "f8"][seed % 7])
    data, encoding = random_variable(rng, dtype)
    chunks = tuple(int(rng.integers(1 + length // 2, length + 1)) for length in data["v"].shape)
    if seed % 2:
        name, options = "x.zarr", {"engine": "zarr", "consolidated": False}
        data.to_zarr(
            name, encoding={"v": encoding | {"chunks": chunks}}, zarr_format=2 + seed // 2 % 2
        )
    else:
        name, options = "x.nc", {}
        filters = {key: bool(rng.integers(2)) for key in ("zlib", "shuffle", "fletcher32")}
        data.to_netcdf(name, encoding={"v": encoding | filters | {"chunksizes": chunks}})

    def load(path):
        return xr.load_dataset(path, **options)["v"].to_numpy().astype(float)

    old, step = load(name), encoding.get("scale_factor", 0)
    assert_allclose(load(through_the_codec(name, None, 0.3)), old, rtol=0, atol=0.3)
    if seed % 3 == 0:
        monkeypatch.setenv("VP_MAX_SAMPLES", str(2 * 20 * 24))  # it is streamed
        monkeypatch.setattr("vpcli.files.containers.labelled._Stream.chunks", None)
    expected = estimate(old)
    assert_allclose(load(denoised(name)), expected, rtol=0, atol=step / 2 + 1e-3)
    assert_allclose(load(denoised(name, float=True)), expected, rtol=0, atol=1e-3)


@pytest.mark.parametrize("seed", range(18))
def test_any_type_and_byte_order_comes_out_as_computed(seed):
    rng = np.random.default_rng(seed)
    dtype = np.dtype(rng.choice(["i2", "u2", "i4", "f4", "f8"])).newbyteorder(
        rng.choice(["<", ">"])
    )
    values = (2000 + 900 * FIELD).astype(dtype)
    if seed % 3 == 0:
        name, load = "x.h5", lambda path: h5py.File(path)["v"][...]
        filters = [
            {"compression": "lzf"},
            {"shuffle": True, "compression": 4},
            {"scaleoffset": int(dtype.kind == "f")},
        ]
        with h5py.File(name, "w") as file:
            file.create_dataset("v", data=values, chunks=(7, 30), **filters[seed // 3 % 3])
    elif seed % 3 == 1:
        name, load = "x.fits", fits.getdata
        hdu = fits.PrimaryHDU(values.copy())
        if seed % 2:
            hdu.scale("int16", bscale=0.25, bzero=1000) if dtype.kind == "f" else None
        hdu.writeto(name)
    else:
        name, load = "x.nii", lambda path: nibabel.load(path).get_fdata()
        header = nibabel.Nifti1Header(endianness=dtype.str[0])
        header.set_data_dtype("i2" if seed % 2 else dtype)
        nibabel.save(nibabel.Nifti1Image(values, np.eye(4), header), name)
    old = load(name).astype(float)
    assert_allclose(load(through_the_codec(name, None, 3)), old, rtol=0, atol=3)
    assert_allclose(load(denoised(name)), estimate(old), rtol=0, atol=0.51)


def wrong_by_one(values):
    values = np.array(values)
    values.flat[-1] += 1
    return values


@pytest.mark.parametrize(
    "damage", [wrong_by_one, lambda x: x[..., ::-1], lambda x: np.where(x < 0, 5, x)]
)
@pytest.mark.parametrize(
    "line",
    [
        "denoise x.h5 --no-check",
        "denoise x.h5 --no-check -o x_denoised.h5 --float",
        "stream",
        "decode x.vpz -o x_denoised.h5",
        "compress x.h5 --axis 2 --theta 0.5 --level 3 -o x_denoised.h5",
    ],
)
def test_a_broken_writer_ends_in_a_refusal_with_nothing_lost(vp, monkeypatch, damage, line):
    with h5py.File("x.h5", "w") as file:
        file["v"] = np.int16([np.where(X < 3, -1, 500 + 99 * FIELD)] * 3)
        file["v"].attrs["_FillValue"] = np.int16(-1)
    if line.startswith("decode"):
        vp("encode x.h5")
    Path("x_denoised.h5").write_text("old")
    if line == "stream":
        line = "denoise x.h5 --no-check"
        monkeypatch.setenv("VP_MAX_SAMPLES", "4000")
    before = sorted(Path().iterdir())
    setitem, create = h5py.Dataset.__setitem__, h5py.Group.create_dataset

    def create_damaged(group, name, **options):
        return create(
            group, name, **{k: damage(v) if k == "data" else v for k, v in options.items()}
        )

    monkeypatch.setattr(h5py.Dataset, "__setitem__", lambda a, at, x: setitem(a, at, damage(x)))
    monkeypatch.setattr(h5py.Group, "create_dataset", create_damaged)
    with warnings.catch_warnings(action="ignore"):
        assert "would not read back" in vp(f"{line} --force", status=2).err
    assert sorted(Path().iterdir()) == before
    assert Path("x_denoised.h5").read_text() == "old"
