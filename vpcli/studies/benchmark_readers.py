"""Benchmark files that hold more than the part that is scored, or are bare numbers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from vpcli.support.arrays import Array

Found = Iterator[tuple[str, Array]]  # each input's name, and its signals or pages as rows

_SAMPLES = 8192  # of the recordings with many channels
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


def ecg_leads(path: Path) -> Found:
    yield "ECG, 12 leads", _centred(np.fromfile(path, "<i2").reshape(-1, 12)[:_SAMPLES].T)


def eeg(path: Path) -> Found:
    yield "EEG, 32 channels", _centred(np.fromfile(path, "<f4").reshape(-1, 32)[:_SAMPLES].T)


def samson(path: Path) -> Found:
    yield "Samson, 156 bands", _centred(loadmat(path)["Y"]).reshape(156, 95, 95)


def _centred(channels: Array) -> Array:
    """An offset between channels would count as signal in the SNR."""
    return channels - channels.mean(axis=1, keepdims=True, dtype=float)
