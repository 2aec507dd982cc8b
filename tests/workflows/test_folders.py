"""Folders as inputs, files that are denoised together, and the record of a run."""

import json
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import tifffile
import xarray
from astropy.io import fits
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.io import wavfile

import vpcli
from vpcli.figures import noise_views
from vpcli.files.atomic import Staging

SHIFT = np.linspace(200, 1800, 900)
CLEAN = 100 + sum(top / (1 + ((SHIFT - at) / 20) ** 2) for at, top in [(520, 900), (1340, 400)])


def save(path, *signals, axis=SHIFT, header="shift (1/cm),counts"):
    Path(path).parent.mkdir(exist_ok=True)
    np.savetxt(path, np.column_stack([axis, *signals]), "%.6f", ",", header=header, comments="")


def signals_in(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]


def lines_of(run):
    return [json.loads(line) for line in run.out.splitlines()]


@pytest.fixture
def spectra(vp, rng):
    noisy = rng.poisson(CLEAN, (4, CLEAN.size)).astype(float)
    noisy[1, 300] += 2000
    for number, signal in zip((1, 2, 3, 10), noisy, strict=True):
        save(f"in/s{number}.csv", signal)
    return noisy


def test_a_folder_is_its_readable_files_in_natural_order_and_the_rest_is_named(vp, spectra):
    others = ["README.txt", "notes.md", "data.bin", ".hidden.csv", "s1_denoised.csv", "old.vpz"]
    for name in others:
        Path("in", name).write_bytes(b"\0\1" if name.endswith("bin") else b"1\n2\n3\n4\n")
    Path("in/deeper").mkdir()
    for command in ("info in", "denoise in --no-check -o out", "encode in --cr 2 -o small"):
        run = vp(f"{command} --json")
        names = [Path(line["input"]).name for line in lines_of(run)]
        assert names == ["s1.csv", "s2.csv", "s3.csv", "s10.csv"]
        assert all(name in run.err for name in [*others, "deeper"])
    Path("small/x.csv").write_text("1\n2\n3\n")
    assert len(lines_of(vp("decode small --json"))) == 4
    assert len(lines_of(vp("decode small --info --json"))) == 4


@pytest.mark.usefixtures("empty_plots")
def test_a_second_run_does_not_take_the_first_ones_outputs(vp, spectra):
    for _ in range(2):
        run = vp("denoise in --plot in --report in/r.html --no-check --force --json")
        assert len(lines_of(run)) == 4
    assert "s1_denoised.csv, s1_plot.png, s2_denoised.csv" in run.err
    assert "and 3 more (an output of vp)" in run.err
    assert len(list(Path("in").iterdir())) == 13


def test_a_store_stays_one_input_and_a_record_of_noise_is_none(vp, rng):
    Path("in").mkdir()
    xarray.Dataset({"x": ("t", rng.normal(size=300))}).to_zarr("in/a.zarr", consolidated=False)
    np.save("in/blank.npy", rng.normal(size=300))
    run = vp("denoise in --noise-from in/blank.npy -o out --json")
    assert [line["output"] for line in lines_of(run)] == [str(Path("out/a.zarr"))]
    assert "blank.npy (used by another option)" in run.err


def test_a_bad_file_stops_no_other_but_is_a_failure(vp, spectra):
    Path("in/s2.csv").write_text("no,numbers\n")
    run = vp("denoise in --together --no-check -o out --json", status=2)
    assert ["error" in line for line in lines_of(run)] == [False, True, False, False]
    assert all(line["options"]["together"] and line["version"] for line in lines_of(run))
    with pytest.raises(ValueError, match=r"(?s)1 of 4 files failed.*s2\.csv") as caught:
        vpcli.denoise_file("in", "python", together=True, check=False)
    for result in caught.value.results:
        assert result.output.read_bytes() == Path("out", result.output.name).read_bytes()
    assert len(caught.value.results) == 3


def test_refusals(vp, spectra):
    Path("empty").mkdir()
    vp.refuses("denoise empty", "holds no file")
    vp.refuses("decode in", "holds no .vpz file", "s1.csv")
    for flags, words in {
        "--plot p.png": "need a folder",
        "-o out.csv": "need a folder",
        "--report r.txt": ".html",
        "--reference in/s1.csv": "one input",
    }.items():
        assert words in vp(f"denoise in {flags}", status=2).err


