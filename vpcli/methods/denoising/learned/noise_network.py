"""The first trained network, which reads a signal's noise: its level at each sample and spectrum.

`read_noise` runs the network on short signals, in units of a rough noise level, so that their
scale, sign and offset do not matter. `learned_noise` joins the readings into a `NoiseModel`.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, special

from vpcli.methods.denoising.learned import bands
from vpcli.methods.denoising.learned.unet import UNet, trained
from vpcli.methods.denoising.noise.model import NoiseModel, VarianceCurve
from vpcli.support.arrays import Array
from vpcli.support.threads import thread_map

_STRETCH_LENGTH = 8192  # samples; the network was trained on no longer signals
_STRETCHES_PER_RUN = 2  # more would leave the processor's cache
_ENOUGH_STRETCHES = 128  # of those whose noise floor is ordinary; more would only cost time
_MOST_ORDINARY_DEVIATION = 0.3  # of the log of a floor
_MOST_KNOTS = 2**20  # of the curve of the variance, which bounds the memory
_LEAST_CHANCE_OF_COLOUR = 0.6  # removing a rough signal costs more than leaving noise in
_MOST_RATIO_IF_STEADY = 1.7  # of the levels that the network gives within a stretch
# A steady stretch has the level that most have, unless it is this many of its errors away.
_ERRORS_TO_DIFFER = 5
STRIDE = 4  # samples to a position of the network
_FRAMES = {32: 4, 128: 8, 512: 8}  # the lengths of the short-time spectra, and their band counts


class _Stretches(NamedTuple):
    """The noise network's outputs for the segments of one signal, a segment in each row."""

    log_sigma: Array  # at each knot
    error: Array  # the typical error of that
    log_spectrum: Array
    chances: Array  # that the noise is coloured, follows the signal's level, and follows the axis


