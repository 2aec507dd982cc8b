"""Whole commands on large files, with two threads: time over a peer's, and peak memory."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import skimage.data
import tifffile
from scipy.io import wavfile

import vpcli
from tests.benchmarks import large_stacks
from tests.benchmarks.timing import spread
from vpcli.studies.shipped import shipped
from vpcli.support.warning import silenced

RUNS = 3
MINUTE = 60 * 44100
# A child's peak memory starts at its parent's size, so a small process starts each run.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
PEER = """
import numpy as np, tifffile
from skimage.restoration import denoise_wavelet
image = tifffile.imread("photo.tif")
result = denoise_wavelet(image, wavelet="sym4", channel_axis=-1, convert2ycbcr=True)
tifffile.imwrite("peer.tif", np.rint(255 * np.clip(result, 0, 1)).astype(np.uint8))
"""
WITHOUT_READING_BACK = """
from vpcli.cli.app import main
from vpcli.files import read_back
from vpcli.workflows import job
job.check_whole = job.check_stream = lambda *_: []
read_back.Fingerprint.of = classmethod(lambda cls, window, *_: cls(window, 0, 0, None))
main()
"""
ON_A_PHOTO = {
    "denoise": "1.1x, 1.3 GB",
    "denoise --method adaptive": "8x, 1.3 GB",
    "compress": "5x, 1.5 GB",
    "encode --bpp 1": "8x, 1.3 GB",
}
ON_SOUND = {"denoise --method adaptive": "11x, 24 bytes", "encode": "11x, 24 bytes"}


def write_inputs(folder):
    """Photographs side by side, and speech over and over, both with white noise."""
    rng = np.random.default_rng(0)
    names = ("astronaut", "coffee", "rocket", "immunohistochemistry")
    strip = np.hstack([getattr(skimage.data, name)()[:400] for name in names])
    photo = np.vstack([np.roll(np.tile(strip, (1, 2, 1)), 333 * row, 1) for row in range(8)])
    photo = photo[:3000, :4000] + 10 * rng.standard_normal((3000, 4000, 3), np.float32)
    tifffile.imwrite(folder / "photo.tif", np.rint(np.clip(photo, 0, 255)).astype(np.uint8))
    tifffile.imwrite(folder / "camera.tif", skimage.data.camera())
    np.save(folder / "signal.npy", vpcli.add_noise(vpcli.demo_signal("doppler"), 10))
    speech = wavfile.read(shipped("data") / "speech.wav")[1] / 2
    for minutes in (1, 10):
        sound = np.resize(speech, minutes * MINUTE) + 300 * rng.standard_normal(minutes * MINUTE)
        wavfile.write(folder / f"{minutes}.wav", 44100, sound.astype(np.int16))


def compile_kernels():
    """Let Numba compile now, and not within a run."""
    with silenced():
        warm = vpcli.denoise(skimage.data.coffee(), method="adaptive", sigma=9, check=False)
    vpcli.decode(vpcli.encode(warm.data))


def measure(folder, *arguments):
    """The seconds and the peak bytes of one run of Python."""
    printed = subprocess.check_output(
        [sys.executable, "-c", LAUNCHER, *arguments],
        cwd=folder,
        env=os.environ | {"VP_THREADS": "2"},
    )
    seconds, peak = map(float, printed.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024)


def vp(folder, command, name):
    return measure(folder, "-m", "vpcli", *command.split(), name, "--force")


def on_a_photo(folder, command):
    runs = [(vp(folder, command, "photo.tif"), measure(folder, "-c", PEER)) for _ in range(RUNS)]
    (seconds, peaks), (peer_seconds, _) = np.transpose(runs, (1, 2, 0))
    return spread(seconds / peer_seconds), f"{peaks.max() / 1e9:.2f} GB", np.median(seconds)


def on_sound(folder, command):
    runs = [[vp(folder, command, name) for name in ("10.wav", "1.wav")] for _ in range(RUNS)]
    (seconds, peaks), (short_seconds, short_peaks) = np.transpose(runs, (1, 2, 0))
    added = np.max(peaks - short_peaks) / (9 * MINUTE)
    return spread(seconds / short_seconds), f"{added:.0f} bytes a sample", np.median(seconds)


def of_the_check(name, folder, command):
    """The command over itself without the check."""
    both = (command, f"{command} --no-check")
    runs = [[vp(folder, each, name) for each in both] for _ in range(2 * RUNS - 1)]
    (seconds, peaks), (bare_seconds, _) = np.transpose(runs, (1, 2, 0))
    return spread(seconds / bare_seconds), f"{peaks.max() / 1e9:.2f} GB", np.median(seconds)


def of_reading_back(name, folder, command):
    """The command over itself without reading its output back at all."""
    name = name or large_stacks.stack_of(folder, large_stacks.PAGES // 5)
    bare = ("-c", WITHOUT_READING_BACK, command, name, "--force")
    runs = [(vp(folder, command, name), measure(folder, *bare)) for _ in range(RUNS)]
    (seconds, peaks), (bare_seconds, _) = np.transpose(runs, (1, 2, 0))
    return spread(seconds / bare_seconds), f"{peaks.max() / 1e9:.2f} GB", np.median(seconds)


def on_a_folder(folder, command):
    """Two processes over one, on 300 spectra of 1600 samples."""
    rng, x = np.random.default_rng(0), np.arange(1600)
    (folder / "spectra").mkdir()
    for number in range(300):
        spectrum = rng.normal(9 / (1 + ((x - 300 - number) / 12) ** 2))
        np.savetxt(folder / f"spectra/{number}.csv", np.c_[x, spectrum], "%.4f", ",")
    shared, alone = (
        vp(folder, f"{command} -o clean/ {jobs}", "spectra")[0] for jobs in ("", "--jobs 1")
    )
    return f"{shared / alone:.2f}x", "", shared


def first_run(folder, command):
    """A run that has to compile, over the next."""
    runs = []
    for _ in range(RUNS):
        with (
            tempfile.TemporaryDirectory() as cache,
            mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
        ):
            runs.append([vp(folder, command, "camera.tif") for _ in range(2)])
    (seconds, peaks), (later_seconds, _) = np.transpose(runs, (1, 2, 0))
    return spread(seconds / later_seconds), f"{peaks.max() / 1e9:.2f} GB", np.median(seconds)


def print_table(is_picked):
    cases = [("photo", on_a_photo, *case) for case in ON_A_PHOTO.items()]
    cases += [("10 minutes", on_sound, *case) for case in ON_SOUND.items()]
    for name in ("photo.tif", "signal.npy"):
        cases.append((f"check, {name[:-4]}", partial(of_the_check, name), "denoise", "1.25x"))
    for label, name in {"photo": "photo.tif", "240 pages": None}.items():
        cases.append((f"back, {label}", partial(of_reading_back, name), "denoise", "1.15x"))
    cases += [
        ("first run", first_run, each, "") for each in ("encode", "denoise --method adaptive")
    ]
    cases += [
        ("300 spectra", on_a_folder, "denoise --method adaptive", "0.65x"),
        ("1200 pages", partial(large_stacks.streamed, vp), "denoise", "500 MB"),
        ("240 pages", partial(large_stacks.on_a_cluster, vp), "denoise --scheduler", ""),
    ]
    cases = [case for case in cases if is_picked(case[2], case[0])]
    if not cases:
        return
    line = "| {:25} | {:13} | {:20} | {:17} | {:7} | {:13} |"
    print("", line.format("command", "input", "time", "memory", "seconds", "target"), sep="\n")
    print(line.format(*["---"] * 6))
    with tempfile.TemporaryDirectory() as name:
        write_inputs(Path(name))
        compile_kernels()
        for label, run, command, target in cases:
            ratio, memory, seconds = run(Path(name), command)
            print(line.format(command, label, ratio, memory, f"{seconds:.0f}", target), flush=True)
