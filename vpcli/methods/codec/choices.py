"""What the encoder chooses for an input: its parts, its colour planes and its transform."""

import math
from collections.abc import Iterator

import numpy as np

from vpcli.methods.arrangement import by_role
from vpcli.methods.codec.header import MIXING_UNIT, MOST_MIXED, OCTAVE, Header
from vpcli.methods.codec.quantised_part import QuantisedPart
from vpcli.methods.codec.transform import Transform
from vpcli.methods.excerpt import mosaic
from vpcli.methods.tiles import Tiling
from vpcli.support.arrays import Array, Shape
from vpcli.support.threads import thread_map

WAVELETS = ("auto", "vp-ortho", "vp-packets", "cdf97")

# These go by the number of dimensions.
_LONGEST_SIDE = {1: 2**19, 2: 1536}
_OVERLAP = {1: 256, 2: 8}
_PART_SAMPLES = {1: 2**20, 2: 2**23}
_PIECE = {1: 2**15, 2: 128}
_EXCERPT = {1: 2**17, 2: 2**17}
# The finest split of the packets that are tried.
_PACKETS = {1: [2**j for j in range(2, 13)], 2: [4, 8, 2]}


def plan_header(
    array: Array, roles: str, *, has_alpha: bool, span: tuple[float, float] | None
) -> Header:
    """The header for an array. Its steps are those that give each plane a deviation of about 1."""
    channels = by_role(array, roles)[:, : -1 if has_alpha else None]
    _, count, *shape = channels.shape
    ndim = len(shape)
    tiling = Tiling.of(tuple(shape), longest=_LONGEST_SIDE[ndim], overlap=_OVERLAP[ndim])
    if math.prod(tiling.counts) == 1:
        tiling = Tiling(tiling.shape, tiling.sides, overlap=0)

    offsets, deviations = np.transpose([moments(channels[:, c]) for c in range(count)])
    mixing = _mixing(channels, deviations) if 2 <= count <= MOST_MIXED else None
    if ndim == 2 or mixing is not None:  # then one step serves all
        deviations[:] = deviations.max()
    exponents = np.log2(np.where(deviations > 0, deviations, 1))
    return Header(
        dtype=array.dtype,
        shape=array.shape,
        roles=roles,
        has_alpha=has_alpha,
        span=span,
        tiling=tiling,
        group=count
        if mixing is not None
        else int(np.clip(_PART_SAMPLES[ndim] // math.prod(tiling.sides), 1, count)),
        mixing=mixing,
        offsets=offsets,
        step_codes=np.rint(OCTAVE * np.clip(exponents, -970, 1000)).astype(int),
    )


def moments(values: Array) -> tuple[float, float]:
    """The mean and the deviation, in little memory and without overflow."""
    low, high = float(values.min()), float(values.max())
    if low == high:
        return low, 0.0
    mean = float(values.mean(dtype=np.float64))
    squares = sum(np.square((chunk - mean) / (high - low)).sum() for chunk in chunks(values))
    return mean, (high - low) * math.sqrt(squares / values.size)


def chunks(values: Array) -> Iterator[Array]:
    """All the values in double precision, a million or so at a time."""
    axis = int(np.argmax(values.shape))
    for chunk in np.array_split(values, min(values.shape[axis], values.size // 2**20 + 1), axis):
        yield chunk.astype(np.float64)


def _mixing(channels: Array, deviations: Array) -> Array | None:
    """The principal axes of the colours, or of two signals that are as alike as stereo is.

    An image's are taken from the differences between rows, since its details are what costs bits.
    """
    is_image = channels.ndim == 4
    if not deviations.any() or (not is_image and deviations.max() > 2 * deviations.min()):
        return None
    sample = np.array([excerpt(channel) for channel in channels[len(channels) // 2]], np.float64)
    sample /= deviations.max()
    varying = np.diff(sample, axis=1) if is_image else sample - sample.mean(axis=1, keepdims=True)
    varying = varying.reshape(len(sample), -1)
    energies, axes = np.linalg.eigh(np.einsum("in,jn->ij", varying, varying))
    if not is_image and (len(sample) > 2 or energies[1] < 3 * energies[0]):
        return None
    return np.rint(MIXING_UNIT * axes[:, ::-1]).astype(int)


def excerpt(plane: Array) -> Array:
    """As much of a plane as it takes to judge it."""
    return mosaic(plane, piece=_PIECE[plane.ndim], samples=_EXCERPT[plane.ndim])


def candidates(wavelet: str, shape: Shape) -> list[Transform]:
    """The transforms that ``wavelet`` allows for planes of this shape, the likeliest first."""
    if wavelet == "cdf97":
        return [Transform(deepened((), 2, shape, leave=4), is_cdf97=True)]
    wavelets = [Transform(deepened((), 3, shape))]
    if wavelet == "vp-ortho":
        return wavelets
    tail = 3 if len(shape) == 1 else 2
    usable = [split for split in _PACKETS[len(shape)] if split <= min(shape) / 4]
    packets = [Transform(deepened((split,), tail, shape)) for split in usable]
    # Among very narrow bands, the lowest may be best left as it is.
    packets += [Transform((split,)) for split in usable if split >= 64]
    packets = list(dict.fromkeys(packets))
    return packets if wavelet == "vp-packets" and packets else packets + wavelets


def deepened(
    splits: tuple[int, ...], tail: int, shape: Shape, *, leave: int = 8
) -> tuple[int, ...]:
    """``splits``, then splits of ``tail`` for as long as they ``leave`` so many samples a side."""
    while min(Transform((*splits, tail)).sizes(shape)[-1]) >= leave:
        splits = (*splits, tail)
    return splits


def fitted(transform: Transform, shape: Shape) -> Transform:
    """The same transform, as deep as suits a part of another shape."""
    splits, sizes = transform.splits, transform.sizes(shape)
    depth = next((i for i, split in enumerate(splits) if split > min(sizes[i]) / 2), len(splits))
    if depth == len(splits) and splits and splits[-1] <= 3:
        return Transform(deepened(splits, splits[-1], shape), transform.is_cdf97)
    return Transform(splits[:depth], transform.is_cdf97)


def best_transform(options: list[Transform], sample: Array, step: float) -> Transform:
    """The one that codes the planes of ``sample`` at the least cost."""
    if len(options) == 1:
        return options[0]
    steps = np.full(len(sample), step)
    costs = thread_map(lambda option: QuantisedPart(sample, option, steps).cost(), options)
    return options[int(np.argmin(list(costs)))]
