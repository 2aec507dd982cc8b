"""``wavedec``, ``wavedec2``, ``wavedecn`` and ``waverec`` for tensors of any array library."""

import sys
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from array_api_compat import array_namespace, device, is_array_api_obj

from vpcli.core.basis import VP_WAVELETS, Basis
from vpcli.methods.transform.coefficients import checked_bands, pack
from vpcli.methods.transform.multilevel import check_two_axes, checked_axes, checked_level
from vpcli.methods.transform.wavelets import make_basis
from vpcli.support.checks import check_has_samples, described
from vpcli.tensors.factors import Tensor
from vpcli.tensors.levels import level_of

P = ParamSpec("P")
R = TypeVar("R")


def _outside_torch_compile(function: Callable[P, R]) -> Callable[P, R]:
    """Have ``torch.compile`` call a function as it is, between two compiled graphs.

    It would otherwise try to compile the NumPy and SciPy code that builds the tables.
    """

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        torch = sys.modules.get("torch")
        if torch is not None and torch.compiler.is_dynamo_compiling():
            return torch.compiler.disable(function)(*args, **kwargs)
        return function(*args, **kwargs)

    return call


@_outside_torch_compile
def wavedec(
    x: Tensor,
    wavelet: str = "vp",
    *,
    theta: float = 0.5,
    level: int | None = None,
    axis: int = -1,
    padding: str | None = None,
    mode: str | None = None,
    scale: bool = True,
    bands: int | None = None,
) -> list[Any]:
    """Decompose a tensor along one axis, as `vpcli.wavedec` does an array.

    Parameters
    ----------
    x : tensor
        Real or complex, with any batch axes. Half precision becomes single, and whole numbers
        become the library's default floats.
    wavelet : {"vp", "vp-ow", "vp-ortho", "vp-packets", "vp-stationary"}
    theta, level, axis, padding, mode, scale, bands
        As for `vpcli.wavedec`. They are plain values, and so constants under ``jit``.

    Returns
    -------
    list of tensors
        The approximation, then the details of each level, coarsest first.
    """
    basis = make_basis(wavelet, theta, padding=padding, mode=mode, scale=scale, bands=bands)
    return _decompose(basis, x, level, (axis,), "array")


@_outside_torch_compile
def wavedec2(
    x: Tensor,
    wavelet: str = "vp",
    *,
    theta: float = 0.5,
    level: int | None = None,
    axes: tuple[int, int] = (-2, -1),
    padding: str | None = None,
    mode: str | None = None,
    scale: bool = True,
    bands: int | None = None,
) -> list[Any]:
    """Decompose a tensor along two axes, as `vpcli.wavedec2` does an array.

    Returns
    -------
    list
        The approximation, then a tuple (horizontal, vertical, diagonal) a level, coarsest first.
    """
    check_two_axes(axes)
    basis = make_basis(wavelet, theta, padding=padding, mode=mode, scale=scale, bands=bands)
    return _decompose(basis, x, level, axes, "tuple")


@_outside_torch_compile
def wavedecn(
    x: Tensor,
    wavelet: str = "vp",
    *,
    theta: float = 0.5,
    level: int | None = None,
    axes: Sequence[int] | None = None,
    padding: str | None = None,
    mode: str | None = None,
    scale: bool = True,
    bands: int | None = None,
) -> list[Any]:
    """Decompose a tensor along ``axes``, as `vpcli.wavedecn` does an array.

    The default is all axes, so name the others if there is a batch axis.

    Returns
    -------
    list
        The approximation, then a dict of details a level, coarsest first.
    """
    basis = make_basis(wavelet, theta, padding=padding, mode=mode, scale=scale, bands=bands)
    return _decompose(basis, x, level, axes, "dict")


