"""Run a command on its input files: name and check the outputs, and write each atomically."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Generic

from vpcli.files.atomic import Staging
from vpcli.files.folders import Listing, list_inputs
from vpcli.files.registry import is_named_as_store, is_store, suffix_of
from vpcli.files.targets import (
    check_folder,
    check_target,
    derived_targets,
    file_number,
    names_folder,
    tagged,
)
from vpcli.support.cluster import connected
from vpcli.workers import shared_over_processes
from vpcli.workflows.job import Job, Task
from vpcli.workflows.results import Outcome, R, attempt

_PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_LARGE_FILE = 2**21  # bytes


@dataclass(frozen=True)
class Batch(Generic[R]):
    job: Job[R]
    inputs: Sequence[Path]  # files and folders
    output: str | None  # as it was given, since a last slash makes it a folder
    force: bool
    plot: str | None = None  # a file or a folder, likewise
    report: Path | None = None
    scheduler: str | None = None
    resume: bool = False  # an input whose output exists is passed over
    jobs: int | None = 1  # processes; None takes one for each core where that repays their start
    replaces_named: bool = True  # naming a file is enough to replace it

    @cached_property
    def listing(self) -> Listing:
        return list_inputs(
            self.inputs,
            wants_vpz=self.job.reads_vpz,
            format=self.job.selection.format,
            companions=self.job.companions,
        )

    def outcomes(
        self, on_warnings: Callable[[Outcome[R]], None] | None = None
    ) -> Iterator[Outcome[R]]:
        """Process the files, and yield the result or the error of each. Any report is written last.

        A file that ``resume`` skips has neither. ``on_warnings`` is called before a file's outputs
        get their final names, and can prevent that by raising.
        """
        outcomes = self._outcomes(on_warnings)
        if self.report is None:
            return outcomes
        from vpcli.workflows.report.page import with_report  # it imports Matplotlib

        return with_report(self, outcomes)

    def _outcomes(self, on_warnings: Callable[[Outcome[R]], None] | None) -> Iterator[Outcome[R]]:
        if self.resume and self.force:
            raise ValueError(
                "`resume` keeps the outputs that exist, and `force` replaces them; give one"
            )
        if self.job.given.get("plot_style") == "result" and not (self.plot or self.report):
            raise ValueError("`plot_style` is for a plot; name one with `plot`, or leave it out")
        if self.scheduler and (self.jobs or 1) > 1:
            raise ValueError("`jobs` runs the files here, and `scheduler` on a cluster; give one")
        batch = self._with_absolute_paths() if self.scheduler else self
        paths, targets = batch.listing.paths, batch._targets()
        plots = batch._plots(targets)
        besides = batch._beside(targets)
        if self.report:
            batch._check_report(self.report, [*targets, *filter(None, plots)])
        with ExitStack() as contexts:
            cluster = contexts.enter_context(connected(self.scheduler)) if self.scheduler else None
            for_chunks = cluster if len(paths) == 1 and is_store(paths[0]) else None
            tasks = []
            for path, target, plot, beside in zip(paths, targets, plots, besides, strict=True):
                # The output is moved in last, so that one which exists is finished.
                outputs = [each for each in (*beside.values(), plot, target) if each]
                replaceable = [*filter(batch._may_replace, outputs)]
                staging = contexts.enter_context(Staging(outputs, replaceable))
                has_report = bool(self.report)
                tasks.append(Task(path, target, staging, plot, has_report, for_chunks, beside))
            calls: Iterable[Callable[[], R]] = map(batch._work, batch.job.for_each(tasks), tasks)
            if cluster and not for_chunks:
                calls = contexts.enter_context(cluster.started(calls))
            elif len(paths) > 1 and batch._may_use_processes:
                calls = contexts.enter_context(shared_over_processes(calls, len(paths), self.jobs))
            for path, task, stage in zip(self.listing.paths, tasks, calls, strict=True):
                with task.staging:
                    outcome = replace(attempt(path, stage), plot=task.plot)
                    if on_warnings:
                        on_warnings(outcome)
                    if outcome.result and (error := attempt(path, task.staging.move_in).error):
                        outcome = Outcome(path, error=error)
                yield outcome

    @property
    def _may_use_processes(self) -> bool:
        """Whether the files may be shared over several processes.

        A large file keeps the threads busy by itself, and may need all the memory.
        """
        if self.jobs is not None:
            return self.jobs > 1
        paths = self.listing.paths
        are_small = all(path.is_file() and path.stat().st_size < _LARGE_FILE for path in paths)
        return are_small and self.job.takes_files_one_by_one

    def _with_absolute_paths(self) -> "Batch[R]":
        """Return the batch with absolute paths, for Dask workers in other working folders."""
        return replace(
            self,
            job=self.job.with_absolute_paths(),
            inputs=[path.absolute() for path in self.inputs],
            output=_absolute(self.output),
            plot=_absolute(self.plot),
        )

    def _may_replace(self, path: Path) -> bool:
        """Whether an existing ``path`` may be overwritten. A Zarr store always needs ``force``."""
        is_named = path in (Path(self.output or ""), Path(self.plot or "")) and not self.resume
        return self.force or (is_named and self.replaces_named and not self._is_for_a_store(path))

    def _work(self, job: Job[R], task: Task) -> Callable[[], R]:
        """Return a call that reads one input, checks its output paths, and writes temporary files.

        With ``resume`` some outputs may exist, and stay if the run makes the same bytes again.
        """
        if self.resume and all(map(os.path.exists, task.staging.paths)):  # it never raises
            return _nothing
        checks = [
            partial(
                check_target,
                path,
                self._protected if self._is_for_a_store(path) else self._same_files(path),
                overwrite=self.resume or path in task.staging.replaceable,
                make_folder=True,
                as_store=self._is_for_a_store(path),
                is_one_of_many=not self.listing.is_single and path == task.target,
            )
            for path in reversed(task.staging.paths)
        ]
        return partial(_stage, job, task, checks)

    def _same_files(self, target: Path) -> list[Path]:
        """Return the input files that are the same file as ``target``, by name or by a link."""
        try:
            return self._protected_by_number.get(file_number(target), [])
        except OSError:  # it is new, or else its own check reports it, and the other files go on
            return []

    @cached_property
    def _protected_by_number(self) -> dict[tuple[int, int], list[Path]]:
        return {file_number(path): [path] for path in self._protected if path.exists()}

    def _is_for_a_store(self, target: Path) -> bool:
        return is_named_as_store(target) or target.suffix.lower() in self._suffixes_of_stores

    @cached_property
    def _suffixes_of_stores(self) -> set[str]:
        return {path.suffix.lower() for path in self.listing.paths if is_store(path)}

    @property
    def _protected(self) -> list[Path]:
        return [*self.listing.paths, *self.job.companions]

    def _targets(self) -> list[Path]:
        job, paths = self.job, self.listing.paths
        output = None if self.output is None else Path(self.output)
        if job.given.get("reference") and len(paths) > 1:
            raise ValueError("`reference` takes one input; run each file by itself")
        is_a_file = self.output is not None and not names_folder(self.output)
        if output and is_a_file and self.listing.is_single:
            if suffix_of(output).lower() != job.output_suffix(paths[0]).lower():
                job.check_name(output)
            as_store = self._is_for_a_store(output)
            check_target(output, self._protected, overwrite=True, as_store=as_store)
            return [output]
        if output and output.suffix and is_a_file:
            folder = f"{job.tag or 'out'}/"
            raise ValueError(
                f"several inputs need a folder, not `output={output}`; try `output={folder}`"
            )
        if output:
            check_folder(output)
        return derived_targets(paths, output, job.tag, [job.output_suffix(path) for path in paths])

    def _beside(self, targets: Sequence[Path]) -> list[dict[str, Path]]:
        """Return the paths, such as NAME_error.EXT, written beside each target. Refuse a clash."""
        found = [{tag: tagged(each, tag) for tag in self.job.further_outputs} for each in targets]
        taken = {str(path.absolute()).lower() for path in [*targets, *self._protected]}
        for path in (path for beside in found for path in beside.values()):
            if str(path.absolute()).lower() in taken:
                raise ValueError(
                    f"{path} would be written beside an output, but an input or another output "
                    "has that name; rename that file, or choose another `output`"
                )
            taken.add(str(path.absolute()).lower())
        return found

    def _plots(self, targets: Sequence[Path]) -> Sequence[Path | None]:
        """The path of each input's plot, or None for each if there are no plots.

        A name with a last slash or without an extension is a folder, for one PNG each.
        """
        paths, taken = self.listing.paths, [*self._protected, *targets]
        if self.plot is None:
            return [None] * len(paths)
        plot = Path(self.plot)
        if names_folder(self.plot) or not plot.suffix:
            check_folder(plot)
            return derived_targets(paths, plot, "", ["_plot.png"] * len(paths), taken)
        if not self.listing.is_single:
            raise ValueError(
                f"several inputs need a folder, not `plot={self.plot}`; try `plot=plots/`"
            )
        check_plot(plot, taken, overwrite=self.force or self.replaces_named)
        return [plot]

    def _check_report(self, report: Path, outputs: Sequence[Path]) -> None:
        if report.suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"`report={report}`: end the name with .html")
        overwrite = self.force or self.resume or self.replaces_named
        check_target(report, [*self._protected, *outputs], overwrite=overwrite, make_folder=True)


def _absolute(path: str | None) -> str | None:
    return path and os.path.join(Path.cwd(), path)  # noqa: PTH118 (Path would drop a last slash)


def _nothing() -> Any:
    """Return None, in place of the work on an input whose outputs exist already."""


def _stage(job: Job[R], task: Task, guard: Sequence[Callable[[], None]]) -> R:
    found = job.read(task)
    for check in guard:
        check()
    return job.write(found, task)


def check_plot(plot: Path | None, protected: Sequence[Path], *, overwrite: bool = True) -> None:
    if plot:
        if plot.suffix.lower() not in _PLOT_SUFFIXES:
            raise ValueError(f"`plot={plot}`: end the name with .png, .pdf or .svg")
        check_target(plot, protected, overwrite=overwrite)
