"""Images are worked on as they are stored, and all else in the file stays."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

import vpcli
from vpcli.files import formats
from vpcli.files.atomic import write_files
from vpcli.files.output import Output

PLACES = {"StripOffsets", "StripByteCounts", "TileOffsets", "TileByteCounts"}


def tags_of(path):
    with tifffile.TiffFile(path, is_scanimage=False) as file:
        pages = [page.aspage() for page in file.pages]
        return [{t.name: repr(t.value) for t in p.tags if t.name not in PLACES} for p in pages]


def pages_of(path):
    with tifffile.TiffFile(path, is_scanimage=False) as file:
        return [page.asarray() for page in file.pages]


def denoised(values, **options):
    return np.rint(vpcli.denoise(values, check=False, **options).data)


@pytest.mark.parametrize(
    "name",
    [
        *("imagej_inverted_lut", "imagej_green_lut", "white_i16", "nbits7", "dm_pixel_size"),
        *("perpage", "appended", "scanimage", "exif", "order.ome", "twopos.ome"),
    ],
)
@pytest.mark.filterwarnings("ignore:the total has moved")  # in the tiny pages of two files
def test_stored_values_are_denoised_and_every_tag_stays(case, vp, name):
    old, new = case(f"{name}.tif", "--no-check")
    assert tags_of(new) == tags_of(old)
    assert_array_equal(pages_of(new), list(map(denoised, pages_of(old))))
    vp(f"info {new}")


@pytest.mark.parametrize(
    "name",
    [
        *("imagej_inverted_lut", "white_i16", "nbits7", "dm_pixel_size", "rgb_nir", "band_alpha"),
        *("order.ome", "twopos.ome", "appended"),
    ],
)
def test_the_codec_keeps_what_the_values_mean(copied, vp, name):
    old = copied(f"{name}.tif")
    assert vp(f"encode {old} --psnr 130 -o x.vpz --json").json["left_out"] == []
    vp("decode x.vpz -o y.tif")
    assert_allclose(pages_of("y.tif"), pages_of(old), atol=1)
    kept = {"PhotometricInterpretation", "BitsPerSample", "ColorMap", "ExtraSamples", "65009"}
    before, after = (tags_of(path)[0] for path in (old, "y.tif"))
    assert [after.get(key) for key in kept] == [before.get(key) for key in kept]


@pytest.mark.parametrize("suffix", [".png", ".bmp"])
def test_a_look_up_table_goes_into_other_formats_and_through_them(case, vp, suffix):
    old, new = case("imagej_green_lut.tif", f"-o x{suffix}")
    assert_array_equal(Image.open(new), denoised(tifffile.imread(old)))
    assert vp(f"denoise {new} --sigma 0 -o y{suffix}").err == ""
    assert_array_equal(Image.open(f"y{suffix}"), Image.open(new))
    assert Image.open(f"y{suffix}").getpalette()[-3:] == [0, 255, 0]
    assert "lacks the look-up table" in vp(f"denoise {new} -o y.jpg").err


def test_extra_samples_say_what_is_alpha(case, vp):
    old, new = map(tifffile.imread, case("rgb_nir.tif", "--plot p.png"))
    assert_array_equal(new, denoised(old, channel_axis=-1))
    vp.refuses("denoise rgb_nir.tif -o x.png", "more than three colours")
    old, new = map(tifffile.imread, case("band_alpha.tif", "--no-check"))
    assert_array_equal(new[..., 3], old[..., 3])
    assert_array_equal(new[..., 1], denoised(old[..., 1]))


def test_an_orientation_in_text_is_applied_once(case):
    old, new = map(Image.open, case("rawexif.png", "--sigma 0"))
    assert_array_equal(ImageOps.exif_transpose(new), ImageOps.exif_transpose(old))


def test_associated_alpha_is_undone_for_a_png(case):
    old, new = case("premult.tif", "--sigma 0 -o x.png")
    assert_allclose(Image.open(new), Image.open(old).convert("RGBA"), atol=1)


@pytest.mark.parametrize(
    ("name", "find"),
    [
        ("nodata_geo.tif", lambda pages: pages[0] == -9999),
        ("nodata_zero.tif", lambda pages: pages[0] == 0),
        ("masked.tif", lambda pages: ~pages[1]),
        ("sparse.tif", lambda pages: pages[0] == 0),
    ],
)
def test_a_declared_gap_stays_a_gap_with_no_option(case, vp, name, find):
    old, new = map(pages_of, case(name))
    gaps = find(old)
    assert gaps.any()
    assert_array_equal(find(new), gaps)
    expected = vpcli.denoise(np.ma.masked_array(old[0], gaps), gaps="keep", check=False).data
    assert_allclose(new[0][~gaps], expected[~gaps], atol=1)
    assert_array_equal(np.isnan(np.load(case(name, "-o x.npy --no-check")[1])), gaps)
    assert not find(pages_of(case(name, "--gaps fill --no-check")[1])).any()
    assert f"{gaps.sum()} values as missing" in vp(f"compress {name}").err


def test_no_valid_value_lands_on_nodata(vp, rng):
    values = rng.choice(np.array([-3, -2, -1, 1, 2, 3], np.int16), (40, 40))
    tifffile.imwrite("x.tif", values, extratags=[(42113, "s", 0, "0", True)])
    vp("denoise x.tif -o y.tif")
    assert set(np.unique(tifffile.imread("y.tif"))) == {-1, 1}


def test_the_gaps_of_lerc_are_nan(case):
    assert np.isnan(tifffile.imread(case("lerc.tif")[1])).sum() == 512


def test_a_file_of_a_set_is_refused_and_a_lone_one_forgets_its_name(copied, vp):
    copied("multi_C1.ome.tif")
    vp.refuses(f"denoise {copied('multi_C0.ome.tif')}", "OME-TIFF set", ".npy")
    content = Path("multi_C0.ome.tif").read_bytes().replace(b"multi_C1", b"multi_C0")
    Path("multi_C0.ome.tif").write_bytes(content.replace(b"000000000002<", b"000000000001<"))
    vp("denoise multi_C0.ome.tif -o y.ome.tif")
    assert "multi_C0" not in tags_of("y.ome.tif")[0]["ImageDescription"]


@pytest.mark.parametrize(("name", "series"), [("order.ome.tif", 0), ("twopos.ome.tif", 1)])
def test_a_volume_holds_the_planes_that_belong_together(case, name, series):
    paths = case(name, "--volume --no-check")
    old, new = (tifffile.imread(path, series=series)[:, 1] for path in paths)
    assert_array_equal(new, denoised(old, volume=True))


def test_a_preview_is_kept_and_named_and_a_rival_is_chosen(case, vp, rng):
    old, new = map(pages_of, case("image_and_preview.tif"))
    assert_array_equal(new[0], denoised(old[0]))
    assert_array_equal(new[1], old[1])
    assert "the 16 x 16 image" in vp("encode image_and_preview.tif").out
    for shape in ((30, 30), (20, 40)):
        tifffile.imwrite("two.tif", rng.normal(size=shape), append=True)
    vp.refuses("denoise two.tif", "2 (1 x 20 x 40)", "--variable")
    vp("denoise two.tif --variable 2 -o y.tif")
    first, second = pages_of("two.tif")
    assert_array_equal(pages_of("y.tif")[0], first)
    assert_array_equal(pages_of("y.tif")[1], vpcli.denoise(second, check=False).data)


@pytest.mark.parametrize("options", ["", "--float"])
def test_overviews_show_the_result(vp, rng, options):
    values = rng.integers(0, 256, (2, 48, 48), np.uint8)
    with tifffile.TiffWriter("x.ome.tif") as file:
        file.write(values, subifds=1, tile=(16, 16), metadata={"axes": "CYX"})
        file.write(values[:, 1::3, 1::3], subfiletype=1, compression="zlib")
    vp(f"denoise x.ome.tif -o y.ome.tif --no-check {options}")
    full, small = (tifffile.imread("y.ome.tif", level=level) for level in (0, 1))
    assert_allclose(full, vpcli.denoise(values, check=False).data, atol=1e-4 if options else 0.5)
    assert_array_equal(small, full[:, 1::3, 1::3])


@pytest.mark.parametrize(
    ("name", "lost"),
    [
        ("exif.tif", ["EXIF data", "GPS data"]),
        ("perpage.tif", ["the tags of the later pages"]),
        ("surround.wav", ["the speaker mask"]),
        ("struct.mat", ["the path run.signal and the rest of run"]),
    ],
)
def test_what_the_codec_leaves_out_is_named(copied, vp, name, lost):
    assert vp(f"encode {copied(name)} --psnr 40 --json").json["left_out"] == lost


def test_long_text_and_unknown_parts_of_a_picture_stay(case, vp):
    old, new = (Path(path).read_bytes() for path in case("bigtext.png"))
    assert old[old.index(b"zTXt") : old.index(b"IDAT") - 4] in new
    segment = b"\xff\xe5\0\7maker"
    Image.new("L", (20, 20)).save("x.jpg", comment="a remark", xmp=b"<x/>", extra=segment)
    assert vp("denoise x.jpg -o y.jpg").err == ""
    assert set(Image.open("y.jpg").applist) == set(Image.open("x.jpg").applist)


def test_an_output_that_does_not_read_back_is_not_moved_in(vp, monkeypatch, rng):
    tifffile.imwrite("x.tif", rng.normal(size=(5, 20, 20)))
    short, encode = io.BytesIO(), Output.encode
    tifffile.imwrite(short, np.zeros((20, 20)))
    for content in (short.getvalue(), b"II*\0" + bytes(50)):
        monkeypatch.setattr(Output, "encode", lambda *all, c=content: (c, encode(*all)[1]))
        vp.refuses("denoise x.tif", "would not read back")


@st.composite
def tiffs(draw):
    """Values, and arguments of tifffile that can write them."""
    dtype = np.dtype(
        draw(st.sampled_from(["u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8", "?"]))
    )
    sides = draw(st.integers(5, 40)), draw(st.integers(5, 40))
    shape = (*draw(st.lists(st.integers(2, 3), max_size=2)), *sides)
    options = {
        "photometric": draw(st.sampled_from(["minisblack", "miniswhite", "rgb"])),
        "byteorder": draw(st.sampled_from("<>")),
        "bigtiff": draw(st.booleans()),
        "compression": draw(st.sampled_from([None, "zlib", "lzw", "packbits", "zstd", "lzma"])),
        "tile": draw(st.sampled_from([None, (16, 16)])),
        "rowsperstrip": draw(st.sampled_from([None, 3])),
        "extratags": [(65009, "d", 1, 0.37), (274, "H", 1, draw(st.integers(1, 8)))],
    }
    if dtype.kind == "b":
        options |= {"photometric": "miniswhite", "compression": None}
    elif options["compression"] in ("zlib", "lzw"):
        options["predictor"] = draw(st.booleans())
    colours, extra = 3 if options["photometric"] == "rgb" else 1, draw(st.integers(0, 2))
    if dtype.kind != "b" and colours + extra > 1:
        options["planarconfig"] = planes = draw(st.sampled_from(["contig", "separate"]))
        options["extrasamples"] = [draw(st.sampled_from([0, 2])) for _ in range(extra)]
        shape = (
            (*shape, colours + extra)
            if planes == "contig"
            else (*shape[:-2], colours + extra, *sides)
        )
    values = np.random.default_rng(draw(st.integers(0, 99))).integers(0, 100, shape)
    return (values > 50 if dtype.kind == "b" else values.astype(dtype)), options


@pytest.mark.usefixtures("vp")
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(tiffs())
def test_any_tiff_comes_back_with_its_shape_type_and_tags(tiff):
    values, options = tiff
    tifffile.imwrite("x.tif", values, **options)
    dataset, is_bits = formats.read(Path("x.tif")), values.dtype == bool
    changed = 255 - dataset.values if is_bits else dataset.values + 1
    write_files({Path("y.tif"): Output(dataset, Path("y.tif")).encode(changed)[0]})
    assert_array_equal(tifffile.imread("y.tif"), ~values if is_bits else values + 1, strict=True)
    assert tags_of("y.tif") == tags_of("x.tif")


@pytest.mark.parametrize(
    "options", [{"imagej": True}, {"imagej": True, "truncate": True}, {"truncate": True}]
)
@pytest.mark.parametrize("flag", ["", "--float"])
def test_a_stack_in_one_block_stays_a_stack(vp, rng, options, flag):
    values = rng.integers(0, 999, (3, 2, 20, 24), np.uint16)
    tifffile.imwrite("x.tif", values, byteorder=">", **options)
    vp(f"denoise x.tif -o y.tif --no-check {flag}")
    assert_allclose(
        tifffile.imread("y.tif"),
        vpcli.denoise(values, check=False).data,
        atol=1e-3 if flag else 0.5,
    )


def test_a_lossy_codec_gives_way_to_an_exact_one(vp, rng):
    tifffile.imwrite("x.tif", rng.integers(0, 256, (40, 50, 3), np.uint8), compression="jpeg")
    vp("denoise x.tif --sigma 9 -o y.tif")
    expected = denoised(tifffile.imread("x.tif"), sigma=9).clip(0, 255)
    assert_array_equal(Image.open("y.tif"), expected)
