"""What a reader returns, and what a user can tell it."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from vpcli.files.atomic import Content
from vpcli.files.forms import Form
from vpcli.files.registry import Format, by_suffix
from vpcli.methods.arrangement import CHANNEL, PAGE, SAMPLE, Arrangement, extent
from vpcli.methods.layout import Layout, paper_gray
from vpcli.methods.missing import NO_MARKER
from vpcli.methods.packing import Packing
from vpcli.methods.tiles import Window
from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import FileError, Refusal, describe_shape
from vpcli.support.limits import Size

_LETTERS = {"lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Selection:
    """The options that settle what is ambiguous in a file."""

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
    is_exact: bool = False  # it keeps the stored numbers, even those of a palette
    keeps_columns: bool = False  # it can leave some of an array's signals as they are
    is_lossy: bool = False  # it changes the values, which must therefore be measurements

    @classmethod
    def of(
        cls, *, column: Any = None, sheet: str | None = None, missing: Any = None, **others: Any
    ) -> "Selection":
        """A selection from the commands' options. ``column`` and ``missing`` may be lists."""

        def texts(given: Any) -> tuple[str, ...]:
            return () if given is None else tuple(map(str, np.ravel(np.array(given, object))))

        selection = cls(columns=texts(column), missing=texts(missing), **others)
        return selection if sheet is None else replace(selection, variable=sheet)

    def options(self) -> dict[str, Any]:
        """The arguments of `of` that a user can give."""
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
        """Whether a value that looks like a marker is to be taken for one."""
        return NO_MARKER not in self.missing

    @property
    def missing_words(self) -> tuple[str, ...]:
        return tuple(text for text in self.missing if not _NUMBER.fullmatch(text))


class Undecided(FileError):
    """A file holds several variables or sheets that could be meant."""

    def __init__(self, message: str, names: Sequence[str] = (), path: Path | None = None) -> None:
        super().__init__(message, path)
        self.names = names


# Whether a stack is to be streamed, from a dataset that has its header and no values.
StaysOnDisk = Callable[["Dataset"], bool]
# These take a window on a stack. One gives its stored values and their gaps, one takes new values.
ReadPages = Callable[[Window], tuple[Array, Array | None]]
WritePages = Callable[[Window, Array], None]


class Stream(Protocol):
    """A stack that stays on the disk, and is read and written some pages at a time."""

    @property
    def chunks(self) -> Shape | None:
        """The shape of the pieces that are written whole, if there are any."""

    @property
    def cannot_fill_gaps_of(self) -> str | None:
        """The kind of file in words, if writing values into its gaps does not end them."""

    def check_size(self, shape: Shape) -> None:
        """Refuse to hold so much of it at once."""

    def reading(self) -> AbstractContextManager[ReadPages]: ...

    def copying(self, place: Path, dtype: np.dtype) -> AbstractContextManager[WritePages]:
        """Make a copy of the file at ``place``, whose stack has this type and is to be written."""


@dataclass(frozen=True)
class Precision:
    """What a form is known to do to the values that are written into it."""

    absolute: float = 0.0  # the most that it rounds by, in real units
    relative: float = 0.0
    limits: tuple[float, float] | None = None  # in stored units; beyond them a value would wrap

    @property
    def is_exact(self) -> bool:
        return not (self.absolute or self.relative)

    def error_at(self, values: Array) -> Array:
        return self.absolute + self.relative * np.abs(values.astype(float))


@dataclass(frozen=True)
class Axes:
    """What a file says of its axes, besides their roles."""

    names: tuple[str, ...] = ()
    depth: int | None = None  # the axis along which a stack's pages make a volume
    makes_volumes: bool = True  # false if it does not say which pages belong together
    cmyk: bool = False
    has_extra_colours: bool = False  # channels such as infrared follow RGB, and none is alpha
    alpha_bands: tuple[int, ...] = ()  # which of a map's bands are alpha
    signal_lengths: tuple[int, ...] = ()  # if they differ; declared gaps fill the shorter ones up
    is_in_seconds: bool = True  # else the rate is per unit of an axis that names none
    # For an axis by its number: its name and the position of each sample, if the file has them.
    coordinate: Callable[[int], tuple[str, Array] | None] | None = None
    units: tuple[str, ...] = ()  # of each axis's positions, where their name does not include it
    calibration: str = ""  # what the file says of the positions, for where they cannot be computed


