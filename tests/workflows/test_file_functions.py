"""The functions on files, against the commands and against each format's own library."""

import dataclasses
import json
import pickle
import re
import sys
import types
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import skimage.data
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import savemat, wavfile

import vpcli
from vpcli.files import registry
from vpcli.files.selection import Selection
from vpcli.studies.sources import Library

ROOT = Path(__file__).parents[2]
CAMERA = skimage.data.camera()[::4, ::4]
TIME = np.arange(600) / 50


@pytest.fixture
def inputs(vp, rng):
    signal = rng.normal(100 * np.sin(TIME), 10)
    table = np.c_[TIME, signal, signal[::-1]]
    np.savetxt("t.csv", table, "%.3f", ",", header="time (s),a,b", comments="")
    wavfile.write("s.wav", 8000, signal.astype(np.int16))
    Image.fromarray(CAMERA).save("i.png")
    Image.fromarray(CAMERA // 2 * 2).save("r.png")
    tifffile.imwrite("z.tif", rng.normal(CAMERA, 20, (5, 128, 128)).astype("f4"))
    netcdf("n.nc", np.where(CAMERA > 250, -99, CAMERA).astype("i2"), ("y", "x"), fill_value=-99)


def netcdf(name, values, dimensions, **options):
    with netCDF4.Dataset(name, "w") as file:
        for dimension, length in zip(dimensions, values.shape, strict=True):
            file.createDimension(dimension, length)
        file.createVariable("v", values.dtype, dimensions, **options)[...] = values


def as_json(result):
    public = {k: v for k, v in dataclasses.asdict(result).items() if not k.startswith("_")}
    return json.loads(json.dumps(public, default=str))


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(
    ("command", "name", "flags", "options"),
    [
        ("denoise", "t.csv", "--column 3 --theta auto", {"column": 3, "theta": "auto"}),
        ("denoise", "t.csv", "--sigma 9,11 --no-check", {"sigma": [9, 11], "check": False}),
        ("denoise", "s.wav", "--float --noise-from 0:99", {"float": True, "noise_from": "0:99"}),
        ("denoise", "i.png", "--reference r.png", {"reference": "r.png"}),
        ("denoise", "z.tif", "--volume --level 2", {"volume": True, "level": 2}),
        ("denoise", "n.nc", "--missing 3 --missing 4", {"missing": [3, 4]}),
        ("encode", "t.csv", "--snr 30 --rows 2:300", {"snr": 30, "rows": "2:300"}),
        ("encode", "i.png", "", {}),
        ("encode", "n.nc", "--max-error 1%", {"max_error": "1%"}),
    ],
)
def test_a_function_does_what_its_command_does(vp, capsys, command, name, flags, options):
    def compare(command, name, flags, options):
        run = vp(f"{command} {name} {flags} --json")
        printed = run.json
        output = Path(printed["output"])
        written = output.read_bytes()
        output.unlink()
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = getattr(vpcli, f"{command}_file")(name, **options)
        assert len(caught) == run.err.count("warning: ")
        assert capsys.readouterr() == ("", "")
        assert result.output.read_bytes() == written
        assert {key: as_json(result)[key] for key in printed} == printed
        assert pickle.loads(pickle.dumps(result)) == result
        return output

    output = compare(command, name, flags, options)
    if command == "encode":
        compare("decode", output, "", {})


@pytest.mark.usefixtures("inputs", "empty_plots")
@pytest.mark.parametrize(
    "options", [{}, {"output": "old.csv"}, {"output": "new.csv", "plot": "p.png"}]
)
def test_what_exists_stays_unless_forced(options):
    old = [Path(name) for name in ("t_denoised.csv", "old.csv", "p.png")]
    for path in old:
        path.write_text("old")
    with pytest.raises(ValueError, match=r"already exists.*`force=True`"):
        vpcli.denoise_file("t.csv", **options)
    assert all(path.read_text() == "old" for path in old)
    assert vpcli.denoise_file("t.csv", force=True, **options).output.read_text() != "old"
    with pytest.raises(ValueError, match="would overwrite"):
        vpcli.denoise_file("t.csv", "t.csv", force=True)


@pytest.mark.usefixtures("inputs")
def test_a_wrong_option_is_named_as_an_argument():
    with pytest.raises(TypeError, match=r"no option 'colum'.*'column'"):
        vpcli.denoise_file("t.csv", colum="a")
    with pytest.raises(ValueError, match="give `column` a number"):
        vpcli.read("t.csv", column="c")


def test_no_message_below_the_commands_names_a_flag():
    folders = ("workflows", "files", "methods", "support")
    sources = (path for folder in folders for path in (ROOT / "vpcli" / folder).rglob("*.py"))
    flag = re.compile(r"""(?<![-\w])(--[a-z]{3}|-o\b)""")
    naming = [path.name for path in sources if flag.search(path.read_text("utf-8"))]
    assert naming == ["messages.py"]


def test_a_script_can_stop_on_harm_and_then_nothing_is_written(vp, rng):
    np.save("x.npy", rng.normal(skimage.data.camera()[128:384, 128:384], 2))
    with warnings.catch_warnings():
        warnings.simplefilter("error", vpcli.WorseResultWarning)
        with pytest.raises(vpcli.WorseResultWarning, match='`method="adaptive"`'):
            vpcli.denoise_file("x.npy")
    assert [path.name for path in Path().iterdir()] == ["x.npy"]


def test_a_warning_of_a_reader_is_ours_and_points_to_the_caller(vp, rng):
    np.savetxt("u.csv", np.c_[np.r_[0:50, 70:120], rng.normal(size=100)], "%g", ",", header="t,x")
    with pytest.warns(vpcli.VpWarning, match="uneven") as caught:
        vpcli.read("u.csv")
    assert caught[0].filename == __file__
    assert not isinstance(caught[0].message, vpcli.WorseResultWarning)
    with warnings.catch_warnings(action="error"), pytest.raises(vpcli.VpWarning):
        vpcli.read("u.csv")


@pytest.mark.usefixtures("inputs")
def test_read_gives_a_tables_signals_with_their_axis():
    data, table = vpcli.read("t.csv"), np.loadtxt("t.csv", delimiter=",", skiprows=1)
    assert_array_equal(data.values, table[:, 1:])
    assert_array_equal(data.positions, table[:, 0])
    assert (data.axis, data.axis_name, data.names) == (0, "time (s)", ("a", "b"))
    assert data.rate == pytest.approx(50)
    assert not data.gaps.any()
    with pytest.raises(ValueError, match="read-only"):
        data.values[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.rate = 1


def test_read_gives_real_units_and_gaps_as_the_library_does(vp, rng):
    netcdf("p.nc", np.zeros((200, 4), "i2"), ("time", "station"), fill_value=-1)
    with netCDF4.Dataset("p.nc", "a") as file:
        file.createVariable("time", "f8", "time")[:] = TIME[:200]
        file["v"].setncatts({"scale_factor": 0.01, "add_offset": 250.0})
        file["v"][:] = np.ma.masked_less(rng.normal(280, 5, (200, 4)), 272)
        expected = file["v"][:]
    data = vpcli.read("p.nc")
    assert_allclose(data.values, expected.filled(np.nan))
    assert_array_equal(data.gaps, expected.mask)
    assert_array_equal(data.positions, TIME[:200])
    assert (data.axis, data.dimensions, data.names) == (0, ("time", "station"), ("v",))


def test_every_command_takes_the_pages_for_pages(vp):
    netcdf("two.nc", np.dstack([CAMERA, CAMERA.T]).astype("f4"), ("y", "x", "time"))
    assert "2 pages" in vp("info two.nc").out
    vp.refuses("compress two.nc", "this has 2 pages")
    savemat("five.mat", {"v": np.dstack([CAMERA] * 5)})
    assert_array_equal(Library(Path()).load("five.mat", 0, Selection()).values, [CAMERA] * 5)


@pytest.mark.parametrize("empty", [slice(2, None, 4), slice(0, 20), slice(1, None)], ids=str)
def test_a_streamed_stack_says_what_one_in_memory_says(vp, rng, monkeypatch, empty):
    movie = rng.normal(CAMERA[:64, 32:96], 4, (32, 64, 64)).astype("f4")
    movie[empty] = -9999
    netcdf("m.nc", movie, ("time", "y", "x"), fill_value=-9999)
    lines = ["denoise m.nc --level 2 --force --json", "info m.nc --json", "info m.nc"]
    whole = [vp(line) for line in lines]
    monkeypatch.setenv("VP_MAX_SAMPLES", "17500")
    streamed = [vp(line) for line in lines]
    assert "likely worse" in whole[0].err
    assert streamed[0].err == whole[0].err
    assert streamed[0].json["pages_at_once"] == 4
    for key in ("estimated_gain", "channels", "gaps"):
        assert streamed[0].json[key] == whole[0].json[key]
    assert streamed[1].json["gaps"] == np.count_nonzero(movie == -9999)
    assert [run.out for run in streamed[1:]] == [run.out for run in whole[1:]]


def test_the_manuals_format_works_in_every_command(vp, rng, monkeypatch):
    section = (ROOT / "docs/architecture.md").read_text("utf-8").partition("## Add a format")[2]
    code, record = re.findall(r"```py\n(.*?)```", section, re.DOTALL)
    module = types.ModuleType("vpcli.files.arrays.json_array")
    exec(code, vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(registry, "FORMATS", [*registry.FORMATS, eval(record, vars(registry))])

    def load(name):
        return np.array(json.loads(Path(name).read_text()))

    vp("sample doppler --length 900 --snr 10 -o x.json")
    x = load("x.json")
    assert vp("info x.json --json").json["shape"] == [900]
    assert_array_equal(vpcli.read("x.json").values, x)
    assert_array_equal(load(vp("denoise x.json --json").json["output"]), vpcli.denoise(x).data)
    assert_array_equal(load(vp("compress x.json --json").json["output"]), vpcli.compress(x).data)
    vp("encode x.json --max-error 0.01")
    assert 0 < np.abs(load(vp("decode x.vpz --json").json["output"]) - x).max() <= 0.01
    assert vp("decompose x.json --level 2 --json").json["bands"][0]["shape"] == [100]
    assert vp("sweep-theta x.json --thetas 0.5 --snr 5 --jobs 1 --json").json["best"]
    Path("s.yaml").write_text("kind: signals\ninputs: [x.json]")
    vp("reproduce s.yaml --jobs 1")
    Path("bad.json").write_text("{}")
    vp.refuses("denoise bad.json", "bad.json: it holds no list")
