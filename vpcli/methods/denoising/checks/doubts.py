"""Signs that a denoising has failed, in words that name the option to try."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise import constants as tuned
from vpcli.methods.denoising.noise.blind import Background, Plane, background
from vpcli.methods.denoising.noise.cells import at_limits, exactly_flat
from vpcli.methods.denoising.noise.profile import brightness_of
from vpcli.methods.denoising.noise.white_sigma import rough_sigma
from vpcli.methods.excerpt import mosaic
from vpcli.support.arrays import Array

# The checks see an excerpt, so that they cost little. Its sizes go by the dimensions.
_PIECE = {1: 2048, 2: 64}
_SAMPLES = {1: 2**13, 2: 2**16}
_FEWEST = 256
_ALMOST_NOTHING = 1 / 5  # of the background's variance, if it is also under 5% of the input's
_ALMOST_EVERYTHING = 15 / 16  # of the input's variance
_ADAPTIVE = '`method="adaptive"`'


def doubts(unit: Noisy, denoised: Array, sigma: float, method: str) -> Iterator[str]:
    """What looks wrong with a unit's brightness, the gravest first. Colours may be all noise."""
    noisy, estimate = brightness_of(unit.channels), brightness_of(denoised)
    span = float(np.ptp(noisy))
    if not span or noisy.size < _FEWEST or (unit.sigma is not None and not sigma):
        return
    x, result = (
        mosaic(plane, piece=_PIECE[noisy.ndim], samples=_SAMPLES[noisy.ndim]).astype(float) / span
        for plane in (noisy, estimate)
    )
    is_blind = unit.sigma is None and unit.record is None
    is_one_median = is_blind and method == "bayes" and unit.noise != "coloured"

    if (removed := _share_removed(noisy, estimate, span)) > _ALMOST_EVERYTHING:
        yield f"{removed:.1%} of the input's variance was removed; {_too_much_remedy(unit, method)}"
    if (
        is_one_median
        and (flat := float(exactly_flat(x).mean())) > 0.25
        and _has_noise(x, sigma / span)
    ):
        yield (
            f"{flat:.0%} of the input is exactly flat, as padding is, which pulled sigma down to "
            f"{sigma:.3g}; try {_ADAPTIVE}, or give `sigma`"
        )
    if unit.noise != "coloured" and unit.record is None:
        yield from _coloured_noise_was_left(x, result, sigma, span, unit, method)
    if is_one_median and sigma > span / 10_000 and all(sigma > 2 * s for s in rough_sigma(noisy)):
        yield (
            f"sigma was estimated at {sigma:.3g}, over twice the noise in the quietest bands, so "
            f"signal is being taken for noise, and {removed:.1%} of the variance was "
            f"removed; try {_ADAPTIVE}, or give `sigma`"
        )
    if is_blind and method == "bayes" and unit.noise == "coloured":
        yield from _more_than_the_background_went(x, result, span)


def _share_removed(noisy: Array, estimate: Array, span: float) -> float:
    """The share of the variance that is gone, from up to about 50000 samples."""
    step = noisy.size // 50_000 + 1
    before, after = (np.var(plane.flat[::step] / span) for plane in (noisy, estimate))
    return float(1 - after / before) if before else 0.0


def _too_much_remedy(unit: Noisy, method: str) -> str:
    if unit.sigma is not None:
        return "if some was signal, check that `sigma` is in the input's units"
    if unit.record is not None:
        return "if some was signal, check that the record holds noise alone, in the input's units"
    if unit.noise == "coloured":
        return 'a steady signal passes for coloured noise, so try `noise="white"` or `noise_from`'
    if method == "bayes":
        return f"if some was signal, try {_ADAPTIVE}, or give `sigma`"
    return "it looks like white noise throughout, so if some is signal, give `sigma`"


def _has_noise(x: Array, sigma: float) -> bool:
    """Whether most of ``x`` that is not flat is far rougher than ``sigma`` allows."""
    bends = np.abs(np.diff(x, 2))[~exactly_flat(x)[..., 1:-1]]
    return bends.size > _FEWEST / 4 and float(np.quantile(bends, 0.4)) > 3 * sigma + 1e-6


def _background(x: Array) -> Background | None:
    plane = Plane(x, brightness=x, clipped=at_limits(x))
    return background(plane) if plane.is_measurable else None


def _coloured_noise_was_left(
    x: Array, result: Array, sigma: float, span: float, unit: Noisy, method: str
) -> Iterator[str]:
    """Whether little was removed beside a steady background that may well be noise."""
    removed = float(np.std(x - result))
    if removed**2 > x.var() / 20 or not (found := _background(x)):
        return
    power = found.model.power
    if x.ndim == 1:  # a few loud bands are a tone
        power = ndimage.median_filter(power, 7, mode="nearest")
    steady = float(np.sqrt(power.mean()))
    # An uneven background is texture, unless it is far smoother than texture is.
    could_be_noise = found.model.is_coloured and (
        found.evenness < tuned.EVENNESS_RAMP[0] or found.colour > tuned.SMOOTHER_THAN_TEXTURE
    )
    was_missed = max(removed, sigma / span) ** 2 < _ALMOST_NOTHING * steady**2
    if could_be_noise and was_missed and steady > 1e-4:
        first = f"{_ADAPTIVE} with " if method == "bayes" else ""
        yield (
            f"almost nothing was removed (deviation {span * removed:.3g}), but a steady, coloured "
            f"background of deviation {span * steady:.3g} remains; if that is noise, try "
            f'{first}`noise="coloured"`, or `noise_from` with a record of it'
        )


def _more_than_the_background_went(x: Array, result: Array, span: float) -> Iterator[str]:
    """A sigma for each band takes the signal for noise in every band that it fills."""
    removed, found = float(np.std(x - result)), _background(x)
    if found and removed > 1.4 * found.model.sigma:
        yield (
            f"what was removed has deviation {span * removed:.3g}, but the background has only "
            f"{span * found.model.sigma:.3g}, so the coarse levels may have lost signal; try a "
            f"smaller `level`, `noise_from`, or {_ADAPTIVE}"
        )
