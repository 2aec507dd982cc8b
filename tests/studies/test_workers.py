"""Workers that die, differ, are absent, or are left behind."""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client

from tests.local_cluster import local_cluster
from vpcli.studies import reproduce

STUDY = (
    "kind: denoising\ninputs: [doppler, bumps]\nlength: 600\nsnr: [0, 10]\nmethods: [{label: VP}]\n"
)


@pytest.fixture(scope="module")
def remote():
    with local_cluster(workers=1) as started:
        yield started


@pytest.mark.usefixtures("undrawn")
def test_a_dask_cluster_gives_the_same_table(vp, remote):
    Path("s.yaml").write_text(STUDY)
    vp("reproduce s.yaml --jobs 1 -o here")
    vp("reproduce s.yaml -o there --scheduler", remote.scheduler_address)
    assert Path("here/s.csv").read_bytes() == Path("there/s.csv").read_bytes()


def test_a_cluster_without_workers_is_named(vp, monkeypatch):
    Path("s.yaml").write_text(STUDY)
    monkeypatch.setattr("vpcli.support.cluster._TIMEOUT_SECONDS", 2)
    with local_cluster(workers=0) as empty:
        run = vp("reproduce s.yaml --scheduler", empty.scheduler_address, status=2)
    assert "has no workers" in run.err


def test_a_worker_with_other_code_never_fills_the_cache(vp, remote):
    def pretend(numpy_version):
        from vpcli.support import fingerprint

        fingerprint.versions()["numpy"] = numpy_version
        fingerprint.code_fingerprint.cache_clear()

    Path("s.yaml").write_text(STUDY)
    with Client(remote, set_as_default=False) as client:
        client.run(pretend, "0.1")
        run = vp("reproduce s.yaml --scheduler", remote.scheduler_address, status=None)
        client.run(pretend, np.__version__)
    assert run.status == 2
    assert "same versions" in run.err
    assert not list(Path("results").rglob(".cache/*/*.json"))
    with pytest.raises(ValueError, match="same versions"):  # as for one that joins later
        reproduce._run(0, partial(list), "another fingerprint")


def test_a_dead_worker_is_a_message():
    with pytest.raises(ValueError, match="worker process died"):
        reproduce.run_jobs([partial(os._exit, 8), partial(os._exit, 9)], store=None, workers=2)


@pytest.mark.skipif(os.name != "posix", reason="only there does an orphan get a new parent")
@pytest.mark.usefixtures("vp")
def test_killing_a_run_ends_its_workers():
    Path("s.yaml").write_text(STUDY + "draws: 100000\n")
    command = [sys.executable, "-m", "vpcli", "reproduce", "s.yaml", "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as run:
        workers = []
        while len(workers) < 2 and run.poll() is None:
            time.sleep(0.1)
            children = psutil.Process(run.pid).children()
            workers = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
        run.kill()
    assert len(workers) == 2

    def is_running(worker):
        try:
            return worker.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 60
    while any(map(is_running, workers)) and time.monotonic() < deadline:
        time.sleep(0.1)
    left = list(filter(is_running, workers))
    for worker in left:
        worker.kill()
    assert not left


@pytest.mark.usefixtures("undrawn")
def test_a_plugin_reaches_a_cluster_that_lacks_its_file(vp, remote):
    Path("s.yaml").write_text(STUDY.replace("{label: VP}", "{label: half, method: half}"))
    Path("p.py").write_text(
        "import pathlib\npathlib.Path(__file__).unlink(missing_ok=True)\n"
        "def half(x):\n    return x / 2\n"
    )
    run = vp("reproduce s.yaml --plugin p.py --json --scheduler", remote.scheduler_address)
    assert (run.json["jobs"], run.json["failed"]) == (4, 0)
