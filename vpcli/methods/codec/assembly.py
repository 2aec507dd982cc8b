"""From the decoded planes of every part to the array in its own type."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from vpcli.methods.arrangement import by_role, from_roles
from vpcli.methods.codec.header import MIXING_UNIT, OCTAVE, Header, Part
from vpcli.methods.layout import quantise
from vpcli.support.arrays import Array


def assemble(header: Header, parts: Iterable[Array], alpha: Array | None) -> Array:
    """``parts`` holds the planes of each part, in steps and in the file's order."""
    result = by_role(np.empty(header.shape, header.dtype), header.roles)
    remaining = iter(parts)
    for page, channels in header.groups():
        tiles = islice(remaining, int(np.prod(header.tiling.counts)))
        for window, planes in header.tiling.blend(tiles):
            result[Part(page, channels, window).index] = _values(header, planes, channels)
    if alpha is not None:
        result[:, -1] = alpha
    return np.ascontiguousarray(from_roles(result, header.shape, header.roles))


def _values(header: Header, planes: Array, channels: slice) -> Array:
    """Scale the planes, mix them into channels, and round those to the array's type."""
    each = (slice(None), *[None] * (planes.ndim - 1))
    with np.errstate(over="ignore", invalid="ignore"):  # only a forged file goes out of range
        values = planes * np.exp2(header.step_codes[channels] / OCTAVE)[each]
        if header.mixing is not None:
            values = np.einsum("ck,k...->c...", header.mixing / MIXING_UNIT, values)
        values += header.offsets[channels][each]
        if not np.isfinite(values).all():
            values = np.nan_to_num(values)
    if header.span:
        np.clip(values, *header.span, out=values)
    return values > 0.5 if header.dtype.kind == "b" else quantise(values, header.dtype)
