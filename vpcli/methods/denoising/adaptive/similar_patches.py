"""The last step for images: rebuild each patch from the patches that resemble it.

This step is not VP. It is the ridge regression of Herbreteau and Kervrann (NL-Ridge, 2025,
doi:10.1137/24M1630967), with the VP estimate as its pilot. A group of similar patches is replaced
by those combinations of its noisy patches that would have the least error if the pilot were the
truth.
"""

from typing import NamedTuple

import numpy as np

from vpcli.methods.compiled import vector_kernel, vector_step
from vpcli.support.arrays import Array
from vpcli.support.threads import thread_map

_PATCH_STRIDE = 3  # between the patches that start a group
_PATCH_SIDE = 2 * _PATCH_STRIDE
_PATCH_AREA = _PATCH_SIDE**2
_LANES = 32  # groups that are solved side by side, one in each lane of the vector instructions
_ROWS_AT_ONCE = 16  # of groups, in one thread's share of the work


def combine_similar_patches(
    noisy: Array, pilots: Array, variances: Array, reach: int = 10, members: int = 24
) -> Array:
    """Estimate each plane from groups of similar patches, with the ``pilots`` as their guide.

    ``noisy``, ``pilots``, ``variances`` and the result have the shape (plane, row, column). The
    noise is white, with those ``variances``.

    1. The first pilot is searched for the ``members`` patches that are most like each patch of a
       grid, within ``reach`` pixels of it.
    2. A ridge regression on the pilot's patches gives the weights that combine the noisy ones.
    3. Overlapping patches are averaged.
    """
    _, height, width = noisy.shape
    widths = ((0, 0), (0, -height % _PATCH_STRIDE), (0, -width % _PATCH_STRIDE))
    noisy, pilots, variances = (np.pad(a, widths, "symmetric") for a in (noisy, pilots, variances))
    guide = np.pad(pilots[0].astype(np.float32), reach)
    rows, stride = noisy.shape[1] // _PATCH_STRIDE - 1, noisy.shape[2]
    rounding = noisy.dtype.type(8 * np.finfo(noisy.dtype).eps)

    def band(first: int) -> tuple[slice, Array]:
        """Denoise the patch groups from grid row ``first`` on. Return their pixel rows and sums.

        The sums are the noise to remove from each plane, and then each pixel's patch count.
        """
        last = min(first + _ROWS_AT_ONCE, rows)
        part = slice(max(0, _PATCH_STRIDE * first - reach), _PATCH_STRIDE * (last + 1) + reach)
        groups = _find_groups(guide, first, last, reach, members) - part.start * stride
        sums = np.zeros((len(noisy) + 1, *noisy[0, part].shape), noisy.dtype)
        work = _new_workspace(members, noisy.dtype)
        for plane, removed in enumerate(sums[:-1]):
            z, pilot, variance = (each[plane, part].ravel() for each in (noisy, pilots, variances))
            _add_noise_of_groups(
                z, pilot, variance, groups, stride, rounding, removed.ravel(), work
            )
        sums[-1] = _cover(groups, sums.shape[1:])
        return part, sums

    totals = np.zeros((len(noisy) + 1, *noisy.shape[1:]), noisy.dtype)
    for part, sums in thread_map(band, range(0, rows, _ROWS_AT_ONCE)):
        totals[:, part] += sums
    return (noisy - totals[:-1] / totals[-1])[:, :height, :width]


def _cover(groups: Array, shape: tuple[int, ...]) -> Array:
    """Count the patches that cover each pixel, given the flat indices of their corners."""
    counts = np.bincount(groups.ravel(), minlength=shape[0] * shape[1]).reshape(shape)
    down = counts.cumsum(axis=0)
    down[_PATCH_SIDE:] -= down[:-_PATCH_SIDE].copy()
    across = down.cumsum(axis=1)
    across[:, _PATCH_SIDE:] -= across[:, :-_PATCH_SIDE].copy()
    return across


def _find_groups(guide: Array, first: int, last: int, reach: int, members: int) -> Array:
    """For each patch in some rows of the grid, the flat indices of its most similar patches.

    ``guide`` has a margin of the search's reach, into which no patch may go.
    """
    width = guide.shape[1] - 2 * reach
    columns, window = width // _PATCH_STRIDE - 1, 2 * reach + 1
    groups = np.empty(((last - first) * columns, members), np.int64)
    # A patch is two by two blocks of one step. These are the distances of two rows of blocks.
    blocks = np.empty((2, columns + 1, window**2), np.float32)
    distances, sums = np.empty(window**2, np.float32), np.empty(width, np.float32)
    _fill_groups(guide, first, last, reach, groups, blocks, distances, sums)
    return groups


