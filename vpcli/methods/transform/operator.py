"""A wavelet transform as a SciPy ``LinearOperator``, for use inside other algorithms."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse.linalg import LinearOperator

from vpcli.core.basis import Basis, Details, Pyramid, bands_first
from vpcli.methods.transform.band_noise import band_noise
from vpcli.methods.transform.coefficients import Coefficients, band_shapes
from vpcli.methods.transform.multilevel import checked_axes, checked_level
from vpcli.methods.transform.wavelets import WaveletLike, make_basis
from vpcli.support.arrays import Array, Axes, Shape
from vpcli.support.checks import check_count, describe_shape, real_or_complex_array
from vpcli.support.results import pickled_by_public_name, summary

_DTYPES = ("float32", "float64", "complex64", "complex128")
_CONTAINERS = {1: "array", 2: "tuple"}  # of a level's details, by the number of axes
_EXPECTED_CALLS = 1000
_Apply = Callable[[Array], Array]


@pickled_by_public_name
@dataclass(frozen=True)
class Band:
    """One frequency band in the coefficient vector of a `WaveletOperator`.

    Attributes
    ----------
    key : str
        A letter for each transformed axis, "a" for approximation and "d" for detail, as in
        `wavedecn`. In "vp-ortho" and "vp-packets" several bands share a key, lowest first.
    level : int
        1 is the finest.
    slice : slice
        Where the band lies in the vector.
    shape : tuple of int
        ``vector[band.slice].reshape(band.shape)`` is the band as an array.
    noise_factor : float
        The standard deviation that white noise of unit variance has in this band, as a root mean
        square over its coefficients.
    """

    key: str
    level: int
    slice: slice
    shape: Shape
    noise_factor: float


class _Block(NamedTuple):
    """Where one coefficient array lies in the flat vector, its frequency bands end to end."""

    key: str
    level: int
    place: slice
    shape: Shape
    by_band: Shape  # the number of bands and their length, for each axis in turn


class VectorLayout:
    """Where each wavelet band lies in a flat vector: the approximation, then coarse to fine."""

    def __init__(self, basis: Basis, shape: Shape, level: int, axes: Axes) -> None:
        self.basis, self.shape, self.level, self.axes = basis, shape, level, axes
        self.input_shapes, (coarsest, *details) = band_shapes(basis, shape, level, axes)
        self.size, self._blocks = 0, list[_Block]()
        self._append("a" * len(axes), level, coarsest)
        for depth, shapes in zip(range(level, 0, -1), details, strict=True):
            for key, detail_shape in shapes.items():
                self._append(key, depth, detail_shape)

    def _append(self, key: str, level: int, shape: Shape) -> None:
        parent = self.input_shapes[level - 1] if level else self.shape
        by_band = self.basis.by_band(key, np.broadcast_to(0, shape), self.axes, parent).shape
        place = slice(self.size, self.size + math.prod(shape))
        self._blocks.append(_Block(key, level, place, shape, by_band))
        self.size = place.stop

    def flatten(self, pyramid: Pyramid) -> Array:
        vector = np.empty(self.size, pyramid.approximation.dtype)
        for key, level, place, _, by_band in self._blocks:
            array = pyramid.details[level - 1][key] if "d" in key else pyramid.approximation
            bands = bands_first(array.reshape(by_band))
            vector[place].reshape(bands.shape)[...] = bands
        return vector

    def unflatten(self, vector: Array) -> Pyramid:
        """Copy a flat vector of coefficients into the arrays of a decomposition."""
        details: list[Details] = [{} for _ in range(self.level)]
        for key, level, place, shape, by_band in self._blocks:
            array = np.empty(shape, vector.dtype)
            bands = bands_first(array.reshape(by_band))
            bands[...] = vector[place].reshape(bands.shape)
            if "d" in key:
                details[level - 1][key] = array
            else:
                approximation = array
        return Pyramid(approximation, details, self.input_shapes, self.axes)

    def bands(self) -> tuple[Band, ...]:
        noise = [band_noise(self.basis, self.shape[axis], self.level) for axis in self.axes]
        bands = []
        for block in self._blocks:
            along_axes = zip(noise, block.key, strict=True) if self.level else ()
            factor = math.prod(rows[block.level - 1, "ad".index(a)] for rows, a in along_axes)
            shape = block.by_band[1::2]
            for start in range(block.place.start, block.place.stop, size := math.prod(shape)):
                place = slice(start, start + size)
                bands.append(Band(block.key, block.level, place, shape, float(factor)))
        return tuple(bands)


@pickled_by_public_name
class WaveletOperator(LinearOperator):  # type: ignore[misc]
    """A wavelet transform, from a flattened array to the vector of its coefficients.

    ``W @ x`` decomposes, and ``W.inverse @ c`` reconstructs. ``W.H`` and ``W.inverse.H`` are their
    exact adjoints. For "vp-ortho" and "vp-packets", ``W.H`` equals ``W.inverse`` at every shape.
    So it does for "vp-stationary", which is a tight frame with more coefficients than samples.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the array before it is flattened.
    wavelet : str or pywt.Wavelet
        As for `wavedec`. A wavelet of PyWavelets needs ``padding="periodization"``.
    theta, level, padding, scale, bands
        As for `wavedec`.
    axes : int or sequence of int, optional
        The axes to transform. By default, all.
    dtype : data-type
        The type that solvers work in: float64, float32, complex128 or complex64. A result has the
        precision of the vector that it came from, and is complex if that or ``dtype`` is.

    Attributes
    ----------
    shape : tuple of int
        The numbers of coefficients and of samples. Padding can make the first larger.
    input_shape : tuple of int
    wavelet : str
    theta : float or None
    level : int

    Notes
    -----
    As with any matrix, a NaN in the input spreads through the result.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).standard_normal((20, 31))
    >>> W = WaveletOperator(x.shape, "vp", level=2)
    >>> c = W @ x.ravel()
    >>> bool(np.isclose(c @ c, x.ravel() @ (W.H @ c)))
    True
    >>> np.allclose(W.inverse @ c, x.ravel())
    True
    """

    def __init__(
        self,
        shape: int | Sequence[int],
        wavelet: WaveletLike = "vp",
        *,
        theta: float = 0.5,
        level: int | None = None,
        axes: int | Sequence[int] | None = None,
        padding: str | None = None,
        scale: bool = True,
        bands: int | None = None,
        dtype: DTypeLike = np.float64,
    ) -> None:
        if np.dtype(dtype).name not in _DTYPES:
            raise ValueError(f"dtype is {np.dtype(dtype)}; use one of {', '.join(_DTYPES)}")
        options: dict[str, Any] = {"padding": padding, "scale": scale, "bands": bands}
        basis = make_basis(wavelet, theta, **options)
        basis.check_adjoints()
        basis.expected_calls = _EXPECTED_CALLS
        self.input_shape = _checked_shape(shape)
        self._axes = checked_axes(axes, len(self.input_shape))
        self.level = checked_level(basis, level, [self.input_shape[axis] for axis in self._axes])
        self.wavelet, self.theta, self._basis = basis.name, basis.theta, basis
        self._layout = VectorLayout(basis, self.input_shape, self.level, self._axes)
        super().__init__(np.dtype(dtype), (self._layout.size, math.prod(self.input_shape)))
        options |= {"theta": theta, "level": self.level, "axes": self._axes, "dtype": self.dtype}
        self._rebuild = partial(WaveletOperator, self.input_shape, wavelet, **options)

    @property
    def inverse(self) -> LinearOperator:
        """The reconstruction, from coefficients to a flattened array, with its exact adjoint."""
        return _Map(self.shape[::-1], self._reconstruct, self._reconstruct_adjoint, self.dtype)

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        """Each frequency band of the vector: the approximation, then details from coarse to fine.

        A band has its ``slice`` of the vector, its ``shape``, its ``level``, its ``key`` such as
        "ad", and its ``noise_factor``.
        """
        return self._layout.bands()

    def to_coefficients(self, vector: ArrayLike) -> Coefficients:
        """Return a copy of a coefficient vector as `wavedec`, `wavedec2` or `wavedecn` gives it.

        The number of transformed axes decides which.
        """
        values = real_or_complex_array(vector, "the vector")
        if values.shape != self.shape[:1]:
            raise ValueError(
                f"the vector has the shape {values.shape}; pass the {self.shape[0]} coefficients "
                "of this operator as a 1-D array"
            )
        container = _CONTAINERS.get(len(self._axes), "dict")
        return Coefficients(self._basis, self._layout.unflatten(values), container)

    def from_coefficients(self, coeffs: Coefficients) -> Array:
        """Return the vector of `Coefficients` that were made with this operator's options."""
        if not isinstance(coeffs, Coefficients):
            raise ValueError(
                f"coeffs is a {type(coeffs).__name__}; pass what wavedec, wavedec2, wavedecn or "
                "to_coefficients returned"
            )
        pyramid = coeffs._pyramid()
        found = (coeffs.wavelet, coeffs._basis.options(), coeffs.level, coeffs.shape, pyramid.axes)
        wanted = (self.wavelet, self._basis.options(), self.level, self.input_shape, self._axes)
        names = ("wavelet", "options", "level", "shape", "axes")
        for name, theirs, ours in zip(names, found, wanted, strict=True):
            if theirs != ours:
                raise ValueError(
                    f"the coefficients have the {name} {theirs}, and the operator {ours}; make "
                    "both with the same"
                )
        return self._layout.flatten(pyramid)

    def dot(self, x: Any) -> Any:
        """Apply the operator to a flattened array, or to each column of a matrix."""
        _refuse_masked(x)
        if np.shape(x) == self.input_shape and self.input_shape[0] != self.shape[1]:
            raise ValueError(
                f"the operator takes its {describe_shape(self.input_shape)} samples as one vector; "
                "pass x.ravel()"
            )
        return super().dot(x)

    def __repr__(self) -> str:
        return summary(self, self.input_shape, ["wavelet", "theta", "level"])

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the operator as its arguments alone, which name no internal class."""
        return self._rebuild, ()

    def _adjoint(self) -> LinearOperator:
        return _Map(self.shape[::-1], self._rmatvec, self._matvec, self.dtype)

    def _matvec(self, x: Array) -> Array:
        samples = self._floats(x).reshape(self.input_shape)
        return self._layout.flatten(self._basis.decompose(samples, self.level, self._axes))

    def _rmatvec(self, x: Array) -> Array:
        return self._basis.decompose_adjoint(self._layout.unflatten(self._floats(x))).ravel()

    def _reconstruct(self, x: Array) -> Array:
        return self._basis.reconstruct(self._layout.unflatten(self._floats(x))).ravel()

    def _reconstruct_adjoint(self, x: Array) -> Array:
        samples = self._floats(x).reshape(self.input_shape)
        pyramid = self._basis.reconstruct_adjoint(samples, self.level, self._axes)
        return self._layout.flatten(pyramid)

    def _floats(self, x: Array) -> Array:
        """Flatten to floats of the vector's own precision, or for integers, of the operator's."""
        _refuse_masked(x)
        dtype = self.dtype
        if x.dtype.kind in "fc":
            is_single = x.real.itemsize <= 4
            if "c" in (x.dtype.kind, dtype.kind):
                dtype = np.complex64 if is_single else np.complex128
            else:
                dtype = np.float32 if is_single else np.float64
        return np.asarray(x, dtype).reshape(-1)


class _Map(LinearOperator):  # type: ignore[misc]
    """A `LinearOperator` from two functions. Unlike SciPy's, it refuses masked arrays."""

    def __init__(self, shape: Shape, forward: _Apply, adjoint: _Apply, dtype: np.dtype) -> None:
        super().__init__(dtype, shape)
        self._forward, self._backward = forward, adjoint

    def dot(self, x: Any) -> Any:
        _refuse_masked(x)
        return super().dot(x)

    def _matvec(self, x: Array) -> Array:
        return self._forward(x)

    def _rmatvec(self, x: Array) -> Array:
        return self._backward(x)

    def _adjoint(self) -> LinearOperator:
        return _Map(self.shape[::-1], self._backward, self._forward, self.dtype)


def _refuse_masked(x: object) -> None:
    if np.ma.is_masked(x):
        raise ValueError("the vector has masked values; fill them, as with x.filled(0)")


def _checked_shape(shape: int | Sequence[int]) -> Shape:
    lengths = np.atleast_1d(shape)
    if lengths.ndim != 1 or lengths.dtype.kind not in "iu":
        raise ValueError("shape must be whole numbers, one for each axis; pass x.shape")
    return tuple(check_count(length, "each length in shape", least=1) for length in lengths)
