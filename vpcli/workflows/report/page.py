"""Collect the outcomes of a run, and write the page. It needs no network, and holds no date."""

import base64
import io
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from PIL import Image

from vpcli import __version__
from vpcli.figures.style import printable, render
from vpcli.files.atomic import write_files
from vpcli.support.arrays import Array
from vpcli.support.failures import describe_error
from vpcli.support.flags import as_flags, with_flags
from vpcli.support.progress import track
from vpcli.support.warning import WorseResultWarning
from vpcli.workflows.batch import Batch
from vpcli.workflows.plots import ImagePair, Preview
from vpcli.workflows.report import words
from vpcli.workflows.results import Outcome, R

# Files that are drawn, if there are more than both together.
_WORST_FILES_DRAWN, _OTHER_FILES_DRAWN = 20, 20
_BYTES_OF_PICTURES = 15_000_000
_LARGEST_PNG = 400_000  # bytes; a larger picture is shown as a JPEG of high quality
_STATES = ("failed", "worse", "warning", "done")  # in the order of the table


@dataclass
class _Entry:
    """The text that the report shows for one file."""

    number: int
    name: str
    state: str
    merit: float  # among files in one state, the least comes first
    messages: list[str]
    cells: dict[str, str]
    summary: list[tuple[str, str]]
    picture: dict[str, Any] | None = None

    @property
    def rank(self) -> tuple[int, float, int]:
        return _STATES.index(self.state), self.merit, self.number


def with_report(batch: Batch[R], outcomes: Iterable[Outcome[R]]) -> Iterator[Outcome[R]]:
    """Pass the outcomes on, and write the batch's report after the last one.

    Only the previews that may be drawn are kept, so the memory does not grow with the files.
    """
    assert batch.report
    total = len(batch.listing.paths)
    count = total if total <= _WORST_FILES_DRAWN + _OTHER_FILES_DRAWN else _OTHER_FILES_DRAWN
    sample = set(np.linspace(0, total - 1, count).round().astype(int).tolist())
    entries: list[_Entry] = []
    results: list[R] = []
    previews: dict[int, Preview] = {}
    for outcome in outcomes:
        if not (outcome.result or outcome.error):  # it was done by an earlier run
            yield outcome
            continue
        number = len(entries)
        entries.append(_entry(number, outcome, batch))
        if outcome.result:
            if outcome.result._preview:
                previews[number] = outcome.result._preview
            results.append(replace(outcome.result, _preview=None))
            outcome = replace(outcome, result=results[-1])
        for mildest in _by_rank(previews.keys() - sample, entries)[_WORST_FILES_DRAWN:]:
            del previews[mildest]
        yield outcome
    if not entries:
        return
    _draw(previews, entries, sample)
    page = _page(batch, entries, results)
    write_files({batch.report: printable(page).encode(errors="replace")})


def _entry(number: int, outcome: Outcome[R], batch: Batch[R]) -> _Entry:
    name, result = str(outcome.path), outcome.result
    if result is None:
        assert outcome.error
        message = with_flags(describe_error(outcome.error)).removeprefix(f"{name}: ")
        return _Entry(number, name, "failed", 0, [message], {}, [])
    is_worse = any(issubclass(kind, WorseResultWarning) for _, kind in outcome.warnings)
    state = "worse" if is_worse else "warning" if outcome.warnings else "done"
    summary = [("input", result._description), *batch.job.summary(result)]
    if tip := getattr(result, "tip", None):
        summary.append(("tip", tip))
    summary.append(("output", str(result.output)))
    return _Entry(
        number,
        name,
        state,
        words.merit(result),
        [with_flags(message) for message, _ in outcome.warnings],
        words.cells(result),
        [(label, with_flags(text)) for label, text in summary],
    )


def _by_rank(numbers: Iterable[int], entries: list[_Entry]) -> list[int]:
    return sorted(numbers, key=lambda number: entries[number].rank)


def _draw(previews: dict[int, Preview], entries: list[_Entry], sample: set[int]) -> None:
    """Draw the worst files and a sample of all in turn, until the page has no more room."""
    ranked = _by_rank(previews, entries)
    turn = {number: 2 * place for place, number in enumerate(ranked)}
    for place, number in enumerate(sorted(sample & previews.keys())):
        turn[number] = min(turn[number], 2 * place + 1)
    room = _BYTES_OF_PICTURES
    for number in track(sorted(turn, key=turn.__getitem__), "Drawing", len(turn)):
        picture = _picture(previews[number])
        room -= sum(len(picture.get(key, "")) for key in ("plot", "before", "after"))
        if room < 0:
            return
        entries[number].picture = picture


def _picture(preview: Preview) -> dict[str, Any]:
    if isinstance(preview, ImagePair):
        height, width = preview.before.shape[:2]
        before, after = _encoded_alike(preview.before, preview.after)
        size = {"width": width, "height": height}
        return {"before": before, "after": after, "caption": preview.caption, **size}
    content = render(preview, dpi=100)
    width, height = Image.open(io.BytesIO(content)).size
    return {"plot": _data_url(content, "png"), "width": width, "height": height}


def _encoded_alike(*pictures: Array) -> list[str]:
    def encoded(pixels: Array, kind: str) -> bytes:
        Image.fromarray(pixels).save(buffer := io.BytesIO(), kind, quality=95, subsampling=0)
        return buffer.getvalue()

    contents = [encoded(pixels, "png") for pixels in pictures]
    if max(map(len, contents)) <= _LARGEST_PNG:
        return [_data_url(content, "png") for content in contents]
    return [_data_url(encoded(pixels, "jpeg"), "jpeg") for pixels in pictures]


def _data_url(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _page(batch: Batch[R], entries: list[_Entry], results: list[R]) -> str:
    paragraph, references = words.methods_paragraph(batch.job, results)
    template = files(__package__).joinpath("page.html").read_text("utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(template).render(
        title=f"vp {batch.job.command}",
        version=__version__,
        entries=sorted(entries, key=lambda entry: entry.rank),
        counts={state: sum(entry.state == state for entry in entries) for state in _STATES},
        columns=list(dict.fromkeys(name for entry in entries for name in entry.cells)),
        passed_over=batch.listing.note(),
        command=_command(batch),
        paragraph=paragraph,
        references=references,
    )


def _command(batch: Batch[R]) -> list[str]:
    """The words of the command that repeats the run, from the same working folder."""

    def as_argument(path: Path) -> str:
        return f"./{path}" if str(path).startswith("-") else str(path)

    places = {"output": batch.output, "plot": batch.plot, "report": batch.report, "force": True}
    flags = as_flags(batch.job.changed_options() | places)
    arguments = [*map(as_argument, batch.inputs), *flags]
    return ["vp", batch.job.command, *map(shlex.quote, arguments)]
