"""The options for reading a file: which variable, columns, rows and axis are meant."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from vpcli.methods.missing import NO_MARKER
from vpcli.support.checks import FileError, Refusal, first_few

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Selection:
    """The user's options for reading a file, and what the command can do with the values."""

    columns: tuple[str, ...] = ()
    variable: str | None = None
    axis: int | str | None = None  # its number, or the name of a dimension
    decimal: str | None = None
    rows: str | None = None
    format: str | None = None
    volume: bool = False
    allows_gaps: bool = False
    allows_declared_gaps: bool = False  # those that the file itself marks, such as nodata
    missing: tuple[str, ...] = ()  # the numbers or words that mark a gap
    keeps_digits: bool = False  # the command loses none of a whole number of 64 bits
    is_exact: bool = False  # the command keeps the stored numbers, even those of a palette
    keeps_columns: bool = False  # the command can leave some of a matrix's columns as they are
    has_errors: bool = False  # the user has said where the errors of the samples are
    is_lossy: bool = False  # the command changes the values, so they must be measurements

    @classmethod
    def of(
        cls, *, column: Any = None, sheet: str | None = None, missing: Any = None, **others: Any
    ) -> "Selection":
        """Build a `Selection` from a command's options. ``column`` and ``missing`` may be lists."""

        def texts(given: Any) -> tuple[str, ...]:
            return () if given is None else tuple(map(str, np.ravel(np.array(given, object))))

        selection = cls(columns=texts(column), missing=texts(missing), **others)
        return selection if sheet is None else replace(selection, variable=sheet)

    def options(self) -> dict[str, Any]:
        """Return the user's reading options as keyword arguments for `Selection.of`."""
        plain = ("variable", "axis", "decimal", "rows", "format", "volume")
        lists = {"column": list(self.columns) or None, "missing": list(self.missing) or None}
        return lists | {name: getattr(self, name) for name in plain}

    @property
    def row_slice(self) -> slice | None:
        """The option ``rows`` as a slice. The option counts from 1, and includes its last row."""
        if self.rows is None:
            return None
        found = re.fullmatch(r"\s*([1-9]\d*)?\s*:\s*([1-9]\d*)?\s*", self.rows)
        if not found or int(found[1] or 1) > int(found[2] or found[1] or 1):
            raise Refusal(
                f"`rows` takes FIRST:LAST, not {self.rows!r}; count from 1, as in 5:100 or 5:"
            )
        return slice(int(found[1] or 1) - 1, int(found[2]) if found[2] else None)

    @property
    def missing_numbers(self) -> list[float]:
        return [float(text.replace(",", ".")) for text in self.missing if _NUMBER.fullmatch(text)]

    @property
    def seeks_markers(self) -> bool:
        """Whether undeclared no-data values such as -9999 are detected. `missing=none` stops it."""
        return NO_MARKER not in self.missing

    @property
    def missing_words(self) -> tuple[str, ...]:
        return tuple(text for text in self.missing if not _NUMBER.fullmatch(text))


class Undecided(FileError):
    """The error for a file with several variables or sheets, of which the user must choose one."""

    def __init__(self, message: str, names: Sequence[str] = (), path: Path | None = None) -> None:
        super().__init__(message, path)
        self.names = names

    @property
    def remedy(self) -> str:
        choice = re.search("; (choose one of .*)", str(self))  # a name may hold a semicolon
        return choice[1] if choice else super().remedy


def choose_one(names: Sequence[str], wanted: str | None, noun: str, likely: Sequence[str]) -> str:
    """Return ``wanted`` if it is in ``names``, or else the only ``likely`` name, or else refuse."""
    if wanted in names:
        return str(wanted)
    if wanted is None and len(likely) == 1:
        return likely[0]
    if not names or (wanted is None and not likely):
        raise Refusal(f"no {noun} is a plain array of numbers; save the signal as one, by itself")
    problem = f"there is no numeric {noun} {wanted!r}" if wanted else f"it has several {noun}s"
    offered = names if wanted else likely
    listed = first_few([repr(name) if re.search("[,;]", name) else name for name in offered], 20)
    raise Undecided(f"{problem}; choose one of {listed} with `{noun}`", () if wanted else likely)
