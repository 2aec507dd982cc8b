"""Pools of worker processes that end with their parent, and the error for a worker that dies."""

import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeVar

from vpcli.support.allocator import keep_freed_memory
from vpcli.support.threads import thread_count, thread_limit
from vpcli.support.warning import Collected, collected, warn

R = TypeVar("R")
_MIN_SECONDS_FOR_WORKERS = 8.0  # seconds of work that remain; starting the processes takes a few
_DIED = "a worker process died, most likely for lack of memory; run the same command again"
_QUEUED_PER_WORKER = 4  # tasks for each worker that are sent before their results are asked for


def local_workers() -> Any:
    """Return a joblib context whose worker processes exit when the calling process does."""
    import joblib  # slow to import, and most commands need no workers

    return joblib.parallel_config("loky", initializer=_end_with, initargs=(os.getpid(),))


def _end_with(parent: int) -> None:
    """Set up a worker process to exit once the process with the ID ``parent`` ends or is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends its workers
    if os.name == "posix":  # Windows gives an orphan no new parent
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dead_workers_explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # joblib replaces a worker whose caches have grown, which loses nothing. It says so
            # from a thread of its own.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            yield
    except Exception as error:
        if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
            raise
        raise ValueError(f"{_DIED} with fewer --jobs, and it resumes where it stopped") from None


@contextmanager
def shared_over_processes(
    tasks: Iterable[Callable[[], R]], count: int, workers: int | None
) -> Iterator[Iterator[Callable[[], R]]]:
    """Run ``count`` tasks in processes, and give an iterator with one call for each, in order.

    A call waits for its task, repeats its warnings, and returns its result or raises its error.
    With ``workers`` None, the tasks run in this process until their pace shows that one process for
    each core would repay its start. No task is still running once the block has ended.
    """
    remaining, threads = iter(tasks), thread_count()

    def calls(stack: ExitStack) -> Iterator[Callable[[], R]]:
        if workers is None:
            for done, task in enumerate(remaining):
                yield task
                if not done:  # the first task has paid for the imports
                    start = time.monotonic()
                elif threads > 1 and done < count - 2:
                    seconds_left = (time.monotonic() - start) / done * (count - done - 1)
                    if seconds_left > _MIN_SECONDS_FOR_WORKERS:
                        break
            else:
                return
        from joblib.externals.loky import ProcessPoolExecutor

        size = min(workers or threads, count)
        limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        pool = ProcessPoolExecutor(size, initializer=_end_with, initargs=(os.getpid(),), env=limits)
        stack.callback(pool.shutdown, kill_workers=True)
        sent: deque[Any] = deque()
        for task in remaining:
            try:
                future = pool.submit(_on_worker, task, max(1, threads // size))
                sent.append(partial(_outcome, future))
            except BrokenExecutor:  # so the rest run here
                sent.append(task)
            if len(sent) > _QUEUED_PER_WORKER * size:
                yield sent.popleft()
        yield from sent

    with ExitStack() as stack:
        yield calls(stack)


def _on_worker(task: Callable[[], R], threads: int) -> tuple[R, Collected]:
    """Run a task with at most ``threads`` threads, and return its result and its warnings."""
    with thread_limit(threads), collected() as caught:
        return task(), caught


def _outcome(future: Any) -> Any:
    try:
        result, messages = future.result()
    except BrokenExecutor:
        raise ValueError(f"{_DIED} with `jobs=1` and `resume`") from None
    for message, category in messages.items():
        warn(message, category)
    return result