def learned_noise(
    x: Array, network: UNet | None = None, whiten: Callable[[Array], Array] = np.asarray
) -> NoiseModel:
    """Estimate the noise model of ``x`` with the noise network, after the filter ``whiten``.

    It is white, and steady, unless the opposite is likelier.
    """
    count = -(-x.size // _STRETCH_LENGTH)
    length = min(x.size, fft.next_fast_len(-(-x.size // count), real=True))
    starts = np.linspace(0, x.size - length, count).astype(int)
    starts = starts[[(x[start : start + length] != x[start]).any() for start in starts]]
    if not starts.size:
        return NoiseModel(0.0)
    unit, step = float(x.max()) - float(x.min()), -(-x.size // _MOST_KNOTS)

    def of_stretches(function: Callable[[Array], Any], chosen: Array) -> Iterator[Any]:
        def of_some(some: Array) -> Any:
            rows = np.divide([x[start : start + length] for start in some], unit, dtype=float)
            return function(np.array([whiten(row - row.mean()) for row in rows]))

        return thread_map(of_some, np.array_split(chosen, -(-chosen.size // _STRETCHES_PER_RUN)))

    stand_ins = np.arange(starts.size)
    if starts.size > _ENOUGH_STRETCHES:
        stand_ins = _stand_ins(np.vstack(list(of_stretches(white_floor, starts))))
    read, of_each = np.unique(stand_ins, return_inverse=True)
    readings = of_stretches(partial(_read, network or trained("noise"), step=step), starts[read])
    found = _Stretches(*(np.concatenate(each)[of_each] for each in zip(*readings, strict=True)))
    log_sigma, varies = _levelled(found)
    knots, first = np.unique(starts[:, None] + np.arange(0, length, step), return_index=True)
    variance = np.exp(2 * log_sigma.ravel()[first], dtype=float)

    spectrum = None
    if (is_coloured := found.chances[:, 0] > _LEAST_CHANCE_OF_COLOUR).mean() > 0.5:
        spectrum = np.exp(np.median(found.log_spectrum[is_coloured], axis=0), dtype=float)
    by_level, by_axis = found.chances[varies, 1:].sum(axis=0) / max(1, varies.sum())
    follows_level = bool(by_level > min(0.5, by_axis))
    return NoiseModel(
        unit * float(variance.mean()) ** 0.5,
        None if spectrum is None else spectrum / spectrum.mean(),
        over_time=VarianceCurve(knots * 1.0, variance / variance.mean()) if varies.any() else None,
        is_filtered=spectrum is not None,
        uncertainty=float(np.median(found.error)),
        follows_level=follows_level,
        follows_axis=bool(varies.any() and (by_axis > 0.5 or not follows_level)),
    )


def keeps_level(floors: Array) -> Array:
    """Whether each row of log noise levels stays near the median of all, but for single frames."""
    smoothed = ndimage.median_filter(floors, (1, 3), mode="mirror")
    return np.abs(smoothed - np.median(floors)).max(axis=1) < _MOST_ORDINARY_DEVIATION


def _stand_ins(floors: Array) -> Array:
    """For each segment of a long signal, the index of the segment whose noise reading it takes.

    That is itself, unless its ``floors`` keep to the common level. Then one of its like serves.
    """
    indices = np.arange(len(floors))
    ordinary = indices[keeps_level(floors)]
    group = -(-ordinary.size // _ENOUGH_STRETCHES) or 1
    indices[ordinary] = np.repeat(ordinary[::group], group)[: ordinary.size]
    return indices


def _read(network: UNet, rows: Array, step: int) -> _Stretches:
    """Run the noise network on each row and its reverse, and average. Keep each ``step``-th.

    A signal that is too long for a knot at each sample is read only forwards.
    """
    found = read_noise(network, rows if step > 1 else np.vstack([rows, rows[:, ::-1]]))
    log_sigma, log_error, log_spectrum, log_odds = (
        each.reshape(-1, len(rows), each.shape[1]) for each in found
    )
    log_sigma[1:] = log_sigma[1:, :, ::-1]
    return _Stretches(
        log_sigma[..., ::step].mean(axis=0),
        np.exp(log_error.mean(axis=(0, 2))),
        log_spectrum.mean(axis=0),
        special.expit(log_odds.mean(axis=0)),
    )


def _levelled(found: _Stretches) -> tuple[Array, Array]:
    """Flatten log sigma in segments of steady noise. Also mask those off the common level."""
    low, levels, high = np.quantile(found.log_sigma, [0.05, 0.5, 0.95], axis=1)
    chance = np.prod(1 - found.chances[:, 1:], axis=1)  # that the noise is steady
    chance[high - low > np.log(_MOST_RATIO_IF_STEADY)] /= 2
    is_steady = chance > min(0.5, 1 - chance.mean())  # steady neighbours count as evidence
    common = np.quantile(levels, 0.5, weights=found.error**-2, method="inverted_cdf")
    is_common = is_steady & (np.abs(levels - common) < _ERRORS_TO_DIFFER * found.error)
    levels[is_common] = common
    return np.where(is_steady[:, None], levels[:, None], found.log_sigma), ~is_common


class Reading(NamedTuple):
    """The noise network's outputs. The first axis of each field counts the signals."""

    log_sigma: Any  # at each sample
    log_error: Any  # the log of the typical error that it expects of ``log_sigma``
    log_spectrum: Any  # of the relative power in equal bands
    log_odds: Any  # that the noise is coloured, follows the signal's level, and follows the axis


def read_noise(network: UNet, signals: Array) -> Reading:
    """Run the noise network on the rows of ``signals``, which must not be constant."""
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
    """Compute the noise network's features for the rows of ``z``.

    Return those at each position, those of each whole row, and curves that log sigma may follow.
    """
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
    """A quick, rough estimate of log sigma of the white noise, with shape (signal, frame)."""
    unit = 1e-3 * signals.std(axis=1, keepdims=True)
    return _lowest(_floors(signals / unit, *max(_FRAMES.items()))) + np.log(unit)


def _lowest(floors: Array) -> Array:
    """Reduce the output of `_floors` to one log noise level a frame, from its quieter bands."""
    return 2 * np.sort(floors[..., 1::2])[..., : floors.shape[2] // 4].mean(axis=2)


def _floors(z: Array, frame: int, count: int) -> Array:
    """Log of two low quantiles of short-time power in ``count`` bands: (signal, frame, value).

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
