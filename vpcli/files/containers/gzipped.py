"""Open a file that may be gzipped, whatever its name says."""

import gzip
from io import BufferedIOBase
from pathlib import Path


def open_unpacked(path: Path) -> BufferedIOBase:
    """Open a file for binary reading, and decompress it if it starts with the signature of gzip."""
    with path.open("rb") as handle:
        is_gzipped = handle.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_gzipped else path.open("rb")
