"""The table of file formats, with what each can hold. Other code asks it, and tests no name.

A format's code is a module that is imported on first use, since most pull in a large library.
It has ``read(path, selection)``, which gives a `Dataset`, and ``WRITER``, which is a `Writer`.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from vpcli.support.checks import Refusal
from vpcli.support.warning import filtered

STORE_METADATA = ("zarr.json", ".zarray", ".zgroup")  # a Zarr store has one of these at its top


@dataclass(frozen=True, eq=False)
class Format:
    module: str  # below vpcli.files
    suffixes: tuple[str, ...]
    holds: Literal["signals", "one image", "images", "arrays"] = "arrays"
    # The type of unrounded results. "fitting" is single precision for up to 16 bits.
    floats: Literal["none", "single", "fitting", "double"] = "double"
    extra: str | None = None  # of this package, which brings the format's library
    # By suffix, an offset and the bytes there that identify a file with any other name.
    signatures: Mapping[str, tuple[int, bytes | tuple[bytes, ...]]] = field(default_factory=dict)
    is_table: bool = False  # its module also has ``numbers_and_extras`` and ``restored``
    is_bare: bool = False  # a file need not say whether it holds signals or an image
    has_aliases: bool = False  # its suffixes are only names for one format
    has_variables: bool = False
    has_labels: bool = False  # a new file keeps the names, coordinates and attributes
    marks_gaps: bool = False  # a new file can mark missing values as an input of this format did
    has_streams: bool = False  # ``read`` also takes ``stays_on_disk``
    starts_as_text: bool = False
    copies_take_floats: bool = True  # floats can replace whole numbers in a copy of the input
    has_pages_last: Callable[[Mapping[str, Any]], bool] = lambda tags: False
    markers_in: Callable[[Mapping[str, Any]], tuple[float, ...]] = lambda tags: ()
    # By suffix: what is written instead, and what a .vpz file decodes to, to lose nothing more.
    written_as: Mapping[str, str] = field(default_factory=dict)
    decoded_as: Mapping[str, str] = field(default_factory=dict)
    floats_as: Mapping[str, str] = field(default_factory=dict)  # a stand-in that can hold floats
    usually_named: Mapping[str, str] = field(default_factory=dict)  # as RF64 is named .wav

    @property
    def holds_only_images(self) -> bool:
        return self.holds in ("one image", "images")

    def code(self) -> ModuleType:
        try:
            with filtered("ignore", category=DeprecationWarning):
                return import_module(f"vpcli.files.{self.module}")
        except ImportError as error:
            if self.extra is None:
                raise
            raise Refusal(
                f"{self.suffixes[0]} files need {(error.name or '').partition('.')[0]}; "
                f'install it with: pip install "vpcli[{self.extra}]"'
            ) from None


def _labelled(module: str, *suffixes: str, **more: Any) -> Format:
    can = ("is_bare", "has_aliases", "has_variables", "has_labels", "has_streams", "marks_gaps")
    more |= dict.fromkeys(can, True)
    return Format(f"containers.{module}", suffixes, floats="fitting", **more)


def _nodata(tags: Mapping[str, Any]) -> tuple[float, ...]:
    """Return the no-data value in a TIFF's GDAL_NODATA tag, as a tuple of one or none."""
    texts = (value for code, *_, value in tags.get("tiff", {}).get("others", ()) if code == 42113)
    with suppress(ValueError):
        return tuple(float(text.strip("\0").replace(",", ".")) for text in texts)
    return ()


def _always(tags: Mapping[str, Any]) -> bool:
    return True


