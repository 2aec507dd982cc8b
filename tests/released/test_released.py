"""What a release promised still holds. v1 is from commit a3352ad, and v2 adds later names."""

import pickle
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vpcli
from tests.released.objects import results
from tests.released.surface import surface

V1 = Path(__file__).with_name("v1")
INPUTS = dict(np.load(V1 / "inputs.npz"))
TRANSFORMS = ["vp", "vp_2d", "vp-ortho", "vp-ortho_2d", "cdf97", "db2"]


def stored(name):
    return pickle.loads((V1 / f"{name}.pickle").read_bytes())


def assert_same(found, expected):
    """Equal up to rounding, through any nesting. A dict may have gained keys."""
    if isinstance(expected, dict):
        for key, item in expected.items():
            assert_same(found[key], item)
    elif isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, np.ndarray | float):
        assert_allclose(found, expected, rtol=0, atol=1e-8)
    else:
        assert found == expected


@pytest.mark.usefixtures("vp")
@pytest.mark.parametrize(
    "record", sorted(V1.parent.glob("*/surface.txt")), ids=lambda p: p.parent.name
)
def test_nothing_has_gone_from_the_surface(record):
    assert set(record.read_text().splitlines()) - surface() == set()


@pytest.mark.parametrize("name", TRANSFORMS)
def test_coefficients_have_not_moved_and_their_pickles_rebuild_the_input(name):
    old, new = stored(name), results(**INPUTS)[name]
    assert isinstance(old, vpcli.Coefficients)
    assert_same(list(new), list(old))
    assert (old.wavelet, old.theta, old.level) == (new.wavelet, new.theta, new.level)
    original = INPUTS["image" if name.endswith("2d") else "signal"]
    for coefficients in (old, old.copy(), pickle.loads(pickle.dumps(old))):
        assert_allclose(vpcli.waverec(coefficients), original, rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", ["denoised", "compressed"])
def test_the_papers_results_have_not_moved_and_their_pickles_load_whole(name):
    old, new = stored(name), results(**INPUTS)[name]
    assert type(old) is type(new)
    assert_same(asdict(new), {key: value for key, value in asdict(old).items() if key in vars(old)})


def test_a_stored_config_gives_the_stored_table(vp):
    assert vp("reproduce --jobs 1", V1 / "study.yaml").status == 0
    expected = pd.read_csv(V1 / "results" / "study.csv")
    pd.testing.assert_frame_equal(pd.read_csv("results/study.csv")[expected.columns], expected)


def test_a_stored_results_folder_redraws_and_takes_a_new_run(vp):
    shutil.copytree(V1 / "results", "results")
    assert vp("reproduce --redraw --json").json["figures"] == 2
    assert vp("reproduce fig02 --jobs 1").status == 0
    report = Path("results/REPORT.md").read_text("utf-8")
    for name in ("study", "fig01_energy", "fig02_signals"):
        assert Path(f"results/{name}.png").exists()
        assert f"({name}.png)" in report


def test_old_pickles_load_in_a_process_that_has_imported_nothing():
    code = "import pickle, sys; pickle.load(sys.stdin.buffer)"
    for name in ("cdf97", "db2", "denoised", "compressed"):
        content = (V1 / f"{name}.pickle").read_bytes()
        assert subprocess.run([sys.executable, "-c", code], input=content).returncode == 0


def test_new_pickles_name_no_internal_module():
    for result in results(**INPUTS).values():
        content = pickle.dumps(result)
        assert b"vpcli." not in content
        assert type(pickle.loads(content)) is type(result)
