"""Writes that leave either the whole new file or the old one."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from vpcli.support.checks import Refusal


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place, and only then move them in."""
    with staged_files(dict(contents)):
        pass


@contextmanager
def staged_files(contents: dict[Path, bytes]) -> Iterator[dict[Path, Path]]:
    """Give a temporary file for each path, and move them all in if the block raises nothing.

    ``contents`` is emptied, so that its memory is free while the files are checked.
    """
    staged: dict[Path, Path] = {}
    try:
        for path in list(contents):
            with write_failure_named(path):
                target = path.resolve()  # write through a symbolic link, not over it
                target.parent.mkdir(parents=True, exist_ok=True)
                staged[path] = target.with_name(f".vp-{secrets.token_hex(8)}.tmp")
                with staged[path].open("xb") as handle:
                    handle.write(contents.pop(path))
                    handle.flush()
                    os.fsync(handle.fileno())
        yield staged
        for path, temporary in staged.items():
            with write_failure_named(path):
                if path.exists():
                    shutil.copymode(path, temporary)
                temporary.replace(path.resolve())
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


@contextmanager
def write_failure_named(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Refusal(
            f"cannot write {path}: {error.strerror}; free some space, or choose another place"
        ) from error
