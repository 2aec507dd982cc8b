"""The adaptive method for 1-D signals: the estimate, and its standard error.

A curve is shrunk by the trained network (`learned.gain_network`). An oscillation is shrunk twice in
the VP packets in which it is most likely (`passes`). A signal between the two gets a mix of both.
"""

import numpy as np
from scipy import ndimage

from vpcli.methods.denoising.adaptive.passes import denoise_shifted, evened, likeliest, misfits_of
from vpcli.methods.denoising.frames import Frame, PacketFrame
from vpcli.methods.denoising.learned import bands
from vpcli.methods.denoising.learned.gain_network import denoise_curve, known_noise
from vpcli.methods.denoising.method import BasisUsed
from vpcli.methods.denoising.noise.model import NoiseModel, negligible_sigma, resample
from vpcli.methods.layout import float_type
from vpcli.methods.parts import mosaic
from vpcli.support.arrays import Array

_MOST_SAMPLES_JUDGED = 2**18  # to choose the packets by; more would only cost time
_FEW_BANDS = 8  # packets of so few resolve frequency no better than the network's bands do
# The share of packets rises from 0 to 1 between these leads over wavelets in log-likelihood.
_LEADS_PER_SAMPLE = (0.0, 0.015)
# The passes resolve the spectrum of a record or a pause more finely than the network's bands do.
_LEAST_SHARE_IN_MEASURED_NOISE = 0.6
_COST_OF_PACKETS = 10.0  # the log of the prior odds against them
# This share of what was removed from a packet with signal counts as bias. Fitted on recordings.
_BIAS_SHARE_OF_REMOVED = 0.7


def denoise_signal(
    x: Array,
    model: NoiseModel,
    gaps: Array | None = None,
    *,
    passes_only: bool = False,
    needs_error: bool = False,
) -> tuple[Array, Array, BasisUsed]:
    """Return the estimate of the 1-D signal ``x``, its standard error, and the basis used.

    The ``gaps`` hold a guess. The standard error is only complete with ``needs_error``.
    """
    if model.sigma <= negligible_sigma(x.astype(float_type(x), copy=False)):
        return x.astype(float), np.zeros(x.size), ("vp-ortho", None, 0)
    x = x.astype(float)
    y, variance = (x - x.mean()) / model.sigma, model.variance(x)
    z = model.whiten(y)
    even = z if variance is None else evened(z, variance)
    judged = even if passes_only else mosaic(even, piece=2**15, samples=_MOST_SAMPLES_JUDGED)
    misfits = misfits_of(judged)
    # Likelihood judges the whitened error, which is a poorer guide to the true one.
    frames = likeliest(misfits, hedge=model.is_coloured)
    share = 1.0 if passes_only else _share_of_packets(misfits, judged.size)
    if model.is_coloured and not model.is_filtered:
        share = max(share, _LEAST_SHARE_IN_MEASURED_NOISE)

    change, error = np.zeros((2, x.size))
    if share > 0:
        shrunk = denoise_shifted(z, frames, variance)
        change += share * model.colour(shrunk - z)
        if needs_error:
            error += share * _error_in_packets(z, shrunk, frames[0], variance, model)
    if share < 1:
        noise = known_noise(model.scaled(1 / model.sigma), x.size, gaps)
        estimate, its_error = denoise_curve(y, noise)
        change += (1 - share) * (estimate - y)
        error += (1 - share) * its_error
    basis: BasisUsed = frames[0].wavelet, frames[0].theta, frames[0].level
    if share < 0.5:
        basis = "vp-stationary", bands.THETA, bands.LEVELS
    return x + model.sigma * change, model.sigma * np.sqrt(error), basis


def _share_of_packets(misfits: dict[Frame, float], length: int) -> float:
    """The weight, from 0 to 1, of the packet estimate against that of the gain network.

    It rises with the lead in likelihood of narrow-band packets over wide-band bases.
    """
    narrow = [f for f in misfits if isinstance(f, PacketFrame) and f.periods[0] > _FEW_BANDS]
    best_wide = min(misfit for frame, misfit in misfits.items() if frame not in narrow)
    lead = best_wide - min((misfits[frame] for frame in narrow), default=np.inf)
    return float(np.interp((lead - _COST_OF_PACKETS) / length, _LEADS_PER_SAMPLE, [0, 1]))


def _error_in_packets(
    z: Array, estimate: Array, frame: Frame, variance: Array | None, model: NoiseModel
) -> Array:
    """The variance of a packet estimate's error at each sample, taking it for a Wiener filter."""
    errors = []
    for phase in (0, 0.25, 0.5, 0.75):
        (padded, place), (shifted, _) = frame.shift(z, phase), frame.shift(estimate, phase)
        (noisy,), (kept,) = frame.analyse(padded)[0], frame.analyse(shifted)[0]
        (noise,) = frame.variances(variance, phase, [noisy])
        gain = kept**2 / (kept**2 + noise)
        error = gain * noise + _BIAS_SHARE_OF_REMOVED * np.sqrt(gain) * (noisy - kept) ** 2
        if model.spectrum is not None:
            error *= resample(model.spectrum + 1e-6, frame.periods)[:, None]
        errors.append(np.repeat(error.mean(axis=0), frame.periods[0])[place])
    return ndimage.uniform_filter1d(np.mean(errors, axis=0), 2 * frame.periods[0] + 1).clip(0)
