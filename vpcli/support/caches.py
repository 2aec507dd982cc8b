"""Caches that are bounded in bytes, so that one long signal does not stay in memory for good."""

import ctypes
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

import numpy as np
from scipy import fft

R = TypeVar("R")

_LONG_AXIS_SAMPLES = 3 * 2**19  # samples along one axis, from which SciPy's plans take over 100 MB
_PLANS_OF_A_KIND = 16  # SciPy keeps so many, whatever their size


class ByteCache(Generic[R]):
    """A least-recently-used cache of a function's results, which holds at most ``limit`` bytes."""

    def __init__(self, function: Callable[..., R], *, limit: int) -> None:
        self._function, self._limit = function, limit
        self._results: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()
        self.nbytes = 0

    def __call__(self, *arguments: Hashable) -> R:
        with self._lock:
            if arguments in self._results:
                self._results.move_to_end(arguments)
                return self._results[arguments]
        result: Any = self._function(*arguments)
        with self._lock:
            if result.nbytes <= self._limit and arguments not in self._results:
                self._results[arguments] = result
                self.nbytes += _weight(result)
            while self.nbytes > self._limit:
                self.nbytes -= _weight(self._results.popitem(last=False)[1])
        return result

    def clear(self) -> None:
        with self._lock:
            self._results.clear()
            self.nbytes = 0


def _weight(result: Any) -> int:
    """Return the size of a cached result in bytes, with an allowance for its Python objects."""
    return result.nbytes + 1024


@contextmanager
def tidied_after(shape: tuple[int, ...]) -> Iterator[None]:
    """If ``shape`` has a very long axis, free SciPy's FFT plans and unused heap after the block."""
    try:
        yield
    finally:
        if max(shape) >= _LONG_AXIS_SAMPLES:
            _release_memory()


def _release_memory() -> None:
    """Free SciPy's cached plans for long FFTs, and return the unused heap to the system."""
    # SciPy offers no way to drop its plans, but short ones push the long ones out.
    for dtype in (np.float32, np.float64):
        for length in range(2, 2 + _PLANS_OF_A_KIND):
            fft.dct(np.zeros(length, dtype))
            fft.rfft(np.zeros(length, dtype))
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)