def test_in_python_a_warning_names_its_file_and_as_an_error_keeps_it_out(vp, spectra):
    with pytest.warns(vpcli.VpWarning, match=r"s2\.csv: .*spikes"):
        assert len(vpcli.denoise_file(sorted(Path("in").iterdir()), "first")) == 4
    with warnings.catch_warnings(action="error"), pytest.raises(vpcli.VpWarning):
        vpcli.denoise_file("in", "second")
    assert [path.name for path in Path("second").iterdir()] == ["s1.csv"]


@pytest.mark.parametrize(
    "flags",
    [
        "--together --level 2",
        "--despike --level 2",
        "--together --despike --method adaptive",
        "--despike --noise-from 700:900 --level 2",
        "--together --sigma 12 --level 2",
    ],
)
def test_files_together_are_as_the_columns_of_one_table(vp, spectra, flags):
    save("table.csv", *spectra, header="shift,a,b,c,d")
    whole = vp(f"denoise table.csv {flags} --json").json
    lines = lines_of(vp(f"denoise in {flags} -o out --json"))
    found = np.hstack([signals_in(line["output"]) for line in lines])
    assert_allclose(found, signals_in(whole["output"]), atol=1e-5)
    assert [line["files_together"] for line in lines] == [4] * 4
    gains = [channel["estimated_gain"] for channel in whole["channels"]]
    assert [line["estimated_gain"] for line in lines] == pytest.approx(gains)
    if "despike" in flags:
        assert [line["spikes"] for line in lines] == [0, 1, 0, 0]


def test_files_together_keep_their_own_gaps_types_and_columns(vp, rng):
    noisy = rng.poisson(CLEAN, (4, CLEAN.size))
    Path("in").mkdir()
    np.save("in/a.npy", noisy[0].astype(np.int16))
    np.save("in/b.npy", np.where(SHIFT < 300, np.nan, noisy[1:].astype(np.float32)))
    vp("denoise in --together --gaps keep --axis -1 -o out")
    a, b = np.load("out/a.npy"), np.load("out/b.npy")
    assert (a.dtype, b.dtype, b.shape) == (np.int16, np.float32, (3, 900))
    assert_array_equal(np.isnan(b), np.tile(SHIFT < 300, (3, 1)))
    assert np.nanstd(np.vstack([a, b]) - CLEAN, axis=1).max() < 0.6 * np.std(noisy - CLEAN)


def test_a_file_on_another_axis_is_named(vp, spectra):
    others = {"a.csv": SHIFT + 1, "b.csv": SHIFT[::-1], "c.csv": SHIFT[:-1]}
    for name, axis in others.items():
        save(f"in/{name}", spectra[0, : axis.size], axis=axis)
    save("in/near.csv", spectra[2], axis=SHIFT + 0.01)
    run = vp("denoise in --together --no-check -o out --json", status=2)
    assert all(f"{name}: its axis" in run.err for name in others)
    assert [line.get("files_together") for line in lines_of(run)] == [None] * 3 + [5] * 5
    despiked = vp("denoise in --despike --no-check -o other --json")
    assert despiked.err.count("denoised by itself") == 3


def test_spectra_of_counts_gain_together_and_the_estimate_does_not_overstate_it(rng):
    noisy = rng.poisson(CLEAN, (8, CLEAN.size))
    alone, together = (
        vpcli.denoise(noisy, axis=1, method="adaptive", together=flag, check=flag)
        for flag in (False, True)
    )
    gains = [
        20 * np.log10(np.std(noisy - CLEAN) / np.std(x.data - CLEAN)) for x in (alone, together)
    ]
    assert gains[1] > gains[0] + 3
    assert together.estimated_gain < gains[1] + 1


def test_the_options_of_a_result_repeat_it(vp, spectra):
    record = vp("denoise in/s1.csv --wavelet db4 --sigma 0 --level 3 --column 2 --json").json
    assert record["version"] == vpcli.__version__
    again = vpcli.denoise_file("in/s1.csv", "again.csv", **record["options"])
    assert again.options == record["options"]
    assert again.output.read_bytes() == Path(record["output"]).read_bytes()
    record = vp("encode in/s1.csv --max-error 1% --json").json
    again = vpcli.encode_file("in/s1.csv", "again.vpz", **record["options"])
    assert again.output.read_bytes() == Path(record["output"]).read_bytes()
    decoded = vp("decode again.vpz --json").json
    assert (decoded["version"], decoded["vpcli_version"]) == (2, vpcli.__version__)
    assert vp("sample bumps --snr 3 --json").json["options"]["snr"] == 3


