"""All the methods of a study are treated alike, or else its report says how they differ."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skimage.data
import yaml
from numpy.testing import assert_allclose
from scipy import ndimage, stats
from skimage.metrics import structural_similarity
from skimage.restoration import denoise_wavelet

import vpcli
from vpcli.studies.kinds.denoiser_study import merits
from vpcli.studies.kinds.metrics import Metric

PLUGIN = """\
import numpy as np, vpcli
from scipy import ndimage
def same(noisy, sigma): return vpcli.denoise(noisy, sigma=sigma, check=False).data
def blur(noisy, theta=0.5): return ndimage.gaussian_filter(noisy, 4 * theta)
def mae(clean, estimate): return np.abs(clean - estimate).mean()
def errors(clean, estimate): return clean - estimate
def gain(clean, estimate): return 0
"""
RUN = "reproduce s.yaml --plugin p.py -o out --jobs 1 --latex --figures svg"
MISHMASH = {"kind": "denoising", "inputs": ["mishmash"], "length": 4096, "snr": [20], "draws": 3}
SAME, VP = {"label": "mine", "method": "same"}, {"label": "VP"}
BLUR = {"label": "blur", "method": "blur"}
PHOTO = skimage.data.astronaut()[100:148, 200:264].astype(float)


@pytest.fixture(autouse=True)
def plugin(vp):
    Path("p.py").write_text(PLUGIN)


def configure(*methods, base=MISHMASH, **settings):
    Path("s.yaml").write_text(yaml.safe_dump(base | settings | {"methods": list(methods)}))


def written(name):
    return Path("out", name).read_text("utf-8")


def study_of_each_kind(rng):
    noisy = PHOTO + 20 * rng.standard_normal(PHOTO.shape)
    scans = vpcli.demo_signal("bumps", 500) + rng.standard_normal((4, 500))
    return {
        "signal": MISHMASH,
        "colour": {"kind": "denoising", "inputs": [PHOTO], "sigma": [20], "draws": 2},
        "stack": {
            "kind": "denoising",
            "inputs": [PHOTO.T[[0, 1, 2, 0, 1]]],
            "sigma": [20],
            "draws": 1,
        },
        "pairs": {"kind": "pairs", "noisy": [noisy], "clean": [PHOTO]},
        "repeats": {"kind": "repeats", "inputs": [scans], "axis": 1},
    }


@pytest.mark.parametrize("estimate", ["exact", "finest-band", "adaptive"])
@pytest.mark.parametrize("kind", ["signal", "colour", "stack", "pairs", "repeats"])
def test_vp_ties_with_itself_under_a_shared_estimate(rng, kind, estimate):
    config = study_of_each_kind(rng)[kind] | {"noise_estimate": estimate, "methods": [SAME, VP]}
    table = vpcli.run_study(config, plugin="p.py")
    assert table["lead"][0] == 0
    assert table["score_is_best"].all()


@pytest.mark.parametrize("metric", ["snr", "mae"])
def test_rounding_noise_decides_no_rank_rival_or_best_setting(metric):
    def scaled(noisy, by):
        return noisy * (0.5 + by)

    def outcome(noise):
        steps = {"a": 0, "b": noise, "c": 2 * noise, "worse": -1e-5, "tuned": [3 * noise, 0]}
        methods = [
            {"label": label, "method": scaled, "options": {"by": by}, "best": label == "tuned"}
            for label, by in steps.items()
        ]
        keys = {"metrics": [metric], "less_is_better": ["mae"] if metric == "mae" else []}
        return vpcli.run_study(MISHMASH | keys | {"methods": methods}, plugin="p.py")

    for noise in (1e-12, -1e-12):
        table = outcome(noise)
        assert list(table["rank"]) == [1, 1, 1, 5, 1]
        assert (table["lead"][0], table["rival"][0]) == (0, "b")
        assert table["best_options"][4] == f"by={3 * noise}"


def test_infinite_and_unmeasured_scores_stay_as_they_are():
    frame = pd.DataFrame({"input": ["a", "a", "a", "b"]})
    for scores in ([np.inf, 3, np.inf, np.nan], [np.nan] * 4):
        rows = [{"snr_out": score} for score in scores]
        assert_allclose(merits(frame, rows, Metric("snr")), scores)


def test_twin_wavelets_share_their_rank():
    """PyWavelets' db2 and sym2, like db3 and sym3, differ only in their filters' last digits."""
    twins = {"label": "twins", "wavelets": ["db2", "sym2", "db3", "sym3"]}
    config = MISHMASH | {"inputs": ["doppler", "heavisine"], "snr": [0, 80], "methods": [twins]}
    ranks = vpcli.run_study(config)["rank"].to_numpy().reshape(-1, 2, 2)
    assert (np.sort(ranks, axis=1) == [[1, 1], [3, 3]]).all()


def test_each_estimate_is_the_one_that_it_names(rng):
    clean = vpcli.demo_signal("mishmash", 4096)
    noisy = clean + 0.3 * rng.standard_normal(clean.size)
    expected = {
        "exact": np.std(noisy - clean),
        "finest-band": vpcli.denoise(noisy, check=False).sigma,
        "adaptive": vpcli.denoise(noisy, method="adaptive", check=False).sigma,
    }
    for estimate, sigma in expected.items():
        seen = []
        spy = {"label": "spy", "method": lambda x, sigma: seen.append(sigma) or x}  # noqa: B023
        config = {"kind": "pairs", "noisy": [noisy], "clean": [clean], "methods": [spy]}
        vpcli.run_study(config | {"noise_estimate": estimate})
        assert seen == [pytest.approx(sigma)]


@pytest.mark.parametrize("check", [False, True])
@pytest.mark.usefixtures("undrawn")
def test_unequal_sigmas_are_told_of_and_only_those(vp, check):
    configure(SAME | {"check": check}, VP)
    assert "noise_estimate" in vp(RUN).err
    assert pd.read_csv("out/s.csv")["lead"][0] > 15
    assert re.search(r"\) over VP; the sigmas differ", written("REPORT.md"))
    assert "noise levels differ" in written("s.tex")
    for fair in ([SAME, VP], {"inputs": ["doppler"]}), ([BLUR | {"check": check}, VP], {}):
        configure(*fair[0], **fair[1])
        assert vp(RUN).err == ""
        assert "differ" not in written("REPORT.md")


def test_scikit_images_own_sigma_is_known(rng):
    noisy = vpcli.add_noise(vpcli.demo_signal("mishmash", 2000), 20)
    found = vpcli.denoise(noisy, method="skimage", wavelet="sym4", check=False)
    assert_allclose(found.data, denoise_wavelet(noisy, found.sigma, "sym4"), atol=1e-4)


@pytest.mark.usefixtures("undrawn")
def test_the_report_says_how_each_method_was_treated(vp):
    db4 = {"label": "db4", "wavelets": ["db4"], "levels": [3, 4], "padding": "periodization"}
    record = {"label": "record", "noise_from": "added"}
    configure(VP, db4 | {"best": True}, BLUR, record, noise_estimate="exact")
    vp(RUN)
    rows = {line.split(" | ")[0]: line for line in written("REPORT.md").splitlines()}
    assert all(words in rows["| VP"] for words in ("true one", "repeated", "8 levels of 1:3"))
    assert all(words in rows["| db4"] for words in ("periodic", "3 to 4 levels", "only the best"))
    assert "takes none" in rows["| blur"]
    assert "record of the noise" in rows["| record"]
    assert "% The noise level for VP, db4: the true one" in written("s.tex")


def test_plugins_get_their_own_helpers():
    source = "import helpers\ndef {0}(x):\n    from tools import late\n    return late.scaled(x)\n"
    for name, scale in (("a", 0.5), ("b", 0.9)):
        Path(name, "tools").mkdir(parents=True)
        Path(name, "helpers.py").write_text(f"SCALE = {scale}\n")
        Path(name, "tools/late.py").write_text(
            "import helpers\ndef scaled(x): return x * helpers.SCALE\n"
        )
        Path(name, "plugin.py").write_text(source.format(name))
    config = MISHMASH | {"snr": [200], "methods": [{"label": x, "method": x} for x in "ab"]}
    plugins = ["a/plugin.py", "b/plugin.py"]
    for jobs in (1, 2):
        table = vpcli.run_study(config, plugin=plugins, jobs=jobs)
        assert_allclose(table["snr_out"], [6.0206, 20], atol=1e-3)
    Path("a/helpers.py").write_text("SCALE = 0.0\n")
    assert vpcli.run_study(config, plugin=plugins)["snr_out"][0] == 0


def test_a_plugin_may_have_the_name_of_the_library_that_it_wraps(vp):
    Path("pywt.py").write_text("import pywt\nfive = pywt.Wavelet('db5')\n")
    configure({"label": "a", "wavelets": ["five"]}, {"label": "b", "wavelets": ["db5"]})
    assert vpcli.run_study("s.yaml", plugin="pywt.py")["lead"][0] == 0


def test_each_metric_has_its_column(rng):
    clean = PHOTO[..., 1].astype(np.uint8)
    noisy = clean + 20 * rng.standard_normal(clean.shape)
    config = {"kind": "pairs", "noisy": [noisy], "clean": [clean], "methods": [BLUR, VP]}
    table = vpcli.run_study(config | {"metrics": ["ssim", "psnr", "seconds", "mae"]}, plugin="p.py")
    blurred, window = ndimage.gaussian_filter(noisy, 2), {"gaussian_weights": True}
    ssim = structural_similarity(
        clean, blurred, data_range=255, use_sample_covariance=False, **window
    )
    errors = blurred - clean
    expected = [ssim, 10 * np.log10(255**2 / np.mean(errors**2)), np.abs(errors).mean()]
    assert_allclose(table.loc[0, ["ssim", "psnr_out", "mae"]].tolist(), expected)
    assert table["lead"][0] == pytest.approx(table["ssim"][0] - table["ssim"][1])
    assert (table["seconds"] > 0).all()


@pytest.mark.parametrize("kind", ["signal", "colour", "stack", "pairs", "repeats"])
def test_less_may_be_better(rng, request, kind):
    if kind in ("signal", "stack", "pairs"):  # other cases and tests draw tables like theirs
        request.getfixturevalue("undrawn")

    def error(clean, estimate):
        return np.square(clean - estimate).mean()

    methods = [BLUR | {"options": {"theta": [0.05, 0.2, 2]}, "best": True}, VP]
    config = study_of_each_kind(rng)[kind] | {"methods": methods}
    by_snr = vpcli.run_study(config | {"metrics": ["snr"]}, plugin="p.py")
    keys = {"metrics": [error, "psnr", "ssim", "seconds"], "less_is_better": ["error"]}
    table = vpcli.run_study(config | keys, plugin="p.py", output="out")
    assert table["lead"][0] == pytest.approx(table["error"][1] - table["error"][0])
    assert table[["rank", "best_options"]].equals(by_snr[["rank", "best_options"]])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"metrics": ["sim"]}, "unknown metric"),
        ({"metrics": ["gain"]}, "rename"),
        ({"metrics": ["mae"], "less_is_better": ["mea"]}, "less_is_better"),
        ({"metrics": ["mae"], "plot": "field"}, "put snr first"),
        ({"noise_estimate": "true"}, "noise_estimate"),
        ({"zoom": [0, 0, 8]}, "no input is an image"),
        ({"zoom": [0, 500, 64], "inputs": ["camera"]}, "inside camera"),
    ],
)
def test_wrong_keys_are_refused(vp, settings, words):
    configure(VP, **settings)
    vp.refuses(RUN, words)


def test_a_clash_of_sigmas_and_a_failing_metric_are_named(vp):
    configure(VP | {"known_sigma": True}, noise_estimate="adaptive")
    vp.refuses(RUN, "known_sigma")
    configure(VP, metrics=["errors"])
    assert "the metric errors returned a ndarray" in vp(RUN, status=2).err


@pytest.mark.usefixtures("undrawn")
def test_the_table_has_students_intervals_and_bold_ties(vp):
    methods = [VP, BLUR | {"options": {"theta": [0.5, 2]}}, {"label": "db2", "wavelets": ["db2"]}]
    configure(*methods, inputs=["doppler", "ecg"], snr=[5, 15], draws=5)
    vp(RUN)
    lines = [line for line in written("s.tex").splitlines() if r"\pm" in line]
    draws, ties = pd.read_csv("out/s_draws.csv").fillna({"options": ""}), 0
    for line, (_, case) in zip(lines, draws.groupby(["input", "snr"]), strict=True):
        samples = [x.to_numpy() for _, x in case.groupby(["method", "options"], sort=False).snr_out]
        best = max(samples, key=np.mean)
        for cell, x in zip(line.split(" & ")[2:], samples, strict=True):
            low, high = stats.ttest_1samp(x, 0).confidence_interval()
            printed = list(map(float, re.findall(r"[\d.]+", cell)))
            assert_allclose(printed, [x.mean(), (high - low) / 2], atol=0.0051)
            is_tie = x is not best and stats.ttest_rel(x, best).pvalue > 0.05
            assert ("textbf" in cell) == (x is best or is_tie)
            ties += is_tie
    assert ties


@pytest.mark.parametrize("plot", [{}, {"plot": "lead"}, {"plot": "gain"}, {"plot": "field"}])
def test_labels_are_the_users(vp, plot):
    np.save("run_7.npy", vpcli.demo_signal("bumps", 1000))
    blur = BLUR | {"label": "my $blur$", "options": {"theta": [0.1, 0.5]}}
    configure(blur, VP, base={"kind": "denoising", "inputs": ["run_7.npy"], "snr": [5, 9]}, **plot)
    vp(RUN)
    for name in ("s.svg", "s.tex", "REPORT.md"):
        assert not re.search(r"\.npy|other wavelets|θ|\\theta", written(name))
    assert "my $blur$" in written("s.svg")
    assert r"my \$blur\$, theta=0.1" in written("s.tex")
    assert plot or "over VP</text>" in written("s.svg")


def test_labels_may_hold_mathematics(vp):
    configure({"label": r"VP$_{θ = 0.1}$ 50%"}, {"label": r"$\ell_1$", "rule": "hard"})
    Path("s.yaml").write_text(Path("s.yaml").read_text() + "math_labels: true\n")
    vp(RUN)
    assert r"VP$_{\theta  = 0.1}$ 50\% & $\ell_1$" in written("s.tex")
    assert r"\ell_1$</text>" not in written("s.svg")
    if shutil.which("pdflatex"):
        preamble = r"\documentclass{article}\usepackage{booktabs,amsmath,amssymb}"
        document = preamble + r"\begin{document}\input{out/s}\end{document}"
        subprocess.run(["pdflatex", "-halt-on-error", document], check=True)
    for label in ("$x", r"$\input{x}$", "$50%$"):
        configure({"label": label}, math_labels=True)
        vp.refuses(RUN, "not valid mathematics")


def test_crops_show_the_same_square_under_each_method(vp, rng, request):
    noisy = PHOTO + 20 * rng.standard_normal(PHOTO.shape)
    np.save("clean.npy", PHOTO), np.save("noisy.npy", noisy)
    files = {"kind": "pairs", "noisy": ["noisy.npy"], "clean": ["clean.npy"]}
    configure(VP, BLUR, base=files, zoom=[4, 30, 16])
    vp(RUN)
    crops = pd.read_csv("out/s_crops_pixels.csv", index_col="panel")["pixels"]
    assert list(crops.index) == ["clean", "noisy", "VP", "blur"]
    shown = (ndimage.gaussian_filter(noisy, 2)[4:20, 30:46] - PHOTO.min()) * 255 / np.ptp(PHOTO)
    assert_allclose(np.array(crops["blur"].split(), int), shown.ravel(), atol=0.5)
    Path("out/s_crops.png").unlink()
    vp("reproduce --redraw -o out")
    assert "(s_crops.png)" in written("REPORT.md")
    assert Path("out/s_crops.png").exists()
    request.getfixturevalue("undrawn")
    configure(VP, base=files)
    vp(RUN)
    assert not list(Path("out").glob("*crops*"))
