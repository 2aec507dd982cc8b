"""How a result prints: one line, without its arrays."""

from collections.abc import Iterable

from vpcli.support.arrays import Shape
from vpcli.support.checks import describe_shape


def summary(result: object, shape: Shape, attributes: Iterable[str]) -> str:
    """The shape of the data, and those of the ``attributes`` that are not None."""
    values = {name: getattr(result, name) for name in attributes}
    parts = [
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value!r}"
        for name, value in values.items()
        if value is not None
    ]
    return f"<{type(result).__name__} of {describe_shape(shape)} samples: {', '.join(parts)}>"
