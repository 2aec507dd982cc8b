"""Stacks come back with their axes and pixel sizes, and their pages are independent."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from scipy.io import loadmat, savemat

import vpcli


def stack(*shape):
    rng = np.random.default_rng(0)
    ramp = np.linspace(500, 3000, shape[-1])
    return (ramp + 60 * rng.standard_normal(shape)).astype(np.uint16)


def page_by_page(values, **options):
    pages = values.reshape(-1, *values.shape[-2:])
    results = [vpcli.denoise(page, check=False, **options).data for page in pages]
    return np.rint(results).astype(values.dtype).reshape(values.shape)


def write_imagej(path, values):
    metadata = {"axes": "ZCYX", "spacing": 0.35, "unit": "um"}
    tifffile.imwrite(path, values, imagej=True, resolution=(8, 8), metadata=metadata)


def write_ome(path, values):
    metadata = {"axes": "ZCYX", "PhysicalSizeX": 0.125, "PhysicalSizeZ": 0.35}
    tifffile.imwrite(path, values, ome=True, photometric="minisblack", metadata=metadata)


def form_of(path):
    with tifffile.TiffFile(path) as file:
        if file.is_ome:
            pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
            sizes = pixels["PhysicalSizeX"], pixels["PhysicalSizeZ"]
        else:
            sizes = 1 / file.pages[0].resolution[0], file.imagej_metadata["spacing"]
        return file.is_ome, file.series[0].axes, file.series[0].shape, sizes


@pytest.mark.parametrize("write", [write_imagej, write_ome])
@pytest.mark.parametrize("options", ["", "--volume", "--volume --method adaptive"])
def test_a_microscope_stack_keeps_its_form(vp, write, options):
    values = stack(5, 2, 20, 24)
    write("in.tif", values)
    vp(f"denoise in.tif -o out.tif --no-check {options}")
    assert form_of("out.tif") == form_of("in.tif")
    assert form_of("out.tif")[1:] == ("ZCYX", (5, 2, 20, 24), (0.125, 0.35))
    result = tifffile.imread("out.tif")
    if not options:
        assert_array_equal(result, page_by_page(values))
    else:  # each channel is a volume along Z
        method = "adaptive" if "adaptive" in options else "bayes"
        expected = vpcli.denoise(values[:, 1], method=method, volume=True, check=False).data
        assert_array_equal(result[:, 1], np.rint(expected))


@pytest.mark.parametrize("write", [write_imagej, write_ome])
def test_the_codec_keeps_a_stack_s_form(vp, write):
    values = stack(3, 2, 20, 24)
    write("in.tif", values)
    vp("encode in.tif --psnr 70")
    vp("decode in.vpz")
    assert form_of("in_decoded.tif") == form_of("in.tif")
    assert 70 <= vpcli.psnr(values, tifffile.imread("in_decoded.tif")) < 70.5


def test_plain_pages_in_colour(vp):
    values = np.moveaxis(stack(4, 3, 30, 36), 1, -1)
    with tifffile.TiffWriter("in.tif") as file:
        for page in values:
            file.write(page, photometric="rgb", metadata=None)
    run = vp("denoise in.tif -o out.tif --plot plot.png")
    assert "4 pages, each a 30 x 36 colour image" in run.out
    assert_array_equal(
        tifffile.imread("out.tif")[2], np.rint(vpcli.denoise(values[2], check=False).data)
    )


@pytest.mark.parametrize(
    ("options", "plot"), [("", ""), ("--volume --method adaptive", "--plot plot.png")]
)
def test_matlab_has_its_pages_last(vp, options, plot):
    values = stack(6, 20, 24).astype(float)
    np.save("in.npy", values)
    savemat("in.mat", {"cells": np.moveaxis(values, 0, -1)})
    vp(f"denoise in.npy -o out.npy --no-check {options}")
    vp(f"denoise in.mat -o out.mat {options} {plot}")
    result = np.moveaxis(loadmat("out.mat")["cells"], -1, 0)
    np.testing.assert_allclose(result, np.load("out.npy"), atol=0.05)


def test_what_takes_no_stack_says_so(vp):
    np.save("in.npy", stack(6, 20, 24))
    np.save("page.npy", stack(20, 24))
    vp.refuses("denoise in.npy -o out.png", "write a stack as .tiff or .npy")
    vp.refuses("compress in.npy", "6 pages", "encode")
    vp.refuses("denoise page.npy --volume", "leave --volume out")
    vp.refuses("denoise in.npy --volume --noise-from page.npy", "16 pages", "--method adaptive")
    vp("denoise in.npy --volume --noise-from page.npy --method adaptive")
    assert Path("in_denoised.npy").exists()
