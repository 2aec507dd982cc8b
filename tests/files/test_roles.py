"""The axis and the roles of columns are the same in every command and format."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import io, ndimage


@pytest.fixture
def gaze(rng):
    """A clock with jitter, two positions, and five classes."""
    places = np.repeat(rng.uniform(200, 800, (8, 2)), 100, 0)
    return np.c_[
        5e9 + np.cumsum(rng.integers(1995, 2006, 800)),
        rng.normal(ndimage.gaussian_filter1d(places, 3, axis=0), 0.8),
        np.repeat(rng.integers(11, 16, 20), 40),
    ]


def changed(before, name):
    """The columns of a MAT file's matrix that differ from those ``before``."""
    after = io.loadmat(name)["pos"]
    return np.flatnonzero(~np.isclose(after, before, 0, 0, equal_nan=True).all(axis=0)).tolist()


def test_an_empty_column_that_is_not_chosen_is_no_obstacle(vp, gaze):
    gaze[:, 0] = np.nan
    io.savemat("g.mat", {"pos": gaze})
    assert vp("denoise g.mat --column 2 --column 3 --gaps keep --json").json["gaps"] == 0
    assert changed(gaze, "g_denoised.mat") == [1, 2]


def test_a_marker_is_a_gap_in_every_signal_that_leaps_to_it(vp, rng):
    t = np.arange(600)
    profiles = rng.normal(np.c_[1300 + 0.3 * t, 100 + 3 * t, 1500 - 0.2 * t, 0 * t], 0.5)
    profiles[:6, :2] = profiles[-8:, 1:3] = -1
    profiles[:, 3] = np.round(4 * profiles[:, 3])  # it measures -1 quite often
    io.savemat("m.mat", {"pos": profiles})
    assert vp("denoise m.mat --json").json["gaps"] == 28
    assert_array_equal(io.loadmat("m_denoised.mat")["pos"][:, :3] == -1, profiles[:, :3] == -1)
