"""A study's scores as a LaTeX table in the style of booktabs."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from vpcli.figures.style import split_math
from vpcli.studies.kinds.treatment import NOISE_LEVEL
from vpcli.studies.report.comparison import Cell, Comparison
from vpcli.studies.results import Record

_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these would continue the line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΦΨΩ"  # LaTeX has no command for those that look Latin


def latex_table(tables: Sequence[Comparison], title: str, record: Record) -> str:
    """Return a study's scores as a LaTeX tabular, with a block of rows for each metric."""
    first = tables[0]
    header = [*map(escaped, first.case_header), *(_label(name, record) for name in first.methods)]
    packages = "booktabs,amsmath,amssymb" if record.math_labels else "booktabs"
    comments = [
        f"{title}: {'; '.join(table.title for table in tables)}.",
        first.explanation,
        *_noise_levels(record),
    ]
    if first.has("unequal_sigmas"):
        comments.append("The methods' noise levels differ by over 10%; see the key noise_estimate.")
    lines = [
        *(f"% {' '.join(comment.split())}" for comment in comments),
        rf"% This needs \usepackage{{{packages}}}.",
        rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}",
        r"\toprule",
        " & ".join(header) + r" \\",
    ]
    for table in tables:
        lines.append(r"\midrule")
        if len(tables) > 1:
            heading = rf"\emph{{{escaped(table.title)}}}"
            lines.append(rf"\multicolumn{{{len(header)}}}{{l}}{{{heading}}} \\")
        for case, cells in table.lines:
            names = (_minus(escaped(name)) for name in case)
            lines.append(" & ".join([*names, *map(_cell, cells)]) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _noise_levels(record: Record) -> Iterator[str]:
    """Yield a sentence for each way of finding the noise level, with the methods that used it."""
    methods: dict[str, list[str]] = {}
    for row in (row for row in record.treatment if NOISE_LEVEL in row):
        methods.setdefault(row[NOISE_LEVEL], []).append(row["method"])
    for how, labels in methods.items():
        yield f"The noise level for {', '.join(labels)}: {how}."


def _cell(cell: Cell) -> str:
    score = rf"\textbf{{{_minus(cell.score)}}}" if cell.is_best else _minus(cell.score)
    return rf"{score} $\pm$ {cell.margin}" if cell.margin else score


def _minus(number: str) -> str:
    return re.sub(r"^-(?=\d)", "$-$", number)


def _label(text: str, record: Record) -> str:
    parts = split_math(text) if record.math_labels else [text]
    parts[::2] = map(escaped, parts[::2])
    parts[1::2] = (
        "".join(f"{letter} " if (letter := _greek(each)) else each for each in formula)
        for formula in parts[1::2]
    )
    return "".join(parts)


def escaped(text: str) -> str:
    """Escape a text for LaTeX, so that it prints as it is written and runs no command."""
    characters = (
        _SPECIAL.get(each) or (f"${letter}$" if (letter := _greek(each)) else each)
        for each in re.sub(r"\s+", " ", text)
    )
    return re.sub(r"-(?=-)", "-{}", "".join(characters))


def _greek(character: str) -> str | None:
    """Return LaTeX's math command for a Greek letter, or None if the character has none."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not found or found[2] == "OMICRON":
        return None
    name = found[2].lower().replace("lamda", "lambda")
    if found[1] == "SMALL":
        return f"\\{name}"
    return f"\\{name.capitalize()}" if character in _GREEK_CAPITALS else None
