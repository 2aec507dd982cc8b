"""How a text table is spelled: its encoding, its separator and its decimal mark."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

from vpcli.files.tables.cells import Numbers, detect_numbers, is_comment, is_date, spread
from vpcli.files.tables.headers import SPACED_FIELD, is_prose
from vpcli.support.checks import Refusal

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_SPLIT_DECIMAL = re.compile(r"(^|,)-0,|,0\d")  # no whole number is -0 or starts with 0
_ONE_NUMBER_OR_TWO = re.compile(r"\s*[-+]?\d+(,\d\S*)?\s*")
_NUMBERS_APART = re.compile(r"\d +[-+]?[.,]?\d")
_PADDING = " \t\0"
QUOTED = r'"(?:[^"]|"")*+"'


def decode(content: bytes) -> tuple[str, bool, str]:
    """The text, whether it has a byte-order mark, and the encoding.

    A code page is taken for Windows-1252. A wrong guess touches no number, and the same bytes
    are written back.
    """
    mark = next((mark for mark in _MARKS if content.startswith(mark)), b"")
    encoding = _MARKS.get(mark, "utf-8")
    if not mark and content[:2000].count(0) > len(content[:2000]) / 3:
        encoding = (
            "utf-16-le" if content[1:2000:2].count(0) > content[:2000:2].count(0) else "utf-16-be"
        )
    try:
        text = content[len(mark) :].decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise
        encoding = "cp1252"
        text = content[len(mark) :].decode(encoding, "surrogateescape")
    # Instruments pad their titles with NULs. A skeleton needs \x01 and \x02 for its own marks.
    controls = len(re.findall(r"\x00+|[\x03-\x08\x0e-\x19\x1b-\x1f]", text[:100_000]))
    if "\x01" in text or "\x02" in text or controls > 3 + min(len(text), 100_000) / 200:
        raise Refusal("it holds binary data, not a text table; export it as CSV")
    return text, bool(mark), encoding


def encode(text: str, *, has_mark: bool, encoding: str) -> bytes:
    """The inverse of `decode`."""
    if encoding == "cp1252":
        return text.encode(encoding, "surrogateescape")
    mark = {name: mark for mark, name in _MARKS.items()}[encoding]
    return (mark if has_mark else b"") + text.encode(encoding)


@dataclass(frozen=True)
class Separator:
    """A character between fields, or a space for any run of blanks."""

    character: str

    @cached_property
    def field(self) -> re.Pattern[str]:
        if self.character == " ":
            return re.compile(f"{QUOTED}|{SPACED_FIELD}")
        mark = re.escape(self.character)
        return re.compile(rf"(?:^|(?<={mark}))(?: *{QUOTED} *(?={mark}|$)|[^{mark}]*)")

    def split(self, line: str) -> list[str]:
        """A line's cells. A comment is one cell, and so is a sentence between spaces."""
        if not line[:1].isdigit():
            text = line.strip(_PADDING)
            if is_comment(text) or (self.character == " " and is_prose(text)):
                return [text]
        if "\0" in line:
            line = line.replace("\0", " ")
        if '"' not in line and "'" not in line and self.character != " ":
            return [cell.strip() for cell in line.split(self.character)]
        cells = [cell.strip() for cell in self.field.findall(line)]
        if cells == ['""']:  # how pandas writes a missing value in a lone column
            return cells
        return [_unquote(cell) for cell in cells]


def detect(lines: list[str], decimal: str | None) -> tuple[Separator, Numbers]:
    """The field separator and the decimal mark. ``decimal`` is the mark, if the user gave it."""
    live = [line for line in lines if line.strip(" \t,;|\0") and not is_comment(line.lstrip())]
    sample = _likely_data(spread(live, at_most=2000))
    separator = Separator(_separator(live, list(spread(sample, at_most=200)), decimal))
    cells = (cell for line in sample for cell in separator.split(line))
    return separator, detect_numbers(cells, decimal, dot_is_safe=separator.character != ";")


