"""Run a command over its input files: check, read, work, write, print."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import typer

from vpcli.cli.output import (
    BAD_INPUT,
    OUT_OF_MEMORY,
    print_error,
    print_json,
    print_rows,
    print_warning,
    with_flags,
)
from vpcli.files import formats
from vpcli.files.atomic import staged_files
from vpcli.files.dataset import Dataset, first_few
from vpcli.files.targets import check_folder, check_target, derived_targets, names_folder
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.limits import Cost, job_cost
from vpcli.support.memory import check_memory
from vpcli.support.progress import track

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")
_COPIES = 3  # in the stored type: the input, the result, and the content of the output file


@dataclass(frozen=True)
class Delivery:
    """What a command made of one file."""

    dataset: Dataset
    content: bytes
    record: dict[str, object]  # for --json
    summary: list[tuple[str, str]]
    draw: Callable[[], "Figure"] | None = None  # for --plot
    stored: Array | None = None  # the values that ``content`` must give back, unless it is a .vpz


@dataclass(frozen=True)
class Naming:
    """How a command names the outputs that the user does not."""

    tag: str  # after the input's stem, for an output beside its input
    suffix: Callable[[Path], str] = lambda path: path.suffix
    check: Callable[[Path], object] = formats.check_suffix  # refuses a name that the user gave


@dataclass(frozen=True)
class Batch:
    """The inputs of one call of a command, and the options that say where results go."""

    inputs: Sequence[Path]
    output: str | None
    force: bool
    as_json: bool
    plot: Path | None = None
    reference: Path | None = None
    also_read: Sequence[Path] = ()

    def run(
        self,
        naming: Naming,
        read: Callable[[Path], T],
        work: Callable[[T, Path], Delivery],
        memory: Cost,
    ) -> None:
        """``work`` takes what was ``read`` from one input, and the path of its output.

        ``memory`` gives the bytes that the work itself needs.
        """
        targets, named = self._targets(naming)

        def process(path: Path, target: Path) -> None:
            found = read_if_it_fits(read, path, lambda size: _COPIES * size.nbytes + memory(size))
            protected = self._protected() if target.exists() else ()  # its name is no input's
            check_target(target, protected, overwrite=named or self.force, make_folder=True)
            self._deliver(path, target, work(found, target))

        jobs = [partial(process, *pair) for pair in zip(self.inputs, targets, strict=True)]
        for_each_file(self.inputs, jobs, as_json=self.as_json)

    def _protected(self) -> list[Path]:
        """The files that no output may replace."""
        return [*self.inputs, *self.also_read, *filter(None, [self.reference])]

    def _targets(self, naming: Naming) -> tuple[list[Path], bool]:
        """The output of each input, and whether the user named it."""
        several = len(self.inputs) > 1
        if several and (self.plot or self.reference):
            raise ValueError("--plot and --reference take one input; run each file by itself")
        output = None if self.output is None else Path(self.output)
        could_be_file = self.output is not None and not names_folder(self.output)
        if output and could_be_file and several and output.suffix:
            raise ValueError(
                f"several inputs need a folder, not -o {output}; try -o {naming.tag or 'out'}/"
            )
        named = could_be_file and not several
        if output and named:
            if output.suffix.lower() != naming.suffix(self.inputs[0]).lower():
                naming.check(output)
            check_target(output, self._protected(), overwrite=True)
            targets = [output]
        else:
            if output:
                check_folder(output)
            suffixes = [naming.suffix(path) for path in self.inputs]
            targets = derived_targets(self.inputs, output, naming.tag, suffixes)
        check_plot(self.plot, [*self._protected(), *targets])
        return targets, named

    def _deliver(self, path: Path, target: Path, delivery: Delivery) -> None:
        """Write one input's files, and say so."""
        files = {target: delivery.content}
        if self.plot and delivery.draw:
            from vpcli.figures.style import render

            files[self.plot] = render(delivery.draw, path.name, self.plot.suffix.lower())
        written = ", ".join(map(str, files))
        delivery = replace(delivery, content=b"")  # reading it back needs the memory
        record, summary = {**delivery.record, "output": target}, list(delivery.summary)
        with staged_files(files) as staged:
            if delivery.stored is not None:
                lost = formats.read_back(staged[target], target, delivery.dataset, delivery.stored)
                record["left_out"] = lost
                summary += [("left out", first_few(lost, 12))] * bool(lost)
                if lost and formats.is_like_input(delivery.dataset, target):
                    warnings.warn(
                        f"{target} lacks {first_few(lost, 12)}; keep the input if you need that",
                        stacklevel=2,
                    )
        summary.append(("wrote", written))
        print_result(path, delivery.dataset, record, summary, as_json=self.as_json)


def check_plot(plot: Path | None, protected: Sequence[Path]) -> None:
    if plot:
        if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise ValueError(f"--plot {plot}: end the name with .png, .pdf or .svg")
        check_target(plot, protected, overwrite=True)


def read_if_it_fits(read: Callable[[Path], T], path: Path, cost: Cost) -> T:
    """The reader checks the ``cost`` by the header. Only the contents show an array's layout."""
    token = job_cost.set(cost)
    try:
        found = read(path)
    finally:
        job_cost.reset(token)
    if isinstance(found, Dataset):
        try:
            check_memory(cost(found.size()), held=found.values.nbytes)
        except Refusal as error:
            raise ValueError(f"{path}: {error}") from None
    return found


def for_each_file(
    paths: Sequence[Path], jobs: Sequence[Callable[[], None]], *, as_json: bool
) -> None:
    """Run each file's job. One bad file does not stop the rest, but it sets the exit status."""
    failed = False
    for path, job in track(list(zip(paths, jobs, strict=True)), "Files"):
        prefix = f"{path}: " if len(paths) > 1 else ""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                job()
            for message in dict.fromkeys(str(warning.message) for warning in caught):
                print_warning(prefix + message)
        except (ValueError, OSError, MemoryError) as error:
            failed, problem = True, OUT_OF_MEMORY if isinstance(error, MemoryError) else error
            print_error(
                problem if not prefix or str(path) in str(problem) else f"{prefix}{problem}"
            )
            if as_json and prefix:
                print_json({"input": path, "error": with_flags(problem)})
    if failed:
        raise typer.Exit(BAD_INPUT)


def print_result(
    path: Path,
    dataset: Dataset,
    record: dict[str, object],
    summary: list[tuple[str, str]],
    *,
    as_json: bool,
) -> None:
    """What was read from one file, and below it the ``summary``. Or else the ``record`` as JSON."""
    if as_json:
        print_json({"input": path, "kind": "image" if dataset.is_image else "signal", **record})
        return
    is_matrix = dataset.values.ndim == 2 and dataset.suffix in (".npy", ".npz", ".mat")
    hint = " (assumed; --axis reads it as signals)" if dataset.is_image and is_matrix else ""
    print(f"{path}: {dataset.describe()}{hint}")
    print_rows(summary, indent="  ")