TEXT = Format("tables.delimited", (".csv", ".tsv", ".txt", ".dat"), "signals", is_table=True)
STORE = _labelled("zarr_store", ".zarr", extra="zarr")
FORMATS = [
    Format("arrays.npy", (".npy", ".npz"), is_bare=True, has_variables=True, has_streams=True),
    Format("arrays.mat", (".mat",), is_bare=True, has_variables=True, has_pages_last=_always),
    Format("arrays.wav", (".wav",), "signals", "single"),
    Format(
        "arrays.sound",
        (".flac", ".aiff", ".aif", ".aifc", ".rf64", ".ogg", ".opus", ".mp3"),
        "signals",
        "single",
        extra="audio",
        signatures={".rf64": (0, b"RF64"), ".ogg": (0, b"OggS")},
        copies_take_floats=False,
        written_as=dict.fromkeys((".ogg", ".oga", ".opus", ".mp3"), ".flac"),
        floats_as={".flac": ".wav"},
        usually_named={".rf64": ".wav"},
    ),
    TEXT,
    Format("tables.workbook", (".xlsx",), "signals", is_table=True, has_variables=True),
    Format(
        "images.everyday",
        (".png", ".jpg", ".jpeg", ".bmp", ".webp"),
        "one image",
        "none",
        decoded_as={".jpg": ".png", ".jpeg": ".png"},
    ),
    Format(
        "images.tiff",
        (".tif", ".tiff"),
        "images",
        "fitting",
        has_aliases=True,
        has_variables=True,
        marks_gaps=True,
        markers_in=_nodata,
        has_streams=True,
        has_pages_last=lambda tags: tags.get("tiff", {}).get("axes") == "YXS",
    ),
    Format(
        "images.pnm",
        (".pgm", ".ppm", ".pnm", ".pbm"),
        "one image",
        "none",
        decoded_as={".pbm": ".pgm"},
    ),
    _labelled("hdf5", ".h5", ".hdf5", extra="hdf5", signatures={".h5": (0, b"\x89HDF\r\n\x1a\n")}),
    _labelled(
        "netcdf",
        ".nc",
        ".nc4",
        extra="netcdf",
        signatures={".nc": (0, (b"CDF\x01", b"CDF\x02", b"CDF\x05"))},
    ),
    STORE,
    Format(
        "containers.fits",
        (".fits", ".fits.gz"),
        floats="fitting",
        extra="fits",
        signatures={".fits": (0, b"SIMPLE  =")},
        has_variables=True,
        marks_gaps=True,
        starts_as_text=True,
    ),
    Format(
        "containers.nifti",
        (".nii", ".nii.gz"),
        floats="fitting",
        extra="nifti",
        has_pages_last=_always,
    ),
    Format(
        "containers.mrc",
        (".mrc", ".mrcs", ".mrc.gz", ".map.gz", ".mrc.bz2", ".map.bz2"),
        floats="fitting",
        extra="mrc",
        signatures={".mrc": (208, b"MAP ")},
    ),
]


def by_suffix() -> dict[str, Format]:
    return {suffix: each for each in FORMATS for suffix in each.suffixes}


def suffix_of(path: Path) -> str:
    """Return a path's suffix in its own case, with both parts for a format such as .nii.gz."""
    both = "".join(path.suffixes[-2:])
    return both if both.lower() in by_suffix() else path.suffix


def output_suffix(path: Path) -> str:
    """Return the default suffix of the output for an input: its own, or a lossless format's."""
    if is_store(path) and enclosing_store(path) != path:
        return STORE.suffixes[0]
    others = (each.written_as.get(path.suffix.lower()) for each in FORMATS)
    return next(filter(None, others), suffix_of(path))


def usual_extension(suffix: str) -> str:
    return by_suffix()[suffix].usually_named.get(suffix, suffix)


def is_store(path: Path) -> bool:
    return path.is_dir() and any((path / name).is_file() for name in STORE_METADATA)


def enclosing_store(path: Path) -> Path:
    """Return the root of the Zarr store that ``path`` lies in, or else ``path`` itself."""
    while is_store(path) and is_store(parent := path.absolute().parent):
        path = parent
    return path


def is_named_as_store(path: Path) -> bool:
    return path.suffix.lower() in STORE.suffixes
