"""``compress``: keep the largest coefficients, as the paper does, and measure what is lost."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vpcli.core.basis import Basis
from vpcli.core.lengths import transform_bytes
from vpcli.methods import metrics
from vpcli.methods.compression.quick_search import best_choice
from vpcli.methods.compression.result import Compressed
from vpcli.methods.compression.search import candidate_bases
from vpcli.methods.labels import is_instance, labels_of
from vpcli.methods.layout import Layout, paper_gray, quantise, unframed
from vpcli.methods.transform.wavelets import PAPER_THETAS, WaveletLike
from vpcli.support.arrays import Array
from vpcli.support.caches import tidied_after
from vpcli.support.checks import check_count
from vpcli.support.limits import Size

DEFAULT_RATIO = 16


def compress(
    x: ArrayLike,
    *,
    cr: float | None = None,
    keep: float | None = None,
    wavelet: WaveletLike = "vp",
    theta: float | Literal["auto"] = "auto",
    level: int | Literal["auto"] = "auto",
    padding: str | None = None,
    gray: bool = False,
    data_range: float | None = None,
    axis: int | str | None = None,
    channel_axis: int | str | None = None,
) -> Compressed:
    """Rebuild an image or a signal from its largest wavelet coefficients.

    This measures how sparse the basis is. Nothing is quantised or encoded, so there is no
    smaller file.

    Parameters
    ----------
    x, axis, channel_axis
        As for `denoise`. All channels share one budget.
    cr : float, optional
        Keep one coefficient in ``cr``. The default is 16.
    keep : float, optional
        Keep this percentage instead.
    wavelet : str or pywt.Wavelet
        As for `wavedec`.
    theta, level
        "auto" searches theta 0.1 to 0.9 and every depth for the best PSNR.
    padding : str, optional
        As for `wavedec`, except that the wavelets of PyWavelets default to "periodization".
        Coefficients that a padding adds count in the total.
    gray : bool
        First convert colour to the paper's gray.
    data_range : float, optional
        The peak for PSNR and SSIM; see `psnr`.

    Returns
    -------
    Compressed
        The reconstruction as ``data``, with the basis that was chosen and its scores.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> from skimage.data import camera
    >>> result = compress(camera(), cr=16, wavelet="vp-ortho")
    >>> result.kept, result.total
    (16384, 262144)
    """
    percent, bases = check_options(
        cr=cr, keep=keep, wavelet=wavelet, theta=theta, level=level, padding=padding
    )
    given = x
    x, axis, channel_axis = unframed(x, axis, channel_axis)
    source = np.asanyarray(x)
    if gray:
        if axis is not None or channel_axis is not None:
            raise ValueError("gray is for RGB images with their channels last; leave it out")
        source = paper_gray(source)
    result = compress_layout(
        Layout.of(source, axis, channel_axis), percent, bases, level, data_range
    )
    is_as_given = np.ndim(given) == result.data.ndim
    return replace(result, _labels=labels_of(given if is_as_given else _one_colour(given)))


def compress_layout(
    layout: Layout,
    percent: float,
    bases: list[Basis],
    level: int | Literal["auto"],
    data_range: float | None,
) -> Compressed:
    """`compress`, for an array whose axes are settled, with what `check_options` has given."""
    source = layout.array
    pages = layout.pages * math.prod(layout.arrangement.lengths(source.shape)[2:])
    if pages > 1:
        raise ValueError(
            f"compress takes one image, and this has {pages} pages; pass one of them, "
            "or use encode, or say with `axis` that it holds signals"
        )
    peak = metrics.peak(layout.measured(source), data_range)

    levels = None if level == "auto" else [level]
    planes = layout.planes
    is_constant = not np.ptp(planes, axis=tuple(range(1, planes.ndim))).any()
    with tidied_after(planes.shape):
        best = best_choice(planes, bases, levels, percent, peak)
        nothing_is_lost = best.kept == best.total or is_constant
        data = layout.restore(planes if nothing_is_lost else best.reconstruct(planes))

    psnr, ssim = quality(layout, quantise(data, source.dtype), peak)
    psnr_paper, ssim_paper = quality(layout, data, peak, paper=True)
    return Compressed(
        data=data,
        wavelet=best.basis.name,
        theta=best.basis.theta,
        level=best.level,
        kept=best.kept,
        total=best.total,
        psnr=psnr,
        ssim=ssim,
        psnr_paper=psnr_paper,
        ssim_paper=ssim_paper,
        data_range=peak,
    )


def _one_colour(image: Any) -> Any:
    """A colour DataArray without its last dimension, as it is once it is gray."""
    is_labelled = is_instance(image, "xarray", "DataArray")
    return image.isel({image.dims[-1]: 0}, drop=True) if is_labelled else None


def check_options(
    *,
    cr: float | None,
    keep: float | None,
    wavelet: WaveletLike,
    theta: float | str,
    level: int | str,
    padding: str | None,
) -> tuple[float, list[Basis]]:
    """Check what does not depend on the data. Return the percentage to keep, and the bases."""
    if level != "auto":
        check_count(level, "level", least=1)
    bases = candidate_bases(wavelet, PAPER_THETAS if theta == "auto" else [theta], padding)
    if keep is None:
        return percent_of(DEFAULT_RATIO if cr is None else cr), bases
    if cr is not None:
        raise ValueError("cr and keep both set the budget; give only one")
    return check_percent(keep), bases


def percent_of(cr: float) -> float:
    """The percentage of coefficients that a compression ratio keeps."""
    if not 1 <= cr < np.inf:
        raise ValueError(f"the compression ratio must be 1 or more, not {cr}; try 16")
    return 100 / cr


def check_percent(keep: float) -> float:
    if not 0 < keep <= 100:
        raise ValueError(f"keep must be a percentage above 0 and up to 100, not {keep}; try 5")
    return keep


def quality(
    layout: Layout, estimate: Array, peak: float, *, paper: bool = False
) -> tuple[float, float | None]:
    """PSNR and SSIM of an array laid out like the original."""
    clean, other = layout.measured(layout.array), layout.measured(estimate)
    psnr = metrics.psnr(clean, other, data_range=peak)
    if min(layout.planes.shape[1:]) < metrics.SSIM_WINDOW:
        return psnr, None
    ssim = metrics.ssim_paper if paper else metrics.ssim
    stacked = not layout.is_image and clean.ndim == 2
    pairs = zip(clean, other, strict=True) if stacked else [(clean, other)]
    return psnr, float(np.mean([ssim(*pair, data_range=peak) for pair in pairs]))


def memory(size: Size) -> float:
    """The bytes that an input needs beside itself and its result, fitted to measured peaks."""
    return 33 * size.samples + size.plane * (transform_bytes(size.lengths) - 32)
