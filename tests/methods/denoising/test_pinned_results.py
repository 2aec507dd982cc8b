"""The adaptive method's results on a few inputs, so that no change to it goes unnoticed.

These values are the method's own, and prove nothing right. After a change that was meant, run
``make evaluate`` and then copy the new values from the failure's message.
"""

import numpy as np
import pytest
import skimage.data
from scipy import ndimage, signal

import vpcli

TIME = np.arange(12_000)
PHOTOGRAPH = skimage.data.camera()[100:228, 180:308].astype(float)


def doppler(rng):
    clean = vpcli.demo_signal("doppler", 4096)
    return clean, rng.normal(clean, clean.std() / 5)


def counts(rng):
    clean = 40 + sum(900 / (1 + ((TIME[:2000] - at) / 25) ** 2) for at in (300, 1100, 1500))
    return clean, rng.poisson(clean)


def rumble(rng):
    clean = (TIME > 4000) * np.sin(0.2 * TIME + 30 * np.sin(TIME / 500))
    return clean, clean + signal.lfilter([1], [1, -0.8], rng.normal(0, 0.1, TIME.size))


def ringing(rng):
    ring = np.roll(np.exp(-TIME / 1200) * np.sin(0.4 * TIME), 4000)
    clean = ring + 0.03 * np.sin(0.9 * TIME) + 0.02 * np.sin(1.7 * TIME)
    return clean, rng.normal(clean, 0.01)


def photograph(rng):
    return PHOTOGRAPH, rng.normal(PHOTOGRAPH, 15)


def camera_noise(rng):
    clean = ndimage.gaussian_filter(PHOTOGRAPH, 2)
    return clean, clean + ndimage.gaussian_filter(rng.normal(0, 40, clean.shape), 0.8)


def stack(rng):
    cells = ndimage.distance_transform_edt(rng.random((6, 64, 64)) > 3e-4) < 5
    clean = 5 + 60 * ndimage.gaussian_filter(cells * 1.0, 1)
    return clean, rng.poisson(clean)


def masked(rng):
    inside = np.hypot(*np.mgrid[-64:64, -64:64]) < 36
    return PHOTOGRAPH * inside, rng.normal(PHOTOGRAPH, 15) * inside


PINNED = [  # the true gain in dB, and sigma
    (doppler, 18.01, 0.0573),
    (counts, 14.12, 11.57),
    (rumble, 7.51, 0.1607),
    (ringing, 11.44, 0.01054),
    (photograph, 7.01, 15.41),
    (camera_noise, 5.98, 17.21),
    (stack, 8.30, 3.009),
    (masked, 5.92, 15.85),
]


@pytest.mark.parametrize(("make", "gain", "sigma"), PINNED)
def test_the_adaptive_method_gives_what_it_gave(make, gain, sigma):
    clean, noisy = make(np.random.default_rng(0))
    result = vpcli.denoise(noisy, method="adaptive", reference=clean, check=False)
    assert result.snr_out - result.snr_in == pytest.approx(gain, abs=0.03)
    assert result.sigma == pytest.approx(sigma, rel=0.003)
