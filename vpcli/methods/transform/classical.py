"""The discrete wavelets of PyWavelets, as a basis."""

from collections.abc import Collection

import numpy as np
import pywt

from vpcli.core.basis import VP_WAVELETS, Details
from vpcli.core.decimated import Decimated, cut_padding
from vpcli.support.arrays import Array, Axes, Shape
from vpcli.support.checks import check_choice
from vpcli.support.warning import warn

PYWT_NAMES = tuple(pywt.wavelist(kind="discrete"))
_TOLERANCE = 1e-6  # of a round trip; published filters often have only eight digits


class Classical(Decimated):
    def __init__(self, wavelet: str | pywt.Wavelet, padding: str) -> None:
        self.wavelet = pywt.Wavelet(wavelet) if isinstance(wavelet, str) else wavelet
        self.name = self.name_of(self.wavelet)
        self.padding = check_choice(padding, "padding", pywt.Modes.modes)
        if not _is_built_in(self.wavelet):
            self._warn_if_inexact()

    @staticmethod
    def name_of(wavelet: pywt.Wavelet) -> str:
        """A wavelet's name, with "custom" before it if the user's filters reuse a built-in name."""
        is_taken = wavelet.name in (*VP_WAVELETS, "cdf97", *PYWT_NAMES)
        if is_taken and not _is_built_in(wavelet):
            return f"custom {wavelet.name}"
        return wavelet.name or "custom"

    def _warn_if_inexact(self) -> None:
        impulses = np.eye(2, 4 * self.wavelet.dec_len)
        bands = pywt.dwt(impulses, self.wavelet, "periodization")
        error = np.abs(pywt.idwt(*bands, self.wavelet, "periodization") - impulses).max()
        if not error < _TOLERANCE:
            warn(
                f"the wavelet {self.name} does not reconstruct its input: a unit impulse is off "
                f"by {error:.2g}; check its four filters"
            )

    def options(self) -> dict[str, object]:
        own = {} if _is_built_in(self.wavelet) else {"filters": self.wavelet.filter_bank}
        return {"padding": self.padding, **own}

    def coarse_length(self, length: int) -> int:
        """The approximation's length after a level, without what a padding mode adds: half."""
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
        if state.ndim == 1:  # this call has far less overhead
            coarse, detail = pywt.dwt(_writable(state), self.wavelet, self.padding)
            return coarse, {"d": detail}
        details = pywt.dwtn(state, self.wavelet, self.padding, axes)
        return details.pop("a" * len(axes)), details

    def merge(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        if state.ndim == 1:
            bands = map(_writable, (state, details["d"]))
            return pywt.idwt(*bands, self.wavelet, self.padding)[: shape[0]]
        fine = pywt.idwtn({"a" * len(axes): state, **details}, self.wavelet, self.padding, axes)
        return fine[tuple(map(slice, shape))]

    def check_adjoints(self) -> None:
        if self.padding != "periodization":
            raise ValueError(
                f"{self.name} has no exact adjoint here with {self.padding} padding; give "
                'padding="periodization", or use cdf97 or vp-ortho, which mirror the borders'
            )

    # The transposes use the reversed filters of the same side. Before filtering, periodization
    # repeats the last sample of an odd length.

    def split_adjoint(self, state: Array, details: Details, axes: Axes, shape: Shape) -> Array:
        fine = pywt.idwtn({"a" * len(axes): state, **details}, self._dual(), self.padding, axes)
        for axis in axes:
            fine = cut_padding(fine, axis, shape[axis], add_to_last=True)
        return fine

    def merge_adjoint(self, state: Array, axes: Axes) -> tuple[Array, Details]:
        zeros = [(0, n % 2 if axis in axes else 0) for axis, n in enumerate(state.shape)]
        padded = np.pad(state, zeros) if np.any(zeros) else state
        details = pywt.dwtn(padded, self._dual(), self.padding, axes)
        return details.pop("a" * len(axes)), details

    def _dual(self) -> pywt.Wavelet:
        self.check_adjoints()
        return pywt.Wavelet("dual", self.wavelet.inverse_filter_bank)


def _writable(x: Array) -> Array:
    """``x``, or a copy if it is read-only, which PyWavelets' 1-D functions would refuse."""
    return x if x.flags.writeable else x.copy()


def _is_built_in(wavelet: pywt.Wavelet) -> bool:
    name = wavelet.name
    return name in PYWT_NAMES and wavelet.filter_bank == pywt.Wavelet(name).filter_bank
