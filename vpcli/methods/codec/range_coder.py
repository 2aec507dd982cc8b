"""A binary range coder in integers. Encoding and decoding share each function, so they agree.

The coder holds an interval ``[low, high]`` of 32-bit numbers. A bit picks the lower or the upper
part of it, in proportion to its probability. Once both ends share their first byte, it is shifted
out. The decoder shifts the stream's bytes into ``code``, and sees which part that lies in.
"""

from typing import NamedTuple

import numpy as np

from vpcli.methods.compiled import inline, integer
from vpcli.support.arrays import Array

_LOW, _HIGH, _CODE, _POSITION, _DECODING = range(5)  # the entries of a coder's state
EVEN_ODDS = 2**15  # probabilities are in 65536ths
_WORD = 2**32 - 1
_LOGIT_LIMIT = 12 * 64 - 1  # logits are in 64ths of a bit
_WEIGHT_LIMIT = 2**22  # weights are in 65536ths


class Coder(NamedTuple):
    """A range encoder or decoder: its integer state, and the bytes that it writes or reads."""

    state: Array
    stream: Array


def encoder(capacity: int) -> Coder:
    return Coder(np.array([0, _WORD, 0, 0, False], np.int64), np.empty(capacity, np.uint8))


def decoder(data: bytes) -> Coder:
    code = int.from_bytes(data[:4].ljust(4, b"\0"), "big")
    state = np.array([0, _WORD, code, 4, True], np.int64)
    return Coder(state, np.frombuffer(bytearray(data), np.uint8))


def finish(coder: Coder) -> bytes:
    """Return an encoder's bytes, plus one that puts the code inside the final interval."""
    state, stream = coder
    if state[_POSITION] > stream.size:
        raise OverflowError("the coded stream outgrew its buffer")
    return stream[: state[_POSITION]].tobytes() + bytes([(int(state[_LOW]) >> 24) + 1])


def is_at_end(coder: Coder) -> bool:
    """Whether a decoder has used exactly its bytes. It always reads three bytes ahead."""
    return coder.state[_POSITION] == coder.stream.size + 3


@inline
def code_bit(coder: Coder, probability: int, bit: int) -> int:
    """Encode ``bit``, or decode a bit, and return it. ``probability`` is of a 1, in 65536ths."""
    state, stream = coder
    low, high = state[_LOW], state[_HIGH]
    middle = low + ((high - low) * probability >> 16)
    if state[_DECODING]:
        bit = 1 if state[_CODE] <= middle else 0
    if bit:
        high = middle
    else:
        low = middle + 1
    while low >> 24 == high >> 24:
        position = state[_POSITION]
        if state[_DECODING]:
            byte = stream[position] if position < stream.size else 0
            state[_CODE] = (state[_CODE] << 8 & _WORD) | byte
        elif position < stream.size:  # `finish` sees an overflow in the position
            stream[position] = low >> 24
        state[_POSITION] = position + 1
        low = low << 8 & _WORD
        high = (high << 8 & _WORD) | 255
    state[_LOW], state[_HIGH] = low, high
    return bit


@inline
def code_plain_bits(coder: Coder, count: int, value: int) -> int:
    """Encode or decode the lowest ``count`` bits of ``value`` at even odds, and return them."""
    result = 0
    for place in range(count - 1, -1, -1):
        result = 2 * result + code_bit(coder, EVEN_ODDS, value >> place & 1)
    return result


def _squash_table() -> Array:
    """Return ``65536 / (1 + 2**(-k / 64))`` for each logit k, computed in exact integers."""
    odds, upper = 2**32, []
    for _ in range(_LOGIT_LIMIT + 1):
        upper.append(2**48 // (2**32 + odds))
        odds = odds * 4248701965 >> 32
    return np.array([65536 - p for p in upper[:0:-1]] + upper, np.int32)


_SQUASH = _squash_table()


@inline
def code_learning(
    coder: Coder, weights: Array, inputs: Array, offset: int, pace: int, bit: int
) -> tuple[int, int]:
    """Encode or decode a bit whose probability comes from an online logistic regression.

    The logit is ``offset + weights . inputs``, and the weights take a gradient step at the rate
    ``pace``. Return the bit and its prediction error, in 65536ths.
    """
    total = 0
    for i in range(inputs.size):
        total += np.int64(weights[i]) * inputs[i]
    logit = min(max((total >> 14) + (offset >> 10), -_LOGIT_LIMIT), _LOGIT_LIMIT)
    probability = integer(_SQUASH[logit + _LOGIT_LIMIT])
    bit = code_bit(coder, probability, bit)
    error = (bit << 16) - probability
    step = np.int32(error * pace >> 12)
    for i in range(inputs.size):
        change = np.int32(np.int32(step * inputs[i]) + np.int32(2048)) >> np.int32(12)
        moved = np.int32(weights[i] + change)
        weights[i] = min(max(moved, np.int32(-_WEIGHT_LIMIT)), np.int32(_WEIGHT_LIMIT))
    return bit, error
