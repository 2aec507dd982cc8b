"""The VP scaling functions, wavelets and interpolant, as functions on [-1, 1].

Each is a polynomial, summed from its Chebyshev coefficients by Clenshaw's recurrence. Unlike the
paper's trigonometric form, that has no singularity at the nodes or at the ends.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.typing import ArrayLike
from scipy import fft

from vpcli.core.step import cached_step
from vpcli.core.window import half_width, window
from vpcli.support.arrays import Array
from vpcli.support.checks import check_count, check_theta, real_array


def chebyshev_nodes(n: int) -> Array:
    """Return the ``n`` points in [-1, 1] at which VP wavelets take their samples to lie.

    They are the zeros of the Chebyshev polynomial ``T_n``: ``cos((2k + 1) pi / 2n)`` for
    k = 0..n-1. They run from 1 down to -1. The nodes for n are every third one of those for 3n,
    so the theory is exact to a depth of L levels if ``3**L`` divides the length.

    Returns
    -------
    ndarray, shape (n,)

    Examples
    --------
    >>> chebyshev_nodes(3).round(4).tolist()
    [0.866, 0.0, -0.866]
    """
    n = check_count(n, "n", least=1)
    return np.sin(np.arange(n - 1, -n, -2) * (np.pi / (2 * n)))  # a sine is exactly symmetric


def interpolate(values: ArrayLike, x: ArrayLike, *, theta: float = 0.5) -> Array:
    """Evaluate the VP interpolant of samples at the Chebyshev nodes.

    Parameters
    ----------
    values : array_like, shape (n,)
        The samples at ``chebyshev_nodes(n)``, which run from 1 to -1.
    x : array_like
        Points in [-1, 1].
    theta : float
        In (0, 1). The interpolant has degree below ``n + m``, with ``m = floor(theta n)``, and
        reproduces polynomials up to degree ``n - m``.

    Returns
    -------
    ndarray
        The values, in the shape of ``x``.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> interpolate(chebyshev_nodes(8) ** 2, [0.5, 1.0]).round(12).tolist()
    [0.25, 1.0]
    """
    samples = real_array(values, "values")
    if samples.ndim != 1:
        raise ValueError(f"values has {samples.ndim} dimensions; pass one sample for each node")
    return _evaluate(samples, half_width(samples.size, check_theta(theta)), x)


def scaling_function(n: int, k: int, x: ArrayLike, *, theta: float = 0.5) -> Array:
    """Evaluate at ``x`` the scaling function that is 1 at node ``k`` and 0 at the other n - 1.

    ``k`` counts from 0, so this is the paper's ``phi_{n,k+1}``.

    Returns
    -------
    ndarray
        The values, in the shape of ``x``.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> float(scaling_function(9, 4, 0.0).round(12))
    1.0
    """
    return interpolate(_unit(check_count(n, "n", least=1), k), x, theta=theta)


def wavelet_function(n: int, k: int, x: ArrayLike, *, theta: float = 0.5) -> Array:
    """Evaluate at ``x`` the wavelet that is 1 at y node ``k`` and 0 at the other 2n - 1.

    The y nodes are the zeros of ``T_3n`` that are not zeros of ``T_n``. ``k`` counts from 0, so
    this is the paper's ``psi_{n,k+1}``.

    Returns
    -------
    ndarray
        The values, in the shape of ``x``.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> float(wavelet_function(9, 0, np.cos(np.pi / 54)).round(12))
    1.0
    """
    n = check_count(n, "n", least=1)
    m = half_width(n, check_theta(theta))
    samples = np.empty(3 * n)
    cached_step(n, m, (1.0, 1.0), samples.dtype).reconstruct(samples, np.zeros(n), _unit(2 * n, k))
    return _evaluate(samples, m, x)


def _unit(count: int, k: int) -> Array:
    """The vector of ``count`` zeros with a one at place ``k``."""
    if check_count(k, "k", least=0) >= count:
        raise ValueError(f"there are {count} functions, so k must be 0 to {count - 1}, not {k}")
    return np.eye(1, count, k)[0]


def _evaluate(samples: Array, m: int, x: ArrayLike) -> Array:
    """The VP interpolant of ``samples``, with half-width ``m``, at the points ``x``."""
    points = real_array(np.atleast_1d(x), "x").reshape(np.shape(x))
    if (abs(points) > 1).any():
        raise ValueError("x has points outside [-1, 1]; map your interval onto it first")
    n = samples.size
    spectrum = fft.dct(samples) / n
    spectrum[0] /= 2
    kept = window(n, m) * spectrum
    series = np.concatenate([kept, [0.0], (kept - spectrum)[: n - m : -1]])
    return np.asarray(chebval(points, series))
