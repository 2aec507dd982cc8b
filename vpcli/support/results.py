"""What the public result classes share: a stable name in pickles, and a one-line ``repr``."""

from collections.abc import Iterable
from typing import TypeVar

from vpcli.support.arrays import Shape
from vpcli.support.checks import describe_shape

T = TypeVar("T")


def pickled_by_public_name(cls: type[T]) -> type[T]:
    """Make pickles refer to the class as ``vpcli.NAME``. The package must offer that name."""
    cls.__module__ = "vpcli"
    return cls


def summary(result: object, shape: Shape, attributes: Iterable[str]) -> str:
    """Return a ``repr`` with the result's class, ``shape``, and ``attributes`` other than None."""
    values = {name: getattr(result, name) for name in attributes}
    parts = [
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value!r}"
        for name, value in values.items()
        if value is not None
    ]
    return f"<{type(result).__name__} of {describe_shape(shape)} samples: {', '.join(parts)}>"
