"""The arguments of the Python functions, as the command line spells them."""

import re
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import Any

_ARGUMENT = re.compile(r"`([a-z_]+)(?:=([^`]+))?`")
# A study's keys are spelt as the arguments are, so there they stay.
names_config_keys: ContextVar[bool] = ContextVar("names_config_keys", default=False)
_NEVER_IN_A_CONFIG = ("plugin", "scheduler", "output", "force", "resume")


def with_flags(message: object) -> str:
    """A message with each argument in backticks, such as `axis`, spelt as its flag."""

    def flag(found: re.Match[str]) -> str:
        if names_config_keys.get() and found[1] not in _NEVER_IN_A_CONFIG:
            return found[0]
        value = (found[2] or "True").strip('"')
        return " ".join(as_flags({found[1]: {"True": True, "False": False}.get(value, value)}))

    return _ARGUMENT.sub(flag, str(message))


def as_flags(options: Mapping[str, Any]) -> Iterator[str]:
    """The words of a command line that give these options."""
    for name, value in options.items():
        flag = "-o" if name == "output" else f"--{name.replace('_', '-')}"
        if isinstance(value, bool):
            yield flag if value else f"--no-{flag[2:]}"
        elif name in ("sigma", "norms") and isinstance(value, list):
            yield from (flag, ",".join(map(str, value)))
        elif value is not None:
            for each in value if isinstance(value, list) else [value]:
                yield from (flag, str(each))
