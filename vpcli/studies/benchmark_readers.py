"""Benchmark files that hold more than the part that is scored, or are bare numbers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from vpcli.files import formats
from vpcli.files.selection import Selection
from vpcli.support.arrays import Array

Found = Iterator[tuple[str, Array]]  # each input's name, and its signals or pages as rows

_RECORDING_LENGTH = 8192  # of the recordings with many channels
_XPS_REGIONS = {
    18: "survey",
    19: "Fe 2p",
    20: "Fe LMM",
    22: "Mg 1s",
    23: "Fe 3s",
    24: "Fe 3p",
    25: "N 1s",
    27: "C 1s",
}
# Each file's name in a table, and its shape or its variable.
_FIELDS: dict[str, tuple[str, Any]] = {
    "vorticity.512_512": ("vorticity, 2-D", (512, 512)),
    "vorticity.128_128_41": ("vorticity, 3-D", (41, 128, 128)),
    "wmag91.float": ("vorticity magnitude", (91, 91, 91)),
    "pressur_384x384.d64": ("pressure", (384, 384)),
    "A1B_north_america.nc": ("air temperature", "air_temperature"),
    "hybrid_height.nc": ("potential temperature", "air_potential_temperature"),
    "nemo_sst.nc": ("sea temperature, with land", "tos"),
    "gc_2mass_k.fits": ("star field", None),
}


def xps_regions(path: Path) -> Found:
    """The scans of the survey, and of the seven narrow regions."""
    regions = path.read_text(encoding="utf-8").split("# Region:")[1:]
    for index, name in _XPS_REGIONS.items():
        scans = regions[index].split("# ColumnLabels")[1:]
        yield name, np.array([np.loadtxt(scan.splitlines()[1:], usecols=1) for scan in scans])


def raman_series(path: Path) -> Found:
    """Forty spectra in which the sample hardly changes. Each row starts with its time."""
    rows = np.loadtxt(path, skiprows=38, encoding="cp1252")
    yield "Raman series", rows[70:110, 1:]


def aligned_scans(path: Path) -> Found:
    """Repeated scans, without each one's gain, offset and slope against their mean."""
    scans = np.load(path).astype(float)
    trends = np.vander(np.linspace(-1, 1, scans.shape[1]), 2).T
    fit = np.linalg.lstsq(np.vstack([scans.mean(axis=0), trends]).T, scans.T)[0].T
    name = {"epr": "EPR", "raman": "Raman"}[path.stem]
    yield f"{name} scans", (scans - fit[:, 1:] @ trends) / fit[:, :1]


def ecg_leads(path: Path) -> Found:
    yield "ECG, 12 leads", _centred(np.fromfile(path, "<i2").reshape(-1, 12)[:_RECORDING_LENGTH].T)


def eeg(path: Path) -> Found:
    yield (
        "EEG, 32 channels",
        _centred(np.fromfile(path, "<f4").reshape(-1, 32)[:_RECORDING_LENGTH].T),
    )


def samson(path: Path) -> Found:
    yield "Samson, 156 bands", _centred(loadmat(path)["Y"]).reshape(156, 95, 95)


def _centred(channels: Array) -> Array:
    """The channels less their means, since an offset would count as signal in the SNR."""
    return channels - channels.mean(axis=1, keepdims=True, dtype=float)


def field(path: Path) -> Found:
    """Floats of a simulation, with NaN for land, or a star field."""
    name, how = _FIELDS[path.name]
    if isinstance(how, tuple):
        yield name, np.fromfile(path, "<f8" if path.suffix == ".d64" else "<f4").reshape(how)
    else:
        dataset = formats.read(path, Selection(variable=how, allows_gaps=True))
        yield name, dataset.plain_values().astype(np.float32)
