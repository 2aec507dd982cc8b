"""The input of the encoder: an array with its missing values located and filled, and its ranges."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vpcli.methods.arrangement import Arrangement, by_role, from_roles, units
from vpcli.methods.codec.amendments import MASKED, VERBATIM, Amendment
from vpcli.methods.codec.header import MOST_MARKERS, Header, Limits, Part
from vpcli.methods.layout import find_gaps, quantise
from vpcli.methods.measured import markers_in
from vpcli.methods.missing import bridged
from vpcli.methods.parts import evenly_spaced_subset
from vpcli.support.arrays import Array, equal_to
from vpcli.support.checks import stored_array

_UNITS_SEARCHED = 64


@dataclass(frozen=True)
class Original:
    """An array to encode, with its missing values, each channel's range and a filled copy.

    ``values`` and ``kinds`` have the axes (page, channel, sample...), and lack any alpha.
    """

    values: Array
    kinds: Array | None  # VERBATIM or MASKED in the gaps, if there are any
    filled: Array  # the whole array, with a smooth guess in the gaps
    ranges: Array  # each channel's lowest and highest value outside the gaps
    markers: Array  # the missing-data markers that a decoded value could equal
    is_masked: bool

    @classmethod
    def of(
        cls,
        x: Array,
        arrangement: Arrangement,
        markers: Sequence[float] = (),
        declared: Array | None = None,
    ) -> "Original":
        """Locate an array's missing values, fill them in a copy, and find each channel's range.

        Missing values are masked, true in ``declared``, among the ``markers``, or not finite.
        """
        if len(markers) > MOST_MARKERS:
            raise ValueError(f"`missing` has {len(markers)} values; give {MOST_MARKERS} or fewer")

        def coded(array: Array) -> Array:
            return by_role(array, arrangement.roles)[:, : -1 if arrangement.has_alpha else None]

        array, is_masked = np.ma.getdata(x), np.ma.isMaskedArray(x)
        mask = np.ma.getmaskarray(x) if is_masked else None
        gaps = find_gaps(array, markers, declared if mask is None else mask)
        values, filled, kinds = coded(array), array, None
        if gaps is not None:
            kinds = coded(gaps).astype(np.int8) * VERBATIM
            if mask is not None:
                kinds[coded(mask)] = MASKED
            whole = by_role(array, arrangement.roles).copy()
            _fill(whole[:, : values.shape[1]], kinds > 0)
            filled = from_roles(whole, array.shape, arrangement.roles)
        by_channel = np.moveaxis(stored_array(coded(filled)), 1, 0)
        ranges = np.array([(channel.min(), channel.max()) for channel in by_channel], array.dtype)
        return cls(values, kinds, filled, ranges, _within(markers, ranges), is_masked)

    def limited(self, header: Header, quanta: Array | None = None) -> Header:
        """Return the header with the range to clip decoded values to, and the markers to avoid.

        The header stays of format version 1 wherever that can express them.
        """
        ranges, is_signals = self.ranges.astype(float), len(header.tiling.shape) == 1
        # One range for all would let a signal that is never negative become so.
        needs_own_ranges = is_signals and ranges[:, 0].min() < 0 <= ranges[:, 0].max()
        is_plain = self.kinds is None and not self.markers.size and not self.is_masked
        if quanta is None and is_plain and not needs_own_ranges and len(header.tiling.shape) < 3:
            span = (float(ranges.min()), float(ranges.max()))
            return replace(header, span=None if span == _type_range(header.dtype) else span)
        quanta = np.zeros(len(ranges)) if quanta is None else quanta
        return replace(header, limits=Limits(ranges, quanta, self.markers, self.is_masked))

    def amendment(
        self, piece: Part, corrections: Array | None = None, misses: Array | None = None
    ) -> bytes:
        """Return the bytes that store one tile's missing values and its ``corrections``.

        The samples marked in ``misses`` are stored exactly instead of being corrected.
        """
        values = self.values[piece.index]
        kinds = np.zeros(values.shape, np.int8) if self.kinds is None else self.kinds[piece.index]
        if misses is not None:
            kinds = np.maximum(kinds, misses * np.int8(VERBATIM))
        kept = np.zeros_like(kinds) if corrections is None else np.where(kinds, 0, corrections)
        return Amendment(kinds, kept, values[kinds > 0]).to_bytes()


def undeclared_markers(
    x: Array, arrangement: Arrangement, markers: Sequence[float] = (), declared: Array | None = None
) -> list[np.generic]:
    """Return values that look like missing-data markers, such as -9999, but were not declared."""
    pages, masks = units(x, arrangement), None if declared is None else units(declared, arrangement)
    found = []
    for index in evenly_spaced_subset(range(len(pages)), _UNITS_SEARCHED):
        gaps = find_gaps(pages[index], markers, masks[index] if masks else None)
        if (known := pages[index] if gaps is None else pages[index][~gaps]).size:
            found += markers_in(known)
    return [value for value, _ in Counter(found).most_common(max(0, MOST_MARKERS - len(markers)))]


def _fill(channels: Array, gaps: Array) -> None:
    """Fill the gaps in place with smooth values, within each channel's range, that code cheaply."""
    for channel, missing in zip(np.moveaxis(channels, 1, 0), np.moveaxis(gaps, 1, 0), strict=True):
        if missing.all():
            channel[...] = 0
            continue
        known = stored_array(channel[~missing])
        for page, holes in zip(channel, missing, strict=True):
            if holes.all():
                page[...] = known[0]
            elif holes.any():
                guess = bridged(np.where(holes, 0, page).astype(float), holes)[holes]
                page[holes] = np.clip(quantise(guess, page.dtype), known.min(), known.max())


def _within(markers: Sequence[float], ranges: Array) -> Array:
    """Return the missing-data markers that lie within the data's range and fit its type exactly."""
    inside = [m for m in markers if ranges.min() <= np.float64(m) <= ranges.max()]
    typed = quantise(np.array(inside, float), ranges.dtype).astype(ranges.dtype)
    is_exact = [bool(equal_to(typed[k : k + 1], m).all()) for k, m in enumerate(inside)]
    return np.unique(typed[is_exact])


def _type_range(dtype: np.dtype) -> tuple[float, float] | None:
    if dtype.kind == "f":
        return None
    return (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
