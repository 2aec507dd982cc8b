"""SNR, PSNR and SSIM. Colour images have their channels last."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from vpcli.support.arrays import Array, slabs
from vpcli.support.checks import describe_shape, finite_array
from vpcli.support.progress import track
from vpcli.support.threads import thread_map

SSIM_WINDOW = 11
_SSIM_RADIUS = SSIM_WINDOW // 2
_STRIP_SAMPLES = 2**20  # samples whose SSIM is computed at once


def snr(reference: ArrayLike, estimate: ArrayLike) -> float:
    """Return the variance of ``reference`` over that of the error, in dB, as the paper does.

    Returns
    -------
    float
        It is infinite for a perfect estimate.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> round(snr([1, -1], [1.1, -1.1]), 6)
    20.0
    """
    return snr_against(reference)(estimate)


def snr_against(reference: ArrayLike) -> Callable[[ArrayLike], float]:
    """A function that gives an estimate's SNR in dB against this reference, for scoring many."""
    clean = finite_array(reference, "the reference").astype(np.float64, copy=False)
    unit = max(-float(clean.min()), float(clean.max())) or 1.0  # keeps the squares in range
    power = _variance(clean.flatten(), unit)

    def snr_of(estimate: ArrayLike) -> float:
        other = finite_array(estimate)
        check_reference(clean, other)
        return decibels(power, _variance(np.subtract(other, clean, dtype=float).ravel(), unit))

    return snr_of


def _variance(values: Array, unit: float) -> float:
    """The variance of ``values / unit``. It overwrites the ``values``."""
    values /= unit
    values -= values.mean()
    return float(np.einsum("i,i", values, values)) / values.size


def psnr(reference: ArrayLike, estimate: ArrayLike, *, data_range: float | None = None) -> float:
    """Return the peak signal-to-noise ratio in dB.

    By default the peak is 255 or 65535 for 8- and 16-bit integers. Otherwise it is 1 for values
    within [0, 1], 255 for whole numbers within [0, 255], and else the span of ``reference``.

    Returns
    -------
    float
        It is infinite for a perfect estimate.

    Examples
    --------
    >>> round(psnr([0, 255], [2.55, 252.45]), 6)
    40.0
    """
    clean, other = _pair(reference, estimate)
    return decibels(1.0, squared_error(clean, other, peak(reference, data_range)) / clean.size)


def ssim(reference: ArrayLike, estimate: ArrayLike, *, data_range: float | None = None) -> float:
    """Return the structural similarity of Wang et al. (2004), with an 11-point Gaussian window.

    ``data_range`` is as for `psnr`.

    Returns
    -------
    float
        It is 1 for a perfect estimate.

    References
    ----------
    .. [1] Wang, Bovik, Sheikh and Simoncelli (2004), "Image quality assessment: from error
       visibility to structural similarity". :DOI:`10.1109/TIP.2003.819861`

    Examples
    --------
    >>> image = np.arange(256).reshape(16, 16)
    >>> round(ssim(image, image), 6)
    1.0
    """
    return _mean_similarity(reference, estimate, peak(reference, data_range), border=_SSIM_RADIUS)


def ssim_paper(
    reference: ArrayLike, estimate: ArrayLike, *, data_range: float | None = None
) -> float:
    """Return the SSIM that the paper prints, which is far lower than the ordinary one.

    MATLAB takes the data range of doubles to be 1, and the paper's run from 0 to 255. So this
    uses 1/255 of the true range, and averages the whole map, borders included.

    Returns
    -------
    float
        It is 1 for a perfect estimate.

    References
    ----------
    .. [1] Cotronei, Themistoclakis and Van Barel (2025). :DOI:`10.48550/arXiv.2503.12403`

    Examples
    --------
    >>> image = np.arange(256).reshape(16, 16)
    >>> ssim_paper(image, image // 8 * 8) < ssim(image, image // 8 * 8)
    True
    """
    return _mean_similarity(reference, estimate, peak(reference, data_range) / 255, border=0)


