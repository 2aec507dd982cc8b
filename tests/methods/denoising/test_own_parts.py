"""One's own rule, threshold and norms in the paper's method: in Python, a command and a config."""

import re
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pywt
import yaml
from numpy.testing import assert_allclose

import vpcli
from vpcli.support.threads import thread_limit

NOISY = vpcli.demo_signal("bumps", 729) + np.random.default_rng(0).normal(0, 0.2, 729)
IMAGE = np.add.outer(NOISY[:81], NOISY[::9]) + np.random.default_rng(1).normal(0, 0.3, (81, 81))
FACTORS = [9.0, 1.7, 0.6, 1.3]
PLUGIN = """
import numpy as np
import pywt

factors = np.array([9.0, 1.7, 0.6, 1.3])

def garrote(z, threshold):
    return pywt.threshold(z, threshold, "garrote")

def largest_tenth(z):
    return np.quantile(abs(z), 0.9)

"""
exec(PLUGIN, OWN := {})


def denoised(x=NOISY, **options):
    return vpcli.denoise(x, **{"level": 3, "check": False} | options).data


def by_hand(rule, threshold, factors, wavelet="vp"):
    coeffs = vpcli.wavedec(NOISY, wavelet, theta=0.1, level=3)
    sigma = np.median(abs(coeffs[-1])) / 0.67449 / factors[-1]
    for band, factor in zip(coeffs[1:], factors[1:], strict=True):
        z = band / (sigma * factor)
        band[:] = sigma * factor * rule(z, threshold(z))
    return vpcli.waverec(coeffs)


@pytest.mark.parametrize("wavelet", ["vp", "vp-stationary", "db2"])
def test_the_three_parts_are_their_definitions(wavelet):
    rule, threshold = OWN["garrote"], OWN["largest_tenth"]
    found = denoised(wavelet=wavelet, rule=rule, threshold=threshold, norms=FACTORS)
    assert_allclose(found, by_hand(rule, threshold, FACTORS, wavelet), atol=1e-10)


def test_a_threshold_is_a_number_of_sigmas():
    expected = by_hand(pywt.threshold, lambda z: 2.5, vpcli.norm_factors(729, level=3))
    assert_allclose(denoised(threshold=2.5), expected, atol=1e-10)
    assert_allclose(denoised(threshold=0), NOISY, atol=1e-10)


@pytest.mark.parametrize(
    "x", [NOISY, IMAGE, NOISY.astype(np.float32)], ids=["1-D", "2-D", "single"]
)
@pytest.mark.parametrize("threshold", ["bayes", "universal", "sure", 3])
def test_a_rule_gets_the_papers_threshold(x, threshold):
    found = denoised(x, rule=pywt.threshold, threshold=threshold)
    assert found.dtype == x.dtype
    assert_allclose(found, denoised(x, threshold=threshold), atol=1e-7 if x.itemsize == 8 else 1e-3)


@pytest.mark.parametrize("x", [NOISY, IMAGE], ids=["1-D", "2-D"])
@pytest.mark.parametrize("levels", [3, None])
def test_the_array_of_norm_factors_gives_the_papers_result(x, levels):
    assert_allclose(denoised(x, norms=vpcli.norm_factors(len(x), level=levels)), denoised(x))


def test_signals_in_a_batch_get_the_given_norms():
    found = denoised(np.stack([NOISY] * 40), axis=1, norms=FACTORS)
    assert_allclose(found[7], denoised(norms=FACTORS), atol=1e-6)
    assert abs(found[7] - denoised()).max() > 0.01


def test_a_function_may_change_its_band_and_runs_on_the_callers_thread():
    threads = set()

    def sorting(z):
        threads.add(threading.get_ident())
        z.sort()
        return 3

    pages = np.stack([IMAGE] * 5)
    with thread_limit(2):
        assert_allclose(denoised(pages, threshold=sorting), denoised(pages, threshold=3))
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rule": 3}, r"`rule` cannot be 3; .* or a function"),
        ({"threshold": -1}, "a number of sigmas from 0 up"),
        ({"threshold": np.nan}, "a number of sigmas from 0 up"),
        ({"threshold": True}, "cannot be True"),
        ({"threshold": np.ones(3)}, "cannot be an object of type ndarray"),
        ({"threshold": 3, "rule": "mean"}, "needs the bayes threshold"),
        ({"norms": 1.0}, "an array like that of norm_factors"),
        ({"norms": [1, 1, 0, 1]}, "positive numbers"),
        ({"norms": np.ones((3, 2))}, "flat list"),
        ({"norms": [1, 1, 1]}, "3 levels need 4"),
        ({"norms": [1, 1, 1], "level": None}, "6 levels need 7"),
        ({"theta": np.ones(2) / 2}, "theta must be a plain number"),
        ({"rule": lambda z: z}, "the rule lambda raised an error"),
        ({"rule": lambda z, t: None}, "the rule lambda returned a NoneType"),
        ({"rule": lambda z, t: z[1:]}, "returned the shape"),
        ({"rule": lambda z, t: z * np.nan}, "returned NaN"),
        ({"threshold": lambda z: z}, "must return one number"),
        ({"threshold": lambda z: np.nan}, "returned nan"),
    ],
)
def test_what_is_wrong_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        denoised(**options)