@pytest.mark.parametrize("flavour", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_gets_a_line_of_history(vp, rng, flavour):
    field = xarray.Dataset(
        {"x": (("y", "x2"), rng.normal(size=(20, 30)))}, attrs={"history": "old"}
    )
    field.to_netcdf("a.nc", format=flavour)
    for name in ("b.nc", "c.nc"):
        vp(f"denoise a.nc --sigma 0 --theta 0.3 -o {name}")
    with netCDF4.Dataset("b.nc") as file:
        line = f"vpcli {vpcli.__version__}: vp denoise --method bayes --theta 0.3 --sigma 0.0"
        assert file.history.splitlines() == ["old", line]
    assert Path("b.nc").read_bytes() == Path("c.nc").read_bytes()


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize("suffix", [".fits", ".fits.gz"])
def test_fits_gets_a_line_of_history_under_its_checksum(vp, rng, kind, suffix):
    image = kind(rng.integers(30000, 40000, (20, 30), np.uint16), name="SCI")
    fits.HDUList([fits.PrimaryHDU(), image]).writeto(f"a{suffix}", checksum=True)
    for name in "bc":
        vp(f"denoise a{suffix} --sigma 0 -o {name}{suffix}")
    with warnings.catch_warnings(action="error"), fits.open(f"b{suffix}", checksum=True) as hdus:
        assert "vp denoise --method bayes --sigma 0.0" in str(hdus["SCI"].header["HISTORY"])
        assert_array_equal(hdus["SCI"].data, image.data, strict=True)
    assert Path(f"b{suffix}").read_bytes() == Path(f"c{suffix}").read_bytes()


def test_a_plot_has_the_files_own_axis_names_and_units(vp, spectra, rng):
    wavfile.write("a.wav", 1000, spectra[0].astype(np.int16))
    header = {"CTYPE1": "WAVE", "CUNIT1": "nm", "CRVAL1": 400, "CDELT1": 1, "BUNIT": "Jy"}
    fits.writeto("a.fits", spectra[0], fits.Header(header))
    coordinates = {name: (name, np.arange(30.0), {"units": "km"}) for name in "yx"}
    field = ("y", "x"), rng.normal(size=(30, 30)), {"units": "K"}
    xarray.Dataset({"heat": field}, coordinates).to_netcdf("a.nc")
    for name, labels in {
        "in/s1.csv": ["shift (1/cm)", "counts", "1600"],
        "a.wav": ["time (s)", "amplitude"],
        "a.fits": ["WAVE (nm)", "value (Jy)", "1200"],
        "a.nc": ["x (km)", "y (km)", "heat (K)"],
    }.items():
        vp(f"denoise {name} --no-check --plot p.svg")
        assert all(f">{label}<" in Path("p.svg").read_text("utf-8") for label in labels)


@pytest.mark.parametrize("method", ["bayes", "adaptive"])
def test_what_was_removed_looks_even_in_photon_noise(vp, rng, monkeypatch, method):
    drawn = []
    monkeypatch.setattr(noise_views, "of_signal", lambda *a: drawn.append(a[1].y) or Figure((1, 1)))
    np.save("x.npy", rng.poisson(np.geomspace(20, 2000, 6000)).astype(float))
    vp(f"denoise x.npy --method {method} --no-check --plot p.png")
    dark, bright = (np.std(part) for part in np.split(drawn[0], 3)[::2])
    assert dark == pytest.approx(1, abs=0.15)
    assert 0.6 < bright < 1.15


def test_tips_rest_on_the_input_and_following_them_gains(vp, rng):
    def tip(noisy, clean, **options):
        tifffile.imwrite(name := "x.tif", noisy) if noisy.ndim > 1 else np.save(
            name := "x.npy", noisy
        )
        text = vpcli.denoise_file(name, force=True, **options).tip
        if text:
            better = {"volume": True} if "volume" in text else {"method": "adaptive"}
            before, after = (
                vpcli.denoise(noisy, check=False, **options | more).data for more in ({}, better)
            )
            assert vpcli.snr(clean, after) > vpcli.snr(clean, before) + 0.5
        return text

    assert "adaptive" in tip(rng.poisson(CLEAN).astype(float), CLEAN)
    assert tip(rng.poisson(CLEAN).astype(float), CLEAN, method="adaptive") is None
    assert tip(rng.normal(CLEAN, 20), CLEAN) is None
    for blur, words in (((3, 1.5, 1.5), "volume"), ((0, 1.5, 1.5), None)):
        clean = ndimage.gaussian_filter(rng.normal(size=(10, 64, 64)), blur)
        found = tip(rng.normal(clean, clean.std()), clean)
        assert words in found if words else found is None


def test_a_run_gives_one_tip_and_its_summary_starts_with_the_noise_and_the_verdict(vp, spectra):
    printed = vp("denoise in/s1.csv in/s2.csv in/s3.csv -o out").out.splitlines()
    assert [line.split()[0] for line in printed[1:3]] == ["noise", "result"]
    assert "better than the input" in printed[2]
    assert [line for line in printed if "tip" in line] == [printed[-1]]
    assert "--method adaptive" in printed[-1]


@pytest.mark.usefixtures("empty_plots")
def test_many_files_get_a_line_each_and_each_kind_of_warning_once(vp, spectra):
    for name, marker in (("m1", -9999), ("m2", -999)):
        save(f"in/{name}.csv", np.where(SHIFT < 210, marker, spectra[0]))
    run = vp("denoise in -o out --report r.html")
    lines = run.out.splitlines()
    names = ["m1", "m2", "s1", "s2", "s3", "s10"]
    assert [line.split(":")[0] for line in lines[:6]] == [
        f"{Path('in', name)}.csv -> {Path('out', name)}.csv" for name in names
    ]
    assert "better than the input" in lines[0]
    assert lines[6].startswith("6 of 6 files written")
    assert run.err.count("marker") == run.err.count("--despike") == 1
    assert "(likewise in 1 more: m2.csv)" in run.err
    assert "-999 looks" in Path("r.html").read_text("utf-8")
    assert "-999 looks" in vp("denoise in -o again --no-check --json").err
    assert len(vp("info in").out.splitlines()) == 6


@pytest.mark.parametrize("flags", ["", "--together"])
def test_a_fault_of_our_own_stops_no_other_file(vp, spectra, monkeypatch, flags):
    from vpcli.workflows.denoising.job import DenoiseJob

    def read(job, task, read=DenoiseJob.read):
        return {}["key"] if task.path.name == "s2.csv" else read(job, task)

    monkeypatch.setattr(DenoiseJob, "read", read)
    run = vp(f"denoise in -o out --no-check --jobs 1 {flags}", status=2)
    assert "3 of 4 files written" in run.out
    assert "s2.csv: vpcli has a fault (KeyError" in run.err
    with pytest.raises(KeyError):
        vp("denoise in/s2.csv")


@pytest.mark.parametrize("existing", ["s1.csv", "s1_error.csv"])
def test_resume_replaces_nothing_and_completes_only_what_it_would_have_made(vp, spectra, existing):
    command = "denoise in/s1.csv -o out/ --method adaptive --no-check --resume"
    Path("out").mkdir()
    Path("out", existing).write_text("mine")
    vp.refuses(f"{command} --error-bars", existing, "--force")
    Path("out", existing).unlink()
    vp(command)
    before = Path("out/s1.csv").stat().st_ino
    vp(f"{command} --error-bars")
    assert Path("out/s1.csv").stat().st_ino == before
    assert Path("out/s1_error.csv").exists()


@pytest.mark.parametrize("moment", [(Staging, "move_in"), (Path, "hardlink_to")])
def test_a_file_that_appears_during_the_run_stays(vp, spectra, monkeypatch, moment):
    def after_another_run(*arguments, step=getattr(*moment)):  # noqa: B008
        Path("out/s1.csv").write_text("theirs")
        step(*arguments)

    monkeypatch.setattr(*moment, after_another_run)
    run = vp("denoise in/s1.csv in/s3.csv -o out/ --no-check --jobs 1", status=2)
    assert "1 of 2 files written" in run.out
    assert Path("out/s1.csv").read_text() == "theirs"
    assert sorted(path.name for path in Path("out").iterdir()) == ["s1.csv", "s3.csv"]


def test_a_file_system_without_links_takes_outputs(vp, spectra, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    vp("denoise in/s1.csv -o out/")
    assert [path.name for path in Path("out").iterdir()] == ["s1.csv"]


def test_an_output_whose_name_is_too_long_stops_no_other(vp, spectra):
    save(f"in/{'a' * 250}.csv", spectra[0])
    run = vp("denoise in --no-check --json", status=2)
    assert ["error" in line for line in lines_of(run)] == [True, *[False] * 4]
