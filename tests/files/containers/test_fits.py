"""FITS, judged by astropy."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

import vpcli
from tests.files.containers.conftest import estimate, scene

SKY = scene((40, 48))
CARDS = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 266.4, "OBJECT": ("M 31", "a note")}


def observation(name, kind):
    """An image in an extension, with its errors and a table."""
    stored = {"packed": "i2", "unsigned": "u2", "floats": "f4"}[kind]
    values = (SKY * 8000 + 32000 * (kind == "unsigned")).astype(stored)
    values[3, :4] = {"packed": -32768, "unsigned": 0, "floats": np.nan}[kind]
    science = fits.ImageHDU(values, name="SCI")
    if kind != "floats":
        science.header["BLANK"] = -32768
    if kind == "packed":
        science.header.update(BSCALE=0.25, BZERO=1500.0)
    science.header.update(CARDS)
    science.header.add_history("flat-fielded")
    errors = fits.ImageHDU(np.arange(1920, dtype="u2").reshape(40, 48), name="ERR")
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])], name="STARS")
    primary = fits.PrimaryHDU(header=fits.Header({"TELESCOP": "ours"}))
    fits.HDUList([primary, science, errors, table]).writeto(name, checksum=True)
    return real(name)


def real(name):
    return fits.getdata(name, "SCI", uint=False).astype(float)


def differences(first, second):
    options = {"ignore_keywords": ["CHECKSUM", "DATASUM"]}
    with fits.open(first) as old, fits.open(second, checksum=True) as new:
        assert [hdu.verify_checksum() for hdu in new] == [1] * len(new)
        for header in (hdu.header for hdu in new):
            if header.get("HISTORY", [""])[-1].startswith("vpcli"):
                del header["HISTORY", len(header["HISTORY"]) - 1]
        headers = [
            fits.HeaderDiff(a.header, b.header, **options) for a, b in zip(old, new, strict=False)
        ]
        return [diff.report() for diff in headers if not diff.identical]


@pytest.mark.parametrize(
    ("kind", "suffix", "sigma", "step"),
    [("packed", ".fits", 200, 0.25), ("unsigned", ".fits.gz", 800, 1), ("floats", ".fts", 800, 0)],
)
def test_only_the_image_changes(vp, kind, suffix, sigma, step):
    """The image is the library's result, but for its rounding to the type of the file."""
    old, output = observation(f"x{suffix}", kind), f"x_denoised{suffix}"
    assert vp(f"denoise x{suffix} --sigma {sigma} --json").json["gaps"] == 4
    expected = estimate(old.astype("f4") if kind == "floats" else old, sigma=sigma)
    assert np.nanstd(expected - old) > 0.9 * sigma
    assert_allclose(real(output), expected, atol=step / 2, rtol=0)
    assert differences(f"x{suffix}", output) == []
    for name in ("ERR", "STARS"):
        assert_array_equal(fits.getdata(output, name), fits.getdata(f"x{suffix}", name))
    assert Path(output).read_bytes().startswith(b"\x1f\x8b") == suffix.endswith("gz")
    vp(f"denoise x{suffix} --sigma {sigma} --float --no-check -o f.fits")
    last_place = np.spacing(np.float32(np.nanmax(expected)))
    assert_allclose(real("f.fits"), expected, atol=last_place if step else 0, rtol=0)


@pytest.mark.parametrize("kind", ["packed", "unsigned", "floats"])
def test_decode_gives_the_headers_back(vp, kind):
    old = observation("x.fits", kind)
    lost = vp("encode x.fits --max-error 3 --json").json["left_out"]
    vp("decode x.vpz")
    assert_allclose(real("x_decoded.fits"), old, atol=3, rtol=0)
    assert np.nanmax(abs(real("x_decoded.fits") - old)) > 1.9
    assert differences("x.fits", "x_decoded.fits") == []
    assert lost == ["the extension ERR", "the extension STARS"]


@pytest.mark.parametrize("dtype", ["i2", "u2", "f4"])
def test_compressed_tiles_lose_nothing_more(vp, dtype):
    images = [fits.CompImageHDU((SKY * 900 + 2000).astype(dtype), name=n) for n in ("A", "B")]
    fits.HDUList([fits.PrimaryHDU(), *images]).writeto("x.fits.fz")
    vp.refuses("denoise x.fits.fz", "A, B")
    vp("denoise x.fits.fz --variable 1 --no-check -o y.fz")
    expected = estimate(fits.getdata("x.fits.fz", "A"))
    assert_allclose(fits.getdata("y.fz", "A"), expected, atol=1e-3 if dtype == "f4" else 0.5)
    assert_array_equal(fits.getdata("y.fz", "B"), fits.getdata("x.fits.fz", "B"))


def test_a_cube_takes_the_name_of_an_axis(vp):
    cube = scene((64, 6, 4))
    fits.writeto("x.fits", cube, fits.Header({"CTYPE1": "RA", "CTYPE2": "DEC", "CTYPE3": "FREQ"}))
    assert "64 pages, each a 6 x 4 gray" in vp("info x.fits").out
    vp("denoise x.fits --axis FREQ --no-check")
    assert_allclose(fits.getdata("x_denoised.fits"), estimate(cube, axis=0))


def test_what_is_cut_short_or_holds_no_image_is_refused(vp):
    observation("x.fits", "floats")
    Path("x.fits").write_bytes(Path("x.fits").read_bytes()[:-4000])
    vp.refuses("denoise x.fits", "damaged")
    fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])]).writeto("t.fits")
    vp.refuses("denoise t.fits", "no image")


def test_a_real_file(vp, real_file):
    path = real_file("containers/gc_2mass_k.fits")
    vp("denoise --sigma 0 --no-check -o y.fits", path)
    with fits.open(path) as old, fits.open("y.fits") as new:
        old[0].header.add_history(
            f"vpcli {vpcli.__version__}: vp denoise --method bayes --sigma 0.0"
        )
        assert fits.FITSDiff(old, new).identical
