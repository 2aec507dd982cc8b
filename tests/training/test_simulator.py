"""The simulator tells the truth about its own noise."""

import numpy as np
import pytest
from scipy import signal

from training.chance import Chance
from training.simulator import draw, with_gaps


def draws(length, count, **options):
    chances = (Chance(np.random.default_rng([length, seed]), length) for seed in range(count))
    return [draw(chance, share_of_sound=0.2, **options) for chance in chances]


@pytest.mark.parametrize("length", [6, 33, 700])
def test_every_draw_is_finite_and_follows_from_its_seed(length):
    for first, again in zip(*(draws(length, 60, is_noise_known=True) for _ in "12"), strict=True):
        assert np.isfinite([first.clean, first.noisy, np.log(first.sigma)]).all()
        assert (first.noisy == again.noisy).all()


def test_the_stated_sigma_and_spectrum_are_those_of_the_noise():
    found = draws(2048, 100)
    scaled = [(each.noisy - each.clean) / each.sigma for each in found]
    assert np.mean(np.abs(np.std(scaled, axis=1) - 1) < 0.15) > 0.85  # a few have no noise
    misfits = []
    for each, noise in zip(found, scaled, strict=True):
        if each.spectrum is not None:
            power = signal.welch(noise, fs=2, nperseg=64, detrend=False)[1]
            misfits.append(np.abs(power[1:] - each.spectrum).mean())
    assert len(misfits) > 10
    assert np.median(misfits) < 0.25


def test_gaps_leave_the_other_samples_alone():
    chance = Chance(np.random.default_rng(1), 500)
    found = draw(chance, share_of_sound=0)
    pairs = [with_gaps(chance, found) for _ in range(10)]
    assert any(is_gap.any() for _, is_gap in pairs)
    assert all((filled == found.noisy)[~is_gap].all() for filled, is_gap in pairs)
