"""List the input files in folders, passing over documents and the earlier outputs of vp."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from vpcli.files import formats
from vpcli.files.atomic import real_path
from vpcli.files.registry import is_named_as_store, is_store, suffix_of
from vpcli.support.checks import FileError, Refusal

PLOT_SIGNATURE = "vpcli"  # the "Software" tag of the PNG plots that vp writes
_OUR_OUTPUT = re.compile(r".+_(denoised|decoded|compressed)(_\d+)?(_error|_derivative)?(\.ome)?")
_NOTES = re.compile(r"read.?me|notes?|licen[cs]e", re.IGNORECASE)
# A few numbers in these would make them pass for tables.
_DOCUMENTS = ".html .htm .svg .pdf .md .rst .tex .py .m .r .json .yaml .yml .toml .xml .ini".split()  # noqa: SIM905
_MOST_NAMED = 5  # files for each reason


@dataclass(frozen=True)
class Listing:
    paths: list[Path]
    passed_over: Mapping[Path, str]  # with the reason
    is_single: bool = False  # the user named exactly one file, and no folder

    def note(self) -> str | None:
        """Return one sentence on the files that were passed over and why, or None if none was."""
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
    """List the input files, with each folder replaced by its readable files in natural order.

    ``format`` is the format that the user gave for all files. ``companions`` are files that other
    options name, such as a reference, and are passed over.
    """
    paths: list[Path] = []
    passed_over: dict[Path, str] = {}
    others = {real_path(path) for path in companions}
    for path in given:
        if not is_folder(path):
            paths.append(path)
            continue
        entries = sorted(path.iterdir(), key=_in_natural_order)  # neighbours get compared
        reasons = {entry: _reason_to_pass(entry, others, wants_vpz, format) for entry in entries}
        skipped = {entry: reason for entry, reason in reasons.items() if reason}
        if len(skipped) == len(entries):
            note = Listing([], skipped).note()
            raise FileError(
                f"{path} holds no {'.vpz file' if wants_vpz else 'file that can be read'}"
                f"{f' ({note})' if note else ''}; name the files themselves, or another folder",
                path,
            )
        paths += [entry for entry in entries if entry not in skipped]
        passed_over |= skipped
    return Listing(paths, passed_over, is_single=len(given) == 1 and not is_folder(given[0]))


def is_folder(path: Path) -> bool:
    """Whether a path is a directory other than a Zarr store, which counts as a single file."""
    return path.is_dir() and not is_store(path) and not is_named_as_store(path)


def _in_natural_order(path: Path) -> tuple[list[int | str], str]:
    """Return a key that sorts file names by the value of their numbers: scan2 before scan10."""
    pieces = re.split(r"([0-9]+)", path.name.casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], path.name


def _reason_to_pass(path: Path, used: set[Path], wants_vpz: bool, format: str | None) -> str | None:
    """Say in words why an entry of a folder is skipped, or return None if it is an input."""
    suffix = suffix_of(path).lower()
    if used and real_path(path) in used:
        return "used by another option"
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
    # A store, or a file that fails to open, is an input. Any failure is then reported.
    with suppress(OSError), path.open("rb") as handle:
        if suffix == ".png" and f"tEXtSoftware\0{PLOT_SIGNATURE}".encode() in handle.read(256):
            return "an output of vp"
        if suffix in _DOCUMENTS or (suffix in ("", ".txt") and _NOTES.fullmatch(path.stem)):
            return "a document"
        try:
            formats.input_suffix(path, format)
        except Refusal:
            return None if format else "not a format that vp reads"
    return None
