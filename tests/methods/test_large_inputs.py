"""What a large input gets in place of the whole computation, tried with small thresholds."""

import numpy as np
import pytest
from scipy.io import wavfile
from skimage import data, metrics

import vpcli
from vpcli.core.step import cached_step
from vpcli.methods import metrics as our_metrics
from vpcli.methods.compression import search
from vpcli.methods.denoising.adaptive import method as adaptive
from vpcli.studies.shipped import shipped
from vpcli.support.caches import ByteCache


def seams(tiling):
    """Where two tiles overlap."""
    count = np.zeros(tiling.shape)
    for window in tiling.windows():
        count[window] += 1
    return count > 1


def assert_as_good(clean, whole, tiled, seam):
    """Overall to 0.05 dB. On the seams, neither the error nor its steps are 0.1 dB larger."""
    assert seam.any()
    assert vpcli.snr(clean, tiled) > vpcli.snr(clean, whole) - 0.05
    errors = [np.subtract(each, clean, dtype=float) for each in (whole, tiled)]
    for measure in (lambda e: e, lambda e: np.gradient(e, axis=0)):
        before, after = (np.mean(measure(error)[seam] ** 2) for error in errors)
        assert 10 * np.log10(after / before) < 0.1


@pytest.mark.parametrize("kind", ["image", "recording"])
def test_tiles_cost_the_adaptive_method_nothing(monkeypatch, rng, kind):
    if kind == "image":
        clean, longest = data.astronaut()[:224, :224].astype(float), 128
    else:
        clean, longest = np.tile(wavfile.read(shipped("data") / "speech.wav")[1], 2), 2**16
    noisy = clean + 0.25 * clean.std() * rng.standard_normal(clean.shape)
    whole = vpcli.denoise(noisy, method="adaptive", check=False)
    shape = clean.shape[:2]
    monkeypatch.setitem(adaptive._MAX_UNTILED_SAMPLES, len(shape), 0)
    monkeypatch.setitem(adaptive._TILE_SIDE, len(shape), longest)
    tiled = vpcli.denoise(noisy, method="adaptive")
    assert tiled.noise.sigma_max == whole.noise.sigma_max
    assert_as_good(clean, whole.data, tiled.data, seams(adaptive.tiling_for(shape)))


@pytest.mark.parametrize(("wavelet", "cr"), [("vp", 16), ("vp-ortho", 100), ("db4", 40)])
def test_the_quick_search_chooses_as_well_as_the_full_one(monkeypatch, wavelet, cr):
    image = np.hstack([data.camera(), data.astronaut()[..., 1]])[:500]
    full = vpcli.compress(image, cr=cr, wavelet=wavelet)
    monkeypatch.setattr(search, "_MAX_SAMPLES_TRIED_WHOLE", 0)
    monkeypatch.setattr(search, "_EXCERPT_SAMPLES", 0)
    monkeypatch.setattr(search, "search", None)  # it may not fall back on that
    quick = vpcli.compress(image, cr=cr, wavelet=wavelet)
    assert full.psnr_paper - 0.02 < quick.psnr_paper <= full.psnr_paper + 0.001


@pytest.mark.parametrize("shape", [(400,), (181, 30), (188, 20, 3), (11, 11)])
def test_ssim_in_strips_is_the_ssim_of_the_whole(monkeypatch, rng, shape):
    monkeypatch.setattr(our_metrics, "_STRIP_SAMPLES", 0)
    clean = rng.random(shape)
    other = clean + 0.2 * rng.random(shape)
    mean, local = metrics.structural_similarity(
        clean,
        other,
        data_range=1,
        channel_axis=-1 if len(shape) == 3 else None,
        gaussian_weights=True,
        use_sample_covariance=False,
        full=True,
    )
    assert vpcli.ssim(clean, other, data_range=1) == pytest.approx(mean, abs=1e-12)
    assert vpcli.ssim_paper(clean, other, data_range=255) == pytest.approx(local.mean(), abs=1e-12)


def test_a_cache_forgets_by_bytes():
    made = []
    cache = ByteCache(lambda n: made.append(n) or np.zeros(n, np.uint8), limit=100_000)
    for size in (40_000, 41_000, 40_000, 42_000, 40_000, 41_000, 200_000, 200_000, 41_000):
        assert cache(size).size == size
        assert cache.nbytes <= 100_000
    assert made == [40_000, 41_000, 42_000, 41_000, 200_000, 200_000]


def test_long_signals_do_not_fill_the_transform_s_cache():
    coarse_lengths = (2**19, 3**12, 540_000, 562_500)  # at 24 bytes each, these overfill it
    for n in coarse_lengths:
        vpcli.wavedec(np.zeros(3 * n), level=1)
    assert 0 < cached_step.nbytes <= 48 * 2**20 < 24 * sum(coarse_lengths)
