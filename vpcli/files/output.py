"""Convert new values to the type of an output file of any format, and encode that file."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from vpcli.files.atomic import Content, write_failure_named
from vpcli.files.dataset import Dataset
from vpcli.files.formats import check_suffix
from vpcli.files.metadata import Precision
from vpcli.files.registry import Format, by_suffix, suffix_of
from vpcli.files.writer import Writer
from vpcli.methods.layout import find_gaps, quantise
from vpcli.support.arrays import Array, equal_to
from vpcli.support.checks import FileError, Refusal, first_few
from vpcli.support.warning import silenced, warn


@dataclass(frozen=True)
class Stored:
    """The values that an output file holds after rounding and clipping, in physical units."""

    values: Array  # arranged as the input is, to be scored and drawn
    meant: Array  # as reading the output must return them
    gaps: Array | None  # a mask of the missing values in ``meant``
    precision: Precision


@dataclass(frozen=True)
class Output:
    """An output file at ``path``, which is to be like the input ``dataset`` but with new values."""

    dataset: Dataset
    path: Path
    as_float: bool = False  # the values are not to be rounded, even if the input's are whole

    @cached_property
    def suffix(self) -> str:
        """The suffix of the output's format. If it has the input's extension, it is the input's."""
        origin = self.dataset.origin
        is_own = suffix_of(self.path).lower() == origin.extension
        suffix = origin.suffix if is_own else check_suffix(self.path)
        compressed = suffix + self.path.suffix.lower()  # as in .mrc.gz
        return compressed if compressed in by_suffix() else suffix

    @property
    def format(self) -> Format:
        return by_suffix()[self.suffix]

    @property
    def writer(self) -> Writer:
        return self.format.code().WRITER

    @property
    def has_input_format(self) -> bool:
        return self.format is self.dataset.origin.format

    @property
    def is_like_input(self) -> bool:
        """Whether the output can keep the input's metadata: same format, or both are pictures."""
        old = self.dataset.origin.format
        are_pictures = bool(old and old.holds_only_images and self.format.holds_only_images)
        return self.has_input_format or are_pictures

    @property
    def is_copy(self) -> bool:
        """Whether the output is a copy of the input in which only the samples change."""
        dataset, kind = self.dataset, self.format
        is_alias = self.has_input_format and kind.has_aliases
        is_same = is_alias or self.suffix == dataset.origin.suffix
        is_retyped = self.as_float and dataset.values.dtype.kind != "f"
        fits = kind.copies_take_floats or not is_retyped
        return bool(dataset.origin.rewrite or dataset.storage.stream) and is_same and fits

    @property
    def _declares_gaps(self) -> bool:
        """Whether the output marks missing values as the input did, rather than with NaN."""
        has_room_for_mask = self.dataset.mask is None or not self.dataset.is_stack
        can_mark = self.has_input_format and self.format.marks_gaps and has_room_for_mask
        return self.is_copy or can_mark

    def stored_type(self) -> np.dtype:
        """Return the dtype that the output stores. Refuse a format that cannot hold the dataset."""
        kind = self.format
        dataset = self.dataset.as_packed() if self.has_input_format else self.dataset
        try:
            if self.as_float and (kind.floats == "none" or self.suffix in kind.floats_as):
                other = kind.floats_as.get(self.suffix, ".tiff or .npy")
                raise Refusal(f"this format holds whole numbers only; for `float`, write {other}")
            if self.is_copy:
                dtype = np.dtype(float) if dataset.values.dtype == bool else dataset.values.dtype
            else:
                _check_holds(kind, dataset)
                dtype = np.dtype(self.writer.stored_type(dataset, self.suffix))
        except Refusal as error:
            raise FileError(f"{self.path}: {error}", self.path) from None
        needs_nan = dataset.gaps is not None and not self._declares_gaps
        needs_nan &= kind.floats != "none" and kind.holds != "signals"
        if not (self.as_float or needs_nan) or dtype.kind == "f":
            return dtype
        is_single = kind.floats == "single" or (kind.floats == "fitting" and dtype.itemsize <= 2)
        return np.dtype(np.float32 if is_single else np.float64)

    def to_store(self, values: Array, gaps: Array | None = None) -> tuple[Dataset, int]:
        """Return the dataset with ``values`` packed and rounded for the output, and a scale factor.

        The factor is 255 where floats from 0 to 1 go into a picture, and else 1. Samples in the
        mask ``gaps`` get the input's values back, which may change ``values`` in place.
        """
        dataset, dtype = self.dataset, self.stored_type()
        packing = dataset.storage.packing if self.has_input_format else None
        if packing:
            is_unchanged, dataset = values is dataset.values, dataset.as_packed()
            values = dataset.values if is_unchanged else packing.unrounded(values)
        dataset = dataset if self.is_copy else dataset.with_storage(precision=Precision())
        scale = self._picture_scale(dataset, dtype)
        stored = self._converted(dataset, values if scale == 1 else values * scale, dtype, gaps)
        gaps = None if gaps is None or dataset.gaps is None else gaps & dataset.gaps
        if gaps is not None and gaps.any() and not self._declares_gaps:
            if dtype.kind == "f":
                stored[gaps] = np.nan
            else:
                warn(
                    f"{self.path} cannot mark the {gaps.sum()} gaps, which pass for data; "
                    ".tiff keeps them"
                )
            gaps = None
        result = replace(dataset, values=stored, gaps=gaps)
        return result.with_storage(packing=packing, packed=None), scale

    def _picture_scale(self, dataset: Dataset, dtype: np.dtype) -> int:
        """Return 255 if floats near 0 to 1 go into an integer image, else 1. Warn of rounding."""
        is_picture = not self.is_copy and self.format.holds_only_images
        if not is_picture or dtype.kind != "u" or dataset.values.dtype.name == dtype.name:
            return 1
        scale = 255 if np.nanmax(np.abs(dataset.values)) <= 2 else 1
        warn(
            f"{self.path} holds whole numbers from 0 to {np.iinfo(dtype).max}, so the values were "
            f"{'multiplied by 255, ' * (scale > 1)}rounded and clipped; .tiff or .npy keeps them"
        )
        return scale

    def _converted(self, old: Dataset, values: Array, dtype: np.dtype, gaps: Array | None) -> Array:
        """Round ``values`` to ``dtype``, avoiding no-data values. ``gaps`` stay as in ``old``."""
        is_whole = dtype.kind != "f"
        missing = np.zeros(0) if gaps is None else old.values[gaps]
        if is_whole and not all(np.isfinite(each.sum(dtype=float)) for each in (values, missing)):
            raise Refusal(
                f"{self.path} holds whole numbers, and so no NaN; write .npy, or denoise with "
                '`gaps="fill"`'
            )
        span = old.storage.span if is_whole else None
        stored = quantise(values, dtype, _limits(old, dtype) or span)
        for marker in old.markers:
            _move_off(marker, stored, old.values)
        if gaps is not None:
            stored[gaps] = quantise(missing, dtype, span)
        return stored

    def encode(self, values: Array, gaps: Array | None = None) -> tuple[Content, Stored]:
        """Return the content of the output file for ``values``, and what it must read back as."""
        origin, writer, suffix = self.dataset.origin, self.writer, self.suffix
        result, scale = self.to_store(values, gaps)
        if origin.form.carried and not self.format.is_table:
            columns = first_few(origin.form.carried, 6)
            warn(f"{self.path} has no place for {columns}; write a table to keep them")
        rewrite = origin.rewrite if self.is_copy else None
        with write_failure_named(self.path):  # some libraries go by way of temporary files
            content = rewrite(result.values) if rewrite else writer.write(result, suffix)

        stored = writer.as_stored(content, result, suffix)
        gaps, precision = result.gaps, result.storage.precision
        if rewrite:
            meant = writer.as_copied(self.dataset, stored)
        elif writer.as_read:
            with silenced():  # the writer has given them
                meant, precision = writer.as_read(result, suffix)
        else:
            meant = writer.arranged(result, stored, suffix)
            gaps = None if gaps is None else writer.arranged(result, gaps, suffix)
        shown = result.storage.real(stored)
        meant = shown if meant is stored else result.storage.real(meant)
        return content, Stored(
            shown if scale == 1 else shown / scale, meant, find_gaps(meant, (), gaps), precision
        )