def ssim_paper_map(reference: ArrayLike, estimate: ArrayLike, data_range: float | None) -> Array:
    """The SSIM at each pixel, with its data range set to 1/255 of the true one as in the paper."""
    return _similarity(*_pair(reference, estimate), peak(reference, data_range) / 255)


def peak(reference: ArrayLike, data_range: float | None = None) -> float:
    """The peak value for PSNR and SSIM: ``data_range``, or else a guess from the reference."""
    if data_range is not None:
        if not 0 < data_range < math.inf:
            raise ValueError(f"the data range must be positive, not {data_range}; try 255")
        return float(data_range)
    values = np.asarray(reference)
    if values.dtype.kind in "iu" and values.itemsize <= 2:
        return 256.0**values.itemsize - 1
    low, high = float(values.min()), float(values.max())
    if low >= 0 and high <= 1:
        return 1.0
    if low >= 0 and high <= 255 and not (values % 1).any():
        return 255.0
    return high - low or abs(high)


def root_mean_square(values: Array) -> float:
    """The root mean square, without overflow or underflow in the squares."""
    unit = max(abs(float(values.min())), abs(float(values.max())))
    return unit and unit * math.sqrt(np.mean(np.square(values / unit), dtype=np.float64))


def squared_error(clean: Array, other: Array, unit: float) -> float:
    """The sum of ``((other - clean) / unit) ** 2``, without a copy of either array."""
    errors = (np.subtract(other[part], clean[part], dtype=float) for part in slabs(clean.shape))
    return sum(float(np.square(error / unit).sum()) for error in errors)


def decibels(power: float, error: float) -> float:
    """``power`` over ``error`` in dB, which may be infinite."""
    if error == 0:
        return math.inf
    return 10 * math.log10(power / error) if power > 0 else -math.inf


def check_reference(reference: Array, data: Array) -> None:
    if reference.shape != data.shape:
        raise ValueError(
            f"the reference has shape {describe_shape(reference.shape)} but the data have "
            f"{describe_shape(data.shape)}; pass the clean version of the same data"
        )


def _pair(reference: ArrayLike, estimate: ArrayLike) -> tuple[Array, Array]:
    """Check that both are finite and of one shape, and return them as arrays without a copy."""
    clean, other = finite_array(reference, "the reference"), finite_array(estimate)
    check_reference(clean, other)
    return clean, other


def _mean_similarity(reference: ArrayLike, estimate: ArrayLike, unit: float, border: int) -> float:
    """The mean of the SSIM map without its ``border``, strip by strip."""
    clean, other = _pair(reference, estimate)
    if min(clean.shape[:2]) < SSIM_WINDOW:
        raise ValueError(f"SSIM needs {SSIM_WINDOW} samples along each side; use PSNR instead")
    rows, step = len(clean), max(8 * SSIM_WINDOW, _STRIP_SAMPLES // clean[0].size)
    sides = clean.shape[1:2] if clean.ndim == 3 else clean.shape[1:]
    inside = [slice(border, length - border) for length in sides]

    def strip(first: int) -> tuple[float, int]:
        last = min(first + step, rows - border)
        # These margins keep a strip from being thinner than the window.
        top, bottom = max(0, first - 2 * _SSIM_RADIUS), last + 2 * _SSIM_RADIUS
        local = _similarity(clean[top:bottom], other[top:bottom], unit)
        local = local[first - top : last - top, *inside]
        return float(local.sum()), local.size

    firsts = range(border, rows - border, step)
    total, count = np.sum(list(track(thread_map(strip, firsts), "Scoring", len(firsts))), axis=0)
    return float(total / count)


def _similarity(clean: Array, other: Array, unit: float) -> Array:
    """The SSIM map, with ``unit`` as the data range."""
    from skimage.metrics import structural_similarity  # slow to import, and often not needed

    return structural_similarity(
        np.divide(clean, unit, dtype=float),
        np.divide(other, unit, dtype=float),
        data_range=1,
        channel_axis=-1 if clean.ndim == 3 else None,
        gaussian_weights=True,
        use_sample_covariance=False,
        full=True,
    )[1]
