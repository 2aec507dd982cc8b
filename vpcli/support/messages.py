"""Messages for the user: the text of each kind of error, and arguments spelt as flags."""

import re
import traceback
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import Any

INPUT_ERRORS = (ValueError, OSError, MemoryError)  # those that bad input can cause
_ARGUMENT = re.compile(r"`([a-z_]+)(?:=([^`]+))?`")
# Whether a name in backticks is a key of a study's config, and so is not to become a flag.
names_config_keys: ContextVar[bool] = ContextVar("names_config_keys", default=False)
_NEVER_IN_A_CONFIG = ("plugin", "scheduler", "output", "force", "resume")


class ClusterGone(ValueError):
    """The Dask cluster has lost its scheduler or all its workers, which ends the whole run."""


def describe_error(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory; use a smaller input, or a part of it"
    if isinstance(error, OSError):
        return f"{error.filename or 'a file'}: {error.strerror or error}; check the path"
    if isinstance(error, ValueError):
        return str(error)
    return f"vpcli has a fault ({error!r}); run this file by itself to see where it lies"


def with_flags(message: object) -> str:
    """Return a message with each argument in backticks, such as `axis=0`, spelt as its flag."""

    def flag(found: re.Match[str]) -> str:
        if names_config_keys.get() and found[1] not in _NEVER_IN_A_CONFIG:
            return found[0]
        value = (found[2] or "True").strip('"')
        return " ".join(as_flags({found[1]: {"True": True, "False": False}.get(value, value)}))

    return _ARGUMENT.sub(flag, str(message))


def as_flags(options: Mapping[str, Any]) -> Iterator[str]:
    """Yield the flags and values that give these keyword arguments on the command line."""
    for name, value in options.items():
        flag = "-o" if name == "output" else f"--{name.replace('_', '-')}"
        if isinstance(value, bool):
            yield flag if value else f"--no-{flag[2:]}"
        elif name in ("sigma", "norms") and isinstance(value, list):
            yield from (flag, ",".join(map(str, value)))
        elif value is not None:
            for each in value if isinstance(value, list) else [value]:
                yield from (flag, str(each))


class OwnCodeError(ValueError):
    """A user's function or plugin has failed. The message can be shown as it is."""

    @classmethod
    def raised(cls, culprit: str, error: BaseException) -> "OwnCodeError":
        """Wrap an exception from the user's code named ``culprit``, without vpcli's own frames."""
        frames = error.__traceback__
        while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("vpcli."):
            frames = frames.tb_next
        lines = "".join(traceback.format_exception(type(error), error, frames))
        return cls(f"{culprit} raised an error:\n{lines.rstrip()}")
