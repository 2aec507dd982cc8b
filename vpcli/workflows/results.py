"""What came of one file. The public fields of a result are the keys of its command's JSON."""

from dataclasses import MISSING, asdict, dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

from vpcli.files.dataset import Dataset


@dataclass(frozen=True, kw_only=True)
class Described:
    input: Path
    kind: str  # "signal" or "image"
    _description: str = field(repr=False)

    def _to_json(self) -> dict[str, Any]:
        """A field that has a default is left out while it does not apply."""
        return {
            each.name: _plain(value)
            for each in fields(self)
            if not each.name.startswith("_")
            and ((value := getattr(self, each.name)) is not None or each.default is MISSING)
        }


@dataclass(frozen=True, kw_only=True)
class Written(Described):
    output: Path
    left_out: list[str]  # in words, what the input has and the output lacks


def description_of(path: Path, dataset: Dataset) -> dict[str, Any]:
    """The fields of `Described`."""
    text = dataset.describe()
    if dataset.is_image and dataset.facts.get("axes_are_assumed"):
        text += " (assumed; `axis` reads it as signals)"
    return {"input": path, "kind": "image" if dataset.is_image else "signal", "_description": text}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
