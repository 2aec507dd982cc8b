"""Many short signals go through the paper's method together."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vpcli
from vpcli.methods.denoising import shrinkage
from vpcli.methods.denoising.paper import Paper


@pytest.fixture
def spectra(rng):
    """From pure noise to hardly any, and one that is constant."""
    heights = np.geomspace(1e-3, 1e3, 40)[:, None]
    x = heights * vpcli.demo_signal("bumps", 200) + rng.standard_normal((40, 200))
    x[7] = 3
    return x


@pytest.mark.parametrize(
    "options",
    [{}, {"wavelet": "vp-ortho", "rule": "hard"}, {"wavelet": "sym4", "level": 2}, {"sigma": 0.8}],
)
def test_each_gets_what_it_gets_alone_without_a_call_of_its_own(spectra, options, monkeypatch):
    alone = [vpcli.denoise(row, check=False, **options) for row in spectra]
    monkeypatch.setattr(Paper, "denoise", None)
    found = vpcli.denoise(spectra.T, axis=0, check=False, **options)
    for row, channel, expected in zip(found.data.T, found.channels, alone, strict=True):
        assert_allclose(row, expected.data, rtol=0, atol=1e-12 * np.abs(expected.data).max())
        assert channel.sigma == pytest.approx(expected.sigma, abs=1e-12)


def test_one_with_gaps_goes_by_itself(spectra):
    spectra[20, 50:55] = np.nan
    found = vpcli.denoise(spectra, axis=1, gaps="keep", check=False).data
    expected = [vpcli.denoise(row, gaps="keep", check=False).data for row in spectra]
    assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("share", [0, 1e-4, 1e-3, 3e-3, 0.1])
def test_the_shortcuts_for_empty_and_large_bands_change_nothing(rng, monkeypatch, share):
    bands = rng.standard_normal((20, 5000)) + 4 * (rng.random((20, 5000)) < share)
    quick = [shrinkage.shrink(band, "soft") for band in bands]
    monkeypatch.setattr(shrinkage, "_LARGE_BAND", np.inf)
    assert_allclose(quick, shrinkage.shrink_rows(bands, "soft"), 0, 1e-12)
