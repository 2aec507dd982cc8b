"""How many threads to use, and work spread over them. NumPy and SciPy release the GIL."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy as np

from vpcli.core.checks import Array

T = TypeVar("T")
R = TypeVar("R")

# Samples in a block of lines: with its work arrays, about one core's L2 cache.
BLOCK = 2**16

_local = threading.local()
_pool = cache(ThreadPoolExecutor)
if hasattr(os, "register_at_fork"):  # a forked child inherits the pool but not its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def thread_count() -> int:
    """The threads this caller may use. joblib and Dask set OMP_NUM_THREADS in their workers."""
    if limit := getattr(_local, "limit", None):
        return limit
    for variable in ("VP_THREADS", "OMP_NUM_THREADS"):
        value = os.environ.get(variable, "")
        if value.isdecimal() and int(value) > 0:
            return int(value)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    previous = getattr(_local, "limit", None)
    _local.limit = count
    try:
        yield
    finally:
        _local.limit = previous


def thread_map(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """``map`` over the pool, in order. A task gets one thread, so nesting cannot oversubscribe."""

    def task(item: T) -> R:
        with thread_limit(1):
            return function(item)

    items = list(items)
    if len(items) < 2 or thread_count() == 1:
        return map(function, items)
    return _pool(thread_count()).map(task, items)


def map_lines(kernel: Callable[[Array, Array], None], x: Array, axis: int, length: int) -> Array:
    """Run ``kernel(lines, out)`` along ``axis``, in cache-sized blocks spread over the threads.

    The kernel finds the axis last. In the result, that axis has ``length`` samples.
    """
    result = np.empty((*x.shape[:axis], length, *x.shape[axis + 1 :]), x.dtype)
    source, target = np.moveaxis(x, axis, -1), np.moveaxis(result, axis, -1)
    if x.ndim == 1 or x.size <= BLOCK:
        kernel(source, target)
        return result
    across = int(np.argmax(source.shape[:-1]))
    count = min(source.shape[across], -(-x.size // BLOCK))
    blocks = zip(*(np.array_split(side, count, across) for side in (source, target)), strict=True)
    list(thread_map(lambda block: kernel(*block), blocks))
    return result
