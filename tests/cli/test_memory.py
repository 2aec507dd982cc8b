"""A job that cannot fit is refused at once."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from vpcli.support import limits


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's limit on address space")
def test_a_small_png_of_many_pixels_under_a_cap(vp):
    Image.new("1", (15000, 15000)).save("blank.png")
    line = f"ulimit -v 3000000; exec {sys.executable} -m vpcli denoise blank.png"
    few_threads = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run(line, shell=True, capture_output=True, text=True, env=few_threads)
    assert run.returncode == 2
    assert "needs about 9.7 GB of memory, and there is only 2." in run.stderr
    assert "VP_MAX_MEMORY=inf" in run.stderr


def test_the_need_depends_on_the_command(vp, monkeypatch, rng):
    Image.fromarray(rng.integers(0, 256, (200, 200), np.uint8)).save("in.png")
    monkeypatch.setenv("VP_MAX_MEMORY", "3MB")
    vp("info in.png")
    vp("denoise in.png")
    vp.refuses("denoise in.png --method adaptive -o out.png", "in.png", "allows 3 MB")
    vp.refuses("encode in.png", "needs about")
    monkeypatch.setenv("VP_MAX_MEMORY", "inf")
    vp("encode in.png")
    monkeypatch.setenv("VP_MAX_MEMORY", "1e6")
    vp.refuses("decode in.vpz", "needs about")
    monkeypatch.setenv("VP_MAX_MEMORY", "plenty")
    vp.refuses("denoise in.png -o out.png", "such as 8GB")


def test_short_signals_need_less_than_one_long_one(vp, monkeypatch, rng):
    values = rng.standard_normal((10, 10_000)).cumsum(axis=1)
    np.save("short.npy", values)
    np.save("long.npy", values.ravel())
    monkeypatch.setenv("VP_MAX_MEMORY", "5MB")
    vp("denoise short.npy --axis 1 --no-check")
    vp.refuses("denoise long.npy --no-check", "long.npy", "needs about")


@pytest.mark.parametrize(
    ("own", "folder", "names"),
    [
        ("0::/pod/job", "pod", "memory.max memory.current inactive_file"),
        (
            "4:memory:/hidden",
            "memory",
            "memory.limit_in_bytes memory.usage_in_bytes total_inactive_file",
        ),
    ],
)
def test_a_container_s_limit_counts(tmp_path, monkeypatch, own, folder, names):
    limit, usage, cache = names.split()
    group = Path(tmp_path, folder)
    (group / "job").mkdir(parents=True)
    (group / "job" / limit).write_text("max\n")
    (group / limit).write_text("9000000\n")
    (group / usage).write_text("5000000\n")
    (group / "memory.stat").write_text(f"anon 7\n{cache} 1000000\n")
    (tmp_path / "own").write_text(f"2:cpu:/\n{own}\n")
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    assert limits.available_memory() == 5_000_000
