"""What ``compress`` returns."""

from dataclasses import dataclass, field
from typing import Any

from vpcli.methods.labels import Relabel
from vpcli.support.arrays import Array
from vpcli.support.pickling import pickled_by_public_name
from vpcli.support.summary import summary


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
