"""What the commands print: summaries, JSON, errors and warnings."""

import json
import logging
import math
import re
import sys
from collections.abc import Mapping, Sequence
from contextvars import ContextVar

BAD_INPUT = 2
OUT_OF_MEMORY = "there is not enough memory; use a smaller input, or a part of it"
_ARGUMENT = re.compile(r"`([a-z_]+)(?:=([^`]+))?`")
# A study's keys are spelt as the arguments are, so there they stay.
names_config_keys: ContextVar[bool] = ContextVar("names_config_keys", default=False)
_NEVER_IN_A_CONFIG = ("plugin", "scheduler", "output", "force")


def with_flags(message: object) -> str:
    """The library names its arguments, as in `method="adaptive"`. A command shows their flags."""

    def flag(found: re.Match[str]) -> str:
        name, value = found[1].replace("_", "-"), (found[2] or "True").strip('"')
        if names_config_keys.get() and name not in _NEVER_IN_A_CONFIG:
            return found[0]
        if name == "output":
            return "-o" if found[2] is None else f"-o {value}"
        return {"True": f"--{name}", "False": f"--no-{name}"}.get(value, f"--{name} {value}")

    return _ARGUMENT.sub(flag, str(message))


def print_error(error: object) -> None:
    if isinstance(error, OSError):
        error = f"{error.filename or 'a file'}: {error.strerror or error}; check the path"
    print(f"error: {with_flags(error)}", file=sys.stderr)


def print_warning(message: object) -> None:
    print(f"warning: {with_flags(message)}", file=sys.stderr)


class Notes(logging.Handler):
    """Prints what the library announces."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"note: {record.getMessage()}", file=sys.stderr, flush=True)


def print_json(record: Mapping[str, object]) -> None:
    print(json.dumps(_finite(record), allow_nan=False, default=str), flush=True)


def _finite(value: object) -> object:
    """JSON has no infinity, so a perfect score is null."""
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
