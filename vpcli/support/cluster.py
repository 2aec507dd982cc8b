"""Work on a Dask cluster, whose workers must have the same code as this process."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from vpcli.support.fingerprint import code_fingerprint
from vpcli.support.messages import ClusterGone
from vpcli.support.threads import thread_limit
from vpcli.support.warning import Collected, collected, warn

R = TypeVar("R")

_TIMEOUT_SECONDS = 10  # seconds for a cluster to answer
_QUEUED_PER_WORKER = 4  # tasks for each worker that are sent before their results are asked for
_OTHER_CODE = (
    "a worker has another version of vpcli or of a library than this one, and its "
    "results could differ; install the same versions everywhere, and restart the workers"
)
_GONE = (
    "the Dask cluster has lost its scheduler or all its workers; what was finished stays, so "
    "start the cluster and run this again"
)
# The HDF5 library cannot be shared between a worker's threads.
_one_at_a_time = threading.Lock()


def check_same_code(fingerprint: str) -> None:
    if fingerprint != code_fingerprint():
        raise ValueError(_OTHER_CODE)


@contextmanager
def connected(scheduler: str) -> Iterator["Cluster"]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            '`scheduler` needs distributed; install it with: pip install "vpcli[dask]"'
        ) from None
    try:
        client = Client(scheduler, timeout=_TIMEOUT_SECONDS)
    except (OSError, ValueError):
        raise ValueError(
            f"no Dask scheduler answers at {scheduler}; start one, or leave `scheduler` out"
        ) from None
    with ExitStack() as stack:
        log = logging.getLogger("distributed")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL + 1)  # it would show a traceback for each broken connection
        stack.enter_context(client)
        try:
            client.wait_for_workers(1, timeout=_TIMEOUT_SECONDS)
        except TimeoutError:
            raise ValueError(
                f"the Dask cluster at {scheduler} has no workers; start some with "
                f"dask worker {scheduler}, or leave `scheduler` out"
            ) from None
        try:
            fingerprints = client.run(code_fingerprint)
        except (ImportError, AttributeError):
            raise ValueError(_OTHER_CODE) from None
        for fingerprint in fingerprints.values():
            check_same_code(fingerprint)
        with _watched(client):
            yield Cluster(client)


@contextmanager
def _watched(client: Any) -> Iterator[None]:
    """Close the Dask client and raise `ClusterGone` if its scheduler or all its workers go away."""
    has_ended, has_gone = threading.Event(), threading.Event()

    def watch() -> None:
        last_seen = time.monotonic()
        while not has_ended.wait(1):
            with suppress(Exception):  # a scheduler that does not answer has no workers either
                if client.sync(client.scheduler.ncores, callback_timeout=_TIMEOUT_SECONDS):
                    last_seen = time.monotonic()
            if time.monotonic() - last_seen > _TIMEOUT_SECONDS:
                has_gone.set()
                client.close(timeout=_TIMEOUT_SECONDS)  # or else its tasks would wait for ever
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except Exception:
        if has_gone.is_set() or client.status != "running":
            raise ClusterGone(_GONE) from None
        raise
    finally:
        has_ended.set()


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client

    @contextmanager
    def started(self, tasks: Iterable[Callable[[], R]]) -> Iterator[Iterator[Callable[[], R]]]:
        """Submit the tasks to the cluster, and give an iterator with one call for each, in order.

        A call waits for its task, repeats its warnings, and returns its result or raises its error.
        The task of a worker that dies is run again elsewhere. None is still running once the
        block has ended, so its files can be removed.
        """
        sent: deque[Any] = deque()

        def outcomes() -> Iterator[Callable[[], R]]:
            for task in tasks:
                sent.append(self._client.submit(_on_worker, code_fingerprint(), task, pure=False))
                while len(sent) > _QUEUED_PER_WORKER * len(self._client.nthreads()):
                    yield partial(_outcome, sent[0])
                    sent.popleft()
            while sent:
                yield partial(_outcome, sent[0])
                sent.popleft()

        try:
            yield outcomes()
        except ClusterGone:
            raise
        except Exception:
            for future in sent:
                with suppress(Exception):
                    future.result()
            raise


def _on_worker(fingerprint: str, task: Callable[[], R]) -> tuple[R, Collected]:
    """Run a task on a Dask worker whose code has this hash, and return its result and warnings."""
    from distributed import get_worker

    check_same_code(fingerprint)
    threads = get_worker().state.nthreads
    with _one_at_a_time, thread_limit(threads), collected() as caught:
        return task(), caught


def _outcome(future: Any) -> Any:
    from distributed import CancelledError, KilledWorker

    try:
        result, messages = future.result()
    except KilledWorker:
        raise ValueError(
            "several workers died over one task, most likely for lack of memory; give each more"
        ) from None
    except CancelledError:
        raise ClusterGone(_GONE) from None
    for message, category in messages.items():
        warn(message, category)
    return result
