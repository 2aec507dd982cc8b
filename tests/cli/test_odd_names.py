"""Names and configs that are legal, but odd."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

from vpcli.cli.options import expand_patterns

STUDY = "kind: signals\ninputs: [doppler]\nlength: 64\n"
LATIN_1 = pytest.param(
    os.fsdecode(b"caf\xe9.npy") if sys.platform == "linux" else "",
    marks=pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name"),
    id="latin-1",
)


@pytest.mark.parametrize("name", ["a$_$b^.npy", LATIN_1])
def test_any_name_can_be_plotted(vp, name, rng):
    np.save(name, np.arange(99) + rng.standard_normal(99))
    for command in ("denoise -o y.npy --plot p.svg", "sweep-theta --thetas 0.5 --jobs 1 -o out"):
        vp(f"{command} --json", name)


def test_a_configs_name_cannot_break_the_report(vp):
    Path("a]b|c.yaml").write_text(STUDY)
    vp("reproduce a]b|c.yaml")
    report = Path("results/REPORT.md").read_text()
    assert "(a%5Db%7Cc.png)" in report
    assert "a]b" not in report
    assert "b|c" not in report


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STUDY.replace("doppler", "~nouser/a.npy"), "does not exist"),
        ("a: " + "[" * 50_000 + "]" * 50_000, "nested"),
        ("- " * 50_000, "nested"),
        ("".join(f"k{i}: 1\n" for i in range(20_000)), "keys"),
    ],
    ids=["unknown user", "brackets", "dashes", "keys"],
)
def test_an_odd_config_gets_one_message(vp, text, words):
    Path("s.yaml").write_text(text)
    vp.refuses("reproduce s.yaml", words)


@pytest.mark.usefixtures("vp")
def test_patterns_are_expanded_for_a_shell_that_does_not():
    for name in ("b.wav", "a.wav"):
        Path(name).touch()
    assert expand_patterns(["denoise", "*.wav", "*.csv"]) == ["denoise", "a.wav", "b.wav", "*.csv"]
