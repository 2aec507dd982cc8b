"""Add the golden files that are missing: ``python -m tests.methods.codec.make_golden``.

One that exists is never made again, since users hold files like it.
"""

import contextlib
import datetime
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import openpyxl
import skimage.data

import vpcli
from vpcli.cli.app import main
from vpcli.methods.codec import choices

GOLDEN = Path(__file__).with_name("golden")
COLOUR = skimage.data.astronaut()[90:156, 190:255]
CHIRP = vpcli.add_noise(vpcli.demo_signal("doppler", 701), 40)


def small_tiles():
    """Tiles and groups of channels so small that a test's input needs several."""
    return mock.patch.multiple(
        choices,
        _LONGEST_SIDE={1: 256, 2: 32, 3: 12},
        _OVERLAP={1: 16, 2: 8},
        _PART_SAMPLES={1: 512, 2: 4096, 3: 2000},
    )


def arrays():
    gray, alpha = COLOUR[:45, :, 1], np.tri(20, 23, dtype=np.uint16) * 60000
    yield "colour", vpcli.encode(COLOUR, bpp=2)
    yield "gray_ortho", vpcli.encode(gray, bpp=0.7, wavelet="vp-ortho")
    yield "gray_cdf97", vpcli.encode(gray.astype(np.float32), psnr=36, wavelet="cdf97")
    yield (
        "deep_alpha",
        vpcli.encode(np.dstack([COLOUR[:20, :23].astype(">u2") * 257, alpha]), psnr=50),
    )
    yield "mask", vpcli.encode(gray[:24, :24] > 150, psnr=30)
    yield "pages", vpcli.encode(COLOUR[:54, :20].reshape(3, 18, 20, 3), psnr=34)
    yield "signal", vpcli.encode(CHIRP, snr=35)
    yield "signal_cdf97", vpcli.encode(CHIRP[:301], snr=35, wavelet="cdf97")
    yield "precise", vpcli.encode(1e-30 * np.r_[np.zeros(40), CHIRP[:60]], snr=190)
    yield (
        "stereo",
        vpcli.encode((np.c_[CHIRP, 0.9 * CHIRP] * 60000).astype(np.int16), snr=30, axis=0),
    )
    field = gray[:30, :28].astype(np.float32) / 7
    field[5:12, :9], field[20, 3], field[21, 8], field[0, 27] = np.nan, np.inf, -99.99, 20
    volume = np.array([COLOUR[k : k + 14, :15, 0] for k in range(21)])
    yield "bounded_gaps", vpcli.encode(field, max_error=0.05, missing=[-99.99, 20])
    yield "bounded_exact", vpcli.encode(COLOUR[:16, :18].astype(">i2"), max_error=0)
    yield (
        "bounded_signals",
        vpcli.encode([CHIRP[:200], 1e9 + CHIRP[200:400]], max_error="1%", axis=1),
    )
    yield "volume", vpcli.encode(volume, max_error=2, volume=True)
    yield (
        "volume_alpha",
        vpcli.encode(COLOUR[:48, :10, :2].reshape(6, 8, 10, 2), psnr=35, volume=True),
    )
    with small_tiles():
        yield "tiled_masked", vpcli.encode(np.ma.masked_greater(gray, 200), psnr=30, missing=150)
        yield "tiled_volume", vpcli.encode(volume / 3, max_error=0.2, volume=True)
        yield "tiled_image", vpcli.encode(COLOUR[:50, :, :], bpp=3)
        stack = np.array([[CHIRP[:500], 100 * CHIRP[200:700], np.ones(500)]])
        yield "tiled_stack", vpcli.encode(stack, snr=25, axis=2)


def tables():
    """Write each table into the working folder, and yield its name."""
    rows = [
        f"2024-03-{1 + i // 4:02} {6 * (i % 4):02}:00;{0.1 * i!r};{v:.4f}"
        for i, v in enumerate(CHIRP[300:400])
    ]
    text = "Messung 7 (µV)\r\nDatum;Zeit;Wert\r\n" + "\r\n".join(rows).replace(".", ",")
    Path("table.csv").write_bytes(text.encode("cp1252"))
    yield "table.csv"
    book = openpyxl.Workbook()
    book.active.title = "run"
    book.active.append(["day", "volts"])
    for i, value in enumerate(CHIRP[300:340]):
        book.active.append([datetime.datetime(2024, 1, 1) + datetime.timedelta(i), float(value)])
    book.save("sheet.xlsx")
    yield "sheet.xlsx"


def run(*arguments):
    with contextlib.suppress(SystemExit):
        main([*map(str, arguments)])


if __name__ == "__main__":
    GOLDEN.mkdir(exist_ok=True)
    for name, content in arrays():
        if not (GOLDEN / f"{name}.vpz").exists():
            (GOLDEN / f"{name}.vpz").write_bytes(content)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name in tables():
            if not (target := (GOLDEN / name).with_suffix(".vpz")).exists():
                run("encode", name, "--snr", 40, "-o", target)
                shutil.copy(name, GOLDEN)
    for path in GOLDEN.glob("*.vpz"):
        if not path.with_suffix(".npy").exists():
            np.save(path.with_suffix(".npy"), np.asarray(vpcli.decode(path.read_bytes())))
