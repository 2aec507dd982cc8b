import numpy as np
import pytest
import skimage.data
from numpy.testing import assert_allclose, assert_array_equal
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import vpcli
from vpcli.methods.transform.wavelets import PAPER_THETAS

GRAY = skimage.data.camera()[100:200, 200:283]
COLOUR = skimage.data.astronaut()[100:164, 200:270]
WAVELETS = ["vp", "vp-ortho", "cdf97", "db2"]


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_the_largest_details_are_kept(wavelet):
    padding = "periodization" if wavelet == "db2" else None
    x = vpcli.add_noise(vpcli.demo_signal("doppler", 1001), 30)
    coeffs = vpcli.wavedec(x, wavelet, level=3, padding=padding)
    total = sum(band.size for band in coeffs)
    kept = round(total / 5)
    cut = np.sort(abs(np.concatenate(coeffs[1:])))[coeffs[0].size - kept]
    coeffs[1:] = [band * (abs(band) >= cut) for band in coeffs[1:]]
    result = vpcli.compress(x, cr=5, wavelet=wavelet, theta=0.5, level=3)
    assert (result.kept, result.total) == (kept, total)
    assert_allclose(result.data, vpcli.waverec(coeffs), 0, 1e-12)


def test_ties_do_not_break_the_budget():
    result = vpcli.compress(np.tile([1.0, -1.0], 32), keep=75, wavelet="haar", level=1)
    assert np.count_nonzero(result.data) == 32  # 16 of the 32 equal details


@pytest.mark.parametrize("wavelet", ["vp", "vp-ortho"])
@pytest.mark.parametrize("image", [GRAY, COLOUR], ids=["gray", "colour"])
def test_auto_finds_the_best_pair(wavelet, image):
    scores = {
        (theta, level): vpcli.compress(image, wavelet=wavelet, theta=theta, level=level).psnr_paper
        for theta in PAPER_THETAS
        for level in (2, 3, 4)
    }
    auto = vpcli.compress(image, wavelet=wavelet)
    assert auto.psnr_paper > max(scores.values()) - 1e-3
    assert auto.psnr_paper == pytest.approx(scores[auto.theta, auto.level])


def test_scores_are_scikit_images():
    result = vpcli.compress(GRAY, cr=8)
    rounded = result.data.round().clip(0, 255)
    options = {"gaussian_weights": True, "use_sample_covariance": False}
    assert result.psnr == pytest.approx(peak_signal_noise_ratio(GRAY, rounded, data_range=255))
    assert result.ssim == pytest.approx(
        structural_similarity(GRAY.astype(float), rounded, data_range=255, **options)
    )


def test_colours_share_one_budget_after_decorrelation():
    gray_as_colour = vpcli.compress(np.dstack([GRAY] * 3), cr=24, wavelet="vp-ortho")
    assert gray_as_colour.total == 3 * GRAY.size
    assert gray_as_colour.psnr > vpcli.compress(GRAY, cr=8, wavelet="vp-ortho").psnr - 0.3


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_nothing_to_lose_comes_back_unchanged(wavelet):
    assert_array_equal(vpcli.compress(COLOUR, cr=1, wavelet=wavelet).data, COLOUR)
    assert_array_equal(vpcli.compress(np.full(200, 0.1), wavelet=wavelet).data, np.full(200, 0.1))


@pytest.mark.parametrize(
    ("values", "peak"),
    [
        (np.uint8([0, 9]), 255),
        (np.uint16([0, 9]), 65535),
        ([0.1, 0.7], 1),
        ([3.0, 200.0], 255),
        ([-1.5, 2.5], 4),
    ],
)
def test_the_peak_follows_the_depth(values, peak):
    assert vpcli.psnr(values, np.add(values, 1.0)) == pytest.approx(20 * np.log10(peak))
