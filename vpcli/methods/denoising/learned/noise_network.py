"""The first network: the noise's level at each sample, its spectrum, and what the level follows.

Its inputs are in units of a rough noise level, so a signal's scale, sign and offset do not matter.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from vpcli.methods.denoising.learned import bands
from vpcli.methods.denoising.learned.unet import UNet
from vpcli.support.arrays import Array

STRIDE = 4  # samples to a position of the network
_FRAMES = {32: 4, 128: 8, 512: 8}  # the lengths of the short-time spectra, and their band counts


class Reading(NamedTuple):
    """What the network says of the noise. The first axis of each field counts the signals."""

    log_sigma: Any  # at each sample
    log_error: Any  # the log of the typical error that it expects of ``log_sigma``
    log_spectrum: Any  # of the relative power in equal bands
    log_odds: Any  # that the noise is coloured, follows the signal's level, and follows the axis


def read_noise(network: UNet, signals: Array) -> Reading:
    """Run the network on the rows of ``signals``, which must not be constant."""
    count, length = signals.shape
    unit = rough_sigma(signals)
    z = (signals - signals.mean(axis=1, keepdims=True)) / unit
    inputs, statistics, shapes = _inputs(z * bands.orientation(z))
    local, whole = network(inputs, statistics)
    local = local.reshape(count, -1, 2 + shapes.shape[2])[:, :length]
    whole = network.layer("summary", whole)[:, 0]
    # The level may follow the signal or the spectrum's floor, as far as the network says so.
    following = (local[..., 2:] * network.xp.asarray(shapes)).sum(axis=2)
    log_sigma = local[..., 0] + following + network.xp.asarray(np.log(unit).astype(np.float32))
    return Reading(log_sigma, local[..., 1] - 2.5, whole[:, 3:], whole[:, :3])


def rough_sigma(signals: Array) -> Array:
    """A rough noise level for each row, as a column, from the second differences that are not 0."""
    padded = np.pad(signals, [(0, 0), (2, 2)], "symmetric")
    bends = np.sort(np.abs(padded[:, 4:] - 2 * signals + padded[:, :-4]))
    return _quantile_of_nonzero(bends, 0.5) / 1.65  # that median is 1.65 in unit white noise


def _quantile_of_nonzero(rising: Array, share: float) -> Array:
    """A quantile of each sorted row, as a column, without the values that are 0 or nearly so."""
    zeros = np.sum(rising < 1e-9 * rising[:, -1:], axis=1, keepdims=True)
    return np.take_along_axis(rising, (zeros + share * (rising.shape[1] - zeros)).astype(int), 1)


def _inputs(z: Array) -> tuple[Array, Array, Array]:
    """The network's inputs at each position and for each signal, and shapes for log sigma."""
    count, length = z.shape
    (cosines, sines), steps = bands.analyse(z, count=6), bands.differences(z)
    powers = _log_power(cosines, sines)
    # Whether the power levels off at low frequencies tells filtered noise from a rough signal.
    means = bands.block_means(z, 2 * STRIDE) * (2 * STRIDE) ** 0.5
    slow_powers = _log_power(*bands.analyse(means, count=6))
    floors = [_floors(z, *each) for each in _FRAMES.items()]
    lowest = list(map(_lowest, floors))

    # The noise of counts grows with the distance from the lowest or the highest value.
    levels = ndimage.correlate1d(z, [0.25, 0.5, 0.25], output=np.float32)
    at_level = _mean_at_similar_levels(powers[:, :2].mean(axis=1), levels)
    heights = np.stack([levels, -levels], axis=1)
    heights -= heights.min(axis=2, keepdims=True)
    shares = heights / (heights.max(axis=2, keepdims=True) + 1e-6)
    grid_step = _quantile_of_nonzero(np.sort(np.diff(np.sort(z))), 0.2).astype(np.float32)
    as_counts, log_shares = np.log(1 + grid_step[:, None] * heights) / 2, np.log(shares + 0.003)

    of_samples = [
        powers,
        np.log(steps**2 + 1e-5) / 4,
        2 * at_level[:, None],
        bands.compressed(cosines[:, 4:]),
        bands.compressed(steps[:, :2]),
        shares[:, :1],
        log_shares / 3 + 1,
        np.log(1 + heights[:, :1]) / 4,
        as_counts,
        np.ones((1, 1, 1)),  # it tells the signal from the padding
    ]
    ranked = np.sort(powers[..., ::2]), np.sort(slow_powers)
    quantiles = [x[..., int(share * x.shape[2])] for x in ranked for share in (0.1, 0.5, 0.9)]
    of_signals = [
        np.log(at_level.std(axis=1, keepdims=True) + 0.01) + 3,
        np.log(grid_step + 0.01) / 2,
        np.mean(steps[:, 0] == 0, axis=1, keepdims=True, dtype=np.float32) ** 0.5,
        np.full((count, 1), np.log(length / 1000) / 2, np.float32),
    ]

    def at_positions(values: Array, samples_each: int) -> Array:
        return np.repeat(values, -(-samples_each // STRIDE), axis=1)[:, : -(-length // STRIDE)]

    fine = np.pad(bands.as_inputs(of_samples), [(0, 0), (0, -length % STRIDE), (0, 0)])
    hops = [frame // 2 for frame in _FRAMES]
    inputs = [
        fine.reshape(count, -1, STRIDE * fine.shape[2]),
        *map(at_positions, floors, hops),
        at_positions(np.hstack(quantiles[:2] + of_signals)[:, None], length),
        *map(at_positions, lowest, hops),
        at_positions(slow_powers.swapaxes(1, 2), 2 * STRIDE),
    ]
    statistics = np.hstack([*quantiles, *of_signals, *(each.mean(axis=1) for each in floors)])
    shapes = np.concatenate([as_counts[:, :1], log_shares / 2], axis=1)
    floor = ndimage.uniform_filter1d(np.repeat(lowest[1], hops[1], axis=1)[:, :length], 257)
    shapes = bands.as_inputs([shapes - shapes.mean(axis=2, keepdims=True), floor[:, None]])
    return np.dstack(inputs), statistics[:, None], shapes


def _log_power(cosines: Array, sines: Array) -> Array:
    return np.log(cosines**2 + sines**2 + 1e-7) / 4


def _mean_at_similar_levels(values: Array, levels: Array) -> Array:
    """For each sample, the mean of ``values`` over the samples whose ``levels`` are nearest."""
    order, means = np.argsort(levels), np.empty_like(values)
    ranked = np.take_along_axis(values, order, axis=1)
    width = 2 * int(2 * order.shape[1] ** 0.5) + 1
    np.put_along_axis(means, order, ndimage.uniform_filter1d(ranked, width), axis=1)
    return means


def white_floor(signals: Array) -> Array:
    """A quick, rough log of the white noise level beneath each row, by (signal, frame)."""
    unit = 1e-3 * signals.std(axis=1, keepdims=True)
    return _lowest(_floors(signals / unit, *max(_FRAMES.items()))) + np.log(unit)


def _lowest(floors: Array) -> Array:
    """The mean log of the median amplitude in the quieter half of the bands."""
    return 2 * np.sort(floors[..., 1::2])[..., : floors.shape[2] // 4].mean(axis=2)


def _floors(z: Array, frame: int, count: int) -> Array:
    """Two low quantiles of the short-time power in ``count`` bands, by (signal, frame, floor).

    A tone fills few bins of its band, and so does not raise these.
    """
    hop, window = frame // 2, np.kaiser(frame, 11)
    padded = np.pad(z, [(0, 0), (hop // 2, frame)], "reflect")
    frames = sliding_window_view(padded, frame, axis=1)[:, ::hop]
    frames = (frames - frames[..., hop, None]).astype(np.float32)
    spectra = fft.rfft(frames * (window / np.linalg.norm(window)).astype(np.float32))[..., 1:]
    power = np.sort((spectra.real**2 + spectra.imag**2).reshape(len(z), -1, count, hop // count))
    low = power[..., [hop // count // 8, hop // count // 2]].reshape(len(z), -1, 2 * count)
    return np.log(low + 1e-8) / 4
