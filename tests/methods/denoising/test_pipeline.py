"""The library, the command and the studies run one pipeline, which takes any method."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skimage.data
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import vpcli
from vpcli.methods.denoising.options import METHODS

CLEAN = skimage.data.astronaut()[100:164, 200:264].astype(float)
NOISY = vpcli.add_noise(CLEAN, 10)


def by_each_way(vp, method, **options):
    """The library's result, the command's, and the SNR that a study finds."""
    np.save("x.npy", NOISY)
    np.save("clean.npy", CLEAN)
    flags = " ".join(f"--{key} {value}" for key, value in options.items())
    vp(f"denoise x.npy --method {method} {flags} -o y.npy")
    entry = {"label": "a", "method": method} | {f"{key}s": [x] for key, x in options.items()}
    Path("s.yaml").write_text(
        f"kind: pairs\nnoisy: [x.npy]\nclean: [clean.npy]\nmethods: [{entry}]"
    )
    vp("reproduce s.yaml --jobs 1 -o out")
    library = vpcli.denoise(NOISY, method=method, **options).data
    return library, np.load("y.npy"), pd.read_csv("out/s.csv")["snr_out"].item()


@pytest.mark.parametrize(
    "method", [name for name in METHODS if name not in ("savgol", "spline", "pca")]
)
def test_a_study_scores_what_users_run(vp, method):
    options = {"wavelet": "db2"} if "wavelet" in METHODS[method].option_names() else {}
    library, command, scored = by_each_way(vp, method, **options)
    assert_array_equal(command, library)
    assert scored == pytest.approx(vpcli.snr(CLEAN, library), abs=1e-4)
    assert scored > 11


def test_the_manuals_method_is_one_file_and_one_line(vp, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/architecture.md").read_text()
    module = {}
    exec(re.search(r"```py\n(.*?)```", page, re.DOTALL)[1], module)
    monkeypatch.setitem(METHODS, "median", module["Median"])
    expected = ndimage.median_filter(NOISY, (3, 3, 1))
    library, command, scored = by_each_way(vp, "median")
    assert_array_equal([library, command], [expected] * 2)
    assert scored == pytest.approx(vpcli.snr(CLEAN, expected), abs=1e-4)
    with_gap = np.array([1, 2, np.nan, 4, 5.0])
    assert_allclose(vpcli.denoise(with_gap, method="median", gaps="fill").data, [1, 2, 3, 4, 5])


def test_a_page_of_nodata_stays_as_it_is():
    stack = np.ma.masked_array(np.moveaxis(NOISY, -1, 0))
    stack[1] = np.ma.masked
    result = vpcli.denoise(stack, gaps="keep").data
    assert result.mask[1].all()
    assert_array_equal(result[2], vpcli.denoise(NOISY[..., 2]).data)


def test_python_names_the_argument_and_the_command_its_flag(vp):
    with pytest.raises(ValueError, match=r'`sigma` stands.*`noise="coloured"`'):
        vpcli.denoise(NOISY, sigma=1, noise="coloured")
    np.save("x.npy", NOISY)
    vp.refuses("denoise x.npy --sigma 1 --noise coloured", "--sigma stands", "--noise coloured;")
