"""Run a job over its input files: choose the outputs, do the work, and move the outputs in."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Generic

from vpcli.files.atomic import Staging
from vpcli.files.registry import is_named_as_store, is_store, suffix_of
from vpcli.files.targets import check_folder, check_target, derived_targets, names_folder
from vpcli.support.cluster import connected
from vpcli.workflows.job import Job, R, Task


@dataclass(frozen=True)
class Batch(Generic[R]):
    job: Job[R]
    inputs: Sequence[Path]
    output: str | None  # as it was given, since a last slash makes it a folder
    force: bool
    scheduler: str | None = None
    replaces_named: bool = True  # naming a file is enough to replace it

    @contextmanager
    def started(self) -> Iterator[Iterator[Callable[[], R]]]:
        """For each input, a call that finishes it and gives its result, or raises its error.

        The files of an input are staged wherever its work is done, and are moved in by that call.
        """
        batch = self._with_absolute_paths() if self.scheduler else self
        targets = batch._targets()
        with ExitStack() as contexts:
            cluster = contexts.enter_context(connected(self.scheduler)) if self.scheduler else None
            spreads_chunks = len(self.inputs) == 1 and is_store(self.inputs[0])
            plots = [batch.job.plot] if batch.job.plot else []
            stagings = [contexts.enter_context(Staging([target, *plots])) for target in targets]
            calls: Iterable[Callable[[], R]] = [
                partial(batch._stage, Task(*each, cluster if spreads_chunks else None))
                for each in zip(batch.inputs, targets, stagings, strict=True)
            ]
            if cluster and not spreads_chunks:
                calls = contexts.enter_context(cluster.started(calls))
            yield (partial(_finish, *each) for each in zip(calls, stagings, strict=True))

    def _with_absolute_paths(self) -> "Batch[R]":
        """The workers of a cluster have working folders of their own."""
        output = self.output and os.path.join(Path.cwd(), self.output)  # noqa: PTH118 (a last slash)
        inputs = [path.absolute() for path in self.inputs]
        return replace(self, job=self.job.with_absolute_paths(), inputs=inputs, output=output)

    def _stage(self, task: Task) -> R:
        found, target = self.job.read(task), task.target
        as_store = self._is_for_a_store(target)  # replacing a whole folder always takes force
        protected = self._protected if target.exists() or as_store else ()  # it names no input
        overwrite = self.force or (self._names_a_file and self.replaces_named and not as_store)
        check_target(target, protected, overwrite=overwrite, make_folder=True, as_store=as_store)
        return self.job.write(found, task)

    def _is_for_a_store(self, target: Path) -> bool:
        return is_named_as_store(target) or target.suffix.lower() in self._suffixes_of_stores

    @cached_property
    def _suffixes_of_stores(self) -> set[str]:
        return {path.suffix.lower() for path in self.inputs if is_store(path)}

    @cached_property
    def _names_a_file(self) -> bool:
        return self.output is not None and not names_folder(self.output) and len(self.inputs) == 1

    @property
    def _protected(self) -> list[Path]:
        return [*self.inputs, *self.job.companions]

    def _targets(self) -> list[Path]:
        job, output = self.job, None if self.output is None else Path(self.output)
        if len(self.inputs) > 1 and job.plot:
            raise ValueError("`plot` takes one input; run each file by itself")
        if output and self._names_a_file:
            if suffix_of(output).lower() != job.output_suffix(self.inputs[0]).lower():
                job.check_name(output)
            check_target(
                output, self._protected, overwrite=True, as_store=self._is_for_a_store(output)
            )
            targets = [output]
        else:
            if output and output.suffix and not names_folder(str(self.output)):
                folder = f"{job.tag or 'out'}/"
                raise ValueError(
                    f"several inputs need a folder, not `output={output}`; try `output={folder}`"
                )
            if output:
                check_folder(output)
            suffixes = [job.output_suffix(path) for path in self.inputs]
            targets = derived_targets(self.inputs, output, job.tag, suffixes)
        check_plot(
            job.plot, [*self._protected, *targets], overwrite=self.force or self.replaces_named
        )
        return targets


def _finish(stage: Callable[[], R], staging: Staging) -> R:
    with staging:
        result = stage()
        staging.move_in()
    return result


def check_plot(plot: Path | None, protected: Sequence[Path], *, overwrite: bool = True) -> None:
    if plot:
        if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise ValueError(f"`plot={plot}`: end the name with .png, .pdf or .svg")
        check_target(plot, protected, overwrite=overwrite)
