"""The one-line ``repr`` of result objects, which leaves out their arrays."""

from collections.abc import Iterable

from vpcli.support.arrays import Shape
from vpcli.support.checks import describe_shape


def summary(result: object, shape: Shape, attributes: Iterable[str]) -> str:
    """Return a ``repr`` with the result's class, ``shape``, and ``attributes`` other than None."""
    values = {name: getattr(result, name) for name in attributes}
    parts = [
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value!r}"
        for name, value in values.items()
        if value is not None
    ]
    return f"<{type(result).__name__} of {describe_shape(shape)} samples: {', '.join(parts)}>"
