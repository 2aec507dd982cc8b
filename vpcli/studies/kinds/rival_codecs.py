"""The codecs that vpz is compared with, each run at a given size, SNR or bound on the error."""

import io
import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image

from vpcli.methods.metrics import snr
from vpcli.support.arrays import Array

# Pillow's options for each setting. Files grow with the setting, from 0 to the number given.
IMAGE_CODECS: dict[str, tuple[int, Callable[[int], dict[str, Any]]]] = {
    "jpeg2000": (  # a bare code stream, with the 9/7 wavelet and the colour transform
        300,
        lambda n: {
            "format": "JPEG2000",
            "no_jp2": True,
            "irreversible": True,
            "mct": 1,
            "quality_layers": [2 ** (10 - n / 30)],
        },
    ),
    "avif": (
        100,
        lambda n: {
            "format": "AVIF",
            "quality": n,
            "speed": 6,
            "subsampling": "4:4:4",
            "max_threads": 1,
            "advanced": {"tune": "psnr"},
        },
    ),
    "webp": (100, lambda n: {"format": "WEBP", "quality": n, "method": 6}),
    "jpeg": (100, lambda n: {"format": "JPEG", "quality": max(1, n), "optimize": True}),
}


class ImageRival:
    """One of Pillow's lossy codecs on one 8-bit image, with a cache of its file at each quality."""

    def __init__(self, codec: str, pixels: Array) -> None:
        self.pixels = pixels
        self.highest, self.options = IMAGE_CODECS[codec]
        self.file = cache(self._file)

    def _file(self, setting: int) -> bytes:
        buffer = io.BytesIO()
        options = self.options(setting)
        if self.pixels.ndim == 2:  # gray has no colour transform
            options.pop("mct", None)
        Image.fromarray(self.pixels).save(buffer, **options)
        return buffer.getvalue()

    def scores_at(self, size: float, score: Callable[[Array], Array]) -> Array | None:
        """Interpolate the scores of the two files around ``size`` bytes; None if out of reach."""
        above = bisect_left(range(self.highest + 1), size, key=lambda n: len(self.file(n)))
        if not 0 < above <= self.highest:
            return None
        small, large = self.file(above - 1), self.file(above)
        share = math.log(size / len(small)) / math.log(len(large) / len(small))
        return (1 - share) * score(self._decoded(small)) + share * score(self._decoded(large))

    def _decoded(self, file: bytes) -> Array:
        mode = "L" if self.pixels.ndim == 2 else "RGB"
        return np.asarray(Image.open(io.BytesIO(file)).convert(mode))


def sz3_at(signal: Array, decibels: float) -> tuple[int, float]:
    """Return the size and the SNR of SZ3's smallest file that reaches an SNR of ``decibels``."""
    samples = signal.astype(np.float32)  # SZ3 makes less of these than of doubles
    allowed = float(signal.std()) * 10 ** (-decibels / 20)

    def attempt(step: int) -> tuple[int, float]:
        file = imagecodecs.sz3_encode(samples, mode="abs", abs=allowed * 2 ** (step / 64))
        return len(file), snr(signal, imagecodecs.sz3_decode(file, samples.shape, samples.dtype))

    first_too_wide = bisect_left(range(512), True, key=lambda step: attempt(step)[1] < decibels)
    return attempt(first_too_wide - 1)


BOUNDED_CODECS = ("sperr", "sz3", "zfp")


def within_bound(codec: str, values: Array, bound: float) -> tuple[int, Array]:
    """Encode with SZ3, ZFP or SPERR at a bound on the error; return the size and the decoding."""
    x = np.ascontiguousarray(values, np.result_type(values, np.float32))
    if not bound or (codec == "sperr" and x.ndim < 2):
        raise ValueError(
            f"{codec} cannot take this input or a bound of zero; leave one of them out"
        )
    if codec == "sz3":
        file = imagecodecs.sz3_encode(x, mode="abs", abs=bound)
        return len(file), imagecodecs.sz3_decode(file, x.shape, x.dtype)
    if codec == "zfp":
        file = imagecodecs.zfp_encode(x, level=bound, mode="a")  # type: ignore[arg-type]
        return len(file), imagecodecs.zfp_decode(file)
    file = imagecodecs.sperr_encode(x, bound, "pwe")
    return len(file), imagecodecs.sperr_decode(file).reshape(x.shape)
