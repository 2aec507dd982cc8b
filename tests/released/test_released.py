"""What a release promised still holds.

The record v1 is from commit a3352ad, v2 from 514a302, v3 from 8c217cd, v4 from 30ddfa9, v5
from 760b13f, and v6 from 988ac63.
"""

import contextlib
import io
import pickle
import shutil
import subprocess
import sys
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zarr
from numpy.testing import assert_allclose

import vpcli
from tests.released.contents import contents
from tests.released.objects import results
from tests.released.surface import surface
from vpcli.studies.config import make_study, read_settings

RECORDS = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
TRANSFORMS = ["vp", "vp_2d", "vp-ortho", "vp-ortho_2d", "cdf97", "db2"]
each_record = pytest.mark.parametrize("record", RECORDS, ids=lambda folder: folder.name)


def bytes_of(path):
    """The bytes of a file, or the names and bytes of all the files in a folder."""
    if path.is_file():
        return path.read_bytes()
    return tuple((each.name, bytes_of(each)) for each in sorted(path.iterdir()))


def distinct(pattern, *, needs=lambda path: []):
    """The paths in all records, less those that repeat an earlier record's byte for byte.

    A path is no repeat if the files that it ``needs`` differ.
    """
    first = {}
    for path in (path for folder in RECORDS for path in sorted(folder.glob(pattern))):
        first.setdefault((path.name, *map(bytes_of, [path, *needs(path)])), path)
    assert first, f"no record has {pattern}"
    return list(first.values())


def each_stored(pattern, **options):
    paths = distinct(pattern, **options)
    names = [path.relative_to(Path(__file__).parent).as_posix() for path in paths]
    return pytest.mark.parametrize("path", paths, ids=names)


def stored(record, name):
    return pickle.loads((record / f"{name}.pickle").read_bytes())


ESTIMATES = {"estimated_gain", "gain_note"}  # they follow the noise model, which is not frozen


def made_today(record):
    return results_for(bytes_of(record / "inputs.npz"))


@cache
def results_for(inputs):
    return results(**np.load(io.BytesIO(inputs)))


def assert_same(found, expected):
    """Equal up to rounding, through any nesting. A dict or a class may have gained keys."""
    if is_dataclass(expected):
        assert type(found) is type(expected)
        assert all(hasattr(expected, field.name) for field in fields(expected))
        assert_same(vars(found), vars(expected))
    elif isinstance(expected, dict):
        for key in expected.keys() - ESTIMATES:
            assert_same(found[key], expected[key])
    elif isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, np.ndarray | float):
        assert np.result_type(found) == np.result_type(expected)
        is_single = np.result_type(expected) == np.float32
        assert_allclose(found, expected, rtol=1e-6 * is_single, atol=1e-8)
    else:
        assert found == expected


@pytest.fixture(scope="module")
def todays_surface(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("surface")):
        return surface()


@each_record
def test_nothing_has_gone_from_the_surface(record, todays_surface):
    assert set((record / "surface.txt").read_text().splitlines()) - todays_surface == set()


@each_record
@pytest.mark.parametrize("name", TRANSFORMS)
def test_coefficients_have_not_moved_and_their_pickles_rebuild_the_input(record, name):
    old, new = stored(record, name), made_today(record)[name]
    assert isinstance(old, vpcli.Coefficients)
    assert_same(list(new), list(old))
    assert (old.wavelet, old.theta, old.level) == (new.wavelet, new.theta, new.level)
    original = np.load(record / "inputs.npz")["image" if name.endswith("2d") else "signal"]
    for coefficients in (old, old.copy(), pickle.loads(pickle.dumps(old))):
        assert_allclose(vpcli.waverec(coefficients), original, rtol=0, atol=1e-8)


@each_record
def test_the_papers_results_have_not_moved_and_their_pickles_load_whole(record):
    for name in ("denoised", "denoised_image", "compressed"):
        if name != "denoised_image" or record.name != "v1":
            assert_same(pickle.loads(pickle.dumps(made_today(record)[name])), stored(record, name))


@each_stored("study.yaml")
def test_a_stored_config_gives_the_stored_tables(vp, path):
    vp("reproduce --jobs 1", path)
    found = pd.read_csv("results/study.csv")
    for record in RECORDS:
        if bytes_of(record / "study.yaml") == bytes_of(path):
            expected = pd.read_csv(record / "results" / "study.csv")
            pd.testing.assert_frame_equal(found[expected.columns], expected, obj=record.name)


@each_stored("configs/*.yaml")
def test_a_released_config_is_still_valid(path):
    settings = read_settings(path)
    assert make_study(settings).title == settings["title"]


@each_stored("results")
def test_a_stored_results_folder_redraws_and_takes_a_new_run(vp, path):
    shutil.copytree(path, "results")
    assert vp("reproduce --redraw --json").json["figures"] == 2
    vp("reproduce fig02 --jobs 1")
    report = Path("results/REPORT.md").read_text("utf-8")
    for name in ("study", "fig01_energy", "fig02_signals"):
        assert Path(f"results/{name}.png").exists()
        assert f"({name}.png)" in report


LOAD_EACH_AFRESH = """\
import pathlib, pickle, sys
for path in sys.argv[1:]:
    for name in [name for name in sys.modules if name.partition(".")[0] == "vpcli"]:
        del sys.modules[name]
    print(path, repr(pickle.loads(pathlib.Path(path).read_bytes())), flush=True)
"""


def test_old_pickles_load_in_a_process_that_has_imported_nothing_of_the_package():
    subprocess.run([sys.executable, "-c", LOAD_EACH_AFRESH, *distinct("*.pickle")], check=True)


def test_new_pickles_name_no_internal_module():
    for result in made_today(RECORDS[-1]).values():
        content = pickle.dumps(result)
        assert b"vpcli." not in content
        assert type(pickle.loads(content)) is type(result)


def encoding_of(decoded):
    return decoded.parents[1] / f"{decoded.name.partition('.')[0]}.vpz"


@each_stored("vpz/decoded/*", needs=lambda path: [encoding_of(path)])
def test_a_stored_vpz_opens_as_the_file_that_it_did(vp, path):
    output = Path(vp("decode -o out/ --json", encoding_of(path)).json["output"])
    assert output.name == path.name
    assert_same(contents(output), contents(path))


def test_the_records_hold_both_versions_of_vpz():
    versions = {path.read_bytes()[4] for folder in RECORDS for path in folder.glob("vpz/*.vpz")}
    assert versions == {1, 2}


@each_stored("bands/*.npz", needs=lambda path: [path.parents[1] / "inputs.npz"])
def test_stored_bands_rebuild_their_input(path):
    original = np.load(path.parents[1] / "inputs.npz")[path.stem.partition("_")[0]]
    assert_allclose(vpcli.waverec(np.load(path)), original, rtol=0, atol=1e-8)


@each_stored("zarr/*.zarr", needs=lambda path: [path.with_suffix(".npy")])
def test_a_stored_zarr_array_opens_with_the_values_that_it_had(path):
    assert_same(zarr.open_array(path, mode="r")[...], np.load(path.with_suffix(".npy")))
