"""One noise model for the pages of a stack or the signals of a table, where they agree.

A small page has too few samples to show how its noise grows with the signal. Several of them, laid
side by side, have enough. Signals share only a level of steady, white noise.
"""

from dataclasses import replace

import numpy as np

from vpcli.methods.denoising.noise.cells import CELL_SIDE, MIDDLE_BANDS, UPPER_BANDS_FROM
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.photon_noise import MODEL_ERROR, measure_bins
from vpcli.methods.denoising.noise.plane import Plane
from vpcli.methods.excerpt import mosaic
from vpcli.support.arrays import Array

POOLED_UNITS = 16  # so many pages or signals set the model
# The excerpt of each page or signal, by the number of dimensions.
_EXCERPT_PIECE_SIDE, _EXCERPT_SAMPLES = {1: 2**9, 2: 64}, {1: 2**12, 2: 2**15}
_MIN_TESTED_SIDE = 16  # pixels; a smaller page would agree with any model
_MAX_STANDARD_ERRORS = 3


def excerpt(channels: Array) -> Array:
    """The part of a page or a signal, or of its gaps, that goes into the shared model."""
    ndim = channels.ndim - 1
    return np.array(
        [
            mosaic(x, piece=_EXCERPT_PIECE_SIDE[ndim], samples=_EXCERPT_SAMPLES[ndim])
            for x in channels
        ]
    )


def adopted(shared: NoiseModel, own: NoiseModel, plane: Plane) -> NoiseModel | None:
    """The ``shared`` model as it applies to a plane, or None if the plane speaks against it."""
    shows_more = own.is_coloured > shared.is_coloured or bool(own.over_brightness) > bool(
        shared.over_brightness
    )
    if shows_more or own.pause or not (own.sigma and shared.sigma):
        return None
    if shared.is_plain:
        error = np.hypot(own.uncertainty, shared.uncertainty)
        return (
            shared if abs(np.log(own.sigma / shared.sigma)) < _MAX_STANDARD_ERRORS * error else None
        )
    is_testable = min(plane.values.shape) >= _MIN_TESTED_SIDE
    if not is_testable or not _agrees(shared, plane):
        return None
    if shared.over_brightness is None:
        return shared
    if own.over_brightness and np.ptp(own.over_brightness.values) > 2 * np.ptp(
        shared.over_brightness.values
    ):
        return None  # it has peaks that are far higher than any in the excerpts
    here = NoiseModel.of(shared.power, shared.over_brightness, plane.brightness)
    return replace(shared, sigma=here.sigma, over_brightness=here.over_brightness)


def _agrees(model: NoiseModel, plane: Plane) -> bool:
    """Whether a plane's noise agrees with a model, given that signal can only add power.

    So a plane must not be quieter than the model at any brightness or frequency, and in the
    upper bands, which hold the least signal, it must be no louder.
    """
    cells = replace(plane, values=model.whiten(plane.values) / model.sigma).cells(CELL_SIDE)
    upper = cells.frequency > UPPER_BANDS_FROM
    excess = []  # of the typical bin, in standard errors
    for bands in (upper, ~upper & (cells.frequency > MIDDLE_BANDS[0])):
        bins = measure_bins(cells, bands, guess=model.over_brightness)
        expected = model.over_brightness.at(bins.curve.values) if model.over_brightness else 1
        ratios = np.log(bins.curve.variances / expected)
        errors = np.sqrt(2 / bins.counts + (2 * MODEL_ERROR) ** 2)
        if (
            np.min(ratios / errors) < -_MAX_STANDARD_ERRORS - 1
        ):  # one more, since there are many bins
            return False
        excess.append(np.median(ratios) / np.sqrt(2 / bins.counts.sum() + MODEL_ERROR**2))
    in_upper, in_middle = excess
    return bool(abs(in_upper) < _MAX_STANDARD_ERRORS and in_middle > -_MAX_STANDARD_ERRORS)
