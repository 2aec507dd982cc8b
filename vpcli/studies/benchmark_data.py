"""The paper's images and the benchmark sets: find or download them by checksum, and read them."""

import csv
import hashlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pooch
import yaml
from scipy.io import loadmat

from vpcli.files import formats
from vpcli.files.selection import Selection
from vpcli.studies.shipped import shipped
from vpcli.support.arrays import Array
from vpcli.support.warning import warn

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


@cache
def manifest() -> dict[str, dict[str, Any]]:
    return yaml.safe_load((shipped("data") / "images.yaml").read_text(encoding="utf-8"))


def locate(name: str, *, offline: bool) -> Path | None:
    """Return the verified file of one of the paper's images, or None if it cannot be had."""
    return fetch(manifest()[name], offline=offline)


def fetch(entry: dict[str, Any], *, offline: bool) -> Path | None:
    """Return a verified copy of a manifest entry's ``file``, downloaded if need be, or None."""
    store = Path(os.environ.get("VP_CACHE_DIR") or pooch.os_cache("vpcli"))
    for folder in dict.fromkeys([Path(os.environ.get("VP_DATA_DIR") or store), store]):
        path = folder / entry["file"]
        if path.is_file():
            if hashlib.sha256(path.read_bytes()).hexdigest() == entry["sha256"]:
                return path
            warn(f"{path} has the wrong checksum, and is not used")
    if offline or os.environ.get("VP_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        return None
    pooch.get_logger().setLevel("WARNING")
    for url in entry["urls"]:
        try:
            download = pooch.HTTPDownloader(timeout=20)
            path = store / entry["file"]
            pooch.retrieve(url, entry["sha256"], path.name, path.parent, downloader=download)
        except (OSError, ValueError):  # no connection, or another file: try the next address
            continue
        return path
    return None


def xps_regions(path: Path) -> Found:
    """Yield the name and the repeated scans of the survey and seven regions in an XPS file."""
    regions = path.read_text(encoding="utf-8").split("# Region:")[1:]
    for index, name in _XPS_REGIONS.items():
        scans = regions[index].split("# ColumnLabels")[1:]
        yield name, np.array([np.loadtxt(scan.splitlines()[1:], usecols=1) for scan in scans])


def raman_series(path: Path) -> Found:
    """Yield 40 spectra of a Raman time series, from where the sample hardly changes."""
    rows = np.loadtxt(path, skiprows=38, encoding="cp1252")  # each row starts with its time
    yield "Raman series", rows[70:110, 1:]


def aligned_scans(path: Path) -> Found:
    """Yield a file's repeated scans, each corrected to their mean in gain, offset and slope."""
    scans = np.load(path).astype(float)
    trends = np.vander(np.linspace(-1, 1, scans.shape[1]), 2).T
    fit = np.linalg.lstsq(np.vstack([scans.mean(axis=0), trends]).T, scans.T)[0].T
    name = {"epr": "EPR", "raman": "Raman"}[path.stem]
    yield f"{name} scans", (scans - fit[:, 1:] @ trends) / fit[:, :1]


def ecg_leads(path: Path) -> Found:
    yield "ECG, 12 leads", _centred(np.fromfile(path, "<i2").reshape(-1, 12)[:_RECORDING_LENGTH].T)


def eeg(path: Path) -> Found:
    channels = np.fromfile(path, "<f4").reshape(-1, 32)[:_RECORDING_LENGTH].T
    yield "EEG, 32 channels", _centred(channels)


def samson(path: Path) -> Found:
    yield "Samson, 156 bands", _centred(loadmat(path)["Y"]).reshape(156, 95, 95)


def _centred(channels: Array) -> Array:
    """Subtract each channel's mean, since an offset would count as signal in the SNR."""
    return channels - channels.mean(axis=1, keepdims=True, dtype=float)


def field(path: Path) -> Found:
    """Yield the name and the floats of a simulation's output or a telescope's image."""
    name, how = _FIELDS[path.name]
    if isinstance(how, tuple):
        yield name, np.fromfile(path, "<f8" if path.suffix == ".d64" else "<f4").reshape(how)
    else:
        dataset = formats.read(path, Selection(variable=how, allows_gaps=True))
        yield name, dataset.plain_values().astype(np.float32)


@dataclass(frozen=True)
class BenchmarkSet:
    """A benchmark set: patterns that select its files in ``data/sets.csv``, and their reader."""

    files: str
    development: str = "*"  # the inputs on which any constant was chosen, with | between patterns
    clean: str = ""  # for a set of noisy files, their clean versions, in the same order
    is_of_signals: bool = False  # what ``read`` gives
    read: Callable[[Path], Found] | None = None  # if the usual reader will not do


SETS = {
    "fmd": BenchmarkSet("fmd/raw/*", clean="fmd/gt/*"),
    "cc15": BenchmarkSet("cc15/*_real.png", development="*_1_*", clean="cc15/*_mean.png"),
    "kodak": BenchmarkSet("kodak/*", development="*kodim0[1-8].png"),
    "set12": BenchmarkSet("set12/*", development="*/0[1-4].png"),
    "sounds": BenchmarkSet("recordings/*.wav"),
    "raman": BenchmarkSet("recordings/BD1469.txt"),
    "mitdb": BenchmarkSet("recordings/mitdb_*"),
    "muscle": BenchmarkSet("recordings/nstdb_ma.npy"),
    "seismogram": BenchmarkSet("recordings/seismic_*"),
    "xps": BenchmarkSet("spectra/*.xy", is_of_signals=True, read=xps_regions),
    "raman-series": BenchmarkSet("spectra/serie*", is_of_signals=True, read=raman_series),
    "scans": BenchmarkSet("repeats/*", is_of_signals=True, read=aligned_scans),
    "ecg-leads": BenchmarkSet("channels/s0010*", is_of_signals=True, read=ecg_leads),
    "fields": BenchmarkSet("fields/*", development="/vorticity, *|/air *", read=field),
    "stars": BenchmarkSet("containers/*.fits", development="", read=field),
    "mri": BenchmarkSet("t1_volume.npy"),
    "eeg": BenchmarkSet("channels/*.fdt", development="", is_of_signals=True, read=eeg),
    "samson": BenchmarkSet("channels/samson*", read=samson),
}


@cache
def set_files() -> list[dict[str, Any]]:
    with (shipped("data") / "sets.csv").open(encoding="utf-8") as handle:
        return [row | {"urls": row["url"].split()} for row in csv.DictReader(handle)]


def locate_all(pattern: str, *, offline: bool) -> list[Path] | None:
    """Return the benchmark files that match ``pattern``, or None if any cannot be had."""
    paths = []
    for entry in set_files():
        if fnmatch(entry["file"], pattern):
            if not (path := fetch(entry, offline=offline)):
                return None
            paths.append(path)
    return paths


def part_of(name: str, member: str) -> str:
    """Return "development" if constants were tuned on this input of a set, or else "held out"."""
    patterns = SETS[name].development.split("|")
    return "development" if any(fnmatch(f"/{member}", each) for each in patterns) else "held out"
