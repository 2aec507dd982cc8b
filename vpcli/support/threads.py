"""Choose the number of threads, and spread NumPy and SciPy work over a shared thread pool."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import cache, partial
from itertools import chain, islice
from typing import TypeVar

from vpcli.support.arrays import Array, along
from vpcli.support.blas import one_blas_thread
from vpcli.support.warning import Collected, collector

T = TypeVar("T")
R = TypeVar("R")

# Samples in a block of lines. Larger blocks leave the cache; smaller ones fight over the GIL.
_BLOCK_SAMPLES = 2**18
# Below this many samples, waking a thread costs more than it saves.
MIN_SAMPLES_FOR_THREADS = 2**16

_local = threading.local()


@cache
def _pool(threads: int) -> Executor:
    from concurrent.futures import ThreadPoolExecutor  # which fails once the main thread has ended

    return ThreadPoolExecutor(threads)


if hasattr(os, "register_at_fork"):  # a forked child inherits the pool but not its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def thread_count() -> int:
    """Return how many threads to use: by `thread_limit`, the environment, or else the cores."""
    if limit := getattr(_local, "limit", None):
        return limit
    for variable in ("VP_THREADS", "OMP_NUM_THREADS"):  # joblib and Dask set the second
        value = os.environ.get(variable, "")
        if value.isdecimal() and int(value) > 0:
            return int(value)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Within the block, limit the work that the calling thread starts to ``count`` threads."""
    previous = getattr(_local, "limit", None)
    _local.limit = count
    try:
        yield
    finally:
        _local.limit = previous


def thread_map(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Yield ``function(item)`` for each item in order, computed on the thread pool.

    Only a few items run ahead of the caller, so results do not pile up and Ctrl-C is prompt.
    """
    threads, remaining = thread_count(), iter(items)
    first = list(islice(remaining, 2))
    if len(first) < 2 or threads == 1:
        yield from map(function, chain(first, remaining))
        return
    pending: deque[Future[R]] = deque()
    try:
        with one_blas_thread():
            for item in chain(first, remaining):
                pending.append(_start(function, item))
                if len(pending) > threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def side_by_side(first: Callable[[], R], *others: Callable[[], R]) -> list[R]:
    """Call the functions in parallel, the first on the calling thread, and list their results."""
    if thread_count() == 1:
        return [function() for function in (first, *others)]
    with one_blas_thread():
        futures = [_start(function) for function in others]
        return [_alone(collector.get(), first), *(future.result() for future in futures)]


def _start(function: Callable[..., R], *arguments: object) -> Future[R]:
    """Submit ``function(*arguments)`` to the thread pool, and return its future."""
    task = partial(_alone, collector.get(), function, *arguments)
    try:
        return _pool(thread_count()).submit(task)
    except RuntimeError as error:
        if "shutdown" not in str(error):
            raise
    done: Future[R] = Future()  # the pool has ended with the main thread, and this one lives on
    done.set_result(task())
    return done


def _alone(warnings: Collected | None, function: Callable[..., R], *arguments: object) -> R:
    """Return ``function(*arguments)``, with its warnings sent to ``warnings`` if that is a dict."""
    collector.set(warnings)
    with thread_limit(1):  # so that nested work can neither oversubscribe nor deadlock
        return function(*arguments)


def for_lines(kernel: Callable[..., None], axis: int, *arrays: Array) -> None:
    """Call ``kernel`` in parallel on matching blocks of the arrays, each whole along ``axis``.

    In a block, ``axis`` is swapped to the end. The arrays' shapes differ along ``axis`` alone, and
    the first array is the largest.
    """
    views = [array.swapaxes(axis, -1) for array in arrays]
    *lines, _ = views[0].shape
    size = views[0].size
    if math.prod(lines) == 1 or size < 2 * MIN_SAMPLES_FOR_THREADS:
        kernel(*views)
        return
    across = lines.index(max(lines))
    # The blocks do not depend on the threads, since the last digits of a product depend on them.
    count = min(lines[across], 2 * max(1, round(size / _BLOCK_SAMPLES / 2)))
    threads = min(thread_count(), count)

    def run(blocks: range) -> None:
        for block in blocks:
            part = slice(block * lines[across] // count, (block + 1) * lines[across] // count)
            kernel(*(view[along(across, part)] for view in views))

    side_by_side(*(partial(run, range(thread, count, threads)) for thread in range(threads)))
