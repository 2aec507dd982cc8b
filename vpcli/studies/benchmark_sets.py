"""The sets of real data on which the methods are evaluated. None ever has a stand-in."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any

from vpcli.studies import benchmark_readers as readers
from vpcli.studies.benchmark_data import fetch
from vpcli.studies.shipped import shipped


@dataclass(frozen=True)
class BenchmarkSet:
    """Patterns of the files in ``data/sets.csv``."""

    files: str
    development: str = "*"  # the inputs on which any constant was chosen, with | between patterns
    clean: str = ""  # for a set of noisy files, their clean versions, in the same order
    is_of_signals: bool = False  # what ``read`` gives
    read: Callable[[Path], readers.Found] | None = None  # if the usual reader will not do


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
    "xps": BenchmarkSet(
        "spectra/*.xy",
        is_of_signals=True,
        read=readers.xps_regions,
    ),
    "raman-series": BenchmarkSet("spectra/serie*", is_of_signals=True, read=readers.raman_series),
    "scans": BenchmarkSet("repeats/*", is_of_signals=True, read=readers.aligned_scans),
    "ecg-leads": BenchmarkSet("channels/s0010*", is_of_signals=True, read=readers.ecg_leads),
    "fields": BenchmarkSet("fields/*", development="/vorticity, *|/air *", read=readers.field),
    "stars": BenchmarkSet("containers/*.fits", development="", read=readers.field),
    "mri": BenchmarkSet("t1_volume.npy"),
    "eeg": BenchmarkSet("channels/*.fdt", development="", is_of_signals=True, read=readers.eeg),
    "samson": BenchmarkSet("channels/samson*", read=readers.samson),
}


@cache
def set_files() -> list[dict[str, Any]]:
    with (shipped("data") / "sets.csv").open(encoding="utf-8") as handle:
        return [row | {"urls": row["url"].split()} for row in csv.DictReader(handle)]


def locate_all(pattern: str, *, offline: bool) -> list[Path] | None:
    """Every file that matches, or None as soon as one cannot be had."""
    paths = []
    for entry in set_files():
        if fnmatch(entry["file"], pattern):
            if not (path := fetch(entry, offline=offline)):
                return None
            paths.append(path)
    return paths


def part_of(name: str, member: str) -> str:
    """Whether an input of a set is in its "development" part, or was "held out"."""
    patterns = SETS[name].development.split("|")
    return "development" if any(fnmatch(f"/{member}", each) for each in patterns) else "held out"
