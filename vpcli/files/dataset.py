"""`Dataset`: the values, axes, gaps and metadata that the reader of every format returns."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vpcli.files.atomic import Content
from vpcli.files.metadata import Form, ImageForm, Storage
from vpcli.files.registry import Format, by_suffix
from vpcli.methods.arrangement import CHANNEL, PAGE, SAMPLE, Arrangement, extent
from vpcli.methods.layout import Layout, paper_gray
from vpcli.methods.packing import Packing
from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import describe_shape, first_few
from vpcli.support.limits import Size

_LETTERS = {"lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}
# Whether a stack is to be streamed, from a dataset that has its header and no values.
StaysOnDisk = Callable[["Dataset"], bool]


@dataclass(frozen=True)
class Axes:
    """A file's metadata on its array's axes: names, coordinates, units, depth and colours."""

    names: tuple[str, ...] = ()
    depth: int | None = None  # the axis along which a stack's pages make a volume
    makes_volumes: bool = True  # false if it does not say which pages belong together
    cmyk: bool = False
    has_extra_colours: bool = False  # channels such as infrared follow RGB, and none is alpha
    alpha_bands: tuple[int, ...] = ()  # which of a map's bands are alpha
    signal_lengths: tuple[int, ...] = ()  # if they differ; shorter signals are padded with gaps
    is_in_seconds: bool = True  # else the rate is per unit of an axis that names none
    falls: bool = False  # the samples' positions decrease along the axis
    # For an axis by its number: its name and the position of each sample, if the file has them.
    coordinate: Callable[[int], tuple[str, Array] | None] | None = None
    units: tuple[str, ...] = ()  # of each axis's positions, where their name does not include it
    calibration: str = ""  # header text by which to compare axes whose positions are not computed


@dataclass(frozen=True)
class Origin:
    """The format, variable name and other metadata of the file that a dataset was read from."""

    suffix: str = ""  # of its format
    extension: str | None = None  # of its name, which may be an instrument's own
    variable: str | None = None
    form: Form = field(default_factory=Form)
    rewrite: Callable[[Array], Content] | None = None  # copies the file, with new values in it
    extras: tuple[str, ...] = ()  # what else the file holds, in words; an output may lose it
    facts: Mapping[str, Any] = field(default_factory=dict)  # such as "columns", for ``vp info``

    @property
    def format(self) -> Format | None:
        """The file's format, or None for values that come from no file."""
        return by_suffix().get(self.suffix)


