"""Progress on long loops. The library is silent; the command line installs a display."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sized
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
# Takes the items, a label and their number, and yields the items.
Display = Callable[[Iterable[Any], str, int], Iterator[Any]]

display: ContextVar[Display | None] = ContextVar("display", default=None)


def track(items: Iterable[T], label: str, total: int = 0) -> Iterator[T]:
    """Yield ``items``, with a bar if a display is installed. An iterator needs ``total``."""
    show = display.get()
    total = len(items) if isinstance(items, Sized) else total
    return show(items, label, total) if show else iter(items)


def announce(message: str) -> None:
    """Log a note for the user at level INFO, such as the reason for a wait."""
    logging.getLogger("vpcli").info("%s", message)
