"""One noise model for the pages of a stack or the signals of a table, where they agree.

A small page has too few samples to show how its noise grows with the signal. Several of them, laid
side by side, have enough. Signals share only a level of steady, white noise.
"""

from dataclasses import replace

import numpy as np

from vpcli.methods.denoising.noise.blocks import BLOCK_SIDE, MIDDLE_BANDS, UPPER_BANDS_FROM, Plane
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.photon_noise import MODEL_ERROR, measure_bins

_MIN_TESTED_SIDE = 16  # pixels; a smaller page would agree with any model
_MAX_STANDARD_ERRORS = 3


def adopted(shared: NoiseModel, own: NoiseModel, plane: Plane) -> NoiseModel | None:
    """Adapt a stack's ``shared`` noise model to one page or signal; None if its data disagree."""
    shows_colour = own.is_coloured and not shared.is_coloured
    shows_curve = own.over_brightness and not shared.over_brightness
    if shows_colour or shows_curve or own.pause or not (own.sigma and shared.sigma):
        return None
    if shared.is_plain:
        allowed = _MAX_STANDARD_ERRORS * np.hypot(own.uncertainty, shared.uncertainty)
        return shared if abs(np.log(own.sigma / shared.sigma)) < allowed else None
    is_testable = min(plane.values.shape) >= _MIN_TESTED_SIDE
    if not is_testable or not _agrees(shared, plane):
        return None
    if shared.over_brightness is None:
        return shared
    shared_range = np.ptp(shared.over_brightness.values)
    if own.over_brightness and np.ptp(own.over_brightness.values) > 2 * shared_range:
        return None  # it has peaks that are far higher than any in the excerpts
    here = NoiseModel.of(shared.power, shared.over_brightness, plane.brightness)
    return replace(shared, sigma=here.sigma, over_brightness=here.over_brightness)


def _agrees(model: NoiseModel, plane: Plane) -> bool:
    """Whether an image's noise agrees with ``model``, given that signal can only add power.

    So a plane must not be quieter than the model at any brightness or frequency, and in the
    upper bands, which hold the least signal, it must be no louder.
    """
    blocks = replace(plane, values=model.whiten(plane.values) / model.sigma).blocks(BLOCK_SIDE)
    upper = blocks.frequency > UPPER_BANDS_FROM
    excess = []  # of the typical bin, in standard errors
    for bands in (upper, ~upper & (blocks.frequency > MIDDLE_BANDS[0])):
        bins = measure_bins(blocks, bands, guess=model.over_brightness)
        expected = model.over_brightness.at(bins.curve.values) if model.over_brightness else 1
        ratios = np.log(bins.curve.variances / expected)
        errors = np.sqrt(2 / bins.counts + (2 * MODEL_ERROR) ** 2)
        if np.min(ratios / errors) < -_MAX_STANDARD_ERRORS - 1:  # one more, for the many bins
            return False
        excess.append(np.median(ratios) / np.sqrt(2 / bins.counts.sum() + MODEL_ERROR**2))
    in_upper, in_middle = excess
    return bool(abs(in_upper) < _MAX_STANDARD_ERRORS and in_middle > -_MAX_STANDARD_ERRORS)
