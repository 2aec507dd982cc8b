"""Benchmark files: from VP_DATA_DIR, the cache or a download, always by checksum."""

import hashlib
import os
from functools import cache
from pathlib import Path
from typing import Any

import pooch
import yaml

from vpcli.studies.shipped import shipped
from vpcli.support.warning import warn


@cache
def manifest() -> dict[str, dict[str, Any]]:
    return yaml.safe_load((shipped("data") / "images.yaml").read_text(encoding="utf-8"))


def locate(name: str, *, offline: bool) -> Path | None:
    """The verified file of a benchmark image, or None where it cannot be had."""
    return fetch(manifest()[name], offline=offline)


def fetch(entry: dict[str, Any], *, offline: bool) -> Path | None:
    """The verified copy of an entry's ``file``, downloaded from its ``urls`` if need be."""
    store = Path(os.environ.get("VP_CACHE_DIR") or pooch.os_cache("vpcli"))
    for folder in dict.fromkeys([Path(os.environ.get("VP_DATA_DIR") or store), store]):
        path = folder / entry["file"]
        if path.is_file():
            if _is_genuine(path, entry):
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


def _is_genuine(path: Path, entry: dict[str, Any]) -> bool:
    return bool(hashlib.sha256(path.read_bytes()).hexdigest() == entry["sha256"])
