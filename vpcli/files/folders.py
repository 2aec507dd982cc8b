"""A folder as an input: the files in it that can be read, without our own earlier outputs."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vpcli.files import detection
from vpcli.files.atomic import real_path
from vpcli.files.registry import is_named_as_store, is_store, suffix_of
from vpcli.support.checks import FileError, Refusal

PLOT_SIGNATURE = "vpcli"  # the software that our PNG plots name
_OUR_OUTPUT = re.compile(r".+_(denoised|decoded|compressed)(_\d+)?(_error|_derivative)?(\.ome)?")
_NOTES = re.compile(r"read.?me|notes?|licen[cs]e", re.IGNORECASE)
# A few numbers in these would make them pass for tables.
_DOCUMENTS = ".html .htm .svg .pdf .md .rst .tex .py .m .r .json .yaml .yml .toml .xml .ini".split()  # noqa: SIM905
_MOST_NAMED = 5  # files for each reason


@dataclass(frozen=True)
class Listing:
    paths: list[Path]
    passed_over: Mapping[Path, str]  # with the reason
    has_folders: bool

    @property
    def is_single(self) -> bool:
        """Whether the user named exactly one file, as opposed to several or to a folder."""
        return len(self.paths) == 1 and not self.has_folders

    def note(self) -> str | None:
        """What was passed over, in one sentence."""
        by_reason: dict[str, list[str]] = {}
        for path, reason in self.passed_over.items():
            by_reason.setdefault(reason, []).append(path.name)
        parts = []
        for reason, names in by_reason.items():
            more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            parts.append(f"{', '.join(names[:_MOST_NAMED])}{more} ({reason})")
        return f"passed over {'; '.join(parts)}" if parts else None


def list_inputs(
    given: Sequence[Path],
    *,
    wants_vpz: bool = False,
    format: str | None = None,
    companions: Collection[Path] = (),
) -> Listing:
    """The input files, with each folder replaced by its files in the order of their names.

    ``format`` is what the user has said that all files have. ``companions`` serve another purpose.
    """
    paths: list[Path] = []
    passed_over: dict[Path, str] = {}
    others = {real_path(path) for path in companions}
    for path in given:
        if not is_folder(path):
            paths.append(path)
            continue
        entries = sorted(path.iterdir(), key=_in_natural_order)
        reasons = {
            entry: "used by another option"
            if others and real_path(entry) in others
            else _reason_to_pass(entry, wants_vpz, format)
            for entry in entries
        }
        skipped = {entry: reason for entry, reason in reasons.items() if reason}
        if len(skipped) == len(entries):
            note = Listing([], skipped, True).note()
            raise FileError(
                f"{path} holds no {'.vpz file' if wants_vpz else 'file that can be read'}"
                f"{f' ({note})' if note else ''}; name the files themselves, or another folder",
                path,
            )
        paths += [entry for entry in entries if entry not in skipped]
        passed_over |= skipped
    return Listing(paths, passed_over, any(map(is_folder, given)))


def is_folder(path: Path) -> bool:
    """Whether a path is a folder of inputs. A Zarr store is one input instead."""
    return path.is_dir() and not is_store(path) and not is_named_as_store(path)


def _in_natural_order(path: Path) -> tuple[list[int | str], str]:
    """A key that sorts names with their numbers by value.

    scan2 comes before scan10, since neighbours in a series are compared with each other.
    """
    pieces = re.split(r"([0-9]+)", path.name.casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], path.name


def _reason_to_pass(path: Path, wants_vpz: bool, format: str | None) -> str | None:
    """Why a file in a folder is no input, in words, or None if it is one.

    A file that only fails to open is no reason: it is an input, and is reported as one.
    """
    suffix = suffix_of(path).lower()
    if path.name.startswith((".", "~$")):
        return "hidden"
    if is_folder(path):
        return "a folder"
    if path.exists() and not (path.is_file() or path.is_dir()):
        return "no regular file"
    if wants_vpz:
        return None if suffix == ".vpz" else "not .vpz"
    if suffix == ".vpz" or _OUR_OUTPUT.fullmatch(path.name.removesuffix(suffix_of(path))):
        return "an output of vp"
    try:
        return _reason_in_content(path, suffix, format) if path.is_file() else None
    except OSError:
        return None


def _reason_in_content(path: Path, suffix: str, format: str | None) -> str | None:
    with path.open("rb") as handle:
        head = handle.read(2**16)
    if suffix == ".png" and f"tEXtSoftware\0{PLOT_SIGNATURE}".encode() in head[:256]:
        return "an output of vp"
    if suffix in _DOCUMENTS or (suffix in ("", ".txt") and _NOTES.fullmatch(path.stem)):
        return "a document"
    try:
        detection.input_suffix(path, format)
    except Refusal:
        return None if format else "not a format that vp reads"
    return None
