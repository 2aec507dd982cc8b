"""What ``denoise`` returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median
from typing import Any

from vpcli.methods.layout import Relabel
from vpcli.support.arrays import Array
from vpcli.support.results import pickled_by_public_name, summary

NOTABLE_SIGMA_RATIO = 1.15  # the greatest deviation over the least, from which that is worth saying


@pickled_by_public_name
@dataclass(frozen=True)
class Channel:
    """The basis and the sigma used for one signal, or for one colour component of an image."""

    wavelet: str
    theta: float | None
    level: int
    sigma: float
    estimated_gain: float | None = None  # of its whole signal or page


@pickled_by_public_name
@dataclass(frozen=True)
class Noise:
    """The noise that was assumed, over all channels. Its levels are in the input's units."""

    source: str  # "estimated", "given" or "record"
    coloured: bool
    signal_dependent: bool
    sigma_min: float  # where the noise is weakest, leaving out 1% of the samples
    sigma_max: float  # and where it is strongest
    removed: float  # the root mean square of what was taken away
    time_dependent: bool = False
    pause: tuple[int, int] | None = None  # the samples that were taken to show a signal's noise
    follows_errors: bool = False  # its level follows the errors that were given or stated
    scatter_over_errors: float | None = None  # its level over the errors that the file states


def pooled_noise(noises: Sequence[Noise], removed: float) -> Noise:
    """Merge the `Noise` of several signals or pages; a property holds if it does for any."""
    ratios = [each.scatter_over_errors for each in noises if each.scatter_over_errors is not None]
    return Noise(
        source=noises[0].source,
        coloured=any(each.coloured for each in noises),
        signal_dependent=any(each.signal_dependent for each in noises),
        time_dependent=any(each.time_dependent for each in noises),
        sigma_min=min(each.sigma_min for each in noises),
        sigma_max=max(each.sigma_max for each in noises),
        removed=removed,
        pause=next((each.pause for each in noises if each.pause), None),
        follows_errors=any(each.follows_errors for each in noises),
        scatter_over_errors=median(ratios) if ratios else None,
    )


@pickled_by_public_name
@dataclass(frozen=True)
class Denoised:
    """The result of `denoise`.

    Attributes
    ----------
    data : ndarray
        The estimate: floats, in the input's shape.
    method, wavelet, theta, level
        What was used, for the first channel. The adaptive method reports "vp-stationary" for a
        curve, and else "vp-ortho", or "vp-packets", which it gives ``2**level`` bands.
    sigma : float
        The noise's standard deviation, as a root mean square over the channels.
    channels : tuple
        ``wavelet``, ``theta``, ``level`` and ``sigma`` for each signal or colour component.
    snr_in, snr_out : float or None
        In dB, if a reference was given.
    noise
        Its ``source`` ("estimated", "given" or "record"), whether it is ``coloured``,
        ``signal_dependent`` and ``time_dependent``, its level's range ``sigma_min`` to
        ``sigma_max``, and the root mean square that was ``removed``. Of several pages or signals,
        a property is true if it holds for any. ``pause`` has the start and the end of the samples
        that were taken to show coloured noise, in the first signal that has such a pause.
        ``follows_errors`` says that the level follows errors that were given or stated.
    estimated_gain : float or None
        By how many dB the error is estimated to have fallen; each of ``channels`` has its own. It
        is None where the noise cannot be measured well enough, or was not checked.
    gain_note : str or None
        Why it is None, or how to read it, such as "at least".
    spikes, components : int or None
        How many spikes ``despike`` found, and how many components ``together`` kept.
    standard_error, derivative : ndarray or None
        In the shape of ``data``, if they were asked for. They are NaN in gaps that stay missing.
    """

    data: Array
    method: str
    wavelet: str
    theta: float | None
    level: int
    sigma: float
    channels: tuple[Channel, ...]
    snr_in: float | None
    snr_out: float | None
    noise: Noise | None = None  # None in a pickle of format version 1
    estimated_gain: float | None = None
    gain_note: str | None = None
    spikes: int | None = None
    components: int | None = None
    _labels: Relabel | None = field(default=None, compare=False)
    standard_error: Array | None = field(default=None, compare=False)
    derivative: Array | None = field(default=None, compare=False)
    _noise_level: Callable[[], Array] | None = field(default=None, compare=False)

    @cached_property
    def noise_level(self) -> Array | None:
        """The standard deviation that the method took the input's noise to have, at each sample.

        It has the shape of ``data``, and is 0 where nothing was denoised, as in an alpha channel.
        """
        return self._noise_level() if self._noise_level else None

    def __getstate__(self) -> dict[str, Any]:
        """The state to pickle, with ``noise_level`` evaluated in place of its lazy function."""
        return vars(self) | {"noise_level": self.noise_level, "_noise_level": None}

    @property
    def labelled(self) -> Any:
        """``data`` as the input's kind of Series, DataFrame or DataArray, with its labels."""
        return self.data if self._labels is None else self._labels(self.data)

    def __repr__(self) -> str:
        names = "method wavelet theta level sigma estimated_gain gain_note spikes components"
        return summary(self, self.data.shape, [*names.split(), "snr_in", "snr_out"])
