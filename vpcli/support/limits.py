"""Refuse an input that is over a size limit or too large for the memory, before it is loaded."""

import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from vpcli.support.checks import Refusal

LIMITS = {
    "VP_MAX_SAMPLES": (300_000_000, "samples"),
    "VP_MAX_PIXELS": (250_000_000, "pixels"),
    "VP_MAX_TABLE_BYTES": (500_000_000, "bytes of table"),
    "VP_MAX_CONFIG_BYTES": (1_000_000, "bytes of config"),
}
_VARIABLE = "VP_MAX_MEMORY"
_UNCHECKED_BYTES = 2**25  # bytes
_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")
# The folder, the limit, the use, and the part of it that is file cache; in versions 2 and 1.
_GROUP_FILES = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def check_limit(variable: str, size: int) -> None:
    """Raise `Refusal` if ``size`` exceeds the limit that the environment ``variable`` sets."""
    default, unit = LIMITS[variable]
    setting = os.environ.get(variable) or str(default)
    try:
        limit = int(float(setting))
    except (ValueError, OverflowError):
        raise Refusal(f"{variable} is {setting!r}; set it to a whole number") from None
    if size > limit:
        raise Refusal(
            f"it has {size:,} {unit}, over the limit of {limit:,}; "
            f"if that is meant, raise the environment variable {variable}"
        )


@dataclass(frozen=True)
class Size:
    """The dimensions of an input, as far as its header gives them, for estimating its memory."""

    samples: int
    itemsize: int
    lengths: tuple[int, ...] = ()  # of one signal, page or volume, where that is known
    colours: int = 1

    @property
    def nbytes(self) -> int:
        return self.samples * self.itemsize

    @property
    def plane(self) -> int:
        return math.prod(self.lengths) if self.lengths else 0


# The bytes of memory that the running command needs for an input. By default, the input's own.
Cost = Callable[[Size], float]
job_cost: ContextVar[Cost] = ContextVar("job_cost", default=lambda size: size.nbytes)


def check_array_shape(shape: Sequence[int], *, itemsize: int = 8) -> None:
    samples = math.prod(map(int, shape))
    check_limit("VP_MAX_SAMPLES", samples)
    check_memory(job_cost.get()(Size(samples, itemsize)))


def check_image_shape(
    height: int, width: int, *, channels: int = 1, pages: int = 1, itemsize: int = 1
) -> None:
    check_limit("VP_MAX_PIXELS", pages * height * width)
    size = Size(pages * height * width * channels, itemsize, (height, width), channels)
    check_memory(job_cost.get()(size))


def check_memory(need: float, *, held: int = 0) -> None:
    """Refuse work that needs ``need`` bytes, ``held`` of them taken already, if they cannot fit."""
    if setting := os.environ.get(_VARIABLE):
        room, source = _bytes_in(setting), f"{_VARIABLE} allows"
    elif need > _UNCHECKED_BYTES:
        room, source = held + available_memory(), "there is only"
    else:
        return
    if need > room:
        raise Refusal(
            f"this needs about {_in_words(need)} of memory, and {source} {_in_words(room)}; use a "
            f"smaller input, or set the environment variable {_VARIABLE}=inf to try anyway"
        )


def available_memory() -> int:
    """Return the bytes that this process can still allocate, given RAM, cgroups and ulimits."""
    import psutil  # small jobs are spared the import

    rooms = [psutil.virtual_memory().available, *_rooms_in_control_groups()]
    if sys.platform == "linux":
        used = psutil.Process().memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := psutil.Process().rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                rooms.append(limit - taken)
    return max(0, min(rooms))


def _rooms_in_control_groups() -> Iterator[int]:
    """The free bytes under the memory limit of this process's cgroup, and of each parent cgroup."""
    lines = _OWN_GROUPS.read_text().splitlines() if _OWN_GROUPS.exists() else []
    for _, controller, name in (line.split(":", 2) for line in lines):
        if controller not in _GROUP_FILES:
            continue
        root, limit, usage, cache = _GROUP_FILES[controller]
        own = Path(name.lstrip("/"))
        for folder in (_GROUPS / root / group for group in (own, *own.parents)):
            with suppress(OSError, ValueError):  # the group is hidden, or its limit is "max"
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield room + int(counts.get(cache, 0))


def _bytes_in(setting: str) -> float:
    number = setting.upper().removesuffix("B")
    unit = {"K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}.get(number[-1:], 1)
    try:
        return unit * float(number[:-1] if unit > 1 else number)
    except ValueError:
        raise Refusal(f"{_VARIABLE} is {setting!r}; set it to a size such as 8GB, or inf") from None


def _in_words(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"
