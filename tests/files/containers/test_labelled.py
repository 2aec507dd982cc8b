"""HDF5, NetCDF and Zarr. Each output is judged by the format's own library, or by xarray."""

import json
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose, assert_array_equal

import vpcli
from tests.files.containers.conftest import estimate, files_in, scene
from vpcli.files.containers import labels

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:.*Zarr V3")
SHAPE, STEP = (4, 24, 32), 0.002
KINDS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4_CLASSIC", "NETCDF4", "zarr2", "zarr3"]
PACKED_OR_NOT = [(kind, True) for kind in KINDS]
PACKED_OR_NOT += [(kind, False) for kind in ("NETCDF3_CLASSIC", "NETCDF4", "zarr2", "zarr3")]


def climate(kind, *, is_packed=True, order=("time", "lat", "lon")):
    """A file with coordinates, bounds, a second variable and some land, and its suffix."""
    sst = 280 + 10 * scene(SHAPE)
    sst[:, :5, :7] = np.nan
    data = xr.Dataset(
        {
            "sst": (("time", "lat", "lon"), sst, {"units": "K", "ancillary_variables": "error"}),
            "error": (("lat", "lon"), scene(SHAPE[1:]).astype("f4")),
            "lat_bounds": (("lat", "side"), np.arange(48.0).reshape(24, 2)),
        },
        {
            "time": ("time", np.arange(4.0), {"units": "days since 2000-01-01"}),
            "lat": ("lat", np.linspace(-60, 60, 24), {"bounds": "lat_bounds"}),
            "lon": np.linspace(0, 350, 32, dtype="f4"),
            "area": (("lat", "lon"), scene(SHAPE[1:]) + 5),
        },
        {"title": "Mer Égée", "version": 3},
    ).transpose(*order, ...)
    packing = {"dtype": "i2", "scale_factor": STEP, "add_offset": 280.0, "_FillValue": -32767}
    encoding = packing if is_packed else {"dtype": "f4", "_FillValue": 1e20}
    if kind.startswith("zarr"):
        encoding["chunks"] = (2, 12, 20)
        data.to_zarr("x.zarr", zarr_format=int(kind[-1]), encoding={"sst": encoding})
        return ".zarr"
    if kind.startswith("NETCDF4"):
        encoding |= {"zlib": True, "complevel": 3, "chunksizes": (2, 12, 4)}
    unlimited = ["time"] * (order[0] == "time")
    data.to_netcdf("x.nc", format=kind, encoding={"sst": encoding}, unlimited_dims=unlimited)
    return ".nc"


def without_our_history(dataset):
    lines = dataset.attrs.pop("history", "").splitlines()
    if earlier := [line for line in lines if not line.startswith("vpcli")]:
        dataset.attrs["history"] = "\n".join(earlier)
    return dataset


def load(name):
    return xr.load_dataset(name, engine="zarr" if name.endswith(".zarr") else "netcdf4")


def storage(variable):
    keys = "dtype chunks chunksizes complevel compressors scale_factor add_offset _FillValue"
    return {key: variable.encoding.get(key) for key in keys.split()}


@pytest.mark.parametrize(("kind", "is_packed"), PACKED_OR_NOT)
def test_one_array_changes_in_real_units_and_all_else_stays(vp, kind, is_packed):
    suffix = climate(kind, is_packed=is_packed)
    record = vp(f"denoise x{suffix} --sigma 1 --no-check --json").json
    old, new = load(f"x{suffix}"), without_our_history(load(f"x_denoised{suffix}"))
    expected = estimate(old.sst.values, sigma=1)
    assert_allclose(new.sst, expected, atol=STEP / 1.99 if is_packed else 1e-4, rtol=0)
    xr.testing.assert_identical(new.assign(sst=new.sst.copy(data=old.sst.values)), old)
    assert storage(new.sst) == storage(old.sst)
    assert (record["gaps"], record["left_out"]) == (4 * 35, [])


@pytest.mark.parametrize("kind", KINDS)
def test_float_changes_the_type_and_nothing_else(vp, kind):
    suffix = climate(kind)
    assert vp(f"denoise x{suffix} --sigma 1 --float --no-check --json").json["left_out"] == []
    old, new = load(f"x{suffix}"), without_our_history(load(f"x_denoised{suffix}"))
    expected = estimate(old.sst.values, sigma=1)
    assert_allclose(new.sst, expected, atol=STEP / 20, rtol=0)
    xr.testing.assert_identical(new.drop_vars("sst"), old.drop_vars("sst"))
    assert storage(new.sst) == storage(old.sst) | {"dtype": np.float32}