@dataclass(frozen=True)
class Dataset:
    """The values in a file, their arrangement and their gaps, and the file's form.

    The values have their stored type, unless they are packed: then they are in their real units.
    """

    values: Array
    # Their arrangement.
    axis: int | None = None  # along which the samples run; None for an image
    roles: str = ""  # of the axes, if the file says or once they are settled; see Arrangement
    axes: Axes = field(default_factory=Axes)
    channels: tuple[str, ...] = ()  # the names of the signals
    unit: str = ""  # of the values, where the file names it apart from them
    rate: float | None = None
    is_categorical: bool = False  # the file says that they are flags or labels
    full_circle: float | None = None  # if the file says that they are angles
    kept: frozenset[int] = frozenset()  # the signals of an array that are no measurements
    errors: tuple[str, ...] = ()  # the names of the columns or arrays that state their errors
    sigmas: Array | None = None  # the error of each value, once a command has read it
    # Their gaps.
    gaps: Array | None = None  # where the file itself declares that values are missing
    mask: Array | None = None  # those gaps that a mask beside the values declares
    markers: tuple[float, ...] = ()  # values that stand for a gap, and so for nothing else
    # How they are stored.
    span: tuple[int, int] | None = None  # what the file can hold, if not all of the type's range
    precision: Precision = field(default_factory=Precision)  # of a copy of the file
    packing: Packing | None = None
    packed: Array | None = None  # the values as they are stored, if there is a packing
    stream: Stream | None = None  # if there is one, the values only stand in for those on the disk
    # The file around them.
    suffix: str = ""  # of its format
    extension: str | None = None  # of its name, which may be an instrument's own
    variable: str | None = None
    form: Form = field(default_factory=Form)
    rewrite: Callable[[Array], Content] | None = None  # a copy of the file with new values in it
    extras: tuple[str, ...] = ()  # in words, what else the file holds; an output is held to this
    facts: Mapping[str, Any] = field(default_factory=dict)  # to show the user, and for nothing else
    # The type of an output.
    keeps_type: bool = False  # the values are final, so a new array file does not make them floats
    wants_floats: bool = False  # an output is not to be rounded, even if the input is whole

    @property
    def format(self) -> Format | None:
        """The file's format, or None for values that come from no file."""
        return by_suffix().get(self.suffix)

    def unpacked(self, packing: Packing) -> "Dataset":
        """This dataset of stored values in real units, with the gaps that ``packing`` marks."""
        stored = self.values
        if self.stream:
            values, gaps = (
                stand_in(stored.shape, packing.real(np.zeros(1, stored.dtype)).dtype),
                None,
            )
        else:
            values, gaps = packing.real(stored), packing.gaps(stored)
        markers = tuple(dict.fromkeys([*map(packing.real, packing.markers), *self.markers]))
        return replace(
            self, values=values, gaps=gaps, markers=markers, packing=packing, packed=stored
        )

    def as_packed(self) -> "Dataset":
        """The inverse of `unpacked`. Markers that the user has named since are packed too."""
        if self.packing is None or self.packed is None:
            return self
        named = np.array(self.markers[len(self.packing.markers) :], float)
        named = replace(self.packing, valid=None).unrounded(named)
        if self.packing.is_scaled and self.packed.dtype.kind != "f":
            named = np.rint(named)
        markers = (*self.packing.markers, *named.tolist())
        return replace(self, values=self.packed, markers=markers, packing=None, packed=None)

    @property
    def is_image(self) -> bool:
        return self.axis is None

    @property
    def has_alpha(self) -> bool:
        return self.arrangement().has_alpha

    @property
    def is_stack(self) -> bool:
        """Whether it has pages, be they independent or one volume."""
        roles = self.arrangement().roles
        return PAGE in roles or roles.count(SAMPLE) > 2

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.axes.cmyk or self.axes.has_extra_colours else None

    @property
    def data_range(self) -> float | None:
        return None if self.span is None else float(self.span[1] - self.span[0])

    @property
    def named(self) -> bool:
        """Whether the signals have names of their own, and not just numbers."""
        return any(not re.fullmatch(r"(column|row) \d+", name) for name in self.channels)

    def arrangement(self) -> Arrangement:
        if not self.is_image or len(self.roles) != self.values.ndim:
            found = Arrangement.of(self.values, self.axis, self.channel_axis)
            return replace(found, signal_lengths=self.axes.signal_lengths)
        could_be_alpha = self.roles.endswith(CHANNEL) and self.values.shape[-1] in (2, 4)
        return Arrangement(
            self.roles,
            has_alpha=could_be_alpha and self.channel_axis is None,
            depth_is_last=self.pages_last and self.roles.count(SAMPLE) == 3,
            alpha_bands=self.axes.alpha_bands,
        )

    def size(self) -> Size:
        arrangement, shape = self.arrangement(), self.values.shape
        colours = extent(shape, arrangement.roles, CHANNEL) if self.is_image else 1
        return Size(self.values.size, self.values.itemsize, arrangement.lengths(shape), colours)

    def layout(self) -> Layout:
        return Layout(self.values, self.arrangement())

    def pages_first(self) -> Array:
        """A stack with the axes (page..., row, column, colour), as most programs expect it."""
        roles = self.arrangement().roles
        samples = [axis for axis, role in enumerate(roles) if role == SAMPLE]
        plane = samples[:2] if self.pages_last else samples[-2:]
        last = plane + [axis for axis, role in enumerate(roles) if role == CHANNEL]
        return np.moveaxis(self.values, last, range(-len(last), 0))

    def in_space_order(self, values: Array) -> Array:
        """An array like the values, with the axes (..., z, y, x, colour) that images have."""
        letters = [_LETTERS.get(name.lower(), name.lower()) for name in self.axes.names]
        if not {"x", "y"} <= set(letters) or not self.is_image:
            return replace(self, values=values).pages_first() if self.is_stack else values
        last = [letters.index(letter) for letter in "zyx" if letter in letters]
        last += [
            axis for axis, role in enumerate(self.roles) if role == CHANNEL and axis not in last
        ]
        return np.moveaxis(values, last, range(-len(last), 0))

    @property
    def pages_last(self) -> bool:
        """Whether a stack starts with its rows and columns, as in MATLAB, maps and scans."""
        return self.format is not None and self.format.has_pages_last(self.form.tags)

    def plain_values(self) -> Array:
        """The values with NaN in the gaps. A stack has its pages first, and no axis of length 1."""
        values = self.values if self.gaps is None else np.where(self.gaps, np.nan, self.values)
        return replace(self, values=values).pages_first().squeeze() if self.is_stack else values

    def positions(self, axis: int) -> tuple[str, Array] | None:
        """The name of an axis with its unit, and where its samples lie, if the file says."""
        found = self.axes.coordinate(axis) if self.axes.coordinate else None
        if found is None or found[1].shape != (self.values.shape[axis],):
            return None
        name = found[0].rpartition("/")[2] if self.form.has_labels else found[0]
        unit = self.axes.units[axis] if self.axes.units else ""
        return (
            (f"{name} ({unit})" if unit else name, found[1])
            if np.isfinite(found[1]).all()
            else None
        )

    def volume_depth(self) -> int:
        """How many pages in a row would make one volume, or 0 if they would make none."""
        arrangement, shape = self.arrangement(), self.values.shape
        pages = [
            axis for axis, role in enumerate(arrangement.roles) if role == PAGE and shape[axis] > 1
        ]
        is_possible = pages and self.axes.makes_volumes and not arrangement.alpha_bands
        return shape[pages[-1]] if is_possible and self.axes.depth in (None, pages[-1]) else 0

    def columns(self) -> Array:
        """The signals, one a column."""
        samples = np.moveaxis(self.values, self.axis or 0, 0)
        return samples.reshape(len(samples), -1)

    def to_gray(self) -> "Dataset":
        """The image in the paper's gray, without the file's colour profile or form."""
        if self.channel_axis is not None:
            raise ValueError("`gray` is for RGB images; convert this image to RGB first")
        values = paper_gray(self.values) if self.is_image and not self.is_stack else self.values
        if values is self.values:
            return self
        plain = replace(self, rewrite=None, packing=None, packed=None, gaps=None, mask=None)
        form = self.form.without_colours()
        return replace(plain, values=values, roles="", axes=Axes(), form=form, extras=())

    def describe(self) -> str:
        if self.is_image:
            arrangement, shape = self.arrangement(), self.values.shape
            colours = extent(shape, arrangement.roles, CHANNEL) - self.has_alpha
            kind = "CMYK" if self.axes.cmyk else "gray" if colours == 1 else "colour"
            lengths, pages = arrangement.lengths(shape), extent(shape, arrangement.roles, PAGE)
            noun, plural = ("image", "pages") if len(lengths) == 2 else ("volume", "parts")
            text = f"{describe_shape(lengths)} {kind} {noun}"
            if pages > 1:
                text = f"{pages} {plural}, each a {text}"
            if self.has_alpha:
                text += " with alpha"
            text += f", {self.as_packed().values.dtype.name}"
            text += "".join(f"; band {band + 1} is alpha" for band in self.axes.alpha_bands)
        else:
            length = self.values.shape[self.axis or 0]
            count, up_to = self.values.size // length, "up to " if self.axes.signal_lengths else ""
            text = f"{'a signal' if count == 1 else f'{count} signals'} of {up_to}{length} samples"
        if "layout" in self.facts:
            text += f", {self.facts['layout']}"
        if "rows" in self.facts:
            text += "; rows {}:{}".format(*self.facts["rows"])
        roles = {
            each["name"]: f"{each['name']} ({describe_role(each)})"
            for each in self.facts.get("columns", ())
            if each["role"] != "signal"
        }
        carried = roles if self.kept else self.form.carried
        untouched = [
            *(roles.get(name, name) for name in carried),
            *self.facts.get("other_images", ()),
        ]
        for label, names in (("in", self.channels), ("left as is:", untouched)):
            if names:
                text += f"; {label} {first_few(names, 6)}"
        return text + (f"; from {self.variable!r}" if self.variable else "")


def describe_role(column: Mapping[str, Any]) -> str:
    """What an entry of the fact "columns" was taken for, in words."""
    return f"errors of {column['of']}" if "of" in column else column["role"]


def stand_in(shape: Shape, dtype: np.dtype) -> Array:
    """An array that takes no memory, to describe a file with."""
    return np.broadcast_to(np.zeros((), dtype), shape)


def first_few(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")


def choose_one(names: Sequence[str], wanted: str | None, noun: str, likely: Sequence[str]) -> str:
    """The variable or sheet that was asked for, or else the only ``likely`` one."""
    if wanted in names:
        return str(wanted)
    if wanted is None and len(likely) == 1:
        return likely[0]
    if not names or (wanted is None and not likely):
        raise Refusal(f"no {noun} is a plain array of numbers; save the signal as one, by itself")
    problem = f"there is no numeric {noun} {wanted!r}" if wanted else f"it has several {noun}s"
    listed = first_few(names if wanted else likely, 20)
    raise Undecided(f"{problem}; choose one of {listed} with `{noun}`", () if wanted else likely)
