"""What a command prints about each of its files: a summary, warnings, or an error."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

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
from vpcli.files.dataset import first_few
from vpcli.support.checks import FileError
from vpcli.support.progress import track
from vpcli.workflows.batch import Batch
from vpcli.workflows.job import R
from vpcli.workflows.results import Described

Summary = Iterable[tuple[str, str]]  # rows of a label and its text


def print_result(result: Described, summary: Summary, *, as_json: bool, **more: object) -> None:
    """Print the summary under a heading, or else the JSON, with ``more`` keys."""
    if as_json:
        print_json(result._to_json() | more)
    else:
        print(f"{result.input}: {result._description.replace('`axis`', '--axis')}")
        print_rows(list(summary), indent="  ")


def run_batch(batch: Batch[R], summary_of: Callable[[R], Summary], *, as_json: bool) -> None:
    def report(finish: Callable[[], R]) -> None:
        result = finish()
        summary = list(summary_of(result))
        if result.left_out:
            summary.append(("left out", first_few(result.left_out, 12)))
        summary.append(
            ("wrote", ", ".join(map(str, filter(None, [result.output, batch.job.plot]))))
        )
        print_result(result, summary, as_json=as_json)

    with batch.started() as calls:
        for_each_file(batch.inputs, (partial(report, call) for call in calls), as_json=as_json)


def for_each_file(
    paths: Sequence[Path], jobs: Iterable[Callable[[], None]], *, as_json: bool
) -> None:
    """Run each file's job. One bad file does not stop the rest, but it sets the exit status."""
    failed = False
    for path, job in track(zip(paths, jobs, strict=True), "Files", len(paths)):
        prefix = f"{path}: " if len(paths) > 1 else ""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                job()
            for message in dict.fromkeys(str(warning.message) for warning in caught):
                print_warning(prefix + message)
        except (ValueError, OSError, MemoryError) as error:
            failed, problem = True, OUT_OF_MEMORY if isinstance(error, MemoryError) else error
            names_it = isinstance(error, FileError) and error.path in (path, path.absolute())
            print_error(problem if names_it or not prefix else f"{prefix}{problem}")
            if as_json and prefix:
                print_json({"input": path, "error": with_flags(problem)})
    if failed:
        raise typer.Exit(BAD_INPUT)
