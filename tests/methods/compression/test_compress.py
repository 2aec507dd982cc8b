import numpy as np
import pytest
import skimage.color
import skimage.data
import skimage.io
from numpy.testing import assert_allclose, assert_array_equal
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import vpcli
from vpcli.methods.transform.wavelets import PAPER_THETAS
from vpcli.studies.benchmark_data import locate_all
from vpcli.studies.kinds.toolbox import stored_values

GRAY = skimage.data.camera()[100:200, 200:283]
COLOUR = skimage.data.astronaut()[100:164, 200:270]
WAVELETS = ["vp", "vp-ow", "vp-ortho", "cdf97", "db2"]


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


def largest_kept(x, kept, axes):
    """An independent `compress`, in vp-ortho with two levels."""
    operator = vpcli.WaveletOperator(x.shape, "vp-ortho", level=2, axes=axes)
    coefficients = operator @ x.ravel().astype(float)
    sizes = np.abs(coefficients)
    sizes[operator.bands[0].slice] = np.inf
    coefficients[np.argsort(sizes)[:-kept]] = 0
    return (operator.inverse @ coefficients).reshape(x.shape)


FIXED = {"wavelet": "vp-ortho", "theta": 0.5, "level": 2}


def test_without_a_colour_space_the_channels_compete_as_they_are():
    result = vpcli.compress(COLOUR, keep=10, colour_space="none", **FIXED)
    assert result.colour_space == "none"
    assert_allclose(result.data, largest_kept(COLOUR, COLOUR.size // 10, (0, 1)), 0, 1e-9)


@pytest.mark.parametrize(("keep", "counts"), [(10, (806, 269, 269)), (80, (4480, 3136, 3136))])
def test_ycbcr_has_a_budget_for_each_channel_and_its_own_scores(keep, counts):
    ycbcr = np.floor(skimage.color.rgb2ycbcr(COLOUR) + 0.5)
    kept = np.dstack([largest_kept(ycbcr[..., k], count, None) for k, count in enumerate(counts)])
    result = vpcli.compress(COLOUR, keep=keep, colour_space="ycbcr", **FIXED)
    assert result.kept == sum(counts)
    assert_allclose(result.data, 255 * skimage.color.ycbcr2rgb(kept), 0, 1e-8)
    assert result.psnr_paper == pytest.approx(peak_signal_noise_ratio(ycbcr, kept, data_range=255))
    rounded = result.data.round().clip(0, 255)
    assert result.psnr == pytest.approx(peak_signal_noise_ratio(COLOUR, rounded, data_range=255))


@pytest.mark.parametrize(("wavelet", "stored"), [("vp", "vp"), ("vp-ow", "their-orthonormal")])
def test_ycbcr_gives_the_toolboxs_value(wavelet, stored):
    (path,) = locate_all("kodak/kodim02.png", offline=True) or pytest.skip("Kodak is not there")
    options = {"wavelet": wavelet, "theta": 0.5, "level": 4, "colour_space": "ycbcr"}
    result = vpcli.compress(skimage.io.imread(path), keep=2, **options)
    (expected,) = stored_values().query("basis == @stored and image == 2 and percent == 2")["psnr"]
    assert result.psnr_paper == pytest.approx(expected, abs=0.005)


def test_a_colour_space_is_for_colours():
    assert vpcli.compress(GRAY, colour_space="ycbcr", **FIXED).colour_space is None
    with pytest.raises(ValueError, match="three channels of an RGB image, and this has 5"):
        vpcli.compress(np.dstack([GRAY] * 5), channel_axis=-1, colour_space="ycbcr")
    with pytest.raises(ValueError, match="did you mean 'ycbcr'"):
        vpcli.compress(COLOUR, colour_space="YCbCr")


def test_a_volume_is_transformed_along_all_three_axes(vp):
    volume = np.stack([GRAY[k : k + 30, :33] for k in range(12)])
    result = vpcli.compress(volume, keep=10, volume=True, **FIXED)
    assert_allclose(result.data, largest_kept(volume, volume.size // 10, None), 0, 1e-9)
    rounded = result.data.round().clip(0, 255).astype("u1")
    assert result.ssim == pytest.approx(np.mean([*map(vpcli.ssim, volume, rounded)]))

    np.save("v.npy", volume)
    vp.refuses("compress v.npy", "12 pages", "--volume")
    vp("compress v.npy --volume --keep 10 --wavelet vp-ortho --theta 0.5 --level 2 --plot v.png")
    assert_array_equal(np.load("v_compressed.npy"), rounded)


def test_packets_get_the_best_number_of_bands():
    tones = np.sin(0.9 * np.arange(4096)) + vpcli.demo_signal("quadchirp", 4096)
    options = {"wavelet": "vp-packets", "theta": 0.5}
    scores = {n: vpcli.compress(tones, bands=n, **options).psnr_paper for n in (4, 16, 64, 128)}
    best = vpcli.compress(tones, **options)
    assert best.psnr_paper >= max(scores.values())
    assert best.psnr_paper == vpcli.compress(tones, bands=best.bands, **options).psnr_paper
    assert best.psnr_paper > vpcli.compress(tones, wavelet="vp-ortho").psnr_paper + 3
