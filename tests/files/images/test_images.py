from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import skimage.data
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms, ImageOps

from vpcli.files import formats

RGB = skimage.data.astronaut()[100:131, 200:245]
DEEP = RGB.astype(np.uint16) * 255 + 3
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def read(name):
    return formats.read(Path(name)).values


def ppm(values, top):
    return b"P6\n# a comment\n45 31\n%d\n" % top + values.astype(">u2").tobytes()


@pytest.mark.parametrize(
    ("name", "encode", "decode"),
    [
        ("x.png", imagecodecs.png_encode, imagecodecs.png_decode),
        ("x.tif", lambda v: imagecodecs.tiff_encode(v, compression="lzw"), imagecodecs.tiff_decode),
        ("x.ppm", lambda v: ppm(v, 65535), lambda b: np.frombuffer(b[-DEEP.nbytes :], ">u2")),
    ],
)
def test_sixteen_bit_colour_survives(vp, name, encode, decode):
    Path(name).write_bytes(encode(DEEP))
    record = vp(f"compress {name} --cr 1 --json").json
    assert record["data_range"] == 65535
    assert_array_equal(decode(Path(record["output"]).read_bytes()).ravel(), DEEP.ravel())


def test_the_peak_follows_a_stated_maximum_unless_overridden(vp):
    Path("x.ppm").write_bytes(ppm(DEEP >> 4, 4095))
    stated = vp("compress x.ppm --json").json
    given = vp("compress x.ppm --data-range 40950 --json --force").json
    assert given["psnr"] == pytest.approx(stated["psnr"] + 20)
    assert b"\n4095\n" in Path(stated["output"]).read_bytes()[:20]


@pytest.mark.parametrize("name", ["x.png", "x.tiff", "x.webp"])
def test_alpha_and_profile_survive(vp, name):
    rgba = np.dstack([RGB, RGB[::-1, :, 0]])
    Image.fromarray(rgba).save(name, icc_profile=PROFILE, lossless=True)
    result = Image.open(vp(f"denoise {name} --sigma 10 --json").json["output"])
    assert (result.mode, result.info["icc_profile"]) == ("RGBA", PROFILE)
    assert_array_equal(np.asarray(result)[..., 3], rgba[..., 3])
    assert 0 < np.abs(np.asarray(result)[..., :3] - RGB.astype(int)).mean() < 8
    vp.refuses(f"denoise {name} -o y.jpg", "alpha")


@pytest.mark.usefixtures("vp")
@pytest.mark.parametrize("name", ["x.png", "x.tiff", "x.bmp"])
@pytest.mark.parametrize(("mode", "as_mode"), [("P", "RGB"), ("1", "L"), ("L", "L")])
def test_palette_and_one_bit_read_as_their_colours(name, mode, as_mode):
    image = Image.fromarray(RGB).convert(mode)
    image.save(name)
    assert_array_equal(read(name), image.convert(as_mode))


@pytest.mark.parametrize(("name", "plot"), [("x.jpg", "--plot p.png"), ("x.tiff", "")])
def test_cmyk_stays_cmyk(vp, name, plot):
    Image.frombytes("CMYK", (45, 31), np.dstack([RGB, RGB[..., 0] // 2]).tobytes()).save(name)
    result = Image.open(vp(f"denoise {name} --sigma 8 {plot} --json").json["output"])
    change = np.abs(np.asarray(result, int) - np.asarray(Image.open(name))).mean(axis=(0, 1))
    assert result.mode == "CMYK"
    assert ((change > 0) & (change < 8)).all()


@pytest.mark.parametrize("name", ["x.jpg", "x.png", "x.tiff", "x.webp"])
@pytest.mark.parametrize("orientation", range(2, 9))
def test_orientation_is_applied_once(vp, name, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(RGB).save(name, exif=exif)
    assert_array_equal(read(name), ImageOps.exif_transpose(Image.open(name)))
    vp(f"denoise {name} --sigma 0 --no-check -o y.png")
    assert_array_equal(ImageOps.exif_transpose(Image.open("y.png")), read(name))


def test_tiff_keeps_floats_planes_and_pixel_size(vp):
    floats = (RGB / 100 - 1).astype(np.float32)
    tifffile.imwrite(
        "x.tif",
        floats.transpose(2, 0, 1),
        photometric="rgb",
        planarconfig="separate",
        resolution=(8, 5),
    )
    vp("denoise x.tif --sigma 0 -o y.tif")
    with tifffile.TiffFile("y.tif") as file:
        assert_array_equal(file.asarray(), floats.transpose(2, 0, 1), strict=True)
        assert file.pages.first.resolution == (8, 5)


def test_an_animation_is_refused_by_name_and_a_cut_stack_as_damaged(vp):
    pages = [Image.fromarray(RGB[..., k]) for k in range(3)]
    for name in ("x.tiff", "x.png", "x.webp"):
        pages[0].save(name, save_all=True, append_images=pages[1:])
    for name in ("x.png", "x.webp"):
        vp.refuses(f"denoise {name}", "multi-page", "3 pages")
    Path("cut.tiff").write_bytes(Path("x.tiff").read_bytes()[: RGB.size // 3 + 125])
    vp.refuses("denoise cut.tiff", "damaged")


def test_floats_become_a_png_with_a_warning(vp):
    np.save("x.npy", RGB / 255)
    assert "multiplied by 255" in vp("denoise x.npy --sigma 0 -o y.png").err
    assert_array_equal(read("y.png"), RGB)
