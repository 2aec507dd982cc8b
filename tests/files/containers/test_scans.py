"""NIfTI and MRC, judged by nibabel and mrcfile."""

import io
import struct
from pathlib import Path

import mrcfile
import nibabel
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.files.containers.conftest import estimate, scene

AFFINE = np.array([[0, -2, 0, 90], [1.5, 0, 0, -120], [0, 0, 3, -70], [0, 0, 0, 1]])


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize(("suffix", "order"), [(".nii", ">"), (".nii.gz", "<")])
def test_each_moment_of_a_scan_is_one_volume_in_real_units(vp, kind, suffix, order):
    scan = kind(100 + 50 * scene((12, 14, 10, 3)), AFFINE, kind.header_class(endianness=order))
    scan.set_data_dtype("i2")
    scan.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a note"))
    scan.to_filename(f"x{suffix}")
    old = nibabel.load(f"x{suffix}")
    moments = np.moveaxis(old.get_fdata(), -1, 0)
    expected = np.stack([estimate(x, sigma=5, volume=True) for x in moments], axis=-1)

    denoise = f"denoise x{suffix} --sigma 5 --no-check"
    vp(denoise), vp(f"{denoise} --volume --float -o f.nii")
    vp(f"encode x{suffix} --max-error 0.5"), vp("decode x.vpz")
    for name, values, error in (
        (f"x_denoised{suffix}", expected.clip(moments.min(), moments.max()), old.dataobj.slope),
        ("f.nii", expected, 1e-4),
        (f"x_decoded{suffix}", old.get_fdata(), 0.5),
    ):
        new = nibabel.load(name)
        assert_allclose(new.get_fdata(), values, atol=error, rtol=0)
        assert_array_equal(new.affine, AFFINE)
        assert new.header.extensions == old.header.extensions
        assert name == "f.nii" or new.header == old.header
    vp(f"{denoise} -o y.npy")
    assert_allclose(np.load("y.npy"), expected)
    assert "1680 signals of 3 samples" in vp(f"info x{suffix} --axis t").out


@pytest.mark.parametrize(
    ("dtype", "is_stack"), [("<f4", True), (">i2", False), ("i1", True), ("<f2", False)]
)
def test_mrc_says_whether_it_is_a_volume_and_keeps_its_header(vp, dtype, is_stack):
    values = (60 * scene((8, 16, 20))).astype(dtype)
    with mrcfile.new("x.mrc", values) as file:
        if is_stack:
            file.set_image_stack()
        file.header.mx, file.header.nxstart, file.header.origin = 40, -5, (1, 2, 3)
        file.voxel_size = (1.5, 2, 2.5)
        file.header.exttyp = b"MRCO"
        file.set_extended_header(np.arange(8, dtype="u1"))
    expected = estimate(values, volume=not is_stack)
    vp("denoise x.mrc --no-check"), vp("denoise x.mrc --no-check --float -o f.mrc")
    vp("encode x.mrc --max-error 1"), vp("decode x.vpz")
    for name, wanted, error in (
        ("x_denoised", expected, 0.5),
        ("f", expected, 0.04),
        ("x_decoded", values, 1),
    ):
        assert dtype == "<f2" or mrcfile.validate(f"{name}.mrc", io.StringIO())  # it overflows
        with mrcfile.open("x.mrc") as old, mrcfile.open(f"{name}.mrc") as new:
            assert_allclose(new.data, wanted, atol=error, rtol=0)
            for key in set(old.header.dtype.names) - {"mode", "dmin", "dmax", "dmean", "rms"}:
                assert_array_equal(new.header[key], old.header[key])
            assert new.extended_header.tobytes() == bytes(range(8))


def test_imod_may_say_that_bytes_are_unsigned(vp):
    values = (128 + 60 * scene((16, 20))).astype("u1")
    mrcfile.write("x.mrc", values.view("i1"))
    with Path("x.mrc").open("rb+") as file:
        file.seek(152), file.write(struct.pack("<ii", 1146047817, 0))
    vp("denoise x.mrc")
    assert_allclose(mrcfile.read("x_denoised.mrc").view("u1"), estimate(values), atol=0.5)


@pytest.mark.parametrize("suffix", [".nii", ".nii.gz", ".mrc", ".fits", ".h5", ".nc"])
def test_an_array_becomes_a_new_file_which_is_refused_when_cut(vp, suffix):
    np.save("x.npy", values := scene((5, 40, 20)).astype("f4"))
    vp(f"denoise x.npy --sigma 0 -o y{suffix}"), vp(f"denoise y{suffix} --sigma 0 -o z.npy")
    assert_allclose(np.load("z.npy"), values, atol=1e-5)
    Path(f"y{suffix}").write_bytes(Path(f"y{suffix}").read_bytes()[:-3000])
    vp.refuses(f"denoise y{suffix}", "damaged")


def test_a_real_file(vp, real_file):
    path = real_file("containers/HAADFscan.mrc")
    vp("denoise --sigma 0 -o y.mrc", path)
    with mrcfile.open(path) as old, mrcfile.open("y.mrc") as new:
        assert_array_equal(new.data, old.data, strict=True)
        assert (new.voxel_size, new.extended_header.tobytes()) == (
            old.voxel_size,
            old.extended_header.tobytes(),
        )


@pytest.mark.parametrize("order", "<>")
def test_an_extended_header_must_fit_into_its_file(vp, order, rng):
    with mrcfile.new("x.mrc", rng.normal(size=(20, 20)).astype(f"{order}f4")) as file:
        file.set_extended_header(np.zeros(128, "V1"))
    assert vp("info x.mrc --json").json["shape"] == [20, 20]
    with Path("x.mrc").open("r+b") as handle:
        handle.seek(92)
        handle.write(np.array(2**31 - 2**24, f"{order}i4").tobytes())
    vp.refuses("denoise x.mrc", "ends inside its extended header")
