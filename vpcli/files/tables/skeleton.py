"""Pack a table's text without its signals' values, so that a .vpz file can store it compactly.

The other numbers are taken out of the text, which leaves nearly the same line over and over. They
go into one list for each position in a line, as second differences: zeros on an even time axis.
"""

import json
import re
import struct
import zlib
from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from vpcli.support.arrays import Array

HOLE, _NUMBER_MARK = "\x01", "\x02"  # no table that is read holds either
_NUMBER = re.compile(r"[0-9]{1,20}(?:\.[0-9]{1,20})?(?:[eE][-+][0-9]{2,3})?")
_STREAMS = 16  # later numbers of a line share the last
_ZEROS = str.maketrans("123456789", "0" * 9)
_SHORTEST, _SCIENTIFIC = "r", "e"  # styles in which the whole number is a float's bits


def pack(text: str) -> dict[str, Any]:
    """Split a table's text into a template and the differences of its numbers, ready for JSON."""
    streams: list[list[str]] = [[] for _ in range(_STREAMS)]
    for line in text.split("\n"):
        for place, number in enumerate(_NUMBER.findall(line)):
            streams[min(place, _STREAMS - 1)].append(number)
    return {
        "text": _NUMBER.sub(_NUMBER_MARK, text),
        "streams": [_pack_stream(stream) for stream in streams if stream],
    }


def unpack(packed: Mapping[str, Any]) -> str:
    """Rebuild a table's text from the template and the differenced numbers that `pack` gave."""
    streams = [iter(_unpack_stream(*stream)) for stream in packed["streams"]]
    lines = []
    for line in packed["text"].split("\n"):
        first, *rest = line.split(_NUMBER_MARK)
        filled = [next(streams[min(i, _STREAMS - 1)]) + piece for i, piece in enumerate(rest)]
        lines.append(first + "".join(filled))
    return "\n".join(lines)


def fill(text: str, values: Array, packed: Mapping[str, Any], decimal: str = ".") -> str:
    """Return a table's text with its `HOLE` placeholders replaced by the signals' ``values``.

    A value that is not finite has no placeholder, since its table cell has kept its own text.
    """
    ordered = values.ravel("F" if packed["by_signal"] else "C")
    numbers: Iterable[str] = map(repr, ordered[np.isfinite(ordered)].tolist())
    if "decimals" in packed:  # the values have been rounded, so whole ones may be counts
        numbers = (number.removesuffix(".0") for number in numbers)
    cells = (number.replace(".", decimal) for number in numbers)
    first, *rest = text.split(HOLE)
    return first + "".join(cell + piece for cell, piece in zip(cells, rest, strict=True))


def _pack_stream(numbers: list[str]) -> tuple[list[str], list[int]]:
    """Encode numerals as a format for each, and the second differences of an integer for each."""
    options = []
    for split in (_as_digits, _as_float):
        styles, wholes = zip(*map(split, numbers), strict=True)
        options.append((list(styles), np.diff(np.array([0, 0, *wholes], object), 2).tolist()))
    return min(options, key=lambda option: len(zlib.compress(json.dumps(option).encode(), 1)))


def _as_digits(number: str) -> tuple[str, int]:
    """Split a numeral into a format and an integer: "12.50" gives "00.00" and 1250."""
    return number.translate(_ZEROS), int(re.sub("[^0-9]", "", number))


def _as_float(number: str) -> tuple[str, int]:
    """Split a numeral into a format and its double's 64 bits, or into digits if that is inexact."""
    value = float(number)
    if number not in (repr(value), f"{value:.18e}"):
        return _as_digits(number)
    (bits,) = struct.unpack("<q", struct.pack("<d", value))
    return _SHORTEST if number == repr(value) else _SCIENTIFIC, bits


def _unpack_stream(styles: list[str], differences: list[int]) -> list[str]:
    numbers = []
    for style, whole in zip(styles, accumulate(accumulate(differences)), strict=True):
        if style in (_SHORTEST, _SCIENTIFIC):
            (value,) = struct.unpack("<d", struct.pack("<q", whole))
            numbers.append(repr(value) if style == _SHORTEST else f"{value:.18e}")
        else:
            digits, is_valid = str(whole).zfill(style.count("0")), _NUMBER.fullmatch(style)
            numbers.append(style.replace("0", "{}").format(*digits) if is_valid else digits)
    return numbers
