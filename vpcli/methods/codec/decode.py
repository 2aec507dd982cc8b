"""``decode``: from the bytes of a .vpz file to an array."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from vpcli.methods.arrangement import by_role, from_roles
from vpcli.methods.codec import container, fields, touch_up
from vpcli.methods.codec.amendments import MASKED, Amendment
from vpcli.methods.codec.container import Container
from vpcli.methods.codec.entropy import decode_planes
from vpcli.methods.codec.fields import Reader
from vpcli.methods.codec.header import MIXING_UNIT, OCTAVE, Header, Part
from vpcli.methods.codec.transform import Levels, Transform
from vpcli.methods.layout import quantise
from vpcli.methods.packing import Packing
from vpcli.methods.parts import tiled_memory
from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import Refusal
from vpcli.support.limits import Size
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

_VP, _CDF97 = 0, 1  # the methods of a part; a later release may add more
_MOST_LEVELS = 32
_WIDEST_SPLIT = {1: 4096, 2: 16}
_DEEPEST_PART = 512  # pages
SIZE_CLASSES = 3  # multiples of 1, of 2, and of more
NUDGE_UNIT = 128


@dataclass(frozen=True)
class PartSettings:
    """The decoding parameters of one tile: transform, dequantisation offsets, filter weights."""

    transform: Transform
    nudges: Array  # signed bytes, added to the magnitude of a nonzero multiple, by its class
    filters: list[Array]  # the weights of `touch_up` for each plane, or none

    def to_bytes(self) -> bytes:
        splits = self.transform.splits
        numbers = [
            *[self.transform.across] * bool(self.transform.across),
            _CDF97 if self.transform.is_cdf97 else _VP,
            len(splits),
            *splits,
            bool(self.filters),
        ]
        signed_bytes = (values.tobytes() for values in (self.nudges, *self.filters))
        return b"".join([*map(fields.number, numbers), *signed_bytes])

    @classmethod
    def read(cls, reader: Reader, part: Part) -> "PartSettings":
        across = 0
        if len(part.shape) == 3:
            if part.shape[0] > _DEEPEST_PART:
                raise ValueError("a part has too many pages")
            across = reader.number(least=1, most=part.shape[0])
        if (method := reader.number()) not in (_VP, _CDF97):
            raise Refusal(
                f"this .vpz uses method {method}, which is unknown here; install a newer vpcli"
            )
        widest = 2 if method == _CDF97 else _WIDEST_SPLIT[min(len(part.shape), 2)]
        depth = reader.number(most=_MOST_LEVELS)
        splits = tuple(reader.number(least=2, most=widest) for _ in range(depth))
        transform = Transform(splits, is_cdf97=method == _CDF97, across=across)
        sizes = transform.sizes(part.shape)
        if any(split > min(size) for split, size in zip(splits, sizes, strict=False)):
            raise ValueError("a part has more bands than samples")
        is_filtered = reader.number(most=int(len(part.shape) == 2))
        nudges = np.frombuffer(reader.take(SIZE_CLASSES), np.int8)
        counts = map(touch_up.weight_count, range(part.count * is_filtered))
        return cls(transform, nudges, [np.frombuffer(reader.take(n), np.int8) for n in counts])


def decode(data: bytes) -> Array:
    """Return the array that `encode` or ``vp encode`` stored, in its shape and type.

    Returns
    -------
    ndarray
        It is a masked array if that is what was encoded. Values that a file held packed, with a
        scale and an offset, come in their real units, with NaN in the gaps.

    Raises
    ------
    ValueError
        If the data are cut short, altered, or from a newer release.

    Examples
    --------
    >>> from vpcli import demo_signal, encode
    >>> decode(encode(demo_signal("doppler", 1000), snr=40)).shape
    (1000,)
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise ValueError(
            f"decode takes bytes, not {type(data).__name__}; for a file, pass path.read_bytes()"
        )
    file = container.read(bytes(data))
    values, packing = decode_container(file), _packing_in(file.form)
    if not packing.is_scaled:
        return values
    gaps = packing.gaps(values)
    return np.where(False if gaps is None else gaps, np.nan, packing.real(values))


def _packing_in(form: bytes) -> Packing:
    with container.damage_reported():
        try:
            fields = json.loads(form)["packing"] if b'"packing"' in form else None
            return Packing.from_json(fields) if fields else Packing()
        except (KeyError, TypeError):  # the word was only a name, as of a table's column
            return Packing()


