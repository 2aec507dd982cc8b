import warnings

import numpy as np
import pytest
import pywt
import skimage.data
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from skimage.restoration import denoise_wavelet

import vpcli
from vpcli.core.packets import from_packets, to_packets
from vpcli.methods.denoising.noise.white_sigma import estimate_white
from vpcli.methods.denoising.shrinkage import shrink
from vpcli.methods.signals import SIGNALS

METHODS = ["bayes", "adaptive"]


def noisy(name, snr, length=8192):
    clean = vpcli.demo_signal(name, length)
    return clean, vpcli.add_noise(clean, snr, seed=1), clean.std() / 10 ** (snr / 20)


@pytest.mark.parametrize("name", ["heavisine", "doppler", "quadchirp", "mishmash"])
def test_signals_follow_wavelab_up_to_the_grid(name):
    ours, theirs = vpcli.demo_signal(name, 4096), pywt.data.demo_signal(name, 4096)
    assert np.sort(ours)[200:-200] == pytest.approx(np.sort(theirs)[200:-200], abs=0.15)


def test_blocks_and_bumps_at_known_points():
    assert vpcli.demo_signal("blocks", 101)[[5, 12, 14, 20, 100]] == pytest.approx([0, 4, -1, 2, 3])
    assert vpcli.demo_signal("bumps", 101)[[40, 65]] == pytest.approx([4.2, 4.3], abs=0.02)


def test_bayes_is_the_recipe_written_out():
    _, x, _ = noisy("bumps", 10, 5000)
    coeffs, factors = vpcli.wavedec(x, theta=0.1, level=8), vpcli.norm_factors(5000, level=8)
    sigma = np.median(abs(coeffs[-1])) / factors[-1] / 0.67449
    for k in range(1, 9):
        coeffs[k] = shrink(coeffs[k] / (sigma * factors[k]), "soft") * sigma * factors[k]
    result = vpcli.denoise(x)
    assert (result.level, result.sigma) == (8, pytest.approx(sigma))
    assert_allclose(result.data, vpcli.waverec(coeffs), 0, 1e-8)


@pytest.mark.parametrize(
    "options",
    [
        *({"wavelet": name} for name in ("vp-ortho", "cdf97", "sym4")),
        *({"rule": rule} for rule in ("hard", "median", "mean")),
        *({"norms": norms} for norms in ("sampled", "none")),
    ],
    ids=str,
)
def test_every_option_denoises(options):
    clean, x, sigma = noisy("doppler", 10)
    result = vpcli.denoise(x, reference=clean, **options)
    assert result.snr_out > result.snr_in + 10
    assert result.sigma == pytest.approx(sigma, rel=0.05)
    assert not np.array_equal(result.data, vpcli.denoise(x).data)


@pytest.mark.filterwarnings("ignore::vpcli.VpWarning")  # a random walk has no noise to remove
@pytest.mark.parametrize("method", METHODS)
@given(st.sampled_from([(), (3,), (17,), (40,)]), st.integers(3, 150), st.integers(0, 9))
def test_any_shape_comes_back_finite(method, rows, length, seed):
    x = np.random.default_rng(seed).standard_normal((*rows, length)).cumsum(axis=-1)
    x.flags.writeable = False
    result = vpcli.denoise(x, method=method).data
    assert result.shape == x.shape
    assert result.std() < 1.5 * x.std()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(100,), (20, 30), (20, 30, 3)])
def test_constant_input_and_zero_sigma_come_back_unchanged(method, shape, rng):
    constant, x = np.full(shape, 0.3), rng.random(shape)
    assert_array_equal(vpcli.denoise(constant, method=method).data, constant)
    assert_array_equal(vpcli.denoise(constant, method=method, sigma=1).data, constant)
    assert_array_equal(vpcli.denoise(x, method=method, sigma=0).data, x)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_do_not_matter(method, scale):
    _, x, sigma = noisy("bumps", 10, 2000)
    scaled = vpcli.denoise(x * scale, method=method).data / scale
    assert_allclose(scaled, vpcli.denoise(x, method=method).data, 0, sigma / 1000)


