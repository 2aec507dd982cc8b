"""A stack as one signal in three dimensions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

import vpcli
from vpcli.core.orthonormal import Orthonormal
from vpcli.methods.denoising.frames import PacketFrame, WaveletFrame


def blobs(shape):
    field = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal(shape), 3)
    return 100 + 60 * np.tanh(2 * field / field.std())


@pytest.mark.parametrize("method", ["bayes", "adaptive"])
@pytest.mark.parametrize("pages", [4, 27])
def test_a_volume_beats_its_pages(rng, method, pages):
    clean = blobs((pages, 64, 72))
    noisy = clean + 20 * rng.standard_normal(clean.shape)
    apart, together = (
        vpcli.denoise(noisy, method=method, volume=volume, reference=clean, check=False)
        for volume in (False, True)
    )
    assert together.sigma == pytest.approx(20, rel=0.06)
    assert together.snr_out > apart.snr_out + (1 if pages > 4 else 0.5)


def test_photon_noise_is_found_in_a_thin_stack(rng):
    clean = blobs((5, 96, 96)) - 35
    result = vpcli.denoise(rng.poisson(clean), method="adaptive", volume=True, reference=clean)
    assert result.noise.signal_dependent
    assert result.snr_out > result.snr_in + 7


@pytest.mark.parametrize("shape", [(3, 40, 130), (130, 5, 40), (40, 40, 40), (3, 3, 50)])
def test_the_frames_of_any_volume_are_orthonormal(rng, shape):
    frames = [
        WaveletFrame.of(Orthonormal(0.9), shape),
        *PacketFrame.fitting(shape, [2], positions=8),
    ]
    for frame in frames:
        padded, _ = frame.shift(rng.standard_normal(shape), 0.4)
        groups, invert = frame.analyse(padded)
        assert sum(np.square(group).sum() for group in groups) == pytest.approx((padded**2).sum())
        assert_allclose(invert(), padded, atol=1e-12)


@pytest.mark.parametrize("method", ["bayes", "adaptive"])
@pytest.mark.parametrize("shape", [(3, 3, 3), (3, 20, 5), (30, 4, 30), (4, 16, 16, 3)])
def test_small_and_odd_volumes_with_gaps(rng, method, shape):
    noisy = 50 + rng.standard_normal(shape)
    noisy[1, 1, 1] = np.nan
    result = vpcli.denoise(noisy, method=method, volume=True, gaps="fill", sigma=1)
    assert np.abs(result.data - 50).mean() < 0.8
