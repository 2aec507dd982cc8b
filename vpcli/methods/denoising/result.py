"""What ``denoise`` returns."""

from dataclasses import dataclass

from vpcli.support.arrays import Array
from vpcli.support.pickling import pickled_by_public_name


@pickled_by_public_name
@dataclass(frozen=True)
class Channel:
    """What was chosen for one signal of a stack, or one colour component of an image."""

    wavelet: str
    theta: float | None
    level: int
    sigma: float


@pickled_by_public_name
@dataclass(frozen=True)
class Denoised:
    """The result of `denoise`.

    Attributes
    ----------
    data : ndarray
        The estimate: floats, in the input's shape.
    method, wavelet, theta, level
        What was used, for the first channel. The adaptive method reports "vp-ortho", or
        "vp-packets" with ``2**level`` bands.
    sigma : float
        The noise deviation, as a root mean square over the channels.
    channels : tuple
        ``wavelet``, ``theta``, ``level`` and ``sigma`` for each signal or colour component.
    snr_in, snr_out : float or None
        In dB, if a reference was given.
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
