"""Ordinary inputs that can fool a model of the noise, with cases on both sides of each rule."""

import warnings

import numpy as np
import pytest
import pywt
import skimage.data
import tifffile
from numpy.testing import assert_array_equal
from scipy import fft, ndimage, signal

import vpcli
from vpcli.methods.denoising.constant_regions import constant_regions
from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.estimate import estimate_noise

SEEDS = pytest.mark.parametrize("seed", range(8))
TIME = np.arange(16_000)
PHOTOGRAPH = skimage.data.camera()[100:228, 180:308].astype(float)
DISC = np.hypot(*np.mgrid[-64:64, -64:64]) < 40


def scored(clean, noisy, **options):
    """The true gain, the result and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = vpcli.denoise(noisy, reference=clean, **{"method": "adaptive", **options})
    return result.snr_out - result.snr_in, result, [str(each.message) for each in caught]


def model_of(x):
    return estimate_noise(Noisy(np.asarray(x, float)[None]))[0]


def song(start=4000):
    return (start < TIME) * np.sin(0.2 * TIME + 30 * np.sin(TIME / 500))


def rumble(rng, sigma):
    noise = signal.lfilter([1], [1, -rng.uniform(0.7, 0.95)], rng.standard_normal(TIME.size))
    return sigma * noise / noise.std()


def cells(rng, pages=8, side=64):
    inside = ndimage.distance_transform_edt(rng.random((pages, side, side)) > 3e-4) < 5
    return 5 + 60 * ndimage.gaussian_filter(inside * 1.0, 1)


def rough_field(rng, shape, exponent):
    frequency = np.sqrt(sum(np.ix_(*(np.square(np.arange(1, n + 1) / n) for n in shape))))
    return fft.idctn(rng.standard_normal(shape) / frequency**exponent)


@SEEDS
def test_faint_tones_in_a_pause_are_signal(seed):
    rng = np.random.default_rng(seed)
    tones = sum(0.04 * np.sin(TIME * f) for f in rng.uniform(0.1, 2.5, rng.integers(1, 6)))
    model = model_of(rng.normal(song() + tones, 0.01))
    assert model.is_plain
    assert model.sigma == pytest.approx(0.01, rel=0.1)


@SEEDS
def test_rumble_in_a_pause_is_noise_and_the_pause_is_found(seed):
    model = model_of(song() + rumble(np.random.default_rng(seed), 0.2))
    start, stop = model.pause
    assert start + 1024 <= stop < 4300
    assert model.sigma == pytest.approx(0.2, rel=0.15)


def test_a_note_that_fills_its_band_outside_the_pause_is_kept(rng):
    clean = (TIME > 1800) * np.sin(0.3 * TIME)
    gain, result, said = scored(clean, clean + rumble(rng, 0.24))
    assert gain > 8
    assert result.sigma == pytest.approx(0.24, rel=0.2)
    assert not said


def test_the_pause_is_counted_in_the_whole_signal(rng):
    x = np.r_[np.zeros(5000), song() + rumble(rng, 0.2)]
    start, stop = vpcli.denoise(x, method="adaptive", check=False).noise.pause
    assert 5000 <= start < stop < 9300


def test_the_summary_names_a_guess_of_colour_and_no_other(vp, rng):
    np.save("x.npy", song() + rumble(rng, 0.2))
    start, stop = vp("denoise x.npy --method adaptive --json").json["noise"]["pause"]
    summary = " ".join(vp("denoise x.npy --method adaptive --force").out.split())
    assert f"pause at samples {start} to {stop} was taken for noise" in summary
    assert "--noise white" in summary
    assert "guess" not in vp("denoise x.npy --method adaptive --force --noise-from 0:4000").out


def test_a_faint_background_that_goes_draws_a_warning(rng):
    clean = song() + ndimage.gaussian_filter1d(rng.normal(0, 0.15, TIME.size), 2)
    noisy = rng.normal(clean, 0.01)
    gain, _, (said,) = scored(clean, noisy)
    assert gain < -1
    assert 'noise="white"' in said
    assert scored(clean, noisy, noise="white")[0] > 0


def test_a_signal_that_is_rough_throughout_has_no_burst():
    clean = pywt.data.demo_signal("Riemann", 8104)
    gain, result, _ = scored(clean, vpcli.add_noise(clean, 30))
    assert gain > 2
    assert not result.noise.time_dependent


@SEEDS
@pytest.mark.parametrize(("shape", "exponent"), [((160, 200), 1.5), ((8000,), 1.0)])
def test_the_noise_under_a_rough_field_is_found(seed, shape, exponent):
    rng = np.random.default_rng(seed)
    clean = rough_field(rng, shape, exponent)
    sigma = clean.std() / 12
    model = model_of(rng.normal(clean, sigma))
    assert model.is_plain or model.is_filtered
    assert model.sigma == pytest.approx(sigma, rel=0.15)


def test_a_terrain_in_faint_noise_is_not_harmed(rng):
    clean = rough_field(rng, (128, 128), 1.3)
    assert scored(clean, vpcli.add_noise(clean, 28))[0] > -0.5


@pytest.mark.parametrize("width", [0.7, 1, 2])
def test_noise_that_neighbours_share_is_no_rough_field(width, rng):
    noise = ndimage.gaussian_filter(rng.standard_normal((192, 192)), width)
    model = model_of(rough_field(rng, noise.shape, 3) / 3e3 + noise / noise.std())
    assert model.is_coloured
    assert model.sigma == pytest.approx(1, rel=0.3)


def test_small_pages_share_their_photon_noise(rng):
    clean = cells(rng, pages=16, side=40)
    noisy = rng.poisson(clean)
    gain, result, _ = scored(clean, noisy)
    alone = np.array([vpcli.denoise(page, method="adaptive", check=False).data for page in noisy])
    assert result.noise.signal_dependent
    assert result.snr_out > vpcli.snr(clean, alone) + 1
    assert result.estimated_gain < gain + 1


def test_only_signals_that_agree_share_a_sigma(rng):
    sigmas = np.array([1, 1, 1, 1, 2, 9, 0.3])
    noisy = rng.normal(vpcli.demo_signal("heavisine", 600), sigmas[:, None])
    found = [c.sigma for c in vpcli.denoise(noisy, axis=1, method="adaptive").channels]
    assert found == pytest.approx(sigmas, rel=0.2)
    alike = vpcli.denoise(noisy[:4], axis=1, method="adaptive").channels
    assert len({round(channel.sigma, 9) for channel in alike}) == 1


def test_a_quiet_signal_is_not_the_pause_of_the_others(rng):
    x = signal.lfilter([1], [1, -0.9], rng.standard_normal((4, 3000))) * [[1], [9], [9], [9]]
    assert vpcli.denoise(x, axis=1, method="adaptive", check=False).noise.pause is None


def test_the_summary_tells_pages_apart_that_differ(vp, rng):
    clean = cells(rng)
    noisy = rng.poisson(clean).astype(float)
    noisy[2] = rng.normal(clean[2], 20)
    np.save("x.npy", noisy)
    summary = " ".join(vp("denoise x.npy --method adaptive --no-check").out.split())
    assert "in 7 of 8 pages: white, varying from" in summary
    assert "in page 3: white and even" in summary


def test_a_streamed_stack_shares_the_same_model(vp, rng, monkeypatch):
    noisy = rng.poisson(cells(rng, pages=18, side=32)).astype(np.float32)
    tifffile.imwrite("x.tif", noisy, photometric="minisblack")
    whole = vp("denoise x.tif --method adaptive -o whole.tif --json").json
    monkeypatch.setenv("VP_MAX_PIXELS", str(3 * 32 * 32))
    streamed = vp("denoise x.tif --method adaptive -o streamed.tif --json").json
    assert streamed["pages_at_once"] < 4
    assert whole["noise"]["signal_dependent"]
    assert streamed["channels"] == whole["channels"]
    assert_array_equal(tifffile.imread("streamed.tif"), tifffile.imread("whole.tif"))


@pytest.mark.parametrize(("outside", "colours"), [(0, ()), (-1024.5, ()), (0, (3,))])
def test_the_outside_of_a_mask_stays_and_counts_for_nothing(outside, colours, rng):
    clean, inside = (np.multiply.outer(x, np.ones(colours)) for x in (PHOTOGRAPH, DISC))
    clean, noisy = (np.where(inside, x, outside) for x in (clean, rng.normal(clean, 15)))
    gain, result, said = scored(clean, noisy)
    assert_array_equal(result.data[~DISC], noisy[~DISC])
    assert result.sigma == pytest.approx(15, rel=0.15)
    assert 4 < result.estimated_gain < gain + 1.5
    assert not said


def test_the_papers_method_claims_no_gain_from_a_mask(rng):
    gain, result, (said,) = scored(
        PHOTOGRAPH * DISC, rng.normal(PHOTOGRAPH, 15) * DISC, method="bayes"
    )
    assert result.estimated_gain == pytest.approx(gain, abs=0.5)
    assert "exactly flat" in said


@pytest.mark.parametrize("options", [{}, {"sigma": 0.3}, {"together": True}], ids=str)
def test_digital_silence_stays_silent(options, rng):
    x = np.pad(rng.normal(song(0)[:2000], 0.3, (3, 2000)), [(0, 0), (700, 40)])
    result = vpcli.denoise(x, axis=1, method="adaptive", **options)
    assert not result.data[x == 0].any()
    assert result.noise.removed > 0.15


@pytest.mark.parametrize("shape", [(20_000,), (200, 200), (24, 40, 40)])
@pytest.mark.parametrize("mean", [0.003, 0.03, 0.3])
def test_the_zeros_between_sparse_counts_are_no_constant_region(shape, mean, rng):
    found = constant_regions(rng.poisson(mean, shape)[None])
    assert found is None or found.mean() < 0.02


@SEEDS
def test_a_ragged_mask_is_found_to_the_last_sample(seed):
    rng = np.random.default_rng(seed)
    labels, _ = ndimage.label(ndimage.gaussian_filter(rng.standard_normal((90, 110)), 5) > 0)
    outside = labels == 1 + np.bincount(labels.ravel())[1:].argmax()
    x = np.where(outside, 7, rng.standard_normal(outside.shape))
    assert_array_equal(constant_regions(x[None]), outside)
