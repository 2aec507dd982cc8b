"""Each kind of noise, on small seeded inputs whose noise is known."""

import warnings

import numpy as np
import pytest
import pywt
import skimage.data
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal

import vpcli
from vpcli.methods.denoising.adaptive.similar_patches import combine_similar_patches
from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise
from vpcli.methods.denoising.shrinkage import shrink
from vpcli.methods.parts import mosaic

PHOTOGRAPH = skimage.data.camera()[60:316, 120:376].astype(float)
LOW_PASS = signal.butter(4, 0.25, output="sos")
METHODS = ["bayes", "adaptive"]


def blurred_noise(rng, shape):
    noise = ndimage.gaussian_filter(rng.standard_normal(shape), 1.0, axes=(0, 1))
    return noise / noise.std()


def low_passed(rng, length):
    noise = signal.sosfilt(LOW_PASS, rng.standard_normal(length + 100))[100:]
    return noise / noise.std()


def bursts(length=24_000):
    """Chirping syllables with pauses between them."""
    t = np.arange(length)
    envelope = np.maximum(0, np.sin(2 * np.pi * t / 6000)) ** 2
    x = envelope * sum(np.sin(k * (0.1 * t + 20 * np.sin(t / 700))) / k for k in range(1, 6))
    return x / x.std()


def gain(clean, noisy, **options):
    result = vpcli.denoise(noisy, reference=clean, **{"method": "adaptive", **options})
    return result.snr_out - result.snr_in, result


def model_of(x, **options):
    return estimate_noise(Noisy(x[None], **options))[0]


def test_photon_noise_has_its_variance_found_and_is_removed_better(rng):
    noisy = 5.0 * rng.poisson(PHOTOGRAPH / 5)
    model = model_of(noisy)
    brightness = np.array([30, 100, 200])
    assert_allclose(model.sigma**2 * model.over_brightness.at(brightness), 5 * brightness, rtol=0.2)
    ours, result = gain(PHOTOGRAPH, noisy)
    assert (result.noise.signal_dependent, result.noise.coloured) == (True, False)
    assert ours > gain(PHOTOGRAPH, noisy, sigma=np.sqrt(5 * PHOTOGRAPH.mean()))[0] + 0.2


def test_counts_in_a_spectrum_are_photon_noise_too(rng):
    t = np.linspace(0, 1, 4096)
    clean = 10 + 400 * np.exp(-(((t - 0.3) / 0.1) ** 2)) + 900 * np.exp(-(((t - 0.7) / 0.05) ** 2))
    noisy = rng.poisson(clean)
    ours, result = gain(clean, noisy)
    assert result.noise.signal_dependent
    assert ours > gain(clean, noisy, noise="white")[0] + 3


@pytest.mark.parametrize("channels", [(), (3,)], ids=["gray", "colour"])
def test_correlated_noise_in_a_photograph_is_found_blind(channels, rng):
    clean = skimage.data.chelsea()[:256, 190:446] if channels else PHOTOGRAPH
    clean = ndimage.gaussian_filter(clean.astype(float), 1.5, axes=(0, 1))
    ours, result = gain(clean, clean + 12 * blurred_noise(rng, clean.shape))
    assert result.noise.coloured
    assert result.sigma == pytest.approx(12, rel=0.3)
    assert ours > 2


@pytest.mark.filterwarnings("ignore:against the reference")  # grass has a grain of its own
@pytest.mark.parametrize("texture", ["grass", "gravel", "brick"])
@pytest.mark.parametrize("sigma", [3, 10])
def test_texture_is_not_taken_for_noise(texture, sigma, rng):
    clean = getattr(skimage.data, texture)()[:256, :256].astype(float)
    noisy = clean + sigma * rng.standard_normal(clean.shape)
    # The passes use the same noise model as the whole method, in a fraction of its time.
    auto, white = (
        gain(clean, noisy, method="vp-passes", noise=noise, check=False)[0]
        for noise in ("auto", "white")
    )
    assert auto > white - 0.1


