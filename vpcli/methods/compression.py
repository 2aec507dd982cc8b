"""``compress``: keep the largest coefficients, as the paper does, and measure what is lost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vpcli.core.basis import Basis
from vpcli.core.checks import Array, check_count
from vpcli.core.progress import report
from vpcli.core.threads import thread_map
from vpcli.methods import metrics
from vpcli.methods.bases import PAPER_THETAS
from vpcli.methods.layout import Layout, paper_gray, quantise
from vpcli.methods.sparsity import Trial, best_trial, budget, candidate_bases, trials

DEFAULT_RATIO = 16


@dataclass(frozen=True)
class Compressed:
    """The result of `compress`.

    Attributes
    ----------
    data : ndarray
        The reconstruction: floats, neither rounded nor clipped.
    wavelet, theta, level
        What was used.
    kept, total : int
        How many coefficients were kept, of how many.
    psnr, ssim
        Of ``data`` rounded and clipped to the input's type. SSIM is None below 11 samples a side.
    psnr_paper, ssim_paper
        Of ``data`` itself, by the paper's conventions; see `ssim_paper`.
    data_range : float
        The peak that these use.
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


def compress(
    x: ArrayLike,
    *,
    cr: float | None = None,
    keep: float | None = None,
    wavelet: str = "vp",
    theta: float | Literal["auto"] = "auto",
    level: int | Literal["auto"] = "auto",
    gray: bool = False,
    data_range: float | None = None,
    axis: int | None = None,
    channel_axis: int | None = None,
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
    wavelet : str
        As for `wavedec`. Those of PyWavelets use its mode "periodization".
    theta, level
        "auto" searches theta 0.1 to 0.9 and every depth for the best PSNR.
    gray : bool
        First convert colour to the paper's gray.
    data_range : float, optional
        The peak for PSNR and SSIM; see `psnr`.

    Examples
    --------
    >>> from skimage.data import camera
    >>> result = compress(camera(), cr=16, wavelet="vp-ortho")
    >>> result.kept, result.total
    (16384, 262144)
    """
    percent, bases = check_options(cr, keep, wavelet, theta, level)
    source = np.asanyarray(x)
    if gray:
        if axis is not None or channel_axis is not None:
            raise ValueError("gray is for RGB images with their channels last; leave it out")
        source = paper_gray(source)
    layout = Layout.of(source, axis, channel_axis)
    peak = metrics.peak(layout.measured(source), data_range)

    best = search(layout.planes, bases, None if level == "auto" else [level], [percent], peak)[0]
    untouched = (
        best.kept == best.total
        or not np.ptp(layout.planes.reshape(len(layout.planes), -1), axis=1).any()
    )
    data = layout.restore(layout.planes if untouched else best.reconstruct(layout.planes))
    chosen = best.basis.name, best.basis.theta, best.level, best.kept, best.total
    stored = quality(layout, quantise(data, source.dtype), peak)
    return Compressed(data, *chosen, *stored, *quality(layout, data, peak, paper=True), peak)


def check_options(
    cr: float | None, keep: float | None, wavelet: str, theta: float | str, level: int | str
) -> tuple[float, list[Basis]]:
    """Check what does not depend on the data. Return the percentage to keep, and the bases."""
    if level != "auto":
        check_count(level, "level", 1)
    bases = candidate_bases(wavelet, PAPER_THETAS if theta == "auto" else [theta])
    if keep is None:
        return percent_of(DEFAULT_RATIO if cr is None else cr), bases
    if cr is not None:
        raise ValueError("cr and keep both set the budget; give only one")
    return check_percent(keep), bases


def percent_of(cr: float) -> float:
    if not 1 <= cr < np.inf:
        raise ValueError(f"the compression ratio must be 1 or more, not {cr}; try 16")
    return 100 / cr


def check_percent(keep: float) -> float:
    if not 0 < keep <= 100:
        raise ValueError(f"keep must be a percentage above 0 and up to 100, not {keep}; try 5")
    return keep


def search(
    planes: Array,
    bases: Sequence[Basis],
    levels: Sequence[int] | None,
    percents: Sequence[float],
    peak: float,
) -> list[Trial]:
    """The best basis and depth for each percentage. Without ``levels``, every depth is tried."""
    depths = allowed_levels(planes, bases[0], levels, percents)

    def run(basis: Basis) -> list[Trial]:
        return list(trials(planes, basis, depths, percents, peak))

    # A large image keeps the threads busy by itself, and several at once would fill the memory.
    runs = (thread_map if planes.size <= 2**22 else map)(run, bases)
    found = [trial for batch in report(runs, "Searching", len(bases)) for trial in batch]
    return [best_trial(t for t in found if t.percent == percent) for percent in percents]


def allowed_levels(
    planes: Array, basis: Basis, levels: Sequence[int] | None, percents: Sequence[float]
) -> list[int]:
    """The depths to try. Refuses, before any work, a budget that none of them can meet."""
    shape = planes.shape[1:]
    depths = [basis.check_level(level, shape) for level in levels or ()]
    depths = depths or list(range(1, basis.max_level(shape) + 1))
    coarse, total = (len(planes) * count for count in basis.counts(shape, max(depths)))
    percent = min(percents)
    if budget(percent, total) < coarse:
        deeper = ", or use a deeper level" * (max(depths) < basis.max_level(shape))
        raise ValueError(
            f"a ratio of {100 / percent:.4g} keeps {budget(percent, total)} of {total} "
            f"coefficients, but the approximation at level {max(depths)} alone has {coarse}; "
            f"keep more{deeper}"
        )
    return depths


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
