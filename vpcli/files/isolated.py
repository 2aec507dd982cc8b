"""Run a function in a child process, since the HDF5 library can crash or hang on a damaged file."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TypeVar

from vpcli.support.checks import Refusal

R = TypeVar("R")

_DAMAGED = "its HDF5 structure is damaged; save or copy it again"
_lock = threading.Lock()


def isolated(function: Callable[..., R], *arguments: object, patience: float | None = None) -> R:
    """Return ``function(*arguments)`` from a child process, run in this folder and environment.

    A crash, or no answer within ``patience`` seconds, raises a `Refusal` that the file is damaged.
    """
    with _lock:
        helper = _helper(os.getpid())
        assert helper.stdin and helper.stdout
        alarm = threading.Timer(patience or threading.TIMEOUT_MAX, helper.kill)
        alarm.daemon = True
        alarm.start()
        try:
            pickle.dump((os.getcwd(), dict(os.environ), function, arguments), helper.stdin)  # noqa: PTH109
            helper.stdin.flush()
            result, error = pickle.load(helper.stdout)
        except BaseException as failure:
            _stop(helper)
            if isinstance(failure, EOFError | OSError | pickle.UnpicklingError):
                raise Refusal(_DAMAGED) from None
            raise
        finally:
            alarm.cancel()
    if error is None:
        return result
    if isinstance(error, BlockingIOError) or "unable to lock" in str(error):
        raise Refusal("another program has it locked; close it there first") from error
    raise error


@cache
def _helper(parent: int) -> "subprocess.Popen[bytes]":
    """Start the child process that serves `isolated`, once for each ``parent`` process id."""
    # `multiprocessing` would run the user's script again.
    start = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as it; it._serve()"
    pipe = subprocess.PIPE
    helper = subprocess.Popen(
        [sys.executable, "-c", start], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    )
    atexit.register(_stop, helper)
    return helper


def _stop(helper: "subprocess.Popen[bytes]") -> None:
    _helper.cache_clear()
    helper.kill()
    with suppress(OSError, ValueError):
        helper.communicate()


def _serve() -> None:
    """In the child process, run each pickled call from stdin and pickle its result to stdout."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the answers
    while True:
        folder, environment, function, arguments = pickle.load(sys.stdin.buffer)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        answer: tuple[object, Exception | None]
        try:
            answer = function(*arguments), None
        except Exception as error:
            answer = None, error
        pickle.dump(answer, answers)
        answers.flush()
        del answer, arguments
