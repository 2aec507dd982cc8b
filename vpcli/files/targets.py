"""Where outputs go, and the checks that keep them from destroying anything."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from vpcli.files.registry import enclosing_store, is_named_as_store, is_store, suffix_of


def names_folder(output: str) -> bool:
    """Whether ``output`` means a folder for outputs. A Zarr store is itself an output."""
    if is_named_as_store(Path(output)) or is_store(Path(output)):
        return False
    return output.endswith(("/", os.sep)) or Path(output).is_dir()


def derived_targets(
    inputs: Sequence[Path],
    folder: Path | None,
    tag: str,
    suffixes: Sequence[str],
    others: Sequence[Path] = (),
) -> list[Path]:
    """One distinct path an input: in ``folder`` under its own name, or beside it with ``tag``.

    None of them is an input, or one of the ``others``.
    """
    taken = {_identity(path) for path in (*inputs, *others)}
    targets = []
    for path, suffix in zip(inputs, suffixes, strict=True):
        home = enclosing_store(path).parent  # nothing is ever added to the user's store
        beside = folder is None or folder.resolve() == home.resolve()
        stem = path.name.removesuffix(suffix_of(path))
        if stem.lower().endswith(".ome") and suffix == path.suffix:  # .ome.tif is one extension
            stem, suffix = stem[:-4], stem[-4:] + suffix
        stem = f"{stem}_{tag}" if beside and tag else stem
        target, copy = (folder or home) / f"{stem}{suffix}", 1
        while _identity(target) in taken:
            copy += 1
            target = target.with_name(f"{stem}_{copy}{suffix}")
        taken.add(_identity(target))
        targets.append(target)
    return targets


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, without making it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise ValueError(f"{existing} is not a folder; choose another place with `output`")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise ValueError(
            f"the folder {existing} is not writable; choose another place with `output`"
        )


def check_target(
    path: Path,
    protected: Iterable[Path] = (),
    *,
    overwrite: bool,
    make_folder: bool = False,
    as_store: bool = False,
) -> None:
    """Refuse a path that cannot be written, or that holds something to keep."""
    if not make_folder and not path.parent.exists():
        raise ValueError(f"the folder {path.parent} does not exist; create it, or choose another")
    check_folder(path.parent)
    for other in protected:
        both_exist = path.exists() and other.exists()
        if path.samefile(other) if both_exist else path.resolve() == other.resolve():
            raise ValueError(
                f"{path} would overwrite {other}, which this run uses; pick a new name"
            )
        _check_not_nested(path, other)
    if path.is_dir() and as_store and not is_store(path):
        raise ValueError(f"{path} is a folder but no Zarr store, so it stays; choose another name")
    if path.exists() and not path.is_file() and not (as_store and path.is_dir()):
        raise ValueError(f"{path} is not a regular file; choose another name")
    if path.is_file() and as_store:
        raise ValueError(f"{path} is a file, and a Zarr store is a folder; choose another name")
    if path.is_dir() and not overwrite:
        raise ValueError(
            f"the store {path} already exists; replace it with `force=True`, or pick a new name"
        )
    if path.exists() and not overwrite:
        raise ValueError(
            f"{path} already exists; replace it with `force=True`, or name a file with `output`"
        )


def _check_not_nested(path: Path, other: Path) -> None:
    if path.is_dir() and other.resolve().is_relative_to(path.resolve()):
        raise ValueError(f"{path} holds {other}, which this run uses; pick a new name")
    if other.is_dir() and path.resolve().is_relative_to(other.resolve()):
        raise ValueError(f"{path} lies inside {other}, which this run uses; pick another place")


def file_number(path: Path) -> tuple[int, int]:
    """What is equal for two paths that exist, if they are one file."""
    status = path.stat()
    return status.st_dev, status.st_ino


def _identity(path: Path) -> str:
    """Text that is equal for two paths if they could be one file."""
    return str(path.resolve()).casefold()  # many file systems ignore case
