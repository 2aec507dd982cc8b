"""Numba's compiler, set up for the kernels of the codec and of the patch step.

Only they import it, and only once they are needed, since it is slow to start. A kernel is handed
its work arrays, since each kind of allocation would lengthen the first run.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from vpcli.support.fingerprint import source_digest
from vpcli.support.progress import announce

F = TypeVar("F", bound=Callable[..., Any])

_REORDERED_SUMS = {"reassoc", "contract", "nsz"}


# Numba would compile a step once more for a constant, or for a shorter type, among its arguments.
integer = cast(Callable[[int], int], numba.int64)


def kernel(function: F, **options: Any) -> F:
    """Compile a function with Numba on its first call, and cache it on disk for later runs.

    In a read-only install Numba turns to the user's cache folder. If that cannot be written
    either, every run compiles anew.
    """
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    options |= _without_counting()
    try:
        compiled = numba.njit(function, cache=True, **options)
    except RuntimeError:
        return numba.njit(function, **options)
    if compiled is function:  # NUMBA_DISABLE_JIT is set
        return function
    seal = _Seal(Path(compiled.stats.cache_path), function)
    if not seal.holds():
        seal.discard_files()

    @wraps(function)
    def call(*arguments: Any) -> Any:
        compilations = len(compiled.stats.cache_misses)
        try:
            return compiled(*arguments)
        finally:
            if len(compiled.stats.cache_misses) > compilations:
                seal.renew()

    return cast(F, call)


def vector_kernel(function: F) -> F:
    """A kernel whose sums may be reordered for vector instructions. The codec's never are."""
    return kernel(function, fastmath=_REORDERED_SUMS)


def vector_step(function: F) -> F:
    """Mark a helper function that a `vector_kernel` may call. It is cached with that kernel."""
    return _step(function, fastmath=_REORDERED_SUMS)


def inline(function: F) -> F:
    """Mark a helper function that compiled kernels may call."""
    return _step(function, forceinline=True)


def _step(function: F, **options: Any) -> F:
    """Register a function that compiled kernels can call.

    Unlike a jitted function, it gets no wrappers, and is not compiled anew for each constant.
    """
    options |= _without_counting()
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)(function)


def _without_counting() -> dict[str, Any]:
    """Numba's option to turn reference counting off, if this version has it.

    What allocates nothing need not count references. The option for that is private to Numba.
    """
    with suppress(ImportError, AttributeError):
        from numba.core.registry import cpu_target

        return {"_nrt": False} if cpu_target.options._nrt else {}
    return {}


class _Seal:
    """A hash of one kernel's cache files, and of all the sources that could have gone into them.

    Numba looks only at the kernel's own file, though it compiles in steps and constants from
    others. It also runs whatever a cache file holds, be that empty or garbled.
    """

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
        self._path = folder / f"{self._name}.seal"

    def holds(self) -> bool:
        try:
            return self._path.read_bytes() == self._digest()
        except OSError:
            return False

    def renew(self) -> None:
        with suppress(OSError):  # then the next run compiles again
            self._path.write_bytes(self._digest())

    def discard_files(self) -> None:
        for path in self._files():
            path.unlink(missing_ok=True)

    def _files(self) -> list[Path]:
        return sorted(self._path.parent.glob(f"{self._name}-*.nb[ic]"))

    def _digest(self) -> bytes:
        digest = hashlib.sha256(source_digest(Path(__file__).parent))
        for path in self._files():
            digest.update(path.read_bytes())
        return digest.digest()


@cache
def _announce_once(what: str) -> None:
    announce(f"compiling {what}, which takes some seconds and is kept for later runs")


class _Compilation(event.Listener):
    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if (module or "").startswith(__package__):
            _announce_once("the codec" if ".codec." in module else "the adaptive method")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Compilation())