@vector_kernel
def _fill_groups(
    guide: Array,
    first: int,
    last: int,
    reach: int,
    groups: Array,
    blocks: Array,
    distances: Array,
    sums: Array,
) -> None:
    height, width = guide.shape[0] - 2 * reach, guide.shape[1] - 2 * reach
    columns, window, moves = width // _PATCH_STRIDE - 1, 2 * reach + 1, len(distances)
    limit = np.float32(1)
    for row in range(first - 1, last):
        _block_distances(guide, row + 1, reach, sums, blocks[(row + 1) % 2])
        for column in range(columns if row >= first else 0):
            upper, lower = blocks[0, column], blocks[1, column]
            upper_right, lower_right = blocks[0, column + 1], blocks[1, column + 1]
            for move in range(moves):
                distances[move] = upper[move] + lower[move] + upper_right[move] + lower_right[move]
            top, left = _PATCH_STRIDE * row - reach, _PATCH_STRIDE * column - reach
            bottom, right = top + window + _PATCH_SIDE, left + window + _PATCH_SIDE
            if min(top, left) < 0 or bottom > height or right > width:
                for move in range(moves):
                    y, x = top + move // window, left + move % window
                    if min(y, x) < 0 or y + _PATCH_SIDE > height or x + _PATCH_SIDE > width:
                        distances[move] = np.inf
            distances[moves // 2] = -1  # each patch is in its own group, so all are covered
            group = groups[(row - first) * columns + column]
            limit = _nearest(distances, limit, group)
            for member in range(len(group)):
                move = group[member]
                group[member] = (top + move // window) * width + left + move % window


@vector_step
def _block_distances(guide: Array, row: int, reach: int, sums: Array, distances: Array) -> None:
    """Fill ``distances`` with the squared distance of each block in a grid row to its shifts."""
    width = guide.shape[1] - 2 * reach
    top, window = _PATCH_STRIDE * row + reach, 2 * reach + 1
    first, second, third = guide[top, reach:], guide[top + 1, reach:], guide[top + 2, reach:]
    for move in range(window * window):
        y, x = top + move // window - reach, move % window
        upper, middle, lower = guide[y, x:], guide[y + 1, x:], guide[y + 2, x:]
        for at in range(width):
            a, b, c = upper[at] - first[at], middle[at] - second[at], lower[at] - third[at]
            sums[at] = a * a + b * b + c * c
        for block in range(width // _PATCH_STRIDE):
            k = np.uint64(_PATCH_STRIDE * block)  # unsigned, so never checked for wrapping around
            distances[block, move] = sums[k] + sums[k + np.uint64(1)] + sums[k + np.uint64(2)]


@vector_step
def _nearest(distances: Array, guess: np.float32, chosen: Array) -> np.float32:
    """Fill ``chosen`` with the indices of the smallest distances, and return their threshold.

    The threshold is found by bisection, which needs no branches and so beats sorting. It starts at
    ``guess``, the threshold of the previous group.
    """
    moves, members = len(distances), len(chosen)
    too_low, enough, limit = np.float32(-1), np.float32(np.inf), max(guess, np.float32(1e-6))
    for _ in range(60):
        count = np.int32(0)
        for move in range(moves):
            count = np.int32(count + np.int32(distances[move] <= limit))
        if count >= members:
            enough = limit
        else:
            too_low = limit
        if count == members:
            break
        is_bracketed = enough < np.inf and too_low >= 0
        factor = np.float32(2 if count < members else 0.5)
        limit = (too_low + enough) / np.float32(2) if is_bracketed else limit * factor
    taken = 0
    if count == members:
        too_low = enough
    for move in range(moves):
        if distances[move] <= too_low:
            chosen[taken] = move
            taken += 1
    for move in range(moves if taken < members else 0):  # ties, as in a flat place
        if taken < members and too_low < distances[move] <= enough and distances[move] < np.inf:
            chosen[taken] = move
            taken += 1
    for member in range(taken, members):  # only if distances have overflowed
        chosen[member] = moves // 2
    return min(enough, np.float32(1e30))


class _Workspace(NamedTuple):
    """The work arrays for one batch of groups. Their last axis counts the groups."""

    patches: Array
    residues: Array
    gram: Array
    lower: Array  # L and L' of its factors, without their diagonal
    upper: Array
    energy: Array
    ridge: Array
    total: Array


def _new_workspace(members: int, dtype: np.dtype) -> _Workspace:
    return _Workspace(
        *np.zeros((2, members, _PATCH_AREA, _LANES), dtype),
        *np.zeros((3, members, members, _LANES), dtype),
        *np.ones((3, _LANES), dtype),
    )


@vector_kernel
def _add_noise_of_groups(
    noisy: Array,
    pilot: Array,
    variance: Array,
    groups: Array,
    width: int,
    rounding: float,
    removed: Array,
    work: _Workspace,
) -> None:
    """Add to ``removed`` the noise that ridge regression finds in each group of patches.

    That is ``(P P' / e + I)^-1 Y``. The rows of ``P`` and ``Y`` are the patches of the pilot and
    of the input, less the pilot's means, and ``e`` is the energy of the noise in one patch.
    """
    members = groups.shape[1]
    patches, residues, gram, energy = work.patches, work.residues, work.gram, work.energy
    for start in range(0, len(groups), _LANES):
        batch = groups[start : start + _LANES]
        for lane in range(len(batch)):
            total = 0.0
            for corner in batch[lane]:
                total += variance[corner + _PATCH_STRIDE * (width + 1)]
            energy[lane] = total * _PATCH_AREA / members
        _gather(pilot, batch, width, patches)
        _gather(noisy, batch, width, residues)
        _centre(patches, residues, work.total)
        _regularised_gram(patches, energy, rounding, gram, work.ridge, work.total)
        _solve(gram, residues, work.lower, work.upper)
        for member in range(members):
            for lane in range(len(batch)):
                for y in range(_PATCH_SIDE):
                    line = np.uint64(batch[lane, member] + y * width)
                    for x in range(_PATCH_SIDE):
                        removed[line + np.uint64(x)] += residues[member, _PATCH_SIDE * y + x, lane]


@vector_step
def _fill(lanes: Array, value: int) -> None:
    for lane in range(len(lanes)):
        lanes[lane] = value


@vector_step
def _gather(plane: Array, batch: Array, width: int, patches: Array) -> None:
    for member in range(len(patches)):
        for lane in range(_LANES):
            corner = batch[min(lane, len(batch) - 1), member]  # spare lanes repeat the last group
            for y in range(_PATCH_SIDE):
                line = np.uint64(corner + y * width)
                for x in range(_PATCH_SIDE):
                    patches[member, _PATCH_SIDE * y + x, lane] = plane[line + np.uint64(x)]


@vector_step
def _centre(patches: Array, residues: Array, means: Array) -> None:
    """Subtract in place each pilot patch's mean from it and from its noisy twin in ``residues``.

    The pilot knows a patch's mean better, since it has seen the coarser scales.
    """
    members, _, lanes = patches.shape
    for member in range(members):
        _fill(means, 0)
        for pixel in range(_PATCH_AREA):
            for lane in range(lanes):
                means[lane] += patches[member, pixel, lane]
        for lane in range(lanes):
            means[lane] /= _PATCH_AREA
        for pixel in range(_PATCH_AREA):
            for lane in range(lanes):
                patches[member, pixel, lane] -= means[lane]
                residues[member, pixel, lane] -= means[lane]


@vector_step
def _regularised_gram(
    patches: Array, energy: Array, rounding: float, gram: Array, ridge: Array, total: Array
) -> None:
    """Fill ``gram``'s lower triangle with ``P P' / energy + I``, where ``P`` is the ``patches``."""
    members, _, lanes = patches.shape
    _fill(ridge, 1)
    for i in range(members):
        for j in range(i + 1):
            _fill(total, 0)
            for pixel in range(0, _PATCH_AREA, _PATCH_SIDE):
                for lane in range(lanes):
                    row = total[lane]
                    for x in range(_PATCH_SIDE):
                        row += patches[i, pixel + x, lane] * patches[j, pixel + x, lane]
                    total[lane] = row
            for lane in range(lanes):
                gram[i, j, lane] = total[lane] / energy[lane]
        # Beside a very strong edge, a ridge of 1 would be lost in the rounding.
        for lane in range(lanes):
            ridge[lane] += rounding * gram[i, i, lane]
    for i in range(members):
        for lane in range(lanes):
            gram[i, i, lane] += ridge[lane]


@vector_step
def _solve(gram: Array, sides: Array, lower: Array, upper: Array) -> None:
    """Solve ``gram @ x = sides`` in place of ``sides``, by an L D L' factorisation."""
    members, _, lanes = gram.shape
    for k in range(members):
        for i in range(k + 1, members):
            for lane in range(lanes):
                lower[i, k, lane] = upper[k, i, lane] = gram[i, k, lane] / gram[k, k, lane]
            for j in range(k + 1, i + 1):
                for lane in range(lanes):
                    gram[i, j, lane] -= gram[i, k, lane] * lower[j, k, lane]
    for i in range(members):
        _subtract_rows(sides, i, lower[i], 0, i)
    for i in range(members - 1, -1, -1):
        for pixel in range(_PATCH_AREA):
            for lane in range(lanes):
                sides[i, pixel, lane] /= gram[i, i, lane]
        _subtract_rows(sides, i, upper[i], i + 1, members)


@vector_step
def _subtract_rows(rows: Array, target: int, weights: Array, first: int, last: int) -> None:
    """Subtract weighted rows from the ``target``, four at a time to save memory traffic."""
    lanes, fours = rows.shape[2], last - (last - first) % 4
    for k in range(first, fours, 4):
        for pixel in range(_PATCH_AREA):
            for lane in range(lanes):
                total = weights[k, lane] * rows[k, pixel, lane]
                for next_row in range(1, 4):
                    total += weights[k + next_row, lane] * rows[k + next_row, pixel, lane]
                rows[target, pixel, lane] -= total
    for k in range(fours, last):
        for pixel in range(_PATCH_AREA):
            for lane in range(lanes):
                rows[target, pixel, lane] -= weights[k, lane] * rows[k, pixel, lane]
