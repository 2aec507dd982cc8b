"""What a reader returns, and what a user can tell it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vpcli.methods.arrangement import Arrangement
from vpcli.methods.layout import Layout, has_alpha, paper_gray
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal, describe_shape

Rows = Sequence[Sequence[object]]


@dataclass(frozen=True)
class Selection:
    """The options that settle what is ambiguous in a file."""

    columns: tuple[str, ...] = ()
    variable: str | None = None
    axis: int | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Dataset:
    """The values in a file, in their stored type, and what it takes to write them back."""

    values: Array
    axis: int | None = None  # along which the samples run; None for an image
    suffix: str = ""
    # The whole file with new values in it. It serves outputs with the same suffix.
    rewrite: Callable[[Array], bytes] | None = None
    span: tuple[int, int] | None = None  # what the file can hold, if not all of the type's range
    variable: str | None = None
    channels: tuple[str, ...] = ()  # the names of a table's signal columns
    carried: tuple[str, ...] = ()  # and of the others
    rows: Callable[[Array], Rows] | None = None  # the whole table with new values in it
    rate: float | None = None
    cmyk: bool = False
    profile: bytes | None = None
    tags: Mapping[str, Any] = field(default_factory=dict)  # as JSON, by the format that writes them
    extras: tuple[str, ...] = ()  # in words, what else the file holds that only `rewrite` keeps
    skeleton: Callable[[], Mapping[str, Any]] | None = None  # a table without its signals, as JSON
    keeps_type: bool = (
        False  # the values are final, so a new array file does not make floats of them
    )

    @property
    def is_image(self) -> bool:
        return self.axis is None

    @property
    def has_alpha(self) -> bool:
        return self.is_image and not self.cmyk and has_alpha(self.values)

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.cmyk else None

    @property
    def data_range(self) -> float | None:
        return None if self.span is None else float(self.span[1] - self.span[0])

    @property
    def named(self) -> bool:
        """Whether the signals have names of their own, and not just numbers."""
        return any(not re.fullmatch(r"(column|row) \d+", name) for name in self.channels)

    def arrangement(self) -> Arrangement:
        return Arrangement.of(self.values, self.axis, self.channel_axis)

    def layout(self) -> Layout:
        return Layout.of(self.values, self.axis, self.channel_axis)

    def columns(self) -> Array:
        """The signals, one a column."""
        samples = np.moveaxis(self.values, self.axis or 0, 0)
        return samples.reshape(len(samples), -1)

    def to_gray(self) -> "Dataset":
        """The paper's gray. The colour profile and the form of the file no longer apply."""
        if self.cmyk:
            raise ValueError("--gray is for RGB images; convert this CMYK image first")
        values = paper_gray(self.values) if self.is_image else self.values
        if values is self.values:
            return self
        return replace(self, values=values, profile=None, rewrite=None)

    def describe(self) -> str:
        if self.is_image:
            colours = np.atleast_3d(self.values).shape[2] - self.has_alpha
            kind = "CMYK" if self.cmyk else "gray" if colours == 1 else "colour"
            text = f"{describe_shape(self.values.shape[:2])} {kind} image"
            text += " with alpha" * self.has_alpha + f", {self.values.dtype.name}"
        else:
            length = self.values.shape[self.axis or 0]
            count = self.values.size // length
            text = f"{'a signal' if count == 1 else f'{count} signals'} of {length} samples"
        for label, names in (("in", self.channels), ("left as is:", self.carried)):
            if names:
                text += f"; {label} {', '.join(names[:6])}{', ...' * (len(names) > 6)}"
        return text + (f"; from {self.variable!r}" if self.variable else "")


def choose_one(names: Sequence[str], wanted: str | None, noun: str, likely: Sequence[str]) -> str:
    """The variable or sheet that was asked for, or else the only ``likely`` one."""
    if wanted in names:
        return str(wanted)
    if wanted is None and len(likely) == 1:
        return likely[0]
    if not names or (wanted is None and not likely):
        raise Refusal(f"no {noun} is a plain array of numbers; save the signal as one, by itself")
    problem = f"there is no numeric {noun} {wanted!r}" if wanted else f"it has several {noun}s"
    raise Refusal(f"{problem}; choose one of {', '.join(names)} with --{noun}")
