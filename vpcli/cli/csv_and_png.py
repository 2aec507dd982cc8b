"""The CSV and PNG that sweep-theta and calibrate-norms write."""

from collections.abc import Iterable
from pathlib import Path

from vpcli.files.targets import check_target


def table_targets(
    folder: Path | None, stem: str, *, force: bool, protected: Iterable[Path] = ()
) -> tuple[Path, Path]:
    """The checked paths of a table and its figure.

    In a folder that the user named, an earlier run's pair is replaced.
    """
    table, figure = ((folder or Path()) / f"{stem}{suffix}" for suffix in (".csv", ".png"))
    for path in (table, figure):
        check_target(path, protected, overwrite=force or folder is not None, make_folder=True)
    return table, figure
