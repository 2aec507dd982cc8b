import gc
import json
import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from vpcli import VpWarning
from vpcli.cli.app import main
from vpcli.studies import benchmark_data

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

os.environ["VP_OFFLINE"] = "1"
# For the processes that start from here. The idle threads of BLAS would spin on the others' cores.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
if "PYTEST_XDIST_WORKER" in os.environ:  # the cores are full, so only `--jobs` starts processes
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"
if "VP_DATA_DIR" in os.environ:  # tests change the working folder
    os.environ["VP_DATA_DIR"] = str(Path(os.environ["VP_DATA_DIR"]).resolve())


@pytest.fixture(scope="module", autouse=True)
def _frozen_heap():
    """Spare the collector the objects of earlier modules. A stream calls it for each window."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def benchmark_image():
    def find(name):
        path = benchmark_data.locate(name, offline=True)
        return path or pytest.skip(f"{name} is not in VP_DATA_DIR or the cache")

    return find


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


class Shell:
    """Runs vp in an empty folder."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, line, *more, status=0):
        """Run a command, which must exit with this status. None allows any."""
        # A command prints our warnings, and the tests look for them in what it printed.
        printed = warnings.catch_warnings(action="default", category=VpWarning)
        with printed, pytest.raises(SystemExit) as exit:
            main([*line.split(), *map(str, more)])
        run = Run(exit.value.code, *self.capsys.readouterr())
        assert status in (run.status, None), f"vp {line} exited with {run.status}: {run.err}"
        return run

    def refuses(self, line, *words):
        """Exit 2, one message with these words, and no file touched."""
        before = snapshot()
        run = self(line, status=2)
        assert run.out == ""
        assert run.err.startswith("error: ")
        assert run.err.count("\n") == 1
        for word in words:
            assert word in run.err
        assert snapshot() == before


def snapshot():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def vp(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Shell(capsys)