def test_another_method_says_that_it_ignores_them():
    with pytest.warns(vpcli.VpWarning, match="savgol ignores `threshold`, `norms`"):
        vpcli.denoise(NOISY, method="savgol", threshold=2, norms=np.ones(4), check=False)


@pytest.fixture
def files(vp):
    Path("p.py").write_text(PLUGIN)
    np.save("x.npy", NOISY)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("flags", "threshold", "words"),
    [
        (
            "--threshold largest_tenth --norms factors",
            OWN["largest_tenth"],
            "function largest_tenth",
        ),
        ("--threshold 2.5 --norms 9.0,1.7,0.6,1.3", 2.5, "2.5 standard deviations"),
    ],
)
def test_the_command_takes_them_and_reports_them(vp, flags, threshold, words):
    vp(f"denoise x.npy -o y.npy --level 3 --plugin p.py --rule garrote {flags} --report r.html")
    expected = denoised(rule=OWN["garrote"], threshold=threshold, norms=FACTORS)
    assert_allclose(np.load("y.npy"), expected)
    report = re.sub("</?span>", "", Path("r.html").read_text("utf-8"))
    assert flags in report
    assert words in report


@pytest.mark.usefixtures("files")
def test_the_command_refuses_or_warns_of_a_doubtful_name(vp):
    vp.refuses("denoise x.npy --rule garrote", "--plugin")
    vp.refuses("denoise x.npy --rule garote --plugin p.py", "did you mean 'garrote'")
    Path("q.py").write_text("factors = [1, 2]\ndef hard(z, threshold): return z\n")
    vp.refuses("denoise x.npy --norms factors --plugin p.py --plugin q.py", "several plugins")
    assert "is the built-in one" in vp("denoise x.npy --rule hard --plugin q.py --no-check").err


def study(*methods):
    entries = [{"label": str(index), "levels": [3], **each} for index, each in enumerate(methods)]
    case = {"inputs": ["bumps"], "length": 729, "snr": [10], "draws": 1}
    return {"kind": "denoising", **case, "methods": entries}


@pytest.mark.usefixtures("files")
def test_a_config_varies_one_part_over_thetas_and_wavelets(vp):
    both = {"wavelets": ["vp", "db2"], "thetas": [0.1, 0.5]}
    config = study(
        {"rule": "garrote", "threshold": 3, "norms": "factors", **both},
        {"norms": FACTORS, "options": {"rule": "garrote", "threshold": [3, "largest_tenth"]}},
    )
    Path("s.yaml").write_text(yaml.safe_dump(config))
    vp("reproduce s.yaml --plugin p.py --jobs 2 -o out")
    table = pd.read_csv("out/s.csv")
    assert table["options"].iloc[-1] == "rule=garrote, threshold=largest_tenth"
    assert table["snr_out"][0] == table["snr_out"][3]
    assert table["snr_out"].nunique() == 4
    assert "3 sigma threshold, garrote rule" in Path("out/REPORT.md").read_text("utf-8")

    objects = study({"rule": OWN["garrote"], "threshold": 3, "norms": np.array(FACTORS), **both})
    assert_allclose(vpcli.run_study(objects, jobs=1)["snr_out"], table["snr_out"][:3], rtol=1e-6)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"rule": "garrote"}, r"methods\[0\].rule: unknown rule 'garrote'"),
        ({"threshold": [1, 2]}, r"methods\[0\].threshold: .* a number of sigmas"),
        ({"norms": [1, 1]}, "levels: `norms` has 2 factors"),
    ],
)
def test_a_config_is_refused_before_it_runs(entry, words):
    with pytest.raises(ValueError, match=words):
        vpcli.run_study(study(entry))