@pytest.mark.parametrize(("kind", "is_packed"), PACKED_OR_NOT)
def test_decode_gives_the_variable_back_within_a_bound_in_real_units(vp, kind, is_packed):
    suffix = climate(kind, is_packed=is_packed)
    record = vp(f"encode x{suffix} --max-error 0.05 --json").json
    assert vp("decode x.vpz").err == ""
    old, new = load(f"x{suffix}"), load(f"x_decoded{suffix}")
    assert 0.04 < float(abs(new.sst - old.sst).max()) <= 0.05
    assert record["max_error"] == pytest.approx(float(abs(new.sst - old.sst).max()))
    assert_array_equal(new.sst.isnull(), old.sst.isnull())
    expected = old.drop_vars("error")
    xr.testing.assert_identical(new.assign(sst=new.sst.copy(data=old.sst.values)), expected)
    assert record["left_out"] == ["the variable error"]
    vp("decode x.vpz -o x.npy")
    assert_allclose(np.load("x.npy"), new.sst, rtol=1e-12)
    if is_packed:
        assert_allclose(vpcli.decode(Path("x.vpz").read_bytes()), new.sst, rtol=1e-12)


@pytest.mark.parametrize(
    ("kind", "other"), [("NETCDF4", ".zarr"), ("zarr3", ".nc"), ("zarr2", ".h5")]
)
def test_labels_pass_to_another_container(vp, kind, other):
    suffix = climate(kind)
    vp(f"denoise x{suffix} --sigma 0 -o y{other}")
    xr.testing.assert_allclose(load(f"y{other}").sst, load(f"x{suffix}").sst)


def test_names_say_which_axes_are_the_image_and_which_the_signal(vp):
    climate("NETCDF4", is_packed=False, order=("lat", "lon", "time"))
    old = load("x.nc").sst
    assert "(assumed" not in vp("denoise x.nc --sigma 1").out
    pages = estimate(old.transpose("time", ...).values, sigma=1)
    assert_allclose(load("x_denoised.nc").sst.transpose("time", ...), pages, rtol=1e-6)

    coast = old[3:8, 4:10]
    coast.drop_encoding().to_netcdf("coast.nc")
    vp("denoise coast.nc --axis time --sigma 1 -o t.nc")  # though land has no signal
    assert_allclose(load("t.nc").sst[2:], estimate(coast.values[2:], axis=2, sigma=1), rtol=1e-6)
    assert_array_equal(load("t.nc").sst.isnull(), coast.isnull())
    vp.refuses("denoise x.nc --axis depth", "no dimension 'depth'", "lat, lon, time")

    xr.Dataset({"flow": (("station", "time"), scene((40, 50)))}).to_netcdf("s.nc")
    assert "40 signals of 50 samples, along time" in vp("info s.nc").out


def test_coordinates_are_never_data_and_info_lists_every_array(vp):
    climate("NETCDF4")
    for name in ("lat", "area", "lat_bounds"):
        vp.refuses(f"denoise x.nc --variable {name}", "is a coordinate")
    vp("denoise x.nc --variable error")
    roles = {each["name"]: each["role"] for each in vp("info x.nc --json").json["arrays"]}
    assert [name for name, role in roles.items() if role == "data"] == ["sst", "error"]
    assert set(roles) == set(load("x.nc").variables)


