"""A class decorator that keeps pickles valid when the class moves to another module."""

from typing import TypeVar

T = TypeVar("T")


def pickled_by_public_name(cls: type[T]) -> type[T]:
    """Make pickles refer to the class as ``vpcli.NAME``. The package must offer that name."""
    cls.__module__ = "vpcli"
    return cls
