"""Stacks that go from disk to disk, here and on a cluster."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_array_equal

import vpcli
from tests.files.containers.conftest import files_in, scene
from tests.local_cluster import local_cluster

STACK = np.rint(2000 + 900 * scene((3, 7, 24, 20))).astype("u2")
PAGE = 24 * 20


def hdf5(name):
    with h5py.File(name, "w") as file:
        file.create_dataset("a", data=STACK, chunks=(3, 2, 8, 8), compression="gzip")


def netcdf(name):
    with netCDF4.Dataset(name, "w") as file:
        for dimension, length in zip(("time", "y", "x", "z"), (None, 24, 20, 7), strict=True):
            file.createDimension(dimension, length)
        array = file.createVariable("a", "i2", ("time", "y", "x", "z"), fill_value=-1)
        array.scale_factor = 0.5
        array[:] = np.ma.masked_greater(np.moveaxis(STACK, 1, -1), 2950)
        array[1] = np.ma.masked


WRITERS = {
    "x.zarr": lambda name: zarr.create_array(name, data=STACK, chunks=(2, 2, 12, 20)),
    "x.h5": hdf5,
    "x.nc": netcdf,
    "x.npy": lambda name: np.save(name, STACK),
    "fortran.npy": lambda name: np.save(name, np.asfortranarray(STACK)),
    "x.tif": lambda name: tifffile.imwrite(
        name, STACK, photometric="minisblack", compression="zlib"
    ),
    "imagej.tif": lambda name: tifffile.imwrite(name, STACK, imagej=True),
    "block.tif": lambda name: tifffile.imwrite(name, STACK, imagej=True, truncate=True),
    "rgb.tif": lambda name: tifffile.imwrite(name, np.moveaxis(STACK, 0, -1), photometric="rgb"),
    "planar.tif": lambda name: tifffile.imwrite(
        name, STACK.swapaxes(0, 1), photometric="rgb", planarconfig="separate"
    ),
}
READERS = {
    ".zarr": lambda name: zarr.open_array(name)[...],
    ".h5": lambda name: h5py.File(name)["a"][...],
    ".nc": lambda name: netCDF4.Dataset(name)["a"][...].filled(np.nan),
    ".npy": np.load,
    ".tif": tifffile.imread,
}


def limit_to(monkeypatch, pages):
    for variable in ("VP_MAX_SAMPLES", "VP_MAX_PIXELS"):
        monkeypatch.setenv(variable, str(pages * PAGE))


# The estimate of the gain is compared once for each order of pages, and not for each format.
CHECKED = ("x.zarr", "x.nc", "fortran.npy", "rgb.tif")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, "" if name in CHECKED else "--no-check") for name in WRITERS),
        *(
            (name, "--float --noise-from 0:16,0:16" + " --no-check" * (name != "x.npy"))
            for name in WRITERS
            if name not in ("block.tif", "x.nc")  # one takes no floats; one has gaps in the range
        ),
        ("x.nc", "--float --no-check"),
    ],
)
def test_a_stack_over_the_limit_gets_the_values_that_it_gets_in_memory(
    vp, monkeypatch, name, options
):
    WRITERS[name](name)
    suffix = Path(name).suffix
    whole = vp(f"denoise {name} -o whole{suffix} --level 1 --json {options}").json
    limit_to(monkeypatch, pages=4 if name != "x.nc" else 7)
    streamed = vp(f"denoise {name} -o streamed{suffix} --level 1 --json {options}").json
    read = READERS[suffix]
    assert_array_equal(read(f"streamed{suffix}"), read(f"whole{suffix}"), strict=True)
    assert ("pages_at_once" in whole, streamed["pages_at_once"] <= 7) == (False, True)
    assert streamed["noise"] == pytest.approx(whole["noise"])
    for key in ("sigma", "gaps", "left_out", *["channels"] * (name != "x.nc")):
        assert streamed.get(key) == whole.get(key)
    assert vp(f"info {name} --json").json["gaps"] is not None


@pytest.mark.parametrize(
    "option",
    [
        "--together",
        "--despike",
        "--axis 0",
        "--plot p.png",
        "--reference x.npy",
        "--volume",
        "-o y.tif",
    ],
)
def test_an_option_that_needs_the_whole_array_says_so(vp, monkeypatch, option):
    np.save("x.npy", STACK[0])
    limit_to(monkeypatch, pages=2)
    cause = option.split()[0].replace("-o", "another format")
    vp.refuses(f"denoise x.npy {option}", f"{cause} needs the whole array", "VP_MAX_SAMPLES")


def test_a_tiffs_mask_is_only_lifted_as_a_whole(vp, monkeypatch):
    WRITERS["x.tif"]("x.tif")
    limit_to(monkeypatch, pages=2)
    vp.refuses("denoise x.tif --gaps fill", "--gaps fill on a TIFF needs the whole array")


def test_volumes_are_streamed_too_and_each_may_have_its_sigma(vp, monkeypatch):
    np.save("x.npy", STACK.astype(float))
    limit_to(monkeypatch, pages=7)
    assert vp("denoise x.npy --volume --sigma 10,50,90 --json").json["pages_at_once"] == 1
    with pytest.warns(vpcli.WorseResultWarning, match="in page 2"):
        expected = vpcli.denoise(STACK, volume=True, sigma=[10, 50, 90]).data
    assert_array_equal(np.load("x_denoised.npy"), expected)


def test_a_fault_in_a_late_page_leaves_nothing(vp, monkeypatch):
    values = STACK[0].astype("f4")
    values[6, 2, 3] = np.nan
    zarr.create_array("x.zarr", data=values, chunks=(1, 24, 20))
    np.save("x.npy", values)
    limit_to(monkeypatch, pages=2)
    vp.refuses("denoise x.npy", "page 7", "NaN")
    Path("x.zarr/c/5/0/0").write_bytes(b"broken")
    vp.refuses("denoise x.zarr --gaps keep", "damaged")


# It denoises each file under a limit on the size of files, and prints the exit status.
ON_A_FULL_DISK = """
import os, resource, sys
import numpy  # here, or the first call of main would end by removing its filters of warnings
from vpcli.cli.app import main

