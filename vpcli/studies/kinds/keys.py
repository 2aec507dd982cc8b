"""The types of a config's keys, each with the check that pydantic runs on a value."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, TypeVar
from uuid import uuid4

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo

from vpcli.methods.compression.compress import check_percent
from vpcli.methods.denoising.options import method_name
from vpcli.methods.plugins import PluginFunction, Plugins
from vpcli.support.checks import check_theta

T = TypeVar("T")


@contextmanager
def keyed(key: str) -> Iterator[None]:
    """Within the block, start the message of any ValueError with the config ``key`` at fault."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _distinct(values: list[T]) -> list[T]:
    if not values or any(value in values[:index] for index, value in enumerate(values)):
        raise ValueError("list one value or more, each once")
    return values


def _labels_differ(entries: list[Any]) -> list[Any]:
    if len({entry.label for entry in entries}) < len(entries):
        raise ValueError("give each its own label")
    return entries


def _names_differ(entries: list[Any]) -> list[Any]:
    if len({entry.name for entry in entries}) < len(entries):
        raise ValueError("give each use of a wavelet its own label")
    return entries


def _wavelet(given: Any, info: ValidationInfo) -> Any:
    return (info.context or Plugins()).wavelet(given)


def _method(given: Any, info: ValidationInfo) -> Any:
    return _for_cache((info.context or Plugins()).method(given))


def setting(given: Any, info: ValidationInfo, *, key: str | None = None) -> Any:
    """Resolve a value of the config key rule, threshold or norms, which may name a plugin's."""
    plugins = info.context or Plugins()
    return _for_cache(plugins.setting(key or str(info.field_name), given))


def _for_cache(value: Any) -> Any:
    has_stable_repr = not callable(value) or isinstance(value, PluginFunction | Uncached)
    return value if has_stable_repr else Uncached(value)


class Uncached:
    """A user's function object, wrapped so that no result of a job that calls it is reused.

    Nothing tells whether the function, or anything that it uses, has changed since.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__, self.__name__, self._key = function, method_name(function), uuid4().hex

    def __call__(self, /, *arrays: Any, **options: Any) -> Any:
        return self.__wrapped__(*arrays, **options)

    def __repr__(self) -> str:
        return self._key


Some = Annotated[list[T], AfterValidator(_distinct)]
Labelled = Annotated[Some[T], AfterValidator(_labels_differ)]
Named = Annotated[Some[T], AfterValidator(_names_differ)]  # by a label, or else by the wavelet
Count = Annotated[int, Field(ge=1)]
Length = Annotated[int, Field(ge=16, le=2**28)]
Seed = Annotated[int, Field(ge=0, description="The seed of the study's random numbers.")]
Theta = Annotated[float, AfterValidator(check_theta)]
Wavelet = Annotated[Any, AfterValidator(_wavelet)]  # a wavelet's name, or a pywt.Wavelet
Method = Annotated[Any, AfterValidator(_method)]  # a method's name, or a function
_Function = Callable[..., Any]
Rule = Annotated[Literal["soft", "hard", "median", "mean"] | _Function, PlainValidator(setting)]
Threshold = Annotated[
    Literal["bayes", "universal", "sure"] | float | _Function, PlainValidator(setting)
]
Norms = Annotated[Literal["exact", "sampled", "none"] | tuple[float, ...], PlainValidator(setting)]
Snr = Annotated[float, Field(ge=-300, le=300)]
Positive = Annotated[float, Field(gt=0)]
Ratio = Annotated[float, Field(ge=1)]
Percent = Annotated[float, AfterValidator(check_percent)]
# A square's top, left and side, in pixels.
Box = Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=3, max_length=3)]
