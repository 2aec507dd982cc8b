"""A comparison as a booktabs table."""

import re
import unicodedata

from vpcli.studies.report.comparison import Comparison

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


def latex_table(table: Comparison, title: str) -> str:
    """A tabular for ``\\input``, with the best of each row in bold."""
    header = [*table.case_header, *table.methods]
    rows = [
        [*map(escaped, case), *(_number(*score) for score in scores)]
        for case, scores in zip(table.cases, table.scores, strict=True)
    ]
    lines = [
        f"% {' '.join(title.split())}: {table.meaning}. The best of each row is in bold.",
        r"% This needs \usepackage{booktabs}.",
        rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}",
        r"\toprule",
        " & ".join(map(escaped, header)) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _number(text: str, is_best: bool) -> str:
    text = re.sub(r"^-(?=\d)", "$-$", text)
    return rf"\textbf{{{text}}}" if is_best else text


def escaped(text: str) -> str:
    """Text that prints as it is written, and runs no command."""
    characters = (_SPECIAL.get(each) or _greek(each) or each for each in " ".join(text.split()))
    return re.sub(r"-(?=-)", "-{}", "".join(characters))


def _greek(character: str) -> str | None:
    """pdfLaTeX has Greek letters only as mathematics."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not found or found[2] == "OMICRON":
        return None
    name = found[2].lower().replace("lamda", "lambda")
    if found[1] == "SMALL":
        return f"$\\{name}$"
    return f"$\\{name.capitalize()}$" if character in _GREEK_CAPITALS else None
