"""The base classes of the kinds of study: a config's checked keys, its jobs, and its table."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, model_validator

from vpcli.figures.style import check_math
from vpcli.files.selection import Selection
from vpcli.methods.signals import PAPER_LENGTH
from vpcli.studies.kinds.keys import Count, Length, Some, keyed
from vpcli.studies.sources import Library, Source, is_file, is_formula
from vpcli.support.warning import warn

Row = dict[str, Any]
# These keys of a row become no columns. They hold the scores of each draw of the noise, the noise
# level that the method worked with, and the pixels of a crop.
DRAWS, SIGMA_USED, CROPS = "draws", "sigma used", "pixels of crops"
# A call that gives rows. Its arguments are its whole identity, for the cache and for seeds.
Job = partial[Iterator[Row]]


class Settings(BaseModel):
    """A part of a config. Each field is a key, and its docstring is that key's reference."""

    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        """Yield the config keys, joined by spaces, that other keys make idle, with the reason."""
        return iter(())

    def warn_of_idle_keys(self, prefix: str = "") -> None:
        """Warn of each config key that was given but has no effect, also inside ``methods``."""
        reasons = {key: reason for keys, reason in self.idle_keys() for key in keys.split()}
        for key, reason in reasons.items():
            if key in self.model_fields_set:
                warn(f"{prefix}{key} is ignored, since {reason}; remove it")
        for index, entry in enumerate(getattr(self, "methods", ())):
            entry.warn_of_idle_keys(f"{prefix}methods[{index}].")


class Study(Settings):
    title: str = ""
    """The heading of the study's figure and of its section in the report."""
    plot: str
    quick: dict[str, Any] = {}
    """A mapping of the config keys that `--quick` replaces, with their values in a quick run."""
    math_labels: bool = False
    """Whether the text between dollar signs in a method's label is set as mathematics."""

    @model_validator(mode="after")
    def _math_can_be_set(self) -> Self:
        for method in getattr(self, "methods", ()) if self.math_labels else ():
            with keyed("methods"):
                check_math(method.label or "")
        return self

    def as_own(self) -> Self:
        """Return this study with the defaults for a user's config, which shipped configs lack."""
        return self

    def treatment(self, sources: Sequence[Source]) -> list[dict[str, str]]:
        """Return a row for each method, on its noise level, borders and so on, for the report."""
        return []

    def conditions(self) -> Iterator[str]:
        """Yield sentences for the report, on the settings that all the study's methods share."""
        return iter(())

    def jobs(self, library: Library) -> list[Job]:
        """Load the inputs, refuse what cannot be run, and return the calls that compute rows."""
        raise NotImplementedError

    def table(self, rows: list[Row]) -> pd.DataFrame:
        return frame_of(rows)


class StudyOfFiles(Study):
    """A study whose inputs may be files, with the options that say how to read them."""

    takes_stacks: ClassVar[bool] = False
    gray: bool = False
    """Whether colour images are converted to gray, with the paper's weights."""
    crop: Count | None = None
    """The side, in pixels, of the square that is kept at the top left of each image."""
    column: list[str] = []
    """The columns to read from a table, as with `--column`."""
    variable: str | None = None
    """The array or sheet to read from a file that holds several, as with `--variable`."""
    axis: int | str | None = None
    """The axis of an input array along which its signals run, as with `--axis`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of a text table, as with `--decimal`."""
    rows: str | None = None
    """The range of rows to read from a table, as with `--rows`."""
    format: str | None = None
    """The format of input files whose extension does not tell it, as with `--format`."""

    @property
    def selection(self) -> Selection:
        return Selection(
            tuple(self.column), self.variable, self.axis, self.decimal, self.rows, self.format
        )

    def takes_gaps(self) -> bool:
        return False

    def prepared(self, sources: list[Source]) -> list[Source]:
        for source in sources:
            if source.is_stack and not self.takes_stacks:
                raise ValueError(
                    f"{source.name} is a stack, and this study takes single images; pass its pages"
                )
            has_gaps = source.values.dtype.kind == "f" and not np.isfinite(source.values).all()
            if has_gaps and not self.takes_gaps():
                raise ValueError(
                    f"{source.name} has gaps, which this study cannot score; fill them first "
                    "with vp denoise --gaps fill --sigma 0"
                )
        return [source.prepared(gray=self.gray, crop=self.crop) for source in sources]


class StudyOfInputs(StudyOfFiles):
    inputs: Some[str]
    """The study's inputs: files, patterns of files, or names of test data and benchmark sets."""
    length: Length = PAPER_LENGTH
    """The number of samples of each test signal that is a formula, such as `doppler`."""

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if not any(map(is_formula, self.inputs)):
            yield "length lengths", "no input is a formula"
        if all(map(is_formula, self.inputs)):
            yield "gray crop", "no input is an image"
        if not any(map(is_file, self.file_names())):
            yield "column variable axis decimal rows format", "no input is a file"

    def file_names(self) -> list[str]:
        """Return the values of all the config keys that may name a file."""
        return self.inputs

    def sources(self, library: Library, length: int | None = None) -> list[Source]:
        length = length or self.length
        with keyed("inputs"):
            found = (library.load_all(name, length, self.selection) for name in self.inputs)
            return self.prepared([source for sources in found for source in sources])


def frame_of(rows: Iterable[Row]) -> pd.DataFrame:
    """Make a DataFrame of jobs' rows, without their private keys or an empty "options" column."""
    frame = pd.DataFrame(rows)
    if "options" in frame and frame["options"].isna().all():
        del frame["options"]
    return frame.drop(columns=[DRAWS, SIGMA_USED, CROPS], errors="ignore")
