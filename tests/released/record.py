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
import zarr

import vpcli
from tests.released.inputs import FIELD, STACK, every_kind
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
BASES = {
    "vp": "--theta 0.3 --padding zero --no-scale",
    "ortho": "--wavelet vp-ortho",
    "db2": "--wavelet db2 --padding periodization",
}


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
    record_bands(folder / "bands", signal=signal, image=image)
    record_stores(folder / "zarr")


def record_encodings(folder):
    """For each input NAME, store NAME.vpz, and in decoded/ the file that it opens as."""
    (folder / "decoded").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, options in every_kind():
            run("encode", name, *options, "-o", folder / f"{name.partition('.')[0]}.vpz")
    run("decode", *folder.glob("*.vpz"), "-o", folder / "decoded")


def record_bands(folder, **inputs):
    """What vp decompose stores for each input, in bases that need different settings."""
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, values in inputs.items():
            np.save(f"{name}.npy", values)
            for basis, options in BASES.items():
                output = folder / f"{name}_{basis}.npz"
                run("decompose", f"{name}.npy", "--level", 2, *options.split(), "-o", output)


def record_stores(folder):
    """Zarr stores in our codec, each beside the values that it opens as."""
    arrays = {
        "gaps": (FIELD, {"max_error": 0.05}),
        "markers": (STACK, {"max_error": "1%", "missing": [int(STACK.max())]}),
    }
    for name, (values, configuration) in arrays.items():
        codec, path = {"name": "vpz", "configuration": configuration}, folder / f"{name}.zarr"
        zarr.create_array(path, data=values, chunks=(4, 12, 15), serializer=codec, compressors=None)
        np.save(path.with_suffix(".npy"), zarr.open_array(path)[...])


def run(*arguments):
    try:
        main([*map(str, arguments)])
    except SystemExit as ending:
        if ending.code:
            raise


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
