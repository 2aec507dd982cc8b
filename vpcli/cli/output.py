"""What the commands print: summaries, JSON, errors, warnings and progress bars."""

import json
import logging
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from vpcli import __version__
from vpcli.support.messages import describe_error, with_flags

BAD_INPUT = 2
# The running command's options that bear on its result, for each line of its JSON.
command_options: ContextVar[Mapping[str, object]] = ContextVar("command_options")
if TYPE_CHECKING:
    from rich.progress import Progress


def print_error(error: object) -> None:
    text = describe_error(error) if isinstance(error, Exception) else error
    print(f"error: {with_flags(text)}", file=sys.stderr)


def print_warning(message: object) -> None:
    print(f"warning: {with_flags(message)}", file=sys.stderr)


class Notes(logging.Handler):
    """A logging handler that prints the library's notes on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"note: {record.getMessage()}", file=sys.stderr, flush=True)


def print_json(record: Mapping[str, object]) -> None:
    """Print a record as one line of JSON, with vpcli's version and the command's options."""
    how = {"version": __version__, "options": command_options.get({})}
    whole = {**record, **{key: value for key, value in how.items() if key not in record}}
    print(json.dumps(_finite(whole), allow_nan=False, default=str), flush=True)


def _finite(value: object) -> object:
    """Return nested dicts and lists with None for each NaN or infinity, which JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_rows(rows: Sequence[Sequence[object]], indent: str = "") -> None:
    """Print rows with their columns aligned."""
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (str(cell).ljust(width) for cell, width in zip(row, widths, strict=True))
        print(indent + "  ".join(cells).rstrip(), flush=True)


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