def test_every_way_to_mark_a_gap_in_netcdf(vp):
    counts = np.rint(40000 + 9000 * scene((20, 30))).astype("u2")
    counts[0, :3] = 65535, 65534, 61000
    with netCDF4.Dataset("x.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("y", 20), file.createDimension("x", 30)
        unsigned = file.createVariable("u", "i2", ("y", "x"), fill_value=-1)
        unsigned[:] = counts.view("i2")
        valid = np.array([0, 60000], "u2").view("i2")
        unsigned.setncatts(
            {"_Unsigned": "true", "missing_value": np.int16(-2), "valid_range": valid}
        )
        file.createVariable("unwritten", "f4", ("y", "x"))[2:] = scene((18, 30))
    for name, count in (("u", 3), ("unwritten", 60)):
        assert vp(f"denoise x.nc --variable {name} -o y.nc --json").json["gaps"] == count
        with netCDF4.Dataset("x.nc") as old, netCDF4.Dataset("y.nc") as new:
            assert_array_equal(new[name][:].mask, old[name][:].mask)
            expected = estimate(old[name][:].astype("f8").filled(np.nan))
            assert_allclose(new[name][:].astype("f8").filled(np.nan), expected, 2e-5, 1e-5)


def movie(path="x.h5"):
    frames = np.rint(1000 + 300 * scene((6, 32, 32))).astype(">u2")
    with h5py.File(path, "w") as file:
        array = file.create_dataset(
            "run/frames", data=frames, chunks=(3, 32, 32), compression="lzf"
        )
        array.attrs.update({"rate": np.float32(30), "camera": np.bytes_("A"), "tags": ["a", "é"]})
        file["run/time"] = np.arange(6.0)
        file["run"].attrs["note"] = "kept"
        file["alias"], file["same"] = h5py.SoftLink("/run/frames"), array
    return frames


@pytest.mark.parametrize("options", ["", "--float --no-check", "--variable /alias --no-check"])
def test_hdf5_keeps_its_layout_links_and_attributes(vp, options):
    expected = estimate(movie())
    run = vp(f"denoise x.h5 {options}")
    assert ("(assumed" in run.out, run.err) == (True, "")
    with h5py.File("x_denoised.h5") as file:
        array = file["run/frames"]
        assert_allclose(array, expected, atol=1e-3 if "--float" in options else 0.5, rtol=0)
        assert (array.chunks, array.compression) == ((3, 32, 32), "lzf")
        assert file["alias"] == file["same"] == array
        assert (array.attrs["rate"].dtype, array.attrs["camera"]) == ("f4", b"A")
        assert_array_equal(file["run/time"], np.arange(6))


def test_hdf5_comes_back_from_a_vpz(vp):
    frames = movie()
    vp("encode x.h5 --max-error 0"), vp("decode x.vpz")
    with h5py.File("x_decoded.h5") as file:
        assert_array_equal(file["run/frames"], frames, strict=True)
        assert_array_equal(file["run/time"], np.arange(6))
        assert list(file["run/frames"].attrs["tags"]) == ["a", "é"]
        assert file["run"].attrs["note"] == "kept"


def test_several_candidates_take_a_choice_unless_nexus_makes_it(vp):
    with h5py.File("x.nxs", "w") as file:
        file["entry/counts"], file["entry/dark"] = scene((40, 64)), scene((40, 64))
    vp.refuses("denoise x.nxs", "entry/counts, entry/dark", "--variable")
    assert vp("info x.nxs").out.count("arrays") == 1
    with h5py.File("x.nxs", "r+") as file:
        file["entry"].attrs.update({"signal": "counts", "axes": [".", "energy"]})
    assert "along energy; from 'entry/counts'" in vp("denoise x.nxs").out
    assert h5py.is_hdf5("x_denoised.nxs")


@pytest.mark.parametrize("suffix", [".h5", ".nc"])
def test_no_link_to_another_file_is_followed(vp, suffix):
    secret = scene((16, 16), seed=5)
    Path("raw.bin").write_bytes(secret.tobytes())
    with h5py.File("other.h5", "w") as file:
        file["g/a"] = secret
    with h5py.File(f"x{suffix}", "w") as file:
        file["own"], file["linked"] = scene((16, 16)), h5py.ExternalLink("other.h5", "g")
        file["soft"] = h5py.SoftLink("/linked/a")
        file.create_dataset("stored", (16, 16), "f8", external=[("raw.bin", 0, secret.nbytes)])
        layout = h5py.VirtualLayout((16, 16), "f8")
        layout[:] = h5py.VirtualSource("other.h5", "g/a", (16, 16))
        file.create_virtual_dataset("virtual", layout)
    if suffix == ".nc":
        vp.refuses("denoise x.nc", "another file", "--format h5")
    for name in ("linked/a", "soft", "stored", "virtual"):
        vp.refuses(f"denoise x{suffix} --format h5 --variable {name}", "other files")
    before = files_in(".")
    vp(f"denoise x{suffix} --format h5 -o y{suffix}")
    assert before.items() <= files_in(".").items()
    assert secret[0].tobytes() not in Path(f"y{suffix}").read_bytes()
    with h5py.File(f"y{suffix}") as file:
        assert_array_equal(file["soft"], secret)


@pytest.mark.parametrize("as_stored", [str, np.bytes_, lambda text: np.array([text], "S")])
def test_errors_are_converted_to_the_unit_of_the_data_however_it_is_stored(vp, as_stored):
    with h5py.File("x.h5", "w") as file:
        file["v"], file["e"] = scene((200,)), np.full(200, 100.0)
        file["v"].attrs["units"], file["e"].attrs["units"] = as_stored("V"), as_stored("mV")
    run = vp("denoise x.h5 --variable v --sigma-from e --method adaptive --no-check --json")
    assert run.json["sigma"] == pytest.approx(0.1)


def test_a_link_in_a_store_stays_a_link(vp):
    zarr.create_array("other.zarr", data=scene((16, 16)))
    zarr.open_group("x.zarr", mode="w").create_array("own", data=scene((16, 16)))
    Path("x.zarr/linked").symlink_to("../other.zarr")
    before = files_in("other.zarr")
    vp.refuses("denoise x.zarr --variable linked", "other files")
    vp("denoise x.zarr -o y.zarr")
    assert Path("y.zarr/linked").is_symlink()
    assert files_in("other.zarr") == before


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.filterwarnings("ignore:.*the input has no negative values")
def test_a_bare_zarr_array_keeps_its_metadata_and_its_zeros_are_data(vp, version):
    counts = np.rint(50 * scene((4, 16, 16))).clip(0).astype("u1")
    layout = {"chunks": (1, 8, 8), "shards": (2, 16, 16) if version == 3 else None}
    layout |= {"shape": counts.shape, "dtype": "u1", "attributes": {"a": [1]}}
    zarr.create_array("x.zarr", zarr_format=version, **layout)[...] = counts
    assert "gaps" not in vp("denoise x.zarr/ --no-check --json").json
    old, new = zarr.open_array("x.zarr"), zarr.open_array("x_denoised.zarr")
    assert new.metadata == old.metadata
    expected = estimate(counts)
    assert_array_equal(new, np.rint(expected).clip(0))
    vp("denoise x.zarr --float --no-check -o f.zarr")
    assert_allclose(zarr.open_array("f.zarr"), expected, atol=1e-4)
    vp("encode x.zarr --max-error 0"), vp("decode x.vpz")
    back = zarr.open_array("x_decoded.zarr")
    assert_array_equal(back, counts)
    assert (back.metadata.zarr_format, dict(back.attrs)) == (version, {"a": [1]})


def test_ome_zarr_gives_its_largest_image(vp):
    pyramid = {"axes": [{"name": n} for n in "zyx"], "datasets": [{"path": "0"}, {"path": "1"}]}
    root = zarr.open_group("x.zarr", mode="w", zarr_format=2, attributes={"multiscales": [pyramid]})
    root.create_array("0", data=scene((3, 32, 32))), root.create_array("1", data=scene((3, 16, 16)))
    assert "from '0'" in vp("denoise x.zarr").out


def test_force_replaces_only_a_folder_that_is_a_store(vp):
    zarr.create_array("x.zarr", data=scene((16, 16)))
    Path("mine.zarr").mkdir(), Path("mine.zarr/thesis.tex").write_text("years")
    vp.refuses("denoise x.zarr -o mine.zarr --force", "no Zarr store")
    vp.refuses("denoise x.zarr -o x.zarr --force", "would overwrite")
    vp.refuses("denoise x.zarr -o x.zarr/y.zarr", "lies inside")
    zarr.open_group("old.zarr", mode="w").create_array("inner", data=scene((16, 16)))
    vp.refuses("denoise old.zarr/inner -o old.zarr --force", "holds")
    vp.refuses("denoise x.zarr -o old.zarr", "--force")
    vp("denoise x.zarr -o old.zarr/ --force")
    assert zarr.open_array("old.zarr").shape == (16, 16)
    assert sorted(path.name for path in Path().iterdir()) == ["mine.zarr", "old.zarr", "x.zarr"]


def test_sizes_are_checked_from_the_header(vp):
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("page", (10**6, 10**6), "f4", chunks=(64, 64))
        file.create_dataset("pages", (3, 10**6, 10**6), "f4", chunks=(1, 64, 64))
        file.create_dataset("many", (10**10, 512, 512), "f4", chunks=(1, 64, 64))
    for name in ("page", "pages", "many"):
        for command in ("denoise", "encode"):
            vp.refuses(f"{command} x.h5 --variable {name}", "over the limit")


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_file_that_is_cut_short_is_refused(vp, kind):
    climate(kind)
    Path("x.nc").write_bytes(Path("x.nc").read_bytes()[:-40])
    vp.refuses("denoise x.nc", "damaged")


@pytest.mark.parametrize(
    ("name", "module", "library", "extra"),
    [
        ("x.h5", "containers.hdf5", "h5py", "hdf5"),
        ("x.nc", "containers.netcdf", "h5py", "netcdf"),
        ("x.zarr", "containers.zarr_store", "zarr", "zarr"),
        ("x.fits", "containers.fits", "astropy.io", "fits"),
        ("x.nii.gz", "containers.nifti", "nibabel.nifti1", "nifti"),
        ("x.mrc", "containers.mrc", "mrcfile", "mrc"),
        ("x.flac", "arrays.sound", "soundfile", "audio"),
    ],
)
def test_a_missing_extra_is_named_with_its_command(vp, monkeypatch, name, module, library, extra):
    monkeypatch.delitem(sys.modules, f"vpcli.files.{module}", raising=False)
    monkeypatch.setitem(sys.modules, library, None)
    np.save("a.npy", scene((16, 16)))
    Path(name).write_bytes(bytes(100))
    vp.refuses(f"info {name}", f'pip install "vpcli[{extra}]"')
    vp.refuses(f"denoise a.npy --axis 0 -o y{name}", f'pip install "vpcli[{extra}]"')


@pytest.mark.parametrize(
    ("name", "word"),
    [
        *[("a.nd2", "ND2"), ("a.czi", "CZI"), ("a.lif", "LIF"), ("a.edf", "pyEDFlib")],
        *[("a.tdms", "npTDMS"), ("a.spc", "SPC"), ("a.mseed", "ObsPy"), ("a.parquet", "pyarrow")],
        *[("IM0001", "dcm2niix"), ("100.dat", "WFDB"), ("100.hea", "wfdb")],
    ],
)
def test_a_format_that_is_not_read_is_named_with_a_converter(vp, name, word):
    Path(name).write_bytes(bytes(range(128)) + (b"DICM" if name == "IM0001" else b""))
    Path("100.hea").write_text("100 2 360 650000\n100.dat 212 200 11 1024 995 -22131 0 MLII\n")
    vp.refuses(f"denoise {name}", word, "convert it")


@given(
    arrays.arrays(
        arrays.integer_dtypes() | arrays.floating_dtypes(), arrays.array_shapes(min_dims=0)
    )
)
def test_coordinates_and_attributes_pass_through_json_exactly(array):
    def through(fields):
        return json.loads(json.dumps(fields, allow_nan=False))

    assert_array_equal(labels.array_from_json(through(labels.array_to_json(array))), array)
    back = labels.attributes_from_json(through(labels.attributes_to_json({"a": array})))["a"]
    assert_array_equal(back, array)
    assert back.dtype.name == array.dtype.name


def test_studies_take_a_variable_and_refuse_gaps_that_they_cannot_score(vp):
    climate("NETCDF4")
    study = {"kind": "codecs", "inputs": ["x.nc"], "methods": [{"label": "vp"}], "max_error": [0.1]}
    Path("s.yaml").write_text(json.dumps(study))
    vp("reproduce s.yaml --jobs 1")
    study = {"kind": "denoising", "inputs": ["x.nc"], "methods": [{"label": "vp"}], "snr": [10]}
    Path("t.yaml").write_text(json.dumps(study | {"axis": "time"}))
    assert "has gaps" in vp("reproduce t.yaml", status=2).err
    Path("t.yaml").write_text(json.dumps(study | {"variable": "error"}))
    vp("reproduce t.yaml --jobs 1")


@pytest.mark.parametrize(
    ("name", "variable"),
    [("nemo_sst", "tos"), ("hybrid_height", "air_potential_temperature")],
)
def test_real_files(vp, real_file, name, variable):
    path = real_file(f"fields/{name}.nc")
    assert vp("denoise -o y.nc --no-check --json", path).json["left_out"] == []
    vp("encode -o y.vpz", path)
    vp("encode -o y.vpz --max-error 0.01", path), vp("decode y.vpz -o z.nc")
    old, new, back = (xr.load_dataset(p, decode_times=False) for p in (path, "y.nc", "z.nc"))
    xr.testing.assert_identical(
        without_our_history(new).drop_vars(variable), old.drop_vars(variable)
    )
    assert_allclose(back[variable], old[variable], atol=0.01, rtol=0)
    xr.testing.assert_identical(back[variable].copy(data=old[variable].values), old[variable])


@pytest.mark.parametrize("first", [(90, 2, 128), (20, 30)])
def test_info_lists_the_arrays_even_if_some_or_all_cannot_be_used(vp, first):
    with h5py.File("a.h5", "w") as file:
        file.update({"exchange/data": np.ones(first), "exchange/white": np.ones((10, 2, 128))})
    run = vp("info a.h5")
    assert "exchange/white: 10 x 2 x 128, float64" in run.out
    assert "--variable" in run.out
    assert "exchange/white is skipped" in run.err
