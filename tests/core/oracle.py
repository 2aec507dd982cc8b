"""The paper's definitions written out densely, sharing no code with the package.

Points are given by their angle ``t``, with ``x = cos(t)``: arccos would lose digits near the ends.
"""

import numpy as np


def nodes(n):
    return (2 * np.arange(1, n + 1) - 1) * np.pi / (2 * n)


def y_nodes(n):
    return np.delete(nodes(3 * n), np.s_[1::3])


def kernel(n, m, t, s):
    """Equation (1), for every pair of t and s."""
    r = np.arange(n + m)
    mu = np.where(r <= n - m, 1.0, (m + n - r) / (2 * m))
    mu[0] /= 2
    left, right = (np.cos(np.outer(points, r)) for points in (t, s))
    return 2 / n * (left * mu) @ right.T


def scaling_functions(n, m, t):
    return kernel(n, m, t, nodes(n))


def wavelets(n, m, t):
    correction = kernel(3 * n, m, t, nodes(n)) @ scaling_functions(n, m, y_nodes(n)).T
    return kernel(3 * n, m, t, y_nodes(n)) - correction


def synthesis(n, m):
    """The matrix from the coefficients [a, b] to the 3n samples."""
    fine = nodes(3 * n)
    return np.hstack([scaling_functions(n, m, fine), wavelets(n, m, fine)])
