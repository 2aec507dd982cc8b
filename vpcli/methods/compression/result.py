"""What ``compress`` returns."""

from dataclasses import dataclass

from vpcli.support.arrays import Array
from vpcli.support.pickling import pickled_by_public_name


@pickled_by_public_name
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
