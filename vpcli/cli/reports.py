"""What a command prints about each of its files: a summary, warnings, or an error."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import typer

from vpcli.cli.output import BAD_INPUT, print_error, print_json, print_rows, print_warning
from vpcli.files.folders import Listing
from vpcli.support.checks import first_few
from vpcli.support.messages import INPUT_ERRORS, ClusterGone, describe_error, with_flags
from vpcli.support.progress import announce, track
from vpcli.workflows.batch import Batch
from vpcli.workflows.results import Described, Outcome, R, Written, attempt

Summary = list[tuple[str, str]]  # rows of a label and its text
_MOST_IN_FULL = 3  # files; of more, each gets one line
# The rows of a summary that make that line, and those that are then printed once for all files.
_IN_ONE_LINE = ("result", "size", "quality")
_REMARKS = ("guess", "errors", "band", "slope", "left out")
_PARTICULARS = re.compile(r"^in (signal|page) \d+, |[-+]?\d[-+\d.e]*(, )?")


def print_result(result: Described, summary: Summary, *, as_json: bool, **more: object) -> None:
    """Print a file's name and summary, or with ``as_json`` its fields and ``more`` as JSON."""
    if as_json:
        print_json(result._to_json() | more)
    else:
        print(f"{result.input}: {result._description.replace('`axis`', '--axis')}")
        print_rows([(label, with_flags(text)) for label, text in summary], indent="  ")


@dataclass
class Printer:
    """Prints each input file's result, warnings and error. For many files, it merges repeats."""

    listing: Listing
    as_json: bool
    options: Mapping[str, Any] | None = None  # for the JSON of a file that fails
    failures: int = 0
    _descriptions: set[str] = field(default_factory=set)  # the kinds that have been printed
    # By its label and kind, the first file's message and all the files that have that kind.
    _held: dict[tuple[str, str], tuple[str, dict[Path, None]]] = field(default_factory=dict)

    def __enter__(self) -> "Printer":
        if note := self.listing.note():
            announce(note)
        return self

    def __exit__(self, *_: object) -> None:
        for (label, _kind), (message, paths) in self._held.items():
            first, *others = paths
            names = first_few([path.name for path in others], 3)
            text = f"{first}: {message}"
            text += f" (likewise in {len(others)} more: {names})" if others else ""
            if label == "warning":
                print_warning(text)
            else:
                print(f"{label}: {with_flags(text)}")

    @property
    def is_brief(self) -> bool:
        return len(self.listing.paths) > _MOST_IN_FULL and not self.as_json

    def result(self, result: Described, summary: Summary, warnings: int = 0, **more: Any) -> None:
        """Print one file's result: its whole summary, or one line if the run has many files."""
        if not self.is_brief:
            print_result(result, summary, as_json=self.as_json, **more)
            return
        parts = [text for label, text in summary if label in _IN_ONE_LINE]
        parts += [f"{warnings} warning{'s' * (warnings > 1)}"] if warnings else []
        kind = _PARTICULARS.sub("", result._description)
        parts += [result._description] if kind not in self._descriptions or not parts else []
        self._descriptions.add(kind)
        output = f" -> {result.output}" if isinstance(result, Written) else ""
        print(f"{result.input}{output}: {with_flags('; '.join(parts))}", flush=True)
        for label, text in summary:
            if label in _REMARKS:
                self._hold(label, text, result.input)

    def problems(self, outcome: Outcome[Any]) -> None:
        is_single = self.listing.is_single
        for message, _ in outcome.warnings:
            if self.is_brief:
                self._hold("warning", message, outcome.path, outcome.result)
            else:
                print_warning(message if is_single else f"{outcome.path}: {message}")
        if not (error := outcome.error):
            return
        if is_single and not isinstance(error, INPUT_ERRORS):
            raise error  # a fault of our own, whose traceback is of use
        self.failures += 1
        print_error(error if is_single else outcome.named_error())
        if self.as_json and not is_single:
            record = {"input": outcome.path, "error": with_flags(describe_error(error))}
            print_json(record if self.options is None else {**record, "options": self.options})

    def _hold(self, label: str, message: str, path: Path, result: Written | None = None) -> None:
        """Keep a message to print after the run, with any that differ only in file or numbers."""
        nameless = message.replace(str(result.output if result else path), "")
        kind = _PARTICULARS.sub("", nameless.replace(str(path), ""))
        self._held.setdefault((label, kind), (message, {}))[1][path] = None


def run_batch(batch: Batch[R], *, as_json: bool) -> None:
    """Run a batch, and print each file's outcome. A tip is printed once for all the files."""
    total, is_single = len(batch.listing.paths), batch.listing.is_single
    written, warned, passed_over, tips = 0, 0, 0, Counter[str]()
    try:
        with Printer(batch.listing, as_json, batch.job.given) as printer:
            for outcome in track(batch.outcomes(), "Files", total):
                passed_over += not (outcome.result or outcome.error)
                if result := outcome.result:
                    written, warned = written + 1, warned + bool(outcome.warnings)
                    summary = list(batch.job.summary(result))
                    if result.left_out:
                        summary.append(("left out", first_few(result.left_out, 12)))
                    paths = [*result._outputs(), outcome.plot, batch.report if is_single else None]
                    summary.append(("wrote", ", ".join(map(str, filter(None, paths)))))
                    if tip := getattr(result, "tip", None):
                        tips[tip] += 1
                        summary += [("tip", tip)] if is_single else []
                    printer.result(result, summary, len(outcome.warnings))
                printer.problems(outcome)
    except (KeyboardInterrupt, SystemExit, ClusterGone):
        if finished := written + passed_over:
            # After --force, an output that exists may be an older one, which --resume would keep.
            how = "name them" if batch.force else "run this again with --resume"
            announce(f"{finished} of {total} files are finished; to do only the rest, {how}")
        raise
    if not (as_json or is_single):
        earlier = f"; {passed_over} were done already" if passed_over else ""
        print(f"{written} of {total} files written, {warned} with warnings{earlier}")
        for tip, count in tips.most_common(1):
            print(f"tip, for {count} of them: {with_flags(tip)}")
        if batch.report:
            print(f"report: {batch.report}")
    elif passed_over and not as_json:
        print(f"{batch.inputs[0]} was done already")
    if printer.failures:
        raise typer.Exit(BAD_INPUT)


def for_each_file(
    listing: Listing, show: Callable[[Path, Printer], None], *, as_json: bool
) -> None:
    """Call ``show`` on each listed file. If any fail, print their errors and finally exit 2."""
    with Printer(listing, as_json) as printer:
        for path in track(listing.paths, "Files", len(listing.paths)):
            printer.problems(attempt(path, partial(show, path, printer)))
    if printer.failures:
        raise typer.Exit(BAD_INPUT)
