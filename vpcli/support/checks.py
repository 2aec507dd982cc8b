"""Argument checks shared by the library and the commands, so that both use the same words."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches
from numbers import Integral, Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vpcli.support.arrays import Array, Shape

GAPS_REMEDY = 'denoise works around gaps with `gaps="keep"` or `gaps="fill"`'


class Refusal(ValueError):
    """An error for bad input, whose message gives the cause, a semicolon, and the remedy.

    Any other exception from the reader of a file format is reported as a damaged file.
    """

    @property
    def cause(self) -> str:
        return str(self).rpartition("; ")[0] or str(self)

    @property
    def remedy(self) -> str:
        return str(self).rpartition("; ")[2]


class FileError(Refusal):
    """An error for bad input, whose message already names the file at ``path``."""

    def __init__(self, message: str, path: Path | None = None) -> None:
        super().__init__(message)
        self.path = path


def real_array(values: ArrayLike, what: str = "the input") -> Array:
    """Return the values as float64, or float32 if no wider. Refuse any not real and finite."""
    array = _numbers(values, what)
    single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    if array.dtype != (dtype := np.float32 if single else np.float64):
        with np.errstate(invalid="ignore", over="ignore"):
            array = array.astype(dtype)
    _check_finite(array, what)
    return array


def real_or_complex_array(values: ArrayLike, what: str = "the input") -> Array:
    """Return the values as a single or double, real or complex array. Refuse NaN and infinity."""
    array = _as_numpy(values, what)
    if array.dtype.kind != "c":
        return real_array(array, what)
    for part in (array.real, array.imag):
        finite_array(part, what)
    return array.astype(np.complex64 if array.itemsize <= 8 else np.complex128, copy=False)


def finite_array(values: ArrayLike, what: str = "the input") -> Array:
    """Return the values as an array of unchanged dtype. Refuse any that are not real and finite."""
    array = _numbers(values, what)
    if array.dtype.kind == "f":
        _check_finite(array, what)
    return array


def stored_array(values: ArrayLike, what: str = "the input", *, allows_gaps: bool = False) -> Array:
    """Return a real array of unchanged dtype. Unless ``allows_gaps``, its sums must be finite."""
    array = _numbers(values, what)
    if array.dtype.kind == "f" and not allows_gaps:
        _check_finite(array, what)
        limit = np.finfo(np.float32 if array.itemsize <= 4 else np.float64).max
        low, high = float(array.min()), float(array.max())
        if max(-low, high) > float(limit) / (64 * array.size):
            raise ValueError(
                "the values are so large that their sums would overflow; rescale them, or if "
                f"{max(low, high, key=abs):.8g} marks a gap, name it with `missing`"
            )
    return array


def _as_numpy(values: ArrayLike, what: str) -> Array:
    if np.ma.is_masked(values):
        raise ValueError(f"{what} has masked values; {GAPS_REMEDY}")
    try:
        return np.asarray(values)
    except (RuntimeError, TypeError) as error:
        if not hasattr(values, "__dlpack__") and not hasattr(values, "__array_namespace__"):
            raise
        raise ValueError(
            f"{what} is a tensor that NumPy cannot read; use the transforms of vpcli.tensors, "
            "which keep its gradients and its device, or else convert it to a NumPy array"
        ) from error


def _numbers(values: ArrayLike, what: str) -> Array:
    array = _as_numpy(values, what)
    if array.dtype.kind == "c":
        raise ValueError(
            f"{what} is complex; pass its real and imaginary parts as two real signals"
        )
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{what} holds {array.dtype} values; pass an array of real numbers")
    check_has_samples(array.shape, what)
    return array


def check_has_samples(shape: Shape, what: str) -> None:
    if 0 in shape:
        raise ValueError(f"{what} is empty; pass a signal or an image with samples in it")
    if not shape:
        raise ValueError(f"{what} is a single number; pass a signal or an image")


def _check_finite(array: Array, what: str) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        where = ", ".join(map(str, np.unravel_index(finite.argmin(), array.shape)))
        raise ValueError(
            f"{what} has NaN or infinite values, the first at index {where}; {GAPS_REMEDY}"
        )


def check_theta(theta: object, *, allows_zero: bool = False) -> float:
    if not isinstance(theta, Real):
        raise ValueError(f"theta must be a plain number, not {described(theta)}; pass a float")
    if allows_zero and not 0 <= float(theta) < 1:
        raise ValueError(f"theta must be 0, or lie between 0 and 1, not {theta}; try 0.5")
    if not allows_zero and not 0 < float(theta) < 1:
        raise ValueError(f"theta must lie strictly between 0 and 1, not {theta}; try 0.5")
    return float(theta)


def check_count(value: object, name: str, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {described(value)}")
    return int(value)


def check_choice(value: object, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str):
        raise ValueError(
            f"{name} must be a name, not {described(value)}; choose from {', '.join(choices)}"
        )
    if value not in choices:
        raise ValueError(
            f"unknown {name} {value!r}{did_you_mean(value, choices)}; "
            f"choose from {', '.join(choices)}"
        )
    return value


def described(value: object) -> str:
    """Return how an error message shows an argument: by its value if simple, else by its type."""
    if isinstance(value, Real):
        return str(value)
    if value is None or isinstance(value, str | tuple):
        return repr(value)
    return f"an object of type {type(value).__name__}"


def did_you_mean(value: object, choices: Collection[str]) -> str:
    """Return " (did you mean 'x'?)" for the choice spelt most like ``value``, or "" if none is."""
    close = get_close_matches(str(value).lower(), list(choices), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def describe_shape(shape: Collection[int]) -> str:
    return " x ".join(map(str, shape))


def first_few(names: Sequence[str], most: int) -> str:
    """Join the first ``most`` names with commas, and add an ellipsis if there are more."""
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")
