"""``denoise``, as the library offers it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from vpcli.methods.arrangement import Arrangement
from vpcli.methods.denoising.gaps import find_gaps
from vpcli.methods.denoising.noise.record import NoiseRecord, record_planes
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.paper_method import PAPER_THETA
from vpcli.methods.denoising.result import Denoised
from vpcli.methods.denoising.run import run
from vpcli.methods.layout import Layout, unframed
from vpcli.methods.metrics import check_reference, snr
from vpcli.support.arrays import Array
from vpcli.support.checks import stored_array


def denoise(
    x: ArrayLike,
    *,
    method: str = "bayes",
    wavelet: str = "vp",
    theta: float = PAPER_THETA,
    level: int | None = None,
    padding: str | None = None,
    rule: str = "soft",
    threshold: str = "bayes",
    sigma: float | Sequence[float] | None = None,
    noise: str = "auto",
    noise_from: NoiseRecord | None = None,
    norms: str = "exact",
    gaps: str | None = None,
    missing: float | Sequence[float] | None = None,
    reference: ArrayLike | None = None,
    axis: int | None = None,
    channel_axis: int | None = None,
    volume: bool = False,
) -> Denoised:
    """Remove noise from signals, an image or a stack of images.

    Parameters
    ----------
    x : array_like
        A signal, a gray image, or a colour image with its channels last. A second or fourth
        channel is alpha, and is left alone. Further axes at the front count pages, which are
        independent images. The columns of a DataFrame are signals.
    method : {"bayes", "adaptive"}
        The paper's empirical Bayes thresholding, or the stronger method that picks its own
        basis. That ignores the next six options, and ``norms``.
    wavelet, theta, padding
        As for `wavedec`.
    level : int, optional
        By default 8, or as deep as a shorter input allows.
    rule : {"soft", "hard", "median", "mean"}
    threshold : {"bayes", "universal", "sure"}
        How each band's threshold is found: by empirical Bayes, as ``sqrt(2 log n)`` sigmas for
        ``n`` samples, or by Stein's estimate of the risk. The last two go with "soft" or "hard".
    sigma : float or sequence of float, optional
        The deviation of white noise, in the units of ``x``: one for all, or one for each signal
        or page. By default the noise is estimated.
    noise : {"auto", "white", "coloured"}
        With "auto", the adaptive method finds out whether the noise is coloured and whether it
        depends on the signal, and the paper's takes it to be white. "white" assumes one sigma.
        "coloured" (or "colored") takes whatever is steady for noise, with any spectrum.
    noise_from : array_like, slice or tuple of slices, optional
        A record of the noise alone, of any length and offset. Or else the part of ``x`` that
        holds only noise: a slice of a signal's samples, or two for an image's rows and columns.
    norms : {"exact", "sampled", "none"}
        How the bands of "vp" are calibrated; see `norm_factors`.
    gaps : {"keep", "fill"}, optional
        Work around NaN and masked values. They stay missing, or else get the estimate. By default
        they are refused.
    missing : float or sequence of float, optional
        A value that marks a gap, such as -99.99. It implies ``gaps="keep"``.
    reference : array_like, optional
        The clean data, to measure the SNR against.
    axis : int, optional
        Treat ``x`` as a stack of signals whose samples run along this axis.
    channel_axis : int, optional
        Treat ``x`` as an image whose channels, none of them alpha, lie along this axis.
    volume : bool
        Treat a stack of images as one signal in three dimensions.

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
        padding=padding,
        rule=rule,
        norms=norms,
        sigma=sigma,
        noise=noise,
        has_record=noise_from is not None,
        threshold=threshold,
        gaps="keep" if gaps is None and missing is not None else gaps,
    )
    x, axis = unframed(x, axis, channel_axis)
    allows_gaps = options.gaps is not None
    array = stored_array(np.ma.getdata(x) if allows_gaps else x, allows_gaps=allows_gaps)
    layout = Layout(array, Arrangement.of(array, axis, channel_axis, volume=volume))
    markers = [] if missing is None else np.ravel(missing).astype(float).tolist()
    mask = find_gaps(np.asanyarray(x), markers) if allows_gaps else None
    record = None if noise_from is None else record_planes(noise_from, layout, mask)
    if reference is not None:
        reference = stored_array(reference, "the reference", allows_gaps=allows_gaps)
        check_reference(reference, array)

    result, _ = run(layout, options, record, mask)
    if reference is not None:
        before, after = (known_snr(layout, reference, each, mask) for each in (array, result.data))
        result = replace(result, snr_in=before, snr_out=after)
    if options.gaps == "keep" and mask is not None:
        result.data[mask] = array[mask]
        if np.ma.isMaskedArray(x):
            result = replace(
                result, data=np.ma.masked_array(result.data, np.ma.getmask(x), copy=True)
            )
    return result


def known_snr(layout: Layout, clean: Array, estimate: Array, gaps: Array | None) -> float:
    """The SNR of an array that is laid out like the input, wherever the input has a value."""
    known = ... if gaps is None else ~layout.measured(gaps)
    return snr(layout.measured(clean)[known], layout.measured(estimate)[known])
