"""Choose the paths of outputs, and refuse those that would overwrite something to keep."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path

from vpcli.files.atomic import real_path
from vpcli.files.registry import by_suffix, enclosing_store, is_named_as_store, is_store, suffix_of


def names_folder(output: str) -> bool:
    """Whether the option ``output`` names a folder to write into, and no file or Zarr store."""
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
    """Return a distinct output path for each input: in ``folder``, or beside it as NAME_tag.

    Inputs that differ only in their extensions keep those, as in run.csv.vpz and run.npy.vpz. Any
    other clash gets a number. No output is an input, one of the ``others``, or the name that
    another input would get by itself.
    """
    pairs = list(zip(inputs, suffixes, strict=True))
    alone = [next(_candidates(path, folder, tag, suffix)) for path, suffix in pairs]
    extensions: dict[str, set[str]] = defaultdict(set)
    for path, target in zip(inputs, alone, strict=True):
        extensions[_identity(target)].add(suffix_of(path).lower())
    taken, targets = {_identity(path) for path in (*inputs, *others)}, []
    for (path, suffix), own in zip(pairs, alone, strict=True):
        is_shared = len(extensions[_identity(own)]) > 1
        for target in _candidates(path, folder, tag, suffix, keeps_extension=is_shared):
            is_anothers = target != own and _identity(target) in extensions
            if not is_anothers and _identity(target) not in taken:
                break
        taken.add(_identity(target))
        targets.append(target)
    return targets


def tagged(path: Path, tag: str) -> Path:
    """Return ``path`` with ``_tag`` before its extension, in a format that can hold floats."""
    suffix = suffix_of(path)
    kind = by_suffix().get(suffix.lower())
    for_floats = kind.floats_as.get(suffix.lower(), suffix) if kind else suffix
    return path.with_name(f"{path.name.removesuffix(suffix)}_{tag}{for_floats}")


def _candidates(
    path: Path, folder: Path | None, tag: str, suffix: str, *, keeps_extension: bool = False
) -> Iterator[Path]:
    """Yield the possible output paths for one input: the plain name, then with _2, _3 and so on."""
    home = enclosing_store(path).parent  # nothing is ever added to the user's store
    beside = folder is None or real_path(folder) == real_path(home)
    stem = path.name if keeps_extension else path.name.removesuffix(suffix_of(path))
    if stem.lower().endswith(suffix.lower()) and (keeps_extension or path.suffix != suffix):
        stem, suffix = stem[: -len(suffix)], stem[-len(suffix) :]  # run.csv.vpz gives run.csv
    if stem.lower().endswith(".ome") and suffix == path.suffix:  # .ome.tif is one extension
        stem, suffix = stem[:-4], stem[-4:] + suffix
    stem = f"{stem}_{tag}" if beside and tag else stem
    for copy in count(1):
        yield (folder or home) / (f"{stem}{suffix}" if copy == 1 else f"{stem}_{copy}{suffix}")


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, without making it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    remedy = "choose another place with `output`"
    if not existing.is_dir():
        raise ValueError(f"{existing} is not a folder; {remedy}")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise ValueError(f"the folder {existing} is not writable; {remedy}")


def check_target(
    path: Path,
    protected: Iterable[Path] = (),
    *,
    overwrite: bool,
    make_folder: bool = False,
    as_store: bool = False,
    is_one_of_many: bool = False,
) -> None:
    """Refuse an output path that is unwritable, is ``protected``, or exists and is to be kept."""
    if not make_folder and not path.parent.exists():
        raise ValueError(f"the folder {path.parent} does not exist; create it, or choose another")
    check_folder(path.parent)
    for other in protected:
        both_exist, used = path.exists() and other.exists(), f"{other}, which this run uses"
        if path.samefile(other) if both_exist else real_path(path) == real_path(other):
            raise ValueError(f"{path} would overwrite {used}; pick a new name")
        if path.is_dir() and real_path(other).is_relative_to(real_path(path)):
            raise ValueError(f"{path} holds {used}; pick a new name")
        if other.is_dir() and real_path(path).is_relative_to(real_path(other)):
            raise ValueError(f"{path} lies inside {used}; pick another place")
    if path.is_dir() and as_store and not is_store(path):
        raise ValueError(f"{path} is a folder but no Zarr store, so it stays; choose another name")
    if path.exists() and not path.is_file() and not (as_store and path.is_dir()):
        raise ValueError(f"{path} is not a regular file; choose another name")
    if path.is_file() and as_store:
        raise ValueError(f"{path} is a file, and a Zarr store is a folder; choose another name")
    if path.exists() and not overwrite:
        remedy = "do only the rest with `resume`" if is_one_of_many else "choose another `output`"
        raise ValueError(f"{path} already exists; replace it with `force=True`, or {remedy}")


def file_number(path: Path) -> tuple[int, int]:
    """Return the device and inode of a path, which are equal for two names of one file."""
    status = path.stat()
    return status.st_dev, status.st_ino


def _identity(path: Path) -> str:
    """Return the resolved, case-folded path, which is equal for names that could be one file."""
    return str(real_path(path)).casefold()  # many file systems ignore case
