"""The library is a good guest in the program that imports it."""

import os
import subprocess
import sys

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
