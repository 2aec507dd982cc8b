"""``vp sweep-theta --compare``, and packets in the configs."""

import numpy as np
import pandas as pd
import pytest
import skimage.data

import vpcli


def test_a_rival_in_compression_has_the_score_that_compress_gives_it(vp):
    image = skimage.data.camera()[:60, 200:270]
    np.save("x.npy", image)
    line = "sweep-theta x.npy --thetas 0.3,0.7 --cr 8 --jobs 1 --json --force"
    alone, found = vp(line).json, vp(line, "--compare", "db2,vp-packets").json
    assert "compare" not in alone
    assert found["best"][0].items() >= alone["best"][0].items()
    for row in found["compare"]:
        expected = vpcli.compress(image, cr=8, wavelet=row["method"]).psnr_paper
        assert row["psnr_paper"] == pytest.approx(expected)
    assert pd.read_csv("sweep_theta.csv")["is_rival"].tolist() == [False, False, True, True]


def test_haar_beats_every_theta_on_steps_with_added_noise_and_with_their_own(vp):
    vp("sample blocks --length 2000 -o clean.npy")
    vp("sample blocks --length 2000 --snr 20 -o noisy.npy")
    rest = "--thetas 0.1,0.9 --compare haar --jobs 1 --json --force"
    added = vp(f"sweep-theta clean.npy --snr 20 {rest}").json
    assert added["compare"][0]["snr_out"] > added["best"][0]["snr_out"] + 1
    own = vp(f"sweep-theta noisy.npy --noisy {rest}").json
    assert own["compare"][0]["risk"] < own["best"][0]["risk"]
    vp.refuses("sweep-theta clean.npy --compare vp", "which is swept")


def test_packets_in_a_study_of_denoising_and_of_compression():
    shared = {"inputs": ["quadchirp"], "length": 4096}
    methods = [{"label": "packets", "wavelets": ["vp-packets"], "bands": 32}, {"label": "vp"}]
    denoising = {"kind": "denoising", "snr": [10], "draws": 1, "methods": methods}
    assert vpcli.run_study(denoising | shared, jobs=1)["lead"][0] > 3
    methods = [{"wavelet": "vp-packets", "bands": 32}, {"wavelet": "vp"}]
    table = vpcli.run_study({"kind": "compression", "cr": [8], "methods": methods} | shared, jobs=1)
    assert table["bands"][0] == 32
    assert table["lead"][1] > 3
