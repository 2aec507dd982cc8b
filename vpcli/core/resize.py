"""``resize``: the VP interpolant of an array, sampled at the Chebyshev nodes of another size."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike

from vpcli.core.orthonormal import dct
from vpcli.core.window import half_width, window
from vpcli.support.arrays import Array, along
from vpcli.support.caches import tidied_after
from vpcli.support.checks import check_count, check_theta, real_or_complex_array
from vpcli.support.limits import check_memory


def resize(
    x: ArrayLike,
    shape: int | Sequence[int],
    *,
    theta: float = 0.1,
    axes: int | Sequence[int] | None = None,
) -> Array:
    """Resample a signal, an image or a volume to another shape, by VP interpolation.

    This is the method VPI of Occorsio, Ramella and Themistoclakis [1]_. Samples count as the
    centres of equal cells, as in scikit-image's ``resize``, and the borders are mirrored. An axis
    that shrinks first loses the frequencies that its new length cannot hold, so nothing aliases.

    Parameters
    ----------
    x : array_like
        Finite, real or complex. It is not modified, and keeps single precision.
    shape : int or sequence of int
        The new length of each of ``axes``.
    theta : float
        In [0, 1). Large values ring less beside edges, and blur more. The default gave the
        best PSNR in doubling the Kodak photographs 1 to 8.
    axes : int or sequence of int, optional
        By default the first ``len(shape)`` axes, so the channels of a colour image stay.

    Returns
    -------
    ndarray
        Floats in the units of ``x``. They are not clipped, and can pass its range beside an edge.

    References
    ----------
    .. [1] Occorsio, Ramella and Themistoclakis, "Image scaling by de la Vallée-Poussin filtered
       interpolation". :DOI:`10.48550/arXiv.2109.13897`

    Examples
    --------
    >>> resize(np.ones((40, 60, 3)), (100, 25)).shape
    (100, 25, 3)
    """
    array, theta = real_or_complex_array(x), check_theta(theta, allows_zero=True)
    lengths = [check_count(n, "each length in shape", least=1) for n in np.atleast_1d(shape)]
    if axes is None and len(lengths) > array.ndim:
        raise ValueError(
            f"shape has {len(lengths)} lengths, and x only {array.ndim} axes; drop some"
        )
    numbers = normalize_axis_tuple(range(len(lengths)) if axes is None else axes, array.ndim)
    if len(numbers) != len(lengths):
        raise ValueError(f"shape has {len(lengths)} lengths for {len(numbers)} axes; give one each")
    new = {axis: n for axis, n in zip(numbers, lengths, strict=True) if n != array.shape[axis]}
    resized = [new.get(axis, n) for axis, n in enumerate(array.shape)]
    check_memory(2 * array.itemsize * max(array.size, math.prod(resized)))

    # The axes that shrink come first, so no array on the way is larger than the first or the last.
    with tidied_after((*array.shape, *resized)):
        for axis in sorted(new, key=lambda axis: (new[axis] / array.shape[axis], axis)):
            spectrum = _resized_spectrum(dct(array, (axis,)), axis, new[axis], theta)
            array = dct(spectrum, (axis,), inverse=True, overwrite=True)
    return array if new else array.copy()


def _resized_spectrum(spectrum: Array, axis: int, size: int, theta: float) -> Array:
    """From a signal's DCT along an axis, the DCT of its VP interpolant at ``size`` nodes."""
    n = spectrum.shape[axis]
    result = np.zeros((*spectrum.shape[:axis], size, *spectrum.shape[axis + 1 :]), spectrum.dtype)

    def factors(values: Array) -> Array:
        scaled = (math.sqrt(size / n) * values).astype(spectrum.real.dtype)
        return scaled.reshape(-1, *[1] * (spectrum.ndim - axis - 1))

    kept = min(n, size)
    m, low = half_width(kept, theta), along(axis, slice(kept))
    ramp = window(kept, m)
    np.multiply(spectrum[low], factors(ramp), out=result[low])
    if size > n:
        # The interpolant continues with the degrees n + j, which hold what the ramp took from
        # n - j. At the new nodes, a degree r above the size is minus the degree 2 size - r.
        mirrored = along(axis, slice(n - 1, n - m, -1))
        tail = spectrum[mirrored] * factors(ramp[n - 1 : n - m : -1] - 1)
        direct, folded = min(m, size - n) - 1, max(0, n + m - size - 1)
        result[along(axis, slice(n + 1, n + 1 + direct))] = tail[along(axis, slice(direct))]
        beyond = tail[along(axis, slice(size - n, None))]
        result[along(axis, slice(size - 1, size - 1 - folded, -1))] -= beyond
    return result
