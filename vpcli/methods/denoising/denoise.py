"""``denoise``: check the options, run a method on each plane, and report."""

import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vpcli.core.basis import Basis
from vpcli.methods.denoising.adaptive import choose_frames, denoise_shifted
from vpcli.methods.denoising.empirical_bayes import RULES
from vpcli.methods.denoising.paper_method import (
    NORMS,
    PAPER_THETA,
    default_level,
    denoise_bayes,
    is_noiseless,
)
from vpcli.methods.denoising.result import Channel, Denoised
from vpcli.methods.denoising.white_sigma import at_limits, estimate_sigma, rough_sigma
from vpcli.methods.layout import Layout
from vpcli.methods.metrics import check_reference, snr
from vpcli.methods.transform.wavelets import make_basis
from vpcli.support.arrays import Array
from vpcli.support.checks import check_choice, real_array
from vpcli.support.progress import track

METHODS = ("bayes", "adaptive")


def denoise(
    x: ArrayLike,
    *,
    method: str = "bayes",
    wavelet: str = "vp",
    theta: float = PAPER_THETA,
    level: int | None = None,
    rule: str = "soft",
    sigma: float | None = None,
    norms: str = "exact",
    reference: ArrayLike | None = None,
    axis: int | None = None,
    channel_axis: int | None = None,
) -> Denoised:
    """Remove white Gaussian noise from a signal or an image.

    Parameters
    ----------
    x : array_like
        A signal, a gray image, or a colour image with its channels last. A second or fourth
        channel is alpha, and is left alone.
    method : {"bayes", "adaptive"}
        The paper's empirical Bayes thresholding, or the stronger method that picks its own
        basis and ignores ``wavelet``, ``theta``, ``level``, ``rule`` and ``norms``.
    wavelet, theta
        As for `wavedec`.
    level : int, optional
        By default 8, or as deep as a shorter input allows.
    rule : {"soft", "hard", "median", "mean"}
    sigma : float, optional
        The noise deviation, in the units of ``x``. By default it is estimated for each channel.
    norms : {"exact", "sampled", "none"}
        How the bands of "vp" are calibrated; see `norm_factors`.
    reference : array_like, optional
        The clean data, to measure the SNR against.
    axis : int, optional
        Treat ``x`` as a stack of signals whose samples run along this axis.
    channel_axis : int, optional
        Treat ``x`` as an image whose channels, none of them alpha, lie along this axis.

    Warns
    -----
    UserWarning
        Where signal seems to have been taken for noise.

    Examples
    --------
    >>> from vpcli import add_noise, demo_signal
    >>> clean = demo_signal("doppler")
    >>> denoise(add_noise(clean, 10), reference=clean).snr_out > 33
    True
    """
    basis = check_options(method, wavelet, theta, rule, sigma, norms)
    layout = Layout.of(x, axis, channel_axis)
    if reference is not None:
        reference = real_array(reference, "the reference")
        check_reference(reference, layout.array)
    run: Callable[[Array, float | None], tuple[Array, Channel]]
    if method == "bayes":
        shape = layout.planes.shape[1:]
        depth = default_level(basis, shape) if level is None else basis.check_level(level, shape)
        run = partial(_bayes, basis, depth, rule, norms)
    else:
        if (wavelet, theta, level, rule, norms) != ("vp", PAPER_THETA, None, "soft", "exact"):
            warnings.warn("adaptive ignores wavelet, theta, level, rule and norms", stacklevel=2)
        clipped = at_limits(layout.colours(layout.array)).max(axis=0) if layout.is_image else None
        run = partial(denoise_adaptive, clipped=clipped)

    planes, channels = np.empty_like(layout.planes), []
    for index, plane in enumerate(track(layout.planes, "Denoising")):
        planes[index], channel = run(plane, sigma)
        channels.append(channel)
    if sigma is None:
        if doubt := _doubt(method, layout.planes, planes, channels):
            warnings.warn(doubt, stacklevel=2)
        sigma = math.hypot(*(channel.sigma for channel in channels)) / math.sqrt(len(channels))

    data, first = layout.restore(planes), channels[0]
    snr_in, snr_out = (
        None if reference is None else snr(layout.measured(reference), layout.measured(array))
        for array in (layout.array, data)
    )
    chosen = first.wavelet, first.theta, first.level
    return Denoised(data, method, *chosen, float(sigma), tuple(channels), snr_in, snr_out)


def check_options(
    method: str, wavelet: str, theta: float, rule: str, sigma: float | None, norms: str
) -> Basis:
    """Check what does not depend on the data, and return the basis."""
    check_choice(method, "method", METHODS)
    check_choice(rule, "rule", RULES)
    check_choice(norms, "norms", NORMS)
    if sigma is not None and not 0 <= sigma < math.inf:
        raise ValueError(f"sigma must be zero or more, not {sigma}; leave it out to estimate it")
    return make_basis(wavelet, theta)


def _bayes(
    basis: Basis, level: int, rule: str, norms: str, x: Array, sigma: float | None
) -> tuple[Array, Channel]:
    estimate, used = next(denoise_bayes(x, basis, [level], rule, sigma, norms))
    return estimate, Channel(basis.name, basis.theta, level, used)


def denoise_adaptive(
    x: Array, sigma: float | None, clipped: Array | None = None
) -> tuple[Array, Channel]:
    precise = x.astype(np.float64)
    if sigma is None:
        sigma = estimate_sigma(precise, clipped)
    if is_noiseless(x, sigma):
        return x, Channel("vp-ortho", None, 0, sigma)
    z = precise / sigma
    frames = choose_frames(z)
    estimate = precise + sigma * (denoise_shifted(z, frames) - z)
    return estimate, Channel(frames[0].wavelet, frames[0].theta, frames[0].level, sigma)


def _doubt(method: str, noisy: Array, clean: Array, channels: list[Channel]) -> str | None:
    """Why an estimated sigma looks like signal, if it does. Eight channels tell enough."""
    for x, estimate, channel in zip(noisy[:8], clean, channels, strict=False):
        span = float(np.ptp(x))
        if not 0 < span < 10_000 * channel.sigma or x.size < 256:  # harmless, or too short to tell
            continue
        if method == "adaptive":
            if len(channels) == 1 and np.std(estimate / span) < np.std(x / span) / 4:
                return (
                    "the input looks like white noise throughout, so nearly all of it was "
                    "removed; if some is signal, give the noise level with --sigma"
                )
        elif all(channel.sigma > 2 * rough for rough in rough_sigma(x)):
            return (
                f"sigma was estimated at {channel.sigma:.3g}, over twice the noise in the quietest "
                "bands, so signal is being taken for noise; try --method adaptive "
                '(method="adaptive" in Python), or give --sigma'
            )
    return None
