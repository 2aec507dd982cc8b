"""Writes that leave either the whole new file or the old one."""

import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place, and only then move them in."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            target = path.resolve()  # write through a symbolic link, not over it
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".vp-{secrets.token_hex(8)}.tmp")
            with staged[target].open("xb") as handle:
                handle.write(content)
                handle.flush()
                os.fsync(handle.fileno())
            if target.exists():
                shutil.copymode(target, staged[target])
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise ValueError(
            f"cannot write {path}: {error.strerror}; free some space, or choose another place"
        ) from error
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
