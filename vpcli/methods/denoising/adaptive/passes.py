"""Wavelet shrinkage for the adaptive method: pick the likeliest VP basis, and shrink twice in it.

The first pass takes the posterior mean of each coefficient. The second is an empirical Wiener
filter with the first as its pilot. Each is a mean over several shifts. The noise is white, and its
variance is 1 unless a map gives one for each sample.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.special import expit

from vpcli.core.orthonormal import Orthonormal
from vpcli.methods.denoising import shrinkage
from vpcli.methods.denoising.frames import (
    SHIFTS,
    Frame,
    PacketFrame,
    WaveletFrame,
    centred,
    padded_shape,
)
from vpcli.support.arrays import Array
from vpcli.support.threads import thread_map

_MIN_SAMPLES_FOR_THREADS = 2**13
# These constants go by the number of dimensions.
# Edges need the most localised wavelets, more than likelihood tells.
_THETAS = {1: (0.3, 0.6, 0.99), 2: (0.99,), 3: (0.99,)}
_PACKET_LEVELS = {1: range(2, 13), 2: range(3, 6), 3: range(2, 4)}
_NEIGHBOURHOOD_SIDE = {1: 25, 2: 5, 3: 3}
# The log-likelihood by which a Gaussian model must beat the sparse one to displace it: for a
# neighbourhood, for a wavelet band, and for one of a packet basis's many bands.
_LOCAL_MARGIN, _BAND_MARGIN, _PACKET_MARGIN = {1: 6.0, 2: 3.0, 3: 3.0}, 3.0, 9.0
# The pilot carries noise of its own, so the Wiener gain assumes more than the true variance of 1.
_WIENER_NOISE_VARIANCE = {1: 3.0, 2: 1.25, 3: 1.0}


@dataclass(frozen=True)
class _Fit:
    """Two priors fitted to the same wavelet bands: sparse (quasi-Cauchy), and Gaussian."""

    ratio: Array
    weight: Array
    log_density: Array  # of each coefficient, under the sparse model
    gaussian: Array  # for each band, whether the Gaussian model holds
    gain: Array  # for each band, the linear gain that is best if it does
    log_likelihood: float


def misfits_of(z: Array) -> dict[Frame, float]:
    """The negative log-likelihood of ``z``, whose noise has variance 1, in each candidate basis."""
    wavelets = [WaveletFrame.of(Orthonormal(theta), z.shape) for theta in _THETAS[z.ndim]]
    packets = PacketFrame.fitting(z.shape, _PACKET_LEVELS[z.ndim], positions=8)
    if z.ndim > 1:  # edges are left to the wavelets, so the packets should resolve frequency
        packets = packets[-2:]
    # Likelihoods compare only on the same samples, so all frames get one padded copy.
    common_shape = padded_shape(z.shape, packets[-1].periods if packets else (1,) * z.ndim)
    widths = [(0, extra) for extra in np.subtract(common_shape, z.shape)]
    common = np.pad(centred(z), widths, mode="symmetric")

    def misfit(frame: Frame) -> float:
        return -sum(_fit(group).log_likelihood for group in frame.analyse(common)[0])

    candidates: list[Frame] = [*wavelets, *packets]
    return dict(zip(candidates, _map_for(z)(misfit, candidates), strict=True))


def likeliest(misfits: dict[Frame, float], *, hedge: bool) -> list[Frame]:
    """A list of the basis of least misfit; ``hedge`` adds the best of the other family.

    The two families are wavelets and packets.
    """
    best, *others = sorted(misfits, key=misfits.__getitem__)
    of_the_other_kind = [frame for frame in others if frame.wavelet != best.wavelet]
    return [best, *of_the_other_kind[:hedge]]


def denoise_shifted(
    z: Array,
    frames: Sequence[Frame],
    variance: Array | None = None,
    refine_variance: Callable[[Array], Array | None] | None = None,
    shifts: int | None = None,
    coverage: float = 1.0,
) -> Array:
    """Denoise by Bayes shrinkage and then a Wiener filter, averaged over shifts and ``frames``.

    ``z`` is a signal, an image or a volume in units of its white noise's sigma, and so is the
    result. ``variance`` has the same shape, and None stands for 1. ``refine_variance`` turns the
    pilot into a better map of that variance for the second pass. ``coverage`` is the share of the
    samples that have noise at all.

    The mean over ``shifts`` is the cycle spinning of Coifman and Donoho (1995),
    doi:10.1007/978-1-4612-2544-7_9.
    """
    noisy, shifts = centred(z), shifts or SHIFTS[z.ndim]
    variance = None if variance is None else variance.astype(np.float32, copy=False)
    jobs = [(frame, shift / shifts) for frame in frames for shift in range(shifts)]
    pilot = np.zeros_like(noisy)
    linear: dict[Frame, list[list[Array]]] = {frame: [] for frame in frames}
    first_pass = _map_for(z)(lambda job: _bayes_pass(noisy, variance, *job), jobs)
    for (frame, _), (estimate, models) in zip(jobs, first_pass, strict=True):
        pilot += estimate / len(jobs)
        linear[frame].append(models)
    refined = refine_variance(pilot + z.mean()) if refine_variance else variance

    def second(job: tuple[Frame, float]) -> Array:
        frame, phase = job
        models = [np.mean(group, axis=0) for group in zip(*linear[frame], strict=True)]
        # Shifts halfway between the pilot's, whose errors it shares least.
        return _wiener_pass(noisy, refined, pilot, models, frame, phase + 0.5 / shifts)

    removed = noisy - sum(_map_for(z)(second, jobs)) / len(jobs)
    # Removing this little could gain 0.1 dB or so, and by chance lose as much.
    noise = 1 if variance is None or z.ndim > 1 else variance
    is_futile = np.mean(removed**2 / noise) < min(0.02 * coverage + 9 / z.size, noisy.var() / 2)
    return z if is_futile else z - removed


def _map_for(z: Array) -> Callable[..., Iterator[Any]]:
    """A threaded ``map`` for a large array, and the plain one where threads would not pay."""
    return thread_map if z.size >= _MIN_SAMPLES_FOR_THREADS else map


def evened(z: Array, variance: Array) -> Array:
    """``z`` with its fine detail divided by the local sigma, so that its noise is about uniform."""
    smooth = ndimage.gaussian_filter(z, 2.0)
    return smooth + (z - smooth) / np.sqrt(variance)


def _bayes_pass(
    z: Array, variance: Array | None, frame: Frame, phase: float
) -> tuple[Array, list[Array]]:
    """Shrink ``z`` to its posterior mean at one shift. Return that, and a model of each band.

    The model says whether the band's signal is Gaussian, and if so gives its linear gain.
    """
    padded, place = frame.shift(z, phase)
    groups, invert = frame.analyse(padded)
    models = []
    for group, noise in zip(groups, frame.variances(variance, phase, groups), strict=True):
        deviation = noise**0.5
        group /= deviation
        fit = _fit(group)
        models.append(np.array([fit.gaussian, fit.gaussian * fit.gain]))
        estimate = np.where(fit.gaussian, fit.gain * group, _local_mean(group, fit))
        np.multiply(estimate, deviation, out=group)
    return invert()[place], models


def _wiener_pass(
    z: Array, variance: Array | None, pilot: Array, models: list[Array], frame: Frame, phase: float
) -> Array:
    """Filter ``z`` at one shift, with Wiener gains that come from the ``pilot`` estimate.

    A band that the first pass found Gaussian keeps its linear gain.
    """
    padded, place = frame.shift(z, phase)
    groups, invert = frame.analyse(padded)
    guides, _ = frame.analyse(frame.shift(pilot, phase)[0])
    noises = frame.variances(variance, phase, groups)
    for group, guide, noise, (gaussian, linear) in zip(groups, guides, noises, models, strict=True):
        power = np.square(guide, out=guide)
        wiener = power / (power + _WIENER_NOISE_VARIANCE[z.ndim] * noise)
        group *= linear + (1 - gaussian) * wiener
    return invert()[place]


def _fit(group: Array) -> _Fit:
    """Fit a sparse and a Gaussian prior to wavelet bands whose noise has variance 1."""
    inner, size = tuple(range(1, group.ndim)), group[0].size
    ratio, energy = shrinkage.likelihood_ratio(group), np.square(group)
    # An image's bands differ widely and are few. A signal's packets are many, and share a weight.
    rows = ratio.reshape(len(ratio) if group.ndim > 2 else 1, -1)
    weight = (
        shrinkage.fit_weights(rows, rtol=1e-3).astype(group.dtype).reshape(-1, *[1] * len(inner))
    )
    log_density = shrinkage.sparse_log_density(energy, ratio, weight)
    sparse = log_density.sum(inner, keepdims=True)

    power = energy.mean(inner, keepdims=True)
    dense = size * _gaussian_log_density(power)
    dense -= _BAND_MARGIN if len(group) == 1 else _PACKET_MARGIN
    # Uneven power shows as a kurtosis above 3, and is better left to the local model.
    kurtosis_limit = 3 + 2 * np.sqrt(24 / size)
    even = np.square(energy).mean(inner, keepdims=True) <= kurtosis_limit * power**2
    gain = np.maximum(0, 1 - (1 + size**-0.5) / np.maximum(power, 1))
    gaussian = even & (dense > sparse)
    log_likelihood = np.where(gaussian, dense, sparse).sum(dtype=float)
    return _Fit(ratio, weight, log_density, gaussian, gain, log_likelihood)


def _local_mean(group: Array, fit: _Fit) -> Array:
    """Shrink bands to the sparse posterior mean, or by a Wiener gain where locally Gaussian."""
    inner = tuple(range(1, group.ndim))
    side = _NEIGHBOURHOOD_SIDE[len(inner)]

    def around(values: Array) -> Array:
        return ndimage.uniform_filter(values, side, mode="mirror", axes=inner)

    # The filter keeps a running sum, in which a huge term would swamp all that follow it.
    power = around(np.minimum(np.square(group), 1e8))
    evidence = side ** len(inner) * (_gaussian_log_density(power) - around(fit.log_density))
    share = expit(evidence - _LOCAL_MARGIN[len(inner)])
    sparse = shrinkage.posterior_mean(group, fit.ratio, fit.weight)
    return sparse + share * (group - group / np.maximum(power, 1) - sparse)


def _gaussian_log_density(power: Array) -> Array:
    """The mean Gaussian log density of values whose mean square is ``power``.

    The variance is the likeliest one that is at least 1, which is that of the noise.
    """
    variance = np.maximum(power, 1)
    return -(np.log(variance) + power / variance) / 2
