"""The format-specific metadata of a file, which it takes to write another file like that one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from vpcli.support.arrays import Array

Json = Mapping[str, Any]
Rows = Sequence[Sequence[object]]
ERROR_MULTIPLIER = "standard_error_multiplier"  # a tag: the values are so many standard errors


@dataclass(frozen=True)
class Form:
    """The metadata of a file of any format. Each family of formats has a subclass for the rest."""

    tags: Json = field(default_factory=dict)  # headers and tags as JSON, which a .vpz stores too
    carried: tuple[str, ...] = ()  # the names of the columns that are no signals
    has_labels: ClassVar[bool] = False

    @classmethod
    def of(cls, form: "Form") -> Self:
        """Return the metadata ``form`` if it has this class, or else an empty instance."""
        return form if isinstance(form, cls) else cls()


@dataclass(frozen=True)
class SoundForm(Form):
    flac_blocks: Sequence[tuple[int, bytes]] = ()


@dataclass(frozen=True)
class ImageForm(Form):
    profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    png_chunks: Sequence[tuple[bytes, bytes]] = ()
    jpeg_segments: Sequence[tuple[int, bytes]] = ()
    is_one_bit: bool = False
    is_one_of_a_set: bool = False  # of OME-TIFF files


@dataclass(frozen=True)
class TableForm(Form):
    rows: Callable[[Array], Rows] | None = None  # the whole table with new values in it
    skeleton: Callable[[], Json] | None = None  # the table without its signals
    spelling: Mapping[str, str] = field(default_factory=dict)  # its separator and decimal mark


@dataclass(frozen=True)
class LabelledForm(Form):
    labels: Callable[[], Json] | None = None  # the coordinates and attributes
    has_labels: ClassVar[bool] = True
