"""What a command prints about each of its files: a summary, warnings, or an error."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import typer

from vpcli.cli.output import BAD_INPUT, print_error, print_json, print_rows, print_warning
from vpcli.files.folders import Listing
from vpcli.support.checks import first_few
from vpcli.support.failures import ClusterGone, describe_error
from vpcli.support.flags import with_flags
from vpcli.support.progress import announce, track
from vpcli.workflows.batch import Batch
from vpcli.workflows.results import Described, Outcome, R, attempt
from vpcli.workflows.runs import outcomes_of

Summary = Iterable[tuple[str, str]]  # rows of a label and its text


def print_result(result: Described, summary: Summary, *, as_json: bool, **more: object) -> None:
    """Print the summary under a heading, or else the JSON, with ``more`` keys."""
    if as_json:
        print_json(result._to_json() | more)
    else:
        print(f"{result.input}: {result._description.replace('`axis`', '--axis')}")
        print_rows([(label, with_flags(text)) for label, text in summary], indent="  ")


def run_batch(
    batch: Batch[R], *, as_json: bool, summary_of: Callable[[R], Summary] | None = None
) -> None:
    """Run a batch, and print each file's outcome. A tip is printed once for all the files."""
    _announce(batch.listing)
    total, is_single = len(batch.listing.paths), batch.is_single
    failures, warned, passed_over, tips = 0, 0, 0, Counter[str]()
    for outcome in _with_a_note_if_stopped(batch):
        passed_over += not (outcome.result or outcome.error)
        if result := outcome.result:
            summary = list((summary_of or batch.job.summary)(result))
            if result.left_out:
                summary.append(("left out", first_few(result.left_out, 12)))
            paths = [*result._outputs(), outcome.plot, batch.report if is_single else None]
            summary.append(("wrote", ", ".join(map(str, filter(None, paths)))))
            if tip := getattr(result, "tip", None):
                tips[tip] += 1
                summary += [("tip", tip)] if is_single else []
            print_result(result, summary, as_json=as_json)
        _print_problems(outcome, is_single=is_single, as_json=as_json, options=batch.job.given)
        failures, warned = failures + bool(outcome.error), warned + bool(outcome.warnings)
    if not (as_json or is_single):
        earlier = f"; {passed_over} were done already" if passed_over else ""
        written = total - failures - passed_over
        print(f"{written} of {total} files written, {warned} with warnings{earlier}")
        for tip, count in tips.most_common(1):
            print(f"tip, for {count} of them: {with_flags(tip)}")
        if batch.report:
            print(f"report: {batch.report}")
    elif passed_over and not as_json:
        print(f"{batch.inputs[0]} was done already")
    if failures:
        raise typer.Exit(BAD_INPUT)


def _with_a_note_if_stopped(batch: Batch[R]) -> Iterator[Outcome[R]]:
    """The batch's outcomes. If the run ends early, a note says how to do only the rest."""
    total, finished = len(batch.listing.paths), 0
    try:
        for outcome in track(outcomes_of(batch), "Files", total):
            finished += not outcome.error
            yield outcome
    except (KeyboardInterrupt, SystemExit, ClusterGone):
        if finished:
            # After --force, an output that exists may be an older one, which --resume would keep.
            how = "name them" if batch.force else "run this again with --resume"
            announce(f"{finished} of {total} files are finished; to do only the rest, {how}")
        raise


def for_each_file(listing: Listing, show: Callable[[Path], None], *, as_json: bool) -> None:
    """Show each file. One bad file does not stop the rest, but it sets the exit status."""
    _announce(listing)
    is_single, has_failed = len(listing.paths) == 1 and not listing.has_folders, False
    for path in track(listing.paths, "Files", len(listing.paths)):
        outcome: Outcome[Any] = attempt(path, partial(show, path))
        _print_problems(outcome, is_single=is_single, as_json=as_json)
        has_failed |= outcome.error is not None
    if has_failed:
        raise typer.Exit(BAD_INPUT)


def _announce(listing: Listing) -> None:
    if note := listing.note():
        announce(note)


def _print_problems(
    outcome: Outcome[Any],
    *,
    is_single: bool,
    as_json: bool,
    options: Mapping[str, Any] | None = None,
) -> None:
    for message, _ in outcome.warnings:
        print_warning(message if is_single else f"{outcome.path}: {message}")
    if outcome.error:
        print_error(outcome.error if is_single else outcome.named_error())
        if as_json and not is_single:
            record = {"input": outcome.path, "error": with_flags(describe_error(outcome.error))}
            print_json(record if options is None else {**record, "options": options})
