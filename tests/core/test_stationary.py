"""``vp-stationary`` and ``mra`` against dense matrices, and against PyWavelets."""

from itertools import chain
from pathlib import Path

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose

import vpcli


def filters(length, theta, level):
    """For each level, the dense matrices of its low-pass and its high-pass, from the definition."""
    k = np.arange(length)
    dct = (
        np.cos(np.pi * np.outer(k, k + 0.5) / length) * np.sqrt(np.where(k, 2, 1) / length)[:, None]
    )
    passed = np.ones(length)
    for j in range(1, level + 1):
        u = np.clip((2**j * k / length - 1) / theta, -1, 1)
        passed, high = (passed * gain / np.hypot(1 + u, 1 - u) for gain in (1 - u, 1 + u))
        yield {"a": dct.T * passed @ dct, "d": dct.T * high @ dct}


@pytest.mark.parametrize("shape", [(2, 2), (7, 13), (16, 9), (17, 20)])
@pytest.mark.parametrize("theta", [0.05, 0.5, 0.95])
def test_the_bands_are_those_of_the_definition_and_the_frame_is_tight(rng, shape, theta):
    x = rng.standard_normal(shape)
    coeffs = vpcli.wavedecn(x, "vp-stationary", theta=theta)
    levels = zip(*(filters(n, theta, coeffs.level) for n in shape), coeffs[:0:-1], strict=True)
    for rows, columns, details in levels:
        for key, band in details.items():
            assert_allclose(band, rows[key[0]] @ x @ columns[key[1]].T, 0, 1e-12)
    assert_allclose(coeffs[0], rows["a"] @ x @ columns["a"].T, 0, 1e-12)
    impulses = np.eye(x.size).reshape(-1, *shape)
    coarse, *details = vpcli.wavedec2(impulses, "vp-stationary", theta=theta)
    responses = np.stack([coarse, *chain(*details)], axis=1).reshape(x.size, -1)
    assert_allclose(responses @ responses.T, np.eye(x.size), 0, 1e-12)


def test_a_shifted_input_gives_shifted_bands_and_no_delay():
    t = np.arange(1001)
    first, second = (
        vpcli.wavedec(np.exp(-(((t - centre) / 1.5) ** 2)), "vp-stationary", level=3)
        for centre in (500, 507)
    )
    for band, shifted in zip(first, second, strict=True):
        assert_allclose(shifted[307:707], band[300:700], 0, 1e-4)
        assert np.abs(band).argmax() == 500


def test_its_noise_factors_and_plain_bands(rng):
    responses = vpcli.wavedec(np.eye(97), "vp-stationary", theta=0.3, level=4)
    expected = [np.sqrt(np.sum(band**2) / 97) for band in responses]
    assert_allclose(vpcli.norm_factors(97, "vp-stationary", theta=0.3, level=4), expected)
    back = vpcli.waverec(list(responses), "vp-stationary", theta=0.3)
    assert_allclose(back, np.eye(97), 0, 1e-12)


def test_it_denoises_better_than_a_basis_and_does_not_compress(vp):
    vp("sample bumps --length 3001 -o clean.npy")
    vp("sample bumps --length 3001 --snr 10 -o noisy.npy")
    line = (
        "denoise noisy.npy --reference clean.npy --theta 0.5 --rule hard --force --json --wavelet"
    )
    frame, basis = (vp(line, name).json for name in ("vp-stationary", "vp-ortho"))
    assert frame["sigma"] == pytest.approx(basis["sigma"], rel=0.1)
    assert frame["snr_out"] > basis["snr_out"] + 1
    vp.refuses("compress clean.npy --wavelet vp-stationary", "unfit for compression")


def test_its_memory_is_checked_before_it_is_taken(monkeypatch):
    monkeypatch.setenv("VP_MAX_MEMORY", "1MB")
    vpcli.wavedec(np.ones(20000), "vp-stationary", level=2)
    with pytest.raises(ValueError, match="of memory"):
        vpcli.wavedec(np.ones(20000), "vp-stationary")


@pytest.mark.parametrize(
    "wavelet", ["vp", "vp-ow", "vp-ortho", "vp-packets", "vp-stationary", "cdf97", "sym4"]
)
@pytest.mark.parametrize(("shape", "axes"), [((101,), None), ((37, 50), None), ((40, 3), 0)])
def test_each_component_is_what_its_level_reconstructs(rng, wavelet, shape, axes):
    x = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    options = {"theta": 0.4, "level": 2, "axes": axes, "bands": 3 if "pack" in wavelet else None}
    parts = vpcli.mra(x, wavelet, **options)
    assert_allclose(sum(parts), x, 0, 1e-12)
    for kept, part in enumerate(parts):
        coeffs = vpcli.wavedecn(x, wavelet, **options)
        coeffs[0] *= kept == 0
        coeffs[1:] = [{k: v * (kept == j) for k, v in coeffs[j].items()} for j in (1, 2)]
        assert_allclose(part, vpcli.waverec(coeffs), 0, 1e-10)
    assert vpcli.mra(x.real.astype("f4"), wavelet, **options)[0].dtype == np.float32


def test_the_components_are_those_of_pywavelets(rng):
    x = rng.standard_normal(128)
    expected = pywt.mra(x, "db3", 3, transform="dwt", mode="symmetric")
    assert_allclose(vpcli.mra(x, "db3", level=3), expected, 0, 1e-10)


def test_the_command_stores_the_components_on_the_files_own_axis(vp, rng):
    columns = np.column_stack([np.linspace(400, 700, 90), rng.standard_normal(90)])
    np.savetxt("t.csv", columns, delimiter=",", header="wavelength (nm),v", comments="")
    vp("decompose t.csv --wavelet vp-stationary --level 3 --mra -o m.npz --plot m.svg")
    stored = np.load("m.npz")
    assert list(stored["components"]) == ["a3", "d3", "d2", "d1"]
    assert_allclose(sum(stored[name] for name in stored["components"]), columns[:, 1])
    assert_allclose(stored["positions"], columns[:, 0])
    assert "wavelength (nm)" in Path("m.svg").read_text("utf-8")
    with pytest.raises(ValueError, match="add them up"):
        vpcli.waverec(stored)
