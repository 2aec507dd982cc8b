"""The encoder's choices for an input: its tiles, its colour decorrelation and its transform."""

import math
from dataclasses import replace

import numpy as np

from vpcli.methods.arrangement import MIN_AXIS_LENGTH, PAGE, SAMPLE, Arrangement, by_role
from vpcli.methods.codec.header import MIXING_UNIT, MOST_MIXED, OCTAVE, Header
from vpcli.methods.codec.quantiser import QuantisedPart
from vpcli.methods.codec.transform import Splits, Transform
from vpcli.methods.parts import Tiling, mosaic
from vpcli.support.arrays import Array, Shape
from vpcli.support.threads import thread_map

WAVELETS = ("auto", "vp-ortho", "vp-packets", "cdf97")

# These go by the number of dimensions.
_LONGEST_SIDE = {1: 2**19, 2: 1536, 3: 400}
_OVERLAP = {1: 256, 2: 8}
_PART_SAMPLES = {1: 2**20, 2: 2**23, 3: 2**21}
_EXCERPT_PIECE_SIDE = {1: 2**15, 2: 128}
_PACKET_BAND_COUNTS = {1: [2**j for j in range(2, 13)], 2: [4, 8, 2]}  # tried at the finest level

_EXCERPT_SAMPLES, _NARROWEST_COLUMN = 2**17, 32
_BAND_COUNTS_ACROSS = (1, 2, 4, 8, 16, 32, 64, 512)  # of a volume's pages; 512 is the plain DCT
_MIN_SIGN_CORRELATION = 0.4  # the mean product of two signs; it stands for a correlation of 0.6


