"""A table's skeleton: its text without the signals' cells, packed to compress well.

The numbers are taken out of the text, which leaves nearly the same line over and over. They go into
one stream for each place in a line, as second differences, which are zero on an even time axis.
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
    """Pack a table's text, from which the signals' cells have been cut, as JSON."""
    streams: list[list[str]] = [[] for _ in range(_STREAMS)]
    for line in text.split("\n"):
        for place, number in enumerate(_NUMBER.findall(line)):
            streams[min(place, _STREAMS - 1)].append(number)
    return {
        "text": _NUMBER.sub(_NUMBER_MARK, text),
        "streams": [_pack_stream(stream) for stream in streams if stream],
    }


def unpack(packed: Mapping[str, Any]) -> str:
    """The inverse of `pack`."""
    streams = [iter(_unpack_stream(*stream)) for stream in packed["streams"]]
    lines = []
    for line in packed["text"].split("\n"):
        first, *rest = line.split(_NUMBER_MARK)
        filled = [next(streams[min(i, _STREAMS - 1)]) + piece for i, piece in enumerate(rest)]
        lines.append(first + "".join(filled))
    return "\n".join(lines)


def fill(text: str, values: Array, packed: Mapping[str, Any], decimal: str = ".") -> str:
    """Put values, one signal a column, into the holes: row by row, or else signal by signal.

    A value that is not finite has no hole, since its cell has kept its own text.
    """
    ordered = values.ravel("F" if packed["by_signal"] else "C")
    numbers: Iterable[str] = map(repr, ordered[np.isfinite(ordered)].tolist())
    if "decimals" in packed:  # the values have been rounded, so whole ones may be counts
        numbers = (number.removesuffix(".0") for number in numbers)
    cells = (number.replace(".", decimal) for number in numbers)
    first, *rest = text.split(HOLE)
    return first + "".join(cell + piece for cell, piece in zip(cells, rest, strict=True))


def _pack_stream(numbers: list[str]) -> tuple[list[str], list[int]]:
    """Each number's style, and the second differences of the whole numbers that go with them."""
    options = []
    for split in (_as_digits, _as_float):
        styles, wholes = zip(*map(split, numbers), strict=True)
        options.append((list(styles), _differences(_differences(wholes))))
    return min(options, key=lambda option: len(zlib.compress(json.dumps(option).encode(), 1)))


def _as_digits(number: str) -> tuple[str, int]:
    """A number's text as a style and a whole number: 12.50 is 1250 in the style 00.00."""
    return number.translate(_ZEROS), int(re.sub("[^0-9]", "", number))


def _as_float(number: str) -> tuple[str, int]:
    """A number's text as a style and the bits of its float, where those rise more evenly."""
    value = float(number)
    style = (
        _SHORTEST if number == repr(value) else _SCIENTIFIC if number == f"{value:.18e}" else None
    )
    return (
        (style, struct.unpack("<q", struct.pack("<d", value))[0]) if style else _as_digits(number)
    )


def _differences(values: Iterable[int]) -> list[int]:
    values = list(values)
    return [value - before for value, before in zip(values, [0, *values], strict=False)]


def _unpack_stream(styles: list[str], differences: list[int]) -> list[str]:
    wholes = accumulate(accumulate(differences))
    return [_spelt(style, whole) for style, whole in zip(styles, wholes, strict=True)]


def _spelt(style: str, whole: int) -> str:
    if style in (_SHORTEST, _SCIENTIFIC):
        (value,) = struct.unpack("<d", struct.pack("<q", whole))
        return repr(value) if style == _SHORTEST else f"{value:.18e}"
    digits = str(whole).zfill(style.count("0"))
    return style.replace("0", "{}").format(*digits) if _NUMBER.fullmatch(style) else digits
