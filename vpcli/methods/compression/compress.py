"""``compress``: keep the largest coefficients, as the paper does, and measure what is lost."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vpcli.core.basis import Basis
from vpcli.core.lengths import transform_bytes
from vpcli.methods import metrics
from vpcli.methods.arrangement import CHANNEL, SAMPLE, Arrangement
from vpcli.methods.compression.keep_largest import Budget
from vpcli.methods.compression.search import best_choice, candidate_bases, families
from vpcli.methods.layout import (
    Layout,
    Relabel,
    float_type,
    is_instance,
    labels_of,
    paper_gray,
    quantise,
    unframed,
)
from vpcli.methods.transform.wavelets import PAPER_THETAS, WaveletLike
from vpcli.support.arrays import Array
from vpcli.support.caches import tidied_after
from vpcli.support.checks import check_choice, check_count, stored_array
from vpcli.support.limits import Size
from vpcli.support.results import pickled_by_public_name, summary

DEFAULT_RATIO = 16
COLOUR_SPACES = ("dct", "ycbcr", "none")
YCBCR_SHARES = (0.6, 0.2, 0.2)  # of the budget, as in the authors' toolbox
# ITU-R BT.601, for values from 0 to 255. Y runs from 16 to 235, and Cb and Cr from 16 to 240.
_RGB_TO_YCBCR = (
    np.array([[65.481, 128.553, 24.966], [-37.797, -74.203, 112], [112, -93.786, -18.214]]) / 255
)
_YCBCR_OFFSETS = np.array([16, 128, 128]) / 255


@pickled_by_public_name
@dataclass(frozen=True)
class Compressed:
    """The result of `compress`: the reconstruction, the basis that was chosen, and the scores.

    Attributes
    ----------
    data : ndarray
        The reconstruction: floats, neither rounded nor clipped.
    wavelet, theta, level, bands, colour_space
        The options used. ``bands`` is set only for packets, ``colour_space`` only for colours.
    kept, total : int
        How many coefficients were kept, of how many.
    psnr, ssim
        Of ``data`` rounded and clipped to the input's type. SSIM is None below 11 samples a side.
    psnr_paper, ssim_paper
        Of ``data`` itself, by the paper's conventions; see `ssim_paper`. With "ycbcr" they are
        taken in YCbCr, as the authors' toolbox does.
    data_range : float
        The peak value that PSNR and SSIM use.
    """

    data: Array
    wavelet: str
    theta: float | None
    level: int
    kept: int
    total: int
    psnr: float
    ssim: float | None
    psnr_paper: float
    ssim_paper: float | None
    data_range: float
    _labels: Relabel | None = field(default=None, compare=False)
    bands: int | None = field(default=None, kw_only=True)
    colour_space: str | None = field(default=None, kw_only=True)

    @property
    def labelled(self) -> Any:
        """``data`` as the input's kind of Series, DataFrame or DataArray, with its labels."""
        return self.data if self._labels is None else self._labels(self.data)

    def __repr__(self) -> str:
        names = "wavelet theta level kept total psnr ssim"
        return summary(self, self.data.shape, names.split())


