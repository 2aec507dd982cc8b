"""How a file stores its values, and the metadata that it takes to write another file like it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from vpcli.methods.packing import Packing
from vpcli.methods.parts import Window
from vpcli.support.arrays import Array, Shape

# These take a window on a stack. One gives its stored values and their gaps, one takes new values.
ReadPages = Callable[[Window], tuple[Array, Array | None]]
WritePages = Callable[[Window, Array], None]
Json = Mapping[str, Any]
Rows = Sequence[Sequence[object]]
ERROR_MULTIPLIER = "standard_error_multiplier"  # a tag: the values are so many standard errors


class Stream(Protocol):
    """A stack of images that stays on the disk, and is read and written some pages at a time."""

    @property
    def chunks(self) -> Shape | None:
        """The shape of the file's chunks, which are each written whole, or None if it has none."""

    @property
    def cannot_fill_gaps_of(self) -> str | None:
        """The format's name, for a message, if gaps cannot be filled while streaming. Else None."""

    def check_size(self, shape: Shape) -> None:
        """Refuse a window of this shape if it is over the limit on samples or pixels."""

    def reading(self) -> AbstractContextManager[ReadPages]: ...

    def copying(self, place: Path, dtype: np.dtype) -> AbstractContextManager[WritePages]:
        """Copy the file to ``place`` with this dtype, and yield a function that writes windows."""


@dataclass(frozen=True)
class Precision:
    """The rounding and the limits that a file's compression filters impose on its values."""

    absolute: float = 0.0  # the most that it rounds by, in real units
    relative: float = 0.0
    limits: tuple[float, float] | None = None  # in stored units; beyond them a value would wrap

    @property
    def is_exact(self) -> bool:
        return not (self.absolute or self.relative)

    def error_at(self, values: Array) -> Array:
        return self.absolute + self.relative * np.abs(values.astype(float))


@dataclass(frozen=True)
class Storage:
    """The bit depth, lossy filters, scale and offset with which a file stores its values."""

    span: tuple[int, int] | None = None  # what the file can hold, if not all of the type's range
    precision: Precision = field(default_factory=Precision)  # of a copy of the file
    packing: Packing | None = None
    packed: Array | None = None  # the values as they are stored, if there is a packing
    stream: Stream | None = None  # if the values stay on the disk
    is_type_final: bool = False  # as for decoded values, which a new array file keeps in their type

    def real(self, stored: Array) -> Array:
        """Convert stored values to physical units, by applying any scale and offset."""
        return self.packing.real(stored) if self.packing else stored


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
