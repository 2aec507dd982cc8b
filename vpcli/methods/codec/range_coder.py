"""A binary range coder in integers. Encoding and decoding share each function, so they agree.

The coder holds an interval ``[low, high]`` of 32-bit numbers. A bit picks the lower or the upper
part of it, in proportion to its probability. Once both ends share their first byte, it is shifted
out. The decoder shifts the stream's bytes into ``code``, and sees which part that lies in.
"""

import numpy as np

from vpcli.methods.compiled import inline
from vpcli.support.arrays import Array

# The places in a coder's state.
LOW, HIGH, CODE, POSITION, DECODING = range(5)
EVEN_ODDS = 2**15  # probabilities are in 65536ths
_WORD = 2**32 - 1


def start_encoding() -> Array:
    return np.array([0, _WORD, 0, 0, False], np.int64)


def start_decoding(stream: Array) -> Array:
    code = int.from_bytes(stream[:4].tobytes().ljust(4, b"\0"), "big")
    return np.array([0, _WORD, code, 4, True], np.int64)


def finish(coder: Array, stream: Array) -> bytes:
    """The stream, with one more byte that puts the code inside the interval if zeros follow it."""
    return stream[: coder[POSITION]].tobytes() + bytes([(int(coder[LOW]) >> 24) + 1])


@inline
def code_bit(coder: Array, stream: Array, probability: int, bit: int) -> int:
    """Write ``bit``, or else read one, and return it. ``probability`` is that of a 1."""
    low, high = coder[LOW], coder[HIGH]
    middle = low + ((high - low) * probability >> 16)
    if coder[DECODING]:
        bit = 1 if coder[CODE] <= middle else 0
    if bit:
        high = middle
    else:
        low = middle + 1
    while low >> 24 == high >> 24:
        position = coder[POSITION]
        if coder[DECODING]:
            byte = stream[position] if position < stream.size else 0
            coder[CODE] = (coder[CODE] << 8 & _WORD) | byte
        elif position < stream.size:  # the caller sees an overflow in the position
            stream[position] = low >> 24
        coder[POSITION] = position + 1
        low = low << 8 & _WORD
        high = (high << 8 & _WORD) | 255
    coder[LOW], coder[HIGH] = low, high
    return bit


@inline
def code_plain_bits(coder: Array, stream: Array, count: int, value: int) -> int:
    """The lowest ``count`` bits of ``value``, the highest first, each at even odds."""
    result = 0
    for place in range(count - 1, -1, -1):
        result = 2 * result + code_bit(coder, stream, EVEN_ODDS, value >> place & 1)
    return result
