"""``encode``: from an array to the bytes of a .vpz file."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vpcli.methods.arrangement import Arrangement
from vpcli.methods.codec.choices import WAVELETS, plan_header
from vpcli.methods.codec.goal import Goal, Meter
from vpcli.methods.codec.original import Original, undeclared_markers
from vpcli.methods.codec.search import Trials, encode_to_bound, encode_to_quality, encode_to_size
from vpcli.methods.layout import unframed
from vpcli.methods.missing import warn_of_markers
from vpcli.methods.parts import tiled_memory
from vpcli.support.arrays import Array
from vpcli.support.checks import check_choice, stored_array
from vpcli.support.limits import Size


def encode(
    x: ArrayLike,
    *,
    cr: float | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    snr: float | None = None,
    max_error: float | str | None = None,
    missing: float | Sequence[float] | None = None,
    wavelet: str = "auto",
    axis: int | str | None = None,
    channel_axis: int | str | None = None,
    volume: bool = False,
) -> bytes:
    """Compress images or signals into the bytes of a .vpz file, with loss.

    Give one goal. A size is never exceeded, and a quality is always reached. Decoded values stay
    within the input's range. NaN, infinities and masked values come back exactly.

    Parameters
    ----------
    x, axis, channel_axis, volume
        As for `denoise`. A stack's pages are coded one by one, and alpha is stored exactly.
    cr : float, optional
        The array's bytes over the file's. The default is 16, or ``snr=40`` with a warning if no
        file of this array is so small.
    bpp : float, optional
        Bits for each pixel of an image, or for each sample of signals.
    psnr, snr : float, optional
        The least quality in dB, of an image as a whole and of each signal.
    max_error : float or str, optional
        No value comes back further off than this: in the units of ``x``, or as in "0.1%" of the
        range of each signal or of the array. Zero is exact.
    missing : float or sequence of float, optional
        Values that mark a gap. They come back exactly, and no other value turns into one.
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
    goal = Goal.of(cr=cr, bpp=bpp, psnr=psnr, snr=snr, max_error=max_error)
    x, axis, channel_axis = unframed(x, axis, channel_axis)
    array = storable(np.ma.getdata(x), goal)
    arrangement = Arrangement.of(array, axis, channel_axis, volume=volume)
    if np.ma.isMaskedArray(x):
        array = np.ma.masked_array(array, np.ma.getmask(x))
    markers = [] if missing is None else np.ravel(missing).tolist()
    original = Original.of(array, arrangement, markers)
    warn_of_markers(undeclared_markers(original.filled, arrangement), are_gaps=False)
    return goal.pursue(partial(encode_array, original, arrangement, wavelet=wavelet))


def storable(values: ArrayLike, goal: Goal) -> Array:
    """Return the values as a real array that .vpz can hold: long doubles become doubles."""
    array = stored_array(values, allows_gaps=True)
    if array.itemsize <= 8:  # long doubles differ between machines
        return array
    doubles = array.astype(np.float64)
    if goal.measure == "max_error" and not np.array_equal(doubles, array, equal_nan=True):
        raise ValueError(
            "a .vpz holds no long doubles, so it cannot bound their error; convert them to float64"
        )
    return doubles


def encode_array(
    original: Original,
    arrangement: Arrangement,
    goal: Goal,
    *,
    wavelet: str = "auto",
    depth: tuple[int, int] | None = None,
    form: bytes = b"",
    reserve: float | Array = 0,
) -> bytes:
    """Return the bytes of a .vpz file that meets the ``goal``: a size, quality or error bound.

    ``form`` is the source file's metadata, which is stored unchanged, and ``depth`` is the range of
    values which that file can hold. An error bound is lowered by each channel's ``reserve``, for
    any rounding that follows the decoding.

    1. The array is divided into tiles, and its channels are decorrelated (`choices`).
    2. Each tile is transformed to nested VP packets (`transform`).
    3. The coefficients are quantised along a trellis (`quantiser`), and coded (`entropy`).
    4. The step is searched until the size or the quality is met (`search`). For a bound, the step
       is fixed, and corrections are stored instead.
    """
    check_choice(wavelet, "wavelet", WAVELETS)
    array, is_bound = original.filled, goal.measure == "max_error"
    header = plan_header(
        array, arrangement.roles, has_alpha=arrangement.has_alpha, overlaps=not is_bound
    )
    if is_bound:
        bounds = goal.bounds(original.ranges, is_image=arrangement.is_image) - reserve
        return encode_to_bound(original, header, bounds, form=form, wavelet=wavelet)
    header = replace(original.limited(header), depth=depth)
    trials = Trials(original, header, form=form, wavelet=wavelet)
    if goal.is_size:
        return encode_to_size(trials, goal.most_bytes(header))
    return encode_to_quality(trials, goal, Meter(array, header, original.kinds))


def memory(size: Size) -> float:
    """Return the bytes of working memory for encoding, by a fit to measured peaks."""
    return tiled_memory(size, per_sample=120, per_thread=280e6)
