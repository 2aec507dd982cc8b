"""One command's work on one file: read it, write the output beside its place, read that back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

from vpcli.files import formats
from vpcli.files.atomic import Staging
from vpcli.files.dataset import Dataset, Selection, StaysOnDisk, first_few
from vpcli.files.read_back import Fingerprint, check_stream, check_whole
from vpcli.files.registry import output_suffix
from vpcli.files.stored_values import Stored
from vpcli.support.cluster import Cluster
from vpcli.support.limits import Cost, Size, job_cost
from vpcli.support.memory import check_memory
from vpcli.support.warning import warn
from vpcli.workflows.results import Written, description_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

R = TypeVar("R", bound=Written)
_COPIES = 3  # in the stored type: the input, the result, and the content of the output file


@dataclass(frozen=True)
class Task:
    """One input, and where its output goes."""

    path: Path
    target: Path
    staging: Staging
    cluster: Cluster | None = None  # if the windows of this input are to be spread over one

    def read_back(self, dataset: Dataset, meant: Stored | Sequence[Fingerprint]) -> dict[str, Any]:
        """The fields of `Written`, once the output has given back what was ``meant``."""
        staged = self.staging[self.target]
        if isinstance(meant, Stored):
            lost = check_whole(staged, self.target, dataset, meant)
        else:
            lost = check_stream(staged, self.target, dataset, meant)
        if lost and formats.is_like_input(dataset, self.target):
            warn(f"{self.target} lacks {first_few(lost, 12)}; keep the input if you need that")
        return {**description_of(self.path, dataset), "output": self.target, "left_out": lost}


@dataclass(frozen=True, kw_only=True)
class Job(ABC, Generic[R]):
    """A subclass's fields are the command's options."""

    tag: ClassVar[str]  # after the input's stem, in the name of an output beside its input
    selection: Selection = field(default_factory=Selection)
    plot: Path | None = None
    companions: tuple[Path, ...] = ()  # other files that it reads, and so must never replace

    @abstractmethod
    def memory(self, size: Size) -> float:
        """The bytes that the work itself needs."""

    @abstractmethod
    def read(self, task: Task) -> Any:
        """What `write` takes."""

    @abstractmethod
    def write(self, found: Any, task: Task) -> R:
        """Stage the output and the plot. A cluster may run this twice."""

    def cost(self, size: Size) -> float:
        return _COPIES * size.nbytes + self.memory(size)

    def output_suffix(self, path: Path) -> str:
        return output_suffix(path)

    def check_name(self, target: Path) -> None:
        """Refuse a name that the user gave to the output."""
        formats.check_suffix(target)

    def with_absolute_paths(self) -> Self:
        return replace(self, plot=self.plot and self.plot.absolute())

    def stage_plot(self, draw: Callable[[], "Figure"], task: Task) -> None:
        if self.plot:
            from vpcli.figures.style import render

            task.staging.write(self.plot, render(draw, task.path.name, self.plot.suffix.lower()))


@contextmanager
def limited_by(cost: Cost) -> Iterator[None]:
    """Within this, a reader refuses a file whose header shows that its ``cost`` is too high."""
    token = job_cost.set(cost)
    try:
        yield
    finally:
        job_cost.reset(token)


def read_dataset(
    path: Path, selection: Selection, cost: Cost, stays_on_disk: StaysOnDisk | None = None
) -> Dataset:
    """Read a file for work of this ``cost``. Only the contents show how an array is laid out."""
    with limited_by(cost):
        dataset = formats.read(path, selection, stays_on_disk)
    if dataset.stream is None:
        with formats.explained(path, dataset.suffix):
            check_memory(cost(dataset.size()), held=dataset.values.nbytes)
    return dataset
