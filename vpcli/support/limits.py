"""Size limits, checked against a file's header before its contents are loaded."""

import math
import os
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass

from vpcli.support.checks import Refusal
from vpcli.support.memory import check_memory

LIMITS = {
    "VP_MAX_SAMPLES": (300_000_000, "samples"),
    "VP_MAX_PIXELS": (250_000_000, "pixels"),
    "VP_MAX_TABLE_BYTES": (500_000_000, "bytes of table"),
    "VP_MAX_CONFIG_BYTES": (1_000_000, "bytes of config"),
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
