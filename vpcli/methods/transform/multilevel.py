"""The public multilevel transforms, in the manner of PyWavelets."""

from collections.abc import Sequence

from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike

from vpcli.core.basis import Basis
from vpcli.methods.transform.coefficients import Coefficients
from vpcli.methods.transform.wavelets import make_basis
from vpcli.support.arrays import Array
from vpcli.support.checks import real_array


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
    >>> import numpy as np
    >>> [len(band) for band in wavedec(np.arange(100.0), level=2)]
    [12, 24, 68]
    """
    basis = make_basis(wavelet, theta, padding=padding, scale=scale)
    return _decompose(basis, x, level, axes=(axis,), form="array")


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
    >>> import numpy as np
    >>> approximation, details = wavedec2(np.ones((9, 12)), level=1)
    >>> approximation.shape, [band.shape for band in details]
    ((3, 4), [(6, 4), (3, 8), (6, 8)])
    """
    if len(axes) != 2:
        raise ValueError(f"wavedec2 takes two axes, not {len(axes)}; use wavedecn")
    basis = make_basis(wavelet, theta, padding=padding, scale=scale)
    return _decompose(basis, x, level, axes=axes, form="tuple")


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
    >>> import numpy as np
    >>> sorted(wavedecn(np.ones((9, 9, 9)), level=1)[1])
    ['aad', 'ada', 'add', 'daa', 'dad', 'dda', 'ddd']
    """
    basis = make_basis(wavelet, theta, padding=padding, scale=scale)
    return _decompose(basis, x, level, axes=axes, form="dict")


def waverec(coeffs: Coefficients) -> Array:
    """Invert `wavedec`, `wavedec2` or `wavedecn`. The result has the shape of their input.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.arange(100.0)
    >>> np.allclose(waverec(wavedec(x)), x)
    True
    """
    if not isinstance(coeffs, Coefficients):
        raise ValueError(
            "waverec needs the object that wavedec returned, which remembers the wavelet and the "
            "shape; put new bands into it with coeffs[:] = bands"
        )
    return coeffs._reconstruct()


def _decompose(
    basis: Basis, x: ArrayLike, level: int | None, *, axes: Sequence[int] | None, form: str
) -> Coefficients:
    array = real_array(x)
    axes = normalize_axis_tuple(range(array.ndim) if axes is None else axes, array.ndim, "axes")
    if not axes:
        raise ValueError("axes is empty; name at least one axis")
    lengths = [array.shape[axis] for axis in axes]
    if level is None:
        depth = basis.useful_level(lengths)
    else:
        depth = basis.check_level(level, lengths, least=0)
    return Coefficients(basis, basis.decompose(array, depth, tuple(axes)), form)
