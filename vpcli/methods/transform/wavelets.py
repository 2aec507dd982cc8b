"""Wavelet bases by name, or from a ``pywt.Wavelet``, and the paper's defaults for them."""

from collections.abc import Collection, Sequence
from typing import TypeAlias

import numpy as np
import pywt

from vpcli.core.basis import VP_WAVELETS, Basis
from vpcli.core.interpolating import Interpolating
from vpcli.core.orthonormal import Orthonormal
from vpcli.core.orthonormal_functions import OrthonormalFunctions
from vpcli.core.packets import Packets
from vpcli.core.stationary import Stationary
from vpcli.methods.transform.cdf97 import MirroredCdf97
from vpcli.methods.transform.classical import PYWT_NAMES, Classical
from vpcli.support.checks import check_theta, described, did_you_mean

WaveletLike: TypeAlias = str | pywt.Wavelet

PAPER_THETA, PAPER_LEVEL = 0.1, 8  # for denoising
PAPER_THETAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
WAVELET_NAMES = (*VP_WAVELETS, "cdf97", *PYWT_NAMES)


def check_wavelet(name: WaveletLike) -> WaveletLike:
    if not isinstance(name, str | pywt.Wavelet):
        raise ValueError(
            f"wavelet must be a name or a pywt.Wavelet, not {described(name)}; for filters of "
            "your own, pass pywt.Wavelet(name, filter_bank)"
        )
    if isinstance(name, str) and name not in WAVELET_NAMES:
        raise ValueError(
            f"unknown wavelet {name!r}{did_you_mean(name, WAVELET_NAMES)}; use "
            f"{', '.join(VP_WAVELETS)}, cdf97 or a discrete wavelet of PyWavelets, "
            "such as db2, sym4 or bior3.5"
        )
    return name


def default_level(basis: Basis, shape: Collection[int]) -> int:
    """The paper's depth for denoising, or what a shorter input allows."""
    return min(PAPER_LEVEL, basis.useful_level(shape))


def wavelet_name(wavelet: WaveletLike) -> str:
    return wavelet if isinstance(wavelet, str) else Classical.name_of(wavelet)


def make_basis(
    name: WaveletLike,
    theta: float = 0.5,
    *,
    padding: str | None = None,
    mode: str | None = None,
    scale: bool = True,
    classical_padding: str = "symmetric",
    filters: Sequence[Sequence[float]] | None = None,
    bands: int | None = None,
) -> Basis:
    """Return the basis called ``name``, or with these ``filters``. Only VP uses ``theta``.

    ``mode`` is PyWavelets' name for ``padding``.
    """
    check_theta(theta)
    if not isinstance(scale, int | np.integer | np.bool_) or scale not in (0, 1):
        raise ValueError(
            f"scale must be True or False, not {described(scale)}; for factors of your own, "
            "multiply the bands by them"
        )
    if mode is not None:
        if padding not in (None, mode):
            raise ValueError("mode is another name for padding; give only one of them")
        padding = mode
    if filters is not None:
        name = pywt.Wavelet(name, filters)
    if check_wavelet(name) != Packets.name and bands is not None:
        raise ValueError(f"{wavelet_name(name)} has no bands to choose; leave bands out")
    if name == "vp":
        return Interpolating(theta, padding or "repeat", scale=scale)
    if not scale:
        raise ValueError(
            f"{wavelet_name(name)} has no scale factors to switch off; leave scale out"
        )
    if name == "vp-ow":
        return OrthonormalFunctions(theta, padding or "repeat")
    if isinstance(name, pywt.Wavelet) or name in PYWT_NAMES:
        return Classical(name, padding or classical_padding)
    if padding is not None:
        raise ValueError(f"{name} never pads; leave padding out")
    if name == Stationary.name:
        return Stationary(theta)
    if name == Packets.name:
        if bands is None:
            raise ValueError(
                "vp-packets needs the number of bands along an axis; give bands, as in `bands=8`"
            )
        return Packets(theta, bands)
    return Orthonormal(theta) if name == "vp-ortho" else MirroredCdf97()


def describe_basis(wavelet: str, theta: float | None, level: int, bands: int | None = None) -> str:
    """Describe a basis, as in "vp, theta 0.1, level 8". Packets default to 2**level bands."""
    if wavelet == Packets.name and bands is None:
        return f"VP packets of {2**level} bands"
    parts = {f"{bands} bands": bands, f"theta {theta or 0:g}": theta, f"level {level}": level}
    return ", ".join([wavelet, *(text for text, value in parts.items() if value)])
