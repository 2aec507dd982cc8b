"""Files that may be gzipped, whatever their names say."""

import gzip
from io import BufferedIOBase
from pathlib import Path


def open_unpacked(path: Path) -> BufferedIOBase:
    """Open a file to read its bytes, through gzip if it starts as a gzipped one does."""
    with path.open("rb") as handle:
        is_gzipped = handle.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_gzipped else path.open("rb")
