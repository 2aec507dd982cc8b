"""The binary fields of a .vpz file: variable-length integers, doubles and blocks of bytes."""

import lzma
import math
import struct
from collections.abc import Callable

_LZMA2 = [{"id": lzma.FILTER_LZMA2, "dict_size": 2**23, "preset": 6}]
_STORED, _COMPRESSED = 0, 1


def number(value: int) -> bytes:
    """Encode an unsigned integer with seven bits in each byte, the lowest first."""
    digits = bytearray()
    while value >= 128:
        digits.append(128 | value & 127)
        value >>= 7
    return bytes([*digits, value])


def signed(value: int) -> bytes:
    """Encode a signed integer in zigzag order: 0, -1, 1, -2 and so on become 0, 1, 2, 3."""
    return number(2 * value if value >= 0 else -2 * value - 1)


def real(value: float) -> bytes:
    return struct.pack("<d", value)


def block(content: bytes) -> bytes:
    return number(len(content)) + content


def packed(content: bytes) -> bytes:
    """Encode ``content`` with its length, and compress it with LZMA2 if that makes it shorter."""
    may_shrink = len(content) > 64
    small = lzma.compress(content, lzma.FORMAT_RAW, filters=_LZMA2) if may_shrink else content
    if len(small) + 8 >= len(content):
        return number(_STORED) + block(content)
    return number(_COMPRESSED) + number(len(content)) + block(small)


class Reader:
    """A cursor over .vpz bytes. A field that is truncated or out of range raises a ValueError."""

    def __init__(self, data: bytes) -> None:
        self.data, self.position = data, 0

    @property
    def remaining(self) -> int:
        return len(self.data) - self.position

    def take(self, count: int) -> bytes:
        if count > self.remaining:
            raise ValueError("a field reaches beyond the end")
        self.position += count
        return self.data[self.position - count : self.position]

    def number(self, least: int = 0, most: int = 2**63 - 1) -> int:
        value = 0
        for shift in range(0, 63, 7):
            (byte,) = self.take(1)
            value |= (byte & 127) << shift
            if byte < 128:
                break
        if byte >= 128 or not least <= value <= most:
            raise ValueError(f"a field is {value}, which is outside {least} to {most}")
        return value

    def signed(self, limit: int) -> int:
        value = self.number(most=2 * limit)
        return -(value + 1) // 2 if value % 2 else value // 2

    def real(self) -> float:
        (value,) = struct.unpack("<d", self.take(8))
        if not math.isfinite(value):
            raise ValueError("a field is not a finite number")
        return value

    def block(self) -> bytes:
        return self.take(self.number())

    def packed(self, check_size: Callable[[int], None]) -> bytes:
        """Read a block that may be LZMA2-compressed. ``check_size`` first gets its full size."""
        if self.number(most=_COMPRESSED) == _STORED:
            content = self.block()
            check_size(len(content))
            return content
        check_size(size := self.number())
        unpacker = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_LZMA2)
        try:
            content = unpacker.decompress(self.block(), max_length=size + 1)
        except lzma.LZMAError as error:
            raise ValueError("a compressed block does not unpack") from error
        if len(content) != size:
            raise ValueError("a compressed block has the wrong size")
        return content
