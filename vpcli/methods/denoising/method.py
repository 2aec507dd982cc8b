"""The base class of denoising methods, and the records of their input and their result."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from vpcli.methods.denoising.constant_regions import constant_regions
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.measured import bounds_of
from vpcli.methods.parts import Window
from vpcli.support.arrays import Array, Shape
from vpcli.support.limits import Size

BasisUsed = tuple[str, float | None, int]  # the wavelet, theta and the depth


@dataclass(frozen=True)
class Noisy:
    """One signal, page or volume to denoise, with the user's settings for its noise."""

    channels: Array  # with the axes (channel, sample...); a gap holds a guess
    sigma: float | None = None
    noise: str = "auto"  # or "white", or "coloured"
    record: Array | None = None  # planes of noise alone
    gaps: Array | None = None  # the samples that lack any of their channels
    assumed: Sequence[NoiseModel] = ()  # what the method took the noise for in an earlier run
    shared: Sequence[NoiseModel] = ()  # the noise of the whole stack or table, if it has one
    # The standard deviation of each sample, like the channels. With a ``sigma``, which is their
    # root mean square, the user has given them. Without one, the file states them.
    errors: Array | None = None
    needs_standard_error: bool = False

    @property
    def is_signal(self) -> bool:
        return self.channels.ndim == 2

    def known(self, channels: Array) -> Array:
        """Select the samples outside the gaps from an array of shape (channel, sample...)."""
        return channels if self.gaps is None else channels[:, ~self.gaps]

    @cached_property
    def constant(self) -> Array | None:
        """A mask of the samples in regions of exactly one value, or None without any."""
        return constant_regions(self.channels)

    @cached_property
    def bounds(self) -> tuple[float, float] | None:
        """The lower and upper limits at which the values pile up, such as a true zero, or None."""
        return bounds_of(self.channels[0], self.gaps) if len(self.channels) == 1 else None

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The range for the result: the `bounds`, narrowed to keep the sign if all share one."""
        (low, high), known = self.bounds or (-np.inf, np.inf), self.known(self.channels)
        return max(low, 0) if known.min() >= 0 else low, min(high, 0) if known.max() <= 0 else high

    @property
    def noiseless(self) -> Array | None:
        """A mask of the samples without noise (gaps and constant regions), or None."""
        if self.gaps is None or self.constant is None:
            return self.constant if self.gaps is None else self.gaps
        return self.gaps | self.constant

    @property
    def coverage(self) -> float:
        """The share of the measured samples that lie outside constant regions; 1 if none do."""
        if self.constant is None:
            return 1.0
        return float(np.mean(~self.known(self.constant[None]))) or 1.0


@dataclass(frozen=True)
class Estimate:
    """A denoised array, with the noise model and the basis of each channel if they are known.

    The result comes in pieces, each with its place, so that a large one is never held as floats.
    The ``bases`` need only be there once the last piece has been taken.
    """

    pieces: Iterable[tuple[Window, Array]]
    models: Sequence[NoiseModel] = ()
    bases: list[BasisUsed] = field(default_factory=list)
    standard_error: Array | None = None  # of each sample of a signal, if that was asked for

    @classmethod
    def whole(
        cls, channels: Array, sigmas: Sequence[float] = (), basis: BasisUsed | None = None
    ) -> "Estimate":
        """Wrap a finished array of ``channels``, denoised under white noise of ``sigmas``."""
        bases = [basis] * len(channels) if basis else []
        return cls([((), channels)], [NoiseModel(sigma) for sigma in sigmas], bases)

    def keeping_constant_regions(self, noisy: Noisy) -> "Estimate":
        """The estimate with the input's own values restored in its constant regions."""
        if (kept := noisy.constant) is None:
            return self
        pieces = (
            (window, np.where(kept[window], noisy.channels[:, *window], values))
            for window, values in self.pieces
        )
        return replace(self, pieces=pieces)

    def joined(self, shape: Shape) -> Array:
        """Assemble the estimate's tiles into one array of floats."""
        result = np.empty(shape)
        for window, values in self.pieces:
            result[:, *window] = values
        return result


@dataclass(frozen=True)
class Method(ABC):
    """A way to denoise. A subclass's fields are its options, and are checked when it is made."""

    knows_colour: ClassVar[bool] = False  # it can use ``noise`` and a record
    models_noise: ClassVar[bool] = False  # it reports what `estimate_noise` finds
    takes_median_sigma: ClassVar[bool] = False  # its sigma is the median of a band, as in the paper
    keeps_constant_regions: ClassVar[bool] = False
    keeps_bounds: ClassVar[bool] = False  # its estimate keeps the input's bounds, sign and sum
    takes_errors: ClassVar[bool] = False  # it can use a standard deviation for each sample
    gives_error_bars: ClassVar[bool] = False  # and derivatives, both of signals
    is_thread_safe: ClassVar[bool] = True
    # Summaries and reports describe the method from these.
    remark: ClassVar[str] = ""  # it follows the name
    sigma_estimator: ClassVar[str] = "its own estimate"
    mirrors_borders: ClassVar[bool] = False
    averages_shifts: ClassVar[bool] = False
    separates_brightness: ClassVar[bool] = True  # from the colour differences
    goes_beyond_passes: ClassVar[bool] = False  # with the gain network and similar patches

    @abstractmethod
    def denoise(self, noisy: Noisy) -> Estimate:
        """Denoise all the channels of one signal, page or volume, and estimate its gaps too."""

    def at_depths(self, noisy: Noisy, depths: Sequence[int]) -> Iterator[Estimate]:
        """Yield an estimate for each of the rising decomposition ``depths``."""
        return (self.changed(level=depth).denoise(noisy) for depth in depths)

    def in_one_batch(self, signals: Sequence[Noisy]) -> list[Estimate] | None:
        """Denoise many signals of one length at once, or return None if that is no faster."""
        return None

    @property
    def uses_sigma(self) -> bool:
        """Whether the method's result depends on the noise level, be that given or estimated."""
        return True

    def changed(self, **options: Any) -> "Method":
        return replace(self, **options)

    def check(self, shape: Shape) -> None:  # noqa: B027 (most methods take any shape)
        """Refuse a signal, page or volume of this shape, if the method cannot take it."""

    def within(self, shape: Shape) -> "Method":
        """The same method, with its depth limited to what an excerpt of this shape allows."""
        return self

    def kept_components(self) -> int | None:
        """The number of principal components to keep, for a method that needs them. Else None."""
        return None

    def memory(self, size: Size) -> float:
        """The bytes that the method needs for an input, beside the input and the result."""
        return 64 * size.plane * size.colours

    @classmethod
    def option_names(cls) -> list[str]:
        return [option.name for option in fields(cls)]
