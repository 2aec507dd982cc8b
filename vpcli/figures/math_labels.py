"""Labels that hold mathematics between dollar signs, as in LaTeX."""

import re

from matplotlib.mathtext import MathTextParser

from vpcli.support.warning import filtered

_FORMULA = re.compile(r"(\$[^$]+\$)")


def split_math(label: str) -> list[str]:
    """Split a label into text, at the even indices, and formulas in dollar signs, at the odd."""
    return _FORMULA.split(label)


def check_math(label: str) -> None:
    """Refuse a formula that Matplotlib cannot set. That also keeps LaTeX's other commands out."""
    parts = split_math(label)
    try:
        if "$" in "".join(parts[::2]) or re.search(r"(?<!\\)[%#&]", "".join(parts[1::2])):
            raise ValueError
        for formula in parts[1::2]:
            with filtered("ignore", category=DeprecationWarning):
                MathTextParser("path").parse(formula)  # an older Matplotlib, with a new pyparsing
    except ValueError:
        raise ValueError(
            f"the label {label!r} is not valid mathematics; close each $, and use only the "
            "commands of Matplotlib's mathtext"
        ) from None
