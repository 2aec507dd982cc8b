"""The stationary VP bands that both networks read. Signals are the rows of an array."""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from vpcli.support.arrays import Array

# The lower edge of each band, where 1 is the highest frequency: four half octaves, then octaves.
EDGES = 2.0 ** -np.array([0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8])
THETA, LEVELS = 0.7, 8  # of the octaves; the half octaves need a steeper ramp
_THETAS = np.where(EDGES > 0.2, 0.4, THETA)


@lru_cache(maxsize=8)
def filters(length: int) -> Array:
    """Each band's frequency response on a DCT of this length, with shape (band, frequency).

    A gain is the square of the VP ramp: that of `vp-stationary`'s analysis and synthesis together.
    """
    u = np.clip((np.arange(length) / length / EDGES[:, None] - 1) / _THETAS[:, None], -1, 1)
    low_passes = np.cumprod((1 - u) ** 2 / (2 + 2 * u**2), axis=0)
    return -np.diff(low_passes, axis=0, prepend=1).astype(np.float32)


# The standard deviation of unit white noise in each band.
WHITE_NOISE = np.sqrt(np.square(filters(4096)).mean(axis=1, keepdims=True))


def analyse(signals: Array, count: int = len(EDGES)) -> tuple[Array, Array]:
    """The finest ``count`` bands and their Hilbert transforms, by (signal, band, sample).

    Unit white noise has a variance of 1 in each.
    """
    gains = filters(signals.shape[1])[:count] / WHITE_NOISE[:count]
    spectra = fft.dct(signals).astype(np.float32)[:, None] * gains
    return fft.idct(spectra), fft.idst(np.roll(spectra, -1, axis=2))


def differences(signals: Array) -> Array:
    """Finite differences of order 1, 2 and 4, as (signal, order, sample), with unit noise gain."""
    padded = np.pad(signals, [(0, 0), (2, 2)], "reflect", reflect_type="odd")
    first, second, fourth = (np.diff(padded, order) for order in (1, 2, 4))
    scaled = first[:, 1:-2] / 2**0.5, second[:, 1:-1] / 6**0.5, fourth / 70**0.5
    return np.stack(scaled, axis=1, dtype=np.float32)


def block_means(signals: Array, length: int) -> Array:
    """Average blocks of ``length`` samples on the last axis; mirroring fills the last block."""
    widths = [(0, 0)] * (signals.ndim - 1) + [(0, -signals.shape[-1] % length)]
    return np.pad(signals, widths, "symmetric").reshape(*signals.shape[:-1], -1, length).mean(-1)


def orientation(signals: Array) -> Array:
    """For each row, +1 or -1: the factor that makes its narrow peaks point upwards."""
    details = signals - ndimage.uniform_filter1d(signals, 65)
    return np.where(np.sum(details * details * details, axis=1, keepdims=True) < 0, -1.0, 1.0)


def compressed(values: Array) -> Array:
    """A signed logarithm, which brings values of any size into a network's range."""
    return np.copysign(np.log(1 + np.abs(values)), values)


def as_inputs(parts: list[Array]) -> Array:
    """Join arrays (signal, feature, sample) into one network input (signal, sample, feature)."""
    count, _, length = parts[0].shape
    whole = [np.broadcast_to(part, (count, part.shape[1], length)) for part in parts]
    return np.concatenate(whole, axis=1, dtype=np.float32).swapaxes(1, 2)