for name in sys.argv[1:]:
    room = 1000 if name == "x.zarr" else os.path.getsize(name) + 100
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    try:
        main(["denoise", name, "--float", "--force", "--no-check"])
    except SystemExit as ending:
        print(ending.code)
"""


@pytest.mark.skipif(os.name != "posix", reason="it needs a limit on the size of files")
def test_a_full_disk_leaves_the_older_output(vp, monkeypatch):
    names = ["x.zarr", "x.h5", "x.nc", "x.npy", "x.tif"]
    for name in names:
        WRITERS[name](name)
        vp(f"denoise {name} --float --no-check")
    before = files_in(".")
    limit_to(monkeypatch, pages=7)
    # It writes no bytecode: the limit would cut that short, for all to read.
    command = [sys.executable, "-B", "-c", ON_A_FULL_DISK, *names]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["2"] * len(names)
    for name, message in zip(names, run.stderr.splitlines(), strict=True):
        assert f"cannot write x_denoised{Path(name).suffix}" in message
    assert files_in(".") == before


DIES_ONCE = """
import os, pathlib, signal

def halve(x):
    marker = pathlib.Path(MARKER)
    if x.max() > 50 and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return x / 2
"""
WITH_PLUGIN = "--plugin dies.py --method halve --no-check --sigma 1"


@pytest.fixture
def fatal_pages(vp):
    """Pages of which a late one kills the first process that works on it."""
    Path("dies.py").write_text(DIES_ONCE.replace("MARKER", repr(str(Path("died").absolute()))))
    values = scene((12, 24, 20))
    values[7] += 100
    return values


@pytest.mark.skipif(os.name != "posix", reason="it needs SIGKILL")
def test_a_kill_leaves_nothing_that_opens_as_a_store(vp, monkeypatch, fatal_pages):
    root = zarr.open_group("x.zarr", mode="w")
    root.create_array("a", data=fatal_pages, chunks=(1, 24, 20))
    vp("denoise x.zarr --no-check")
    before = files_in("x_denoised.zarr")
    limit_to(monkeypatch, pages=2)
    line = f"-m vpcli denoise x.zarr --force {WITH_PLUGIN}"
    run = subprocess.run([sys.executable, *line.split()], capture_output=True)
    assert (run.returncode, files_in("x_denoised.zarr")) == (-signal.SIGKILL, before)
    (leftover,) = Path().glob(".vp-*")
    assert {path.name for path in files_in(leftover)} == {"0"}  # chunks, and no metadata


@pytest.fixture(scope="module")
def address():
    with local_cluster(workers=2, threads_per_worker=1, silence_logs=50) as cluster:
        yield cluster.scheduler_address


def test_a_stream_says_that_it_does_not_use_the_stated_errors(vp, rng, monkeypatch):
    errors = np.broadcast_to(np.linspace(1, 3, 20), (2, 24, 20))
    with h5py.File("x.h5", "w") as file:
        group = file.create_group("scan")
        group.attrs.update(NX_class="NXdata", signal="data")
        group["data"], group["errors"] = rng.normal(0, errors), errors
    line = "denoise x.h5 --method vp-passes --no-check -o y.h5"
    assert "not used" not in vp(line).err
    monkeypatch.setenv("VP_MAX_SAMPLES", str(PAGE))
    assert "streamed, so the errors in scan/errors are not used" in vp(line).err
    assert "not used" not in vp(f"{line} --sigma 2").err


def test_files_together_and_their_report_are_the_same_from_a_cluster(vp, rng, address):
    Path("in").mkdir()
    for number in range(2):
        np.save(f"in/{number}.npy", rng.normal(np.sin(np.arange(400) / 20), 0.2))
    vp("denoise in --together -o here")
    vp(f"denoise in --together -o there --plot plots --report r.html --scheduler {address}")
    for name in ("0.npy", "1.npy"):
        assert_array_equal(np.load(f"there/{name}"), np.load(f"here/{name}"))
    assert (
        len(list(Path("plots").iterdir())) == Path("r.html").read_text("utf-8").count("<img") == 2
    )


@pytest.mark.skipif(os.name != "posix", reason="it needs SIGKILL")
def test_a_cluster_shares_out_chunks_or_files_and_outlives_a_worker(
    vp, monkeypatch, fatal_pages, address
):
    monkeypatch.setattr("vpcli.files.streams.WINDOW", PAGE)
    zarr.create_array("x.zarr", data=fatal_pages, chunks=(3, 12, 20))
    assert (
        vp(f"denoise x.zarr {WITH_PLUGIN} --json --scheduler {address}").json["pages_at_once"] == 3
    )
    assert_array_equal(zarr.open_array("x_denoised.zarr"), fatal_pages / 2)
    Path("died").unlink()  # so one did
    vp.refuses(f"denoise x.zarr --together -o y.zarr --scheduler {address}", "cannot be spread")

    for number in range(5, 9):
        with h5py.File(f"{number}.h5", "w") as file:
            file["a"] = fatal_pages[number]
    Path("bad.h5").write_bytes(bytes(9))
    run = vp(
        f"denoise 5.h5 6.h5 bad.h5 7.h5 8.h5 -o out/ {WITH_PLUGIN} --json --scheduler {address}",
        status=2,
    )
    records = [json.loads(line) for line in run.out.splitlines()]
    assert ["error" in record for record in records] == [0, 0, 1, 0, 0]
    assert Path("died").exists()
    assert sorted(map(str, files_in("out"))) == ["5.h5", "6.h5", "7.h5", "8.h5"]
    for number in range(5, 9):
        assert_array_equal(READERS[".h5"](f"out/{number}.h5"), fatal_pages[number] / 2)
