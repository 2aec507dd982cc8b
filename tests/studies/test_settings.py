"""What a study says about its settings, and what its results are filed under."""

import runpy
import sys
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import vpcli
from vpcli.figures.denoising_plots import lead
from vpcli.studies.config import KINDS, entry_model, make_study, read_settings
from vpcli.studies.shipped import shipped
from vpcli.support import fingerprint

ROOT = Path(__file__).parents[2]
DENOISING = "kind: denoising\ninputs: [doppler]\nlength: 300\nsnr: [10]\ndraws: 1\n"
COMPRESSION = "kind: compression\ninputs: [camera]\ncrop: 32\ncr: [4]\n"


@pytest.mark.parametrize(
    ("config", "key"),
    [
        (DENOISING + "methods: [{label: a, method: adaptive, thetas: [0.5]}]", "methods[0].thetas"),
        (DENOISING + "methods: [{label: a, wavelets: [db2], norms: none}]", "methods[0].norms"),
        (DENOISING + "methods: [{label: a, method: shifted, rule: hard}]", "methods[0].rule"),
        (DENOISING + "methods: [{label: a}]\ngray: true", "gray"),
        (DENOISING + "methods: [{label: a}]\ncolumn: [v]", "column"),
        (COMPRESSION + "methods: [{wavelet: db2, thetas: [0.5]}]", "methods[0].thetas"),
        (COMPRESSION + "methods: [{wavelet: db2}]\nlength: 99", "length"),
    ],
)
@pytest.mark.usefixtures("undrawn")
def test_a_setting_that_does_not_apply_is_named_and_the_study_runs(vp, config, key):
    Path("s.yaml").write_text(config)
    run = vp("reproduce s.yaml --jobs 1")
    assert run.err.count("warning") == 1
    assert f"s.yaml: {key} is ignored, since" in run.err


def test_every_setting_of_our_own_configs_applies():
    with warnings.catch_warnings(record=True) as caught:
        for path in shipped("configs").glob("*.yaml"):
            for quick in (False, True):
                make_study(read_settings(path), quick=quick).warn_of_idle_keys(f"{path.name}: ")
    assert [str(warning.message) for warning in caught] == []


@pytest.mark.parametrize("model", KINDS.values())
def test_every_kind_and_key_has_a_description_for_the_reference(model):
    entry = entry_model(model).model_fields if "methods" in model.model_fields else {}
    for key, field in [*model.model_fields.items(), *entry.items()]:
        assert field.description or (key == "plot" and len(get_args(field.annotation)) == 1), key
    assert model.__doc__


@pytest.mark.parametrize("library", ["pillow", "imagecodecs", "numba"])
def test_another_version_of_a_library_gives_another_cache_key(monkeypatch, library):
    before, version = fingerprint.code_fingerprint(), fingerprint.version
    monkeypatch.setattr(
        fingerprint, "version", lambda name: "0" if name == library else version(name)
    )
    monkeypatch.setattr(fingerprint, "versions", fingerprint.versions.__wrapped__)
    assert fingerprint.code_fingerprint.__wrapped__() != before


@pytest.mark.usefixtures("undrawn")
def test_the_lead_plot_gives_each_theta_its_own_row(vp):
    methods = "methods: [{label: a, thetas: [0.1, 0.5]}, {label: b, wavelets: [db2]}]"
    Path("s.yaml").write_text(DENOISING + methods)
    vp("reproduce s.yaml --jobs 1")
    figure = lead(pd.read_csv("results/s.csv"))
    labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert labels == ["Doppler, θ=0.1", "Doppler, θ=0.5"]
    assert "length" not in figure.legends[0].get_title().get_text()


@pytest.mark.parametrize(
    ("verdict", "status", "count"), [("agrees", 0, 90), ("differs", 1, 90), ("not run", 1, 3)]
)
def test_the_check_of_the_tables_counts_its_rows(
    tmp_path, benchmark_image, monkeypatch, capsys, verdict, status, count
):
    benchmark_image("baboon")
    path = tmp_path / "agreement.csv"
    path.write_text((ROOT / "results/agreement.csv").read_text().replace("agrees", verdict))
    monkeypatch.setattr(sys, "argv", ["check_tables.py", str(path)])
    with pytest.raises(SystemExit, match="rows") if status else nullcontext():
        runpy.run_path(str(ROOT / ".ci/check_tables.py"), run_name="__main__")
    assert capsys.readouterr().out.split()[0] == str(count)


def test_a_method_of_a_study_may_take_a_stack_as_a_volume():
    """Pages that are all alike gain far more as one volume."""
    stack = np.broadcast_to(np.sin(np.arange(27 * 27).reshape(27, 27) / 90), (27, 27, 27))
    methods = [{"label": "volume", "volume": True}, {"label": "pages"}]
    config = {"kind": "denoising", "snr": [0], "draws": 1, "methods": methods}
    table = vpcli.run_study(config | {"inputs": {"stack": stack}})
    assert table["lead"].max() > 3
