"""The study of inverse problems, and its solver."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skimage.data
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import vpcli
from vpcli.studies.kinds import inverse_problems

IMAGE = skimage.data.camera()[100:148, 200:245]
STUDY = {"kind": "restoration", "inputs": [IMAGE], "methods": [{"wavelet": "vp-ortho"}]}


def problems(clean, noise, rng):
    return [
        inverse_problems.inpainting(clean, noise, 0.5, rng),
        inverse_problems.deblurring(clean, noise, 1.0),
        inverse_problems.fourier_sampling(clean, noise, 0.5, rng),
    ]


def dense(function, shape):
    return np.array([function(x.reshape(shape)).ravel() for x in np.eye(np.prod(shape))]).T


@pytest.mark.parametrize("shape", [(12, 16), (11, 13)])
def test_each_normal_operator_is_symmetric_and_fits_its_measurements(rng, shape):
    clean = rng.random(shape)
    inpainting, _, fourier = found = problems(clean, 0 * clean, rng)
    for problem in found:
        matrix = dense(problem.normal, shape)
        assert_allclose(matrix, matrix.T, atol=1e-12)
        assert_allclose(problem.normal(clean), problem.back_projection, atol=1e-12)
    for problem in (inpainting, fourier):  # each projects onto half of the dimensions
        matrix = dense(problem.normal, shape)
        assert_allclose(matrix @ matrix, matrix, atol=1e-12)
        assert matrix.trace() == pytest.approx(clean.size / 2, abs=2.5)


@pytest.mark.parametrize("wavelet", ["vp", "cdf97"])
def test_fista_meets_the_conditions_for_a_minimum(rng, monkeypatch, wavelet):
    clean, weight = rng.random((9, 9)), 0.005
    transform = vpcli.WaveletOperator(clean.shape, wavelet, level=1)
    synthesis, coarse = transform.inverse @ np.eye(81), transform.bands[0].slice
    as_matrix = aslinearoperator(synthesis)  # which is far quicker on so few pixels
    monkeypatch.setattr(vpcli.WaveletOperator, "inverse", as_matrix)
    for problem in problems(clean, rng.normal(0, 0.05, clean.shape), rng):
        image = inverse_problems.Fista(problem, transform).solve(weight, 3000)
        slope = synthesis.T @ (problem.back_projection - problem.normal(image)).ravel()
        assert np.abs(slope[coarse]).max() < 1e-3 * weight
        assert np.abs(slope).max() == pytest.approx(weight, rel=1e-2)


def test_a_study_with_a_plugins_wavelet_gives_all_the_same_trials(vp):
    np.save("image.npy", IMAGE)
    Path("mine.py").write_text("import pywt\nown = pywt.Wavelet('db2')\n")
    Path("s.yaml").write_text(
        "kind: restoration\ninputs: [image.npy]\ntrials: 4\niterations: 30\nmethods:\n"
        "  - {wavelet: vp-packets, bands: 4}\n"
        "  - {wavelet: own, level: 2}\n"
        "  - {wavelet: db2, level: 2}\n"
    )
    vp("reproduce s.yaml --plugin mine.py --jobs 1 --latex")
    table = pd.read_csv("results/s.csv")
    scores = table.pivot_table("psnr", "problem", "method")
    assert list(table["trials"]) == [4] * 9
    assert table["psnr"].mean() > table["psnr_in"].mean() + 3
    assert list(scores["own"]) == list(scores["db2"])
    assert "the best of 4 weights" in Path("results/REPORT.md").read_text("utf-8")
    assert "deblurring" in Path("results/s.tex").read_text("utf-8")


def test_the_scores_do_not_depend_on_the_units():
    quick = STUDY | {"trials": 3, "iterations": 10}
    plain = vpcli.run_study(quick)
    deep = vpcli.run_study(quick | {"inputs": [IMAGE.astype("u2") * 257], "sigma": 2 * 257})
    assert_allclose(deep["psnr"], plain["psnr"], atol=1e-3)
    assert_allclose(deep["weight"], 257 * plain["weight"], rtol=1e-2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"inputs": ["doppler"]}, "not a gray image"),
        ({"inputs": ["astronaut"]}, "gray: true"),
        ({"inputs": [np.ones((9, 9))]}, "constant"),
        ({"inputs": [np.stack([IMAGE] * 5)], "pages": [5]}, "pages 0 to 4"),
        ({"methods": [{"wavelet": "db2", "padding": "symmetric"}]}, "no exact adjoint"),
        ({"methods": [{"wavelet": "vp", "level": 9}]}, "too deep"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(ValueError, match=words):
        vpcli.run_study(STUDY | change)


@pytest.mark.parametrize("wavelet", ["vp-stationary", "sym4"])
def test_a_stationary_prior_is_exact_without_a_threshold_and_beats_its_basis(wavelet):
    image = np.random.default_rng(0).standard_normal((21, 30))
    if wavelet == "sym4":
        same = inverse_problems.shrink_in_swt(wavelet, 2, image, 0)
    else:
        frame = vpcli.WaveletOperator(image.shape, wavelet, level=2)
        same = inverse_problems.shrink_in_frame(frame, image, 0)
    np.testing.assert_allclose(same, image, atol=1e-9)

    methods = [
        {"wavelet": wavelet, "level": 2, "stationary": wavelet == "sym4"},
        {"wavelet": "sym4" if wavelet == "sym4" else "vp-ortho", "level": 1},
    ]
    config = {"kind": "restoration", "inputs": ["camera"], "crop": 64, "methods": methods}
    redundant, basis = vpcli.run_study(config | {"problems": ["inpainting"], "trials": 4})["psnr"]
    assert redundant > basis + 0.5


def test_the_default_sigma_draws_a_warning_on_an_image_from_0_to_1():
    quick = {"inputs": [IMAGE / 255], "problems": ["deblurring"], "iterations": 1, "trials": 2}
    with pytest.warns(vpcli.VpWarning, match="set sigma in its units"):
        vpcli.run_study(STUDY | quick)