def decode_container(file: Container) -> Array:
    jobs = list(zip(file.parts, file.header.parts(), strict=True))
    with container.damage_reported():
        planes = track(thread_map(lambda job: _decode_part(*job), jobs), "Decoding", len(jobs))
        return assemble(file.header, planes, file.alpha, file.amendments)


def _decode_part(data: bytes, part: Part) -> Array:
    """Decode the channels of one independently coded tile, in units of their quantiser steps."""
    reader = Reader(data)
    settings = PartSettings.read(reader, part)
    transform = settings.transform
    shapes = transform.level_shapes(part.shape)
    count = transform.plane_count(part.count, part.shape)
    multiples = decode_planes(reader.take(reader.remaining), shapes, count)
    planes = touch_up.apply(synthesised(multiples, settings, part.shape[-2:]), settings.filters)
    return transform.to_channels(planes, part.shape)


def synthesised(multiples: Iterable[Levels], settings: PartSettings, shape: Shape) -> list[Array]:
    """Return the inverse transform of each plane's quantised coefficients, in quantiser steps."""
    nudges = settings.nudges / NUDGE_UNIT
    by_multiple = np.concatenate([-nudges[::-1], [0], nudges])

    def synthesise(levels: Levels) -> Array:
        classes = (np.clip(level, -SIZE_CLASSES, SIZE_CLASSES) + SIZE_CLASSES for level in levels)
        values = [level + by_multiple[which] for level, which in zip(levels, classes, strict=True)]
        return settings.transform.synthesise(values, shape)

    return list(thread_map(synthesise, multiples))


def assemble(
    header: Header, parts: Iterable[Array], alpha: Array | None, amendments: Sequence[bytes] = ()
) -> Array:
    """Return the whole array from its decoded tiles, its alpha and its coded corrections.

    ``parts`` yields the channels of each tile, in quantiser steps and in the file's order.
    """
    result = by_role(np.empty(header.shape, header.dtype), header.roles)
    mask = np.zeros(result.shape, bool) if header.limits and header.limits.is_masked else None
    remaining, to_amend = iter(parts), iter(amendments)
    for page, channels in header.groups():
        tiles = islice(remaining, int(np.prod(header.tiling.counts)))
        for window, planes in header.tiling.blend(tiles):
            index, values = Part(page, channels, window).index, estimates(header, planes, channels)
            amendment = Amendment.read(next(to_amend, b""), values.shape, header.dtype)
            corrections = amendment.corrections if amendment else None
            result[index] = finished(header, values, channels, corrections)
            if amendment:
                result[index][amendment.kinds > 0] = amendment.verbatim
            if amendment and mask is not None:
                mask[index] = amendment.kinds == MASKED
    if alpha is not None:
        result[:, -1] = alpha
    array = np.ascontiguousarray(from_roles(result, header.shape, header.roles))
    if mask is None:
        return array
    return np.ma.masked_array(array, from_roles(mask, header.shape, header.roles))


def estimates(header: Header, planes: Array, channels: slice) -> Array:
    """Convert decoded planes from quantiser steps to unrounded channels in the data's units."""
    each = (slice(None), *[None] * (planes.ndim - 1))
    with np.errstate(over="ignore", invalid="ignore"):  # only a forged file goes out of range
        values = planes * np.exp2(header.step_codes[channels] / OCTAVE)[each]
        if header.mixing is not None:
            values = np.einsum("ck,k...->c...", header.mixing / MIXING_UNIT, values)
        values += header.offsets[channels][each]
    return values


def finished(header: Header, values: Array, channels: slice, corrections: Array | None) -> Array:
    """Add the corrections to decoded values, clip them to their range and round to their type.

    ``values`` is overwritten. The mapping is monotonic, which the bound on the error relies on.
    """
    limits, each = header.limits, (channels, *[None] * (values.ndim - 1))
    if limits and corrections is not None:
        with np.errstate(over="ignore", invalid="ignore"):
            values += corrections * limits.quanta[each]
    if not np.isfinite(values).all():
        values = np.nan_to_num(values)
    if header.span:
        np.clip(values, *header.span, out=values)
    if limits:
        np.clip(values, limits.ranges[:, 0][each], limits.ranges[:, 1][each], out=values)
    if header.dtype.kind == "b":
        return values > 0.5
    stored = quantise(values, header.dtype)
    for marker in limits.markers if limits else ():
        hits = stored == marker
        with np.errstate(over="ignore"):
            above = np.nextafter(marker, np.inf) if header.dtype.kind == "f" else marker + 1
        stored[hits] = above
    return stored


def memory(size: Size) -> float:
    """Return the bytes of working memory for decoding, by a fit to measured peaks."""
    return tiled_memory(size, per_sample=40, per_thread=100e6)
