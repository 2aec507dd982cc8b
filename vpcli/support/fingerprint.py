"""Hashes of source code, by which a cache knows that it is out of date."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def source_digest(folder: Path) -> bytes:
    """A hash of all the Python files under ``folder``, which is the same on any system."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.digest()
