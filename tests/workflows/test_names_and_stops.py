"""No output takes another input's name, and a run that is stopped ends cleanly."""

import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import matplotlib as mpl
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vpcli
from tests.local_cluster import local_cluster
from vpcli.figures import style
from vpcli.support import cluster

WAVE = np.sin(np.arange(500) / 20)


def noisy_files(rng, count):
    Path("in").mkdir()
    for k in range(count):
        np.save(f"in/s{k}.npy", rng.normal(WAVE, 0.2))
    return sorted(Path("in").iterdir())


def test_each_name_comes_back_with_its_own_data(vp):
    Path("in").mkdir()
    np.savetxt("in/run.csv", 1 + WAVE)
    np.save("in/run.npy", 20 + WAVE)
    np.save("in/run_2.npy", 300 + WAVE)
    vp("encode in --snr 60 -o enc/ --plot theta_0.5/")
    vp("decode enc -o back/")
    for path in Path("in").iterdir():
        assert_allclose(
            vpcli.read(Path("back", path.name)).values, vpcli.read(path).values, 0, 0.01
        )
    plots = {path.name for path in Path("theta_0.5").iterdir()}
    assert plots == {"run.csv_plot.png", "run.npy_plot.png", "run_2_plot.png"}


def test_a_number_is_never_that_of_another_input(vp):
    for name, offset in (("a/run", 1), ("b/run", 2), ("b/run_2", 3)):
        Path(name).parent.mkdir(exist_ok=True)
        np.save(name, offset + WAVE)
    vp("denoise a b -o out/ --sigma 0")
    assert [np.load(f"out/run{n}.npy")[0] for n in ("", "_2", "_3")] == [1, 3, 2]


def test_a_link_to_itself_fails_alone(vp, rng):
    noisy_files(rng, 2)
    Path("in/loop.npy").symlink_to("loop.npy")
    run = vp("denoise in -o out/", status=2)
    assert "2 of 3 files written" in run.out
    assert "loop.npy is a link that leads to no file" in run.err


def test_threads_change_no_global_state_and_keep_their_own_warnings(vp, rng):
    paths = noisy_files(rng, 4)
    vpcli.denoise_file([paths[0]], "first/", plot="first/")  # imports may add filters
    np.save(paths[3], np.where(np.arange(500) % 50, np.load(paths[3]), -9999))

    def work(path):
        return vpcli.denoise_file([path], "out/", plot=f"plots/{path.stem}/")

    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(4) as pool:
        warnings.simplefilter("always")
        before = list(warnings.filters), dict(dict.items(mpl.rcParams))
        list(pool.map(work, paths))
        assert (list(warnings.filters), dict(dict.items(mpl.rcParams))) == before
    assert [str(each.message).partition(":")[0] for each in caught] == [str(paths[3])]


# The command, which gets SIGTERM while its third output is written but still hidden.
TERMINATED = """
import signal
from vpcli.cli.app import main
from vpcli.files.atomic import Staging

def move_in(staging, move_in=Staging.move_in):
    if staging.paths[-1].name == "s2.npy":
        signal.raise_signal(signal.SIGTERM)
    move_in(staging)

Staging.move_in = move_in
main()
"""


def test_a_terminated_run_leaves_nothing_hidden_and_can_be_resumed(vp, rng):
    paths = noisy_files(rng, 4)
    command = [sys.executable, "-c", TERMINATED, "denoise", "in", "-o", "out/"]
    process = subprocess.run(command, capture_output=True)
    assert process.returncode == 128 + signal.SIGTERM
    assert b"--resume" in process.stderr
    assert sorted(path.name for path in Path("out").iterdir()) == ["s0.npy", "s1.npy"]
    done = {path: path.stat().st_mtime_ns for path in Path("out").iterdir()}
    assert "2 were done already" in vp("denoise in -o out/ --resume").out
    assert {path: path.stat().st_mtime_ns for path in done} == done
    assert len(list(Path("out").iterdir())) == len(paths)
    assert "--resume" in vp("denoise in -o out/", status=2).err


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_lost_cluster_ends_the_run_with_one_message(vp, rng, monkeypatch, lost):
    paths = noisy_files(rng, 12)
    monkeypatch.setattr(cluster, "_TIMEOUT_SECONDS", 2)
    options = {"threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    quick = dask.config.set({"distributed.comm.timeouts.connect": "2s"})  # to close without one
    with quick, local_cluster(workers=1, silence_logs=50, **options) as local:
        outcome = cluster._outcome

        def then_lose_it(future):
            result = outcome(future)
            monkeypatch.setattr(cluster, "_outcome", outcome)
            local.sync((local.workers[0] if lost == "workers" else local.scheduler).close)
            return result

        monkeypatch.setattr(cluster, "_outcome", then_lose_it)
        run = vp("denoise in -o out/ --no-check --scheduler", local.scheduler_address, status=2)
    assert run.err.count("error: ") == 1
    assert "has lost its scheduler or all its workers" in run.err
    assert "Traceback" not in run.err
    assert 1 <= len(list(Path("out").iterdir())) < len(paths)
    assert not list(Path("out").glob(".*"))


def test_files_together_take_a_sigma_each(vp, rng):
    paths = noisy_files(rng, 3)
    results = vpcli.denoise_file(paths, "out/", together=True, sigma=[0.19, 0.2, 0.21])
    assert [result.sigma for result in results] == pytest.approx([0.19, 0.2, 0.21])
    assert "2 sigmas for 1" in vp("denoise in --together --sigma 1,2", status=2).err


def test_labels_stand_as_written(vp):
    methods = [{"label": label, "thetas": [t]} for label, t in (("+ Wiener", 0.1), ("_old", 0.5))]
    study = {"kind": "denoising", "inputs": ["bumps"], "length": 256, "snr": [10], "draws": 2}
    Path("s.yaml").write_text(repr(study | {"methods": methods}))
    vp("reproduce s.yaml --latex --figures svg --jobs 1 -o r")
    assert "'+" not in Path("r/s.tex").read_text()
    assert ">+ Wiener<" in Path("r/s.svg").read_text("utf-8")
    assert ">_old<" in Path("r/s.svg").read_text("utf-8")


def test_a_name_that_no_font_has_draws_a_warning(vp, rng, monkeypatch):
    monkeypatch.setattr(style, "_family_with", lambda character: None)
    np.savetxt("t.csv", rng.normal(WAVE, 0.2), header="强度", comments="", encoding="utf-8")
    assert "no installed font has 强度" in vp("denoise t.csv --plot t.png").err
    assert vp("denoise t.csv --plot t.svg --force").err == ""


def test_a_masked_vector_is_refused_in_every_direction():
    operator, masked = vpcli.WaveletOperator(9), np.ma.masked_equal(np.arange(9.0), 2)
    for each in (operator, operator.H, operator.inverse, operator.inverse.H):
        with pytest.raises(ValueError, match="masked"):
            each @ masked
