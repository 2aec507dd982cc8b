"""Numba's compiler, set up for the kernels of the codec and of the patch step.

Only they import it, and only once they are needed, since it is slow to start.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from numba.core import event

from vpcli.support.progress import announce

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F, **options: Any) -> F:
    """Compile on the first call, and keep the result on disk for later runs.

    In a read-only install Numba turns to the user's cache folder. If that cannot be written
    either, every run compiles anew.
    """
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:
        return numba.njit(function, **options)


def vector_kernel(function: F) -> F:
    """A kernel whose sums may be reordered for vector instructions. The codec's never are."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"})


def inline(function: F) -> F:
    """A step of a kernel. It allocates nothing, so it is spared the counting of references."""
    return numba.njit(function, forceinline=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]


@cache
def _announce_once(what: str) -> None:
    announce(f"compiling {what}, which takes some seconds and is kept for later runs")


class _Compilation(event.Listener):
    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if module.startswith(__package__):
            _announce_once("the codec" if ".codec." in module else "the adaptive method")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Compilation())