def _check_holds(kind: Format, dataset: Dataset) -> None:
    if dataset.is_image and kind.holds == "signals":
        raise Refusal("this format holds signals; write an image as .png, .tiff or .npy")
    if not dataset.is_image and kind.holds_only_images:
        raise Refusal("this format holds images; write signals as .npy, .csv or .wav")
    if dataset.is_stack and kind.holds == "one image":
        raise Refusal("this format holds one image; write a stack as .tiff or .npy")


def _limits(dataset: Dataset, dtype: np.dtype) -> tuple[float, float] | None:
    """Return the range of values that the input's compression filters can hold, or else None."""
    if dataset.storage.precision.limits is None or dtype != dataset.values.dtype:
        return None
    (low, high), known = dataset.storage.precision.limits, dataset.values
    known = known if dataset.gaps is None else known[~dataset.gaps]
    if known.size and not low <= known.min() <= known.max() <= high:
        return known.min(), known.max()  # the filter subtracts an offset, so this range is safe
    return low, high


def _move_off(marker: float, stored: Array, original: Array) -> None:
    """In place, move each value equal to the no-data ``marker`` one step toward its original."""
    hits = equal_to(stored, marker)
    if not hits.any() or (were_markers := equal_to(original, marker)).all():
        return
    toward = np.where(were_markers[hits], original[~were_markers].max(), original[hits])
    if stored.dtype.kind == "f":
        stored[hits] = np.nextafter(stored[hits], toward.astype(stored.dtype))
    else:
        stored[hits] = np.where(toward > marker, stored[hits] + 1, stored[hits] - 1)
