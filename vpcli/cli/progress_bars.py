"""Progress on standard error: one bar for each loop that is running, the outermost on top."""

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress


class Bars:
    """Progress bars on a terminal, for the loops that `vpcli.support.progress` tracks."""

    def __init__(self) -> None:
        self._live: Progress | None = None

    def __call__(self, items: Iterable[Any], label: str, total: int) -> Iterator[Any]:
        if self._live is not None:
            yield from _bar(self._live, items, label, total) if total > 1 else items
            return
        self._live = _new_display()
        try:
            with self._live:
                yield from _bar(self._live, items, label if total > 1 else "Working", total)
        finally:
            self._live = None


def _new_display() -> "Progress":
    from rich import progress  # slow to import, and needed on a terminal alone
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        # Rich can keep printed lines above the bars only if they go to the same terminal.
        redirect_stdout=sys.stdout.isatty(),
    )


def _bar(live: "Progress", items: Iterable[Any], label: str, total: int) -> Iterator[Any]:
    """Yield the items while a bar advances. The bar of a single item pulses."""
    task = live.add_task(label, total=total if total > 1 else None)
    try:
        for item in items:
            yield item
            live.advance(task)
    finally:
        live.remove_task(task)
