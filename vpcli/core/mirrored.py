"""Matrices with a mirror symmetry, applied with half the multiplications.

Chebyshev nodes are symmetric about 0. So reversing the input of a level reverses each band of its
output, and at most changes the band's sign. Such a matrix keeps the even and the odd part of a
line apart, and two matrices of a quarter of its size do its work.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vpcli.support.arrays import Array
from vpcli.support.blas import multiply

# The length of a run of a vector's entries that mirroring reverses, and the sign that it gets.
Segment = tuple[int, int]


class Mirrored:
    """A matrix with a mirror symmetry, which is applied with half the multiplications.

    Reversing each segment of its ``rows`` does the same as reversing each segment of its
    ``columns``, up to the segments' signs. By default, all rows or columns are one segment.
    """

    def __init__(
        self,
        matrix: Array,
        dtype: np.dtype,
        rows: Sequence[Segment] = (),
        columns: Sequence[Segment] = (),
    ) -> None:
        self.shape = matrix.shape
        self._rows = list(_halves(rows or [(self.shape[0], 1)]))
        self._columns = list(_halves(columns or [(self.shape[1], 1)]))
        fronts = np.hstack([matrix[:, half.front] for half in self._columns])
        even, odd = (part.T / 2 for part in self._fold(fronts.T))
        for half in (half for half in self._rows if half.share_middle):
            even[half.place.stop - 1] /= 2
            odd[half.place.stop - 1] /= 2
        self._even, self._odd = (np.array(part, dtype, order="C") for part in (even, odd))
        self.nbytes = 2 * self._even.nbytes

    def apply(self, lines: Array, out: Array) -> None:
        """Put ``lines @ matrix`` into ``out``."""
        shape = (*out.shape[:-1], self._even.shape[1])
        even, odd = np.empty_like(out, shape=shape), np.empty_like(out, shape=shape)
        for part, matrix, product in zip(
            self._fold(lines), (self._even, self._odd), (even, odd), strict=True
        ):
            multiply(part, matrix, product)
        for half in self._columns:
            first, second = even[..., half.place], odd[..., half.place]
            if half.sign < 0:
                first, second = second, first
            np.add(first, second, out=out[..., half.front])
            np.subtract(first, second, out=out[..., half.back])

    def _fold(self, lines: Array) -> tuple[Array, Array]:
        """Each input vector's first half plus, and minus, its mirrored second half, by segments."""
        shape = (*lines.shape[:-1], self._rows[-1].place.stop)
        even, odd = np.empty_like(lines, shape=shape), np.empty_like(lines, shape=shape)
        for half in self._rows:
            sums, differences = (even, odd) if half.sign > 0 else (odd, even)
            front, back = lines[..., half.front], lines[..., half.back]
            np.add(front, back, out=sums[..., half.place])
            np.subtract(front, back, out=differences[..., half.place])
        return even, odd


class _Halves(NamedTuple):
    front: slice  # from the start of a segment to its middle
    back: slice  # from its end back to its middle
    place: slice  # of either half, among those of all the segments
    sign: int
    share_middle: bool


def _halves(segments: Sequence[Segment]) -> Iterator[_Halves]:
    start = place = 0
    for length, sign in segments:
        half, last = -(-length // 2), start + length - 1
        back = slice(last, last - half if last >= half else None, -1)
        front = slice(start, start + half)
        yield _Halves(front, back, slice(place, place + half), sign, length % 2 == 1)
        start, place = start + length, place + half
