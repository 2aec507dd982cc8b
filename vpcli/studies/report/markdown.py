"""Markdown for the reports: the rendering of their templates, and the tables in them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jinja2
import pandas as pd

from vpcli.figures.score_tables import is_in_decibels
from vpcli.figures.style import split_math
from vpcli.studies.report.comparison import Cell, Comparison
from vpcli.studies.results import Record


class _Markup(str):
    """Markdown that needs no escaping."""


def escaped(text: object) -> str:
    """Escape whatever in a text could end a Markdown link or table cell, or start mathematics."""
    if isinstance(text, _Markup):
        return text
    return re.sub(r"([\\\[\]|<>$]|(?<=\S)\*|\*(?=\S))", r"\\\1", re.sub(r"\s+", " ", str(text)))


def _label(text: str, record: Record) -> _Markup:
    """Escape a text that holds a method's label, but keep its formulas under ``math_labels``."""
    parts = split_math(text) if record.math_labels else [text]
    parts[::2] = map(escaped, parts[::2])
    parts[1::2] = (formula.replace("|", r"\vert ") for formula in parts[1::2])
    return _Markup("".join(parts))


def number(value: float, style: str) -> str:
    return "-" if pd.isna(value) else format(value, style)


def counted(verdicts: Iterable[str]) -> str:
    return ", ".join(f"{verdict} ({count})" for verdict, count in Counter(verdicts).most_common())


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(escaped, line))} |" for line in lines)


def agreement_table(rows: pd.DataFrame) -> str:
    """Return rows of agreement.csv as Markdown, with each printed value beside the computed one."""
    lines = []
    for row in rows.to_dict("records"):
        pairs = (
            f"{number(row[f'{name}_printed'], style)} / {number(row[f'{name}_computed'], style)}"
            for name, style in {"psnr": ".3f", "ssim": ".3f", "steps": ".0f"}.items()
        )
        case = [row["table"], row["image"], f"{row['percent']:g}", row["wavelet"]]
        lines.append([*case, *pairs, row["verdict"]])
    header = ["table", "image", "kept %", "wavelet", "PSNR (dB)", "SSIM", "steps", "verdict"]
    return table(header, lines)


def scores_table(scores: Comparison, record: Record) -> str:
    """Return a Markdown table of each method's score in each case, with the best in bold."""

    def text(cell: Cell) -> _Markup:
        score = f"**{cell.score}**" if cell.is_best else cell.score
        return _Markup(f"{score} ± {cell.margin}" if cell.margin else score)

    header = [*scores.case_header, *(_label(name, record) for name in scores.methods)]
    rows = [[*case, *map(text, cells)] for case, cells in scores.lines]
    if scores.leads:
        header.append("lead (dB)" if is_in_decibels(scores.metric) else "lead")
        rows = [[*row, _label(lead, record)] for row, lead in zip(rows, scores.leads, strict=True)]
    return table(header, rows)


def treatment_table(record: Record) -> str:
    """Return a Markdown table of how a study set up each method: its noise level, borders, etc."""
    longest = max(record.treatment, key=len)
    aspects = list(dict.fromkeys(key for row in (longest, *record.treatment) for key in row))
    rows = [
        [_label(row["method"], record), *(row.get(aspect, "-") for aspect in aspects[1:])]
        for row in record.treatment
    ]
    return table(aspects, rows)


def versions_table(records: Mapping[str, Record]) -> str:
    """Return a Markdown table of the software versions and the seed behind each study."""
    made: dict[tuple[str, object], list[str]] = {}
    for name, record in records.items():
        software = ", ".join(" ".join(item) for item in record.versions.items())
        made.setdefault((software, "none" if record.seed is None else record.seed), []).append(name)
    return table(["studies", "versions", "seed"], [(", ".join(v), *k) for k, v in made.items()])


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__), undefined=jinja2.StrictUndefined, trim_blocks=True
)
_TEMPLATES.filters |= {"escaped": escaped, "counted": counted}
_TEMPLATES.globals.update(
    (each.__name__, each)
    for each in (agreement_table, scores_table, treatment_table, versions_table)
)


def render(template: str, **values: Any) -> str:
    """Fill in ``templates/TEMPLATE.md.jinja``, and leave one blank line between paragraphs."""
    text = _TEMPLATES.get_template(f"{template}.md.jinja").render(values)
    return re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"
