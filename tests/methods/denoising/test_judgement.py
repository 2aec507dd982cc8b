"""What is said of an output is what the two files show, measured here with other libraries."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import ndimage

import vpcli
from vpcli.figures import data_views
from vpcli.figures.data_views import Curve, Trace


def rms(x):
    return np.sqrt(np.mean(np.square(x, dtype=float)))


def field(rng, shape, width):
    x = ndimage.gaussian_filter(rng.standard_normal(shape), width)
    return x / x.std()


def rain(rng, shape=(2000,), wet_share=0.3):
    is_wet = field(rng, shape, 0.8) > np.quantile(rng.standard_normal(9999), 1 - wet_share)
    return is_wet * np.round(0.5 + rng.gamma(0.8, 7, shape), 1)


KINDS = {
    "rain": rain,
    "drizzle": lambda rng, shape: np.where((x := rain(rng, shape, 0.55)) < 2, 0.1 * (x > 0), x),
    "sparse counts": lambda rng, shape: rng.poisson(0.1 * np.exp(field(rng, shape, 6))),
    "counts": lambda rng, shape: rng.poisson(40 * np.exp(field(rng, shape, 4) / 2)),
    "depths": lambda rng, shape: -np.exp(rng.normal(2 * field(rng, shape, 5), 0.4)),
    "waves": lambda rng, shape: rng.normal(field(rng, shape, 5), 0.3),
    "no noise": lambda rng, shape: np.indices(shape).sum(axis=0) // 20 + 0.5,
}


def denoised_file(x, method):
    """The values that are read from the output, the result, and the text of the warnings."""
    name = "x.csv" if x.ndim == 1 else "x.tif"
    if x.ndim == 1:
        pd.DataFrame({"time": np.arange(x.size), "y": x}).to_csv(name, index=False)
    else:
        tifffile.imwrite(name, x.astype("u2" if x.dtype.kind == "i" else "f4"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = vpcli.denoise_file(name, f"out_{name}", method=method)
    read = pd.read_csv(result.output)["y"] if x.ndim == 1 else tifffile.imread(result.output)
    return np.asarray(read, float), result, " ".join(str(each.message) for each in caught)


@pytest.mark.usefixtures("vp")
@pytest.mark.parametrize("method", ["bayes", "adaptive"])
@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_the_four_statements_hold_or_a_warning_says_which_does_not(seed, kind, ndim, method):
    rng = np.random.default_rng([seed, ndim])
    x = KINDS[kind](rng, tuple(rng.integers(*{1: (600, 1500), 2: (48, 72)}[ndim], ndim)))
    is_rounded = x.dtype.kind == "i" and ndim == 2
    out, result, said = denoised_file(x, method)
    removed = rms(x - out)

    chance = removed / np.sqrt(x.size)
    if abs(out.mean() - x.mean()) > max(4 * chance, 0.02 * rms(x)):
        assert "the total has moved" in said
    if method == "adaptive" and not is_rounded:
        assert abs(out.mean() - x.mean()) <= 3 * chance + 1e-6 * rms(x)

    reach = max(5 * result.noise.sigma_max, 0.06 * np.ptp(x))
    if out.min() < x.min() - reach or out.max() > x.max() + reach:
        assert "far beyond" in said
    if x.min() >= 0 or x.max() <= 0:
        wrong_side = (-np.sign(x.mean()) * out).clip(0)
        assert method != "adaptive" or not wrong_side.any()
        if rms(wrong_side) > 0.01 * abs(x.mean()):
            assert re.search("true bound|has no (negative|positive) values|far beyond", said)

    assert result.noise.removed == pytest.approx(removed, rel=1e-3, abs=1e-6 * rms(x))
    if not removed:
        assert not result.estimated_gain
    assert all(caveat in said for caveat in result.caveats or ())


@pytest.mark.filterwarnings("ignore::vpcli.VpWarning")
def test_rain_keeps_its_total_and_its_dry_days(rng):
    x = rain(rng)
    result = vpcli.denoise(x, method="adaptive", check=False).data
    assert result.sum() == pytest.approx(x.sum(), rel=1e-9)
    assert_array_equal(result[x == 0], 0)


def test_sparse_counts_keep_their_total(rng):
    row, column = np.mgrid[-80:80, -100:100]
    clean = 0.15 + 3 * np.exp(-(row**2 + column**2) / 200)
    x = rng.poisson(clean)
    result = vpcli.denoise(x, method="adaptive", check=False).data
    assert result.sum() == pytest.approx(x.sum(), rel=1e-3)
    assert rms(result - clean) < rms(x - clean) / 5


def test_negative_drizzle_draws_a_warning_with_its_count(rng):
    x = KINDS["drizzle"](rng, (3000,))
    with pytest.warns(vpcli.VpWarning) as caught:
        result = vpcli.denoise(x).data
    said = " ".join(str(each.message) for each in caught)
    assert f"no negative values, but the result has {np.sum(result < 0)}" in said


def test_a_method_that_loses_a_share_of_the_total_is_named(rng):
    with pytest.warns(vpcli.VpWarning, match="the total has moved"):
        vpcli.denoise(rng.normal(5, 1, 999), method=lambda x: 0.9 * x, check=False)


def test_a_strip_between_gaps_is_denoised_and_judged_truly(rng):
    clean = field(rng, (300, 300), 1.5) * np.exp(field(rng, (300, 300), 12))
    x = rng.normal(clean, 0.02)
    x[:250] = x[285:] = np.nan
    result = vpcli.denoise(x, method="adaptive", gaps="keep", reference=clean)
    gain = result.snr_out - result.snr_in
    assert gain > 1
    assert result.estimated_gain == pytest.approx(gain, abs=1.5)


def test_no_gain_is_claimed_where_nothing_changed(rng):
    x = rng.normal(field(rng, 4000, 20), 0.3)

    def smooths_only_the_probe(y):
        return y if np.array_equal(y, x) else ndimage.gaussian_filter(y, 3)

    assert vpcli.denoise(x, method=smooths_only_the_probe).estimated_gain == 0


def test_the_figures_of_a_jpeg_are_those_of_the_file(vp, rng):
    scene = 128 + 30 * field(rng, (96, 96, 3), (2, 2, 0))
    Image.fromarray(scene.clip(0, 255).astype("u1")).save("x.jpg", quality=80)
    run = vp("denoise x.jpg --method adaptive -o y.jpg --json")
    before, after = (np.asarray(Image.open(name), float) for name in ("x.jpg", "y.jpg"))
    assert run.json["noise"]["removed"] == pytest.approx(rms(before - after))
    assert run.json["estimated_gain"] < 0
    assert "compression of the output undoes" in run.err


def test_a_streamed_stack_is_judged_after_its_packing(vp, rng, monkeypatch):
    x = rng.normal(field(rng, (4, 40, 40), 3), 0.2)
    encoding = {"v": {"dtype": "i2", "scale_factor": 0.25, "_FillValue": -32768}}
    xr.Dataset({"v": (("time", "y", "x"), x)}).to_netcdf("x.nc", encoding=encoding)
    monkeypatch.setenv("VP_MAX_SAMPLES", str(2 * 40 * 40))
    result = vp("denoise x.nc -o y.nc --json").json
    before, after = (xr.load_dataset(name)["v"].values for name in ("x.nc", "y.nc"))
    assert result["pages_at_once"] < 4
    assert result["noise"]["removed"] == pytest.approx(rms(before - after), rel=1e-5)


def test_spikes_count_among_what_was_removed(rng):
    x = rng.normal(field(rng, 1000, 20), 0.1)
    x[[200, 700]] += 30
    result = vpcli.denoise(x, despike=True)
    assert result.noise.removed == pytest.approx(rms(x - result.data))


def test_errors_that_are_far_too_small_draw_a_warning(vp, rng):
    y = rng.normal(field(rng, 400, 20), 0.3)
    pd.DataFrame({"t": range(400), "y": y, "a": 0.001, "b": 0.2}).to_csv("x.csv", index=False)
    line = "denoise x.csv --method adaptive --force --column y --sigma-from"
    assert "was given as 0.001, but the data scatter by about 0." in vp(f"{line} a").err
    assert vp(f"{line} b").err == ""


def test_scans_of_crowded_lines_are_not_told_that_little_was_removed(rng):
    lines = ndimage.gaussian_filter1d(rng.exponential(size=1024) ** 2, 2)
    result = vpcli.denoise(rng.normal(lines, 0.01, (8, 1024)), axis=1, together=True)
    assert result.noise.removed > 0.007


def test_the_summary_and_the_paragraph_keep_the_gains_apart_and_the_caveats(vp, rng):
    clean = field(rng, 3000, 20)
    np.save("clean.npy", clean)
    np.save("x.npy", rng.normal(clean, 0.3))
    said = " ".join(vp("denoise x.npy --reference clean.npy --report r.html").out.split())
    assert re.search(r"without the reference, .* dB \(estimated.* measured against the ref", said)
    assert "Carlo SURE" not in Path("r.html").read_text("utf-8")

    np.save("drizzle.npy", KINDS["drizzle"](rng, (3000,)))
    vp("denoise drizzle.npy --report s.html")
    page = Path("s.html").read_text("utf-8")
    assert re.search("warned .*that the input has no negative values", page)
    assert f"{vpcli.__version__} (Cotronei" not in page

    vp("denoise x.npy --method adaptive --force --no-check --report t.html")
    page = Path("t.html").read_text("utf-8")
    assert "neural networks, which were trained on simulated signals" in page
    assert "Carlo SURE" not in page


def test_long_names_do_not_overlap_in_the_figure_for_print():
    curve = Curve(np.arange(9), np.arange(9.0))
    trace = Trace(curve, curve, "Volumetric water content at 10 cm (m3/m3)")
    figure = data_views.for_a_journal([trace] * 3, "time")
    figure.draw_without_rendering()
    first, second, _ = (ax.yaxis.label.get_window_extent() for ax in figure.axes)
    assert not first.overlaps(second)
