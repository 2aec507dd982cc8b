"""Hashes of source code, by which a cache knows that it is out of date."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import vpcli

# Those that compute results, and those that hold the rival codecs or decode the inputs.
_LIBRARIES = ("numpy", "scipy", "PyWavelets", "scikit-image", "numba", "pillow", "imagecodecs")


@cache
def source_digest(folder: Path) -> bytes:
    """A hash of all the Python files under ``folder``, which is the same on any system."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.digest()


@cache
def versions() -> dict[str, str]:
    """Return the versions of vpcli and of the libraries that affect its results, by name."""
    return {"vpcli": vpcli.__version__} | {name: version(name) for name in _LIBRARIES}


@cache
def code_fingerprint() -> str:
    """A hash of the package's source and of the numerical libraries' versions."""
    source = source_digest(Path(vpcli.__file__).parent)
    return hashlib.sha256(repr(versions()).encode() + source).hexdigest()[:16]
