"""What to tell the user when a denoising seems to have failed, and what to try.

The estimated gain speaks first. The other signs count only where it says too little.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vpcli.methods.denoising.checks.risk import Risk
from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.cells import at_limits, exactly_flat
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.of_image import EVENNESS_RAMP, background
from vpcli.methods.denoising.noise.pauses import quietest_stretch
from vpcli.methods.denoising.noise.plane import Plane
from vpcli.methods.denoising.noise.profile import brightness_of
from vpcli.methods.denoising.noise.reliability import Reliability
from vpcli.methods.excerpt import mosaic
from vpcli.support.arrays import Array
from vpcli.support.warning import VpWarning, WorseResultWarning

_MAX_COLOUR_OF_TEXTURE = 50  # the middle bands' power over the highest; no texture had more
# The signs are sought in an excerpt, so that they cost little. Its sizes go by the dimensions.
_EXCERPT_PIECE_SIDE = {1: 2048, 2: 64}
_EXCERPT_SAMPLES = {1: 2**13, 2: 2**16}
_MIN_SAMPLES = 256
_WORTHWHILE_GAIN_DB = 1
_GRAVE_RELATIVE_MSE = 1.6  # an error of this share of the noise is a loss of 2 dB
_NEGLIGIBLE_SHARE_REMOVED = (
    1 / 5
)  # of the background's variance, if it is also under 5% of the input's
_SUSPECT_SHARE_REMOVED = 15 / 16  # of the input's variance
_FAINT_BACKGROUND_SHARE = 0.05  # of the input's variance
_ADAPTIVE = '`method="adaptive"`'
_RECORD = "give a record of the noise with `noise_from`"


def remedy_for_harm(unit: Noisy, risk: Risk, method: str) -> str:
    """The advice to print for a result that is likely worse than its input."""
    if unit.sigma and unit.sigma > risk.sigma:
        return f"the noise seems to have a sigma of {risk.sigma:.3g}, so check `sigma`"
    if unit.record is not None or method == "adaptive":
        return "keep the input"
    return f"keep the input, or try {_ADAPTIVE}"


def doubts(
    unit: Noisy, denoised: Array, model: NoiseModel, method: str, risk: Risk
) -> Iterator[VpWarning]:
    """Warnings about a result other than a loss of SNR, the gravest first."""
    sigma = model.sigma
    if risk.reliability == Reliability.AS_IN_THE_PAUSE and model.pause and unit.noise == "auto":
        yield from _faint_background_went(unit.channels[0], sigma, model.pause)
    if (risk.gain or 0) > _WORTHWHILE_GAIN_DB or unit.sigma == 0:
        return
    noisy, estimate = brightness_of(unit.channels), brightness_of(denoised)
    span = float(np.ptp(noisy))
    if not span or noisy.size < _MIN_SAMPLES:
        return
    x, result = (
        mosaic(
            plane, piece=_EXCERPT_PIECE_SIDE[noisy.ndim], samples=_EXCERPT_SAMPLES[noisy.ndim]
        ).astype(float)
        / span
        for plane in (noisy, estimate)
    )
    is_blind_paper = unit.sigma is None and unit.record is None and method == "bayes"
    is_one_median = is_blind_paper and unit.noise != "coloured"
    flat = float(exactly_flat(x).mean())
    if is_one_median and flat > 0.25 and _has_noise(x, sigma / span):
        yield VpWarning(
            f"{flat:.0%} of the input is exactly flat, as padding is, which pulled sigma down to "
            f"{sigma:.3g}; try {_ADAPTIVE}, or give `sigma`"
        )
    if risk.reliability == Reliability.ROUGH and is_one_median:
        yield VpWarning(
            f"the noise is coloured, so the paper's method removed little of it; try {_ADAPTIVE}"
        )
    if risk.gain is not None:
        return

    if (
        is_one_median
        and risk.reliability == Reliability.UNCLEAR
        and risk.relative_mse > _GRAVE_RELATIVE_MSE
    ):
        yield WorseResultWarning(
            f"if the only noise is white, of sigma {risk.sigma:.3g}, the result is worse than the "
            f'input by about {risk.loss:.1f} dB; then try {_ADAPTIVE} with `noise="white"`, '
            f"or else {_RECORD}"
        )
    if (removed := _share_removed(noisy, estimate, span)) > _SUSPECT_SHARE_REMOVED:
        remedy = "check `sigma`" if unit.sigma else _RECORD
        yield VpWarning(
            f"{removed:.1%} of the input's variance was removed; if some was signal, {remedy}"
        )
    if unit.noise != "coloured" and unit.record is None:
        yield from _coloured_noise_was_left(x, result, sigma, span)
    if is_blind_paper and unit.noise == "coloured":
        yield from _more_than_the_background_went(x, result, span)


def _faint_background_went(x: Array, sigma: float, pause: tuple[int, int]) -> Iterator[VpWarning]:
    """A warning, if the removed background is so faint that it may be the tail of events."""
    if np.var(x / sigma) * _FAINT_BACKGROUND_SHARE > 1:
        yield VpWarning(
            f"the faint background in samples {pause[0]} to {pause[1]} (standard deviation "
            f"{sigma:.3g}) was taken for noise and removed throughout; if it belongs to the "
            'signal, give `noise="white"`'
        )


def _share_removed(noisy: Array, estimate: Array, span: float) -> float:
    """The share of the variance that is gone, from up to about 50000 samples."""
    step = noisy.size // 50_000 + 1
    before, after = (np.var(plane.flat[::step] / span) for plane in (noisy, estimate))
    return float(1 - after / before) if before else 0.0


def _has_noise(x: Array, sigma: float) -> bool:
    """Whether the second differences of ``x`` are mostly far larger than ``sigma`` explains."""
    bends = np.abs(np.diff(x, 2))[~exactly_flat(x)[..., 1:-1]]
    return bends.size > _MIN_SAMPLES / 4 and float(np.quantile(bends, 0.4)) > 3 * sigma + 1e-6


class _Background(NamedTuple):
    """The noise level in the quietest places of a signal or an image."""

    sigma: float
    broadband_sigma: float  # without any spectral lines
    could_be_coloured_noise: bool


def _background(x: Array) -> _Background | None:
    plane = Plane(x, brightness=x, clipped=at_limits(x))
    if not plane.is_measurable:
        return None
    if x.ndim == 1:
        stretch = quietest_stretch(plane)
        model = NoiseModel.of(stretch.spectrum)
        return _Background(model.sigma, stretch.broadband_sigma, model.is_coloured)
    found = background(plane)
    # An uneven background is texture, unless it is far smoother than texture is.
    is_even = found.evenness < EVENNESS_RAMP[0] or found.colour > _MAX_COLOUR_OF_TEXTURE
    return _Background(found.model.sigma, found.model.sigma, found.model.is_coloured and is_even)


def _coloured_noise_was_left(
    x: Array, result: Array, sigma: float, span: float
) -> Iterator[VpWarning]:
    """A warning, if little was removed beside a steady background that may well be noise."""
    removed = float(np.std(x - result))
    if removed**2 > x.var() / 20 or not (found := _background(x)):
        return
    steady = found.broadband_sigma
    was_missed = max(removed, sigma / span) ** 2 < _NEGLIGIBLE_SHARE_REMOVED * steady**2
    if found.could_be_coloured_noise and was_missed and steady > 1e-4:
        yield VpWarning(
            f"almost nothing was removed (standard deviation {span * removed:.3g}), but a steady, "
            f"coloured background remains ({span * steady:.3g}); if that is noise, {_RECORD}"
        )


def _more_than_the_background_went(x: Array, result: Array, span: float) -> Iterator[VpWarning]:
    """A warning, if much more power was removed than the quietest places of the input hold.

    That happens with a sigma for each band, which takes a band full of signal for noise.
    """
    removed, found = float(np.std(x - result)), _background(x)
    if found and removed > 1.4 * found.sigma:
        yield VpWarning(
            f"what was removed has a standard deviation of {span * removed:.3g}, but the "
            f"background only {span * found.sigma:.3g}, so the coarse levels may have lost "
            f"signal; try a smaller `level`, or {_RECORD}"
        )
