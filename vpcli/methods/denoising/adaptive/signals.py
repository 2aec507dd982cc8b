"""The adaptive estimate of a signal, and its standard error.

1. If wavelets suit the signal, a parabola with the slopes of both ends is set aside (`ends`).
2. The whitened signal is shrunk twice in the VP basis in which it is most likely (`passes`).
3. Where that basis is one of wavelets, the result is averaged with the posterior mean in a
   stationary frame (`posterior`). The two have different errors, so their mean beats both.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.adaptive.ends import end_trend
from vpcli.methods.denoising.adaptive.passes import choose_frames, denoise_shifted, evened
from vpcli.methods.denoising.adaptive.posterior import posterior
from vpcli.methods.denoising.method import BasisUsed
from vpcli.methods.denoising.noise.model import NoiseModel, negligible_sigma, resample
from vpcli.methods.denoising.shrinkage.frames import Frame, PacketFrame
from vpcli.methods.layout import float_type
from vpcli.support.arrays import Array

# A longer signal gains too little by the posterior for its time, and gets the passes alone.
_LONGEST_WITH_POSTERIOR = 2**14
_SHORTEST_WITH_POSTERIOR = 32
_COST_OF_PACKETS = 20.0  # in log-likelihood; they go without the posterior, so a near tie is a loss
_FEW_BANDS = 8  # packets of so few resolve time as well as wavelets do
# In samples: the noisy signal is smoothed this much before it sets the variance.
_BRIGHTNESS_BLUR = 2.0
# This share of what was removed from a packet with signal counts as bias. Fitted on recordings.
_BIAS_SHARE_OF_REMOVED = 0.7


@dataclass(frozen=True)
class SignalEstimate:
    values: Array
    basis: BasisUsed
    standard_error: Array | None  # None unless it was asked for


def denoise_signal(
    x: Array,
    model: NoiseModel,
    *,
    passes_only: bool = False,
    needs_error: bool = False,
) -> SignalEstimate:
    """The estimate of the signal ``x``, of shape (n,), in its own units and in double precision."""
    if model.sigma <= negligible_sigma(x.astype(float_type(x), copy=False)):
        return SignalEstimate(x.astype(float), ("vp-ortho", None, 0), np.zeros(x.size))
    x = x.astype(float)
    is_short = _SHORTEST_WITH_POSTERIOR <= x.size <= _LONGEST_WITH_POSTERIOR and not passes_only
    variance = model.variance(
        ndimage.gaussian_filter1d(x, _BRIGHTNESS_BLUR) if model.over_brightness else x
    )
    y = (x - x.mean()) / model.sigma
    z = model.whiten(y)
    frames = _frames(z, variance, model, is_short=is_short)
    basis = frames[0].wavelet, frames[0].theta, frames[0].level
    # Whitening empties the bands that a filter has stopped, and that favours packets.
    needs_packets = isinstance(frames[0], PacketFrame) and not model.is_filtered
    oscillates = needs_packets and frames[0].periods[0] > _FEW_BANDS
    has_posterior = is_short and not oscillates
    if is_short and not needs_packets:  # a parabola is not sparse in the lowest packet
        y = _without_end_slopes(y, variance, model)
        z = model.whiten(y)

    def variance_at(estimate: Array) -> Array | None:
        return model.variance(x + model.sigma * (estimate - y))

    refine = (lambda pilot: variance_at(model.colour(pilot))) if model.over_brightness else None
    estimate = y + model.colour(denoise_shifted(z, frames, variance, refine) - z)
    error = None
    if has_posterior:
        found = posterior(y, variance_at(estimate), spectrum_of(model, x.size))
        disagreement = (found.mean - estimate) / 2
        estimate += disagreement
        if needs_error:
            error = found.error_variance(y - estimate) + disagreement**2
    elif needs_error and oscillates:
        error = _error_in_packets(
            z, model.whiten(estimate), frames[0], variance_at(estimate), model
        )
    elif needs_error:
        error = _error_in_segments(y, estimate, variance_at(estimate), model)
    standard_error = None if error is None else model.sigma * np.sqrt(error)
    return SignalEstimate(x + model.sigma * (estimate - y), basis, standard_error)


def _without_end_slopes(y: Array, variance: Array | None, model: NoiseModel) -> Array:
    slow_power = np.full(y.size, 1.0 if model.spectrum is None else model.spectrum[0])
    return y - end_trend(y, np.sqrt(slow_power if variance is None else slow_power * variance))


def _frames(z: Array, variance: Array | None, model: NoiseModel, *, is_short: bool) -> list[Frame]:
    # Likelihood judges the whitened error, which is a poorer guide to the true one.
    choose = partial(
        choose_frames, hedge=model.is_coloured, cost_of_packets=_COST_OF_PACKETS * is_short
    )
    if variance is None or (is_short and model.depends_on_place):
        return choose(z, variance)
    return choose(evened(z, variance))


def spectrum_of(model: NoiseModel, length: int) -> Array | None:
    """The noise's relative power on a grid of frequencies, or None if the noise is white."""
    return None if model.spectrum is None else resample(model.spectrum + 1e-6, (length,))


def _error_in_segments(
    y: Array, estimate: Array, variance: Array | None, model: NoiseModel
) -> Array:
    """The posterior's squared error, from overlapping segments that bound its memory."""
    margin, error = _LONGEST_WITH_POSTERIOR // 8, np.empty(y.size)
    for start in range(0, y.size, 6 * margin):
        first = max(0, min(start - margin, y.size - 8 * margin))
        part = slice(first, first + 8 * margin)
        its_variance = None if variance is None else variance[part]
        found = posterior(y[part], its_variance, spectrum_of(model, y[part].size))
        whole = found.error_variance(y[part] - estimate[part])
        error[start : start + 6 * margin] = whole[start - first :][: 6 * margin]
    return error


def _error_in_packets(
    z: Array, estimate: Array, frame: Frame, variance: Array | None, model: NoiseModel
) -> Array:
    """The squared error of a Wiener filter in the packets, as a mean over the bands."""
    spectrum, errors = spectrum_of(model, frame.periods[0]), []
    for phase in (0, 0.25, 0.5, 0.75):
        (padded, place), (shifted, _) = frame.shift(z, phase), frame.shift(estimate, phase)
        (noisy,), (kept,) = frame.analyse(padded)[0], frame.analyse(shifted)[0]
        (noise,) = frame.variances(variance, phase, [noisy])
        gain = kept**2 / (kept**2 + noise)
        error = gain * noise + _BIAS_SHARE_OF_REMOVED * np.sqrt(gain) * (noisy - kept) ** 2
        if spectrum is not None:
            error *= spectrum[:, None]
        errors.append(np.repeat(error.mean(axis=0), frame.periods[0])[place])
    return ndimage.uniform_filter1d(np.mean(errors, axis=0), 2 * frame.periods[0] + 1).clip(0)
