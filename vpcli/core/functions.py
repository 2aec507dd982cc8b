"""The VP scaling functions, wavelets and interpolant, as functions on [-1, 1].

Each is a polynomial, summed from its Chebyshev coefficients by Clenshaw's recurrence. Unlike the
paper's trigonometric form, that has no singularity at the nodes or at the ends.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, chebval
from numpy.typing import ArrayLike
from scipy import fft

from vpcli.core.step import cached_step
from vpcli.core.window import half_width, window
from vpcli.support.arrays import Array
from vpcli.support.checks import check_count, check_theta, real_array, real_or_complex_array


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
        The samples at ``chebyshev_nodes(n)``, which run from 1 to -1. They may be complex.
    x : array_like
        Points in [-1, 1].
    theta : float
        As for `interpolant`.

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
    return _evaluate(_series_of(values, theta), x)


def interpolant(
    values: ArrayLike, *, theta: float = 0.5, domain: Sequence[float] = (-1, 1)
) -> Chebyshev:
    """Return the VP interpolant of samples at the Chebyshev nodes, as a polynomial of NumPy's.

    Parameters
    ----------
    values : array_like, shape (n,)
        Real or complex samples at ``chebyshev_nodes(n)``, mapped onto the domain. So the first
        lies near the domain's second end, and the last near its first.
    theta : float
        In [0, 1). The interpolant has degree below ``n + m``, with ``m = floor(theta n)``, and
        reproduces polynomials up to degree ``n - m``. Zero gives Lagrange interpolation. A larger
        theta keeps the error of a kink or a step more local.
    domain : pair of float
        The interval on which the function was sampled.

    Returns
    -------
    numpy.polynomial.Chebyshev
        Call it for values. Its ``deriv``, ``integ`` and ``roots`` give derivatives, integrals and
        zeros. It means nothing outside the domain.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> t = np.pi / 2 * (1 + chebyshev_nodes(24))
    >>> sine = interpolant(np.sin(t), domain=(0, np.pi))
    >>> round(float(sine.integ(lbnd=0)(np.pi)), 9)
    2.0
    """
    ends = np.asarray(domain)
    is_interval = ends.shape == (2,) and ends.dtype.kind in "iuf" and np.isfinite(ends).all()
    if not is_interval or ends[0] == ends[1]:
        raise ValueError(f"domain must be two different numbers, not {domain}; try (0, 1)")
    series = _series_of(values, theta)
    return Chebyshev(series.astype(np.result_type(series, float)), ends.astype(float))


def scaling_function(n: int, k: int, x: ArrayLike, *, theta: float = 0.5) -> Array:
    """Evaluate at ``x`` the scaling function that is 1 at node ``k`` and 0 at the other n - 1.

    ``k`` indexes ``chebyshev_nodes(n)`` from 0, so this is the paper's ``phi_{n,k+1}``.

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
    return interpolate(_unit(check_count(n, "n", least=1), k), x, theta=check_theta(theta))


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
    return _evaluate(_series(samples, m), x)


def _unit(count: int, k: int) -> Array:
    """The unit vector of length ``count`` whose entry ``k`` is one."""
    if check_count(k, "k", least=0) >= count:
        raise ValueError(f"there are {count} functions, so k must be 0 to {count - 1}, not {k}")
    return np.eye(1, count, k)[0]


def _series_of(values: ArrayLike, theta: float) -> Array:
    samples = real_or_complex_array(values, "values")
    if samples.ndim != 1:
        raise ValueError(f"values has {samples.ndim} dimensions; pass one sample for each node")
    return _series(samples, half_width(samples.size, check_theta(theta, allows_zero=True)))


def _series(samples: Array, m: int) -> Array:
    """The Chebyshev coefficients of the VP interpolant of ``samples``, with half-width ``m``."""
    n = samples.size
    spectrum = fft.dct(samples) / n
    spectrum[0] /= 2
    kept = window(n, m) * spectrum
    return np.concatenate([kept, [0.0], (kept - spectrum)[: n - m : -1]]) if m > 1 else kept


def _evaluate(series: Array, x: ArrayLike) -> Array:
    points = real_array(np.atleast_1d(x), "x").reshape(np.shape(x))
    if (abs(points) > 1).any():
        raise ValueError("x has points outside [-1, 1]; map your interval onto it first")
    return np.asarray(chebval(points, series))
