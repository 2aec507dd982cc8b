"""The compiled step against the formulas of NL-Ridge, written out in plain NumPy."""

from itertools import product

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

from vpcli.methods.denoising.adaptive.similar_patches import combine_similar_patches

SIDE, STEP = 6, 3


def nl_ridge(noisy, pilots, variance, reach, members):
    """Each group Y, a patch a column, becomes Y (X'X + n variance I)^-1 X'X for its pilot X."""
    ys, xs = (sliding_window_view(a, (SIDE, SIDE), axis=(1, 2)) for a in (noisy, pilots))
    places = np.array(list(np.ndindex(xs.shape[1:3])))
    total, cover = np.zeros_like(noisy), np.zeros(noisy.shape[1:])
    for first in product(*(range(0, count, STEP) for count in xs.shape[1:3])):
        near = places[np.abs(places - first).max(axis=1) <= reach]
        distances = np.square(xs[0][*near.T] - xs[0][first]).sum(axis=(1, 2))
        group = near[np.argsort(distances)[:members]]
        for plane in range(len(noisy)):
            x, y = (a[plane][*group.T].reshape(members, -1).T for a in (xs, ys))
            means = x.mean(axis=0)  # our one departure: the pilot supplies each patch's mean
            gram = (x - means).T @ (x - means)
            weights = np.linalg.solve(gram + SIDE**2 * variance * np.eye(members), gram)
            for (i, j), patch in zip(group, ((y - means) @ weights + means).T, strict=True):
                total[plane, i : i + SIDE, j : j + SIDE] += patch.reshape(SIDE, SIDE)
                cover[i : i + SIDE, j : j + SIDE] += plane == 0
    return total / cover


@pytest.mark.parametrize(("shape", "variance"), [((1, 24, 33), 1.0), ((3, 63, 15), 2.5)])
@pytest.mark.parametrize("group", [(10, 24), (18, 32)])
def test_the_kernel_follows_the_published_formulas(shape, variance, group, rng):
    pilots = rng.normal(0, 1.5, shape).cumsum(axis=2)
    noisy = pilots + rng.normal(0, variance**0.5, shape)
    found = combine_similar_patches(noisy, pilots, np.full(shape, variance), *group)
    assert_allclose(found, nl_ridge(noisy, pilots, variance, *group), atol=1e-9)
