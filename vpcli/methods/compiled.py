"""Decorators that compile the loops of the codec and of the adaptive denoiser with Numba.

Import this only once it is needed, since Numba is slow to start. A compiled function is handed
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
# Numba would compile a helper once more for a constant, or for a shorter type, among its arguments.
integer = cast(Callable[[int], int], numba.int64)


def kernel(function: F, **options: Any) -> F:
    """Compile a function with Numba on its first call, and cache it on disk for later runs.

    In a read-only install Numba turns to the user's cache folder. If that cannot be written
    either, every run compiles anew.
    """
    options |= {"nogil": True, **_shared_options()}
    try:
        compiled = numba.njit(function, cache=True, **options)
    except RuntimeError:
        return numba.njit(function, **options)
    if compiled is function:  # NUMBA_DISABLE_JIT is set
        return function
    name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
    seal = Path(compiled.stats.cache_path, f"{name}.seal")
    if not _is_intact(seal):
        for path in _cache_files(seal):
            path.unlink(missing_ok=True)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        compilations = len(compiled.stats.cache_misses)
        try:
            return compiled(*arguments)
        finally:
            if len(compiled.stats.cache_misses) > compilations:
                with suppress(OSError):  # then the next run compiles again
                    seal.write_bytes(_digest(seal))

    return cast(F, call)


def vector_kernel(function: F) -> F:
    """Compile and cache a function with Numba, which may reorder its sums to vectorise them."""
    return kernel(function, fastmath=_REORDERED_SUMS)


# Unlike a jitted function, a registered one gets no wrappers, and is cached with its caller.


def vector_step(function: F) -> F:
    """Let compiled code call this helper function, whose sums Numba may reorder to vectorise."""
    return register_jitable(fastmath=_REORDERED_SUMS, **_shared_options())(function)


def inline(function: F) -> F:
    """Let compiled code call this helper function, which Numba inlines."""
    return register_jitable(forceinline=True, **_shared_options())(function)


def _shared_options() -> dict[str, Any]:
    """Numba's options for every compiled function, with reference counting off if possible."""
    options = {"error_model": "numpy", "no_cfunc_wrapper": True}
    # What allocates nothing need not count references. The option for that is private to Numba.
    with suppress(ImportError, AttributeError):
        from numba.core.registry import cpu_target

        options |= {"_nrt": False} if cpu_target.options._nrt else {}
    return options


def _is_intact(seal: Path) -> bool:
    """Whether Numba's cache of a function, and the sources, still have the hash in this file.

    Numba checks only the function's own source file, though it compiles in helpers and constants
    from others. It also runs whatever a cache file holds, be that empty or garbled.
    """
    try:
        return seal.read_bytes() == _digest(seal)
    except OSError:
        return False


def _digest(seal: Path) -> bytes:
    digest = hashlib.sha256(source_digest(Path(__file__).parent))
    for path in _cache_files(seal):
        digest.update(path.read_bytes())
    return digest.digest()


def _cache_files(seal: Path) -> list[Path]:
    return sorted(seal.parent.glob(f"{seal.stem}-*.nb[ic]"))


_announce_once = cache(announce)


class _Compilation(event.Listener):
    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if (module or "").startswith(__package__):
            what = "the codec" if ".codec." in module else "the adaptive method"
            _announce_once(f"compiling {what}, which takes some seconds and is kept for later runs")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Compilation())
