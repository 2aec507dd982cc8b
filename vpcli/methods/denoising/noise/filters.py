"""The spectrum of white noise behind an instrument's low-pass filter, if a signal has such noise.

An instrument filters all of its noise. So a filter must explain every band above an eighth of the
highest frequency, whereas white noise may be covered by signal in any band. A rough signal, such as
a random walk, has a falling spectrum too, and competes as a third explanation.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import ndimage, special

from vpcli.methods.denoising.noise import floor
from vpcli.methods.denoising.noise.cells import rounding_step
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.plane import Plane
from vpcli.methods.denoising.noise.signal_cells import is_tonal
from vpcli.methods.excerpt import mosaic
from vpcli.support.arrays import Array

_MIN_SAMPLES = 128  # samples
_BAND_COUNT = 16  # of the lowest, only the upper half is used
_FREQUENCY = (np.arange(512) + 0.5) / 512  # 1 is the highest
_GRID_LEVELS = np.arange(-70, 20)  # on the grid, about the loudest band's median
_NOISE_LEVELS = slice(45, None)  # those of them that the pass band may have
STOP_BAND_POWER = 0.004  # of the pass band's power; a band beneath that need not follow the filter
_LEAKAGE_POWER = 1e-5  # likewise; a flat floor beneath that is leakage
# A band counts for no more, since no real filter follows its law exactly.
_MAX_EFFECTIVE_COEFFICIENTS = 150
_ACTIVE_CELL_ENERGY = 4  # times the lower quartile of their energy
_RELATIVE_ERROR_OF_SIGMA = 0.06  # of sigma, which rests mostly on bands that the signal hides
_FALSE_REJECTION_RATE = 1e-3  # that a true filter fails the test of its fit
_COST_OF_A_FILTER = 1.5  # the log of the prior odds against one
# How often signal covers each band: under white noise, and under the other two explanations.
_SIGNAL_PRIOR_IF_WHITE = np.array([0.7, 0.7, 0.5, 0.5] + [0.1] * 12)
_SIGNAL_PRIOR_IF_FILTERED = np.array([0.7, 0.5, 0.05, 0.02] + [1e-4] * 12)


def filtered_noise(plane: Plane) -> NoiseModel | None:
    """Steady noise with the spectrum of the likeliest filter, or None if the noise is white."""
    if plane.values.size < _MIN_SAMPLES:
        return None
    excerpt = partial(mosaic, piece=2**13, samples=2**16)  # more would only cost time
    plane = Plane(excerpt(plane.values), excerpt(plane.values), excerpt(plane.clipped))
    sparse, dense, unit = _band_likelihoods(plane)
    covered = floor.from_above(dense)

    def mixed(as_noise: Array, shares: Array) -> Array:
        return np.log(as_noise + shares[:, None] * (covered - as_noise) + 1e-300)

    spectra, log_priors, of_filters, of_rough_signals = _explanations()
    white = mixed(dense, _SIGNAL_PRIOR_IF_WHITE).sum(axis=0)
    rough = _by_band(mixed(sparse, _SIGNAL_PRIOR_IF_FILTERED), of_rough_signals).sum(axis=-1)
    filtered = _by_band(
        mixed(sparse, _SIGNAL_PRIOR_IF_FILTERED), of_filters, stop_band=STOP_BAND_POWER
    )
    total = filtered.sum(axis=-1) + log_priors
    rivals = max(special.logsumexp(white), special.logsumexp(rough) - np.log(len(rough)))
    if special.logsumexp(total) - _COST_OF_A_FILTER < rivals:
        return None

    which, level = np.unravel_index(total.argmax(), total.shape)
    is_passed = np.exp(floor.LOG_STEP * of_filters[which]) > STOP_BAND_POWER
    deviance = -2 * filtered[which, level, 2:].sum()
    if deviance > special.chdtri(np.count_nonzero(is_passed[2:]), _FALSE_REJECTION_RATE):
        return None
    variances = unit * np.exp(floor.LOG_STEP * _GRID_LEVELS)
    pass_band = variances[_NOISE_LEVELS][level]
    # White noise that is neither leakage nor rounding is the simpler account of a flat floor.
    highest = variances[sparse[-4:].argmax(axis=1)]
    rounding = rounding_step(plane.values) ** 2 / 12
    is_floor = highest.max() < 2 * highest.min() > 2 * max(_LEAKAGE_POWER * pass_band, 2 * rounding)
    if is_floor and not is_passed[-4:].any():
        return None
    model = replace(
        NoiseModel.of(pass_band * spectra[which]),
        is_filtered=True,
        uncertainty=_RELATIVE_ERROR_OF_SIGMA,
    )
    return None if is_tonal(model, plane.values) else model


def _band_likelihoods(plane: Plane) -> tuple[Array, Array, float]:
    """The likelihood of each noise level in each band, and the variance of level 0.

    There are two arrays of shape (band, level), each with a maximum of 1 in every band. The first
    allows for few outliers, and the second for any number. Changes of loudness over time are
    divided out first.
    """
    cells, finer = plane.cells(_BAND_COUNT), plane.cells(2 * _BAND_COUNT)
    count = min(cells.usable.size, 2 * finer.usable.size)
    energy = np.vstack([np.repeat(finer.energy[1], 2)[:count], cells.energy[1:, :count]])
    energy = energy[:, cells.usable[:count]]
    typical = np.median(energy, axis=1, keepdims=True) + 1e-30
    is_passed = (typical[:, 0] >= STOP_BAND_POWER * typical[2:].max()) & (
        np.arange(_BAND_COUNT) > 1
    )
    loudness = np.sqrt(energy[is_passed] / typical[is_passed]).mean(axis=0) ** 2
    loudness = ndimage.median_filter(loudness, 7, mode="mirror") + 1e-30
    energy /= loudness
    # Where the lowest bands stand out, the signal's own spectrum would pass for a filter's.
    activity = ndimage.uniform_filter1d((energy[:3] / typical[:3]).mean(axis=0), 5, mode="mirror")
    points = floor.on_grid(energy[:, activity <= _ACTIVE_CELL_ENERGY * np.quantile(activity, 0.25)])
    parts = [points[:1, ::2], points[1:]]

    top = int(np.median(parts[1][1:], axis=1).max())
    tables = []
    for points in parts:
        points = np.maximum(points - top, _GRID_LEVELS[0] - 20)
        logs = np.array(
            [floor.log_likelihoods(points, _GRID_LEVELS, share) for share in (0.02, 0.3)]
        )
        logs -= logs.max(axis=(0, 2), keepdims=True)
        tables.append(
            np.exp(logs / (1 + points.shape[1] / _MAX_EFFECTIVE_COEFFICIENTS), dtype=float)
        )
    sparse, dense = np.concatenate(tables, axis=1)
    sparse[:2] = np.maximum(sparse, dense)[:2]  # peaks are common in the lowest bands
    return sparse, np.maximum(sparse, dense), np.exp(floor.LOG_STEP * top) * np.median(loudness)


def _by_band(log_likelihood: Array, shapes: Array, stop_band: float = 1e-30) -> Array:
    """The log-likelihood of each band under each spectrum, by (spectrum, level, band).

    The input has the shape (band, level), and the spectra's ``shapes`` are on the grid.

    A band beneath the ``stop_band`` share may have any level up to that one.
    """
    bands, levels = log_likelihood.shape
    table = np.vstack([log_likelihood, np.maximum.accumulate(log_likelihood, axis=1)])
    least = floor.on_grid(np.array(stop_band))
    rows = np.arange(bands) + bands * (shapes <= least)
    at = np.arange(levels)[_NOISE_LEVELS, None] + np.maximum(shapes, least)[:, None]
    return table.take(rows[:, None] * levels + np.clip(at, 0, levels - 1))


@cache
def _explanations() -> tuple[Array, Array, Array, Array]:
    """The candidate spectra of the noise, and those of a rough signal that could be taken for it.

    It returns the filters' power spectra, their log priors, and the band powers of the filters and
    of power-law signals. The last two are on the grid of log variances, by (candidate, band).
    """
    f = _FREQUENCY
    kinds = _filters(f)
    spectra = np.vstack(kinds) + 1e-9
    priors = np.concatenate([np.full(len(kind), 1 / len(kind) / len(kinds)) for kind in kinds])
    spectra /= spectra.max(axis=1, keepdims=True)
    laws = (f * _BAND_COUNT) ** -np.geomspace(1.5, 8, 8)[:, None, None]
    floors = np.geomspace(1e-5, 1, 12)[:, None]
    rough = ((laws + floors) / (1 + floors)).reshape(-1, f.size)

    # A packet band takes in part of its neighbours, along the VP ramp.
    place = np.vstack(
        [f * 2 * _BAND_COUNT - 1, f * _BAND_COUNT - np.arange(1, _BAND_COUNT)[:, None]]
    )
    u = np.clip(2 * np.minimum(place, 1 - place), -1, 1)
    u[-1] = np.clip(2 * place[-1], -1, 1)
    weights = (1 + u) ** 2 / (1 + u**2)
    weights /= weights.sum(axis=1, keepdims=True)
    return (
        spectra,
        np.log(priors)[:, None],
        floor.on_grid(spectra @ weights.T),
        floor.on_grid(rough @ weights.T),
    )


def _filters(f: Array) -> list[Array]:
    """The kinds of filter that instruments use, each with a power spectrum in each row."""
    corners, cuts = np.geomspace(0.12, 1.4, 24)[:, None], np.geomspace(0.15, 0.85, 20)[:, None]

    def fitted_polynomial(width: int, degree: int) -> Array:
        steps = np.arange(width) - (width - 1) / 2
        weights = np.linalg.pinv(np.vander(steps, degree + 1))[-1]
        return np.square(np.cos(np.pi * np.outer(f, steps)) @ weights)

    warped = np.tan(np.pi * f / 2) / np.tan(np.pi * cuts / 2)
    return [
        1 + np.linspace(0.3, 1, 8)[:, None] * np.cos(np.pi * f),  # shared between neighbours
        1 / (1 + (np.sin(np.pi * f / 2) / corners) ** 2),  # a time constant
        np.exp(-((f / corners[2:]) ** 2)),  # Gaussian smoothing
        np.vstack([1 / (1 + x**n) for x in (f / cuts, warped) for n in (4, 8, 24)]),  # Butterworth
        f < 1 / np.array([[2], [3], [4]]),  # zero filling
        np.array([fitted_polynomial(n, 0) for n in range(3, 9)]),  # moving averages
        np.array([fitted_polynomial(n, 2) for n in range(5, 17, 2)]),  # Savitzky-Golay
    ]
