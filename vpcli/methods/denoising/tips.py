"""Suggest to the user one option that would likely denoise better.

A tip uses what the run has found already, and the DCT of a small excerpt. It never runs a method.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from vpcli.core.orthonormal import dct
from vpcli.methods.arrangement import MIN_AXIS_LENGTH, PAGE, SAMPLE
from vpcli.methods.denoising.inputs import units_with_gaps
from vpcli.methods.denoising.pipeline import DenoisingRun
from vpcli.methods.denoising.risk import MIN_SAMPLES_TO_JUDGE
from vpcli.methods.denoising.together import principal_axes
from vpcli.methods.parts import mosaic
from vpcli.support.arrays import Array

# An option is suggested if it would divide a Wiener filter's squared error by so much.
_ERROR_RATIO_FOR_TOGETHER, _ERROR_RATIO_FOR_VOLUME = 1.25, 1.35
_UNEVEN_SIGMA_RATIO = 1.3  # the highest noise level over the lowest
_LITTLE_GAIN_DB = 2
# A tip looks at so many signals, so many pages of a stack, and so many samples of each.
_MOST_UNITS, _MOST_PAGES, _EXCERPT_SAMPLES = 32, 16, 2**13
_WIENER_BANDS = 8  # of frequency, in each of which the Wiener filter has one gain


def tip_for(done: DenoisingRun, *, depth: int) -> str | None:
    """The option that would most likely give a better result, in words, or None.

    ``depth`` is the number of consecutive pages that would form one volume.
    """
    options, risk = done.options, done.judgement.risk
    if risk is None:
        return None
    gain = risk.gain if options.method.takes_median_sigma else None  # of the paper's method
    if gain is not None and risk.sigma_ratio > _UNEVEN_SIGMA_RATIO:
        return 'the noise is stronger in some places, so `method="adaptive"` would likely gain'
    if not options.together and (tip := _for_alike_units(done, depth)):
        return tip
    if gain is not None and gain < _LITTLE_GAIN_DB and not risk.gain_is_lower_bound:
        return 'the paper\'s method did little here, so `method="adaptive"` would likely gain'
    return None


def _for_alike_units(done: DenoisingRun, depth: int) -> str | None:
    units, roles = units_with_gaps(done.noisy), done.noisy.layout.arrangement.roles
    sigmas = [report.models[0].sigma for report in done.reports]

    def spectra(indices: range) -> Array | None:
        if any(units[index][1] is not None for index in indices):
            return None
        return _whitened_spectra([(units[index][0][0], sigmas[index]) for index in indices])

    if depth >= MIN_AXIS_LENGTH and roles.count(SAMPLE) == 2 and PAGE in roles:
        first = max(0, (depth - _MOST_PAGES) // 2)
        rows = spectra(range(first, min(depth, first + _MOST_PAGES)))
        if rows is not None:
            # One sigma misses most of the photon noise in a page. Its highest frequencies do not.
            floors = np.sqrt(np.mean(rows[:, -rows.shape[1] // 4 :] ** 2, axis=1, keepdims=True))
            rows /= np.maximum(floors, 1)
            if _is_sparser(dct(rows, (0,)), rows, _ERROR_RATIO_FOR_VOLUME):
                return "neighbouring pages are alike, so `volume` would likely gain"
    rows = spectra(range(min(len(units), _MOST_UNITS)))
    if rows is None or rows.shape[1] < 2 * len(rows) + MIN_SAMPLES_TO_JUDGE:
        return None
    # The principal axes are learnt from every other frequency, and tried on the rest.
    learnt, tried = rows[:, ::2], rows[:, 1::2]
    if _is_sparser(principal_axes(learnt)[1].T @ tried, tried, _ERROR_RATIO_FOR_TOGETHER):
        return "the signals or pages resemble each other, so `together` would likely gain"
    return None


def _whitened_spectra(planes: Sequence[tuple[Array, float]]) -> Array | None:
    """Rows of DCT coefficients over sigma, lowest frequency first, for pairs (array, sigma).

    It returns None unless two or more arrays of one shape have noise.
    """
    noisy = [(x, sigma) for x, sigma in planes if sigma]
    if len(noisy) < 2 or len({x.shape for x, _ in noisy}) > 1:
        return None
    ndim = noisy[0][0].ndim
    piece = {1: _EXCERPT_SAMPLES, 2: 64, 3: 16}[ndim]
    parts = [mosaic(x, piece=piece, samples=_EXCERPT_SAMPLES) / sigma for x, sigma in noisy]
    spectra = dct(np.array(parts, float), tuple(range(1, ndim + 1)))
    order = np.argsort(np.indices(spectra.shape[1:]).sum(axis=0), axis=None)[1:]
    return spectra.reshape(len(noisy), -1)[:, order]


def _is_sparser(mixed: Array, rows: Array, factor: float) -> bool:
    """Whether ``mixed``, a rotation of ``rows``, has a Wiener error ``factor`` times lower."""
    return _wiener_error(rows) > factor * _wiener_error(mixed)


def _wiener_error(rows: Array) -> float:
    """The squared error of a band-wise Wiener filter on spectra whose noise has variance 1."""
    edges = np.geomspace(16, max(16, rows.shape[1]), _WIENER_BANDS).astype(int)
    bands = (rows[:, low:high] for low, high in pairwise([0, *edges]))
    powers = ((np.square(band).mean(axis=1), band.shape[1]) for band in bands if band.size)
    return sum(size * float(np.sum(1 - 1 / np.maximum(power, 1))) for power, size in powers)
