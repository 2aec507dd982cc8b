"""``denoise``, as the library offers it."""

from dataclasses import replace

from numpy.typing import ArrayLike

from vpcli.methods.denoising.noise.record import NoiseRecord, record_planes
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.paper_method import PAPER_THETA
from vpcli.methods.denoising.result import Denoised
from vpcli.methods.denoising.run import run
from vpcli.methods.layout import Layout
from vpcli.methods.metrics import check_reference, snr
from vpcli.support.checks import real_array


def denoise(
    x: ArrayLike,
    *,
    method: str = "bayes",
    wavelet: str = "vp",
    theta: float = PAPER_THETA,
    level: int | None = None,
    rule: str = "soft",
    sigma: float | None = None,
    noise: str = "auto",
    noise_from: NoiseRecord | None = None,
    norms: str = "exact",
    reference: ArrayLike | None = None,
    axis: int | None = None,
    channel_axis: int | None = None,
) -> Denoised:
    """Remove noise from a signal or an image.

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
        The deviation of white noise, in the units of ``x``. By default the noise is estimated.
    noise : {"auto", "white", "coloured"}
        With "auto", the adaptive method finds out whether the noise is coloured and whether it
        depends on the signal, and the paper's takes it to be white. "white" assumes one sigma.
        "coloured" (or "colored") takes whatever is steady for noise, with any spectrum.
    noise_from : array_like, slice or tuple of slices, optional
        A record of the noise alone, of any length and offset. Or else the part of ``x`` that
        holds only noise: a slice of a signal's samples, or two for an image's rows and columns.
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
        Where signal seems to have been taken for noise, or coloured noise to have been left.

    Examples
    --------
    >>> from vpcli import add_noise, demo_signal
    >>> clean = demo_signal("doppler")
    >>> denoise(add_noise(clean, 10), reference=clean).snr_out > 33
    True
    """
    options = Options(
        method=method,
        wavelet=wavelet,
        theta=theta,
        level=level,
        rule=rule,
        norms=norms,
        sigma=sigma,
        noise=noise,
        has_record=noise_from is not None,
    )
    layout = Layout.of(x, axis, channel_axis)
    record = None if noise_from is None else record_planes(noise_from, layout)
    if reference is None:
        return run(layout, options, record)[0]

    reference = real_array(reference, "the reference")
    check_reference(reference, layout.array)
    result, _ = run(layout, options, record)
    clean, before, after = map(layout.measured, (reference, layout.array, result.data))
    return replace(result, snr_in=snr(clean, before), snr_out=snr(clean, after))
