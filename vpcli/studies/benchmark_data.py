"""Finding benchmark files in VP_DATA_DIR or the cache, or downloading them, by checksum."""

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
