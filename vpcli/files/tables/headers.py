"""Find a table's header: the names of its columns, or a row of positions such as wavelengths."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, islice

import numpy as np

from vpcli.files.column import MIN_VALUES_FOR_A_PATTERN
from vpcli.files.metadata import Rows
from vpcli.files.tables.cells import Numbers, filled_width, is_blank, is_comment, is_date, spread
from vpcli.files.tables.data_block import filled_rows, is_summary
from vpcli.support.arrays import Array

_UNIT = re.compile(
    r"[(\[].*[)\]]|(\S{1,4}|counts)/\S+|[%°].*|[\d.]+ ?[a-zµμ]{1,7}|a\.? ?u\.?|ft|dB|ppm|API|"
    r"[kMmcnuµμ]?([msgAVWKN]|Hz|Pa|eV)|(?i:deg.*|ohm.*|(milli|micro|kilo)?"
    r"(inch(es)?|feet|meters?|metres?|volts?|amps?|sec(ond)?s?|bar|percent|kelvin|celsius))"
)
_RULE = re.compile(r'[-=_*]{3,}.*|[<>]{2}.*|""')
_TIME = re.compile(r"(time|timestamp|date|year|index)\b", re.IGNORECASE)
_LIST_LABEL = re.compile(r"(?i:(?:data )?(?:columns?|fields|names|labels))\s*[:=]\s*|L\s+")
_SMALL_WORD = re.compile("the|of|and|is|are|was|for|from|with|by|on|to|-")
_LABELLED_NUMBER = re.compile(r"(\D*?)(-?\d+(?:[.,]\d+)?)(\D.*)?")  # as in X400.5 or 400 nm
_AXIS_UNIT = re.compile(
    r"(?i)(x|w[lnv]|wave\w*|lambda|[nuµμ]m|1?/?cm.*|[kmg]?hz|k?ev|ppm|m/?z|[mnuµμ]?s|sec|min|deg)?"
)
_ROWS_COMPARED = 6  # of those below a header, to tell it from the first of them
# A unit in brackets stays with its name.
SPACED_FIELD = r"[^ \t]+(?: [(\[][^\d)\]]*[)\]])?"


def is_prose(text: str) -> bool:
    """Whether a line of text is a sentence or a setting, and not names of columns."""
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
    has_small_word = any(map(_SMALL_WORD.fullmatch, words))
    return has_small_word or has_full_stop or (reads_as_sentence and not _TIME.match(text))


def find_headers(above: Rows, measured: Sequence[int], width: int) -> list[list[str]]:
    """Return each column's header texts, its name first, from the rows ``above`` the data."""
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
    are_short = all(len(cell) <= 4 or _UNIT.fullmatch(cell) for cell in row)
    return 2 * sum(are_units) > len(are_units) or are_short


def _header_rows(above: Rows, measured: Sequence[int], width: int) -> list[list[str]]:
    """Return up to three adjacent rows above a table's data that span its ``measured`` columns."""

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
    """Return header rows from a comment such as "# columns: t y", or else the last comments."""
    texts = [text for comment in comments if re.search(r"\w", text := comment.lstrip("#%/! \t"))]
    for text in reversed(texts):
        if (label := _LIST_LABEL.match(text)) and (names := _names(text[label.end() :], widths)):
            return [names]
    found = [[] if is_prose(text) else _names(text, widths) for text in texts[-2:]]
    if not found or not found[-1]:
        return []
    return found if found[0] and _holds_units(found[-1]) else found[-1:]


def _names(text: str, widths: range) -> list[str]:
    """Split a line into column names, or return [] if no separator gives a count in ``widths``."""
    splits = [re.split(separator, text.strip(",;| \t")) for separator in (r"[,;|]|\t+", r"\s{2,}")]
    for names in (*splits, re.findall(SPACED_FIELD, text)):
        if len(names) in widths:
            return [name.strip(' "#') for name in names]
    return []


# Signals in rows, under a header of numbers that run one way


@dataclass(frozen=True)
class AxisRow:
    """A header row of monotonic numbers, such as wavelengths, and the rows of data below it."""

    place: int
    stretch: range  # the columns that hold its numbers
    below: list[int]
    only_names: bool  # its numbers merely count the columns, as in 0, 1, 2 or ch1, ch2, ch3


