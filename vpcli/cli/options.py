"""The command-line options that several commands share, and the parsing of their values."""

import glob
import re
from collections.abc import Callable, Iterable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from typer import Argument, Option

T = TypeVar("T")

# Typer would list an argument with its Python type, so each command describes its own in words.
Inputs = Annotated[list[Path], Argument(metavar="INPUT", hidden=True)]
Output = Annotated[
    str | None,
    Option(
        "-o",
        "--output",
        metavar="PATH",
        help="The output file, or a folder. By default, a new file beside the input.",
    ),
]
Folder = Annotated[Path | None, Option("-o", "--output", metavar="DIR", help="The output folder.")]
Wavelet = Annotated[
    str,
    Option(
        metavar="NAME",
        help="vp, vp-ow, vp-ortho, vp-packets, cdf97, or a discrete wavelet of PyWavelets; to "
        "denoise or decompose, also vp-stationary.",
    ),
]
Bands = Annotated[
    int | None,
    Option(metavar="N", help="For vp-packets, the number of frequency bands along each axis."),
]
Compare = Annotated[
    str,
    Option(
        metavar="NAMES",
        help="Also score these wavelets, each at its best depth, as in db2,bior3.5.",
        show_default=False,
    ),
]
Volume = Annotated[
    bool, Option("--volume", help="Treat a stack as one 3-D signal, not page by page.")
]
Padding = Annotated[
    str | None,
    Option(
        metavar="MODE",
        help="How to extend the input at its borders: repeat (the default) or zero for vp and "
        "vp-ow, or a mode of PyWavelets for its wavelets.",
    ),
]
Plot = Annotated[
    Path | None, Option(metavar="FILE", help="Draw the result, as a .png, .pdf or .svg.")
]
Plots = Annotated[
    str | None,
    Option(
        metavar="PATH",
        help="Draw the result, as a .png, .pdf or .svg. For several inputs, give a folder.",
    ),
]
Report = Annotated[
    Path | None,
    Option(
        metavar="FILE.html",
        help="Write one page with a table of the files, pictures, and a paragraph for a methods "
        "section.",
    ),
]
Plugin = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE.py",
        help="Load this Python file, so that its functions, wavelets and arrays can be named. "
        "Repeat it for several.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print each result as one line of JSON.")]
Force = Annotated[bool, Option("--force", help="Replace existing output files.")]
Resume = Annotated[
    bool,
    Option("--resume", help="Skip each input whose output exists, as after a stopped run."),
]
FileJobs = Annotated[
    int | None,
    Option(
        metavar="N",
        min=1,
        help="The number of processes. By default, a large folder gets one for each core.",
    ),
]
Float = Annotated[
    bool, Option("--float", help="Write unrounded values, even if the input has whole numbers.")
]
Gray = Annotated[bool, Option("--gray", help="First convert colour to the paper's gray.")]
Jobs = Annotated[
    int | None,
    Option(min=1, metavar="N", help="How many processes to use. By default, one for each core."),
]
Reading = dict[str, Any]  # the values of the options below; see `reads_files`
_READING = {
    "column": Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Use this column of a table, by name or by number from 1. Repeat it for several.",
        ),
    ],
    "variable": Annotated[
        str | None,
        Option(
            "--variable",
            "--sheet",
            metavar="NAME",
            help="The array of a file that has several, as in run/frames; or a sheet, a FITS "
            "extension or a TIFF series.",
        ),
    ],
    "axis": Annotated[
        Any,
        Option(
            metavar="N|NAME",
            parser=lambda text: int(text) if re.fullmatch(r"[-+]?\d+", text) else text,
            help="Read an array as signals that run along this axis: by its number from 0, or by "
            "the name of its dimension.",
        ),
    ],
    "decimal": Annotated[
        Literal[".", ","] | None,
        Option(metavar=".|,", help="A table's decimal mark, where it is ambiguous."),
    ],
    "rows": Annotated[
        str | None,
        Option(
            metavar="FIRST:LAST", help="The rows of a table that hold the data, counted from 1."
        ),
    ],
    "format": Annotated[
        str | None, Option(metavar="EXT", help="Read the input as csv, tiff, wav and so on.")
    ],
}
Missing = Annotated[
    list[str] | None,
    Option(
        metavar="VALUE", help="A value that marks a gap, such as -99.99. Repeat it for several."
    ),
]

_LIST_OPTIONS = {
    "sweep-theta": ("--thetas", "--snr", "--cr"),
    "calibrate-norms": ("--theta",),
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Add --column, --axis and the other input options to a command, as its dict ``reading``."""

    @wraps(command)
    def spread(**given: Any) -> None:
        reading = {name: given.pop(name) for name in _READING}
        command(reading=reading, **given)

    own = [each for each in signature(command).parameters.values() if each.name != "reading"]
    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _READING.items()
    ]
    spread.__signature__ = Signature([*own, *added])  # type: ignore[attr-defined]
    spread.__annotations__ = {each.name: each.annotation for each in (*own, *added)}
    return spread


def table_targets(
    folder: Path | None, stem: str, *, force: bool, protected: Iterable[Path] = ()
) -> tuple[Path, Path]:
    """Return the paths STEM.csv and STEM.png. Refuse old ones without ``folder`` or ``force``."""
    from vpcli.files.targets import check_target

    table, figure = ((folder or Path()) / f"{stem}{suffix}" for suffix in (".csv", ".png"))
    for path in (table, figure):
        check_target(path, protected, overwrite=force or folder is not None, make_folder=True)
    return table, figure


def expand_patterns(arguments: list[str]) -> list[str]:
    """Replace each pattern such as ``*.wav`` by the matching paths, since Windows' shells don't."""
    expanded = []
    for argument in arguments:
        is_pattern = not argument.startswith("-") and re.search(r"[*?]", argument)
        expanded += (sorted(glob.glob(argument)) if is_pattern else []) or [argument]  # noqa: PTH207
    return expanded


def spread_lists(arguments: list[str]) -> list[str]:
    """Return the arguments with ``--snr 0 10`` and the like rewritten as ``--snr 0 --snr 10``."""
    options = _LIST_OPTIONS.get(arguments[0], ()) if arguments else ()
    spread: list[str] = []
    for argument in arguments:
        continues = len(spread) > 1 and spread[-2] in options
        if continues and re.fullmatch(r"-?\.?\d[-\d.,e]*", argument):
            spread.append(spread[-2])
        spread.append(argument)
    return spread


def names(text: str) -> list[str]:
    """Split an option's value at commas and spaces."""
    return text.replace(",", " ").split()


def numbers(texts: list[str] | None, option: str) -> list[float] | None:
    """Parse the numbers of an option that may be repeated or hold a list. None if not given."""
    parts = names(" ".join(texts or ()))
    try:
        return [float(part) for part in parts] if texts else None
    except ValueError:
        raise ValueError(f"{option} takes numbers, as in 0.1,0.5, not {' '.join(parts)}") from None


def name_or_numbers(text: str) -> str | float | list[float]:
    """Parse an option that takes a name, a number, or numbers with commas between them."""
    try:
        first, *others = map(float, names(text))
    except ValueError:
        return text
    return [first, *others] if others else first


def auto_or(convert: Callable[[str], T], text: str, option: str) -> T | Literal["auto"]:
    """Parse an option that takes the word "auto" or a number."""
    try:
        return "auto" if text == "auto" else convert(text)
    except ValueError:
        kind = "a whole number" if convert is int else "a number"
        raise ValueError(f"{option} takes auto or {kind}, not {text!r}") from None
