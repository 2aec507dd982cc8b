"""The public function ``denoise``, for arrays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vpcli.methods.arrangement import Arrangement
from vpcli.methods.denoising import pipeline
from vpcli.methods.denoising.inputs import prepare
from vpcli.methods.denoising.noise.record import NoiseRecord
from vpcli.methods.denoising.options import DEFAULTS, MethodLike, Options
from vpcli.methods.denoising.paper import Rule, Threshold
from vpcli.methods.denoising.result import Denoised
from vpcli.methods.layout import Layout, labels_of, unframed
from vpcli.methods.metrics import check_reference
from vpcli.methods.transform.wavelets import PAPER_THETA, WaveletLike
from vpcli.support.arrays import Array
from vpcli.support.checks import stored_array


def denoise(
    x: ArrayLike,
    *,
    method: MethodLike = "bayes",
    wavelet: WaveletLike = "vp",
    theta: float | Literal["auto"] = PAPER_THETA,
    level: int | None = None,
    padding: str | None = None,
    bands: int | None = None,
    rule: Rule = "soft",
    threshold: Threshold = "bayes",
    sigma: ArrayLike | None = None,
    noise: str = "auto",
    noise_from: NoiseRecord | None = None,
    norms: str | ArrayLike = "exact",
    gaps: str | None = None,
    missing: float | Sequence[float] | None = None,
    reference: ArrayLike | None = None,
    axis: int | str | None = None,
    channel_axis: int | str | None = None,
    volume: bool = False,
    check: bool = True,
    despike: bool = False,
    together: bool = False,
    error_bars: bool = False,
    derivative: int | None = None,
) -> Denoised:
    """Remove noise from signals, an image or a stack of images.

    Parameters
    ----------
    x : array_like
        A signal, a gray image, or a colour image with its channels last. A second or fourth
        channel is alpha, and is left alone. Further axes at the front count pages, which are
        independent images. The columns of a DataFrame are signals.
    method : str or callable
        "bayes" is the paper's empirical Bayes thresholding [1]_ [2]_. "adaptive" models the noise,
        picks its own basis and combines similar patches [3]_; it ignores the next seven options,
        and ``norms``. "vp-passes", "shifted", "skimage", "nl-means", "savgol", "spline" and "pca"
        are there to compare with.
        A function gets each signal, page or volume as floats, with any colours last, and returns
        an array of that shape. If it has a parameter ``sigma``, that gets the noise level.
    wavelet, theta, padding, bands
        As for `wavedec`. ``theta="auto"`` takes the one from 0.1 to 0.9 of least estimated error.
    level : int, optional
        By default 8, or as deep as a shorter input allows.
    rule : {"soft", "hard", "median", "mean"} or callable
        A function ``rule(z, threshold)`` gets one band, divided by the standard deviation of its
        noise, and that band's threshold. It returns the shrunk band.
    threshold : {"bayes", "universal", "sure"}, float or callable
        How each band's threshold is found: by empirical Bayes, as ``sqrt(2 log n)`` sigmas for
        ``n`` samples, or by Stein's estimate of the risk. Or else a number of sigmas, or a function
        ``threshold(z)`` that returns one. The rules "median" and "mean" need "bayes".
    sigma : float or array_like, optional
        The standard deviation of white noise, in the units of ``x``: one for all, or one for each
        signal or page. The adaptive method also takes an array of the shape of ``x``, in which an
        infinite value is a gap. By default the noise is estimated.
    noise : {"auto", "white", "coloured"}
        With "auto", the adaptive method finds out whether the noise is coloured and whether it
        depends on the signal or on time, and the paper's takes it to be white. "white" assumes one
        sigma. "coloured" (or "colored") takes whatever is steady for noise, with any spectrum.
    noise_from : array_like, slice or tuple of slices, optional
        A record of the noise alone, of any length and offset. Or else the part of ``x`` that
        holds only noise: a slice of a signal's samples, or two for an image's rows and columns.
    norms : {"exact", "sampled", "none"} or array_like
        How the bands of "vp" are calibrated. An array like that of `norm_factors` gives the factors
        themselves, for any wavelet. If it has more levels than ``level``, the finest are used.
    gaps : {"keep", "fill"}, optional
        Work around NaN and masked values. They stay missing, or else get the estimate. By default
        they are refused.
    missing : float or sequence of float, optional
        A value that marks a gap, such as -99.99. It implies ``gaps="keep"``.
    reference : array_like, optional
        The clean data, to measure the SNR against.
    axis : int or str, optional
        Treat ``x`` as a stack of signals whose samples run along this axis, or named dimension.
    channel_axis : int or str, optional
        Treat ``x`` as an image whose channels, none of them alpha, lie along this axis.
    volume : bool
        Treat a stack of images as one signal in three dimensions.
    check : bool
        Estimate what was gained, without a reference [4]_. The method is run again for that,
        up to eight times on a short input.
    despike : bool
        Replace spikes and hot pixels by the estimate. A peak that neighbouring signals or pages
        share is kept, and so is one with flanks on both sides.
    together : bool
        Denoise the signals, or the pages as bands of one scene, in their principal components.
    error_bars : bool
        Give the ``standard_error`` of each sample, which includes the bias of shrinking. The
        errors of neighbours are strongly correlated, so they are no weights for a fit: fit the
        input instead, weighted by ``noise_level``. For signals and the adaptive method.
    derivative : {1, 2}, optional
        Give that ``derivative`` of the estimate, for each step of one sample. Likewise.

    Returns
    -------
    Denoised
        The estimate as ``data``, with what was chosen, the noise, and the estimated gain.

    Warns
    -----
    WorseResultWarning
        Where the result is likely worse than the input.
    VpWarning
        For any other doubt, as where coloured noise seems to have been left.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`
    .. [2] Johnstone and Silverman (2005), "Empirical Bayes selection of wavelet thresholds".
       :DOI:`10.1214/009053605000000345`
    .. [3] Herbreteau and Kervrann (2025), "A unified framework of nonlocal parametric methods for
       image denoising". :DOI:`10.1137/24M1630967`
    .. [4] Ramani, Blu and Unser (2008), "Monte-Carlo SURE". :DOI:`10.1109/TIP.2008.2001404`

    Examples
    --------
    >>> from vpcli import add_noise, demo_signal
    >>> clean = demo_signal("doppler")
    >>> denoise(add_noise(clean, 10), reference=clean).snr_out > 33
    True
    """
    given = {name: value for name, value in locals().items() if name in DEFAULTS}
    labels = labels_of(x)
    x, axis, channel_axis = unframed(x, axis, channel_axis)
    has_errors = np.size(sigma) > 1 and np.shape(sigma) == np.shape(x)  # type: ignore[arg-type]
    errors: Array | None = None
    if has_errors:
        errors = np.ma.filled(np.ma.asarray(given.pop("sigma"), float), np.inf)
    if gaps is None and (missing is not None or (errors is not None and np.isinf(errors).any())):
        given["gaps"] = "keep"
    options = Options.of(
        **given, has_record=noise_from is not None, has_errors=has_errors, volume=volume
    )
    allows_gaps = options.gaps is not None
    array = stored_array(np.ma.getdata(x) if allows_gaps else x, allows_gaps=allows_gaps)
    layout = Layout(array, Arrangement.of(array, axis, channel_axis, volume=volume))
    markers = [] if missing is None else np.ravel(missing).astype(float).tolist()
    masked = np.ma.getmaskarray(x) if np.ma.is_masked(x) else None
    noisy = prepare(
        layout, options, markers=markers, declared=masked, noise_from=noise_from, errors=errors
    )
    if reference is not None:
        reference = stored_array(reference, "the reference", allows_gaps=allows_gaps)
        check_reference(reference, array)

    done = replace(pipeline.run(noisy, options), reference=reference)
    result = replace(done.result, _labels=labels)
    done.judgement.warn()
    if options.gaps == "keep" and noisy.gaps is not None and np.ma.isMaskedArray(x):
        result = replace(result, data=np.ma.masked_array(result.data, np.ma.getmask(x), copy=True))
    return result
