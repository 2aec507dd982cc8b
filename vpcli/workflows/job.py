"""The base class of a command's work on one file: read it, write the output, and verify that."""

import shlex
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import repeat
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self

import numpy as np
import pywt

from vpcli import __version__
from vpcli.files import formats
from vpcli.files.atomic import Staging
from vpcli.files.dataset import Dataset, StaysOnDisk
from vpcli.files.folders import PLOT_SIGNATURE
from vpcli.files.output import Output, Stored
from vpcli.files.read_back import Fingerprint, check_stream, check_whole
from vpcli.files.registry import output_suffix
from vpcli.files.selection import Selection
from vpcli.methods.denoising.options import method_name
from vpcli.methods.transform.wavelets import wavelet_name
from vpcli.support.checks import first_few
from vpcli.support.cluster import Cluster
from vpcli.support.limits import Cost, Size, check_memory, job_cost
from vpcli.support.messages import as_flags
from vpcli.support.warning import warn
from vpcli.workflows.results import R, description_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COPIES = 3  # in the stored type: the input, the result, and the content of the output file


@dataclass(frozen=True)
class Task:
    """One input file, with the final and the temporary paths of its outputs."""

    path: Path
    target: Path
    staging: Staging
    plot: Path | None = None
    wants_preview: bool = False  # a small picture of the result, for a report
    cluster: Cluster | None = None  # if the windows of this input are to be spread over one
    beside: Mapping[str, Path] = field(default_factory=dict)  # further outputs, by their tags

    def stage_plot(
        self, draw: Callable[[], Callable[[], "Figure"]], *, for_print: bool = False
    ) -> None:
        """If a plot was asked for, render the drawing from ``draw()`` to its temporary file."""
        if self.plot:
            from vpcli.figures.style import render

            suffix = self.plot.suffix.lower()
            title, dpi = ("", 600) if for_print else (self.path.name, 150)
            content = render(draw(), title, suffix, software=PLOT_SIGNATURE, dpi=dpi)
            self.staging.write(self.plot, content)

    def add_history(self, output: Output, line: str) -> None:
        """Append ``line`` to the history in an output's metadata, if its file format has one."""
        if add := output.writer.add_history:
            dataset, suffix = output.dataset, output.suffix
            self.staging.edit(output.path, lambda place: add(place, dataset, suffix, line))

    def read_back(self, output: Output, meant: Stored | Sequence[Fingerprint]) -> dict[str, Any]:
        """Check that the written output has the values ``meant``, and return `Written` fields."""
        staged = self.staging[output.path]
        if isinstance(meant, Stored):
            lost = check_whole(staged, output, meant)
        else:
            lost = check_stream(staged, output, meant)
        if lost and output.is_like_input:
            warn(f"{output.path} lacks {first_few(lost, 12)}; keep the input if you need that")
        return description_of(self.path, output.dataset) | {"output": output.path, "left_out": lost}


@dataclass(frozen=True, kw_only=True)
class Job(ABC, Generic[R]):
    """One command's work on a file. A subclass's fields are the command's options."""

    command: ClassVar[str]
    tag: ClassVar[str]  # after the input's stem, in the name of an output beside its input
    defaults: ClassVar[Mapping[str, Any]] = {}  # of the options, besides None and False
    reads_vpz: ClassVar[bool] = False  # a folder then stands for its .vpz files
    selection: Selection = field(default_factory=Selection)
    given: Mapping[str, Any] = field(default_factory=dict)  # the options, from `plain_options`
    companions: tuple[Path, ...] = ()  # other files that it reads, and so must never replace

    @abstractmethod
    def memory(self, size: Size) -> float:
        """Return the bytes of memory that the computation needs, beside its input and output."""

    def read(self, task: Task) -> Any:
        """Read a task's input file, and return what `write` takes: by default, a `Dataset`."""
        return read_dataset(task.path, self.selection, self.cost)

    @abstractmethod
    def write(self, found: Any, task: Task) -> R:
        """Process what `read` returned, write the outputs to temporary files, and give the result.

        A cluster may run this twice.
        """

    @abstractmethod
    def summary(self, result: R) -> Iterator[tuple[str, str]]:
        """Yield the rows that the command prints about one file, each a label and its text."""

    def cost(self, size: Size) -> float:
        return _COPIES * size.nbytes + self.memory(size)

    def output_suffix(self, path: Path) -> str:
        return output_suffix(path)

    def check_name(self, target: Path) -> None:
        """Refuse an output path whose extension names a format that this job cannot write."""
        formats.check_suffix(target)

    def with_absolute_paths(self) -> Self:
        return self

    @property
    def further_outputs(self) -> list[str]:
        """The tags, such as "error", of the extra files NAME_tag.EXT written beside each output."""
        return []

    @property
    def takes_files_one_by_one(self) -> bool:
        return True

    def for_each(self, tasks: Sequence[Task]) -> Iterator["Job[R]"]:
        """Yield the job to run on each task: this one, unless the files are processed jointly."""
        return repeat(self, len(tasks))

    def record(self) -> dict[str, Any]:
        """Return vpcli's version and the job's options, as keyword arguments for its result."""
        return {"version": __version__, "options": dict(self.given)}

    def changed_options(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        return {
            name: value
            for name, value in self.given.items()
            if value is not None and not _is_default(value, self.defaults.get(name, False))
        }

    def history(self) -> str:
        """Return the command line to record in an output's history, without a time or folders."""
        options = self.changed_options()
        for name in ("reference", "check", "plot_style"):  # they change no value
            options.pop(name, None)
        for name in options.keys() & {"noise_from", "sigma_from", "plugin"}:
            options[name] = [Path(each).name for each in np.ravel(options[name])]
        return f"vpcli {__version__}: {shlex.join(['vp', self.command, *as_flags(options)])}"


def _is_default(value: Any, default: Any) -> bool:
    return value is default if isinstance(default, bool) else value == default  # 0 is not False


def plain_options(selection: Selection, **options: Any) -> dict[str, Any]:
    """Return the options and the selection as JSON values. Functions and wavelets become names."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return [plain(each) for each in value] or None
        if isinstance(value, pywt.Wavelet):
            return wavelet_name(value)
        if callable(value):
            return method_name(value)
        return str(value) if isinstance(value, Path) else value

    return {name: plain(value) for name, value in (options | selection.options()).items()}


@contextmanager
def limited_by(cost: Cost) -> Iterator[None]:
    """Within the block, readers refuse a file if ``cost(size)`` bytes would not fit in memory."""
    token = job_cost.set(cost)
    try:
        yield
    finally:
        job_cost.reset(token)


def read_dataset(
    path: Path, selection: Selection, cost: Cost, stays_on_disk: StaysOnDisk | None = None
) -> Dataset:
    """Read a file, and refuse it if the ``cost(size)`` bytes of its processing would not fit."""
    with limited_by(cost):
        dataset = formats.read(path, selection, stays_on_disk)
    if dataset.storage.stream is None:
        with formats.explained(path, dataset.origin.suffix):
            check_memory(cost(dataset.size()), held=dataset.values.nbytes)
    return dataset
