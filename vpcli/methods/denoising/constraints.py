"""Hold an estimate to what its input shows for certain: its bounds, its sign and its total."""

import math

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.tiles import Window
from vpcli.support.arrays import Array

_CHANCE_IN_STANDARD_DEVIATIONS = 3  # of the total of white noise; a smaller shift of it may stay
_WEIGHT_BLUR = 8.0  # samples
_MAX_ROUNDS = 10  # of moving and clipping


def constrained(values: Array, noisy: Noisy, window: Window) -> Array:
    """One piece of an estimate, within the input's limits and with its total in each channel.

    Samples that rest on a true bound stay there. Nothing changes if the estimate complies already.
    """
    given, limits = noisy.channels[:, *window], noisy.limits
    if values.min() < limits[0] or values.max() > limits[1]:
        values = np.clip(values, *limits)
    if noisy.bounds:
        values = np.where(np.isin(given, noisy.bounds), given, values)
    known = True if noisy.gaps is None else ~noisy.gaps[window]
    for channel, old in enumerate(given):
        removed = np.subtract(old, values[channel], dtype=float) * known
        if not (unit := np.abs(removed).max()):
            continue
        removed /= unit  # keeps the squares in range
        excess, power = removed.sum(), np.square(removed)
        if noisy.bounds:
            # What was spread over the samples on a bound is lost, so the others get theirs back.
            weights = (np.sign(excess) * removed).clip(0)
        elif abs(excess) > _CHANCE_IN_STANDARD_DEVIATIONS * math.sqrt(power.sum()):
            # In proportion to the noise's variance, which is the least-squares correction.
            weights = ndimage.gaussian_filter(power, _WEIGHT_BLUR)
            weights *= True if noisy.constant is None else ~noisy.constant[window]
        else:
            continue
        values = values.astype(float)
        _add(excess * unit, values[channel], weights, known, limits)
    return values


def _add(
    amount: float, values: Array, weights: Array, known: Array | bool, limits: tuple[float, float]
) -> None:
    """Add to the total of the ``known`` values in place, by their weights and within the limits."""
    limit = limits[int(amount > 0)]
    for _ in range(_MAX_ROUNDS):
        weights = weights * (values != limit)
        if not amount or not (total := np.sum(weights, where=known)):
            return
        wanted = values + amount * (weights / total)
        np.clip(wanted, *limits, out=values)
        amount = float(np.sum(wanted - values, where=known))
