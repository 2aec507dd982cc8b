"""The header of a .vpz file: the array's type and shape, its tiles and its quantiser steps."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vpcli.methods.arrangement import CHANNEL, PAGE, SAMPLE, extent
from vpcli.methods.codec import fields
from vpcli.methods.codec.fields import Reader
from vpcli.methods.parts import Tiling, Window
from vpcli.support.arrays import Array, Shape
from vpcli.support.limits import Size, check_limit, check_memory, job_cost

OCTAVE = 1024  # a step is 2 ** (its code / OCTAVE)
MIXING_UNIT = 2**14
MOST_MIXED = 4
_LARGEST_PART = 2**24  # samples
_HAS_ALPHA, _HAS_SPAN, _IS_MIXED, _IS_MASKED = 1, 2, 4, 8
MOST_MARKERS = 256


@dataclass(frozen=True)
class Part:
    """The unit of a .vpz that is coded independently: one tile of some channels of one page."""

    page: int
    channels: slice
    window: Window

    @property
    def shape(self) -> Shape:
        return tuple(part.stop - part.start for part in self.window)

    @property
    def index(self) -> tuple[int | slice, ...]:
        """The index that takes this tile from an array with the axes (page, channel, sample...)."""
        return self.page, self.channels, *self.window

    @property
    def count(self) -> int:
        return self.channels.stop - self.channels.start


@dataclass(frozen=True)
class Limits:
    """The header fields of .vpz version 2: value ranges, correction steps and gap markers."""

    ranges: Array  # each channel's lowest and highest value
    quanta: Array  # each channel's unit of correction
    markers: Array  # rising values of the array's type, which no coded value may take
    is_masked: bool  # the array is a masked one

    def to_bytes(self) -> bytes:
        reals = np.column_stack([self.ranges, self.quanta]).ravel().tolist()
        markers = self.markers.astype(self.markers.dtype.newbyteorder("<")).tobytes()
        return b"".join([*map(fields.real, reals), fields.number(len(self.markers)), markers])

    @classmethod
    def read(cls, reader: Reader, channels: int, dtype: np.dtype, *, is_masked: bool) -> "Limits":
        reals = np.reshape([reader.real() for _ in range(3 * channels)], (channels, 3))
        stored = reader.take(reader.number(most=MOST_MARKERS) * dtype.itemsize)
        markers = np.frombuffer(stored, dtype.newbyteorder("<"))
        return cls(reals[:, :2], reals[:, 2], markers, is_masked)


@dataclass(frozen=True)
class Header:
    dtype: np.dtype
    shape: Shape
    roles: str  # one letter for each axis
    has_alpha: bool  # the last channel is stored exactly, and is in no part
    span: tuple[float, float] | None  # the decoded values are clipped to this
    tiling: Tiling
    group: int  # how many channels a part holds
    mixing: Array | None  # whole numbers; channel c is the sum of mixing[c, k] * plane k
    offsets: Array  # of each channel
    step_codes: Array  # of each plane
    limits: Limits | None = None
    depth: tuple[int, int] | None = None  # the source file's range, kept in its metadata

    @property
    def version(self) -> int:
        return 1 if self.limits is None else 2

    def piece(self, part: Part) -> Part:
        """Return a tile without its overlap with later tiles, so that no sample is in two."""
        ends = zip(part.window, self.tiling.shape, strict=True)
        window = (slice(w.start, w.stop - self.tiling.overlap * (w.stop < n)) for w, n in ends)
        return Part(part.page, part.channels, tuple(window))

    @property
    def pages(self) -> int:
        return extent(self.shape, self.roles, PAGE)

    @property
    def channels(self) -> int:
        """The number of channels that are coded with loss, which excludes alpha."""
        return len(self.offsets)

    def groups(self) -> Iterator[tuple[int, slice]]:
        """Yield each page number with each slice of jointly coded channels, in the file's order."""
        for page in range(self.pages):
            for start in range(0, self.channels, self.group):
                yield page, slice(start, min(start + self.group, self.channels))

    def parts(self) -> list[Part]:
        return [Part(*group, window) for group in self.groups() for window in self.tiling.windows()]

    @property
    def part_count(self) -> int:
        return self.pages * -(-self.channels // self.group) * math.prod(self.tiling.counts)

    def to_bytes(self) -> bytes:
        flags = _HAS_ALPHA * self.has_alpha + _HAS_SPAN * (self.span is not None)
        flags += _IS_MIXED * (self.mixing is not None)
        flags += _IS_MASKED * bool(self.limits and self.limits.is_masked)
        numbers = [*self.shape, flags, *self.tiling.sides, self.tiling.overlap, self.group]
        mixing = [] if self.mixing is None else self.mixing.ravel().tolist()
        channels = zip(self.offsets.tolist(), self.step_codes.tolist(), strict=True)
        return b"".join(
            [
                self.dtype.str.encode(),
                fields.block(self.roles.encode()),
                *map(fields.number, numbers),
                *map(fields.real, self.span or ()),
                *map(fields.signed, mixing),
                *(fields.real(offset) + fields.signed(code) for offset, code in channels),
                self.limits.to_bytes() if self.limits else b"",
            ]
        )

    @classmethod
    def read(cls, reader: Reader, version: int) -> "Header":
        """Read and validate a .vpz header. Refuse one whose array would exceed the size limits."""
        type_code, roles = reader.take(3).decode("ascii"), reader.block().decode("ascii")
        if not re.fullmatch(r"\|[biu]1|[<>][iuf][248]", type_code):
            raise ValueError(f"its type {type_code!r} is unknown")
        if not re.fullmatch("[pcs]{1,32}", roles) or not 1 <= roles.count(SAMPLE) <= 1 + version:
            raise ValueError(f"its axes {roles[:40]!r} are unknown")
        shape = tuple(reader.number(least=1) for _ in roles)
        lengths = tuple(n for n, role in zip(shape, roles, strict=True) if role == SAMPLE)
        if len(lengths) > 1:
            check_limit("VP_MAX_PIXELS", math.prod(lengths) * extent(shape, roles, PAGE))
            check_limit("VP_MAX_SAMPLES", math.prod(shape) // MOST_MIXED)
        else:
            check_limit("VP_MAX_SAMPLES", math.prod(shape))
        check_memory(job_cost.get()(Size(math.prod(shape), int(type_code[-1]), lengths)))

        flags = reader.number(most=_HAS_ALPHA + _HAS_SPAN + _IS_MIXED + _IS_MASKED * (version > 1))
        channels = extent(shape, roles, CHANNEL) - bool(flags & _HAS_ALPHA)
        sides = tuple(reader.number(least=1, most=length) for length in lengths)
        cut = [side for side, length in zip(sides, lengths, strict=True) if side < length]
        overlap = reader.number(most=min(cut, default=0) // 2)
        group = reader.number(least=1, most=min(channels, _LARGEST_PART // math.prod(sides)))
        span = (reader.real(), reader.real()) if flags & _HAS_SPAN else None
        mixing = None
        if flags & _IS_MIXED:
            if channels > MOST_MIXED or group != channels:
                raise ValueError("its channels cannot be mixed")
            entries = [reader.signed(2 * MIXING_UNIT) for _ in range(channels**2)]
            mixing = np.reshape(entries, (channels, channels))
        pairs = [(reader.real(), reader.signed(1020 * OCTAVE)) for _ in range(channels)]
        limits = None
        if version > 1:
            is_masked = bool(flags & _IS_MASKED)
            limits = Limits.read(reader, channels, np.dtype(type_code), is_masked=is_masked)
        return cls(
            limits=limits,
            dtype=np.dtype(type_code),
            shape=shape,
            roles=roles,
            has_alpha=bool(flags & _HAS_ALPHA),
            span=span,
            tiling=Tiling(lengths, sides, overlap),
            group=group,
            mixing=mixing,
            offsets=np.array([offset for offset, _ in pairs]),
            step_codes=np.array([code for _, code in pairs]),
        )
