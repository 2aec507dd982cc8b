"""Compiled code on disk is used again, unless it is out of date or broken."""

import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE, Popen

import vpcli

STEP = "from vpcli.methods.compiled import inline\n@inline\ndef step(x):\n    return x + {}\n"
KERNEL = """\
from vpcli.methods.compiled import kernel
from vpcli.methods.step import step
@kernel
def run(x):
    return step(x)
"""
# Numba is slow to start, so one process imports the package afresh for each line that it is sent.
PROGRAM = """\
import logging, sys
logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="compiled%(message).0s")
for _ in sys.stdin:
    for name in [name for name in sys.modules if name.partition(".")[0] == "vpcli"]:
        del sys.modules[name]
    from vpcli.methods.outer import run
    print(run(1), flush=True)
"""


@contextmanager
def started(folder):
    """Yield a function that runs the kernel, and returns its result and whether it was compiled."""
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    command = [sys.executable, "-c", PROGRAM]

    def run():
        print(file=process.stdin, flush=True)
        was_compiled = False
        while (line := process.stdout.readline()) == "compiled\n":
            was_compiled = True
        return int(line), "compiled" if was_compiled else "cached"

    with Popen(command, cwd=folder, env=environment, stdin=PIPE, stdout=PIPE, text=True) as process:
        yield run


def test_a_change_in_another_file_or_a_broken_cache_file_compiles_again(tmp_path):
    ignored = shutil.ignore_patterns("*.nb[ic]", "*.seal")
    shutil.copytree(Path(vpcli.__file__).parent, tmp_path / "vpcli", ignore=ignored)
    methods = tmp_path / "vpcli/methods"
    (methods / "step.py").write_text(STEP.format(1))
    (methods / "outer.py").write_text(KERNEL)
    with started(tmp_path) as run:
        assert run() == (2, "compiled")

    with started(tmp_path) as run:
        assert run() == (2, "cached")
        (methods / "step.py").write_text(STEP.format(100))
        assert run() == (101, "compiled")
        assert run() == (101, "cached")
        for pattern, damage in (
            ("*.nbi", lambda content: b""),
            ("*.nbc", lambda content: content[:200] + bytes(500) + content[700:]),
        ):
            (path,) = (methods / "__pycache__").glob(pattern)
            path.write_bytes(damage(path.read_bytes()))
            assert run() == (101, "compiled")
