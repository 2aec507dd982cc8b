"""Zarr stacks that are streamed: their memory, their values, and one worker against two."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import skimage.data
import zarr

import vpcli
from tests.benchmarks.timing import spread

PAGES = 1200
CLUSTER = """
import sys
from distributed import LocalCluster
options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
with LocalCluster(n_workers=int(sys.argv[1]), silence_logs=50, **options) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


def streamed(run, folder, command):
    """The stack over one of a tenth of its pages, in time and in memory."""
    (seconds, peak), (short_seconds, short_peak) = (
        run(folder, command, stack_of(folder, pages)) for pages in (PAGES, PAGES // 10)
    )
    memory = f"{peak / 1e6:.0f} MB, {peak / short_peak:.2f}x"
    return f"{seconds / short_seconds:.1f}x, {compare(folder)}", memory, seconds


def on_a_cluster(run, folder, command):
    """Two workers over one, each with one thread. A first run lets them import the package."""
    seconds = []
    for workers in (2, 1):
        start = [sys.executable, "-c", CLUSTER, str(workers)]
        with subprocess.Popen(
            start, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as it:
            line = f"{command} {it.stdout.readline().strip()}"
            seconds.append(
                [run(folder, line, stack_of(folder, PAGES // 5))[0] for _ in range(4)][1:]
            )
    return spread(np.divide(*seconds)), "", np.median(seconds[0])


def stack_of(folder, pages):
    if not Path(folder, f"{pages}.zarr").exists():
        write(folder, pages)
    return f"{pages}.zarr"


def write(folder, pages):
    """A photograph that drifts, with white noise, in chunks of one page."""
    shape, rng = (pages, 512, 512), np.random.default_rng(0)
    stack = zarr.create_array(
        f"{folder}/{pages}.zarr", shape=shape, chunks=(1, 512, 512), dtype="f4"
    )
    photo = skimage.data.camera()
    for page in range(shape[0]):
        stack[page] = np.roll(photo, page, 1) + 10 * rng.standard_normal(shape[1:], np.float32)


def compare(folder):
    noisy, result = (zarr.open_array(f"{folder}/{PAGES}{tag}.zarr") for tag in ("", "_denoised"))
    expected = vpcli.denoise(noisy[...], check=False).data
    return "same values" if np.array_equal(result[...], expected) else "OTHER VALUES"
