"""What holds for every format."""

import contextlib
import io
import re
import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from vpcli.files import formats
from vpcli.files.atomic import write_files
from vpcli.files.dataset import Dataset
from vpcli.files.output import Output
from vpcli.support.checks import FileError
from vpcli.support.warning import collected

ARRAYS = [".npy", ".npz", ".mat"]
SIGNALS = [(suffix, "f8") for suffix in [*ARRAYS, ".csv", ".tsv", ".txt", ".dat", ".xlsx"]]
SIGNALS += [(".wav", "f4"), (".wav", "i2")]
IMAGES = [
    *((".png", dtype, (1, 2, 3, 4)) for dtype in ("u1", "u2")),
    *((".tiff", dtype, (1, 2, 3, 4)) for dtype in ("u1", "u2", "i2", "f4", "f8")),
    *((".pnm", dtype, (1, 3)) for dtype in ("u1", "u2")),
    *((suffix, "f8", (1, 3)) for suffix in ARRAYS),
    (".bmp", "u1", (1, 3)),
    (".webp", "u1", (3, 4)),
]
in_one_folder = settings(
    suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=15
)
pytestmark = pytest.mark.usefixtures("vp")


def random(seed, shape, dtype):
    rng = np.random.default_rng(seed)
    if np.dtype(dtype).kind == "f":
        return (rng.standard_normal(shape) * 10.0 ** rng.integers(-20, 20)).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def write(dataset, suffix):
    path = Path(f"x{suffix}")
    write_files({path: Output(dataset, path).encode(dataset.values.astype(float))[0]})
    return path


def check_round_trip(dataset, suffix, **selection):
    """Once as a new file, and once more in that file's own form."""
    for _ in range(2):
        back = formats.read(write(dataset, suffix), formats.Selection(**selection))
        assert_allclose(
            back.values.squeeze(), dataset.values.squeeze(), 1e-15 * (suffix == ".xlsx")
        )
        dataset = back


@pytest.mark.parametrize(("suffix", "dtype"), SIGNALS)
@in_one_folder
@given(st.integers(0, 999), st.integers(20, 60), st.integers(1, 3))
def test_signals_round_trip(suffix, dtype, seed, length, count):
    values = random(seed, (length, count), dtype)
    if (suffix, dtype) == (".wav", "f4"):
        values /= np.abs(values).max()  # its full scale
    check_round_trip(Dataset(values, axis=0, rate=8000), suffix, axis=0)


@pytest.mark.parametrize(("suffix", "dtype", "channels"), IMAGES)
@in_one_folder
@given(st.integers(0, 999), st.integers(3, 20), st.integers(3, 20))
def test_images_round_trip(suffix, dtype, channels, seed, height, width):
    shape = (height, width, channels[seed % len(channels)])
    check_round_trip(Dataset(random(seed, shape, dtype).squeeze()), suffix)


def small_file(suffix):
    if suffix in (".png", ".tiff", ".pgm", ".bmp", ".webp", ".jpg", ".mrc"):
        return write(Dataset(random(0, (16, 16), "u1")), suffix)
    return write(Dataset(random(0, 40, "i2"), axis=0, rate=8000), suffix)


BINARY = [*ARRAYS, ".wav", ".xlsx", ".png", ".tiff", ".pgm", ".bmp", ".webp", ".jpg"]
BINARY += [".h5", ".nc", ".fits", ".nii", ".nii.gz", ".mrc", ".flac", ".aiff", ".rf64"]


@pytest.mark.parametrize("suffix", BINARY)
def test_a_truncated_file_is_refused(vp, suffix):
    path = small_file(suffix)
    content = path.read_bytes()
    for size in [*range(0, len(content) - 20, len(content) // 25), len(content) - 20]:
        path.write_bytes(content[:size])
        assert re.fullmatch(f"{path}.*; .*", refusal_of(path))
    vp.refuses(f"denoise {path}", str(path))


def refusal_of(path):
    """The message with which the reader refuses a file, or nothing if it reads it."""
    try:
        with collected():
            formats.read(path)
    except FileError as error:
        return str(error)
    return ""


@pytest.mark.parametrize("suffix", [*BINARY, ".csv"])
def test_a_garbled_file_never_gives_a_traceback(vp, suffix, rng):
    """Where a format has no checksum, a changed sample is still a valid file."""
    path = small_file(suffix)
    content, statuses = path.read_bytes(), set()
    # In these, the garbled bytes include samples, as floats that may be wild enough to trip a fit.
    options = "" if suffix in (".npy", ".mat", ".csv") else "--threshold universal --no-check"
    for _ in range(60):
        garbled = bytearray(content)
        for place in rng.integers(min(len(content), 250), size=3):
            garbled[place] = rng.integers(256)
        path.write_bytes(garbled)
        if 2 not in statuses or not refusal_of(path):  # the command prints all refusals alike
            statuses.add(vp(f"denoise {path} --force {options}", status=None).status)
    assert statuses - {0} == {2}


def npy_header():
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        buffer, {"descr": "<f8", "fortran_order": False, "shape": (10**10,)}
    )
    return buffer.getvalue()


def png_header():
    content = small_file(".png").read_bytes()
    header = b"IHDR" + struct.pack(">II", 10**5, 10**5) + content[24:29]
    return content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]


@pytest.mark.parametrize(
    ("name", "content", "limit"),
    [
        ("big.npy", npy_header, "VP_MAX_SAMPLES"),
        ("big.png", png_header, "VP_MAX_PIXELS"),
        ("big.pgm", lambda: b"P5 100000 100000 255 x", "VP_MAX_PIXELS"),
        (
            "big.wav",
            lambda: small_file(".wav").read_bytes()[:40] + b"\xf0\xff\xff\xff",
            "VP_MAX_SAMPLES",
        ),
    ],
)
def test_an_oversized_file_is_refused_from_its_header(vp, name, content, limit):
    Path(name).write_bytes(content())
    vp.refuses(f"denoise {name}", limit)
    tracemalloc.start()
    with contextlib.suppress(ValueError):
        formats.read(Path(name))
    assert tracemalloc.get_traced_memory()[1] < 10**6
    tracemalloc.stop()


@pytest.mark.parametrize("suffix", [*BINARY, ".csv"])
def test_the_limits_are_adjustable(vp, suffix, monkeypatch):
    path = small_file(suffix)
    for variable in ("VP_MAX_SAMPLES", "VP_MAX_PIXELS", "VP_MAX_TABLE_BYTES"):
        monkeypatch.setenv(variable, "30")
    vp.refuses(f"denoise {path}", "over the limit of 30")
