"""The names of a table's columns, from the rows above its data. Prose is never a header."""

import re
from collections.abc import Sequence

from vpcli.files.forms import Rows
from vpcli.files.tables.cells import Numbers, filled_width, is_blank, is_comment, is_date

_UNIT = re.compile(
    r"[(\[].*[)\]]|(\S{1,4}|counts)/\S+|[%°].*|[\d.]+ ?[a-zµμ]{1,7}|a\.? ?u\.?|ft|dB|ppm|API|"
    r"[kMmcnuµμ]?([msgAVWKN]|Hz|Pa|eV)|(?i:deg.*|ohm.*|(milli|micro|kilo)?"
    r"(inch(es)?|feet|meters?|metres?|volts?|amps?|sec(ond)?s?|bar|percent|kelvin|celsius))"
)
_RULE = re.compile(r'[-=_*]{3,}.*|[<>]{2}.*|""')
_TIME = re.compile(r"(time|timestamp|date|year|index)\b", re.IGNORECASE)
_LIST_LABEL = re.compile(r"(?i:(?:data )?(?:columns?|fields|names|labels))\s*[:=]\s*|L\s+")
_SMALL_WORDS = {
    "the",
    "of",
    "and",
    "is",
    "are",
    "was",
    "for",
    "from",
    "with",
    "by",
    "on",
    "to",
    "-",
}
# A unit in brackets stays with its name.
SPACED_FIELD = r"[^ \t]+(?: [(\[][^\d)\]]*[)\]])?"


def is_prose(text: str) -> bool:
    """Whether words with spaces between them are a sentence or a setting, and not names."""
    words = text.split()
    if len(words) < 2 or not text[0].isalpha():
        return False
    if any(word.endswith((":", "=")) for word in words[:-1]):
        return not _LIST_LABEL.match(text) and Numbers()(words[-2]) is None
    if "  " in text or "\t" in text or Numbers()(words[-1]) is not None:
        return False
    plain = [word.isalpha() and word.islower() for word in words[1:]]
    reads_as_sentence = text[0].isupper() and all(plain) and len(words) > 2
    has_full_stop = bool(re.search(r"[a-z]{4}\.$", text))
    has_small_word = not _SMALL_WORDS.isdisjoint(words)
    return has_small_word or has_full_stop or (reads_as_sentence and not _TIME.match(text))


def find_headers(above: Rows, measured: Sequence[int], width: int) -> list[list[str]]:
    """For each of ``width`` columns: its name, and then what else it may be called."""
    found = _header_rows(above, measured, width)
    # Units and other details may follow the names, and settings may come before them.
    names = next((row for row in found[::-1] if _TIME.match(row[measured[0]])), None)
    if names is None and found:
        names = next((row for row in found[:0:-1] if not _holds_units(row)), found[0])
    rows = [names, *(row for row in found[::-1] if row is not names)] if names else []
    headers = []
    for j in range(width):
        telling = (row for row in rows if row[j] and row.count(row[j]) == 1)
        first = next(telling, names)
        headers.append([row[j] for row in sorted(rows, key=lambda row: row is not first)])
    return headers


def _holds_units(row: Sequence[str]) -> bool:
    """Whether most cells of a row are units, or all are as short as units are."""
    are_units = [bool(_UNIT.fullmatch(cell)) for cell in row if cell]
    return 2 * sum(are_units) > len(are_units) or all(
        len(cell) <= 4 or _UNIT.fullmatch(cell) for cell in row
    )


def _header_rows(above: Rows, measured: Sequence[int], width: int) -> list[list[str]]:
    """Up to three adjacent rows that reach over the data, in the file's order."""

    def is_sample(place: int) -> bool:
        cells = [str(above[place][j]) for j in measured if j < len(above[place])]
        return len(cells) == len(measured) and all(map(_is_value, cells))

    spanning: list[list[str]] = []
    for place, row in reversed(list(enumerate(above))):
        if not filled_width(row) or is_comment(row[0]) or _RULE.fullmatch(str(row[0])):
            continue
        # Numbers name the columns only from the row right above the data, and not below others.
        could_name = place == len(above) - 1 and not (place and is_sample(place - 1))
        if filled_width(row) <= measured[-1] or (is_sample(place) and not could_name):
            if spanning:
                break
            continue
        cells = ["" if is_blank(cell) else str(cell) for cell in row]
        if len(spanning) == 3 or _is_setting(cells, width):
            break
        spanning.insert(0, cells)
    comments = [str(row[0]) for row in above if row and is_comment(row[0])]
    found = spanning or _from_comments(comments, range(measured[-1] + 1, width + 1))
    return [(row + [""] * width)[:width] for row in found]


def _is_value(text: str) -> bool:
    return Numbers()(text.replace(",", ".")) is not None or is_date(text)


def _is_setting(row: list[str], width: int) -> bool:
    """Whether a row is a setting such as "Rate, 1000", and not the names of the columns."""
    cells = row[:width] if width > 1 else row  # settings may stand beside the names
    numbers = sum(Numbers()(cell.replace(",", ".")) is not None for cell in cells)
    is_dated = filled_width(row) == 2 and (is_date(row[1]) or is_date(", ".join(row[:2])))
    if row[0].endswith((":", "=")) or is_dated:
        return True
    names_an_axis = bool(_TIME.match(row[0])) or row[0].lower() in ("", "0", "x", "x-axis")
    are_numbered = filled_width(row) == width and (names_an_axis or numbers >= max(2, width - 1))
    return bool(numbers) and not are_numbered and not (width > 2 and numbers < width / 2)


def _from_comments(comments: list[str], widths: range) -> list[list[str]]:
    """The columns' names from a comment that announces them, or else from the last comment."""
    texts = [text for comment in comments if re.search(r"\w", text := comment.lstrip("#%/! \t"))]
    for text in reversed(texts):
        if (label := _LIST_LABEL.match(text)) and (names := _names(text[label.end() :], widths)):
            return [names]
    found = [[] if is_prose(text) else _names(text, widths) for text in texts[-2:]]
    if not found or not found[-1]:
        return []
    return found if found[0] and _holds_units(found[-1]) else found[-1:]


def _names(text: str, widths: range) -> list[str]:
    """The names in ``text``, if some separator gives one for each column."""
    splits = [re.split(separator, text.strip(",;| \t")) for separator in (r"[,;|]|\t+", r"\s{2,}")]
    for names in (*splits, re.findall(SPACED_FIELD, text)):
        if len(names) in widths:
            return [name.strip(' "#') for name in names]
    return []
