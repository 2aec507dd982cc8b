"""Atomic writes, which leave the whole new file or the old one. A Zarr store counts as a file."""

import errno
import filecmp
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from vpcli.support.checks import Refusal

# A file's bytes, or a function that makes the file at the path that it is given.
Content = bytes | Callable[[Path], None]


def real_path(path: Path) -> Path:
    """Return the path with symbolic links followed. Unlike ``Path.resolve``, a loop is no error."""
    return Path(os.path.realpath(path))


def write_files(contents: Mapping[Path, Content]) -> None:
    """Write all files under temporary names, and only then rename them, replacing any old ones."""
    with Staging(contents, replaceable=contents) as staging:
        for path, content in contents.items():
            staging.write(path, content)
        staging.move_in()


class Staging:
    """Hidden temporary files for the outputs ``paths``, which `move_in` gives their final names.

    Only the ``replaceable`` paths may be overwritten. Leftover temporary files are removed on exit.
    """

    def __init__(self, paths: Iterable[Path], replaceable: Collection[Path]) -> None:
        # Resolving writes through a symbolic link, and not over it.
        self._places = {path: _hidden_beside(real_path(path)) for path in paths}
        self.paths, self.replaceable = list(self._places), frozenset(replaceable)

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, *_: object) -> None:
        for place in self._places.values():
            _remove(place)

    def __getitem__(self, path: Path) -> Path:
        return self._places[path]

    @contextmanager
    def place_of(self, path: Path) -> Iterator[Path]:
        """Yield the temporary path at which to write the output ``path``, then sync it to disk."""
        place = self._places[path]
        with write_failure_named(path):
            place.parent.mkdir(parents=True, exist_ok=True)
            _remove(place)  # a worker may have died over it
            yield place
            _flush(place)

    def write(self, path: Path, content: Content) -> None:
        with self.place_of(path) as place:
            if callable(content):
                content(place)
            else:
                with place.open("xb") as handle:
                    handle.write(content)

    def edit(self, path: Path, change: Callable[[Path], None]) -> None:
        """Apply ``change`` to the temporary file that has been written for ``path``."""
        with write_failure_named(path):
            change(self._places[path])
            _flush(self._places[path])

    def move_in(self) -> None:
        """Give all temporary files their final names, or none if a protected file would be lost."""
        taken = [path for path in self._places if path not in self.replaceable and path.exists()]
        for path in taken:
            if not filecmp.cmp(path, self._places[path], shallow=False):
                raise _in_the_way(path)
        for path, place in self._places.items():
            with write_failure_named(path):
                if path in self.replaceable and path.exists():
                    shutil.copymode(path, place)
                    _replace(real_path(path), place)
                elif path not in taken:
                    _add(real_path(path), place)


def _in_the_way(path: Path) -> Refusal:
    return Refusal(
        f"{path} exists, and is not what this run made; replace it with `force=True`, or choose "
        "another `output`"
    )


def _add(target: Path, new: Path) -> None:
    """Rename ``new`` to ``target`` by a hard link, which fails if another run took the name."""
    try:
        target.hardlink_to(new)
    except FileExistsError:
        raise _in_the_way(target) from None
    except OSError:  # a folder, or a file system without links
        new.rename(target)
    _remove(new)


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".vp-{secrets.token_hex(8)}.tmp")


def _replace(target: Path, new: Path) -> None:
    """Rename the file or folder ``new`` to ``target``, which exists and is replaced."""
    if not (new.is_dir() and target.is_dir()):
        new.replace(target)
        return
    # No folder can be moved over another, so the old one steps aside until the new one is in.
    old = target.rename(target.with_name(f"{target.name}.old-{secrets.token_hex(4)}"))
    try:
        new.rename(target)
    except BaseException:
        old.rename(target)
        raise
    _remove(old.rename(_hidden_beside(target)))  # half removed, it must not pass for a store


def _flush(place: Path) -> None:
    for path in place.rglob("*") if place.is_dir() else [place]:
        if path.is_file() and not path.is_symlink():
            with path.open("rb+") as handle:
                os.fsync(handle.fileno())


def _remove(place: Path) -> None:
    if place.is_dir():
        shutil.rmtree(place, ignore_errors=True)
    elif place.exists():
        place.unlink()


@contextmanager
def write_failure_named(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)[:100]
        remedy = "choose another place or format"
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "free some space, or choose another place"
        raise Refusal(f"cannot write {path}: {cause}; {remedy}") from error
