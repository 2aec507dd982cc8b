"""The life of worker processes: none outlives its parent, and a death gets a plain message."""

import os
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any

import joblib

from vpcli.support.allocator import keep_freed_memory


def local_workers() -> Any:
    """A context in which joblib starts processes that end with this one."""
    return joblib.parallel_config("loky", initializer=_end_with, initargs=(os.getpid(),))


def _end_with(parent: int) -> None:
    """Make this worker exit once ``parent`` is gone, even if that was killed without warning."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    keep_freed_memory()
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
        raise ValueError(
            "a worker process died, most likely for lack of memory; run the same command again "
            "with fewer --jobs, and it resumes where it stopped"
        ) from None