def _likely_data(lines: Sequence[str]) -> Sequence[str]:
    """The lines with numbers and no words. If those are few, the later lines with numbers."""
    with_digits = [line for line in lines if re.search(r"\d", line)]
    wordless = [line for line in with_digits if not re.search(r"[^\W\d]{2}", line)]
    if len(wordless) > max(1, len(with_digits) / 5):
        return wordless
    return with_digits[len(with_digits) // 2 :] or lines  # titles and settings stand at the top


def _unquote(cell: str) -> str:
    quoted = len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'"
    return cell[1:-1].replace('""', '"').strip() if quoted else cell


def _separator(live: list[str], sample: list[str], decimal: str | None) -> str:
    """The character between the fields, judged on a ``sample`` of the ``live`` lines."""
    unquoted = [re.sub(QUOTED, "", line) for line in sample]
    numeric_share = partial(_numeric_share, sample)

    def is_common(text: str) -> bool:
        return sum(text in line for line in unquoted) > len(unquoted) / 2

    def is_inside_cells(character: str) -> bool:
        """Whether commas separate the numbers better than ``character``, as in 1.5,2.5."""
        has_points = sum(bool(re.search(r"\d\.\d+,[-+]?\d+\.\d", line)) for line in unquoted)
        return has_points > len(unquoted) / 2 and numeric_share(",") > numeric_share(character)

    for character in ";|":  # these are never part of a number
        if is_common(character) and numeric_share(character) and not is_inside_cells(character):
            return character
    if is_common("\t") and not is_common(",\t"):
        has_both = any(_NUMBERS_APART.search(line) for line in unquoted)  # unlike "wheat 12"
        return max(["\t", " "], key=numeric_share) if has_both else "\t"
    if not is_common(","):
        return " "

    # What is left has commas, which may stand between the fields or inside the numbers.
    reads_both_ways = numeric_share(",") == numeric_share(" ")
    if reads_both_ways and all(map(_ONE_NUMBER_OR_TWO.fullmatch, unquoted)):
        comma_is_decimal = (decimal or _comma_meaning(live)) == ","
        return " " if comma_is_decimal else ","
    if numeric_share(" ") > numeric_share(","):
        return " "
    if not decimal and _commas_have_two_jobs(live, unquoted):
        raise Refusal(
            "commas seem to mark both its columns and its decimals; export it with semicolons, "
            'or give `decimal="."` if its numbers are whole'
        )
    return ","


def _numeric_share(lines: list[str], character: str) -> float:
    """The share of cells that are numbers or dates, if ``character`` separates them."""
    separator = Separator(character)
    cells = [cell for line in lines for cell in separator.split(line)[:200] if cell]
    readable = [
        is_date(cell) or any(Numbers(mark)(cell) is not None for mark in ".,") for cell in cells
    ]
    return sum(readable) / max(1, len(cells))


def _commas_have_two_jobs(live: list[str], data: list[str]) -> bool:
    """Whether commas both separate fields and mark decimals, so that 1,5,2,25 is 1.5 and 2.25."""
    if not all(re.fullmatch(r"[-+\d, eE]*", line) for line in data):
        return False
    worded = [line for line in live if re.match(r"\W*[^\W\d]", line)]
    if not worded:
        return any(map(_SPLIT_DECIMAL.search, data))
    names, fields = worded[-1].count(",") + 1, data[0].count(",") + 1
    return names > 1 and fields == 2 * names


def _comma_meaning(live: list[str]) -> str:
    """The decimal mark of lines such as 12,5, which could also be two whole numbers."""
    lines = [line.strip() for line in live]
    data = [line for line in lines if re.fullmatch(r"[-+]?\d[-+\d.,eEdD]*", line)]
    if any(re.search(r"\.|,[-+]", line) for line in data):
        return "."
    if any(_SPLIT_DECIMAL.search(line) for line in data):
        return ","
    above = lines[: lines.index(data[0])] if data else []
    if above and re.fullmatch(r"[^,]*,[^, ][^,]*", above[-1]):  # two names
        return "."
    firsts = [int(line.split(",")[0]) for line in data if re.match(r"[-+]?\d+,", line)]
    steps = {b - a for a, b in pairwise(firsts)}
    if len(steps) == 1 and 0 not in steps:  # an index
        return "."
    if above and " " not in above[-1]:
        return ","
    raise Refusal(
        f"{(data or lines)[0]!r} could be one number with a decimal comma or two columns; "
        'say which with `decimal=","` (one number) or `decimal="."` (two columns)'
    )
