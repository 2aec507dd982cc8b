"""The last step for images: rebuild each patch from the patches that resemble it.

This step is not VP. It is the ridge regression of Herbreteau and Kervrann (NL-Ridge, ICIP 2022),
with the VP estimate as its pilot. A group of similar patches is replaced by those combinations of
its noisy patches that would have the least error if the pilot were the truth.
"""

from itertools import product

import numpy as np

from vpcli.support.arrays import Array
from vpcli.support.threads import thread_map

_STEP = 3  # between the patches that start a group
_SIDE = 2 * _STEP
_SEARCH = 10  # how far from its first patch a group may reach, in pixels
_GROUP = 24
_GROUPS_AT_ONCE = 256  # so few stay in the cache
SMALLEST = 2 * _SIDE  # an image must offer every patch a whole group


def combine_similar_patches(noisy: Array, pilots: Array, variances: Array) -> Array:
    """Refine the ``pilots`` of a stack of planes with white noise. The first guides the search."""
    _, height, width = noisy.shape
    widths = ((0, 0), (0, -height % _STEP), (0, -width % _STEP))
    noisy, pilots, variances = (np.pad(a, widths, "symmetric") for a in (noisy, pilots, variances))
    groups = _find_groups(pilots[0])
    planes = thread_map(
        lambda index: _combine(noisy[index], pilots[index], variances[index], groups),
        range(len(noisy)),
    )
    return np.array(list(planes))[:, :height, :width]


def _find_groups(guide: Array) -> Array:
    """For each patch on a grid, the flat indices of the top left corners of its nearest patches."""
    height, width = guide.shape
    surrounded = np.pad(guide, _SEARCH, constant_values=np.inf)  # no patch may leave the image
    moves = np.array(list(product(range(-_SEARCH, _SEARCH + 1), repeat=2)))

    def distances(move: Array) -> Array:
        down, right = move + _SEARCH
        difference = surrounded[down : down + height, right : right + width] - guide
        return _patch_sums(np.square(difference, out=difference))

    table = np.stack([distances(move) for move in moves], axis=-1)
    table[..., len(moves) // 2] = -1  # each patch is in its own group, so every pixel is covered
    nearest = np.argpartition(table, _GROUP, axis=-1)[..., :_GROUP]
    rows, columns = np.indices(table.shape[:2]) * _STEP
    corners = (rows * width + columns)[..., None] + (moves @ (width, 1))[nearest]
    return corners.reshape(-1, _GROUP)


def _patch_sums(values: Array) -> Array:
    """The sum over each patch of the grid. A patch is two by two blocks of one step."""
    rows = values.reshape(-1, _STEP, values.shape[1]).sum(axis=1)
    blocks = sum((rows[:, column::_STEP] for column in range(1, _STEP)), rows[:, ::_STEP])
    pairs = blocks[:-1] + blocks[1:]
    return pairs[:, :-1] + pairs[:, 1:]


def _combine(noisy: Array, pilot: Array, variance: Array, groups: Array) -> Array:
    """One plane's estimate: at each pixel, the mean over all the patches that cover it."""
    width = noisy.shape[1]
    within_patch = (np.arange(_SIDE)[:, None] * width + np.arange(_SIDE)).ravel()
    removed = np.zeros(noisy.size, noisy.dtype)
    for start in range(0, len(groups), _GROUPS_AT_ONCE):
        corners = groups[start : start + _GROUPS_AT_ONCE]
        pixels = corners[..., None] + within_patch  # axes: group, patch, pixel
        noise_energy = _SIDE**2 * variance.take(corners + _STEP * (width + 1)).mean(axis=1)
        noise = _noise_in_groups(noisy.take(pixels), pilot.take(pixels), noise_energy)
        np.add.at(removed, pixels.ravel(), noise.ravel())

    uses = np.bincount(groups.ravel(), minlength=noisy.size)
    cover = np.zeros_like(removed)
    for offset in within_patch:
        cover[offset:] += uses[: uses.size - offset]
    return noisy - (removed / cover).reshape(noisy.shape)


def _noise_in_groups(noisy: Array, pilot: Array, noise_energy: Array) -> Array:
    """What to take away from each noisy patch, given the noise energy in one patch of a group."""
    # The pilot knows a patch's mean better, since it has seen the coarser scales.
    means = pilot.mean(axis=-1, keepdims=True)
    pilot = (pilot - means) / np.sqrt(noise_energy)[:, None, None]
    gram = pilot @ pilot.mT
    # Beside a very strong edge, a ridge of 1 would be lost in the rounding.
    rounding = 8 * np.finfo(gram.dtype).eps * np.trace(gram, axis1=1, axis2=2)
    gram += (1 + rounding)[:, None, None] * np.eye(_GROUP, dtype=gram.dtype)
    return np.linalg.inv(gram) @ (noisy - means)
