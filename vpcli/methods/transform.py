"""The public multilevel transforms, in the manner of PyWavelets."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike

from vpcli.core.basis import Basis, Details, Pyramid
from vpcli.core.checks import Array, real_array
from vpcli.methods.bases import make_basis

# The details that a level's entry holds in 1-D (bare) and in 2-D (a tuple). In n-D it is a dict.
_ENTRY_KEYS = {"array": ("d",), "tuple": ("da", "ad", "dd")}


class Coefficients(list[Any]):
    """The list ``[approximation, coarsest details, ..., finest details]``.

    It remembers how it was made, so `waverec` needs nothing else. Replace or edit its entries
    freely, keeping their shapes.

    Attributes
    ----------
    wavelet : str
    theta : float or None
        None for a wavelet that has no theta.
    level : int
    shape : tuple of int
        The shape of the input.
    """

    def __init__(self, basis: Basis, pyramid: Pyramid, form: str) -> None:
        super().__init__([pyramid.approximation, *(_pack(d, form) for d in pyramid.details[::-1])])
        self.wavelet, self.theta, self.level = basis.name, basis.theta, len(pyramid.details)
        self.shape = (*pyramid.shapes, pyramid.approximation.shape)[0]
        self._basis, self._form = basis, form
        self._axes, self._shapes = pyramid.axes, pyramid.shapes
        self._layout = _layout(pyramid)

    def copy(self) -> Self:
        """Return a shallow copy that `waverec` accepts too."""
        return copy(self)


def wavedec(
    x: ArrayLike,
    wavelet: str = "vp",
    *,
    theta: float = 0.5,
    level: int | None = None,
    axis: int = -1,
    padding: str | None = None,
    scale: bool = True,
) -> Coefficients:
    """Decompose along one axis.

    Parameters
    ----------
    x : array_like
        Real and finite, of any shape. It is not modified, and float32 stays float32.
    wavelet : str
        "vp" (the paper's), "vp-ortho", "cdf97", or a discrete wavelet of PyWavelets.
    theta : float
        In (0, 1). Small values separate frequencies sharply; large ones localise in time.
    level : int, optional
        The depth. By default, as deep as the length allows.
    axis : int
    padding : str, optional
        For "vp", how a length is made a multiple of three: "repeat" the last sample (default)
        or add "zero". For a wavelet of PyWavelets, one of its modes ("symmetric" by default).
    scale : bool
        For "vp", whether to apply the paper's factors sqrt(3) and sqrt(3/2).

    Returns
    -------
    Coefficients
        The approximation, then one array of details a level, coarsest first.

    Examples
    --------
    >>> [len(band) for band in wavedec(np.arange(100.0), level=2)]
    [12, 24, 68]
    """
    basis = make_basis(wavelet, theta, padding=padding, scale=scale)
    return _decompose(basis, x, level, (axis,), "array")


def wavedec2(
    x: ArrayLike,
    wavelet: str = "vp",
    *,
    theta: float = 0.5,
    level: int | None = None,
    axes: tuple[int, int] = (-2, -1),
    padding: str | None = None,
    scale: bool = True,
) -> Coefficients:
    """Decompose along two axes. A level's details are a tuple (horizontal, vertical, diagonal).

    The options are those of `wavedec`.

    Examples
    --------
    >>> approximation, details = wavedec2(np.ones((9, 12)), level=1)
    >>> approximation.shape, [band.shape for band in details]
    ((3, 4), [(6, 4), (3, 8), (6, 8)])
    """
    if len(axes) != 2:
        raise ValueError(f"wavedec2 takes two axes, not {len(axes)}; use wavedecn")
    basis = make_basis(wavelet, theta, padding=padding, scale=scale)
    return _decompose(basis, x, level, axes, "tuple")


def wavedecn(
    x: ArrayLike,
    wavelet: str = "vp",
    *,
    theta: float = 0.5,
    level: int | None = None,
    axes: Sequence[int] | None = None,
    padding: str | None = None,
    scale: bool = True,
) -> Coefficients:
    """Decompose along ``axes``, by default all. A level's details are a dict.

    Its keys have a letter an axis: "a" for approximation and "d" for detail. The options are
    those of `wavedec`.

    Examples
    --------
    >>> sorted(wavedecn(np.ones((9, 9, 9)), level=1)[1])
    ['aad', 'ada', 'add', 'daa', 'dad', 'dda', 'ddd']
    """
    basis = make_basis(wavelet, theta, padding=padding, scale=scale)
    return _decompose(basis, x, level, axes, "dict")


def waverec(coeffs: Coefficients) -> Array:
    """Invert `wavedec`, `wavedec2` or `wavedecn`. The result has the shape of their input.

    Examples
    --------
    >>> x = np.arange(100.0)
    >>> np.allclose(waverec(wavedec(x)), x)
    True
    """
    if not isinstance(coeffs, Coefficients):
        raise ValueError(
            "waverec needs the object that wavedec returned, which remembers the wavelet and the "
            "shape; put new bands into it with coeffs[:] = bands"
        )
    if len(coeffs) != coeffs.level + 1:
        raise ValueError(
            f"{coeffs.level} levels need {coeffs.level + 1} entries, not {len(coeffs)}; "
            "to drop a band, set it to zeros"
        )
    approximation = real_array(coeffs[0], "the approximation")
    details = [_unpack(entry, coeffs._form, approximation.dtype) for entry in coeffs[:0:-1]]
    pyramid = Pyramid(approximation, details, coeffs._shapes, coeffs._axes)
    for index, (found, expected) in enumerate(zip(_layout(pyramid), coeffs._layout, strict=True)):
        if found != expected:
            raise ValueError(
                f"coeffs[{index}] has shapes {found}, not {expected}; keep each band's shape"
            )
    return coeffs._basis.reconstruct(pyramid)


def _decompose(
    basis: Basis, x: ArrayLike, level: int | None, axes: Sequence[int] | None, form: str
) -> Coefficients:
    array = real_array(x)
    axes = normalize_axis_tuple(range(array.ndim) if axes is None else axes, array.ndim, "axes")
    if not axes:
        raise ValueError("axes is empty; name at least one axis")
    lengths = [array.shape[axis] for axis in axes]
    depth = basis.useful_level(lengths) if level is None else basis.check_level(level, lengths, 0)
    return Coefficients(basis, basis.decompose(array, depth, tuple(axes)), form)


def _pack(details: Details, form: str) -> Any:
    if form == "dict":
        return details
    bands = tuple(details[key] for key in _ENTRY_KEYS[form])
    return bands if form == "tuple" else bands[0]


def _unpack(entry: Any, form: str, dtype: np.dtype) -> Details:
    if form != "dict":
        entry = dict(zip(_ENTRY_KEYS[form], entry if form == "tuple" else [entry], strict=False))
    return {
        key: real_array(band, "a detail band").astype(dtype, copy=False)
        for key, band in entry.items()
    }


def _layout(pyramid: Pyramid) -> list[object]:
    details = [{key: band.shape for key, band in level.items()} for level in pyramid.details[::-1]]
    return [pyramid.approximation.shape, *details]
