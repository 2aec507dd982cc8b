"""Compiled code on disk is used again, unless it is out of date or broken."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import vpcli

STEP = "from vpcli.methods.compiled import inline\n@inline\ndef step(x):\n    return x + {}\n"
KERNEL = """\
from vpcli.methods.compiled import kernel
from vpcli.methods.step import step
@kernel
def run(x):
    return step(x)
"""
PROGRAM = """\
import logging, sys
logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="compiled%(message).0s")
from vpcli.methods.outer import run
print(run(1))
"""


@pytest.fixture
def methods(tmp_path):
    """A copy of the package, with a kernel that takes a step from another file."""
    ignored = shutil.ignore_patterns("*.nb[ic]", "*.seal")
    shutil.copytree(Path(vpcli.__file__).parent, tmp_path / "vpcli", ignore=ignored)
    (tmp_path / "vpcli/methods/step.py").write_text(STEP.format(1))
    (tmp_path / "vpcli/methods/outer.py").write_text(KERNEL)
    return tmp_path / "vpcli/methods"


def printed(methods):
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    command = [sys.executable, "-c", PROGRAM]
    return subprocess.check_output(command, cwd=methods.parents[1], env=environment).split()


def test_a_change_in_another_file_compiles_again(methods):
    assert printed(methods) == [b"compiled", b"2"]
    assert printed(methods) == [b"2"]
    (methods / "step.py").write_text(STEP.format(100))
    assert printed(methods) == [b"compiled", b"101"]
    assert printed(methods) == [b"101"]


def test_a_broken_cache_file_compiles_again(methods):
    printed(methods)
    for pattern, damage in (
        ("*.nbi", lambda content: b""),
        ("*.nbc", lambda content: content[:200] + bytes(500) + content[700:]),
    ):
        (path,) = (methods / "__pycache__").glob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert printed(methods) == [b"compiled", b"2"]
