"""The public multilevel transforms, in the manner of PyWavelets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike

from vpcli.core.basis import Basis
from vpcli.methods.layout import axis_number, is_instance
from vpcli.methods.transform.coefficients import (
    Coefficients,
    checked_bands,
    from_archive,
    zero_filled,
)
from vpcli.methods.transform.wavelets import WaveletLike, make_basis, wavelet_name
from vpcli.support.arrays import Array, Axes
from vpcli.support.caches import tidied_after
from vpcli.support.checks import real_or_complex_array
from vpcli.support.limits import check_memory
from vpcli.support.warning import warn


class _Default(int):
    """An integer default that ``is`` can tell from the same number passed by the caller."""


_LAST = _Default(-1)


def wavedec(
    x: ArrayLike,
    wavelet: WaveletLike = "vp",
    *,
    theta: float = 0.5,
    level: int | None = None,
    axis: int | str = _LAST,
    padding: str | None = None,
    mode: str | None = None,
    scale: bool = True,
    bands: int | None = None,
) -> Coefficients:
    """Return the multilevel wavelet decomposition of an array along one axis.

    Parameters
    ----------
    x : array_like
        Finite, real or complex, of any shape. It is not modified, and keeps single precision.
    wavelet : str or pywt.Wavelet
        "vp" (the paper's), "vp-ow" (the authors' orthonormal functions), "vp-ortho", "vp-packets",
        "vp-stationary" (octave bands of the input's shape), "cdf97", or a discrete wavelet of
        PyWavelets.
    theta : float
        In (0, 1). Small values separate frequencies sharply; large ones localise in time.
    level : int, optional
        The depth. By default, as deep as the length allows, but 1 for "vp-packets".
    axis : int or str
        By default the last. It may be the name of a DataArray's dimension.
    padding : str, optional
        For "vp" and "vp-ow", how a length is made a multiple of three: "repeat" the last sample
        (default) or add "zero". For a wavelet of PyWavelets, its mode ("symmetric" by default).
    mode : str, optional
        PyWavelets' name for ``padding``.
    scale : bool
        For "vp", whether to apply the paper's factors sqrt(3) and sqrt(3/2).
    bands : int, optional
        For "vp-packets", the number of frequency bands along each axis. They are equally wide,
        except that the lowest also takes the remainder of the length.

    Returns
    -------
    Coefficients
        The approximation, then one array of details a level, coarsest first.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> import numpy as np
    >>> [len(band) for band in wavedec(np.arange(100.0), level=2)]
    [12, 24, 68]
    """
    basis = make_basis(wavelet, theta, padding=padding, mode=mode, scale=scale, bands=bands)
    if axis is _LAST and is_instance(x, "pandas", "DataFrame"):
        warn(
            "wavedec runs along the last axis, and so across a DataFrame's columns; give axis=0 "
            "to transform each column, or axis=1 if you mean that"
        )
    return _decompose(basis, x, level, (axis,), "array")


def wavedec2(
    x: ArrayLike,
    wavelet: WaveletLike = "vp",
    *,
    theta: float = 0.5,
    level: int | None = None,
    axes: tuple[int | str, int | str] = (-2, -1),
    padding: str | None = None,
    mode: str | None = None,
    scale: bool = True,
    bands: int | None = None,
) -> Coefficients:
    """Return the multilevel wavelet decomposition of an array along two axes.

    A level's details are (horizontal, vertical, diagonal). The options are those of `wavedec`.

    Returns
    -------
    Coefficients
        The approximation, then a tuple of details a level, coarsest first.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> import numpy as np
    >>> approximation, details = wavedec2(np.ones((9, 12)), level=1)
    >>> approximation.shape, [band.shape for band in details]
    ((3, 4), [(6, 4), (3, 8), (6, 8)])
    """
    check_two_axes(axes)
    basis = make_basis(wavelet, theta, padding=padding, mode=mode, scale=scale, bands=bands)
    return _decompose(basis, x, level, axes, "tuple")


def wavedecn(
    x: ArrayLike,
    wavelet: WaveletLike = "vp",
    *,
    theta: float = 0.5,
    level: int | None = None,
    axes: Sequence[int | str] | None = None,
    padding: str | None = None,
    mode: str | None = None,
    scale: bool = True,
    bands: int | None = None,
) -> Coefficients:
    """Return the multilevel wavelet decomposition of an array along ``axes``, by default all.

    A level's details are a dict, whose keys have a letter for each axis: "a" for approximation and
    "d" for detail. The options are those of `wavedec`.

    Returns
    -------
    Coefficients
        The approximation, then a dict of details a level, coarsest first.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> import numpy as np
    >>> sorted(wavedecn(np.ones((9, 9, 9)), level=1)[1])
    ['aad', 'ada', 'add', 'daa', 'dad', 'dda', 'ddd']
    """
    basis = make_basis(wavelet, theta, padding=padding, mode=mode, scale=scale, bands=bands)
    return _decompose(basis, x, level, axes, "dict")


def waverec(
    coeffs: Coefficients | Sequence[Any] | Mapping[str, Any],
    wavelet: WaveletLike | None = None,
    *,
    theta: float | None = None,
    shape: int | Sequence[int] | None = None,
    axes: int | Sequence[int] | None = None,
    padding: str | None = None,
    mode: str | None = None,
    scale: bool = True,
    bands: int | None = None,
) -> Array:
    """Reconstruct an array from the coefficients of `wavedec`, `wavedec2` or `wavedecn`.

    Parameters
    ----------
    coeffs : Coefficients, mapping or list
        What one of them returned, or what ``np.load`` makes of a file from ``vp decompose``;
        neither needs a further argument. Or else a plain list of the same entries, which needs
        the ``wavelet`` and any other option that was used. None stands for a band of zeros.
    wavelet, theta, padding, mode, scale, bands
        As for `wavedec`. A plain list of VP bands without ``theta`` is taken to have 0.5, with a
        warning, since the bands do not show it.
    shape : int or tuple of int, optional
        The input's. Without it, the result may be up to two samples longer, by its padding.
        "vp-ow" needs it, and warns without it.
    axes : int or tuple of int, optional
        The axes that were transformed. By default, the last ones.

    Returns
    -------
    ndarray
        The samples.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> import numpy as np
    >>> x = np.arange(100.0)
    >>> np.allclose(waverec(wavedec(x)), x)
    True
    >>> stored = [np.array(band) for band in wavedec(x, theta=0.3)]
    >>> np.allclose(waverec(stored, "vp", theta=0.3, shape=100), x)
    True
    """
    if isinstance(coeffs, Mapping):
        coeffs = from_archive(coeffs)
    if isinstance(coeffs, Coefficients):
        name = None if wavelet is None else wavelet_name(wavelet)
        given = (name, coeffs.wavelet), (theta, coeffs.theta), (bands, coeffs._basis.band_count)
        if any(stated not in (None, used) for stated, used in given):
            raise ValueError(
                "these coefficients were made with other settings; leave wavelet, theta and "
                "bands out"
            )
        with tidied_after(coeffs.shape):
            return coeffs._basis.reconstruct(coeffs._pyramid())
    options: dict[str, Any] = {"padding": padding, "mode": mode, "scale": scale, "bands": bands}
    basis, pyramid, shapes = checked_bands(coeffs, wavelet, theta, shape, axes, **options)
    with tidied_after(pyramid.shapes[0] if pyramid.shapes else shapes[0]):
        return basis.reconstruct(zero_filled(pyramid, shapes))


def waverec2(
    coeffs: Coefficients | Sequence[Any],
    wavelet: WaveletLike | None = None,
    *,
    axes: Sequence[int] = (-2, -1),
    **options: Any,
) -> Array:
    """Invert `wavedec2`. This is `waverec` along two axes, under PyWavelets' name."""
    return waverec(coeffs, wavelet, axes=axes, **options)


def waverecn(
    coeffs: Coefficients | Sequence[Any],
    wavelet: WaveletLike | None = None,
    *,
    axes: Sequence[int] | None = None,
    **options: Any,
) -> Array:
    """Invert `wavedecn`. This is `waverec` along all axes by default, under PyWavelets' name."""
    if axes is None and isinstance(coeffs, Sequence) and all(x is None for x in coeffs[1:]):
        axes = range(np.ndim(coeffs[0]) if coeffs else 0)  # no key shows their number
    return waverec(coeffs, wavelet, axes=axes, **options)


def mra(
    x: ArrayLike,
    wavelet: WaveletLike = "vp",
    *,
    theta: float = 0.5,
    level: int | None = None,
    axes: int | str | Sequence[int | str] | None = None,
    padding: str | None = None,
    mode: str | None = None,
    bands: int | None = None,
) -> list[Array]:
    """Split an array into a smooth part and one part for each level, which add up to it.

    This is a multiresolution analysis. Each part is what one entry of `wavedecn` reconstructs by
    itself. With "vp-stationary", the parts of a shifted input are the shifted parts.

    Parameters
    ----------
    x, wavelet, theta, level, padding, mode, bands
        As for `wavedec`.
    axes : int, str or a sequence of them, optional
        The axes to transform. By default, all. The orientations of a level make one part.

    Returns
    -------
    list of ndarray
        ``level + 1`` arrays of the shape of ``x``: the smooth part, and then the details from
        coarse to fine.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).standard_normal(101)
    >>> parts = mra(x, "vp-stationary", level=3)
    >>> len(parts), np.allclose(sum(parts), x)
    (4, True)
    """
    basis = make_basis(wavelet, theta, padding=padding, mode=mode, bands=bands)
    array, numbers, depth = _checked(basis, x, level, axes)
    return components(basis, array, depth, numbers)


def components(basis: Basis, x: Array, level: int, axes: Axes) -> list[Array]:
    """Split ``x`` into a smooth part and each level's details, coarsest first, that sum to it."""
    check_memory((level + 3) * x.nbytes)
    with tidied_after(x.shape):
        details = list(basis.detail_components(x, level, axes))
    return [x - sum(details), *reversed(details)]


def _decompose(
    basis: Basis, x: ArrayLike, level: int | None, axes: Sequence[Any] | None, container: str
) -> Coefficients:
    array, numbers, depth = _checked(basis, x, level, axes)
    with tidied_after(array.shape):
        return Coefficients(basis, basis.decompose(array, depth, numbers), container)


def _checked(basis: Basis, x: ArrayLike, level: int | None, axes: Any) -> tuple[Array, Axes, int]:
    """Check a transform's arguments, and return the array, its axes as numbers, and the depth."""
    array = real_or_complex_array(x)
    if isinstance(axes, str):
        axes = [axes]
    if isinstance(axes, Sequence):
        axes = [axis_number(x, axis) for axis in axes]
    numbers = checked_axes(axes, array.ndim)
    return array, numbers, checked_level(basis, level, [array.shape[axis] for axis in numbers])


def check_two_axes(axes: Sequence[Any]) -> None:
    if np.size(axes) != 2:
        raise ValueError(f"wavedec2 takes two axes, not {np.size(axes)}; use wavedecn")


def checked_axes(axes: int | Sequence[int] | None, ndim: int) -> Axes:
    """Normalise ``axes`` to a tuple of non-negative numbers. None stands for all axes."""
    numbers = normalize_axis_tuple(range(ndim) if axes is None else axes, ndim, "axes")
    if not numbers:
        raise ValueError("axes is empty; name at least one axis")
    return tuple(numbers)


def checked_level(basis: Basis, level: int | None, lengths: Sequence[int]) -> int:
    """``level`` if axes of these lengths allow it, or the basis's default depth for None."""
    if level is None:
        return basis.useful_level(lengths)
    return basis.check_level(level, lengths, least=0)