def find_axis_row(rows: Rows, number: Numbers, chosen: slice | None) -> AxisRow | None:
    """Find a header row of monotonic numbers, such as wavelengths, with rows of data below it."""
    is_wide = max(map(len, rows), default=0) >= MIN_VALUES_FOR_A_PATTERN
    data = filled_rows(rows, chosen or slice(None)) if is_wide else []
    for candidates in (data, filled_rows(rows)) if chosen and data else (data,):
        for place in candidates:
            if len(rows[place]) < MIN_VALUES_FOR_A_PATTERN:
                continue
            stretch, values, affix = _longest_sweep(rows[place], number)
            if len(stretch) >= MIN_VALUES_FOR_A_PATTERN and (
                found := _with_data(rows, number, place, stretch, data)
            ):
                if affix or not _resembles_data(values, [rows[i] for i in found], stretch, number):
                    counts = values[0] in (0, 1) and (np.diff(values) == 1).all()
                    only_names = bool(counts) or not _AXIS_UNIT.fullmatch(affix)
                    return AxisRow(place, stretch, found, only_names)
                break
            if place >= data[0] + 100 or _is_mostly_numbers(rows[place], number):
                break
    return None


def _longest_sweep(row: Sequence[object], number: Numbers) -> tuple[range, Array, str]:
    """Return the columns, values and unit of the longest monotonic sequence of numbers in a row."""
    cells = [_labelled_number(cell, number) for cell in row]
    for j in range(2, len(cells) - 2):  # one bad cell must not cut the axis in two
        before, after = cells[j - 1], cells[j + 1]
        if not cells[j] and before and after and before[1] == after[1]:
            cells[j] = (before[0] + after[0]) / 2, before[1]
    best: tuple[range, Array, str] = range(0), np.zeros(0), ""
    end = 0
    for affix, group in groupby(cells, key=lambda cell: cell[1] if cell else None):
        values = np.array([cell[0] if cell else 0 for cell in group])
        start, end = end, end + len(values)
        if affix is None or len(values) < MIN_VALUES_FOR_A_PATTERN:
            continue
        first = _start_of_sweep(values)
        if len(values) - first > max(len(best[0]), len(values) / 2):
            best = range(start + first, end), values[first:], affix
    return best


def _start_of_sweep(values: Array) -> int:
    """Return the index from which ``values`` are monotonic, skipping up to three at the start."""
    steps = np.diff(values) * np.sign(np.median(np.diff(values)))
    is_wrong = ~(steps > 0)
    if np.mean(is_wrong[3:]) > 0.02:  # an axis may repeat a value, where detectors join
        return len(values)
    is_apart = is_wrong[:3] | (steps[:3] > 5 * steps[3:MIN_VALUES_FOR_A_PATTERN].max())
    return int(np.flatnonzero(is_apart).max(initial=-1)) + 1


def _labelled_number(cell: object, number: Numbers) -> tuple[float, str] | None:
    if (value := number(cell)) is not None:
        return (value, "") if np.isfinite(value) else None
    found = None if is_date(cell) else _LABELLED_NUMBER.fullmatch(str(cell))
    if not found:
        return None
    words = (found[1] + (found[3] or "")).strip(" _.()[]")
    return float(found[2].replace(",", ".")), words


def _with_data(
    rows: Rows, number: Numbers, place: int, stretch: range, data: list[int]
) -> list[int]:
    """Return the indices of the rows below row ``place`` with numbers in columns ``stretch``."""

    def is_signal(row: Sequence[object]) -> bool:
        reaches = filled_width(row) > stretch[len(stretch) // 2]
        return reaches and _is_mostly_numbers(row[stretch.start : stretch.stop], number)

    below = [i for i in data if i > place]
    found = [i for i in below if is_signal(rows[i])]
    while len(found) > 1 and is_summary(rows, found[0], found[-1]):
        found.pop()
    return found if 2 * len(found) >= len(below) - MIN_VALUES_FOR_A_PATTERN else []


def _is_mostly_numbers(cells: Sequence[object], number: Numbers) -> bool:
    sample = [cell for cell in spread(cells, at_most=16) if not is_blank(cell)]
    return 2 * sum(number(cell) is not None for cell in sample) > len(sample)


def _resembles_data(values: Array, below: Rows, stretch: range, number: Numbers) -> bool:
    """Whether a row of numbers is so like the rows below it that it is data, and no header."""
    whole = (row[stretch.start : stretch.stop] for row in below if len(row) >= stretch.stop)
    block = np.array([number.column(cells)[0] for cells in islice(whole, _ROWS_COMPARED)])
    block = block[np.isfinite(block).all(axis=-1)] if block.size else block
    if len(block) < 2:
        return False
    apart = np.median(np.abs(np.diff(block, axis=0)))
    is_near = np.median(np.abs(block[0] - values)) <= 5 * apart
    mean = block.mean(axis=0)
    they_run_with_it = np.ptp(mean) and np.corrcoef(values, mean)[0, 1] > 0.8
    steps = np.abs(np.diff(values))
    steps_smoothly = np.mean(np.abs(np.diff(steps)) <= steps[1:] / 4) > 0.7
    return bool(is_near and (they_run_with_it or not steps_smoothly))