def compress(
    x: ArrayLike,
    *,
    cr: float | None = None,
    keep: float | None = None,
    wavelet: WaveletLike = "vp",
    theta: float | Literal["auto"] = "auto",
    level: int | Literal["auto"] = "auto",
    padding: str | None = None,
    bands: int | None = None,
    gray: bool = False,
    colour_space: Literal["dct", "ycbcr", "none"] = "dct",
    data_range: float | None = None,
    axis: int | str | None = None,
    channel_axis: int | str | None = None,
    volume: bool = False,
) -> Compressed:
    """Rebuild an image, a signal or a volume from its largest wavelet coefficients.

    This measures how sparse the basis is. Nothing is quantised or encoded, so there is no
    smaller file.

    Parameters
    ----------
    x, axis, channel_axis, volume
        As for `denoise`. Several signals share one budget. A stack needs ``volume=True``.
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
    bands : int, optional
        For "vp-packets", as for `wavedec`. By default the best power of two is searched for.
    gray : bool
        First convert colour to the paper's gray.
    colour_space : {"dct", "ycbcr", "none"}
        The components in which an image is compressed. "dct" turns the channels into brightness
        and colour differences, and "none" takes them as they are, as for an image that you have
        converted yourself. In both, all of them compete for one budget. "ycbcr" follows the
        authors' toolbox: RGB becomes BT.601's Y, Cb and Cr, rounded if the input has integers,
        and they get 60%, 20% and 20% of the budget. The result is always in the input's own
        channels. So are the scores, except ``psnr_paper`` and ``ssim_paper`` with "ycbcr", which
        are taken in YCbCr.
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
    plan = Plan.of(
        cr=cr,
        keep=keep,
        wavelet=wavelet,
        theta=theta,
        level=level,
        padding=padding,
        bands=bands,
        colour_space=colour_space,
    )
    given: Any = x
    x, axis, channel_axis = unframed(x, axis, channel_axis)
    source = np.asanyarray(x)
    if gray:
        if axis is not None or channel_axis is not None or volume:
            raise ValueError("gray is for one RGB image with its channels last; leave it out")
        source = paper_gray(source)
    array = stored_array(source)
    layout = Layout(array, Arrangement.of(array, axis, channel_axis, volume=volume))
    result = compress_layout(layout, plan, data_range)
    if is_instance(given, "xarray", "DataArray") and given.ndim > result.data.ndim:  # made gray
        given = given.isel({given.dims[-1]: 0}, drop=True)
    return replace(result, _labels=labels_of(given))


@dataclass(frozen=True)
class Plan:
    """The checked options of `compress`: the share to keep, and the bases and depths to try."""

    percent: float
    bases: list[Basis]
    levels: list[int] | None  # None stands for every depth
    colour_space: str

    @classmethod
    def of(
        cls,
        *,
        cr: float | None,
        keep: float | None,
        wavelet: WaveletLike,
        theta: float | str,
        level: int | str,
        padding: str | None,
        bands: int | None,
        colour_space: str,
    ) -> "Plan":
        levels = None if level == "auto" else [check_count(level, "level", least=1)]
        thetas = PAPER_THETAS if theta == "auto" else [theta]
        bases = candidate_bases(wavelet, thetas, padding, bands)
        if keep is not None and cr is not None:
            raise ValueError("cr and keep both set the budget; give only one")
        if cr is not None and not 1 <= cr < np.inf:
            raise ValueError(f"the compression ratio must be 1 or more, not {cr}; try 16")
        percent = 100 / (cr or DEFAULT_RATIO) if keep is None else check_percent(keep)
        space = check_choice(colour_space, "colour space", COLOUR_SPACES)
        return cls(percent, bases, levels, space)


def compress_layout(layout: Layout, plan: Plan, data_range: float | None) -> Compressed:
    """Rebuild an image, a volume or signals from the largest coefficients, and score that."""
    source = layout.array
    if layout.pages > 1:
        is_volume = len(layout.arrangement.lengths(source.shape)) == 3
        raise ValueError(
            f"compress takes one volume, and this has {layout.pages}; pass one, or use encode"
            if is_volume
            else f"compress takes one image, and this has {layout.pages} pages; give `volume` to "
            "take them as one volume, or pass one of them, or use encode, or say with `axis` that "
            "it holds signals"
        )
    peak = metrics.peak(layout.measured(source), data_range)
    space = _applicable_space(layout, plan.colour_space)
    values = _to_space(layout, space, peak)
    budget = Budget(plan.percent, YCBCR_SHARES if space == "ycbcr" else (1.0,))

    is_constant = not np.ptp(values, axis=tuple(range(1, values.ndim))).any()
    with tidied_after(values.shape):
        choices = families(values, plan.bases, plan.levels, [budget])
        best = best_choice(values, choices, budget, peak)
        if best.kept == best.total or is_constant:  # nothing is lost
            edited, data = values, layout.restore(layout.planes)
        else:
            edited = best.reconstruct(values)
            data = _from_space(edited, layout, space, peak)

    if space == "ycbcr":
        ycbcr = Layout(values, Arrangement(CHANNEL + SAMPLE * (values.ndim - 1)))
        psnr_paper, ssim_paper = quality(ycbcr, edited, peak, paper=True)
    else:
        psnr_paper, ssim_paper = quality(layout, data, peak, paper=True)
    del edited
    psnr, ssim = quality(layout, quantise(data, source.dtype), peak)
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
        bands=best.basis.band_count,
        colour_space=space,
    )


def check_percent(keep: float) -> float:
    if not 0 < keep <= 100:
        raise ValueError(f"keep must be a percentage above 0 and up to 100, not {keep}; try 5")
    return keep


def quality(
    layout: Layout, estimate: Array, peak: float, *, paper: bool = False
) -> tuple[float, float | None]:
    """The PSNR and SSIM of an ``estimate`` of the array in ``layout``.

    SSIM is averaged over signals or a volume's slices, and is None where its window does not fit.
    """
    clean, other = layout.measured(layout.array), layout.measured(estimate)
    psnr = metrics.psnr(clean, other, data_range=peak)
    lengths = layout.channels(layout.array).shape[1:]
    if min(lengths[-2:]) < metrics.SSIM_WINDOW:
        return psnr, None
    ssim = metrics.ssim_paper if paper else metrics.ssim
    stacked = len(lengths) == 3 or (not layout.is_image and clean.ndim == 2)
    pairs = zip(clean, other, strict=True) if stacked else [(clean, other)]
    return psnr, float(np.mean([ssim(*pair, data_range=peak) for pair in pairs]))


def memory(size: Size) -> float:
    """The peak bytes that compressing an input takes, beside the input and the result."""
    return 33 * size.samples + size.plane * (transform_bytes(size.lengths) - 32)  # fitted to runs


def _applicable_space(layout: Layout, space: str) -> str | None:
    """The colour space, or None for an input without colours. YCbCr is refused but for RGB."""
    count = len(layout.channels(layout.array))
    if space == "ycbcr" and count > 1 and not (layout.is_image and count == 3):
        raise ValueError(
            f"YCbCr is made from the three channels of an RGB image, and this has {count} "
            f"{'channels' if layout.is_image else 'signals'}; leave `colour_space` out"
        )
    return space if layout.is_image and count > 1 else None


def _to_space(layout: Layout, space: str | None, peak: float) -> Array:
    """The input's signals, or its components in this colour space, as floats along axis 0."""
    if space in (None, "dct"):
        return layout.planes
    channels = layout.channels(layout.array)
    return to_ycbcr(channels, peak) if space == "ycbcr" else channels.astype(float_type(channels))


def _from_space(components: Array, layout: Layout, space: str | None, peak: float) -> Array:
    """A float array of the input's shape, from its edited components in this colour space."""
    if space in (None, "dct"):
        return layout.restore(components)
    result = layout.array.astype(components.dtype, order="C")
    if space == "ycbcr":
        centred = (components.T - peak * _YCBCR_OFFSETS).T
        components = np.tensordot(np.linalg.inv(_RGB_TO_YCBCR), centred, 1)
    layout.channels(result)[...] = components
    return result


def to_ycbcr(rgb: Array, peak: float) -> Array:
    """Convert RGB along axis 0, from 0 to ``peak``, to YCbCr. Integers round as in MATLAB."""
    ycbcr = np.tensordot(_RGB_TO_YCBCR, rgb, 1)
    ycbcr.T[...] += peak * _YCBCR_OFFSETS
    if rgb.dtype.kind in "iu":
        ycbcr = np.floor(ycbcr + 0.5)
    return ycbcr.astype(float_type(rgb), copy=False)