@_outside_torch_compile
def waverec(
    coeffs: Sequence[Any],
    wavelet: str | None = None,
    *,
    theta: float | None = None,
    shape: int | Sequence[int] | None = None,
    axes: int | Sequence[int] | None = None,
    padding: str | None = None,
    mode: str | None = None,
    scale: bool = True,
    bands: int | None = None,
) -> Tensor:
    """Rebuild a tensor from its bands, as `vpcli.waverec` does from a plain list.

    Parameters
    ----------
    coeffs : list
        The bands, as `wavedec`, `wavedec2` or `wavedecn` returns them. None stands for zeros.
    wavelet, theta, shape, axes, padding, mode, scale, bands
        As for `vpcli.waverec`. The list does not remember how it was made, so give at least the
        wavelet, theta and the input's shape, with its batch axes.

    Returns
    -------
    tensor
        The samples.
    """
    options = {"padding": padding, "mode": mode, "scale": scale, "bands": bands}
    basis, pyramid, _ = checked_bands(coeffs, wavelet, theta, shape, axes, _floats, **options)
    _check_is_vp(basis)
    x, axes = pyramid.approximation, pyramid.axes
    for depth in range(len(pyramid.details), 0, -1):
        parts = {"a" * len(axes): x, **pyramid.details[depth - 1]}
        for axis in axes:
            length = pyramid.shapes[depth - 1][axis]
            parts = {
                key: _merge(basis, depth, parts["a" + key], parts["d" + key], axis, length)
                for key in {key[1:]: None for key in parts}
            }
        x = parts[""]
    return x


def _decompose(
    basis: Basis, x: Tensor, level: int | None, axes: Sequence[int] | None, container: str
) -> list[Any]:
    _check_is_vp(basis)
    x = _floats(x, "the input")
    axes = checked_axes(axes, x.ndim)
    entries = []
    for depth in range(1, checked_level(basis, level, [int(x.shape[a]) for a in axes]) + 1):
        parts = {"": x}
        for axis in reversed(axes):  # the last axis first, which spares a copy
            parts = {
                letter + key: band
                for key, part in parts.items()
                for letter, band in zip("ad", _split(basis, depth, part, axis), strict=True)
            }
        x = parts.pop("a" * len(axes))
        entries.append(pack(dict(sorted(parts.items())), container))
    return [x, *reversed(entries)]


def _split(basis: Basis, depth: int, x: Tensor, axis: int) -> list[Tensor]:
    """The approximation and the detail of one level along one axis."""
    xp = array_namespace(x)
    level = level_of(basis, int(x.shape[axis]), depth, _precision(x), inverse=False)
    spectrum = level.spectrum(xp.moveaxis(x, axis, -1))
    return [xp.moveaxis(band(spectrum), -1, axis) for band in (level.coarse, level.detail)]


def _merge(
    basis: Basis, depth: int, coarse: Tensor, detail: Tensor, axis: int, length: int
) -> Tensor:
    """Reconstruct ``length`` samples along an axis from two bands. None stands for zeros."""
    if not (given := [band for band in (coarse, detail) if band is not None]):
        return None
    xp = array_namespace(*given)
    dtype = xp.result_type(*given)
    level = level_of(basis, length, depth, max(map(_precision, given)), inverse=True)
    first, *second = (
        spread(xp.moveaxis(xp.astype(band, dtype, copy=False), axis, -1))
        for spread, band in ((level.coarse, coarse), (level.detail, detail))
        if band is not None
    )
    return xp.moveaxis(level.spectrum(sum(second, first)), -1, axis)


def _floats(x: Tensor, what: str) -> Tensor:
    """Convert a tensor to float32 or wider, or refuse it as ``what``. No value is read."""
    if not is_array_api_obj(x):
        raise ValueError(
            f"{what} is {described(x)}, and no tensor; convert it, or use the functions of "
            "vpcli itself"
        )
    xp = array_namespace(x)
    check_has_samples(tuple(x.shape), what)
    if xp.isdtype(x.dtype, ("bool", "integral")):
        defaults = xp.__array_namespace_info__().default_dtypes(device=device(x))
        return xp.astype(x, defaults["real floating"])
    if not xp.isdtype(x.dtype, "numeric"):
        raise ValueError(f"{what} holds {x.dtype} values; pass an array of real numbers")
    return xp.astype(x, xp.float32) if xp.finfo(x.dtype).bits < 32 else x


def _precision(x: Tensor) -> np.dtype:
    return np.dtype(np.float64 if array_namespace(x).finfo(x.dtype).bits > 32 else np.float32)


def _check_is_vp(basis: Basis) -> None:
    if basis.name not in VP_WAVELETS:
        raise ValueError(
            f"vpcli.tensors has only the VP wavelets, and not {basis.name}; use "
            f"{', '.join(VP_WAVELETS)}, or for classical wavelets a library such as ptwt"
        )
