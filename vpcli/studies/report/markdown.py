"""The parts that both reports share."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from urllib.parse import quote

from vpcli.figures.catalogue import SHOW_PIXELS
from vpcli.figures.math_labels import split_math
from vpcli.studies.results import Record


def figures(
    records: Mapping[str, Record],
    names: Iterable[str],
    numbers: Mapping[str, str] = MappingProxyType({}),
) -> Iterator[str]:
    """A section for each study, with its ``numbers`` if it has any, its figure and its CSV."""
    for name in sorted(names):
        record = records[name]
        yield f"### {escaped(record.title)}"
        if record.stand_ins:
            yield f"A stand-in takes the place of {', '.join(record.stand_ins)}."
        if record.absent:
            yield f"Left out, since they could not be had: {', '.join(record.absent)}."
        if record.failed:
            yield "**These jobs failed, and are left out:**"
            yield "\n".join(f"- {escaped(failure)}" for failure in record.failed)
        if not record.figure:  # all of them did
            continue
        if name in numbers:
            yield numbers[name]
        yield from (_figure(name, file) for file in (record.figure, record.crops) if file)
        if record.supplement:
            yield f"Further views: {_link(record.supplement)}"
        if record.plot not in SHOW_PIXELS:
            yield f"Numbers: {_link(record.table)}"


def _figure(study: str, file: str) -> str:
    if not file.endswith("_pixels.png"):
        return f"![{escaped(study)}]({quote(file)})"
    return (
        "This figure shows a benchmark image, so it is not distributed. "
        f"Running the study writes it to `{file}`."
    )


def provenance(records: Mapping[str, Record]) -> Iterator[str]:
    """The software versions and seeds, for each group of studies that shares them."""
    yield "A noise draw is seeded by the study's seed, the input, the noise and its own index."
    made: dict[tuple[str, object], list[str]] = {}
    for name, record in records.items():
        software = ", ".join(" ".join(item) for item in record.versions.items())
        made.setdefault((software, "none" if record.seed is None else record.seed), []).append(name)
    yield table(["studies", "versions", "seed"], [(", ".join(v), *k) for k, v in made.items()])


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(escaped, line))} |" for line in lines)


class Markup(str):
    """Markdown that needs no escaping."""


def escaped(text: object) -> str:
    """A name or a title, with nothing in it that could end a link or a cell, or be mathematics."""
    if isinstance(text, Markup):
        return text
    return re.sub(r"([\\\[\]|<>$]|(?<=\S)\*|\*(?=\S))", r"\\\1", re.sub(r"\s+", " ", str(text)))


def label(text: str, record: Record) -> Markup:
    """Text with a method's label in it, whose formulas are kept if the study has any."""
    parts = split_math(text) if record.math_labels else [text]
    parts[::2] = map(escaped, parts[::2])
    parts[1::2] = (formula.replace("|", r"\vert ") for formula in parts[1::2])
    return Markup("".join(parts))


def _link(name: str) -> str:
    return f"[{escaped(name)}]({quote(name)})"
