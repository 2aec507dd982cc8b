"""Numba's compiler, set up for the codec's sequential kernels. Nothing else imports Numba."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from numba.core import event

from vpcli.support.progress import announce

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on the first call, and keep the result on disk for later runs.

    In a read-only install Numba turns to the user's cache folder. If that cannot be written
    either, every run compiles anew.
    """
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")


def inline(function: F) -> F:
    """A step of a kernel. It allocates nothing, so it is spared the counting of references."""
    return numba.njit(function, forceinline=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]


@cache
def _announce_once() -> None:
    announce("compiling the codec, which takes some seconds and is kept for later runs")


class _Compilation(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(__package__):
            _announce_once()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Compilation())