@pytest.mark.parametrize("method", METHODS)
def test_a_stack_is_its_signals_one_by_one(method):
    stack = np.column_stack([noisy("bumps", 10, 900)[1], 50 * noisy("doppler", 20, 900)[1]])
    stack = stack.astype(np.float32)
    result = vpcli.denoise(stack, axis=0, method=method).data
    assert result.dtype == np.float32
    assert_allclose(result[:, 1], vpcli.denoise(stack[:, 1], method=method).data, 0, 1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_colour_is_denoised_and_alpha_left_alone(method, rng):
    clean = skimage.data.astronaut()[:128, 150:278]
    x = np.dstack([clean + 20 * rng.standard_normal(clean.shape), rng.random((128, 128))])
    result = vpcli.denoise(x, method=method)
    assert_array_equal(result.data[..., 3], x[..., 3])
    assert result.sigma == pytest.approx(20, rel=0.1)
    assert vpcli.psnr(clean, result.data[..., :3]) > vpcli.psnr(clean, x[..., :3]) + 5


@pytest.mark.parametrize("shape", [(64,), (16, 24)])
def test_packets_are_orthonormal(shape):
    units = np.eye(np.prod(shape)).reshape(-1, *shape)
    matrix = np.array([to_packets(unit, 4).ravel() for unit in units])
    assert_allclose(matrix @ matrix.T, np.eye(len(units)), 0, 1e-12)
    assert_allclose(from_packets(to_packets(units[5], 4), shape), units[5], 0, 1e-12)


@pytest.mark.parametrize("snr", [0, 30, 100])
@pytest.mark.parametrize("name", SIGNALS)
def test_sigma_is_found_from_noisy_to_nearly_clean(name, snr):
    _, x, sigma = noisy(name, min(snr, 50) if name == "mishmash" else snr, 2**15)
    assert estimate_white(x).sigma == pytest.approx(sigma, rel=0.1)


def test_sigma_ignores_digital_silence_and_clipping(rng):
    x = rng.standard_normal(20000)
    x[:6000] = 0
    assert estimate_white(x).sigma == pytest.approx(1, rel=0.05)
    image = np.clip(skimage.data.astronaut()[..., 0] + 25 * rng.standard_normal((512, 512)), 0, 255)
    assert estimate_white(image).sigma == pytest.approx(25, rel=0.1)


@pytest.mark.parametrize("sigma", [25, 60])
@pytest.mark.filterwarnings("ignore:the input has no negative", "ignore:the total has moved")
def test_adaptive_beats_bayes_on_a_clipped_colour_photograph(sigma, rng):
    clean = skimage.data.astronaut()[256:, 256:]
    x = (clean + sigma * rng.standard_normal(clean.shape)).round().clip(0, 255)
    bayes, adaptive = (
        vpcli.snr(clean, vpcli.denoise(x, method=m, check=False).data) for m in METHODS
    )
    assert adaptive > bayes


@pytest.mark.parametrize("name", SIGNALS)
def test_adaptive_beats_classical_wavelets(name):
    clean, x, _ = noisy(name, 20)
    results = (vpcli.denoise(x, wavelet=name, check=False) for name in ("haar", "db4", "sym7"))
    rivals = [vpcli.snr(clean, result.data) for result in results]
    result = vpcli.denoise(x, method="adaptive", reference=clean)
    assert result.snr_out > max(rivals) + 1
    assert_array_equal(result.data, vpcli.denoise(x, method="adaptive", check=False).data)


@pytest.mark.filterwarnings("ignore:almost nothing")
@pytest.mark.parametrize("pole", [0, 0.6, 1])
@pytest.mark.parametrize("snr", [0, 15, 30, 60])
def test_adaptive_with_the_true_sigma_does_no_harm_to_dense_signals(pole, snr, rng):
    clean = lfilter([1], [1, -pole], rng.standard_normal(2000))
    x, sigma = vpcli.add_noise(clean, snr, seed=1), clean.std() / 10 ** (snr / 20)
    result = vpcli.denoise(x, method="adaptive", sigma=sigma, reference=clean, check=False)
    assert result.snr_out > result.snr_in - 0.02


def test_adaptive_beats_scikit_image(rng):
    clean = skimage.data.camera()[100:300, 150:401]
    x = clean + 25 * rng.standard_normal(clean.shape)
    ours = vpcli.psnr(clean, vpcli.denoise(x, method="adaptive").data)
    assert ours > vpcli.psnr(clean, denoise_wavelet(x, wavelet="sym4")) + 1.2


def test_signal_taken_for_noise_draws_a_warning(rng):
    with pytest.warns(UserWarning, match="method=.adaptive"):
        vpcli.denoise(noisy("mishmash", 30)[1])
    with warnings.catch_warnings(action="error"):
        for name in ("blocks", "bumps", "heavisine", "doppler"):
            vpcli.denoise(noisy(name, 10)[1])
