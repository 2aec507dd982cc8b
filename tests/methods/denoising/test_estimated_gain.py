"""The gain that is estimated without a reference, against the one that the reference gives."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import skimage.data
from scipy import ndimage, signal

import vpcli
from vpcli.methods.transform.wavelets import PAPER_THETAS

CAMERA = skimage.data.camera()[128:384, 128:384].astype(float)


def scored(clean, noisy, **options):
    """The true gain, the result and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = vpcli.denoise(noisy, reference=clean, **options)
    return result.snr_out - result.snr_in, result, [str(each.message) for each in caught]


@pytest.mark.parametrize("method", ["bayes", "adaptive", "shifted", "skimage", "nl-means"])
def test_every_method_gets_an_estimate_near_the_truth(method, rng):
    clean = ndimage.gaussian_filter(CAMERA, 0.6)  # without the photograph's own grain
    options = {"wavelet": "sym4"} if method == "skimage" else {}
    true, result, said = scored(clean, rng.normal(clean, 6), method=method, **options)
    assert result.estimated_gain == pytest.approx(true, abs=1)
    assert not said


def test_harm_draws_a_warning_with_its_figure_and_a_remedy_that_works(rng):
    noisy = CAMERA + rng.normal(0, 2, CAMERA.shape)
    true, result, (said,) = scored(CAMERA, noisy)
    assert true < -2
    assert f"worse than the input, by about {-result.estimated_gain:.1f} dB" in said
    assert 'method="adaptive"' in said
    assert scored(CAMERA, noisy, method="adaptive")[0] > 0


@pytest.mark.parametrize("method", ["bayes", "adaptive"])
def test_a_sigma_that_is_far_too_large_is_not_believed(method):
    clean = vpcli.demo_signal("bumps", 8000)
    true, result, (said,) = scored(clean, vpcli.add_noise(clean, 20), sigma=500, method=method)
    assert result.estimated_gain == pytest.approx(true, abs=1.5)
    assert "check `sigma`" in said


def test_a_large_gain_is_given_as_a_bound():
    clean = vpcli.demo_signal("heavisine", 8000)
    true, result, _ = scored(clean, vpcli.add_noise(clean, 10))
    assert result.gain_note == "at least"
    assert 5 < result.estimated_gain < true


def test_each_signal_has_its_own_gain_and_it_repeats(rng):
    clean = np.array([vpcli.demo_signal(name, 8000) for name in ("blocks", "quadchirp")])
    noisy = np.array([vpcli.add_noise(x, 30) for x in clean])
    _, result, (said,) = scored(clean, noisy, axis=1)
    for x, y, estimate, channel in zip(clean, noisy, result.data, result.channels, strict=True):
        true = vpcli.snr(x, estimate) - vpcli.snr(x, y)
        assert channel.estimated_gain == pytest.approx(true, abs=1)
    assert said.startswith("in signal 2, ")
    assert scored(clean, noisy, axis=1)[1].channels == result.channels


def test_a_record_makes_coloured_noise_measurable(rng):
    clean = ndimage.gaussian_filter1d(rng.standard_normal(20_000), 6) * 5
    noise, record = signal.lfilter([1], [1, -0.7], rng.normal(0, 0.5, (2, 20_000)))
    true, blind, _ = scored(clean, clean + noise)
    assert blind.estimated_gain == pytest.approx(true, abs=1)  # the time constant is found
    true, told, _ = scored(clean, clean + noise, method="adaptive", noise_from=record)
    assert told.estimated_gain == pytest.approx(true, abs=1)


@pytest.mark.parametrize(
    ("x", "reason"), [(np.ones(999), "no noise"), (np.sin(np.arange(50.0) ** 2), "too few")]
)
def test_there_is_no_figure_without_grounds(x, reason):
    result = vpcli.denoise(x)
    assert result.estimated_gain is None
    assert reason in result.gain_note


def test_the_check_changes_nothing_and_can_be_skipped():
    clean = vpcli.demo_signal("quadchirp", 8000)
    noisy = vpcli.add_noise(clean, 10)
    (_, checked, _), (_, bare, said) = (scored(clean, noisy, check=c) for c in (True, False))
    assert np.array_equal(checked.data, bare.data)
    assert (bare.estimated_gain, said) == (None, [])


@pytest.mark.parametrize("name", ["blocks", "bumps", "doppler"])
def test_theta_auto_is_near_the_best(name):
    clean = vpcli.demo_signal(name, 6561)
    noisy = vpcli.add_noise(clean, 15)
    gains = {theta: scored(clean, noisy, theta=theta, check=False)[0] for theta in PAPER_THETAS}
    true, result, _ = scored(clean, noisy, theta="auto")
    assert true == gains[result.theta] > max(gains.values()) - 0.3


def test_the_commands_show_it(vp):
    vp("sample blocks --snr 30 --length 8000")
    chosen = vp("denoise blocks.npy --theta auto --json").json
    assert chosen["estimated_gain"] == chosen["channels"][0]["estimated_gain"] > 2
    assert "gain     about +" in vp("denoise blocks.npy --force").out
    assert "gain" not in vp("denoise blocks.npy --force --no-check").out
    (best,) = vp("sweep-theta blocks.npy --noisy --json --jobs 1").json["best"]
    assert best["theta"] == chosen["theta"]


def test_the_plot_of_a_stack_names_a_page_that_is_not_blank(vp, rng):
    pages = np.multiply.outer([0, 1, 1, 1, 1], CAMERA[:64, :64])
    np.save("stack.npy", rng.normal(pages, 9))
    vp("denoise stack.npy --plot p.svg")
    text = Path("p.svg").read_text(encoding="utf-8")
    assert " of 5" in text
    assert "page 1 of 5" not in text