def plan_header(array: Array, roles: str, *, has_alpha: bool, overlaps: bool = True) -> Header:
    """Return a first .vpz header for an array: its tiles, means, colour matrix and scales."""
    channels = by_role(array, roles)[:, : -1 if has_alpha else None]
    _, count, *shape = channels.shape
    ndim = len(shape)
    tiling = _tiling(tuple(shape), overlaps=overlaps)

    offsets, deviations = np.transpose([moments(channels[:, c]) for c in range(count)])
    mixing = _mixing(channels, deviations) if 2 <= count <= MOST_MIXED else None
    if ndim > 1 or mixing is not None:  # then one step serves all
        deviations[:] = deviations.max()
    exponents = np.log2(np.where(deviations > 0, deviations, 1))
    most_in_a_part = int(np.clip(_PART_SAMPLES[ndim] // math.prod(tiling.sides), 1, count))
    return Header(
        dtype=array.dtype,
        shape=array.shape,
        roles=roles,
        has_alpha=has_alpha,
        span=None,
        tiling=tiling,
        group=count if mixing is not None else most_in_a_part,
        mixing=mixing,
        offsets=offsets,
        step_codes=np.rint(OCTAVE * np.clip(exponents, -970, 1000)).astype(int),
    )


def _tiling(shape: Shape, *, overlaps: bool) -> Tiling:
    ndim = len(shape)
    overlap = _OVERLAP[ndim] if overlaps and ndim < 3 else 0
    longest = _LONGEST_SIDE[ndim]
    tiling = Tiling.of(shape, longest=longest, overlap=overlap)
    while ndim == 3 and math.prod(tiling.sides) > _PART_SAMPLES[3]:
        longest = longest * 7 // 8
        tiling = Tiling.of(shape, longest=longest, overlap=0)
    sides = tuple(map(min, tiling.sides, shape))
    return Tiling(shape, sides, overlap=0 if math.prod(tiling.counts) == 1 else overlap)


def moments(values: Array) -> tuple[float, float]:
    """Return the mean and the standard deviation, in little memory and without overflow."""
    low, high = float(values.min()), float(values.max())
    if low == high:
        return low, 0.0
    mean = float(values.mean(dtype=np.float64))
    axis = int(np.argmax(values.shape))
    chunks = np.array_split(values, min(values.shape[axis], values.size // 2**20 + 1), axis)
    squares = sum(np.square((chunk.astype(float) - mean) / (high - low)).sum() for chunk in chunks)
    return mean, (high - low) * math.sqrt(squares / values.size)


def _mixing(channels: Array, deviations: Array) -> Array | None:
    """Return an integer matrix of the channels' principal axes, or None if it would not help.

    It serves colours, and two signals that are as alike as stereo is. An image's axes come from the
    differences between rows, since its details are what costs bits.
    """
    is_image = channels.ndim > 3
    if not deviations.any() or (not is_image and deviations.max() > 2 * deviations.min()):
        return None
    sample = np.array([excerpt(channel) for channel in channels[len(channels) // 2]], np.float64)
    sample /= deviations.max()
    varying = np.diff(sample, axis=-2) if is_image else sample - sample.mean(axis=1, keepdims=True)
    varying = varying.reshape(len(sample), -1)
    energies, axes = np.linalg.eigh(np.einsum("in,jn->ij", varying, varying))
    if not is_image and (len(sample) > 2 or energies[1] < 3 * energies[0]):
        return None
    return np.rint(MIXING_UNIT * axes[:, ::-1]).astype(int)


def excerpt(plane: Array) -> Array:
    """Return a sample for comparing transforms: a mosaic, or a volume's central column."""
    if plane.ndim == 3:
        depth = min(len(plane), _LONGEST_SIDE[3])
        side = max(_NARROWEST_COLUMN, math.isqrt(_EXCERPT_SAMPLES // depth))
        sizes = zip(plane.shape, (depth, side, side), strict=True)
        return plane[tuple(slice(max(0, n - size) // 2, (n + size) // 2) for n, size in sizes)]
    return mosaic(plane, piece=_EXCERPT_PIECE_SIDE[plane.ndim], samples=_EXCERPT_SAMPLES)


def candidates(wavelet: str, shape: Shape) -> list[Transform]:
    """Return the transforms that ``wavelet`` allows for data of this shape, the likeliest first."""
    shape = shape[-2:]
    if wavelet == "cdf97":
        return [Transform(_deepened((), 2, shape, leave=4), is_cdf97=True)]
    wavelets = [Transform(_deepened((), 3, shape))]
    if wavelet == "vp-ortho":
        return wavelets
    tail = 3 if len(shape) == 1 else 2
    usable = [split for split in _PACKET_BAND_COUNTS[len(shape)] if split <= min(shape) / 4]
    packets = [Transform(_deepened((split,), tail, shape)) for split in usable]
    # Among very narrow bands, the lowest may be best left as it is.
    packets += [Transform((split,)) for split in usable if split >= 64]
    packets = list(dict.fromkeys(packets))
    return packets if wavelet == "vp-packets" and packets else packets + wavelets


def _deepened(splits: Splits, tail: int, shape: Shape, *, leave: int = 8) -> Splits:
    """Append levels of ``tail`` bands to ``splits``, which has each level's number of bands.

    Levels are added for as long as the approximation keeps ``leave`` samples a side.
    """
    while min(Transform((*splits, tail)).sizes(shape)[-1]) >= leave:
        splits = (*splits, tail)
    return splits


def fitted(transform: Transform, shape: Shape) -> Transform:
    """Return the transform with its number of levels adjusted to a tile of this shape."""
    splits, sizes = transform.splits, transform.sizes(shape)
    depth = next((i for i, split in enumerate(splits) if split > min(sizes[i]) / 2), len(splits))
    if depth == len(splits) and splits and splits[-1] <= 3:
        splits = _deepened(splits, splits[-1], shape)
    else:
        splits = splits[:depth]
    return Transform(splits, transform.is_cdf97, min(transform.across, shape[0]))


def best_transform(options: list[Transform], sample: Array, step: float) -> Transform:
    """Return the transform that codes ``sample`` at the least rate-distortion cost."""
    if sample.ndim == 4:
        return _best_for_volume(options, sample / step)
    if len(options) == 1:
        return options[0]
    steps = np.full(len(sample), step)
    costs = thread_map(lambda option: QuantisedPart(sample, option, steps).cost(), options)
    return options[int(np.argmin(list(costs)))]


def _best_for_volume(options: list[Transform], sample: Array) -> Transform:
    """Return the transform with the fewest estimated bits for a volume in quantiser steps.

    The bits are only estimated, since coding all of the volume's planes would be slow.
    """

    def bits(coefficients: Array) -> float:
        return float(np.log1p(np.square(coefficients, dtype=np.float32) / 2).sum())

    def bits_across(transform: Transform) -> float:
        return bits(transform.to_planes(in_plane))

    def bits_within(transform: Transform) -> float:
        levels = (fitted(transform, plane.shape).analyse(plane) for plane in some_planes)
        return sum(bits(level) for each in levels for level in each)

    # The two transforms commute, so each is chosen with the other fixed.
    pages = sample.reshape(-1, *sample.shape[2:])
    first = fitted(options[0], sample.shape[2:])
    in_plane = np.array([np.concatenate(first.analyse(page), axis=None) for page in pages])
    in_plane = in_plane.reshape(*sample.shape[:2], -1)
    splits = sorted({min(split, sample.shape[1]) for split in _BAND_COUNTS_ACROSS})
    best = min((replace(first, across=split) for split in splits), key=bits_across)
    planes = best.to_planes(sample)
    some_planes = planes[:: len(planes) // 12 + 1]
    across = _BAND_COUNTS_ACROSS[-1] if best.across == sample.shape[1] else best.across
    return replace(min(options, key=bits_within), across=across)


def would_gain_as_volume(array: Array, arrangement: Arrangement) -> bool:
    """Whether a stack's neighbouring pages are so alike that 3-D coding would shrink the file."""
    roles = arrangement.roles
    counts = [length for length, role in zip(array.shape, roles, strict=True) if role == PAGE]
    pages = next((count for count in reversed(counts) if count > 1), 1)
    if roles.count(SAMPLE) != 2 or pages < MIN_AXIS_LENGTH or arrangement.alpha_bands:
        return False
    pair = by_role(array, roles)[pages // 2 - 1 : pages // 2 + 1, 0]
    with np.errstate(all="ignore"):
        details = np.array([np.diff(np.diff(excerpt(x).astype(float)), axis=0) for x in pair])
        # Signs are not swayed by gaps, or by the coast that their marker draws on every page.
        agreements = np.sign(details[0]) * np.sign(details[1])
    agreements = agreements[np.abs(agreements) == 1]
    return agreements.size > 100 and float(agreements.mean()) > _MIN_SIGN_CORRELATION
