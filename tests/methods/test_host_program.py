"""The library is a good guest in the program that imports it."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

LATE_THREAD = """\
import threading
def work():
    import numpy, vpcli
    return vpcli.denoise(numpy.random.default_rng(0).normal(size=(400, 400))).data.shape
def late():
    threading.main_thread().join()
    print(work())
{}
threading.Thread(target=late).start()
"""


@pytest.mark.parametrize("first", ["work()", "import scipy.fft, pywt"])
def test_a_thread_may_outlive_the_main_one(first):
    command = [sys.executable, "-W", "ignore::UserWarning", "-c", LATE_THREAD.format(first)]
    done = subprocess.run(command, env=os.environ | {"VP_THREADS": "2"}, capture_output=True)
    assert (done.stdout.strip(), done.stderr) == (b"(400, 400)", b"")


# This reads one block's own header, since the process's count of mapped blocks also changes when
# other memory is freed. The blocks before it use up any free room in the heap.
ALLOCATOR = """\
import ctypes, numpy, scipy.fft, pywt
{}
malloc = ctypes.CDLL(None).malloc
malloc.argtypes, malloc.restype = [ctypes.c_size_t], ctypes.c_void_p
*_, block = [malloc(20_000_000) for _ in range(8)]
IS_MMAPPED = 2
header = ctypes.c_size_t.from_address(block - ctypes.sizeof(ctypes.c_size_t))
print(int(bool(header.value & IS_MMAPPED)))
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it asks glibc's allocator")
@pytest.mark.parametrize(
    ("line", "is_mapped"),
    [
        ("import vpcli; vpcli.denoise, vpcli.wavedec", b"1"),
        ("from vpcli.support.allocator import keep_freed_memory; keep_freed_memory()", b"0"),
    ],
)
def test_only_the_command_changes_the_allocator(line, is_mapped):
    command = [sys.executable, "-c", ALLOCATOR.format(line)]
    # A Dask cluster in an earlier test leaves a MALLOC_ variable behind, which fixes the threshold.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("MALLOC_")}
    assert subprocess.check_output(command, env=environment).strip() == is_mapped


def test_kernels_compile_without_what_is_private_to_numba(monkeypatch):
    import numba
    from numba.core.cpu import CPUTargetOptions

    from vpcli.methods import compiled

    assert compiled._shared_options()["_nrt"] is False
    with monkeypatch.context() as patch:
        patch.setattr(CPUTargetOptions, "_nrt", None)
        step = compiled.inline(lambda x: x + 1)
    assert numba.njit(lambda x: step(x))(1) == 2


COMMANDS = """\
import sys
from vpcli.cli.app import main
for line in sys.argv[1:]:
    try:
        main(line.split())
    except SystemExit as ending:
        assert not ending.code, line
"""


def test_everything_runs_without_numbas_compiler(vp, rng):
    np.save("x.npy", rng.integers(-30_000, 30_000, (12, 13), np.int16))
    np.save("y.npy", np.load("x.npy")[:8, :9])
    lines = [
        "encode y.npy --max-error 9",
        "decode y.vpz",
        "denoise x.npy --method adaptive --no-check",
    ]
    outputs = [Path(vp(f"{line} --json").json["output"]) for line in lines]
    compiled = [output.read_bytes() for output in outputs]
    for output in outputs:
        output.unlink()
    command = [sys.executable, "-c", COMMANDS, *lines]
    run = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True)
    assert run.returncode == 0, run.stderr
    assert b"Warning" not in run.stderr
    assert [output.read_bytes() for output in outputs] == compiled
