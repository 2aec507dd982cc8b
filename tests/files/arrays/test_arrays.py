"""NumPy, MATLAB and WAV files."""

import os
import struct
import sys
import wave
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat, wavfile

import vpcli
from vpcli.files.isolated import isolated

NOISY = vpcli.add_noise(vpcli.demo_signal("heavisine", 600), 15)
DENOISED = vpcli.denoise(NOISY, check=False).data


def expected(x, low, high):
    return vpcli.denoise(x.astype(float), axis=0, check=False).data.round().clip(low, high)


@pytest.mark.parametrize("shape", [(600,), (600, 1), (1, 600)])
@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f4", "f2", "g"])
def test_npy_keeps_its_shape_and_type(vp, shape, dtype):
    np.save("x.npy", NOISY.reshape(shape).astype(dtype))
    Path("x.npy").rename("x.NPY")
    result = np.load(vp("denoise x.NPY --no-check --json").json["output"])
    assert (result.shape, result.dtype) == (shape, dtype)
    assert_allclose(result.ravel(), DENOISED, 0, 1e-2 if dtype == "f2" else 1e-4)


@pytest.mark.parametrize("dtype", ["u1", ">i2", "i8", "u8"])
def test_integers_are_clipped_and_never_wrap(vp, dtype):
    limits = np.iinfo(dtype)
    x = np.repeat(np.array([limits.min, limits.max] * 2, dtype.lstrip(">")), 50).astype(dtype)
    np.save("x.npy", x)
    result = np.load(vp("compress x.npy --cr 4 --json").json["output"])
    assert result.dtype == dtype
    assert_array_equal(result > limits.max // 2, x > limits.max // 2)


def test_pickles_are_never_loaded(vp):
    class Trap:
        def __reduce__(self):
            return Path("sprung").touch, ()

    np.save("x.npy", np.array([Trap()] * 5))
    np.savez("x.npz", trap=np.array([Trap()] * 5))
    vp.refuses("denoise x.npy", "pickled")
    vp.refuses("denoise x.npz", "array of numbers")


@pytest.mark.parametrize(
    ("name", "save", "load"),
    [
        ("x.npz", lambda name, data: np.savez_compressed(name, **data), np.load),
        ("x.mat", savemat, loadmat),
        ("x.mat", lambda name, data: savemat(name, data, do_compression=True), loadmat),
        ("x.mat", lambda name, data: savemat(name, data, format="4"), loadmat),
    ],
)
def test_a_workspace_keeps_its_other_variables(vp, name, save, load):
    others = {"fs": 100.0, "t": np.arange(600.0), "note": "run 7"}
    save(name, {"volts": NOISY, **others})
    before, after = load(name), load(vp(f"denoise {name} --no-check --json").json["output"])
    assert after["volts"].shape == before["volts"].shape
    assert_allclose(after["volts"].ravel(), DENOISED)
    for key in others:
        assert_array_equal(after[key], before[key])

    save(name, {"a": NOISY, "b": -NOISY, "z": NOISY * 1j})
    vp.refuses(f"denoise {name} -o y.npy", "a, b, z", "--variable")
    vp.refuses(f"denoise {name} -o y.npy --variable z", "complex")
    vp(f"denoise {name} -o y.npy --variable b --no-check")
    assert_allclose(np.load("y.npy").ravel(), -DENOISED)


def test_mat73_is_read_and_written_or_names_its_extra(vp, monkeypatch):
    with h5py.File("x.mat", "w", userblock_size=512) as file:
        file["volts"] = NOISY[None]
        file["volts"].attrs["MATLAB_class"] = np.bytes_("double")
        file["note"] = np.uint16([[114], [117], [110]])
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with Path("x.mat").open("r+b") as handle:
        handle.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    vp("denoise x.mat -o y.mat")
    with h5py.File("y.mat") as file:
        assert_allclose(file["volts"], DENOISED[None])
        assert "note" in file
    assert Path("y.mat").read_bytes().startswith(b"MATLAB 7.3")
    Path("cut.mat").write_bytes(Path("x.mat").read_bytes()[:-100])
    vp.refuses("denoise cut.mat", "damaged")
    monkeypatch.setitem(sys.modules, "h5py", None)
    vp.refuses("denoise x.mat", "pip install h5py")


def test_a_crash_in_the_hdf5_library_is_a_message():
    with pytest.raises(ValueError, match="damaged"):
        isolated(os._exit, 139)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_keeps_its_rate_depth_and_other_chunks(vp, width):
    top = 2 ** (8 * width - 1)
    x = (np.c_[NOISY, -NOISY] * top / 4).clip(-top, top - 1).astype(np.int32)
    offset = 128 * (width == 1)
    with wave.open("x.wav", "wb") as file:
        file.setparams((2, width, 8000, 0, "NONE", ""))
        file.writeframes((x + offset).view(np.uint8).reshape(-1, 4)[:, :width].tobytes())
    tail = b"LIST" + struct.pack("<I", 4) + b"INFO"
    Path("x.wav").write_bytes(Path("x.wav").read_bytes() + tail)
    vp("denoise x.wav -o y.wav --no-check")
    with wave.open("y.wav") as file:
        assert file.getparams()[:4] == (2, width, 8000, 600)
    found = (wavfile.read("y.wav")[1].astype(int) >> 8 * (width == 3)) - offset
    assert_allclose(found, expected(x, -top, top - 1), 0, 1)
    assert Path("y.wav").read_bytes().endswith(tail)


def test_a_table_becomes_a_float_wav_at_its_own_rate(vp):
    np.savetxt("x.csv", np.c_[np.arange(600) / 8000, NOISY], delimiter=",")
    assert "no place for column 1" in vp("denoise x.csv -o y.wav").err
    rate, values = wavfile.read("y.wav")
    assert rate == 8000
    assert_allclose(values, DENOISED, 0, 1e-5)
