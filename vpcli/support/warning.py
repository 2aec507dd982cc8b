"""The package's warnings. A script can filter them, or stop on one, by their classes.

``warnings.catch_warnings`` saves and restores the filters of the whole process, so two threads
that use it can leave each other's in place. The contexts here hold for the calling thread alone.
"""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from vpcli.support.results import pickled_by_public_name


@pickled_by_public_name
class VpWarning(UserWarning):
    """The class of every warning that vpcli gives."""


@pickled_by_public_name
class WorseResultWarning(VpWarning):
    """A denoised result is likely worse than its input."""


# Where our warnings go instead of being given: each message, with its class.
Collected = dict[str, type[Warning]]
collector: ContextVar[Collected | None] = ContextVar("collector", default=None)
_own_filters: ContextVar[tuple[object, ...]] = ContextVar("own_filters", default=())


def warn(message: str, category: type[Warning] = VpWarning) -> None:
    """Give a warning that points to the line of the user's code that called the package."""
    if (found := collector.get()) is not None:
        found[message] = category
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "vpcli":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected() -> Iterator[Collected]:
    """Within the block, put vpcli's warnings into a dict of message to class, and show none."""
    found: Collected = {}
    token = collector.set(found)
    try:
        yield found
    finally:
        collector.reset(token)


@contextmanager
def silenced() -> Iterator[None]:
    """Within the block, ignore all of the calling thread's warnings, from vpcli or any library."""
    with collected(), filtered("ignore"):
        yield


@contextmanager
def filtered(action: str, message: str = "", category: type[Warning] = Warning) -> Iterator[None]:
    """Apply a filter as ``warnings.filterwarnings`` does, but only in this thread and block."""
    pattern = _InThisThread(message)
    entry = (action, pattern, category, None, 0)
    filters: Any = warnings.filters
    token = _own_filters.set((*_own_filters.get(), pattern))
    filters.insert(0, entry)
    try:
        yield
    finally:
        _own_filters.reset(token)
        current: Any = warnings.filters  # a library may have put a copy in its place
        for each in (filters, current):
            with suppress(ValueError):
                each.remove(entry)


class _InThisThread:
    """A warning filter's regular expression that matches only inside its own `filtered` block."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern

    def match(self, text: str) -> bool:
        return self in _own_filters.get() and bool(re.match(self.pattern, text, re.IGNORECASE))
