"""A file's form: the tags and metadata that it takes to write another file like it.

Each family of formats has its own form, which only that family opens.
"""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Self

from vpcli.support.arrays import Array

Json = Mapping[str, Any]
Rows = Sequence[Sequence[object]]
ERROR_MULTIPLIER = "standard_error_multiplier"  # a tag: the values are so many standard errors


@dataclass(frozen=True)
class Form:
    tags: Json = field(default_factory=dict)  # by the format that writes them; a .vpz keeps them
    carried: tuple[str, ...] = ()  # the names of the columns that are no signals
    has_labels: ClassVar[bool] = False

    @classmethod
    def of(cls, form: "Form") -> Self:
        """``form`` if it is of this class, or else an empty form of this class."""
        return form if isinstance(form, cls) else cls()

    @property
    def has_look_up_table(self) -> bool:
        """Whether the values are shown through a table of colours."""
        return "lut" in self.tags

    def to_json(self) -> dict[str, Any]:
        return {"tags": self.tags, "carried": self.carried}

    def without_colours(self) -> "Form":
        """The form without its colour profile, for an image that has been turned gray."""
        return Form(self.tags)


@dataclass(frozen=True)
class SoundForm(Form):
    flac_blocks: Sequence[tuple[int, bytes]] = ()


@dataclass(frozen=True)
class ImageForm(Form):
    profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    png_chunks: Sequence[tuple[bytes, bytes]] = ()
    jpeg_segments: Sequence[tuple[int, bytes]] = ()
    is_one_bit: bool = False
    is_one_of_a_set: bool = False  # of OME-TIFF files

    def to_json(self) -> dict[str, Any]:
        profile = self.profile and base64.b64encode(self.profile).decode()
        return {"profile": profile, **super().to_json()}

    def without_colours(self) -> Form:
        return replace(self, profile=None)


@dataclass(frozen=True)
class TableForm(Form):
    rows: Callable[[Array], Rows] | None = None  # the whole table with new values in it
    skeleton: Callable[[], Json] | None = None  # the table without its signals
    spelling: Mapping[str, str] = field(default_factory=dict)  # its separator and decimal mark

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"table": self.skeleton and self.skeleton()}


@dataclass(frozen=True)
class LabelledForm(Form):
    labels: Callable[[], Json] | None = None  # the coordinates and attributes
    has_labels: ClassVar[bool] = True

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"labels": self.labels and self.labels()}


def form_from_json(fields: Json) -> Form:
    """The inverse of `Form.to_json`, but for a table's skeleton, which its format restores."""
    tags, carried = dict(fields.get("tags", {})), tuple(map(str, fields.get("carried", ())))
    if "labels" in fields:
        return LabelledForm(tags, carried, labels=partial(dict, fields["labels"]))
    if "profile" in fields:
        return ImageForm(tags, carried, profile=base64.b64decode(fields["profile"]))
    return Form(tags, carried)