def test_white_noise_gets_one_sigma(rng):
    noisy = PHOTOGRAPH + 15 * rng.standard_normal(PHOTOGRAPH.shape)
    auto, white = (
        vpcli.denoise(noisy, method="adaptive", noise=n, check=False) for n in ("auto", "white")
    )
    assert_array_equal(auto.data, white.data)
    assert auto.noise.sigma_min == auto.noise.sigma_max == pytest.approx(15, rel=0.05)
    assert auto.noise.removed == pytest.approx(np.sqrt(np.mean((auto.data - noisy) ** 2)))


def test_a_pause_shows_a_signals_coloured_noise(rng):
    clean = bursts()
    ours, result = gain(clean, clean + 0.3 * low_passed(rng, clean.size))
    assert result.noise.coloured
    assert ours > 4


@pytest.mark.parametrize("method", METHODS)
def test_a_steady_signal_is_left_alone_with_a_warning(method, rng):
    clean = signal.lfilter([1], [1, -1.8, 0.9], rng.standard_normal(10_000))
    with pytest.warns(UserWarning, match="give a record of the noise"):
        ours, _ = gain(clean, clean + 0.3 * clean.std() * low_passed(rng, 10_000), method=method)
    assert ours > -0.3


def test_padding_that_fools_the_papers_sigma_is_named(rng):
    x = np.pad(vpcli.demo_signal("doppler", 3000) + 0.2 * rng.standard_normal(3000), (0, 5000))
    with pytest.warns(UserWarning, match="exactly flat"):
        vpcli.denoise(x)
    assert vpcli.denoise(x, method="adaptive").sigma == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("spelling", ["coloured", "colored"])
def test_coloured_trusts_the_spectrum_without_a_pause(spelling, rng):
    clean = vpcli.demo_signal("heavisine", 8192)
    assert gain(clean, clean + low_passed(rng, 8192), noise=spelling)[0] > 10


def test_the_papers_method_with_coloured_noise_has_a_median_for_each_level(rng):
    x = vpcli.demo_signal("blocks", 2048) + low_passed(rng, 2048)
    bands = pywt.wavedec(x, "sym4", level=4)
    for level in range(1, 5):
        sigma = np.median(abs(bands[level])) / 0.67449
        bands[level] = sigma * shrink(bands[level] / sigma, "soft")
    result = vpcli.denoise(x, wavelet="sym4", level=4, noise="coloured")
    assert_allclose(result.data, pywt.waverec(bands, "sym4"), rtol=0, atol=1e-8)


def test_a_record_gives_the_filters_spectrum_and_keeps_a_hum_line(rng):
    hum = 0.5 * np.sin(0.6 * np.pi * np.arange(30_000))
    model = model_of(bursts(), record=(low_passed(rng, 30_000) + hum)[None])
    middles = (np.arange(model.power.size) + 0.5) / model.power.size
    expected = abs(signal.sosfreqz(LOW_PASS, np.pi * middles)[1]) ** 2
    assert_allclose(
        (model.power / expected)[20:][middles[20:] < 0.3], 1 / expected.mean(), rtol=0.7
    )
    assert model.power[abs(middles - 0.6) < 0.002].sum() / middles.size == pytest.approx(
        0.125, rel=0.2
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("length", [1500, 20_000])
def test_a_record_of_any_length_and_offset_calibrates_either_method(method, length, rng):
    clean = vpcli.demo_signal("heavisine", 8192)
    noisy, record = clean + low_passed(rng, 8192), low_passed(rng, length)
    ours, result = gain(clean, noisy, method=method, noise_from=record + 100)
    assert ours > 10
    assert (result.noise.source, result.sigma) == ("record", pytest.approx(1, rel=0.2))
    assert_allclose(
        vpcli.denoise(noisy, method=method, noise_from=record).data, result.data, 0, 1e-3
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_dark_frame_or_a_corner_calibrates_an_image(method, rng):
    clean = np.dstack([ndimage.gaussian_filter(PHOTOGRAPH[:128, :160], 2)] * 3)
    clean[:64, :100] = 7
    noisy = clean + 20 * blurred_noise(rng, clean.shape)
    corner = np.s_[:64, :100]
    ours, result = gain(clean, noisy, method=method, noise_from=corner)
    assert ours > 3
    from_array = vpcli.denoise(noisy, method=method, noise_from=noisy[corner], check=False)
    assert_array_equal(from_array.data, result.data)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noise_from": np.ones((500, 2))}, "constant in channel 1"),
        ({"noise_from": np.eye(20, 2)}, "too short, with 20 samples; give 64"),
        ({"noise_from": np.arange(500.0)}, "has 1 channel.*input has 2"),
        ({"noise_from": np.full((500, 2), np.nan)}, "noise record has NaN"),
        ({"noise_from": slice(0, 5000)}, "beyond the input's 1000"),
        ({"noise_from": slice(0, 500, 2)}, "step"),
        ({"noise_from": np.s_[:100, :100]}, "one START:STOP for each axis, so 1"),
        ({"noise_from": slice(0, 500), "sigma": 1}, "clashes with `noise_from`"),
        ({"noise": "coloured", "sigma": 1}, "clashes with `noise=.coloured"),
        ({"noise": "pink"}, "auto, white, coloured"),
    ],
)
def test_a_bad_record_or_option_is_named(method, options, words, rng):
    with pytest.raises(ValueError, match=words):
        vpcli.denoise(rng.standard_normal((1000, 2)), axis=0, method=method, **options)