@dataclass(frozen=True)
class Dataset:
    """The signals or images read from a file, with their axes, missing values and metadata.

    ``values`` have the file's dtype, or are in physical units if it has a scale or an offset. For a
    streamed stack they are only a placeholder of the right shape and dtype.
    """

    values: Array
    # Their arrangement.
    axis: int | None = None  # along which the samples run; None for an image
    roles: str = ""  # a letter for each axis: page, channel or sample, as in `Arrangement`
    axes: Axes = field(default_factory=Axes)
    channels: tuple[str, ...] = ()  # the names of the signals
    unit: str = ""  # of the values, where the file names it apart from them
    rate: float | None = None
    is_categorical: bool = False  # the file says that they are flags or labels
    full_circle: float | None = None  # if the file says that they are angles
    kept: frozenset[int] = frozenset()  # a matrix's columns that are no signals, and never change
    errors: tuple[str, ...] = ()  # the names of the columns or arrays that state their errors
    sigmas: Array | None = None  # the error of each value, once a command has read it
    # Their gaps.
    gaps: Array | None = None  # where the file itself declares that values are missing
    mask: Array | None = None  # those gaps that a mask beside the values declares
    markers: tuple[float, ...] = ()  # values that stand for a gap, and so for nothing else
    # Their file.
    storage: Storage = field(default_factory=Storage)
    origin: Origin = field(default_factory=Origin)

    def with_storage(self, **changes: Any) -> "Dataset":
        return replace(self, storage=replace(self.storage, **changes))

    def with_origin(self, **changes: Any) -> "Dataset":
        return replace(self, origin=replace(self.origin, **changes))

    def with_facts(self, **facts: Any) -> "Dataset":
        return self.with_origin(facts={**self.origin.facts, **facts})

    def unpacked(self, packing: Packing) -> "Dataset":
        """Return this dataset in physical units, by applying a scale, an offset and fill values."""
        stored = self.values
        if self.storage.stream:
            real_type = packing.real(np.zeros(1, stored.dtype)).dtype
            values, gaps = stand_in(stored.shape, real_type), None
        else:
            values, gaps = packing.real(stored), packing.gaps(stored)
        markers = tuple(dict.fromkeys([*map(packing.real, packing.markers), *self.markers]))
        real = replace(self, values=values, gaps=gaps, markers=markers)
        return real.with_storage(packing=packing, packed=stored)

    def with_pages(self, stored: Array, gaps: Array | None) -> "Dataset":
        """Return an in-memory dataset for pages of this streamed stack, from their raw values."""
        pages = replace(self, values=stored, gaps=gaps).with_storage(stream=None)
        return pages.unpacked(self.storage.packing) if self.storage.packing else pages

    def as_packed(self) -> "Dataset":
        """Return this dataset with values and no-data markers as stored, before any scaling."""
        packing, packed = self.storage.packing, self.storage.packed
        if packing is None or packed is None:
            return self
        named = np.array(self.markers[len(packing.markers) :], float)
        named = replace(packing, valid=None).unrounded(named)
        if packing.is_scaled and packed.dtype.kind != "f":
            named = np.rint(named)
        stored = replace(self, values=packed, markers=(*packing.markers, *named.tolist()))
        return stored.with_storage(packing=None, packed=None)

    @property
    def is_image(self) -> bool:
        return self.axis is None

    @property
    def has_alpha(self) -> bool:
        return self.arrangement().has_alpha

    @property
    def is_stack(self) -> bool:
        """Whether the dataset has pages, be they independent images or the slices of one volume."""
        roles = self.arrangement().roles
        return PAGE in roles or roles.count(SAMPLE) > 2

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.axes.cmyk or self.axes.has_extra_colours else None

    @property
    def data_range(self) -> float | None:
        span = self.storage.span
        return None if span is None else float(span[1] - span[0])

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

    def axes_holding(self, role: str) -> list[int]:
        """Return the indices of the axes that hold ``role``, which is PAGE, CHANNEL or SAMPLE."""
        return [axis for axis, each in enumerate(self.arrangement().roles) if each == role]

    def size(self) -> Size:
        arrangement, shape = self.arrangement(), self.values.shape
        colours = extent(shape, arrangement.roles, CHANNEL) if self.is_image else 1
        return Size(self.values.size, self.values.itemsize, arrangement.lengths(shape), colours)

    def layout(self) -> Layout:
        return Layout(self.values, self.arrangement())

    def pages_first(self) -> Array:
        """Return the values of a stack, transposed to (page..., row, column, colour)."""
        samples = self.axes_holding(SAMPLE)
        plane = samples[:2] if self.pages_last else samples[-2:]
        last = plane + self.axes_holding(CHANNEL)
        return np.moveaxis(self.values, last, range(-len(last), 0))

    def in_space_order(self, values: Array) -> Array:
        """Transpose an array shaped as this dataset's values to (..., z, y, x, colour)."""
        letters = [_LETTERS.get(name.lower(), name.lower()) for name in self.axes.names]
        if not {"x", "y"} <= set(letters) or not self.is_image:
            return replace(self, values=values).pages_first() if self.is_stack else values
        last = [letters.index(letter) for letter in "zyx" if letter in letters]
        last += [axis for axis in self.axes_holding(CHANNEL) if axis not in last]
        return np.moveaxis(values, last, range(-len(last), 0))

    @property
    def pages_last(self) -> bool:
        """Whether the format puts a stack's rows and columns before its pages, as MATLAB does."""
        kind = self.origin.format
        return kind is not None and kind.has_pages_last(self.origin.form.tags)

    def plain_values(self) -> Array:
        """Return the values with NaN in the gaps. A stack is squeezed, and has its pages first."""
        values = self.values if self.gaps is None else np.where(self.gaps, np.nan, self.values)
        return replace(self, values=values).pages_first().squeeze() if self.is_stack else values

    def positions(self, axis: int) -> tuple[str, Array] | None:
        """Return an axis's name with its unit, and its coordinates, or None if it has none."""
        found = self.axes.coordinate(axis) if self.axes.coordinate else None
        if found is None or found[1].shape != (self.values.shape[axis],):
            return None
        name = found[0].rpartition("/")[2] if self.origin.form.has_labels else found[0]
        unit = self.axes.units[axis] if self.axes.units else ""
        places, known = found[1], np.flatnonzero(np.isfinite(found[1]))
        if known.size < max(2, 0.9 * places.size):
            return None
        if known.size < places.size:  # a few are missing, and lie in line with their neighbours
            from scipy.interpolate import make_interp_spline  # slow to import

            places = make_interp_spline(known, places[known], k=1)(np.arange(places.size))
        return f"{name} ({unit})" if unit else name, places

    def volume_depth(self) -> int:
        """Return how many consecutive pages of the stack would form one volume, or 0 if none."""
        shape = self.values.shape
        pages = [axis for axis in self.axes_holding(PAGE) if shape[axis] > 1]
        is_possible = pages and self.axes.makes_volumes and not self.arrangement().alpha_bands
        return shape[pages[-1]] if is_possible and self.axes.depth in (None, pages[-1]) else 0

    def columns(self) -> Array:
        """Return the values as a matrix with one signal in each column."""
        samples = np.moveaxis(self.values, self.axis or 0, 0)
        return samples.reshape(len(samples), -1)

    def measured(self, values: Array) -> Array:
        """Drop the non-signal columns, such as times, from an array shaped as this matrix."""
        return np.delete(values, list(self.kept), 1 - (self.axis or 0)) if self.kept else values

    def with_kept(self, measured: Array) -> Array:
        """Return the whole matrix: the ``measured`` signals, and the other columns as they were."""
        if not self.kept:
            return measured
        whole = self.values.astype(np.result_type(self.values, measured))
        whole[~self.is_kept] = measured.ravel()
        return whole

    @property
    def is_kept(self) -> Array:
        """A mask of the matrix's values that lie in columns that are no signals, such as times."""
        by_column = np.isin(np.arange(self.columns().shape[1]), list(self.kept))
        return np.broadcast_to(np.expand_dims(by_column, self.axis or 0), self.values.shape)

    def to_gray(self) -> "Dataset":
        """Convert an RGB image to gray as the paper does. Return any other dataset as it is."""
        if self.channel_axis is not None:
            raise ValueError("`gray` is for RGB images; convert this image to RGB first")
        values = paper_gray(self.values) if self.is_image and not self.is_stack else self.values
        if values is self.values:
            return self
        gray = replace(self, values=values, roles="", axes=Axes(), gaps=None, mask=None)
        form = self.origin.form  # its colour profile no longer applies
        form = replace(form, profile=None) if isinstance(form, ImageForm) else Form(form.tags)
        gray = gray.with_origin(form=form, rewrite=None, extras=())
        return gray.with_storage(packing=None, packed=None)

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
        if "layout" in self.origin.facts:
            text += f", {self.origin.facts['layout']}"
        if "rows" in self.origin.facts:
            text += "; rows {}:{}".format(*self.origin.facts["rows"])
        roles = {
            each["name"]: f"{each['name']} ({describe_role(each)})"
            for each in self.origin.facts.get("columns", ())
            if each["role"] != "signal"
        }
        carried = roles if self.kept else self.origin.form.carried
        untouched = [
            *(roles.get(name, name) for name in carried),
            *self.origin.facts.get("other_images", ()),
        ]
        for label, names in (("in", self.channels), ("left as is:", untouched)):
            if names:
                text += f"; {label} {first_few(names, 6)}"
        return text + (f"; from {self.origin.variable!r}" if self.origin.variable else "")


def describe_role(column: Mapping[str, Any]) -> str:
    """Say in words what a column of a table holds, such as "axis" or "errors of flux"."""
    return f"errors of {column['of']}" if "of" in column else column["role"]


def stand_in(shape: Shape, dtype: np.dtype) -> Array:
    """Return a read-only array of zeros that takes no memory, in place of values not yet loaded."""
    return np.broadcast_to(np.zeros((), dtype), shape)
