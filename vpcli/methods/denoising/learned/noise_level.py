"""A signal's `NoiseModel`, from what the first network reads in each of its stretches."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from vpcli.methods.denoising.learned.noise_network import read_noise, white_floor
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


class _Stretches(NamedTuple):
    """The network's readings. The first axis of each field counts the stretches."""

    log_sigma: Array  # at each knot
    error: Array  # the typical error of that
    log_spectrum: Array
    chances: Array  # that the noise is coloured, follows the signal's level, and follows the axis


def learned_noise(
    x: Array, network: UNet | None = None, whiten: Callable[[Array], Array] = np.asarray
) -> NoiseModel:
    """The noise of the signal ``x``, once it has passed ``whiten``.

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
    """Whether each row of log noise ``floors`` keeps to the level of all, but for single frames."""
    smoothed = ndimage.median_filter(floors, (1, 3), mode="mirror")
    return np.abs(smoothed - np.median(floors)).max(axis=1) < _MOST_ORDINARY_DEVIATION


def _stand_ins(floors: Array) -> Array:
    """For each stretch of a long signal, the index of the stretch that the network reads for it.

    That is itself, unless its ``floors`` keep to the common level. Then one of its like serves.
    """
    indices = np.arange(len(floors))
    ordinary = indices[keeps_level(floors)]
    group = -(-ordinary.size // _ENOUGH_STRETCHES) or 1
    indices[ordinary] = np.repeat(ordinary[::group], group)[: ordinary.size]
    return indices


def _read(network: UNet, rows: Array, step: int) -> _Stretches:
    """The mean of the readings of the rows forwards and backwards, at every ``step``-th sample.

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
    """The log of sigma, made constant in steady stretches, and a mask of those that differ."""
    low, levels, high = np.quantile(found.log_sigma, [0.05, 0.5, 0.95], axis=1)
    chance = np.prod(1 - found.chances[:, 1:], axis=1)  # that the noise is steady
    chance[high - low > np.log(_MOST_RATIO_IF_STEADY)] /= 2
    is_steady = chance > min(0.5, 1 - chance.mean())  # steady neighbours count as evidence
    common = np.quantile(levels, 0.5, weights=found.error**-2, method="inverted_cdf")
    is_common = is_steady & (np.abs(levels - common) < _ERRORS_TO_DIFFER * found.error)
    levels[is_common] = common
    return np.where(is_steady[:, None], levels[:, None], found.log_sigma), ~is_common