@pytest.mark.parametrize(
    "options", [{}, {"noise": "coloured"}, {"noise_from": np.s_[:64, :64]}], ids=str
)
def test_units_do_not_matter_to_the_model(options, rng):
    x = PHOTOGRAPH[:128, :128] + 10 * blurred_noise(rng, (128, 128))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        one, tiny, huge = (
            vpcli.denoise(x * s, method="adaptive", **options).data / s for s in (1, 1e-200, 1e200)
        )
    assert np.abs(tiny - one).mean() < 0.01
    assert np.abs(huge - one).mean() < 0.01


def test_similar_patches_reach_both_limits_of_a_ridge(rng):
    # A constant pilot spans nothing, so all is removed but its mean.
    noisy, ones = rng.standard_normal((1, 20, 23)), np.ones((1, 20, 23))
    assert_allclose(combine_similar_patches(noisy, 3 * ones, ones), 3 * ones)
    # A pilot far above the noise spans every group, and then nothing may be removed.
    pilot = 1e4 * rng.standard_normal((1, 21, 24))
    noisy = pilot + rng.standard_normal(pilot.shape)
    assert_allclose(combine_similar_patches(noisy, pilot, np.ones_like(pilot)), noisy, 0, 0.01)


@pytest.mark.parametrize("shape", [(100_000,), (700, 900), (20, 5000)])
def test_a_mosaic_is_small_and_reaches_across_the_input(shape):
    x = np.arange(np.prod(shape)).reshape(shape)
    excerpt = mosaic(x, piece=64, samples=2**14)
    assert 2**13 <= excerpt.size <= 2**15
    assert np.unique(excerpt).size == excerpt.size
    assert np.ptp(excerpt) > 0.5 * x.size


@pytest.mark.parametrize("seed", range(5))
def test_counts_are_told_from_white_noise_in_a_short_spectrum(seed):
    rng, place = np.random.default_rng(seed), np.arange(3000)
    peaks = [(600, 11, 900), (2140, 75, 300), (2600, 47, 450)]
    clean = 100 + sum(top / (1 + ((place - at) / width) ** 2) for at, width, top in peaks)
    counts, white = rng.poisson(clean), clean + 12 * rng.standard_normal(clean.size)
    found, one_sigma = (
        vpcli.denoise(counts, method="adaptive", noise=noise, reference=clean)
        for noise in ("auto", "white")
    )
    assert found.noise.signal_dependent
    assert found.snr_out > one_sigma.snr_out + 1
    assert not vpcli.denoise(white, method="adaptive").noise.signal_dependent


def test_faint_photon_noise_does_not_scale_a_record_of_slow_noise(rng):
    clean = 1000 * (2 + np.sin(np.arange(8000) / 40))
    slow = 600 * ndimage.gaussian_filter1d(rng.standard_normal((2, 8000)), 3)
    result = vpcli.denoise(rng.poisson(clean) + slow[0], method="adaptive", noise_from=slow[1])
    assert result.sigma == pytest.approx(slow.std(), rel=0.15)
