"""The choice of padding, in denoising, compression and studies."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pywt
from numpy.testing import assert_allclose
from skimage.data import camera

import vpcli
from vpcli.core.interpolating import Interpolating
from vpcli.core.norms import coefficient_order, exact_factors


@pytest.mark.parametrize("length", [244, 500])
def test_the_factors_for_zeros_are_the_row_norms_of_the_transform(length):
    bands = vpcli.wavedec(np.eye(length), theta=0.1, level=4, padding="zero")
    dense = [np.sqrt(np.square(band).sum(axis=0).mean()) for band in bands]
    assert_allclose(
        coefficient_order(exact_factors(Interpolating(0.1, "zero"), length, 4)), dense, rtol=3e-3
    )


@pytest.mark.parametrize(("wavelet", "padding"), [("vp", "zero"), ("bior3.5", "symmetric")])
def test_compress_keeps_the_largest_of_the_padded_transform(rng, wavelet, padding):
    x = camera()[:100, :110] + rng.random((100, 110))
    options = {"theta": 0.5, "level": 3, "padding": padding}
    coeffs = vpcli.wavedec2(x, wavelet, **options)
    sizes = np.sort(np.abs(np.concatenate([b for level in coeffs[1:] for b in level], axis=None)))
    result = vpcli.compress(x, cr=8, wavelet=wavelet, **options)
    assert result.total == sizes.size + coeffs[0].size
    cut = sizes[coeffs[0].size - result.kept]
    coeffs[1:] = [tuple(pywt.threshold(b, cut, "hard") for b in level) for level in coeffs[1:]]
    assert_allclose(result.data, vpcli.waverec(coeffs), atol=1e-9)


def test_the_commands_and_configs_pass_it_on(vp):
    clean = 5 + vpcli.demo_signal("doppler", 1000)
    noisy = vpcli.add_noise(clean, 10)
    np.save("clean.npy", clean)
    np.save("x.npy", noisy)
    for command in ("denoise", "compress"):
        vp(f"{command} x.npy --padding zero -o out.npy")
        function = getattr(vpcli, command)
        assert_allclose(np.load("out.npy"), function(noisy, padding="zero").data)
        assert not np.allclose(np.load("out.npy"), function(noisy).data)
        vp.refuses(f"{command} x.npy --padding mirror", "repeat, zero")
        vp.refuses(f"{command} x.npy --wavelet vp-ortho --padding zero", "never pads")
    vp.refuses("compress x.npy --wavelet db20 --padding symmetric --cr 50", "keep more")

    head = "kind: denoising\ninputs: [clean.npy]\nsnr: [10]\ndraws: 1\nmethods: "
    Path("s.yaml").write_text(head + "[{label: a}, {label: b, padding: zero}]")
    vp("reproduce s.yaml --jobs 1")
    assert pd.read_csv("results/s.csv")["lead"][0] > 0  # zeros put a jump at the end
    Path("s.yaml").write_text(head + "[{label: a, wavelets: [db2], padding: repeat}]")
    vp.refuses("reproduce s.yaml", "methods[0]", "symmetric")
