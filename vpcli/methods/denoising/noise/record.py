"""Noise learnt from a record of the noise alone: a dark frame, a pause or a blank run."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from vpcli.core.orthonormal import dct
from vpcli.methods.arrangement import is_vector
from vpcli.methods.denoising.noise.blocks import Blocks, Plane
from vpcli.methods.denoising.noise.model import NoiseModel, resample
from vpcli.methods.denoising.noise.white_sigma import MAX_BANDS, MIN_COEFFICIENTS
from vpcli.methods.layout import Layout
from vpcli.support.arrays import Array
from vpcli.support.checks import describe_shape, stored_array

_MIN_WELCH_SEGMENTS = 3  # fewer give a finer spectrum that scatters more
_LINE_OVER_MEDIAN = 6  # a band so many times above those around it is a line, and is not smoothed
_PSD_MARGIN_IN_STANDARD_ERRORS = 0.5  # added to each band, since too low an estimate costs more
_MIN_BLOCKS_IN_A_DARK_FRAME = 100
_DRIFT_HALF_CYCLES = 24  # over the whole signal; slower noise is drift
_MIN_ENERGY_RATIO_TO_KEEP_DRIFT = 2  # the input's over the record's; then some of it is signal
_MAX_RECORD_OVER_INPUT = 2  # in the power of any band; a louder record is from another stretch
NoiseRecord = ArrayLike | slice | tuple[slice, ...]

_MIN_RECORD_SIDE = {1: 64, 2: 16}  # samples of a signal, and pixels a side of an image
# A band with less than this share of the record's power has been filtered out, and says nothing.
_STOP_BAND_POWER = 1e-6
_HAS_GAPS = "the noise record has NaN or other gaps; give a stretch that has none"


def record_planes(record: NoiseRecord, layout: Layout, gaps: Array | None = None) -> Array:
    """Validate a recording of noise alone, and return its decorrelated channels with zero mean.

    A stack has one record for all its pages, and a range is taken from the first.
    """
    own = layout.channels(layout.array)
    ndim = min(own.ndim - 1, 2)  # a volume's record may have any number of pages
    ranges = (record,) if isinstance(record, slice) else record
    if isinstance(ranges, tuple) and all(isinstance(part, slice) for part in ranges):
        channels = _cut(own, ranges)
        if gaps is not None and _cut(layout.channels(gaps), ranges).any():
            raise ValueError(_HAS_GAPS)
    else:
        array = stored_array(record, "the noise record", allows_gaps=True)  # type: ignore[arg-type]
        if not np.isfinite(array).all():
            raise ValueError(_HAS_GAPS)
        channels = _channels_of(array, layout)
    channels = channels.astype(np.float64)

    if min(channels.shape[-ndim:]) < _MIN_RECORD_SIDE[ndim] or not channels.size:
        raise ValueError(
            f"the noise record is too short, with {describe_shape(channels.shape[1:])} samples; "
            f"give {describe_shape([_MIN_RECORD_SIDE[ndim]] * ndim)} or more"
        )
    inner = tuple(range(1, channels.ndim))
    if (constant := np.ptp(channels, axis=inner) == 0).any():
        where = f" in channel {constant.argmax() + 1}" if len(channels) > 1 else ""
        raise ValueError(
            f"the noise record is constant{where}, so it holds no noise; "
            "give one that is not clipped, padded or muted"
        )
    planes = layout.decorrelate(channels)
    return planes - planes.mean(axis=inner, keepdims=True)


def _cut(channels: Array, ranges: tuple[slice, ...]) -> Array:
    """Slice out the part of the input that the user says holds only noise, after checking it."""
    shape = channels.shape[1:]
    if len(ranges) != len(shape):
        example = ",".join(["0:100"] * len(shape))
        raise ValueError(
            f"a part of this input needs one START:STOP for each axis, so {len(shape)} and not "
            f"{len(ranges)}; give it as in {example}"
        )
    for part, length in zip(ranges, shape, strict=True):
        if part.step not in (None, 1):
            raise ValueError("a range with a step would change the noise's spectrum; leave it out")
        if max(abs(part.start or 0), abs(part.stop or 0)) > length:
            raise ValueError(
                f"the range {part.start or 0}:{part.stop or ''} reaches beyond the input's "
                f"{length} samples; give one inside it"
            )
    return channels[:, *ranges]


def _channels_of(record: Array, layout: Layout) -> Array:
    """Arrange a separate recording of noise as (channel, sample...), or refuse a mismatch."""
    own = layout.channels(layout.array)
    if is_vector(record.shape):
        channels = record.reshape(1, -1)
    else:
        try:
            other = layout.like(record)
        except ValueError as error:
            raise ValueError(f"the noise record does not match the input: {error}") from None
        channels = other.channels(record)
        if (channels.ndim, own.ndim) == (3, 4):  # one dark frame for a volume
            channels = channels[:, None]
    if channels.ndim != own.ndim:
        raise ValueError("the noise record is a signal, but the input is not; give a dark frame")
    if len(channels) != len(own):
        raise ValueError(
            f"the noise record has {len(channels)} channel(s), but the input has "
            f"{len(own)}; give a record of the same channels"
        )
    return channels


def noise_from_record(record: Array, plane: Plane, *, white: bool) -> NoiseModel:
    """Fit a steady noise model to one channel of a noise ``record``, for that of the input."""
    if white or not record.any():
        return NoiseModel(float(record.std()))
    if record.ndim > 1:
        return NoiseModel.of(_image_spectrum(record))
    model = NoiseModel.of(_signal_spectrum(record))
    energy = dct(plane.values - plane.values.mean(), (0,)) ** 2
    return _without_drift(model.scaled(_share_of_record(model, energy) ** 0.5), energy)


def _without_drift(model: NoiseModel, energy: Array) -> NoiseModel:
    """Flatten the model's lowest frequencies if the input's DCT ``energy`` shows signal there.

    A drift has only a few cycles. So few coefficients cannot show how much of each is signal, and
    shrinking them does harm.
    """
    power, slow = model.power, slice(1, _DRIFT_HALF_CYCLES)
    expected = resample(power, energy.shape)[slow].sum()
    if energy[slow].sum() < _MIN_ENERGY_RATIO_TO_KEEP_DRIFT * expected:
        return model
    slowest = min(len(power) * _DRIFT_HALF_CYCLES // energy.size, len(power) // 8)
    power[:slowest] = np.minimum(power[:slowest], power[slowest])
    return NoiseModel.of(power)


def _share_of_record(model: NoiseModel, energy: Array) -> float:
    """The factor, 1 or less, that keeps a recorded noise's power within the input's ``energy``.

    In no band can the noise have more ``energy`` than the noisy signal itself.
    """
    ratios = energy / resample(model.power, energy.shape)
    bands = np.array_split(ratios, np.clip(energy.size // MIN_COEFFICIENTS, 1, 32))
    least = min(float(band.mean() * (1 + 2 / band.size**0.5)) for band in bands)
    return least if _STOP_BAND_POWER < least < 1 / _MAX_RECORD_OVER_INPUT else 1.0


def _signal_spectrum(record: Array) -> Array:
    """Welch's power spectrum of a noise record, smoothed over a third of an octave but at lines.

    Welch (1967), doi:10.1109/TAU.1967.1161901.
    """
    from scipy.signal import welch  # slow to import, and often not needed

    bands = min(MAX_BANDS, 2 ** int(np.log2(record.size / (2 * _MIN_WELCH_SEGMENTS))))
    _, density = welch(record, fs=2, nperseg=2 * bands, detrend=False)  # fs 2: the mean is sigma^2
    density[[0, -1]] *= 2  # the two ends have no mirror image to add
    power = (density[:-1] + density[1:]) / 2
    around = ndimage.median_filter(power, 15, mode="nearest")
    is_line = power > _LINE_OVER_MEDIAN * around
    broadband = np.where(is_line, around, power)

    band = np.arange(bands)
    reach = np.clip(band // 6, 3, max(3, bands // 16))
    low, high = np.maximum(band - reach, 0), np.minimum(band + reach + 1, bands)
    above = np.append(np.cumsum(broadband[::-1])[::-1], 0)  # from the top, where it is small
    smooth = (above[low] - above[high]) / (high - low)

    # Too low an estimate lets noise through, which costs more than too high a one. So drift is
    # not smoothed away, and each band gets a margin.
    keeps_peak = is_line | (band < 2)
    spectrum = np.where(keeps_peak, np.maximum(power, smooth), smooth)
    averaged = (high - low) * record.size / (2 * bands)  # values of the periodogram, in each band
    spectrum *= 1 + _PSD_MARGIN_IN_STANDARD_ERRORS / np.sqrt(averaged)
    return np.maximum(spectrum, 1e-12 * power.mean())


def _image_spectrum(record: Array) -> Array:
    """The power spectrum of a dark frame: the mean energy in each band of a packet basis."""
    most_bands = record.size / _MIN_BLOCKS_IN_A_DARK_FRAME
    sides = [side for side in (2, 4, 8, 16, 32) if side**record.ndim <= most_bands]
    side = min(max(sides, default=2), min(record.shape) // 4)
    blocks = Blocks.of(record, record, suspect=np.zeros(record.shape, bool), side=side)
    power = blocks.energy.mean(axis=tuple(range(record.ndim, 2 * record.ndim)))
    return np.maximum(power, 1e-12 * power.mean())
