"""Amendments of format version 2: corrections to decoded values, and values stored exactly.

The latter are the gaps, and whatever no correction can bring within the bound.
"""

from dataclasses import dataclass

import numpy as np

from vpcli.methods.codec import fields, range_coder
from vpcli.methods.codec.fields import Reader
from vpcli.methods.codec.range_coder import POSITION, code_bit, code_plain_bits
from vpcli.methods.compiled import inline, kernel
from vpcli.support.arrays import Array, Shape

CODED, VERBATIM, MASKED = 0, 1, 2  # the kinds of sample; a masked one is verbatim too
CORRECTION_BITS = 46
_HAS_VERBATIM, _HAS_CORRECTIONS = 1, 2
# Where each question's contexts start in the one table of odds.
_IS_MASKED, _IS_ZERO, _SIGN, _IS_LONGER = 1024, 1033, 1049, 1058
_CONTEXTS = _IS_LONGER + 16 * CORRECTION_BITS
_INSIDE = np.s_[1:, 2:-1, 2:-2]  # zeros surround the samples, so that no neighbour lies outside


@dataclass(frozen=True)
class Amendment:
    """A piece's gaps, its corrections, and the values that it stores exactly.

    ``kinds`` and ``corrections`` have the piece's shape, (channel, sample...).
    """

    kinds: Array
    corrections: Array  # in quanta; zero where a sample is not coded
    verbatim: Array  # the values of those samples, in order

    def to_bytes(self) -> bytes:
        flags = _HAS_VERBATIM * bool(self.kinds.any())
        flags += _HAS_CORRECTIONS * bool(self.corrections.any())
        if not flags:
            return b""
        kinds, corrections = _with_margins(self.kinds.shape)
        for padded, values in ((kinds, self.kinds), (corrections, self.corrections)):
            padded[_INSIDE] = values.reshape(padded[_INSIDE].shape)
        stream, coder = np.empty(32 * self.kinds.size + 64, np.uint8), range_coder.start_encoding()
        _code(coder, stream, kinds, corrections, flags)
        if coder[POSITION] > stream.size:
            raise OverflowError("the coded stream outgrew its buffer")
        # Bytes of the same weight are most alike, and so they go together.
        little = self.verbatim.astype(self.verbatim.dtype.newbyteorder("<"))
        by_weight = little.view(np.uint8).reshape(-1, little.itemsize).T.tobytes()
        return fields.number(flags) + fields.packed(by_weight) + range_coder.finish(coder, stream)

    @classmethod
    def read(cls, data: bytes, shape: Shape, dtype: np.dtype) -> "Amendment | None":
        if not data:
            return None

        def check_size(size: int) -> None:
            if size > np.prod(shape) * dtype.itemsize:
                raise ValueError("an amendment has too many values")

        reader = Reader(data)
        flags = reader.number(least=1, most=_HAS_VERBATIM + _HAS_CORRECTIONS)
        by_weight = np.frombuffer(reader.packed(check_size), np.uint8)
        stream = np.frombuffer(bytearray(reader.take(reader.remaining)), np.uint8)
        coder, (kinds, corrections) = range_coder.start_decoding(stream), _with_margins(shape)
        _code(coder, stream, kinds, corrections, flags)
        is_whole = by_weight.size == np.count_nonzero(kinds) * dtype.itemsize
        if coder[POSITION] != stream.size + 3 or not is_whole:
            raise ValueError("an amendment does not end with its bytes")
        values = by_weight.reshape(dtype.itemsize, -1).T.copy().view(dtype.newbyteorder("<"))
        kinds, corrections = (each[_INSIDE].reshape(shape) for each in (kinds, corrections))
        return cls(kinds, corrections, values.ravel())


def _with_margins(shape: Shape) -> tuple[Array, Array]:
    """Zeroed arrays for the kinds and the corrections of a piece, with a margin on all sides."""
    height, width = (1, *shape[1:])[-2:]
    padded = (int(np.prod(shape)) // (height * width) + 1, height + 3, width + 4)
    return np.zeros(padded, np.int8), np.zeros(padded, np.int64)


def _code(coder: Array, stream: Array, kinds: Array, corrections: Array, flags: int) -> None:
    """Encode or decode a piece's kinds and corrections. Decoding fills the two arrays."""
    odds = np.zeros((_CONTEXTS, 2), np.int64)
    odds[:, 0] = 2**23
    _code_samples(coder, stream, odds, kinds, corrections, flags)


@kernel
def _code_samples(
    coder: Array, stream: Array, odds: Array, kinds: Array, corrections: Array, flags: int
) -> None:
    for z in range(1, kinds.shape[0]):
        for y in range(2, kinds.shape[1] - 1):
            for x in range(2, kinds.shape[2] - 2):
                if flags & _HAS_VERBATIM:
                    kinds[z, y, x] = _code_kind(coder, stream, odds, kinds, z, y, x)
                if flags & _HAS_CORRECTIONS and kinds[z, y, x] == CODED:
                    corrections[z, y, x] = _code_correction(
                        coder, stream, odds, corrections, z, y, x
                    )


@inline
def _code_kind(coder: Array, stream: Array, odds: Array, k: Array, z: int, y: int, x: int) -> int:
    west, north, own = k[z, y, x - 1], k[z, y - 1, x], k[z, y, x]
    pattern = 0
    for neighbour in (
        *(west, k[z, y, x - 2], north, k[z, y - 1, x - 1], k[z, y - 1, x + 1]),
        *(k[z, y - 1, x + 2], k[z, y - 2, x]),
        *(k[z - 1, y, x], k[z - 1, y, x + 1], k[z - 1, y + 1, x]),
    ):
        pattern = 2 * pattern + (neighbour != CODED)
    if not _code_counted(coder, stream, odds, pattern, int(own != CODED)):
        return CODED
    context = _IS_MASKED + 3 * west + north
    return VERBATIM + _code_counted(coder, stream, odds, context, int(own == MASKED))


@inline
def _code_correction(
    coder: Array, stream: Array, odds: Array, c: Array, z: int, y: int, x: int
) -> int:
    west, north, own = c[z, y, x - 1], c[z, y - 1, x], c[z, y, x]
    around = 2 * (abs(west) + abs(north) + abs(c[z - 1, y, x]))
    around += abs(c[z, y - 1, x - 1]) + abs(c[z, y - 1, x + 1]) + abs(c[z, y, x - 2])
    activity = min(around, 4)
    while around >= 8 and activity < 15:
        activity, around = activity + 1, around >> 1
    if not _code_counted(coder, stream, odds, _IS_ZERO + activity, int(own != 0)):
        return 0
    signs = _SIGN + 3 * np.sign(west) + np.sign(north) + 4
    is_positive = _code_counted(coder, stream, odds, signs, int(own > 0))
    length, first = 0, _IS_LONGER + CORRECTION_BITS * activity
    while length < CORRECTION_BITS - 1 and _code_counted(
        coder, stream, odds, first + length, int(abs(own) >> length > 1)
    ):
        length += 1
    size = (1 << length) + code_plain_bits(coder, stream, length, abs(own))
    return size if is_positive else -size


@inline
def _code_counted(coder: Array, stream: Array, odds: Array, context: int, bit: int) -> int:
    """Encode or decode a bit, with its frequency so far in this context as its probability."""
    mean, count = odds[context, 0], odds[context, 1]
    bit = code_bit(coder, stream, min(max(mean >> 8, 8), 65528), bit)
    change = (bit << 24) - mean
    odds[context, 0] = mean + (change >> 10 if count == 1022 else change // (count + 2))
    odds[context, 1] = min(count + 1, 1022)
    return bit
