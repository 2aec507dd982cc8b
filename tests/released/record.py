"""Record what this checkout releases: ``python -m tests.released.record FOLDER``.

A recorded folder is never edited. The tests hold every later release to all of them.
"""

import contextlib
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import skimage.data

import vpcli
from tests.released.inputs import every_kind
from tests.released.objects import results
from tests.released.surface import surface
from vpcli.cli.app import main
from vpcli.studies.shipped import shipped

STUDY = """\
kind: denoising
title: A stored study
inputs: [doppler, ecg]
length: 512
snr: [5, 15]
draws: 2
methods:
  - {label: VP, wavelets: [vp, vp-ortho], thetas: [0.1], rule: median}
  - {label: classical, wavelets: [sym4], levels: [3, wdenoise]}
"""


def record(folder):
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        (folder / "surface.txt").write_text("".join(f"{line}\n" for line in sorted(surface())))

    signal = vpcli.add_noise(vpcli.demo_signal("doppler", 200), 15)
    image = skimage.data.camera()[100:120, 200:223]
    np.savez(folder / "inputs.npz", signal=signal, image=image)
    for name, result in results(signal, image).items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(result))

    (folder / "study.yaml").write_text(STUDY)
    shutil.copytree(shipped("configs"), folder / "configs")
    with contextlib.chdir(folder):
        run("reproduce", "study.yaml", "fig01", "--jobs", 1)
    shutil.rmtree(folder / "results" / ".cache")
    for figure in folder.glob("results/*.png"):  # they are large, and the test redraws them
        figure.unlink()

    record_encodings(folder / "vpz")


def record_encodings(folder):
    """For each input NAME, store NAME.vpz, and in decoded/ the file that it opens as."""
    (folder / "decoded").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, options in every_kind():
            run("encode", name, "--snr", 30, *options, "-o", folder / f"{Path(name).stem}.vpz")
    run("decode", *folder.glob("*.vpz"), "-o", folder / "decoded")


def run(*arguments):
    try:
        main([*map(str, arguments)])
    except SystemExit as ending:
        if ending.code:
            raise


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
