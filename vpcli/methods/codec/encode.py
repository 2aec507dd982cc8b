"""``encode``: from an array to the bytes of a .vpz file."""

import numpy as np
from numpy.typing import ArrayLike

from vpcli.methods.arrangement import Arrangement
from vpcli.methods.codec.choices import WAVELETS, plan_header
from vpcli.methods.codec.goal import Goal, Meter
from vpcli.methods.codec.search import encode_to_quality, encode_to_size
from vpcli.methods.codec.trials import Trials
from vpcli.methods.layout import Layout
from vpcli.methods.tiles import tiled_memory
from vpcli.support.arrays import Array
from vpcli.support.checks import check_choice
from vpcli.support.limits import Size


def encode(
    x: ArrayLike,
    *,
    cr: float | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    snr: float | None = None,
    wavelet: str = "auto",
    axis: int | None = None,
    channel_axis: int | None = None,
) -> bytes:
    """Compress images or signals into the bytes of a .vpz file, with loss.

    Give one goal. A size is never exceeded, and a quality is always reached.

    Parameters
    ----------
    x, axis, channel_axis
        As for `denoise`. A stack's pages are coded one by one, and alpha is stored exactly.
    cr : float, optional
        The array's bytes over the file's. The default is 16.
    bpp : float, optional
        Bits for each pixel of an image, or for each sample of signals.
    psnr, snr : float, optional
        The least quality in dB, of an image as a whole and of each signal.
    wavelet : {"auto", "vp-ortho", "vp-packets", "cdf97"}
        "auto" takes the better of the two VP bases. "cdf97" is JPEG 2000's transform.

    Returns
    -------
    bytes
        The whole file, for `decode`.

    Examples
    --------
    >>> from skimage.data import camera
    >>> 16000 < len(encode(camera(), cr=16)) <= 16384
    True
    """
    goal = Goal.of(cr=cr, bpp=bpp, psnr=psnr, snr=snr)
    layout = Layout.of(x, axis, channel_axis)
    return encode_array(layout.array, layout.arrangement, goal, wavelet=wavelet)


def encode_array(
    array: Array,
    arrangement: Arrangement,
    goal: Goal,
    *,
    wavelet: str = "auto",
    span: tuple[float, float] | None = None,
    form: bytes = b"",
) -> bytes:
    """Encode checked values. Decoding clips them to ``span``, and gives ``form`` back as it is."""
    check_choice(wavelet, "wavelet", WAVELETS)
    if array.itemsize > 8:  # long doubles differ between machines
        array = array.astype(np.float64)
    header = plan_header(array, arrangement.roles, has_alpha=arrangement.has_alpha, span=span)
    trials = Trials(array, header, form=form, wavelet=wavelet)
    if goal.is_size:
        return encode_to_size(trials, goal.most_bytes(header))
    return encode_to_quality(trials, goal, Meter(array, header))


def memory(size: Size) -> float:
    """The bytes that encoding needs beside the input and the file, fitted to measured peaks."""
    return tiled_memory(size, per_sample=120, per_thread=280e6)
