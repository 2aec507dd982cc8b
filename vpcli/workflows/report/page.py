"""Collect each file's outcome, and write the self-contained HTML page of the option ``report``."""

import base64
import io
import shlex
from bisect import insort
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from PIL import Image

from vpcli import __version__
from vpcli.figures.style import printable, render
from vpcli.files.atomic import write_files
from vpcli.support.arrays import Array
from vpcli.support.messages import as_flags, describe_error, with_flags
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
_State = IntEnum("_State", ["failed", "worse", "warning", "done"])  # in the order of the table


@dataclass(order=True)
class _Entry:
    """One file of a report. Entries sort from the worst to the best, as its table lists them."""

    state: _State
    merit: float
    number: int  # in the run. No two are equal, so the fields below are never compared.
    name: str
    messages: list[str]
    result: Any = None
    preview: Preview | None = None
    picture: dict[str, Any] | None = None

    @classmethod
    def of(cls, outcome: Outcome[Any], number: int) -> "_Entry":
        name, result = str(outcome.path), outcome.result
        if result is None:
            assert outcome.error
            message = with_flags(describe_error(outcome.error)).removeprefix(f"{name}: ")
            return cls(_State.failed, 0, number, name, [message])
        messages = [with_flags(message) for message, _ in outcome.warnings]
        is_worse = any(issubclass(kind, WorseResultWarning) for _, kind in outcome.warnings)
        state = _State.worse if is_worse else _State.warning if messages else _State.done
        plain = replace(result, _preview=None)
        return cls(state, words.merit(result), number, name, messages, plain, result._preview)


def with_report(batch: Batch[R], outcomes: Iterable[Outcome[R]]) -> Iterator[Outcome[R]]:
    """Yield each file's outcome, and after the last one write the batch's HTML report.

    Only the previews that may be drawn are kept, so the memory does not grow with the files.
    """
    assert batch.report
    total = len(batch.listing.paths)
    count = total if total <= _WORST_FILES_DRAWN + _OTHER_FILES_DRAWN else _OTHER_FILES_DRAWN
    sample = set(np.linspace(0, total - 1, count).round().astype(int).tolist())
    entries: list[_Entry] = []
    worst: list[_Entry] = []  # of those outside the sample
    for outcome in outcomes:
        if outcome.result or outcome.error:  # or else an earlier run has done it
            entries.append(entry := _Entry.of(outcome, len(entries)))
            outcome = replace(outcome, result=entry.result)
            if entry.preview and entry.number not in sample:
                insort(worst, entry)
            if len(worst) > _WORST_FILES_DRAWN:
                worst.pop().preview = None
        yield outcome
    if entries:
        _draw(entries, sample)
        write_files({batch.report: printable(_page(batch, entries)).encode(errors="replace")})


def _draw(entries: list[_Entry], sample: set[int]) -> None:
    """Render the report's pictures up to a byte limit, alternating worst and sampled files."""
    previews = {entry.number: entry.preview for entry in sorted(entries) if entry.preview}
    turn = {number: 2 * place for place, number in enumerate(previews)}
    for place, number in enumerate(sorted(sample & previews.keys())):
        turn[number] = min(turn[number], 2 * place + 1)
    room = _BYTES_OF_PICTURES
    for number in track(sorted(turn, key=turn.__getitem__), "Drawing", len(turn)):
        picture = _picture(previews[number])
        room -= sum(map(len, picture["urls"]))
        if room < 0:
            return
        entries[number].picture = picture


def _picture(preview: Preview) -> dict[str, Any]:
    """Return the data URLs and the size of a plot, or of an image before and after."""
    if isinstance(preview, ImagePair):
        for kind in ("png", "jpeg"):
            contents = [_encoded(pixels, kind) for pixels in (preview.before, preview.after)]
            if max(map(len, contents)) <= _LARGEST_PNG:
                break
    else:
        kind, contents = "png", [render(preview, dpi=100)]
    width, height = Image.open(io.BytesIO(contents[0])).size
    urls = [f"data:image/{kind};base64,{base64.b64encode(each).decode()}" for each in contents]
    return {"urls": urls, "width": width, "height": height}


def _encoded(pixels: Array, kind: str) -> bytes:
    Image.fromarray(pixels).save(buffer := io.BytesIO(), kind, quality=95, subsampling=0)
    return buffer.getvalue()


def _page(batch: Batch[R], entries: list[_Entry]) -> str:
    results = [entry.result for entry in entries if entry.result]
    paragraph, references = words.methods_paragraph(batch.job, results)
    template = files(__package__).joinpath("page.html").read_text("utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"with_flags": with_flags, "cells": words.cells}
    return environment.from_string(template).render(
        job=batch.job,
        version=__version__,
        entries=sorted(entries),
        counts=Counter(entry.state.name for entry in entries),
        columns=list(dict.fromkeys(name for result in results for name in words.cells(result))),
        passed_over=batch.listing.note(),
        command=_command(batch),
        paragraph=paragraph,
        references=references,
    )


def _command(batch: Batch[R]) -> list[str]:
    """Return the quoted words of the command that repeats the batch from the same folder."""
    inputs = [f"./{path}" if str(path).startswith("-") else str(path) for path in batch.inputs]
    places = {"output": batch.output, "plot": batch.plot, "report": batch.report, "force": True}
    flags = as_flags(batch.job.changed_options() | places)
    return ["vp", batch.job.command, *map(shlex.quote, [*inputs, *flags])]
