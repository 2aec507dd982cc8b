"""The base classes of a command's result for one file. Public fields are the keys of its JSON."""

from collections.abc import Callable
from dataclasses import MISSING, asdict, dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from vpcli.files.dataset import Dataset
from vpcli.support.checks import FileError
from vpcli.support.messages import ClusterGone, describe_error
from vpcli.support.warning import collected

if TYPE_CHECKING:
    from vpcli.workflows.plots import Preview


@dataclass(frozen=True, kw_only=True)
class Described:
    input: Path
    kind: str  # "signal" or "image"
    _description: str = field(repr=False)
    _preview: "Preview | None" = field(default=None, repr=False, compare=False)  # for a report

    def _to_json(self) -> dict[str, Any]:
        """Return the public fields as a dict for JSON, without optional fields that are None."""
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

    def _outputs(self) -> list[Path | None]:
        """Return the paths of the data files that were written, which excludes any plot."""
        return [self.output]


@dataclass(frozen=True, kw_only=True)
class Recorded(Written):
    """A result with the vpcli version and the options that made it. Old pickles have None here."""

    version: str | None = None  # of vpcli
    options: dict[str, Any] | None = field(default=None, repr=False)


R = TypeVar("R", bound=Written)


@dataclass(frozen=True)
class Outcome(Generic[R]):
    """The result of processing one input file, with its warnings, or else the error that arose."""

    path: Path
    result: R | None = None
    error: Exception | None = None
    warnings: tuple[tuple[str, type[Warning]], ...] = ()  # each message, with its class
    plot: Path | None = None

    def named_error(self) -> str:
        """Return the error's message, with the input file's path in front unless it names that."""
        assert self.error
        message, own_names = describe_error(self.error), (self.path, self.path.absolute())
        names_it = isinstance(self.error, FileError) and self.error.path in own_names
        return message if names_it else f"{self.path}: {message}"


def attempt(path: Path, work: Callable[[], R | None]) -> Outcome[R]:
    """Call ``work`` for the file at ``path``, and return its result and warnings, or its error."""
    with collected() as caught:
        try:
            result = work()
        except ClusterGone:  # no other file could be done either
            raise
        except Exception as error:
            return Outcome(path, error=error)
    return Outcome(path, result, warnings=tuple(caught.items()))


def description_of(path: Path, dataset: Dataset) -> dict[str, Any]:
    """A file's path, kind and description, as the fields of a `Described` result."""
    text = dataset.describe()
    if dataset.is_image and dataset.origin.facts.get("axes_are_assumed"):
        text += " (assumed; `axis` reads it as signals)"
    return {"input": path, "kind": "image" if dataset.is_image else "signal", "_description": text}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
