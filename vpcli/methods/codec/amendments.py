"""What version 2 of .vpz stores to amend a decoded tile: corrections, and exact values.

Corrections bring samples within an error bound. Missing values, and samples that no correction
brings within the bound, are stored exactly.
"""

from dataclasses import dataclass

import numpy as np

from vpcli.methods.codec import fields, range_coder
from vpcli.methods.codec.fields import Reader
from vpcli.methods.codec.range_coder import Coder, code_bit, code_plain_bits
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
    """The corrections to one decoded tile, and those of its values that are stored exactly.

    ``kinds`` says which samples are coded, verbatim or masked. Its axes, like those of
    ``corrections``, are (channel, sample...).
    """

    kinds: Array
    corrections: Array  # in quanta; zero where a sample is not coded
    verbatim: Array  # the values of those samples, in order

    def to_bytes(self) -> bytes:
        flags = _HAS_VERBATIM * bool(self.kinds.any())
        flags += _HAS_CORRECTIONS * bool(self.corrections.any())
        if not flags:
            return b""
        odds, kinds, corrections = _work_arrays(self.kinds.shape)
        for padded, values in ((kinds, self.kinds), (corrections, self.corrections)):
            padded[_INSIDE] = values.reshape(padded[_INSIDE].shape)
        coder = range_coder.encoder(32 * self.kinds.size + 64)
        _code_samples(coder, odds, kinds, corrections, flags)
        # Bytes of the same weight are most alike, and so they go together.
        little = self.verbatim.astype(self.verbatim.dtype.newbyteorder("<"))
        by_weight = little.view(np.uint8).reshape(-1, little.itemsize).T.tobytes()
        return fields.number(flags) + fields.packed(by_weight) + range_coder.finish(coder)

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
        coder = range_coder.decoder(reader.take(reader.remaining))
        odds, kinds, corrections = _work_arrays(shape)
        _code_samples(coder, odds, kinds, corrections, flags)
        is_whole = by_weight.size == np.count_nonzero(kinds) * dtype.itemsize
        if not range_coder.is_at_end(coder) or not is_whole:
            raise ValueError("an amendment does not end with its bytes")
        values = by_weight.reshape(dtype.itemsize, -1).T.copy().view(dtype.newbyteorder("<"))
        kinds, corrections = (each[_INSIDE].reshape(shape) for each in (kinds, corrections))
        return cls(kinds, corrections, values.ravel())


def _work_arrays(shape: Shape) -> tuple[Array, Array, Array]:
    """Return the coder's initial bit probabilities, and two zeroed, padded arrays for a tile."""
    odds = np.tile(np.array([2**23, 0], np.int64), (_CONTEXTS, 1))
    height, width = (1, *shape[1:])[-2:]
    padded = (int(np.prod(shape)) // (height * width) + 1, height + 3, width + 4)
    return odds, np.zeros(padded, np.int8), np.zeros(padded, np.int64)


@kernel
def _code_samples(coder: Coder, odds: Array, kinds: Array, corrections: Array, flags: int) -> None:
    """Encode or decode whether each sample of a tile is stored exactly, or else its correction."""
    for z in range(1, kinds.shape[0]):
        for y in range(2, kinds.shape[1] - 1):
            for x in range(2, kinds.shape[2] - 2):
                if flags & _HAS_VERBATIM:
                    kinds[z, y, x] = _code_kind(coder, odds, kinds, z, y, x)
                if flags & _HAS_CORRECTIONS and kinds[z, y, x] == CODED:
                    corrections[z, y, x] = _code_correction(coder, odds, corrections, z, y, x)


@inline
def _code_kind(coder: Coder, odds: Array, k: Array, z: int, y: int, x: int) -> int:
    west, north, own = k[z, y, x - 1], k[z, y - 1, x], k[z, y, x]
    pattern = 0
    for neighbour in (
        *(west, k[z, y, x - 2], north, k[z, y - 1, x - 1], k[z, y - 1, x + 1]),
        *(k[z, y - 1, x + 2], k[z, y - 2, x]),
        *(k[z - 1, y, x], k[z - 1, y, x + 1], k[z - 1, y + 1, x]),
    ):
        pattern = 2 * pattern + (neighbour != CODED)
    if not _code_counted(coder, odds, pattern, int(own != CODED)):
        return CODED
    context = _IS_MASKED + 3 * west + north
    return VERBATIM + _code_counted(coder, odds, context, int(own == MASKED))


@inline
def _code_correction(coder: Coder, odds: Array, c: Array, z: int, y: int, x: int) -> int:
    west, north, own = c[z, y, x - 1], c[z, y - 1, x], c[z, y, x]
    around = 2 * (abs(west) + abs(north) + abs(c[z - 1, y, x]))
    around += abs(c[z, y - 1, x - 1]) + abs(c[z, y - 1, x + 1]) + abs(c[z, y, x - 2])
    activity = min(around, 4)
    while around >= 8 and activity < 15:
        activity, around = activity + 1, around >> 1
    if not _code_counted(coder, odds, _IS_ZERO + activity, int(own != 0)):
        return 0
    signs = _SIGN + 3 * np.sign(west) + np.sign(north) + 4
    is_positive = _code_counted(coder, odds, signs, int(own > 0))
    length, first = 0, _IS_LONGER + CORRECTION_BITS * activity
    while length < CORRECTION_BITS - 1 and _code_counted(
        coder, odds, first + length, int(abs(own) >> length > 1)
    ):
        length += 1
    size = (1 << length) + code_plain_bits(coder, length, abs(own))
    return size if is_positive else -size


@inline
def _code_counted(coder: Coder, odds: Array, context: int, bit: int) -> int:
    """Encode or decode a bit, with its frequency so far in this context as its probability."""
    mean, count = odds[context, 0], odds[context, 1]
    bit = code_bit(coder, min(max(mean >> 8, 8), 65528), bit)
    change = (bit << 24) - mean
    odds[context, 0] = mean + (change >> 10 if count == 1022 else change // (count + 2))
    odds[context, 1] = min(count + 1, 1022)
    return bit
