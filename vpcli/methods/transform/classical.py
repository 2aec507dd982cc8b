"""The discrete wavelets of PyWavelets, as a basis."""

from collections.abc import Collection

import pywt

from vpcli.core.basis import Basis, Details
from vpcli.support.arrays import Array, Axes, Shape
from vpcli.support.checks import check_choice


class Classical(Basis):
    def __init__(self, name: str, padding: str) -> None:
        self.name = name
        self.wavelet = pywt.Wavelet(name)
        self.padding = check_choice(padding, "padding", pywt.Modes.modes)

    def options(self) -> dict[str, object]:
        return {"padding": self.padding}

    def coarse_length(self, length: int) -> int:
        """As for periodization. What other modes add is left out, so that the depth is bounded."""
        return -(-length // 2)

    def split_length(self, length: int) -> int:
        return 2 * self.coarse_length(length)

    def band_lengths(self, length: int) -> tuple[int, int]:
        count = pywt.dwt_coeff_len(length, self.wavelet, self.padding)
        return count, count

    def useful_level(self, lengths: Collection[int]) -> int:
        deepest = pywt.dwt_max_level(min(lengths), self.wavelet)
        return min(max(1, deepest), self.max_level(lengths))

    def split(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        details = pywt.dwtn(state, self.wavelet, self.padding, axes)
        return details.pop("a" * len(axes)), details

    def merge(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        fine = pywt.idwtn({"a" * len(axes): state, **details}, self.wavelet, self.padding, axes)
        return fine[tuple(map(slice, shape))]
