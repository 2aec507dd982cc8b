"""What every kind of study has: checked settings, jobs, and a table."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar
from uuid import uuid4

import numpy as np
import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from vpcli.figures.math_labels import check_math
from vpcli.files.selection import Selection
from vpcli.methods.compression.compress import check_percent
from vpcli.methods.denoising.options import method_name
from vpcli.methods.plugins import PluginFunction, Plugins
from vpcli.methods.signals import PAPER_LENGTH
from vpcli.studies.sources import Library, Source, is_file, is_formula
from vpcli.support.checks import check_theta
from vpcli.support.warning import warn

T = TypeVar("T")
Row = dict[str, Any]
# These keys of a row become no columns. They hold the scores of each draw of the noise, the noise
# level that the method worked with, and the pixels of a crop.
DRAWS, SIGMA_USED, CROPS = "draws", "sigma used", "pixels of crops"
# A call that returns rows. Its arguments are its whole identity, for the cache and for seeds.
Job = partial[list[Row]]


def _distinct(values: list[T]) -> list[T]:
    if not values or any(value in values[:index] for index, value in enumerate(values)):
        raise ValueError("list one value or more, each once")
    return values


def _wavelet(given: Any, info: ValidationInfo) -> Any:
    return (info.context or Plugins()).wavelet(given)


def _method(given: Any, info: ValidationInfo) -> Any:
    return _keyed_if_possible((info.context or Plugins()).method(given))


def setting(given: Any, info: ValidationInfo, *, key: str | None = None) -> Any:
    """A rule, a threshold or norms, with a plugin's names resolved. ``key`` says which."""
    plugins = info.context or Plugins()
    return _keyed_if_possible(plugins.setting(key or str(info.field_name), given))


def _keyed_if_possible(value: Any) -> Any:
    is_keyed = not callable(value) or isinstance(value, PluginFunction | Unkeyed)
    return value if is_keyed else Unkeyed(value)


class Unkeyed:
    """A user's function that was passed as an object. Its results are never cached.

    Nothing tells whether it, or anything that it uses, has changed since.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__, self.__name__, self._key = function, method_name(function), uuid4().hex

    def __call__(self, /, *arrays: Any, **options: Any) -> Any:
        return self.__wrapped__(*arrays, **options)

    def __repr__(self) -> str:
        return self._key


Some = Annotated[list[T], AfterValidator(_distinct)]
Count = Annotated[int, Field(ge=1)]
Length = Annotated[int, Field(ge=16, le=2**28)]
Seed = Annotated[int, Field(ge=0)]
Theta = Annotated[float, AfterValidator(check_theta)]
Wavelet = Annotated[Any, AfterValidator(_wavelet)]  # a name of ours, or a pywt.Wavelet
Method = Annotated[Any, AfterValidator(_method)]  # a name of ours, or a function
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


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        """The keys that have no effect beside the other settings, each with the reason."""
        return iter(())

    def warn_of_idle_keys(self, prefix: str = "") -> None:
        """Warn of each key that was given but has no effect, here or in an entry of ``methods``."""
        for key, reason in dict(self.idle_keys()).items():
            if key in self.model_fields_set:
                warn(f"{prefix}{key} is ignored, since {reason}; remove it")
        for index, entry in enumerate(getattr(self, "methods", ())):
            entry.warn_of_idle_keys(f"{prefix}methods[{index}].")


class Study(Settings):
    title: str = ""
    plot: str
    quick: dict[str, Any] = {}  # the settings that --quick replaces
    math_labels: bool = False  # what a method's label has between dollar signs is mathematics

    @model_validator(mode="after")
    def _math_can_be_set(self) -> Self:
        for method in getattr(self, "methods", ()) if self.math_labels else ():
            keyed("methods", partial(check_math, method.label or ""))
        return self

    def as_own(self) -> Self:
        """This study with the defaults that a user's study has, as opposed to one that ships."""
        return self

    def treatment(self, sources: Sequence[Source]) -> list[dict[str, str]]:
        """How each method is set up, by aspect, for the report's table on fairness."""
        return []

    def conditions(self) -> Iterator[str]:
        """Sentences for the report, on the settings that all methods share."""
        return iter(())

    def kept_rows(self, rows: list[Row]) -> list[Row]:
        """The rows that go into the study's table, out of all that its jobs returned."""
        return rows

    def jobs(self, library: Library) -> list[Job]:
        """Load the inputs and list the work. Whatever is impossible is refused here."""
        raise NotImplementedError

    def table(self, rows: list[Row]) -> pd.DataFrame:
        return frame_of(rows)


class StudyOfFiles(Study):
    """A study whose inputs may be files, with the options that say how to read them."""

    takes_stacks: ClassVar[bool] = False
    gray: bool = False
    crop: Count | None = None  # the side of a square at the top left
    column: list[str] = []
    variable: str | None = None
    axis: int | str | None = None
    decimal: Literal[".", ","] | None = None
    rows: str | None = None
    format: str | None = None

    @property
    def selection(self) -> Selection:
        return Selection(
            tuple(self.column), self.variable, self.axis, self.decimal, self.rows, self.format
        )

    def takes_gaps(self) -> bool:
        return False

    def prepared(self, sources: list[Source]) -> list[Source]:
        for name in (
            source.name for source in sources if source.is_stack and not self.takes_stacks
        ):
            raise ValueError(
                f"{name} is a stack, and this study takes single images; pass its pages"
            )
        for source in () if self.takes_gaps() else sources:
            if source.values.dtype.kind == "f" and not np.isfinite(source.values).all():
                raise ValueError(
                    f"{source.name} has gaps, which this study cannot score; fill them first "
                    "with vp denoise --gaps fill --sigma 0"
                )
        return [source.prepared(gray=self.gray, crop=self.crop) for source in sources]


class StudyOfInputs(StudyOfFiles):
    inputs: Some[str]
    length: Length = PAPER_LENGTH  # of the signals that are formulas

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if not any(map(is_formula, self.inputs)):
            yield from idle("length lengths", "no input is a formula")
        if all(map(is_formula, self.inputs)):
            yield from idle("gray crop", "no input is an image")
        if not any(map(is_file, self.file_names())):
            yield from idle("column variable axis decimal rows format", "no input is a file")

    def file_names(self) -> list[str]:
        """Every setting that may name a file."""
        return self.inputs

    def sources(self, library: Library, length: int | None = None) -> list[Source]:
        def load() -> list[Source]:
            found = (
                library.load_all(n, length or self.length, self.selection) for n in self.inputs
            )
            return self.prepared([source for sources in found for source in sources])

        return keyed("inputs", load)


def check_labels_differ(labels: Sequence[str]) -> None:
    if len(set(labels)) < len(labels):
        raise ValueError("methods: give each use of a wavelet its own label")


def frame_of(rows: Iterable[Row]) -> pd.DataFrame:
    """Rows as a table. It has a column of options only if a method has some."""
    frame = pd.DataFrame(rows)
    if "options" in frame and frame["options"].isna().all():
        del frame["options"]
    return frame.drop(columns=[DRAWS, SIGMA_USED, CROPS], errors="ignore")


def idle(keys: str, reason: str) -> Iterator[tuple[str, str]]:
    """Pair each of some space-separated config ``keys`` with the reason why it has no effect."""
    return ((key, reason) for key in keys.split())


def keyed(key: str, check: Callable[[], T]) -> T:
    """Run a check, and start the message of its error with the config ``key`` at fault."""
    try:
        return check()
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
